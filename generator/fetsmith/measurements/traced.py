"""Curves traced off a data sheet's plots. They hold X and Y alone, so names must say what the axes are."""

import re
from dataclasses import replace
from itertools import takewhile

from fetsmith.measurements.cells import NUMERIC, decimal_marks, read_number
from fetsmith.measurements.conditions import HELD_CURRENT, HELD_VOLTAGE, Conditions
from fetsmith.measurements.curves import curves_of
from fetsmith.measurements.data import Measurement
from fetsmith.measurements.file_names import conditions_in_name, unnamed_values
from fetsmith.measurements.formats.digitizer import axes_row, data_set, exported_tables
from fetsmith.measurements.formats.table import NoCurves, NotForFitting, Table
from fetsmith.measurements.header_row import HeaderRow
from fetsmith.measurements.headers import is_key
from fetsmith.measurements.hints import Hints
from fetsmith.measurements.units import LARGEST_BARE
from fetsmith.measurements.vocabulary import CAPACITANCES, CURVES

_RON = "ron|rds ?on|on( state)? resistance"
_NO_VALUE = "(?![ =]*[-+m]?[0-9])"  # "Id Vgs" names a plot, and "Id Vgs=5" one curve
# A data sheet's other plots. Their curves are labelled like output curves, and must not pass for those.
_OTHER_PLOTS = re.compile(
    r"(?<![a-z])(threshold|vth|vgs th|safe operating|soa|derating|dissipation|idss|drain leakage|"
    r"breakdown|switching|eon|eoff|transconductance|gfs|zth|thermal (impedance|response))(?![a-z])"
)
# The words that name a plot, and its axes.
_PLOTS = [
    ("eoss|stored energy", "vds", "eoss"),
    ("qoss|output charge", "vds", "qoss"),
    ("input capacitance", "vds", "ciss"),
    ("output capacitance", "vds", "coss"),
    ("(reverse|transfer) capacitance", "vds", "crss"),
    *((name, "vds", name) for name in CAPACITANCES),
    ("qg|gate ?charge", "qg", "vgs"),
    ("gate (current|leakage)|igs? (vs )?vgs?", "vgs", "ig"),
    (rf"({_RON}) (vs |versus )?(vgs?|gate( source)? voltage){_NO_VALUE}", "vgs", "ron"),
    (rf"({_RON}) (vs |versus )?(ids?|drain current){_NO_VALUE}", "id", "ron"),
    (f"dynamic ({_RON})", "vdsq", "ron"),
    (_RON, "temp", "ron"),
    ("reverse|third|3rd|isd|vsd", "-vds", "-id"),
    (f"transfer|ids? ?(vs )?vgs?{_NO_VALUE}", "vgs", "id"),
    (f"output|ids? ?(vs )?vds?{_NO_VALUE}", "vds", "id"),
]
_SHEETS_UNITS = {"F": "pF", "C": "nC", "J": "uJ"}
_HOTTEST_AT_LEAST = 50.0  # °C; a plot of Ron that ends below this is against something else


def data_sets(table: Table, hints: Hints) -> list[Table]:
    """The traced curves in a CSV file: all under `X,Y,X,Y`, or one with no header and a telling name."""
    rows = table.rows
    if (axes := axes_row(table)) is not None:
        named = any(c.name for c in HeaderRow(rows[axes].cells, hints).columns if c.text.upper() not in "XY")
        return [] if named or (hints.columns and not axes) else exported_tables(table, axes)
    is_named = _plot(table.titles) or _OTHER_PLOTS.search(words_of(" ".join(table.titles)))
    if _chosen_axes(hints) or not is_named:
        return []
    titles = list(takewhile(lambda row: row.comment or not any(row.cells[1:]), rows))
    points = rows[len(titles) :]
    if not points or any(any(row.cells[2:]) for row in points) or not NUMERIC.fullmatch(points[0].cells[1]):
        return []
    if is_key(points[0].cells[0], CURVES) or any(HeaderRow(row.cells, hints).is_complete for row in titles):
        return []
    return data_set(table, [], titles, [row._replace(cells=row.cells[:2]) for row in points])


def traced_curves(table: Table, hints: Hints) -> list[Measurement]:
    own, vocabulary = table.titles[0], hints.vocabulary
    label = Conditions(vocabulary, "the name")
    label.read(own, unnamed=True)
    stated = label.values.keys() | conditions_in_name(own, vocabulary, "").values.keys()
    if NUMERIC.fullmatch(own) and not stated:
        raise table.error(0, "the name does not say what its number is; write it as in '6 V' or '125 °C'")
    for number, unit in (value for title in table.titles for value in unnamed_values(title, vocabulary)):
        if (name := HELD_VOLTAGE if unit == "v" else HELD_CURRENT) not in label.values:
            label.add(name, f"{number} {unit}", f"{number:g} {unit}")
    voltages = set(map(vocabulary.terminal, stated)) & {"vgs", "vds", HELD_VOLTAGE}
    axes = _chosen_axes(hints) or _plot(table.titles)
    if not axes and (other := _OTHER_PLOTS.search(words_of(" ".join(table.titles)))):
        raise NotForFitting(f"{table.source}: a plot of {other[0]!r} is not one that a fit uses")
    if not axes and (voltages == {"vgs"} or "ig" in stated):  # the gate labels an output curve
        axes = {"vds": "", "id": ""}
    if not axes or (next(iter(axes)) == "temp" and 0 < _largest(table, 0) < _HOTTEST_AT_LEAST):
        raise NoCurves(
            f"{table.source}: nothing says what X and Y are; put a word such as output, transfer, reverse, "
            'Coss or Qg in its name, or use --column vds=X --column "id=Y [A]"'
        )
    units = [unit or traced_unit(name.lstrip("-"), table, at) for at, (name, unit) in enumerate(axes.items())]
    x, y = (f"{name} ({unit})" if unit else name for name, unit in zip(axes, units, strict=True))
    table.notes.append(f"X is read as {x} and Y as {y}, pulsed; --column and --at pulsed=no overrule")
    columns = {name: f"{axis} [{unit}]" for name, axis, unit in zip(axes, "XY", units, strict=True)}
    return curves_of(table, replace(hints, columns=columns), [label])


def _chosen_axes(hints: Hints) -> dict[str, str]:
    """The quantities on X and Y, each with its unit if the user gives that too."""
    axes = {}
    for name, text in hints.columns.items():
        if match := re.fullmatch(r"([xy12])\s*(?:[(\[](.*)[)\]])?", text, re.IGNORECASE):
            axes[match[1].lower() in "y2"] = (name, match[2] or "")
    return dict([axes[False], axes[True]]) if len(axes) == 2 else {}


def _plot(names: list[str]) -> dict[str, str]:
    for name in names:
        words = words_of(re.sub(r"(?i)(?<=ss) ?= ?c.*", "", name))  # a legend's Coss = Cgd + Cds
        if sum(word in words.split() for word in CAPACITANCES) > 1:
            continue
        for pattern, x, y in _PLOTS:
            if re.search(rf"(?<![a-z])({pattern})(?![a-z])", words):
                return {x: "", y: ""}
    return {}


def words_of(name: str) -> str:
    return " ".join(re.sub(r"[_()\[\].,]|-(?!\d)", " ", name.lower()).split())


def traced_unit(name: str, table: Table, position: int) -> str:
    """The unit that a name states, or else the one that data sheets use."""
    unit = CURVES.units.get(name, "")
    for title in table.titles if unit not in ("V", "°C", "") else ():
        for word in re.findall(r"(?<![^\W_])(?<!\d )[^\W\d_]+(?:/mm)?(?![^\W_])", title):
            if (len(word) > 1 or word in "AΩ") and CURVES.unit(name, word):
                return word
    if unit in _SHEETS_UNITS:
        return _SHEETS_UNITS[unit] if _largest(table, position) > LARGEST_BARE[unit] else ""
    return "" if name == "ron" else unit


def _largest(table: Table, position: int) -> float:
    cells = [cell for row in table.rows for cell in row.cells[position : position + 1] if not row.comment][1:]
    marks = decimal_marks(cells)
    try:
        return max((abs(read_number(cell, marks)[0]) for cell in cells), default=0.0)
    except ValueError:  # the table's reader names the cell
        return 0.0
