"""A data sheet's table of single values, such as Rg and Qg."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace

from fetsmith.errors import FetsmithError
from fetsmith.measurements.cells import MISSING, NUMERIC, decimal_marks, read_number
from fetsmith.measurements.conditions import NUMBER, Conditions
from fetsmith.measurements.data import TableValue
from fetsmith.measurements.headers import BRACKETED, read_header
from fetsmith.measurements.quantities import LARGEST_BARE, LARGEST_BARE_RON, unit_of
from fetsmith.measurements.table import Row, Table
from fetsmith.measurements.thermal import thermal_scale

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


def table_values(table: Table) -> list[TableValue]:
    """The single values that a table holds, or nothing if it is another kind."""
    rows = [row for row in table.rows if not row.comment]
    for at, row in enumerate(rows[:20]):
        roles = _roles(row)
        headed = "symbol" in roles.values() and {"typ", "min", "max"} & set(roles.values())
        if headed and (values := _headed_values(table, row, roles, rows[at + 1 :])):
            return values
    return list(_listed_values(table, rows))


def _name(symbol: str) -> str | None:
    return _NAMES.get(re.sub(r"[\s_.,\-()]", "", symbol.casefold()))


def _name_and_unit(cell: str) -> tuple[str | None, str]:
    match = BRACKETED.fullmatch(cell)
    return (_name(cell), "") if _name(cell) or not match else (_name(match[1]), match[2])


def _roles(header: Row) -> dict[int, str]:
    return {
        position: role
        for position, cell in enumerate(header.cells)
        for role, words in _ROLES.items()
        if re.fullmatch(words, cell.lower().rstrip("."))
    }


def _headed_values(table: Table, header: Row, roles: dict[int, str], rows: list[Row]) -> list[TableValue]:
    """Rows under a header such as `Symbol, Min, Typ, Max, Unit, Conditions`."""
    found: list[TableValue] = []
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
    scale = thermal_scale("r", unit) if name == "rth" else known and not known.per_width and known.scale
    if not scale or unit == "normalised":
        raise FetsmithError(f"{place}: {unit!r} is not a unit of {name}")
    if not unit and abs(number) > LARGEST_BARE.get(name[0], LARGEST_BARE_RON if name == "ron" else math.inf):
        raise FetsmithError(f"{place}: {name} = {cell} needs its unit")
    return float(f"{number * scale:.15g}")
