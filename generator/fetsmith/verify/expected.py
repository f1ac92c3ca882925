"""What the reference says that a bench will show."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from fetsmith.backends.numpy.reference import Array, Reference
from fetsmith.backends.numpy.transient import transient
from fetsmith.devices import Device
from fetsmith.simulators.bench import Ac, Bench, Dc, Result
from fetsmith.symbolic import GROUND


def expected(device: Device, bench: Bench, times: Sequence[float] = (), *, flicker: bool = True) -> Result:
    """A transient is solved at `times`, so that it does not differ from a simulator's by the step alone."""
    analysis = bench.analysis
    held = {GROUND: np.zeros(())} | {node: np.array(source.dc) for node, source in bench.sources.items()}
    if isinstance(analysis, Dc):
        outer, axis = (
            grid.ravel() for grid in np.meshgrid(analysis.outer.values, analysis.inner.values, indexing="ij")
        )
        held |= {analysis.outer.node: outer, analysis.inner.node: axis}
    elif isinstance(analysis, Ac):
        axis = analysis.frequencies
    else:
        axis = np.array(times) if len(times) else np.linspace(0, analysis.period, analysis.steps + 1)
        rise = 1 - np.cos(2 * np.pi * axis / analysis.period)
        held |= {node: source.dc + source.swing * rise for node, source in bench.sources.items()}

    currents: dict[str, Array] = defaultdict(lambda: np.zeros(()))
    outputs: dict[str, Array] = {}
    for reference, nodes, count in _devices(device, bench, flicker):
        pins = {pin: held[node] for pin, node in nodes.items()}
        if isinstance(analysis, Dc):
            point = reference.solve(pins)
            into = point.currents
            outputs = outputs or dict(zip(analysis.outputs, point.values(*analysis.outputs), strict=True))
        elif isinstance(analysis, Ac) and analysis.noise_of:
            place = list(nodes.values()).index(analysis.noise_of)
            density = count * reference.solve(pins).noise(axis)[:, place, place].real
            outputs = {"noise": outputs.get("noise", 0) + density}
            continue
        elif isinstance(analysis, Ac):
            drive = [bench.sources[node].ac if node != GROUND else 0.0 for node in nodes.values()]
            into = dict(zip(pins, (reference.solve(pins).admittance(axis) @ drive).T, strict=True))
        else:
            into = transient(reference, pins, axis, from_zero=analysis.from_zero)
        for pin, node in nodes.items():
            currents[node] = currents[node] + count * into[pin]
    return Result(axis, {node: current for node, current in currents.items() if node != GROUND}, outputs)


def has_other_solution(device: Device, bench: Bench) -> bool:
    """Whether the reference finds other DC curves if it starts each point from the last, as SPICE does."""
    sweep = bench.analysis
    if not isinstance(sweep, Dc) or len(bench.instances) > 1:
        return False
    ((reference, nodes, count),) = _devices(device, bench, True)
    held = {GROUND: 0.0} | {node: source.dc for node, source in bench.sources.items()}
    pin = next(pin for pin, node in nodes.items() if node == sweep.inner.node)
    state, followed, afresh = None, [], expected(device, bench).currents[sweep.inner.node]
    for outer, inner in product(sweep.outer.values, sweep.inner.values):
        held |= {sweep.outer.node: outer, sweep.inner.node: inner}
        point = reference.solve({pin: held[node] for pin, node in nodes.items()}, state)
        state = point.x
        followed.append(count * point.currents[pin])
    return not np.allclose(followed, afresh, 1e-3, 1e-9)


def _devices(
    device: Device, bench: Bench, flicker: bool
) -> Iterator[tuple[Reference, dict[str, str], float]]:
    """Each instance's reference, the nodes of its held pins, and its m. Overrides make a device afresh."""
    for instance in bench.instances:
        own = device.with_values(instance.overrides) if instance.overrides else device
        program = own.program
        if not flicker:
            program = replace(program, branches=tuple(b for b in program.branches if b.exponent == 0))
        nodes = zip(program.terminals, instance.nodes, strict=True)
        held = {pin: node for pin, node in nodes if node == GROUND or node in bench.sources}
        yield Reference(program, own.values, bench.temp), held, instance.m
