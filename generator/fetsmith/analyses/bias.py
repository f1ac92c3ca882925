"""The bias at which a transistor carries a given drain current."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from fetsmith.backends.numpy.reference import Reference
from fetsmith.network import Array

RESOLUTION = 1e-3  # V: a straight line through the last two points is then right to 1e-4 of the current
MOST_INJECTING = 7.0  # V, on a gate that is driven by a current
GATE_WINDOWS = (-30.0, -6.0, 1.0, 4.0, 8.0, 20.0)  # V: searched in turn, as a gate may not stand the highest


def bias_at_current(
    reference: Reference,
    current: ArrayLike,
    start: tuple[ArrayLike, ArrayLike],
    end: tuple[ArrayLike, ArrayLike],
    held: Mapping[str, float] | None = None,
    pin: str = "",
    resolution: float = RESOLUTION,
) -> Array:
    """Vgs and Vds, as two rows, where the drain current first rises through `current`; NaN if it never does.

    The search runs along the straight line from `start` to `end`, which are each a Vgs and a Vds.
    `held` has the potentials of further nodes. With `pin`, the current is that pin's.
    """
    wanted, *ends = np.broadcast_arrays(np.atleast_1d(current), *start, *end)
    first, span = np.array(ends[:2], float), np.subtract(ends[2:], ends[:2])
    roles, each, parts = reference.program.roles, np.arange(len(wanted)), max(40 // len(wanted), 6)
    low, width, state, found = np.zeros(len(wanted)), 1.0, None, np.ones(len(wanted), bool)
    while True:
        share = low + width * np.linspace(0, 1, parts + 1)[:, None]
        point = reference.solve(
            roles.bias(*(first[:, None] + share * span[:, None])) | dict(held or {}), state
        )
        excess = point.currents[pin or roles.drain] - wanted
        enough = excess >= 0
        if state is not None:  # whatever the rounding, the crossing lies between these ends
            enough[0], enough[-1] = False, True
        rises = enough[1:] & ~enough[:-1]
        below, found = rises.argmax(axis=0), found & rises.any(axis=0)
        low, width, state = share[below, each], width / parts, np.array([point.x[below, each]] * (parts + 1))
        if not found.any() or width * np.abs(span).max() < resolution:
            short, over = excess[below, each], excess[below + 1, each]
            along = np.clip(-short / np.maximum(over - short, 1e-300), 0, 1)
            return np.where(found, first + (low + width * along) * span, np.nan)


def gate_at_current(reference: Reference, current: ArrayLike, vds: ArrayLike) -> Array:
    """The lowest Vgs at which the drain carries each current, or NaN."""
    vgs = np.array([np.nan])
    for low, high in pairwise(GATE_WINDOWS):
        if np.isnan(vgs).any():
            vgs = np.fmin(vgs, bias_at_current(reference, current, (low, vds), (high, vds))[0])
    return vgs


def gate_at_gate_current(
    reference: Reference, current: ArrayLike, vds: ArrayLike, resolution: float = RESOLUTION
) -> Array:
    """The Vgs at which the gate takes each current in a pulse, or NaN."""
    cold, gate = dict.fromkeys(reference.program.slow, 0.0), reference.program.roles.gate
    return bias_at_current(reference, current, (0, vds), (MOST_INJECTING, vds), cold, gate, resolution)[0]
