"""What the data can show, in the words by which a model's parameters ask for it."""

import numpy as np

from fetsmith.fitting.large_signal.data import CURRENTS, SAME_VOLTAGE, Data, count_levels
from fetsmith.symbolic.parameter import Evidence

FEWEST_BIASES = 10  # that make a curve
LEAST_GATE_SPAN = 1.0  # V
LEAST_TEMPERATURE_SPAN = 20.0  # K


def coverage(data: Data) -> frozenset[str]:
    """The evidence that lies in which biases were measured. `instrument` finds that in the readings."""
    conducting = np.union1d(data.having("id"), data.two_ports).astype(int)
    metered = [data.having(name) for name in data.values if name not in CURRENTS]
    charged = np.concatenate([data.two_ports, *metered])
    # A vendor's "12 V" and "12.1 V" are one drain voltage.
    drains, charged_drains = (_distinct(data.vds[rows]) for rows in (conducting, charged))
    # However many there are, an amplifier's biases lie near the threshold, and show no knee or full current.
    hot = data.two_ports[np.abs(data.vds[data.two_ports]) > SAME_VOLTAGE]
    gates = data.vgs[hot[data.extra("set id")[hot] == 0]]
    is_swept = len(gates) > 0 and np.ptp(gates) >= LEAST_GATE_SPAN
    has_curves = len(conducting if is_swept else np.setdiff1d(conducting, data.two_ports)) >= FEWEST_BIASES
    shown: dict[Evidence, bool] = {
        "curves": has_curves,
        "output curves": has_curves and drains >= 3,
        "drain voltages": drains >= 2 or len(data.two_ports) > 0,
        "temperatures": len(conducting) > 0 and np.ptp(data.temp[conducting]) >= LEAST_TEMPERATURE_SPAN,
        "capacitances": len(charged) > 0,
        "capacitance change": charged_drains >= 2,
        "capacitance curves": charged_drains >= 3,
        "dispersion": len(data.two_ports) > 0 and ("id" in data.values or "set id" in data.extras),
        "gate voltages": not data.extra("set id").all(),
        "rf": len(data.two_ports) > 0,
    }
    return frozenset(kind for kind, is_shown in shown.items() if is_shown)


def _distinct(voltage: np.ndarray) -> int:
    rising = np.sort(voltage)
    apart = np.diff(rising) > 0.02 * np.abs(rising[1:]) + 0.01
    return int(apart.sum()) + 1 if count_levels(voltage) < FEWEST_BIASES else count_levels(voltage)
