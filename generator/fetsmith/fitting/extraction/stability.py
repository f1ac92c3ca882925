"""Stability and maximum gain: as residuals of the fit, and as a comparison of the circuit with its data.

Both rest on small differences of the S-parameters, so a small S error does not vouch for them.
"""

from typing import NamedTuple

import numpy as np

from fetsmith import network
from fetsmith.fitting.extraction.screening import running_median, scatter
from fetsmith.network import Array

K_TOLERANCE = 0.2  # where K is near 1 or below
GAIN_TOLERANCE = 1.0  # dB
_CLEARLY_STABLE = 1.5  # how far K lies above this matters to the gain alone


class Miss(NamedTuple):
    """Where a figure misses by most, beyond the scatter of the data."""

    frequency: float
    measured: float
    modelled: float
    excess: float  # in tolerances, so that above 1 is worth a warning


class Comparison(NamedTuple):
    stability: Miss
    gain: Miss

    @property
    def is_close(self) -> bool:
        return max(self.stability.excess, self.gain.excess) <= 1


@np.errstate(all="ignore")
def gradients(s: Array) -> Array:
    """G, shaped (frequencies, 2 figures, 2, 2), such that Re Σ G·ΔS is the change of each figure.

    The figures are asinh K and ln |S21/S12|. They fix the maximum gain, and lack its kink at K = 1.
    """
    s11, s12, s21, s22 = network.entries(s)
    k, conjugate = network.stability_k(s), network.determinant(s).conj()
    cofactors = network.matrix(s22, -s21, -s12, s11) * conjugate[:, None, None]
    numerator = (cofactors - s.conj() * np.eye(2)) / np.abs(s12 * s21)[:, None, None]
    stability = (numerator - network.matrix(0, k / s12, k / s21, 0)) / np.hypot(1, k)[:, None, None]
    both = np.stack([stability, network.matrix(0, -1 / s12, 1 / s21, 0)], axis=1)
    return np.where(np.isfinite(both).all(axis=(1, 2, 3), keepdims=True), both, 0.0)


@np.errstate(all="ignore")
def gain_db(s: Array) -> Array:
    """The maximum available gain, or the maximum stable gain where K < 1."""
    return 10 * np.log10(network.maximum_gain(s))


@np.errstate(all="ignore")
def compare(frequency: Array, modelled: Array, measured: Array) -> Comparison:
    """The worst misses of K and of the maximum gain. Gain counts only where there is some."""
    k = network.stability_k(measured), network.stability_k(modelled)
    gain = gain_db(measured), gain_db(modelled)
    k_measured, k_modelled = (np.minimum(each, _CLEARLY_STABLE) for each in k)
    # Just above K = 1 the gain falls so steeply that a K which is close enough would still miss it.
    stable_gain = 10 * np.log10(np.abs(measured[:, 1, 0] / measured[:, 0, 1]))
    is_steep = (np.maximum(*k) > 1) & (np.minimum(*k) < 1 + K_TOLERANCE)
    steep_miss = 10 * np.log10(np.abs(modelled[:, 1, 0] / modelled[:, 0, 1])) - stable_gain
    gain_miss = np.where(is_steep, steep_miss, np.maximum(gain[1], 0) - np.maximum(gain[0], 0))
    # What the data's noise alone does to the two figures of `gradients`, at two standard deviations.
    noise = 2 * np.linalg.norm(gradients(modelled) * scatter(modelled - measured), axis=(2, 3)).T
    k_noise, gain_noise = noise[0] * np.hypot(1, k_modelled), 10 / np.log(10) * noise.sum(axis=0)
    return Comparison(
        _worst(frequency, *k, (np.abs(k_modelled - k_measured) - k_noise) / K_TOLERANCE),
        _worst(frequency, *gain, (np.abs(gain_miss) - gain_noise) / GAIN_TOLERANCE),
    )


def unstable_bands(frequency: Array, s: Array) -> list[tuple[float, float]]:
    """The spans of frequency in which K < 1, without those that single noisy points make."""
    below = running_median(np.nan_to_num(network.stability_k(s)), 3) < 1
    edges = np.flatnonzero(np.diff(below, prepend=False, append=False)).reshape(-1, 2)
    return [(float(frequency[first]), float(frequency[end - 1])) for first, end in edges]


def _worst(frequency: Array, measured: Array, modelled: Array, excess: Array) -> Miss:
    """A miss counts only as far as a neighbouring point confirms it."""
    excess = np.nan_to_num(excess, posinf=0.0, neginf=0.0)
    confirmed = np.minimum(excess, running_median(excess, 3))
    at = int(confirmed.argmax())
    return Miss(float(frequency[at]), float(measured[at]), float(modelled[at]), float(confirmed[at]))
