"""How well a card predicts switching energies, on the board that `fit` finds from a few of them.

Run `python -m benchmarks.board`, with FETSMITH_DATA naming the folder that holds power-gan/ and power-sic/.
"""

import json
import os
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks import sic
from fetsmith import api
from fetsmith.analyses.datasheet.circuits import rig_for
from fetsmith.analyses.datasheet.contents import Sheet
from fetsmith.analyses.datasheet.energies import EnergyCurve, energy_curves
from fetsmith.analyses.datasheet.pulsed import without_heating
from fetsmith.fitting.board import typical_board
from fetsmith.measurements import Measurement, SwitchingEnergy, read_data

Case = tuple[str, api.Device, list[Measurement], list[SwitchingEnergy], list[list[SwitchingEnergy]]]
"""A title, a blank device, its curves, the energies that are given, and groups of those that are left out."""


def points(energy: SwitchingEnergy, rows: Sequence[int]) -> SwitchingEnergy:
    return replace(
        energy, values=energy.values[rows], conditions={n: x[rows] for n, x in energy.conditions.items()}
    )


def read(path: Path) -> tuple[list[Measurement], dict[str, list[SwitchingEnergy]]]:
    """The other curves, and the pairs of Eon and Eoff by their conditions."""
    found, pairs = read_data(path), dict[str, list[SwitchingEnergy]]()
    for energy in Sheet(found).energies:
        pairs.setdefault(energy.source.rpartition(" at ")[2], []).append(energy)
    return [each for each in found if not isinstance(each, SwitchingEnergy)], pairs


def gan_cases() -> Iterator[Case]:
    curves, pairs = read(Path(os.environ["FETSMITH_DATA"], "power-gan/GaNSystems_GS66506T.json"))
    ((eon, _),), blank = pairs.values(), api.Device(api.models()["gan_power"], "gs66506t")
    for given in ([0, 4, 9], [1, 4, 8]):
        others = [[points(eon, [row])] for row in range(10) if row not in given]
        currents = ", ".join(f"{load:.2g}" for load in eon.conditions["id"][given])
        yield f"GS66506T, measured Eon, given {currents} A", blank, curves, [points(eon, given)], others


def sic_cases() -> Iterator[Case]:
    """Each curve against current at 25 °C is given in turn; of the measured ones, the two outer voltages."""
    for part, path in sic.sheets(*sic.PARTS, sic.MODULE):
        content = json.loads(path.read_text())
        sets = {"data sheet": read(path)}
        if content["switch"]["e_on_meas"]:
            content["switch"] |= {"e_on": [], "e_off": []}
            with tempfile.TemporaryDirectory() as folder:
                (path := Path(folder, path.name)).write_text(json.dumps(content))
                sets["measured"] = read(path)
        for origin, (curves, pairs) in sets.items():
            whole = {label: pair for label, pair in pairs.items() if len(pair) == 2}
            labels = sorted(label for label in whole if label.endswith("Ω, 25 °C"))
            for label in dict.fromkeys([labels[-1], labels[0]]):
                others = [pair for other, pair in whole.items() if other != label]
                yield (
                    f"{part}, {origin} Eon + Eoff, given {label}",
                    sic.blank(part),
                    curves,
                    whole[label],
                    others,
                )


def misses(card: api.Device, curves: Sequence[EnergyCurve], board: Mapping[str, float]) -> np.ndarray:
    with rig_for(card, compiled=True) as rig:
        sums = [(sum(c.simulated(card, rig, board).values()), sum(c.energies.values())) for c in curves]
    return np.concatenate([ours / theirs - 1 for ours, theirs in sums])


def main() -> None:
    for title, blank, curves, given, others in (*gan_cases(), *sic_cases()):
        start = sum(os.times()[:4])
        fit = api.fit(blank, [*curves, *given])
        assert fit.device.record
        card, board = without_heating(fit.device), fit.device.record.board
        print(f"{title}: {sum(os.times()[:4]) - start:.0f} s of CPU, {board}")
        print("".join(f"  warning: {f.text}\n" for f in fit.findings if f.code == "board"), end="")
        left_out = [curve for group in others for curve in energy_curves(card, Sheet(group))[0]]
        typical = typical_board(Sheet(curves))
        for label, used in (
            ("what is stated alone", {}),
            ("a typical board", typical),
            ("that board", board),
        ):
            missed = misses(card, left_out, used)
            rms, most = np.sqrt(np.mean(missed**2)), np.abs(missed).max()
            print(
                f"  {len(missed)} points left out, on {label}: {rms:.1%} rms, {most:.1%} at most", flush=True
            )


if __name__ == "__main__":
    main()
