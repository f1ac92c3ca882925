"""The extraction of Liu et al. 2007, sections 2 and 3: a search over four capacitances of the shell."""

from itertools import product
from typing import Any

import numpy as np

from fetsmith import network
from fetsmith.fitting.extraction import direct
from fetsmith.fitting.extraction.circuit import Circuit
from fetsmith.fitting.extraction.direct import Values
from fetsmith.fitting.extraction.screening import scatter
from fetsmith.measurements import SParameters
from fetsmith.network import Array
from fetsmith.papers import liu2007

_TOTALS = ("cgso", "cgdo", "cdso", "ggs", "ggd", "gds")
# Each searched capacitance, with the total that holds it and the largest share of that total.
_SEARCHED = {"cpda": ("cdso", 1 / 3), "cpgi": ("cgso", 0.5), "cgda": ("cgdo", 0.5), "cgdi": ("cgdo", 0.5)}
_CLEAR = 100  # S12 over its noise, summed over the points that give the totals
_STEPS = 4  # of each capacitance in a round


def pinched_totals(pinchoff: SParameters) -> dict[str, float]:
    """Eqs. 1 to 3: the total capacitances and leakages, as their limits at low frequency."""
    s, y = 2j * np.pi * pinchoff.frequency, network.s_to_y(pinchoff.s)
    apparent = np.abs(y[:, 0, 0].imag / s)
    bent = np.abs(apparent / np.median(apparent[:3]) - 1) > 0.1  # by the leads and resistances
    bent[:3] = False
    # In a small device, the lowest points are mostly noise.
    s12 = pinchoff.s[:, 0, 1]
    is_clear = np.sqrt(np.cumsum(np.abs(s12) ** 2)) > _CLEAR * scatter(s12)
    straight, clear = (int(np.append(marks, True).argmax()) for marks in (bent, is_clear))
    low = slice(max(4, min(straight, len(s) // 3), clear))
    s, (y11, y12, _, y22) = s[low], network.entries(y[low])
    units = np.eye(len(_TOTALS))
    basis = np.stack([np.concatenate(liu2007.pinched_admittances(s, *unit)) for unit in units], axis=-1)
    bending = basis * np.tile(s, 3)[:, None] ** 2
    found = direct.least_squares(np.hstack([basis, bending]), np.concatenate([y11, y22, y12]))
    return dict(zip(_TOTALS, np.maximum(found, 0.0).tolist(), strict=False))


def pinched_arms(pinchoff: SParameters, pads: Values) -> dict[str, Array]:
    """Eqs. 4 to 6: L from the slope of ω·Im Z against ω², and then R from that of ω²·Re Z."""
    omega, y = 2 * np.pi * pinchoff.frequency, network.s_to_y(pinchoff.s)
    line = np.stack([omega**2, np.ones_like(omega)], axis=-1)

    def slope(values: Array) -> Array:
        return np.maximum(direct.least_squares(line, values)[..., 0], 0.0)

    outer = direct.arms(direct.without_pads(y, 1j * omega, pads, "a"))
    leads = {f"l{pin}": slope(omega * z.imag) for pin, z in outer.items()}
    inner = direct.arms(direct.inside_leads(y, 1j * omega, {**pads, **leads}))
    return leads | {f"r{pin}": slope(omega**2 * z.real) for pin, z in inner.items()}


@np.errstate(all="ignore")
def forward_resistances(forward: SParameters, shell: Values) -> dict[str, Array]:
    """The final resistances. The gate's arm still holds a leaky capacitor; the channel counts as a short."""
    s = 2j * np.pi * forward.frequency
    z = direct.arms(direct.inside_leads(network.s_to_y(forward.s), s, shell))
    ohmic = {f"r{pin}": np.maximum(np.median(z[pin].real, axis=-1), 0.0) for pin in "ds"}
    highest = np.maximum(np.median(z["g"].real[..., -len(s) // 4 :], axis=-1), 0.0)
    return ohmic | {"rg": np.minimum(direct.charging_branch(1 / z["g"], s)[0], highest)}


@np.errstate(all="ignore")
def combined_error(model: Array, measured: Array) -> Array:
    """ε of section 3. Its parts are the S error, and the rms errors of asinh K and of ln(maximum gain)."""

    def rms(difference: Array) -> Array:
        return np.sqrt(np.mean(np.nan_to_num(difference, posinf=0.0, neginf=0.0) ** 2, axis=-1))

    stability = rms(np.arcsinh(network.stability_k(model)) - np.arcsinh(network.stability_k(measured)))
    gain = rms(np.log(network.maximum_gain(model) / network.maximum_gain(measured)))
    return np.asarray(liu2007.combined_error(network.s_error(model, measured), stability, gain))


def search_shell(
    circuit: Circuit, pinchoff: SParameters, forward: SParameters | None, hot: SParameters, rounds: int
) -> dict[str, float]:
    """The shell with the least ε at pinch-off and at the hot bias. Each round narrows the grid."""
    totals = pinched_totals(pinchoff)
    searched = [name for name in _SEARCHED if name in circuit.names]
    limit = np.array([totals[_SEARCHED[name][0]] * _SEARCHED[name][1] for name in searched])
    if "cpdi" not in circuit.names:
        limit *= 3
    steps = np.linspace(-0.5, 0.5, _STEPS if len(searched) > 1 else _STEPS**2)
    offsets = np.vstack([np.zeros(len(searched)), list(product(steps, repeat=len(searched)))])
    centre, width = limit / 2, limit
    for _ in range(rounds):
        grid = np.clip(centre + width * offsets, 0, limit)
        pads = dict.fromkeys(_SEARCHED, 0.0) | dict(zip(searched, grid.T, strict=True))
        pads["cpga"], cpdi = liu2007.tied_capacitances(pads["cpda"])
        pads["cpdi"] = cpdi if "cpdi" in circuit.names else 0.0
        shell = pads | pinched_arms(pinchoff, pads)
        error = _error(circuit, shell | _pinched_intrinsic(shell, totals), pinchoff)
        if forward:
            shell |= forward_resistances(forward, shell)
        intrinsic = direct.intrinsic_elements(network.s_to_y(hot.s), 2j * np.pi * hot.frequency, shell)
        best = np.nan_to_num(error + _error(circuit, shell | intrinsic, hot), nan=np.inf).argmin()
        centre, width = grid[best], 0.6 * width
    return {name: float(np.broadcast_to(value, len(grid))[best]) for name, value in shell.items()}


def _pinched_intrinsic(shell: Values, totals: Values) -> dict[str, Any]:
    """What the shell leaves of the totals."""
    pads = liu2007.Elements(**shell, cgs=0, cgd=0, cds=0)
    rest = zip(("cgs", "cgd", "cds"), _TOTALS, liu2007.total_capacitances(pads), strict=False)
    leakage = {"ggsf": totals["ggs"], "ggdf": totals["ggd"], "gds": totals["gds"]}
    capacitances = {name: np.maximum(totals[total] - taken, 0.0) for name, total, taken in rest}
    return {**capacitances, **leakage, **dict.fromkeys(("ri", "rgd", "gm", "tau"), 0.0)}


def _error(circuit: Circuit, elements: Values, measured: SParameters) -> Array:
    return combined_error(circuit.s(circuit.values(dict(elements)), measured.frequency), measured.s)
