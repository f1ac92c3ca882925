"""What a model would measure at the data's biases, and the exact derivatives of that by its parameters."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
from sympy import Symbol

from fetsmith import network
from fetsmith.backends.numpy.dual import Dual
from fetsmith.backends.numpy.reference import OperatingPoint, Reference, jacobian, stack
from fetsmith.fitting.core import policy
from fetsmith.fitting.core.bias import Bias, reference_at
from fetsmith.fitting.core.data import Data, absorbed
from fetsmith.network import Array
from fetsmith.symbolic import Program

_MOST_LOAD, _CAPACITANCE_LOAD = 4000, 12  # rows at a time, which bounds the memory; and a C-V row in those
_NETWORKS = ("s", "absorbed")  # these have a row for each sweep, and the others one for each bias
_STEP = 1e-40  # imaginary, so no difference is taken and it can be this small

# The capacitances at the pins, from the two-port's. A model's own output of the same name goes first.
_AT_PINS = {
    "ciss": [[1, 0], [0, 0]],
    "cgg": [[1, 0], [0, 0]],
    "coss": [[0, 0], [0, 1]],
    "crss": [[0, -1], [0, 0]],
    "cgd": [[0, -1], [0, 0]],
    "cgs": [[1, 1], [0, 0]],
    "cds": [[0, 1], [0, 1]],
}


class Response:
    """`values` has each quantity of the data, with "s" for the S-parameters. `start` is a nearby state."""

    def __init__(
        self, program: Program, parameters: Mapping[str, float], data: Data, start: Array | None = None
    ) -> None:
        self._count, data = len(data), data.with_rests()
        self.program, self._parameters, self._data = program, parameters, data
        self._bias = Bias(program, parameters, data)
        self._free, self.x = self._bias.inner, self._bias.solve(start)
        self._point = OperatingPoint(self._bias.reference, self.x, self._free)
        outputs = {output.symbol.name for output in program.outputs}
        self._outputs = [name for name in data.values if name in _AT_PINS and name in outputs]
        self._metered = [name for name in data.values if name in _AT_PINS and name not in outputs]

    @cached_property
    def values(self) -> dict[str, Array]:
        data, roles, currents = self._data, self.program.roles, self._point.currents
        found = {"id": currents[roles.drain], "ig": currents.get(roles.gate, np.zeros(len(data)))}
        if roles.gate:
            found["vgs"] = self._point[roles.gate]
        if self._outputs:
            found |= dict(zip(self._outputs, self._point.values(*self._outputs), strict=True))
        if self._metered:
            found |= self._capacitances(self._meter.y)
        if len(data.two_ports):
            found["s"] = network.y_to_s(self._analyser.y)
            found["absorbed"] = absorbed(found["s"])
        return self._as_given(found)

    def state_for(self, program: Program) -> Array:
        """A start for the same model with other effects on. A new lead's inner end is at its pin."""
        if program is self.program:
            return self.x
        known = dict(zip(self._point.reference.unknowns, self.x.T, strict=True))
        other = Reference(program, {})
        for branch in other.series:
            if branch.plus in known:
                known.setdefault(branch.minus, known[branch.plus])
        return np.column_stack([known.get(name, np.zeros(len(self.x))) for name in other.unknowns])

    def slopes(self, names: Sequence[str]) -> dict[str, Array]:
        """The derivatives of `values` and of the state "x", with the parameters along a new first axis."""
        data = self._data
        load = np.ones(len(data))
        if capacitances := self._outputs + self._metered:
            load[self._rows_with(capacitances)] = _CAPACITANCE_LOAD
        load[data.two_ports] += data.frequency.shape[1]
        piece = np.cumsum(load) // _MOST_LOAD
        if not piece.any():
            return self._as_given(self._slopes_at_once(names))
        found = dict[str, Array]()
        for number in np.unique(piece):
            rows = np.flatnonzero((piece == number) | (data.extra("at rest") > 0))
            part = Response(self.program, self._parameters, data.rows(rows), self.x[rows])
            for name, slopes in part._slopes_at_once(names).items():
                chosen = np.isin(data.two_ports if name in _NETWORKS else np.arange(len(data)), rows)
                if name not in found:
                    found[name] = np.zeros((len(names), len(chosen), *slopes.shape[2:]), slopes.dtype)
                found[name][:, chosen] = slopes
        return self._as_given(found)

    def _as_given(self, found: dict[str, Array]) -> dict[str, Array]:
        """Without the rows of the quiescent points, which only the state keeps."""
        return {n: v if n in (*_NETWORKS, "x") else v[..., : self._count] for n, v in found.items()}

    def _slopes_at_once(self, names: Sequence[str]) -> dict[str, Array]:
        data = self._data
        duals = {name: Dual(np.float64(self._parameters[name]), {name: 1.0}) for name in names}
        reference = reference_at(self.program, {**self._parameters, **duals}, data)
        both = jacobian(reference.rows(self.x), [*reference.unknowns, *names], (len(data),))
        by_state, direct = np.split(both, [self.x.shape[-1]], axis=-1)
        moves = self._bias.moves(by_state, direct)
        currents = self._bias.ports @ (direct + by_state @ moves)
        found = {"x": np.moveaxis(moves, -1, 0), "ig": currents[:, 0].T, "id": currents[:, 1].T}

        def stepped(rows: Array) -> tuple[Reference, Array]:
            steps = 1j * _STEP * np.eye(len(names))[..., None]
            moved = {name: self._parameters[name] + step for name, step in zip(names, steps, strict=True)}
            state = self.x[rows] + 1j * _STEP * found["x"][:, rows]
            return reference_at(self.program, {**self._parameters, **moved}, data, rows), state

        if self._outputs:
            rows = self._rows_with(self._outputs)
            reference, state = stepped(rows)
            outputs = stack(reference.evaluate([Symbol(n) for n in self._outputs], state), state.shape[:-1])
            for i, name in enumerate(self._outputs):
                found[name] = self._scattered(outputs[..., i].imag / _STEP, rows)
        if self._metered:
            found |= self._capacitances(self._meter.slopes(*stepped(self._meter.rows)))
        if len(data.two_ports):
            around = self.values["s"] + np.eye(2)
            change = self._analyser.slopes(*stepped(data.two_ports))
            found["s"] = -network.Z0 / 2 * _product(_product(around, change), around)
            found["absorbed"] = -2 * np.diagonal(self.values["s"].conj() * found["s"], 0, -2, -1).real
        return found

    @cached_property
    def _analyser(self) -> "_TwoPort":
        return self._two_port(self._data.two_ports, self._data.frequency)

    @cached_property
    def _meter(self) -> "_TwoPort":
        return self._two_port(self._rows_with(self._metered), np.array([[policy.METER_FREQUENCY]]))

    def _two_port(self, rows: Array, frequency: Array) -> "_TwoPort":
        reference = reference_at(self.program, self._parameters, self._data, rows)
        return _TwoPort(
            OperatingPoint(reference, self.x[rows], self._free), self._bias.ports, rows, frequency
        )

    def _capacitances(self, y: Array) -> dict[str, Array]:
        matrix = y[..., 0, :, :].imag / (2 * np.pi * policy.METER_FREQUENCY)
        rows = self._meter.rows
        # With two pins there is one capacitance, whatever the file calls it.
        weights = {n: _AT_PINS[n if self.program.roles.gate else "coss"] for n in self._metered}
        return {n: self._scattered((matrix * w).sum(axis=(-2, -1)), rows) for n, w in weights.items()}

    def _rows_with(self, names: Sequence[str]) -> Array:
        return np.flatnonzero(np.isfinite([self._data.values[name] for name in names]).any(axis=0))

    def _scattered(self, values: Array, rows: Array) -> Array:
        full = np.full((*values.shape[:-1], len(self._data)), np.nan)
        full[..., rows] = values
        return full


class _TwoPort:
    """Y = left·M·right for the circuit's matrix M = G + jωC, and so dY = left·dM·right."""

    def __init__(self, point: OperatingPoint, ports: Array, rows: Array, frequency: Array) -> None:
        self._ports, self._pins = ports[:, ports.any(axis=0)], np.flatnonzero(ports.any(axis=0))
        self.rows, self._jw, self._free = rows, 2j * np.pi * frequency[..., None, None], point.free
        conductance, capacitance = point.jacobians
        self._matrix = conductance[:, None] + self._jw * capacitance[:, None]
        self._right = self._driven(self._matrix)
        self.y = self._ports @ (self._matrix[..., self._pins, :] @ self._right)

    def slopes(self, stepped: Reference, state: Array) -> Array:
        left = self._driven(self._matrix.mT)
        total = np.zeros((len(state), *self.y.shape), complex)
        for charges, factor in ((False, 1.0), (True, self._jw)):
            change = stepped.system(state, charges=charges)[1].imag / _STEP
            i, j = np.nonzero(change.any(axis=(0, 1)))
            paths = left[..., i, :, None] * self._right[..., j, None, :]
            total += factor * np.einsum("pbk,bfkmn->pbfmn", change[..., i, j], paths, optimize=True)
        return total

    def _driven(self, matrix: Array) -> Array:
        """All unknowns, for one volt at each port in turn."""
        free = self._free[:, None]
        state = np.zeros((*matrix.shape[:-1], 2), complex)
        state[..., self._pins, :] = self._ports.T
        driving = matrix[..., free, self._pins] @ self._ports.T
        state[..., self._free, :] = -np.linalg.solve(matrix[..., free, self._free], driving)
        return state


def _product(a: Array, b: Array) -> Array:
    """Of 2×2 matrices, several times faster than `@`."""
    return a[..., :1] * b[..., :1, :] + a[..., 1:] * b[..., 1:, :]
