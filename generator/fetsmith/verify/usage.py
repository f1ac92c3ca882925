"""Benches for the ways that a circuit uses a model: in parallel, flipped, floating, hot, and overridden."""

from collections.abc import Iterator
from dataclasses import replace

from sympy import Symbol

from fetsmith import benches
from fetsmith.devices import Device
from fetsmith.devices.bias_plan import bias_plan
from fetsmith.errors import FetsmithError
from fetsmith.simulators.bench import Ac, Bench, Instance, Source
from fetsmith.symbolic import GROUND
from fetsmith.symbolic.parameter import UNSET

_OVERRIDES_AT_ONCE = 20


def usage_benches(device: Device) -> dict[str, Bench]:
    """The benches that `--qa` adds, by name."""
    biases, roles = benches.biases(device), device.program.roles
    curves, admittances = benches.output_curves(device), benches.admittances(device, biases[:2])
    kinds = {"DC": curves, "AC": admittances, "transient": benches.switching(device, 1e-9)}
    if device.program.is_noisy:
        kinds["noise"] = benches.noise(device, roles.drain, *biases[0])
    chosen = {}
    for kind, bench in kinds.items():
        chosen[f"m = 5, {kind}"] = replace(bench, instances=tuple(replace(i, m=5) for i in bench.instances))
    single = kinds.get("noise", curves)
    five = tuple(_with_own_pins(single, n) for n in range(5))
    chosen["five devices"] = replace(single, instances=five)
    if roles.kind not in ("diode", "bipolar"):  # whose junctions would get tens of volts forward
        # A linear circuit shows the same at any voltage. At tens of amperes, rounding would stall ngspice.
        scale = 1 / 64 if device.program.is_linear else 1
        gate, drain = (
            (first * scale, step * scale, count) for first, step, count in bias_plan(device).curves
        )
        sweep = benches.dc_sweep(device, "pins flipped", (gate, drain))
        chosen["pins flipped"] = replace(sweep, instances=(_flipped(device, sweep),))
    chosen["pins at 100 V"] = _lifted(admittances, 100.0)
    chosen["DC at 300 °C"] = benches.output_curves(device, 300.0)
    overrides = list(_overrides(device))
    for start in range(0, len(overrides), _OVERRIDES_AT_ONCE):
        group = overrides[start : start + _OVERRIDES_AT_ONCE]
        chosen[f"overrides, {group[0][0]} to {group[-1][0]}"] = _overridden(device, group, biases[0])
    return chosen


def _with_own_pins(bench: Bench, number: int) -> Instance:
    """The bench's device again, with nodes of its own for the pins that are open."""
    shared = {GROUND, *bench.sources}
    return Instance(tuple(node if node in shared else f"{node}{number}" for node in bench.instances[0].nodes))


def _flipped(device: Device, bench: Bench) -> Instance:
    roles = device.program.roles
    node = dict(zip(device.program.terminals, bench.instances[0].nodes, strict=True))
    return benches.instance(device, "", {roles.drain: node[roles.source], roles.source: node[roles.drain]})


def _lifted(bench: Bench, volts: float) -> Bench:
    sources = {node: replace(source, dc=source.dc + volts) for node, source in bench.sources.items()}
    instances = tuple(
        replace(i, nodes=tuple("common" if node == GROUND else node for node in i.nodes))
        for i in bench.instances
    )
    return replace(bench, sources=sources | {"common": Source(volts)}, instances=instances)


def _overrides(device: Device) -> Iterator[tuple[str, float]]:
    """Another value for each parameter, and zero for each series element that may be zero."""
    for parameter in device.program.parameters:
        name, value = parameter.name, device.values[parameter.name]
        if value == UNSET:
            value = float(device.reference().constants([Symbol(f"{name}_used")])[0])
        # A share of the range, where the value gives no scale.
        instead = parameter.typical or min(1.0, parameter.range.high) / 100
        candidates = (
            [value + 1, value - 1]
            if parameter.integer
            else [1.1 * value, 0.9 * value]
            if value
            else [instead]
        )
        allowed = [candidate for candidate in candidates if _keeps_the_circuit(device, name, candidate)]
        yield from ((name, candidate) for candidate in allowed[:1])
        if parameter.unit == "ohm*m" and value and _keeps_the_circuit(device, name, 0.0):
            yield name, 0.0


def _keeps_the_circuit(device: Device, name: str, value: float) -> bool:
    try:
        return device.with_values({name: value}).program.terminals == device.program.terminals
    except FetsmithError:
        return False


def _overridden(device: Device, overrides: list[tuple[str, float]], bias: tuple[float, float]) -> Bench:
    sources: dict[str, Source] = {}
    instances = []
    for i, (name, value) in enumerate(overrides):
        tag = f"_{name}_{i}"
        sources |= benches.held(device, *bias, tag, (1.0, 0.5))
        instances.append(replace(benches.instance(device, tag), overrides={name: value}))
    return Bench(f"{device.name}: overrides", sources, tuple(instances), Ac(1.0, 11, 1), temp=85.0)
