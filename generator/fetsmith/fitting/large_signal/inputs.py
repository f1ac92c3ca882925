"""The user's files as one table of data."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np

from fetsmith.devices.device import Device, check_temperature
from fetsmith.errors import FetsmithError
from fetsmith.fitting.large_signal.data import ROOM, Data, largest
from fetsmith.fitting.large_signal.evidence import coverage
from fetsmith.fitting.large_signal.instrument import screen
from fetsmith.measurements import Curves, SParameters, read_data
from fetsmith.measurements.data import Measurement

Source = str | PathLike[str] | Measurement

MOST_POINTS, MOST_SWEEPS, MOST_FREQUENCIES = 20_000, 150, 100  # these bound the time and the memory
FEWEST_NUMBERS = 3


@dataclass(frozen=True)
class Inputs:
    """The table to fit, what it can show, and what was assumed or left out on the way to it."""

    data: Data
    evidence: frozenset[str]
    notes: tuple[str, ...]


def width_of(device: Device) -> float | None:
    """The device's gate width, if its model has one."""
    return device.values.get(device.model.roles.width)


def read(
    device: Device,
    sources: Source | Iterable[Source],
    columns: Mapping[str, str] | None,
    at: Mapping[str, float | str] | None,
) -> tuple[list[Measurement], list[Path]]:
    """The measurements, and the files that they came from."""
    given = (
        [sources] if isinstance(sources, str | PathLike) or not isinstance(sources, Iterable) else [*sources]
    )
    named = [Path(source) for source in given if isinstance(source, str | PathLike)]
    found = [source for source in given if not isinstance(source, str | PathLike)]
    if strangers := [source for source in found if not isinstance(source, Measurement)]:
        raise FetsmithError(f"the data must be files or measurements, not {type(strangers[0]).__name__}")
    if named:
        found += read_data(named, columns=columns, width=width_of(device), fixed=at, roles=device.model.roles)
    paths = [file for path in named for file in (sorted(path.iterdir()) if path.is_dir() else [path])]
    if not found:
        raise FetsmithError("no measurements were given")
    return found, paths


def prepare(device: Device, measurements: Sequence[Measurement]) -> Inputs:
    """Check the measurements, thin them if they are very many, and set the instrument's part aside."""
    found = [m for m in measurements if isinstance(m, Curves | SParameters)]
    if not found:
        raise FetsmithError(f"{measurements[0].source}: no currents, capacitances or S-parameters to fit")
    for measurement in found:
        _check(measurement)
    whole, gated = Data.of(found), bool(device.model.roles.gate)
    thin = whole.thinned(MOST_POINTS, MOST_SWEEPS, MOST_FREQUENCIES)
    screened = screen(thin, gated, width_of(device))
    data = screened.data
    readings = {
        name: len(data.having(name)) for name in data.values if np.nan_to_num(data.values[name]).any()
    }
    if sum(readings.values()) + np.isfinite(data.s).sum() < FEWEST_NUMBERS:
        counts = ", ".join(f"{count} of {name}" for name, count in readings.items())
        raise FetsmithError(
            f"{found[0].source}: too few readings to fit ({counts or 'none but zeros'}); "
            f"it takes {FEWEST_NUMBERS}"
        )
    notes = [*readers_notes(found), *screened.notes]
    unused = dict.fromkeys(m.source for m in measurements if not isinstance(m, Curves | SParameters))
    notes += [f"{source}: not used, as only the fit of a data sheet takes it" for source in unused]
    if unknown := [m.source for m in found if m.temp is None or np.isnan(m.temp).any()]:
        more = f" and {len(unknown) - 1} more" * (len(unknown) > 1)
        notes.append(
            f"{unknown[0]}{more}: no temperature is stated, so {ROOM:g} °C is used; --at temp=25 gives one"
        )
    if len(thin) < len(whole):
        notes.append(f"the data were thinned to {len(thin)} of their {len(whole)} biases")
    if thin.s.size < whole.s.size:
        notes.append(
            f"the S-parameters were thinned to {len(thin.s)} biases of {thin.s.shape[1]} frequencies"
        )
    return Inputs(data, coverage(data) | screened.evidence, tuple(notes))


def _check(measurement: Curves | SParameters) -> None:
    try:
        by_current = isinstance(measurement, SParameters) and measurement.id is not None
        if measurement.vds is None or (measurement.vgs is None and not by_current):
            raise FetsmithError(
                "the bias is unknown; state it in the file or its name, or give --at vds=10 with "
                "--at vgs=-2 or --at id=50mA"
            )
        if measurement.vgs is None and not getattr(measurement, "id", 0.0) * measurement.vds > 0:
            raise FetsmithError("Vgs is unknown, and a drain current of zero cannot give it; state Vgs")
        for temp in np.unique(
            np.nan_to_num(ROOM if measurement.temp is None else measurement.temp, nan=ROOM)
        ):
            check_temperature(temp)
        if isinstance(measurement, Curves):
            _check_signs(measurement)
    except FetsmithError as error:
        raise FetsmithError(f"{measurement.source}: {error}") from None


def _check_signs(curves: Curves) -> None:
    current = np.nan_to_num(curves.values.get("id", np.zeros(len(curves.vds))))
    large = (np.abs(current) > max(largest(current) / 10, 1e-6)) & (np.abs(curves.vds) > 0.01)
    if large.any() and np.mean(current[large] * curves.vds[large] < 0) > 0.9:
        raise FetsmithError("id flows against Vds; it must be the current into the drain, so change its sign")


def readers_notes(found: Iterable[Measurement]) -> list[str]:
    """Each once, however many biases it came with."""
    first, counts = dict[str, str](), Counter[str]()
    for measurement in found:
        counts.update(measurement.notes)
        first = dict.fromkeys(measurement.notes, measurement.source) | first
    return [f"{first[note]}{f' and {n - 1} more' * (n > 1)}: {note}" for note, n in counts.items()]
