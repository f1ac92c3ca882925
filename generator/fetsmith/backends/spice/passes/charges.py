"""Charges as capacitors."""

from collections.abc import Iterator
from dataclasses import replace

from sympy import Float, S

from fetsmith.backends.spice.dialects import Aid, Dialect
from fetsmith.backends.spice.elements import (
    Battery,
    Capacitor,
    Charge,
    CurrentSource,
    Element,
    Mirror,
    Netlist,
    VoltageSource,
)
from fetsmith.backends.spice.linear import scaled
from fetsmith.symbolic.program import GROUND

NANOCOULOMB = 1e-9
SMALL_CHARGE = 1e-10
WEIGHT, WEIGHT_OF_SMALL = 1e10, 1e11
"""In A/C, of a charge's equation. They only decide the order of pivots, and were chosen on the tests."""


def capacitors(netlist: Netlist, dialect: Dialect) -> None:
    """One charge between two nodes: a linear capacitor, and the rest."""
    netlist.elements = _joined(netlist, longest_path=1)
    pins_and_states = {*netlist.program.terminals, *netlist.program.slow, GROUND}

    def split(charge: Charge) -> Iterator[Element]:
        capacitance, rest = netlist.proportional_part(charge)
        # After uic, a capacitor on an inner node that follows the pins would start uncharged.
        is_inner = charge.minus != GROUND and not {charge.plus, charge.minus} <= pins_and_states
        if capacitance == 0 or (is_inner and Aid.UIC in dialect.aids and not netlist.program.is_linear):
            yield charge
            return
        name = charge.name if rest == 0 and charge.name[0] == "c" else f"c{charge.name.removeprefix('q')}"
        yield Capacitor(name, charge.plus, charge.minus, capacitance, charge.section, comment=charge.comment)
        if rest != 0:
            yield replace(charge, value=rest, comment="")

    netlist.rewrite(Charge, split)


def fewest_charges(netlist: Netlist, dialect: Dialect) -> None:
    """Each costs several unknowns here, so a charge that closes a loop joins the others in it."""
    netlist.elements = _joined(netlist, longest_path=len(netlist.elements))


def _joined(netlist: Netlist, longest_path: int) -> list[Element]:
    charges: dict[tuple[str, str], Charge] = {}
    for charge in netlist.of_kind(Charge):
        path = _path(charge.plus, charge.minus, list(charges))
        if not 0 < len(path) <= longest_path:
            charges[charge.plus, charge.minus] = charge
            continue
        for ends, sign in path:
            stems = [end.rstrip("_").removesuffix("_int") for end in ends]
            name = "q" + "".join(stem if len(stem) == 1 else f"_{stem}" for stem in stems)
            total = charges[ends].value + sign * charge.value
            charges[ends] = replace(charges[ends], name=name, value=total, comment="")
    return [*(e for e in netlist.elements if not isinstance(e, Charge)), *charges.values()]


def _path(start: str, end: str, edges: list[tuple[str, str]]) -> list[tuple[tuple[str, str], int]]:
    """The fewest edges from one node to another, each with its direction; none if they are not connected."""
    paths: dict[str, list[tuple[tuple[str, str], int]]] = {start: []}
    for near in (reached := [start]):
        for a, b in edges:
            if near in (a, b) and (far := b if near == a else a) not in paths:
                paths[far] = [*paths[near], ((a, b), 1 if near == a else -1)]
                reached.append(far)
    return paths.get(end, [])


def stored(charge: Charge, dialect: Dialect) -> tuple[str, float]:
    """The node that holds a charge, and the coulombs for one volt. As a capacitor, those dwarf cshunt."""
    return f"{charge.name}__q", 1e-6 if Aid.CSHUNT in dialect.aids else NANOCOULOMB


def differentiators(netlist: Netlist, dialect: Dialect) -> None:
    """Where no capacitor takes a charge, a linear one is made to hold it. ngspice's ddt() is zero in AC."""

    def sensed(charge: Charge) -> Iterator[Element]:
        (node, coulombs), sense = stored(charge, dialect), f"{charge.name}__sense"
        value = scaled(charge.value, 1 / coulombs)
        yield VoltageSource(charge.name, node, GROUND, value, charge.section, comment=charge.comment)
        yield Capacitor(node, node, sense, Float(coulombs), charge.section)
        yield Battery(sense, sense, GROUND, S.Zero, charge.section)
        yield Mirror(charge.name, charge.plus, charge.minus, S.One, charge.section, (sense,))

    def driven(charge: Charge) -> Iterator[Element]:
        """The flow is whatever keeps the charge on the capacitor. A mirror would count `m` twice."""
        (node, coulombs), rate, section = stored(charge, dialect), f"{charge.name}__ddt", charge.section
        flow = netlist.voltage(rate, scale=dialect.carrier_scale)
        lack = scaled(charge.value - netlist.voltage(node, scale=coulombs), weight)
        yield CurrentSource(charge.name, rate, GROUND, lack, section, comment=charge.comment)
        yield CurrentSource(f"{charge.name}__charging", GROUND, node, flow, section)
        yield Capacitor(node, node, GROUND, Float(coulombs), section)
        yield CurrentSource(rate, charge.plus, charge.minus, flow, section)

    if not dialect.charge:
        sizes = netlist.magnitudes([charge.value for charge in netlist.of_kind(Charge)])
        weight = WEIGHT_OF_SMALL if all(near.max() < SMALL_CHARGE for near, _ in sizes) else WEIGHT
        netlist.rewrite(Charge, driven if Aid.LINEAR_ELEMENTS in dialect.aids else sensed)
