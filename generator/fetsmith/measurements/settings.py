"""The biases and the temperature of a table's points, from wherever they are stated."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from fetsmith.errors import FetsmithError
from fetsmith.measurements.blocks import Block
from fetsmith.measurements.conditions import Conditions
from fetsmith.measurements.data import Floats
from fetsmith.measurements.file_names import conditions_in_name
from fetsmith.measurements.hints import Hints
from fetsmith.measurements.layout import Series, listed
from fetsmith.measurements.quantities import FURTHER_PINS, stated, taken_notes
from fetsmith.measurements.table import Table

# The names that can give a condition, the most direct first. vg and vd are against ground.
_GIVEN_BY = {"vgs": ("vgs", "vg"), "vds": ("vds", "vd"), "vdd": ("vdd", "vds", "vd")}
_GIVEN_BY |= {name: (name, name[:-1]) for name in FURTHER_PINS}
_GROUNDED = {names[-1] for names in _GIVEN_BY.values()}
_AT_ZERO_VGS = {"ciss", "coss", "crss", "eoss", "qoss"}  # as data sheets measure them


class Settings:
    """A column outranks its header's label, a title, the user, and last the name of the sheet or file.

    The user can overrule a title too: see `Hints.condition`.
    """

    def __init__(self, table: Table, hints: Hints) -> None:
        self._table, self._hints, self._notes = table, hints, table.notes
        self._taken: list[tuple[str, str, float]] = []
        self._named = Conditions()
        for title in table.titles:
            self._named.add_weaker(conditions_in_name(title))

    def of(self, block: Block, series: Series, columns: Mapping[str, Floats]) -> dict[str, Floats]:
        """The conditions that a series needs, and those that it may have. A supply is returned as vds."""
        measured = series.values.keys()
        optional: tuple[str, ...] = ("temp", *self._hints.pins.further)
        if "qg" in measured:
            needed: tuple[str, ...] = ("vgs", "vdd", "id")
        elif "ron" in measured:
            needed, optional = (), ("vgs", "id", "temp")
        elif measured <= {"eoss", "qoss"}:
            needed = ("vds",)
        else:
            needed = ("vgs", "vds")
        found = {}
        if not self._hints.pins.has_gate:
            needed, found["vgs"] = tuple(name for name in needed if name != "vgs"), np.array(0.0)
        for name in needed + optional:
            value = self._find(name, block, {**series.labels, **columns}, columns)
            if value is None and self._is_usually_zero(name, series):
                self._notes.append(
                    f"nothing gives {name}, so 0 V is used, as in data sheets; --at {name}= gives another"
                )
                value = 0.0
            if value is not None:
                found["vds" if name == "vdd" else name] = np.asarray(value, float)
            elif name in needed:
                doubts = "".join(
                    f" ({note})"
                    for note in self._notes + self._named.notes
                    if "not used" in note and "column" not in note
                )
                raise FetsmithError(
                    f"{self._table.place(block.header.line)}: nothing gives {name}{doubts}; the columns are "
                    f"{listed(block.columns)}; use --column {name}=HEADER, or --at {name}="
                    f"{'AMPERES' if name == 'id' else 'VOLTS'} if fixed"
                )
            elif name == "temp":
                self._notes += self._named.notes
        return found

    def reported(self) -> list[str]:
        """A note for each place other than a column from which conditions were taken."""
        return taken_notes(self._taken)

    def _is_usually_zero(self, name: str, series: Series) -> bool:
        measured, traced = series.values.keys(), self._table.traced
        if name == "vds":
            return traced and measured == {"ig"}
        is_reverse = "id" in measured and series.values["id"].sign < 0
        return name == "vgs" and (measured <= _AT_ZERO_VGS or (traced and is_reverse))

    def _find(
        self, name: str, block: Block, own: Mapping[str, Floats | float], columns: Mapping[str, Floats]
    ) -> Floats | float | None:
        hints, source = self._hints, own.get("vs", block.stated.get("vs", 0.0))
        for layer in (columns, own):
            if (value := self._in(layer, name, source)) is not None:
                if name in hints.fixed and np.any(value != hints.fixed[name]):
                    self._notes.append(f"--at {name} is not used, as the file states {name}")
                return value
        titled = self._in(block.stated, name, source)
        if titled is not None and np.ndim(titled):  # less a column of source voltages
            return titled
        named = self._in(self._named.values, name, self._named.values.get("vs", 0.0))
        if titled is not None:
            said, where = float(titled), block.where
            if named is not None and not np.isclose(named, said, rtol=0.02, atol=5e-3):
                self._notes.append(f"the name says {stated(name, float(named))}, and {where} outranks it")
        elif named is not None:
            said, where = float(named), "the name of the file or sheet"
            hints = replace(hints, overruling=hints.overruling | {name})
        else:
            return hints.condition(name, None, "", self._notes)
        if (chosen := hints.condition(name, said, where, self._notes)) == said:
            self._taken.append((where, name, said))
        return chosen

    def _in(
        self, layer: Mapping[str, Floats | float], name: str, source: Floats | float
    ) -> Floats | float | None:
        given = next((other for other in _GIVEN_BY.get(name, (name,)) if other in layer), None)
        if given is None:
            return None
        grounded = given in _GROUNDED
        if name[0] == "v" and np.nan_to_num(source).any():
            self._notes.append(f"the source voltage is {'' if grounded else 'not '}subtracted from {given}")
        return layer[given] - source if grounded else layer[given]
