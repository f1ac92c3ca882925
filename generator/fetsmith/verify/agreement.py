"""Run benches on every route, and hold each to the reference."""

import logging
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np

from fetsmith import benches
from fetsmith.devices import Device
from fetsmith.devices.bias_plan import bias_plan
from fetsmith.errors import FetsmithError, SimulationError
from fetsmith.simulators.bench import Ac, Bench, Result, Transient
from fetsmith.simulators.routes import Code, Route, expected_routes
from fetsmith.verify.comparison import IMPORTED_AGREEMENT, compare, limit_of
from fetsmith.verify.expected import expected, has_other_solution
from fetsmith.verify.results import Check

logger = logging.getLogger(__name__)


def generated(device: Device) -> Code:
    """The device's code, as `generate` writes it."""
    return Code.of(device.program, device.name, device.values, device.record_lines())


def available_routes() -> tuple[list[Route], dict[str, str]]:
    """The routes that can run here, and how to get each of the others."""
    routes = expected_routes()
    lacks = {route.name: lack for route in routes if (lack := route.lack())}
    if len(lacks) == len(routes):
        raise FetsmithError(
            "no simulator can run here" + "".join(f"\n  {name}: {how}" for name, how in lacks.items())
        )
    return [route for route in routes if route.name not in lacks], lacks


def standard_benches(device: Device) -> dict[str, Bench]:
    """The benches of a plain `verify`, by name."""
    biases, roles = benches.biases(device), device.program.roles
    first, step, count = bias_plan(device).extremes[1]
    extremes = f"DC, {first:g} to {first + step * (count - 1):g} V"
    chosen = {
        "DC and outputs": benches.output_curves(device, outputs=device.program.output_names),
        extremes: benches.extremes(device),
        "DC at -55 °C": benches.output_curves(device, -55.0),
        "DC at 200 °C": benches.output_curves(device, 200.0),
        "AC": benches.admittances(device, biases),
        "AC at 200 °C": benches.admittances(device, biases[:4], 200.0),
        "transient, 1 GHz": benches.switching(device, 1e-9),
        # Slow enough for traps and self-heating to follow.
        "transient, 20 kHz": benches.switching(device, 5e-5),
    }
    if device.program.is_linear:  # it has no extremes, and its plain resistors would only show their rounding
        del chosen[extremes]
    for pin in benches.further_pins(device):
        chosen[f"DC, pin {pin} swept"] = benches.pin_curves(device, pin)
    if device.program.is_noisy:
        for pin, bias in zip(reversed(roles.ports), (biases[0], biases[3]), strict=False):
            chosen[f"{roles.word(pin)} noise"] = benches.noise(device, pin, *bias)
    return chosen


def agreement(
    device: Device, code: Code, routes: Sequence[Route], chosen: Mapping[str, Bench]
) -> Iterator[Check]:
    """A check for each bench and route. A run that times out or aborts is a failed check."""
    least = IMPORTED_AGREEMENT if device.program.is_imported else 0.0
    for name, bench in chosen.items():
        wanted = cache(partial(expected, device, bench))
        is_ambiguous = cache(partial(has_other_solution, device, bench))
        is_noise = isinstance(bench.analysis, Ac) and bench.analysis.noise_of
        for route in routes:
            logger.info("%s: running %s, %s", device.name, name, route.name)
            try:
                got = route.run(
                    replace(bench, is_coarse=True) if least and not route.is_verilog_a else bench, code
                )
                if isinstance(bench.analysis, Transient):
                    got = _whole(got, bench.analysis)
                    reference = wanted(tuple(got.axis))
                else:
                    reference = wanted(flicker=route.is_verilog_a or not is_noise)
                check = compare(name, route.name, bench, got, reference, device.program.roles.drain, least)
                if (check.error or 0) > 1e-2 and is_ambiguous():
                    check = replace(check, note=f"the model has more than one DC solution; {check.note}")
                yield check
            except SimulationError as error:
                yield Check(name, route.name, math.inf, max(limit_of(bench), least), str(error))


def _whole(got: Result, analysis: Transient) -> Result:
    if analysis.from_zero and got.axis[0] > 0:  # ngspice does not write the state that it starts from
        got = Result(np.r_[0, got.axis], {node: np.r_[0, current] for node, current in got.currents.items()})
    times = got.axis
    if (
        times[0] != 0
        or not math.isclose(times[-1], analysis.period, rel_tol=1e-6)
        or len(times) < analysis.steps
    ):
        raise SimulationError(f"the run ended early or skipped steps: {len(times)} points to {times[-1]:g} s")
    return got
