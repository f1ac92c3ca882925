"""What is known of the elements before a fit: their bounds, and their likely sizes.

The sizes are weak priors. They decide only what the data leave open, and have no say on exact data.
"""

import numpy as np

from fetsmith.fitting.extraction import published
from fetsmith.fitting.extraction.circuit import Circuit
from fetsmith.fitting.extraction.screening import Role
from fetsmith.measurements import SParameters
from fetsmith.models.small_signal import SHELL
from fetsmith.network import Array

Elements = dict[str, float]

_CHARGING_TIME = 1e-12  # s: a resistance times the gate's capacitance, which does not depend on width
_TRANSIT_TIME = 4e-12  # s: the gate's capacitance over gm

# How firmly an element is kept from zero: 1 if every real transistor has it, less if it may be tiny.
_SHELL_PULL = dict.fromkeys(SHELL, 0.2) | dict.fromkeys(("cgdi", "rg", "rd", "rs"), 1.0)
_PULL = {
    Role.HOT: {"ri": 0.2, "rgd": 0.2, "tau": 0.2, "cds": 1.0},
    Role.PINCHOFF: {},
    Role.FORWARD: {"cgs": 6.0, "cgd": 6.0, "ggsf": 1.5, "ggdf": 1.5, "ri": 0.5, "rgd": 0.5, "gds": 1.0},
}


def typical_elements(hot: SParameters) -> Elements:
    """The order of magnitude of each element, from the device's capacitances."""
    totals = published.pinched_totals(hot)
    gate = float(np.clip(totals["cgso"] + totals["cgdo"], 1e-14, 1e-8))
    feedback = float(np.clip(totals["cgdo"], 0.02 * gate, 0.5 * gate))
    resistance, gm = _CHARGING_TIME / gate, gate / _TRANSIT_TIME
    return {
        **dict.fromkeys(("cpga", "cpda", "cpgi", "cpdi"), 0.05 * gate),
        **dict.fromkeys(("cgda", "cgdi"), 0.06 * feedback),
        **dict.fromkeys(("rg", "rd", "rs", "ri"), resistance),
        **dict.fromkeys(("ggsf", "ggdf"), 1e-3 * gm),
        **{"lg": 50e-12, "ld": 50e-12, "ls": 15e-12, "rgd": 5 * resistance, "tau": 2e-12},
        **{"cgs": gate, "cgd": feedback, "cds": 0.2 * gate, "gm": gm, "gds": gm / 30},
    }


def negligible_shares(circuit: Circuit) -> Array:
    """Of the typical values, below which zero serves better. A milliohm makes a simulator's matrix stiff."""
    return np.array([3e-3 if p.unit == "ohm" else 1e-6 for p in circuit.parameters.values()])


def limits(circuit: Circuit, typical: Elements, role: Role, values: Array, count: int) -> list[Array]:
    """The lower and upper bounds, typical values and pulls of one among `count` biases."""
    lower = dict.fromkeys(typical, 0.0)
    upper = {name: parameter.range.high for name, parameter in circuit.parameters.items()}
    pull = lower | {name: strength / count for name, strength in _SHELL_PULL.items()} | _PULL[role]
    if role is not Role.HOT:
        upper |= {"gm": 0.0, "tau": 0.0}
    if role is Role.FORWARD:
        # An open channel looks much the same from both ends. It is an RC line, whose π has a negative Cds.
        now = lower | dict(zip(circuit.names, values, strict=True))
        for pair in (("cgs", "cgd"), ("ggsf", "ggdf")):
            mean = (now[pair[0]] + now[pair[1]]) / 2
            typical = typical | dict.fromkeys(pair, max(mean, 1e-3 * typical[pair[1]]))
        typical = typical | dict.fromkeys(("ri", "rgd"), 0.2 * typical["ri"]) | {"gds": 2 / typical["rs"]}
        lower["cds"] = -typical["cgs"]
    return [circuit.values(each) for each in (lower, upper, typical, pull)]
