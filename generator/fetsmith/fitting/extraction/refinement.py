"""The refinement: find the shell on a few biases, fit each bias inside it, then fit all at once."""

import logging
from collections.abc import Callable, Collection, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from fetsmith.fitting.extraction import starts
from fetsmith.fitting.extraction.circuit import Circuit, circuit
from fetsmith.fitting.extraction.priors import Elements, Sample, apparent_elements, negligible_shares
from fetsmith.fitting.extraction.problems import weighed
from fetsmith.fitting.extraction.screening import FEWEST_POINTS, Bias, Role, spread
from fetsmith.fitting.extraction.search import Search
from fetsmith.fitting.extraction.solver import Problem, minimise, still_to_go, uncertainties
from fetsmith.fitting.extraction.weights import Leftover, plausible
from fetsmith.measurements import SParameters
from fetsmith.models.small_signal import DRAIN_NOISE
from fetsmith.network import Array

SEARCH_POINTS = 40  # of a bias, while the shell is still sought
MOST_POINTS = 2000  # of a bias, and
MOST_POINTS_IN_ALL = 150_000  # of all together, in the last fit
ROUNDS = 3  # of weighing the points and fitting again
_UNFINISHED = 4.0  # a χ² still to gain, for each independent bias, that calls for more iterations
_EXTRA_WORK = 500_000  # points times iterations, to finish a fit that has stalled
# No calibration is good to this. A smooth misfit below it is that of a fit to ideal data which has stalled or
# found a false minimum, perhaps far from the true values. The uncertainties take it as so many times larger.
_FINEST_MISFIT, _STALLED_FACTOR = 1e-4, 1000

log = logging.getLogger(__name__)


class Refined(NamedTuple):
    """One row a bias."""

    circuit: Circuit
    typical: Elements
    biases: list[Bias]  # with the points that the fit came to trust
    values: Array
    uncertainties: Array | None
    converged: bool


def refine(
    model: str,
    extensions: Collection[str] | None,
    biases: Sequence[Bias],
    advance: Callable[[], None],
    executor: Executor | None,
) -> Refined:
    """Calls `advance` once for the search, once a bias and once a round."""
    best, chosen = representatives(biases), _few(biases)
    sampled = _sampler(biases)
    log.info("searching for the shell on %d of %d biases", len(chosen), len(biases))
    start = Search(model, best, [sampled(bias, SEARCH_POINTS) for bias in chosen]).run(extensions)
    found = dict(zip(chosen, start.values, strict=True))
    shell = dict(zip(start.circuit.names[: start.circuit.shared], start.values[0].tolist(), strict=False))
    advance()
    rest = [sampled(bias, SEARCH_POINTS) for bias in biases if bias not in found]
    log.info("fitting the other %d biases inside that shell", len(rest))
    fitted = (executor.map if executor else map)(
        partial(_fit_inside, start.circuit, shell, start.typical), rest
    )
    rows = []
    for bias in biases:
        rows.append(found[bias] if bias in found else next(fitted))
        advance()
    return _fit_together(start.circuit, start.typical, list(biases), np.array(rows), advance)


def refine_with_noise(found: Refined) -> Refined:
    """The fit again, to the noise blocks too. They tell a resistor from silent loss, as S cannot."""
    log.info("fitting the S-parameters and the noise parameters together")
    noisy = circuit(found.circuit.model.name, {*found.circuit.extensions, DRAIN_NOISE})
    start = np.array(
        [noisy.values(found.circuit.named(row) | {"tdrain": found.typical["tdrain"]}) for row in found.values]
    )
    return _fit_together(noisy, found.typical, found.biases, start, lambda: None)


def representatives(biases: Sequence[Bias], points: int = SEARCH_POINTS) -> dict[Role, SParameters]:
    """A sample of the most pronounced bias of each role."""
    return {role: ranked[0].sample(points) for role in Role if (ranked := _ranked(biases, role))}


def _ranked(biases: Sequence[Bias], role: Role) -> list[Bias]:
    """By most gain, least coupling, or least resistance of the channel."""

    def mildness(bias: Bias) -> float:
        s = bias.sample(SEARCH_POINTS).s[:FEWEST_POINTS]
        traces = {Role.HOT: -abs(s[:, 1, 0]), Role.PINCHOFF: abs(s[:, 1, 0]), Role.FORWARD: s[:, 1, 1].real}
        return float(np.median(traces[role]))

    return sorted((bias for bias in biases if bias.role is role), key=mildness)


def _few(biases: Sequence[Bias]) -> list[Bias]:
    """No forward bias: its channel can stand in for Rs and Rd, which makes false minima."""
    hot = _ranked(biases, Role.HOT)
    return [hot[i] for i in spread(len(hot), 4)] + _ranked(biases, Role.PINCHOFF)[:1]


def _sampler(biases: Sequence[Bias]) -> Callable[[Bias, int], Sample]:
    pads_show = any(bias.role is Role.PINCHOFF for bias in biases)

    def sampled(bias: Bias, points: int) -> Sample:
        measured = bias.sample(points)
        return Sample(
            bias.role, measured, {} if pads_show or bias.role is not Role.HOT else apparent_elements(measured)
        )

    return sampled


def _fit_inside(circuit: Circuit, shell: Elements, typical: Elements, sample: Sample) -> Array:
    """One bias's elements, with the shell held."""
    with threadpool_limits(1), np.errstate(all="ignore"):
        values = starts.values_inside(circuit, shell, typical, [sample])
        problem, _ = weighed(circuit, typical, [sample], values)
        shared = circuit.shared
        problem.lower[:, :shared] = problem.upper[:, :shared] = values[:, :shared]
        problem.prior_weight[:, :shared] = 0
        return minimise(problem, values, 60, tolerance=0.5)[0]


def _fit_together(
    circuit: Circuit,
    typical: Elements,
    biases: list[Bias],
    values: Array,
    advance: Callable[[], None],
) -> Refined:
    most = int(np.clip(MOST_POINTS_IN_ALL // len(biases), SEARCH_POINTS, MOST_POINTS))
    sampled = _sampler(biases)
    for done in range(ROUNDS):
        log.info("fitting all biases at once, round %d of %d", done + 1, ROUNDS)
        biases = [_without_outliers(circuit, bias, row) for bias, row in zip(biases, values, strict=True)]
        samples = [sampled(bias, most) for bias in biases]
        problem, left, repeats = _joint_problem(circuit, typical, samples, values)
        values = minimise(problem, values, 25, tolerance=0.01 * len(biases))
        advance()
    spare_rounds = min(_EXTRA_WORK // (100 * problem.frequency.size), 10)
    while True:
        problem, left, repeats = _joint_problem(circuit, typical, samples, values)
        distance, gain = still_to_go(problem, values)
        converged = gain < _UNFINISHED * len(biases) or _is_exact(left)
        if converged or not spare_rounds:
            break
        log.info("a χ² of %.3g is still to gain; iterating on", gain)
        values, spare_rounds = minimise(problem, values, 100, tolerance=0.0), spare_rounds - 1
    widened = _with_finest_misfit(problem, left)
    at_minimum = converged and bool((widened.weight >= 0.1 * problem.weight).all())
    spreads = uncertainties(widened, values, repeats, at_minimum=at_minimum)
    spreads = spreads if converged else np.hypot(spreads, distance)
    smallest = np.minimum(negligible_shares(circuit) * circuit.values(typical), 3 * spreads)
    return Refined(
        circuit, typical, biases, np.where(np.abs(values) < smallest, 0.0, values), spreads, converged
    )


def _joint_problem(
    circuit: Circuit, typical: Elements, samples: Sequence[Sample], values: Array
) -> tuple[Problem, list[Leftover], float]:
    """With what is left over, and the number of biases that repeat one misfit."""
    problem, left = weighed(circuit, typical, samples, values, figures=True)
    # A misfit is much the same at every hot bias, so more of them say little more about the shell.
    hot = (each for each, sample in zip(left, samples, strict=True) if sample.role is Role.HOT)
    repeats = max(
        1.0, sum(float(np.mean(1 - each.noise * each.weight**2)) * each.misfit.any() for each in hot)
    )
    problem.prior_weight[:, : circuit.shared] *= repeats
    return problem, left, repeats


def _is_exact(left: Sequence[Leftover]) -> bool:
    """Whether what is left is the rounding of the arithmetic."""
    return all((each.noise + each.misfit < 1e-23).all() for each in left)


def _with_finest_misfit(problem: Problem, left: Sequence[Leftover]) -> Problem:
    """With the weights that the uncertainties take."""
    share = np.ones((len(left), 1, 2, 2))
    for row, each in enumerate(left):
        floor = np.minimum(_STALLED_FACTOR**2 * each.misfit, _FINEST_MISFIT**2)
        share[row, 0] = each._replace(misfit=np.maximum(each.misfit, floor)).weight / each.weight
    figures = (
        None if problem.figures is None else problem.figures * share.min(axis=(2, 3))[..., None, None, None]
    )
    return replace(problem, weight=problem.weight * share, figures=figures)


def _without_outliers(circuit: Circuit, bias: Bias, values: Array) -> Bias:
    """With the model to judge by: a suspect point that it explains comes back, and a wild one goes."""
    residual = circuit.s(values[None], bias.measured.frequency)[0] - bias.measured.s
    trusted = plausible(residual, bias.measured, bias.trusted)
    return replace(bias, trusted=trusted) if trusted.sum() >= FEWEST_POINTS else bias
