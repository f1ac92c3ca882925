"""The table of a data sheet: each figure from its standard test."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np

from fetsmith.analyses.datasheet.circuits import Rig, integral
from fetsmith.analyses.datasheet.conditions import admittance, drain_current
from fetsmith.analyses.datasheet.contents import CAPACITANCES, Sheet
from fetsmith.analyses.datasheet.energies import energy_curves
from fetsmith.analyses.datasheet.gate_charge import charge_weights
from fetsmith.analyses.datasheet.switching import switch
from fetsmith.devices import Device
from fetsmith.network import Array

UNITS = {"vth": "V", "ron": "Ω"} | dict.fromkeys(CAPACITANCES, "F")
UNITS |= {
    "qg": "C",
    "qgs": "C",
    "qgd": "C",
    "vplateau": "V",
    "qoss": "C",
    "eoss": "J",
    "eon": "J",
    "eoff": "J",
}
THRESHOLD_CURRENT = 3e-4  # of the load, as is usual on data sheets


@dataclass(frozen=True)
class Entry:
    """A row of the table, in SI units. `value` is NaN where the card cannot reach the test's conditions."""

    name: str
    value: float
    unit: str
    conditions: Mapping[str, float]
    stated: float | None = None  # by the data, at the same conditions


@dataclass(frozen=True)
class GateChargeCurve:
    qg: Array
    vgs: Array
    vds: Array

    def figures(self, top: float) -> dict[str, float]:
        if self.vgs.max() < top or self.vds.min() > 0.9 * self.vds[0]:
            return dict.fromkeys(("qg", "qgs", "qgd", "vplateau"), np.nan)
        weights = charge_weights(self.vgs, self.vds, top)
        return {name: float(w @ (self.vgs if name == "vplateau" else self.qg)) for name, w in weights.items()}


class Tests:
    """The standard tests of one device. Each runs once for each set of conditions."""

    def __init__(self, device: Device, rig: Rig, sheet: Sheet, at: Mapping[str, float], top: float) -> None:
        """`top` is the highest Vds at which Qoss is wanted."""
        self.device, self.rig, self.at = device, rig, at
        self.output_charge = rig.output_charge(at["vgs_off"], top, at["temp"])
        self._meter, self.gate_charge = cache(rig.capacitances), cache(self._gate_charge)
        self.switching = switch(device, rig, at)
        self.energy_curves, self.doubts = energy_curves(device, sheet) if sheet.energies else ([], [])
        board = {name: x for name, x in at.items() if name != "rg_off"}  # the data state their own resistors
        self.energies = [curve.simulated(device, rig, board) for curve in self.energy_curves]

    def entries(self, sheet: Sheet) -> Iterator[Entry]:
        """Each figure at the chosen conditions, or at those of the data's own rows for it."""
        at = self.at
        off = {"vgs": at["vgs_off"], "vds": at["vds"], "temp": at["temp"]}
        driven = {
            "vgs_off": at["vgs_off"],
            "vgs": at["vgs_on"],
            "vds": at["vds"],
            "id": at["id"],
            "temp": at["temp"],
        }
        usual = dict.fromkeys(UNITS, off) | dict.fromkeys(("qg", "qgs", "qgd", "vplateau"), driven)
        usual |= {"eon": driven | {"rg": at["rg"]}, "eoff": driven | {"rg": at.get("rg_off", at["rg"])}}
        usual["ron"] = {"vgs": at["vgs_on"], "id": at["id"], "temp": at["temp"]}
        usual["vth"] = {"vds": 2.0, "id": float(f"{THRESHOLD_CURRENT * at['id']:.1g}"), "temp": at["temp"]}
        for name, unit in UNITS.items():
            if tabled := list(self._tabled_energies(name)):
                yield from tabled
                continue
            rows: list[tuple[dict[str, float], float | None]] = [
                ({key: row.conditions.get(key, x) for key, x in usual[name].items()}, row.value)
                for row in sheet.table(name)
            ]
            for conditions, stated in rows or [(usual[name], None)]:
                yield Entry(name, float(self.value(name, conditions)), unit, conditions, stated)

    def _tabled_energies(self, name: str) -> Iterator[Entry]:
        for curve, ours in zip(self.energy_curves, self.energies, strict=True):
            if name in ours and len(curve.along) == 1:
                test = {**curve.held, curve.swept: float(curve.along[0])}
                at = {"vgs_off": test["vgs_off"], "vgs": test["vgs_on"]} | {
                    n: test[n] for n in ("vds", "id", "temp")
                }
                at["rg"] = test.get("rg_off", test["rg"]) if name == "eoff" else test["rg"]
                yield Entry(name, float(ours[name][0]), "J", at, float(curve.energies[name][0]))

    def value(self, name: str, at: Mapping[str, float]) -> float:
        if name == "vth":
            vgs = np.linspace(self.at["vgs_off"], self.at["vgs_on"], 300)
            current = np.log(np.maximum(self.rig.currents(vgs, at["vds"], at["temp"]), 1e-30))
            return float(np.interp(np.log(at["id"]), np.maximum.accumulate(current), vgs, np.nan, np.nan))
        if name == "ron":
            return self.ron(at["vgs"], at["id"], at["temp"])
        if name in CAPACITANCES:
            return self._meter(at["vgs"], at["vds"], at["temp"])[name][0]
        if name in ("qoss", "eoss"):
            return float(np.interp(at["vds"], self.output_charge["vds"], self.output_charge[name]))
        if name in ("eon", "eoff"):
            return self.switching.eon if name == "eon" else self.switching.eoff
        return self.gate_charge(at["vgs_off"], at["vgs"], at["vds"], at["id"], at["temp"]).figures(at["vgs"])[
            name
        ]

    def ron(self, vgs: float, current: float, temp: float) -> float:
        """Vds over Id, at that current."""
        return self.rig.drop(vgs, current, min(self.at["vds"], 20), temp) / current if current > 0 else np.nan

    def _gate_charge(self, start: float, top: float, vdd: float, load: float, temp: float) -> GateChargeCurve:
        vds = vdd * np.linspace(0, 1, 60) ** 2
        miller = integral(-admittance(self.device, start, vds, temp, 1e6)[:, 0, 1].imag, vds)[-1]
        most = admittance(self.device, np.linspace(start, top, 9), 0.0, temp, 1e6)[:, 0, 0].imag.max()
        charge = max(1.15 * (most * (top - start) + miller) / (2 * np.pi * 1e6), 1e-18)
        # Slow, so that the drain's displacement current is small; but above the gate's own current.
        leakage = abs(self._conducted(np.array(top), np.array(0.0), temp))
        current = float(np.clip(3 * leakage, load / 5000, load / 20))
        for longer in (1, 3):
            waves = self.rig.gate_charge(start, vdd, load, current, longer * charge / current, temp)
            if waves.vgs.max() > top:
                break
        end = int(np.argmax(waves.vgs > top)) + 1 if waves.vgs.max() > top else len(waves.vgs)
        time, vgs, vds = waves.time[:end], waves.vgs[:end], waves.vds[:end]
        lost = integral(self._conducted(vgs, vds, temp), time) if leakage > 1e-4 * current else 0.0
        return GateChargeCurve(current * time - lost, vgs, vds)

    def _conducted(self, vgs: Array, vds: Array, temp: float) -> Array:
        """The gate's DC current, which stores no charge."""
        roles = self.device.program.roles
        return self.device.reference(temp).solve(roles.bias(vgs, vds)).currents[roles.gate]

    def knee(self) -> float:
        """A Vds that shows the output curves' knees."""
        vds = np.geomspace(0.1, self.at["vds"], 40)
        current = drain_current(self.device, self.at["vgs_on"], vds, self.at["temp"])
        return float(min(np.ceil(1.5 * vds[np.argmax(current > 0.7 * current.max())]), self.at["vmax"]))
