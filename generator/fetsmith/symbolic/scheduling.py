"""Give each computation to the earliest stage that can do it, and do it once."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from itertools import count

from sympy import Expr, Symbol

from fetsmith.errors import FetsmithError
from fetsmith.symbolic.functions import Piece, Slope
from fetsmith.symbolic.program import TEMPERATURE, Assignment, Branch, Stage, expressions


def schedule(
    assignments: list[Assignment], branches: list[Branch], probes: Iterable[Symbol], taken: set[str]
) -> tuple[list[Assignment], list[Branch]]:
    """The same computation with stages set, invariants hoisted and repeated subexpressions named."""
    scheduler = _Scheduler(probes, taken | {a.symbol.name for a in assignments})
    for expr in [*(a.expr for a in assignments), *expressions(branches)]:
        scheduler.count(expr)
    for assignment in assignments:
        scheduler.assign(assignment)
    return scheduler.done, [scheduler.load(branch) for branch in branches]


def _is_trivial(expr: Expr) -> bool:
    """A leaf, or a leaf with its sign changed."""
    return bool(expr.is_Atom or (-expr).is_Atom) if expr.is_Mul else bool(expr.is_Atom)


def _is_worth_sharing(expr: Expr) -> bool:
    if expr.is_Pow and expr.exp.is_Integer:  # a product's factor or divisor, which has no cost of its own
        return False
    return not (_is_trivial(expr) or (expr.is_Mul and len(expr.args) == 2 and expr.args[0].is_Number))


class _Scheduler:
    def __init__(self, probes: Iterable[Symbol], taken: set[str]) -> None:
        self.done: list[Assignment] = []
        self._stages = {TEMPERATURE: Stage.TEMPERATURE} | dict.fromkeys(probes, Stage.BIAS)
        self._taken = taken
        self._uses: Counter[Expr] = Counter()
        self._named: dict[Expr, Symbol] = {}

    def count(self, expr: Expr) -> None:
        self._uses[expr] += 1
        if self._uses[expr] == 1 or not _is_worth_sharing(expr):
            for arg in expr.args[:1] if isinstance(expr, Piece) else expr.args:
                self.count(arg)

    def assign(self, assignment: Assignment) -> None:
        original = assignment.expr
        expr = self._named.get(original) or self._rewrite_parts(original, assignment.symbol.name)
        self._emit(replace(assignment, expr=expr))
        if not _is_trivial(original):
            self._named.setdefault(original, assignment.symbol)

    def load(self, branch: Branch) -> Branch:
        value, noise, exponent = (self._rewrite(e, branch.name, Stage.BIAS) for e in expressions([branch]))
        if self._stage(exponent) > Stage.PARAMETER or (
            branch.kind == "inductor" and self._stage(value) > Stage.PARAMETER
        ):
            raise FetsmithError(
                f"branch {branch.name!r}: only parameters can set an inductance or an exponent"
            )
        return replace(branch, value=value, noise=noise, exponent=exponent)

    def _stage(self, expr: Expr) -> Stage:
        if expr not in self._stages:
            self._stages[expr] = max(map(self._stage, expr.args), default=Stage.PARAMETER)
        return self._stages[expr]

    def _emit(self, assignment: Assignment) -> None:
        stage = self._stages[assignment.symbol] = self._stage(assignment.expr)
        self.done.append(replace(assignment, stage=stage))

    def _rewrite(self, expr: Expr, owner: str, used_in: Stage) -> Expr:
        if _is_trivial(expr):
            return expr
        if expr not in self._named:
            rewritten = self._rewrite_parts(expr, owner)
            hoisted = self._stage(expr) < used_in
            if not hoisted and not (self._uses[expr] > 1 and _is_worth_sharing(expr)):
                return rewritten
            letter = "k" if self._stage(expr) < Stage.BIAS else "x"
            name = next(name for n in count(1) if (name := f"{owner}_{letter}{n}") not in self._taken)
            self._taken.add(name)
            self._named[expr] = Symbol(name)
            self._emit(Assignment(Symbol(name), rewritten))
        return self._named[expr]

    def _rewrite_parts(self, expr: Expr, owner: str) -> Expr:
        if expr.is_Atom or isinstance(expr, Slope):
            return expr
        if isinstance(expr, Piece):  # nothing leaves an arm, because it may not be finite outside it
            return expr.func(self._rewrite(expr.args[0], owner, self._stage(expr)), *expr.args[1:])
        stage, parts = self._stage(expr), list(expr.args)
        if expr.is_Add or expr.is_Mul:
            early = [part for part in parts if self._stage(part) < stage]
            if len(early) > 1:
                parts = [expr.func(*early), *(part for part in parts if self._stage(part) == stage)]
        return expr.func(*(self._rewrite(part, owner, stage) for part in parts))
