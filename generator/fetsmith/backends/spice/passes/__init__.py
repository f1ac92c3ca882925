"""Changes to a subcircuit's elements, each for one reason. None changes a solution."""

from collections.abc import Callable

from fetsmith.backends.spice.dialects import Aid, Dialect
from fetsmith.backends.spice.elements import Netlist
from fetsmith.backends.spice.passes import (
    carriers,
    cells,
    charges,
    noise,
    paths,
    quantities,
    relay,
    resistors,
    sources,
    start,
    uic,
)

Pass = Callable[[Netlist, Dialect], None]

PASSES: tuple[tuple[Aid | None, Pass], ...] = (
    (Aid.CURRENTS_ON_NODES, carriers.currents_on_nodes),
    (Aid.NODESET, start.nodeset),
    (None, resistors.resistors),
    (None, noise.amplified),
    (None, charges.capacitors),
    (Aid.UIC, charges.fewest_charges),
    (None, quantities.large_exponents),
    (None, quantities.known_tests),
    (None, quantities.small_operands),
    (Aid.LINEAR_ELEMENTS, quantities.linear_arguments),
    (None, quantities.helper_nodes),
    (Aid.UIC, uic.first_step),
    (None, charges.differentiators),
    (Aid.PIVOTS, carriers.guide_pivots),
    (Aid.SLOW_START, start.slow_start),
    (Aid.RELAY, relay.relay),
    (Aid.LINEAR_ELEMENTS, sources.linear_elements),
    (None, cells.in_parallel),
    (Aid.CURRENTS_ON_NODES, carriers.readings),
    (None, paths.dc_paths),
)
"""In their order, each with the aid that it belongs to. Those with none finish the plain form."""


def run_passes(netlist: Netlist, dialect: Dialect) -> None:
    for aid, change in PASSES:
        if aid is None or aid in dialect.aids:
            change(netlist, dialect)
