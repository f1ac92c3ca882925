"""An amplifier's gain against radiation dose, from one generated model whose `dose` ngspice overrides."""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
import common

# dose1, in Gy, is a placeholder: calibrate it, and ndose, on irradiated devices.
DEVICE = common.from_card("hemt_4x50", "rad_fet", dose1=1e6, ndose=1, rthw=0)
DOSES = np.linspace(0, 6e5, 13)  # Gy
QUIESCENT = 10.0  # V at the output before irradiation: half the supply


def simulate(out: Path) -> tuple[list[common.Columns], common.Columns]:
    """The transfer curves, and what they give with the gate bias fixed and with it set anew at each dose."""
    common.prepare(DEVICE, Path(__file__).parent, out)
    curves = [common.ngspice(out / "amplifier.cir", absorbed=dose) for dose in DOSES]
    gate, outputs = curves[0]["v(in)"], [curve["v(out)"] for curve in curves]
    slopes = [-np.gradient(output, gate) for output in outputs]
    centred = [np.interp(-QUIESCENT, -output, gate) for output in outputs]
    table = {
        "Dose (kGy)": DOSES / 1e3,
        "Output (V)": [np.interp(centred[0], gate, output) for output in outputs],
        "Gain (V/V)": [np.interp(centred[0], gate, slope) for slope in slopes],
        "New bias (V)": centred,
        "Gain there (V/V)": [np.interp(bias, gate, s) for bias, s in zip(centred, slopes, strict=True)],
    }
    return curves, table


def show(result: tuple[list[common.Columns], common.Columns], figure: Figure) -> None:
    curves, table = result
    common.print_table(table)
    print("The dose scale is a placeholder: calibrate dose1 and ndose on irradiated devices.")
    transfer, gain = figure.subplots(1, 2)
    for dose, curve in zip(table["Dose (kGy)"][::4], curves[::4], strict=True):
        transfer.plot(curve["v(in)"], curve["v(out)"], label=f"{dose:.0f} kGy")
    transfer.axvline(table["New bias (V)"][0], color="gray", linestyle=":", label="fixed bias")
    transfer.set(xlabel="Gate voltage (V)", ylabel="Output (V)")
    gain.plot(table["Dose (kGy)"], table["Gain (V/V)"], "o-", label="fixed gate bias")
    gain.plot(table["Dose (kGy)"], table["Gain there (V/V)"], "s-", label="bias set anew")
    gain.set(xlabel="Dose (kGy, placeholder scale)", ylabel="Voltage gain (V/V)")
    transfer.legend()
    gain.legend()
    figure.suptitle("Common-source amplifier under radiation: 200 µm GaN HEMT, 300 Ω load, 20 V")


if __name__ == "__main__":
    common.main(__file__, simulate, show)
