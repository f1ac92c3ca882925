"""The tests' conditions: those that the user states, else the data's, else what suits the card."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from fetsmith.analyses.datasheet.contents import ROOM, Sheet
from fetsmith.analyses.datasheet.units import written
from fetsmith.devices import Device
from fetsmith.devices.board import BOARD, STRAYS, board_value
from fetsmith.devices.device import check_temperature
from fetsmith.errors import FetsmithError, unknown
from fetsmith.network import Array
from fetsmith.units import to_si

UNITS = {"vgs_on": "V", "vgs_off": "V", "vmax": "V", "vds": "V", "id": "A", "rg": "ohm", "temp": ""}
UNKNOWN_RATING = 50.0  # V, for a card that records no data
OFF_SHARE = 1e-4  # of the on-state current
GATE_SHARE = 5e-4  # of it, that drives a gate-injection transistor
POOR_OFF_SHARE = 1e-3  # of the load
GATE_RESISTOR = 5.0  # Ω
GATE_TIME = 3e-10  # s: a small transistor gets a larger resistor, as no driver is faster than this


def choose_conditions(device: Device, sheet: Sheet, stated: Mapping[str, float | str]) -> dict[str, float]:
    """A value for each of `UNITS`, and those of the board that the user states or the card records."""
    at = dict(device.record.board if device.record else {}) | {
        name: checked_condition(name, value) for name, value in stated.items()
    }
    recorded = device.record.ranges if device.record else {}
    test = max(sheet.gate_charges, key=lambda curve: curve.vdd, default=None)
    at.setdefault("temp", ROOM)
    rated = [
        device.values[name] for name, rating in device.model.roles.ratings.items() if rating.word == "Vds"
    ]
    shown = sheet.rating or max(rated, default=0) or recorded.get("vds", (0, 0))[1]
    at.setdefault("vmax", max(_round(shown) if shown >= 10 else UNKNOWN_RATING, at.get("vds", 0)))
    at.setdefault("vds", test.vdd if test else _round(0.6 * at["vmax"], 1))

    threshold = rough_threshold(device, at["temp"])
    drives = [sheet.drive, recorded.get("vgs", (0, -math.inf))[1]]
    usual = 0.0 if threshold < -1.5 else round(threshold + 3.5)
    drive = next((round(x, 1) for x in drives if x > threshold + 1), usual)
    at.setdefault("vgs_on", _bearable(device, drive, threshold, at["temp"]))
    if "vgs_off" not in at:
        at["vgs_off"] = _off_voltage(device, threshold, at)
    if not at["vgs_off"] < threshold < at["vgs_on"]:
        raise FetsmithError(
            f"vgs_off = {at['vgs_off']:g} V and vgs_on = {at['vgs_on']:g} V do not lie on either side of the "
            f"threshold, which is near {threshold:.2g} V"
        )
    ciss = admittance(device, at["vgs_off"], at["vds"], at["temp"], 1e6)[0, 0].imag / (2e6 * np.pi)
    at.setdefault("rg", max(GATE_RESISTOR, _round(GATE_TIME / ciss, 1) if ciss > 0 else 0))
    most, at_low_drop = drain_current(device, at["vgs_on"], np.array([1, 0.1]) * at["vds"], at["temp"])
    at.setdefault("id", test.id if test else _round(min(most / 5, at_low_drop / 2)))
    if at["id"] > 0.9 * most:
        raise FetsmithError(
            f"id = {at['id']:g} A is too much: at vgs_on = {at['vgs_on']:g} V and vds = {at['vds']:g} V "
            f"the device carries {most:.3g} A"
        )
    return {name: float(at[name]) for name in UNITS | BOARD if name in at}


def require_fet(device: Device) -> None:
    if device.model.roles.kind != "fet":
        place = device.path or device.name
        raise FetsmithError(f"{place}: a data sheet's tests need a FET, and {device.model.name} is not one")


def about_bridge(at: Mapping[str, float]) -> str:
    """What the switching energies mean, under these conditions."""
    strays = [f"{name} = {written(at[name], BOARD[name][0])}" for name in STRAYS if at.get(name)]
    limits = [f"{at[name] * 100:.3g}%" for name in ("limit_start", "limit_end") if name in at]
    span = f", from {limits[0]} of the rising wave to {limits[-1]} of the falling one" if limits else ""
    board = ", ".join(strays) or "no stray inductance"
    return (
        f"Eon and Eoff are of a half bridge of two such devices with {board}, "
        f"at the pins{span}: "
        "Eon includes the upper one's Qoss, and Eoff the lower one's Eoss; "
        f"the upper gate is held off through {'rg_off' if 'rg_off' in at else 'a fifth of Rg'}"
    )


def about_off_state(
    device: Device, at: Mapping[str, float], vds: float, load: float, temp: float
) -> Iterator[str]:
    if (current := float(drain_current(device, at["vgs_off"], vds, temp))) > POOR_OFF_SHARE * load:
        yield (
            f"warning: vgs_off = {at['vgs_off']:g} V does not turn the transistor off: it carries "
            f"{written(current, 'A')} at {vds:g} V and {temp:g} °C; check the sign"
        )


def drain_current(device: Device, vgs: Array | float, vds: Array | float, temp: float) -> Array:
    """From the NumPy reference. It only plans the tests; every result is the simulator's."""
    roles = device.program.roles
    return device.reference(temp).solve(roles.bias(vgs, vds)).currents[roles.drain]


def admittance(
    device: Device, vgs: Array | float, vds: Array | float, temp: float, frequency: float
) -> Array:
    """Y of the gate and the drain, from the reference too."""
    point = device.reference(temp).solve(device.program.roles.bias(vgs, vds))
    return point.ports(point.admittance(frequency))[..., 0, :, :]


def rough_threshold(device: Device, temp: float) -> float:
    """Where the steepest tangent of the transfer curve meets zero, at a Vds of 1 V."""
    vgs, current = np.arange(-40, 12, 0.05), np.zeros(0)
    for part in np.array_split(vgs, 26):  # upwards, and no further than needed: a gate may be a diode
        current = np.r_[current, drain_current(device, part, 1.0, temp)]
        slope = np.gradient(current)
        if current[-1] > 100 * abs(current[0]) and slope[-1] < 0.7 * slope.max():
            break
    if not current.any():
        raise FetsmithError("it carries no drain current, and a data sheet's tests need a channel")
    if not (current.max() > 100 * abs(current[0]) and slope.max() > 0):
        raise FetsmithError("its gate does not turn it from off to on between -40 and 12 V")
    steepest = int(np.argmax(slope > 0.98 * slope.max()))
    return float(vgs[steepest] - 0.05 * current[steepest] / slope[steepest])


def _bearable(device: Device, drive: float, threshold: float, temp: float) -> float:
    """The drive, or less where the gate is a diode that would take too much current."""
    gates, roles = np.arange(drive, min(threshold + 1, drive - 0.05), -0.1), device.program.roles
    taken = device.reference(temp).solve(roles.bias(gates, 0.0)).currents[roles.gate]
    bearable = taken <= max(GATE_SHARE * float(drain_current(device, drive, 10.0, temp)), taken[-1])
    return round(float(gates[bearable.argmax()]), 1)


def _off_voltage(device: Device, threshold: float, at: Mapping[str, float]) -> float:
    """The usual one, or lower where a high Vds would still draw a current there."""
    usual = 0.0 if threshold > 0.8 else math.floor(min(1.5 * threshold, threshold - 2))
    gates = usual - np.arange(12.0)
    on = drain_current(device, at["vgs_on"], min(at["vds"], 3.0), at["temp"])
    off = np.abs(drain_current(device, gates, at["vds"], at["temp"]))
    return float(gates[np.argmax(off <= max(OFF_SHARE * on, 2 * off.min()))])


def checked_condition(name: str, text: float | str) -> float:
    if name not in UNITS and name not in BOARD:
        raise FetsmithError(unknown("condition", name, UNITS | BOARD))
    try:
        if name not in UNITS:
            return board_value(name, text)
        value = to_si(text, UNITS[name])
        if not math.isfinite(value) or (name in ("vmax", "vds", "id", "rg") and value <= 0):
            raise FetsmithError(f"{value:g} is not a finite number{' above 0' * math.isfinite(value)}")
        return check_temperature(value) if name == "temp" else value
    except FetsmithError as error:
        raise FetsmithError(f"condition {name}: {error}") from None


def _round(value: float, digits: int = 2) -> float:
    return float(f"{value:.{digits}g}")
