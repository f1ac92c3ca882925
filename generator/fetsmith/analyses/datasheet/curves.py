"""The plots of a data sheet, and how far each is from the data where those are given."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fetsmith.analyses.bias import gate_at_gate_current
from fetsmith.analyses.datasheet.circuits import TURN_OFF, TURN_ON
from fetsmith.analyses.datasheet.contents import CAPACITANCES, ROOM, Sheet, Trace, thinned
from fetsmith.analyses.datasheet.energies import AXES, energy_errors, energy_lines
from fetsmith.analyses.datasheet.table import Tests
from fetsmith.analyses.datasheet.units import written
from fetsmith.network import Array

HOT = 125.0  # °C
POINTS, METERED_POINTS, RON_POINTS, MOST_LINES, MOST_COMPARED = 60, 45, 8, 10, 60


@dataclass(frozen=True, eq=False)
class Line:
    """The card's curve, and the data's points for it if there are any."""

    label: str
    x: Array
    y: Array
    data: tuple[Array, Array] | None = None


@dataclass(frozen=True)
class Plot:
    """An axis is a name and an SI unit."""

    title: str
    x: tuple[str, str]
    y: tuple[str, str]
    lines: Sequence[Line]
    logarithmic: bool = False


class Plotter:
    """Runs the curves' tests. `errors` then has a relative error for each kind of data."""

    def __init__(self, tests: Tests, sheet: Sheet) -> None:
        self._tests, self._rig, self._at, self._sheet = tests, tests.rig, tests.at, sheet
        self.errors: dict[str, float] = {}
        self.plots = [*self._currents(), *self._gate_current(), self._resistance()]
        self.plots += [*self._further_resistances(), self._capacitances()]
        self.plots += [
            self._output_charge("qoss", "C"),
            self._output_charge("eoss", "J"),
            self._gate_charge(),
        ]
        self.plots += [*self._switching(), *self._energies()]

    def _currents(self) -> Iterator[Plot]:
        given = [line for line in self._sheet.traces("id") if len(line.values) > 1]
        self._compare_currents(self._sheet.traces("id"))
        reverse = [line for line in given if line.vds.max() <= 0 > line.vds.min() and not line.is_transfer]
        transfer = [line for line in given if line.is_transfer]
        output = [line for line in given if line not in reverse + transfer]
        on, off, temp, knee = self._at["vgs_on"], self._at["vgs_off"], self._at["temp"], self._tests.knee()
        threshold = self._tests.value("vth", {"vds": knee, "id": self._at["id"] / 100, "temp": temp})
        threshold = off if np.isnan(threshold) else threshold
        gates = np.unique(np.linspace(threshold, on, 6)[1:].round(1))
        output = output or [_blank(vgs, np.array([0, knee]), t) for t in (temp, HOT) for vgs in gates]
        transfer = transfer or [_blank(np.array([off, on]), knee, t) for t in (temp, HOT)]
        deepest = np.array([off - threshold - knee / 2, 0])
        reverse = reverse or [_blank(vgs, deepest, t) for vgs in (off, on) for t in (temp, HOT)]

        temps = sorted({line.temp for line in output})
        families = [t for t in temps if sum(line.temp == t for line in output) > 1]
        families = families[:2] + families[2:][-1:]
        for t in families:
            lines = [line for line in output if line.temp == t]
            yield Plot(f"Output at {t:g} °C", ("Vds", "V"), ("Id", "A"), self._lines(lines))
        if others := [line for line in output if line.temp not in families]:
            yield Plot("Output", ("Vds", "V"), ("Id", "A"), self._lines(others))
        yield Plot("Transfer", ("Vgs", "V"), ("Id", "A"), self._lines(transfer))
        yield Plot("Third quadrant", ("Vsd", "V"), ("Isd", "A"), self._lines(reverse, -1))

    def _lines(self, traces: Sequence[Trace], sign: int = 1) -> list[Line]:
        traces = sorted(
            traces, key=lambda line: (line.vds[0] if line.is_transfer else line.vgs[0], line.temp)
        )
        traces = [traces[i] for i in thinned(len(traces), MOST_LINES)]
        lines, along = [], np.linspace(0, 1, POINTS)
        for trace in traces:
            vgs, vds = (v[0] + along * (v[-1] - v[0]) for v in (trace.vgs, trace.vds))
            label = f"Vds = {vds[0]:.3g} V" if trace.is_transfer else f"Vgs = {vgs[0]:.3g} V"
            if trace.held_ig:
                label, vgs = f"Ig = {written(trace.held_ig, 'A')}", self._gate_voltages(trace, vds)
            label += f", {trace.temp:g} °C" * any(other.temp != trace.temp for other in traces)
            current = self._rig.currents(vgs, vds, trace.temp)
            data = (sign * trace.swept, sign * trace.values) if trace.source else None
            lines.append(Line(label, sign * (vgs if trace.is_transfer else vds), sign * current, data))
        return lines

    def _gate_voltages(self, trace: Trace, vds: Array) -> Array:
        """Those at which the card's gate takes the line's held current, or else the estimate."""
        found = gate_at_gate_current(
            self._tests.device.reference(trace.temp), np.full(len(vds), trace.held_ig), vds
        )
        return np.nan_to_num(found, nan=trace.vgs[0])

    def _compare_currents(self, traces: Sequence[Trace]) -> None:
        traces = [replace(t, vgs=self._gate_voltages(t, t.vds)) if t.held_ig else t for t in traces]
        for temp in sorted({line.temp for line in traces}):
            columns = zip(*((t.vgs, t.vds, t.values) for t in traces if t.temp == temp), strict=True)
            vgs, vds, measured = (
                column[thinned(len(column), 2000)] for column in map(np.concatenate, columns)
            )
            model = self._rig.currents(vgs, vds, temp)
            for name, rows in (("id", vds > 0), ("third quadrant", vds < 0)):
                if measured[rows].any():
                    self.errors[f"{name} at {temp:g} °C"] = _relative(model[rows], measured[rows])

    def _gate_current(self) -> Iterator[Plot]:
        given = [line for line in self._sheet.traces("ig") if line.is_transfer and line.values.any()]
        lines = []
        for trace in given[:MOST_LINES]:
            model = self._rig.currents(trace.vgs, trace.vds, trace.temp, of_gate=True)
            label = f"Vds = {trace.vds[0]:.3g} V, {trace.temp:g} °C"
            lines.append(Line(label, trace.vgs, model, (trace.vgs, trace.values)))
            self.errors["ig"] = max(self.errors.get("ig", 0.0), _relative(model, trace.values))
        if lines:
            yield Plot("Gate current", ("Vgs", "V"), ("Ig", "A"), lines)

    def _further_resistances(self) -> Iterator[Plot]:
        """Against Vgs and against Id, where the data have those."""
        for swept, axis in enumerate((("Vgs", "V"), ("Id", "A"))):
            lines = []
            for curve in self._sheet.resistances:
                stated = zip((curve.vgs, curve.id, curve.temp), ("vgs_on", "id", "temp"), strict=True)
                at = np.array([np.nan_to_num(column, nan=self._at[name]) for column, name in stated])
                if curve.normalised or np.flatnonzero(np.ptp(at, axis=1)).tolist() != [swept]:
                    continue
                rows = np.argsort(at[swept])[thinned(len(curve.ron), RON_POINTS)]
                ron = np.array([self._tests.ron(*point) for point in at.T[rows]])
                held = f"Id = {at[1, 0]:.3g} A" if swept == 0 else f"Vgs = {at[0, 0]:.3g} V"
                lines.append(Line(f"{held}, {at[2, 0]:g} °C", at[swept, rows], ron, (at[swept], curve.ron)))
                # A current that the card cannot carry is a whole miss.
                error, name = _relative(np.nan_to_num(ron), curve.ron[rows]), f"ron against {axis[0]}"
                self.errors[name] = max(self.errors.get(name, 0.0), error)
            if lines:
                yield Plot("On-resistance", axis, ("Ron", "Ω"), lines)

    def _resistance(self) -> Plot:
        given = next((curve for curve in self._sheet.resistances if np.ptp(curve.temp) > 0), None)
        hottest = max([150.0, *(line.temp for line in self._sheet.traces("id"))])
        vgs, current, temps, data = self._at["vgs_on"], self._at["id"], np.linspace(-50, hottest, 9), None
        if given:
            vgs, current = (
                float(np.nan_to_num(x[0], nan=y)) for x, y in ((given.vgs, vgs), (given.id, current))
            )
            temps = np.linspace(np.nanmin(given.temp), np.nanmax(given.temp), 9)
        ron = np.array([self._tests.ron(vgs, current, temp) for temp in temps])
        if given:
            data = given.temp, given.ron * (self._tests.ron(vgs, current, ROOM) if given.normalised else 1)
            self.errors["ron"] = _relative(np.interp(given.temp, temps, ron), data[1])
        label = f"Vgs = {vgs:g} V, Id = {current:.3g} A"
        return Plot("On-resistance", ("Temperature", "°C"), ("Ron", "Ω"), [Line(label, temps, ron, data)])

    def _capacitances(self) -> Plot:
        vds = self._at["vmax"] * np.linspace(0, 1, METERED_POINTS) ** 1.7
        found, lines = self._rig.capacitances(self._at["vgs_off"], vds, self._at["temp"]), []
        for name in CAPACITANCES:
            given = [line for line in self._sheet.traces(name) if np.all(line.values > 0)]
            shown = next((line for line in given if not line.is_transfer), None)
            lines.append(Line(name.title(), vds, found[name], (shown.vds, shown.values) if shown else None))
            ratios = []
            for line in given[:MOST_LINES]:
                rows = thinned(len(line.values), MOST_COMPARED)
                model = self._rig.capacitances(line.vgs[rows], line.vds[rows], line.temp)[name]
                ratios += list(np.maximum(model / line.values[rows], 1e-9))
            if ratios:
                self.errors[name] = float(np.sqrt(np.mean(np.log(ratios) ** 2)))
        title = f"Capacitances at Vgs = {self._at['vgs_off']:g} V"
        return Plot(title, ("Vds", "V"), ("Capacitance", "F"), lines, logarithmic=True)

    def _output_charge(self, name: str, unit: str) -> Plot:
        found, data = self._tests.output_charge, None
        for curve in (curve for curve in self._sheet.output_charges if curve.quantity == name):
            data = curve.vds, curve.values
            self.errors[name] = _relative(np.interp(curve.vds, found["vds"], found[name]), curve.values)
        line = Line("", found["vds"][::10], found[name][::10], data)
        return Plot(
            f"Output {'charge' if name == 'qoss' else 'energy'}", ("Vds", "V"), (name.title(), unit), [line]
        )

    def _gate_charge(self) -> Plot:
        at, lines = self._at, []
        for curve, plateau in zip(self._sheet.gate_charges[:MOST_LINES], self._sheet.plateaus, strict=False):
            top, temp = float(curve.vgs[-1]), ROOM if curve.temp is None else curve.temp
            ours = self._tests.gate_charge(plateau.vgs, top, curve.vdd, curve.id, temp)
            lines.append(Line(f"{curve.vdd:g} V, {curve.id:g} A", ours.qg, ours.vgs, (curve.qg, curve.vgs)))
            self.errors[f"qg at {lines[-1].label}"] = float(abs(ours.figures(top)["qg"] / curve.qg[-1] - 1))
        if not lines:
            ours = self._tests.gate_charge(at["vgs_off"], at["vgs_on"], at["vds"], at["id"], at["temp"])
            lines.append(Line(f"{at['vds']:g} V, {at['id']:g} A", ours.qg, ours.vgs))
        return Plot("Gate charge", ("Qg", "C"), ("Vgs", "V"), lines)

    def _switching(self) -> Iterator[Plot]:
        waves, window, at = self._tests.switching.waves, self._tests.switching.window, self._at
        shares = {
            f"Vds / {at['vds']:g} V": waves.vds / at["vds"],
            f"Id / {at['id']:g} A": waves.id / at["id"],
            "Vgs, off to on": (waves.vgs - at["vgs_off"]) / (at["vgs_on"] - at["vgs_off"]),
        }
        edges = (
            ("Turn-on", TURN_ON * window, at["rg"]),
            ("Turn-off", TURN_OFF * window, at.get("rg_off", at["rg"])),
        )
        for title, edge, rg in edges:
            near = (waves.time >= edge - 0.02 * window) & (waves.time <= edge + 0.9 * window)
            vds = waves.vds[near]
            moving = np.flatnonzero(np.abs(vds - vds[-1]) > 0.02 * at["vds"])
            near &= waves.time <= edge + 2 * (waves.time[near][moving.max(initial=0)] - edge) + 0.02 * window
            lines = [Line(label, waves.time[near] - edge, y[near]) for label, y in shares.items()]
            yield Plot(f"{title} through {rg:g} Ω", ("Time", "s"), ("Share of full scale", ""), lines)

    def _energies(self) -> Iterator[Plot]:
        curves, ours = self._tests.energy_curves, self._tests.energies
        self.errors |= energy_errors(curves, ours)
        for swept, lines in energy_lines(curves, ours).items():
            drawn = [
                Line(label, card[0], card[1], (data[0], data[1])) for label, (data, card) in lines.items()
            ]
            yield Plot("Switching energies", AXES[swept], ("Energy", "J"), drawn)


def _blank(vgs: Array | float, vds: Array | float, temp: float) -> Trace:
    """The ends of a line that has no data."""
    gates, drains = np.broadcast_arrays(vgs, vds)
    return Trace("", gates, drains, temp, np.zeros(2))


def _relative(model: Array, measured: Array) -> float:
    return float(np.linalg.norm(model - measured) / np.linalg.norm(measured))
