"""A data sheet's table of single values, such as Rg and Qg."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace

from fetsmith.errors import FetsmithError
from fetsmith.measurements.cells import MISSING, NUMERIC, decimal_marks, read_number
from fetsmith.measurements.conditions import NUMBER, STATEMENT, Conditions
from fetsmith.measurements.data import TableValue
from fetsmith.measurements.file_names import bare_values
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
    "cotr": "cotr cosstr",
    "coer": "coer cosser",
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
# The constant capacitances that hold the same charge, and the same energy, as Coss does at Vds.
_EFFECTIVE = {"cotr": ("qoss", 1), "coer": ("eoss", 2)}
_BARE_VOLTAGE = dict.fromkeys(("qoss", "eoss", "ciss", "coss", "crss", *_EFFECTIVE), "vds") | {"ron": "vgs"}
_FROM_ZERO = re.compile(r"(?<![\d.,-])0(?:[.,]0+)? ?V? ?(?:to|\.\.+|->|[→~-]) ?(?=\+?\d)")  # its end counts
_REMARK = re.compile(r"(?i)\d|^(typ|typical|max)\.?$")
_ASSIGNMENT = re.compile(rf"([^=:]+?)\s*[=:]\s*({NUMBER})\s*([^\s,;@]*)(.*)")


def table_values(table: Table, known_share: float = 0.5) -> list[TableValue]:
    """The single values that a table holds, or nothing if it is another kind.

    With no header, at least `known_share` of its lines must be values that we know.
    """
    rows = [row for row in table.rows if not row.comment]
    for at, row in enumerate(rows[:20]):
        roles = _roles(row)
        headed = "symbol" in roles.values() and {"typ", "min", "max"} & set(roles.values())
        if headed and (values := _headed_values(table, row, roles, rows[at + 1 :])):
            return values
    return _listed_values(table, rows, known_share)


def _name(symbol: str) -> str | None:
    return _NAMES.get(re.sub(r"[\s_.,\-()]", "", symbol.casefold()))


def _name_and_unit(cell: str) -> tuple[str | None, str]:
    """Other words in brackets make another quantity, as in Qg(th)."""
    if _name(cell) or not (match := BRACKETED.fullmatch(cell)) or not (name := _name(match[1])):
        return _name(cell), ""
    if _scale(name, match[2]):
        return name, match[2]
    return (name if _REMARK.search(match[2]) else None), ""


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
    if _holds_curves(rows):
        return []  # an instrument's list of settings, above its curves
    kind, unit_above, stated_above = "", "", list[str]()
    for row in rows:
        cells = {role: row.cells[at] for at, role in roles.items() if at < len(row.cells)}
        labels = [cell for at, cell in enumerate(row.cells) if roles.get(at) == "symbol"]
        name, unit = next((pair for pair in map(_name_and_unit, labels) if pair[0]), (None, ""))
        given = {
            key: cells[key] for key in ("typ", "min", "max") if cells.get(key, "").lower() not in MISSING
        }
        if name is None or not given:
            skipped += [next(filter(None, [*labels, *row.cells]))[:30]] * bool(given or name)
            continue
        stated = list(_condition_texts(header, roles, row))
        unit, notes = cells.get("unit") or unit, []
        # A data sheet merges the cells that its capacitances share, and those of its charges.
        if name[0] == kind and kind in "cq":
            unit = unit or unit_above
            if stated_above and not stated:
                stated, notes = stated_above, ["a row with no conditions takes those of the row above"]
        kind, unit_above, stated_above = name[0], unit, stated
        place = table.place(row.line)
        numbers = {key: _in_si(place, name, cell, unit, marks) for key, cell in given.items()}
        if "typ" not in numbers and name != "vmax":
            notes.append(f"{name} has no typical value, so {' and '.join(numbers)} stand in for it")
        value = numbers.get("typ", sum(numbers.values()) / len(numbers))
        found.append(_value(place, name, value, [*stated, *labels], notes))
    return _with_skipped(found, skipped)


def _condition_texts(header: Row, roles: dict[int, str], row: Row) -> Iterator[str]:
    for at, cell in enumerate(row.cells):
        if at not in roles and cell.lower() not in MISSING:
            column = read_header(at, header.cells[at] if at < len(header.cells) else "", {})
            own_column = column.name and NUMERIC.fullmatch(cell)
            if own_column or re.search(r"\d", cell):
                yield f"{column.name} ({column.unit or 'dc'}) = {cell}" if own_column else cell


def _listed_values(table: Table, rows: list[Row], known_share: float) -> list[TableValue]:
    """Lines such as `Qoss = 420 pC at Vds = 6 V` or `Rg, 0.5, ohm`."""
    known, skipped = [], []
    for row in rows:
        lines = " ".join(row.cells), f"{row.cells[0]} = {' '.join(row.cells[1:])}"
        matches = [m for line in lines if (m := _ASSIGNMENT.fullmatch(line)) and _name_and_unit(m[1])[0]]
        known += [(row, match) for match in matches[:1]]
        skipped += [] if matches else [lines[0][:30]]
    if len(known) < known_share * len(rows) or (skipped and _holds_curves(rows)):
        return []
    found = []
    for row, match in known:
        (name, unit), place = _name_and_unit(match[1]), table.place(row.line)
        if re.match(r"\s*\d", match[3] + match[4]):
            raise FetsmithError(f"{place}: two numbers follow {match[1]!r}; write one, with a decimal point")
        value = _in_si(place, str(name), match[2], unit or match[3], decimal_marks([match[2]]))
        found.append(_value(place, str(name), value, [match[3] * bool(unit) + match[4], match[1]], []))
    return _with_skipped(found, skipped)


def _holds_curves(rows: list[Row]) -> bool:
    return any(sum(bool(NUMERIC.fullmatch(cell)) for cell in row.cells[:2]) == 2 for row in rows)


def _with_skipped(found: list[TableValue], skipped: list[str]) -> list[TableValue]:
    if found and skipped:
        found[0] = replace(found[0], notes=(*found[0].notes, f"rows not used: {', '.join(skipped)}"))
    return found


def _value(place: str, name: str, value: float, texts: list[str], notes: list[str]) -> TableValue:
    """`texts` may state the test's conditions."""
    if not math.isfinite(value) or (name != "vth" and value <= 0):
        raise FetsmithError(f"{place}: {name} = {value:g} is impossible")
    conditions = Conditions(notes=notes)
    for text in (_FROM_ZERO.sub("", text) for text in texts):
        conditions.read_comment(text)
        for number, unit in bare_values(STATEMENT.sub("", text)):
            if meant := "id" if unit != "v" else _BARE_VOLTAGE.get(name):
                conditions.add(meant, number, unit, text)
            else:
                notes.append(f"{number:g} V could be Vgs or Vds, and is not used; write which")
    stated = conditions.terminals()
    if "vdd" in conditions.values:
        stated.setdefault("vds", conditions.values["vdd"])
    if name in _EFFECTIVE:
        if not stated.get("vds", 0) > 0:
            raise FetsmithError(f"{place}: an effective Coss needs its voltage, as in 'at Vds = 0 to 400 V'")
        name, power = _EFFECTIVE[name]
        value *= stated["vds"] ** power / power
    return TableValue(place, name, value, stated, tuple(notes))


def _scale(name: str, unit: str) -> float | None:
    if name == "rth":
        return thermal_scale("r", unit)
    known = unit_of(name, unit)
    return known.scale if known and not known.per_width and unit != "normalised" else None


def _in_si(place: str, name: str, cell: str, unit: str, marks: set[str]) -> float:
    try:
        number, own = read_number(cell, marks)
    except ValueError as error:
        raise FetsmithError(f"{place}: {cell[:40]!r} for {name} {error}") from None
    unit = own or unit
    if not (scale := _scale(name, unit)):
        hint = "; if an Ω was lost, write ohm or mohm" * (name in ("rg", "ron"))
        raise FetsmithError(f"{place}: {unit!r} is not a unit of {name}{hint}")
    if not unit and abs(number) > LARGEST_BARE.get(name[0], LARGEST_BARE_RON if name == "ron" else math.inf):
        raise FetsmithError(f"{place}: {name} = {cell} needs its unit")
    return float(f"{number * scale:.15g}")
