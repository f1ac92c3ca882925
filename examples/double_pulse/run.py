"""A double-pulse test in ngspice: switching energies against the load current."""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
import common

DEVICE = common.from_card("gs66506t", "power_fet")
CURRENTS = (4, 8, 14, 20)
TURN_OFF, TURN_ON = 1100e-9, 1400e-9  # the gate's edges in the netlist
WINDOW = 50e-9


def energy(waves: common.Columns, edge: float) -> float:
    """The integral of Vds·Id over the window after an edge of the gate drive, in J."""
    time = np.linspace(edge, edge + WINDOW, 5001)
    return np.trapezoid(np.interp(time, waves["time"], waves["v(d)"] * waves["i(vsense)"]), time)


def simulate(out: Path) -> list[common.Columns]:
    common.prepare(DEVICE, Path(__file__).parent, out)
    return [common.ngspice(out / "double_pulse.cir", current=current) for current in CURRENTS]


def show(runs: list[common.Columns], figure: Figure) -> None:
    table = {
        "Current (A)": [np.interp(TURN_OFF, waves["time"], waves["i(lload)"]) for waves in runs],
        "Eoff (µJ)": [1e6 * energy(waves, TURN_OFF) for waves in runs],
        "Eon (µJ)": [1e6 * energy(waves, TURN_ON) for waves in runs],
    }
    common.print_table(table)
    *edges, energies = figure.subplots(1, 3)
    waves, current = runs[-1], table["Current (A)"][-1]
    for axes, edge, title in zip(edges, (TURN_OFF, TURN_ON), ("Turn-off", "Turn-on"), strict=True):
        near = (waves["time"] > edge) & (waves["time"] < edge + 25e-9)
        time = 1e9 * (waves["time"][near] - edge)
        axes.plot(time, waves["v(d)"][near], label="Vds (V)")
        axes.plot(time, 10 * waves["i(vsense)"][near], label="10 × Id (A)")
        axes.set(title=f"{title} at {current:.0f} A", xlabel="Time after the gate's edge (ns)")
        axes.legend()
    for name in ("Eon", "Eoff"):
        energies.plot(table["Current (A)"], table[f"{name} (µJ)"], "o-", label=name)
    energies.set(title="Switching energy on 400 V", xlabel="Load current (A)", ylabel="Energy (µJ)")
    energies.set_ylim(bottom=0)
    energies.legend()


if __name__ == "__main__":
    common.main(__file__, simulate, show)
