"""How far a prediction may be off, as the card assumes values that its data could not show."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from fetsmith.analyses.loadpull.bench import Bench
from fetsmith.analyses.loadpull.power_sweep import Hint, PowerSweep, Target, power_sweep
from fetsmith.devices import Device
from fetsmith.symbolic.technology import Assumption

EQUATIONS = {"pout": 0.5, "pae": 4.0, "efficiency": 4.0}
"""In dB and points: what a card misses even when its curves are measured."""


@dataclass(frozen=True)
class Ranges:
    """The plausible results at one load.

    Attributes:
        bounds: The lowest and the highest `pout`, `pae` and `efficiency`.
        shifts: For each measurement that the card lacks, how far down and up it could move those figures.
            The one that would narrow the ranges most comes first.
        unsolved: Those of them for which a sweep failed, so that the ranges may be too narrow.
    """

    bounds: Mapping[str, tuple[float, float]]
    shifts: Mapping[str, Mapping[str, tuple[float, float]]]
    unsolved: tuple[str, ...]


def open_assumptions(device: Device) -> list[Assumption]:
    """Those of its technology that this card's fit had to make."""
    record, technology = device.record, device.model.technology
    if not (record and technology):
        return []
    return [
        each
        for each in technology.assumptions
        if {*each.markers} & {*record.assumed} and each.settled_by not in record.quantities
    ]


def ranges_at(bench: Bench, sweep: PowerSweep, target: Target, order: int) -> Ranges:
    """Each assumption is taken to both of its ends. They are independent, so they add as squares."""
    quick, device = replace(bench, order=order, is_quick=True), bench.device
    offset = sweep.end["pavs"] - bench.knee_drive(sweep.load)

    def figures(values: Mapping[str, float]) -> np.ndarray:
        varied = replace(quick, device=device.with_values(values))
        end = power_sweep(varied, sweep.load, target, Hint(offset, offset + 1)).end
        return np.array([end.get(name, np.nan) for name in EQUATIONS])

    middle, shifts, unsolved = figures({}), {}, []
    for each in open_assumptions(device):
        ends = np.array([figures({n: f * device.values[n] for n in each.parameters}) for f in each.factors])
        moves = np.vstack([ends - middle, np.zeros(len(middle))])
        shifts[each.measurement] = np.array([np.nanmin(moves, axis=0), np.nanmax(moves, axis=0)])
        unsolved += [each.measurement] * bool(np.isnan(moves).any())
    floor = np.array([*EQUATIONS.values()])
    down, up = np.sqrt(floor**2 + sum(shift**2 for shift in shifts.values()))
    here = np.array([sweep.end[name] for name in EQUATIONS])
    ranked = sorted(shifts, key=lambda name: -np.linalg.norm(shifts[name] / floor))
    return Ranges(
        _by_figure(np.array([here - down, here + up])),
        {name: _by_figure(shifts[name]) for name in ranked},
        tuple(unsolved),
    )


def _by_figure(ends: np.ndarray) -> dict[str, tuple[float, float]]:
    return {name: (low, high) for name, (low, high) in zip(EQUATIONS, ends.T.tolist(), strict=True)}
