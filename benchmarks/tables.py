"""Cards from data sheets with tables: an RF die beside its S-parameters, and a gate-injection switch.

Run `python -m benchmarks.tables`, with FETSMITH_DATA naming the folder that holds gan-die-8w/ and power-gan/.
The tables' figures are typed here, and the cards are simulated in ngspice, so that neither rests on the fit.
"""

import os
import tempfile
import time
from pathlib import Path

import numpy as np

from fetsmith import api
from fetsmith.simulators import tools
from fetsmith.simulators.ngspice import run_deck


def swept(card: api.Device, gate: str, drain: str, sweep: str, temp: float = 25) -> dict[str, np.ndarray]:
    """One DC sweep of the subcircuit. `gate` and `drain` are each a source, such as "v 2" or "i 1m"."""
    sources = [
        f"v{pin} {pin} 0 {x[2:]}" if x[0] == "v" else f"i{pin} 0 {pin} {x[2:]}"
        for pin, x in (("g", gate), ("d", drain))
    ]
    lines = ["test", f".include netlists/{card.name}.lib", f"x1 d g 0 {card.name}", *sources]
    with tempfile.TemporaryDirectory() as folder:
        api.generate(card, folder)
        deck = "\n".join([*lines, f".temp {temp}", f".dc {sweep}", ".end", ""])
        return dict(run_deck(tools.ngspice(), deck, Path(folder))[0])


def die(data: Path) -> None:
    start = api.Device(api.models()["gan_hemt"], "die").with_values({"w": 2.1e-3, "lg": 4e-7})
    fit = api.fit(start, data / "gan-die-8w")
    card, pulsed = fit.device, fit.device.with_values({"rthw": 0})

    def gate_at(device: api.Device, vds: float, current: float) -> float:
        found = swept(device, "v 0", f"v {vds}", "vg -4 -2 0.005")
        return float(np.interp(current, -found["i(vd)"], found["v(g)"]))

    off, forward = swept(pulsed, "v -8", "v 0", "vd 0 120 0.1"), swept(pulsed, "v 0", "v 0", "vg 0 3 0.005")
    on, full = swept(pulsed, "v 0", "v 0", "vd 0 0.1 0.1"), swept(pulsed, "v 2", "v 0", "vd 0 6 0.5")
    print(f"CGH60008D: S error {fit.scores['s']:.1%}, and {fit.scores['s_worst']:.1%} at the worst bias")
    for name, stated, ours in (
        ("VGS(th)", -3.0, gate_at(pulsed, 10, 2.1e-3)),
        ("VGS(Q)", -2.7, gate_at(card, 28, 0.06)),
        ("IDS", 2.1, -full["i(vd)"][-1]),
        ("IDS, as DC", 2.1, -swept(card, "v 2", "v 0", "vd 0 6 0.5")["i(vd)"][-1]),
        ("VBR", 84, np.interp(2.1e-3, -off["i(vd)"], off["v(d)"])),
        ("RON", 1.6, -0.1 / on["i(vd)"][-1]),
        ("VG-ON", 1.9, np.interp(2.1e-3, -forward["i(vg)"], forward["v(g)"])),
        ("RthJC", 8.9, card.values["rthw"] / 2.1e-3),
    ):
        print(f"  {name:11}{stated:7.3g}{ours:8.3f}")
    print("".join(f"  warning: {text}\n" for text in fit.warnings), end="")
    alone = api.fit(start, sorted((data / "gan-die-8w").glob("*.s2p"))).device
    print("  at 4 GHz, 28 V and 60 mA, 3 dB compressed; the sheet has 8 W and 65%, saturated")
    for title, device in (("with the table", card), ("without it", alone)):
        for aim, sweep in api.loadpull(device, 4e9, 28, idq=0.06, loads=30, temp=25).best.items():
            watts, efficiency = 10 ** (sweep.end["pout"] / 10 - 3), sweep.end["efficiency"]
            print(f"  {title}, at the best {aim}: {watts:.1f} W, {efficiency:.0f}%", flush=True)


def switch(data: Path) -> None:
    folder, start = data / "power-gan/igt60r190d1", time.process_time()
    fit = api.fit(api.Device(api.models()["gan_power"], "igt"), folder)
    print(f"IGT60R190D1: fitted in {time.process_time() - start:.1f} s of CPU; in ngspice, in %:")
    points, pulsed = (
        np.loadtxt(folder / "output.csv", delimiter=",", skiprows=1),
        fit.device.with_values({"rthw": 0}),
    )
    for temp in np.unique(points[:, 0]):
        own, misses = points[points[:, 0] == temp], []
        for milliamperes in np.unique(own[:, 1]):
            _, _, vds, current = own[own[:, 1] == milliamperes].T
            found = swept(pulsed, f"i {milliamperes}m", "v 0", "vd 0 10 0.5", temp)
            misses += list(np.interp(vds, found["v(d)"], -found["i(vd)"]) - current)
        error = np.linalg.norm(misses) / np.linalg.norm(own[:, 3])
        print(f"  output curves at {temp:g} °C, from a current source: {100 * error:.2f}")
    sheet = api.datasheet(fit.device, folder)
    print(*(f"  {name}: {100 * error:.2f}" for name, error in sheet.errors.items()), sep="\n")
    print(*(f"  {e.name}: {e.value:.3g} for {e.stated:.3g}" for e in sheet._entries if e.stated), sep="\n")
    print("".join(f"  warning: {text}\n" for text in fit.warnings), end="")


if __name__ == "__main__":
    if "FETSMITH_DATA" not in os.environ:
        raise SystemExit("FETSMITH_DATA must name the folder that holds gan-die-8w/ and power-gan/")
    for part in (switch, die):
        part(Path(os.environ["FETSMITH_DATA"]))
