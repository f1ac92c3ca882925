"""The data's Eon and Eoff as switching tests that can be run, without those that cannot be right."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fetsmith.analyses.datasheet.circuits import Rig
from fetsmith.analyses.datasheet.conditions import (
    admittance,
    checked_condition,
    choose_conditions,
    drain_current,
    rough_threshold,
)
from fetsmith.analyses.datasheet.contents import ROOM, Sheet, thinned
from fetsmith.analyses.datasheet.switching import switch
from fetsmith.analyses.datasheet.units import written
from fetsmith.devices import Device
from fetsmith.errors import FetsmithError
from fetsmith.measurements import SwitchingEnergy
from fetsmith.measurements.data import split
from fetsmith.network import Array

AXES = {"id": ("Id", "A"), "rg": ("Rg", "Ω"), "vds": ("Vds", "V"), "temp": ("Temperature", "°C")}
MOST_TESTS, MOST_A_CURVE = 16, 5
LONGEST_EDGE = 1e-5  # s: an energy over Vds·Id beyond this is in the wrong unit
LEAST_RESISTOR = 1e-3  # Ω, in place of none

Energies = Sequence[Mapping[str, Array]]  # a card's, for each curve


@dataclass(frozen=True, eq=False)
class EnergyCurve:
    """Eon, Eoff or both at some values of the condition `swept`. `held` has the test's other conditions."""

    source: str
    swept: str
    along: Array
    held: Mapping[str, float]
    energies: Mapping[str, Array]

    def at(self, along: Array) -> "EnergyCurve":
        energies = {name: np.interp(along, self.along, values) for name, values in self.energies.items()}
        return replace(self, along=along, energies=energies)

    def simulated(self, device: Device, rig: Rig, board: Mapping[str, float]) -> dict[str, Array]:
        """The card's energies at the same points. What the data state of their board overrules `board`."""
        found = [vars(switch(device, rig, {**board, **self.held, self.swept: x})) for x in self.along]
        return {name: np.array([each[name] for each in found]) for name in self.energies}

    @property
    def label(self) -> str:
        return ", ".join(
            f"{self.held[name]:g} {unit}" for name, (_, unit) in AXES.items() if name in self.held
        )


def energy_curves(device: Device, sheet: Sheet) -> tuple[list[EnergyCurve], list[tuple[str, str]]]:
    """Few enough points to simulate; and the doubts about them, each with its source."""
    threshold, curves, doubts = rough_threshold(device, ROOM), list[EnergyCurve](), list[tuple[str, str]]()
    usual = _usual_drive(device, sheet, threshold, doubts)
    for each in sheet.energies:
        try:
            _check_origin(each, sheet.energies)
            curves += [_checked(device, curve, doubts) for curve in _curves(each, usual, threshold)]
        except FetsmithError as error:
            doubts.append((each.source, f"its {each.quantity.title()} is left out, as {error}"))
    curves = sorted(_paired(curves), key=lambda c: (c.swept, sorted(c.held.items()), c.along[0]))
    curves = [
        curves[i] for i in thinned(len(curves), MOST_TESTS if all(len(c.along) == 1 for c in curves) else 8)
    ]
    count = min(MOST_TESTS // max(len(curves), 1), MOST_A_CURVE)
    return [curve.at(curve.along[thinned(len(curve.along), count)]) for curve in curves], doubts


def energy_errors(curves: Sequence[EnergyCurve], ours: Energies) -> dict[str, float]:
    """The rms of each point's relative miss: in eon, in eoff, and in their sum esw."""
    misses: dict[str, list[float]] = {}
    for curve, card in zip(curves, ours, strict=True):
        for name, values in curve.energies.items():
            misses.setdefault(name, []).extend(card[name] / values - 1)
        if len(card) == 2:
            misses.setdefault("esw", []).extend(
                np.sum([*card.values()], 0) / sum(curve.energies.values()) - 1
            )
    return {name: float(np.sqrt(np.mean(np.square(x)))) for name, x in sorted(misses.items())}


def energy_lines(curves: Sequence[EnergyCurve], ours: Energies) -> dict[str, dict[str, tuple[Array, Array]]]:
    """For a plot, by what is swept and by label: the data and the card, each as the rows x and y."""
    plots: dict[str, dict[str, tuple[Array, Array]]] = {}
    for curve, card in zip(curves, ours, strict=True):
        for name, values in curve.energies.items() if len(curve.along) > 1 else ():
            pair = np.array([curve.along, values]), np.array([curve.along, card[name]])
            plots.setdefault(curve.swept, {})[f"{name.title()}, {curve.label}"] = pair
    return plots


def _usual_drive(
    device: Device, sheet: Sheet, threshold: float, doubts: list[tuple[str, str]]
) -> dict[str, float]:
    """For a curve that lacks a level: that of the others, or else the gate-charge test's or a usual one."""
    levels = np.concatenate(
        [[], *(m.conditions.get(n, []) for m in sheet.energies for n in ("vgs", "vgs_off"))]
    )
    sides = {"vgs_on": levels[levels > threshold], "vgs_off": levels[levels <= threshold]}
    drive = {name: float(np.sort(x)[len(x) // 2]) for name, x in sides.items() if len(x)}
    if missing := [name for name in sides if name not in drive]:
        start = min((round(plateau.vgs) for plateau in sheet.plateaus), default=0)
        at = choose_conditions(
            device, sheet, ({"vgs_off": start} if start < min(threshold, 0) else {}) | drive
        )
        drive = {name: at[name] for name in sides}
        taken = " and ".join(f"{name} = {drive[name]:g} V" for name in missing)
        text = (
            f"the energies state no such gate voltage, so {taken} is taken; --at {missing[-1]}=VOLTS gives it"
        )
        doubts.append((sheet.energies[0].source, text))
    return drive


def _check_origin(energy: SwitchingEnergy, others: Sequence[SwitchingEnergy]) -> None:
    for name, flag in (("vds", "vdd=VOLTS"), ("id", "id=AMPERES"), ("rg", "rg_on=OHMS")):
        stand_in = energy.conditions.get("rg_off") if (name, energy.quantity) == ("rg", "eoff") else None
        if (column := energy.conditions.get(name, stand_in)) is None or np.isnan(column).any():
            raise FetsmithError(
                f"nothing gives {name} at each point; add a column or a title, or --at FILE:{flag}"
            )
    on = [other.values for other in others if other.quantity == "eon" and len(other.values) > 1]
    if energy.quantity == "eoff" and any(np.array_equal(energy.values, values) for values in on):
        raise FetsmithError("it repeats Eon")


def _curves(energy: SwitchingEnergy, usual: Mapping[str, float], threshold: float) -> Iterator[EnergyCurve]:
    """A gate voltage is on or off by its side of the threshold, whatever its name."""
    at, kept = dict(energy.conditions), (energy.conditions["id"] != 0) & (energy.conditions["vds"] != 0)
    if (off := at.pop("rg_off", None)) is not None and energy.quantity == "eoff":
        at["rg"] = np.where(np.isnan(off), at.get("rg", off), off)
    at["rg"] = np.where(at["rg"] == 0, LEAST_RESISTOR, at["rg"])
    levels = [at.pop(name) for name in ("vgs", "vgs_off") if name in at]
    for name, value in {"temp": ROOM, **usual}.items():
        at[name] = np.nan_to_num(at.get(name, np.full(len(kept), value)), nan=value)
    for level in levels:
        at["vgs_on"] = np.where(level > threshold, level, at["vgs_on"])
        at["vgs_off"] = np.where(level <= threshold, level, at["vgs_off"])
    swept = max(AXES, key=lambda name: len(np.unique(at[name])))
    held = [name for name in at if name != swept]
    for part in split({name: x[kept] for name, x in (at | {"energy": energy.values}).items()}, held):
        along, index, counts = np.unique(part[swept], return_inverse=True, return_counts=True)
        for value in along[[0, -1]]:
            checked_condition(swept, value)
        stated = {
            name: checked_condition(name, part[name][0]) for name in held if not np.isnan(part[name][0])
        }
        yield EnergyCurve(
            energy.source,
            swept,
            along,
            stated,
            {energy.quantity: np.bincount(index, part["energy"]) / counts},
        )


def _checked(device: Device, curve: EnergyCurve, doubts: list[tuple[str, str]]) -> EnergyCurve:
    """With the points that are above zero, and that the card can switch."""
    ((name, values),) = curve.energies.items()
    at = {key: np.array(x) for key, x in curve.held.items()} | {curve.swept: curve.along}
    vds, temp, middle = float(np.median(at["vds"])), float(np.median(at["temp"])), float(np.median(values))
    if np.median(values / (at["vds"] * at["id"])) > LONGEST_EDGE:
        raise FetsmithError(f"{written(middle, 'J')} is far too much for one edge; check its unit")
    swing = vds * np.linspace(0, 1, 60) ** 2
    coss = admittance(device, curve.held["vgs_off"], swing, temp, 1e6)[:, 1, 1].imag / (2e6 * np.pi)
    if middle < (stored := float(np.trapezoid(coss * swing, swing))) / 2:
        cause = "its unit, or the skew between the probes" if name == "eoff" else "its unit"
        raise FetsmithError(
            f"{written(middle, 'J')} is less than half the Eoss of {written(stored, 'J')}; check {cause}"
        )
    kept = (values > 0) & (at["id"] < 0.9 * drain_current(device, curve.held["vgs_on"], vds / 10, temp))
    cause = f"the card cannot carry the current at Vgs = {curve.held['vgs_on']:g} V"
    if not kept.any():
        raise FetsmithError(cause)
    if lost := (~kept & (values > 0)).sum():
        doubts.append((curve.source, f"its {name.title()} is left out at {lost} points, as {cause}"))
    return curve.at(curve.along[kept])


def _paired(curves: Sequence[EnergyCurve]) -> list[EnergyCurve]:
    """An Eon and an Eoff of one test as one curve, over the range that they share."""
    found, offs = list[EnergyCurve](), [curve for curve in curves if "eoff" in curve.energies]
    for on in (curve for curve in curves if "eon" in curve.energies):
        for off in sorted(offs, key=lambda off: off.held != on.held):
            along = np.union1d(on.along, off.along)
            along = along[
                (along >= max(on.along[0], off.along[0])) & (along <= min(on.along[-1], off.along[-1]))
            ]
            if len(along) and on.swept == off.swept and {**on.held, "rg": 0} == {**off.held, "rg": 0}:
                held = {**on.held, **({"rg_off": off.held["rg"]} if off.held != on.held else {})}
                on = replace(
                    on, along=along, held=held, energies={**on.at(along).energies, **off.at(along).energies}
                )
                offs.remove(off)
                break
        found.append(on)
    return found + offs
