"""Towards the operating point that a slow ramp of the supplies reaches. See `backends.slow_start`."""

from dataclasses import replace

from sympy import Abs, Expr, S

from fetsmith.backends.carriers import pin_conductance
from fetsmith.backends.slow_start import FIRST_COUNT, SHUNT, TURNED, Floor, channel_of, fed_back, step_of
from fetsmith.backends.spice.dialects import Aid, Dialect
from fetsmith.backends.spice.elements import (
    TIME,
    CurrentSource,
    Netlist,
    NodeSet,
    VoltageSource,
)
from fetsmith.symbolic.functions import Where, maximum
from fetsmith.symbolic.program import GROUND

SLOW_START = "Only in the first 30 iterations of an operating point: Vds and the heating rise step by step"
_DAMPING = 1e-7  # in S, for each unit of the count
COUNTDOWN = "countdown__"
COLD_START = "The search for an operating point starts cold"


def slow_start(netlist: Netlist, dialect: Dialect) -> None:
    held = fed_back(netlist.stated)
    channel = channel_of(netlist.stated) if Aid.CURRENTS_ON_NODES in dialect.aids else None
    damped = [node for node in netlist.stated.nodes if netlist.stated.is_imported and node not in held]
    roles = netlist.stated.roles
    is_switch = bool(roles.gate) and not (damped or netlist.stated.is_linear)
    if not (held or channel or damped or is_switch):
        return
    voltage = netlist.voltage(node := COUNTDOWN)
    # Below 1.5 it falls by tenths. The heating is held meanwhile, as the quantities on nodes lag behind Vds.
    next_count = Where(voltage - 1.5, maximum(Floor(voltage / 2), 1.4), Floor(10 * voltage - 0.5) / 10)
    last, turning = S.One, S.Zero
    if channel:
        source = next(s for s in netlist.of_kind(CurrentSource) if s.name == channel.branch.name)
        # On a node of its own, so that the sources have one slope for it and stay clear of the pins.
        outer, across = netlist.voltage("vds__outer"), netlist.voltage(*channel.copy.across)
        netlist.elements.append(VoltageSource("vds__outer", "vds__outer", GROUND, across, SLOW_START))
        turn = channel.turn(voltage, source.value, outer, TIME)
        last, turning = turn.either(TURNED, turn.remembered), turn.either(turn.current, 0)
    following = Where(voltage - 1.05, next_count, Where(voltage + Abs(TIME), last, FIRST_COUNT))
    netlist.elements.append(VoltageSource(node, node, GROUND, following, SLOW_START))
    count = Floor(voltage)

    def starting(value: Expr, afterwards: Expr = S.Zero) -> Expr:
        return Where(voltage - 1.5, value, afterwards)

    for node in held:
        holding = Where(voltage - 1.05, count**2 * netlist.voltage(node), 0)
        _add_current(netlist, f"{node}__hold", node, GROUND, holding)
    for node in damped:  # each is tied to its last value, ever more loosely
        current = starting(_DAMPING * count * step_of(netlist.voltage(node)))
        netlist.elements.append(CurrentSource(f"{node}__damped", node, GROUND, current, SLOW_START))
    if channel:
        node, excess = f"{channel.copy.branch.plus}__sum", (count - 1) * channel.copy.probe
        _add_current(netlist, node, node, GROUND, starting(excess))
        # The pivots' conductance does not know of the count, so its current is taken back here. A source of
        # its own, between the pins, would spoil the order of the pivots.
        pivots = pin_conductance(netlist.stated) if Aid.PIVOTS in dialect.aids else 0
        # What they carried in the last step, and the rest. Read at the drain, that spoils the order too.
        through = pivots * 2 * count * channel.copy.probe - channel.flows[1]
        added = starting(
            channel.added_current(count, source.value, through, outer) - pivots * excess, turning
        )
        _add_current(netlist, f"{source.name}__start", source.plus, source.minus, added)
    elif is_switch:  # its first iteration has the gate at 0 V, where a forced current would give gigavolts
        shunted = starting(SHUNT * count * netlist.voltage(roles.drain, roles.source))
        netlist.elements.append(CurrentSource("shunt__start", roles.drain, roles.source, shunted, SLOW_START))


def _add_current(netlist: Netlist, name: str, plus: str, minus: str, current: Expr) -> None:
    """To the last source between those nodes, such as the heat's. A further one would cost more."""
    for place, source in reversed(list(enumerate(netlist.elements))):
        if isinstance(source, CurrentSource) and {source.plus, source.minus} == {plus, minus}:
            total = source.value + (current if source.plus == plus else -current)
            netlist.elements[place] = replace(source, value=total)
            return
    netlist.elements.append(CurrentSource(name, plus, minus, current, SLOW_START))


def nodeset(netlist: Netlist, dialect: Dialect) -> None:
    netlist.elements += [NodeSet(node, node, GROUND, S.Zero, COLD_START) for node in fed_back(netlist.stated)]
