"""Which quantities a subcircuit carries on helper nodes.

A behavioural source has no variables. It walks its expression's tree once for the value, and a larger tree
for each node that it reads, so a quantity that is written out is paid for many times. A helper node is paid
for once, but adds unknowns to the matrix. This module weighs the two with a model of ngspice's cost.
"""

import heapq
import math
from collections.abc import Mapping, Sequence, Set
from typing import Any, NamedTuple

import sympy
from sympy import Expr, S, Symbol

from fetsmith.backends.spice import settling
from fetsmith.backends.spice.elements import Netlist
from fetsmith.backends.spice.expressions import node_limits
from fetsmith.backends.spice.forms import RAMP_SHIFT, charge_steps, thermal
from fetsmith.backends.spice.linear import (
    ONE,
    linear_terms,
    straight_in_temperature,
    symbols_of,
    varying,
)
from fetsmith.symbolic.bounds import bounds, program_bounds
from fetsmith.symbolic.functions import Larger, Ramp, Smaller, Where
from fetsmith.symbolic.primitives import Shortcut, exp
from fetsmith.symbolic.program import GROUND, Program, Stage

# In visits to one node of an expression's tree.
NODE_COST = 25
LINEAR_NODE_COST = 13
PLAIN_NODE_COST = 150
SOURCE_COST = 15

# Until a solver has converged, a helper node holds an extrapolation. Voltages, currents and charges bear that
# well. A ratio is steep where its divisor is small and throws the solver off, so it is the last resort.
STEADY_UNITS = ("V", "V^2", "A", "C", "K", "W")
RATIO_NODE_COST = 2000

# For a function of x: its own cost, how often each slope evaluates x again, and that slope's further cost.
_CALLS: dict[object, tuple[int, int, int]] = {
    **dict.fromkeys((sympy.exp, exp, sympy.sin, sympy.cos), (3, 1, 4)),
    sympy.log: (5, 1, 5),
    sympy.tanh: (4, 1, 13),
    sympy.asinh: (5, 1, 12),
    sympy.atan: (4, 1, 11),
    sympy.Abs: (1, 1, 2),
    "root": (1, 1, 6),
    "reciprocal": (2, 1, 8),
    "square": (2, 2, 1),
    "power": (6, 1, 9),
    "negative power": (8, 2, 16),
}

_Tree = tuple[str, Any]


class _Cost(NamedTuple):
    value: float
    slopes: float  # of all derivatives together
    reads: int  # the nodes, as a bit set
    is_linear: bool = False
    is_guarded: bool = False  # linear only at a solution


_CONSTANT = _Cost(1, 0, 0, True)


def helper_nodes(netlist: Netlist, *, are_sums_cheap: bool, has_relay: bool) -> list[Symbol]:
    """The quantities worth a node. Without linear elements for the sums, only the longest are.

    ngspice drops the derivatives of whatever a constant of zero multiplies. So a term that is off on this
    card is nearly free as long as it has no node, and an override still acts on it.
    """
    program = netlist.program
    constants = [Symbol(parameter.name) for parameter in program.parameters]
    constants += [a.symbol for a in program.assignments if a.stage == Stage.PARAMETER]
    values = dict(zip(constants, netlist.constants(constants), strict=True))
    zeros = {name for name in constants if values[name] == 0}
    steady = _steady(program, zeros)
    costs = dict.fromkeys(steady, NODE_COST if are_sums_cheap else PLAIN_NODE_COST)
    if netlist.stated.is_imported:
        costs = settling.node_costs(netlist, has_relay)
    model = _CostModel(netlist, zeros, costs, LINEAR_NODE_COST if are_sums_cheap else PLAIN_NODE_COST)
    # Greedy. A choice seldom makes another better, so only the best candidate is weighed again.
    queue = [(model.change(i), i) for i in range(len(model.names))]
    heapq.heapify(queue)
    while queue and queue[0][0] < 0:
        _, i = heapq.heappop(queue)
        change = model.change(i)
        if change < 0 and (not queue or change <= queue[0][0]):
            model.change(i, keep=True)
        else:
            heapq.heappush(queue, (change, i))
    for i in [*range(len(model.names))] * 2:
        if model.change(i) < 0:
            model.change(i, keep=True)
    return [symbol for i, symbol in enumerate(model.names) if i in model.chosen]


def _steady(program: Program, zeros: Set[Symbol]) -> set[Symbol]:
    """The quantities that a solver can bear on a node."""
    warm, signals, known = thermal(program, zeros), varying(program), program_bounds(program)
    found = {a.symbol for a in program.assignments if a.unit in STEADY_UNITS or a.stage < Stage.BIAS}

    def is_mild(factor: Expr) -> bool:
        """A law of the temperature, or a power of a sum of steady quantities that stays above zero."""
        if symbols_of(factor) & signals <= warm:
            return True
        terms, rest = linear_terms(factor.args[0], signals) if factor.is_Pow else ({}, factor)
        return rest == 0 and terms.keys() <= {ONE, *found} and bounds(factor.args[0], known)[0] >= 1

    for named in program.assignments:
        bases = {power.base for power in named.expr.atoms(sympy.Pow)} & signals
        is_ramps_argument = "__" in named.symbol.name and bases and bases <= warm
        usual = named.expr.args[2] if isinstance(named.expr, Shortcut) else named.expr
        if is_ramps_argument or all(map(is_mild, sympy.Mul.make_args(usual))):
            found.add(named.symbol)
    # A power of the temperature can be extrapolated through zero, so it gets no node if it is a divisor.
    powers = {a.symbol: a.expr.atoms(sympy.Pow) for a in program.assignments}
    divisors = {power.base for each in powers.values() for power in each if power.exp.is_negative} & warm
    for divisor in divisors:
        steps = (a.symbol for a in program.needed([divisor]) if a.symbol in warm)
        if any(power.base in warm and not power.exp.is_Number for step in steps for power in powers[step]):
            found.discard(divisor)
    return found | charge_steps(program)


class _CostModel:
    """The named quantities, and after them the branches' sources, each with what it costs."""

    def __init__(
        self, netlist: Netlist, zeros: Set[Symbol], node_costs: Mapping[Symbol, int], linear_cost: int
    ) -> None:
        program, sources = netlist.program, [element.value for element in netlist.elements]
        self._varying, self._zeros, self._signals = netlist.varying, zeros, netlist.signals
        self._linear_cost = linear_cost
        self._straight = straight_in_temperature(program)
        named = [a for a in program.needed(sources) if a.symbol in self._varying - self._straight.keys()]
        self.names = [a.symbol for a in named]
        self.chosen: set[int] = set()
        self._place = {symbol: i for i, symbol in enumerate(self.names)}
        read = dict.fromkeys(node for signal in self._signals.values() for node in signal[:2])
        self._bit = {node: 1 << i for i, node in enumerate(read, len(named))}
        known = program_bounds(program)
        steps = charge_steps(program)
        self._node_cost = [node_costs.get(symbol, RATIO_NODE_COST) for symbol in self.names]
        self._guards = [0 if a.symbol in steps else sum(map(math.isfinite, a.within or ())) for a in named]
        self._node_guards = [
            0 if s in steps else sum(map(math.isfinite, node_limits(known[s]))) for s in self.names
        ]
        # A source's linear terms become elements of their own.
        splits = [linear_terms(source, self._varying) for source in sources]
        parts = [part for terms, rest in splits for part in (*terms, rest) if part not in (ONE, 0)]
        exprs = [*(a.expr for a in named), *parts]
        self._trees = [self._tree(expr) for expr in exprs]
        self._readers: list[list[int]] = [[] for _ in exprs]
        for i, expr in enumerate(exprs):
            for symbol in symbols_of(expr) & self._place.keys():
                self._readers[self._place[symbol]].append(i)
        self._as_read: dict[int, _Cost] = {}
        self._paid: dict[int, float] = {}
        for i in range(len(exprs)):
            self._as_read[i], self._paid[i] = self._weighed(i, False, self._as_read)

    def change(self, toggled: int, *, keep: bool = False) -> float:
        """By how much the total changes if one quantity gains its node, or loses it."""
        as_read, paid, chosen = dict(self._as_read), {}, self.chosen ^ {toggled}
        waiting = [toggled]
        while waiting:
            if (i := heapq.heappop(waiting)) not in paid:
                as_read[i], paid[i] = self._weighed(i, i in chosen, as_read)
                for reader in self._readers[i] if as_read[i] != self._as_read[i] else ():
                    heapq.heappush(waiting, reader)
        change = sum(cost - self._paid[i] for i, cost in paid.items())
        if keep:
            self._as_read, self._paid, self.chosen = as_read, self._paid | paid, chosen
        return change

    def _weighed(self, i: int, on_node: bool, as_read: Mapping[int, _Cost]) -> tuple[_Cost, float]:
        """What reading it costs, and what it costs by itself."""
        cost = _cost(self._trees[i], as_read)
        if i >= len(self.names):
            return cost, 0 if cost.is_linear else cost.value + cost.slopes + SOURCE_COST
        paid, guards = 0.0, self._guards[i]
        if on_node:
            paid = self._linear_cost if cost.is_linear else cost.value + cost.slopes + self._node_cost[i]
            if "__" in self.names[i].name and cost.is_guarded and cost.is_linear:
                paid += (
                    RATIO_NODE_COST  # an argument's own node would pass by the guards of those that it reads
                )
            cost, guards = _Cost(1, 0.5, 1 << i, True), guards or self._node_guards[i]
        for _ in range(guards):
            cost = _choice([cost, _CONSTANT])._replace(is_linear=cost.is_linear, is_guarded=True)
        return cost, paid

    def _tree(self, expr: Expr) -> _Tree:
        if self._varying.isdisjoint(symbols_of(expr)):
            return "leaf", _CONSTANT
        if expr in self._signals:
            reads = sum(self._bit[node] for node in self._signals[expr][:2] if node != GROUND)
            return "leaf", _Cost(2 * reads.bit_count() - 1, reads.bit_count() / 2, reads, True)
        if expr.is_Symbol:
            return ("name", self._place[expr]) if expr in self._place else ("leaf", _Cost(5, 0, 0))
        if isinstance(expr, Shortcut):
            return self._tree(expr.args[2])
        if expr.is_Pow:
            return self._power(*expr.args)
        parts = [self._tree(arg) for arg in expr.args]
        if expr.is_Add or expr.is_Mul:
            moving = [part for part in parts if part[1] is not _CONSTANT]
            kind = "sum" if expr.is_Add else "product" if self._zeros.isdisjoint(expr.args) else "vanishing"
            return kind, moving + [("leaf", _CONSTANT)] * (len(moving) < len(parts))
        if isinstance(expr, Ramp):
            limited: _Tree = "choice", [self._tree(expr.args[0] - RAMP_SHIFT), ("leaf", _CONSTANT)]
            return "sum", [("call", (sympy.asinh, ("call", (sympy.exp, limited)))), limited]
        if isinstance(expr, Larger | Smaller):
            return "choice", parts
        if isinstance(expr, Where):
            return "sum", [("product", [("step", parts[0]), arm]) for arm in parts[1:]]
        return "call", (type(expr), parts[0])

    def _power(self, base: Expr, exponent: Expr) -> _Tree:
        tree = self._tree(base)
        if not self._varying.isdisjoint(symbols_of(exponent)):
            return "call", ("negative power", ("product", [tree, self._tree(exponent)]))
        if exponent.is_Number and exponent < 0 and (2 * exponent).is_Integer:
            return "call", ("reciprocal", tree if exponent == -1 else self._power(base, -exponent))
        return "call", ({S.Half: "root", 2: "square"}.get(exponent, "power"), tree)


def _cost(tree: _Tree, named: Mapping[int, _Cost]) -> _Cost:
    kind, content = tree
    if kind == "leaf":
        return content
    if kind == "name":
        return named[content]
    if kind == "step":
        test = _cost(content, named)
        return _CONSTANT if test is _CONSTANT else _Cost(test.value + 4, 0, 0)
    if kind == "call":
        (own, repeats, further), x = _CALLS[content[0]], _cost(content[1], named)
        return _Cost(x.value + own, x.slopes + x.reads.bit_count() * (repeats * x.value + further), x.reads)
    parts = [_cost(part, named) for part in content]
    if kind == "choice":
        return _choice(parts)
    value, slopes, reads, is_linear = len(parts) - 1.0, 0.0, 0, True
    for part in parts:
        value, slopes, reads = value + part.value, slopes + part.slopes, reads | part.reads
        is_linear = is_linear and part.is_linear
    is_guarded = any(part.is_guarded for part in parts)
    if kind == "sum":
        return _Cost(value, slopes, reads, is_linear, is_guarded)
    is_linear = is_linear and sum(part.reads != 0 for part in parts) <= 1
    if kind == "vanishing":
        return _Cost(value, 0, 0)
    # The product rule evaluates the other factors again, for each node that a factor reads.
    slopes += sum(part.reads.bit_count() * (value - part.value) for part in parts)
    return _Cost(value, slopes, reads, is_linear, is_guarded)


def _choice(parts: Sequence[_Cost]) -> _Cost:
    a, b = parts
    value, reads = a.value + b.value + 1, a.reads | b.reads
    return _Cost(value, max(a.slopes, b.slopes) + reads.bit_count() * (value + 3), reads)
