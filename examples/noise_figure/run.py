"""S-parameters and the 50 Ω noise figure of a HEMT, in VACASK and ngspice."""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.constants import Boltzmann

from fetsmith import api

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
import common

# The card is fitted to DC curves. Its noise is assumed, and these pads and leads are plausible additions.
SHELL = {"lpg": "40 pH", "lpd": "40 pH", "lps": "10 pH", "cpga": "15 fF", "cpda": "15 fF"}
DEVICE = common.from_card("hemt_4x50", "lna_fet", **SHELL, riw=3e-4)
VGS, VDS, Z0 = -1.9, 10.0, 50.0  # as in the netlists
NAMES = ("s11", "s21", "s12", "s22")


def noise_figure(density: common.Array) -> common.Array:
    """In dB, from the transistor's noise referred to the generator, in V²/Hz."""
    return 10 * np.log10(1 + density / (4 * Boltzmann * 290 * Z0))


def simulate(out: Path) -> tuple[common.Columns, ...]:
    common.prepare(DEVICE, Path(__file__).parent, out)
    common.openvaf(out / "va/lna_fet.va")
    analyses = common.vacask(out / "two_port.sim")
    scattering, density = analyses["scattering"], analyses["density"]
    module = {name: scattering[f"s({name[1]},{name[2]})"] for name in NAMES}
    module |= {"freq": density["frequency"], "nf": noise_figure(density["onoise"] / density["gain"])}
    noise = common.ngspice(out / "noise.cir")
    subcircuit = {"freq": noise["frequency"], "nf": noise_figure(noise["inoise_spectrum"] ** 2)}
    return module, subcircuit, api.sweep(DEVICE, VGS, VDS, NAMES, freq=subcircuit["freq"])


def decibels(s: common.Array) -> common.Array:
    return 20 * np.log10(abs(s))


def show(result: tuple[common.Columns, ...], figure: Figure) -> None:
    module, subcircuit, reference = result
    table = {"f (GHz)": module["freq"] / 1e9}
    table |= {f"{name.upper()} (dB)": decibels(module[name]) for name in NAMES} | {"NF (dB)": module["nf"]}
    common.print_table({title: column[::3] for title, column in table.items()})
    gains, phases, noise = figure.subplots(1, 3)
    for axes, part in ((gains, decibels), (phases, lambda s: np.degrees(np.unwrap(np.angle(s))))):
        for name in NAMES:
            axes.plot(module["freq"] / 1e9, part(module[name]), label=name.upper())
            axes.plot(reference["freq"] / 1e9, part(reference[name]), "k.", markersize=4)
    noise.plot(module["freq"] / 1e9, module["nf"], label="Verilog-A, VACASK")
    noise.plot(subcircuit["freq"] / 1e9, subcircuit["nf"], "o", label="subcircuit, ngspice")
    for axes, label in zip(figure.axes, ("Magnitude (dB)", "Phase (°)", "Noise figure (dB)"), strict=True):
        axes.set(xlabel="Frequency (GHz)", ylabel=label)
    gains.legend(ncols=2)
    noise.legend()
    figure.suptitle("200 µm GaN HEMT in 50 Ω. S-parameters: VACASK (lines) and the NumPy reference (dots)")


if __name__ == "__main__":
    common.main(__file__, simulate, show)
