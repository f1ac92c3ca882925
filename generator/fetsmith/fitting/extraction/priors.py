"""What is known of the elements before a fit: their bounds, and their likely sizes.

The sizes are weak priors. They decide only what the data leave open, and have no say on exact data.
"""

from typing import NamedTuple

import numpy as np

from fetsmith import network
from fetsmith.fitting.extraction import direct, published
from fetsmith.fitting.extraction.circuit import Circuit
from fetsmith.fitting.extraction.screening import Role
from fetsmith.measurements import SParameters
from fetsmith.models.small_signal import DISPERSION, EXTENSIONS, SHARED
from fetsmith.network import Z0, Array

Elements = dict[str, float]

_CHARGING_TIME = 1e-12  # s: a resistance times the gate's capacitance, which does not depend on width
_TRANSIT_TIME = 4e-12  # s: the gate's capacitance over gm
_LEAD_DELAY = 10e-12  # s

# How firmly an element is kept from zero: 1 if every real transistor has it, less if it may be tiny.
_SHELL_WEIGHTS = dict.fromkeys(SHARED, 0.2) | dict.fromkeys(("cgdi", "rg", "rd", "rs"), 1.0)
_WEIGHTS = {
    Role.HOT: {"ri": 0.2, "rgd": 0.2, "tau": 0.2, "cds": 1.0, "taulf": 0.2},
    Role.PINCHOFF: {},
    Role.FORWARD: {"cgs": 6.0, "cgd": 6.0, "ggsf": 1.5, "ggdf": 1.5, "ri": 0.5, "rgd": 0.5, "gds": 1.0},
}
# Without a pinch-off measurement, only this keeps the intrinsic device from vanishing into its shell: each
# element is near this multiple of what the pins show of it, give or take 1/√weight of itself.
_NEAR_APPARENT = {"cgs": 0.9, "cgd": 0.8, "gm": 1.2}
_APPARENT_WEIGHT = 8.0


class Sample(NamedTuple):
    """Some points of one bias. `apparent` is empty where a pinch-off measurement shows the pads."""

    role: Role
    measured: SParameters
    apparent: Elements


@np.errstate(all="ignore")
def apparent_elements(hot: SParameters) -> Elements:
    """Cgs, Cgd and gm as the pins show them at low frequency, with the whole shell in them.

    Empty if the band starts so near the gate lead's resonance, or above it, that they do not show.
    """
    y11, y12, y21, _ = network.entries(network.s_to_y(hot.s))
    first_large = int(np.append(Z0 * np.abs(y11) > 0.5, True).argmax())
    low = slice(max(3, min(first_large, len(y11) // 2)))
    s, y11, y12, y21 = 2j * np.pi * hot.frequency[low], y11[low], y12[low], y21[low]
    # The gate is a leaky capacitor in series with R and L: Y11·(1/C + s·R + s²·L) = s + G/C.
    size = (1 + Z0 * np.abs(y11)) ** 2  # of an error in Y11, for one in S11
    basis = np.stack([y11, s * y11, s**2 * y11, -np.ones_like(s)], axis=-1) / size[:, None]
    elastance, resistance, inductance, _ = direct.least_squares(basis, s / size)
    lowest = s[0].imag
    if not max(2 * inductance * lowest**2, resistance * lowest, 0) < elastance:
        return {}
    # R and L act on all three admittances alike, and cancel in their ratios.
    weight = (np.abs(y11) ** 2 + 1e-300) * (np.arange(len(s)) <= first_large)
    feedback, gain = (
        np.average(x, weights=weight) for x in ((-y12 / y11).real, np.abs(s * (y21 - y12) / y11))
    )
    feedback = np.clip(feedback, 0, 1)
    return {
        "cgs": float((1 - feedback) / elastance),
        "cgd": float(feedback / elastance),
        "gm": float(gain / elastance),
    }


def typical_elements(hot: SParameters) -> Elements:
    """The order of magnitude of each element, from the device's capacitances."""
    if shown := apparent_elements(hot):
        return typical_of_size(shown["cgs"] + shown["cgd"], shown["cgd"], hot.frequency)
    totals = published.pinched_totals(hot)
    return typical_of_size(totals["cgso"] + totals["cgdo"], totals["cgdo"], hot.frequency)


def typical_of_size(gate: float, feedback: float, frequency: Array) -> Elements:
    """The same, from the gate's whole capacitance and the part of it that goes to the drain."""
    gate = float(np.clip(gate, 1e-14, 1e-8))
    feedback = float(np.clip(feedback, 0.02 * gate, 0.5 * gate))
    resistance, gm = _CHARGING_TIME / gate, gate / _TRANSIT_TIME
    middle = 2 * np.pi * float(np.sqrt(frequency[0] * frequency[-1]))
    substrate = 0.05 * gate + 2e-14
    return {
        **dict.fromkeys(("cpga", "cpda", "cpgi", "cpdi"), 0.05 * gate),
        **dict.fromkeys(("cgda", "cgdi"), 0.06 * feedback),
        **dict.fromkeys(("rg", "rd", "rs", "ri"), resistance),
        **dict.fromkeys(("ggsf", "ggdf"), 1e-3 * gm),
        **{"lg": 50e-12, "ld": 50e-12, "ls": 15e-12, "rgd": 5 * resistance, "tau": 2e-12},
        **{"cgs": gate, "cgd": feedback, "cds": 0.2 * gate, "gm": gm, "gds": gm / 30},
        **dict.fromkeys(("llineg", "llined"), _LEAD_DELAY * Z0),
        **dict.fromkeys(("clineg", "clined"), _LEAD_DELAY / Z0),
        **dict.fromkeys(("csubg", "csubd"), substrate),
        **dict.fromkeys(("rsubg", "rsubd"), 1 / (middle * substrate)),
        **{"gmlf": gm / 10, "gdslf": gm / 100, "taulf": 1 / middle, "tdrain": 2e3},
    }


def negligible_shares(circuit: Circuit) -> Array:
    """Of the typical values, below which zero serves better. A milliohm makes a simulator's matrix stiff."""
    return np.array([3e-3 if p.unit == "ohm" else 1e-6 for p in circuit.parameters.values()])


def limits(circuit: Circuit, typical: Elements, sample: Sample, values: Array, count: int) -> list[Array]:
    """The lower and upper bounds, typical values and priors' weights of one among `count` biases."""
    role, lower, now = (
        sample.role,
        dict.fromkeys(typical, 0.0),
        dict.fromkeys(typical, 0.0) | circuit.named(values),
    )
    upper = {name: parameter.range.high for name, parameter in circuit.parameters.items()}
    weights = lower | {name: weight / count for name, weight in _SHELL_WEIGHTS.items()} | _WEIGHTS[role]
    if role is Role.HOT:
        # Dispersion is the lesser part of gm, and its corner lies in the lower part of the band or near it.
        low, high = 2 * np.pi * sample.measured.frequency[[0, -1]]
        most = {"gmlf": now["gm"] / 2, "gdslf": now["gds"] + typical["gds"]}
        lower |= {name: -value for name, value in most.items()} | {"taulf": 3 / high}
        upper |= most | {"taulf": 3 / low}
    else:
        upper |= dict.fromkeys(("gm", "tau", *EXTENSIONS[DISPERSION]), 0.0)
    if role is Role.HOT and sample.measured.noise:
        weights["tdrain"] = 0.5
    else:
        upper["tdrain"] = 0.0
    for name, shown in sample.apparent.items():
        if name == "cgs":
            shown = max(shown - now["clineg"] - now["csubg"], 0.2 * shown)
        if shown > 0.01 * typical[name]:
            typical = typical | {name: _NEAR_APPARENT[name] * shown}
            weights[name] = _APPARENT_WEIGHT / np.sqrt(count)
    if role is Role.FORWARD:
        # An open channel looks much the same from both ends. It is an RC line, whose π has a negative Cds.
        for pair in (("cgs", "cgd"), ("ggsf", "ggdf")):
            mean = (now[pair[0]] + now[pair[1]]) / 2
            typical = typical | dict.fromkeys(pair, max(mean, 1e-3 * typical[pair[1]]))
        typical = typical | dict.fromkeys(("ri", "rgd"), 0.2 * typical["ri"]) | {"gds": 2 / typical["rs"]}
        lower["cds"] = -typical["cgs"]
    return [circuit.values(each) for each in (lower, upper, typical, weights)]
