"""Model -> Program: fold away the effects that are off, then share and hoist what is left."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import lru_cache

from sympy import Expr, S, Symbol

from fetsmith.errors import FetsmithError
from fetsmith.symbolic.cells import CELLS, POWERS, in_parallel
from fetsmith.symbolic.expansion import expanded
from fetsmith.symbolic.functions import Slope
from fetsmith.symbolic.junctions import found_junctions
from fetsmith.symbolic.literals import folded, number
from fetsmith.symbolic.model import Model, statement
from fetsmith.symbolic.program import (
    GROUND,
    TEMPERATURE,
    Assignment,
    Branch,
    Junction,
    Program,
    expressions,
    needed,
)
from fetsmith.symbolic.scheduling import schedule
from fetsmith.symbolic.statement import DTEMP, Statement


def effects_on(model: Model, values: Mapping[str, float]) -> frozenset[str]:
    """The effects that have a parameter away from its default."""
    changed = (p for p in model.parameters.values() if values.get(p.name, p.default) != p.default)
    return frozenset(p.effect for p in changed if p.effect)


@lru_cache(maxsize=64)
def lower(model: Model, effects: frozenset[str] = frozenset()) -> Program:
    """The program of a model with the given effects on."""
    declared = statement(model)
    on = effects | {""}
    same_node = _merge_nodes(declared, on)
    known: dict[Expr, Expr] = {
        Symbol(p.name): number(p.default) for p in declared.parameters.values() if p.effect not in on
    }
    known |= {Symbol(name): S.One for name in declared.switches if declared.parameters[name].effect in on}
    probes = _merge_probes(declared, same_node, known)

    assignments = []
    if model.parameters.get(DTEMP.name) is DTEMP:
        assignments.append(_device_temperature(declared))
        known[TEMPERATURE] = assignments[0].symbol
    reads = {symbol: set(pair) for symbol, pair in probes.items()}  # the nodes that each name depends on
    first: dict[Expr, Symbol] = {}
    for assignment in _stated(model, known):
        name, expr = assignment.symbol.name, _without_zero_slopes(folded(assignment.expr, known), reads)
        reads[assignment.symbol] = set().union(*(reads.get(symbol, ()) for symbol in expr.free_symbols))
        if expr.is_Symbol or (expr.is_Number and expr.is_finite):
            known[assignment.symbol] = expr
        elif first.setdefault(expr, assignment.symbol) != assignment.symbol:  # folding has made it a twin
            expr = known[assignment.symbol] = first[expr]
        if name in declared.outputs or assignment.symbol not in known:
            assignments.append(replace(assignment, expr=expr))
    branches = list(_fold_branches(declared, on, same_node, known))

    outputs = [Symbol(name) for name in declared.outputs]
    junctions = _junctions(declared, on, known, probes, assignments, branches)
    limits = [expr for junction in junctions for expr in junction.expressions]
    assignments = needed(assignments, [*expressions(branches), *outputs, *limits])
    present = [name for name in declared.nodes if same_node[name] == name]
    pins = [name for name in present if declared.nodes[name].pin_with in effects]
    nodes = [name for name in present if name not in pins]
    _check(assignments, branches, nodes)

    taken = {*model.parameters, *declared.terminals, *declared.nodes}
    assignments, branches = schedule(assignments, branches, probes, taken)
    if model.roles.cells:
        branches = in_parallel(branches, [*declared.terminals, *pins])
    ties = {pin: declared.nodes[pin].tied_to for pin in pins if declared.nodes[pin].tied_to}
    used = set().union(
        *(expr.free_symbols for expr in [*expressions(branches), *limits, *(a.expr for a in assignments)])
    )
    program = Program(
        model=model.name,
        description=model.description,
        terminals=(*declared.terminals, *pins),
        nodes=tuple(nodes),
        parameters=tuple(
            p for p in model.parameters.values() if p.effect in on and p.name not in declared.switches
        ),
        omitted=tuple(dict.fromkeys(p.effect for p in model.parameters.values() if p.effect not in on)),
        probes={symbol: pair for symbol, pair in probes.items() if symbol in used},
        assignments=tuple(assignments),
        branches=tuple(branches),
        outputs=tuple(a for a in assignments if a.symbol in outputs),
        roles=replace(model.roles, tied={**model.roles.tied, **ties}),
        slow=tuple(name for name in declared.slow if same_node[name] == name),
        kelvin=ties,
        notes=tuple(dict.fromkeys(text for text, effect in declared.notes if effect in on)),
        is_imported=declared.origin is not None,
        standard_outputs=declared.standard or {},
        junctions=tuple(junction for junction in junctions if junction.probe in used),
    )
    return expanded(program)


def _stated(model: Model, known: dict[Expr, Expr]) -> Iterator[Assignment]:
    """The model's quantities, with the outputs of all cells. What reads an output still gets one cell's."""
    declared = statement(model)
    outputs = [a for name, a in declared.assignments.items() if name in declared.outputs]
    scaled = {a.symbol for a in outputs if a.unit in POWERS and model.roles.cells}
    exprs = [a.expr for a in declared.assignments.values()] + expressions(b for b, _ in declared.branches)
    read = set().union(*(expr.free_symbols for expr in exprs))
    for assignment in declared.assignments.values():
        if (symbol := assignment.symbol) not in scaled:
            yield assignment
            continue
        one = assignment.expr
        if symbol in read:
            one = Symbol(declared.unused(f"{symbol}_cell", "0"))
            yield replace(assignment, symbol=one, description="")
        yield replace(assignment, expr=one * Symbol(CELLS.name) ** POWERS[assignment.unit], within=None)
        known[symbol] = known.get(one, one)


def _junctions(
    declared: Statement,
    on: frozenset[str],
    known: Mapping[Expr, Expr],
    probes: Mapping[Symbol, tuple[str, str]],
    assignments: list[Assignment],
    branches: list[Branch],
) -> list[Junction]:
    """Those that the model states, and on its other voltages those that its currents show."""
    voltages = {probe for probe, ends in probes.items() if not {*ends} & {*declared.slow}}
    stated = [
        Junction(*(folded(expr, known) for expr in (junction.probe, *junction.expressions)))
        for junction, effect in declared.junctions
        if effect in on
    ]
    for junction in stated:
        read = [*junction.expressions, *(a.expr for a in needed(assignments, junction.expressions))]
        if any(expr.free_symbols & {*voltages, junction.probe} for expr in read):
            raise FetsmithError(
                f"junction {junction.probe}: its thermal and critical voltages may depend on parameters, "
                "the temperature and slow nodes, but on no other voltage"
            )
    found = [
        Junction(junction.probe, *(folded(expr, {}) for expr in junction.expressions))
        for junction in found_junctions(assignments, branches, voltages)
        if all(junction.probe != own.probe for own in stated)
    ]
    return stated + found


def _without_zero_slopes(expr: Expr, reads: Mapping[Symbol, set[str]]) -> Expr:
    """OpenVAF returns nonsense for the ddx of a variable by a node that it does not depend on."""
    slopes = expr.atoms(Slope)
    zero = [
        s for s in slopes if (reads.get(s.args[1], set()) - {GROUND}).isdisjoint(reads.get(s.args[0], ()))
    ]
    return expr.xreplace(dict.fromkeys(zero, S.Zero))


def _device_temperature(declared: Statement) -> Assignment:
    name = "t_device"
    while name in {*declared.terminals, *declared.nodes, *declared.parameters, *declared.assignments}:
        name += "0"
    # With no unit, a subcircuit writes it out and spends no node on it.
    description = "the circuit's temperature plus dtemp, in K"
    return Assignment(Symbol(name), TEMPERATURE + Symbol(DTEMP.name), "", description, (10.0, math.inf))


def _merge_nodes(declared: Statement, on: frozenset[str]) -> dict[str, str]:
    same = {name: name for name in (*declared.terminals, GROUND)}
    for name, node in declared.nodes.items():
        same[name] = name if node.effect in on else same[node.otherwise]
    return same


def _merge_probes(
    declared: Statement, same_node: Mapping[str, str], known: dict[Expr, Expr]
) -> dict[Symbol, tuple[str, str]]:
    """The probes between the nodes that remain. Adds what the declared ones have become to `known`."""
    probes = {}
    for symbol, nodes in declared.probes.items():
        plus, minus = (same_node[node] for node in nodes)
        merged = S.Zero if plus == minus else Symbol(f"V({plus},{minus})")
        if merged != symbol:
            known[symbol] = merged
        if plus != minus:
            probes[merged] = (plus, minus)
    return probes


def _fold_branches(
    declared: Statement, on: frozenset[str], same_node: Mapping[str, str], known: Mapping[Expr, Expr]
) -> Iterable[Branch]:
    for branch, effect in declared.branches:
        plus, minus = same_node[branch.plus], same_node[branch.minus]
        if effect not in on or plus == minus:
            continue
        value, noise, exponent = (folded(expr, known) for expr in expressions([branch]))
        if plus == GROUND:  # Verilog-A has no name for ground in the first place of a branch
            plus, minus, value = minus, plus, -value if branch.kind in ("current", "charge") else value
        if value != 0 or branch.is_series:
            yield Branch(branch.kind, branch.name, plus, minus, value, noise, exponent)


def _check(assignments: list[Assignment], branches: list[Branch], nodes: list[str]) -> None:
    named = {f"quantity {a.symbol.name!r}": a.expr for a in assignments}
    for place, expr in (named | {f"branch {b.name!r}": b.value for b in branches}).items():
        if expr.has(S.NaN, S.ComplexInfinity, S.ImaginaryUnit):
            raise FetsmithError(f"{place} is not a finite real number with the effects that are off")
    in_branches = [*expressions(branches), *(a.expr for a in needed(assignments, expressions(branches)))]
    if any(expr.has(Slope) for expr in in_branches):
        raise FetsmithError("slope() can only be used in outputs")
    conducting = [b for b in branches if b.kind == "current" or b.is_series]
    for node in nodes:
        if not any(node in (branch.plus, branch.minus) for branch in conducting):
            raise FetsmithError(f"node {node!r} is undriven: no current, resistor or inductor reaches it")
