"""The weights of a power switch's inner equations, which decide a solver's pivots.

ngspice takes a node's own equation as its pivot unless another is a thousand times heavier. That adds a
capacitance over the time step to the pins' equations. Its rounding at a bus's voltage is above the tolerance
for currents, and grows as the step is cut, so a run aborts while nothing moves. With the inner equations
weighted down, each current is solved for at its pin, and that rounding stays inside the device. Such pivots
go stale as the device switches, so the template also makes the solver choose anew after a rejected step.

A subcircuit has too many other nodes for this: there it trades those aborts for as many others.
"""

from collections.abc import Mapping

import numpy as np

from fetsmith.backends.carriers import accesses
from fetsmith.backends.numpy.pin_quantities import METER_FREQUENCY, between
from fetsmith.backends.numpy.reference import Reference
from fetsmith.errors import SimulationError
from fetsmith.symbolic.program import Program

LIGHT = 1e-4
LEAST_CAPACITANCE = 30e-12
"""In F, at the gate. With less, the weighted charges would be too small to steer the time step."""


def weights_of(program: Program, values: Mapping[str, float]) -> dict[str, float]:
    """By node, for those whose weight is not 1. The two ends of a source of noise must weigh the same."""
    nodes = [access.branch.minus for access in accesses(program)]
    is_light = nodes and not program.is_noisy and _gate_capacitance(program, values) >= LEAST_CAPACITANCE
    return dict.fromkeys(nodes, LIGHT) if is_light else {}


def _gate_capacitance(program: Program, values: Mapping[str, float]) -> float:
    if not (gate := program.roles.gate):
        return 0.0
    try:
        point = Reference(program, values).solve(program.roles.bias(np.zeros(1), np.zeros(1)))
    except SimulationError:
        return 0.0
    admittance = between(point, point.admittance(METER_FREQUENCY)[..., 0, :, :], gate, gate)
    return float(admittance.imag[0]) / (2 * np.pi * METER_FREQUENCY)
