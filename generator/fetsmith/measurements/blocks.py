"""Sorting a table's rows into titles, headers, units and data."""

from dataclasses import dataclass, field
from itertools import pairwise

from fetsmith.errors import FetsmithError
from fetsmith.measurements.cells import MISSING, NUMERIC
from fetsmith.measurements.conditions import Conditions
from fetsmith.measurements.headers import Column, read_header, split_labels
from fetsmith.measurements.hints import Hints
from fetsmith.measurements.layout import (
    header_columns,
    is_complete,
    name_bare_columns,
    spelled_out_labels,
    take_labels,
    take_title_units,
    take_units,
)
from fetsmith.measurements.quantities import BIASES
from fetsmith.measurements.table import Row, Table


@dataclass
class Block:
    """Rows of data under one header, with the conditions that the text above them states."""

    header: Row
    columns: list[Column]
    stated: dict[str, float]
    where: str  # that text is, in words for a note
    rows: list[Row] = field(default_factory=list)


def blocks_of(table: Table, hints: Hints) -> list[Block]:
    blocks: list[Block] = []
    text: list[Row] = []  # since the last row of data
    columns: list[Column] = []  # of the latest header
    for row in table.rows:
        if all(cell.lower().strip("-=_") in MISSING for cell in row.cells):  # a gap or a rule
            continue
        if text and (labels := spelled_out_labels(columns, row)):
            table.notes.append(
                f"{table.line_word} {row.line} is read as {', '.join(filter(None, labels.cells))[:80]}"
            )
            text.append(labels)
            continue
        if not _is_data(row, columns, hints):
            text.append(row)
            columns = header_columns(row, hints) or columns
            continue
        if text:
            blocks.append(_start_block(table, text, row, blocks[-1] if blocks else None, hints))
            text, columns = [], blocks[-1].columns
        blocks[-1].rows.append(row)
    if blocks:
        for row in text:
            if not row.comment or split_labels(_sentence(row))[0]:
                table.notes.append(_skipped(table, row))
    return blocks


def _is_data(row: Row, columns: list[Column], hints: Hints) -> bool:
    if row.comment or not columns:
        return False
    if NUMERIC.fullmatch(row.cells[0]):
        return True
    cells = [row.cells[c.position] for c in columns if (c.name or c.bare) and c.position < len(row.cells)]
    if not any(NUMERIC.fullmatch(cell) for cell in cells):
        return False
    if not columns[0].name and not columns[0].bare and len(row.cells) >= len(columns):
        return True  # the first column holds a name or a date
    return (
        not split_labels(_sentence(row))[0] and not _key(row.cells[0]) and header_columns(row, hints) is None
    )


def _start_block(table: Table, text: list[Row], first: Row, previous: Block | None, hints: Hints) -> Block:
    """The block that the text above some data describes. What it leaves out stays as it was."""
    if found := _find_header(table, text, first, previous, hints):
        at, columns = found
        header, above = text[at], text[:at]
        below = [row for row in text[at + 1 :] if not (take_units(columns, row) or take_labels(columns, row))]
        if above and take_labels(columns, above[-1]):
            above = above[:-1]
        if previous and header.cells == previous.header.cells:
            for column, before in zip(columns, previous.columns, strict=True):
                column.name, column.unit = column.name or before.name, column.unit or before.unit
        table.notes += name_bare_columns(table.place(header.line), columns, above + below, hints)
        table.notes += take_title_units(columns, above + below)
    else:
        assert previous is not None  # rows are data only below a header
        header, columns, above, below = previous.header, previous.columns, [], text
    for row in below:
        if not row.comment and not split_labels(_sentence(row))[0]:
            if not found and sum(map(bool, row.cells)) == len(first.cells) and not table.spaced:
                raise FetsmithError(
                    f"{table.place(row.line)}: {', '.join(row.cells)[:60]!r} is neither numbers nor a known "
                    "header; correct or delete it"
                )
            table.notes.append(_skipped(table, row))
    conditions = Conditions()
    for row in above + below:
        conditions.read_comment(_sentence(row))
    table.notes += conditions.notes
    earlier = previous.stated if previous else {}
    kept = {name: value for name, value in earlier.items() if name not in conditions.unclear}
    unnumbered = all(row.line == 0 for row in above + below if split_labels(_sentence(row))[0])
    where = table.unnumbered if unnumbered else "a title"
    return Block(
        header,
        columns,
        kept | conditions.values,
        previous.where if previous and not conditions.values else where,
    )


def _find_header(
    table: Table, text: list[Row], first: Row, previous: Block | None, hints: Hints
) -> tuple[int, list[Column]] | None:
    """The likeliest header among rows of text, where a title such as `Id against Vd` looks like one too."""
    ranked = []
    for at, row in enumerate(text):
        if columns := header_columns(row, hints):
            fits = len(row.cells) == len(first.cells) or not (table.spaced or row.comment)
            remark = previous is not None and (not fits or (row.comment and not previous.header.comment))
            if not remark:
                ranked.append((fits, not row.comment, is_complete(columns), at, columns))
    return max(ranked)[3:] if ranked else None


def _key(cell: str) -> Column | None:
    """The first cell of a pair like `Temperature (K), 300`."""
    key = read_header(0, cell.rstrip(":= "), {})
    return key if key.name in BIASES and not key.labels else None


def _sentence(row: Row) -> str:
    """A row of text as one line, with a value in a cell of its own joined to its name."""
    cells = [cell for cell in row.cells if cell]
    for at, (cell, value) in enumerate(pairwise(list(cells))):
        if NUMERIC.fullmatch(value) and (key := _key(cell)) and key.text.lower() != "t":
            cells[at] = f"{key.name} ({key.unit}) =" if key.unit else f"{key.name} ="
    return " ".join(cells)


def _skipped(table: Table, row: Row) -> str:
    return f"skipped {table.line_word} {row.line}: {' '.join(row.cells).strip()[:60]!r}"
