"""From a table to curves: currents, capacitances, and a data sheet's other plots."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fetsmith.errors import FetsmithError
from fetsmith.measurements.blocks import blocks_of
from fetsmith.measurements.cells import NUMERIC
from fetsmith.measurements.conditions import Conditions, notes_of
from fetsmith.measurements.data import Curves, Measurement, split
from fetsmith.measurements.file_names import conditions_in_name
from fetsmith.measurements.formats.table import NoCurves, NotForFitting, Table
from fetsmith.measurements.headers import Column, is_key, read_header
from fetsmith.measurements.hints import Hints
from fetsmith.measurements.series import Block, Series
from fetsmith.measurements.settings import Settings
from fetsmith.measurements.sheet_curves import Points, sheet_curves
from fetsmith.measurements.signs import with_signs
from fetsmith.measurements.vocabulary import CAPACITANCES, LOAD_PULL, SHEET_VALUES, VALUES, Vocabulary

_PULSED = re.compile(r"(?i)(?<!non-)(?<!not )(?<!non)(?<!un)pulsed(?!\W*(no|false|off|0)\b)")
_AT_ZERO_VGS = {"ciss", "coss", "crss", "eoss", "qoss"}  # as data sheets measure them
_MOST_DROP = 12.0  # V, in a test of the on state
_FEW = 8  # a condition takes few values, and a result many


def curves_of(table: Table, hints: Hints, labels: Sequence[Conditions] = ()) -> list[Measurement]:
    """A table's curves. `labels` rank below its titles."""
    vocabulary, blocks, settings = hints.vocabulary, blocks_of(table, hints), Settings(hints, table.notes)
    general = [Conditions(vocabulary, "the instrument's settings").with_variables(table.settings), *labels]
    general += [conditions_in_name(x, vocabulary, "the name of the file or sheet") for x in table.titles]
    table.notes += notes_of(general)
    parts: list[Points] = []
    for block in blocks:
        _set_aside(block, vocabulary)
        if not (found_here := block.series()):
            known = f"no current or capacitance is known among {block.header.listed}"
            flag = f"name one with --column {vocabulary.shown('id')}=HEADER"
            raise _other_kind(table) or NoCurves(f"{table.place(block.row.line)}: {known}; {flag}")
        parts += [_points(block, series, settings, general) for series in found_here]
    if not any(len(column) for part in parts for column in part.values()):
        empty = f"{table.source}: the columns of values are empty"
        raise _other_kind(table) or NoCurves(empty if blocks else _no_header(table, vocabulary))
    table.notes += settings.taken()
    columns, found = [column for block in blocks for column in block.header.columns], list[Measurement]()
    # In a test of gate charge or of Ron, the current is a condition and no curve.
    if plain := [part for part in parts if part.keys() & set(VALUES) and not part.keys() & {"qg", "ron"}]:
        magnitudes = {column.name for column in columns if column.magnitude}
        found += [with_signs(curves, magnitudes) for curves in _joined(blocks[0], plain, hints)]
    ron_unit = next((column.unit for column in columns if column.name == "ron"), "")
    for part in parts:
        found += sheet_curves(table.source, part, ron_unit, vocabulary.parameters)
    return [replace(each, notes=tuple(dict.fromkeys([*table.notes, *each.notes]))) for each in found]


def _points(block: Block, series: Series, settings: Settings, general: list[Conditions]) -> Points:
    """The points of one series, with their conditions. A gate-charge test's supply is returned as vds."""
    vocabulary, notes, measured = settings.hints.vocabulary, settings.notes, series.values
    if measured.keys() & {"qg", "ron"} and "id" in measured:
        series.conditions["id"] = measured.pop("id")
    has_vgs = series.conditions.keys() & {"vgs", "vg"} or "vgs" in settings.hints.fixed
    if (
        "ig" in measured
        and measured.keys() & {"id", "ron"}
        and not has_vgs
        and _is_held(block, measured["ig"])
    ):
        series.conditions["ig"] = measured.pop("ig")
    swept = {name: block.numbers(column) for name, column in series.conditions.items()}
    for name, column in series.conditions.items():
        if vocabulary.units[name] != "V" and np.isnan(swept[name]).all():
            notes.append(f"the column {column.title} is empty")
            del swept[name]
        elif name in vocabulary.parameters:
            notes.append(f"the column {column.title} is read as the parameter {name}")
    own: dict[str, dict] = {"a column": swept, "a header": series.labels}
    places = [Conditions(vocabulary, where, "data", values) for where, values in own.items()]
    # A label such as "5 V" is the voltage that is not swept.
    held = "vdd" if "qg" in measured else "vds" if swept.keys() & {"vgs", "vg"} else "vgs"
    places = [place.with_held(held) for place in (*places, block.stated, *general)]
    part = settings.parameters(places)
    part |= {name: block.numbers(column, part.get(vocabulary.width)) for name, column in measured.items()}
    keep = ~np.isnan([part[name] for name in measured]).all(axis=0)
    if not keep.all() and not (series.labels or any(column.run for column in measured.values())):
        first = block.rows[int(keep.argmin())].line
        notes.append(f"skipped {(~keep).sum()} without a value, from {block.table.line_word} {first}")
    for name, numbers in swept.items():
        block.refuse(series.conditions[name], keep & np.isnan(numbers), "has no value; fill it in")
    needed, optional, zero = _wanted(series, block.table.traced, vocabulary)
    for name in needed + optional:
        stand_ins = {"vdd": ["vds"], "vdsq": ["vds"] * ("ron" in measured and "vds" in swept)}.get(name, [])
        value, shown = settings.of(name, places, stand_ins), vocabulary.shown(name)
        if name == "vgs" and not vocabulary.has_gate:
            value = 0.0
        elif name == "vgs" and value is None and (held_ig := _gate_current(block, series, settings, places)):
            part, value = part | held_ig, np.nan
        elif value is None and name == zero:
            notes.append(f"nothing gives {shown}, so 0 V is used, as in data sheets; --at gives another")
            value = 0.0
        elif value is None and name in needed:
            doubts = "".join(f" ({note})" for note in notes if "not used" in note and "column" not in note)
            raise _other_kind(block.table) or block.error(
                f"nothing gives {shown}{doubts}; the columns are {block.header.listed}; use --column "
                f"{shown}=HEADER, or --at {shown}={'AMPERES' if name == 'id' else 'VOLTS'} if fixed"
            )
        part |= {} if value is None else {name.replace("vdd", "vds"): value}
    return {name: np.broadcast_to(column, keep.shape)[keep] for name, column in part.items()}


def _is_held(block: Block, column: Column) -> bool:
    """Whether it has a few settings, unlike a reading."""
    return 2 * len(set(block.cells(column))) <= len(block.rows)


def _gate_current(block: Block, series: Series, settings: Settings, places: list[Conditions]) -> Points:
    """That which drives a gate-injection transistor. It is any current that labels a traced output curve."""
    is_label = block.table.traced and "id" in series.values
    current = settings.of("ig", places, ["id"] * is_label) if series.values.keys() & {"id", "ron"} else None
    if current is not None and not np.all(current > 0):
        raise block.error("a held gate current must be above 0; give a gate that is off by its Vgs")
    return {} if current is None else {"held ig": current}


def _wanted(series: Series, traced: bool, vocabulary: Vocabulary) -> tuple[list[str], list[str], str]:
    """The conditions that a series needs, those that it may have, and the one that is usually 0 V."""
    measured, optional = series.values.keys(), ["temp", *vocabulary.pins, "vgsq", "vdsq", "idq"]
    if "qg" in measured:
        return ["vgs", "vdd", "id"], optional, ""
    if "ron" in measured:
        return [], ["vgs", "id", "temp", "vdsq"], ""
    is_reverse = traced and "id" in measured and series.values["id"].sign < 0
    zero = "vgs" if measured <= _AT_ZERO_VGS or is_reverse else "vds" * (traced and measured == {"ig"})
    return ["vds"] if measured <= {"eoss", "qoss"} else ["vgs", "vds"], optional, zero


def _set_aside(block: Block, vocabulary: Vocabulary) -> None:
    """Leave out the columns that are results derived from the curves."""
    columns, half = [column for column in block.header.columns if column.name], len(block.rows) // 2
    counts = {vocabulary.terminal(column.name): len(set(block.cells(column))) for column in columns}
    varying = {name for name, count in counts.items() if count > min(_FEW, half or 1)}
    # Beside a measured current or capacitance, a charge or a resistance is a figure worked out from it.
    # Against a high Vds alone, a resistance is the dynamic one.
    drains = [np.nanmax(block.numbers(c), initial=0) for c in columns if c.name == "vds" and "ron" in counts]
    is_static = "vds" in counts and not (max(drains, default=0) > _MOST_DROP and counts.get("id", 1) == 1)
    derived = {"qg", "ron"} if counts.keys() & set(CAPACITANCES) else {"ron"} if is_static else set()
    derived |= set(SHEET_VALUES) if "id" in varying and ("vds" in counts or "vgs" in varying) else set()
    derived |= set() if "qg" in counts else {"vdd"}
    if varying & {"vgs", "vds"}:  # such as a row's number n
        derived |= {name for name in vocabulary.parameters if counts.get(name, 0) > max(_FEW, half)}
    for column in (column for column in columns if not column.chosen):
        self_heating = column.indirect and column.name == "temp" and "vds" in counts and "temp" in varying
        column.name = "" if self_heating or column.name in derived else column.name
        if column.text.lower() == "id" and not column.unit:
            _refuse_row_counter(block, column)


def _refuse_row_counter(block: Block, column: Column) -> None:
    """ID is as often an identifier as the drain current."""
    if not all(re.fullmatch("[0-9]{1,12}", cell) for cell in block.cells(column)):
        return
    others = [other.text for other in block.header.columns if not other.name]
    currents = [text for text in others if re.search(r"(?i)^(i|current)\b|[(\[_/ ][mμunp]?A\W*$", text)]
    if currents or (len(block.rows) > 2 and (np.diff(list(map(int, block.cells(column)))) == 1).all()):
        raise block.error(
            f"is {column.title} a row number or the drain current? If it is the current, use --column "
            f'id={column.text}; if not, name the current, as in --column "id={[*currents, "HEADER"][0]}"'
        )


def _joined(first: Block, parts: list[Points], hints: Hints) -> list[Curves]:
    """One set for each quiescent point. Points that state no temperature make a set of their own."""
    table, vocabulary, found, pulsed = first.table, hints.vocabulary, [], hints.fixed.get("pulsed")
    above = [" ".join(row.cells) for row in table.rows[:1000] if row.line < first.rows[0].line]
    if pulsed is None and (table.traced or table.stored):
        pulsed = True
    elif pulsed is None and any(map(_PULSED.search, table.titles + table.remarks + above)):
        table.notes.append("a name or a title says that the curves are pulsed; --at pulsed=no overrules")
        pulsed = True
    names = dict.fromkeys(["temp", *(name for part in parts for name in part)])
    whole = {name: np.concatenate([part.get(name, part["vds"] * np.nan) for part in parts]) for name in names}
    whole |= {"no temp": np.isnan(whole["temp"]), "no vgs": np.isnan(whole["vgs"])}
    if {"vgsq", "idq"} <= whole.keys():  # beside the gate's voltage, the current is only a reading
        whole["idq"] = np.where(np.isnan(whole["vgsq"]), whole["idq"], np.nan)
    for points in split(whole, ("no temp", "no vgs", "vgsq", "vdsq", "idq")):
        points = {name: x for name, x in points.items() if name == "vgs" or not np.isnan(x).all()}
        pins = {pin: points[name] for name, pin in vocabulary.pins.items() if name in points}
        if unstated := [pin for pin, voltage in pins.items() if np.isnan(voltage).any()]:
            raise table.error(0, f"only some of the blocks state the voltage of the pin {unstated[0]}")
        values = {name: points[name] for name in VALUES if name in points}
        curves = Curves(table.source, points["vgs"], points["vds"], points.get("temp"), values, pins=pins)
        parameters = {name: points[name] for name in vocabulary.parameters if name in points}
        curves = replace(curves, pulsed=bool(pulsed), parameters=parameters, held_ig=points.get("held ig"))
        rest = {name: points[name].item(0) for name in ("vgsq", "vdsq", "idq") if name in points}
        if len(rest) == 2 and "vdsq" in rest and pulsed != 0:
            point = rest.get("vgsq", np.nan), rest["vdsq"]
            curves = replace(curves, pulsed=True, quiescent=point, idq=rest.get("idq"))
        elif rest:
            table.notes.append(
                "warning: "
                * bool(pulsed)
                + "the quiescent point is not used, as it needs pulsed curves, and "
                f"vdsq with vgsq or idq; the curves count as {'free of traps' if pulsed else 'DC'}"
            )
        found.append(curves)
    return found


def _no_header(table: Table, vocabulary: Vocabulary) -> str:
    if any(re.search(r"(?i)\bv_?ge\b", " ".join(row.cells)) for row in table.rows[:40]):
        return f"{table.source}: VGE is the gate voltage of an IGBT, and fetsmith has no model for one"
    for above, row in zip(table.rows[:1] + table.rows, table.rows, strict=False):
        if sum(bool(NUMERIC.fullmatch(cell)) for cell in row.cells) > 1:
            matrix = r"name both voltages of a matrix in its corner, as in Vds\Vgs"
            flags = "name the columns by header or by place, as in --column vgs=1 --column id=2"
            return (
                f"{table.place(above.line)}: no header names a voltage and a current or capacitance; found "
                f"{', '.join(above.cells)[:80]!r}; add a header such as vgs,vds,id, or "
                + (matrix if is_key(row.cells[0], vocabulary) else flags)
            )
    return f"{table.source}: holds no rows of numbers"


def _other_kind(table: Table) -> FetsmithError | None:
    headers = [cell for row in table.rows[:40] if not row.comment for cell in row.cells[:40]]
    if any(read_header(0, cell, LOAD_PULL).name in ("pout", "pae") for cell in headers):
        return NotForFitting(f"{table.source}: holds load-pull results, for `fetsmith loadpull --measured`")
    return None
