"""From a block's cells to series of numbers in SI units. Every kind of table passes through here."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from fetsmith.constants import ZERO_CELSIUS
from fetsmith.errors import FetsmithError
from fetsmith.measurements.cells import NUMERIC, OVERFLOW, check_last_number, read_number
from fetsmith.measurements.conditions import Conditions
from fetsmith.measurements.data import Floats
from fetsmith.measurements.formats.table import Row, Table
from fetsmith.measurements.header_row import HeaderRow
from fetsmith.measurements.headers import BRACKETED, Column
from fetsmith.measurements.units import LARGEST_BARE

_USUAL_UNITS = {"V": "mV", "A": "mA", "F": "pF", "°C": "K", "C": "nC", "J": "uJ", "H": "nH", "m": "um"}
_IN_WORDS = {"F": "farads", "C": "coulombs", "J": "joules", "H": "henries", "m": "metres"}
_LARGEST_BARE_CURRENT = 20.0  # A; more is possible, but milliamperes are likelier


class Series(NamedTuple):
    """Columns that give one point a row. A wide table has several series."""

    labels: dict[str, float]
    conditions: dict[str, Column]
    values: dict[str, Column]


@dataclass
class Block:
    """Rows of data under one header, with the conditions that the text above them states."""

    table: Table
    row: Row  # of the header
    header: HeaderRow
    stated: Conditions
    rows: list[Row] = field(default_factory=list)
    marks: set[str] = field(default_factory=set)  # the table's decimal marks

    def cells(self, column: Column) -> list[str]:
        return [row.cells[column.position] if column.position < len(row.cells) else "" for row in self.rows]

    def error(self, cause: str) -> FetsmithError:
        return self.table.error(self.row.line, cause)

    def refuse(self, column: Column, bad: Any, cause: str) -> None:
        """Raise an error that names the first of the `bad` rows, if there is one."""
        for index in np.flatnonzero(bad)[:1]:
            value = f"{cell[:40]!r} in " if (cell := self.cells(column)[index]) else ""
            raise self.table.error(self.rows[index].line, f"{value}column {column.title} {cause}")

    def series(self) -> list[Series]:
        """The block's series, if its rows are whole. A note lists the columns that none uses."""
        vocabulary, columns, found = self.header.vocabulary, self.header.columns, dict[object, Series]()
        direct = {vocabulary.terminal(column.name) for column in columns if not column.indirect}
        named = [c for c in columns if c.name and not (c.indirect and c.name in direct)]
        names = dict.fromkeys(column.name for column in named if vocabulary.is_condition(column.name))
        for column in (column for column in named if column.name not in names):
            conditions = {name: c for name in names for c in self._conditions_for(column, name, named)}
            key = (tuple(c.position for c in conditions.values()), tuple(sorted(column.labels.items())))
            values = found.setdefault(key, Series(column.labels, conditions, {})).values
            if values.setdefault(column.name, column) is not column:
                raise self._two_candidates(values[column.name], column)
        used = {c.position for each in found.values() for c in (each.conditions | each.values).values()}
        if used:
            self._check_rows(max(used))
            others = [c for c in columns if c.position not in used and (c.text or self.cells(c)[0])]
            unused = ", ".join(list(dict.fromkeys(column.title for column in others))[:20])
            self.table.notes += [f"columns not used: {unused}"] * bool(unused)
        return list(found.values())

    def _conditions_for(self, value: Column, name: str, columns: list[Column]) -> list[Column]:
        """The column of a condition that goes with a column of values, if one does."""
        found = [column for column in columns if column.name == name]
        if len(found) > 1 or found[0].run:
            found = [c for c in found if c.run == value.run] or [c for c in found if not c.run]
            found = [c for c in found if c.labels == value.labels] or found
        peers = [column for column in columns if column.name == value.name]
        if len(found) > 1 and (len(peers) != len(found) or len({column.text for column in found}) > 1):
            raise self._two_candidates(found[0], found[1])
        return [found[peers.index(value)]] if len(found) > 1 else found  # sweeps side by side

    def _two_candidates(self, first: Column, second: Column) -> FetsmithError:
        both = " and ".join(f"{column.title} (column {column.position + 1})" for column in (first, second))
        flag = f"--column {first.name}={first.position + 1}"
        return self.error(f"both {both} could be {first.name}; choose one, as in {flag}")

    def _check_rows(self, last_used: int) -> None:
        table, columns = self.table, self.header.columns
        width = max(column.position for column in columns if column.text or column.name) + 1
        for row in self.rows:
            last, short = table.unterminated and row is table.rows[-1], len(row.cells) < width
            if any(map(NUMERIC.fullmatch, row.cells[len(columns) :])) or (short and (table.spaced or last)):
                cause = "a value is missing or cut off" if short else "is a decimal comma splitting a number?"
                if table.spaced:
                    cause = f"between spaces, each of {self.header.listed} needs one value"
                raise table.error(row.line, f"{len(row.cells)} cells under a header of {width}; {cause}")
            if last and len(row.cells) == last_used + 1:
                cells = [other.cells[last_used] for other in self.rows if len(other.cells) > last_used]
                table.notes += check_last_number(table.place(row.line), cells)
        for line in [row.line for row in self.rows if len(row.cells) < width][:1]:
            table.notes.append(f"rows with too few cells, first on line {line}, are taken to lack their last")

    def numbers(self, column: Column, width: Any = None, cells: list[str] | None = None) -> Floats:
        """A column in SI units, with NaN for an empty cell. `width` is the gate's, if not the card's."""
        vocabulary, name, cells = self.header.vocabulary, column.name, cells or self.cells(column)
        numbers, texts = np.full(len(cells), np.nan), np.full(len(cells), "", object)
        for index, cell in enumerate(cells):
            try:
                numbers[index], texts[index] = read_number(cell, self.marks)
            except ValueError as error:
                self.refuse(column, np.arange(len(cells)) == index, str(error))
        overflows = np.abs(numbers) >= (1e30 if name in vocabulary.parameters else OVERFLOW)  # as in m^-3
        self.refuse(column, overflows, "is an instrument's mark for overflow; empty the cell")
        wanted = vocabulary.units[name]
        header = "" if column.bare else f"{column.text or column.position + 1} "
        flag = f"{vocabulary.shown(name)}={header}[{_USUAL_UNITS.get(wanted, wanted)}]"
        fix = f'state its unit, as in --column "{flag}"'
        if (common := vocabulary.unit(name, column.unit)) is None:
            raise self.error(f"{column.title} has the unknown unit {column.unit!r}; {fix}")
        if not column.unit.strip("-") and not np.isnan(bare := np.where(texts == "", numbers, np.nan)).all():
            self._check_unitless(column, np.abs(bare), wanted, fix)
        width = self.header.hints.width if width is None else width
        for text in set(texts):  # a cell's own unit outranks its column's
            rows = texts == text
            unit = vocabulary.unit(name, text, suffix=common.scale == 1) if text else common
            self.refuse(column, rows & (unit is None), f"is not a number with a unit of {name}; correct it")
            assert unit is not None
            if unit.width_power and width is None:
                raise self.error(f"{column.title} is in {text or column.unit}, which needs the gate width w")
            scale = unit.scale * (width**unit.width_power if unit.width_power else 1)
            numbers = np.where(rows, numbers * scale + unit.offset, numbers)
            if unit.watts:
                self.refuse(column, rows & (numbers <= 0), "must be a number above 0")
                numbers[rows] = 10 * np.log10(1e3 * numbers[rows])
        self.refuse(column, (numbers <= -ZERO_CELSIUS) & (name == "temp"), "is not above absolute zero")
        return numbers * column.sign + 0.0  # with no negative zero

    def _check_unitless(self, column: Column, sizes: Floats, unit: str, fix: str) -> None:
        """Numbers with no unit are in SI units or °C, unless their size makes that doubtful."""
        vocabulary = self.header.vocabulary
        if column.text.lower() == "t" and not column.chosen and "id" in vocabulary.units:
            flags = f'--column "temp={column.text} [C]", or --column temp= to leave it out'
            raise self.error(f"{column.title} could be a time or a temperature; use {flags}")
        doubt = f"is not in {_IN_WORDS[unit]}" if unit in _IN_WORDS else "could be in K or °C"
        doubt += "" if self.table.stored else f"; {fix}"
        self.refuse(column, sizes > LARGEST_BARE.get(unit, np.inf), doubt)
        if unit == "A" and np.nanmax(sizes) > _LARGEST_BARE_CURRENT:
            self.table.notes.append(f"{column.title} is read in A and reaches {np.nanmax(sizes):g}; or {fix}")
        elif unit == "°C" or column.name in vocabulary.parameters or BRACKETED.fullmatch(column.rest):
            self.table.notes += [f"{column.title} has no unit and is read in {unit}"] * bool(unit)
