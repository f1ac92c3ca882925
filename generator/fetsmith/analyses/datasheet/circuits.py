"""A data sheet's test circuits, and the simulator's answers to them."""

import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from fetsmith.analyses.datasheet.decks import Circuit, Corners, Levels, Part, Simulator, Swing
from fetsmith.backends.spice.library import subcircuit
from fetsmith.backends.verilog_a.module import verilog_a
from fetsmith.constants import KB, ZERO_CELSIUS, Q
from fetsmith.devices import Device
from fetsmith.errors import SimulationError
from fetsmith.network import Array
from fetsmith.simulators.routes import NGSPICE_OSDI, SUBCIRCUIT, VACASK, Code
from fetsmith.simulators.tools import MissingToolError
from fetsmith.symbolic import Program

METER_FREQUENCY = 1e6  # Hz
CLAMP_SATURATION = 1e-9  # of the load current, for the gate-charge test's diode
TURN_ON, TURN_OFF, END = 0.1, 1.1, 2.1  # the times of a switching test, in windows
EDGE = 1 / 200  # of a window: the driver's


@dataclass(frozen=True)
class Waves:
    """At the pins of the transistor under test."""

    time: Array
    vgs: Array
    vds: Array
    id: Array


class Rig(Simulator):
    """The tests of one transistor."""

    def currents(self, vgs: ArrayLike, vds: ArrayLike, temp: float, of_gate: bool = False) -> Array:
        """The drain current at each bias, or the gate's."""
        gates, drains = np.broadcast_arrays(np.atleast_1d(vgs), vds)
        sensed, (gate, drain) = ("g", ("drive", "d")) if of_gate else ("d", ("g", "drive"))
        parts = [Part("vsense", ("drive", sensed)), Part("x1", ("d", "g", "0"))]
        parts += [Part("vg", (gate, "0"), Levels(gates)), Part("vd", (drain, "0"), Levels(drains))]
        return self.run(Circuit("currents", parts, temp, "dc", len(gates), meters=["vsense"]))["vsense"]

    def drop(self, vgs: float, current: float, most: float, temp: float) -> float:
        """The |Vds| at which the drain carries this current, between 0 V and `most`, or else NaN."""
        vds = np.geomspace(1e-4, abs(most), 300)
        carried = np.maximum.accumulate(np.sign(most) * self.currents(vgs, np.sign(most) * vds, temp))
        return float(np.interp(current, np.r_[0, carried], np.r_[0, vds], right=np.nan))

    def capacitances(self, vgs: ArrayLike, vds: ArrayLike, temp: float) -> dict[str, Array]:
        """Ciss, Coss and Crss at each bias, as a meter reads them at the pins."""
        biases, parts = list(zip(*np.broadcast_arrays(np.atleast_1d(vgs), vds), strict=True)), []
        for i, (gate, drain) in enumerate(biases):
            for driven in "gd":
                tag = f"{driven}{i}"
                parts.append(Part(f"vg{tag}", (f"g{tag}", "0"), gate, ac=int(driven == "g")))
                parts.append(Part(f"vd{tag}", (f"d{tag}", "0"), drain, ac=int(driven == "d")))
                parts.append(Part(f"x{tag}", (f"d{tag}", f"g{tag}", "0")))
        readings = {"ciss": ("gg", -1), "coss": ("dd", -1), "crss": ("gd", 1)}
        meters = [f"v{pins}{i}" for pins, _ in readings.values() for i in range(len(biases))]
        found = self.run(Circuit("capacitances", parts, temp, "ac", METER_FREQUENCY, meters=meters))
        omega = 2 * np.pi * METER_FREQUENCY
        return {
            name: np.array([sign * found[f"v{pins}{i}"][0].imag / omega for i in range(len(biases))])
            for name, (pins, sign) in readings.items()
        }

    def output_charge(self, vgs: float, top: float, temp: float) -> dict[str, Array]:
        """Vds, Qoss and Eoss while the drain swings up. The swing back down tells them from the leakage."""
        period = 2e-6
        parts = [Part("vg", ("g", "0"), vgs), Part("vdrive", ("drive", "0"), Swing(top, period))]
        parts += [Part("vsense", ("drive", "d")), Part("x1", ("d", "g", "0"))]
        found = self.run(
            Circuit("output charge", parts, temp, "tran", period, ["d"], ["vsense"], 3000, gear=True)
        )
        time = np.linspace(0, period / 2, 1501)
        vds = np.interp(time, found["time"], found["d"])
        up, down = (np.interp(t, found["time"], found["vsense"]) for t in (time, period - time))
        current = (up - down) / 2
        return {"vds": vds, "qoss": integral(current, time), "eoss": integral(current * vds, time)}

    def gate_charge(
        self, start: float, vdd: float, load: float, gate_current: float, duration: float, temp: float
    ) -> Waves:
        """A constant current charges the gate. A diode carries the load until the channel takes it."""
        clamp = KB * (temp + ZERO_CELSIUS) / Q * np.log(1 / CLAMP_SATURATION)
        parts = [
            Part("vdd", ("supply", "0"), vdd - clamp),
            Part("iload", ("supply", "d"), load),
            Part("dclamp", ("d", "supply"), CLAMP_SATURATION * load),
            Part("igate", ("0", "g"), Corners([(0, 0), (duration * 1e-4, gate_current)])),
            Part("x1", ("d", "g", "0")),
        ]
        circuit = Circuit(
            "gate charge",
            parts,
            temp,
            "tran",
            duration,
            ["g", "d"],
            ["vdd"],
            1000,
            abstol=_abstol(load),
            held={"g": start},
            guesses={"d": vdd},
        )
        found = self.run(circuit)
        return Waves(found["time"], found["g"], found["d"], -found["vdd"])

    def switching(
        self,
        test: Mapping[str, float],
        window: float,
        edges: tuple[float, float] | None = None,
        damping: float = 0.0,
    ) -> Waves:
        """A half bridge with a constant load. The lower switch is on for `window`, from a tenth of that.

        `test` has vgs_on, vgs_off, vds, id, rg and temp, and any of a board's values. The upper switch is
        held off and freewheels in reverse. `edges` are the driver's rise and fall times, and `damping` is a
        resistor across the loop's inductance, for the board's losses.
        """
        rise, fall = edges or (window * EDGE, window * EDGE)
        if test.get("rg_off", test["rg"]) == test["rg"]:
            return self._cycle(test, test["rg"], window, rise, damping, END)
        # The gate has settled by the turn-off, so two runs give a driver with an ideal switch in it.
        on = self._cycle(test, test["rg"], window, rise, damping, TURN_OFF)
        off = self._cycle(test, test["rg_off"], window, fall, damping, END)
        later = off.time > on.time[-1]
        return Waves(
            *(np.r_[a, b[later]] for a, b in zip(vars(on).values(), vars(off).values(), strict=True))
        )

    def _cycle(
        self, test: Mapping[str, float], rg: float, window: float, edge: float, damping: float, end: float
    ) -> Waves:
        on, off, rises, falls = test["vgs_on"], test["vgs_off"], TURN_ON * window, TURN_OFF * window
        drive = Corners([(0, off), (rises, off), (rises + edge, on), (falls, on), (falls + edge, off)])
        supply, source = "supply" if test.get("lloop") else "bus", "s" if test.get("lcs") else "0"
        board = [
            Part("lloop", (supply, "bus"), test.get("lloop", 0)),
            Part("rloop", (supply, "bus"), damping if test.get("lloop") else 0),
            Part("lcs", (source, "0"), test.get("lcs", 0)),
            Part("csw", ("sw", "0"), test.get("csw", 0)),
        ]
        parts = [
            Part("vbus", (supply, "0"), test["vds"]),
            *(part for part in board if part.value),
            Part("iload", ("bus", "sw"), test["id"]),
            Part("xhigh", ("bus", "gh", "sw")),
            Part("rhigh", ("gh", "hold"), test.get("rg_off", test["rg"] / 5)),
            Part("vhigh", ("hold", "sw"), off),
            Part("vsense", ("sw", "d")),
            Part("xlow", ("d", "g", source)),
            Part("rgate", ("drive", "g"), rg + test.get("rdrive", 0)),
            Part("vdrive", ("drive", "0"), drive),
        ]
        nodes = [node for node in ("g", "d", source) if node != "0"]
        # The trapezoidal rule would put a ripple of its own on Id.
        circuit = Circuit(
            "switching",
            parts,
            test["temp"],
            "tran",
            end * window,
            nodes,
            ["vsense"],
            round(3000 * end / END),
            gear=True,
            abstol=_abstol(test["id"]),
            guesses={"sw": test["vds"] - off + 3},
        )
        found = self.run(circuit)
        if not _is_off(found, test):  # the simulator has found a false operating point
            found = self.run(replace(circuit, held=circuit.guesses))
        if not _is_off(found, test):
            raise SimulationError(f"the test of switching failed: it starts at Vds = {found['d'][0]:.3g} V")
        low = found.get(source, 0.0)
        return Waves(found["time"], found["g"] - low, found["d"] - low, found["vsense"])


@contextmanager
def rig_for(device: Device, compiled: bool = False) -> Iterator[Rig]:
    """The device's generated code in a folder of its own. A Kelvin pin is tied to the source.

    It is the subcircuit in ngspice, or the `compiled` module. Where ngspice cannot run that, it is the module
    in VACASK.
    """
    # A model that was read from Verilog-A can have a subcircuit that is a hundred times slower.
    compiled = compiled or (device.program.is_imported and not NGSPICE_OSDI.lack())
    route, roles = NGSPICE_OSDI if compiled else SUBCIRCUIT, device.program.roles
    if lack := route.lack():
        route = VACASK
        if also := VACASK.lack():
            raise MissingToolError(
                lack if also == lack else f"{lack}. Nor can VACASK take its place, as {also}"
            )
    name = device.name
    code = _code(device.program, name, tuple(device.values.items()), route.is_verilog_a)
    nodes = {roles.drain: "{d}", roles.gate: "{g}", roles.source: "{s}"}
    pins = " ".join(
        nodes.get(roles.tied.get(pin, pin), f"{pin}_{{name}}") for pin in device.program.terminals
    )
    with tempfile.TemporaryDirectory(prefix="fetsmith-") as folder:
        place, file = (route.find(), Path(folder)), route.place(code, Path(folder)).name
        if route is VACASK:
            head = f'load "{file}"\nmodel under__test {name.lower()}'
            yield Rig(*place, head, f"n{{name}} ({pins}) under__test", "VACASK")
        elif compiled:
            head = f".control\npre_osdi {file}\nset num_threads=1\n.endc\n.model under__test {name}"
            yield Rig(*place, head, f"N{{name}} {pins} under__test")
        else:
            yield Rig(*place, f".include {file}", f"X{{name}} {pins} {name}")


@lru_cache(maxsize=4)
def _code(program: Program, name: str, values: tuple[tuple[str, float], ...], compiled: bool) -> Code:
    """Kept, as the points of a table each take a rig."""
    arguments = program, name, dict(values)
    return Code(name, verilog_a(*arguments), "") if compiled else Code(name, "", subcircuit(*arguments))


def _is_off(found: Mapping[str, Array], test: Mapping[str, float]) -> bool:
    """Whether the lower switch starts by blocking the bus and the upper one's reverse drop."""
    return bool(test["vds"] / 2 < found["d"][0] < 2 * test["vds"] - test["vgs_off"] + 50)


def _abstol(load: float) -> float:
    """A source that carries next to nothing beside amperes cannot meet the default of 1 pA, in any model."""
    return max(1e-9 * load, 1e-12)


def integral(values: Array, along: Array) -> Array:
    """From the first point to each."""
    return np.r_[0, np.cumsum(np.diff(along) * (values[1:] + values[:-1]) / 2)]
