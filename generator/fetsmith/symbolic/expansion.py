"""Write out a Program's function calls and pieces, for back ends that have no functions and no branches."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import count

import sympy
from sympy import Expr, S, Symbol

from fetsmith.symbolic.calls import Call, Definition
from fetsmith.symbolic.functions import Piece, Where
from fetsmith.symbolic.literals import folded
from fetsmith.symbolic.program import TEMPERATURE, Assignment, Program, Stage, expressions

Guard = Callable[[Expr, Expr], Expr]
"""From an operand and a harmless number: the operand where its piece is chosen, and else the number."""


def expanded(program: Program) -> Program:
    """The same computation in elementary functions. The original is kept as its `as_written`."""
    exprs = [*(a.expr for a in program.assignments), *expressions(program.branches)]
    found = [node for expr in exprs for node in expr.atoms(Call, Piece)]
    if not found:
        return program
    expander = _Expander(program)
    for assignment in program.assignments:
        expander.emit(replace(assignment, expr=expander.expand(assignment.expr, assignment.symbol.name)))
    branches = tuple(
        replace(
            b,
            value=expander.expand(b.value, b.name),
            noise=expander.expand(b.noise, b.name),
            exponent=expander.expand(b.exponent, b.name),
        )
        for b in program.branches
    )
    reported = {output.symbol for output in program.outputs}
    functions = {}
    for definition in _definitions(found):
        clashes = definition.name in expander.taken
        functions[definition] = expander.new_name(f"{definition.name}_fn" if clashes else definition.name)
    return replace(
        program,
        assignments=tuple(expander.done),
        branches=branches,
        outputs=tuple(a for a in expander.done if a.symbol in reported),
        original=replace(program, functions=functions),
    )


def _definitions(nodes: Iterable[Expr]) -> list[Definition]:
    """Those that are called, each after those that it calls."""
    called = sorted({node.definition for node in nodes if isinstance(node, Call)}, key=lambda d: d.name)
    ordered: list[Definition] = []
    for definition in called:
        ordered += _definitions(call for expr in definition.expressions for call in expr.atoms(Call))
        ordered.append(definition)
    return list(dict.fromkeys(ordered))


class _Expander:
    def __init__(self, program: Program) -> None:
        self.done: list[Assignment] = []
        self.taken = {*program.terminals, *program.nodes, *(p.name for p in program.parameters)}
        self.taken |= {a.symbol.name for a in program.assignments}
        self._stages = {TEMPERATURE: Stage.TEMPERATURE} | dict.fromkeys(program.probes, Stage.BIAS)

    def new_name(self, stem: str) -> str:
        name = next(name for n in count(1) if (name := f"{stem}{n if n > 1 else ''}") not in self.taken)
        self.taken.add(name)
        return name

    def emit(self, assignment: Assignment) -> None:
        stages = (self._stages.get(symbol, Stage.PARAMETER) for symbol in assignment.expr.free_symbols)
        stage = self._stages[assignment.symbol] = max(stages, default=Stage.PARAMETER)
        self.done.append(replace(assignment, stage=stage))

    def expand(self, expr: Expr, owner: str, guard: Guard | None = None) -> Expr:
        if expr.is_Atom or not (guard or expr.has(Call, Piece)):
            return expr
        if isinstance(expr, Call):
            return self._call(expr, owner, guard)
        if isinstance(expr, Piece):
            return self._piece(expr, owner, guard or (lambda operand, harmless: operand))
        parts = [self.expand(part, owner, guard) for part in expr.args]
        # A subcircuit evaluates every piece, so one that is not chosen must stay finite.
        if guard and isinstance(expr, sympy.exp):
            parts[0] = guard(parts[0], S.Zero)
        elif guard and (isinstance(expr, sympy.log) or (expr.is_Pow and not _is_product(expr))):
            parts[0] = guard(parts[0], S.One)
        return expr.func(*parts)

    def _call(self, call: Call, owner: str, guard: Guard | None) -> Expr:
        definition, known = call.definition, dict[Expr, Expr]()
        for argument, value in zip(definition.arguments, call.inputs, strict=True):
            known[argument] = self._named(self.expand(value, owner, guard), f"{owner}_{argument}")
        for step in definition.steps:
            value = self.expand(step.expr.xreplace(known), owner, guard)
            within = None if guard else step.within
            known[step.symbol] = self._named(value, f"{owner}_{step.symbol}", step.unit, within)
        return self.expand(folded(definition.result, known), owner, guard)

    def _piece(self, piece: Piece, owner: str, guard: Guard) -> Expr:
        test = self._named(self.expand(piece.args[0], owner, guard), f"{owner}_test")
        return Where(
            test,
            self.expand(piece.args[1], owner, lambda x, harmless: guard(Where(test, x, harmless), harmless)),
            self.expand(piece.args[2], owner, lambda x, harmless: guard(Where(test, harmless, x), harmless)),
        )

    def _named(
        self, expr: Expr, stem: str, unit: str = "", within: tuple[float, float] | None = None
    ) -> Expr:
        if (expr := folded(expr, {})).is_Atom:
            return expr
        symbol = Symbol(self.new_name(stem))
        self.emit(Assignment(symbol, expr, unit, "", within))
        return symbol


def _is_product(power: Expr) -> bool:
    return bool(power.exp.is_Integer and power.exp > 0)
