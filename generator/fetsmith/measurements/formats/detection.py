"""Telling a file's format by its content."""

import json
import re
from pathlib import Path
from typing import Any

from fetsmith.errors import FetsmithError
from fetsmith.files import read_bytes, read_text
from fetsmith.measurements.cells import plain
from fetsmith.measurements.formats import citi, digitizer, easyexpert, focus, ivcad, ltspice, maury, mdif, mdm
from fetsmith.measurements.formats.network import Network
from fetsmith.measurements.formats.sentaurus import sentaurus_tables
from fetsmith.measurements.formats.table import NoCurves, Table
from fetsmith.measurements.formats.text import text_table
from fetsmith.measurements.formats.touchstone import read_touchstone
from fetsmith.measurements.formats.transistordatabase import transistor_tables
from fetsmith.measurements.formats.workbook import SIGNATURES, workbook_tables
from fetsmith.measurements.vocabulary import Vocabulary

NETWORK_SUFFIXES = (".s2p", ".y2p", ".z2p", ".ts", ".mdf", ".mdif", ".s2d", ".cti", ".citi", ".mdm")
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".plt", ".xls", ".xlsx", ".ods", ".mdm", ".json", ".tar")
# Each format's reader, the suffixes that settle it, and the start of a line that does.
_FORMATS: list[tuple[Any, str, str]] = [
    (citi.read_citi, "cti|citi", r"citifile\b"),
    (mdif.read_mdif, "mdf|mdif|s2d", r"begin\b.*\n(.*\n){0,20}?[ \t]*%"),
    (read_touchstone, r"[syzhg]\d+p|ts", r"\[version\]|#\s*([kmg]?hz\s+[syzhg]|[syz]\s+(ri|ma|db))\b"),
    (sentaurus_tables, "", "DF-ISE"),
    (ltspice.ltspice_tables, "", ltspice.STEP),
    (ivcad.ivcad_tables, "", ivcad.HEADER),
    (maury.maury_tables, "", maury.HEADER),
    (focus.focus_tables, "", focus.HEADER),
    (easyexpert.easyexpert_tables, "", r"\"?(dataname|setuptitle)\b"),
]
_SILVACO = re.compile(r"(?ims)\A\s*v[ \t]+(atlas|victory)|^p \d+( \d+)+\s*$.*^d +[-+.\d]")
_LONGEST_SHEET_TABLE = 20_000  # characters


def contents(
    path: Path, limit: int, vocabulary: Vocabulary, curves_first: bool
) -> list[Table] | list[Network]:
    """What a file of up to `limit` bytes holds. An MDM file gives its networks, unless `curves_first`."""
    data, suffix = read_bytes(path, limit), path.suffix.lower()[1:] or "none"
    if re.match(rb"\x80[\x02-\x05]|c(copy_reg|skrf)", data):
        raise FetsmithError(f"{path}: a Python pickle, which can run code, is never loaded; save it as text")
    if data.startswith(SIGNATURES):
        return workbook_tables(path, data)
    if data[257:262] == b"ustar":
        return _json(path, digitizer.project_in_archive(path, data))
    text = read_text(path, limit).removesuffix("\x1a")  # DOS's end of file
    if suffix == "json" or re.match(r'\s*\{\s*"', text):
        return _json(path, text)
    if not (text := plain(text)).strip():
        raise FetsmithError(f"{path}: the file is empty")
    if re.search(r"[\x01-\x08\x0e-\x1f]", text[:4096]):
        raise FetsmithError(f"{path}: not a text file or a spreadsheet")
    if _SILVACO.search(text[:20_000]):
        raise FetsmithError(f"{path}: a Silvaco log, whose format is proprietary; export it as CSV")
    if re.search(r"(?im)^[ \t]*begin_(header|db)\b", text):
        return mdm.read_mdm(path, text, vocabulary, curves_first)
    for read, suffixes, mark in _FORMATS:
        if re.fullmatch(suffixes, suffix) or re.search(rf"(?im)^[ \t]*(?:{mark})", text):
            if not (found := read(path, text)):
                raise FetsmithError(f"{path}: nothing in it names S-, Y- or Z-parameters")
            return found
    table = text_table(path, text)
    if len(text) < _LONGEST_SHEET_TABLE:  # single values are too few numbers to show their separator
        table.splits = [text_table(path, text, mark) for mark in "\t;,"]
    return [table]


def _json(path: Path, text: str | bytes) -> list[Table]:
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise FetsmithError(f"{path}: not valid JSON: {error}") from None
    is_transistor = isinstance(content, dict) and isinstance(content.get("switch"), dict)
    if not (found := (transistor_tables if is_transistor else digitizer.project_tables)(path, content)):
        raise NoCurves(f"{path}: holds no curves from transistordatabase or WebPlotDigitizer")
    return found
