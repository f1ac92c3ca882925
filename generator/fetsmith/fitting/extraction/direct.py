"""Elements read straight from the data: the shell peeled off layer by layer, and what is left inside.

Values may be arrays, whose axes come before that of frequency.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fetsmith.network import Array, entries, inverse, matrix

Values = Mapping[str, Any]


@np.errstate(all="ignore")
def inside_package(y: Array, s: Array, shell: Values) -> Array:
    """Y without the package lines and the pads' paths to the substrate, where the shell has them."""

    def at_ports(stem: str) -> Array:
        return np.stack(np.broadcast_arrays(*(_column(shell[stem + pin]) for pin in "gd")), axis=-1)

    def diagonal(pair: Array) -> Array:
        return pair[..., None] * np.eye(2)

    s = s[:, None]
    if "llineg" in shell:
        inductance, capacitance = at_ports("lline"), at_ports("cline")
        angle = s.imag * np.sqrt(inductance * capacitance)
        cos, sinc = diagonal(np.cos(angle)), s * np.sinc(angle / np.pi)
        y = (cos @ y - diagonal(sinc * capacitance)) @ inverse(cos - diagonal(sinc * inductance) @ y)
    if "csubg" in shell:
        y = y - diagonal(s * at_ports("csub") / (1 + s * at_ports("csub") * at_ports("rsub")))
    return y


def without_pads(y: Array, s: Array, shell: Values, layer: str) -> Array:
    """Y inside the π of capacitances at the pins (layer "a") or inside the leads ("i")."""
    gate, drain, across = (s * _column(shell[stem + layer]) for stem in ("cpg", "cpd", "cgd"))
    return y - matrix(gate + across, -across, -across, drain + across)


def without_arms(y: Array, factor: Any, shell: Values, kind: str) -> Array:
    """Y inside the T of inductances (kind "l", with the factor s) or resistances ("r", with 1)."""
    gate, drain, source = (factor * _column(shell[kind + pin]) for pin in "gds")
    return inverse(inverse(y) - matrix(gate + source, source, source, drain + source))


def inside_leads(y: Array, s: Array, shell: Values) -> Array:
    """Y of the resistances and the intrinsic device."""
    y = inside_package(y, s, shell)
    return without_pads(without_arms(without_pads(y, s, shell, "a"), s, shell, "l"), s, shell, "i")


def arms(y: Array) -> dict[str, Array]:
    """The impedances of a reciprocal two-port's T."""
    z11, z12, z21, z22 = entries(inverse(y))
    common = (z12 + z21) / 2
    return {"g": z11 - common, "d": z22 - common, "s": common}


@np.errstate(all="ignore")
def intrinsic_elements(y: Array, s: Array, shell: Values) -> dict[str, Array]:
    """The ten intrinsic elements, none negative, from the Y at the pins."""
    y11, y12, y21, y22 = entries(np.nan_to_num(without_arms(inside_leads(y, s, shell), 1.0, shell, "r")))
    ri, ggsf, cgs = charging_branch(y11 + y12, s)
    rgd, ggdf, cgd = charging_branch(-y12, s)
    # An error in the shell grows with frequency, so the lower half of the band counts most.
    omega = s.imag
    trust = 1 / (1 + (omega / np.median(omega)) ** 4)
    gain = (y21 - y12) * (1 + _column(ri) * (_column(ggsf) + s * _column(cgs)))
    found = {
        "cgs": cgs,
        "ggsf": ggsf,
        "ri": ri,
        "cgd": cgd,
        "ggdf": ggdf,
        "rgd": rgd,
        "gm": _ratio(np.abs(gain), 1.0, trust),
        "tau": np.minimum(_ratio(-np.unwrap(np.angle(gain)), omega, trust), np.pi / omega[-1]),
        "cds": _ratio((y22 + y12).imag, omega, trust),
        "gds": _ratio((y22 + y12).real, 1.0, trust / omega),
    }
    return {name: np.maximum(np.nan_to_num(value, posinf=0.0), 0.0) for name, value in found.items()}


@np.errstate(all="ignore")
def charging_branch(y: Array, s: Array) -> tuple[Array, Array, Array]:
    """R, G and C of the admittance of R in series with G ‖ C, which obeys y = a + b·s - R·b·s·y."""
    size = np.abs(y) + np.median(np.abs(y), axis=-1, keepdims=True)
    basis = np.stack(np.broadcast_arrays(1.0, s, -s * y), axis=-1) / size[..., None]
    a, b, rb = np.moveaxis(least_squares(basis, y / size), -1, 0)
    resistance = np.maximum(np.nan_to_num(rb / b), 0.0)
    divider = np.maximum(1 - resistance * a, 0.05)  # the share of a DC voltage that falls across G
    return resistance, a / divider, b / divider


@np.errstate(all="ignore")
def least_squares(basis: Array, target: Array) -> Array:
    """The real coefficients that best combine the last axis of `basis`."""
    basis, target = np.nan_to_num(basis), np.nan_to_num(target)
    norm = np.linalg.norm(basis, axis=-2, keepdims=True) + 1e-300
    adjoint = (basis / norm).conj().mT
    normal = (adjoint @ (basis / norm)).real + 1e-12 * np.eye(basis.shape[-1])
    return np.linalg.solve(normal, (adjoint @ target[..., None]).real)[..., 0] / norm[..., 0, :]


def _ratio(y: Array, x: Any, weight: Array) -> Array:
    """The slope of the best line through the origin."""
    return (weight * x * y).sum(axis=-1) / (weight * x * x).sum(axis=-1)


def _column(value: Any) -> Array:
    return np.asarray(value)[..., None]
