"""The numbers in an expression: worked out, and rounded so that every back end reads the same ones."""

from collections.abc import Mapping

import sympy
from sympy import Expr

DIGITS = 11
"""ngspice rounds a literal to this many digits, so every back end gets the literals rounded."""


def number(value: float) -> Expr:
    """A small whole number stays exact, so that SymPy drops a factor of 0 or 1."""
    return sympy.Integer(int(value)) if value == int(value) and abs(value) < 1e6 else sympy.Float(value)


def folded(expr: Expr, known: Mapping[Expr, Expr]) -> Expr:
    """`expr` with the `known` values put in, and its constant parts as rounded numbers."""
    expr = expr.xreplace(known)
    constant = [x for x in expr.atoms(sympy.Pow, sympy.Function) if x.is_number and x.is_real]
    expr = expr.xreplace({x: sympy.Float(float(x)) for x in constant})
    rounded = {x: number(float(f"{float(x):.{DIGITS}g}")) for x in expr.atoms(sympy.Float)}
    # SymPy rebuilds all that is above a replacement, which is slow.
    return expr.xreplace({x: short for x, short in rounded.items() if x != short})
