"""Biases and temperatures in the names of files, sheets and data sets. No parameter is taken from a name."""

import re

from fetsmith.measurements.cells import plain
from fetsmith.measurements.conditions import DOSE, Conditions, carries_on, qualifier
from fetsmith.measurements.vocabulary import CAPACITANCES, Vocabulary

_NUMBER = r"(?P<sign>minus|neg|plus|pos|[-+mnp]?)(?P<whole>\d+)(?:[.,pv](?P<fraction>\d+))?"
_NAME_FIRST = (
    r"(?:(?<![a-z])|(?<=\d[vack])|(?<=\dma)|(?<=\dmv))(?P<name>{}|temp|tv?j|t)(?P<gap>[_= ]{{0,3}})" + _NUMBER
    + r"(?P<unit> ?m?v(?![dg])| ?[mun]?a(?![a-z])|(?:deg| ?°)?[ck](?![a-z]))?(?P<more>_\d\d?v?(?![a-z\d]))?"
)  # fmt: skip
_NUMBER_FIRST = (
    r"(?:(?<![a-z\d.])|(?=-)|(?<=v[gd]s))" + _NUMBER + r"(?P<unit>m?v(?=_?v)|m?a(?=_?i)|m(?=v))?"
    r"(?P<gap>(?<=[va])_)?(?P<name>{})(?P<more>)(?![a-lo-z])"
)
_UNNAMED = re.compile(rf"(?<![a-z\d.]){_NUMBER.replace('.,pv', '.p')} ?(?P<unit>v|m?a)(?![a-z\d])")
_DEGREES = re.compile(r"(?<![^_ ,(])(?P<sign>[-m]?)(?P<whole>\d{2,3})(?: ?(?:deg|°) ?)?([CK])(?![A-Za-z\d])")
_SIZE_OR_DOSE = re.compile(rf"\d[\d.p]* ?(?:{DOSE}|[uμn]m)(?![a-z])")
_HOTTEST = {"C": 300, "K": 573}  # a higher one with no name is likelier a furnace's than a chuck's
_BIASES = ("vgs", "vg", "vds", "vd", "vdd", "id", "ig")


def conditions_in_name(stem: str, vocabulary: Vocabulary, where: str) -> Conditions:
    """What a name such as `Vg_m2p5_Vd_10_85C` or `20Vds_m3p1Vgs` says."""
    stem, found = plain(stem), Conditions(vocabulary, where, "name")
    text, matches = _likelier_reading(stem, vocabulary, found.notes)
    # Nobody biases these drains below zero, so in `vgs-2-vds-10` the dashes separate, and hide the sign.
    dashes_separate = any(m["name"][:2] == "vd" and m["sign"] == "-" and not m["gap"] for m in matches)
    end, word = 0, ""
    for match in matches:
        name, unit = vocabulary.name(match["name"]), (match["unit"] or "").strip()
        between, end = text[end : match.start()], match.end()
        if not (name and vocabulary.unit(name, unit)) or (not unit and re.match("i|t$", match["name"])):
            continue
        if not (name[0] == "v" and carries_on(word, between)):
            word = qualifier(between, "", name == "temp")
        joined = match.start("sign") < match.start("name") and text[: match.start()][-1:].isalnum()
        if match["more"] and not unit and not match["fraction"]:
            found.notes.append(f"{match[0]!r} in {where} may hold a decimal point, and is not used")
        elif match["sign"] == "-" and (dashes_separate or joined) and _number(match):
            found.notes.append(f"the dash of {match[0]!r} in {where} may be a sign; it is not used")
        else:
            found.add(name, f"{_number(match)} {unit}", match[0], word)
    for match in _DEGREES.finditer(stem) if "temp" not in found.values else ():
        word = qualifier(stem[: match.start()], stem[match.end() :], True)
        if not word and int(match["whole"]) > _HOTTEST[match[3]]:
            found.notes.append(f"{match[0]!r} in {where} may be an anneal's; if not, write T{match[0]}")
        else:
            found.add("temp", f"{'-' * bool(match['sign'])}{match['whole']} {match[3]}", match[0], word)
    if vocabulary.parameters and (size := _SIZE_OR_DOSE.search(stem)):
        found.notes.append(f"{size[0]!r} in {where} is not used; a parameter goes in a title, or in --at")
    return found


def unnamed_values(stem: str, vocabulary: Vocabulary) -> list[tuple[float, str]]:
    """The voltages and currents that have a unit and no name, as in `28V_125mA`."""
    text, matches = _likelier_reading(plain(stem), vocabulary, [])
    return [
        (_number(value), value["unit"])
        for value in _UNNAMED.finditer(text)
        if not any(_overlap(value, named) for named in matches)
    ]


def capacitance_in(*titles: str) -> str:
    """The capacitance named by the first of these titles that names exactly one, or an empty string."""
    for title in titles:
        names = set(re.findall(rf"(?<![a-z])({'|'.join(CAPACITANCES)})(?![a-uw-z])", title.lower()))
        if len(names) == 1:
            return names.pop()
    return ""


def _likelier_reading(stem: str, vocabulary: Vocabulary, notes: list[str]) -> tuple[str, list[re.Match[str]]]:
    """In `20vds_m3vgs`, m3 follows one name and leads another. The reading that explains more wins."""

    def explained(matches: list[re.Match[str]]) -> tuple[int, int]:
        voltages = [m for m in matches if m["name"][0] == "v" and (m["unit"] or "v")[-1] in "vm"]
        return len(voltages), sum(not m["gap"] for m in voltages)

    text = re.sub("(?<=[a-z])(?=V[gdGD])(?<![0-9]m)", "_", stem).lower()
    own = [name.lower() for ours, name in vocabulary.theirs.items() if ours in _BIASES and name.isalpha()]
    usual_names = ["vgs?", "vds?", "vdd", "ids?", "igs?"]
    quiescent = ["vgs?q", "vds?q", "ids?q", "vgg"]
    names = "|".join(f"{name[0]}_?{name[1:]}" for name in [*own, *quiescent, *usual_names])
    usual, turned = (list(re.finditer(form.format(names), text)) for form in (_NAME_FIRST, _NUMBER_FIRST))
    if not turned or explained(usual) > explained(turned):
        return text, usual
    others = [match for match in usual if not any(_overlap(match, other) for other in turned)]
    if explained(usual) == explained(turned) and len(others) < len(usual):
        notes.append("in the file's name, a number could belong to the name before or after it; none is used")
        return text, others
    return text, sorted(turned + others, key=re.Match.start)


def _overlap(a: re.Match[str], b: re.Match[str]) -> bool:
    return a.start() < b.end() and b.start() < a.end()


def _number(match: re.Match[str]) -> float:
    number = float(f"{match['whole']}.{match['fraction'] or 0}")
    return -number if number and match["sign"] in ("-", "m", "n", "minus", "neg") else number
