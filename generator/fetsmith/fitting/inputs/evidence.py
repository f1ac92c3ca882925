"""What the data can show, in the words by which a model's parameters ask for it."""

import numpy as np

from fetsmith.analyses.datasheet.contents import CAPACITANCES, Sheet
from fetsmith.fitting.core import policy
from fetsmith.fitting.core.data import Data, count_levels
from fetsmith.symbolic.parameter import Evidence


def coverage(data: Data, sheet: Sheet) -> frozenset[str]:
    """The evidence that lies in which biases were measured. `instrument` finds that in the readings."""
    conducting = np.union1d(data.having("id"), data.two_ports).astype(int)
    charged = np.concatenate([data.two_ports, *map(data.having, data.capacitances)])
    gate_side = np.concatenate([data.having(name) for name in ("cgg", "ciss", "cgs")])
    temps = [data.temp[conducting if len(conducting) else charged], *(c.temp for c in sheet.resistances)]
    span = np.nanmax(np.concatenate(temps)) - np.nanmin(np.concatenate(temps)) if len(temps[0]) else 0.0
    tabled = sheet.table(*CAPACITANCES, "cgs", "cds", "qoss", "eoss", "qg", "qgs", "qgd")
    # A vendor's "12 V" and "12.1 V" are one drain voltage.
    drains, charged_drains = (_distinct(data.vds[rows]) for rows in (conducting, charged))
    charged_drains += 3 * bool(sheet.gate_charges or sheet.output_charges)
    # However many there are, an amplifier's biases lie near the threshold, and show no knee or full current.
    hot = data.two_ports[np.abs(data.vds[data.two_ports]) > policy.SAME_VOLTAGE]
    gates = data.vgs[hot[data.extra("set id")[hot] == 0]]
    is_swept = len(gates) > 0 and np.ptp(gates) >= policy.LEAST_GATE_SPAN
    curves = conducting if is_swept else np.setdiff1d(conducting, data.two_ports)
    has_curves = len(curves) >= policy.FEW_READINGS
    steady = curves[data.extra("pulsed")[curves] == 0]
    # Without a quiescent point, pulsed curves count as from 0 V.
    states = np.column_stack([data.extra(name)[curves] for name in ("pulsed", "vgsq", "vdsq", "idq")])
    has_states = has_curves and bool(states[:, 1:].any()) and len(np.unique(states, axis=0)) > 1
    has_rf_currents = len(data.two_ports) > 0 and ("id" in data.values or "set id" in data.extras)
    shown: dict[Evidence, bool] = {
        "curves": has_curves,
        "output curves": has_curves and drains >= 3,
        "steady curves": len(steady) >= policy.FEW_READINGS and _distinct(data.vds[steady]) >= 3,
        "drain voltages": drains >= 2 or len(data.two_ports) > 0,
        "temperatures": span >= policy.LEAST_TEMPERATURE_SPAN,
        "capacitances": bool(charged_drains or tabled),
        "gate capacitance": count_levels(data.vgs[gate_side]) >= policy.FEW_READINGS,
        "capacitance change": charged_drains >= 2,
        "capacitance curves": charged_drains >= 3,
        "dispersion": has_rf_currents or has_states,
        "quiescent points": has_states,
        "gate voltages": not data.extra("set id").all(),
        "amplifier biases": 0 < len(hot) == len(charged) and not (is_swept or tabled),
        "ron": bool(sheet.table("ron")),
        "rf": len(data.two_ports) > 0,
    }
    return frozenset(kind for kind, is_shown in shown.items() if is_shown)


def _distinct(voltage: np.ndarray) -> int:
    rising = np.sort(voltage)
    apart = np.diff(rising) > 0.02 * np.abs(rising[1:]) + 0.01
    return int(apart.sum()) + 1 if 0 < count_levels(voltage) < policy.FEW_READINGS else count_levels(voltage)
