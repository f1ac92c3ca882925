"""The list of drives for a power sweep: available powers in dBm, each solved from the one before.

VACASK's Newton iteration is not damped. It fails if the drain's voltage moves by much more than a volt in one
step as it reaches the knee, so the steps are small from there on.
"""

import math
from itertools import pairwise

import numpy as np

from fetsmith.backends.reference import Array
from fetsmith.loadpull.bench import Bench

_APPROACH = np.array([-34, -21, -13, -8, -4.8, -2.8, -1.5, -0.6])  # in dB below the small steps
_KNEE_STEP = 1.1  # in V, of the drain's amplitude


def fine_step(bench: Bench) -> float:
    """In dB. Two tones reach the knee only at their envelope's peak, and each step costs far more."""
    step = float(np.clip(20 * math.log10(1 + _KNEE_STEP / bench.vds), 0.15, 0.5))
    return 2 * step if bench.spacing else step


def first_drives(start: float, stop: float, step: float) -> Array:
    """From a small signal, in steps that shrink, and then in even steps from `start` to `stop`."""
    return np.r_[start + _APPROACH, np.arange(start, stop + step, step)]


def extended(drives: Array, more: float, step: float) -> Array:
    """With `more` dB of drive beyond the last."""
    return np.r_[drives, drives[-1] + np.arange(step, more + step, step)]


def filled(drives: Array, first: int, last: int, widest: float) -> Array:
    """Up to the one after drives[last], with no gap wider than `widest` from drives[first] on."""
    ends = drives[first : last + 2]
    gaps = (np.linspace(a, b, math.ceil((b - a) / widest), endpoint=False) for a, b in pairwise(ends))
    return np.concatenate([drives[:first], *gaps, ends[-1:]])


def refined(drives: Array, failed: int, more: float, step: float) -> Array:
    """Smaller steps through the drive that failed, which then grow back to `step` and go on for `more` dB."""
    small = min((drives[failed] - drives[failed - 1]) / 3, step)
    through = np.arange(drives[failed - 1] + small, drives[failed] + small / 2, small)
    onward = np.cumsum(np.minimum(small * 1.2 ** np.arange(200), step))
    return np.r_[drives[:failed], through, through[-1] + onward[onward < more]]
