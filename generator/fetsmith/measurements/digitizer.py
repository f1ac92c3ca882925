"""WebPlotDigitizer's saves. They hold X and Y alone, so names must say what the axes are."""

import io
import json
import re
import tarfile
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from fetsmith.errors import FetsmithError
from fetsmith.measurements.cells import NUMERIC, decimal_marks, read_number
from fetsmith.measurements.conditions import Conditions
from fetsmith.measurements.curves import NoCurves, NotForFitting
from fetsmith.measurements.file_names import conditions_in_name, unnamed_values
from fetsmith.measurements.headers import read_header
from fetsmith.measurements.hints import Hints
from fetsmith.measurements.layout import header_columns
from fetsmith.measurements.positions import is_numbers
from fetsmith.measurements.quantities import CAPACITANCES, LARGEST_BARE, plain, unit_of
from fetsmith.measurements.table import Row, Table

_RON = "ron|rds ?on|on( state)? resistance"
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
    (rf"({_RON}) (vs |versus )?(vgs?|gate( source)? voltage)(?![ =]*[-+m]?[0-9])", "vgs", "ron"),
    (rf"({_RON}) (vs |versus )?(ids?|drain current)(?![ =]*[-+m]?[0-9])", "id", "ron"),
    (_RON, "temp", "ron"),
    ("reverse|third|3rd|isd|vsd", "vsd", "isd"),
    ("transfer|ids? ?(vs )?vgs?(?![ =]*[-+m]?[0-9])", "vgs", "id"),
    ("output|ids? ?(vs )?vds?(?![ =]*[-+m]?[0-9])", "vds", "id"),
]
_TEMPERATURE = re.compile(r"(?i)([-+]?\d+) ?(?:[°o]|deg\.?)? ?([CK])")
_LABEL = re.compile(r"[-+]?\d[\d.,]* ?\S{0,4}$")  # such as 125 or 4,5
_SHEETS_UNITS = {"c": "pF", "q": "nC", "e": "uJ"}
_HELD_VOLTAGE = {"vgs": "vds", "qg": "vdd"}  # by the swept quantity; otherwise vgs
_HOTTEST_AT_LEAST = 50.0  # °C; a plot of Ron that ends below this is against something else
_LARGEST_PROJECT = 50_000_000  # bytes


@dataclass
class DataSet:
    """One traced curve. Its names run from its own to the file's."""

    names: list[str]
    rows: list[Row]
    titles: list[Row] = field(default_factory=list)  # that someone has typed above the export


def is_project(content: Any) -> bool:
    """Whether parsed JSON is a project of WebPlotDigitizer, version 3 or later."""
    return isinstance(content, dict) and ("datasetColl" in content or "wpd" in content)


def project_in_archive(path: Path, data: bytes) -> Any:
    """The parsed wpd.json of a project that was saved with its image."""
    try:
        with tarfile.open(fileobj=io.BytesIO(data), mode="r:") as archive:
            for member in archive:
                wanted = member.isfile() and Path(member.name).name == "wpd.json"
                if wanted and member.size < _LARGEST_PROJECT and (file := archive.extractfile(member)):
                    return json.load(file)
    except (tarfile.TarError, ValueError, RecursionError) as error:
        raise FetsmithError(f"{path}: not a readable WebPlotDigitizer project: {error}") from None
    return None


def project_data_sets(path: Path, content: Any) -> list[DataSet]:
    """The data sets of a project that have points."""
    found = []
    try:
        for entry in content["datasetColl"] if "datasetColl" in content else content["wpd"]["dataSeries"]:
            points = [point["value"] for point in entry["data"]]
            rows = [Row(count, [str(float(x)), str(float(y))]) for count, (x, y) in enumerate(points, 1)]
            names = [plain(str(name)) for name in (entry["name"], entry.get("axesName", ""), path.stem)]
            found += [DataSet(names, rows)] * bool(rows)
    except (KeyError, TypeError, ValueError, AttributeError):
        raise FetsmithError(
            f"{path}: a data set of this WebPlotDigitizer project has no X and Y values; calibrate its axes"
        ) from None
    return found


def exported_data_sets(table: Table, hints: Hints) -> list[DataSet]:
    """The data sets of a CSV export: all under `X,Y,X,Y`, or one with no header and a telling name."""
    rows = table.rows
    axes = [at for at, row in enumerate(rows[:10]) if [cell.upper() for cell in row.cells[:2]] == ["X", "Y"]]
    axes = [at for at in axes if not any(map(is_numbers, rows[: max(at - 1, 0)]))]  # names can be numbers
    start = axes[0] if axes else next((at for at, row in enumerate(rows) if _is_point(row)), len(rows))
    if start == len(rows):
        return []
    cells = [cell.upper() for cell in rows[start].cells]
    others = [
        read_header(0, cell, hints.columns) for cell in rows[start].cells if cell.upper() not in ("X", "Y")
    ]
    if axes and (any(column.name for column in others) or (hints.columns and not start)):
        return []  # an ordinary table, which happens to have these headers
    if pairs := [at for at in range(len(cells)) if cells[at : at + 2] == ["X", "Y"]]:
        if lone := [at for at, cell in enumerate(cells) if cell == "X" and at not in pairs]:
            raise FetsmithError(f"{table.place(rows[start].line)}: the X in column {lone[0] + 1} has no Y")
        names = [*(rows[start - 1].cells if start else []), *[""] * len(cells)]
        found = [
            DataSet([names[at], *table.titles], _pair(rows[start + 1 :], at), rows[: max(start - 1, 0)])
            for at in pairs
        ]
        return [each for each in found if each.rows]
    only_titles = all(row.comment or not any(row.cells[1:]) for row in rows[:start])
    two_columns = not any(any(row.cells[2:]) for row in rows[start:])
    headed = any(header_columns(row, hints) for row in rows[:start])
    is_named = _plot(table.titles) or _OTHER_PLOTS.search(_words(" ".join(table.titles)))
    if only_titles and two_columns and not headed and not _chosen_axes(hints) and is_named:
        return [DataSet(table.titles, _pair(rows[start:], 0), rows[:start])]
    return []


def _is_point(row: Row) -> bool:
    """Also one whose X is spoilt, so that the error names that cell."""
    spoilt = len(row.cells) == 2 and NUMERIC.fullmatch(row.cells[1]) and not row.comment
    return is_numbers(row) or bool(spoilt and not read_header(0, row.cells[0], {}).name)


def _pair(rows: list[Row], first: int) -> list[Row]:
    return [
        Row(row.line, row.cells[first : first + 2])
        for row in rows
        if any(row.cells[first : first + 2]) and not row.comment
    ]


def data_set_table(source: str, data_set: DataSet, hints: Hints, line_word: str) -> tuple[Table, Hints]:
    """A data set as a table with a header and titles, and the hints that are left to apply to it."""
    own, *others = data_set.names
    table = Table(f"{source}, data set {own!r}" if own and others else source, [], line_word=line_word)
    table.titles, table.pulsed = data_set.names, True
    stated = Conditions()
    stated.read_comment(own)
    stated.add_weaker(conditions_in_name(own))
    axes = _chosen_axes(hints) or _plot(data_set.names)
    if not axes and (other := _OTHER_PLOTS.search(_words(" ".join(data_set.names)))):
        raise NotForFitting(f"{table.source}: a plot of {other[0]!r} is not one that a fit uses")
    axes = axes or _by_held_voltage(stated)
    if not axes or (axes[0][0] == "temp" and 0 < _largest(data_set, 0) < _HOTTEST_AT_LEAST):
        raise NoCurves(
            f"{table.source}: nothing says what X and Y are; put a word such as output, transfer, reverse, "
            'Coss or Qg in its name, or use --column vds=X --column "id=Y [A]"'
        )
    header = []
    for position, (name, unit) in enumerate(axes):
        unit = unit or _unit(name, data_set, position)
        header.append(f"{name} ({unit})" if unit else name)
    table.notes.append(
        f"X is read as {header[0]} and Y as {header[1]}, from a data sheet; "
        "--column and --at pulsed=no overrule"
    )
    held = _HELD_VOLTAGE.get(axes[0][0], "vgs")
    for title in data_set.names:
        for number, unit in unnamed_values(title):
            name = held if unit == "v" else "id"
            if name not in stated.values and name not in stated.terminals() and name not in dict(axes):
                stated.add(name, number, unit, title)
    if degrees := _TEMPERATURE.fullmatch(own):
        stated.add("temp", float(degrees[1]), degrees[2], own)
    if _LABEL.match(own) and not stated.values:
        raise FetsmithError(
            f"{table.source}: the name does not say what its number is; write it as in '6 V' or '125 °C'"
        )
    if "ig" in stated.values and axes[1][0] in ("id", "isd") and "vgs" not in stated.terminals():
        raise FetsmithError(
            f"{table.source}: a curve at a held gate current needs its gate voltage; read that off the plot "
            "of gate current, and put it in the name, as in 'Vgs = 3.5 V'"
        )
    titles = [f"{name} = {value:.12g} {'C' * (name == 'temp')}" for name, value in stated.values.items()]
    above = [Row(row.line, [" ".join(row.cells)], comment=True) for row in data_set.titles]
    table.rows = [
        *above,
        *(Row(0, [title], comment=True) for title in titles),
        Row(1, header),
        *data_set.rows,
    ]
    table.unnumbered, table.traced = "the name", True
    return table, replace(hints, columns={})


def _chosen_axes(hints: Hints) -> list[tuple[str, str]]:
    axes = {}
    for name, text in hints.columns.items():
        if match := re.fullmatch(r"([xy12])\s*(?:[(\[](.*)[)\]])?", text, re.IGNORECASE):
            axes[match[1].lower() in "y2"] = (name, match[2] or "")
    return [axes[False], axes[True]] if len(axes) == 2 else []


def _plot(names: list[str]) -> list[tuple[str, str]]:
    for name in names:
        words = _words(re.sub(r"(?i)(?<=ss) ?= ?c.*", "", name))  # a legend's Coss = Cgd + Cds
        if sum(word in words.split() for word in CAPACITANCES) > 1:
            continue
        for pattern, x, y in _PLOTS:
            if re.search(rf"(?<![a-z])({pattern})(?![a-z])", words):
                return [(x, ""), (y, "")]
    return []


def _words(name: str) -> str:
    return " ".join(re.sub(r"[_()\[\].,]|-(?!\d)", " ", name.lower()).split())


def _by_held_voltage(stated: Conditions) -> list[tuple[str, str]]:
    """A curve that is labelled by its gate voltage is an output curve."""
    return [("vds", ""), ("id", "")] if stated.terminals().keys() & {"vgs", "vds"} == {"vgs"} else []


def _unit(name: str, data_set: DataSet, position: int) -> str:
    """The unit that a name states, or else the one that data sheets use."""
    if name == "temp":
        return "°C"
    for title in data_set.names if name[0] != "v" else ():
        for word in re.findall(r"(?<![^\W_])(?<!\d )[^\W\d_]+(?:/mm)?(?![^\W_])", title):
            if (len(word) > 1 or word in "AΩ") and unit_of("id" if name == "isd" else name, word):
                return word
    if name[0] in _SHEETS_UNITS:
        return _SHEETS_UNITS[name[0]] if _largest(data_set, position) > LARGEST_BARE[name[0]] else ""
    return {"v": "V", "i": "A"}.get(name[0], "")


def _largest(data_set: DataSet, position: int) -> float:
    cells = [row.cells[position] for row in data_set.rows if position < len(row.cells)]
    marks = decimal_marks(cells)
    try:
        return max(abs(read_number(cell, marks)[0]) for cell in cells)
    except ValueError:  # the table's reader names the cell
        return 0.0
