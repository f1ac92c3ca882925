"""From a table to curves in SI units."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fetsmith.errors import FetsmithError
from fetsmith.measurements.blocks import Block, blocks_of
from fetsmith.measurements.candidates import name_capacitance, refuse_row_counter, set_aside
from fetsmith.measurements.cells import NUMERIC
from fetsmith.measurements.data import Curves, Floats, Measurement
from fetsmith.measurements.headers import Column, read_header, unit_alone
from fetsmith.measurements.hints import Hints
from fetsmith.measurements.layout import listed, series_of
from fetsmith.measurements.positions import by_position
from fetsmith.measurements.quantities import REVERSED, VALUES
from fetsmith.measurements.records import check_last_number
from fetsmith.measurements.settings import Settings
from fetsmith.measurements.sheet_curves import sheet_curves
from fetsmith.measurements.signs import with_signs
from fetsmith.measurements.table import Table
from fetsmith.measurements.values import ColumnReader

Points = dict[str, Floats]  # columns of equal length, by our names
_LOAD_PULL = re.compile(r"(?i)(p_?out|p_?sat|p[13]db|pae)(?![a-z])")
_PULSED = re.compile(r"(?i)(?<!non-)(?<!not )(?<!non)(?<!un)pulsed(?!\W*(no|false|off|0)\b)")


class NoCurves(FetsmithError):
    """A table that holds something else, such as a sheet of remarks."""


class NotForFitting(NoCurves):
    """Data that are known, and that no fit takes: load-pull results, or a plot of the safe operating area."""


def curves_of(table: Table, hints: Hints) -> list[Measurement]:
    """A table's curves. Blocks that state no temperature make a set of their own."""
    try:
        found = _read(hints.pins.table(table), hints)
    except FetsmithError as error:
        headers = (cell for row in table.rows[:20] if not row.comment for cell in row.cells)
        if isinstance(error, NoCurves) and any(map(_LOAD_PULL.match, headers)):
            raise NotForFitting(
                f"{table.source}: holds load-pull results, which `fetsmith loadpull --measured` compares with"
            ) from None
        raise type(error)(hints.pins.outward(str(error), table.source)) from None
    return [
        replace(each, notes=tuple(hints.pins.outward(n, table.source) for n in each.notes)) for each in found
    ]


def _read(table: Table, hints: Hints) -> list[Measurement]:
    hints = by_position(table, name_capacitance(table, hints))
    blocks = blocks_of(table, hints)
    if not blocks:
        raise NoCurves(_no_header(table))
    for block in blocks:
        set_aside(block)
    reader = _Reader(table, hints, blocks)
    parts = [part for block in blocks for part in reader.parts(block) if len(next(iter(part.values())))]
    if not parts:
        raise NoCurves(f"{table.place(blocks[0].header.line)}: the columns of values are empty")
    table.notes += reader.settings.reported()
    columns = [column for block in blocks for column in block.columns]
    ron_unit = next((column.unit for column in columns if column.name == "ron"), "")
    magnitudes = {column.name for column in columns if column.name and column.magnitude}
    # In a test of gate charge or of Ron, the current is a condition and no curve.
    plain = [part for part in parts if part.keys() & set(VALUES) and not part.keys() & {"qg", "ron"}]
    groups = [[part for part in plain if ("temp" in part) is stated] for stated in (True, False)]
    pulsed = bool(plain) and _is_pulsed(table, hints, blocks[0])
    found: list[Measurement] = [
        with_signs(_joined(table.source, group, pulsed, hints), magnitudes) for group in groups if group
    ]
    for part in parts:
        found += sheet_curves(table.source, part, ron_unit)
    return [replace(each, notes=tuple(dict.fromkeys([*table.notes, *each.notes]))) for each in found]


def _is_pulsed(table: Table, hints: Hints, first: Block) -> bool:
    if "pulsed" in hints.fixed or table.pulsed:
        return bool(hints.fixed.get("pulsed", True))
    above = (" ".join(row.cells) for row in table.rows if row.line < first.rows[0].line)
    if pulsed := any(_PULSED.search(text) for text in (*table.titles, *table.remarks, *above)):
        table.notes.append(
            "the curves are taken as pulsed, as the name or a title says; --at pulsed=no overrules"
        )
    return pulsed


def _no_header(table: Table) -> str:
    numeric = [sum(bool(NUMERIC.fullmatch(cell)) for cell in row.cells) > 1 for row in table.rows]
    if not any(numeric):
        return f"{table.source}: holds no rows of numbers"
    first = numeric.index(True)
    if read_header(0, table.rows[first].cells[0], {}).name in ("vgs", "vg", "vds", "vd"):
        return (
            f"{table.place(table.rows[first].line)}: numbers follow {table.rows[first].cells[0]!r}; put each "
            r"quantity in a column, or name both voltages of a matrix in its corner, as in Vds\Vgs"
        )
    above = table.rows[max(first - 1, 0)]
    return (
        f"{table.place(above.line)}: no header names a voltage and a current or capacitance; found "
        f"{', '.join(above.cells)[:80]!r}; add a header such as vgs,vds,id, or name the columns by header "
        "or by place, as in --column vgs=1 --column id=2"
    )


def _joined(source: str, parts: list[Points], pulsed: bool, hints: Hints) -> Curves:
    def join(name: str) -> Floats:
        return np.concatenate([part.get(name, np.full(len(part["vds"]), np.nan)) for part in parts])

    values = {name: column for name in VALUES if not np.isnan(column := join(name)).all()}
    temp = join("temp") if "temp" in parts[0] else None
    pins = {
        pin: join(name) for name, pin in hints.pins.further.items() if any(name in part for part in parts)
    }
    if unstated := [pin for pin, voltage in pins.items() if np.isnan(voltage).any()]:
        raise FetsmithError(f"{source}: only some of the blocks state the voltage of the pin {unstated[0]}")
    return Curves(source, join("vgs"), join("vds"), temp, values, pulsed=pulsed, pins=pins)


class _Reader:
    """Reads the blocks of one table into bias points."""

    def __init__(self, table: Table, hints: Hints, blocks: list[Block]) -> None:
        self.table, self.hints, self.notes = table, hints, table.notes
        self.columns = ColumnReader(table, blocks, hints.width)
        self.settings = Settings(table, hints)

    def parts(self, block: Block) -> Iterator[Points]:
        """The bias points of each series in a block."""
        place = self.table.place(block.header.line)
        found = series_of(place, block.columns, self.hints)
        if not found:
            raise NoCurves(
                f"{place}: no column is a current or a capacitance that is known by its name; there are "
                f"{listed(block.columns)}; name one with --column id=HEADER"
            )
        used = {c.position: c for series in found for c in (series.biases | series.values).values()}
        if any(column.name == "id" and not column.chosen for column in used.values()):
            refuse_row_counter(place, block)
        self._check_rows(block, max(used))
        self._note_unused(block, used)
        numbers = {position: self.columns.read(block, column) for position, column in used.items()}
        for series in found:
            if "temp" in series.biases and np.isnan(numbers[series.biases["temp"].position]).all():
                self.notes.append(f"the column {series.biases.pop('temp').text!r} is empty")
            if series.values.keys() & {"qg", "ron"} and "id" in series.values:
                series.biases["id"] = series.values.pop("id")
            part = {name: numbers[column.position] for name, column in series.values.items()}
            keep = ~np.isnan(list(part.values())).all(axis=0)
            if len(found) == 1 and not keep.all():
                first = block.rows[int(keep.argmin())].line
                self.notes.append(
                    f"skipped {(~keep).sum()} without a value, from {self.table.line_word} {first}"
                )
            for column in series.biases.values():
                self.columns.refuse(
                    block, column, keep & np.isnan(numbers[column.position]), "has no value; fill it in"
                )
            swept = {name: numbers[column.position] for name, column in series.biases.items()}
            part |= self.settings.of(block, series, swept)
            yield {name: np.broadcast_to(column, keep.shape)[keep] for name, column in part.items()}

    def _check_rows(self, block: Block, last_used: int) -> None:
        table = self.table
        width = max(column.position for column in block.columns if column.text) + 1
        for row in block.rows:
            last = table.unterminated and row is table.rows[-1]
            extra = any(NUMERIC.fullmatch(cell) for cell in row.cells[len(block.columns) :])
            if extra or (len(row.cells) < width and (table.spaced or last)):
                cause = "is a decimal comma splitting a number?" if extra else "a value is missing or cut off"
                if table.spaced:
                    cause = f"between spaces, each of {listed(block.columns)} needs one value"
                raise FetsmithError(
                    f"{table.place(row.line)}: {len(row.cells)} cells under a header of {width}; {cause}"
                )
            if last and len(row.cells) == last_used + 1:
                column = [other.cells[last_used] for other in block.rows if len(other.cells) > last_used]
                self.notes += check_last_number(table.place(row.line), column)
        if short := [row.line for row in block.rows if len(row.cells) < width]:
            self.notes.append(
                f"rows with too few cells, first on line {short[0]}, are taken to lack their last"
            )

    def _note_unused(self, block: Block, used: dict[int, Column]) -> None:
        if unused := [column for column in block.columns if column.text and column.position not in used]:
            self.notes.append(f"columns not used: {listed(unused)}")
        for column, cell in zip(block.columns, block.rows[0].cells, strict=False):
            if cell and not column.text:
                self.notes.append(f"column {column.position + 1} has no header and is not used")
        for name, wanted in self.hints.columns.items():
            if (
                wanted
                and unit_alone(wanted) is None
                and all(c.name != REVERSED.get(name, name) for c in used.values())
            ):
                self.notes.append(f"--column {name}={wanted} names no column here")
