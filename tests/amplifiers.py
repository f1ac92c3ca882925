"""Devices for the load-pull's tests, and an amplifier in an ngspice transient."""

from functools import cache

import numpy as np
from sympy import tanh

from fetsmith import Model, api, ramp
from fetsmith.devices import Device
from fetsmith.simulators.routes import NGSPICE_OSDI
from helpers import simulate

HEMT = {
    **{"w": 1e-3, "lg": 0.25e-6, "mu0": 0.14, "ec": 2e6, "vth0": -3, "nfactor": 3, "knee": 3, "klim": 1e-3},
    **{"rsw": 5e-4, "rdw": 1.2e-3, "rg": 3, "cgsw": 5e-10, "gfwd": 50},
}
GM, FULL_CURRENT, CDS, FREQUENCY = 0.5, 1.0, 1e-12, 2e9


@cache
def ideal(cubic=False):
    """A current source that clips at 0 and at 1 A, with a knee of 0.5 V; or one with a cubic term alone.

    Its input is 50 Ω, and its pins are in an order of their own.
    """
    model = Model("ideal", pins=("g", "s", "d"))
    vgs, vds = model.voltage("g", "s"), model.voltage("d", "s")
    linear = GM * model.output("vgt", vgs + 2, "V")
    swing = linear - FULL_CURRENT / 2
    clipped = ramp(linear, 0.005) - ramp(linear - FULL_CURRENT, 0.005)
    current = FULL_CURRENT / 2 + swing - swing**3 / 2 if cubic else clipped
    model.current("d", "s", current * tanh(vds / 0.5))
    model.current("g", "s", vgs / 50)
    model.charge("d", "s", CDS * vds)
    return Device(model, "ideal")


def dbm(watts):
    return 10 * np.log10(1e3 * watts)


def against_a_transient(dut, folder, frequency, vds, idq, rp, cp, periods=24):
    """Harmonic balance less ngspice at 3 dB of compression: output and input in dB, and PAE in points.

    The transient has a plain 50 Ω generator, and Rp across a coil, as the bench has by default.
    """
    result = api.loadpull(dut, frequency, vds, idq=idq, source=50, load=f"rp={rp},cp={cp}")
    found = {name: values[-1] for name, values in result.sweeps[0].points.items()}
    assert found["compression"] > 3

    period, amplitude = 1 / frequency, np.sqrt(8 * 50 * 1e-3 * 10 ** (found["pavs"] / 10))
    circuit = [f"vg in 0 sin({result.bench.vgs} {amplitude} {frequency})", "rs in g 50", "DUT d g 0"]
    circuit += [f"vd vdd 0 {vds}", f"rp vdd d {rp}", f"lp vdd d {(period / 2 / np.pi) ** 2 / cp}"]
    analysis = [".options reltol=1e-5", f".tran {period / 500} {periods * period} 0 {period / 500}"]
    vectors = simulate(NGSPICE_OSDI, dut, folder, *circuit, *analysis)
    time = period * (periods - 1 + np.arange(1000) / 1000)
    drain, gate, into_gate, supply = (
        np.fft.rfft(np.interp(time, vectors["time"], sign * vectors[name])) / 1000
        for sign, name in ((1, "v(d)"), (1, "v(g)"), (-1, "i(vg)"), (-1, "i(vd)"))
    )
    output, delivered = 2 * abs(drain[1]) ** 2 / rp, 2 * (gate[1] * into_gate[1].conjugate()).real
    pae = 100 * (output - delivered) / (vds * supply[0].real)
    return found["pout"] - dbm(output), found["pin"] - dbm(delivered), found["pae"] - pae
