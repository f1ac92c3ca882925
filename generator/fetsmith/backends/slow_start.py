"""A slow ramp of the supplies, inside the device, for the first iterations of an operating point.

Self-heating has a second, hot solution, and Newton's first wild steps can end there with no error. Between
the two saturated states of a switch they can also swing for ever. So a node of the device counts down by
halves, from `FIRST_COUNT` to 1. Meanwhile the channel sees Vds divided by that count, and its current is
multiplied by it: that is the same circuit at a fraction of its supplies. The temperature is held down, and a
fading conductance across the channel keeps a switch that is off from being driven to gigavolts. In
reverse, where a switch that is off turns on and soon saturates, the steps are shortened too.

Afterwards the same node remembers the sign of the last iteration's Vds, as a nanovolt. From saturation,
Newton's method overshoots to the other sign, and would swing between the two for ever. So for one iteration
after such a turn, the channel is a steep resistor, and the next step lands near Vds = 0.

The node has no slope, and no simulator stops while it moves, so no solution changes.
"""

from typing import NamedTuple

from sympy import Abs, Expr, Function, Symbol

from fetsmith.backends.carriers import Copy, carried_copies
from fetsmith.symbolic.functions import Where, maximum, minimum
from fetsmith.symbolic.program import GROUND, Branch, Program

FIRST_COUNT = 2**25
CHANNEL_COUNT = 2**16
"""Above this the channel carries nothing, while the gates and a subcircuit's quantities find their values."""
TURNED = 1.02
SHUNT = 1e-7
"""In S, for each unit of the count."""


class Floor(Function):
    """It has no slope, so a solver takes its value from the last iteration."""


def step_of(voltage: Expr) -> Expr:
    """Nothing in value, with a slope of 1: a current in proportion to it only shortens a solver's step."""
    return voltage - 1e-9 * Floor(1e9 * voltage)


class Turn(NamedTuple):
    """If both `tests` are positive, `current` flows beside the channel's, and the node goes to `TURNED`."""

    tests: tuple[Expr, Expr]
    current: Expr
    remembered: Expr  # the node's next voltage otherwise

    def either(self, turned: Expr | float, otherwise: Expr | float) -> Expr:
        return Where(self.tests[0], Where(self.tests[1], turned, otherwise), otherwise)


class Channel(NamedTuple):
    copy: Copy  # of Vds
    branch: Branch
    flows: tuple[Symbol, Symbol]  # the currents into the drain and into the source

    def added_current(self, count: Expr, current: Expr, through: Expr, outer: Expr) -> Expr:
        """What flows beside the channel's own `current` while the count is above 1, of `through` in all.

        `outer` is the voltage outside the resistors. Where Vds opposes it, the solver has overshot.
        """
        vds = self.copy.probe
        # A freewheeling current nears the turn-on by a volt in each step, and falls back by a third at most.
        reverse = Where(maximum(vds, outer), 0, (Abs(through) + 3 * count * Abs(current)) * step_of(vds))
        ramped = (count * maximum(-outer * vds, 1) - 1) * current + reverse
        return SHUNT * count**2 * vds + Where(count - CHANNEL_COUNT, -current, ramped)

    def turn(self, node: Expr, current: Expr, outer: Expr, time: Expr) -> Turn:
        """From the voltage of the count's `node`, and the channel's own `current`.

        A turn counts only well beyond Vds = 0, and never twice in a row. A DC sweep may truly jump across
        zero, so there Vds must also oppose `outer`.
        """
        vds = self.copy.probe
        # In harmonic balance the node's waveform is rounded off, which must not pass for a turn.
        is_clear = minimum(Abs(vds) - 0.25, Abs(node - 1) - 9e-10)
        is_due = minimum(minimum(is_clear, (1 + TURNED) / 2 - node), maximum(time, -outer * vds))
        remembered = Where(vds - 0.25, 1 + 1e-9, Where(-vds - 0.25, 1 - 1e-9, 1))
        added = 1e-8 * Floor(1e9 * Abs(current)) * vds - current
        return Turn(((1 - node) * vds - 2e-10, is_due), added, remembered)


def fed_back(program: Program) -> list[str]:
    """The nodes of a temperature or of traps that act on the currents. The count holds each down."""
    slow = {*program.slow, GROUND}
    values = [b.value for b in program.of_kind("current", "resistor") if not {b.plus, b.minus} <= slow]
    read = set().union(*(expr.free_symbols for expr in [*values, *(a.expr for a in program.needed(values))]))
    return [node for node in program.slow if any(node in program.probes.get(name, ()) for name in read)]


def channel_of(program: Program) -> Channel | None:
    """The first current between the series resistors of a transistor whose Vds is on a node of its own."""
    roles, currents = program.roles, program.of_kind("current")
    for copy in carried_copies(program):
        if copy.pins == (roles.drain, roles.source):
            drain, source = ({b.minus for b in currents if b.plus == outer} for outer in copy.across)
            flows = {node: probe for probe, (node, other) in program.probes.items() if other == GROUND}
            found = (
                b for b in currents if b.plus in drain & flows.keys() and b.minus in source & flows.keys()
            )
            return next((Channel(copy, b, (flows[b.plus], flows[b.minus])) for b in found), None)
    return None
