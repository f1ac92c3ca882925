"""What a measurement is of, and which of its points no transistor could give."""

from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fetsmith import network
from fetsmith.errors import FetsmithError
from fetsmith.measurements import SParameters
from fetsmith.network import Array

FEWEST_POINTS = 8
_COLD_VDS = 0.02  # V
_LOW_FREQUENCY = 5e9  # Hz
_WINDOW = 9  # points, of a running median


class SwappedError(FetsmithError):
    def __init__(self, source: str, sign: str) -> None:
        super().__init__(f"{source}: the ports look swapped: {sign}; --swap-ports is for a gate on port 2")


class Role(StrEnum):
    HOT = "hot"
    PINCHOFF = "pinch-off"
    FORWARD = "forward"


@dataclass(frozen=True, eq=False)
class Bias:
    """A measurement, with the points that are to be trusted."""

    measured: SParameters
    role: Role
    trusted: Array

    def sample(self, points: int) -> SParameters:
        """At most so many of the trusted points."""
        kept = np.flatnonzero(self.trusted)
        kept = kept[spread(len(kept), points)]
        return replace(self.measured, frequency=self.measured.frequency[kept], s=self.measured.s[kept])


def spread(count: int, most: int) -> Array:
    """At most `most` of `count` indices, a little denser at the start, where leakage shows."""
    if count <= most:
        return np.arange(count)
    return np.arange(most) + np.round((count - most) * np.linspace(0, 1, most) ** 1.5).astype(int)


def screened(measured: SParameters, stated: Role | None) -> Bias:
    """Finds the role, or checks the `stated` one."""
    source, count = measured.source, len(measured.frequency)
    if count < FEWEST_POINTS:
        raise FetsmithError(f"{source}: {count} frequencies are too few; the fit needs {FEWEST_POINTS}")
    smooth = running_median(measured.s)
    _, s12, s21, _ = network.entries(smooth[: max(5, count // 8)])
    reverse, forward, active = np.median(np.abs([s12, s21, s21 - s12]), axis=1)
    is_reciprocal = active < 0.02 + 0.2 * min(reverse, forward)
    if max(reverse, forward) < 1e-7:
        raise FetsmithError(f"{source}: S21 and S12 are zero, so only one port was measured at a time")
    if not is_reciprocal and reverse > forward:
        raise SwappedError(source, f"|S12| is {reverse:.2g} and |S21| only {forward:.2g}")
    if stated in (Role.PINCHOFF, Role.FORWARD) and not is_reciprocal:
        raise FetsmithError(
            f"{source}: a hot measurement, given as the cold {stated} one: |S21| is {forward:.2g} and |S12| "
            f"{reverse:.2g}, where Vds = 0 makes them equal"
        )
    is_biased = measured.vds is not None and abs(measured.vds) > _COLD_VDS
    if not is_reciprocal or (is_biased and stated in (None, Role.HOT)):
        role = Role.HOT
    elif stated in (Role.PINCHOFF, Role.FORWARD) and _starts_above_resonance(measured):
        role = stated
    else:
        role = Role.PINCHOFF if _is_capacitive(smooth, 1) else Role.FORWARD
        if role is Role.PINCHOFF and not _is_capacitive(smooth, 0):
            raise SwappedError(source, "port 1 conducts like a channel and port 2 blocks like a gate")
    if stated not in (None, role):
        state = "pinched off" if role is Role.PINCHOFF else "open"
        raise FetsmithError(
            f"{source}: given as the {stated} measurement, but it is a cold {role} one: "
            f"S21 equals S12, and the channel is {state}"
        )
    trusted = ~(_impossible(measured.s, role) | _spikes(measured.s, smooth))
    if trusted.sum() < max(FEWEST_POINTS, count / 2):
        raise FetsmithError(
            f"{source}: {count - trusted.sum()} of its {count} points are impossible for a transistor; "
            "check the calibration and the file's format (RI, MA or DB), or choose a band with --band"
        )
    return Bias(measured, role, trusted)


def running_median(values: Array, window: int = _WINDOW) -> Array:
    """Along the first axis, of the real and imaginary parts apart."""
    if np.iscomplexobj(values):
        return running_median(values.real, window) + 1j * running_median(values.imag, window)
    padding = [(window // 2, window // 2)] + [(0, 0)] * (values.ndim - 1)
    return np.median(sliding_window_view(np.pad(values, padding, "reflect"), window, axis=0), axis=-1)


def scatter(values: Array) -> Array:
    """The white noise on the real or imaginary part of smooth traces, from their third differences."""
    return np.median(np.abs(np.diff(values, 3, axis=0)), axis=0) / np.sqrt(20 * 2 * np.log(2))


def _is_capacitive(s: Array, port: int) -> bool:
    """Whether a port, with the other one shorted, blocks at low frequency."""
    y = network.s_to_y(s)[:, port, port]
    return bool(y[0].imag > y[0].real or (y[0].imag > 0 and y[0].real < 0.3 * np.abs(y).max()))


def _starts_above_resonance(measured: SParameters) -> bool:
    """Whether the leads hide, already at the lowest frequency, what blocks and what conducts."""
    y = network.s_to_y(measured.s[0])
    return bool(measured.frequency[0] > _LOW_FREQUENCY and (y.diagonal().imag < y.diagonal().real).any())


def _impossible(s: Array, role: Role) -> Array:
    """Gain from a cold device; from a hot one, strong gain backwards or in reflection; and blank rows."""
    blank = ~s.any(axis=(1, 2))
    if role is not Role.HOT:
        return blank | (np.linalg.norm(s, 2, axis=(1, 2)) > 1.1)
    s11, s12, s21, s22 = np.abs(network.entries(s))
    return blank | (np.maximum(s11, s22) > 1.5) | (s12 > 1.1) | (s21 > 1e3)


def _spikes(s: Array, smooth: Array) -> Array:
    """Points much further from their neighbours than those are from each other."""
    steps = np.abs(np.diff(s, axis=0))
    usual = running_median(np.concatenate([steps, steps[-1:]]))
    return (np.abs(s - smooth) > 6 * usual + 0.01).any(axis=(1, 2))
