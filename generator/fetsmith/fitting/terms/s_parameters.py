"""The terms of S-parameters."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from fetsmith.fitting.core import policy
from fetsmith.fitting.core.data import Data, absorbed
from fetsmith.fitting.core.solver import Scatter
from fetsmith.fitting.terms.readings import Readings
from fetsmith.network import Array


def two_port_terms(data: Data) -> Iterator[Readings]:
    if not len(data.s):
        return
    size = np.maximum(np.sqrt(np.nanmean(np.abs(data.s) ** 2, axis=1, keepdims=True)), 1e-3)
    # A large device's gain falls by 40 dB across the band, and its upper end must count too.
    size, gain = size * np.ones(data.s.shape), np.nan_to_num(np.abs(data.s[..., 1, 0]))
    size[..., 1, 0] = np.clip(2 * gain, size[..., 1, 0] / 10, size[..., 1, 0])
    present = np.isfinite(data.s).transpose(0, 2, 3, 1)

    def select(kept: Array, s: Array) -> Array:
        along_frequency = np.moveaxis(s / size, -3, -1)[..., kept]
        return np.concatenate([along_frequency.real, along_frequency.imag], axis=-1)

    least = policy.READING_ERROR * (len(data.s) < policy.FEW_READINGS)
    # Among many biases, a narrower loss keeps those at the edge of conduction from spoiling the rest.
    width = policy.LOSS_WIDTH / (1 if least else 2)
    for sweeps in (
        np.eye(len(data.s), dtype=bool) if "own scatter" in data.extras else [np.ones(len(data.s), bool)]
    ):
        independent = policy.INDEPENDENT_IN_A_SWEEP * min(sweeps.sum(), policy.MOST_WEIGHED_SWEEPS)
        own = partial(select, present & sweeps[:, None, None, None])
        yield Readings("s", data.s, own, Scatter(1.0, independent, width, least))

    # A gate reflects nearly all, so S11 hardly shows its loss. Power gain and stability rest on it.
    losses, weighing = absorbed(data.s), Scatter(1.0, policy.INDEPENDENT_LOSSES, least=least)
    known, floor = np.isfinite(losses).mT, np.array(policy.LOSS_FLOOR)
    yield Readings("absorbed", losses, lambda each: each.mT[..., known], weighing, floor)
