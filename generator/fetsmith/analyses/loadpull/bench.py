"""The amplifier around the load: a biased device, its source, and the terminations of its harmonics."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fetsmith.analyses.bias import gate_at_current
from fetsmith.backends.numpy.reference import Array, OperatingPoint, Reference
from fetsmith.benches import threshold
from fetsmith.devices import Device
from fetsmith.devices.bias_plan import bias_plan
from fetsmith.devices.shell import shell_elements
from fetsmith.errors import FetsmithError, unknown
from fetsmith.network import Z0
from fetsmith.verify.energy import thermal_nodes

PLANES = ("pins", "die")
_OUTSIDE_THE_DIE = ("lg", "ld", "cpga", "cpda", "cgda")  # elements of the shell
_THERMAL_RESISTANCE = ("K/W", "K*m/W")  # the units by which such a parameter is known


class Estimate(NamedTuple):
    """The device as a class-A amplifier by load-line theory (Cripps 1983). It only says where to search."""

    peak_current: float
    swing: float  # of the drain voltage
    admittance: Array  # Y at the signal's frequency, at half the peak current


class Pulse(NamedTuple):
    width: float
    duty: float
    heating: float  # at a pulse's end, as a share of a continuous signal's


@dataclass(frozen=True)
class Bench:
    """Frequencies are in Hz, impedances in Ω and `temp` in °C.

    A harmonic that is not listed sees `other_harmonics` at the source and at the load: a resistance, which
    may be 0, or "same" for the resistor and the L or C that make up the fundamental's impedance.
    """

    device: Device
    frequency: float
    vds: float
    vgs: float
    temp: float = 27.0
    source: complex = Z0
    transducer: bool = False  # gain is over the source's available power, not over the delivered power
    load_harmonics: Mapping[int, complex] = field(default_factory=dict)
    source_harmonics: Mapping[int, complex] = field(default_factory=dict)
    other_harmonics: float | Literal["same"] = "same"
    spacing: float = 0.0  # between two tones; 0 for one
    plane: str = "pins"  # `device` is already as this plane and the pulses leave it
    pulse: Pulse | None = None
    is_biased_by_vgs: bool = False
    order: int = 7  # of the highest harmonic or mixing product
    is_quick: bool = False  # looser tolerances: 0.005 dB and 0.1 points for two thirds of the time

    @property
    def tones(self) -> tuple[float, ...]:
        half = self.spacing / 2
        return (self.frequency - half, self.frequency + half) if half else (self.frequency,)

    def __getstate__(self) -> dict[str, object]:
        """A worker solves the bias point again: it holds compiled code, which cannot be sent."""
        return {name: value for name, value in vars(self).items() if name != "quiescent"}

    @cached_property
    def quiescent(self) -> OperatingPoint:
        return self.device.reference(self.temp).solve(self.device.program.roles.bias(self.vgs, self.vds))

    @property
    def idq(self) -> float:
        return float(self.quiescent.currents[self.device.program.roles.drain])

    @cached_property
    def estimate(self) -> Estimate:
        drain, vth = self.device.program.roles.drain, threshold(self.device)
        top = max(vth + 4, 0.5, self.vgs + 1)
        knees, gates = self.vds * np.linspace(0.02, 0.6, 30), np.linspace(vth - 1, top, 30)
        currents = self._unheated(top, knees).currents[drain]
        best = np.argmax(currents * (self.vds - knees))
        if not currents[best] > 0:
            raise FetsmithError(f"{self.device.name} carries no drain current, even at Vgs = {top:g} V")
        middle = gates[np.abs(self._unheated(gates, self.vds).currents[drain] - currents[best] / 2).argmin()]
        point = self._unheated(middle, self.vds)
        admittance = point.ports(point.admittance(self.frequency))[0]
        return Estimate(float(currents[best]), float(self.vds - knees[best]), admittance)

    def knee_drive(self, load: complex) -> float:
        """Roughly the available power, in dBm, at which the drain's voltage or its current starts to clip."""
        peak_current, swing, ((y11, y12), (y21, y22)) = self.estimate
        voltage_gain = -y21 / (y22 + 1 / load)
        gate = min(swing / abs(voltage_gain), peak_current / 2 / abs(y21))
        # A matched gate with no loss would need no drive at all, so the source's share is kept.
        generator = gate * max(abs(1 + self.source * (y11 + y12 * voltage_gain)), 0.05)
        return 10 * math.log10(1e3 * generator**2 / (8 * self.source.real))

    def input_gives_power(self, loads: Array) -> Array:
        """Whether the small-signal input resistance is negative with each load, at rest or in class A."""
        at_rest = self.quiescent.ports(self.quiescent.admittance(self.frequency))[0]
        inputs = [
            y[0, 0] - y[0, 1] * y[1, 0] / (y[1, 1] + 1 / loads) for y in (at_rest, self.estimate.admittance)
        ]
        return np.asarray(np.min(np.real(inputs), axis=0) <= 0)

    def die_admittance(self) -> complex:
        """Roughly the load for the most power, as the die sees it."""
        values = self.device.values | _without_package(self.device)
        bias = self.device.program.roles.bias(threshold(self.device) - 1, self.vds)
        point = Reference(self.device.program, values, self.temp).solve(bias)
        susceptance = point.ports(point.admittance(self.frequency))[0, 1, 1].imag
        return complex(self.estimate.peak_current / (2 * self.estimate.swing), -susceptance)

    def from_die(self, admittance: Array) -> Array:
        """The loads at the device's pins that present these admittances to the die."""
        shell = shell_elements(self.device, self.quiescent)
        lead, pad = (shell.get(name, 0.0) for name in ("ld", "cpda"))
        omega = 2 * math.pi * self.frequency
        return 1 / (1 / (1 / admittance - 1j * omega * lead) - 1j * omega * pad)

    def _unheated(self, vgs: ArrayLike, vds: ArrayLike) -> OperatingPoint:
        reference = self.device.reference(self.temp)
        return reference.solve(
            reference.program.roles.bias(vgs, vds) | dict.fromkeys(thermal_nodes(reference), 0.0)
        )


def at_plane(device: Device, plane: str) -> Device:
    """The device as it is, or as a bare die: without its gate and drain leads, and what is outside them."""
    if plane not in PLANES:
        raise FetsmithError(unknown("plane", plane, PLANES))
    if device.program.roles.kind != "fet" or device.program.is_linear:
        raise FetsmithError(f"{device.name} is no large-signal FET, which a load-pull needs")
    if bias_plan(device).polarity < 0:
        raise FetsmithError(f"{device.name} has a p-channel, and a load-pull needs an n-channel FET")
    device = replace(device, corners={}) if device.corners else device
    return device.with_values(_without_package(device)) if plane == "die" else device


def _without_package(device: Device) -> dict[str, float]:
    shell = device.model.roles.shell
    return {
        name: 0.0 for element in _OUTSIDE_THE_DIE if element in shell for name in shell[element].parameters
    }


def pulsed(device: Device, width: float, duty: float) -> tuple[Device, Pulse]:
    """The device with the thermal resistance that keeps it as hot as it is at the end of each pulse."""
    if not (0 < width < math.inf and 0 < duty <= 1):
        raise FetsmithError("a pulse needs a width above 0 s, and a duty cycle above 0 and up to 1 (or 100%)")
    reference = device.reference()
    heated = thermal_nodes(reference)
    resistances = [p.name for p in device.program.parameters if p.unit in _THERMAL_RESISTANCE]
    if not heated or not any(device.values[name] for name in resistances):
        raise FetsmithError(f"{device.name} has no thermal resistance, so pulses would change nothing")
    # The thermal network's modes are the stages of its Foster form.
    nodes = list(dict.fromkeys([*heated, *device.program.slow]))
    places = np.array([reference.unknowns.index(node) for node in nodes])
    at_rest = reference.solve(device.program.roles.bias(0.0, 0.0))
    conductance, capacitance = (matrix[places[:, None], places] for matrix in at_rest.jacobians)
    taus, modes = np.linalg.eig(np.linalg.solve(conductance, capacitance))
    junction = np.isin(nodes, heated).astype(float)
    stages = (junction @ modes * np.linalg.solve(conductance @ modes, junction)).real
    rates = width / np.maximum(taus.real, 1e-6 * width)
    share = float(stages @ (np.expm1(-rates) / np.expm1(-rates / duty)) / stages.sum())
    cooler = device.with_values({name: share * device.values[name] for name in resistances})
    return cooler, Pulse(width, duty, share)


def gate_voltage(device: Device, vds: float, idq: float, temp: float) -> float:
    """The lowest Vgs at which the drain draws `idq`."""
    reference, roles = device.reference(temp), device.program.roles
    if np.isnan(vgs := gate_at_current(reference, idq, vds)[0]):
        currents = reference.solve(roles.bias(threshold(device) + np.linspace(-8, 6, 41), vds)).currents[
            roles.drain
        ]
        raise FetsmithError(
            f"no Vgs gives Idq = {idq:g} A: at Vds = {vds:g} V, {device.name} draws from "
            f"{max(currents[0], 0):.3g} to {currents.max():.3g} A (bare numbers are in amperes)"
        )
    return float(vgs)
