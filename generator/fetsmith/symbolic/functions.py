"""The functions that a model may use beside SymPy's own, and the check that it uses no others."""

from numbers import Integral, Real
from typing import TypeAlias

import sympy
from sympy import Basic, Expr, S
from sympy.core.relational import Relational
from sympy.logic.boolalg import BooleanAtom, BooleanFunction

from fetsmith.errors import FetsmithError
from fetsmith.symbolic.calls import Call
from fetsmith.symbolic.primitives import Larger as Larger
from fetsmith.symbolic.primitives import Piece as Piece
from fetsmith.symbolic.primitives import Ramp as Ramp
from fetsmith.symbolic.primitives import Shortcut
from fetsmith.symbolic.primitives import Slope as Slope
from fetsmith.symbolic.primitives import Smaller as Smaller
from fetsmith.symbolic.primitives import Where as Where
from fetsmith.symbolic.special import ERF, LIMITED_EXP, SOFTPLUS

Value: TypeAlias = Expr | float

RAMP_TAIL = 38  # in widths
ELEMENTARY = (sympy.exp, sympy.log, sympy.tanh, sympy.asinh, sympy.atan, sympy.Abs)
_STRUCTURAL = (sympy.Add, sympy.Mul, sympy.Pow, Ramp, Where, Larger, Smaller, Slope)
_CONDITIONS = (Relational, BooleanFunction, BooleanAtom)


def ramp(x: Value, width: Value) -> Expr:
    """A smooth max(x, 0), which is always positive: width·asinh(exp(x/width)/2).

    Its tail is width·exp(x/width)/2, half that of `softplus`. It is the cheaper of the two.
    """
    width = expression(width, "ramp")
    return width * Ramp(expression(x, "ramp") / width)


def short_ramp(x: Expr, width: Value) -> Expr:
    """`ramp`, for a sum in which a tail of 1e-17 widths is lost anyway. Verilog-A then skips it."""
    return Shortcut(-RAMP_TAIL * width - x, 0, ramp(x, width))


def softplus(x: Value, width: Value = 1) -> Expr:
    """width·ln(1 + exp(x/width)), with no overflow for a large x and no loss of digits for a negative one."""
    width = expression(width, "softplus")
    return width * SOFTPLUS(expression(x, "softplus") / width)


def limexp(x: Value, limit: Value = 80) -> Expr:
    """exp(x) up to x = `limit`, and its tangent beyond, so that it cannot overflow."""
    return LIMITED_EXP(expression(x, "limexp"), expression(limit, "limexp"))


def maximum(a: Value, b: Value) -> Expr:
    """The larger of two values. It has a corner, so keep that out of the bias range or flatten it."""
    return Larger(expression(a, "maximum"), expression(b, "maximum"))


def minimum(a: Value, b: Value) -> Expr:
    """The smaller of two values. It has a corner, as `maximum` has."""
    return Smaller(expression(a, "minimum"), expression(b, "minimum"))


def where(test: Value, positive: Value, otherwise: Value) -> Expr:
    """One value if `test` > 0, else the other. Both must be finite: a subcircuit evaluates both.

    `test` can also be a comparison, such as `v > 0`. Each value then need only be finite where it is chosen.
    """
    positive, otherwise = expression(positive, "where"), expression(otherwise, "where")
    if isinstance(test, _CONDITIONS):
        return _chosen(test, positive, otherwise, "where")
    return Where(expression(test, "where"), positive, otherwise)


def expression(value: object, place: str) -> Expr:
    """A Python or NumPy number, or a SymPy expression, as the last of these."""
    if isinstance(value, Expr):
        return value
    if isinstance(value, _CONDITIONS):
        raise FetsmithError(f"{place}: the comparison {value} is no value; use it in where() or Piecewise")
    if getattr(value, "shape", None) == ():
        value = value.item()  # type: ignore[attr-defined]
    if isinstance(value, Real):
        return sympy.Integer(int(value)) if isinstance(value, Integral) else sympy.sympify(value)
    raise FetsmithError(f"{place}: {value!r} is neither a number nor a SymPy expression")


def supported(value: Value, place: str) -> Expr:
    """`value` in the functions that every back end has, or an error that names the one they lack."""
    expr = expression(value, place)
    if isinstance(expr, sympy.Symbol):
        return expr
    if expr.is_Atom and expr.is_number:
        if not expr.is_real:
            raise FetsmithError(f"{place}: {expr} is not a finite real number")
        return expr if expr.is_Number else sympy.Float(float(expr))
    if isinstance(expr, Call):
        return expr.definition(*(supported(value, place) for value in expr.inputs))
    if (restated := _restated(expr, place)) is not None:
        return supported(restated, place)
    if not isinstance(expr, (*ELEMENTARY, *_STRUCTURAL)):
        raise FetsmithError(
            f"{place}: the function {type(expr).__name__} is not supported; use powers, sqrt, exp, log, "
            "sinh, cosh, tanh, asinh, atan, erf, Abs, Max, Min, Piecewise, ramp, softplus, limexp and where"
        )
    args = tuple(supported(arg, place) for arg in expr.args)
    return expr if args == expr.args else expr.func(*args)


def _restated(expr: Expr, place: str) -> Expr | None:
    """One of SymPy's functions in terms of ours, if it needs that."""
    if isinstance(expr, sympy.Piecewise):
        *pieces, (result, last_condition) = expr.args
        if last_condition != S.true:
            raise FetsmithError(f"{place}: the last piece of a Piecewise needs the condition True")
        for value, condition in reversed(pieces):
            result = _chosen(condition, value, result, place)
        return result
    if isinstance(expr, sympy.Max | sympy.Min):
        result, *rest = expr.args
        for value in rest:
            result = (Larger if isinstance(expr, sympy.Max) else Smaller)(result, value)
        return result
    if not isinstance(expr, sympy.Function):
        return None
    x = expr.args[0]
    if isinstance(expr, sympy.sinh | sympy.cosh):
        return (sympy.exp(x) + (1 if isinstance(expr, sympy.cosh) else -1) * sympy.exp(-x)) / 2
    if isinstance(expr, sympy.erf):
        return ERF(supported(x, place))
    if isinstance(expr, sympy.sign):
        return Where(x, 1, Where(-x, -1, 0))
    if isinstance(expr, sympy.Heaviside):
        return Where(x, 1, Where(-x, 0, expr.args[1]))
    if isinstance(expr, sympy.log):
        return _logarithm(x)
    return None


def _logarithm(x: Expr) -> Expr | None:
    """ln(1 + exp(u)) and ln(cosh(u)), which overflow as they are written."""
    if isinstance(x, sympy.cosh):
        return SOFTPLUS(2 * x.args[0]) - x.args[0] - sympy.log(2.0)
    constant, rest = x.as_coeff_Add()
    factor, rest = rest.as_coeff_Mul()
    # SymPy turns exp(u + 0.5) into 1.65*exp(u), and exp(u)*exp(v) stays a product.
    if (
        float(constant) == 1
        and factor > 0
        and all(isinstance(f, sympy.exp) for f in sympy.Mul.make_args(rest))
    ):
        return SOFTPLUS(sympy.Add(sympy.log(factor), *(f.args[0] for f in sympy.Mul.make_args(rest))))
    return None


def _chosen(condition: Basic, value: Expr, otherwise: Expr, place: str) -> Expr:
    """`value` where the condition holds, as nested tests of a sign."""
    if isinstance(condition, BooleanAtom):
        return value if condition else otherwise
    if isinstance(condition, sympy.And | sympy.Or):
        first, *rest = condition.args
        by_the_rest = _chosen(condition.func(*rest), value, otherwise, place)
        arms = (by_the_rest, otherwise) if isinstance(condition, sympy.And) else (value, by_the_rest)
        return _chosen(first, *arms, place)
    if isinstance(condition, sympy.Not):
        return _chosen(condition.args[0], otherwise, value, place)
    if isinstance(condition, BooleanFunction):
        return _chosen(condition.to_nnf(), value, otherwise, place)
    if not isinstance(condition, Relational):
        raise FetsmithError(f"{place}: {condition} is no comparison; write one such as {condition} > 0")
    excess = condition.lhs - condition.rhs
    test = {">": excess, "<=": excess, "<": -excess, ">=": -excess}.get(condition.rel_op, sympy.Abs(excess))
    is_strict = condition.rel_op in (">", "<", "!=")
    return Piece(test, value, otherwise) if is_strict else Piece(test, otherwise, value)
