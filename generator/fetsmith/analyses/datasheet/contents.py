"""A data sheet's contents by kind, and the figures that can be read off them without a model."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np

from fetsmith.errors import FetsmithError
from fetsmith.measurements import (
    Curves,
    GateCharge,
    OnResistance,
    OutputCharge,
    SwitchingEnergy,
    TableValue,
    ThermalNetwork,
)
from fetsmith.measurements.data import Measurement
from fetsmith.network import Array

ROOM = 25.0  # °C: a data sheet's temperature, where it states no other
CAPACITANCES = ("ciss", "coss", "crss")
USUAL_RATING = 100.0  # V, where nothing shows it
SAME_VOLTAGE = 2e-3  # V
FLAT = 0.3  # of the first rise's slope
CLIMB = 0.7  # V, along a plateau


@dataclass(frozen=True, eq=False)
class Trace:
    """One quantity along one line of a plot: at one temperature, and with Vgs or Vds held."""

    source: str
    vgs: Array
    vds: Array
    temp: float
    values: Array
    held_ig: float | None = None  # where the gate's current was held, and `vgs` is only an estimate

    @property
    def is_transfer(self) -> bool:
        return bool(np.ptp(self.vgs) > np.ptp(self.vds))

    @property
    def swept(self) -> Array:
        return self.vgs if self.is_transfer else self.vds

    def at(self, vgs: float, vds: float) -> float | None:
        """The value at a bias that the line passes through."""
        along, across, held = (vgs, vds, self.vds) if self.is_transfer else (vds, vgs, self.vgs)
        if abs(across - held[0]) > 0.02 or not self.swept[0] - 0.02 <= along <= self.swept[-1] + 0.02:
            return None
        return float(np.interp(along, self.swept, self.values))


@dataclass(frozen=True)
class Plateau:
    """A gate-charge curve as three straight lines. Charges are in C, from the curve's start at `vgs`."""

    vgs: float
    start: float
    end: float
    level: float  # V, where about half of Vds is left
    first_capacitance: float | None  # F, over the first half of the rise, if that has two points
    tilt: float  # its slope, over that of the first rise
    climbs: bool  # as a SiC MOSFET's does, most of whose charge goes in at the last few volts of Vds

    @property
    def is_flat(self) -> bool:
        return self.tilt < FLAT


class Sheet:
    """All that was read. Curves with no temperature are at 25 °C."""

    def __init__(self, found: Iterable[Measurement]) -> None:
        self.all = list(found)
        self.curves = [_at_room(m) for m in self.all if isinstance(m, Curves)]
        self.gate_charges = [m for m in self.all if isinstance(m, GateCharge)]
        self.output_charges = [m for m in self.all if isinstance(m, OutputCharge)]
        self.resistances = [m for m in self.all if isinstance(m, OnResistance) and m.blocked is None]
        self.dynamic_resistances = [
            m for m in self.all if isinstance(m, OnResistance) and m.blocked is not None
        ]
        self.energies = [m for m in self.all if isinstance(m, SwitchingEnergy)]
        self.networks = [m for m in self.all if isinstance(m, ThermalNetwork)]
        self._traces: dict[str, list[Trace]] = {}
        self.plateaus = [plateau(curve) for curve in self.gate_charges]

    def table(self, *names: str) -> list[TableValue]:
        return [m for m in self.all if isinstance(m, TableValue) and m.name in names]

    def traces(self, quantity: str) -> list[Trace]:
        """The lines of one quantity, each in order of its swept voltage."""
        if quantity not in self._traces:
            self._traces[quantity] = [line for curves in self.curves for line in _split(curves, quantity)]
        return self._traces[quantity]

    @cached_property
    def most_current(self) -> float:
        return max((float(np.abs(trace.values).max()) for trace in self.traces("id")), default=0.0)

    @cached_property
    def drive(self) -> float:
        """The gate voltage that turns the device fully on."""
        tops = [trace.vgs.max() for trace in self.traces("id")]
        return float(max(tops + [curve.vgs.max() for curve in self.gate_charges], default=np.nan))

    @cached_property
    def onset(self) -> float:
        """The lowest drive at which a curve clearly conducts.

        In reverse the drain acts as the source. With the gate below 0 V, a diode may conduct instead.
        """
        points = [(m.vgs, m.vds, m.values["id"]) for m in self.curves if "id" in m.values]
        vgs, vds, current = np.concatenate([np.zeros((3, 0)), *points], axis=1)
        size = np.nan_to_num(np.abs(current))
        conducts = size > size.max(initial=0.0) / 20
        if (surely := conducts & ((vds > 0) | (vgs >= 0))).any():
            conducts = surely
        return float((vgs - np.minimum(vds, 0))[conducts].min(initial=np.inf))

    @cached_property
    def rating(self) -> float | None:
        """The stated voltage rating, or else the highest voltage at which the device is shown off."""
        if stated := self.table("vmax"):
            return stated[0].value
        shown = [trace.vds.max() for name in CAPACITANCES for trace in self.traces(name)]
        shown += [curve.vds.max() for curve in self.output_charges]
        shown += [curve.vdd for curve in self.gate_charges]
        shown += [row.conditions.get("vds", 0.0) for row in self.table(*CAPACITANCES, "qoss", "eoss", "qg")]
        return float(max(shown, default=0.0)) or None


def plateau(curve: GateCharge) -> Plateau:
    """By trying every pair of corners."""
    if len(np.unique(curve.qg)) < 3 or not curve.vgs[-1] > curve.vgs[0]:
        raise FetsmithError(
            f"{curve.source}: a gate-charge curve needs three points or more, with Vgs rising"
        )
    share = np.linspace(0, 1, 41)
    charge = curve.qg[0] + share * np.ptp(curve.qg)
    vgs = np.interp(charge, curve.qg, curve.vgs)
    corners = np.array(list(combinations(share[2:-2], 2)))
    knots = np.c_[-np.ones(len(corners)), np.zeros(len(corners)), corners]
    lines = np.maximum(share[:, None] - knots[:, None, :], 0)
    weights = np.linalg.solve(lines.mT @ lines, lines.mT @ vgs[:, None])
    best = int(np.argmin((((lines @ weights)[..., 0] - vgs) ** 2).sum(axis=1)))
    rise, flat, _ = np.cumsum(weights[best, :, 0])[1:]
    start, end = curve.qg[0] + corners[best] * np.ptp(curve.qg)
    climbs = bool(flat < FLAT * rise and flat * np.ptp(corners[best]) > CLIMB)
    along = np.linspace(0.05, 0.15, 5) if climbs else np.linspace(0.25, 0.45, 5)
    level = float(np.interp(start + along * (end - start), charge, vgs).mean())
    # The points themselves, as a line between two of them may cut the corner.
    early = curve.vgs <= (min(curve.vgs[0], 0) + level) / 2
    first, capacitance = min(curve.vgs[0], 0), None
    if len(np.unique(curve.qg[early])) > 1:
        slope, first = np.polyfit(curve.qg[early] / charge[-1], curve.vgs[early], 1)
        capacitance = float(charge[-1] / slope) if slope > 0 else None
    return Plateau(
        vgs=0.0 if abs(first) < 0.05 * np.ptp(vgs) else float(first),
        start=float(start),
        end=float(end),
        level=level,
        first_capacitance=capacitance,
        tilt=float(flat / rise) if rise > 0 else np.inf,
        climbs=climbs,
    )


def thinned(count: int, most: int) -> Array:
    """Evenly spaced places among `count`, with the first and the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def _at_room(curves: Curves) -> Curves:
    temp = np.full(len(curves.vgs), ROOM) if curves.temp is None else np.nan_to_num(curves.temp, nan=ROOM)
    return replace(curves, temp=temp)


def _split(curves: Curves, quantity: str) -> Iterator[Trace]:
    """The longest line is taken first, so that a table of output curves is not read as transfer curves."""
    if quantity not in curves.values or curves.temp is None:
        return
    present = np.isfinite(curves.values[quantity])
    for temp in np.unique(curves.temp[present].round()):
        rows = np.flatnonzero(present & (curves.temp.round() == temp))
        while len(rows):
            settings = [_settings(voltage[rows]) for voltage in (curves.vgs, curves.vds)]
            held = max(settings, key=lambda level: np.bincount(level).max())
            chosen = held == np.bincount(held).argmax()
            line, rows = rows[chosen], rows[~chosen]
            line = line[np.argsort((curves.vds if held is settings[0] else curves.vgs)[line], kind="stable")]
            values = curves.values[quantity][line]
            held_ig = None if curves.held_ig is None else float(curves.held_ig[line[0]])
            yield Trace(curves.source, curves.vgs[line], curves.vds[line], float(temp), values, held_ig)


def _settings(voltage: Array) -> Array:
    """The same small number for the readings of one setting."""
    return np.unique((voltage / (2 * SAME_VOLTAGE)).round(), return_inverse=True)[1]
