"""One load, driven from a small signal up to a given compression or input power."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fetsmith.analyses.loadpull.bench import Bench
from fetsmith.analyses.loadpull.drives import extended, filled, fine_step, first_drives, refined
from fetsmith.analyses.loadpull.figures import FIGURES, Figures, figures
from fetsmith.analyses.loadpull.harmonic_balance import simulate
from fetsmith.backends.numpy.reference import Array

_WIDEST_GAP = 1.0  # in dB: between the drives that a sweep's end is interpolated from
_SMALLEST_STEP = 0.06  # in dB: a step this small that fails is not tried again
_SMALL_SIGNAL = 0.3  # in dB: if the gain falls less between the first two drives, the first is a small signal
_SAGGING = 0.8  # dB of output for each dB of drive
_RUNS = 10
_UNSTABLE = "unstable: the input has a negative resistance"
FROM_50_OHMS = "An unstable input has no power gain, so gain and compression are taken from a 50 Ω source."
"""The note on a bench that `with_a_defined_gain` has changed."""
OSCILLATES = "the input has a negative resistance, so the amplifier could oscillate"


class Target(NamedTuple):
    """Where a sweep ends: when this figure first reaches this value."""

    figure: str  # "compression", "pin" or "pavs"
    value: float


class Hint(NamedTuple):
    """How many dB above `Bench.knee_drive` a sweep is expected to end."""

    likely: float
    most: float


@dataclass(frozen=True)
class PowerSweep:
    """A load in Ω, and the amplifier's figures there.

    The figures are `pavs`, `pin` and `pout` (available, delivered and output power, in dBm), `gain` and
    `compression` (dB), `pae` and `efficiency` (%), `ampm` (degrees), `idc` and `igc` (A), `rin` and `xin`
    (the input impedance, in Ω) and `tj` (K). Two tones add `im3_low` and `im3_high` (dBc) and `oip3` (dBm).

    Attributes:
        points: Each figure at every drive that converged, up to the first one past the end.
        end: Each figure at the end of the sweep, between its last two points. Empty if there is a fault.
        fault: Why the sweep did not reach its end, or "".
    """

    load: complex
    points: Mapping[str, Array]
    end: Mapping[str, float]
    fault: str = ""

    @property
    def ends_by_sagging(self) -> bool:
        """Whether the output still follows the drive at the end, so that the gain fell without saturation."""
        if not self.end:
            return False
        pout, gain = (self.points[name][-1] - self.points[name][-2] for name in ("pout", "gain"))
        return bool(pout > _SAGGING * (pout - gain) > 0)

    @property
    def is_stable(self) -> bool:
        """False if the input's resistance is negative at any drive. There is then no power gain."""
        return not np.isnan(self.points.get("pin", 0.0)).any()

    @property
    def has_failed(self) -> bool:
        """Whether it has a fault other than the lack of a power gain."""
        return self.fault not in ("", _UNSTABLE)


def power_sweep(
    bench: Bench, load: complex, target: Target, hint: Hint | None = None, lowest: Target | None = None
) -> PowerSweep:
    """Drive one load until it reaches `target`. A run that stops short is repeated with other drives.

    A `hint` only saves time. With `lowest`, the drives are close enough for `figures_at` from there on.
    """
    depth, step = target.value if target.figure == "compression" else 3.0, fine_step(bench)
    knee = bench.knee_drive(load)
    if hint is None and not bench.is_quick:
        hint = _pilot(bench, load, target)
    if hint is not None:
        drives = first_drives(bench, knee + hint.likely - depth - 2, knee + hint.most + 0.4)
    else:
        drives = first_drives(bench, knee - 2, knee + depth + 4)
    for run in range(_RUNS):
        points = _converged(bench, load, drives)
        solved, tried = len(points.get("pavs", ())), len(drives)
        first, last = _first_past(points, lowest or target), _first_past(points, target)
        if solved and not bench.transducer and np.isnan(points["pin"][: last and last + 1]).any():
            return PowerSweep(load, points, {}, _UNSTABLE)
        if first == 0 or not solved or (solved > 1 and points["compression"][1] > _SMALL_SIGNAL):
            drives = np.r_[drives[0] - 15, drives]
        elif first and last and np.diff(drives[first - 1 : last + 1]).max() > 1.001 * _WIDEST_GAP:
            drives = filled(drives, first - 1, last, _WIDEST_GAP)
        elif last is not None:
            points = {name: values[: last + 1] for name, values in points.items()}
            return PowerSweep(load, points, figures_at(points, target))
        elif solved == tried:
            linear = np.logical_and.accumulate(np.diff(points["pout"]) > _SAGGING * np.diff(drives)).sum()
            drives = extended(drives, int(linear) if bench.is_quick else 0, 4 + 2 * run, step)
        elif drives[solved] - drives[solved - 1] > _SMALLEST_STEP:
            drives = refined(drives, solved, depth + 3, step)
        else:
            break
    if solved == tried or last is not None:
        what, unit = FIGURES[target.figure]
        fault = f"its {what} did not reach {target.value:g} {unit}"
        return PowerSweep(load, points, {}, fault)
    reached = f"above {points['pavs'][-1]:.1f} dBm of available power" if solved else "at any drive"
    return PowerSweep(load, points, {}, f"did not converge {reached}")


def with_a_defined_gain(
    bench: Bench, load: complex, target: Target, lowest: Target | None = None
) -> tuple[Bench, PowerSweep]:
    """A sweep and its bench, which is changed to transducer gain if the input takes no power."""
    sweep = power_sweep(bench, load, target, lowest=lowest)
    if sweep.is_stable or bench.transducer or target.figure == "pin":
        return bench, sweep
    bench = replace(bench, transducer=True)
    return bench, power_sweep(bench, load, target, lowest=lowest)


def figures_at(points: Mapping[str, Array], target: Target) -> dict[str, float]:
    """Each figure where the sweep first reaches `target`, as it must, on a parabola through three points."""
    last = _first_past(points, target)
    assert last is not None
    near = slice(max(last - 2, 0), last + 1)
    drives = points["pavs"][near]
    between = np.linspace(points["pavs"][max(last - 1, 0)], points["pavs"][last], 101)
    # Each row turns the values at `drives` into the value at one drive in between.
    weights = np.vander(between - drives[-1], len(drives)) @ np.linalg.inv(np.vander(drives - drives[-1]))
    weight = weights[np.abs(weights @ points[target.figure][near] - target.value).argmin()]
    return {name: float(weight @ values[near]) for name, values in points.items()} | {
        target.figure: target.value
    }


def _pilot(bench: Bench, load: complex, target: Target) -> Hint | None:
    """From a sweep with few harmonics, which costs a small part of a wrong guess."""
    order = max([3 if bench.spacing else 5, *bench.load_harmonics, *bench.source_harmonics])
    if order >= bench.order:
        return None
    pilot = power_sweep(replace(bench, order=order, is_quick=True), load, target)
    if not pilot.end:
        return None
    offset = pilot.end["pavs"] - bench.knee_drive(load)
    return Hint(offset, offset + 0.7)


def _converged(bench: Bench, load: complex, drives: Array) -> Figures:
    """The figures up to the first drive that fails, or that gives more power than it was supplied."""
    spectra = simulate(bench, load, drives.tolist())
    if spectra is None:
        return {}
    points = figures(bench, spectra)
    sound = np.logical_and.accumulate(
        np.isfinite(points["pout"]) & (points["idc"] > 0) & (points["pae"] < 100)
    )
    return {name: values[sound] for name, values in points.items()}


def _first_past(points: Mapping[str, Array], target: Target) -> int | None:
    past = np.flatnonzero(points.get(target.figure, np.empty(0)) >= target.value)
    return int(past[0]) if len(past) else None
