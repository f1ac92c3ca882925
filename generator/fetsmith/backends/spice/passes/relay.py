"""An imported model's helper nodes, worked out again in their order after a step that was too long for them.

A step of Newton's method leaves each helper node at a straight-line extrapolation of its quantity. After a
long step that is nonsense, what is computed from it overflows, and ngspice never leaves such a state. So the
device then rests: its nodes are held, and each iteration works out one more level of the helper nodes from
those that are right already. The step that follows is the one that the compiled model would take.

A long step that came from extrapolated nodes may be nonsense itself, so it is undone first. And ngspice
retries a failed time step from its last iteration, however wild, so a retry goes back to the last time point.
Nothing here acts at a solution.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np
from sympy import Abs, Add, Expr, Float, S, Symbol

from fetsmith.backends.slow_start import Floor, step_of
from fetsmith.backends.spice import settling
from fetsmith.backends.spice.dialects import Dialect
from fetsmith.backends.spice.elements import (
    TIME,
    Capacitor,
    CurrentSource,
    Element,
    Netlist,
    Sign,
    VoltageSource,
)
from fetsmith.backends.spice.linear import symbols_of, through_names
from fetsmith.backends.spice.passes.sources import load
from fetsmith.backends.spice.passes.start import COUNTDOWN
from fetsmith.symbolic.functions import Where, minimum
from fetsmith.symbolic.program import GROUND

SECTION = "Only after a long step of the solver: the device rests while its quantities are worked out in turn"
LONGEST_STRIDE, SETTLED_STRIDE = 10, 0.5
"""A stride adds up the steps of the voltages and helper nodes, each relative to its own size."""
HOLD = 1e6  # S
_UNSEEN = 1e-12  # V for one unit, on the nodes whose changes are not to keep a solver iterating
_LATER = 1 + 1e-10


def relay(netlist: Netlist, dialect: Dialect) -> None:
    if not netlist.stated.is_imported:
        return
    varying, written_out = netlist.varying, netlist.written_out
    levels: dict[Symbol, int] = {}  # how many helper nodes in a row each quantity rests on
    helpers: dict[str, Symbol] = {}  # by their nodes. A linear one is right whenever its inputs are.

    def level(expr: Expr) -> int:
        return max((levels.get(name, 0) for name in symbols_of(expr)), default=0)

    def is_curved(expr: Expr) -> bool:
        return bool(through_names(expr, varying, written_out)[1] != 0)

    for a in netlist.program.assignments:
        levels[a.symbol] = level(a.expr)
        if a.symbol in netlist.signals and is_curved(a.expr):
            levels[a.symbol] += 1
            helpers[netlist.signals[a.symbol].plus] = a.symbol
    if not helpers:
        return
    rest = _Rest(netlist, max(levels.values()))
    strides = _strides(netlist, list(helpers.values()))
    held = dict.fromkeys(node for probe in netlist.program.probes for node in netlist.signals[probe][:2])

    def waiting(e: Element) -> Element:
        if isinstance(e, VoltageSource) and e.plus in helpers:
            return replace(e, value=rest.once(levels[helpers[e.plus]] - 1, e.value))
        if e.plus == COUNTDOWN:
            count = netlist.voltage(COUNTDOWN)
            return replace(e, value=Where(count, rest.after(e.value, _frozen(count, 10)), e.value))
        terms = Add.make_args(e.value) if isinstance(e, CurrentSource) else ()
        if late := Add(*(term for term in terms if level(term) or is_curved(term))):
            held.update(dict.fromkeys((e.plus, e.minus)))
            return replace(e, value=e.value - late + rest.after(late))
        return e

    netlist.elements = list(map(waiting, netlist.elements))
    netlist.elements += [*rest.memory(*strides), *rest.holding(node for node in held if node != GROUND)]


class _Rest:
    """What the device remembers from one iteration to the next, each on a node of that name.

    stage: how many levels are right. stride: of the last step. seen: the last iteration's time, and pace: its
    derivative. steps: how many were taken, up to two, since the helper nodes were last known to be right.
    """

    def __init__(self, netlist: Netlist, depth: int) -> None:
        self._netlist, self._depth = netlist, depth
        self._stage, stride, seen, pace, self._steps = (
            netlist.voltage(f"{name}__") for name in ("stage", "stride", "seen", "pace", "steps")
        )
        # Xyce would set a breakpoint where a comparison with the time turns, but it does not look into sgn().
        self._is_new_time = Sign(TIME - _LATER * seen)
        # In a DC sweep ngspice's time is the swept value, which can go back too. But then it has no pace.
        self._is_retry = Where(
            Sign(seen - _LATER * TIME), Where(pace, Abs(stride) - SETTLED_STRIDE * _UNSEEN, 0), 0
        )
        self._right = Where(self._is_retry, -1, Where(Abs(stride) - LONGEST_STRIDE * _UNSEEN, 0, self._stage))

    def once(self, count: int, value: Expr, until_then: Expr = S.Zero) -> Expr:
        """When so many levels are right."""
        return Where(self._right - (count - 0.5), value, until_then)

    def after(self, value: Expr, at_rest: Expr = S.Zero) -> Expr:
        return self.once(self._depth, value, at_rest)

    def memory(self, by_voltages: Expr, by_helpers: Expr) -> Iterator[Element]:
        # Two fresh starts in a row differ, or the solver would take the device at rest for a solution.
        beat = self.once(1, S.Zero, Where(self._stage - 1.1, 0, 0.2))
        yield _node("stage__", minimum(Floor(self._right + 1.5), self._depth) + beat)
        yield _node("stride__", by_voltages + self.after(by_helpers, Float(_UNSEEN)))
        steps = Where(self._is_new_time, 1, Where(self._steps - 0.5 * _UNSEEN, 2, 1))
        yield _node("steps__", _UNSEEN * self.after(steps))
        yield _node("seen__", TIME)
        yield Capacitor("pace__", "seen__", "pace__", Float(1e-15), SECTION)
        yield load("pace__", 1, SECTION)

    def holding(self, nodes: Iterable[str]) -> Iterator[Element]:
        """For each node: its voltage at the last time point, its last step, and the current that holds it."""
        voltage = self._netlist.voltage
        # Some carry a current as a small voltage.
        scales = {
            s.plus: s.scale for s in self._netlist.signals.values() if s.minus == GROUND and s.scale > 1
        }
        for node in nodes:
            now = voltage(node, scale=scales.get(node, 1))
            kept, step = (voltage(f"{node}__{name}", scale=1 / _UNSEEN) for name in ("kept", "step"))
            yield _node(f"{node}__kept", _UNSEEN * _frozen(Where(self._is_new_time, now, kept)))
            yield _node(f"{node}__step", _UNSEEN * step_of(now))
            undone = Where(self._steps - 1.5 * _UNSEEN, _frozen(step), 0)
            pull = HOLD * Where(self._is_retry, now - _frozen(kept), step_of(now) + undone)
            yield CurrentSource(f"{node}__held", node, GROUND, self.after(S.Zero, pull), SECTION)


def _node(name: str, value: Expr) -> VoltageSource:
    return VoltageSource(name, name, GROUND, value, SECTION)


def _frozen(value: Expr, steps: float = 1e9) -> Expr:
    """As it was in the last iteration, to one of so many steps in a volt."""
    return Floor(steps * value + 0.5) / steps


def _strides(netlist: Netlist, helpers: Sequence[Symbol]) -> tuple[Expr, Expr]:
    """The voltages' part, and the helper nodes'.

    Only a linear sum is known in the very iteration that takes the step. Its weights are uneven and of
    either sign, so that steps seldom cancel.
    """
    random = np.random.default_rng(0)

    def relative_step(x: Expr, least: float, weight: float) -> Expr:
        weight *= random.choice([-1, 1]) * random.uniform(0.7, 1.4) * _UNSEEN
        size = x / Float(f"{least:.1g}")
        return Float(f"{weight:.2g}") * step_of(size) / (1 + Floor(Abs(size)))

    # An exponential counts down to a millionth of its usual size. Below that it seldom matters.
    ranges = (np.quantile(sizes, [0.2, 0.8]) for sizes in settling.usual_sizes(netlist, helpers))
    floors = (max(low, 1e-6 * high) or 1 for low, high in ranges)
    return (
        Add(*(relative_step(probe, 1, 3) for probe in netlist.program.probes)),
        Add(*(relative_step(name, least, 1) for name, least in zip(helpers, floors, strict=True))),
    )
