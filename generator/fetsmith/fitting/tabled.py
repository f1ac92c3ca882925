"""The stage in which a table joins the fit. It comes late, so that a value which is met changes nothing."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from fetsmith.errors import SimulationError
from fetsmith.fitting.core import policy
from fetsmith.fitting.core.plan import Plan, Request
from fetsmith.fitting.core.selection import grown
from fetsmith.fitting.core.solver import Tolerances, Trial, minimise
from fetsmith.fitting.core.start import joined
from fetsmith.fitting.core.variables import Variable
from fetsmith.fitting.scores import s_errors
from fetsmith.fitting.search import with_further_effects
from fetsmith.fitting.terms import problem_of
from fetsmith.fitting.terms.rows import RowTest
from fetsmith.fitting.terms.targets import Target, rows_of


def with_table(
    trial: Trial,
    plan: Plan,
    request: Request,
    tests: Sequence[RowTest],
    values: Mapping[str, float],
    dynamic: Sequence[Target],
) -> list[Trial]:
    """With the parameters that a table states as `values`, and the currents of its `tests` and `dynamic` Ron.

    The leakages and the traps come first, in trials of their own: the channel must not be bent for them.
    """
    leaks = _nearest_to_room([test for test in tests if test.is_leakage and not test.target.at_most])
    trapping = _freed(trial, request, "dynamic resistance") if dynamic else []
    own = _apart(trial, plan, [test.target for test in leaks], _shown(trial, request, leaks))
    own += _apart(trial, plan, dynamic, trapping)
    values = {**values, **{name: each.values[name] for each in own for name in each.names}}
    tests = [t for t in tests if not t.is_leakage or (t.target.pin == "id" and t.target.at_most)]
    if not (tests or values):
        return [trial]
    held = [v for v in trial.variables if v.name not in values or v.name in plan.asked]
    data = trial.problem.data + rows_of([test.target for test in tests])
    problem = problem_of(plan.start.with_values(values), data, plan.compiled)
    stated = Trial(problem, trial.values | values, held)
    before = Trial(trial.problem, stated.values, held) if values else trial
    rise = before.misfit(trial.loss) - trial.misfit()  # from the values, and then from the targets
    rise += stated.misfit(of=Tolerances) - before.misfit(of=Tolerances)
    if abs(rise) < policy.MET:
        return [*own, stated]
    stated, plan = stated.adding(_shown(stated, request, tests)), plan.holding(values)
    # What the other data left idle may have work now, as the traps have between two thresholds.
    stated = minimise(joined(stated, stated.lacks(v for v in plan.standing if not v.option)), 40, 0.1)
    return [*own, _sweep_by_sweep(with_further_effects(stated, plan) if rise > policy.PENALTY else stated)]


def _sweep_by_sweep(trial: Trial) -> Trial:
    """A data sheet's few sets of S-parameters may be of different fixtures. If the card misses most of them
    by more than any noise, each gets a scatter of its own, so that those which agree outweigh an odd one."""
    problem, data = trial.problem, trial.problem.data
    is_few = 2 < len(data.s) < policy.FEW_READINGS
    if not is_few or np.median(s_errors(data, trial.response.values)) < policy.ODD_SWEEPS:
        return trial
    data = replace(data, extras=data.extras | {"own scatter": np.ones(len(data))})
    return minimise(trial.on(problem_of(problem.device, data, problem.compiled)), 40, 0.1)


def _nearest_to_room(tests: Sequence[RowTest]) -> list[RowTest]:
    """Of each kind whose current has no law of temperature."""
    nearest = {t.shows: t.target.temp for t in sorted(tests, key=lambda t: -abs(t.target.temp - policy.ROOM))}
    return [test for test in tests if test.target.temp == nearest[test.shows] or test.row.name == "idss"]


def _apart(trial: Trial, plan: Plan, targets: Sequence[Target], variables: Sequence[Variable]) -> list[Trial]:
    """These variables alone, fitted to these targets alone."""
    if variables:
        problem, first = (
            problem_of(plan.start, rows_of(targets), plan.compiled),
            [v for v in variables if not v.option],
        )
        with suppress(SimulationError):
            best = minimise(Trial(problem, trial.values | {v.name: v.centre for v in first}, first), 60, 0.1)
            return [grown(best, {v.option: [v] for v in variables if v.option})]
    return []


def _shown(trial: Trial, request: Request, tests: Sequence[RowTest]) -> list[Variable]:
    """What these rows show, and the other data do not."""
    known = request.evidence | ({"full current"} if "curves" in request.evidence else set())
    found = dict[str, Variable]()
    for test in (test for test in tests if test.shows not in known and not test.target.at_most):
        voltage = test.target.vds if test.row.name == "vmax" else test.target.vgs
        found = {v.name: v for v in _freed(trial, request, test.shows, voltage)} | found
    return list(found.values())


def _freed(trial: Trial, request: Request, kind: str, voltage: float = 0.0) -> list[Variable]:
    """By one kind of row. A parameter with no typical value starts at the row's `voltage`."""
    parameters, table, found = request.device.model.parameters, request.technology.table, []
    for name, prior in (table.get("switch's " * bool(request.sheet) + kind) or table.get(kind, {})).items():
        if name in parameters and not (name in {*request.fixed, *trial.names} or request.is_chosen(name)):
            start = (abs(voltage) if prior.low >= 0 else voltage) if prior.typical is None else prior.typical
            variable = Variable.declared(parameters[name], replace(prior, typical=start))
            found.append(replace(variable, option=parameters[name].effect * prior.optional))
    return found
