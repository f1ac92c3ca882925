"""Seeded RF HEMTs from ASM-HEMT and MVSG, with heating and traps, and what a laboratory measures of them.

ASM-HEMT's traps follow the mean voltages. MVSG's fill within nanoseconds, and so follow the peaks.
"""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import circulant

from benchmarks.circuits import compiled_model
from benchmarks.imported import CASES, Case, device_of
from fetsmith import api, network
from fetsmith.analyses.bias import gate_at_current
from fetsmith.analyses.loadpull.conditions import checked_bench
from fetsmith.analyses.loadpull.disc import likely_best_load
from fetsmith.backends.numpy.newton import newton
from fetsmith.backends.numpy.reference import OperatingPoint
from fetsmith.network import Array
from fetsmith.simulators import tools
from fetsmith.simulators.ngspice import run_deck
from fetsmith.simulators.openvaf import compile_file

SUPPLY, TEMP, ORDER = 28.0, 25.0, 7
FINGER = 2e-4  # m
QUIESCENT = (
    20.0  # A/m. At 50, the gain of some falls 3 dB as they pass into class B, long before they saturate.
)
_FILES = CASES["ASM-HEMT 101.4"].file, CASES["MVSG 3.2"].file
REFLECTIONS = (0, 0.3, 0.3j, -0.3, -0.3j)  # of the loads, against that of load-line theory


@dataclass(frozen=True)
class Hemt:
    device: api.Device
    w: float
    lg: float
    rth: float
    wire: float  # H, at the gate and at the drain
    is_mvsg: bool

    @property
    def frequency(self) -> float:
        return float(f"{2.2e3 / self.lg:.2g}")

    def gate_at(self, density: float, vds: float) -> float:
        """The Vgs for a drain current in A/m."""
        return float(gate_at_current(self.device.reference(TEMP), density * self.w, vds)[0])

    def steady(self, vgs: ArrayLike, vds: ArrayLike, held: dict | None = None) -> OperatingPoint:
        return self.device.reference(TEMP).solve(self.device.program.roles.bias(vgs, vds) | (held or {}))

    def pulsed(self, vgs: Array, vds: Array, vgsq: float, vdsq: float) -> Array:
        """The drain current in pulses that leave the temperature alone, and in which no trap empties."""
        rest = self.steady(vgsq, vdsq)
        if self.is_mvsg:
            traps = {"dtrapin2": np.maximum(vds, vdsq), "gtrapin2": np.minimum(vgs, vgsq)}
        else:
            traps = {node: rest[node] for node in ("trap1", "trap2")}
        return self.steady(vgs, vds, traps | {"dt": rest["dt"]}).currents["d"]

    def s_parameters(self, vgs: float, vds: float, frequency: Array) -> Array:
        # MVSG's traps act by |V - its filtered value|, of which a small signal leaves no fundamental.
        device = self.device.with_values({"vdltrapth": 1e12, "vgltrapth": 1e12} if self.is_mvsg else {})
        point = device.reference(TEMP).solve(device.program.roles.bias(vgs, vds))
        wires = 2j * np.pi * frequency[:, None, None] * self.wire * np.eye(2)
        return network.z_to_s(network.inverse(point.ports(point.admittance(frequency))) + wires)

    def at_3_db(self, vgs: float, load: complex) -> tuple[float, float] | None:
        """The output in dBm and the PAE at 3 dB of compression, or None if the input gives out power."""
        sweep, peak = [], -np.inf
        for pin, pout, supplied in self._power_sweep(vgs, load):
            if pin <= 0:
                return None
            peak = max(peak, gain := 10 * np.log10(pout / pin))
            sweep.append((peak - gain, 10 * np.log10(1e3 * pout), 100 * (pout - pin) / supplied))
            if peak - gain >= 3:
                depth, power, pae = np.array(sweep[-2:]).T
                return float(np.interp(3, depth, power)), float(np.interp(3, depth, pae))
        raise RuntimeError(f"harmonic balance fails at {load:.1f} Ω")

    def _power_sweep(self, vgs: float, load: complex) -> Iterator[tuple[float, float, float]]:
        """The input, output and supplied powers at rising drives from 50 Ω, by harmonic balance.

        VACASK's, which `loadpull` runs, is not damped, and fails on MVSG's access regions. This one solves
        for the waveforms at even times. The load is a resistor across a coil or a capacitor.
        """
        rest, count = self.steady(vgs, SUPPLY), 2 * ORDER + 1
        reference, harmonic = rest.reference, np.fft.fftfreq(count, 1 / count)
        size, (gate, drain) = len(reference.unknowns), map(reference.unknowns.index, "gd")

        def in_time(response: Array) -> Array:
            return circulant(np.fft.ifft(response * (harmonic != 0)).real)

        admittance, n = 1 / load, np.where(harmonic, harmonic, 1)
        loads = 1 / (admittance.real + 1j * admittance.imag * n ** np.sign(admittance.imag))
        wire = 2j * np.pi * self.frequency * harmonic * self.wire
        outside = {gate: in_time(network.Z0 + wire), drain: in_time(loads + wire)}
        rate, phase = in_time(2j * np.pi * self.frequency * harmonic), 2 * np.pi * np.arange(count) / count
        free = np.flatnonzero(np.tile(np.isin(np.arange(size), [gate, drain, *rest.free]), count))

        def currents(x: Array) -> tuple[Array, Array]:
            (f, g), (q, c) = reference.system(x), reference.system(x, charges=True)
            slopes = np.einsum("tu,uij->tiuj", np.eye(count), g) + np.einsum("tu,uij->tiuj", rate, c)
            return f + rate @ q, slopes

        def system(flat: Array, drive: float) -> tuple[Array, Array]:
            rows, slopes = currents(x := flat.reshape(count, size))
            for pin, impedance in outside.items():
                rows[:, pin] = x[:, pin] - rest.x[pin] + impedance @ rows[:, pin]
                slopes[:, pin] = np.tensordot(impedance, slopes[:, pin], 1)
                slopes[:, pin, :, pin] += np.eye(count)
            rows[:, gate] -= drive * np.cos(phase)
            return rows.reshape(1, -1), slopes.reshape(1, flat.size, -1)

        x, drive, step, trend = np.tile(rest.x, (1, count)), 0.0, 0.01, np.zeros(1)
        while step > 1e-4:
            moved, solved = newton(partial(system, drive=drive + step), x + step * trend, free, iterations=25)
            if not solved.all():
                step /= 3
                continue
            x, drive, trend = moved, drive + step, (moved - x) / step
            v = x.reshape(count, size)
            i = currents(v)[0]
            powers = 2 * (np.fft.fft(v, axis=0)[1] * np.fft.fft(i, axis=0)[1].conj()).real / count**2
            yield powers[gate], -powers[drain], SUPPLY * i[:, drain].mean()
            step = min(2 * step, drive * (0.08 if np.ptp(v[:, drain]) > SUPPLY else 0.4))


def hemt(seed: int, models: Path) -> Hemt:
    """Even seeds are ASM-HEMT's, and odd ones MVSG's. The ranges are those of GaN on SiC for 28 V."""
    between = np.random.default_rng([seed, 22]).uniform
    fingers, lg, vth = int(between(3, 13)), round(between(0.2, 0.5), 2) * 1e-6, between(-3.5, -2.4)
    w, barrier = fingers * FINGER, between(3.2e-3, 4.5e-3)
    rth, source_gap, drain_gap = between(7e-3, 1.8e-2) / w, between(7e-7, 1.2e-6), between(2e-6, 4e-6)
    contact, rg = between(2e-4, 5e-4), between(2e-3, 4e-3) / w
    cgs, cgd, cds = between(3e-10, 6e-10), between(4e-11, 8e-11), between(1.8e-10, 3e-10)
    values: dict[str, float] = {"w": FINGER, "l": lg, "tnom": TEMP}
    if seed % 2:
        values |= {"ngf": fingers, "vto": vth, "cg": barrier, "rth": rth, "cth": 1e-4 / rth, "igmod": 1}
        values |= {"vx0": between(1.2e5, 1.9e5), "mu0": between(0.11, 0.17), "beta": between(1.4, 2.2)}
        values |= {"delta1": between(0.01, 0.03), "vtheta": between(0.02, 0.1), "mtheta": between(0, 0.1)}
        values |= {"ss": between(0.12, 0.25), "vzeta": between(5e-4, 2.5e-3), "epsilon": between(1.5, 2.3)}
        values |= {"lgs": source_gap, "lgd": drain_gap, "rcs": contact, "rcd": contact}
        values |= {"rsh": between(280, 420), "cofsm0": cgs, "cofdm0": cgd, "cofdsm0": cds}
        values |= {"cofdm": between(3e-11, 8e-11), "vtfrin": between(-20, -8), "nfrin": between(3, 6)}
        values |= {"rgsp": rg * fingers / FINGER, "trapselect": 2, "rct1dl": 0, "rct1gl": 0}
        values |= {"cdglag": 1e-9, "rcapture": 1e5, "remission": 100}
        values |= {"vdltrapth": between(150, 500), "vgltrapth": between(40, 150)}
    else:
        density, mobility = between(0.9e17, 1.3e17), between(0.13, 0.18)
        values |= {"nf": fingers, "voff": vth, "tbar": 10.66e-11 / barrier, "rth0": rth, "cth0": 1e-4 / rth}
        values |= {"u0": between(0.12, 0.18), "vsat": between(0.9e5, 1.6e5), "ua": between(0, 1e-8)}
        values |= {"eta0": between(0.02, 0.06), "vdscale": between(5, 12), "lambda": between(0, 2e-3)}
        values |= {"nfactor": between(0.3, 1), "ute": between(-1.8, -1), "delta": between(2, 3)}
        values |= {"lsg": source_gap, "ldg": drain_gap, "rsc": contact, "rdc": contact, "rdsmod": 1}
        values |= {"ns0accs": density, "ns0accd": density, "u0accs": mobility, "u0accd": mobility}
        values |= {"vsataccs": between(6e4, 1.1e5), "utes": -1.5, "uted": -1.5, "shmod": 1}
        values |= {"cgso": cgs, "cgdo": 1.6 * cgd, "cdso": cds, "cgdl": 0.8 * cgd / 15, "vdsatcv": 15}
        values |= {"rgatemod": 2, "rshg": 2 * rg * fingers * lg / FINGER, "gatemod": 1}
        values |= {"igsdio": 1e-2, "igddio": 1e-2, "trapmod": 2, "ctrap1": 1e-4, "ctrap2": 1e-4}
        values |= {"vofftr": between(0.003, 0.015), "rontr2": between(1e-5, 6e-5) / w}
        values |= {"rontr1": -between(0, 4e-4) / w}
    case = Case(_FILES[seed % 2], values=values)
    wire = between(1e-10, 2.5e-10) * (seed // 2 % 2)
    return Hemt(device_of(case, models), w, lg, rth, wire, bool(seed % 2))


def measure(seed: int, models: Path, folder: Path) -> None:
    """Write a device's files. Currents scatter by 0.3%, and S-parameters by 0.002."""
    truth, random = hemt(seed, models), np.random.default_rng([seed, 23])
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "part.toml").write_text(
        f'model = "gan_hemt"\n[parameters]\nw = {truth.w:g}\nlg = {truth.lg:g}\n'
    )

    frequency = np.linspace(0.08, 2.4, 30) * truth.frequency
    for vds, density in ((12.0, 20), (12.0, 50), (SUPPLY, 20), (SUPPLY, 50)):
        vgs = truth.gate_at(density, vds)
        s = truth.s_parameters(vgs, vds, frequency) + random.normal(0, 2e-3, (len(frequency), 2, 2, 2)) @ [
            1,
            1j,
        ]
        conditions = {"vgs": vgs, "vds": vds, "id": density * truth.w, "temp": TEMP}
        (folder / f"s{vds:.0f}_{density}.s2p").write_text(
            network.touchstone(frequency, s, "", conditions=conditions)
        )

    vth, vgsq = truth.gate_at(1.0, 10.0), truth.gate_at(QUIESCENT, SUPPLY)
    drains = [0, 0.5, 1, 2, 3, 4, 5, 6, 8, 10, 14, 20, 28, 40]
    gate, drain = (grid.ravel() for grid in np.meshgrid(np.linspace(vth - 0.2, 1, 9).round(2), drains))
    for n, rest in enumerate([(0, 0), (vth - 3, 0), (vth - 3, SUPPLY), (vgsq, SUPPLY)]):
        current = truth.pulsed(gate, drain, *rest) * random.normal(1, 3e-3, len(gate))
        title = "Quiescent Vgs = {:.4f} V, Quiescent Vds = {:g} V".format(*rest)
        rows = np.c_[gate, drain, current + random.normal(0, 0.1 * truth.w, len(gate))]
        _write(folder / f"pulsed{n}.csv", f"{title}\nTemp = {TEMP:g} C\nVgs (V),Vds (V),Id (A)", rows)

    full, low = truth.pulsed(np.array([1.0, 0.0]), np.array([6.0, 0.1]), 0, 0)
    (folder / "table.csv").write_text(
        "Symbol,Typ,Unit,Conditions\n"
        f'VGS(th),{vth:.2f},V,"VDS = 10 V, ID = {truth.w:g} A"\n'
        f'VGS(Q),{vgsq:.2f},V,"VDD = {SUPPLY:g} V, IDQ = {QUIESCENT * truth.w:g} A"\n'
        f'IDS,{full:.3g},A,"VDS = 6 V, VGS = 1 V"\n'
        f'RON,{0.1 / low:.3g},Ω,"VDS = 0.1 V, VGS = 0 V"\n'
        f"RthJC,{truth.rth:.3g},°C/W,\n",
        encoding="utf-8",
    )

    bias = truth.frequency, SUPPLY, QUIESCENT * truth.w
    centre, found = likely_best_load(checked_bench(truth.device, *bias[:2], idq=bias[2], temp=TEMP)), []
    for gamma in REFLECTIONS:
        load = (centre + gamma * centre.conjugate()) / (1 - gamma) - 2j * np.pi * bias[0] * truth.wire
        if end := truth.at_3_db(vgsq, load):
            found.append([*bias, load.real, load.imag, *end])
    _write(folder / "loads.csv", "Frequency (Hz),Vds (V),Idq (A),R,X,P3dB (dBm),PAE (%)", np.array(found))


def against_ngspice(seed: int, models: Path) -> float:
    """The worst relative miss of `Hemt.pulsed`, against real pulses of 500 ns on the compiled original."""
    truth, source = hemt(seed, models), models / "code" / _FILES[seed % 2]
    osdi = compile_file(source, hashlib.sha256(source.read_bytes()).hexdigest())
    values = " ".join(f"{name}={value:.12g}" for name, value in truth.device.given.items())
    misses = []
    with compiled_model(osdi, f"{('asmhemt', 'mvsg_cmc')[seed % 2]} {values}", "{s} t{n}") as subject:
        for vgsq, vdsq, vgs, vds in ((-6, SUPPLY, 0, 3), (-6, SUPPLY, -1, 40), (0, 0, 1, 10)):
            deck = subject.deck(
                f"vg g 0 pwl(0 0 1u {vgsq} 1000.02u {vgsq} 1000.04u {vgs})",
                f"vd d 0 pwl(0 0 1u 0 2u {vdsq} 1000u {vdsq} 1000.02u {vds} 1000.3u {vds})",
                subject.instance(1, "d", "g", "0"),
                f".temp {TEMP}\n.tran 1u 1000.54u",
            )
            current = -run_deck(tools.ngspice(), deck, subject.folder)[0]["i(vd)"][-1]
            misses.append(abs(truth.pulsed(np.array(vgs), np.array(vds), vgsq, vdsq) / current - 1))
    return float(max(misses))


def _write(path: Path, header: str, rows: Array) -> None:
    np.savetxt(path, rows, "%.6g", ",", header=header, comments="")
