"""Helper nodes for a long program whose author never meant its quantities to be unknowns of a circuit.

After a step of Newton's method, a helper node holds a straight-line extrapolation of its quantity. A surface
potential bears that. An exponential that has gone negative ruins all that is computed from it, and the run
overflows. So such a program gets its nodes where a trial shows the extrapolation to do least harm.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np
from sympy import Expr, Float, Symbol, exp

from fetsmith.backends.numpy.dual import FUNCTIONS
from fetsmith.backends.spice.elements import TIME, Netlist
from fetsmith.backends.spice.linear import symbols_of
from fetsmith.constants import T_NOMINAL
from fetsmith.symbolic.primitives import Where
from fetsmith.symbolic.program import GROUND, TEMPERATURE, Assignment, Stage

COSTS, COSTS_WITH_RELAY = (30_000, 3_000_000), (5_000, 300_000)
"""Of a node and of its harm, in visits to one node of an expression's tree. Chosen on ASM-HEMT and MVSG."""

_STEPS = 160
_AT_ONCE = 64  # quantities whose harm one evaluation finds
_NUDGE = 1e-6
_FUNCTIONS = FUNCTIONS | {"Floor": np.floor, "Sign": np.sign}

_Tests = frozenset[tuple[Expr, bool]]
Values = dict[Expr, Any]


def without_known_tests(netlist: Netlist) -> None:
    """A quantity that is only read where a test holds need not ask that test again.

    It asks in order to stay finite, which the printer sees to. Each test would be paid for in every slope.
    """
    varying, known = netlist.varying, dict[Expr, _Tests]()

    def resolved(expr: Expr, holding: _Tests) -> Expr:
        if expr.is_Atom:
            known[expr] = known.get(expr, holding) & holding
            return expr
        if isinstance(expr, Where) and not varying.isdisjoint(symbols_of(test := expr.args[0])):
            arms = dict(zip(((test, True), (test, False)), expr.args[1:], strict=True))
            for outcome in arms.keys() & holding:
                return resolved(arms[outcome], holding)
            return Where(
                resolved(test, holding), *(resolved(arm, holding | {key}) for key, arm in arms.items())
            )
        # An exponential would be finite without its test, but its products might not be.
        parts = tuple(resolved(part, frozenset() if isinstance(expr, exp) else holding) for part in expr.args)
        return expr if parts == expr.args else expr.func(*parts)

    netlist.elements = [replace(e, value=resolved(e.value, frozenset())) for e in netlist.elements]
    named = [
        replace(a, expr=resolved(a.expr, known[a.symbol]))
        if a.stage > Stage.PARAMETER and a.symbol in known
        else a
        for a in reversed(netlist.program.assignments)
    ]
    netlist.program = replace(netlist.program, assignments=tuple(reversed(named)))


def node_costs(netlist: Netlist, has_relay: bool) -> dict[Symbol, int]:
    """The pass `relay` recovers from the harm, so with it a subcircuit can have more nodes and be faster."""
    of_node, of_harm = COSTS_WITH_RELAY if has_relay else COSTS
    return {name: of_node + round(of_harm * x) for name, x in _harm(netlist).items()}


def _harm(netlist: Netlist) -> dict[Symbol, float]:
    """For each quantity, from 0 to 1: how wrong the next iteration is, if that quantity alone has a node."""
    sources = [element.value for element in netlist.elements]
    named = [a for a in netlist.program.needed(sources) if a.stage > Stage.PARAMETER]
    random, turn = np.random.default_rng(0), np.arange(_STEPS)
    start = _potentials(netlist, random, np.array([0, 1, 3, 10])[turn % 4])
    step = _potentials(netlist, random, np.geomspace(0.1, 10, _STEPS))
    found: dict[Symbol, float] = {}
    with np.errstate(all="ignore"):
        before, nudged, after = (
            _state(netlist, {node: start[node] + share * step[node] for node in start})
            for share in (0, _NUDGE, 1)
        )
        truths = [(_value(source, after), _value(source, before)) for source in sources]
        for first in range(0, len(named), _AT_ONCE):
            tried = [a.symbol for a in named[first : first + _AT_ONCE]]
            guesses = {x: _extrapolated(before[x], nudged[x]) + np.zeros(_STEPS) for x in tried}
            worst = np.array([_error(guesses[x], after[x], before[x]) for x in tried])
            worst[~np.isfinite([after[x] + guesses[x] for x in tried])] = np.inf
            # The solver takes the sources' tangents at the guess, and follows them to the true value.
            toward = {x: guess + _NUDGE * (after[x] - guess) for x, guess in guesses.items()}
            there, beside = (_with_each(each, named[first:], after) for each in (guesses, toward))
            for source, truth in zip(sources, truths, strict=True):
                next_value = _extrapolated(_value(source, there), _value(source, beside))
                worst = np.maximum(worst, _error(next_value, *truth))
            # An error of the source's own size is an ordinary step. A thousand times that is ruin.
            found |= dict(zip(tried, np.minimum(np.log10(1 + worst) / 3, 1).mean(axis=1), strict=True))
    return found


def from_rest(netlist: Netlist, symbols: Sequence[Symbol]) -> list[Symbol]:
    """Names for these quantities less their values with no bias, so that nodes at 0 V are a solution."""
    with np.errstate(all="ignore"):
        rest = _state(netlist, {})
    names, done = {symbol: symbol for symbol in symbols}, list[Assignment]()
    for a in netlist.program.assignments:
        if a.symbol in names and 0 < abs(rest[a.symbol]) < np.inf:
            names[a.symbol], offset = Symbol(f"{a.symbol}__rise"), Float(f"{float(rest[a.symbol]):.10g}")
            done.append(Assignment(names[a.symbol], a.expr - offset, stage=a.stage))
            a = replace(a, expr=names[a.symbol] + offset)
        done.append(a)
    netlist.program = replace(netlist.program, assignments=tuple(done))
    return list(names.values())


def usual_sizes(netlist: Netlist, symbols: Sequence[Symbol]) -> list[Any]:
    """As `Netlist.magnitudes`, but within 0.5 and 10 V: a junction may have no limit beyond."""
    with np.errstate(all="ignore"):
        values = _state(netlist, _potentials(netlist, np.random.default_rng(0), np.array([[0.5], [10]])))
    return [np.nan_to_num(np.abs(values[name]) + np.zeros((2, _STEPS)), posinf=0) for name in symbols]


def _potentials(netlist: Netlist, random: np.random.Generator, size: Any) -> dict[str, Any]:
    nodes = dict.fromkeys(node for signal in netlist.signals.values() for node in signal[:2])
    return {node: size * random.uniform(-1, 1, _STEPS) for node in nodes}


def _extrapolated(value: Any, nudged: Any) -> Any:
    return value + (nudged - value) / _NUDGE


def _with_each(guesses: Values, named: Sequence[Assignment], truths: Values) -> Values:
    """With a row for each guess, in which that quantity alone is wrong."""
    values, moved, rows = dict(truths), set(guesses), np.array(list(map(str, guesses)))[:, None]
    for a in named:
        if a.symbol in moved or not moved.isdisjoint(symbols_of(a.expr)):
            moved.add(a.symbol)
            values[a.symbol] = _value(a.expr, values)
            if a.symbol in guesses:
                values[a.symbol] = np.where(rows == a.symbol.name, guesses[a.symbol], values[a.symbol])
    return values


def _error(guess: Any, new: Any, old: Any) -> Any:
    """For each step, relative to the values at its ends, and to those of the usual step."""
    size = np.abs(new) + np.abs(old) + np.zeros(_STEPS)
    is_finite = np.isfinite(size)
    error = np.abs(guess - new) / (size + np.median(np.where(is_finite, size, 0)) + 1e-300)
    return np.where(is_finite, np.nan_to_num(error, nan=np.inf), 0)


def _state(netlist: Netlist, potentials: Mapping[str, Any]) -> Values:
    """Every name's value, with the nodes at these potentials or else at 0 V."""
    potentials = {**potentials, GROUND: 0.0}
    values: Values = {Symbol(name): np.float64(x) for name, x in netlist.values.items()}
    for symbol, (plus, minus, _) in netlist.signals.items():
        values[symbol] = np.float64(0) + potentials.get(plus, 0.0) - potentials.get(minus, 0.0)
    values |= {TEMPERATURE: np.float64(T_NOMINAL), TIME: np.float64(0)}
    for a in netlist.program.needed(element.value for element in netlist.elements):
        values[a.symbol] = _value(a.expr, values)
    return values


def _value(expr: Expr, values: Values) -> Any:
    if expr.is_Atom:
        return values[expr] if expr.is_Symbol else np.float64(expr)
    parts = [_value(part, values) for part in expr.args]
    if expr.is_Add or expr.is_Mul or expr.is_Pow:
        return reduce(np.add if expr.is_Add else np.multiply if expr.is_Mul else np.power, parts)
    return _FUNCTIONS[type(expr).__name__](*parts)
