"""How often each form of a card fails in users' circuits, at ngspice's default options.

python -m benchmarks.robustness --seeds 6000:6017
"""

import argparse
import subprocess
import tempfile
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

import numpy as np

from benchmarks.circuits import iterations
from benchmarks.converters import KINDS, Circuit, Rating
from fetsmith import api
from fetsmith.backends.spice.dialects import NGSPICE, PORTABLE, Aid
from fetsmith.backends.spice.library import subcircuit
from fetsmith.devices import Device
from fetsmith.errors import SimulationError
from fetsmith.simulators import tools
from fetsmith.simulators.rawfile import Vectors, read_raw
from fetsmith.simulators.routes import NGSPICE_OSDI
from fetsmith.verify.agreement import generated

FITTED = Path(__file__).parents[1] / "devices/fitted"
RATINGS = {
    "15 V": Rating(12, 4, 5, (0,), 2.3, 0.75e-9),
    "milliohm": Rating(70, 60, 5, (0, 0, -2), 2.3, 20e-9),
    "650 V": Rating(480, 12, 6, (0, -3), 1.6, 4.5e-9),
    "SiC": Rating(480, 15, 15, (0, -4), 5.5, 46e-9),
    "gate injection": Rating(480, 5, 3.6, (0, -3), 1.2, 3.7e-9),
}
STALL = 10
"""A run stalls if it takes this many times the iterations of the quickest form, or over 30 for each step."""
CPU_SECONDS = 20
"""After which a run is given up, as a stall."""
FAULTS = ("false operating point", "abort", "stall", "prints Error")


def cards() -> dict[str, Device]:
    """The milliohm card is the 15 V one at 1.3 mΩ, with the capacitances and the heating of a 100 V part."""
    small = api.load(FITTED / "epc2040.toml")
    large = {"w": 1.3, "cgsw": 2.2e-9, "cdsw": 7e-10, "cgdw": 5e-12, "cfpg": 1.2e-10, "rthw": 1.0}
    large |= {"cfps": 1e-9, "vfps": -15, "wfps": 4}
    parts = {"650 V": "gs66506t", "SiC": "c3m0060065j", "gate injection": "igt60r190d1"}
    real = {name: api.load(FITTED / f"{part}.toml") for name, part in parts.items()}
    return {"15 V": small, "milliohm": small.with_values(large), **real}


@dataclass(frozen=True)
class Form:
    """A card as a deck loads and places it."""

    header: str
    letter: str
    card: str

    def deck(self, circuit: Circuit, supplies: Iterable[str], analysis: str) -> str:
        placed = (
            f"{self.letter}{s.name} {' '.join(s.pins)} {self.card} {s.overrides}" for s in circuit.switches
        )
        nodes = dict.fromkeys(pin for s in circuit.switches for pin in s.pins if pin != "0")
        lines = [circuit.kind, self.header, f".temp {circuit.temp}", *supplies, *circuit.lines, *placed]
        return "\n".join([*lines, *(f".save v({n})" for n in nodes), ".options acct", analysis, ".end\n"])

    def transient(self, circuit: Circuit) -> str:
        supplies = (f"{s.name} {s.ends} {s.value}" for s in circuit.supplies)
        return self.deck(circuit, supplies, f".tran {circuit.stop / circuit.steps:.3g} {circuit.stop:.3g}")

    def ramp(self, circuit: Circuit) -> str:
        letters = {"V": "E", "I": "G"}
        supplies = (f"{letters[s.name[0]]}{s.name} {s.ends} ramp 0 {s.value}" for s in circuit.supplies)
        return self.deck(circuit, ["Vramp ramp 0 0", *supplies], ".dc Vramp 0 1 0.015625")


def forms(device: Device, folder: Path, without: Sequence[Aid] = ()) -> dict[str, Form]:
    """The module and the libraries, written into `folder`. With aids to go without, a library for each."""
    module = NGSPICE_OSDI.place(generated(device), folder).name
    found = {"module": Form(f".control\npre_osdi {module}\n.endc\n.model card {device.name}", "N", "card")}
    dialects = {f"without {aid.name}": replace(PORTABLE, aids=PORTABLE.aids - {aid}) for aid in without}
    for i, (name, dialect) in enumerate((dialects or {"default": PORTABLE, "for ngspice": NGSPICE}).items()):
        (folder / f"{i}.lib").write_text(subcircuit(device.program, device.name, device.values, (), dialect))
        found[f"library, {name}"] = Form(f".include {i}.lib", "X", device.name)
    return found


def simulate(deck: str, folder: Path) -> tuple[Vectors | None, str]:
    """The vectors of a run that reached its end, and the log."""
    (folder / "deck.cir").write_text(deck)
    (folder / "deck.raw").unlink(missing_ok=True)
    limited = f'ulimit -t {CPU_SECONDS}; OMP_THREAD_LIMIT=1 exec "$0" -b -n -r deck.raw deck.cir 2>&1'
    command = ["sh", "-c", limited, tools.ngspice(osdi=True)]
    run = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    if run.returncode < 0:
        return None, "out of time"
    try:
        return None if "aborted" in run.stdout else read_raw(folder / "deck.raw"), run.stdout
    except SimulationError:
        return None, run.stdout


def switch_voltages(circuit: Circuit, vectors: Vectors, point: int) -> np.ndarray:
    volts = [[vectors[f"v({pin})"][point] if pin != "0" else 0 for pin in s.pins] for s in circuit.switches]
    return np.array([drain - source for drain, _, source in volts])


def ramped(circuit: Circuit, choice: Iterable[Form], folder: Path) -> np.ndarray:
    """Each switch's Vds once the supplies have risen slowly, from the first form that gets there."""
    for form in choice:
        if vectors := simulate(form.ramp(circuit), folder)[0]:
            return switch_voltages(circuit, vectors, -1)
    raise SimulationError(f"{circuit.kind}: no form finishes the ramp of the supplies")


def outcomes(circuit: Circuit, choice: Mapping[str, Form], folder: Path) -> Iterator[tuple[str, str]]:
    """For each form, one of `FAULTS` or "right"."""
    wanted = ramped(circuit, choice.values(), folder)
    runs = {name: simulate(form.transient(circuit), folder) for name, form in choice.items()}
    counts = {name: iterations(log) for name, (vectors, log) in runs.items() if vectors}
    for name, (vectors, log) in runs.items():
        if vectors is None:
            yield name, "stall" if log == "out of time" else "abort"
        elif not np.allclose(switch_voltages(circuit, vectors, 0), wanted, rtol=0.02, atol=1e-3):
            yield name, "false operating point"
        elif counts[name] > STALL * min(*counts.values(), 3 * len(vectors["time"])):
            yield name, "stall"
        else:
            yield name, "prints Error" if "Error" in log else "right"


def trials(
    device: Device, rating: Rating, seeds: Iterable[int], without: Sequence[Aid] = ()
) -> Iterator[tuple[str, str, int, str]]:
    """The form, the kind of circuit, the seed and the outcome of each run."""
    with tempfile.TemporaryDirectory() as name:
        written = forms(device, Path(name), without)
        for seed, kind in product(seeds, KINDS):
            for form, found in outcomes(Circuit(kind, rating, seed), written, Path(name)):
                yield form, kind, seed, found


def table(counts: Mapping[str, Counter[str]]) -> str:
    rows = [["form", "circuits", *FAULTS], ["---"] * (2 + len(FAULTS))]
    rows += [[form, found.total(), *(found[fault] for fault in FAULTS)] for form, found in counts.items()]
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", default="6000:6017", help="FIRST:END; each gives 12 circuits a card")
    parser.add_argument("--card", type=Path, help="a device file, in place of the usual cards")
    parser.add_argument("--like", choices=RATINGS, default="650 V", help="whose ratings that card has")
    parser.add_argument("--without", nargs="+", default=[], choices=Aid.__members__, help="aids to leave out")
    options = parser.parse_args()
    seeds = range(*map(int, options.seeds.split(":")))
    counts: dict[str, Counter[str]] = {}
    for name, device in ({options.like: api.load(options.card)} if options.card else cards()).items():
        for form, kind, seed, found in trials(
            device, RATINGS[name], seeds, [Aid[a] for a in options.without]
        ):
            counts.setdefault(form, Counter())[found] += 1
            if found in FAULTS:
                print(f"{found}: {name}, {form}, {kind}, seed {seed}", flush=True)
    print(table(counts))


if __name__ == "__main__":
    main()
