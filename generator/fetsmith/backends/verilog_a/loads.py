"""The module's contributions: the model's branches, and the aids for a solver, which change no solution."""

from collections.abc import Iterator, Mapping

from sympy import Expr, Float, Symbol

from fetsmith.backends.carriers import Copy, copies, pin_conductance
from fetsmith.backends.slow_start import FIRST_COUNT, TURNED, channel_of, fed_back
from fetsmith.backends.verilog_a.expressions import VerilogAPrinter
from fetsmith.backends.verilog_a.weights import weights_of
from fetsmith.symbolic.program import GROUND, Branch, Program

COUNT, COUNTDOWN = Symbol("count__"), Symbol("V(countdown__)")


class Loads:
    """Each method gives statements."""

    def __init__(self, program: Program, values: Mapping[str, float], code: VerilogAPrinter) -> None:
        self._program, self._code = program, code
        self._copies = {copy.branch.name: copy for copy in copies(self._program)}
        self.weights = weights_of(program, values)
        self._pivot = 0 if self.weights else pin_conductance(program)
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
                yield from self._weighted(branch, branch.value)
            elif branch.kind == "charge":
                yield from self._weighted(branch, branch.value, "ddt({})")
            elif branch.kind == "resistor":
                yield f"I({ends}) <+ V(i__{name});"
                yield f"I(i__{name}) <+ {self._code.operand(branch.value)}*V(i__{name}) - V({ends});"
            elif branch.kind == "inductor":
                yield f"V(br_{name}) <+ ddt({self._code.operand(branch.value)}*I(br_{name}));"

    def pivots(self) -> Iterator[str]:
        for copy in self._copies.values() if self._pivot else ():
            residual = self._code(self._residual(copy))
            yield f"I({', '.join(copy.across)}) <+ {-self._pivot}*({residual});"

    def stepped_gmin(self) -> Iterator[str]:
        """Zero at the default gmin. Without it, gmin stepping does not reach the pins."""
        for copy in self._copies.values():
            across = ", ".join(copy.across)
            yield f'I({across}) <+ max($simparam("gmin", 0.0) - 1e-12, 0.0)*V({across});'

    def slow_start(self) -> Iterator[str]:
        """While the count is above 1. See `backends.slow_start`."""
        for node in self._held:
            # It fades before the count ends. After a sudden release, a hot device overshoots.
            yield f"I({node}) <+ 0.25*({COUNT} - 1.0)*({COUNT} - 1.0)*V({node});"
        if self._channel:
            copy, branch, (into_drain, _) = self._channel
            excess = f"({COUNT} - 1.0)*V({copy.branch.plus})"
            yield f"I({copy.branch.plus}) <+ {excess};"
            if self._pivot:
                yield f"I({', '.join(copy.across)}) <+ {-self._pivot}*{excess};"
            through = into_drain * Symbol(cells) if (cells := self._program.roles.cells) else into_drain
            added = self._channel.added_current(COUNT, branch.value, through, _outer(copy))
            yield from self._weighted(branch, added)

    def after_start(self) -> Iterator[str]:
        """Before the first iteration, and once the count is 1."""
        going_to = f"I(countdown__) <+ {COUNTDOWN} - "
        yield f"if ({COUNTDOWN} <= 0.0 && $abstime <= 0.0) {going_to}{FIRST_COUNT}.0;"
        if not self._channel:
            yield f"else {going_to}1.0;"
            return
        copy, branch, _ = self._channel
        turn = self._channel.turn(COUNTDOWN, branch.value, _outer(copy), Symbol("$abstime"))
        yield f"else if ({' && '.join(f'{self._code(test)} > 0.0' for test in turn.tests)}) begin"
        yield from (f"    {line}" for line in (f"{going_to}{TURNED};", *self._weighted(branch, turn.current)))
        yield f"end else {going_to}{self._code.operand(turn.remembered)};"

    def _weighted(self, branch: Branch, value: Expr, form: str = "{}") -> Iterator[str]:
        """`value` as a current between the branch's ends, whose equations may have different weights."""
        plus, minus = (self.weights.get(end, 1) for end in (branch.plus, branch.minus))
        is_whole = plus == minus or branch.minus == GROUND
        for ends, weight in (
            {ends_of(branch): plus}.items()
            if is_whole
            else zip((branch.plus, branch.minus), (plus, -minus), strict=True)
        ):
            text = (
                self._code(value)
                if weight == 1
                else f"{self._code(Float(weight))}*{self._code.operand(value)}"
            )
            yield f"I({ends}) <+ {form.format(text)};"

    def _residual(self, copy: Copy) -> Expr:
        """It reads the copy's node, and not the variable that has the start from the pins."""
        return copy.branch.value.xreplace({copy.probe: Symbol(f"V({copy.branch.plus})")})


def _outer(copy: Copy) -> Symbol:
    return Symbol(f"V({', '.join(copy.across)})")


def ends_of(branch: Branch) -> str:
    return branch.plus if branch.minus == GROUND else f"{branch.plus}, {branch.minus}"
