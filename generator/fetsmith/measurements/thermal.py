"""A table of a thermal network's stages."""

import math
import re
from itertools import zip_longest

import numpy as np

from fetsmith.errors import FetsmithError
from fetsmith.measurements.cells import NUMERIC, decimal_marks, read_number
from fetsmith.measurements.data import ThermalNetwork
from fetsmith.measurements.headers import BRACKETED, read_header
from fetsmith.measurements.quantities import PREFIXES
from fetsmith.measurements.table import Row, Table

_THERMAL = {
    "r": re.compile(r"r_?(?:th|θ)?_?[in]?|(?:thermal )?resistance"),
    "c": re.compile(r"c_?(?:th|θ)?_?[in]?|(?:thermal )?capacitance"),
    "tau": re.compile(r"(?:tau|τ)_?(?:th)?_?[in]?|time constant"),
}
_STAGE_NAME = re.compile(r"^[^\W\d]\w*\d ?= ?")  # as in Rθ1 = 0.015
_THERMAL_UNITS = {"r": "[kc]/w", "c": "(?:j|ws|w[*·∙⋅.]s)/[kc]", "tau": "s"}


def thermal_networks(table: Table) -> list[ThermalNetwork]:
    """The network under a header such as `R (K/W), tau (s)`, or nothing if the table is another kind."""
    rows = [row for row in table.rows if not row.comment and not row.cells[0].startswith("```")]
    for layout in (rows, _turned(rows)):
        for at, row in enumerate(layout[:20]):
            if columns := _thermal_columns(row):
                return [_network(table, row, columns, layout[at + 1 :])]
    return []


def _turned(rows: list[Row]) -> list[Row]:
    """Many data sheets give the resistances in one row, and the time constants in the next."""
    full = [row for row in rows if any(row.cells[1:])]
    if not 1 < len(full) < 5:
        return []
    columns = zip_longest(*(row.cells for row in full), fillvalue="")
    return [Row(full[0].line, list(cells)) for cells in columns if any(cells)]


def thermal_scale(name: str, unit: str) -> float | None:
    """One `unit` of r, c or tau in SI units, or None if it is no unit of that."""
    text = re.sub(r"\s|°|deg", "", unit.casefold())
    match = re.fullmatch(rf"([muμn]?)(?:{_THERMAL_UNITS[name]})|", text)
    return PREFIXES[match[1] or ""] if match else None


def _thermal_columns(header: Row) -> dict[str, tuple[int, float]]:
    """The position and the scale of the resistances, and of the capacitances or time constants."""
    columns = {}
    for position, cell in enumerate(header.cells):
        match = BRACKETED.fullmatch(cell)
        stem, unit = (match[1], match[2]) if match else (cell, "")
        for name, spelling in _THERMAL.items():
            if spelling.fullmatch(stem.casefold()) and (scale := thermal_scale(name, unit)):
                columns[name] = (position, scale)
    electrical = any(read_header(0, cell, {}).name for cell in header.cells)
    return columns if "r" in columns and len(columns) > 1 and not electrical else {}


def _network(
    table: Table, header: Row, columns: dict[str, tuple[int, float]], rows: list[Row]
) -> ThermalNetwork:
    rows = [row._replace(cells=[_STAGE_NAME.sub("", cell) for cell in row.cells]) for row in rows]
    marks = decimal_marks(cell for row in rows for cell in row.cells)
    rows = [row for row in rows if row.cells[0].lower() not in ("sum", "total")]
    if rows and not any(NUMERIC.fullmatch(cell) for cell in rows[0].cells):  # a row of units
        units, rows = [cell.strip("()[]-") for cell in rows[0].cells] + [""] * len(header.cells), rows[1:]
        scales = {name: thermal_scale(name, units[at]) for name, (at, _) in columns.items()}
        if not all(scales.values()):
            raise FetsmithError(
                f"{table.place(header.line + 1)}: neither numbers nor units such as K/W, J/K and s"
            )
        columns = {
            name: (at, (scales[name] or 1) if units[at] else scale) for name, (at, scale) in columns.items()
        }
    if not rows:
        raise FetsmithError(f"{table.place(header.line)}: no stage of the thermal network follows the header")
    values = {name: np.empty(len(rows)) for name in columns}
    for index, row in enumerate(rows):
        if len(row.cells) != len(header.cells):
            raise FetsmithError(
                f"{table.place(row.line)}: {len(row.cells)} cells under a header of {len(header.cells)}"
            )
        for name, (position, scale) in columns.items():
            try:
                number, unit = read_number(row.cells[position], marks)
            except ValueError as error:
                raise FetsmithError(
                    f"{table.place(row.line)}: {row.cells[position][:40]!r} {error}"
                ) from None
            scale = (thermal_scale(name, unit) or math.nan) if unit else scale
            if not 0 < number * scale < math.inf:
                raise FetsmithError(
                    f"{table.place(row.line)}: {name} must be a number above 0, in K/W, J/K or s"
                )
            values[name][index] = number * scale
    capacitance = values["tau"] / values["r"] if "tau" in values else values["c"]
    words = " ".join([*table.titles, *(" ".join(row.cells) for row in table.rows)]).lower()
    if ("cauer" in words) == ("foster" in words) and ("tau" not in values or "cauer" in words):
        raise FetsmithError(
            f"{table.place(header.line)}: is this thermal network Foster's or Cauer's? Put one of those "
            "words in the file's name or in a line above the header"
        )
    return ThermalNetwork(table.source, "cauer" if "cauer" in words else "foster", values["r"], capacitance)
