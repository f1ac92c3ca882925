"""A data sheet's table of single values, such as Rg and Qg."""

import math
import re
from collections.abc import Iterable
from dataclasses import replace
from itertools import zip_longest
from textwrap import shorten
from typing import NamedTuple

from fetsmith.errors import FetsmithError
from fetsmith.measurements.cells import MISSING, NUMBER, NUMERIC, decimal_marks, read_number
from fetsmith.measurements.conditions import HELD_VOLTAGE, Conditions, notes_of
from fetsmith.measurements.data import SwitchingEnergy, TableValue
from fetsmith.measurements.energies import tabled_energy
from fetsmith.measurements.formats.table import Row, Table
from fetsmith.measurements.headers import BRACKETED, COMPRESSED, is_key
from fetsmith.measurements.hints import Hints
from fetsmith.measurements.settings import Settings
from fetsmith.measurements.sheet_curves import LARGEST_BARE_RON
from fetsmith.measurements.units import LARGEST_BARE
from fetsmith.measurements.vocabulary import ENERGIES, LOAD_PULL, TWO_PORTS, Vocabulary

_DS, _GS = "(drain((to)?source)?)?", "gate((to)?source)?"
_JUNCTION = "(j|ch|c|s|junction|channel)(to)?(c|case|b(ack)?side)"
_MAIN = (
    ("rg", "ohm", "rg(int|internal)?|(internal)?gateresistance"),
    ("vth", "V", f"v(gs?)?th|v(t|to|po?)|v(gs?)(p|off)|({_GS})?(threshold|pinchoff)(voltage)?"),
    ("vmax", "V", "v(ds)?max|v(br|bl)?dss|bv(d(ss?|g)|gd)|(voltage)?rating|vrated"),
    ("vmax", "V", f"v(br|bd)(dsx?)?|bv|{_DS}breakdown(voltage)?"),
    ("ron", "ohm", f"r(ds)?on|(static)?{_DS}on(state)?resistance"),
    ("rth", "K/W", f"(rth|r?θ|r?theta|r)(jc|chc)(fea|ir)?|rth|(rth|rθ|thermalresistance)({_JUNCTION})?"),
    ("qg", "C", "qg(tot|total)?|(total)?gatecharge"),
    *((name, "C", name) for name in ("qgs", "qgd", "qoss")),
    ("eoss", "J", "eoss"),
    *((name, "F", name) for name in ("ciss", "coss")),
    ("crss", "F", "crss|cgd"),
    *((f"co{kind}", "F", f"co(ss)?{kind}") for kind in ("tr", "er")),
)
# These names also stand for ratings and ranges, so a row that cannot be read does not stop the others.
_FURTHER = (
    ("vgsq", "V", f"vg[sg]?q|({_GS}quiescent|quiescent{_GS}|gatebias)voltage"),
    ("vgf", "V", f"vgon|vgs?fw?d?|vfgs?|vgsclamp|({_GS}(forward|(reverse)?clamp(ing)?)|forward{_GS})voltage"),
    ("vsd", "V", "vsd|source(to)?drain(forward)?voltage"),
    ("idsat", "A", "id(s[sx]?|s?max|s?sat|on|pulse|lk|leak|off|br)?|i(max|sat)"),
    ("idsat", "A", f"(saturat(ed|ion)|max(imum)?|offstate){_DS}current|(offstate)?drain.*leakage(current)?"),
    ("igss", "A", f"ig(ss[fr]?|lk|leak)|{_GS}(forward|reverse)?leakage(current)?"),
    *((name, "F", name) for name in ("cgs", "cds")),
    *(term for term in ENERGIES.terms if term[0] in ENERGIES.measured),
    ("pout", "dBm", r"p(sat|\ddb)|saturated(output)?power(output)?|outputpowerat\ddb.*"),
    ("efficiency", "%", "(η|de|d?eff)d?(sat)?|(saturated)?(drain)?efficiency"),
    ("pae", "%", r"pae(sat|\ddb)?|ηadd|poweraddedefficiency"),
    ("tmax", "°C", "t(v?j|ch)(max)?|(operating)?(junction|channel)temperature(range)?"),
    # The recommended bias, which is the condition of other rows. With no typical value it is a rating.
    ("vg", "V", "vg(g|ss?)?|gate((to)?source)?voltage(range)?"),
    ("vds", "V", "vd[dqs]?|vdsq|(drain((to)?source)?|supply|operating|drainbias)voltage"),
    ("idq", "A", "ids?q|(drain)?(bias|quiescent)(drain)?current"),
)
_SYMBOLS = Vocabulary(_MAIN + _FURTHER)
_ROLES = {"symbol": "sym(bol)?|parameters?|name|quantity|characteristics?|item|description", "unit": "units?"}
_ROLES |= {"typ": "typ|typical( value)?|values?", "min": "min|minimum", "max": "max|maximum|ratings?"}
_LIMITS = {"<": "max", "≤": "max", ">": "min", "≥": "min"}
LARGE_SIGNAL = ("pout", "efficiency", "pae")  # their conditions have the names of `LOAD_PULL`
_BIAS = {"vds": "vds", "idq": "id"}  # the rows of the recommended bias, and their names as conditions
_SIGNED = ("tmax", "vth", "vgsq", "vg", "vgf")
_MAGNITUDES = ("vsd", "idsat", "igss")
# The constant capacitances that hold the same charge, and the same energy, as Coss does at Vds.
_EFFECTIVE = {"cotr": ("qoss", 1), "coer": ("eoss", 2)}
_BARE_VOLTAGE = dict.fromkeys(("qoss", "eoss", "ciss", "coss", "crss", "cgs", "cds", *_EFFECTIVE), "vds")
_BARE_VOLTAGE["ron"] = "vgs"
_OFF_CONDUCTANCE = 1e-3  # S: less is a leakage, whatever its name. IDSS can be either.
_START = re.compile(rf"(?<![\w.,])({NUMBER}) ?(?:V|m?A)? ?(?:to|\.\.+|->|[→~/-]) ?(?=\+?\d)")  # of a range
_RANGE = re.compile(r"(-\d+(?:\.\d+)?) ?(?:to|\.\.+|[/~]|, ) ?\+?(\d+(?:\.\d+)?)")  # a rating's, in one cell
_FALLING = re.compile(
    rf"(?i)(v_?gs? ?= ?)\+?(\d+(?:\.\d+)?) ?V? ?/ ?(-{NUMBER}|0)(?![\d.])"
)  # as in +18V/-4V
_ASSIGNMENT = re.compile(rf"([^=:<>≤≥]+?)\s*(?:[=:]|([<>≤≥])=?)\s*({NUMBER})\s*([^\s,;@]*)(.*)")
_ABOVE_THRESHOLD = re.compile(rf"(?i)v(?:gs?)?[ _(]*th\)? ?\+ ?({NUMBER})")
_ANOTHER_PATH = re.compile(r"(?i)ambient|board|(th|θ)[ (_]*j-?[ab]\b")  # of heat, than that to the case
_DC = re.compile(r"(?<=[VA])[dD][cC]\b")  # as in mAdc


class _Entry(NamedTuple):
    row: Row
    labels: list[str]  # one of which may be a symbol that we know
    numbers: dict[str, str]  # typ, min and max
    unit: str
    conditions: list[str]
    name: str = ""
    notes: tuple[str, ...] = ()
    inherited: tuple[str, ...] = ()  # the conditions of the row that it continues


def table_values(table: Table, hints: Hints, known_share: float = 0.5) -> list[TableValue | SwitchingEnergy]:
    """The single values in a table, if it is such. With no header, `known_share` of its lines must be one."""
    rows = [row for row in table.rows if row.comment in ("", "*")]  # a * marks a footnote too
    if any(sum(bool(NUMERIC.fullmatch(cell)) for cell in row.cells[:2]) == 2 for row in rows):
        return []  # curves, perhaps below an instrument's list of settings
    headed = _headed(rows)
    entries = _merged(headed) or [_named(_listed(row)) for row in rows if not row.comment]
    known = [entry for entry in entries if entry.name and entry.numbers]
    if not headed and len(known) < known_share * len(entries):
        return []
    marks = decimal_marks(cell for entry in entries for cell in entry.numbers.values())
    typical = [
        (entry.name, entry.conditions) for entry in known if "typ" in entry.numbers and entry.name != "vg"
    ]
    found, faults = dict[int, TableValue](), list[str]()
    for entry in sorted(known, key=lambda entry: entry.name != "vth"):  # which other rows may refer to
        if "typ" in entry.numbers or (entry.name, entry.conditions) not in typical:
            vth = next((value.value for value in found.values() if value.name == "vth"), None)
            try:
                found[id(entry.row)] = _value(table.place(entry.row.line), entry, marks, hints, vth)
            except FetsmithError as error:
                if any(entry.name == term[0] for term in _MAIN):
                    raise
                faults.append(f"warning: skipped {error}")
    valued = {id(entry.row) for entry in entries if entry.numbers}
    found = {id(row): found[id(row)] for row in rows if id(row) in found}
    found = _at_the_recommended_bias(found, [row for row in table.rows if id(row) not in valued])
    values = [
        tabled_energy(found[id(x.row)], x.conditions + x.labels)
        if x.name in ENERGIES.measured
        else found[id(x.row)]
        for x in known
        if id(x.row) in found and x.name not in _BIAS
    ]
    if not values:
        return []
    listed = [entry.row for entry in entries if entry.numbers or not headed]
    listed += [
        x.row
        for x in headed and entries
        if x.name and not x.numbers and not any(y.inherited for y in known if y.name == x.name)
    ]
    unused = [row for row in listed if id(row) not in found]
    unused += [row for row in rows if row.comment and not headed and _listed(row).numbers]
    skipped = ", ".join(shorten(" ".join(row.cells), 50, placeholder=" …") for row in unused)
    first, notes = values[0], faults + [f"rows not used: {skipped}"] * bool(unused)
    return [replace(first, notes=(*first.notes, *notes)), *values[1:]]


def _symbol(label: str) -> tuple[str, str, str] | None:
    """Our name, and the unit or the limit in its brackets. Qg(th) is another quantity."""
    if name := _SYMBOLS.name(label) or _SYMBOLS.name(re.sub(r"(?<=[a-z)]) ?(\d|\[\d\])(,\d)*$", "", label)):
        return name, "", ""
    if not (match := BRACKETED.fullmatch(label)):
        return None
    if not (outer := _symbol(match[1])):
        return _symbol(match[2]) if " " in match[1] else None  # a description with its symbol
    if match[2] and _SYMBOLS.unit(outer[0], match[2]):
        return outer[0], match[2], outer[2]
    if remark := re.search(r"\d|^(typ|ir$|fea$|pulse)|^(min|max)", match[2].lower()):
        return outer[0], outer[1], remark[2] or ""
    return outer if _SYMBOLS.name(match[2]) == outer[0] else None


def _named(entry: _Entry) -> _Entry:
    name, unit, limit = next(filter(None, map(_symbol, entry.labels)), ("", "", ""))
    if name == "rth" and _ANOTHER_PATH.search(" ".join(entry.labels)):
        return entry
    numbers = {}
    for key, cell in entry.numbers.items():
        numbers[_LIMITS.get(cell[0]) or (key == "typ" and limit) or key] = cell.lstrip("<≤>≥=± ")
        if name in ("vg", "tmax") and (ends := _RANGE.fullmatch(cell.replace("±", f"-{cell[1:]}/"))):
            return entry._replace(
                name=name, unit=entry.unit or unit, numbers={"min": ends[1], "max": ends[2]}
            )
    name = "vmax" if name == "vds" and list(numbers) == ["max"] else name
    return entry._replace(name=name, unit=entry.unit or unit, numbers=numbers)


def _headed(rows: list[Row]) -> list[_Entry]:
    """The rows under headers such as `Symbol, Min, Typ, Max, Unit, Conditions`, which may take two lines."""
    found, header, roles = list[_Entry](), list[str](), list[str]()
    for at, row in enumerate(rows):
        stacked = [
            low or high for high, low in zip_longest(rows[at - 1].cells * bool(at), row.cells, fillvalue="")
        ]
        for cells in (row.cells, stacked) if any(map(_role, row.cells)) else ():
            if "symbol" in (own := [*map(_role, cells)]) and {"typ", "min", "max"} & set(own):
                header, roles = list(cells), own
                break
        else:
            if not header and at >= 20:
                break
            found += [_under(header, roles, row)] if header else []
    return found


def _role(title: str) -> str:
    return next((role for role in _ROLES if re.fullmatch(_ROLES[role], title.lower().rstrip("."))), "")


def _under(header: list[str], roles: list[str], row: Row) -> _Entry:
    cells = list(zip_longest(roles, header, row.cells, fillvalue=""))
    given = {role: text for role, _, cell in cells if (text := cell.rstrip("*")).lower() not in MISSING}
    rest = [
        (title, cell) for role, title, cell in cells if not role and re.search(r"(?i)\d|\b(dc|cw)\b", cell)
    ]
    stated = [f"{k} = {x}" if NUMERIC.fullmatch(x) and is_key(k, TWO_PORTS) else x for k, x in rest]
    stated = [re.sub(r"(?<=[GSD]),(?=[a-z]{2,}\b)", "", text) for text in stated]  # RG,ext is one name
    numbers: dict[str, str] = {key: given[key] for key in ("typ", "min", "max") if key in given}
    labels = [cell for role, _, cell in cells if role == "symbol" and cell]
    return _Entry(row, labels, numbers, given.get("unit", ""), stated)


def _merged(entries: list[_Entry]) -> list[_Entry]:
    """With what a row shares with the one above it, as a data sheet merges those cells."""
    found = list[_Entry]()
    for entry in map(_named, entries):
        above = found[-1] if found else entry
        if entry.numbers and entry.conditions and not entry.labels:
            inherited = above.inherited or tuple(above.conditions)
            entry = entry._replace(name=above.name, unit=entry.unit or above.unit, inherited=inherited)
        above = next((each for each in reversed(found) if each.name and each.numbers), entry)
        if entry.name[:1] == above.name[:1] and entry.name[:1] in ("c", "q", "e"):
            if above.conditions and not entry.conditions:
                note = "a row with no conditions takes those of the row above"
                entry = entry._replace(conditions=above.conditions, notes=(note,))
            entry = entry._replace(unit=entry.unit or above.unit)
        found.append(entry)
    return found


def _listed(row: Row) -> _Entry:
    """A line such as `Qoss = 420 pC at Vds = 6 V`, `Idss < 1 uA` or `Rg, 0.5, ohm`."""
    for line in (" ".join(row.cells), f"{row.cells[0]} = {' '.join(row.cells[1:])}"):
        if (match := _ASSIGNMENT.fullmatch(line)) and (symbol := _symbol(match[1])):
            label, number, unit, rest = match[1], (match[2] or "") + match[3], match[4], match[5]
            if re.match(r"\s*\d", unit + rest):  # a second number, for the error that names both
                return _Entry(row, [label], {"typ": f"{number} / {unit}{rest}"}, "", [])
            return _Entry(
                row, [label], {"typ": number}, unit * (not symbol[1]), [unit * bool(symbol[1]) + rest]
            )
    return _Entry(row, [], {}, "", [])


def _value(place: str, entry: _Entry, marks: set[str], hints: Hints, vth: float | None) -> TableValue:
    name, notes, words = entry.name, list(entry.notes), " ".join(entry.labels + entry.conditions).lower()
    numbers = {key: _in_si(place, entry, cell, marks, hints.width) for key, cell in entry.numbers.items()}
    if name in _MAGNITUDES:  # the least of a negative current is its largest size
        other = {"min": "max", "max": "min"}
        numbers = {other.get(key, key) if x < 0 else key: abs(x) for key, x in numbers.items()}
    value = numbers.get("typ", sum(numbers.values()) / len(numbers))
    if not math.isfinite(value) or (name not in _SIGNED and value <= 0):
        raise FetsmithError(f"{place}: {name} = {value:g} is impossible")
    if name in LARGE_SIGNAL:
        stated = _said(LOAD_PULL, entry.conditions + entry.labels)
        if depth := COMPRESSED.search(" ".join(entry.labels)):
            stated["compression"] = float(depth[1])
    else:
        stated = {} if name in ENERGIES.measured else _conditions(entry, hints.width, vth, notes)
        stated = _conditions(entry._replace(conditions=[*entry.inherited]), hints.width, vth, []) | stated
    if name == "idsat" and "vds" in stated:
        is_off = stated.get("vgs", 0) < -1 or value < _OFF_CONDUCTANCE * stated["vds"] or "leak" in words
        name = "idss" if is_off else name
    if "typ" not in numbers and name not in ("vmax", "tmax", "vg", "idss", "igss"):
        notes.append(f"its {' and '.join(numbers)} is used, for want of a typical value")
    scale = 1.0
    if name in _EFFECTIVE:
        if not stated.get("vds", 0) > 0:
            raise FetsmithError(f"{place}: an effective Coss needs its voltage, as in 'at Vds = 0 to 400 V'")
        name, power = _EFFECTIVE[name]
        scale = stated["vds"] ** power / power
    limits = numbers.get("min", -math.inf) * scale, numbers.get("max", math.inf) * scale
    pulsed = bool(hints.fixed.get("pulsed", not re.search(r"\b(dc|cw)\b", words)))
    return TableValue(place, name, value * scale, stated, tuple(notes), {}, limits, "typ" in numbers, pulsed)


def _conditions(entry: _Entry, width: float | None, vth: float | None, notes: list[str]) -> dict[str, float]:
    said, stated, name = Conditions(TWO_PORTS, "its conditions", "data", width=width), {}, entry.name
    for text in entry.conditions + [re.sub(r"^[^=]*\((?=[^()]*=)", "", label) for label in entry.labels]:
        text = _FALLING.sub(r"\1\3 to \2", _DC.sub("", text))
        text = re.sub(r"\bIGSS(?= ?=)", "Ig", re.sub(r"\bI_?(SD?|[sfF])(?= ?=)", "Id", text))
        if vth is not None:
            text = _ABOVE_THRESHOLD.sub(lambda match: f"{vth + float(match[1].replace(',', '.')):.6g}", text)
        for match in _START.finditer(text):  # the end of a range counts
            if first := float(match[1].replace(",", ".")):
                if re.search(r"(?i)v_?gs? ?[=:]? ?$", text[: match.start()]):
                    stated["vgs_off"] = first
                    continue
                notes.append(f"its range starts at {first:g}, and {name} is compared as if it started at 0")
        said.read(_START.sub("", text), unnamed=True)
    if HELD_VOLTAGE in said.values and name not in _BARE_VOLTAGE:
        notes.append(f"{said.values[HELD_VOLTAGE]:g} V could be Vgs or Vds, and is not used; write which")
    said.unknown = [statement for statement in said.unknown if not statement.endswith("Hz")]
    notes += notes_of([said])
    settings, said = Settings(Hints(TWO_PORTS), notes), said.with_held(_BARE_VOLTAGE.get(name, ""))
    return stated | {
        n: x for n in ("vgs", "vds", "ig", "id", "temp") if (x := settings.of(n, [said])) is not None
    }


def _said(vocabulary: Vocabulary, texts: Iterable[str]) -> dict[str, float]:
    said = Conditions(vocabulary)
    for text in texts:
        said.read(_DC.sub("", text))
    return said.values


def _at_the_recommended_bias(found: dict[int, TableValue], titles: list[Row]) -> dict[int, TableValue]:
    """An amplifier's row that states no bias takes it from other rows or a title. Ratings are left out."""
    bias = _said(LOAD_PULL, (" ".join(title.cells) for title in titles))
    bias |= {row.name: row.value for row in reversed(found.values()) if row.name in _BIAS and row.is_typical}
    quiescent = {ours: bias[name] for name, ours in _BIAS.items() if name in bias}
    kept = {}
    for key, row in found.items():
        if row.name == "vgsq" or (
            row.name == "vg" and row.is_typical and "id" in {*quiescent, *row.conditions}
        ):
            row = replace(row, name="vgsq", conditions=quiescent | dict(row.conditions))
        elif row.name in LARGE_SIGNAL:
            row = replace(row, conditions=bias | dict(row.conditions))
        is_rating = not row.is_typical and row.limits[0] < 0 < row.limits[1]
        if {"vg": is_rating, "tmax": is_rating, "idsat": "vds" in row.conditions}.get(row.name, True):
            kept[key] = row
    is_needed = any(row.name in ("vgsq", *LARGE_SIGNAL) for row in kept.values())
    return {key: row for key, row in kept.items() if is_needed or row.name not in _BIAS}


def _in_si(place: str, entry: _Entry, cell: str, marks: set[str], width: float | None) -> float:
    name = entry.name
    try:
        number, own = read_number(cell, marks)
    except ValueError as error:
        raise FetsmithError(f"{place}: {cell[:40]!r} for {name} {error}") from None
    if not (known := _SYMBOLS.unit(name, unit := _DC.sub("", own or entry.unit))):
        hint = "; if an Ω was lost, write ohm or mohm" * (name in ("rg", "ron"))
        raise FetsmithError(f"{place}: {unit!r} is not a unit of {name}{hint}")
    if known.width_power and not width:
        raise FetsmithError(f"{place}: {name} is in {unit}, which needs the gate's width")
    largest = LARGEST_BARE_RON if name == "ron" else LARGEST_BARE.get(_SYMBOLS.units[name], math.inf)
    if not unit.strip("-") and abs(number) > largest:
        raise FetsmithError(f"{place}: {name} = {cell} needs its unit")
    if known.watts and number > 0:
        return 10 * math.log10(1e3 * number * known.scale)
    return float(f"{number * known.scale * (width or 1) ** known.width_power + known.offset:.15g}")
