"""Functions that Verilog-A and SPICE lack, stated in those that they have."""

import math

from sympy import Float, Symbol, asinh, exp, sqrt, tanh

from fetsmith.symbolic.calls import Definition, Step
from fetsmith.symbolic.primitives import Larger, Smaller

_X, _Y, _LIMIT = Symbol("x"), Symbol("y"), Symbol("x_limit")

_LINEAR_FROM = 36.0437  # where 1 + exp(x) rounds to exp(x)

SOFTPLUS = Definition(
    "softplus",
    "ln(1 + exp(x)), in a form that does not overflow and keeps its digits where exp(x) is tiny.",
    (_X,),
    (Step(_Y, exp(Smaller(_X, _LINEAR_FROM))),),
    2 * asinh(_Y / (2 * sqrt(1 + _Y))) + Larger(_X - _LINEAR_FROM, 0),
)

LIMITED_EXP = Definition(
    "limited_exp",
    "exp(x) up to x_limit, and its tangent beyond.",
    (_X, _LIMIT),
    (Step(_Y, Smaller(_X, _LIMIT)),),
    exp(_Y) * (1 + _X - _Y),
)

# atanh(erf(x))/x as a polynomial in x²/(x² + 10): a minimax fit of ours, weighted by the error in erf.
_ERF_TERMS = (
    2 / math.sqrt(math.pi), 1.027726037, 1.0068056176, 0.3958243457, -0.16192006248, 0.35878245511,
    1.3104755356, 2.470380214, -5.4688948151, 2.8604384204, 1.9002181869,
)  # fmt: skip


def _error_function() -> Definition:
    polynomial = Float(_ERF_TERMS[-1])
    for term in _ERF_TERMS[-2::-1]:
        polynomial = Float(f"{term:.11g}") + _Y * polynomial
    share = Step(_Y, _X**2 / (_X**2 + 10), within=(0, 1))
    return Definition("erf", "The error function, to within 1e-10.", (_X,), (share,), tanh(_X * polynomial))


ERF = _error_function()
