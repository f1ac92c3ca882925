"""Testbenches for VACASK."""

from pathlib import Path

import numpy as np

from fetsmith.backends.rendering import render
from fetsmith.errors import SimulationError
from fetsmith.simulators import tools
from fetsmith.simulators.bench import Ac, Bench, Dc, Result, tolerances
from fetsmith.simulators.rawfile import Vectors, read_raw


def deck(bench: Bench, name: str, library: str) -> str:
    """The bench around the module `name` from the file `library`, compiled or Verilog-A."""
    kind = type(bench.analysis).__name__
    return render(
        "bench.sim.j2", bench=bench, kind=kind, name=name, library=library, options=tolerances(bench)
    )


def run_deck(program: Path, text: str, folder: Path) -> Vectors:
    """The vectors of a deck's analysis named `result`."""
    (folder / "bench.sim").write_text(text)
    (folder / "result.raw").unlink(missing_ok=True)
    log = tools.run([program, "-qp", "bench.sim"], folder)
    try:
        if "aborted" in log or "failed" in log:
            raise SimulationError("the analysis was aborted")
        return read_raw(folder / "result.raw")
    except SimulationError as error:
        raise SimulationError(f"VACASK: {error}: {tools.complaints(log)}") from None


def simulate(program: Path, bench: Bench, name: str, library: Path) -> Result:
    """Runs in the library's folder."""
    vectors, analysis = run_deck(program, deck(bench, name, library.name), library.parent), bench.analysis
    axis = np.real(vectors["inner"] if isinstance(analysis, Dc) else next(iter(vectors.values())))
    if isinstance(analysis, Ac) and analysis.noise_of:
        return Result(axis, outputs={"noise": vectors["onoise"]})
    outputs = (
        {output: vectors[f"n1.{output}"] for output in analysis.outputs} if isinstance(analysis, Dc) else {}
    )
    return Result(axis, {node: -vectors[f"v{node}:flow(br)"] for node in bench.sources}, outputs)
