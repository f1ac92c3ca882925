"""What a model says that it is. Benches, sweeps, fits and symbols read this, and look for no names."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, TypeVar, get_args

from sympy import Expr

from fetsmith.errors import FetsmithError, unknown

Kind = Literal["fet", "bipolar", "diode", "small-signal", "other"]
"""A small-signal circuit has a FET's pins, and stands for one bias."""

SHELL_ELEMENTS = ("cpga", "cpda", "cgda", "cpgi", "cpdi", "cgdi", "lg", "ld", "ls", "rg", "rd", "rs")
"""The pads, leads and series resistances around a transistor, as `extract` names them."""

# The usual names of the pins that play drain, gate and source.
_USUAL_PINS: dict[Kind, tuple[tuple[str, str, str], ...]] = {
    "fet": (("d", "g", "s"), ("drain", "gate", "source")),
    "bipolar": (("c", "b", "e"), ("collector", "base", "emitter")),
    "diode": (("anode", "", "cathode"), ("a", "", "k"), ("a", "", "c")),
}

# For each kind of device, its conductances dI/dV and its capacitances -dQ/dV, as the roles of the two pins.
_FET_CONDUCTANCES = {"gm": "dg", "gds": "dd"}
_FET_CAPACITANCES = {"cgs": "gs", "cgd": "gd", "cds": "sd"}
_CONDUCTANCES: dict[Kind, dict[str, str]] = {
    "fet": _FET_CONDUCTANCES,
    "small-signal": _FET_CONDUCTANCES,
    "bipolar": {"gm": "dg", "go": "dd", "gpi": "gg"},
    "diode": {"gd": "dd"},
}
_CAPACITANCES: dict[Kind, dict[str, str]] = {
    "fet": _FET_CAPACITANCES,
    "small-signal": _FET_CAPACITANCES,
    "bipolar": {"cbe": "gs", "cbc": "gd", "cce": "sd"},
    "diode": {"cd": "sd"},
}
_WORDS: dict[Kind, tuple[str, str, str]] = {
    "fet": ("drain", "gate", "source"),
    "small-signal": ("drain", "gate", "source"),
    "bipolar": ("collector", "base", "emitter"),
    "diode": ("anode", "", "cathode"),
}

Voltage = TypeVar("Voltage")


@dataclass(frozen=True)
class ShellElement:
    """`value` is the element's, in the model's terms. It is proportional to the first of `parameters`
    when the others are zero."""

    value: Expr
    parameters: tuple[str, ...]


@dataclass(frozen=True)
class Rating:
    """What a parameter limits. `stress` reads only nodes and outputs, and has the parameter's sign."""

    word: str
    stress: Expr
    unit: str


@dataclass(frozen=True)
class Roles:
    """The parts that a model's pins and parameters play.

    Every device is biased as a FET is, against `source`. A collector or an anode plays the drain, a base
    the gate, and an emitter or a cathode the source. A device with two pins has "" for its gate.
    """

    kind: Kind
    drain: str
    gate: str
    source: str
    tied: Mapping[str, str] = field(default_factory=dict)  # a further pin, and the pin that benches tie it to
    thermal: str = ""  # a pin whose voltage is a rise of temperature, which benches leave open
    symmetric: bool = False  # in DC, drain and source can be exchanged
    width: str = ""  # the parameter, if there is one
    fingers: str = ""
    cells: str = ""  # the parameter that puts copies in parallel, unless the model has taken its name
    shell: Mapping[str, ShellElement] = field(default_factory=dict)
    ratings: Mapping[str, Rating] = field(default_factory=dict)  # by the parameter, which is 0 for no limit

    @property
    def ports(self) -> tuple[str, ...]:
        """The pins that are driven against the source: port 1, and port 2 if there is one."""
        return (self.gate, self.drain) if self.gate else (self.drain,)

    @property
    def conductances(self) -> dict[str, tuple[str, str]]:
        """By its usual name, such as gm: the pin of the current, and the pin of the voltage."""
        return self._pairs(_CONDUCTANCES.get(self.kind, {}))

    @property
    def capacitances(self) -> dict[str, tuple[str, str]]:
        """By its usual name, such as cgd: the pin of the charge, and the pin of the voltage."""
        return self._pairs(_CAPACITANCES.get(self.kind, {}))

    def cell_count(self, values: Mapping[str, float]) -> float:
        return values.get(self.cells, 1.0)

    def total_width(self, values: Mapping[str, float]) -> float | None:
        """Of all cells, if the model has a width."""
        return values[self.width] * self.cell_count(values) if self.width else None

    def word(self, pin: str) -> str:
        """What an engineer calls a pin: "drain" or "anode", or else "pin b"."""
        words = zip((self.drain, self.gate, self.source), _WORDS.get(self.kind, ()), strict=False)
        return dict(words).get(pin, f"pin {pin}")

    def letter(self, pin: str) -> str:
        """What stands for a pin in names such as id and qg. For a transistor, its role's initial."""
        is_usual = self.gate and self.kind != "other" and pin in (self.drain, self.gate, self.source)
        return self.word(pin)[0] if is_usual else pin

    def bias(self, vgs: Voltage, vds: Voltage) -> dict[str, Voltage | float]:
        """The pins' potentials, with the source at 0 V. A device with no gate ignores `vgs`."""
        return {self.drain: vds, **({self.gate: vgs} if self.gate else {}), self.source: 0.0}

    def voltage_name(self, pin: str) -> str:
        """The name of a pin's voltage over the source: vgs, vce, or vanode where the names are long."""
        both = self.letter(pin) + self.letter(self.source)
        return f"v{both}" if len(both) == 2 else f"v{pin}"

    def _pairs(self, table: Mapping[str, str]) -> dict[str, tuple[str, str]]:
        pin = {"d": self.drain, "g": self.gate, "s": self.source}
        return {name: (pin[roles[0]], pin[roles[1]]) for name, roles in table.items()}


def pin_roles(pins: Sequence[str], kind: Kind | None, symmetric: bool | None, thermal: str) -> Roles:
    """The roles of these pins: by their names where those are the usual ones, and else by their order."""
    if kind not in (None, *get_args(Kind)):
        raise FetsmithError(unknown("kind", str(kind), get_args(Kind)))
    if thermal and (thermal not in pins or len(pins) < 3):
        raise FetsmithError(f"thermal: {thermal!r} must be one of the pins, and have two others beside it")
    pins = [pin for pin in pins if pin != thermal]
    usual = [
        (its_kind, names)
        for its_kind, spellings in _USUAL_PINS.items()
        for names in spellings
        if set(names) - {""} <= set(pins) and (names[1] or len(pins) == 2) and kind in (None, its_kind)
    ]
    if usual:
        kind, (drain, gate, source) = usual[0]
    elif kind == "diode" or len(pins) == 2:
        if kind not in (None, "diode", "other"):
            raise FetsmithError(f"a model of the kind {kind!r} needs three pins or more")
        kind, drain, gate, source = kind or "diode", pins[0], "", pins[1]
    else:
        drain, gate, source = pins[0], pins[1], pins[2 if kind not in (None, "other") else -1]
        kind = kind or "other"
    tied = {pin: source for pin in pins if pin not in (drain, gate, source)}
    if symmetric is None:
        symmetric = kind == "fet" and not tied
    return Roles(kind, drain, gate, source, tied, thermal, bool(symmetric))
