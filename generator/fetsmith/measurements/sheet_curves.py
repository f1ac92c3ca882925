"""A data sheet's curves that are not currents or capacitances: gate charge, Eoss, Qoss and Ron."""

from collections.abc import Iterator, Mapping
from typing import Literal

import numpy as np

from fetsmith.errors import FetsmithError
from fetsmith.measurements.data import Floats, GateCharge, OnResistance, OutputCharge, SheetData
from fetsmith.measurements.quantities import LARGEST_BARE_RON


def sheet_curves(source: str, points: Mapping[str, Floats], ron_unit: str) -> Iterator[SheetData]:
    """The curves in columns of equal length, by our names. `ron_unit` is as the file wrote it."""
    if "qg" in points:
        for part in _parts(points, "qg", ("vds", "id", "temp")):
            yield gate_charge(source, part["qg"], part["vgs"], part["vds"][0], part["id"][0], _temp(part))
    quantities: tuple[Literal["eoss", "qoss"], ...] = ("eoss", "qoss")
    for name in quantities:
        for part in _parts(points, name, ("temp",)) if name in points else ():
            order = np.argsort(part["vds"], kind="stable")
            yield OutputCharge(source, name, part["vds"][order], part[name][order], _temp(part))
    if "ron" in points:
        for part in _parts(points, "ron", ()):
            yield _on_resistance(source, part, ron_unit)


def gate_charge(
    source: str, qg: Floats, vgs: Floats, vdd: float, load: float, temp: float | None
) -> GateCharge:
    """One test, in the order of its charge."""
    if len(qg) < 3 or not np.ptp(qg) > 0:
        raise FetsmithError(f"{source}: a gate-charge curve needs three points at one supply and one load")
    if not (vdd > 0 and load >= 0):
        raise FetsmithError(
            f"{source}: a gate-charge test needs a supply and a load above 0, not {vdd:g} V and {load:g} A"
        )
    order = np.argsort(qg, kind="stable")
    return GateCharge(source, qg[order], vgs[order], float(vdd), float(load), temp)


def _on_resistance(source: str, part: Mapping[str, Floats], unit: str) -> OnResistance:
    ron, unknown = part["ron"], np.full(len(part["ron"]), np.nan)
    temp, vgs, current = (part.get(name, unknown) for name in ("temp", "vgs", "id"))
    if not (ron > 0).all():
        raise FetsmithError(f"{source}: an on-resistance of {ron.min():g} is not above 0")
    order = np.argsort(temp)
    spans_room = temp.min() < 30 and temp.max() > 50
    looks_normalised = not unit and spans_room and abs(np.interp(25, temp[order], ron[order]) - 1) < 0.08
    notes: tuple[str, ...] = ()
    if looks_normalised:
        notes = ("ron has no unit and is 1 near 25 °C, so it is read as a factor of its value there",)
    elif not unit and ron.max() > LARGEST_BARE_RON:
        raise FetsmithError(
            f"{source}: ron reaches {ron.max():g} and has no unit; write it, as in 'Ron (mohm)'"
        )
    elif not unit:
        notes = ("ron has no unit and is read in ohms",)
    return OnResistance(
        source, ron, temp, vgs, current, bool(looks_normalised) or unit == "normalised", notes
    )


def _parts(
    points: Mapping[str, Floats], name: str, conditions: tuple[str, ...]
) -> Iterator[dict[str, Floats]]:
    """The points that have `name`, for each setting of the conditions."""
    held = [points[condition] for condition in conditions if condition in points]
    groups: dict[tuple[float, ...], list[int]] = {}
    for row in np.flatnonzero(~np.isnan(points[name])):
        groups.setdefault(tuple(column[row] for column in held), []).append(int(row))
    for rows in groups.values():
        yield {key: column[rows] for key, column in points.items()}


def _temp(part: Mapping[str, Floats]) -> float | None:
    return float(part["temp"][0]) if "temp" in part else None
