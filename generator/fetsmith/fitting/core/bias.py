"""A device's DC state at each row of the data, and how it moves with the parameters."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from fetsmith.analyses.bias import MOST_INJECTING, gate_at_current, gate_at_gate_current
from fetsmith.backends.numpy.dual import Number
from fetsmith.backends.numpy.newton import newton
from fetsmith.backends.numpy.reference import Reference
from fetsmith.errors import SimulationError
from fetsmith.fitting.core.data import Data
from fetsmith.network import Array
from fetsmith.symbolic import Model, Program, lower
from fetsmith.symbolic.lowering import effects_on
from fetsmith.symbolic.parameter import LEAKAGES

_LAST_STEP = 3e-6  # V or A; the error that it leaves is about its square


def program_for(model: Model, values: Mapping[str, float], names: Iterable[str]) -> Program:
    """With the effects that `values` switch on, and those of the named parameters."""
    parameters = model.parameters
    return lower(model, effects_on(model, values) | {parameters[name].effect for name in names} - {""})


def reference_at(
    program: Program, values: Mapping[str, Number], data: Data, rows: Array | slice = slice(None)
) -> Reference:
    """With each row's own temperature and parameters, and without the leakages where it asks for that."""
    own = {n: values[n] * np.isnan(v[rows]) + np.nan_to_num(v[rows]) for n, v in data.parameters.items()}
    values = {**values, **own}
    if (alone := data.extra("channel only")[rows]).any():
        leaks = [p.name for p in program.parameters if p.needs & LEAKAGES and not p.default]
        values |= {name: values[name] * (1 - alone) for name in leaks}
    return Reference(program, values, data.temp[rows])


class Bias:
    """The pins are held, but for a gate whose voltage follows from a stated current, of either pin.

    In a pulsed row the slow nodes stay as they are at its quiescent point, which is a row of `data` too.
    Without such a point they stay at zero: the channel is not heated, and the traps are empty.
    """

    def __init__(self, program: Program, values: Mapping[str, float], data: Data) -> None:
        self.reference = reference = reference_at(program, values, data)
        self._values, self._data = values, data
        roles, place = program.roles, reference.unknowns.index
        self._pins = roles.bias(data.vgs, data.vds)
        for pin, partner in roles.tied.items():
            given = data.extras.get(f"pin {pin}", np.full(len(data), np.nan))
            self._pins[pin] = np.where(np.isfinite(given), given, self._pins[partner])
        self.inner = np.setdiff1d(np.arange(len(reference.unknowns)), [place(pin) for pin in self._pins])
        self.ports = np.array(
            [[name == pin for name in reference.unknowns] for pin in (roles.gate, roles.drain)], float
        )
        """Picks the gate's and the drain's entry from among the unknowns; a missing gate's is 0."""

        self._by_current = np.isfinite(data.extras.get("set id", np.full(len(data), np.nan)))
        self._by_current |= (injected := data.extra("set ig") > 0)
        self._drain, self._gate = place(roles.drain), place(roles.gate or roles.drain)
        self._forced = (
            np.arange(len(data)),
            np.where(injected, self._gate, self._drain),
        )  # whose current is set
        self._free = np.union1d(self.inner, [self._gate]) if self._by_current.any() else self.inner
        self._pulsed = data.extra("pulsed") > 0
        self._slow = [place(name) for name in program.slow] if self._pulsed.any() else []
        rests = np.flatnonzero(data.extra("at rest"))
        self._stepped = np.flatnonzero(self._pulsed & np.isin(data.condition, data.condition[rests]))
        self._rests = rests[np.searchsorted(data.condition[rests], data.condition[self._stepped])]

    def solve(self, start: Array | None) -> Array:
        """The unknowns at every row. `start` is a nearby state."""
        near = start is not None
        if start is None:
            start = self._first_state()
            if not self._by_current.any():
                return start
        elif (x := self._refined(start)) is not None:
            return x
        x = start
        for _ in range(1 + bool(len(self._rests))):  # the pulses follow once their quiescent points are found
            system = partial(self._system, held=self._held(x))
            x, solved = newton(system, x, self._free, iterations=20 if near else 80)
        if not solved.all():
            row = np.flatnonzero(~solved)[0]
            raise SimulationError(
                f"{self.reference.program.model} has no operating point for the bias of "
                f"{self._data.names[self._data.source[row]]}"
            )
        return x

    def moves(self, by_state: Array, by_parameter: Array) -> Array:
        """The unknowns' derivatives by the parameters, from the circuit equations' two Jacobians.

        This is the implicit-function theorem: the unknowns move so that their equations still hold.
        """
        free, identity = self._free, np.eye(by_state.shape[-1])
        matrix, direct = self._replaced(by_state, identity), self._replaced(by_parameter, 0 * identity[:, :1])
        moves = np.zeros_like(direct)
        matrix = matrix[:, free[:, None], free]
        moves[:, free] = -np.linalg.solve(matrix, direct[:, free])
        if len(rows := self._stepped):
            moves[rows[:, None], free] += np.linalg.solve(
                matrix[rows], self._held(moves)[rows[:, None], free]
            )
        return moves

    def _refined(self, start: Array) -> Array | None:
        """Plain Newton steps, which are enough from nearby and half the work. None if they do not settle."""
        x, free, last = start.copy(), self._free, np.inf
        with suppress(np.linalg.LinAlgError):
            for _ in range(6):
                rows, matrix = self._system(x, self._held(x))
                step = np.linalg.solve(matrix[:, free[:, None], free], rows[:, free, None])[..., 0]
                x[:, free] -= step
                if (size := np.abs(step).max(initial=0)) < _LAST_STEP:
                    return x
                if not size < last:
                    break
                last = size
        return None

    def _held(self, x: Array) -> Array:
        """Each pulsed row's slow unknowns as they are at its quiescent point, and 0 elsewhere."""
        held, slow = np.zeros_like(x), np.array(self._slow, int)
        held[self._stepped[:, None], slow] = x[self._rests[:, None], slow]
        return held

    def _system(self, x: Array, held: Array) -> tuple[Array, Array]:
        rows, matrix = self.reference.system(x)
        if self._by_current.any():
            excess = rows[self._forced] - self._data.extra("set id") - self._data.extra("set ig")
            rows[:, self._gate] = np.where(self._by_current, excess, x[:, self._gate] - self._data.vgs)
        for node in self._slow:
            rows[self._pulsed, node] = (x - held)[self._pulsed, node]
        return rows, self._replaced(matrix, np.eye(x.shape[-1]))

    def _replaced(self, jacobian: Array, held: Array) -> Array:
        """The Jacobian of `_system`, from the circuit's. `held[i]` is the row for an unknown that is held."""
        if not (self._by_current.any() or self._slow):
            return jacobian
        jacobian = jacobian.copy()
        if self._by_current.any():
            by_current = self._by_current[:, None]
            jacobian[:, self._gate] = np.where(by_current, jacobian[self._forced], held[self._gate])
        for node in self._slow:
            jacobian[self._pulsed, node] = held[node]
        return jacobian

    def _first_state(self) -> Array:
        """The steady rows and then the pulsed ones, each by a slow ramp."""
        program, unknowns, pins = self.reference.program, self.reference.unknowns, self._first_pins()
        x = np.zeros((len(self._data), len(unknowns)))
        for chosen, slow in ((~self._pulsed, ()), (self._pulsed, program.slow)):
            if len(rows := np.flatnonzero(chosen)):
                held = pins | {node: self._held(x)[:, unknowns.index(node)] for node in slow}
                reference = reference_at(program, self._values, self._data, rows)
                x[rows] = reference.solve({n: np.broadcast_to(v, len(x))[rows] for n, v in held.items()}).x
        return x

    def _first_pins(self) -> dict[str, Array | float]:
        """With each unknown Vgs at the voltage that gives its current."""
        data, program, pins = self._data, self.reference.program, self._pins
        if len(rows := np.flatnonzero(data.extra("set ig"))):
            vgs, reference = data.vgs.copy(), reference_at(program, self._values, data, rows)
            vgs[rows] = np.nan_to_num(
                gate_at_gate_current(reference, data.extra("set ig")[rows], data.vds[rows], 0.2),
                nan=MOST_INJECTING,
            )
            pins, data = pins | {program.roles.gate: vgs}, replace(data, vgs=vgs)
        if not len(rows := np.flatnonzero(data.extra("set id"))):
            return pins
        vgs, current = data.vgs.copy(), data.extra("set id")
        vgs[rows] = gate_at_current(
            reference_at(program, self._values, data, rows), current[rows], data.vds[rows]
        )
        for row in np.flatnonzero(np.isnan(vgs)):
            raise SimulationError(
                f"no gate voltage gives the {current[row]:g} A of {data.names[data.source[row]]}; "
                "check the device's width"
            )
        return pins | {program.roles.gate: vgs}
