"""The quantities that we read, the names that labs give them, and their units."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

from fetsmith.constants import ZERO_CELSIUS

FURTHER_PINS = ("vpinas", "vpinbs")  # the voltages of up to two more pins, such as a substrate; see pins.py
_FURTHER = (*FURTHER_PINS, *(name[:-1] for name in FURTHER_PINS))
BIASES = ("vgs", "vds", "vg", "vd", "vs", "vdd", "temp", *_FURTHER)  # without the s, against ground
CAPACITANCES = ("cgs", "cgd", "cds", "ciss", "coss", "crss", "cgg")
VALUES = ("id", "ig", *CAPACITANCES)
SHEET_VALUES = ("qg", "qoss", "eoss", "ron")
MEASURED = VALUES + SHEET_VALUES
LARGEST_BARE = {"c": 1e-5, "q": 1e-4, "e": 1e-2}  # by a name's first letter; more cannot be in F, C or J
LARGEST_BARE_RON = 1.0  # Ω; a larger number may well be in milliohms
TAKEN = "taken from"
HOTTEST_BARE = 200.0  # a temperature above this with no unit may well be in kelvin

_SPELLINGS = {  # tg and bg are the top and the back gate
    "vgs": "vgs ugs vtgs vbgs gatesourcevoltage gatetosourcevoltage 栅源电压",
    "vds": "vds uds drainsourcevoltage draintosourcevoltage 漏源电压",
    "vg": "vg ug vtg vbg vgate gatev gatevoltage gatebias 栅极电压 栅压 閘極電壓 ゲート電圧 게이트전압",
    "vd": "vd ud vdrain drainv drainvoltage drainbias 漏极电压 漏压 汲極電壓 ドレイン電圧 드레인전압",
    "vs": "vs vsource sourcev sourcevoltage 源极电压 源極電壓 ソース電圧",
    "vdd": "vdd vsupply supplyvoltage",
    "temp": "t temp temperature tamb tambient tchuck chucktemp chucktemperature"
    " ambienttemperature tj tcase junctiontemperature casetemperature 温度 溫度 온도",
    "id": "id ids idrain draini draincurrent drainsourcecurrent 漏极电流 漏源电流 汲極電流 "
    "ドレイン電流 드레인전류",
    "ig": "ig igs itg ibg igate gatei gatecurrent gateleakage 栅极电流 閘極電流 ゲート電流 게이트전류",
    **{name: name for name in CAPACITANCES + _FURTHER},
}
NAMES = {spelling: name for name, spellings in _SPELLINGS.items() for spelling in spellings.split()}
SHEET_NAMES = {"qg": "qg", "gatecharge": "qg", "qoss": "qoss", "eoss": "eoss", "ecoss": "eoss"}
SHEET_NAMES |= dict.fromkeys(["ron", "rdson", "onresistance"], "ron")
# These hold in two-port files only, where the supply and the quiescent point are the bias.
PORT_NAMES = {"v1": "vg", "v2": "vd", "i1": "ig", "i2": "id", "vgg": "vg", "vgq": "vg", "vdq": "vd"}
PORT_NAMES |= {"vgsq": "vgs", "vdsq": "vds", "idq": "id", "idsq": "id", "idd": "id"}
REVERSED = {"vsd": "vds", "isd": "id", "vsg": "vgs"}  # the same quantities with the other sign
REVERSED |= {"sourcedrainvoltage": "vds", "sourcetodrainvoltage": "vds", "sourcedraincurrent": "id"}

_QUALIFIED = re.compile(r"(?:meas(?:ured)?)?(.+?)(?:meas(?:ured)?|set|dc)?")
PREFIXES = {"": 1.0, "k": 1e3, "m": 1e-3, "u": 1e-6, "μ": 1e-6, "n": 1e-9, "p": 1e-12, "f": 1e-15}
_WORDS = {"milli": "m", "micro": "u", "nano": "n", "pico": "p", "femto": "f", "µ": "u"}
_BASES = {
    "v": "v|volts?",
    "i": "a|amps?|amperes?",
    "c": "f|farads?",
    "q": "c|coulombs?",
    "e": "j|joules?",
    "r": "ω|ohms?",
}
_LENGTHS = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "μm": 1e-6}
_DASHES = str.maketrans(dict.fromkeys("−‐‑‒–—", "-") | dict.fromkeys("\u200b\u200e\u200f\ufeff"))
_DEGREES = re.compile("[˚º⁰ᵒ∘◦](?= ?[CF])")  # what PDF files set for a degree sign


@dataclass(frozen=True)
class Unit:
    """SI value = number · scale + offset, times the gate width where `per_width`."""

    scale: float = 1.0
    offset: float = 0.0
    per_width: bool = False


def plain(text: str) -> str:
    """Text with typographic minus signs, spaces and look-alike letters made ordinary."""
    if text.isascii():
        return text
    return unicodedata.normalize("NFKC", _DEGREES.sub("°", text)).translate(_DASHES)


def bare_name(spelling: str) -> str:
    """A name in lower case, without spaces and punctuation."""
    return re.sub(r"[\s_.,\-(){}$]", "", spelling.casefold())


def stated(name: str, *values: float) -> str:
    """A condition for a note, such as `vds = 5 V`, or the range of many."""
    unit = "°C" if name == "temp" else "V" if name[0] == "v" else "A"
    if len(values) > 5:
        return f"{name} = {min(values):g} to {max(values):g} {unit}"
    return f"{name} = {', '.join(f'{value:g}' for value in values)} {unit}"


def taken_notes(taken: Iterable[tuple[str, str, float]]) -> list[str]:
    """A note for each place, such as a title, that gave conditions, from triples of place, name and value."""
    places: dict[str, dict[str, dict[float, None]]] = {}
    for place, name, value in taken:
        places.setdefault(place, {}).setdefault(name, {})[value] = None
    return [
        f"{TAKEN} {place}: {', '.join(stated(name, *values) for name, values in names.items())}"
        for place, names in places.items()
    ]


def quantity(spelling: str, ports: bool = False) -> str | None:
    """Our name for a column or variable such as `I_drain` or `V1_SET`, or None."""
    names = NAMES | (PORT_NAMES if ports else SHEET_NAMES)
    bare = bare_name(spelling)
    match = _QUALIFIED.fullmatch(bare)
    return names.get(bare) or (names.get(match[1]) if match else None)


def unit_of(name: str, text: str) -> Unit | None:
    """The unit that `text` spells for the quantity `name`, or None if it is not one of its units."""
    # Case is ignored: no transistor carries megaamperes or petafarads.
    text = re.sub(r"\s", "", plain(text).casefold())
    if name == "temp":
        scale = re.sub(r"^(°|o|deg(rees?)?[._]?)", "", text)
        if scale in ("k", "kelvin"):
            return Unit(offset=-ZERO_CELSIUS)
        if scale in ("f", "fahrenheit"):
            return Unit(5 / 9, -32 * 5 / 9)
        return Unit() if scale in ("", "c", "celsius") else None
    if not text or (name == "ron" and text == "normalised"):
        return Unit()
    for word, letter in _WORDS.items():
        text = text.replace(word, letter)
    match = re.fullmatch(rf"(.?)(?:{_BASES[name[0]]})(?:/(\w+)|[·*.]?(.?m)\^?-1)?", text)
    if not match or match[1] not in PREFIXES:
        return None
    length = match[2] or match[3]
    if length is None:
        return Unit(PREFIXES[match[1]])
    if length not in _LENGTHS or name not in VALUES:
        return None
    return Unit(PREFIXES[match[1]] / _LENGTHS[length], per_width=True)
