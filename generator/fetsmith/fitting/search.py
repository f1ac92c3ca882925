"""The stages of a fit: currents, then charges, then everything; on thinned data, and at last on all."""

import logging
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from fetsmith.devices import Device
from fetsmith.errors import SimulationError
from fetsmith.fitting.audit import off_state_limits
from fetsmith.fitting.capacitance_start import capacitance_start
from fetsmith.fitting.core import policy
from fetsmith.fitting.core.data import CURRENTS, Data
from fetsmith.fitting.core.plan import Plan, names_behind
from fetsmith.fitting.core.selection import (
    extended,
    grown,
    is_better,
    options_in,
    pruned,
    substituted,
    without_idle,
)
from fetsmith.fitting.core.solver import Problem, Trial, minimise
from fetsmith.fitting.core.start import aligned, joined
from fetsmith.fitting.core.variables import Variable
from fetsmith.fitting.steps import with_steps, without_needless_steps
from fetsmith.fitting.terms import problem_of
from fetsmith.fitting.terms.charges import Charges
from fetsmith.fitting.terms.targets import Target, rows_of

log = logging.getLogger(__name__)

STAGES = 6


def search(
    plan: Plan, data: Data, targets: Callable[[Device], list[Target]], advance: Callable[[], None]
) -> Trial:
    """The best values and effects for these data, and for the `targets` that a rough card gives.

    `advance` is called `STAGES` times.
    """

    def done(stage: str, trial: Trial) -> None:
        effects = ", ".join(options_in(trial)) or "none"
        log.info("%s: %d free parameters; effects chosen: %s", stage, len(trial.variables), effects)
        advance()

    points = policy.PLOTTED_POINTS * 2 if "plotted" in data.extras else policy.SEARCH_POINTS
    thin = data.thinned(points, policy.SEARCH_SWEEPS, _frequencies(data, 100, 7))
    currents = thin.only(CURRENTS)
    has_charges = bool(len(thin.two_ports) or thin.capacitances)
    staged = has_charges and len(currents.having("id")) >= policy.FEW_READINGS
    trial = _plain_fit(plan, currents if staged else thin)
    if implied := targets(card_of(trial)):
        trial = minimise(_aiming(trial, implied), 60, 0.5)
    done("plain model", trial)
    if not staged:
        trial = capacitance_start(trial, plan)
    # A declared effect starts near its place, so each can be tried alone, which leaves the fewest on.
    trial = grown(trial, {name: group for name, group in plan.optional.items() if group[0].is_declared})
    trial = _enriched(pruned(trial), plan, dispersion=not staged or "vdsq" in data.extras)
    done("effects", trial)
    if staged:
        trial = _with_capacitances(_on(trial, thin), plan)
    done("charges", trial)
    trial = with_further_effects(substituted(trial, plan.optional), plan)
    done("further effects", trial)
    trial = minimise(trial, 60, 0.1)
    trial = _settled(trial if any(t.kind == "off" for t in implied) else _turned_off(trial, thin), plan)
    done("off state", trial)
    trial = _with_asked(_on(trial, data.thinned(len(data), len(data), _frequencies(data, 600, 10))), plan)
    trial = minimise(trial, 20, 1.0)
    done("all points", trial)
    return trial


def with_charges(trial: Trial, plan: Plan, charges: Charges, values: Mapping[str, float]) -> Trial:
    """A trial of the parameters that move no current, which leave the states of `charges` as they are.

    `values` are those that a table states.
    """
    program, data = charges.program, trial.problem.data
    moving = names_behind(program.assignments, [b.value for b in program.of_kind("current", "resistor")])
    plan = plan.holding(moving := moving | (values.keys() - plan.asked))
    problem = problem_of(trial.problem.device, data.only(data.capacitances, True), plan.compiled, charges)
    # Without other data for them, the parameters that the user freed join only if they act on the charges.
    unproven = moving if len(problem.data) else moving | plan.asked
    trial = Trial(problem, trial.values, [v for v in trial.variables if v.name not in unproven])
    trial = minimise(joined(trial, trial.lacks(plan.standing)), 60, 0.1)
    trial = pruned(with_steps(trial, charges, plan.steps))
    trial = minimise(grown(trial, plan.optional), 60, 0.1)
    return _settled(without_needless_steps(trial, charges, plan.steps), plan)


def card_of(trial: Trial) -> Device:
    """The device with its values."""
    start = trial.problem.device
    return start.with_values({name: x for name, x in trial.values.items() if x != start.values[name]})


def _frequencies(data: Data, in_all: int, least: int) -> int:
    """For each sweep, so that all have about this many together."""
    return max(in_all // max(len(data.two_ports), 1), least)


def _problem(like: Problem, data: Data) -> Problem:
    return problem_of(like.device, data, like.compiled)


def _on(trial: Trial, data: Data) -> Trial:
    """With other readings, and the same targets."""
    own = trial.problem.data
    return trial.on(_problem(trial.problem, data + own.rows(np.flatnonzero(own.extra("target")))))


def _aiming(trial: Trial, targets: Sequence[Target]) -> Trial:
    return trial.on(_problem(trial.problem, trial.problem.data + rows_of(targets)))


def _plain_fit(plan: Plan, data: Data) -> Trial:
    """Without the optional effects, from the model's own starts or else from a scan."""
    problem, standing, values = problem_of(plan.start, data, plan.compiled), plan.standing, plan.start.values
    if not plan.starts:
        coarse = _problem(problem, data.thinned(points=150, sweeps=16, frequencies=4))
        scanned = [v for v in standing if not v.parameter.effect and v.centre and not v.is_declared]
        trial = aligned(Trial(coarse, values, ()).adding(standing), scanned)
        # A value of the stack places a feature, such as a step, only once the threshold is found.
        trial = aligned(trial, [v for v in scanned if v.parameter.fit == "never" and v in trial.variables])
        centres = {v.name: v for v in trial.variables}
        values = values | {name: v.centre for name, v in centres.items() if v not in standing}
        standing = tuple(centres[v.name] for v in standing)
    best = first = joined(Trial(problem, values, ()), standing)
    for start in [{}, *plan.starts] if plan.starts else ():
        with suppress(SimulationError):
            other = minimise(first.changed({n: x for n, x in start.items() if n in first.names}), 10, 2.0)
            best = other if is_better(other, best) else best
    return minimise(best, 60, 0.5)


def _enriched(plain: Trial, plan: Plan, dispersion: bool) -> Trial:
    """Start with every effect that acts on these data, and drop those that are not needed."""
    if plain.is_exact:
        return plain
    late = {v.option for v in plan.variables if v.parameter.fit == "dispersion" and not dispersion} - {""}
    with suppress(SimulationError):
        rich = joined(plain, plain.lacks(v for v in plan.variables if v.option not in late))
        if is_better(rich := pruned(minimise(rich, 50)), plain):
            return rich
    return plain


def _with_capacitances(trial: Trial, plan: Plan) -> Trial:
    """First only what the currents did not show, so that a poor start cannot spoil them."""

    def widened(trial: Trial, newcomers: Iterable[Variable]) -> Trial:
        old = trial.variables
        trial = joined(trial, trial.lacks(newcomers))
        new = minimise(trial.changed({}, trial.variables[len(old) :]), 8, 2.0)
        return minimise(new.changed({}, trial.variables), 40, 1.0)

    if (started := capacitance_start(trial, plan)) is not trial:
        return pruned(widened(started, plan.standing))
    with suppress(SimulationError):
        return pruned(widened(trial, [v for v in plan.variables if v.option not in options_in(trial)]))
    return widened(trial, plan.standing)


def with_further_effects(trial: Trial, plan: Plan) -> Trial:
    """Those that a scan finds, and that pay."""
    for _ in range(policy.MOST_ADDITIONS):
        if trial.is_exact or (richer := extended(trial, plan.optional)) is trial:
            break
        trial = richer
    return trial


def _turned_off(trial: Trial, measured: Data) -> Trial:
    """If the card conducts when off, beyond its data: one that does not, unless the data forbid it."""
    with suppress(SimulationError):
        limits = off_state_limits(replace(trial.problem.device, given=trial.values), measured)
        # A card that is near its limits keeps them for the last stage, which moves it again.
        if any(excess > (0.02 if target.channel_only else 2) for target, excess in limits):
            limited, worst = _aiming(trial, [target for target, _ in limits]), max(x for _, x in limits)
            if worst > 2:
                limited = minimise(limited, 40, 1.0)
            if worst > 200:  # the effect to blame may now be idle
                limited = pruned(limited, tries=1)
            rise = limited.on(trial.problem).misfit(trial.loss) - trial.misfit()
            log.info("turning the card off beyond its data raises χ² by %.0f", rise)
            if rise < 2 * np.log(policy.LARGEST_OFF_PENALTY) * sum(count for _, count in trial.loss):
                return limited
    return trial


def _settled(trial: Trial, plan: Plan) -> Trial:
    """Twice, as an effect whose strength goes leaves its other parameters with nothing to do."""
    return without_idle(without_idle(trial, plan.asked), plan.asked)


def _with_asked(trial: Trial, plan: Plan) -> Trial:
    """What the user set free and the data do not show is reported too, with its prior's uncertainty."""
    zero = {v.name for v in plan.standing if trial.values[v.name] == 0 != plan.start.values[v.name]}
    unseen = trial.lacks(v for v in plan.standing if v.name in plan.asked - zero)
    return trial.adding(unseen) if unseen else trial
