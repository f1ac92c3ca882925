"""The module's contributions: the model's branches, and the aids for a solver, which change no solution."""

from collections.abc import Iterator

from sympy import Expr, Symbol

from fetsmith.backends.carriers import Copy, copies, pin_conductance
from fetsmith.backends.slow_start import channel_of, fed_back
from fetsmith.backends.verilog_a.expressions import VerilogAPrinter
from fetsmith.symbolic.program import GROUND, Branch, Program

COUNT = Symbol("count__")


class Loads:
    """Each method gives statements."""

    def __init__(self, program: Program, code: VerilogAPrinter) -> None:
        self._program, self._code = program, code
        self._copies = {copy.branch.name: copy for copy in copies(self._program)}
        self._pivot = pin_conductance(program)
        self._held, self._channel = fed_back(self._program), channel_of(self._program)

    def branches(self) -> Iterator[str]:
        # OpenVAF can drop an inductor whose contribution follows those of currents.
        for branch in sorted(self._program.branches, key=lambda branch: branch.kind != "inductor"):
            name, ends = branch.name, ends_of(branch)
            if name in self._copies:
                copy = self._copies[name]
                # With no series resistors to pivot on, the gate's capacitance must be taken, and not this.
                is_weak = not self._channel and self._program.roles.gate in copy.pins
                residual = self._code(self._residual(copy))
                yield f"I({ends}) <+ 1e-3*({residual});" if is_weak else f"I({ends}) <+ {residual};"
            elif branch.kind == "current":
                yield f"I({ends}) <+ {self._code(branch.value)};"
            elif branch.kind == "charge":
                yield f"I({ends}) <+ ddt({self._code(branch.value)});"
            elif branch.kind == "resistor":
                yield f"I({ends}) <+ V(i__{name});"
                yield f"I(i__{name}) <+ {self._code.operand(branch.value)}*V(i__{name}) - V({ends});"
            elif branch.kind == "inductor":
                yield f"V(br_{name}) <+ ddt({self._code.operand(branch.value)}*I(br_{name}));"

    def pivots(self) -> Iterator[str]:
        for copy in self._copies.values():
            yield f"I({', '.join(copy.across)}) <+ {-self._pivot}*({self._code(self._residual(copy))});"

    def stepped_gmin(self) -> Iterator[str]:
        """Zero at the default gmin. Without it, gmin stepping does not reach the pins."""
        for copy in self._copies.values():
            across = ", ".join(copy.across)
            yield f'I({across}) <+ max($simparam("gmin", 0.0) - 1e-12, 0.0)*V({across});'

    def slow_start(self) -> Iterator[str]:
        """While the count is above 1. See `backends.slow_start`."""
        for node in self._held:
            yield f"I({node}) <+ {COUNT}*({COUNT} - 1.0)*V({node});"
        if self._channel:
            copy, branch, (into_drain, _) = self._channel
            excess = f"({COUNT} - 1.0)*V({copy.branch.plus})"
            yield f"I({copy.branch.plus}) <+ {excess};"
            yield f"I({', '.join(copy.across)}) <+ {-self._pivot}*{excess};"
            through = into_drain * Symbol(cells) if (cells := self._program.roles.cells) else into_drain
            added = self._channel.added_current(COUNT, branch.value, through)
            yield f"I({ends_of(branch)}) <+ {self._code(added)};"

    def _residual(self, copy: Copy) -> Expr:
        """It reads the copy's node, and not the variable that has the start from the pins."""
        return copy.branch.value.xreplace({copy.probe: Symbol(f"V({copy.branch.plus})")})


def ends_of(branch: Branch) -> str:
    return branch.plus if branch.minus == GROUND else f"{branch.plus}, {branch.minus}"
