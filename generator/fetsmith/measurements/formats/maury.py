"""Maury's .spl, a power sweep at each load. A reflection has one header and two cells, real and imaginary."""

import re
from pathlib import Path

import numpy as np

from fetsmith.errors import FetsmithError
from fetsmith.measurements.formats.network import records
from fetsmith.measurements.formats.table import Row, Table
from fetsmith.network import Z0

HEADER = r"valid[ \t]+gamma_(src|ld)|gamma_dut\b"
_RENAMED = {"freq": "Freq (GHz)", "eff_%": "PAEff (%)", "eff_%%": "PAEff (%)", "eff_col": "Eff_col (%)"}
_REFLECTIONS = {"gamma_src1": ["Rs", "Xs"], "gamma_ld1": ["Gamma", "Angle"]}
_REFLECTIONS |= {f"gamma_ld{n}": [f"Gamma{n}", f"Angle{n}"] for n in (2, 3)}


def maury_tables(path: Path, text: str) -> list[Table]:
    table, names = Table(str(path), []), list[str]()
    for number, line in enumerate(text.split("\n"), 1):
        words = line.split()
        if re.match(r"(?i)\s*valid\s+gamma_", line):
            names = [word.lower() for word in words[1:]]
            if "gamma_ld1" not in names:
                raise table.error(number, "no column is gamma_ld1, the load")
            table.rows.append(Row(number, [cell for word in words[1:] for cell in _headers(word)]))
        elif re.match(r"(?i)\s*freq\s*=", line):
            table.rows.append(Row(number, [line.strip()], "!"))
            names = []
        elif names and words[:1] == ["0"]:
            table.notes.append("the points that the file marks as not valid are left out")
        elif names and words and not re.match(r"\s*[!a-zA-Z]", line):
            count = sum(len(_headers(name)) for name in names) + 1
            numbers = iter(records(path, [(number, words)], count)[0, 1:])
            cells = [_cells(name, *(next(numbers) for _ in _headers(name))) for name in names]
            table.rows.append(Row(number, [str(x) for each in cells for x in each]))
    if not table.rows:
        raise FetsmithError(f"{path}: Maury's .lp and .sp are not read; save the data as .spl, or as a table")
    table.notes += ["Maury's Eff is read as the power-added efficiency"] * ("Eff_%" in text)
    return [table]


def _headers(word: str) -> list[str]:
    if re.fullmatch(r"gamma_(src|ld)\d", name := word.lower()):
        return _REFLECTIONS.get(name, [word, word])
    return [_RENAMED.get(name, word)]


def _cells(name: str, *numbers: float) -> tuple[float, ...]:
    if name not in _REFLECTIONS:
        return numbers
    gamma = complex(*numbers)
    impedance = Z0 * (1 + gamma) / ((1 - gamma) or 1e-9)
    return (impedance.real, impedance.imag) if "src" in name else (abs(gamma), float(np.angle(gamma, True)))
