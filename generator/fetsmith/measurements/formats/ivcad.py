"""The .cst of AMCAD's IVCAD, which Maury's systems run: each load's waves at every drive and harmonic."""

import cmath
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from fetsmith.measurements.formats.network import Line, records
from fetsmith.measurements.formats.table import Row, Table
from fetsmith.network import Z0

HEADER = r"#[ \t]*(gammaload|fundamental frequency):"
_COLUMNS = "Freq (Hz),V1 (V),V2 (V),Id (A),Pin,Pout,Gp,PAE,Efficiency,R,X,Idq (A),Temp (C)"
_HARMONICS = "Gamma2,Angle2,Gamma3,Angle3"
_WAVES = "re[a1] im[a1] re[b1] im[b1] re[a2] im[a2] re[b2] im[b2]"


def ivcad_tables(path: Path, text: str) -> list[Table]:
    table = Table(str(path), [Row(0, f"{_COLUMNS},{_HARMONICS}".split(","))])
    stated, lines = dict[str, Line](), list[Line]()
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if match := re.fullmatch(r"#\s*([^:]+):(.*)", line):
            stated[match[1].strip().upper()] = number, match[2].split()
        elif re.match(r"(?i)#\s*frequency\(", line) and line.lower().split()[5:] != _WAVES.split():
            raise table.error(number, "its columns are not the bias and the four waves of a two-port")
        elif line.upper() == "#END":
            table.rows += _sweep(table, stated, lines)
            stated.pop("GAMMALOAD", None)
            lines = []
        elif line and line[0] != "#":
            lines.append((number, line.split()))
    if lines:
        raise table.error(lines[-1][0], "no #END follows; the file is cut off")
    return [table]


def _sweep(table: Table, stated: dict[str, Line], lines: list[Line]) -> Iterator[Row]:
    def numbers(key: str, count: int, otherwise: float = np.nan) -> np.ndarray:
        is_stated = key in stated and stated[key][1]
        return records(table.source, [stated[key]], count)[0] if is_stated else np.full(count, otherwise)

    if not lines:
        return
    (size, angle), (z0,) = numbers("GAMMALOAD", 2), numbers("Z0LOAD", 1, Z0)
    if not size < 1:
        raise table.error(lines[0][0], "this sweep has no #GAMMALOAD below 1")
    reflection = cmath.rect(size, np.radians(angle))
    load = z0 * (1 + reflection) / (1 - reflection)
    if z0 != Z0 and len(table.rows) == 1:
        table.notes.append(
            f"with its Z0LOAD of {z0:g} Ω the first load is {load:.3g} Ω; if it is {load * Z0 / z0:.3g} Ω, "
            "the reflections are at 50 Ω all the same, and those lines must say so"
        )
    rows = np.vstack([records(table.source, [line], 13) for line in lines])
    waves, harmonic = rows[:, 5::2] + 1j * rows[:, 6::2], np.round(rows[:, 0] / rows[0, 0])
    constants = [load.real, load.imag, numbers("QUIESCENT BIAS POINT", 4)[3], *numbers("TC", 1)]
    constants[2] = constants[2] if constants[2] > 0 else np.nan  # in class C, the gate's voltage is the bias
    with np.errstate(all="ignore"):
        for n in (2, 3):  # a weak harmonic is noise, so the strongest drives count most
            a2, b2 = waves[harmonic == n, 2:].T
            z = z0 * (np.vdot(b2, b2) + np.vdot(b2, a2)) / (np.vdot(b2, b2) - np.vdot(b2, a2))
            gamma = (z - Z0) / (z + Z0) if z.real >= 0 else np.complex128(np.nan)
            constants += [abs(gamma), np.angle(gamma, deg=True)]
        a1, b1, a2, b2 = np.abs(waves.T) ** 2 / 2  # the waves are peak values
        pin, pout, supply = a1 - b1, b2 - a2, rows[:, 3] * rows[:, 4]
        levels = 10 * np.log10([1e3 * pin, 1e3 * pout, pout / pin])
        cells = np.c_[rows[:, [0, 1, 3, 4]], levels.T, 100 * (pout - pin) / supply, 100 * pout / supply]
    for (number, _), row in zip(np.array(lines, object)[harmonic == 1], cells[harmonic == 1], strict=True):
        if np.isfinite(row).all():
            yield Row(number, [f"{x:.9g}" for x in (*row, *constants)])
        else:
            table.notes.append("the points at which no power goes in, or none comes out, are left out")
