"""The search for the shell on a few biases, and for the extensions that the circuit needs."""

import logging
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from fetsmith import network
from fetsmith.fitting.extraction import stability, starts
from fetsmith.fitting.extraction.circuit import Circuit, circuit
from fetsmith.fitting.extraction.priors import (
    Elements,
    Sample,
    apparent_elements,
    typical_elements,
    typical_of_size,
)
from fetsmith.fitting.extraction.problems import weighed
from fetsmith.fitting.extraction.screening import Role
from fetsmith.fitting.extraction.solver import minimise
from fetsmith.fitting.extraction.weights import EXACT, MISFIT_FREEDOM
from fetsmith.measurements import SParameters
from fetsmith.models.small_signal import DISPERSION, EXTENSIONS, LEADS, PAD_LOSS
from fetsmith.network import Array

CLOSE_ENOUGH = 0.003  # an S error that needs no extension, if stability and gain are close too
POOR = 0.03  # an S error at which a smaller gain is worth an extension
GAIN_NEEDED = {False: 2.0, True: 1.25}  # the factor by which an extension must cut the misfit: by POOR or not
# Iterations between one weighing of the points and the next, and the χ² at which they stop.
_THOROUGH, _TRIAL = ((10, 40, 40), 0.03), ((10, 25), 0.3)
_TOTALS = ("cpga", "cpgi", "cgs"), ("cgda", "cgdi", "cgd")
_SAME_FIT = 0.03  # a difference of cost within which two starts have found the same minimum

log = logging.getLogger(__name__)


class Found(NamedTuple):
    """A fit of the few biases, with a row of values for each."""

    circuit: Circuit
    typical: Elements
    values: Array
    cost: float  # the mean logarithm of the variance that is left, with the priors
    hot_cost: float  # the same without them, and of the median hot bias, so that one odd file decides nothing
    is_systematic: bool  # whether more than noise is left


class Search:
    """`best` has the most pronounced measurement of each role, and `samples` the biases to fit."""

    def __init__(self, model: str, best: dict[Role, SParameters], samples: Sequence[Sample]) -> None:
        self._model, self._best, self._samples = model, best, samples

    def run(self, extensions: Collection[str] | None) -> Found:
        """With the given extensions; or, for None, with those that prove their worth, one at a time."""
        found = self._plain()
        if extensions is not None:
            for extension in (name for name in EXTENSIONS if name in extensions):
                found = self._polished(self._extended(found, extension))
            return found
        while found.is_systematic and (
            others := [e for e in EXTENSIONS if e not in found.circuit.extensions]
        ):
            error, is_close = self._misses(found)
            log.info("S error %.2f%% with %d elements", 100 * error, len(found.circuit.names))
            if error < CLOSE_ENOUGH and is_close:
                break
            better = min((self._extended(found, extension) for extension in others), key=lambda f: f.cost)
            better = self._polished(better)
            if found.hot_cost - better.hot_cost < 2 * np.log(GAIN_NEEDED[error > POOR or not is_close]):
                break
            found = better
        return self._pruned(found)

    def _plain(self) -> Found:
        """Without extensions."""
        plain, hot = circuit(self._model), self._best[Role.HOT]
        if apparent_elements(hot):
            typical = typical_elements(hot)
            return self._best_of(
                plain, self._inside(plain, typical, starts.shells(plain, typical, self._best))
            )
        tried = (
            self._inside(plain, usual, [shell]) for usual, shell in starts.above_resonance(plain, self._best)
        )
        found = min((self._best_of(plain, start, _TRIAL) for start in tried), key=lambda each: each.cost)
        # The size that was guessed gives way to the one that was found.
        values = dict.fromkeys(found.typical, 0.0) | plain.named(found.values[0])
        gate, feedback = (sum(values[name] for name in names) for names in _TOTALS)
        return self._polished(
            found._replace(typical=typical_of_size(gate + feedback, feedback, hot.frequency))
        )

    def _pruned(self, found: Found) -> Found:
        """Without an extension that only stood in for one that came later."""
        for extension in sorted(found.circuit.extensions) if len(found.circuit.extensions) > 1 else ():
            fewer = circuit(self._model, found.circuit.extensions - {extension})
            values = np.array([fewer.values(found.circuit.named(row)) for row in found.values])
            simpler = self._best_of(fewer, [(found.typical, values)])
            error, is_close = self._misses(simpler)
            is_as_good = simpler.hot_cost - found.hot_cost < 2 * np.log(GAIN_NEEDED[True])
            if is_as_good or (error < CLOSE_ENOUGH and is_close):
                return self._pruned(simpler)
        return found

    def _polished(self, found: Found) -> Found:
        return self._best_of(found.circuit, [(found.typical, found.values)])

    def _extended(self, found: Found, extension: str) -> Found:
        larger = circuit(self._model, {*found.circuit.extensions, extension})
        log.info("trying %s", extension)
        return self._best_of(larger, self._extended_starts(found, larger, extension), _TRIAL)

    def _extended_starts(
        self, found: Found, larger: Circuit, extension: str
    ) -> Iterator[tuple[Elements, Array]]:
        """From the fit so far, and afresh, because that fit has bent its shell to make up for the lack."""
        typical, rows = found.typical, [found.circuit.named(row) for row in found.values]
        outer = {
            name: rows[0][name] for e in found.circuit.extensions - {DISPERSION} for name in EXTENSIONS[e]
        }

        def grown(added: Elements) -> tuple[Elements, Array]:
            return typical, np.array([larger.values(row | added) for row in rows])

        def afresh(added: Elements) -> Iterator[tuple[Elements, Array]]:
            bare = {role: starts.without_lines(each, outer | added) for role, each in self._best.items()}
            usual = typical_elements(bare[Role.HOT]) if apparent_elements(bare[Role.HOT]) else typical
            shell = next(starts.shells(circuit(self._model), usual, bare))
            return self._inside(larger, usual, [shell | outer | added])

        if extension == LEADS:
            for lines in islice(starts.package_lines(larger, typical, self._best[Role.HOT]), 3):
                yield from afresh(lines)
            yield grown({name: 0.05 * typical[name] for name in EXTENSIONS[LEADS]})
        elif extension == PAD_LOSS:
            usual = {name: typical[name] for name in EXTENSIONS[PAD_LOSS]}
            yield from afresh(usual)
            for share in (0.2, 3.0):
                yield grown(
                    {name: value * (share if name[0] == "r" else 0.3) for name, value in usual.items()}
                )
        else:
            yield from afresh({})
            for share in (3.0, 0.5):
                yield grown(dict.fromkeys(EXTENSIONS[DISPERSION], 0.0) | {"taulf": share * typical["taulf"]})

    def _inside(
        self, circuit: Circuit, typical: Elements, shells: Iterable[Elements]
    ) -> Iterator[tuple[Elements, Array]]:
        return ((typical, starts.values_inside(circuit, shell, typical, self._samples)) for shell in shells)

    def _best_of(
        self,
        circuit: Circuit,
        starts: Iterable[tuple[Elements, Array]],
        effort: tuple[Sequence[int], float] = _THOROUGH,
    ) -> Found:
        """Try one start after another, until only noise is left or two have ended at the same best fit."""
        results: list[Found] = []
        for typical, values in starts:
            for iterations in effort[0]:
                problem, _ = weighed(circuit, typical, self._samples, values)
                values = minimise(problem, values, iterations, tolerance=effort[1])
            problem, left = weighed(circuit, typical, self._samples, values)
            is_systematic = any((each.misfit > EXACT).any() for each in left)
            costs = np.nan_to_num([np.log(each.noise + each.misfit).mean() for each in left], nan=np.inf)
            cost, hot_cost = costs.mean(), np.median(costs[[each.role is Role.HOT for each in self._samples]])
            cost += is_systematic * problem.prior(values) / (8 * MISFIT_FREEDOM * len(left))
            is_repeat = bool(results) and abs(cost - min(result.cost for result in results)) < _SAME_FIT
            results.append(Found(circuit, typical, values, cost, hot_cost, is_systematic))
            if is_repeat or not is_systematic:
                break
        return min(results, key=lambda result: result.cost)

    def _misses(self, found: Found) -> tuple[float, bool]:
        """The hot biases' median S error, and whether stability and gain are close at most of them."""
        errors, are_close = [], []
        for (role, data, _), row in zip(self._samples, found.values, strict=True):
            if role is Role.HOT:
                modelled = found.circuit.s(row[None], data.frequency)[0]
                errors.append(network.s_error(modelled, data.s))
                are_close.append(stability.compare(data.frequency, modelled, data.s).is_close)
        return float(np.median(errors)), bool(np.mean(are_close) > 0.5)
