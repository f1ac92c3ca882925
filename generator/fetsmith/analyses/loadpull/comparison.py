"""A card's large-signal predictions beside the rows of a measured table."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fetsmith import batch
from fetsmith.analyses.loadpull.analysis import CHART_ORDER, orders, tuned_load
from fetsmith.analyses.loadpull.bench import Bench
from fetsmith.analyses.loadpull.chart import Progress
from fetsmith.analyses.loadpull.conditions import Impedance, checked_bench, within
from fetsmith.analyses.loadpull.impedances import from_parallel, from_reflection, parse_impedance
from fetsmith.analyses.loadpull.power_sweep import (
    FROM_50_OHMS,
    OSCILLATES,
    Target,
    figures_at,
    with_a_defined_gain,
)
from fetsmith.devices import Device, DeviceLike, as_device
from fetsmith.errors import FetsmithError
from fetsmith.files import as_path
from fetsmith.measurements import read_load_pull
from fetsmith.measurements.load_pull import TUNED, MeasuredRow
from fetsmith.measurements.vocabulary import RESULTS
from fetsmith.network import Z0
from fetsmith.notebook import shown_as

_FEW_LOADS = 24  # up to this many are each simulated with the higher order
_PLAIN = ("freq", "vds", "idq", "temp")
_CONDITIONS = (*_PLAIN, "vgs", "rs", "xs", "gamma2", "angle2", "gamma3", "angle3")


@dataclass(frozen=True)
class ComparedPoint:
    """One measured row. `predicted` has the figures of `PowerSweep`, or none if there is a `fault`."""

    place: str
    bench: Bench
    load: complex
    target: Target
    measured: Mapping[str, float]
    predicted: Mapping[str, float]
    fault: str = ""
    is_stable: bool = True
    _is_tuned: bool = False  # the row is a data sheet's, with no load

    @property
    def errors(self) -> dict[str, float]:
        """Predicted less measured, for each figure that was measured."""
        return {name: self.predicted[name] - value for name, value in self.measured.items() if self.predicted}


@dataclass(frozen=True)
class Comparison:
    """A device, and its prediction for each row of a table, in the table's order."""

    device: Device
    points: Sequence[ComparedPoint]
    notes: Sequence[str] = ()

    _repr_html_ = shown_as("loadpull:comparison_report")

    def errors(self, figure: str) -> np.ndarray:
        """Predicted less measured, for the rows that have both."""
        return np.array([point.errors[figure] for point in self.points if figure in point.errors])


class _Sweep(NamedTuple):
    """The rows that one power sweep serves."""

    bench: Bench
    load: complex
    rows: dict[int, tuple[MeasuredRow, Target]]


def compare_loadpull(
    device: DeviceLike,
    measured: str | Path,
    *,
    load: Impedance | Mapping[str, complex] | None = None,
    compression: float | None = None,
    columns: Mapping[str, str] | None = None,
    order: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    **conditions: Any,
) -> Comparison:
    """Simulate each row of a table of measured power sweeps or load-pull points.

    The table is text or a workbook, with the headers that the manual lists. `load`, `compression` and the
    `conditions` (freq, vds, vgs, idq, temp, source, harmonics, source_harmonics, other_harmonics, plane and
    pulse) are as in `loadpull`. They supply what a row does not state. `columns` is as in `fit`.
    """
    device = as_device(device)
    rows, notes = read_load_pull(
        as_path(measured), device.program.roles.total_width(device.values), columns, compression
    )
    sweeps = _sweeps(device, rows, load, compression, conditions)
    if overruled := _overruled(rows, {"load": load, "compression": compression, **conditions}):
        notes.append(f"{measured}: the table's own values hold, in place of --{', --'.join(overruled)}")
    chosen = max(orders(each.bench, order)[len(sweeps) <= _FEW_LOADS] for each in sweeps)
    sweeps = [
        each._replace(bench=replace(each.bench, order=chosen, is_quick=chosen <= CHART_ORDER))
        for each in sweeps
    ]
    points: dict[int, ComparedPoint] = {}
    for _, outcome in batch.each(_compared, sweeps, executor):
        if isinstance(outcome, FetsmithError):
            raise outcome
        points |= outcome
        if progress:
            progress(len(points), len(rows))
    asked = {i: each.bench.transducer for each in sweeps for i in each.rows}
    ordered = [points[i] for i in range(len(rows))]
    if unstable := [point for point in ordered if not point.is_stable]:
        notes.append(f"warning: at {_places(unstable)} {OSCILLATES}.")
    if changed := [point for i, point in enumerate(ordered) if point.bench.transducer != asked[i]]:
        notes.append(f"{_places(changed)}: {FROM_50_OHMS}")
    return Comparison(device, ordered, notes)


def _places(points: Sequence[ComparedPoint]) -> str:
    return points[0].place + f" and {len(points) - 1} more" * (len(points) > 1)


def _overruled(rows: Sequence[MeasuredRow], options: Mapping[str, Any]) -> list[str]:
    """The options for which a row has another value, or a column of its own."""
    given = {name: value for name, value in options.items() if value is not None}
    columns = {"load": {"r", "gamma", "rp"}, "source": {"rs"}, "vgs": {"idq"}, "idq": {"vgs"}}
    columns["harmonics"] = {f"gamma{n}" for n in given.get("harmonics", ())}
    return [
        name.replace("harmonics", "harmonic")
        for name, value in given.items()
        if any(
            row.values.get(name, value) != value or row.values.keys() & columns.get(name, ()) for row in rows
        )
    ]


def _sweeps(
    device: Device,
    rows: Sequence[MeasuredRow],
    load: Impedance | Mapping[str, complex] | None,
    compression: float | None,
    conditions: Mapping[str, Any],
) -> list[_Sweep]:
    benches: dict[tuple, Bench] = {}
    sweeps: dict[tuple, _Sweep] = {}
    for i, row in enumerate(rows):
        try:
            stated = {name: row.values[name] for name in _CONDITIONS if name in row.values}
            key, target = tuple(stated.items()), _target(row.values, compression)
            if key not in benches:
                benches[key] = _bench(device, conditions, stated)
            own = load.get(row.place) if isinstance(load, Mapping) else load
            if own is None and TUNED in row.values:
                own = tuned_load(benches[key], target)
            impedance = _load(row.values, own, benches[key].frequency)
        except FetsmithError as error:
            raise FetsmithError(f"{row.place}: {error}") from None
        transducer = {"pavs": True, "pin": False}.get(target.figure, benches[key].transducer)
        sweep = _Sweep(replace(benches[key], transducer=transducer), impedance, {})
        sweeps.setdefault((key, impedance, target.figure), sweep).rows[i] = row, target
    return list(sweeps.values())


def _bench(device: Device, options: Mapping[str, Any], stated: Mapping[str, float]) -> Bench:
    conditions = {name: value for name, value in options.items() if value is not None}
    if stated.keys() & {"vgs", "idq"}:
        # Where a row has both, Idq sets the class of operation whatever the card's threshold.
        conditions |= {"vgs": None if "idq" in stated else stated["vgs"], "idq": stated.get("idq")}
    conditions |= {name: value for name, value in stated.items() if name in _PLAIN}
    for n in (n for n in (2, 3) if stated.keys() & {f"gamma{n}", f"angle{n}"}):
        if not stated.keys() >= {f"gamma{n}", f"angle{n}"}:
            raise FetsmithError(f"its harmonic needs both gamma{n} and angle{n}")
        load = from_reflection(stated[f"gamma{n}"], stated[f"angle{n}"], Z0)
        conditions["harmonics"] = {**conditions.get("harmonics", {}), n: load}
    if stated.keys() & {"rs", "xs"}:
        if not stated.keys() >= {"rs", "xs"}:
            raise FetsmithError("its source needs both rs and xs")
        conditions["source"] = complex(stated["rs"], stated["xs"])
    for name in ("freq", "vds"):
        if name not in conditions:
            raise FetsmithError(f"has no {name}; add that column, or give --{name}")
    return checked_bench(device, **conditions)


def _load(values: Mapping[str, float], otherwise: Impedance | None, frequency: float) -> complex:
    for first, second in (("r", "x"), ("gamma", "angle"), ("rp", "cp")):
        if (first in values) != (second in values):
            raise FetsmithError(f"its load needs both {first} and {second}")
    if "r" in values:
        otherwise = complex(values["r"], values["x"])
    elif "gamma" in values:
        otherwise = from_reflection(
            values["gamma"], values["angle"], within("z0", values.get("z0", Z0), 0.01, 1e4, "Ω")
        )
    elif "rp" in values:
        otherwise = from_parallel(values["rp"], within("cp", values["cp"], -1e-6, 1e-6, "F"), frequency)
    elif otherwise is None:
        raise FetsmithError(
            "has no load; add the columns R and X, Gamma and Angle, or Rp and Cp, or give --load"
        )
    return parse_impedance(otherwise, frequency, "load")


def _target(values: Mapping[str, float], compression: float | None) -> Target:
    for name in ("pin", "pavs"):
        if name in values:
            return Target(name, within(name, values[name], -100, 80, "dBm"))
    if (depth := values.get("compression", compression)) is not None:
        return Target("compression", within("compression", depth, 0.1, 20, "dB"))
    raise FetsmithError("has no drive; add a column Pin or Pavs, call the power P3dB, or give --compression")


def _compared(sweep: _Sweep) -> dict[int, ComparedPoint]:
    bench, load, rows = sweep
    targets = [target for _, target in rows.values()]
    bench, found = with_a_defined_gain(bench, load, max(targets), min(targets))
    points = {}
    for i, (row, target) in rows.items():
        reached = np.any(found.points.get(target.figure, np.empty(0)) >= target.value)
        predicted = (
            figures_at(found.points, target) if reached and (found.is_stable or bench.transducer) else {}
        )
        measured = {name: row.values[name] for name in RESULTS if name in row.values}
        fault = "" if predicted else found.fault
        if not (predicted or found.is_stable) and target.figure == "pin":
            fault += "; it takes no Pin, so state the drive as Pavs"
        points[i] = ComparedPoint(
            row.place, bench, load, target, measured, predicted, fault, found.is_stable, TUNED in row.values
        )
    return points
