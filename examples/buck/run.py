"""A synchronous buck converter in ngspice: where its power is lost, against the load current."""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
import common

DEVICE = Path(__file__).resolve().parents[2] / "devices/fitted/gs66506t.toml"
CURRENTS, CYCLES = (2, 6, 12), 20
PERIOD, DUTY, DEAD = 2e-6, 0.5, 50e-9  # as in the netlist
SETTLING = 60e-9  # after a turn-on


def last_cycle(waves: common.Columns) -> common.Columns:
    """On a fine, even grid, with the time from the cycle's start."""
    time = np.linspace(0, PERIOD, 40001)
    moved = waves["time"] - (waves["time"][-1] - PERIOD)
    return {name: np.interp(time, moved, values) for name, values in waves.items()} | {"time": time}


def losses(cycle: common.Columns) -> dict[str, float]:
    """In W. What the output capacitances store they give back within the cycle."""
    high_current = -cycle["i(vbus)"]
    high = (cycle["v(bus)"] - cycle["v(sw)"]) * high_current
    low = cycle["v(sw)"] * (high_current - cycle["i(lout)"])
    since_edge = np.where(cycle["time"] < DUTY * PERIOD, cycle["time"], cycle["time"] - DUTY * PERIOD)
    settled = since_edge > DEAD + SETTLING
    in_reverse = ~settled & (cycle["v(sw)"] < -2)
    drivers = (cycle["v(dh)"] - cycle["v(sw)"]) * cycle["i(vhigh)"] + cycle["v(dl)"] * cycle["i(vlow)"]
    return {
        "Conduction": np.mean((high + low) * settled),
        "Switching": np.mean(high * ~settled + low * (~settled & ~in_reverse)),
        "Dead time": np.mean(low * in_reverse),
        "Gate drive": -np.mean(drivers),
    }


def simulate(out: Path) -> list[common.Columns]:
    common.prepare(DEVICE, Path(__file__).parent, out)
    return [last_cycle(common.ngspice(out / "buck.cir", current=i, cycles=CYCLES)) for i in CURRENTS]


def show(cycles: list[common.Columns], figure: Figure) -> None:
    current = np.array([cycle["i(lout)"].mean() for cycle in cycles])
    output = np.array([np.mean(cycle["v(out)"] * cycle["i(lout)"]) for cycle in cycles])
    found = [losses(cycle) for cycle in cycles]
    parts = {name: np.array([each[name] for each in found]) for name in found[0]}
    efficiency = 100 * output / (output + sum(parts.values()))
    table = {"Current (A)": current, "Output (W)": output}
    common.print_table(
        table | {f"{name} (W)": p for name, p in parts.items()} | {"Efficiency (%)": efficiency}
    )

    edge, stack, curve = figure.subplots(1, 3)
    cycle = cycles[-1]
    near = (cycle["time"] > DEAD - 5e-9) & (cycle["time"] < DEAD + 25e-9)
    edge.plot(1e9 * (cycle["time"][near] - DEAD), cycle["v(sw)"][near], label="Switch node (V)")
    edge.plot(1e9 * (cycle["time"][near] - DEAD), -10 * cycle["i(vbus)"][near], label="10 × bus current (A)")
    edge.set(title=f"Upper turn-on at {current[-1]:.0f} A", xlabel="Time after the gate's edge (ns)")
    edge.legend(fontsize="small")
    stack.stackplot(current, *parts.values(), labels=list(parts))
    stack.set(title="Losses in the transistors", xlabel="Load current (A)", ylabel="Power (W)")
    stack.legend(fontsize="small", loc="upper left")
    curve.plot(current, efficiency, "o-")
    curve.set(title="Efficiency, with an ideal filter", xlabel="Load current (A)", ylabel="Efficiency (%)")


if __name__ == "__main__":
    common.main(__file__, simulate, show)
