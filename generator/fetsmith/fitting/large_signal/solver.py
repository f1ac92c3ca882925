"""A robust cost that finds each term's weight for itself, and its bounded Gauss-Newton steps.

The cost is Σ n·log(mean square) over the terms, plus the priors: -2·log of the posterior, with each term's
noise unknown. So a prior counts for little against clean data, and differences of cost read as χ².
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fetsmith.devices import Device
from fetsmith.devices.device import unmet_requirement
from fetsmith.errors import SimulationError
from fetsmith.fitting.large_signal.data import Data
from fetsmith.fitting.large_signal.response import Response
from fetsmith.fitting.large_signal.terms import Term, terms_of
from fetsmith.fitting.large_signal.variables import Variable
from fetsmith.fitting.least_squares import Settings, Step, levenberg_marquardt
from fetsmith.network import Array
from fetsmith.symbolic import Program, lower
from fetsmith.symbolic.lowering import effects_on

EXACT = 1e-6  # a relative misfit that is not worth improving
LONGEST_STEP = 1.5  # in priors' spreads


class Problem:
    """A device's model with some data."""

    def __init__(self, device: Device, data: Data) -> None:
        self.device, self.data = device, data
        self.terms = terms_of(data, gated=bool(device.model.roles.gate))


@dataclass(frozen=True)
class Loss:
    """Cauchy's loss for each term: its width, and how many independent points the term counts for."""

    widths: tuple[float, ...]
    counts: tuple[float, ...]


class Trial:
    """Values for all parameters, of which the `variables` may move. Raises if they make no device."""

    def __init__(
        self,
        problem: Problem,
        values: Mapping[str, float],
        variables: Sequence[Variable],
        start: Array | None = None,
    ) -> None:
        self.problem, self.values, self.variables = problem, dict(values), tuple(variables)
        model = problem.device.model
        if fault := unmet_requirement(model, self.values):
            raise SimulationError(fault)
        self.response = Response(_program(problem, values, variables), self.values, problem.data, start)
        self.residuals = [term.residuals(self.response.values) for term in problem.terms]
        if not all(np.isfinite(r).all() for r in self.residuals):
            raise SimulationError(f"{model.name} gives no finite result at some of the measured biases")
        self.position = np.array([v.position(self.values[v.name]) for v in variables])

    @cached_property
    def loss(self) -> Loss:
        """The loss that suits these residuals."""
        widths, counts = [], []
        for term, r in zip(self.problem.terms, self.residuals, strict=True):
            usual = float(np.quantile(np.abs(r), 0.85)) + term.least_scatter
            widths.append(term.tolerance * usual + (1.0 if term.scatter else EXACT))
            clipped = np.clip(r, -widths[-1], widths[-1])
            # Neighbours that miss alike are not independent.
            correlation = max(clipped[1:] @ clipped[:-1] / (clipped @ clipped + EXACT**2), 0.0)
            independent = len(r) * (1 - correlation) / (1 + correlation)
            counts.append(term.share * max(independent, min(len(r), term.independent)))
        return Loss(tuple(widths), tuple(counts))

    def misfit(self, loss: Loss) -> float:
        """The cost without the priors."""
        terms = zip(self.problem.terms, self.residuals, loss.widths, loss.counts, strict=True)
        return sum(_misfit(*each) for each in terms)

    def cost(self, loss: Loss) -> float:
        return self.misfit(loss) + float(self.position @ self.position)

    @cached_property
    def weights(self) -> Array:
        """Near here, the misfit changes as the sum of the squares of these times the residuals."""
        terms = zip(self.problem.terms, self.residuals, self.loss.widths, self.loss.counts, strict=True)
        return np.concatenate([_weights(*each) for each in terms])

    @cached_property
    def jacobian(self) -> Array:
        """Of the weighted residuals, with a row for each variable."""
        if not self.variables:
            return np.zeros((0, len(self.weights)))
        rows = [term.slopes(self.response.values, self._slopes) for term in self.problem.terms]
        return (
            np.nan_to_num(np.concatenate(rows, axis=-1), posinf=0, neginf=0)
            * self.weights
            * self.rates[:, None]
        )

    @cached_property
    def rates(self) -> Array:
        return np.array([v.rate(self.values[v.name]) for v in self.variables])

    @cached_property
    def curvature(self) -> Array:
        """Half the cost's, after Gauss and Newton."""
        data = self.jacobian @ self.jacobian.T
        return data + np.diag(1 + 1e-14 * np.diag(data))  # the last survives rounding

    @cached_property
    def covariance(self) -> Array:
        """Of the position."""
        return np.linalg.inv(self.curvature)

    @property
    def spreads(self) -> Array:
        """Each variable's standard deviation over its prior's: near 1 if the data do not determine it."""
        return np.sqrt(np.abs(np.diag(self.covariance)))

    def changed(self, values: Mapping[str, float], variables: Sequence[Variable] | None = None) -> "Trial":
        """With other values, and perhaps other variables."""
        values, variables = {**self.values, **values}, self.variables if variables is None else variables
        with suppress(SimulationError):
            start = self.response.state_for(_program(self.problem, values, variables))
            return Trial(self.problem, values, variables, start)
        return Trial(self.problem, values, variables)

    def moved(self, position: Array) -> "Trial":
        values = self.values | {v.name: v.value(u) for v, u in zip(self.variables, position, strict=True)}
        shift = np.tensordot((position - self.position) * self.rates, self._slopes["x"], 1)
        return Trial(self.problem, values, self.variables, self.response.x + np.nan_to_num(shift))

    @cached_property
    def _slopes(self) -> dict[str, Array]:
        return self.response.slopes([v.name for v in self.variables])


def minimise(trial: Trial, steps: int, tolerance: float = 0.3) -> Trial:
    """Go downhill until two steps running gain less than `tolerance`."""
    if not trial.variables:
        return trial
    return levenberg_marquardt(trial, _Linearised, Settings(steps, tolerance))


class _Linearised:
    """The step from one trial, for any damping. A variable that presses against a bound stays there."""

    def __init__(self, trial: Trial) -> None:
        self._trial, here = trial, trial.position
        self._low, self._high = np.array([v.limits for v in trial.variables]).T
        self._residuals = np.concatenate(trial.residuals)
        self._gradient = trial.jacobian @ (trial.weights * self._residuals) + here
        pressed = np.where(self._gradient > 0, here - self._low, self._high - here) < 1e-9
        self._free = np.flatnonzero(~pressed)
        self._scales, self._axes = np.linalg.eigh(trial.curvature[np.ix_(self._free, self._free)])

    def __call__(self, damping: float) -> Step[Trial]:
        """The damping is raised until the step is short enough.

        Parameters that trade against each other make narrow, curved valleys. A step that leaves the valley
        gets a second-order correction, from the part of the residuals' change that is not linear.
        """
        while np.abs(self._against(self._gradient, damping)).max() > LONGEST_STEP:
            damping = 2 * damping + 0.01
        trial, cost = self._trial, self._trial.cost(self._trial.loss)
        straight = step = self._against(self._gradient, damping)
        predicted = -step @ (2 * self._gradient + trial.curvature @ step)
        best, gain = trial, -np.inf
        with suppress(SimulationError, np.linalg.LinAlgError):
            for _ in range(3):
                moved = trial.moved(np.clip(trial.position + step, self._low, self._high))
                if (gained := cost - moved.cost(trial.loss)) <= gain:
                    break
                best, gain = moved, gained
                if gain > Settings.good_share * predicted or predicted < 0.1:
                    break
                change = trial.weights * (np.concatenate(moved.residuals) - self._residuals)
                nonlinear = change - (moved.position - trial.position) @ trial.jacobian
                step = straight + self._against(trial.jacobian @ nonlinear, damping)
                if np.abs(step).max() > 2 * LONGEST_STEP:
                    break
        return Step(best, gain, damping, predicted)

    def _against(self, gradient: Array, damping: float) -> Array:
        step = np.zeros(len(gradient))
        step[self._free] = -self._axes @ (
            gradient[self._free] @ self._axes / (np.abs(self._scales) + damping)
        )
        return step


def _program(problem: Problem, values: Mapping[str, float], variables: Sequence[Variable]) -> Program:
    model = problem.device.model
    return lower(model, effects_on(model, values) | {v.parameter.effect for v in variables} - {""})


def _misfit(term: Term, residuals: Array, width: float, count: float) -> float:
    if term.scatter:
        return len(residuals) * _mean_square(term, residuals, width) / term.scatter**2
    return count * float(np.log(_mean_square(term, residuals, width)))


def _weights(term: Term, residuals: Array, width: float, count: float) -> Array:
    variance = term.scatter**2 or len(residuals) * _mean_square(term, residuals, width) / count
    return (variance * (1 + (residuals / width) ** 2)) ** -0.5


def _mean_square(term: Term, residuals: Array, width: float) -> float:
    return width**2 * float(np.log1p((residuals / width) ** 2).mean()) + term.least_scatter**2 + EXACT**2
