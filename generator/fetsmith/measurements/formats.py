"""Telling one file's format by its content, and reading it."""

import json
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from fetsmith.errors import FetsmithError
from fetsmith.files import read_bytes, read_text
from fetsmith.measurements import digitizer
from fetsmith.measurements.biases import with_biases
from fetsmith.measurements.citi import read_citi
from fetsmith.measurements.curves import NoCurves, curves_of
from fetsmith.measurements.data import Curves, Measurement, SParameters
from fetsmith.measurements.easyexpert import easyexpert_tables, is_easyexpert
from fetsmith.measurements.hints import Hints
from fetsmith.measurements.mdif import read_mdif
from fetsmith.measurements.mdm import mdm_sparameters, mdm_tables, parse_mdm
from fetsmith.measurements.network import TwoPort
from fetsmith.measurements.quantities import plain
from fetsmith.measurements.table import Table, text_table
from fetsmith.measurements.table_values import table_values
from fetsmith.measurements.thermal import thermal_networks
from fetsmith.measurements.touchstone import read_touchstone
from fetsmith.measurements.transistordatabase import is_transistor, read_transistor
from fetsmith.measurements.workbook import SIGNATURES, workbook_tables

NETWORK_SUFFIXES = (".s2p", ".y2p", ".z2p", ".ts", ".mdf", ".mdif", ".s2d", ".cti", ".citi", ".mdm")
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".xls", ".xlsx", ".ods", ".mdm", ".json", ".tar")
_Part = TypeVar("_Part")
_PICKLE = re.compile(rb"\x80[\x02-\x05]|c(copy_reg|skrf)")
_TOUCHSTONE = re.compile(r"(?im)^[ \t]*(\[version\]|#[ \t]*([kmg]?hz[ \t]+[syzhg]|[syz][ \t]+(ri|ma|db))\b)")
_LONGEST_SHEET_TABLE = 20_000  # characters


class OtherKind(FetsmithError):
    """Curves where S-parameters are wanted, or the reverse."""


def read_file(path: Path, hints: Hints, kind: type | None, limit: int) -> list[Measurement]:
    """What a file of up to `limit` bytes holds. `kind` is Curves or SParameters where only one will do."""

    def require(held: type) -> None:
        if kind not in (None, held):
            raise OtherKind(
                f"{path}: holds S-parameters, not I-V or C-V curves"
                if held is SParameters
                else f"{path}: holds no S-parameters in Touchstone, MDIF, CITIfile or MDM form"
            )

    data = read_bytes(path, limit)
    if _PICKLE.match(data):
        raise FetsmithError(
            f"{path}: a Python pickle, which can run code and is never loaded; save it as text"
        )
    if data.startswith(SIGNATURES):
        require(Curves)
        return _tables(path, workbook_tables(path, data), hints)
    if data[257:262] == b"ustar":
        require(Curves)
        return _json(path, digitizer.project_in_archive(path, data), hints)
    raw = read_text(path, limit).removesuffix("\x1a")  # DOS's end of file
    if path.suffix.lower() == ".json" or re.match(r'\s*\{\s*"', raw):
        require(Curves)
        return _json(path, _parsed(path, raw), hints)
    text = plain(raw)
    if not text.strip():
        raise FetsmithError(f"{path}: the file is empty")
    if re.search(r"[\x01-\x08\x0e-\x1f]", text[:4096]):
        raise FetsmithError(f"{path}: not a text file or a spreadsheet")
    if re.search(r"(?im)^[ \t]*begin_(header|db)\b", text):
        mdm = parse_mdm(path, text)
        if mdm.matrices() and kind is not Curves:
            return [*with_biases(path, mdm_sparameters(mdm), hints)]
        require(SParameters if mdm.matrices() else Curves)
        return _tables(path, mdm_tables(mdm), hints)
    if reader := _network_reader(path.suffix.lower(), text):
        require(SParameters)
        return [*with_biases(path, reader(path, text), hints)]
    require(Curves)
    # Tables of single values have too few numbers to show their separator, so each is tried.
    splits = [text_table(path, text, mark) for mark in "\t;,"] if len(text) < _LONGEST_SHEET_TABLE else []
    for read in (lambda table: table_values(table, known_share=1) or thermal_networks(table), table_values):
        if values := next(filter(None, map(read, splits)), None):
            return [*values]
    table = text_table(path, text)
    return _tables(path, easyexpert_tables(table) if is_easyexpert(table) else [table], hints)


def _network_reader(suffix: str, text: str) -> Callable[[Path, str], list[TwoPort]] | None:
    if suffix in (".cti", ".citi") or re.search(r"(?im)^[ \t]*citifile\b", text[:4096]):
        return read_citi
    if suffix in (".mdf", ".mdif", ".s2d") or re.search(r"(?im)^[ \t]*begin\b.*\n(.*\n){0,20}?[ \t]*%", text):
        return read_mdif
    if re.fullmatch(r"\.([syzhg]\d+p|ts)", suffix) or _TOUCHSTONE.search(text):
        return read_touchstone
    return None


def _parsed(path: Path, text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise FetsmithError(f"{path}: not valid JSON: {error}") from None


def _json(path: Path, content: Any, hints: Hints) -> list[Measurement]:
    found: list[Measurement] = []
    if is_transistor(content) and (found := read_transistor(path, content)):
        unused = [*(f"--at {name}" for name in hints.fixed), *(f"--column {name}" for name in hints.columns)]
        reason = "as a transistordatabase file names its own curves and their conditions"
        notes = [f"{flag} is not used, {reason}" for flag in unused]
        if re.search("MOSFET|IGBT", kind := str(content.get("type"))):
            notes.append(f"the part's type is {kind[:20]}, and no model here has its gate or its diode")
        found = noted(found, notes)
    elif digitizer.is_project(content):
        found = _traced(str(path), digitizer.project_data_sets(path, content), hints, "point")
    if not found:
        raise NoCurves(f"{path}: holds no curves from transistordatabase or WebPlotDigitizer")
    return found


def _traced(
    source: str, data_sets: list[digitizer.DataSet], hints: Hints, line_word: str
) -> list[Measurement]:
    return _each(
        source, data_sets, lambda each: curves_of(*digitizer.data_set_table(source, each, hints, line_word))
    )


def _tables(path: Path, tables: list[Table], hints: Hints) -> list[Measurement]:
    def read(table: Table) -> Sequence[Measurement]:
        if data_sets := digitizer.exported_data_sets(table, hints):
            return _traced(table.source, data_sets, hints, table.line_word)
        return _sheet_table(table) or curves_of(table, hints)

    return _each(str(path), tables, read)


def _sheet_table(table: Table) -> Sequence[Measurement]:
    return table_values(table) or thermal_networks(table)


def _each(
    source: str, parts: list[_Part], read: Callable[[_Part], Sequence[Measurement]]
) -> list[Measurement]:
    """The data of those sheets, records or data sets that have any, with a note on the others."""
    found: list[Measurement] = []
    skipped: list[NoCurves] = []
    for part in parts:
        try:
            found += read(part)
        except NoCurves as error:
            skipped.append(error)
    if not found:
        raise max(
            skipped, key=lambda error: len(str(error)), default=NoCurves(f"{source}: the file is empty")
        )
    return noted(found, [f"skipped {error}" for error in skipped])


def noted(found: list[Measurement], notes: list[str]) -> list[Measurement]:
    """Notes about a whole file or folder go with its first measurement."""
    return [replace(found[0], notes=(*notes, *found[0].notes)), *found[1:]]
