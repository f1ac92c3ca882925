"""Functions that are stated once and called by name. Verilog-A keeps them; other back ends write them out."""

from dataclasses import dataclass
from typing import Any

from sympy import AtomicExpr, Expr, Float, Function, Symbol


@dataclass(frozen=True)
class Step:
    """A named quantity inside a function."""

    symbol: Symbol
    expr: Expr
    unit: str = ""
    description: str = ""
    within: tuple[float, float] | None = None


@dataclass(frozen=True)
class Definition:
    """A function of its `arguments` alone: the `steps` in order, and then the `result`."""

    name: str
    description: str
    arguments: tuple[Symbol, ...]
    steps: tuple[Step, ...]
    result: Expr

    def __call__(self, *values: Any) -> Expr:
        return Call(_Name(self), *values)

    @property
    def expressions(self) -> list[Expr]:
        return [*(step.expr for step in self.steps), self.result]

    @property
    def variables(self) -> list[Symbol]:
        return [*self.arguments, *(step.symbol for step in self.steps)]

    def at(self, *values: Expr) -> Expr:
        """The result as one expression of `values`."""
        known = dict(zip(self.arguments, values, strict=True))
        for step in self.steps:
            known[step.symbol] = step.expr.xreplace(known)
        return self.result.xreplace(known)


class _Name(AtomicExpr):
    """Carries a definition as a leaf of an expression, so that SymPy does not look inside it."""

    __slots__ = ("definition",)
    is_commutative = True
    is_number = False

    def __new__(cls, definition: Definition) -> "_Name":
        leaf = super().__new__(cls)
        leaf.definition = definition
        return leaf

    def __getnewargs__(self) -> tuple[Definition]:
        return (self.definition,)

    def _hashable_content(self) -> tuple[Any, ...]:
        definition = self.definition
        return definition.name, definition.description, *definition.variables, *definition.expressions

    def _sympystr(self, printer: Any) -> str:
        return self.definition.name


class Call(Function):
    """A definition, applied to `inputs`."""

    @classmethod
    def eval(cls, name: _Name, *inputs: Expr) -> Expr | None:
        if all(value.is_Number for value in inputs):
            return name.definition.at(*map(Float, inputs))
        return None

    @property
    def definition(self) -> Definition:
        return self.args[0].definition

    @property
    def inputs(self) -> tuple[Expr, ...]:
        return self.args[1:]

    def written_out(self) -> Expr:
        return self.definition.at(*self.inputs)

    def _eval_derivative(self, symbol: Symbol) -> Expr:
        return self.written_out().diff(symbol)

    def _sympystr(self, printer: Any) -> str:
        return f"{self.definition.name}({', '.join(map(printer.doprint, self.inputs))})"
