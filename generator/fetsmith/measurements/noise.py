"""Noise parameters, from a file's columns to 50 Ω."""

import numpy as np

from fetsmith.measurements.data import Complexes, Floats, NoiseParameters
from fetsmith.measurements.records import OVERFLOW


def noise_parameters(
    frequency: Floats, nfmin: Floats, gopt: Complexes, rn: Floats, reference: float, notes: list[str]
) -> NoiseParameters | None:
    """The points that a real two-port can have, in order. `gopt` is referred to `reference`; `rn` is in Ω."""
    finite = (np.abs([frequency, nfmin, rn]) < OVERFLOW).all(axis=0)
    possible = finite & (frequency > 0) & (nfmin >= 0) & (np.abs(gopt) < 1) & (rn > 0)
    if not possible.all():
        notes.append(
            f"dropped {(~possible).sum()} of {len(possible)} noise points, the first at "
            f"{frequency[~possible][0] / 1e9:g} GHz: NFmin must be 0 dB or more, "
            "|Γopt| below 1 and Rn above 0"
        )
    if not possible.any():
        return None
    order = np.flatnonzero(possible)[np.argsort(frequency[possible], kind="stable")]
    step = (reference - 50) / (reference + 50)
    at_50_ohm = (gopt[order] + step) / (1 + step * gopt[order])
    return NoiseParameters(frequency[order], nfmin[order], np.asarray(at_50_ohm, np.complex128), rn[order])
