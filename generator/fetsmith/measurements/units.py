"""Units as labs spell them, in any case."""

import re
from contextlib import suppress
from typing import NamedTuple

from fetsmith.constants import ZERO_CELSIUS
from fetsmith.errors import FetsmithError
from fetsmith.units import to_si

PREFIXES = {"k": 1e3, "m": 1e-3, "u": 1e-6, "μ": 1e-6, "n": 1e-9, "p": 1e-12, "f": 1e-15}
HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "thz": 1e12}
# A larger number with no unit is likelier to be in a smaller unit, or in kelvin.
LARGEST_BARE = {"F": 1e-5, "C": 1e-4, "J": 1e-2, "H": 1e-5, "m": 1e-2, "°C": 200.0}

_WORDS = {"milli": "m", "micro": "u", "nano": "n", "pico": "p", "femto": "f"}
_BASES = {
    "V": "v|volts?",
    "A": "a|amps?|amperes?",
    "F": "f|farads?",
    "C": "c|coulombs?",
    "J": "j|joules?",
    "ohm": "ω|ohms?",
    "dBm": "w|watts?",
    "s": "s",
    "H": "h",
    "K/W": "(?:°|deg)?[kc]/w",
    "J/K": "(?:j|w[*·∙⋅.]?s)/(?:°|deg)?[kc]",
}
_UNSCALED = {
    "°": "°|deg(rees?)?",
    "%": "%|percent",
    "": "mag|lin|1",
    "ohm": "normalised",
    "dB": "db",
    "dBm": "dbm",
}
_LENGTHS = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "μm": 1e-6}


class Unit(NamedTuple):
    """SI value = number · scale · (gate width ** width_power) + offset."""

    scale: float = 1.0
    offset: float = 0.0
    width_power: int = 0  # 1 for mA/mm, and -1 for Ω·mm
    watts: bool = False  # of a power that is wanted in dBm


def unit_of(wanted: str, text: str) -> Unit | None:
    """The conversion from `text` to the unit `wanted`, if there is one."""
    # Case is ignored: no transistor carries megaamperes or petafarads.
    text = re.sub(r"\s", "", text.casefold())
    if text in ("", "-") or re.fullmatch(_UNSCALED.get(wanted, ""), text):
        return Unit()
    if wanted == "°C":
        scale = re.sub(r"^(°|o|deg(rees?)?[._]?)", "", text)
        if scale in ("k", "kelvin"):
            return Unit(offset=-ZERO_CELSIUS)
        if scale in ("f", "fahrenheit"):
            return Unit(5 / 9, -32 * 5 / 9)
        return Unit() if scale in ("", "c", "celsius") else None
    if wanted == "Hz":
        return Unit(HERTZ[text]) if text in HERTZ else None
    for word, letter in _WORDS.items():
        text = text.replace(word, letter)
    width = r"[*·∙⋅.-]?(.?m)" if wanted == "ohm" else r"/(\w+)|[·*.]?(.?m)\^?-1"
    match = re.fullmatch(rf"([kmuμnpf]?)(?:{_BASES.get(wanted, '(?!)')})(?:{width})?", text)
    if not match:
        return None
    prefix, length = PREFIXES.get(match[1], 1.0), next(filter(None, match.groups()[1:]), None)
    if length is None:
        return Unit(prefix, watts=wanted == "dBm")
    if length not in _LENGTHS or wanted not in ("A", "F", "ohm", "dBm"):
        return None
    power = -1 if wanted == "ohm" else 1
    return Unit(prefix / _LENGTHS[length] ** power, width_power=power, watts=wanted == "dBm")


def parameter_unit(wanted: str, text: str) -> Unit | None:
    """As `unit_of`, for the unit of a model's parameter. Case counts here, as in Mrad."""
    if wanted == "°C" or text in ("", "-"):
        return unit_of(wanted, text)
    for spelling in (text, text.lower())[: 1 if text[0] == "M" else 2]:
        with suppress(FetsmithError):
            if spelling not in (*PREFIXES, "t", "g") or spelling == wanted:  # a bare prefix fits any unit
                return Unit(to_si(f"1 {spelling}", wanted))
    return None
