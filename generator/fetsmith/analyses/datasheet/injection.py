"""A gate-injection transistor's figures, which state the gate's current in place of its voltage."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fetsmith.analyses.datasheet.contents import ROOM, Sheet
from fetsmith.measurements import Curves, OnResistance, TableValue
from fetsmith.measurements.data import Measurement
from fetsmith.network import Array

USUAL_POINT = 3.5, 0.01  # V and A, of an ohmic p-GaN gate
VOLTS_A_DECADE = 0.4  # of its current
_UNKNOWN = (
    "warning: its gate current stands for a typical gate voltage, as no curve of Ig against Vgs, "
    "or row such as 'Vgs(f) = 3.5 V at Ig = 10 mA', is given"
)


def with_gate_voltages(found: Sequence[Measurement]) -> list[Measurement]:
    """With the Vgs that the sheet's own gate-current curve gives for each such figure.

    That holds in the on state. Along an output curve it is only a start, as the source's drop adds to it.
    """
    sheet = Sheet(m for m in found if not isinstance(m, Curves) or m.held_ig is None)
    is_known, done = forward_point(sheet) is not None, []
    for m in found:
        notes = (*m.notes, *[_UNKNOWN] * (not is_known))
        if isinstance(m, Curves | OnResistance) and m.held_ig is not None:
            temps = np.nan_to_num(np.broadcast_to(np.array(m.temp, float), m.vgs.shape), nan=ROOM)
            read = [_voltage(sheet, *point) for point in zip(m.held_ig, temps, strict=True)]
            m = replace(m, vgs=np.where(np.isnan(m.vgs), read, m.vgs), notes=notes)
        elif (
            isinstance(m, TableValue)
            and m.name != "vgf"
            and "vgs" not in (at := m.conditions)
            and at.get("ig", 0) > 0
        ):
            m = replace(
                m,
                conditions={**at, "vgs": round(_voltage(sheet, at["ig"], at.get("temp", ROOM)), 2)},
                notes=notes,
            )
        done.append(m)
    return done


def forward_point(sheet: Sheet) -> tuple[float, float] | None:
    """Vgs and Ig where the gate is shown to take the most, near room temperature."""
    vgs, current = _forward_curve(sheet, ROOM)
    return (float(vgs[-1]), float(current[-1])) if len(vgs) else None


def _forward_curve(sheet: Sheet, temp: float) -> Array:
    """At the lowest Vds and the nearest temperature, or else the table's points."""
    lines = [t for t in sheet.traces("ig") if t.is_transfer and ((t.values > 0) & (t.vgs > 0)).any()]
    if line := min(lines, key=lambda t: (abs(t.vds[0]), abs(t.temp - temp)), default=None):
        flowing = (line.values > 0) & (line.vgs > 0)
        return np.array([line.vgs[flowing], np.maximum.accumulate(line.values[flowing])])
    points = [(row.value, row.conditions.get("ig", 0.0)) for row in sheet.table("vgf")]
    return np.array(sorted(point for point in points if min(point) > 0)).reshape(-1, 2).T


def _voltage(sheet: Sheet, current: float, temp: float) -> float:
    vgs, currents = curve if (curve := _forward_curve(sheet, temp)).size else np.array(USUAL_POINT)[:, None]
    beyond = np.log10(current / np.clip(current, currents[0], currents[-1]))
    return float(np.interp(np.log(current), np.log(currents), vgs) + VOLTS_A_DECADE * beyond)
