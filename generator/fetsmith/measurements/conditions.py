"""Conditions as labs write them in titles, comments, headers and variables."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from fetsmith.measurements.cells import NUMBER, NUMERIC, plain
from fetsmith.measurements.units import unit_of
from fetsmith.measurements.vocabulary import Vocabulary

HELD_VOLTAGE, HELD_CURRENT = "V", "A"  # stand for a value with no name, until it is known what is swept
DOSE = r"(?i:[kM]?(?:rad|Gy))"

_LONGEST = 4000  # characters of a line that are searched
# A number, and the word after it, which may be its unit.
_VALUE = re.compile(
    rf"(?P<number>{NUMBER})(?=(?:(?P<gap> (?!(?:to|at|in|on|of|or)\b|\w+ ?=)|)"
    r"(?P<unit>%|(?:° ?|deg\.? ?)?[^\W\d_]+(?:[/*·].?[ms]\b)?(?:(?<=m)\^?-[123]\b)?))?)"
)
_STATED = re.compile(r"\b[^\W\d]\w*(?: ?[(\[][^)\]]*[)\]])? ?[=:] ?$")
_RANGE = r" ?(?:to|\.\.+|[:~-]) ?[-+.\d]|\d"
_SWEEP = re.compile(_RANGE + r"|(?<=\d)(?:[.,][-+]?\d|[,;]? [-+]?[\d.]+(?:$|[,;]| [-+\d]))")
_LEAD = re.compile(r"(.*?)( ?[(\[]([^()\[\]]{1,12})[)\]])?( ?[=:] ?| ?)\"?")  # name, bracket and sign
_PLAIN_BRACKETS = re.compile(r"real|[0-3]|dc|set|meas|bias", re.IGNORECASE)  # unlike the th of Vgs(th)
_ABSORBER = re.compile(rf"({DOSE}) ?\((?:Si|SiO2|SiC|GaN)\)")

# These words describe another state of the device, and hold for all the voltages that follow them.
_QUIESCENT = r"q|quiescent|q-?point|qbias"
_POINT = re.compile(  # as in QP (-6 V, 50 V)
    rf"(?i)\b(?:qp|{_QUIESCENT}|vgs?q[, ]+vds?q)(?: bias| point)?\)?[ =:]*"
    r"\((-?[\d.]+ ?V?)[,;/ ]+([\d.]+ ?V?)\)"
)
_STATES = rf"stress(?:ed|ing)?|burn[ -]?in|pre-?bias|soak|hold(?:ing)?|base|idle|{_QUIESCENT}"
_PROCESSES = r"anneal(?:ed|ing)?|rta|p[dm]a|sinter|grow(?:th|n)|deposit(?:ion|ed)|baked?|storage|reflow"
_LIMITS = (
    r"max(?:imum|imal)?|min(?:imum|imal)?|peak|start|stop|end|initial|final|from|to|step|delta|increment|"
    r"compliance|limit|clamp|range|rated|rating|threshold|pinch-?off|breakdown|offset|resolution"
)
_FILLER = r"(?:[\s_.:(\[-]+(?:bias|point|voltage|conditions?|size|at|of))*[\s_.:(\[-]*"
# "Ambient temperature" and "total width" are the measurement's, unlike "sinter temperature" and "pad width".
_OWN_KINDS = re.compile(
    r"ambient|chuck|case|junction|room|device|dut|sample|stage|plate|baseplate|base|flange|substrate|wafer|"
    r"channel|chamber|test|measure\w*|operating|simulation|set|actual|nominal|total|at|and|with|for|a|the|"
    r"curves?|data|characteristics?|sweep|parameters?|[mun]?[va]|[kmg]?hz"
)


@dataclass
class Conditions:
    """What one place in a file states, in SI units and °C, and what was unclear about it."""

    vocabulary: Vocabulary
    where: str = ""  # in words, for a note
    rank: Literal["data", "title", "name"] = "title"  # how hard it is to overrule: see `Settings`
    values: dict[str, Any] = field(default_factory=dict)  # a number, or one for each row
    notes: list[str] = field(default_factory=list)
    unclear: set[str] = field(default_factory=set)  # stated, but not in a way that can be used
    restated: set[str] = field(default_factory=set)  # in words or as a range, so that no earlier value holds
    unknown: list[str] = field(default_factory=list)  # statements of something else
    width: float | None = None  # in m, for a unit such as mA/mm

    def read(self, text: str, unnamed: bool = False) -> str:
        """Take every statement such as `Vgs = -2 V` or `Temp (K): 300` from a line, and return the rest.

        A value such as `85 °C`, which its unit alone names, counts if `unnamed` or if the line has no more.
        """
        text = without_absorber(" ".join(plain(text[:_LONGEST]).split()))
        text = _POINT.sub(r"Vgsq = \1, Vdsq = \2", text)
        rest, done, word = "", 0, ""
        for value in _VALUE.finditer(text):
            before, number, unit = text[done : value.start()], value["number"], value["unit"] or ""
            start, name, bracket, sign = self._lead(before)
            end = value.end() + len(unit and value["gap"] + unit)
            if name and unit and not self.vocabulary.unit(name, unit):
                if value["gap"] and len(unit) > 2 and sign and name not in self.vocabulary.parameters:
                    unit, end = "", value.end()  # the next word
                name = name if sign else ""
            written = text[value.start() : end]
            if name and bracket and self.vocabulary.unit(name, bracket):
                written, unit, bracket = written if unit else f"{number} {bracket}", unit or bracket, ""
            spelled = before[start:].strip(' =:"')
            if not (name and (unit or sign)) or _is_something_else(spelled, number, unit, sign):
                name = "" if sign or before[-1:] not in " ,;:/|@_([" else self._named_by(unit)
                if not name or not (unnamed or (written == text and name != HELD_CURRENT)):
                    stated = _STATED.search(before[-40:]) if unit or sign == "=" else None
                    if (
                        (stated or name == "temp" or is_dose(unit))
                        and not re.match("[/:]|,\\d", text[end:])
                        and "," not in number
                    ):
                        self.unknown.append(f"{stated[0] if stated else ''}{written}")
                    continue
                start, spelled, bracket = len(before), "", ""
            whole, lead = text[done + start : end], before[:start]
            if not (self.vocabulary.units.get(name) == "V" and carries_on(word, lead)):
                word = self._qualifier(name, spelled, bracket, lead, text[end:])
            if _SWEEP.match(text, end):  # a range or a list is no condition
                self.restated.add(name)
                self.unknown += [whole + text[end : end + 8]] * (name in self.vocabulary.parameters)
            elif self.add(name, written, whole, word):
                whole = ""
            rest, done = rest + lead + whole, end
        for spelled in re.findall(r"(\w+) ?[=:] ?(?=[^-+.\d\s\"])", text):  # as in Temp = RT
            self.restated.add(self.vocabulary.name(spelled))
        return rest + text[done:]

    def _lead(self, before: str) -> tuple[int, str, str, str]:
        """Where the name before a number starts, our name for it, its bracket, and any = or :."""
        skipped = max(len(before) - 60, 0)
        lead = _LEAD.fullmatch(before, skipped)
        assert lead is not None
        for word in re.finditer(r"(?<![^\W_])[^\W_](?=[^,;]*$)", lead[1]):
            stem, bracket = lead[1][word.start() :], (lead[3] or "").strip()
            for spelling, left in ((stem + (lead[2] or ""), ""), (stem, bracket)):
                name = self.vocabulary.entry(spelling).lstrip("~")
                if name in ("id", "ig") or (name[:1] != "-" and self.vocabulary.is_condition(name)):
                    return skipped + word.start(), name, left, lead[4].strip()
        return 0, "", "", lead[4].strip()

    def _named_by(self, unit: str) -> str:
        if is_dose(unit) or unit in ("", "k", "F", "f") or "temp" not in self.vocabulary.units:
            return "dose" * (is_dose(unit) and "dose" in self.vocabulary.parameters)
        kinds = {"V": HELD_VOLTAGE, "A": HELD_CURRENT, "°C": "temp"}
        return next((name for wanted, name in kinds.items() if unit_of(wanted, unit)), "")

    def _qualifier(self, name: str, spelled: str, bracket: str, before: str, after: str) -> str:
        if bracket and not _PLAIN_BRACKETS.fullmatch(bracket):
            return bracket.lower()
        kind = re.search(r"(?<![\w.])(\w+?)(_| )$", before.lower())
        if kind and not _OWN_KINDS.fullmatch(kind[1]):  # as in "pad width" and DEV_GEOM_W
            is_part = kind[2] == "_" and name in self.vocabulary.parameters
            if (is_part and not self.vocabulary.name(kind[1])) or spelled.lower() in ("temperature", "width"):
                return kind[1]
        return qualifier(before, after, name == "temp")

    def add(self, name: str, value: str, written: str, word: str = "") -> bool:
        """Take one value with its unit, unless the `word` beside it makes it another state's."""
        if re.fullmatch(_QUIESCENT, word) and (quiescent := self.vocabulary.name(f"{name}q")):
            name, word = quiescent, ""
        if word and not (name == "temp" and re.fullmatch(_QUIESCENT, word)):
            self.notes.append(f"{written!r} in {self.where} goes with {word!r}, and is not used")
            return False
        try:
            known = {HELD_VOLTAGE: "vds", HELD_CURRENT: "idq" if "idq" in self.vocabulary.units else "id"}
            number = self.vocabulary.value(known.get(name, name), value.strip(), self.width)
            if not agree(self.values.setdefault(name, number), number, self.vocabulary.units.get(name, name)):
                raise ValueError(f"contradicts {self.values[name]:g}")
        except ValueError as error:
            self.notes.append(f"{written!r} in {self.where} is not used: it {error}")
            self.unclear.add(name)
        if name in self.unclear:
            self.values.pop(name, None)
        return name in self.values

    def with_variables(self, variables: Mapping[str, str]) -> "Conditions":
        """Take the names and values that a format sets apart, such as those of MDIF's VAR lines."""
        for spelling, text in variables.items():
            if name := self.vocabulary.name(spelling):
                self.add(name, text.strip("\"' \t"), f"{spelling} = {text}")
            elif NUMERIC.fullmatch(text.strip("\"' \t")):
                self.unknown.append(spelling)
        return self

    def with_held(self, voltage: str) -> "Conditions":
        """With a voltage that has no name as this one, and such a current as the drain's."""
        meant = {HELD_VOLTAGE: voltage, HELD_CURRENT: "id"}
        return replace(self, values={meant[k]: v for k, v in self.values.items() if k in meant} | self.values)


def _is_something_else(spelled: str, number: str, unit: str, sign: str) -> bool:
    """A bare t is often a time or a thickness, `ID: 47` is a serial number, and `a 5 um gate` is English."""
    serial = spelled.lower() == "id" and number.isdigit() and sign != "="
    is_article = spelled.lower() == "a" and sign != "="
    return is_article or (not unit and (serial or spelled.lower() == "t"))


def is_dose(unit: str) -> bool:
    return bool(re.fullmatch(DOSE, unit))


def without_absorber(text: str) -> str:
    """A dose in krad(Si) as one in krad."""
    return _ABSORBER.sub(r"\1", text)


def qualifier(before: str, after: str, is_temperature: bool) -> str:
    """The word beside a statement that makes it another's, as in `Stress Vds = 50 V`, or an empty string."""
    words = "|".join([_STATES, _PROCESSES, _LIMITS] + ["noise"] * is_temperature)
    leading = re.search(rf"(?<![a-z])((?:after|before|post|pre)[\s_-]*)?({words}){_FILLER}$", before.lower())
    if leading and is_temperature:  # "after anneal 400 °C" is the anneal's, and "base" is the base plate
        if re.fullmatch(_PROCESSES, leading[2]) or not (leading[1] or leading[2] == "base"):
            return leading[2]
    elif leading and not leading[1]:
        return leading[2]
    trailing = re.match(rf"[\s_]*(?:[(\[]\s*({words})\.?\s*[)\]]|({words})\.?\s*(?:$|[,;]))", after.lower())
    return (trailing[1] or trailing[2]) if trailing else ""


def carries_on(word: str, between: str) -> bool:
    """Whether a qualifier holds for the next voltage too, as in `Quiescent: Vgs = -3 V, Vds = 28 V`."""
    return bool(re.fullmatch(_STATES, word) and re.fullmatch(r"[\s,/&_]*(and )?", between))


def agree(a: Any, b: Any, unit: str) -> bool:
    """Whether two values are one, as set and as read back."""
    floor = 5e-3 if unit in ("V", "A", "°C") else 0
    return not np.any(np.abs(a - b) > 0.02 * np.maximum(np.abs(a), np.abs(b)) + floor)


def notes_of(places: list[Conditions]) -> list[str]:
    """What these places state that is not used."""
    unknown = "; ".join(list(dict.fromkeys(text for place in places for text in place.unknown))[:30])
    notes = [note for place in places for note in place.notes]
    return notes + [f"not used, as no condition has that name: {unknown}"] * bool(unknown)
