"""A table of large-signal measurements: power sweeps or load-pull points, one to a row."""

import math
import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from fetsmith.measurements.blocks import blocks_of
from fetsmith.measurements.cells import NUMBER
from fetsmith.measurements.data import TableValue
from fetsmith.measurements.formats.table import Table
from fetsmith.measurements.headers import COMPRESSED
from fetsmith.measurements.hints import Hints
from fetsmith.measurements.series import Block, Series
from fetsmith.measurements.vocabulary import LOAD_PULL, RESULTS

TUNED = "tuned"  # marks a row whose load the maker tuned, and does not state
_SATURATED = 3.0  # dB of compression, where makers commonly state Psat
_SUPPLY_DRIFT = 0.01  # of its voltage, or of 1 V
_PARTS = {"zl": ("r", "x"), "zs": ("rs", "xs")}
_COMPLEX = re.compile(rf"({NUMBER})(?:([-+])(?:[ji]({NUMBER})|({NUMBER})[ji]))?(?:ohms?|Ω)?", re.IGNORECASE)
_HARMONICS = ("gamma2", "angle2", "gamma3", "angle3")
_SET_BY_A_TITLE = ("freq", "vds", "vgs", "idq", "temp", "z0")


class MeasuredRow(NamedTuple):
    """`values` are by the names of `LOAD_PULL`: in SI units, but for °C, degrees, dB, dBm and %."""

    place: str
    values: dict[str, float]


def load_pull_rows(table: Table, hints: Hints, compression: float | None) -> list[MeasuredRow]:
    """A table's rows. `compression` is the one at which a power called Psat is compared."""
    found = [(block, series) for block in blocks_of(table, hints) for series in block.series()]
    rows = [row for block, series in found for row in _rows(block, series, compression)]
    readings = {c.name for _, series in found for c in series.conditions.values() if c.indirect}
    for name in sorted(readings & {"vds", "vgs"}):
        _steady(table, [row.values for row in rows if name in row.values], name)
    for name in ("pae", "efficiency"):
        if (shares := [row.values[name] for row in rows if name in row.values]) and 0.1 < max(shares) < 1:
            raise table.error(0, f"its {name} is below 1 in every row; give it in percent")
    return rows


def saturated_rows(values: Iterable[TableValue], compression: float | None) -> list[MeasuredRow]:
    """The power and the efficiency in a data sheet's table, which states no load. A row for each test."""
    tests, at = dict[tuple, MeasuredRow](), dict[str, float]()
    for row in (row for row in values if row.name in RESULTS):
        at |= {
            name: x for name, x in row.conditions.items() if name in _SET_BY_A_TITLE
        }  # as for the row above
        key = tuple(at.get(name) for name in _SET_BY_A_TITLE)
        usual = {"compression": compression or _SATURATED, TUNED: 1.0}
        tests.setdefault(key, MeasuredRow(row.source, usual)).values.update(
            {**at, **row.conditions, row.name: row.value}
        )
    return list(tests.values())


def _steady(table: Table, rows: list[dict[str, float]], name: str) -> None:
    """A meter's readings of one supply become their median, so that a single sweep can serve their rows."""
    rows = sorted(rows, key=lambda row: row[name])
    while rows:
        span = _SUPPLY_DRIFT * max(abs(rows[0][name]), 1.0)
        count = sum(row[name] <= rows[0][name] + span for row in rows)
        alike, rows = rows[:count], rows[count:]
        low, middle, high = (alike[at][name] for at in (0, count // 2, -1))
        table.notes += [f"{name} from {low:g} to {high:g} V is taken as {middle:g} V"] * (low != high)
        for row in alike:
            row[name] = middle


def _rows(block: Block, series: Series, compression: float | None) -> Iterator[MeasuredRow]:
    table, columns, numbers = block.table, series.conditions | series.values, dict[str, Any]()
    stated = {name: x for name, x in block.stated.values.items() if name in _SET_BY_A_TITLE} | series.labels
    for name, value in block.stated.values.items():
        if name in LOAD_PULL.units and name not in columns:
            used = "taken from a title" if name in stated else "in a title, and not used"
            table.notes.append(f"{LOAD_PULL.stated(name, value)} is {used}")
    power = columns["pout"].text if "pout" in columns else ""
    if depth := COMPRESSED.match(power):
        stated["compression"] = float(depth[1])
    elif re.match("(?i)p_?sat", power) and not columns.keys() & {"pin", "pavs", "compression"}:
        stated["compression"] = usual = _SATURATED if compression is None else compression
        table.notes.append(f"Psat is compared at {usual:g} dB of compression; --compression gives another")
    for name, column in columns.items():
        parts = zip(*map(_real_and_imaginary, block.cells(column)), strict=True) if name in _PARTS else [()]
        for part, cells in zip(_PARTS.get(name, [name]), parts, strict=True):
            numbers[part] = block.numbers(column, cells=list(cells))
    # The drive is the delivered power if that is known, and the gain that goes with it is the power gain.
    for name in ("gp", "gt") if "pin" in numbers else ("gt", "gp"):
        numbers = {"gain": numbers.pop(name)} | numbers if name in numbers else numbers
    for index, row in enumerate(block.rows):
        values = {name: float(x[index]) for name, x in numbers.items() if not math.isnan(x[index])}
        if len(row.cells) <= max(column.position for column in columns.values()):
            raise table.error(row.line, f"has {len(row.cells)} cells, fewer than its header")
        if not values.keys() & set(RESULTS):
            raise table.error(row.line, "has no measured power, gain, efficiency or current")
        if empty := ", ".join(sorted(numbers.keys() - values.keys() - {*RESULTS, *_HARMONICS})):
            table.notes.append(f"where a cell of {empty} is empty, a title, a flag or the default gives it")
        yield MeasuredRow(table.place(row.line), stated | values)


def _real_and_imaginary(cell: str) -> tuple[str, str]:
    """The parts of `16 + j12` or `16+12j`. Any other cell stays whole, for the error that names it."""
    match = _COMPLEX.fullmatch(cell.replace(" ", "").strip("()"))
    if not match:
        return cell, cell
    imaginary = match[3] or match[4] or "0"
    return match[1], "-" * ((match[2] == "-") != (imaginary[0] == "-")) + imaginary.lstrip("+-")
