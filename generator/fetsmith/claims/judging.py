"""A paper's claims, and how they are judged."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from decimal import Decimal
from enum import StrEnum
from functools import cache
from inspect import signature
from typing import Any, SupportsFloat

import numpy as np
import sympy
from numpy.typing import ArrayLike

ABOUT = 0.15  # the relative slack of a value that a paper gives as "about" or "nearly"
STRAIGHT = 0.05  # how far, as a share of its span, a curve that a paper calls linear may leave its chord
PER_CM2 = 1e-4  # from m⁻² to cm⁻²


class Verdict(StrEnum):
    REPRODUCED = "reproduced"
    NOT_REPRODUCED = "not reproduced"
    INFERRED = "input inferred"  # it agrees, but something that the paper omits was chosen to make it agree


@dataclass(frozen=True)
class Claim:
    """A number or a trend, as stated and as we find it. All text is plain."""

    what: str
    stated: str
    ours: str
    verdict: Verdict
    cross_check: bool = False  # `stated` comes from a separate implementation, not from the paper


@dataclass(frozen=True)
class Paper:
    """One paper's own claims, followed by our cross-checks of its equations."""

    title: str
    citation: str
    claims: list[Claim]


def trend(what: str, stated: str, ours: str, holds: bool | np.bool_, *, inferred: bool = False) -> Claim:
    """A claim that `holds` or does not. `inferred` says that an input was chosen to make it hold."""
    agreed = Verdict.INFERRED if inferred else Verdict.REPRODUCED
    return Claim(what, stated, ours, agreed if holds else Verdict.NOT_REPRODUCED)


def number(
    what: str, stated: str, ours: SupportsFloat, unit: str = "", *, slack: float = 0, inferred: bool = False
) -> Claim:
    """Ours must round to the `stated` digits, give or take a relative `slack`. We show one digit more."""
    digits, value = Decimal(stated).as_tuple(), float(ours)
    tolerance = 10.0 ** int(digits.exponent) / 2 + slack * abs(float(stated))
    shown = f"{value:#.{max(len(digits.digits) + 1, 3)}g}".replace("e+", "e").replace("e-0", "e-")
    holds = abs(value - float(stated)) <= tolerance
    return trend(what, f"{stated} {unit}".strip(), f"{shown} {unit}".strip(), holds, inferred=inferred)


def about(what: str, stated: float, ours: float, unit: str, *, inferred: bool = False) -> Claim:
    """A number that the paper gives only roughly."""
    holds = abs(ours / stated - 1) <= ABOUT
    texts = (f"about {stated:g} {unit}", f"{ours:.3g} {unit}")
    return trend(what, texts[0].replace("e+", "e"), texts[1].replace("e+", "e"), holds, inferred=inferred)


def cross_check(what: str, stated: str, ours: SupportsFloat, unit: str = "") -> Claim:
    """A number from a separate implementation of the equations. It tests our code, not the paper."""
    return replace(number(what, stated, ours, unit), cross_check=True)


def linear(what: str, curve: ArrayLike, *, rising: bool) -> Claim:
    """A curve, sampled evenly, that the paper says rises or falls linearly."""
    values, words = np.asarray(curve), {True: "rises", False: "falls"}
    bend = np.abs(values - np.linspace(values[0], values[-1], len(values))).max() / np.ptp(values)
    rises = bool(values[-1] > values[0])
    ours = f"{words[rises]}, within {bend:.1%} of a line"
    return trend(what, f"{words[rising]} linearly", ours, rises == rising and bend <= STRAIGHT)


def falls(curve: ArrayLike) -> bool:
    """Whether each point is below the one before."""
    return bool((np.diff(curve) < 0).all())


def numeric(equation: Callable[..., Any]) -> Callable[..., Any]:
    """Makes a function of SymPy values take arrays. It is compiled on first use."""

    @cache
    def compiled() -> Callable[..., Any]:
        symbols = sympy.symbols(list(signature(equation).parameters))
        return sympy.lambdify(symbols, equation(*symbols), "numpy", cse=True)

    return lambda *arrays: compiled()(*(np.asarray(array, float) for array in arrays))
