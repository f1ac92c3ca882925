"""The stage in which a table joins the fit. It comes late, so that a value which is met changes nothing."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from fetsmith.errors import SimulationError
from fetsmith.fitting.core import policy
from fetsmith.fitting.core.plan import Plan, Request
from fetsmith.fitting.core.solver import Tolerances, Trial, minimise
from fetsmith.fitting.core.start import joined
from fetsmith.fitting.core.variables import Variable
from fetsmith.fitting.search import with_further_effects
from fetsmith.fitting.terms import problem_of
from fetsmith.fitting.terms.rows import RowTest
from fetsmith.fitting.terms.targets import rows_of


def with_table(
    trial: Trial, plan: Plan, request: Request, tests: Sequence[RowTest], values: Mapping[str, float]
) -> list[Trial]:
    """With the parameters that a table states as `values`, and the currents of its `tests`.

    The leakages have a trial of their own, which comes first: the channel must not be bent to supply one.
    """
    leaks = _leakages(trial, plan, request, [test for test in tests if test.is_leakage])
    values = {**values, **{name: leak.values[name] for leak in leaks for name in leak.names}}
    tests = [t for t in tests if not t.is_leakage or (t.target.pin == "id" and t.target.at_most)]
    if not (tests or values):
        return [trial]
    held = [v for v in trial.variables if v.name not in values or v.name in plan.asked]
    data = trial.problem.data + rows_of([test.target for test in tests])
    stated = Trial(
        problem_of(plan.start.with_values(values), data, plan.compiled), trial.values | values, held
    )
    before = Trial(trial.problem, stated.values, held) if values else trial
    rise = before.misfit(trial.loss) - trial.misfit()  # from the values, and then from the targets
    rise += stated.misfit(of=Tolerances) - before.misfit(of=Tolerances)
    if abs(rise) < policy.MET:
        return [*leaks, stated]
    stated, plan = stated.adding(_freed(stated, request, tests)), plan.holding(values)
    # What the other data left idle may have work now, as the traps have between two thresholds.
    stated = minimise(joined(stated, stated.lacks(v for v in plan.standing if not v.option)), 40, 0.1)
    return [*leaks, with_further_effects(stated, plan) if rise > policy.PENALTY else stated]


def _leakages(trial: Trial, plan: Plan, request: Request, tests: Sequence[RowTest]) -> list[Trial]:
    """The rows nearest to room temperature set them, as few have a law for it."""
    tests = [test for test in tests if not test.target.at_most]
    coolest = {t.shows: t.target.temp for t in sorted(tests, key=lambda t: -abs(t.target.temp - policy.ROOM))}
    tests = [test for test in tests if test.target.temp == coolest[test.shows]]
    if variables := _freed(trial, request, tests):
        problem = problem_of(plan.start, rows_of([test.target for test in tests]), plan.compiled)
        with suppress(SimulationError):
            return [
                minimise(
                    Trial(problem, trial.values | {v.name: v.centre for v in variables}, variables), 60, 0.1
                )
            ]
    return []


def _freed(trial: Trial, request: Request, tests: Sequence[RowTest]) -> list[Variable]:
    """What these rows show and the other data do not. A voltage with no typical value starts at the row's."""
    parameters, found = request.device.model.parameters, dict[str, Variable]()
    for test in (test for test in tests if test.shows not in request.evidence and not test.target.at_most):
        table = request.technology.table
        own = table.get(f"switch's {test.shows}") if request.sheet else None
        for name, prior in (own or table.get(test.shows, {})).items():
            is_held = name in request.fixed or name in trial.names or request.is_chosen(name)
            if (
                name not in parameters
                or is_held
                or (test.shows == "full current" and "curves" in request.evidence)
            ):
                continue
            if prior.typical is None:
                voltage = test.target.vds if test.row.name == "vmax" else test.target.vgs
                prior = replace(prior, typical=abs(voltage) if prior.low >= 0 else voltage)
            found.setdefault(name, Variable.declared(parameters[name], prior))
    return list(found.values())
