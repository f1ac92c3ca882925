"""Testbenches for Xyce."""

import csv
from pathlib import Path

import numpy as np

from fetsmith.backends.rendering import render
from fetsmith.constants import KB
from fetsmith.errors import SimulationError
from fetsmith.simulators import tools
from fetsmith.simulators.bench import Ac, Bench, Result, tolerances
from fetsmith.simulators.rawfile import Vectors

BOLTZMANN = 1.3806226e-23
"""Xyce's own value, which is 2e-5 low. All of a subcircuit's noise comes from resistors, and so has it."""


def deck(bench: Bench, name: str, library: str) -> str:
    """The bench around the subcircuit `name` from the file `library`. It prints to `result.csv`."""
    kind, options = type(bench.analysis).__name__, tolerances(bench)
    return render("bench.xyce.j2", bench=bench, kind=kind, name=name, library=library, options=options)


def read_table(path: Path) -> Vectors:
    """The columns of a `.print` with `format=csv`, by their names in lower case.

    The columns `Re(x)` and `Im(x)` become the one complex vector `x`.
    """
    lines = path.read_text(errors="replace").splitlines() if path.exists() else []
    header, *rows = [row for row in csv.reader(lines) if row] or [[]]
    if not rows:
        raise SimulationError("it wrote no result")
    try:
        columns = dict(zip(map(str.lower, header), np.array(rows, float).T, strict=True))
    except ValueError:
        raise SimulationError("its result is cut short") from None
    for name in [name[3:-1] for name in columns if name.startswith("re(")]:
        columns[name] = columns.pop(f"re({name})") + 1j * columns.pop(f"im({name})")
    return columns


def run_deck(program: Path, text: str, folder: Path) -> tuple[Vectors, str]:
    """The vectors and the log of a deck that prints to `result.csv`."""
    (folder / "bench.cir").write_text(text)
    (folder / "result.csv").unlink(missing_ok=True)
    log = tools.run([program, "-quiet", "bench.cir"], folder)
    try:
        return read_table(folder / "result.csv"), log
    except SimulationError as error:
        raise SimulationError(f"Xyce: {error}: {tools.complaints(log)}") from None


def simulate(program: Path, bench: Bench, name: str, library: Path) -> Result:
    """Run a bench in the library's folder."""
    vectors, _ = run_deck(program, deck(bench, name, library.name), library.parent)
    axis = next(iter(vectors.values()))
    if isinstance(bench.analysis, Ac) and bench.analysis.noise_of:
        return Result(axis, outputs={"noise": vectors["onoise"] * KB / BOLTZMANN})
    return Result(axis, {node: -vectors[f"i(v{node})"] for node in bench.sources})
