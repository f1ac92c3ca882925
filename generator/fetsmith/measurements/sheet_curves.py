"""A data sheet's curves that are not currents or capacitances: gate charge, Eoss, Qoss and Ron."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fetsmith.errors import FetsmithError
from fetsmith.measurements.data import Floats, GateCharge, OnResistance, OutputCharge, SheetData, split

Points = dict[str, Floats]  # columns of equal length, by our names
LARGEST_BARE_RON = 1.0  # Ω; a larger number may well be in milliohms


def sheet_curves(
    source: str, points: Points, ron_unit: str, parameters: Sequence[str]
) -> Iterator[SheetData]:
    """A curve for each setting of its conditions. `ron_unit` is as the file wrote it."""
    held = {"qg": ("vds", "id", "temp"), "eoss": ("temp",), "qoss": ("temp",), "ron": ()}
    for name in (name for name in held if name in points):
        known = {key: column[~np.isnan(points[name])] for key, column in points.items()}
        for part in split(known, (*held[name], *parameters)):
            curve = _on_resistance(source, part, ron_unit) if name == "ron" else _charge(source, name, part)
            yield replace(curve, parameters={x: float(part[x][0]) for x in parameters if x in part})


def _charge(source: str, name: Any, part: Points) -> GateCharge | OutputCharge:
    order = np.argsort(part["qg" if name == "qg" else "vds"], kind="stable")
    values, temp = part[name][order], float(part["temp"][0]) if "temp" in part else None
    if name != "qg":
        return OutputCharge(source, name, part["vds"][order], values, temp)
    vdd, load = float(part["vds"][0]), float(part["id"][0])
    if len(values) < 3 or not np.ptp(values) > 0:
        raise FetsmithError(f"{source}: a gate-charge curve needs three points at one supply and one load")
    if not (vdd > 0 and load >= 0):
        raise FetsmithError(f"{source}: a gate-charge test's {vdd:g} V and {load:g} A must be above 0")
    return GateCharge(source, values, part["vgs"][order], vdd, load, temp)


def _on_resistance(source: str, part: Points, unit: str) -> OnResistance:
    ron, unknown = part["ron"], np.full(len(part["ron"]), np.nan)
    temp, vgs, current = (part.get(name, unknown) for name in ("temp", "vgs", "id"))
    if not (ron > 0).all():
        raise FetsmithError(f"{source}: an on-resistance of {ron.min():g} is not above 0")
    order = np.argsort(temp)
    spans_room = temp.min() < 30 and temp.max() > 50
    looks_normalised = not unit and spans_room and abs(np.interp(25, temp[order], ron[order]) - 1) < 0.08
    notes: tuple[str, ...] = ()
    if "vdsq" in part and not unit and ron.min() > 0.9 and ron[part["vdsq"].argmin()] < 1.5:
        looks_normalised, notes = True, ("ron has no unit, so it is read as a factor of the static value",)
    elif looks_normalised:
        notes = ("ron has no unit and is 1 near 25 °C, so it is read as a factor of its value there",)
    elif not unit and ron.max() > LARGEST_BARE_RON:
        raise FetsmithError(f"{source}: ron reaches {ron.max():g} and has no unit; write it: 'Ron (mohm)'")
    elif not unit:
        notes = ("ron has no unit and is read in ohms",)
    normalised = bool(looks_normalised or unit == "normalised")
    return OnResistance(
        source, ron, temp, vgs, current, normalised, notes, {}, part.get("held ig"), part.get("vdsq")
    )
