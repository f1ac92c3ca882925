"""The term of a data sheet's charges: capacitances, Qoss, Eoss and the gate charge.

The currents are fitted first, so the DC states are known and stay. Each of these figures is then a weighted
sum of the gate's and the drain's charge at a few of those states, and needs no further circuit solution.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import coo_array

from fetsmith.analyses.bias import bias_at_current
from fetsmith.analyses.datasheet.contents import CAPACITANCES, ROOM, USUAL_RATING, Plateau, Sheet
from fetsmith.analyses.datasheet.gate_charge import charge_weights
from fetsmith.analyses.datasheet.table import UNITS
from fetsmith.analyses.datasheet.units import written
from fetsmith.backends.numpy.dual import Dual, Number, slope_of, value_of
from fetsmith.backends.numpy.reference import Reference
from fetsmith.fitting.core import policy
from fetsmith.fitting.core.bias import reference_at
from fetsmith.fitting.core.data import Data, spread
from fetsmith.fitting.core.findings import Finding, note, warning
from fetsmith.fitting.core.policy import CURVE_TOLERANCES, TABLE_TOLERANCES
from fetsmith.fitting.core.solver import Tolerances, Trial
from fetsmith.measurements import GateCharge, OutputCharge, TableValue
from fetsmith.network import Array
from fetsmith.symbolic import Program

PROBE = 1e-3  # V: half the step over which a capacitance is taken
GATE, DRAIN = 0, 1
LINEAR_SHARE = 0.85

# Each capacitance is the change of one pin's charge, for a step of Vgs or of Vds.
_METERS = {"ciss": (GATE, 1, 0), "coss": (DRAIN, 0, 1), "crss": (GATE, 0, -1)}
_METERS |= {"cgs": (GATE, 1, 1), "cds": (DRAIN, 1, 1)}

Sum = tuple[Array, Array]
"""Places in the list of charges, and their weights."""


class Doubt(Enum):
    """Which part of a gate-charge curve the other curves contradict, and the fit leaves out."""

    NONE = auto()
    START = auto()  # it rises more slowly than Ciss allows, as it does where Cgs grows below the threshold
    RISE = auto()  # all of it up to the plateau, and the plateau's level


@dataclass(frozen=True)
class Figure:
    """One number of the data sheet. The residual is the miss in asinh(value/floor), over the tolerance."""

    quantity: str
    source: str
    value: float
    floor: float
    tolerance: float
    is_table: bool = False
    vds: float = 0.0  # of a Qoss or an Eoss


@dataclass(frozen=True, eq=False)
class _Path:
    """The states that a gate-charge test passes through, and the places of their gate charges."""

    vgs: Array
    vds: Array
    places: Array

    def figure(self, name: str, top: float) -> Sum:
        """Qg, Qgs or Qgd."""
        return self.places, charge_weights(self.vgs, self.vds, top)[name]


def has_charges(sheet: Sheet, plotted: Data) -> bool:
    rows = sheet.table(*_METERS, "qoss", "eoss", "qg", "qgs", "qgd")
    return bool(len(plotted) or rows or sheet.gate_charges or sheet.output_charges)


class Charges:
    """`values` fix the DC states. `plotted` has the C-V curves, and each gate charge has a doubt."""

    weighing = Tolerances()

    def __init__(
        self,
        program: Program,
        values: Mapping[str, float],
        sheet: Sheet,
        plotted: Data,
        doubts: Sequence[Doubt],
    ) -> None:
        self.program, self._values, self._sheet = program, values, sheet
        self._cold = dict.fromkeys(program.slow, 0.0)  # every test is pulsed
        self._biases: list[tuple[Array, Mapping[str, float]]] = []
        self._sums: list[Sum] = []
        self.figures: list[Figure] = []
        self.lines = [t for name in plotted.values for t in sheet.traces(name) if not t.is_transfer]
        self._curves: list[tuple[_Path, Array, Array, float]] = []
        self._add_capacitances(plotted)
        for stored in list[OutputCharge | TableValue]([*sheet.output_charges, *sheet.table("qoss", "eoss")]):
            self._add_output_charge(stored)
        for each in zip(sheet.gate_charges, sheet.plateaus, doubts, strict=True):
            self._add_gate_charge(*each)
        self._add_gate_table(Doubt.RISE in doubts)
        self._add_guards()

        vgs, vds, temp = np.concatenate([biases for biases, _ in self._biases], axis=1)
        own = {
            f"parameter {name}": np.concatenate(
                [np.full(b.shape[1], p.get(name, np.nan)) for b, p in self._biases]
            )
            for name in {name for _, parameters in self._biases for name in parameters}
        }
        self._at = replace(Data.empty(), vgs=vgs, vds=vds, temp=temp, extras=own)
        self._states = (
            reference_at(program, values, self._at).solve(program.roles.bias(vgs, vds) | self._cold).x
        )
        self._to_pins = self._pin_weights(min(vgs.min(), 0.0))
        rows = np.repeat(np.arange(len(self._sums)), [len(places) for places, _ in self._sums])
        places, weights = (np.concatenate(column) for column in zip(*self._sums, strict=True))
        self._matrix = coo_array((weights, (rows, places)), (len(self._sums), 2 * len(vgs))).tocsr()
        table = np.array([(f.value, f.floor, f.tolerance) for f in self.figures]).reshape(-1, 3)
        self._wanted, self._floor, self._tolerance = table.T

    def residuals(self, trial: Trial) -> Array:
        return self._residuals(self.charges(trial.values))[0]

    def slopes(self, trial: Trial) -> Array:
        rows = self._rows(
            trial.values | {n: Dual(np.float64(trial.values[n]), {n: 1.0}) for n in trial.names}
        )
        slopes = np.array([self._listed([slope_of(row, name) for row in rows]) for name in trial.names])
        return self._residuals(self._listed([value_of(row) for row in rows]), slopes)[1]

    def modelled(self, values: Mapping[str, float]) -> Array:
        """The model's value of each of `figures`."""
        return (self._matrix @ self.charges(values))[: len(self.figures)]

    def errors(self, values: Mapping[str, float]) -> tuple[dict[str, Array], float]:
        """Each capacitance's two errors, and the χ² of all else.

        One is the rms of ln(model/data). A miss of the few largest values, which hold most of the charge,
        hardly shows in it; so the other is `LINEAR_SHARE` of the relative rms miss.
        """
        residuals, errors = self._residuals(self.charges(values))[0], {}
        ratios = np.maximum(self.modelled(values) / self._wanted, 1e-9)
        for name in CAPACITANCES:
            if rows := [i for i, f in enumerate(self.figures) if f.quantity == name and not f.is_table]:
                wanted = self._wanted[rows]
                linear = np.linalg.norm((ratios[rows] - 1) * wanted) / np.linalg.norm(wanted)
                errors[name] = np.array([np.sqrt(np.mean(np.log(ratios[rows]) ** 2)), LINEAR_SHARE * linear])
                residuals[rows] = 0
        return errors, float(residuals @ residuals)

    def scores(self, values: Mapping[str, float]) -> dict[str, float]:
        """The worst error of each figure that is no capacitance."""
        misses = sorted(self._misses(values), key=lambda miss: miss[1])
        return {figure.quantity: error for figure, error, _ in misses if figure.quantity not in CAPACITANCES}

    def findings(self, values: Mapping[str, float]) -> Iterator[Finding]:
        for row in self._sheet.table("qoss", "eoss", *_METERS):
            if "vds" not in row.conditions:
                text = (
                    f"{row.name.title()} states no Vds, so half the rating is taken, "
                    f"{self._half_rating:.3g} V; add the data sheet's, as in 'at Vds = 400 V'"
                )
                yield note("assumed", text, row.source)
        for figure, error, ours in self._misses(values):
            if error > policy.POOR * (3 if figure.quantity in ("crss", "qgs", "qgd") else 1):
                amounts = " for ".join(
                    written(x, UNITS.get(figure.quantity, "F")) for x in (ours, figure.value)
                )
                text = f"the card misses {figure.quantity.title()} by {error:.0%}, with {amounts}"
                yield warning("missed", text, figure.source)

    def _misses(self, values: Mapping[str, float]) -> Iterator[tuple[Figure, float, float]]:
        """For each source of a figure that is no C-V curve: its last point, its error, and our value."""
        groups, modelled = dict[tuple[str, str], list[int]](), self.modelled(values)
        for i, figure in enumerate(self.figures):
            if figure.is_table or figure.quantity not in CAPACITANCES:
                groups.setdefault((figure.quantity, figure.source), []).append(i)
        for rows in groups.values():
            error = np.linalg.norm((modelled - self._wanted)[rows]) / np.linalg.norm(self._wanted[rows])
            yield self.figures[rows[-1]], float(error), modelled[rows[-1]]

    def gate_curves(self, values: Mapping[str, float]) -> list[tuple[Array, Array]]:
        """The model's Qg and Vgs, for each of the sheet's gate-charge curves."""
        charges = self.charges(values)
        return [(charges[path.places] - charges[path.places[0]], path.vgs) for path, *_ in self._curves]

    def changes(self, values: Mapping[str, float], trials: Mapping[str, Array]) -> Array:
        """To first order in the charges, what each trial of some parameters' values does to the residuals."""
        now = self.charges(values)
        moved = self.charges({**values, **{name: column[:, None] for name, column in trials.items()}})
        return self._residuals(now, moved - now)[1]

    def charges(self, values: Mapping[str, Number]) -> Array:
        """The gate's and the drain's, state after state, along the last axis."""
        return self._listed([value_of(row) for row in self._rows(values)])

    def _rows(self, values: Mapping[str, Number]) -> list[Number]:
        return reference_at(self.program, values, self._at).rows(self._states, charges=True, slopes=False)

    def _listed(self, rows: Sequence[Number]) -> Array:
        zero = np.zeros(len(self._at))
        pins = [sum((w * row for w, row in zip(ws, rows, strict=True) if w), zero) for ws in self._to_pins]
        both = np.stack(np.broadcast_arrays(*pins), axis=-1)
        return both.reshape(*both.shape[:-2], -1)

    def _pin_weights(self, vgs: float) -> Array:
        """How much of each node's charge comes through the gate's pin and the drain's, in an off device."""
        roles, reference = self.program.roles, Reference(self.program, self._values, ROOM)
        point = reference.solve(roles.bias(vgs - 30, 0.0) | self._cold)
        conductance, free = point.jacobians[0], point.free
        pins = np.array([reference.unknowns.index(pin) for pin in (roles.gate, roles.drain)])
        weights = np.eye(len(conductance))[pins]
        inner = conductance[np.ix_(free, free)]
        weights[:, free] = -np.linalg.solve(inner.T, conductance[np.ix_(pins, free)].T).T
        return weights.round(6)

    def _residuals(self, charges: Array, changes: Array | None = None) -> tuple[Array, Array]:
        """And to first order, how they move with each row of `changes` in the charges."""
        changes = np.zeros((0, len(charges))) if changes is None else changes
        figures, guarded = np.split(self._matrix @ charges, [len(self.figures)])
        shortfall = np.minimum(guarded / self._least_crss - 1, 0)
        miss = np.arcsinh(figures / self._floor) - np.arcsinh(self._wanted / self._floor)
        scale = np.r_[
            1 / (np.hypot(figures, self._floor) * self._tolerance), 3 * (shortfall < 0) / self._least_crss
        ]
        parts, moves = [miss / self._tolerance, 3 * shortfall], [(self._matrix @ changes.T).T * scale]
        for path, measured, vgs, tolerance in self._curves:
            reached = np.maximum.accumulate(charges[path.places] - charges[path.places[0]])
            before = np.clip(np.searchsorted(reached, measured) - 1, 0, len(reached) - 2)
            length = np.maximum(reached[before + 1] - reached[before], 1e-9 * measured[-1])
            share, rise = (measured - reached[before]) / length, np.diff(path.vgs)[before]
            parts.append((path.vgs[before] + share * rise - vgs) / tolerance)
            own = changes[:, path.places] - changes[:, path.places[:1]]
            moves.append(
                -((1 - share) * own[:, before] + share * own[:, before + 1]) * rise / (length * tolerance)
            )
        return np.concatenate(parts), np.concatenate(moves, axis=1)

    def _places(
        self, pin: int, vgs: ArrayLike, vds: ArrayLike, temp: float, own: Mapping[str, float]
    ) -> Array:
        """Add states with their `own` parameters, and return where their charges on this pin will be."""
        known = sum(biases.shape[1] for biases, _ in self._biases)
        self._biases.append((biases := np.array(np.broadcast_arrays(vgs, vds, temp), float), own))
        return 2 * (known + np.arange(biases.shape[1])) + pin

    def _add(self, figure: Figure, total: Sum) -> None:
        if figure.value > 0:
            self.figures.append(figure)
            self._sums.append(total)

    def _add_capacitance(
        self, figure: Figure, vgs: float, vds: float, temp: float, own: Mapping[str, float]
    ) -> None:
        (pin, by_gate, by_drain), steps = _METERS[figure.quantity], np.array([-PROBE, PROBE])
        places = self._places(pin, vgs + by_gate * steps, vds + by_drain * steps, temp, own)
        self._add(figure, (places, steps / (2 * PROBE**2)))

    def _add_capacitances(self, plotted: Data) -> None:
        counts = {n: min(np.isfinite(v).sum(), policy.CAPACITANCES_A_LINE) for n, v in plotted.values.items()}
        for name, values in plotted.values.items():
            # A flat curve is read at few points, and must not be outvoted.
            tolerance = CURVE_TOLERANCES[name] * np.sqrt(
                np.clip(1.3 * counts[name] / max(counts.values()), 0.2, 1)
            )
            for line in plotted.lines(name):
                # Crss is seldom drawn on a logarithmic axis, and cannot be read far below its largest value.
                floor, own = values[line].max() / 200, {n: v[line[0]] for n, v in plotted.parameters.items()}
                for i in line[_evenly_along((plotted.vds + plotted.vgs)[line], values[line])]:
                    figure = Figure(name, "", values[i], floor, tolerance)
                    self._add_capacitance(figure, plotted.vgs[i], plotted.vds[i], plotted.temp[i], own)
        for row in self._sheet.table(*_METERS):
            at = {"vgs": self._off, "vds": self._half_rating, "temp": ROOM, **row.conditions}
            self._add_capacitance(_tabled(row), at["vgs"], at["vds"], at["temp"], row.parameters)

    def _add_output_charge(self, stored: OutputCharge | TableValue) -> None:
        if isinstance(stored, TableValue):
            figures = [replace(_tabled(stored), vds=stored.conditions.get("vds", self._half_rating))]
        else:
            name, floor, kept = stored.quantity, 0.3 * stored.values.max(), spread(len(stored.vds), 15)
            figures = [
                Figure(name, stored.source, value, floor, CURVE_TOLERANCES[name], vds=vds)
                for vds, value in zip(stored.vds[kept], stored.values[kept], strict=True)
            ]
        ends = [max(figure.vds, 0.0) for figure in figures]
        between = 80 if figures[0].quantity == "eoss" else 2  # a charge needs only its ends
        grid = np.unique(np.r_[max(ends) * np.linspace(0, 1, between) ** 1.5, ends])
        places = self._places(DRAIN, self._off, grid, ROOM, stored.parameters)
        for figure in figures:
            last = int(np.searchsorted(grid, figure.vds))
            # Each step's charge counts once, or for the energy times its mean voltage.
            steps = np.ones(last) if figure.quantity == "qoss" else (grid[1 : last + 1] + grid[:last]) / 2
            self._add(figure, (places[: last + 1], np.r_[0, steps] - np.r_[steps, 0]))

    def _add_gate_charge(self, curve: GateCharge, plateau: Plateau, doubt: Doubt) -> None:
        doubtful = doubt is Doubt.RISE
        temp, top = ROOM if curve.temp is None else curve.temp, float(curve.vgs[-1])
        path = self._path(plateau.vgs, top, curve.vdd, curve.id, temp, curve.parameters)
        first = plateau.end + 0.1 * (curve.qg[-1] - plateau.end) if doubtful else curve.qg[0]
        if (
            doubtful
            and path.vgs[np.argmax(path.vds < curve.vdd / 2)] > policy.LOW_PLATEAU * plateau.level > 0
        ):
            first = curve.qg[-1]  # the card's own plateau hides most of the rest
        charge = np.linspace(first, curve.qg[-1], 8 if doubtful else 24)
        if not doubtful and len(curve.qg) >= 7:
            charge = curve.qg[spread(len(curve.qg), policy.CAPACITANCES_A_LINE)]
        if doubt is Doubt.START:
            charge = charge[np.interp(charge, curve.qg, curve.vgs) > (plateau.vgs + 2 * plateau.level) / 3]
        # A plateau that climbs is a curve, which the makers draw as a straight line.
        tolerance = (
            (policy.CONTRADICTED if doubtful or plateau.climbs else 1.0)
            * policy.GATE_VOLTAGE
            * (top - plateau.vgs)
        )
        self._curves.append((path, charge, np.interp(charge, curve.qg, curve.vgs), tolerance))
        total = float(curve.qg[-1])
        self._add(
            Figure("qg", curve.source, total, total / 100, CURVE_TOLERANCES["qg"]), path.figure("qg", top)
        )
        if doubtful and plateau.is_flat:
            length = plateau.end - plateau.start
            figure = Figure("qgd", curve.source, length, length / 100, TABLE_TOLERANCES["qgd"])
            self._add(figure, path.figure("qgd", top))

    def _add_gate_table(self, doubtful: bool) -> None:
        sheet, paths = self._sheet, dict[tuple, _Path]()
        start, vdd, load = self._off, self._half_rating, sheet.most_current / 5
        if sheet.gate_charges:
            start, vdd, load = sheet.plateaus[-1].vgs, sheet.gate_charges[-1].vdd, sheet.gate_charges[-1].id
        for row in sheet.table("qg", "qgs", "qgd"):
            at = row.conditions
            top = at.get("vgs") or sheet.drive
            test = (
                at.get("vgs_off", start),
                top,
                at.get("vds", vdd),
                at.get("id") or load,
                at.get("temp", ROOM),
            )
            key = *test, *row.parameters.items()
            path = paths[key] = paths.get(key) or self._path(*test, row.parameters)
            self._add(_tabled(row, policy.CONTRADICTED if doubtful else 1.0), path.figure(row.name, top))

    def _add_guards(self) -> None:
        """Crss stays positive at the gate voltages of switching, where no curve shows it."""
        crss = [figure.value for figure in self.figures if figure.quantity == "crss"]
        self._least_crss = 0.3 * min(crss, default=1e-15)
        levels = [plateau.level for plateau in self._sheet.plateaus] or [self._sheet.drive / 2]
        for vgs in (self._off - 6, max(levels)) if self.lines else ():
            grid = 2 * self._half_rating * np.linspace(0.1, 1, 30) ** 2
            # Over the plateau's drain voltages alone: below them the device is on.
            grid = grid[grid > vgs]
            places = self._places(GATE, vgs, grid, ROOM, {})
            self._sums += [
                (places[i : i + 2], np.array([1, -1]) / step) for i, step in enumerate(np.diff(grid))
            ]

    def _path(
        self, start: float, top: float, vdd: float, load: float, temp: float, own: Mapping[str, float]
    ) -> _Path:
        """The drain stays on the supply until the channel takes the load, and then carries just that."""
        beyond = top + (top - start) / 2
        gates, drains = np.linspace(start, beyond, 60), vdd * np.linspace(0.03, 1, 50) ** 2
        # The load is found along Vds at each of these gate voltages, and along Vgs at each of these drains'.
        weak = np.r_[gates, np.full_like(drains, start)], np.r_[0 * gates, drains]
        strong = np.r_[gates, np.full_like(drains, beyond)], np.r_[np.full_like(gates, vdd), drains]
        reference = Reference(self.program, {**self._values, **own}, temp)
        biases = bias_at_current(reference, load, weak, strong, self._cold)
        is_off = np.isnan(biases[0]) & (np.arange(biases.shape[1]) < len(gates))
        biases = np.where(is_off, strong, biases)[:, is_off | np.isfinite(biases[0])]
        vgs, vds = biases[:, np.argsort(biases[0] - biases[1])]
        return _Path(vgs, vds, self._places(GATE, vgs, vds, temp, own))

    @property
    def _half_rating(self) -> float:
        return (self._sheet.rating or USUAL_RATING) / 2

    @property
    def _off(self) -> float:
        """The gate's voltage at which the capacitances were taken, or else one at which the device is off."""
        usual = 0.0 if self._sheet.onset > policy.NORMALLY_OFF else self._sheet.onset - 3
        return float(min((line.vgs.min() for line in self._sheet.traces("coss")), default=usual))


def _tabled(row: TableValue, looser: float = 1.0) -> Figure:
    return Figure(row.name, row.source, row.value, row.value / 100, looser * TABLE_TOLERANCES[row.name], True)


def _evenly_along(swept: Array, values: Array) -> Array:
    """Some of a dense curve's points, spaced as on a logarithmic plot, so that a steep fall keeps its own."""
    if len(values) <= policy.CAPACITANCES_A_LINE:
        return np.arange(len(values))
    steps = [np.abs(np.diff(x)) / (np.ptp(x) or 1) for x in (swept, np.log(np.maximum(values, 1e-18)))]
    length = np.r_[0, np.cumsum(np.hypot(*steps))]
    return np.unique(np.searchsorted(length, np.linspace(0, length[-1], policy.CAPACITANCES_A_LINE)))
