"""A header, with the rows around it and the user's `--column`, as named columns with units."""

import re
from collections.abc import Sequence

from fetsmith.errors import FetsmithError
from fetsmith.measurements.cells import NUMERIC
from fetsmith.measurements.conditions import HELD_CURRENT
from fetsmith.measurements.file_names import capacitance_in
from fetsmith.measurements.headers import BRACKETED, is_key, read_header, readings, split_labels
from fetsmith.measurements.hints import Hints
from fetsmith.measurements.units import Unit
from fetsmith.measurements.vocabulary import CAPACITANCES

_KINDS = {"current": ["id", "ig"], "capacitance": list(CAPACITANCES)}


class HeaderRow:
    """The columns that some cells name, by themselves or as the user's choice of a header."""

    def __init__(self, cells: Sequence[str], hints: Hints) -> None:
        self.hints, self.vocabulary, self.notes = hints, hints.vocabulary, list[str]()
        for corner in re.finditer(r"[\\/]", cells[0]):  # Vds\Vgs, -2, -1 is Vds, Vgs=-2, Vgs=-1
            down, across = cells[0][: corner.start()].strip(), cells[0][corner.end() :].strip()
            if is_key(down, self.vocabulary) and is_key(across, self.vocabulary):
                cells = [down, *(cell and f"{across}={cell}" for cell in cells[1:])]
                break
        self.columns = [read_header(at, cell, self.vocabulary) for at, cell in enumerate(cells)]
        for entry, wanted in hints.columns.items():
            units, match = {wanted.casefold(): ""}, BRACKETED.fullmatch(wanted)
            if match and (wanted.endswith("]") or self.vocabulary.unit(entry.lstrip("-"), match[2])):
                units[match[1].casefold()] = match[2].strip()
            for column in self.columns:
                stems = [column.text, *(stem for stem, _, _ in readings(column.rest) if not column.magnitude)]
                for spelling in [s for s in units if s and s in map(str.casefold, stems)][:1]:
                    column.choose(entry, units[spelling], hints)

    @property
    def is_complete(self) -> bool:
        """Whether something is swept and something is measured."""
        swept = any(self.vocabulary.is_condition(column.name) for column in self.columns)
        return swept and any(c.name in self.vocabulary.measured or c.bare for c in self.columns)

    @property
    def listed(self) -> str:
        return ", ".join(list(dict.fromkeys(column.title for column in self.columns if column.text))[:20])

    def apply_choices(self, place: str) -> None:
        """Name the columns that the user chose by number or by unit, and put aside the rivals of a choice."""
        columns, terminal = self.columns, self.vocabulary.terminal
        for entry, (number, unit) in self.hints.places.items():
            if at := next((c.position + 1 for c in columns if c.text == str(number)), 0):
                headed = f"--column {self.vocabulary.shown(entry)}={number} takes the column headed {number}"
                self.notes += [f"{headed}, which is column {at}"] * (at != number)
                continue
            if not 0 < number <= len(columns):
                raise FetsmithError(f"{place}: --column {number}: they are numbered from 1 to {len(columns)}")
            columns[number - 1].choose(entry, unit, self.hints)
        for entry, wanted in self.hints.columns.items():
            alike = [c for c in columns if c.name and terminal(c.name) == terminal(entry.lstrip("-"))]
            missing = f"--column {self.vocabulary.shown(entry)}={wanted} names no column here"
            if alone := re.fullmatch(r"[(\[](.*)[)\]]", wanted):
                for column in [column for column in columns if column.bare] or alike:
                    column.choose(entry, alone[1].strip(), self.hints)
                continue
            if wanted and alike and not any(column.chosen for column in alike):
                raise FetsmithError(f"{place}: {missing}; there are {self.listed}")
            self.notes += [missing] * bool(wanted and not alike)
            for column in alike:
                column.name = column.name if column.chosen else ""

    def take_units(self, cells: list[str]) -> bool:
        """Take the row under a header as units, if that is what it is."""
        pairs = [(c, cell) for c, cell in zip(self.columns, cells, strict=False) if cell.strip("-")]
        pairs = [(column, cell) for column, cell in pairs if column.name or column.bare]
        if not all(re.fullmatch(r"[(\[].*[)\]]|[^\s\d]{1,8}", cell.replace(" ", "")) for _, cell in pairs):
            return False
        named = [(column, column.name or "id", cell.strip("()[]")) for column, cell in pairs]
        unit_of = self.vocabulary.unit
        if found := any(unit_of(name, unit) for _, name, unit in named):
            for column, name, unit in (each for each in named if not each[0].unit_chosen):
                differs = column.unit and unit_of(name, column.unit) != unit_of(name, unit)
                column.unit = f"{column.unit} or {unit}" if differs else unit
        return found

    def labels_in(self, cells: list[str]) -> list[dict[str, float]]:
        """The conditions that a row next to the header gives to each column, if it is such a row."""
        if is_key(cells[0], self.vocabulary) and all(NUMERIC.fullmatch(cell) for cell in cells[1:] if cell):
            cells = ["", *(cell and f"{cells[0].rstrip('=: ')}={cell}" for cell in cells[1:])]  # Vgs, -2, -1
        labels = [split_labels(cell, self.vocabulary)[0] for cell in cells]
        stated = [label for label in labels if label]
        if not stated or any(label.keys() != stated[0].keys() or HELD_CURRENT in label for label in stated):
            return []
        values = [column.name for column in self.columns if column.name in self.vocabulary.measured]
        swept = [x for c, x in zip(self.columns, cells, strict=False) if self.vocabulary.is_condition(c.name)]
        is_origins = swept and not any(swept) and len(stated) == sum(map(bool, cells))  # , -2 V, 0 V
        return labels if is_origins or (len(stated) > 1 and len(set(values)) < len(values)) else []

    def take_labels(self, cells: list[str]) -> bool:
        labels, current = self.labels_in(cells), dict[str, float]()
        for column, label in zip(self.columns, labels + [{}] * len(self.columns), strict=False):
            current = label or current  # a merged cell spans the columns to its right
            if column.name in self.vocabulary.measured:
                column.labels = current | column.labels
        return bool(labels)

    def take_titles(self, place: str, titles: list[str], names: list[str]) -> None:
        """Settle which capacitance C is, what stands under `Vgs=-2 V`, and the units that headers lack."""
        vocabulary, columns, stated = self.vocabulary, self.columns, self._units_in(" ; ".join(titles))
        vague = [column for column in columns if column.name == "c" and "ciss" in vocabulary.units]
        rivals = any(column.name in CAPACITANCES for column in columns) or len({c.rest for c in vague}) > 1
        for column in vague:
            if name := "" if rivals else capacitance_in(*names, *titles):
                self.notes.append(f"the column {column.title} is read as {name}, as the name or a title says")
            column.name = name
        neighbours = [(c.name, c.unit) for c in columns if c.name in vocabulary.measured and c.labels]
        titled = [(name, unit) for name, unit in stated if name != "ig" or ("id", unit) not in stated]
        (name, unit), *others = list(dict.fromkeys(neighbours or titled)) or [("id", "")]
        for column in (bare := [c for c in columns if c.bare and not c.name and name in vocabulary.units]):
            flag = f'--column "{name}=[{unit or "mA"}]"'
            if others:
                raise FetsmithError(f"{place}: {column.title} may hold {others[0][0]} or {name}; use {flag}")
            column.name, column.unit = name, column.unit or unit
            unit_used = f"{vocabulary.shown(name)} in {bare[0].unit or vocabulary.units[name]}"
            self.notes.append(f"columns like {bare[0].title} are read as {unit_used}; {flag} says otherwise")
        for column in (column for column in columns if not column.unit):
            units = {unit for name, unit in stated if name == column.name}
            if any(vocabulary.unit(column.name, unit) != Unit() for unit in units):
                column.unit = " or ".join(sorted(units))
                self.notes.append(f"{column.name} is read in {column.unit}, as a title says")

    def _units_in(self, title: str) -> list[tuple[str, str]]:
        """Quantities with units, such as `Drain current (mA)` or `Currents in mA`."""
        vocabulary, found = self.vocabulary, []
        for first, word, unit in re.findall(r"(\w+ )?(\w+)(?: ?[(\[]| in )([\w/]+)", title):
            name = vocabulary.name(first + word) or vocabulary.name(word)
            names = _KINDS.get(word.lower().removesuffix("s"), []) if name in ("", "c") else [name]
            found += [(x, unit) for x in names if x in vocabulary.measured and vocabulary.unit(x, unit)]
        return found
