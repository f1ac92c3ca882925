"""Biases and temperatures in the names of files, sheets and data sets."""

import re

from fetsmith.measurements.conditions import Conditions
from fetsmith.measurements.qualifiers import carries_on, qualifier
from fetsmith.measurements.quantities import plain, quantity

_SIGN = r"(?P<sign>minus|neg|plus|pos|[-+mnp]?)"
_DIGITS = r"(?P<whole>\d+)(?:[.,pv](?P<fraction>\d+))?"
_NAME_FIRST = re.compile(
    r"(?:(?<![a-z])|(?<=\d[vack])|(?<=\dma)|(?<=\dmv))"
    rf"(?P<name>v[gd]s?q?|vdd|vgg|ids?q?|igs?|temp|tj?)(?P<gap>[_= ]{{0,3}}){_SIGN}{_DIGITS}"
    r"(?P<unit> ?m?v(?![dg])| ?[mun]?a(?![a-z])|(?:deg| ?°)?[ck](?![a-z]))?(?P<more>_\d\d?v?(?![a-z\d]))?"
)
_NUMBER_FIRST = re.compile(
    rf"(?:(?<![a-z\d.])|(?=-)|(?<=v[gd]s)){_SIGN}{_DIGITS}(?P<unit>m?v(?=_?v)|m?a(?=_?i)|m(?=v))?"
    r"(?P<gap>(?<=[va])_)?(?P<name>v[gd]s?q?|vdd|vgg|ids?q?)(?P<more>)(?![a-lo-z])"
)
_BARE = re.compile(
    rf"(?<![a-z\d.]){_SIGN}(?P<whole>\d+)(?:[.p](?P<fraction>\d+))? ?(?P<unit>v|m?a)(?![a-z\d])"
)
_CELSIUS = re.compile(r"(?:^|[_ ,(])(?P<sign>[-m]?)(?P<whole>\d{2,3})(?: ?(?:deg|°) ?)?C(?![A-Za-z\d])")
_SAVED_AS = re.compile(r"(?i)\s*(?:var\s+)?(?:original |source )?file[ _]?(?:name)?\s*[=:]\s*(.+)")
_NEGATIVE = ("-", "m", "n", "minus", "neg")


def saved_name(comment: str) -> str | None:
    """The name in a comment such as `FILENAME=die_20Vds_m3Vgs.s2p`, which an instrument left."""
    match = _SAVED_AS.fullmatch(comment)
    return re.sub(r".*[\\/]|\.[a-zA-Z]\w{1,3}$", "", match[1].strip("\"' \t")) if match else None


def conditions_in_name(stem: str, ports: bool = False) -> Conditions:
    """What a name such as `Vg_m2p5_Vd_10_85C` or `20Vds_m3p1Vgs` says."""
    stem = plain(stem)
    text = re.sub("(?<=[a-z])(?=V[gdGD])(?<![0-9]m)", "_", stem).lower()
    found = Conditions(ports=ports, where="the file's name")
    matches = _likelier_reading(text, found.notes)
    # Nobody biases these drains below zero, so in `vgs-2-vds-10` the dashes separate, and hide the sign.
    dashes_separate = any(m["name"][:2] == "vd" and m["sign"] == "-" and not m["gap"] for m in matches)
    end, word = 0, ""
    for match in matches:
        name, unit = quantity(match["name"], ports), (match["unit"] or "").strip()
        between, end = text[end : match.start()], match.end()
        if name is None or (not unit and (name[0] == "i" or match["name"] == "t")):
            continue
        if not (name[0] == "v" and carries_on(word, between)):
            word = qualifier(between, "", name == "temp", ports)
        joined = match.re is _NUMBER_FIRST and text[: match.start()][-1:].isalnum()
        doubtful = match["sign"] == "-" and (dashes_separate or joined) and _number(match)
        if word:
            found.notes.append(f"{match[0]!r} in the file's name follows {word!r}, and is not used")
        elif match["more"] and not unit and not match["fraction"]:
            found.notes.append(f"{match[0]!r} in the file's name may hold a decimal point, and is not used")
        elif doubtful:
            found.notes.append(f"the dash of {match[0]!r} in the file's name may be a sign; it is not used")
        else:
            found.add(name, _number(match), "mV" if unit == "m" else unit, match[0])
    if "temp" not in found.values and (celsius := _CELSIUS.search(stem)):
        if word := qualifier(stem[: celsius.start()], stem[celsius.end() :].strip("_"), True, ports):
            found.notes.append(
                f"{celsius[0].strip('_ ')!r} in the file's name goes with {word!r}, and is not used"
            )
        else:
            found.add("temp", float(celsius["whole"]) * (-1 if celsius["sign"] else 1), "C", celsius[0])
    if ports:
        _add_vendors_bias(found, bare_values(_without(text, matches)))
    return found


def bare_values(text: str) -> list[tuple[float, str]]:
    """The voltages and currents that have a unit and no name, as in `28V_125mA`."""
    return [(_number(match), match["unit"]) for match in _BARE.finditer(plain(text).lower())]


def unnamed_values(stem: str) -> list[tuple[float, str]]:
    """Those of `bare_values` that do not belong to a name, as 5 V does in `Vgs = 5 V`."""
    text = plain(stem).lower()
    return bare_values(_without(text, _likelier_reading(text, [])))


def _likelier_reading(text: str, notes: list[str]) -> list[re.Match[str]]:
    """In `20vds_m3vgs`, m3 follows one name and leads another. The reading that explains more wins."""

    def explained(matches: list[re.Match[str]]) -> tuple[int, int]:
        voltages = [m for m in matches if m["name"][0] == "v" and (m["unit"] or "v")[-1] in "vm"]
        return len(voltages), sum(not m["gap"] for m in voltages)

    usual, turned = list(_NAME_FIRST.finditer(text)), list(_NUMBER_FIRST.finditer(text))
    if not turned or explained(usual) > explained(turned):
        return usual
    others = [m for m in usual if not any(m.start() < t.end() and t.start() < m.end() for t in turned)]
    if explained(usual) == explained(turned) and len(others) < len(usual):
        notes.append("in the file's name, a number could belong to the name before or after it; none is used")
        return others
    return sorted(turned + others, key=re.Match.start)


def _add_vendors_bias(found: Conditions, bare: list[tuple[float, str]]) -> None:
    """Vendors name S-parameters by the drain's voltage and current, as in `TGF2023_28V_125mA`."""
    currents = [(number, unit) for number, unit in bare if unit != "v" and number > 0]
    voltages = [number for number, unit in bare if unit == "v" and number > 0]
    known = found.terminals()
    if len(currents) != 1 or found.notes:
        return
    if len(voltages) == 1 and "vds" not in known:
        found.add("vds", voltages[0], "V", "")
    if "id" not in known and "vds" in found.terminals():
        found.add("id", *currents[0], "")


def _without(text: str, matches: list[re.Match[str]]) -> str:
    for match in matches:
        text = f"{text[: match.start()]}{'_' * len(match[0])}{text[match.end() :]}"
    return text


def _number(match: re.Match[str]) -> float:
    number = float(f"{match['whole']}.{match['fraction'] or 0}")
    return -number if number and match["sign"] in _NEGATIVE else number
