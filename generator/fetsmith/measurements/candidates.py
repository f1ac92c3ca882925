"""Columns whose header alone does not settle what they hold."""

import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from fetsmith.errors import FetsmithError
from fetsmith.measurements.blocks import Block
from fetsmith.measurements.headers import Column, own_unit
from fetsmith.measurements.hints import Hints
from fetsmith.measurements.quantities import CAPACITANCES, SHEET_VALUES
from fetsmith.measurements.table import Table

_ANY_CAPACITANCE = re.compile(r"(?i)(c|cp|cs|cap|capacitance)(?![a-z\d])[\s_/,]*(?:[(\[].*[)\]]|.?f)?")
_FEW = 8  # a condition takes few values, and a result many


def capacitance_in(titles: Iterable[str]) -> str | None:
    """The capacitance named by the first of these titles that names exactly one."""
    for title in titles:
        names = set(re.findall(rf"(?<![a-z])({'|'.join(CAPACITANCES)})(?![a-uw-z])", title.lower()))
        if len(names) == 1:
            return names.pop()
    return None


def capacitances_by_file(hints: Hints, paths: list[Path]) -> Hints:
    """With files named Ciss and Coss, `--column ciss=C` is about the first, and in the second C is Coss."""
    named = {path: name for path in paths if (name := capacitance_in([path.stem]))}
    added: dict[str, str] = {}
    for name, header in hints.columns.items():
        shared = list(hints.columns.values()).count(header) > 1
        if header and name in CAPACITANCES and (shared or name in named.values()):
            added |= {
                f"{path.absolute()}:{own}": header
                for path, own in named.items()
                if hints.columns.get(own, header) == header
                and hints.for_file(path).columns.get(name) == header
            }
    return replace(hints, columns=added | dict(hints.columns))


def name_capacitance(table: Table, hints: Hints) -> Hints:
    """Take a column called just C for the capacitance that the file's name or its title says."""
    headers = [header for header in hints.columns.values() if header]
    for header in headers:
        if len(names := [name for name, other in hints.columns.items() if other == header]) > 1:
            raise FetsmithError(
                f"{table.source}: --column gives {header!r} for both {names[0]} and {names[1]}; say which "
                f'holds here, as in --column "{hints.file}:{names[0]}={header}"'
            )
    if chosen := [name for name in hints.columns if name in CAPACITANCES]:
        if len(chosen) == 1 and chosen[0] == capacitance_in(table.titles) and hints.columns[chosen[0]]:
            table.notes.append(f"the column {hints.columns[chosen[0]]!r} is read as {chosen[0]}")
        return hints
    for at, row in enumerate(table.rows[:200]):
        cells = [cell for cell in row.cells if _ANY_CAPACITANCE.fullmatch(cell)]
        if (
            len(set(cells)) == 1
            and len(row.cells) > 1
            and not capacitance_in(row.cells)
            and not _is_units(row.cells)
        ):
            titles = [*table.titles, *table.remarks, *(" ".join(r.cells) for r in table.rows[:at])]
            if name := capacitance_in(titles):
                table.notes.append(
                    f"the column {cells[0]!r} is read as {name}, as the name or the title says"
                )
                return replace(hints, columns={**hints.columns, name: cells[0]})
    return hints


def _is_units(cells: list[str]) -> bool:
    """In `V, mA, C`, the C is degrees."""
    return any(re.fullmatch("[mun]?A|[npf]F", cell) for cell in cells)


def set_aside(block: Block) -> None:
    """Leave out the columns that only repeat another, or that are results derived from the curves."""
    direct = {column.name for column in block.columns if not column.indirect}
    names = {column.name for column in block.columns}
    varying = {column.name for column in block.columns if column.name and _varies(block, column)}
    drain = bool(names & {"vds", "vd"})
    # Beside a measured current or capacitance, a charge or a resistance is a figure worked out from it.
    measured = "id" in varying and (drain or bool(varying & {"vgs", "vg"}))
    derived = set(SHEET_VALUES) if measured else {"qg", "ron"} if names & set(CAPACITANCES) else set()
    derived |= {"ron"} if drain else set()
    for column in block.columns:
        if column.chosen:
            continue
        repeats = column.indirect and (column.name in direct or str(column.name).removesuffix("s") in direct)
        self_heating = column.indirect and column.name == "temp" and drain and _varies(block, column)
        if repeats or self_heating or column.name in derived or (column.name == "vdd" and "qg" not in names):
            column.name = None


def _varies(block: Block, column: Column) -> bool:
    return len(set(_cells(block, column))) > min(_FEW, max(1, len(block.rows) // 2))


def _cells(block: Block, column: Column) -> list[str]:
    return [row.cells[column.position] for row in block.rows if column.position < len(row.cells)]


def refuse_row_counter(place: str, block: Block) -> None:
    """ID is as often an identifier as the drain current."""
    for column in block.columns:
        cells = _cells(block, column)
        if column.text.lower() != "id" or column.name != "id" or column.unit or column.chosen:
            continue
        if not all(re.fullmatch("[0-9]{1,12}", cell) for cell in cells):
            continue
        first = int(cells[0]) if cells else 0
        counts = len(cells) > 2 and list(map(int, cells)) == list(range(first, first + len(cells)))
        others = [
            other.text
            for other in block.columns
            if not other.name and (other.text.lower() in ("i", "current") or own_unit("id", other.text))
        ]
        if counts or others:
            rival = f'name the drain current, as in --column "id={others[0] if others else "HEADER"}"'
            raise FetsmithError(
                f"{place}: is the column {column.text!r} a row number or the drain current? It holds "
                f"{', '.join(cells[:3])}. If it is the current, use --column id={column.text}; "
                f"if not, {rival}"
            )
