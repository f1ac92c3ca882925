"""Starting values: coarse scans for what a descent would not find, such as a threshold that is volts away."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from fetsmith.errors import SimulationError
from fetsmith.fitting.core.data import Data
from fetsmith.fitting.core.solver import Trial
from fetsmith.fitting.core.variables import Variable

UNSEEN = 1e-3  # the weighted residuals' change over a prior's spread, below which it is rounding


def joined(trial: Trial, newcomers: Sequence[Variable]) -> Trial:
    """With those of `newcomers` that act on these data, each at its centre."""
    if not newcomers:
        return trial
    tried = trial.adding(newcomers)
    reach = np.linalg.norm(tried.jacobian, axis=1)[len(trial.variables) :]
    unit = np.linalg.norm(tried.weights * np.concatenate(tried.residuals))
    seen = []
    for variable, size in zip(newcomers, reach, strict=True):
        if variable.centre == 0 and size > 0 and variable.parameter.unit != "V" and not variable.is_declared:
            # Nothing says how large it may be, so let it be as large as could mend the present misfit.
            seen.append(variable.moved(0.0, variable.spread * unit / size))
        elif size > UNSEEN:
            seen.append(variable)
    return trial.adding(seen)


def aligned(trial: Trial, variables: Sequence[Variable]) -> Trial:
    """With the one change among `variables` that best matches the curves' shape, whatever their size."""
    best, least = trial, _shape_error(trial)
    for variable in sorted(variables, key=lambda v: v.parameter.unit != "V"):
        margin = 0.7  # a later parameter must be clearly better
        for value in _scan(variable, trial.problem.data):
            with suppress(SimulationError):
                tried = recentred(trial, variable, value)
                if (error := _shape_error(tried)) < margin * least:
                    best, least, margin = tried, error, 1.0
    return best


def recentred(trial: Trial, variable: Variable, value: float) -> Trial:
    moved = replace(variable, centre=value)
    if variable.parameter.unit == "V" and not variable.logarithmic:
        moved = replace(moved, spread=max(variable.spread, abs(value) / 2))
    others = [v for v in trial.variables if v.name != variable.name]
    return trial.changed({variable.name: value}, [*others, moved])


def _scan(variable: Variable, data: Data) -> Iterator[float]:
    parameter, low, high = variable.parameter, data.vgs.min(), data.vgs.max()
    voltages = np.linspace(low - (high - low) / 2 - 1, high, 19)
    values = np.array([variable.value(u) for u in (-2, -1, -0.5, 0.5, 1, 2)])
    if parameter.unit == "V":
        values = np.abs(voltages) if variable.logarithmic else voltages
    elif parameter.fit == "never" and not (parameter.unit or variable.logarithmic):
        values = np.r_[values, voltages]  # a Verilog-A module need not say that its threshold is a voltage
    return (float(value) for value in values if value and value in variable.parameter.range)


def _shape_error(trial: Trial) -> float:
    """1 less the squared cosine between model and measurement, summed over the quantities."""
    error, data = 0.0, trial.problem.data
    for name, measured in (data.values | ({"s": data.s} if data.s.size else {})).items():
        present = np.isfinite(measured)
        model, measured = trial.response.values[name][present], measured[present]
        if name != "s":  # the root gives the small values a say, and stray large ones less
            model, measured = (np.sign(v) * np.abs(v) ** 0.5 for v in (model, measured))
        cosine = np.vdot(model, measured).real / (np.linalg.norm(model) * np.linalg.norm(measured) + 1e-300)
        if name == "id" and np.linalg.norm(model) < 1e-4 * np.linalg.norm(measured):
            cosine = 0.0  # far below threshold the shape is right, but no descent would see the current
        error += (1 - max(cosine, 0) ** 2) * (0.01 if name == "ig" else 1.0)
    return error
