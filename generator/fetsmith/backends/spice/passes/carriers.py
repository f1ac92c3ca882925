"""Series resistors whose currents are unknowns, on nodes of their own.

A real resistor gets its current from the difference of two potentials. At 400 V and a few milliohms, the
rounding of that difference is above the tolerance for currents, and a run aborts while nothing moves.
"""

from collections.abc import Iterator
from dataclasses import replace

from sympy import Float

from fetsmith.backends.carriers import carried_copies, is_carrier, pin_conductance
from fetsmith.backends.spice.dialects import Dialect
from fetsmith.backends.spice.elements import (
    Charge,
    CurrentSource,
    Element,
    Netlist,
    Resistor,
    Signal,
    Transconductance,
    VoltageSource,
)
from fetsmith.backends.spice.linear import scaled
from fetsmith.backends.spice.plain import QUANTITIES, fill
from fetsmith.symbolic.program import GROUND

READINGS = "The inner nodes, to be read"
PIVOTS = "No current at a solution: these give the solver a steady conductance at the pins"
GATE_SHARE, GATE_SHARE_BEHIND_LEADS = 0.5, 0.4
"""Of the conductance at the drain. Both were chosen on the tests' circuits, which are sensitive to them."""
READING_RESISTANCE = 1e8
"""In Ω: of the node that bears an inner node's own name, and so may be one of the user's global nodes."""


def currents_on_nodes(netlist: Netlist, dialect: Dialect) -> None:
    """The resistors that the model states by their currents stay so. `resistors` makes the others so."""
    fill(netlist, program := netlist.stated)
    scale, copied = dialect.carrier_scale, {copy.branch.name: copy for copy in carried_copies(program)}
    renamed = {node: f"{node}__" for node in _carriers(netlist)}
    for probe, (node, _) in program.probes.items():
        if node in renamed:  # a copy is read often, so it keeps its size
            is_copy = any(copy.probe == probe for copy in copied.values())
            netlist.signals[probe] = Signal(renamed[node], GROUND, 1 if is_copy else scale)

    def carried(element: Element) -> Iterator[Element]:
        plus, minus = (renamed.get(node, node) for node in (element.plus, element.minus))
        if isinstance(element, CurrentSource) and element.name in copied:
            # A light sum, so that the pins see no heavy load, and an amplifier behind it.
            total = netlist.voltage(node := f"{element.plus}__sum", scale=scale)
            lack = copied[element.name].probe - element.value - total
            yield CurrentSource(
                node, GROUND, node, lack, QUANTITIES, comment=f"{element.plus}, the intrinsic voltage"
            )
            yield VoltageSource(element.name, plus, GROUND, total, QUANTITIES)
        else:
            yield replace(element, plus=plus, minus=minus)

    netlist.rewrite(Element, carried)


def _carriers(netlist: Netlist) -> list[str]:
    """One with an ordinary capacitor on it is a state, and stays as the model has it."""
    capacitors = (charge for charge in netlist.of_kind(Charge) if netlist.proportional_part(charge)[1] == 0)
    states = {end for capacitor in capacitors for end in (capacitor.plus, capacitor.minus)}
    return [node for node in netlist.stated.nodes if is_carrier(netlist.stated, node) and node not in states]


def guide_pivots(netlist: Netlist, dialect: Dialect) -> None:
    """A conductance between the pins, whose current the copy of their voltage takes back.

    ngspice orders its pivots once. Without this it picks the conductance of a clamp diode at the drain, or
    that of a gate's lead, keeps that pivot once it has shrunk, and ends in rounding errors.
    """
    sums = {source.minus: source.value for source in netlist.of_kind(CurrentSource)}
    for copy in carried_copies(netlist.stated):
        if lack := sums.get(f"{copy.branch.plus}__sum"):
            at_gate = GATE_SHARE if copy.across == copy.pins else GATE_SHARE_BEHIND_LEADS
            share = at_gate if netlist.stated.roles.gate in copy.pins else 1
            name, current = (
                f"{copy.branch.name}__pivot",
                scaled(lack, share * pin_conductance(netlist.stated)),
            )
            netlist.elements.append(CurrentSource(name, *copy.across, current, PIVOTS))


def readings(netlist: Netlist, dialect: Dialect) -> None:
    """The nodes that the manual names are copies, so a global node of the same name does no harm."""
    for probe, (node, _) in netlist.stated.probes.items():
        carrier, _, scale = netlist.signals[probe]
        if carrier != node:
            gain, name = Float(f"{scale / READING_RESISTANCE:g}"), f"{node}__reading"
            netlist.elements += [
                Transconductance(name, GROUND, node, gain, READINGS, (carrier, GROUND)),
                Resistor(name, node, GROUND, Float(READING_RESISTANCE), READINGS),
            ]
