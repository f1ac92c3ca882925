"""How a model tells the data-sheet fit which of its parameters answer to which curves.

The fit knows no parameter by name. It reads a few figures off the curves, and asks the model for a `Recipe`.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from weakref import WeakKeyDictionary

from fetsmith.symbolic import Model
from fetsmith.symbolic.parameter import Prior

Priors = Mapping[str, Prior]
"""Parameters with their starts and bounds. `spread` is of the logarithm where the bounds keep one sign."""


@dataclass(frozen=True)
class Outline:
    """A transistor's size, as read off its data sheet. All values are rough, and SI."""

    width: float | None  # if the device file states it
    stated: Collection[str]  # the parameters that the device file moves from their defaults
    rating: float
    ron: float
    threshold: float
    drive: float  # the highest gate voltage of the curves
    reach: float  # their highest drain voltage
    capacitances: Mapping[str, float]  # ciss, coss and crss near the rating: those that the data have


@dataclass(frozen=True)
class Steps:
    """Steps of one kind in the capacitances against Vds, of which a fit takes as many as the data show."""

    slots: Sequence[tuple[str, str, str]]  # the names of each one's height, position and width
    direction: int  # a step's position is this times its Vds
    per_farad: float  # the height of a step of 1 F
    narrowest: float  # V
    either_sign: bool = False  # else a negative step is tried only where a curve is seen to rise


@dataclass(frozen=True)
class Recipe:
    """Each `optional` group is switched on only if it makes the fit clearly better."""

    width: float
    held: Mapping[str, float]
    currents: Priors
    other_starts: Sequence[Mapping[str, float]]
    optional_currents: Sequence[Priors]
    far_currents: Sequence[Priors]  # optional too, but tried last: they act most beyond the curves
    usual_currents: Sequence[Collection[str]]  # among `currents`: each is dropped if the fit can do without
    gate_current: Priors
    charges: Priors
    optional_charges: Sequence[Priors]
    usual_steps: Sequence[Collection[str]]  # among `charges`: each is dropped if the curves do not show it
    steps: Sequence[Steps]
    gate_resistance: str
    usual_gate_resistance: float  # Ω, for a data sheet that states none
    thermal: Callable[[Sequence[float], Sequence[float]], Mapping[str, float]]  # from a Foster network's R, τ
    most_thermal_stages: int


RECIPES: WeakKeyDictionary[Model, Callable[[Outline], Recipe]] = WeakKeyDictionary()
"""The models that can be fitted to a data sheet."""
