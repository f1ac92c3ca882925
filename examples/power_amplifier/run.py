"""A class-AB power amplifier: harmonic balance in VACASK against a transient in ngspice."""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
import common

# Self-heating is off, because a transient this short would not settle it.
DEVICE = common.from_card("hemt_4x50", "pa_fet", w="1 mm", rthw=0, rg=1)
FREQUENCY, SUPPLY, Z0 = 2e9, 15.0, 50.0  # as in the netlists


def merits(drive: common.Array, output: common.Array, supply_current: common.Array) -> common.Columns:
    """From the amplitudes of the generator and of the output's fundamental, and the mean supply current."""
    available, delivered = drive**2 / (8 * Z0), abs(output) ** 2 / (2 * Z0)
    return {
        "Pin (dBm)": 10 * np.log10(available / 1e-3),
        "Pout (dBm)": 10 * np.log10(delivered / 1e-3),
        "Gain (dB)": 10 * np.log10(delivered / available),
        "PAE (%)": 100 * (delivered - available) / (SUPPLY * supply_current),
    }


def transient(out: Path, drive: float) -> tuple[float, float]:
    """The output's fundamental and the mean supply current, over the last period."""
    waves = common.ngspice(out / "amplifier.cir", drive=drive)
    time = waves["time"][-1] - np.arange(256)[::-1] / (256 * FREQUENCY)
    output, current = (np.interp(time, waves["time"], waves[name]) for name in ("v(out)", "i(vdd)"))
    return abs(np.fft.rfft(output)[1]) / 128, -current.mean()


def simulate(out: Path) -> tuple[common.Columns, ...]:
    common.prepare(DEVICE, Path(__file__).parent, out)
    common.openvaf(out / "va/pa_fet.va")
    spectrum = common.vacask(out / "amplifier.sim")["spectrum"]
    dc, fundamental = (np.isclose(spectrum["frequency"].real, f) for f in (0, FREQUENCY))
    drives = spectrum["drive"][dc].real
    balance = merits(drives, spectrum["out"][fundamental], -spectrum["vdd:flow(br)"][dc].real)
    some = drives[::4]
    return balance, merits(some, *np.transpose([transient(out, drive) for drive in some]))


def show(result: tuple[common.Columns, ...], figure: Figure) -> None:
    balance, stepped = result
    for title, columns in (("Harmonic balance in VACASK", balance), ("Transient in ngspice", stepped)):
        print(title)
        common.print_table(columns)
    for axes, name in zip(figure.subplots(1, 3), ("Pout (dBm)", "Gain (dB)", "PAE (%)"), strict=True):
        axes.plot(balance["Pin (dBm)"], balance[name], label="VACASK, HB")
        axes.plot(stepped["Pin (dBm)"], stepped[name], "o", label="ngspice, transient")
        axes.set(xlabel="Available input power (dBm)", ylabel=name)
    figure.axes[2].legend(loc="upper left", fontsize="small")
    figure.suptitle("Class-AB amplifier: 1 mm GaN HEMT, 2 GHz, 15 V")


if __name__ == "__main__":
    common.main(__file__, simulate, show)
