"""How far to trust each point, judged from what a fit leaves over.

What is left is white noise plus a smooth misfit, which the circuit cannot follow. Noise averages out over
the points; misfit does not. So noisy data are weighed by their noise, and real data as in the S error.
"""

from typing import NamedTuple

import numpy as np

from fetsmith.fitting.extraction import stability
from fetsmith.fitting.extraction.screening import running_median
from fetsmith.measurements import SParameters
from fetsmith.network import Array

MISFIT_FREEDOM = 5  # how many independent values a smooth misfit has across the band
EXACT = 1e-14  # the variance of a misfit that is none
_GROSS = 0.2  # of an S-parameter's size: a miss that no dispersion or loss explains
_FINEST = 1e-10  # no S-parameter is known better


class Leftover(NamedTuple):
    """Variances of the real or imaginary part of each S-parameter, with the shape (2, 2)."""

    noise: Array
    misfit: Array
    points: int

    @property
    def weight(self) -> Array:
        """1/σ of one point, if the points were independent."""
        return (self.noise + self.misfit * max(1, self.points / MISFIT_FREEDOM) + _FINEST**2) ** -0.5


def leftover(residual: Array, measured: Array) -> Leftover:
    """Of one bias, from its trusted points."""
    total = np.mean(np.abs(residual) ** 2, axis=0) / 2 + _FINEST**2
    noise = np.mean(np.abs(np.diff(residual, axis=0)) ** 2, axis=0) / 4
    correlation = np.mean(1 - noise / total)  # between neighbouring points
    if correlation < 3 / np.sqrt(8 * len(residual)):
        return Leftover(total, 0 * total, len(residual))
    size = np.sqrt(np.mean(np.abs(measured) ** 2, axis=0)) + _FINEST
    smooth = np.sqrt(np.maximum(total - noise, 0.1 * total))
    return Leftover(noise, smooth * size * np.mean(smooth / size), len(residual))


def figure_weights(residual: Array, measured: Array, left: Leftover) -> Array:
    """The gradients of stability and gain by S, each over its σ: again noise plus a smooth misfit."""
    gradients = stability.gradients(measured)
    miss = (gradients * residual[:, None]).sum(axis=(2, 3)).real
    noise = (np.abs(gradients) ** 2 * left.noise).sum(axis=(2, 3))
    # As for the S-parameters, a figure that is missed by more than the others is not given up for that.
    relative = np.mean(np.sqrt(left.misfit / (np.mean(np.abs(measured) ** 2, axis=0) + _FINEST**2)))
    misfit = relative * np.maximum(np.sqrt(np.mean(miss**2, axis=0)), relative)
    variance = noise + misfit * max(1, left.points / MISFIT_FREEDOM) + _FINEST**2
    return gradients / np.sqrt(variance)[..., None, None]


def plausible(residual: Array, measured: SParameters, trusted: Array) -> Array:
    """All points but the outliers: runs of points that miss the model by far, and do so abruptly.

    A miss that builds up from point to point is the circuit's fault, and those points stay.
    """
    miss = np.abs(residual)
    index = np.arange(len(miss))
    nearest = np.minimum(np.searchsorted(index[trusted], index), trusted.sum() - 1)
    overall = np.median(miss[trusted], axis=0)
    usual = np.clip(running_median(miss[trusted])[nearest], overall, 5 * overall)
    kept = (miss < 8 * usual + 1e-4).all(axis=(1, 2))
    runs = np.flatnonzero(np.diff(~kept, prepend=False, append=False)).reshape(-1, 2).tolist()
    for first, end in [run for run in runs if not _is_abrupt(residual, measured, kept, *run)]:
        kept[first:end] = True
    return kept


def _is_abrupt(residual: Array, measured: SParameters, kept: Array, first: int, end: int) -> bool:
    """Whether the residual jumps at each edge of a run, by much more than it changes just outside."""
    frequency = measured.frequency
    if first == 0 and end < len(frequency) and frequency[end] > 1.3 * frequency[end - 1]:
        # So wide a step at the start of the band can hide a whole relaxation, such as that of a trap.
        size = np.abs(measured.s[end])
        return bool((np.abs(residual[end - 1]) > _GROSS * size + 0.05).any())
    good = np.flatnonzero(kept)
    for edge, outside in ((first, good[good < first][::-1][:4]), (end - 1, good[good >= end][:4])):
        if len(outside) > 1:
            steps = np.abs(np.diff(residual[outside], axis=0)).max(axis=0)
            if not (np.abs(residual[edge] - residual[outside[0]]) > 4 * steps + 1e-4).any():
                return False
    return True
