"""Reading the files and folders that a command is given."""

import logging
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

from fetsmith.errors import FetsmithError
from fetsmith.files import as_path
from fetsmith.measurements.curves import curves_of
from fetsmith.measurements.data import Curves, Measurement, SParameters, TableValue
from fetsmith.measurements.energies import switching_energies
from fetsmith.measurements.formats.detection import NETWORK_SUFFIXES, TABLE_SUFFIXES, contents
from fetsmith.measurements.formats.table import NoCurves, NotForFitting, Table
from fetsmith.measurements.hints import Hints
from fetsmith.measurements.load_pull import MeasuredRow, load_pull_rows, saturated_rows
from fetsmith.measurements.table_values import table_values
from fetsmith.measurements.thermal import thermal_networks
from fetsmith.measurements.traced import data_sets, traced_curves
from fetsmith.measurements.two_ports import summarised, two_ports
from fetsmith.measurements.vocabulary import CURVES, ENERGIES, LOAD_PULL, TWO_PORTS, Vocabulary

SIZE_LIMIT = 50_000_000  # bytes a file

Paths: TypeAlias = str | PathLike[str] | Iterable[str | PathLike[str]]
_Result = TypeVar("_Result")
_OFTEN_NOT_DATA = (".txt", ".dat", ".plt", ".mdm", ".json", ".tar")
_log = logging.getLogger(__name__)


def read_data(
    paths: Paths,
    *,
    columns: Mapping[str, str] | None = None,
    width: float | None = None,
    fixed: Mapping[str, float | str] | None = None,
    roles: Any = None,
    parameters: Mapping[str, str] | None = None,
    only: type | None = None,
    failures: list[str] | None = None,
) -> list[Measurement]:
    """Whatever these files and folders hold: curves, S-parameters, and a data sheet's other figures.

    `columns` maps our names to headers or to places from 1, each with an optional `[unit]`. `width`, in m,
    scales units such as mA/mm. `fixed` gives conditions that files lack. Where none lacks one and their
    titles or names all agree, it overrules them, so pass all of a command's files at once. In both mappings
    a key `FILE:name` holds for that file alone, and overrules. With a model's `roles`, names follow its pins,
    as Vbe and Ic do. `parameters` has the unit of each of its parameters, which can then be conditions too.

    `only` is Curves or SParameters where files of the other kind will not do. Given `failures`, unreadable
    files are reported there, as long as another can be read.
    """
    curves, ports = (each.with_pins(roles) if roles else each for each in (CURVES, TWO_PORTS))
    units, sized_by = parameters or {}, roles.width if roles else "w"
    curves, ports = curves.with_parameters(units, sized_by), ports.with_parameters(units, sized_by)
    either = replace(curves, terms=(*curves.terms, *ENERGIES.terms))
    hints = replace(Hints.checked(either, columns, width, fixed), vocabulary=curves)
    listed = paths if isinstance(paths, Iterable) and not isinstance(paths, str) else [paths]
    if not (places := {place: _files(place) for place in map(as_path, listed)}):
        raise FetsmithError("no measurements were given")
    hints = hints.for_files([file for files in places.values() for file in files])
    for _ in range(2):  # the second time, with `fixed` overruling what all the files agree on
        errors = None if failures is None else list[str]()
        read = partial(_read_file, hints=hints, ports=ports, only=only)
        found = [each for place in places for each in _read_place(place, places[place], read, only, errors)]
        if not (hints := replace(hints, overruling=hints.disputed())).overruling:
            break
    if failures is not None:
        failures += errors or []
    if not found:
        raise FetsmithError("\n".join(errors or []))
    idle = [either.stated(*flag) for flag, obeyed in hints.obeyed.items() if not obeyed]
    warnings = [f"warning: {flag} from --at is used nowhere, as the data state otherwise" for flag in idle]
    return _noted(summarised(found), warnings)


def read_sparameters(path: Paths, failures: list[str] | None = None, **options: Any) -> list[SParameters]:
    """The two-ports of `read_data`."""
    return _only(read_data(path, only=SParameters, failures=failures, **options), SParameters)


def read_curves(path: Paths, **options: Any) -> list[Curves]:
    """The I-V and C-V data of `read_data`: one `Curves` for each sheet or instrument record."""
    return _only(read_data(path, only=Curves, **options), Curves)


def read_measurements(path: Paths, **options: Any) -> list[SParameters | Curves]:
    """The curves and the S-parameters of `read_data`."""
    return _only(read_data(path, **options), SParameters | Curves)


def read_load_pull(
    path: Path, width: float | None, columns: Any = None, compression: float | None = None
) -> tuple[list[MeasuredRow], list[str]]:
    """The rows of large-signal results in a file, and notes. `width`, in m, scales Ω·mm and pF/mm."""
    hints = Hints.checked(LOAD_PULL, columns, width, None).for_files([path]).for_file(path)
    held = _within_memory(path, lambda: contents(path, SIZE_LIMIT, LOAD_PULL, True))
    tables = [each for each in held if isinstance(each, Table)]
    listed = [x for table in tables for x in table_values(table, hints, 1) if isinstance(x, TableValue)]
    if rows := saturated_rows(listed, compression):
        return rows, [f"{path}: it states no load, so without --load that is midway between the two best"]
    rows = _within_memory(path, lambda: [x for t in tables for x in load_pull_rows(t, hints, compression)])
    if rows:
        return rows, [f"{table.source}: {note}" for table in tables for note in dict.fromkeys(table.notes)]
    raise FetsmithError(f"{path}: found no row of numbers under a header such as Pout, P3dB, Gain or PAE")


def _only(found: list[Measurement], kind: Any) -> list[Any]:
    if not (kept := [item for item in found if isinstance(item, kind)]):
        raise FetsmithError(f"{found[0].source}: holds a data sheet's figures, but no I-V or C-V curves")
    others = dict.fromkeys(item.source for item in found if not isinstance(item, kind))
    return _noted(kept, [f"not used: {'; '.join(others)}"] * bool(others))


def _noted(found: list[Any], notes: list[str]) -> list[Any]:
    """Notes about a whole file or folder go with its first measurement."""
    return [replace(first, notes=(*notes, *first.notes)) for first in found[:1]] + found[1:]


def _files(path: Path) -> list[Path]:
    """A file itself, or a folder's files without what file managers and Excel leave behind."""
    try:
        files = [p for p in path.iterdir() if not p.name.startswith((".", "~$"))] if path.is_dir() else [path]
    except OSError as error:
        raise FetsmithError(f"{path}: cannot be read: {error.strerror}") from None
    return sorted(files, key=lambda file: re.sub(r"\d+", lambda digits: digits[0].zfill(20), file.name))


def _read_place(
    place: Path, files: list[Path], read: Callable[[Path], Any], only: type | None, errors: list[str] | None
) -> list[Measurement]:
    suffixes = NETWORK_SUFFIXES * (only is not Curves) + TABLE_SUFFIXES * (only is not SParameters)
    found, skipped, failed = [], [], False
    for file in files:
        try:
            if file != place and file.suffix.lower() not in suffixes:
                raise NotForFitting
            found += _within_memory(file, partial(read, file))
            _log.info("read %s", file)
        except FetsmithError as error:
            harmless = NoCurves if file.suffix.lower() in _OFTEN_NOT_DATA else NotForFitting
            if file != place and isinstance(error, harmless):
                skipped.append(file.name)
            elif errors is None:
                raise
            else:
                errors.append(str(error))
                failed = True
    if not found and not failed:
        raise FetsmithError(f"{place}: holds no measurements in {' '.join(dict.fromkeys(suffixes))} files")
    more = f" and {len(skipped) - 8} more" * (len(skipped) > 8)
    return _noted(found, [f"not read from {place}: {', '.join(skipped[:8])}{more}"] * bool(skipped))


def _within_memory(path: Path, read: Callable[[], _Result]) -> _Result:
    with suppress(MemoryError):  # whose traceback must be gone, as it holds what was read
        return read()
    raise FetsmithError(f"{path}: too large for the memory that is free; keep fewer of its rows")


def _read_file(path: Path, hints: Hints, ports: Vocabulary, only: type | None) -> list[Measurement]:
    held: list[Any] = contents(path, SIZE_LIMIT, hints.vocabulary, curves_first=only is Curves)
    if all(isinstance(each, Table) for each in held):
        if only is SParameters:
            raise NotForFitting(f"{path}: holds no S-parameters in Touchstone, MDIF, CITIfile or MDM form")
        return _read_tables(str(path), held, hints.for_file(path))
    if only is Curves:
        raise NotForFitting(f"{path}: holds S-parameters, not I-V or C-V curves")
    return two_ports(path, held, replace(hints.for_file(path), vocabulary=ports))


def _read_tables(source: str, tables: list[Table], hints: Hints) -> list[Measurement]:
    """The data of those sheets, records or data sets that have any, with a note on the others."""
    found, skipped = list[Measurement](), list[FetsmithError]()
    for table in tables:
        try:
            found += _read_table(table, hints)
        except FetsmithError as error:
            if not (table.optional or isinstance(error, NoCurves)):
                raise
            skipped.append(error)
    if not found:
        raise max(skipped or [NoCurves(f"{source}: the file is empty")], key=lambda error: len(str(error)))
    return _noted(found, [f"{'warning: ' * (not isinstance(e, NoCurves))}skipped {e}" for e in skipped])


def _read_table(table: Table, hints: Hints) -> Sequence[Measurement]:
    if table.stored and hints.columns:
        table.notes.append("--column is not used, as the file names its own curves")
        hints = replace(hints, columns={})
    if energies := switching_energies(table, hints):
        return energies
    known = {name: text for name, text in hints.columns.items() if name.lstrip("-") in hints.vocabulary.units}
    hints = replace(hints, columns=known)
    if table.traced:
        return traced_curves(table, hints)
    given = {name: hints.fixed[name] for name in hints.vocabulary.parameters if name in hints.fixed}
    for known_share in (1, 0.5):
        for each in [*table.splits, table]:
            if values := table_values(each, hints, known_share) or thermal_networks(each):
                return [replace(value, parameters=given) for value in values]
    traced = data_sets(table, hints)
    return _read_tables(table.source, traced, hints) if traced else curves_of(table, hints)
