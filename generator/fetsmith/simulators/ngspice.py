"""Testbenches for ngspice. PySpice writes the deck; its own ways to run one miss aborted analyses."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from fetsmith.backends.printer import number
from fetsmith.errors import SimulationError
from fetsmith.simulators import tools
from fetsmith.simulators.bench import Ac, Bench, Dc, Instance, Result, Source, Steps, Transient, tolerances
from fetsmith.simulators.rawfile import Vectors, read_raw


def deck(bench: Bench, name: str, library: str, *, printed: bool = False) -> str:
    """The bench around the device `name` from the file `library`, a subcircuit or a compiled module."""
    from PySpice.Spice.Netlist import Circuit
    from PySpice.Spice.Simulation import CircuitSimulation

    # It warns of a node such as `in`, which only its own attributes could not name.
    logging.getLogger("PySpice.Spice.Netlist.Node").setLevel(logging.ERROR)

    class Simulation(CircuitSimulation):
        SIMULATOR = "ngspice"

    circuit, analysis, compiled = Circuit(bench.title), bench.analysis, library.endswith(".osdi")
    for node, source in bench.sources.items():
        circuit.V(node, node, circuit.gnd, _drive(source, bench))
    if isinstance(analysis, Ac) and analysis.noise_of:
        circuit.H("noise", "noise", circuit.gnd, f"V{analysis.noise_of}", 1)
    # PySpice has no element for a compiled module, and its include() makes the path absolute.
    lines = [*device_lines(bench.instances, name, library, bench.card), *_vectors(bench, compiled, printed)]
    circuit.raw_spice = "\n".join(lines) + "\n"

    simulation = Simulation(circuit, temperature=bench.temp)
    simulation.options(method="gear", itl1=500, itl2=200, **tolerances(bench))
    if not isinstance(analysis, Transient):
        simulation.options(pivrel=0.5)  # with the default, a solution's last digits can jitter above abstol
    _add_analysis(simulation, bench)
    return "".join(f"{line.rstrip()}\n" for line in str(simulation).splitlines())


def _drive(source: Source, bench: Bench) -> str:
    drive = f"dc {number(source.dc)}" + (f" ac {number(source.ac)}" if source.ac else "")
    if isinstance(bench.analysis, Transient):
        middle, frequency = number(source.dc + source.swing), 1 / bench.analysis.period
        drive += f" sin({middle} {number(source.swing)} {frequency:.12g} 0 0 -90)"
    return drive


def device_lines(
    instances: Sequence[Instance], name: str, library: str, values: Mapping[str, float]
) -> Iterator[str]:
    """The lines that load the device `name` from the file `library`, give its card `values`, and place it."""
    compiled = library.endswith(".osdi")
    letter, card = ("N", f"{name}__card") if compiled else ("X", name)
    yield f".control\npre_osdi {library}\n.endc\n.model {card} {name}" if compiled else f".include {library}"
    yield from (f"+ {key}={number(value).removesuffix('.0')}" for key, value in values.items())
    for i, instance in enumerate(instances, 1):
        settings = [f"{key}={number(value)}" for key, value in instance.overrides.items()]
        yield " ".join(
            [f"{letter}{i}", *instance.nodes, card, *settings, *[f"m={instance.m}"] * (instance.m != 1)]
        )


def _vectors(bench: Bench, compiled: bool, printed: bool) -> list[str]:
    analysis, currents = bench.analysis, [f"i(v{node})" for node in bench.sources]
    if isinstance(analysis, Ac):
        return [] if analysis.noise_of else [f"{'.print ac' if printed else '.save'} {i}" for i in currents]
    if printed:
        return [f".print {'dc' if isinstance(analysis, Dc) else 'tran'} {' '.join(currents)}"]
    outputs = analysis.outputs if compiled and isinstance(analysis, Dc) else ()
    return [f".save {vector}" for vector in [*currents, *(f"@n1[{output}]" for output in outputs)]]


def _add_analysis(simulation: Any, bench: Bench) -> None:
    analysis = bench.analysis
    if isinstance(analysis, Dc):
        simulation.dc(**{f"V{steps.node}": _slice(steps) for steps in (analysis.inner, analysis.outer)})
    elif isinstance(analysis, Transient):
        step = float(f"{analysis.period / analysis.steps:.12g}")
        simulation.transient(step, analysis.period, max_time=step, use_initial_condition=analysis.from_zero)
    elif analysis.noise_of:
        driven = next(node for node, source in bench.sources.items() if source.ac)
        simulation.noise(
            "noise",
            0,
            f"V{driven}",
            "dec",
            analysis.per_decade,
            analysis.start,
            float(analysis.frequencies[-1]),
        )
    else:
        simulation.ac("dec", analysis.per_decade, analysis.start, float(analysis.frequencies[-1]))


def _slice(steps: Steps) -> slice:
    return slice(steps.start, float(steps.values[-1]), steps.step)


def run_deck(program: Path, text: str, folder: Path, mode: str = "") -> tuple[Vectors, str]:
    """The vectors and the log of a deck. `mode` is an `ngbehavior`, such as `ps`."""
    (folder / "bench.cir").write_text(text)
    (folder / "bench.raw").unlink(missing_ok=True)
    options = ["-D", f"ngbehavior={mode}"] if mode else []
    log = tools.run([program, "-b", "-n", *options, "-r", "bench.raw", "bench.cir"], folder)
    try:
        # It can exit with 0 after an analysis has failed.
        if any(words in log for words in ("aborted", "imestep too small", "unrecognized parameter")):
            raise SimulationError("the analysis was aborted")
        return read_raw(folder / "bench.raw"), log
    except SimulationError as error:
        raise SimulationError(f"ngspice: {error}: {tools.complaints(log)}") from None


def simulate(program: Path, bench: Bench, name: str, library: Path, mode: str = "") -> Result:
    """Runs in the library's folder."""
    text = deck(bench, name, library.name)
    vectors, log = run_deck(program, text, library.parent, mode)
    if "source stepping" in log:  # that leaves gmin from every node to ground, which shows at 650 V
        vectors, _ = run_deck(
            program, text.removesuffix(".end\n") + ".options gmin=1e-18\n.end\n", library.parent, mode
        )
    axis = np.real(next(iter(vectors.values())))
    if "onoise_spectrum" in vectors:
        return Result(axis, outputs={"noise": vectors["onoise_spectrum"] ** 2})
    outputs = {
        key.partition("@n1[")[2].partition("]")[0]: value for key, value in vectors.items() if "@n1[" in key
    }
    return Result(axis, {node: -vectors[f"i(v{node})"] for node in bench.sources}, outputs)
