"""The reference against the author's own expressions.

Every back end comes from one Program, so they would all agree on a value that lowering had changed.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import product

import numpy as np
from sympy import Expr, S, Symbol

from fetsmith.backends.numpy.dual import value_of
from fetsmith.backends.numpy.reference import Array, Reference
from fetsmith.constants import ZERO_CELSIUS
from fetsmith.devices import Device
from fetsmith.devices.bias_plan import bias_plan
from fetsmith.devices.cautions import LIMEXP_ADVICE, cut_in
from fetsmith.errors import SimulationError
from fetsmith.simulators.bench import Steps
from fetsmith.symbolic.model import statement
from fetsmith.verify.comparison import AGREEMENT, FLOOR, NOISE_AGREEMENT
from fetsmith.verify.precise import Real, Written
from fetsmith.verify.results import Check

NAME = "equations as written"
TEMPERATURES = (200.0, -55.0, 27.0, 27.0)
"""One for each group of biases."""

_FLOORS = {"current": FLOOR, "charge": 1e-12 * FLOOR}  # anything else has a share of its own peak
_WORK = 1500  # quantities times biases, in each group
_ASIDE = 1e-3  # off a solution, where an inner node's currents cancel, and off the corners at round voltages


def equations(device: Device) -> Check:
    """Each branch and each of the model's own outputs, at biases from the whole range."""
    size = len(device.program.assignments) + len(device.program.branches)
    groups = zip(_biases(device, max(_WORK // size, 6)), TEMPERATURES, strict=True)
    samples: dict[tuple[str, str], list[tuple[float, float, str]]] = defaultdict(list)
    for biases, temp in groups:
        for key, got, wanted, places in _samples(device, biases, temp):
            samples[key] += zip(got, wanted, places, strict=True)
    found = (_worst(name, kind, rows) for (name, kind), rows in samples.items())
    error, note = max(found, key=lambda each: each[0], default=(None, "it has no branch"))
    return Check(NAME, "reference", error, AGREEMENT, note)


def limits_reached(device: Device) -> list[str]:
    """A warning for each `limexp` that is a straight line at one of the testbenches' biases."""
    warnings: dict[str, str] = {}
    for temp, group in product((27.0, -55.0), _biases(device) if device.program.caps else ()):
        with suppress(SimulationError):  # the checks say why
            point = device.reference(temp).solve(device.program.roles.bias(*group.T))
            warnings = {owner: f"{text} and {temp:g} °C" for owner, text in cut_in(point).items()} | warnings
    return [f"{device.name}: {text}. {LIMEXP_ADVICE}" for text in warnings.values()]


def _biases(device: Device, most: int | None = None) -> list[Array]:
    """Groups of gate and drain voltages, with a sample of at most so many from each grid."""
    plan = bias_plan(device)
    sweeps = [[Steps("", *span).values for span in spans] for spans in (plan.curves, plan.extremes)]
    grids = (
        np.stack(np.meshgrid(gates, drains), -1).reshape(-1, 2)
        for gates, drains in (*sweeps, map(np.array, plan.far))
    )
    random = np.random.default_rng(0)
    return [np.array(plan.points), *(random.permutation(grid)[:most] for grid in grids)]


def _states(reference: Reference, biases: Array) -> Array:
    """Potentials near the solutions; or where there are none, with the inner nodes near 0 V."""
    pins = reference.program.roles.bias(*biases.T)
    try:
        x = reference.solve(pins).x
    except SimulationError:
        x = reference.unsolved(pins).x
    return x + _ASIDE * np.random.default_rng(0).uniform(0.2, 1, x.shape) * (np.abs(x) + 0.1)


def _samples(
    device: Device, biases: Array, temp: float
) -> Iterator[tuple[tuple[str, str], Array, list[float], list[str]]]:
    """For each branch and output: its name and kind, the reference's values, the true ones, and where."""
    program, declared = device.program, statement(device.model)
    reference = Reference(program, device.values | {program.roles.cells: 1.0}, temp)  # the author wrote one
    effects = {"", *(p.effect for p in device.model.parameters.values())} - set(program.omitted)
    switched = {name: 1.0 for name in declared.switches if declared.parameters[name].effect in effects}
    written = Written(device.model, device.values | switched, effects, temp + ZERO_CELSIUS)
    x = _states(reference, biases)
    states = [dict(zip(reference.unknowns, row, strict=True)) for row in x]
    branches, quantities = zip(*map(written.at, states), strict=True)

    lowered = {branch.name: branch for branch in program.branches}
    claims: list[tuple[tuple[str, str], Expr, list[Real]]] = []
    for branch, effect in declared.branches:
        plus, minus = written.node_of[branch.plus], written.node_of[branch.minus]
        if effect in effects and plus != minus:
            kept = lowered.get(branch.name, replace(branch, value=S.Zero))
            sign = -1 if kept.plus != plus and branch.kind in _FLOORS else 1
            name = f"the {branch.kind} from {branch.plus} to {branch.minus}"
            claims.append(((name, branch.kind), sign * kept.value, [each[branch.name] for each in branches]))
    for name in (name for name in program.output_names if name in quantities[0]):
        claims.append(((f"the output {name}", "output"), Symbol(name), [each[name] for each in quantities]))

    ports = program.roles.ports
    places = [
        f"{', '.join(f'V({pin}) = {state[pin]:.4g} V' for pin in ports)} and {temp:g} °C" for state in states
    ]
    values = reference.evaluate([expr for _, expr, _ in claims], x, slopes=False)
    for (key, _, precise), value in zip(claims, values, strict=True):
        yield key, np.broadcast_to(value_of(value), len(x)), [float(each) for each in precise], places


def _worst(name: str, kind: str, samples: list[tuple[float, float, str]]) -> tuple[float, str]:
    got, wanted, places = map(np.array, zip(*samples, strict=True))
    usable = np.abs(wanted) < 1e100  # a larger value may overflow on its way, which another check finds
    floor = _FLOORS.get(kind) or 1e-10 * np.abs(wanted[usable]).max(initial=0) + 1e-300
    with np.errstate(all="ignore"):
        errors = np.where(usable, np.abs(got - wanted) / (np.abs(wanted) + floor / AGREEMENT), 0)
    errors *= AGREEMENT / NOISE_AGREEMENT if kind == "noise" else 1
    i = int(np.nan_to_num(errors, copy=False, nan=math.inf, posinf=math.inf).argmax())
    shown = f": {got[i]:.10g}, where its expression gives {wanted[i]:.10g}" if errors[i] > AGREEMENT else ""
    return float(errors[i]), f"{name} at {places[i]}{shown}"
