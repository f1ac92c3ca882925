"""Columns that follow a model's pins.

The readers speak of a drain, a gate and a source. For any other device, a table's words are translated on
the way in, so that Vce is read as Vds, and notes and errors are translated back.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Protocol

from fetsmith.measurements.cells import NUMERIC
from fetsmith.measurements.quantities import FURTHER_PINS
from fetsmith.measurements.table import Row, Table

_WORDS = {
    "bipolar": {"d": "collector", "g": "base", "s": "emitter"},
    "diode": {"d": "anode", "s": "cathode"},
}
_DIODE = {
    "vf": "vds",
    "if": "id",
    "vr": "vsd",
    "ir": "isd",
    "vak": "vds",
    "iak": "id",
    "va": "vd",
    "ia": "id",
}
_DIODES_COLUMN = re.compile(
    r"(?i)(v|u|voltage|bias|i|current|c|cj|capacitance)(\s*[(\[].*[)\]]|[_/ ,]+\S{1,2})?"
)
_SUBSTRATE = ("b", "sub", "bulk", "body", "substrate")


class PinRoles(Protocol):
    """The part of a model's roles that the readers need."""

    @property
    def kind(self) -> str: ...
    @property
    def drain(self) -> str: ...
    @property
    def gate(self) -> str: ...
    @property
    def source(self) -> str: ...
    @property
    def tied(self) -> Mapping[str, str]: ...
    def voltage_name(self, pin: str) -> str: ...


@dataclass(frozen=True)
class PinNames:
    """A model's names for its voltages and currents, against those of a FET. By default there are none."""

    ours: Mapping[str, str] = field(default_factory=dict)  # for each spelling of the model's
    theirs: Mapping[str, str] = field(default_factory=dict)  # for each name of ours
    further: Mapping[str, str] = field(default_factory=dict)  # the pin behind each of FURTHER_PINS
    has_gate: bool = True

    @classmethod
    def of(cls, roles: PinRoles | None) -> "PinNames":
        """The names that follow from a model's pins."""
        if roles is None:
            return cls()
        source = roles.source.lower()
        pins = {"d": roles.drain, "g": roles.gate, "s": roles.source}
        pins |= {name[1:-1]: pin for name, pin in zip(FURTHER_PINS, roles.tied, strict=False)}
        ours, theirs = {} if roles.gate else dict(_DIODE), dict[str, str]()
        for role, pin in pins.items():
            if pin in ("", role) and (source == "s" or not pin):
                continue
            spellings = [pin.lower(), _WORDS.get(roles.kind, {}).get(role, pin.lower())]
            if pin in roles.tied and len(roles.tied) == 1 and pin.lower() in _SUBSTRATE:
                spellings += [word for word in _SUBSTRATE if word not in map(str.lower, pins.values())]
            for word in spellings:
                ours |= {f"v{word}": f"v{role}", f"{word}voltage": f"v{role}"}
                if role != "s":
                    ours[f"v{word}{source}"] = f"v{role}s"
                if role in ("d", "g"):
                    ours |= dict.fromkeys([f"i{word}", f"i{word}{source}", f"{word}current"], f"i{role}")
            theirs |= {f"v{role}": f"v{pin}", f"i{role}": f"i{pin}"}
            if role != "s":
                theirs[f"v{role}s"] = roles.voltage_name(pin)
        return cls(ours, theirs, dict(zip(FURTHER_PINS, roles.tied, strict=False)), bool(roles.gate))

    def inward(self, text: str) -> str:
        """Text with the model's names replaced by ours."""
        if not self.ours:
            return text
        spellings = sorted(self.ours, key=len, reverse=True)
        forms = [
            rf"{word[0]}\({re.escape(word[1:])}\)|"
            + re.sub(r"^([vi])|(?=voltage$|current$)", r"\1[ _]?", re.escape(word))
            for word in spellings
        ]
        return re.sub(
            rf"(?i)(?<![a-z])(?:{'|'.join(forms)})(?![a-z])",
            lambda match: self.ours.get(re.sub(r"[ _()]", "", match[0].lower()), match[0]),
            text,
        )

    def inward_header(self, text: str) -> str:
        """A header that the user names, as `table` will have spelled it."""
        return self.inward(text if self.has_gate else _diodes_column(text))

    def outward(self, message: str, source: str) -> str:
        """A note or an error about `source`, with our names replaced by the model's."""
        if not self.theirs:
            return message
        pattern = re.compile(rf"(?<![\w./])(?:{'|'.join(self.theirs)})(?![\w/]|\.\w)")
        return source.join(pattern.sub(lambda m: self.theirs[m[0]], part) for part in message.split(source))

    def table(self, table: Table) -> Table:
        """A table whose headers and titles use our names."""
        if not self.ours:
            return table
        titles = list(map(self.inward, table.titles))
        return replace(table, rows=list(map(self._row, table.rows)), titles=titles)

    def _row(self, row: Row) -> Row:
        if NUMERIC.fullmatch(row.cells[0]):
            return row
        cells = row.cells
        # In a row of units V stays as it is, and there I, Current or Cj never stand beside it.
        if not self.has_gate and not any(
            re.fullmatch(r"[(\[]?(?:[muμnp]?A|[unpf]?F)[)\]]?", cell) for cell in cells
        ):
            cells = list(map(_diodes_column, cells))
        return row._replace(cells=list(map(self.inward, cells)))


def _diodes_column(cell: str) -> str:
    """With two pins, a plain V or I can only mean one thing."""
    match = _DIODES_COLUMN.fullmatch(cell)
    if not match or re.fullmatch(r"(?i)\s*[(\[][^vafm][)\]]|[_ ][^va]", match[2] or ""):  # as in V(k) or I_k
        return cell
    word = match[1].lower()
    name = "id" if word in ("i", "current") else "cds" if word[0] == "c" else "vds"
    return name + (match[2] or "")
