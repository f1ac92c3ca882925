"""A data sheet's tables: single values such as Rg and Qg, and a thermal network."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fetsmith.errors import FetsmithError
from fetsmith.measurements.cells import MISSING, NUMERIC, decimal_marks, read_number
from fetsmith.measurements.conditions import NUMBER, Conditions
from fetsmith.measurements.data import SheetData, TableValue, ThermalNetwork
from fetsmith.measurements.headers import read_header
from fetsmith.measurements.quantities import LARGEST_BARE, PREFIXES, unit_of
from fetsmith.measurements.table import Row, Table

_SYMBOLS = {
    "rg": "rg rgint rginternal gateresistance internalgateresistance",
    "vth": "vth vgsth vgth threshold thresholdvoltage gatethresholdvoltage",
    "vmax": "vmax vdsmax vdss bvdss bvds vbrdss vbldss rating voltagerating vrated",
    "ron": "ron rdson onresistance",
    "qg": "qg qgtot qgtotal gatecharge totalgatecharge",
    "rth": "rth rthjc rθjc rjc thermalresistance",
    **{name: name for name in ("qgs", "qgd", "qoss", "eoss", "ciss", "coss", "crss")},
}
_NAMES = {symbol: name for name, symbols in _SYMBOLS.items() for symbol in symbols.split()}
_ROLES = {
    "symbol": "symbol|parameters?|name|quantity|characteristics?|item",
    "typ": "typ|typical|value",
    "min": "min|minimum",
    "max": "max|maximum",
    "unit": "units?",
}
_ASSIGNMENT = re.compile(rf"([^=:]+?)\s*[=:]\s*({NUMBER})\s*([^\s,;@]*)(.*)")
_BRACKETED = re.compile(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]")
_THERMAL = {
    "r": re.compile(r"r_?(?:th|θ)?_?[in]?|(?:thermal )?resistance"),
    "c": re.compile(r"c_?(?:th|θ)?_?[in]?|(?:thermal )?capacitance"),
    "tau": re.compile(r"(?:tau|τ)_?(?:th)?_?[in]?|time constant"),
}
_THERMAL_UNITS = {"r": "[kc]/w", "c": "(?:j|ws|w[*·]s)/[kc]", "tau": "s"}


def sheet_table(table: Table) -> list[SheetData]:
    """The single values or the thermal network that a table holds, or nothing if it is another kind."""
    rows = [row for row in table.rows if not row.comment]
    for at, row in enumerate(rows[:20]):
        roles = _roles(row)
        if "symbol" in roles.values() and {"typ", "min", "max"} & set(roles.values()):
            if values := _headed_values(table, row, roles, rows[at + 1 :]):
                return values
        elif columns := _thermal_columns(row):
            return [_network(table, row, columns, rows[at + 1 :])]
    return list(_listed_values(table, rows))


def _name(symbol: str) -> str | None:
    return _NAMES.get(re.sub(r"[\s_.,\-()]", "", symbol.casefold()))


def _name_and_unit(cell: str) -> tuple[str | None, str]:
    match = _BRACKETED.fullmatch(cell)
    return (_name(cell), "") if _name(cell) or not match else (_name(match[1]), match[2])


def _roles(header: Row) -> dict[int, str]:
    return {
        position: role
        for position, cell in enumerate(header.cells)
        for role, words in _ROLES.items()
        if re.fullmatch(words, cell.lower().rstrip("."))
    }


def _headed_values(table: Table, header: Row, roles: dict[int, str], rows: list[Row]) -> list[SheetData]:
    """Rows under a header such as `Symbol, Min, Typ, Max, Unit, Conditions`."""
    found: list[SheetData] = []
    skipped, marks = [], decimal_marks(cell for row in rows for cell in row.cells)
    if any(sum(bool(NUMERIC.fullmatch(cell)) for cell in row.cells[:2]) == 2 for row in rows):
        return []  # an instrument's list of settings, above its curves
    for row in rows:
        cells = {role: row.cells[at] for at, role in roles.items() if at < len(row.cells)}
        symbols = [_name_and_unit(cell) for at, cell in enumerate(row.cells) if roles.get(at) == "symbol"]
        name, unit = next((pair for pair in symbols if pair[0]), (None, ""))
        given = {
            key: cells[key] for key in ("typ", "min", "max") if cells.get(key, "").lower() not in MISSING
        }
        if name is None or not given:
            skipped.append(row.cells[0][:30])
            continue
        conditions = Conditions()
        for at, cell in enumerate(row.cells):
            if at not in roles and cell.lower() not in MISSING:
                column = read_header(at, header.cells[at] if at < len(header.cells) else "", {})
                own_column = column.name and NUMERIC.fullmatch(cell)
                conditions.read_comment(
                    f"{column.name} ({column.unit or 'dc'}) = {cell}" if own_column else cell
                )
        place = table.place(row.line)
        numbers = {
            k: _in_si(place, name, cell, cells.get("unit") or unit, marks) for k, cell in given.items()
        }
        if "typ" not in numbers and name != "vmax":
            conditions.notes.append(
                f"{name} has no typical value, so {' and '.join(numbers)} stand in for it"
            )
        found.append(
            _value(place, name, numbers.get("typ", sum(numbers.values()) / len(numbers)), conditions)
        )
    if found and skipped:
        found[0] = replace(found[0], notes=(*found[0].notes, f"rows not used: {', '.join(skipped)}"))
    return found


def _listed_values(table: Table, rows: list[Row]) -> Iterator[TableValue]:
    """Lines such as `Qoss = 420 pC at Vds = 6 V` or `Rg, 0.5, ohm`, if the table holds nothing else."""
    lines = [" ".join(row.cells) for row in rows]
    lines = [
        line if _ASSIGNMENT.match(line) and _name_and_unit(re.split("[=:]", line)[0].strip())[0]
        else f"{row.cells[0]} = {' '.join(row.cells[1:])}"
        for row, line in zip(rows, lines, strict=True)
    ]  # fmt: skip
    matches = [m for line in lines if (m := _ASSIGNMENT.fullmatch(line)) and _name_and_unit(m[1])[0]]
    if len(matches) < len(rows):
        return
    for row, match in zip(rows, matches, strict=True):
        (name, unit), conditions, place = _name_and_unit(match[1]), Conditions(), table.place(row.line)
        conditions.read_comment(match[4] if not unit else match[3] + match[4])
        if re.match(r"\s*\d", match[3] + match[4]):
            raise FetsmithError(f"{place}: two numbers follow {match[1]!r}; write one, with a decimal point")
        value = _in_si(place, str(name), match[2], unit or match[3], decimal_marks([match[2]]))
        yield _value(place, str(name), value, conditions)


def _value(place: str, name: str, value: float, conditions: Conditions) -> TableValue:
    if not math.isfinite(value) or (name != "vth" and value <= 0):
        raise FetsmithError(f"{place}: {name} = {value:g} is impossible")
    stated = conditions.terminals()
    if "vdd" in conditions.values:
        stated.setdefault("vds", conditions.values["vdd"])
    return TableValue(place, name, value, stated, tuple(conditions.notes))


def _in_si(place: str, name: str, cell: str, unit: str, marks: set[str]) -> float:
    try:
        number, own = read_number(cell, marks)
    except ValueError as error:
        raise FetsmithError(f"{place}: {cell[:40]!r} for {name} {error}") from None
    unit = own or unit
    known = unit_of(name, unit)
    scale = _thermal_scale("r", unit) if name == "rth" else known and not known.per_width and known.scale
    if not scale or unit == "normalised":
        raise FetsmithError(f"{place}: {unit!r} is not a unit of {name}")
    if not unit and abs(number) > LARGEST_BARE.get(name[0], 5.0 if name == "ron" else math.inf):
        raise FetsmithError(f"{place}: {name} = {cell} needs its unit")
    return float(f"{number * scale:.15g}")


def _thermal_scale(name: str, unit: str) -> float | None:
    text = re.sub(r"\s|°|deg", "", unit.casefold())
    match = re.fullmatch(rf"([muμn]?)(?:{_THERMAL_UNITS[name]})|", text)
    return PREFIXES[match[1] or ""] if match else None


def _thermal_columns(header: Row) -> dict[str, tuple[int, float]]:
    """The position and the scale of the resistances, and of the capacitances or time constants."""
    columns = {}
    for position, cell in enumerate(header.cells):
        match = _BRACKETED.fullmatch(cell)
        stem, unit = (match[1], match[2]) if match else (cell, "")
        for name, spelling in _THERMAL.items():
            if spelling.fullmatch(stem.casefold()) and (scale := _thermal_scale(name, unit)):
                columns[name] = (position, scale)
    electrical = any(read_header(0, cell, {}).name for cell in header.cells)
    return columns if "r" in columns and len(columns) > 1 and not electrical else {}


def _network(
    table: Table, header: Row, columns: dict[str, tuple[int, float]], rows: list[Row]
) -> ThermalNetwork:
    marks = decimal_marks(cell for row in rows for cell in row.cells)
    rows = [row for row in rows if row.cells[0].lower() not in ("sum", "total")]
    if rows and not any(NUMERIC.fullmatch(cell) for cell in rows[0].cells):  # a row of units
        units, rows = [cell.strip("()[]") for cell in rows[0].cells] + [""] * len(header.cells), rows[1:]
        scales = {name: _thermal_scale(name, units[at]) for name, (at, _) in columns.items()}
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
            scale = (_thermal_scale(name, unit) or math.nan) if unit else scale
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
