"""Seeded transistors from equations that no model here uses, measured as a laboratory would measure them.

The channels are Angelov's, a virtual source, a charge sheet with a soft knee, and an EKV square law. Each has
series resistors, leakage and gate current of its own. The instruments add noise, offsets and compliance.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fetsmith import network
from fetsmith.measurements import Curves, SParameters
from fetsmith.network import Array

RF_CHANNELS, POWER_CHANNELS = ("Angelov", "virtual source"), ("soft knee", "EKV")
RF_PLANS = ("output", "transfer", "both", "gate", "temperatures", "clamped", "off state", "S-parameters")
POWER_PLANS = ("output", "both", "C-V", "gate", "temperatures", "clamped", "off state", "C-V")


def _softplus(x: Array) -> Array:
    return np.logaddexp(0, x)


class Transistor:
    """Even seeds are RF HEMTs, and odd ones normally-off power transistors. Currents are per metre inside."""

    def __init__(self, seed: int) -> None:
        random = np.random.default_rng(seed)
        self.is_power = bool(seed % 2)
        self.channel = (POWER_CHANNELS if self.is_power else RF_CHANNELS)[random.integers(2)]

        def between(low: float, high: float) -> float:
            return float(np.exp(random.uniform(np.log(low), np.log(high))))

        if self.is_power:
            self.rating = float(random.choice([40, 100, 200, 650]))
            self.w, self.lg, self.vth = between(0.03, 0.4), between(0.6e-6, 1.5e-6), between(1.2, 1.9)
            self.rs, self.rd = between(5e-4, 1.2e-3), 1.5e-3 + 1.4e-5 * self.rating
            self.gain, self.dibl, self.full_drive = between(70, 160), between(1e-3, 8e-3), 6.0
        else:
            self.rating = float(random.choice([60, 100]))
            self.w, self.lg, self.vth = between(1e-4, 2.5e-3), between(1.5e-7, 5e-7), -between(2, 4.5)
            self.rs, self.rd = between(3e-4, 7e-4), between(7e-4, 1.6e-3)
            self.gain, self.dibl, self.full_drive = between(250, 450), between(5e-3, 2.5e-2), 0.5
        self.ideality, self.knee, self.slope = between(1.3, 2.6), between(0.8, 2), between(5e-4, 4e-3)
        self.heating = 0.0 if self.is_power else between(4e-3, 1.5e-2)  # power curves are pulsed
        self.leakage, self.gate_leakage = between(1e-5, 3e-2), between(1e-5, 3e-2)  # A/m, at the rating
        self.steps = between(0.03, 0.1) * self.rating, between(0.12, 0.3) * self.rating
        self.capacitance = between(0.7, 1.4)

    @property
    def off_vgs(self) -> float:
        return 0.0 if self.is_power else self.vth - 3

    def currents(self, vgs: ArrayLike, vds: ArrayLike, temp: float = 25.0) -> tuple[Array, Array]:
        """Into the drain and the gate, for Vds from 0 up."""
        gate, drain = np.broadcast_arrays(np.asarray(vgs, float), np.asarray(vds, float))
        low, high = np.zeros(gate.shape), drain / (self.rs + self.rd)
        for _ in range(70):
            flow = (low + high) / 2
            warmth = (temp + 273.15 + self.heating * flow * drain) / 298.15
            rs, rd = self.rs * warmth**1.3, self.rd * warmth**1.9
            inner = np.maximum(drain - flow * (rs + rd), 0)
            more = self._channel(gate - flow * rs, inner, warmth) > flow
            low, high = np.where(more, flow, low), np.where(more, high, flow)
        to_source, to_drain = self._junction(gate), self._junction(gate - drain)
        buffer = self.leakage * (drain / self.rating) ** 1.4
        return self.w * (low + buffer - to_drain), self.w * (to_source + to_drain)

    def capacitances(self, vds: Array) -> dict[str, Array]:
        """Of a power transistor that is off."""
        first, second = (1 / (1 + (vds / step) ** 4) for step in self.steps)
        cgd = 4e-12 + 9e-11 * first + 1e-11 / np.sqrt(1 + vds / 5)
        cds = 2e-10 + 6e-10 * second + 1.5e-10 / (1 + vds / 20) ** 0.4
        scale = self.capacitance * self.w
        return {"ciss": scale * (8e-10 + cgd), "coss": scale * (cds + cgd), "crss": scale * cgd}

    def s_parameters(self, vgs: float, vds: float, frequency: Array) -> Array:
        """Of an RF transistor: slopes of its currents, Angelov's capacitances, and leads."""
        current = self.currents([vgs, vgs + 1e-3, vgs], [vds, vds, vds + 1e-2])[0]
        gm, gds = (current[1] - current[0]) / 1e-3, abs(current[2] - current[0]) / 1e-2
        opening = (1 + np.tanh(2 * (vgs - self.vth))) / 2
        cgs = self.w * self.capacitance * (5e-10 + 3e-3 * self.lg * opening)
        cgd, jw = self.w * (6e-11 + 2e-10 / (1 + vds / 4)), 2j * np.pi * frequency
        charging = 1 + jw * cgs * 8e-4 / self.w
        forward, output = gm * np.exp(-jw * 1.5e-12) / charging, gds + gm / 50 + jw * 2.2e-10 * self.w
        y = network.matrix(jw * (cgs / charging + cgd), -jw * cgd, forward - jw * cgd, output + jw * cgd)
        common = jw * 6e-12
        leads = network.matrix(
            1 + jw * 6e-11 + common, common, common, self.rd / self.w + jw * 5e-11 + common
        )
        return network.z_to_s(network.inverse(y) + leads)

    def _channel(self, vgs: Array, vds: Array, warmth: Array) -> Array:
        drive = vgs - self.vth + self.dibl * 15 * np.log1p(vds / 15)
        tail, gain = self.ideality * 0.0257 * warmth, self.gain * (1 + self.slope * vds / (1 + vds / 100))
        if self.channel == "Angelov":
            from_peak = drive - 1.1
            psi = 0.85 * from_peak + 0.35 * np.minimum(from_peak, 0) ** 3
            return (
                gain * 2.2 / warmth**0.6 / (1 + np.exp(np.minimum(-2 * psi, 600))) * np.tanh(self.knee * vds)
            )
        if self.channel == "EKV":
            source, drain = (2 * tail * _softplus((drive - v) / (2 * tail)) for v in (0, vds))
            return gain * (source**2 - drain**2) / (1 + self.knee * source) / warmth**1.4 * self.knee
        charge = tail * _softplus(drive / tail)
        if self.channel == "soft knee":
            return gain * charge * vds / (vds + (0.3 + 0.15 * charge) / self.knee) / warmth**1.2
        depth = vds * self.knee / (0.1 + 0.6 * charge / (0.5 + charge)) / warmth
        return gain * 1.2 * charge / (1 + 0.12 * charge) * depth / (1 + depth**1.8) ** (1 / 1.8) / warmth**0.5

    def _junction(self, voltage: Array) -> Array:
        reverse = np.maximum(-voltage, 0) / self.rating
        outward = self.gate_leakage * reverse * np.exp(2 * (np.sqrt(reverse) - 1))
        if self.is_power:
            return 1e-4 * np.expm1(np.maximum(voltage - 2, 0) / 1.1) - outward
        return 40 * 0.07 * (_softplus((voltage - 1.1) / 0.07) - _softplus(np.array(-1.1 / 0.07))) - outward


@dataclass(frozen=True)
class Study:
    """A transistor, and what was measured of it."""

    truth: Transistor
    plan: str
    data: list[Curves | SParameters]


def study(seed: int) -> Study:
    """The plans take turns, so that any sixteen seeds in a row have them all."""
    truth, random = Transistor(seed), np.random.default_rng([seed, 1])
    plan = (POWER_PLANS if truth.is_power else RF_PLANS)[seed // 2 % 8]
    on, highest = truth.full_drive, float(random.choice([5, 10] if truth.is_power else [10, 20, 30]))
    top = float(truth.currents(on, highest)[0])
    noise, floor = random.uniform(0.002, 0.01), top * 10 ** random.uniform(-7, -3)
    offset, unsigned = floor * random.choice([0, 0, 2, -2]), random.random() < 0.25

    def curves(name: str, vgs: ArrayLike, vds: ArrayLike, temp: float = 25.0, gain: float = 1.0) -> Curves:
        """`gain` is that of a more sensitive range."""
        gate, drain = (grid.ravel() for grid in np.meshgrid(np.array(vgs, float), np.array(vds, float)))
        exact, size = truth.currents(gate, drain, temp), len(gate)
        current = exact[0] * random.normal(1, noise, size) + random.normal(offset, floor, size) / gain
        values = {"id": np.abs(current) if unsigned else current}
        if plan == "clamped":
            values["id"] = np.minimum(values["id"], float(f"{0.7 * top:.2g}"))
        if plan == "gate":
            values["ig"] = exact[1] * random.normal(1, 0.03, size) + random.normal(0, 1e-6 * truth.w, size)
        return Curves(name, gate, drain, np.full(size, temp), values)

    def output(temp: float = 25.0) -> Curves:
        lowest = random.choice([0.0, 2.0]) if truth.is_power else np.floor(truth.vth - random.uniform(0, 2))
        gates = np.linspace(lowest, on + 0.5 * (plan == "gate"), random.integers(5, 12))
        return curves("output", gates, highest * np.linspace(0, 1, random.integers(8, 25)) ** 1.7, temp)

    def transfer(temp: float = 25.0) -> Curves:
        gates = np.linspace(0 if truth.is_power else truth.vth - 2.5, on, random.integers(30, 100))
        return curves("transfer", gates, [highest / 2], temp)

    data: list[Curves | SParameters] = []
    if plan == "S-parameters":
        frequency = np.linspace(5e8, 1.8e10, 36)
        for vgs, vds in [(truth.vth + above, vds) for above in (0.3, 0.6) for vds in (12.0, 28.0)]:
            s = truth.s_parameters(vgs, vds, frequency) + random.normal(0, 1e-3, (len(frequency), 2, 2))
            current = float(truth.currents(vgs, vds)[0])
            data.append(SParameters(f"{vgs:.2f} V, {vds} V", frequency, s, vgs, vds, id=current, temp=25.0))
        return Study(truth, plan, data)
    for temp in (25.0, 125.0) if plan == "temperatures" else (25.0,):
        data += [output(temp)] * (plan != "transfer")
        data += [transfer(temp)] if plan in ("transfer", "both", "temperatures", "off state") else []
    if plan == "off state":
        data.append(curves("off state", [truth.off_vgs], np.linspace(0, 0.6 * truth.rating, 25), gain=1e4))
    if plan == "C-V":
        vds = truth.rating * np.linspace(0, 1, 15) ** 2.5
        values = {name: c * random.normal(1, 0.005, 15) for name, c in truth.capacitances(vds).items()}
        data.append(Curves("C-V", np.zeros(15), vds, np.full(15, 25.0), values))
    return Study(truth, plan, data)
