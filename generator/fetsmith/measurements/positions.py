"""Columns that the user chooses by their place, as in `--column id=2`."""

import re
from dataclasses import replace

from fetsmith.errors import FetsmithError
from fetsmith.measurements.cells import MISSING, NUMERIC
from fetsmith.measurements.headers import split_labels
from fetsmith.measurements.hints import Hints
from fetsmith.measurements.table import Row, Table

_PLACE = re.compile(r"([0-9]{1,6})\s*(?:[(\[](.*)[)\]])?")
_UNIT = re.compile(r"[(\[].*[)\]]|[kmuμnpf]?[AF](/.?m)?|m?V|°?C|K|s|")


def by_position(table: Table, hints: Hints) -> Hints:
    """Hints that say which header the places are in. A table that has no header is given one."""
    places = {name: match for name, text in hints.columns.items() if (match := _PLACE.fullmatch(text))}
    first = next((at for at, row in enumerate(table.rows) if is_numbers(row)), None)
    if not places or first is None:
        return hints
    numbers = table.rows[first].cells
    if numbers == list(map(str, range(len(numbers)))) and "0" in hints.columns.values():
        return hints  # a header of numbers from 0, as pandas writes it
    at = _header_above(table.rows, first)
    header = list(table.rows[at].cells) if at is not None else []
    places = {name: match for name, match in places.items() if match[1] not in header}
    if not places:
        return hints
    header += [""] * (len(numbers) - len(header))
    choices = {}
    for name, match in places.items():
        position = int(match[1]) - 1
        if not 0 <= position < len(numbers):
            raise FetsmithError(
                f"{table.place(table.rows[first].line)}: --column {name}={match[0]}, but the columns are "
                f"numbered from 1 to {len(numbers)}"
            )
        if _UNIT.fullmatch(header[position]):
            unit = header[position].strip("()[]")
            header[position] = f"column {position + 1}" + f" ({unit})" * bool(unit)
        choices[position] = {name: header[position] + f" [{match[2]}]" * bool(match[2])}
    if at is None:
        table.rows.insert(first, Row(table.rows[first].line, header))
    else:
        old = table.rows[at].cells
        table.rows = [Row(row.line, header) if row.cells == old else row for row in table.rows]
    named = {name: text for name, text in hints.columns.items() if name not in places}
    return replace(hints, columns=named, placed=(header, choices))


def is_numbers(row: Row) -> bool:
    """Whether a row is data: it starts with two numbers or more, or holds mostly numbers."""
    numeric = [bool(NUMERIC.fullmatch(cell)) for cell in row.cells if cell.lower() not in MISSING]
    counting = row.cells[1:] == [str(n) for n in range(1, len(row.cells))] and not all(numeric)
    return not row.comment and not counting and sum(numeric) >= max(2, len(numeric) / 2)


def _header_above(rows: list[Row], first: int) -> int | None:
    """The row of names above the data or, lacking one, the row of units."""
    found = None
    for at in range(first - 1, max(first - 4, -1), -1):
        row = rows[at]
        if len(row.cells) != len(rows[first].cells) or sum(map(bool, row.cells)) < 2:
            continue
        stated = split_labels(" ".join(row.cells))[0] and (row.comment or split_labels(row.cells[0])[0])
        if stated or (len(row.cells) == 2 and NUMERIC.fullmatch(row.cells[1])):
            continue
        if not all(map(_UNIT.fullmatch, row.cells)):
            return at
        found = at if found is None else found
    return found
