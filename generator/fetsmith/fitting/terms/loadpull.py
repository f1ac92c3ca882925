"""Refining a card with measured power sweeps or load-pull points.

Such data show the knee and the full current, which S-parameters at a few biases cannot. They are too few to
fit a card alone, so each parameter is pulled towards its present value, and the card is held to what it gave
for the S-parameters and the curves that it was fitted to.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np

from fetsmith import network
from fetsmith.analyses.loadpull import Comparison, compare_loadpull
from fetsmith.analyses.loadpull.analysis import CHART_ORDER
from fetsmith.analyses.loadpull.bench import gate_voltage
from fetsmith.analyses.loadpull.chart import Progress
from fetsmith.backends.numpy.reference import Array
from fetsmith.devices import Device, DeviceLike, as_device
from fetsmith.devices.record import FitRecord
from fetsmith.errors import FetsmithError, unknown
from fetsmith.fitting.core import policy
from fetsmith.fitting.core.solver import Differenced, Problem, Tolerances, Trial, minimise
from fetsmith.fitting.core.variables import Variable
from fetsmith.symbolic.technology import Prior, Technology

_DIFFERENCE = 0.06  # in a logarithm: well above what the steps of a power sweep leave as noise
_ITERATIONS = 6


@dataclass(frozen=True)
class Refinement:
    """The comparisons `before` and `after`. The refined card is `after.device`.

    `changes` has each free parameter's old and new value. `drift` has the rms change, as a share, in what the
    card gives for the kinds of data that it was fitted to.
    """

    before: Comparison
    after: Comparison
    changes: Mapping[str, tuple[float, float]]
    drift: Mapping[str, float]


def refine_loadpull(
    device: DeviceLike,
    measured: str | Path,
    *,
    free: Sequence[str] = (),
    progress: Progress | None = None,
    **conditions: Any,
) -> Refinement:
    """Move a few parameters so that the card meets a table of large-signal measurements.

    `free` names them, in place of those that set the knee, the full current and the input's loss. The other
    arguments are those of `compare_loadpull`.
    """
    device = as_device(device)
    variables = _variables(device, free)
    before = compare_loadpull(device, measured, **conditions)
    if before.points[0]._is_tuned and device.record and not free:  # too rough to move what the table has set
        variables = [v for v in variables if v.name not in device.record.fitted] or variables
    names = [variable.name for variable in variables]
    if not any(point.predicted for point in before.points):
        raise FetsmithError(f"{measured}: no row can be simulated; the first {before.points[0].fault}")
    fitted_data = _fitted_data(device, before)
    known, runs = fitted_data(device), iter(range(1, 10**6))
    quick: dict[str, Any] = conditions | {
        "order": conditions.get("order") or max(CHART_ORDER, *_harmonics(before))
    }
    quick["load"] = {point.place: point.load for point in before.points}  # a tuned one is not sought again

    def card(values: Mapping[str, float]) -> Device:
        return device.with_values({name: float(f"{values[name]:.{policy.DIGITS}g}") for name in names})

    def misses(values: Mapping[str, float]) -> Array:
        trial = card(values)
        drifts = [part / policy.LOAD_PULL_DRIFT for part in _drifts(fitted_data(trial), known).values()]
        if progress:
            progress(run := next(runs), max(run, _ITERATIONS * (len(names) + 1)))
        return np.concatenate([_misses(compare_loadpull(trial, measured, **quick)), *drifts])

    problem = Problem(device, [Differenced(misses, Tolerances(), _DIFFERENCE / policy.LOAD_PULL_SPREAD)])
    start = Trial(problem, device.values | {v.name: v.centre for v in variables}, variables)
    best = minimise(start, _ITERATIONS, 0.5, share=0.03)
    is_shown = (start.spreads < policy.UNDETERMINED) | (np.abs(best.position) > 1)
    refined = _recorded(card(best.values), device.record, list(compress(names, is_shown)))
    return Refinement(
        before,
        compare_loadpull(refined, measured, **conditions),
        {name: (device.values[name], refined.values[name]) for name in names},
        {kind: float(np.linalg.norm(part)) for kind, part in _drifts(fitted_data(refined), known).items()},
    )


def _harmonics(comparison: Comparison) -> list[int]:
    bench = comparison.points[0].bench
    return [1, *bench.load_harmonics, *bench.source_harmonics]


def _variables(device: Device, free: Sequence[str]) -> list[Variable]:
    """Each stays within its range, its technology's, and a factor of 20 either way."""
    parameters, values, technology = (
        device.model.parameters,
        device.values,
        device.model.technology or Technology(""),
    )
    usual = [name for name in technology.load_pull if values.get(name) or name == technology.load_pull[-1]]
    if not (free or usual):
        raise FetsmithError(f"name the parameters of {device.model.name} to refine, with --free")
    variables = []
    for name in free or usual:
        if name not in parameters:
            raise FetsmithError(f"--free: {unknown('parameter', name, parameters)}")
        start, prior = (
            values[name] or parameters[name].typical or 0.0,
            technology.priors.get(name, Prior(None)),
        )
        if parameters[name].integer or start == 0 or start not in parameters[name].range:
            raise FetsmithError(
                f"--free: {name} is refined by a factor, so it needs a value other than 0 to start from"
            )
        low, high = np.clip(sorted([start / 20, start * 20]), min(prior.low, start), max(prior.high, start))
        variables.append(
            Variable.declared(parameters[name], Prior(start, low, high, spread=policy.LOAD_PULL_SPREAD))
        )
    return variables


def _misses(comparison: Comparison) -> Array:
    """Each measured figure's error, over its uncertainty."""
    return np.array(
        [
            point.errors[name]
            / policy.LOAD_PULL_TOLERANCES.get(name, policy.LOAD_PULL_CURRENT * abs(value) + 1e-6)
            if point.predicted
            else policy.NO_RESULT
            for point in comparison.points
            for name, value in point.measured.items()
        ]
    )


def _fitted_data(device: Device, comparison: Comparison) -> Callable[[Device], dict[str, Array]]:
    """What a card gives for the data in this one's record: S at the first measured bias, and its curves."""
    record, bench, roles = device.record or FitRecord(), comparison.points[0].bench, device.program.roles
    spans = {name: np.linspace(low, high, 9) for name, (low, high) in record.ranges.items()}

    def data(card: Device) -> dict[str, Array]:
        reference, found = card.reference(bench.temp), {}
        if "s" in record.quantities and "freq" in spans:
            vgs = gate_voltage(card, bench.vds, bench.idq, bench.temp) if bench.idq > 1e-4 else bench.vgs
            point = reference.solve(roles.bias(vgs, bench.vds))
            found["S-parameters"] = network.y_to_s(point.ports(point.admittance(spans["freq"]))).reshape(
                -1, 4
            )
        if "id" in record.quantities and {"vgs", "vds"} <= spans.keys():
            point = reference.solve(roles.bias(spans["vgs"][:, None], spans["vds"]))
            found["drain currents"] = point.currents[roles.drain].reshape(-1, 1)
        return found

    return data


def _drifts(now: Mapping[str, Array], known: Mapping[str, Array]) -> dict[str, Array]:
    """Real vectors, whose lengths are the rms changes as a share of each column's rms value."""
    shares = {
        kind: ((now[kind] - was) / (np.linalg.norm(was, axis=0) + 1e-30) / was.shape[1] ** 0.5).ravel()
        for kind, was in known.items()
    }
    return {kind: np.r_[share.real, share.imag] for kind, share in shares.items()}


def _recorded(card: Device, record: FitRecord | None, names: Sequence[str]) -> Device:
    """`names` are the parameters that the rows have set. Any other stays as fitted or assumed as it was."""
    record = (record or FitRecord()).without(names)
    quantities = tuple(dict.fromkeys([*record.quantities, "load-pull"]))
    return replace(card, record=replace(record, quantities=quantities, fitted=(*record.fitted, *names)))
