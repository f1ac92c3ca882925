"""Reading the files and folders that a command is given."""

import logging
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TypeAlias, TypeVar

from fetsmith.errors import FetsmithError
from fetsmith.files import as_path
from fetsmith.measurements.biases import summarised
from fetsmith.measurements.candidates import capacitances_by_file
from fetsmith.measurements.curves import NoCurves, NotForFitting
from fetsmith.measurements.data import Curves, Measurement, SParameters
from fetsmith.measurements.formats import NETWORK_SUFFIXES, TABLE_SUFFIXES, OtherKind, noted, read_file
from fetsmith.measurements.hints import Hints
from fetsmith.measurements.pins import PinRoles

SIZE_LIMIT = 50_000_000  # bytes a file

Paths: TypeAlias = str | PathLike[str] | Iterable[str | PathLike[str]]
_Wanted = TypeVar("_Wanted", bound=Measurement)
_OFTEN_NOT_DATA = (".txt", ".dat", ".mdm", ".json", ".tar")
_log = logging.getLogger(__name__)


def read_data(
    paths: Paths,
    *,
    columns: Mapping[str, str] | None = None,
    width: float | None = None,
    fixed: Mapping[str, float | str] | None = None,
    roles: PinRoles | None = None,
) -> list[Measurement]:
    """Whatever these files and folders hold: curves, S-parameters, and a data sheet's other figures.

    `columns` maps our names to headers or to places from 1, each with an optional `[unit]`. `width`, in m,
    scales units such as mA/mm. `fixed` gives a `vgs`, `vds`, `vdd`, `id`, `temp` (°C) or `pulsed` that files
    lack. Where none lacks it and their titles or names all agree, it overrules them, so pass all of a
    command's files at once. In both mappings a key `FILE:name` holds for that file alone, and overrules.
    With a model's `roles`, names follow its pins, as Vbe and Ic do.
    """
    return _read(paths, Hints.checked(columns, width, fixed, roles), None)


def read_sparameters(
    path: Paths, failures: list[str] | None = None, *, fixed: Mapping[str, float | str] | None = None
) -> list[SParameters]:
    """Every two-port in files or folders. `fixed` is as in `read_data`.

    Given `failures`, unreadable files are reported there, as long as another can be read.
    """
    found = _read(path, Hints.checked(None, None, fixed), SParameters, failures)
    return [item for item in found if isinstance(item, SParameters)]


def read_curves(
    path: Paths,
    *,
    columns: Mapping[str, str] | None = None,
    width: float | None = None,
    fixed: Mapping[str, float | str] | None = None,
) -> list[Curves]:
    """The I-V and C-V data: one `Curves` for each sheet or instrument record. Options as in `read_data`."""
    return _only(_read(path, Hints.checked(columns, width, fixed), Curves), (Curves,))


def read_measurements(
    path: Paths,
    *,
    columns: Mapping[str, str] | None = None,
    width: float | None = None,
    fixed: Mapping[str, float | str] | None = None,
) -> list[SParameters | Curves]:
    """The curves and the S-parameters of `read_data`."""
    return _only(read_data(path, columns=columns, width=width, fixed=fixed), (SParameters, Curves))


def _only(found: list[Measurement], kinds: tuple[type[_Wanted], ...]) -> list[_Wanted]:
    kept: list[Measurement] = [item for item in found if isinstance(item, kinds)]
    if not kept:
        raise FetsmithError(f"{found[0].source}: holds a data sheet's figures, but no I-V or C-V curves")
    others = dict.fromkeys(item.source for item in found if not isinstance(item, kinds))
    kept = noted(kept, [f"not used: {'; '.join(others)}"] * bool(others))
    return [item for item in kept if isinstance(item, kinds)]


def _read(
    paths: Paths, hints: Hints, kind: type | None, failures: list[str] | None = None
) -> list[Measurement]:
    listed = paths if isinstance(paths, Iterable) and not isinstance(paths, str) else [paths]
    places = {place: _entries(place) for place in map(as_path, listed)}
    if not places:
        raise FetsmithError("no measurements were given")
    files = [file for place, entries in places.items() for file in entries or [place]]
    hints.check_files(files)
    hints = capacitances_by_file(hints, files)
    found, errors = _read_places(places, hints, kind, tolerant=failures is not None)
    if disputed := hints.disputed():
        found, errors = _read_places(places, replace(hints, overruling=disputed), kind, failures is not None)
    if failures is not None:
        failures += errors
    if not found:
        raise FetsmithError("\n".join(errors))
    return summarised(found)


def _entries(path: Path) -> list[Path] | None:
    """A folder's files, without what file managers and Excel leave behind."""
    try:
        if not path.is_dir():
            return None
        return sorted((p for p in path.iterdir() if not p.name.startswith((".", "~$"))), key=_natural_order)
    except OSError as error:
        raise FetsmithError(f"{path}: cannot be read: {error.strerror}") from None


def _natural_order(path: Path) -> list[str]:
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", path.name)]


def _read_places(
    places: Mapping[Path, list[Path] | None], hints: Hints, kind: type | None, tolerant: bool
) -> tuple[list[Measurement], list[str]]:
    """The measurements, and if `tolerant` the errors of the files that cannot be read."""
    suffixes = NETWORK_SUFFIXES * (kind is not Curves) + TABLE_SUFFIXES * (kind is not SParameters)
    found: list[Measurement] = []
    errors: list[str] = []
    for place, entries in places.items():
        here: list[Measurement] = []
        skipped, failed_before = [], len(errors)
        for file in [place] if entries is None else entries:
            if entries and file.suffix.lower() not in suffixes:
                skipped.append(file.name)
                continue
            try:
                here += read_file(file, hints.for_file(file), kind, SIZE_LIMIT)
                _log.info("read %s", file)
            except FetsmithError as error:
                not_data = isinstance(error, NoCurves) and file.suffix.lower() in _OFTEN_NOT_DATA
                if entries and (not_data or isinstance(error, OtherKind | NotForFitting)):
                    skipped.append(file.name)
                elif tolerant:
                    errors.append(str(error))
                else:
                    raise
        if here:
            more = f" and {len(skipped) - 8} more" * (len(skipped) > 8)
            found += noted(here, [f"not read from {place}: {', '.join(skipped[:8])}{more}"] * bool(skipped))
        elif len(errors) == failed_before:
            raise FetsmithError(
                f"{place}: holds no measurements in files ending {' '.join(dict.fromkeys(suffixes))}"
            )
    return found, errors
