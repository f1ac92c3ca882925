"""The passes work on one cell. Its elements are multiplied last, so that the aids keep their proportions."""

from collections.abc import Iterator
from dataclasses import replace

from sympy import Symbol

from fetsmith.backends.spice import elements
from fetsmith.backends.spice.dialects import Dialect
from fetsmith.backends.spice.elements import Element, Netlist
from fetsmith.symbolic.cells import joined

_VOLTAGES = elements.VoltageSource, elements.Amplifier, elements.Battery, elements.NodeSet


def in_parallel(netlist: Netlist, dialect: Dialect) -> None:
    """What is joined to a pin, or to a resistor that makes noise. The other elements only state equations."""
    if not (name := netlist.program.roles.cells):
        return
    noisy = (resistor.plus for resistor in netlist.of_kind(elements.Resistor) if resistor.noise != 0)
    nodes = joined(netlist.elements, [*netlist.program.terminals, *noisy])

    def of_all(element: Element) -> Iterator[Element]:
        is_scaled = {element.plus, element.minus} & nodes and not isinstance(element, _VOLTAGES)
        power = -1 if isinstance(element, elements.Resistor | elements.Inductor) else 1
        yield replace(element, value=element.value * Symbol(name) ** power) if is_scaled else element

    netlist.rewrite(Element, of_all)
