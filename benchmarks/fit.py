"""The time, memory and scores of `fetsmith fit` on the public measurements, with start-up and output.

With `--cards`, it also rewrites the cards in devices/fitted/ that come from them.
"""

import json
import os
import subprocess
import sys
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

from fetsmith import api
from fetsmith.devices.writing import device_text
from fetsmith.fitting.core.data import Data
from fetsmith.fitting.scores import scores
from fetsmith.measurements import read_curves

CARDS = Path(__file__).parents[1] / "devices/fitted"
MEGABYTES = 1000
# Noise, a Schottky gate, and a breakdown at four times the supply, as is usual for GaN on SiC.
_USUAL = {"noise": 1, "deltag": 1.33, "gfwd": 50, "vfwd": 1.5, "gbd": 1}
TYPICAL = {"die_12w": _USUAL | {"vbd": 120}, "hemt_4x50": _USUAL | {"vbd": 80, "rg": 2}}


@dataclass(frozen=True)
class Run:
    """`files` is a pattern in FETSMITH_DATA, and `limit` is CPU seconds. One with a `source` is shipped."""

    name: str
    title: str
    files: str
    parameters: str
    limit: float
    flags: tuple[str, ...] = ()
    source: str = ""

    def start(self) -> str:
        text = f'# {self.title}\nformat = 1\nmodel = "gan_hemt"\nname = "{self.name}"\n\n[parameters]\n'
        return text + self.parameters + f'\n[fit]\nsource = "{self.source}"\n'


SMALL_HEMT = 'w = "200 um"  # total gate width\nlg = "150 nm"  # gate length\n'
RUNS = (
    Run(
        "hemt_4x50",
        "A 4x50 um GaN-on-SiC HEMT, fitted to DC curves. Its capacitances are the stack's, and not measured.",
        "gan-iv-4x50/id_gm_meas_data.csv",
        SMALL_HEMT,
        30,
        ("--at", "temp=25"),
        "Perez Martinez et al., IEEE Access 2024: measured I-V curves, in rafapm/dfo_parameter_extraction",
    ),
    Run("fp1", "A FET of unstated size", "fet-sparams-multibias/FP1.mdif", SMALL_HEMT, 90),
    Run(
        "die_12w",
        "A 12 W GaN-on-SiC die with its bond wires (lpg, lpd), fitted to S-parameters at four biases.",
        "gan-die-12w/*.s2p",
        'w = "2.5 mm"  # total gate width\nlg = "250 nm"  # gate length\n'
        "rthw = 0.01625  # the data sheet's 6.5 K/W, for 100 us pulses at 10% duty\n",
        30,
        source="Qorvo TGF2023-2-02: the maker's S-parameters, measured by Modelithics",
    ),
)


def run(*arguments: str | Path) -> tuple[dict, float, float]:
    """The report, CPU seconds, which other work on the machine hardly changes, and peak megabytes."""
    command = [sys.executable, "-m", "fetsmith", "fit", "--json", *map(str, arguments)]
    with tempfile.TemporaryFile() as printed:
        _, status, usage = os.wait4(subprocess.Popen(command, stdout=printed).pid, 0)
        if status:
            raise SystemExit(f"failed: {' '.join(command)}")
        printed.seek(0)
        megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
        return json.load(printed), usage.ru_utime + usage.ru_stime, megabytes


def ship(fitted: Path) -> None:
    """Save a card with the typical values of what its data do not show."""
    card = api.load(fitted)
    assert card.record
    typical = {name: value for name, value in TYPICAL[card.name].items() if name not in card.record.fitted}
    record = replace(card.record, assumed=tuple(dict.fromkeys([*card.record.assumed, *typical])))
    notes = {name: f"assumed: {card.model.parameters[name].description}" for name in typical}
    target = CARDS / f"{card.name}.toml"
    target.write_text(device_text(replace(card.with_values(typical), record=record), target, notes=notes))


def published_scores(folder: Path) -> dict[str, float]:
    """Those of the ASM-HEMT curves that Perez Martinez et al. published beside their measurements."""
    measured, simulated = (
        Data.of(read_curves(folder / "gan-iv-4x50" / name, columns={"id": column}))
        for name, column in (("id_gm_meas_data.csv", "id_meas"), ("id_gm_sim_clipped_all_data.csv", "id_sim"))
    )
    if abs(measured.vgs - simulated.vgs).max() + abs(measured.vds - simulated.vds).max() > 1e-6:
        raise SystemExit("the published curves are not at the measured biases")
    return scores(measured, simulated.values)


def main(*arguments: str) -> None:
    if "FETSMITH_DATA" not in os.environ:
        raise SystemExit("FETSMITH_DATA is not set")
    data, missed = Path(os.environ["FETSMITH_DATA"]), False
    theirs = published_scores(data)
    print(
        f"ASM-HEMT on the 4x50 um HEMT: id {theirs['id']:.2%}, gm {theirs['gm']:.2%}, log {theirs['log']:.3f}"
    )
    named = [each for each in RUNS if each.name in arguments]
    with tempfile.TemporaryDirectory() as folder:
        start, fitted = Path(folder, "start.toml"), Path(folder, "fitted.toml")
        for each in named or RUNS:
            start.write_text(each.start())
            report, seconds, megabytes = run(start, *sorted(data.glob(each.files)), "-o", fitted, *each.flags)
            over = seconds > each.limit or megabytes > MEGABYTES
            print(
                f"{each.name}: {seconds:.1f} s, {megabytes:.0f} MB; limit {each.limit} s{'   MISSED' * over}"
            )
            errors = ", ".join(f"{row['score']} {row['error']:.3g} {row['unit']}" for row in report["scores"])
            print(f"  {report['verdict']}; {errors}")
            print(
                *(f"  {note}" for note in report["notes"] if note.startswith(("warning", "audit"))), sep="\n"
            )
            missed |= over
            if each.source and "--cards" in arguments:
                ship(fitted)
    sys.exit(missed)


if __name__ == "__main__":
    main(*sys.argv[1:])
