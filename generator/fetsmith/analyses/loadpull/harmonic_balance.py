"""One run of VACASK's harmonic balance: a bench at one load, over a rising list of drives."""

import re
import shutil
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fetsmith.analyses.loadpull.bench import Bench
from fetsmith.analyses.loadpull.terminations import load_network, source_network
from fetsmith.backends.numpy.reference import Array
from fetsmith.backends.rendering import render
from fetsmith.backends.verilog_a.module import verilog_a
from fetsmith.errors import SimulationError
from fetsmith.simulators import tools
from fetsmith.simulators.openvaf import compile_module
from fetsmith.simulators.rawfile import Vectors, read_raw
from fetsmith.symbolic import Program

_MODULE = "loadpull_device"


class Spectra(NamedTuple):
    """Peak phasors, with a row for each drive that converged and a column for each frequency."""

    frequency: Array
    generator: Array  # the amplitude of each tone's open-circuit voltage; one value a drive
    gate_voltage: Array
    gate_current: Array
    drain_voltage: Array
    drain_current: Array
    slow: Mapping[str, Array]  # the mean of each thermal node and trap

    def column(self, frequency: float) -> int:
        return int(np.abs(self.frequency - frequency).argmin())


def simulate(bench: Bench, load: complex, drives: Sequence[float]) -> Spectra | None:
    """The steady states at these available powers, in dBm, up to the first that does not converge.

    Each drive starts from the solution before it. The result is None if not even the first converges.
    """
    watts = 1e-3 * 10 ** (np.array(drives) / 10) / len(bench.tones)
    amplitudes = np.sqrt(8 * bench.source.real * watts)
    program = bench.device.program
    with tempfile.TemporaryDirectory(prefix="fetsmith-") as name:
        folder = Path(name)
        shutil.copy(compile_module(_module(program, _absent_leads(bench))), folder / "device.osdi")
        (folder / "bench.sim").write_text(deck(bench, load, amplitudes.tolist()))
        try:
            tools.run([tools.vacask(), "-qp", "bench.sim"], folder)
        except SimulationError as error:
            if not re.search("converge|[Hh]omotopy|aborted", str(error)):
                raise
        vectors = _finished_points(folder / "result.raw")
    if vectors is None:
        return None
    size = 1 + int(np.argmax(np.append(vectors["frequency"][1:], 0) == 0))
    count = len(vectors["frequency"]) // size
    if count < 2:  # the first row has no drive
        return None
    tables = {key: values[size : count * size].reshape(-1, size) for key, values in vectors.items()}
    inner = {node: f"open_{node}" if node in program.terminals else f"n1:{node}" for node in program.slow}
    return Spectra(
        tables["frequency"][0].real,
        amplitudes[: count - 1],
        tables["gate"],
        -tables["vgate:flow(br)"],
        tables["drain"],
        -tables["vdrain:flow(br)"],
        {node: tables[key][:, 0].real for node, key in inner.items()},
    )


def deck(bench: Bench, load: complex, amplitudes: Sequence[float]) -> str:
    """The VACASK netlist. It gives the device's values on the instance, so that a fit compiles only once."""
    program, values = bench.device.program, bench.device.values
    roles = program.roles
    joined = {roles.drain: "drain", roles.gate: "gate", roles.source: "0"}
    return render(
        "loadpull.sim.j2",
        bench=bench,
        module=_MODULE,
        pins=[joined.get(roles.tied.get(pin, pin), f"open_{pin}") for pin in program.terminals],
        values={
            p.name: int(values[p.name]) if p.integer else float(values[p.name])
            for p in program.parameters
            if values[p.name] != p.default
        },
        networks={"drain": load_network(bench, load), "gate": source_network(bench)},
        amplitudes=amplitudes,
        tolerances=_tolerances(bench),
    )


def _tolerances(bench: Bench) -> dict[str, float]:
    """Of Newton's last step, so the error is far smaller."""
    if bench.spacing:  # a weak IM3 is below any tolerance, and appears only in the second iteration
        return {"reltol": 1e-3, "abstol": 1e-6, "vntol": 1e-5, "nr_conviter": 2}
    if bench.is_quick:
        return {"reltol": 1e-2, "abstol": 5e-4 * bench.estimate.peak_current, "vntol": 3e-4 * bench.vds}
    return {"reltol": 1e-3, "abstol": 1e-6, "vntol": 1e-5}


def _absent_leads(bench: Bench) -> frozenset[str]:
    """The inductors that are zero, from a pin to an inner node. Each would cost two unknowns."""
    program, rest = bench.device.program, bench.quiescent
    leads = [
        b for b in program.of_kind("inductor") if b.plus in program.terminals and b.minus in program.nodes
    ]
    sizes = rest.reference.values([lead.value for lead in leads], rest.x) if leads else []
    return frozenset(lead.name for lead, size in zip(leads, sizes, strict=True) if size == 0)


@lru_cache(maxsize=8)
def _module(program: Program, absent_leads: frozenset[str]) -> str:
    """With the parameters' own defaults, so that every card with these effects shares one compiled module."""
    written = program.original and _without(program.original, absent_leads)
    smaller = replace(_without(program, absent_leads), original=written)
    return verilog_a(smaller, _MODULE, {p.name: p.default for p in program.parameters})


def _without(program: Program, absent_leads: frozenset[str]) -> Program:
    pin_of = {branch.minus: branch.plus for branch in program.branches if branch.name in absent_leads}

    def joined(node: str) -> str:
        return pin_of.get(node, node)

    branches = (branch for branch in program.branches if branch.name not in absent_leads)
    return replace(
        program,
        nodes=tuple(node for node in program.nodes if node not in pin_of),
        probes={probe: (joined(plus), joined(minus)) for probe, (plus, minus) in program.probes.items()},
        branches=tuple(replace(b, plus=joined(b.plus), minus=joined(b.minus)) for b in branches),
    )


def _finished_points(path: Path) -> Vectors | None:
    """After a failed sweep the file holds its earlier points, but its head lacks their count."""
    head, marker, body = (path.read_bytes() if path.exists() else b"").partition(b"Binary:\n")
    if variables := re.search(rb"No\. Variables: *(\d+)", head):
        points = len(body) // (np.dtype(complex).itemsize * int(variables[1]))
        path.write_bytes(re.sub(rb"No\. Points:.*", b"No. Points: %d" % points, head) + marker + body)
    with suppress(SimulationError):
        return read_raw(path)
    return None
