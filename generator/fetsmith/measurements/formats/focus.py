"""Focus's .lpd, a row for each load, and .lpc or .lpcwave, where `# 001 0.53 150` is the load of a sweep."""

import re
from pathlib import Path

from fetsmith.errors import FetsmithError
from fetsmith.measurements.formats.table import Row, Table

HEADER = r"[ \t!]*point[ \t]+(gamma[ \t]+phase\[|r[ \t]+jx)"
_REFERENCE = re.compile(r"(?i)char\.? ?impedances?\s*=.*load:\s*(.*?)\s*ohm")
_SOURCE = re.compile(r"(?i)source impedance\s*=\s*([-+.,\d]+ *[-+] *j *[-+]?[.,\d]+)")
_FREQUENCY = re.compile(r"(?i)frequenc(?:y|ies)\s*[=:]\s*(?:F0:)?\s*([.,\d]+ *[kMG]?Hz)")
_REMARK = re.compile(r"(?i)(source|load) (frequenc|impedance)|setup|date|prematch|(gamma|imped)_")
# F1 is the second harmonic. These reflections are at 50 Ω, whatever the reference of the point's load is.
_RENAMED = {f"Target|GL@F{n - 1}|": f"Gamma{n}" for n in (2, 3)}
_RENAMED |= {f"TargetPhiL@F{n - 1}[deg]": f"Angle{n}" for n in (2, 3)}
_RENAMED |= {"AM_PM[deg]": "AM_PM_absolute[deg]"}  # the phase itself, and not its change with the drive


def focus_tables(path: Path, text: str) -> list[Table]:
    if re.search(r"(?im)^[ \t!]*(power sweep )?source pull|^[ \t!]*load impedance\s*=", text):
        raise FetsmithError(f"{path}: a source pull; save it as a table with the columns Rs and Xs")
    table, load, source = Table(str(path), [], spaced=True), list[str](), _SOURCE.search(text)
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if re.match(HEADER, line, re.IGNORECASE):
            # Focus's Pin is the power that its source has available, which needs that source.
            words = (re.sub(r"\bPin\[", "Pavs[", line) if source else line).strip(" \t!").split()
            table.rows.append(Row(number, [_RENAMED.get(x, x) for x in words] + ["Zs"] * bool(source)))
        elif line.startswith("#"):
            load = line.replace("#", " ").split()
        elif match := _SOURCE.search(line):
            source = match
        elif line.startswith("!"):
            table.rows.append(Row(number, [_title(table, number, line.strip(" \t!"))], "!"))
        elif line:
            table.rows.append(Row(number, load + line.split() + ([source[1]] if source else [])))
    table.unterminated = not text.endswith("\n")
    if not source and "Pin[" in text:
        table.notes.append("the file states no source impedance, so Pin is read as the delivered power")
    return [table]


def _title(table: Table, number: int, line: str) -> str:
    """What a line of the head says of the conditions. A file's name or a comment may state the bias."""
    if match := _REFERENCE.search(line):
        real = re.fullmatch(r"([.,\d]+)([-+]j?[0.,]+j?)?", match[1].replace(" ", ""))
        if not real:
            raise table.error(
                number, f"its reference of {match[1]} Ω is no resistance; export the loads at one"
            )
        return f"Z0 = {real[1]} ohm"
    if match := _FREQUENCY.search(line):
        return f"Frequency = {match[1]}"
    return "" if _REMARK.match(line) else line
