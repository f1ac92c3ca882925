"""Two-port arithmetic. The last two axes of a matrix are the ports: the gate, then the drain."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fetsmith.constants import KB

Array = NDArray[Any]

Z0 = 50.0  # Ω
T0 = 290.0  # K: the source temperature that defines a noise figure
NOISE_PARAMETERS = ("nfmin", "gopt", "rn")
_ONE = np.eye(2)


def matrix(m11: ArrayLike, m12: ArrayLike, m21: ArrayLike, m22: ArrayLike) -> Array:
    flat = np.stack(np.broadcast_arrays(m11, m12, m21, m22), axis=-1)
    return flat.reshape(*flat.shape[:-1], 2, 2)


def entries(m: Array) -> tuple[Array, Array, Array, Array]:
    """11, 12, 21 and 22."""
    return m[..., 0, 0], m[..., 0, 1], m[..., 1, 0], m[..., 1, 1]


def determinant(m: Array) -> Array:
    m11, m12, m21, m22 = entries(m)
    return m11 * m22 - m12 * m21


@np.errstate(all="ignore")
def inverse(m: Array) -> Array:
    """Z from Y, or Y from Z. A singular matrix gives entries that are not finite."""
    m11, m12, m21, m22 = entries(m)
    return matrix(m22, -m12, -m21, m11) / determinant(m)[..., None, None]


def from_pins(y: Array) -> Array:
    """The common-source two-port in an admittance matrix whose first pins are d and g."""
    return y[..., [[1], [0]], [1, 0]]


def y_to_s(y: Array) -> Array:
    return 2 * inverse(_ONE + Z0 * y) - _ONE


def s_to_y(s: Array) -> Array:
    return (2 * inverse(_ONE + s) - _ONE) / Z0


def z_to_s(z: Array) -> Array:
    return _ONE - 2 * inverse(_ONE + z / Z0)


def s_to_z(s: Array) -> Array:
    return (2 * inverse(_ONE - s) - _ONE) * Z0


def _rollett(s: Array) -> tuple[Array, Array]:
    """K's numerator and denominator, which stay finite for a unilateral device."""
    s11, s12, s21, s22 = np.abs(entries(s))
    return 1 - s11**2 - s22**2 + np.abs(determinant(s)) ** 2, 2 * s12 * s21


@np.errstate(all="ignore")
def stability_k(s: Array) -> Array:
    """Rollett's K."""
    return np.divide(*_rollett(s))


@np.errstate(all="ignore")
def stability_mu(s: Array) -> Array:
    """Edwards and Sinsky's µ: above 1 exactly where no passive load or source can cause oscillation."""
    s11, s12, s21, s22 = entries(s)
    return (1 - np.abs(s11) ** 2) / (np.abs(s22 - determinant(s) * s11.conj()) + np.abs(s12 * s21))


@np.errstate(all="ignore")
def maximum_gain(s: Array) -> Array:
    """As a power ratio: the maximum available gain where K > 1, and the maximum stable gain elsewhere."""
    _, s12, s21, _ = np.abs(entries(s))
    top, bottom = _rollett(s)
    return np.where(top > bottom, 2 * s21**2 / (top + np.sqrt(top**2 - bottom**2)), s21 / s12)


@np.errstate(all="ignore")
def current_gain(s: Array) -> Array:
    """|h21|, with the drain shorted."""
    y11, _, y21, _ = entries(s_to_y(s))
    return np.abs(y21 / y11)


@np.errstate(all="ignore")
def unilateral_gain(s: Array) -> Array:
    """The magnitude of Mason's U, as a power ratio."""
    y11, y12, y21, y22 = entries(s_to_y(s))
    return np.abs((y21 - y12) ** 2 / (4 * (y11.real * y22.real - y12.real * y21.real)))


def transit_frequency(frequency: Array, s: Array) -> Array:
    """fT, where |h21| first falls through 1. Frequency is the last axis before the ports."""
    return _unity_frequency(frequency, current_gain(s))


def oscillation_frequency(frequency: Array, s: Array) -> Array:
    """fmax, where Mason's U first falls through 1."""
    return _unity_frequency(frequency, np.sqrt(unilateral_gain(s)))


@np.errstate(all="ignore")
def _unity_frequency(frequency: Array, amplitude: Array) -> Array:
    """0 without gain at the band's start. With gain to its end, extrapolated at -20 dB a decade."""
    level, place = np.log(amplitude), np.log(frequency)
    above = np.logical_and.accumulate(level > 0, axis=-1)
    extrapolated = np.where(above[..., -1], np.where(above, amplitude * frequency, np.inf).min(axis=-1), 0.0)
    if len(frequency) < 2:
        return extrapolated
    falls = above[..., :-1] & ~above[..., 1:]
    crossings = place[:-1] - level[..., :-1] * np.diff(place) / np.diff(level)
    first = np.take_along_axis(crossings, falls.argmax(axis=-1)[..., None], axis=-1)[..., 0]
    return np.where(falls.any(axis=-1), np.exp(first), extrapolated)


@np.errstate(all="ignore")
def s_error(model: Array, measured: Array) -> Array:
    """rms(model - measured) / rms(measured) over frequency, averaged over the four S-parameters."""
    misfit, size = np.linalg.norm(model - measured, axis=-3), np.linalg.norm(measured, axis=-3)
    return (misfit / np.where(size > 0, size, np.sqrt(measured.shape[-3]))).mean(axis=(-2, -1))


@np.errstate(all="ignore")
def noise_parameters(y: Array, correlation: Array) -> dict[str, Array]:
    """The least noise figure `nfmin` (dB), the source reflection `gopt` that gives it, and `rn` (Ω).

    `correlation` is that of the ports' short-circuit noise currents, in A²/Hz.
    The noise is referred to a voltage and a current at the input. Without any, every source is as good, and
    `gopt` is 0. Where Y21 is zero no signal passes, and the results are not finite.
    """
    y11, _, y21, _ = entries(y)
    to_input = matrix(0, -1 / y21, 1, -y11 / y21)
    voltage, _, cross, current = entries(to_input @ correlation @ to_input.conj().mT / (4 * KB * T0))
    rn, gn = np.maximum(voltage.real, 0), np.maximum(current.real, 0)
    # Rn·Yopt, which stays finite as Rn vanishes.
    optimum = np.sqrt(np.maximum(rn * gn - cross.imag**2, 0)) - 1j * cross.imag
    gopt = np.where(rn == 0, np.where(gn > 0, -1, 0), (rn - Z0 * optimum) / (rn + Z0 * optimum))
    nfmin = 10 * np.log10(1 + 2 * np.maximum(cross.real + optimum.real, 0))
    return {"nfmin": nfmin, "gopt": gopt, "rn": rn}


def noise_correlation(y: Array, nfmin: Array, gopt: Array, rn: Array) -> Array:
    """The inverse of `noise_parameters`."""
    y11, _, y21, _ = entries(y)
    optimum = (1 - gopt) / (1 + gopt) / Z0
    cross = (10 ** (nfmin / 10) - 1) / 2 - rn * optimum
    from_input = matrix(-y11, 1, -y21, 0)
    at_input = matrix(rn, cross.conj(), cross, rn * np.abs(optimum) ** 2)
    return 4 * KB * T0 * from_input @ at_input @ from_input.conj().mT


def touchstone(
    frequency: Array,
    s: Array,
    comment: str = "",
    *,
    conditions: Mapping[str, float] | None = None,
    noise: Mapping[str, Array] | None = None,
) -> str:
    """A Touchstone 1 file, at full precision, with its frequencies in rising order.

    `conditions` holds voltages (`vgs`), currents (`id`) and `temp` (°C), which the head states.
    `noise` holds the noise parameters at the same frequencies.
    """
    # A frequency that does not rise would be read as the start of the noise block.
    frequency, order = np.unique(frequency, return_index=True)
    lines = [f"! {line}".encode("ascii", "replace").decode() for line in comment.splitlines()]
    for name, value in (conditions or {}).items():
        unit = "C" if name == "temp" else "A" if name.startswith("i") else "V"
        lines.append(f"! {name.capitalize()} = {value + 0.0:.10g} {unit}")
    lines += [
        f"# Hz S RI R {Z0:g}",
        "! frequency, then the real and imaginary parts of S11, S21, S12 and S22",
    ]
    parts = np.ascontiguousarray(s[order].mT.reshape(-1, 4), complex).view(float)
    lines += _rows(np.column_stack([frequency, parts]))
    if noise is not None:
        nfmin, gopt, rn = (noise[name][order] for name in NOISE_PARAMETERS)
        table = np.column_stack([frequency, nfmin, np.abs(gopt), np.degrees(np.angle(gopt)), rn / Z0])
        lines.append(f"! frequency, NFmin (dB), magnitude and angle of Gamma_opt, and Rn over {Z0:g} ohm")
        lines += _rows(table[np.isfinite(table).all(axis=1)])
    return "\n".join(lines) + "\n"


def _rows(table: Array) -> list[str]:
    return [" ".join(map(repr, row)) for row in table.tolist()]
