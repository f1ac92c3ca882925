"""Tables and traced plots of Eon and Eoff. Here Rg is the external resistor, and Vds the supply."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fetsmith.measurements.blocks import blocks_of
from fetsmith.measurements.cells import NUMBER, NUMERIC
from fetsmith.measurements.conditions import Conditions, notes_of
from fetsmith.measurements.data import Floats, SwitchingEnergy, TableValue
from fetsmith.measurements.file_names import conditions_in_name
from fetsmith.measurements.formats.table import Table
from fetsmith.measurements.header_row import HeaderRow
from fetsmith.measurements.hints import Hints
from fetsmith.measurements.settings import Settings
from fetsmith.measurements.traced import traced_unit, words_of
from fetsmith.measurements.vocabulary import ENERGIES

_CONDITIONS = [name for name in ENERGIES.units if ENERGIES.is_condition(name) and name != "vds"]
_OURS = {"vdd": "vds", "rg_on": "rg", "vgs_on": "vgs"}
_DRIVE = re.compile(rf"(?i)\bv_?(?:gs?|drv|drive) ?[=:] ?({NUMBER}) ?V? ?(?:/|to|\.\.+|~) ?({NUMBER}) ?V?")
# A word after "vs", or with no value, names a traced plot's X axis.
_AXES = {
    "rg_on": "rg( ?ext| ?on| ?off)?|gate resist(or|ance)",
    "temp": "tv?j|temp(erature)?",
    "vds": "vd[sdc]|voltage",
}


def switching_energies(table: Table, hints: Hints) -> list[SwitchingEnergy]:
    """Those of a table that has a column of them, or of a traced curve that is named for one."""
    columns = {entry: text for entry, text in hints.columns.items() if entry in ENERGIES.units}
    hints = replace(hints, vocabulary=ENERGIES, columns=_traced_axes(table, columns) or columns)
    texts = [row.cells for row in table.rows[:40] if row.cells and not any(map(NUMERIC.fullmatch, row.cells))]
    named = {column.name for cells in texts for column in HeaderRow(cells, hints).columns}
    if named.union(hints.places).isdisjoint(ENERGIES.measured):
        return []
    if "vds" in hints.overruling:  # for this file; one that is given for all is that of the transfer curves
        hints = replace(
            hints, fixed={"vdd": hints.fixed["vds"], **hints.fixed}, overruling=hints.overruling | {"vdd"}
        )
    rows = [row._replace(cells=list(map(_with_both_gates, row.cells))) for row in table.rows]
    table, found = replace(table, rows=rows, notes=list(table.notes)), list[SwitchingEnergy]()
    settings, general = Settings(hints, table.notes), list[Conditions]()
    for title in table.titles:
        general += [Conditions(ENERGIES, "the name", "name"), conditions_in_name(title, ENERGIES, "the name")]
        general[-2].read(_with_both_gates(title), unnamed=True)
    if table.traced:
        table.notes.append(f"read as {', '.join(map('='.join, hints.columns.items()))}; --column overrules")
    for block in blocks_of(table, hints):
        for series in block.series():
            swept = {name: block.numbers(column) for name, column in series.conditions.items()}
            own: dict[str, dict] = {"a column": swept, "a header": series.labels}
            places = [Conditions(ENERGIES, where, "data", values) for where, values in own.items()]
            places = [place.with_held("vds") for place in (*places, block.stated, *general)]
            stated = {name: settings.of(name, places, ["vds"] * (name == "vdd")) for name in _CONDITIONS}
            for name, column in series.values.items():
                found += _energy(table.source, name, block.numbers(column), stated)
    notes = tuple(dict.fromkeys([*table.notes, *notes_of(general), *settings.taken()]))
    return [replace(each, notes=notes) for each in found]


def tabled_energy(row: TableValue, texts: Iterable[str]) -> SwitchingEnergy:
    """From a row of a data sheet's table, whose conditions are in `texts`."""
    said = Conditions(ENERGIES, "its conditions")
    for text in texts:
        said.read(_with_both_gates(text), unnamed=True)
    (energy,) = _energy(row.source, row.name, np.array([row.value]), said.with_held("vds").values)
    return replace(energy, notes=(*row.notes, *notes_of([said])))


def _energy(source: str, name: Any, values: Floats, stated: Mapping[str, Any]) -> list[SwitchingEnergy]:
    """The points that have a value, if any do."""
    kept = ~np.isnan(values)
    at = {
        _OURS.get(key, key): np.broadcast_to(x, kept.shape)[kept]
        for key, x in stated.items()
        if x is not None
    }
    return [SwitchingEnergy(source, name, values[kept], at)] * bool(kept.any())


def _with_both_gates(text: str) -> str:
    """A drive such as `Vgs = -4/+15 V` as two conditions."""
    return _DRIVE.sub(r"Vgs = \2 V, Vgs_off = \1 V", text)


def _traced_axes(table: Table, chosen: Mapping[str, str]) -> dict[str, str]:
    titles = list(map(words_of, table.titles if table.traced else ()))
    named = ({ENERGIES.name(x) for x in re.findall(r"\be ?o(?:n|ff)\b", title)} for title in titles)
    energy = next((names.pop() for names in named if len(names) == 1), "")
    if not energy or chosen.keys() & set(ENERGIES.measured):
        return {}
    swept = [name for name, text in chosen.items() if text.upper()[:1] in ("X", "1")]
    swept += [
        n
        for t in titles
        for n, word in _AXES.items()
        if re.search(rf"\b(vs|versus) ({word})\b|\b({word})\b(?!( ext| on| off)?[ =]*[-+\d])", t)
    ]
    return {[*swept, "id"][0]: "X", energy: f"Y [{traced_unit('eoss', table, 1)}]"}
