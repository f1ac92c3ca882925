"""As many steps in the capacitances as a data sheet shows. Each is placed by a scan."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from fetsmith.analyses.datasheet.contents import Trace
from fetsmith.fitting.core import policy
from fetsmith.fitting.core.selection import is_better, without
from fetsmith.fitting.core.solver import Trial, minimise
from fetsmith.fitting.core.variables import Variable
from fetsmith.fitting.terms.charges import Charges
from fetsmith.network import Array
from fetsmith.symbolic.technology import Prior, Steps

MOST_PLACES, TRIES = 30, 3
WIDTHS = (0.06, 0.15, 0.4)  # of a step's voltage
RISE = 0.05  # from one point of a curve to the next: more than a reading's error
SMALL_STEP = 1e-13  # F, for the scan


def with_steps(best: Trial, charges: Charges, kinds: Sequence[Steps]) -> Trial:
    voltages = np.concatenate([[], *(line.vds for line in charges.lines)])
    known = np.unique(voltages[voltages >= 0])
    if len(known) <= 3:
        return best
    places = np.quantile(np.r_[known[1:], (known[1:] + known[:-1]) / 2], np.linspace(0, 1, MOST_PLACES))
    rising = places[[any(_rises(line, place) for line in charges.lines) for place in places]]
    while True:
        is_poor = any(
            x.max() > policy.POOR_CAPACITANCES[name] for name, x in charges.errors(best.values)[0].items()
        )
        penalty = policy.PENALTY if is_poor else policy.STEP_PENALTY
        candidates = [
            candidate
            for kind in kinds
            if (slot := next((slot for slot in kind.slots if slot[0] not in best.names), None))
            for sign, where in ((1, places), (-1, places if kind.either_sign else rising))
            for candidate in _scan(best, charges, kind, slot, where, sign)
            if candidate[0] > penalty / 2
        ]
        for _, group in sorted(candidates, key=lambda candidate: -candidate[0])[:TRIES]:
            if is_better(trial := minimise(best.adding(group), 30, 0.3), best, penalty):
                best = trial
                break
        else:
            return best


def without_needless_steps(best: Trial, charges: Charges, kinds: Sequence[Steps]) -> Trial:
    """Without each step that only refines a curve which is close enough."""
    parameters = best.problem.device.model.parameters
    for height in (
        slot[0] for kind in reversed(kinds) for slot in reversed(kind.slots) if slot[0] in best.names
    ):
        trial = minimise(without(best, [parameters[height].effect]), 15, 0.3)
        (errors, rest), (before, rest_before) = charges.errors(trial.values), charges.errors(best.values)
        if rest < rest_before + policy.STEP_PENALTY / 6 and all(
            error.max() < max(policy.CLOSE_CAPACITANCES[name], 1.1 * before[name].max())
            and error[0] < max(policy.POOR_CAPACITANCES[name], 1.1 * before[name][0])
            for name, error in errors.items()
        ):
            best = trial
    return best


def _scan(
    best: Trial, charges: Charges, kind: Steps, slot: Sequence[str], places: Array, sign: int
) -> Iterator[tuple[float, list[Variable]]]:
    """The step that promises the largest fall of χ², once the other variables have followed."""
    if not len(places):
        return
    model = best.problem.device.model
    height, position, width = parameters = [model.parameters[name] for name in slot]
    place, share = (grid.ravel() for grid in np.meshgrid(places, WIDTHS))
    breadth = np.clip(share * place, 1.5 * kind.narrowest, width.range.high / 2)
    unit = sign * SMALL_STEP / best.values[model.roles.width]
    trials = {
        height.name: np.full(len(place), unit),
        position.name: kind.direction * place,
        width.name: breadth,
    }
    change = charges.changes(best.values, trials)
    size, gains = best.promise(np.pad(change, ((0, 0), (len(best.weights) - change.shape[1], 0))))
    if gains[i := int(gains.argmax())] > 0:
        # Half of it to start with, as the others have not followed yet.
        priors = (
            Prior(unit * size[i] / 2, *_side(sign), spread=1.5),
            Prior(kind.direction * place[i], *_side(kind.direction), spread=0.5),
            Prior(breadth[i], kind.narrowest, spread=0.7),
        )
        group = [Variable.declared(*pair) for pair in zip(parameters, priors, strict=True)]
        yield float(gains[i]), [replace(variable, option=height.effect) for variable in group]


def _rises(line: Trace, vds: float) -> bool:
    """Elsewhere a negative step would only trim another's shape, and leave a dip between the points."""
    after = int(np.searchsorted(line.vds, vds))
    return (
        0 < after < len(line.vds)
        and line.values[after : after + 2].max() > (1 + RISE) * line.values[after - 1]
    )


def _side(sign: int) -> tuple[float, float]:
    return (0, np.inf) if sign > 0 else (-np.inf, 0)
