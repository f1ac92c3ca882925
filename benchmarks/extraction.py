"""The time and memory of `fetsmith extract`, and its accuracy on made-up and measured devices."""

import os
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
from tests.two_ports import lines, measurements, noisy, random_device, scattering, write_s2p

from fetsmith import network
from fetsmith.fitting.extraction import extract
from fetsmith.measurements import SParameters


def cost(*arguments: str | Path) -> tuple[float, float]:
    """CPU seconds, which other work on the machine hardly changes, and peak megabytes."""
    command = [sys.executable, "-m", "fetsmith", "extract", *map(str, arguments)]
    _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
    if status:
        raise SystemExit(f"failed: {' '.join(command)}")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def measured(folder: Path, hot_biases: int, points: int) -> list[Path]:
    """Files of one synthetic device: pinch-off, forward, then the hot biases."""
    rng, frequency = np.random.default_rng(0), np.linspace(0.1e9, 40e9, points)
    hot, *states = random_device(rng)
    varied = ("cgs", "cgd", "gm", "gds")
    states += [hot | {name: hot[name] * rng.uniform(0.5, 1.3) for name in varied} for _ in range(hot_biases)]
    folder.mkdir()
    return [
        write_s2p(folder / f"{i}.s2p", frequency, noisy(scattering(state, frequency), rng, 3e-4))
        for i, state in enumerate(states)
    ]


def accuracy(devices: int = 100) -> None:
    errors, sigmas = [], []
    for seed in range(devices):
        device = random_device(np.random.default_rng(seed))
        hot, pinchoff, forward = measurements(device, np.linspace(0.1e9, 40e9, 400), 3e-4, seed)
        elements = extract(hot, pinchoff=pinchoff, forward=forward).fits[0].elements
        errors.append([abs(element.value / device[0][name] - 1) for name, element in elements.items()])
        sigmas.append([element.uncertainty / device[0][name] for name, element in elements.items()])
    print(f"\n{devices} devices with noise of 3e-4: median error, worst error, and how many are within 5%")
    for name, error in zip(elements, np.transpose(errors), strict=True):
        print(f"{name:5}{np.median(error):8.2%}{error.max():8.1%}{(error < 0.05).sum():5}")
    for width in (1, 2, 3):
        print(f"within {width} σ: {np.mean(np.divide(errors, sigmas) < width):.0%}")


def additions(devices: int = 40) -> None:
    """Hot data alone, from 0.15 to 6 mm. A quarter each has leads, lossy pads, dispersion or none."""
    choices, misses = Counter[str](), []
    for seed in range(devices):
        rng = np.random.default_rng([seed, 2])
        draw, top = rng.uniform, rng.choice([12e9, 18e9, 26e9, 40e9, 50e9])
        frequency = np.linspace(rng.choice([0.2e9, 0.5e9, 1e9, 2e9]), top, rng.choice([30, 50, 200]))
        hot = random_device(rng, 0.15 * 40 ** draw())[0]
        kinds = {
            "package leads": lines(*draw(3e-12, min(30e-12, 0.6 / top), 2), z=draw(35, 65)),
            "lossy pads": {f"csub{pin}": draw(5e-14, 4e-13) for pin in "gd"}
            | {f"rsub{pin}": 500 ** draw() for pin in "gd"},
            "dispersion": {"gmlf": draw(-0.2, 0.2) * hot["gm"], "gdslf": draw(-0.6, 0) * hot["gds"]}
            | {"taulf": 4e-11 * 8 ** draw()},
            "": {},
        }
        kind = list(kinds)[seed % len(kinds)]
        exact = scattering(hot | kinds[kind], frequency)
        result = extract(SParameters("hot", frequency, noisy(exact, rng, rng.choice([1e-6, 3e-4, 2e-3]))))
        (fit,), added = result.fits, ", ".join(result.extensions)
        choices["right" if added == kind else "wrong" if added else "not added"] += 1
        k = [np.minimum(network.stability_k(s), 1.5) for s in (fit.modelled, exact)]
        s21 = np.abs(20 * np.log10(np.abs(fit.modelled / exact)[:, 1, 0])).max()
        elements = [100 * abs(fit.elements[name].value / hot[name] - 1) for name in ("gm", "cgs", "cgd")]
        misses.append([s21, np.abs(k[0] - k[1]).max(), *elements, (~fit.trusted).sum()])
    print(f"\n{devices} devices, hot data alone; the additions: {dict(choices)}; median and worst error")
    names = "S21 (dB)", "K below 1.5", "gm (%)", "cgs (%)", "cgd (%)", "points dropped"
    for name, miss in zip(names, np.transpose(misses), strict=True):
        print(f"{name:15}{np.median(miss):8.3f}{miss.max():8.3f}")


def public_data(folder: Path) -> None:
    fp1, die = folder / "fet-sparams-multibias/FP1.mdif", sorted(folder.glob("gan-die-12w/*.s2p"))
    phemt = folder / "noise/f360772a.s2p"
    print()
    for title, result in {
        "FP1": extract(fp1),
        "FP1, ss15": extract(fp1, model="ss15"),
        "FP1, the paper's method": extract(fp1, method="paper"),
        "12 W die": extract(die),
        "pHEMT, nothing added": extract(phemt, add="none"),
        "pHEMT": extract(phemt),
    }.items():
        print(f"{title}: {result.summary}; added: {', '.join(result.extensions) or 'nothing'}")
        if noise := result.worst.noise:
            (ours,), (theirs,) = noise.modelled, noise.measured
            high = np.sqrt(np.mean((ours.nfmin - theirs.nfmin)[theirs.frequency >= 4e9] ** 2))
            print(f"  {noise.summary}; NFmin from 4 GHz up by {high:.2f} dB")


def main() -> None:
    misses = []

    def report(what: str, seconds: float, megabytes: float, limit: float, memory: float = np.inf) -> None:
        misses.append(seconds > limit or megabytes > memory)
        print(
            f"{what:28}{seconds:6.1f} s {megabytes:5.0f} MB   limit {limit:.1f} s{'   MISSED' * misses[-1]}"
        )

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        pinchoff, forward, hot = measured(folder / "three", 1, 400)
        three = "--hot", hot, "--pinchoff", pinchoff, "--forward", forward
        report("three files of 400 points", *cost(*three, "-o", folder / "fet.toml"), limit=3)
        if data := os.environ.get("FETSMITH_DATA"):
            mdif = Path(data) / "fet-sparams-multibias/FP1.mdif"
            report("FP1.mdif, 79 biases", *cost(mdif, "-o", folder / "fp1"), limit=30, memory=500)
        else:
            print("FP1.mdif is skipped: FETSMITH_DATA is not set")
        limit = 30.0
        for count in (72, 720):
            measured(folder / f"{count}", count, 100)
            seconds, megabytes = cost(folder / f"{count}", "-o", folder / f"out{count}")
            report(f"{count} biases of 100 points", seconds, megabytes, limit)
            limit = 12 * seconds
    accuracy()
    additions()
    if data:
        public_data(Path(data))
    raise SystemExit(any(misses))


if __name__ == "__main__":
    main()
