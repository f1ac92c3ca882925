"""The switching test: from a device, its conditions and a board to Eon and Eoff."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from fetsmith.analyses.datasheet.circuits import EDGE, TURN_OFF, TURN_ON, Rig, Waves, integral
from fetsmith.analyses.datasheet.conditions import admittance
from fetsmith.devices import Device
from fetsmith.network import Array

SHORTEST_WINDOW = 1e-8  # s: the driver's edges are then 50 ps
LOOP_QUALITY = 5.0
"""The Q of the power loop's ringing. It is assumed, as a data sheet does not show it."""


@dataclass(frozen=True)
class Switching:
    """An energy is NaN where the waves do not cross a stated limit of integration."""

    eon: float
    eoff: float
    waves: Waves
    window: float  # s, for which the switch is on


def switch(device: Device, rig: Rig, test: Mapping[str, float]) -> Switching:
    """One cycle of the half bridge. `rig` holds `device`, and serves any number of tests.

    `test` has vgs_on, vgs_off, vds, id, rg and temp, and any of the values in `devices.board.BOARD`.
    """
    off, on, temp, load = test["vgs_off"], test["vgs_on"], test["temp"], test["id"]
    vgs, vds = np.linspace(off, on, 40), test["vds"] * np.linspace(0, 1, 60) ** 2
    blocking, conducting = (
        admittance(device, g, d, temp, 1e6).imag / (2e6 * np.pi) for g, d in ((off, vds), (vgs, 0.0))
    )
    qg = np.trapezoid(conducting[:, 0, 0], vgs) - np.trapezoid(blocking[:, 0, 1], vds)
    qoss, coss = np.trapezoid(blocking[:, 1, 1], vds), blocking[-1, 1, 1]
    inner = (1 / admittance(device, off, test["vds"], temp, 1e8)[0, 0]).real
    # Long enough for the gate to settle through both resistances, and for the load to swing the bridge.
    resistors = np.array([test["rg"], test.get("rg_off", test["rg"])]) + inner + test.get("rdrive", 0)
    bare = np.maximum(15 * qg / (on - off) * resistors + 4 * qoss / load, SHORTEST_WINDOW)

    lloop, lcs, csw = (test.get(name, 0.0) for name in ("lloop", "lcs", "csw"))
    ring = np.sqrt((lloop + lcs) * (coss + csw))  # 1/ω of the ringing, which falls by e in 2Q times that
    slewing = csw * test["vds"] / load + load * (10 * lcs / (on - off) + lloop / test["vds"])
    window = float(bare.max() + 2 * slewing + 10 * LOOP_QUALITY * ring)
    damping = LOOP_QUALITY * np.sqrt(lloop / (coss + csw)) if lloop else 0.0
    waves = rig.switching(test, window, (EDGE * bare[0], EDGE * bare[1]), damping)
    if skew := test.get("skew"):
        waves = replace(waves, vds=np.interp(waves.time - skew, waves.time, waves.vds))
    has_limits = "limit_start" in test or "limit_end" in test
    return Switching(
        *(_between_limits(waves, window, test) if has_limits else switching_energies(waves, window)),
        waves,
        window,
    )


def switching_energies(waves: Waves, window: float) -> tuple[float, float]:
    """Eon and Eoff: the integral of Vds·Id at the pins while Vds is over 2% of its swing above the on state.

    So Eon includes the upper switch's Qoss, and Eoff the energy that the lower one stores. The off state's
    leakage is no switching loss, and is left out.
    """
    settled = float(np.interp(TURN_OFF * window, waves.time, waves.vds))
    is_high = waves.vds > settled + 0.02 * (waves.vds[0] - settled)
    energy = integral(waves.vds * (waves.id - waves.id[0]) * is_high, waves.time)
    start, middle = np.interp([TURN_ON * window, TURN_OFF * window], waves.time, energy)
    return float(middle - start), float(energy[-1] - middle)


def _between_limits(waves: Waves, window: float, test: Mapping[str, float]) -> tuple[float, float]:
    """From where the rising one of Id and Vds passes its limit, to where the falling one does."""
    first = test.get("limit_start") or test["limit_end"]
    last = test.get("limit_end", first)
    time, current, voltage = waves.time, waves.id / test["id"], waves.vds / test["vds"]
    energy, found = integral(waves.vds * waves.id, time), []
    for edge, rising, falling in ((TURN_ON, current, voltage), (TURN_OFF, voltage, current)):
        half = (time >= edge * window) & (time <= (edge + 1) * window)
        start = _crossing(time[half], rising[half], first)
        # Not before Vds is halfway: at a light load the current falls at once, and then charges Coss.
        middle = _crossing(time[half], (voltage[half] - 0.5) * (1 if edge == TURN_OFF else -1), 0.0)
        late = half & (time >= middle)
        end = _crossing(time[late], -falling[late], -last)
        found.append(float(np.diff(np.interp([start, max(end, start)], time, energy))[0]))
    return found[0], found[1]


def _crossing(time: Array, wave: Array, level: float) -> float:
    """When it is first at or above the level, or NaN."""
    if not (wave >= level).any():
        return np.nan
    at = int(np.argmax(wave >= level))
    return float(np.interp(level, wave[at - 1 : at + 1], time[at - 1 : at + 1]) if at else time[0])
