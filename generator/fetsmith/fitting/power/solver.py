"""One stage of the fit: least squares on residuals in units of their tolerance, with the priors."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import least_squares

from fetsmith.errors import SimulationError
from fetsmith.fitting.large_signal.variables import Variable
from fetsmith.network import Array
from fetsmith.symbolic import Parameter
from fetsmith.symbolic.parameter import Prior, Range

OUTLIER = 3.0  # tolerances: a larger miss counts in proportion to its size, and not to its square
LEAST_GAIN, LEAST_SHARE = 10.0, 0.12  # of χ², and of the χ² left: what a further effect must earn
INSIDE = 1e-3  # of a prior's spread

Slopes = Callable[[Sequence[str]], Array]
"""The residuals' derivatives, with a row for each of the named parameters."""
Misfit = Callable[[Mapping[str, float]], tuple[Array, Slopes]]


def variable(parameter: Parameter, prior: Prior) -> Variable:
    """The parameter within the prior's bounds. It moves by factors where those keep one sign."""
    low, high = max(prior.low, parameter.range.low), min(prior.high, parameter.range.high)
    centre = float(np.clip(parameter.default if prior.typical is None else prior.typical, low, high))
    bounded = replace(parameter, range=Range(low, high, False, False))
    return Variable(bounded, centre, prior.spread or 1.0, centre != 0 and (low >= 0 or high <= 0))


@dataclass(frozen=True, eq=False)
class Solution:
    """`jacobian` has a column for each variable, and like `residuals` ends with the priors' rows."""

    values: dict[str, float]
    variables: tuple[Variable, ...]
    cost: float  # χ²
    residuals: Array
    jacobian: Array
    weights: Array  # what the robust loss leaves of each residual's slope

    @property
    def spreads(self) -> dict[str, float]:
        """Each variable's standard deviation over its prior's: near 1 if the data do not determine it."""
        variances = np.diag(np.linalg.pinv(self.jacobian.T @ self.jacobian))
        return {v.name: float(np.sqrt(abs(x))) for v, x in zip(self.variables, variances, strict=True)}

    @property
    def at_bound(self) -> set[str]:
        return {
            v.name
            for v in self.variables
            if min(abs(v.position(self.values[v.name]) - end) for end in v.limits) < 0.01
        }

    def improves_on(
        self, other: "Solution", least_gain: float = LEAST_GAIN, share: float = LEAST_SHARE
    ) -> bool:
        """By enough to be worth its further parameters, which slow every simulation."""
        return other.cost - self.cost > max(least_gain, share * other.cost)


def solve(misfit: Misfit, values: Mapping[str, float], variables: Iterable[Variable], steps: int) -> Solution:
    """Move the variables from `values`, for at most `steps` evaluations."""
    free = tuple(variables)
    if not free:
        misses, weights = _robust(misfit(values)[0])
        return Solution(dict(values), (), float(misses @ misses), misses, np.zeros((len(misses), 0)), weights)
    low, high = np.array([v.limits for v in free]).T
    # SciPy nudges a start that is on a bound, and takes that nudge for the length of its first step.
    margin = np.minimum(INSIDE, (high - low) / 4)
    start = np.clip([v.position(values[v.name]) for v in free], low + margin, high - margin)
    size = len(misfit(values)[0]) + len(free)
    latest: list[tuple[dict[str, float], Array, Slopes]] = []

    def moved(shift: Array) -> dict[str, float]:
        return {**values, **{v.name: float(v.value(u)) for v, u in zip(free, start + shift, strict=True)}}

    def residuals_at(shift: Array) -> Array:
        try:
            raw, slopes = misfit(here := moved(shift))
        except (SimulationError, np.linalg.LinAlgError):
            return np.full(size, np.nan)  # SciPy then tries a shorter step
        residuals, factors = _robust(raw)
        latest[:] = [(here, factors, slopes)]
        return np.r_[residuals, start + shift]

    def jacobian_at(_: Array) -> Array:
        here, factors, slopes = latest[0]
        rates = np.array([v.rate(here[v.name]) for v in free])
        data = np.nan_to_num(slopes([v.name for v in free]), posinf=0, neginf=0) * rates[:, None] * factors
        return np.r_[data.T, np.eye(len(free))]

    try:
        # From a shift of zero, SciPy's first step is one prior's spread long.
        found = least_squares(
            residuals_at, 0 * start, jacobian_at, (low - start, high - start), ftol=3e-4, max_nfev=steps
        )
    except ValueError:
        raise SimulationError("the model gives no finite result at its starting values") from None
    weights = _robust(misfit(moved(found.x))[0])[1]
    return Solution(moved(found.x), free, 2 * float(found.cost), found.fun, found.jac, weights)


def with_options(
    misfit: Misfit,
    best: Solution,
    groups: Iterable[Sequence[Variable]],
    steps: int,
    share: float = LEAST_SHARE,
) -> Solution:
    """Add the group that helps most, for as long as one helps clearly."""
    left = [group for group in groups if group]
    while left:
        trials = [
            solve(misfit, best.values | {v.name: v.centre for v in group}, [*best.variables, *group], steps)
            for group in left
        ]
        chosen = int(np.argmin([trial.cost for trial in trials]))
        if not trials[chosen].improves_on(best, share=share):
            break
        left = [g for i, g in enumerate(left) if i != chosen and trials[i].improves_on(best, share=share)]
        best = trials[chosen]
    return best


def _robust(raw: Array) -> tuple[Array, Array]:
    """Residuals whose squares are the pseudo-Huber loss, and their slopes by the raw ones."""
    root = np.sqrt(1 + (raw / OUTLIER) ** 2)
    shrink = np.sqrt(2 / (1 + root))
    return raw * shrink, 1 / (root * shrink)
