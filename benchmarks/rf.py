"""Cards for seeded ASM-HEMT and MVSG devices, scored at loads that no fit saw.

    python -m benchmarks.rf MODELS DATA [--seeds FIRST:END] [--plans pulsed,table,alone] [--check]

MODELS is a copy of the repository dwarning/VA-Models. Each device's files are made once, and kept in the
folder DATA with its cards. Every plan has S-parameters at four biases. Seeds below 100 were used for tuning.
"""

import argparse
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.rf_devices import ORDER, TEMP, against_ngspice, measure
from fetsmith import api
from fetsmith.network import Array

PLANS = {"pulsed": ["pulsed*.csv"], "table": ["table.csv"], "alone": []}
TARGETS = {"pulsed": (0.5, 3), "table": (0.7, 5)}  # in dB and points
FIGURES = ("pout", "pae")


class Score(NamedTuple):
    """The arrays have a row for each load, and a column for each figure."""

    errors: Array  # the card less the truth
    inside: Array  # whether the stated range holds the truth
    widths: Array  # of that range; NaN without one
    warnings: tuple[str, ...]  # of the fit


def score(folder: Path, plan: str) -> Score:
    files = [file for pattern in ("*.s2p", *PLANS[plan]) for file in sorted(folder.glob(pattern))]
    fit, found = api.fit(folder / "part.toml", files), []
    api.save(fit.device, folder / f"{plan}.toml")
    for freq, vds, idq, r, x, *truth in np.loadtxt(folder / "loads.csv", delimiter=",", skiprows=1, ndmin=2):
        result = api.loadpull(fit.device, freq, vds, idq=idq, load=complex(r, x), temp=TEMP, order=ORDER)
        bounds = result.ranges["load"].bounds if result.ranges else {}
        low, high = np.array([bounds.get(name, (np.nan, np.nan)) for name in FIGURES]).T
        figures = np.array([result.sweeps[0].end.get(name, np.inf) for name in FIGURES])
        found.append((figures - truth, (low <= truth) & (truth <= high), high - low))
    errors, inside, widths = map(np.array, zip(*found, strict=True))
    return Score(errors, inside, widths, fit.warnings)


def summary(plan: str, scores: list[Score]) -> str:
    errors, inside, widths = (np.concatenate([each[i] for each in scores]) for i in range(3))
    text = "{}: rms {:.2f} dB and {:.1f} points, ".format(plan, *np.sqrt(np.mean(errors**2, axis=0)))
    text += "worst {:.2f} and {:.1f}".format(*np.abs(errors).max(axis=0))
    text += f"; {sum(bool(each.warnings) for each in scores)} of {len(scores)} fits warn"
    counted = {}
    if plan in TARGETS:
        counted["within {} dB and {} points".format(*TARGETS[plan])] = [
            (np.abs(each.errors) <= TARGETS[plan]).all(axis=1) for each in scores
        ]
    if np.isfinite(widths).any():
        title = "within ranges of {:.1f} dB and {:.0f} points (median)".format(*np.nanmedian(widths, axis=0))
        counted[title] = [each.inside.all(axis=1) for each in scores]
    for title, met in counted.items():
        text += f"\n  {title}: {sum(map(sum, met))} of {len(inside)} loads,"
        text += f" and every load of {sum(map(all, met))} devices"
    return text


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("models", type=Path)
    parser.add_argument("data", type=Path)
    parser.add_argument("--seeds", default="100:112", type=lambda text: range(*map(int, text.split(":"))))
    parser.add_argument("--plans", default=[*PLANS], type=lambda text: text.split(","))
    parser.add_argument("--check", action="store_true", help="only hold the pulsed currents to ngspice's")
    arguments = parser.parse_args()
    if not (arguments.models / "code").is_dir() or not {*arguments.plans} <= PLANS.keys():
        parser.error(f"MODELS must hold the folder code/, and the plans are {', '.join(PLANS)}")
    if arguments.check:
        for seed in arguments.seeds:
            print(f"{seed:4} {against_ngspice(seed, arguments.models):.2%}")
        return
    scores: dict[str, list[Score]] = {plan: [] for plan in arguments.plans}
    for seed in arguments.seeds:
        if not ((folder := arguments.data / str(seed)) / "loads.csv").exists():
            measure(seed, arguments.models, folder)
        for plan, found in scores.items():
            found.append(last := score(folder, plan))
            cells = [f"{power:+6.2f} {pae:+5.1f}" for power, pae in last.errors]
            outside = np.isfinite(last.widths) & ~last.inside
            cells = [cell + ("!" if out.any() else " ") for cell, out in zip(cells, outside, strict=True)]
            print(f"{seed:4} {plan:7}", " |".join(cells), *last.warnings[:1], flush=True)
    print("Each cell is the card less the truth, in dB and points of PAE; ! is outside the stated range.")
    print(*(summary(plan, found) for plan, found in scores.items()), sep="\n")


if __name__ == "__main__":
    main()
