"""A transient that starts from `.ic` with `uic`, where ngspice sets every inner node of a model to 0 V."""

import math
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from fetsmith.devices import Device
from fetsmith.devices.bias_plan import bias_plan
from fetsmith.errors import SimulationError
from fetsmith.simulators import ngspice
from fetsmith.simulators.routes import NGSPICE_OSDI, SUBCIRCUIT, Code, Route
from fetsmith.verify.energy import bias_grid, describe, is_off
from fetsmith.verify.findings import is_small_signal
from fetsmith.verify.results import Check

NAME = "a start with uic"
LIMIT = 0.01
"""Of the capacitor's voltage."""
_GATE_TIME = 1e-8  # in s: the gate's resistor times its capacitance
_STORAGE = 500  # the capacitor, over the device's own output capacitance


def initial_conditions(device: Device, code: Code, routes: Sequence[Route]) -> Iterator[Check]:
    """A capacitor that `.ic` has charged, across a device that is off, must keep its voltage."""
    bench = None if is_small_signal(device) else _bench(device)
    for route in (route for route in routes if route in (SUBCIRCUIT, NGSPICE_OSDI)):
        if bench is None:
            yield Check(NAME, route.name, None, LIMIT, "it does not turn off")
            continue
        lines, volts, note = bench
        try:
            lowest = (_capacitor_voltage(device, code, route, lines) / volts).min()
            yield Check(NAME, route.name, max(float(1 - lowest), 0.0), LIMIT, note)
        except SimulationError as error:
            yield Check(NAME, route.name, math.inf, LIMIT, str(error))


def _bench(device: Device) -> tuple[list[str], float, str] | None:
    """The circuit around the device, the capacitor's voltage, and a note. None where it is never off."""
    point, roles = bias_grid(device), device.program.roles
    drains = point[roles.drain]
    gates = point[roles.gate] if roles.gate else np.zeros_like(drains)
    candidates = np.flatnonzero(is_off(point) & (drains != 0))
    if not len(candidates):
        return None
    plan = bias_plan(device)
    distance = np.abs(np.abs(drains) - 30) + np.abs(gates - plan.threshold + 3 * plan.polarity)
    best = int(candidates[distance[candidates].argmin()])
    capacitance = np.abs(np.diag(point.ports(point.admittance(1e6))[best, 0].imag)) / (2e6 * np.pi)
    capacitance = np.maximum(capacitance, 1e-15)
    # Large enough, too, that the steady leakage takes less than a tenth of the limit.
    leaked = abs(point.currents[roles.drain][best] / drains[best]) * 2 * _GATE_TIME
    storage = max(_STORAGE * capacitance[-1], 10 * leaked / LIMIT)
    lines = [f"cstore store 0 {storage:.4g}", f".ic v(store)={drains[best]:g}"]
    if roles.gate:
        lines += [f"vdrive drive 0 {gates[best]:g}", f"rdrive drive gate {_GATE_TIME / capacitance[0]:.4g}"]
        lines += [f".ic v(drive)={gates[best]:g} v(gate)={gates[best]:g}"]
    lines += [f".tran {_GATE_TIME / 100:g} {2 * _GATE_TIME:g} uic", ".save v(store)"]
    return lines, float(drains[best]), f"of a capacitor's voltage, at {describe(point, best)}"


def _capacitor_voltage(device: Device, code: Code, route: Route, lines: list[str]) -> np.ndarray:
    roles = device.program.roles
    joined = {roles.drain: "store", roles.gate: "gate", roles.source: "0"}
    nodes = " ".join(joined.get(roles.tied.get(pin, pin), f"open_{pin}") for pin in device.program.terminals)
    with tempfile.TemporaryDirectory(prefix="fetsmith-") as name:
        library = route.place(code, Path(name)).name
        if route.is_verilog_a:
            card = f"{code.name}__card"
            instance = [
                ".control",
                f"pre_osdi {library}",
                ".endc",
                f".model {card} {code.name}",
                f"n1 {nodes} {card}",
            ]
        else:
            instance = [f".include {library}", f"x1 {nodes} {code.name}"]
        deck = "\n".join([NAME, *instance, *lines, ".end", ""])
        return ngspice.run_deck(route.find(), deck, Path(name))[0]["v(store)"]
