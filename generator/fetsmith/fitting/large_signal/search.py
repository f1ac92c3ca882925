"""The stages of a fit: currents, then charges, then everything; on thinned data, and at last on all."""

import logging
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from fetsmith.devices import Device
from fetsmith.errors import SimulationError
from fetsmith.fitting.audit import off_state_limits
from fetsmith.fitting.large_signal.capacitance_start import capacitance_start
from fetsmith.fitting.large_signal.data import Data
from fetsmith.fitting.large_signal.plan import Plan
from fetsmith.fitting.large_signal.selection import (
    effects_in,
    extended,
    is_better,
    pruned,
    substituted,
    without_idle,
)
from fetsmith.fitting.large_signal.solver import Problem, Trial, minimise
from fetsmith.fitting.large_signal.start import aligned, joined
from fetsmith.fitting.large_signal.terms import FEW_READINGS
from fetsmith.fitting.large_signal.variables import Variable

log = logging.getLogger(__name__)

STAGES = 6
MOST_ADDITIONS = 3
CLOSE_ENOUGH = 2e-4  # a relative miss that no further effect need improve
DEAREST_SANITY = 1.5  # the factor by which the misses may grow, for a card that turns off beyond its data


def search(device: Device, data: Data, plan: Plan, advance: Callable[[], None]) -> Trial:
    """The best values and effects for these data. `advance` is called `STAGES` times."""

    def done(stage: str, trial: Trial) -> None:
        effects = ", ".join(effects_in(trial, plan.optional)) or "none"
        log.info("%s: %d free parameters; effects chosen: %s", stage, len(trial.variables), effects)
        advance()

    thin = data.thinned(points=500, sweeps=24, frequencies=_frequencies(data, 100, 7))
    currents = thin.currents()
    has_charges = len(thin.two_ports) > 0 or len(thin.values) > len(currents.values)
    staged = has_charges and len(currents.having("id")) >= FEW_READINGS
    trial = _plain_fit(Problem(device, currents if staged else thin), plan)
    done("plain model", trial)
    if not staged:
        trial = capacitance_start(trial, plan)
    trial = _enriched(trial, plan, dispersion=not staged)
    done("effects", trial)
    if staged:
        trial = _with_charges(Trial(Problem(device, thin), trial.values, trial.variables), plan)
    done("charges", trial)
    trial = substituted(trial, plan.optional)
    for _ in range(MOST_ADDITIONS):
        if _is_exact(trial) or (richer := extended(trial, plan.optional)) is trial:
            break
        trial = richer
    done("further effects", trial)
    trial = _turned_off(minimise(trial, 60, 0.1), plan)
    for _ in range(2):  # an effect whose strength goes leaves its other parameters with nothing to do
        trial = without_idle(trial, plan.asked)
    done("off state", trial)
    data = data.thinned(len(data), len(data), _frequencies(data, 600, 10))
    trial = _with_asked(
        Trial(Problem(device, _with_limits_of(trial, data)), trial.values, trial.variables), plan
    )
    trial = minimise(trial, 20, 1.0)
    done("all points", trial)
    return trial


def _frequencies(data: Data, in_all: int, least: int) -> int:
    """For each sweep, so that all have about this many together."""
    return max(in_all // max(len(data.two_ports), 1), least)


def _turned_off(trial: Trial, plan: Plan) -> Trial:
    """If the card conducts when off, beyond its data: one that does not, unless the data forbid it."""
    device, data = trial.problem.device, trial.problem.data
    with suppress(SimulationError):
        limits = off_state_limits(replace(device, given=trial.values), data)
        if limits is None:
            return trial
        # A card that is near its limits keeps them for the last stage, which moves it again.
        if (limits.current <= limits.limit * np.where(limits.channel_only, 0.01, 1)).all():
            return trial
        bounded = data.with_off_limits(
            limits.vgs, limits.vds, limits.temp, limits.limit / 2, limits.channel_only
        )
        limited = Trial(Problem(device, bounded), trial.values, trial.variables)
        if (limits.current > limits.limit).any():
            limited = minimise(limited, 40, 1.0)
        if (limits.current > 100 * limits.limit).any():  # the effect to blame may now be idle
            limited = pruned(limited, plan.optional, tries=1)
        rise = Trial(trial.problem, limited.values, limited.variables).misfit(trial.loss) - trial.misfit(
            trial.loss
        )
        log.info("turning the card off beyond its data raises χ² by %.0f", rise)
        if rise < 2 * np.log(DEAREST_SANITY) * sum(trial.loss.counts):
            return limited
    return trial


def _with_limits_of(trial: Trial, data: Data) -> Data:
    thin = trial.problem.data
    rows = np.flatnonzero(thin.extra("off limit"))
    if not len(rows):
        return data
    columns = thin.vgs, thin.vds, thin.temp, thin.extra("off limit"), thin.extra("channel only")
    return data.with_off_limits(*(column[rows] for column in columns))


def _plain_fit(problem: Problem, plan: Plan) -> Trial:
    """Without the optional effects."""
    values = problem.device.values | {v.name: v.centre for v in plan.standing}
    coarse = Problem(problem.device, problem.data.thinned(points=150, sweeps=16, frequencies=4))
    trial = Trial(coarse, values, plan.standing)
    trial = aligned(trial, [v for v in plan.standing if not v.parameter.effect and v.centre])
    centres = {v.name: v for v in trial.variables}
    given = problem.device.values | {name: v.centre for name, v in centres.items() if v not in plan.standing}
    return minimise(joined(Trial(problem, given, ()), [centres[v.name] for v in plan.standing]), 60, 0.5)


def _enriched(plain: Trial, plan: Plan, dispersion: bool) -> Trial:
    """Start with every effect that acts on these data, and drop those that are not needed."""
    if _is_exact(plain):
        return plain
    groups = [g for g in plan.optional.values() if dispersion or all(v.parameter.fit == "auto" for v in g)]
    with suppress(SimulationError):
        rich = joined(plain, _absent(plain, [*plan.standing, *(v for group in groups for v in group)]))
        rich = pruned(minimise(rich, 50), plan.optional)
        if is_better(rich, plain, plan.optional):
            return rich
    return plain


def _with_charges(trial: Trial, plan: Plan) -> Trial:
    """First only what the currents did not show, so that a poor start cannot spoil them."""

    def grown(trial: Trial, newcomers: Iterable[Variable]) -> Trial:
        old = trial.variables
        trial = joined(trial, _absent(trial, newcomers))
        new = minimise(trial.changed({}, trial.variables[len(old) :]), 8, 2.0)
        return minimise(new.changed({}, trial.variables), 40, 1.0)

    if (started := capacitance_start(trial, plan)) is not trial:
        return pruned(grown(started, plan.standing), plan.optional)
    on = effects_in(trial, plan.optional)
    with suppress(SimulationError):
        others = [v for effect, group in plan.optional.items() if effect not in on for v in group]
        return pruned(grown(trial, [*plan.standing, *others]), plan.optional)
    return grown(trial, plan.standing)


def _with_asked(trial: Trial, plan: Plan) -> Trial:
    """What the user set free and the data do not show is reported too, with its prior's uncertainty."""
    zero = {v.name for v in plan.standing if trial.values[v.name] == 0 != trial.problem.device.values[v.name]}
    unseen = _absent(trial, [v for v in plan.standing if v.name in plan.asked - zero])
    return trial.changed({v.name: v.centre for v in unseen}, [*trial.variables, *unseen]) if unseen else trial


def _absent(trial: Trial, variables: Iterable[Variable]) -> list[Variable]:
    present = {v.name for v in trial.variables}
    return [v for v in variables if v.name not in present]


def _is_exact(trial: Trial) -> bool:
    return all(np.quantile(np.abs(r), 0.85) < CLOSE_ENOUGH for r in trial.residuals)
