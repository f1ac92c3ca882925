"""The numbers of one column, in SI units."""

import numpy as np

from fetsmith.constants import ZERO_CELSIUS
from fetsmith.errors import FetsmithError
from fetsmith.measurements.blocks import Block
from fetsmith.measurements.cells import decimal_marks, read_number
from fetsmith.measurements.data import Floats
from fetsmith.measurements.headers import Column
from fetsmith.measurements.quantities import HOTTEST_BARE, LARGEST_BARE, unit_of
from fetsmith.measurements.records import OVERFLOW
from fetsmith.measurements.table import Row, Table

_USUAL_UNITS = {"v": "mV", "i": "mA", "c": "pF", "t": "K", "q": "nC", "e": "uJ", "r": "mΩ"}
_BASE_UNITS = {"c": "farads", "q": "coulombs", "e": "joules"}
_LARGEST_BARE_CURRENT = 20.0  # A; more is possible, but milliamperes are likelier


class ColumnReader:
    """Reads columns of one table, whose blocks share a decimal mark."""

    def __init__(self, table: Table, blocks: list[Block], width: float | None) -> None:
        self.table, self.width = table, width
        cells = {
            row.cells[column.position]
            for block in blocks
            for column in block.columns
            for row in block.rows
            if column.name and column.position < len(row.cells)
        }
        self.marks = decimal_marks(cells) if any("," in cell for cell in cells) else {"."}

    def read(self, block: Block, column: Column) -> Floats:
        numbers, units = np.full(len(block.rows), np.nan), np.full(len(block.rows), column.unit, object)
        for index, row in enumerate(block.rows):
            if column.position < len(row.cells):
                try:
                    numbers[index], unit = read_number(row.cells[column.position], self.marks)
                except ValueError as error:
                    raise self._bad_cell(row, column, str(error)) from None
                if unit:
                    units[index] = self._cell_unit(row, column, unit)
        overflow = "is an instrument's mark for overflow; empty the cell or delete the row"
        self.refuse(block, column, np.abs(numbers) >= OVERFLOW, overflow)
        self._check_unitless(block, column, np.where(units == "", numbers, np.nan))
        for text in set(units):
            scale, offset = self._conversion(block, column, text)
            numbers[units == text] = numbers[units == text] * scale + offset
        if column.name == "temp":
            self.refuse(block, column, numbers <= -ZERO_CELSIUS, "is not above absolute zero; correct it")
        return numbers * column.sign + 0.0  # with no negative zero

    def _cell_unit(self, row: Row, column: Column, unit: str) -> str:
        name = column.name or ""
        if unit in ("m", "u", "μ", "n", "p", "f") and unit_of(name, column.unit) == unit_of(name, ""):
            unit += _USUAL_UNITS[name[0]][-1]  # a SPICE suffix
        if unit_of(name, unit) is None:
            raise self._bad_cell(row, column, f"is not a number with a unit of {name}; correct it")
        return unit

    def _conversion(self, block: Block, column: Column, text: str) -> tuple[float, float]:
        place, unit = self.table.place(block.header.line), unit_of(column.name or "", text)
        if unit is None:
            raise FetsmithError(
                f"{place}: {column.text!r} has the unknown unit {text!r}; {_unit_fix(column)}"
            )
        if not unit.per_width:
            return unit.scale, unit.offset
        if self.width is None:
            raise FetsmithError(f"{place}: {column.text!r} is in {text}, which needs the gate width w")
        return unit.scale * self.width, 0.0

    def _check_unitless(self, block: Block, column: Column, numbers: Floats) -> None:
        """Numbers with no unit are in SI units or °C, unless their size makes that doubtful."""
        if np.isnan(numbers).all():
            return
        name, fix = column.name or "", _unit_fix(column)
        if name == "temp":
            if column.text.lower() == "t" and not column.chosen:
                raise FetsmithError(
                    f"{self.table.place(block.header.line)}: {column.text!r} could be a time or a "
                    f'temperature; use --column "temp={column.text} [C]", or --column temp= to leave it out'
                )
            self.refuse(block, column, numbers > HOTTEST_BARE, f"could be in K or °C; {fix}")
            self.table.notes.append(f"{column.text!r} has no unit and is read in °C")
        elif name[0] in LARGEST_BARE:
            too_large = abs(numbers) > LARGEST_BARE[name[0]]
            self.refuse(block, column, too_large, f"is not in {_BASE_UNITS[name[0]]}; {fix}")
        elif name[0] == "i" and (abs(numbers) > _LARGEST_BARE_CURRENT).any():
            self.table.notes.append(
                f"{column.text!r} is read in A and reaches {np.nanmax(abs(numbers)):g}; else {fix}"
            )

    def refuse(self, block: Block, column: Column, bad: np.ndarray, cause: str) -> None:
        if bad.any():
            raise self._bad_cell(block.rows[int(bad.argmax())], column, cause)

    def _bad_cell(self, row: Row, column: Column, cause: str) -> FetsmithError:
        cell = row.cells[column.position] if column.position < len(row.cells) else ""
        value = f"{cell[:40]!r} in " if cell else ""
        return FetsmithError(f"{self.table.place(row.line)}: {value}column {column.text!r} {cause}")


def _unit_fix(column: Column) -> str:
    name, header = column.name or "", "" if column.bare else f"{column.text} "
    return f'state its unit, as in --column "{name}={header}[{_USUAL_UNITS[name[0]]}]"'
