"""What one header cell, such as `Id (mA) @ Vg=-2 V` or `DrainI(3)`, says about its column."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from fetsmith.measurements.conditions import STATEMENT, Conditions
from fetsmith.measurements.quantities import REVERSED, bare_name, quantity, unit_of

_LONGEST = 120  # characters; anything longer is prose
_RUN = re.compile(r"\((\d+)\)|(?<=[^\d\s])\.(\d+)$")
BRACKETED = re.compile(r"(.*?)[\s_]*[(\[{<]([^()\[\]{}<>]*)[)\]}>]")
_LEFTOVER = re.compile(r"@|\b(at|for)\s*$|[(\[][\s,;]*[)\]]")
_MAGNITUDE = re.compile(r"(?i)(?:abs|mag)[ _]?\(([^()]+)\)|\|([^|]+)\||abs[ _]?(\w+)|(\w+?)[ _]?\(?abs\b\)?")
_NORMALISED = re.compile(
    r"(?i)[\s_,]*[(\[]?(?:norm(?:ali[sz]ed)?|factor|relative|[ap]\.u\.)[)\]]?[\s_]*|/\s*r.*25.*"
)
_SIMULATED = re.compile(r"(?i)^(?:dc\d*\.)+|\.i$")  # ADS's DC1.DC.IDS.i


@dataclass
class Column:
    position: int
    text: str
    name: str | None = None
    unit: str = ""
    run: str = ""  # the number that ties the columns of one sweep together
    labels: dict[str, float] = field(default_factory=dict)  # conditions that hold for this column alone
    bare: bool = False  # the header has labels and names nothing else
    chosen: bool = False  # by the user
    unit_chosen: bool = False
    sign: int = 1  # -1 under a header such as Vsd or -Id
    magnitude: bool = False  # under a header such as |Ig|
    indirect: bool = False  # used only where no column names the same quantity plainly


def read_header(position: int, text: str, chosen: Mapping[str, str]) -> Column:
    """`chosen` maps our names to the headers that the user gives for them."""
    column = _read_line(position, " ".join(text.split()), chosen)
    first, *details = text.strip().splitlines() or [""]
    if details and not column.name:  # the name is on the first line, and a unit may be on another
        column = _read_line(position, " ".join(first.split()), chosen)
        units = (re.sub(r"(?i)^units?\s*[:=]", "", line.strip()).strip("()[] ") for line in details)
        if column.name and not column.unit:
            column.unit = next((unit for unit in units if len(unit) > 1 and unit_of(column.name, unit)), "")
    return column


def own_unit(name: str, text: str) -> str:
    """The unit of the quantity `name` that a header ends with, or an empty string."""
    return next((unit for _, unit, _ in _readings(text) if unit and unit_of(name, unit)), "")


def _read_line(position: int, text: str, chosen: Mapping[str, str]) -> Column:
    column = Column(position, text)
    if not text or len(text) > _LONGEST:
        return column
    column.labels, rest = split_labels(text)
    if match := _RUN.search(rest):
        column.run, rest = match[1] or match[2], _RUN.sub("", rest).strip()
    if match := _MAGNITUDE.match(rest):
        column.magnitude, rest = True, next(filter(None, match.groups())) + rest[match.end() :]
    if quantity(_NORMALISED.sub("", rest)) == "ron" and _NORMALISED.search(rest):
        rest = "ron (normalised)"
    readings = list(_readings(_SIMULATED.sub("", rest)))
    for spelled, wanted in chosen.items():
        ours = REVERSED.get(spelled, spelled)
        for spelling, unit in _wanted(ours, " ".join(wanted.split())):
            stems = [stem for stem, _, _ in readings] * (not column.magnitude)
            if spelling and spelling.casefold() in (other.casefold() for other in (text, *stems)):
                own = next((u for _, u, sure in readings if u and (sure or unit_of(ours, u))), "")
                column.name, column.unit, column.sign = ours, unit or own, -1 if spelled in REVERSED else 1
                column.chosen, column.unit_chosen = True, bool(unit)
                return column
    for stem, unit, bracketed in readings:
        reverse = REVERSED.get(bare_name(stem))
        name = reverse or quantity(stem)
        sure = bracketed and stem.lower() != "t"  # t (s) is a time
        if name and (sure or unit_of(name, unit)):
            column.name, column.unit = name, unit
            negated = name[0] in "vi" and bool(re.match(r"-\s?\w", stem))
            column.sign = -1 if bool(reverse) != negated and not column.magnitude else 1
            junction = bare_name(stem) in ("tj", "junctiontemperature", "tcase", "casetemperature")
            column.indirect = column.sign < 0 or column.magnitude or junction
            return column
    if column.labels and (match := re.fullmatch(r"(?:[(\[](.*)[)\]])?", rest)):
        column.bare, column.unit = True, match[1] or ""
    return column


def split_labels(text: str) -> tuple[dict[str, float], str]:
    """The biases and the temperature that a cell states, and the rest of its text."""
    conditions = Conditions()
    conditions.read_comment(text)
    if not conditions.values:
        return {}, text
    rest = _LEFTOVER.sub("", _LEFTOVER.sub("", STATEMENT.sub("", text)))
    return conditions.values, rest.strip(" ,;:_|")


def _readings(text: str) -> Iterator[tuple[str, str, bool]]:
    """Each way to split a header into a name and a unit, and whether brackets mark that unit."""
    yield text, "", False
    if match := BRACKETED.fullmatch(text):
        yield match[1], match[2].strip(), True
    for gap in re.finditer(r"\s+in\s+|[\s_/,:-]+", text):
        yield text[: gap.start()], re.sub(r"[_ ]per[_ ]|_(?=.?m$)", "/", text[gap.end() :]), False


def _wanted(name: str, text: str) -> Iterator[tuple[str, str]]:
    """The header that the user names, taken whole and as a header followed by a unit."""
    yield text, ""
    if (match := BRACKETED.fullmatch(text)) and (text.endswith("]") or unit_of(name, match[2])):
        yield match[1], match[2].strip()


def unit_alone(text: str) -> str | None:
    """The unit in `[mA]`, by which the user names the values of a table that has only biases for headers."""
    match = BRACKETED.fullmatch(text)
    return match[2].strip() if match and not match[1] else None
