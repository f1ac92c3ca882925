"""Biases and temperatures as labs write them in comments and variables."""

import re
from dataclasses import dataclass, field

from fetsmith.constants import ZERO_CELSIUS
from fetsmith.measurements.qualifiers import carries_on, process_word, qualifier
from fetsmith.measurements.quantities import HOTTEST_BARE, NAMES, PORT_NAMES, plain, quantity, unit_of

NUMBER = r"[-+]?(?:\d+(?:[.,]\d+|\.)?|\.\d+)(?:[eE][-+]?\d+)?"
_UNIT = r"(?:°\s?|deg\.?\s?)?[^\W\d_]+(?:/.?m\b)?"
_NAME = "|".join("[ _-]?".join(spelling) for spelling in sorted(NAMES | PORT_NAMES, key=len, reverse=True))
_GAP = rf"\s(?!to\b|\w+\s?=|(?:{_NAME})\b)"  # before a unit, not before the next statement
_RANGE = r"\s?(?:to|\.\.+|[:~-])\s?[-+.\d]"
_LIST = r"(?<=\d)(?:[.,][-+]?\d|[,;]? [-+]?[\d.]+(?:$|[,;]| [-+\d]))"
STATEMENT = re.compile(
    rf"(?<![^\W_])(?P<name>(?:{_NAME})(?:_?(?:set|meas|dc))?)"
    r"(?:\s?[(\[](?P<bracket>[^()\[\]]{1,12})[)\]])?"
    rf"(?P<sign>\s?[=:]\s?|\s?)\"?(?P<number>{NUMBER})(?:(?P<gap>{_GAP}|)(?P<unit>{_UNIT}))?"
    rf"(?P<more>{_RANGE}|{_LIST}|\d)?",
    re.IGNORECASE,
)
_PLAIN_BRACKETS = re.compile(r"real|[0-3]|dc|set|meas|bias", re.IGNORECASE)  # unlike the th of Vgs(th)


@dataclass
class Conditions:
    """The values that a file states, in SI units and °C, and what was unclear about them."""

    ports: bool = False  # whether V1, V2, I1 and I2 name the gate and the drain
    values: dict[str, float] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    unclear: set[str] = field(default_factory=set)  # stated, but not in a way that can be used
    where: str = ""  # what its comments are, in words for a note
    origins: dict[str, str] = field(default_factory=dict)  # of each value; empty for a variable

    def read_comment(self, text: str) -> None:
        """Take every statement such as `Vgs = -2 V` or `Temp (K): 300` from a line of text."""
        text, end, word = " ".join(plain(text).split()), 0, ""
        for match in STATEMENT.finditer(text):
            name = quantity(match["name"], self.ports)
            between, end = text[end : match.start()], match.end()
            if name is None or match["more"]:  # a range or a list is a sweep, not a condition
                continue
            unit = match["unit"] or ""
            if match["gap"] and unit_of(name, unit) is None and len(unit) > 1:
                unit = ""  # the next word
                end = match.end("number")
            if match["bracket"] and unit_of(name, match["bracket"]):
                unit = unit or match["bracket"]
            assigned = bool(match["sign"].strip())
            serial_number = name == "id" and match["number"].isdigit() and "=" not in match["sign"]
            if not (name[0] == "v" and carries_on(word, between)):
                word = self._qualifier(match, name, between, text[end:])
            if word:
                if unit or assigned:
                    self.notes.append(f"{match[0]!r} goes with {word!r}, and is not used as a condition")
            elif not unit and match["name"].lower() == "t":
                if assigned and match["name"] == "T":
                    self.notes.append(f"{match[0]!r} has no unit, and is not taken as a temperature")
            elif unit or (assigned and not serial_number):
                self.add(name, float(match["number"].replace(",", ".")), unit, match[0])

    def _qualifier(self, match: re.Match[str], name: str, before: str, after: str) -> str:
        bracket = (match["bracket"] or "").strip()
        if bracket and not unit_of(name, bracket) and not _PLAIN_BRACKETS.fullmatch(bracket):
            return "" if self.ports and bracket.lower() == "q" else bracket
        spelled_out = match["name"].lower() == "temperature"
        return qualifier(before, after, name == "temp", self.ports) or (
            process_word(before) if spelled_out else ""
        )

    def read_variable(self, spelling: str, value: str) -> None:
        """Take a variable of an MDIF or MDM file, if it is one that we know."""
        name = quantity(spelling, self.ports)
        if name is None:
            return
        match = re.fullmatch(rf"({NUMBER})\s*(.*)", plain(value).strip("\"' \t"))
        if match is None:
            self.notes.append(f"{spelling} = {value!r} is not a number, and is not used")
            return
        unit = match[2]
        if name != "temp" and unit in ("m", "u", "n", "p"):  # a SPICE suffix
            unit += "V" if name[0] == "v" else "A"
        self.add(name, float(match[1].replace(",", ".")), unit, f"{spelling} = {value}")
        self.origins[name] = ""

    def add(self, name: str, number: float, unit_text: str, written: str) -> None:
        unit = unit_of(name, unit_text)
        if unit is None or unit.per_width:
            if name != "temp" or written[:2].lower() == "te":  # a bare t is often a time or a thickness
                self.notes.append(f"{written!r} has an unknown unit, and is not used")
            return
        value = number * unit.scale + unit.offset
        if name == "temp" and not unit_text and value > HOTTEST_BARE:
            self.notes.append(f"{written!r} could be in K or °C, and is not used; write its unit")
            self.unclear.add(name)
        elif not abs(value) < 1e30 or (name == "temp" and value <= -ZERO_CELSIUS):
            self.notes.append(f"{written!r} is impossible, and is not used")
        elif name in self.values and not _agree(self.values[name], value):
            self.notes.append(f"{name} is both {self.values.pop(name):g} and {value:g}; neither is used")
            self.unclear.add(name)
        elif name not in self.unclear:
            self.values.setdefault(name, value)
            self.origins.setdefault(name, self.where)

    def add_weaker(self, other: "Conditions") -> None:
        """Add what a weaker witness, such as the file's name, says and this one did not."""
        self.notes += other.notes
        self.unclear |= other.unclear
        known = self.terminals()
        for name, value in other.terminals().items():
            if name not in known:
                self.values[name], self.origins[name] = value, other.origin(name)
            elif not _agree(known[name], value):
                self.notes.append(
                    f"{other.origin(name) or 'the heading'} says {name} = {value:g}, and "
                    f"{self.origin(name) or 'a variable'} {known[name]:g}, which is used"
                )
        if "vdd" in other.values:
            self.values.setdefault("vdd", other.values["vdd"])

    def origin(self, name: str) -> str:
        """Where one of `terminals` is from, or an empty string if it is a variable of the file."""
        names = {"vgs": ("vgs", "vg"), "vds": ("vds", "vd", "vdd")}.get(name, (name,))
        return next((self.origins.get(each, "") for each in names if each in self.values), "")

    def terminals(self) -> dict[str, float]:
        """Those of vgs, vds, ig, id and temp that are known."""
        source = self.values.get("vs", 0.0)
        known = {f"{name}s": self.values[name] - source for name in ("vg", "vd") if name in self.values}
        if self.ports and "vdd" in self.values:
            known.setdefault("vds", self.values["vdd"])
        return known | {n: v for n, v in self.values.items() if n in ("vgs", "vds", "ig", "id", "temp")}


def _agree(a: float, b: float) -> bool:
    """Whether two values are one, as set and as read back."""
    return abs(a - b) <= 0.02 * max(abs(a), abs(b)) + 5e-3
