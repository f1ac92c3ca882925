"""Expressions for a behavioural source, in a subset that every SPICE reads alike.

It has no `^`, no power of zero or of a negative base, and no `exp` above 14: each of those means something
else in some SPICE, or has a wrong slope there. Conditionals and logarithms follow the dialect.

Until a solver has converged, a helper node can hold any value. So a node is read through its quantity's
bounds, and a root, a logarithm or a divisor is guarded where that is not enough. At a solution no guard acts.
"""

import math
from collections.abc import Iterator
from itertools import count
from typing import ClassVar

from sympy import Abs, Add, Expr, Float, Mul, S, Symbol, fraction

from fetsmith.backends.printer import Printer, number
from fetsmith.backends.spice.dialects import Aid, Dialect
from fetsmith.backends.spice.elements import Netlist, Signal
from fetsmith.backends.spice.forms import RAMP_SHIFT, charge_steps, thermal
from fetsmith.backends.spice.linear import straight_in_temperature, symbols_of
from fetsmith.constants import ZERO_CELSIUS
from fetsmith.symbolic.bounds import ANY, Bounds, bounds, program_bounds
from fetsmith.symbolic.functions import Larger
from fetsmith.symbolic.program import GROUND, TEMPERATURE, Stage

_TINY = 1e-30
_IDLE_FLOOR = 1e-9  # a lower one does not restrain a solver
_LEAST_RADICAND = 1e-60
_LARGEST_EXPONENT = 13
IMPORTED_OVERFLOW = 230  # as in ngspice's own exp, so that its products are still numbers
_OVERFLOW = 700  # the exponent beyond which no simulator has a number for the power
_WIDEST_LIMIT = 4


class SpicePrinter(Printer):
    """Prints with the quantities that vary written out, except those that are read from nodes.

    `parameters` and `definitions` collect the derived parameters and the functions that the texts use. With
    a `temperature` in °C, that takes the place of the circuit's.
    """

    functions: ClassVar[dict[str, str]] = {
        "sin": "sin",
        "cos": "cos",
        "tanh": "tanh",
        "atan": "atan",
        "Abs": "abs",
        "Floor": "floor",
        "Sign": "sgn",
        "Larger": "max",
        "Smaller": "min",
    }

    def __init__(self, netlist: Netlist, dialect: Dialect, temperature: float | None = None) -> None:
        super().__init__()
        program, signals = netlist.program, netlist.signals
        self.parameters: dict[str, str] = {}
        self.definitions: dict[str, str] = {}
        self._signals, self._dialect, self._hoists = signals, dialect, False
        self._varying = netlist.varying
        self._temperature = dialect.temperature if temperature is None else self.operand(Float(temperature))
        self._named = {a.symbol: a for a in program.assignments}
        self._straight = straight_in_temperature(program) if dialect.hoists_constants else {}
        nodes = signals.keys() & self._named.keys()
        # An imported model was written for a simulator that limits its voltages, so any may be far off.
        self._unsettled = set(signals if program.is_imported else nodes)
        self._overflow = IMPORTED_OVERFLOW if program.is_imported else _OVERFLOW
        for symbol, assignment in self._named.items():
            if assignment.stage > Stage.PARAMETER and self._unsettled & symbols_of(assignment.expr):
                self._unsettled.add(symbol)
        self._settled = program_bounds(program)
        # The slow start gives the laws of the temperature their values before any current flows.
        steps = charge_steps(program) | (
            thermal(program, set()) & nodes if Aid.SLOW_START in dialect.aids else set()
        )
        self._limits = {node: ANY if node in steps else node_limits(self._settled[node]) for node in nodes}
        for symbol in self._unsettled & self._named.keys():
            low, high = self._named[symbol].within or ANY
            if symbol in steps:
                continue
            if (margin := (high - low) / 16) < math.inf:
                lowest = _floor(low) if low >= 0 else float(f"{low - margin:.3g}")
                self._limits[symbol] = lowest, float(f"{high + margin:.3g}")
            elif low >= 0 and symbol not in nodes:
                self._limits[symbol] = _floor(low), math.inf
        self._iterating = program_bounds(program, self._limits)
        self._texts: dict[Symbol, str] = {}
        self._hoisted: dict[Expr, str] = {}
        self._owner = "term"

    def source(self, name: str, expr: Expr) -> str:
        """The value of a behavioural source. Constants that are taken out of it are called after `name`."""
        self._owner, self._hoists = name, self._dialect.hoists_constants
        text, self._hoists = self(expr), False
        return text

    def value(self, expr: Expr) -> str:
        """The value of a linear element."""
        text = self(expr)
        return text if expr.is_Number and "/" not in text else f"{{{text}}}"

    def _parameter(self, name: str, expr: Expr) -> str:
        if name not in self.parameters:
            hoists, self._hoists = self._hoists, False
            self.parameters[name], self._hoists = self(expr), hoists
        return name

    def _print(self, expr: Expr, **settings: object) -> str:
        if not self._hoists or not isinstance(expr, Expr) or not self._is_constant(expr) or _is_short(expr):
            return super()._print(expr, **settings)
        if expr.is_Number and expr < 0:
            return f"-{self(-expr)}"
        if expr not in self._hoisted:
            names = (f"{self._owner.partition('__')[0]}__k{n}" for n in count(1))
            name = next(name for name in names if name not in self.parameters)
            self._hoisted[expr] = self._parameter(name, expr)
        return self._hoisted[expr]

    def power(self, base: Expr, exponent: Expr) -> str:
        if exponent == S.Half:
            return _call("sqrt", self._positive(base, _LEAST_RADICAND))
        if not exponent.is_Integer:
            least = (
                10.0 ** -math.ceil(min(30 / low, 300))
                if 0 < (low := bounds(exponent, self._settled)[0]) < 1
                else _TINY
            )
            return f"({self._positive(base, least)}**{self.operand(exponent)})"
        text, is_constant = self.operand(base), self._is_constant(base)
        if exponent <= 3 and (is_constant or base in self._signals):
            return "*".join([text] * int(exponent))
        if bounds(base, self._iterating)[0] >= 0:
            return f"({self._positive(base, _TINY)}**{exponent})"
        if exponent % 2 == 0:
            size = _call("abs", text)
            is_safe = is_constant or self._dialect.takes_powers_of_zero
            return f"({size if is_safe else f'({size} + {self(_TINY)})'}**{exponent})"
        return f"{text}*{self(base ** (exponent - 1))}"

    def over(self, divisor: Expr) -> str:
        if divisor.is_Pow and not divisor.exp.is_Integer:
            base = self._positive(divisor.base, _TINY)
            if divisor.exp == S.Half:
                return f"/{_call('sqrt', base)}"
            return f"/({base}**{self.operand(divisor.exp)})"
        if bounds(divisor, self._settled)[0] >= 0:
            return f"/{self._guarded(divisor, _TINY)}"
        if self._unsettled.isdisjoint(symbols_of(divisor)):
            return f"/{self.operand(divisor)}"
        return f"/({self(divisor)} + {self(_TINY)})"  # helper nodes start at 0 V, and Xyce would stop at 0/0

    def _conditional(self, test: Expr, positive: str, otherwise: str) -> str:
        terms = Add.make_args(test)
        below = Add(*(-term for term in terms if term.could_extract_minus_sign()))
        return self._dialect.conditional.format(self(test + below), self(below), positive, otherwise)

    def _is_constant(self, expr: Expr) -> bool:
        return self._varying.isdisjoint(symbols_of(expr))

    def _opened(self, expr: Expr) -> Expr:
        """What a name stands for, if it is written out."""
        return self._named[expr].expr if expr in self._named and expr not in self._signals else expr

    def _factors(self, expr: Expr) -> Iterator[Expr]:
        """With those of the products that are written out in it, so that all constants join."""
        for factor in Mul.make_args(expr):
            opened = factor if factor in self._limits or factor in self._straight else self._opened(factor)
            if factor in self._varying and opened.is_Mul:
                yield from self._factors(opened)
            else:
                yield factor

    def _is_positive(self, expr: Expr) -> bool:
        """Whether only an overflow could make it zero, though its bounds may come as near as they like."""
        if bounds(expr, self._iterating)[0] > 0:
            return True
        if expr.is_Symbol:
            opened = self._opened(expr)
            return opened != expr and self._is_positive(opened)
        if expr.is_Add:
            return bounds(expr, self._iterating)[0] >= 0 and any(map(self._is_positive, expr.args))
        if expr.is_Pow:
            is_divisor = expr.exp == -1 and bounds(expr.base, self._settled)[0] >= 0  # `over` guards it
            return is_divisor or self._is_positive(expr.base)
        return bool(expr.is_Mul) and all(map(self._is_positive, expr.args))

    def _guarded(self, expr: Expr, least: float) -> str:
        if self._unsettled.isdisjoint(symbols_of(expr)):
            return self.operand(expr)
        floor, lowest = max(least, _floor(bounds(expr, self._settled)[0])), bounds(expr, self._iterating)[0]
        if lowest >= max(least, floor / 1000) or (floor < _IDLE_FLOOR and self._is_positive(expr)):
            return self.operand(expr)
        is_floored = self._limits.get(expr, ANY)[1] == math.inf and expr in self._limits
        return f"max({self._unlimited(expr) if is_floored else self(expr)}, {self(floor)})"

    def _positive(self, base: Expr, least: float) -> str:
        """Never quite zero: there Xyce keeps a power's last slope, and gives a root an infinite one."""
        if self._is_constant(base):
            return self.operand(base)
        if base not in self._limits and isinstance(self._opened(base), Larger):
            base = self._opened(base)
        if isinstance(base, Larger) and S.Zero in base.args:
            return f"max({self(Add(*base.args))}, {self(least)})"
        if self._unsettled.isdisjoint(symbols_of(base)) and bounds(base, self._settled)[0] <= 0:
            return f"max({self(base)}, {self(least)})"
        return self._guarded(base, least)

    def _print_Symbol(self, expr: Expr) -> str:
        if expr not in self._texts:
            text = self._unlimited(expr)
            low, high = self._limits.get(expr, ANY)
            if expr in self._signals and expr in self._named and _is_magnitude(self._named[expr].expr):
                # Extrapolated past a change of sign, the node holds the right value's negative.
                text = f"abs({text})"
            text = f"max({text}, {self(low)})" if low > -math.inf else text
            self._texts[expr] = f"min({text}, {self(high)})" if high < math.inf else text
        return self._texts[expr]

    def _unlimited(self, symbol: Symbol) -> str:
        if signal := self._signals.get(symbol):
            return _voltage(signal) if signal.scale == 1 else f"({self(signal.scale)}*{_voltage(signal)})"
        if symbol in self._straight:
            at_zero, slope = self._straight[symbol]
            rise = self._temperature if slope == 1 else f"{self.operand(slope)}*{self._temperature}"
            return f"({self.operand(at_zero + ZERO_CELSIUS * slope)} + {rise})"
        if symbol == TEMPERATURE:
            return f"({self._temperature} + {self(ZERO_CELSIUS)})"
        if symbol not in self._named:
            return symbol.name
        if symbol in self._varying:
            outer, self._owner = self._owner, symbol.name
            text, self._owner = self.operand(self._named[symbol].expr), outer
            return text
        # In ngspice, a name of ours would hide the user's own from an override such as w={2*beta}.
        return self._parameter(f"{symbol}__", self._named[symbol].expr)

    def _print_Float(self, expr: Expr) -> str:
        short = float(f"{float(expr):.12g}")  # a product of powers of ten has noise in its last bit
        return number(short if math.isclose(short, float(expr), rel_tol=5e-16) else float(expr)).removesuffix(
            ".0"
        )

    _print_Integer = _print_Zero = _print_float = _print_Float

    def _print_Shortcut(self, expr: Expr) -> str:
        return self._print_Where(expr)

    def _print_Add(self, expr: Expr, order: None = None) -> str:
        fixed = [term for term in expr.args if self._is_constant(term)]
        if not self._hoists or len(fixed) in (0, len(expr.args)) or (len(fixed) == 1 and fixed[0].is_Atom):
            return super()._print_Add(expr)
        moving = Add(*(term for term in expr.args if term not in fixed), evaluate=False)
        return f"{self(moving)} + {self.operand(Add(*fixed))}"

    def _print_Mul(self, expr: Expr) -> str:
        if self._is_constant(expr):
            return super()._print_Mul(expr)
        fixed, texts, divisors = [], [], []
        for factor in self._factors(expr):
            signal = self._signals.get(factor)
            if self._is_constant(factor):
                fixed.append(factor)
            elif signal and self._limits.get(factor, ANY) == ANY:
                fixed.append(Float(signal.scale) if signal.scale != 1 else S.One)
                texts.append(_voltage(signal))
            elif factor.is_Pow and factor.exp.is_Number and factor.exp < 0 and not _is_root(factor):
                divisors.append(self.over(factor.base**-factor.exp))
            else:
                texts.append(self(factor) if factor.is_Pow else self.operand(factor))
        size = Mul(*fixed)
        sign, size = ("-", -size) if size.could_extract_minus_sign() else ("", size)
        if not self._hoists:
            above, below = fraction(size)
            texts = (
                [self(above)] * (above != 1 and not above.is_Add)
                + [self.operand(above)] * above.is_Add
                + texts
            )
            return (
                sign + "*".join(texts or ["1"]) + (self.over(below) if below != 1 else "") + "".join(divisors)
            )
        if not texts:
            return sign + self.operand(size) + "".join(divisors)
        # ngspice's rule for a quotient is dear. With a reciprocal, the other factors avoid it.
        texts += [f"(1{divisor})" for divisor in divisors]
        return sign + "*".join(texts if size == 1 else [self.operand(size), *texts])

    def _print_Pow(self, expr: Expr) -> str:
        return (
            self.power(*expr.args)
            if _is_root(expr) and not self._is_constant(expr)
            else super()._print_Pow(expr)
        )

    def _print_exp(self, expr: Expr) -> str:
        (x,) = expr.args
        if self._is_constant(x):
            return f"exp({self(x)})"
        if bounds(x, self._iterating)[1] <= _LARGEST_EXPONENT:
            return f"exp({self(x)})"
        if bounds(x, self._settled)[1] <= _LARGEST_EXPONENT:
            return f"exp(min({self(x)}, {_LARGEST_EXPONENT + 0.5}))"
        return f"({self._parameter('euler__e', Float(math.e))}**min({self(x)}, {self._overflow}))"

    def _print_log(self, expr: Expr) -> str:
        return _call(self._dialect.logarithm, self._guarded(expr.args[0], _TINY))

    def _print_asinh(self, expr: Expr) -> str:
        x = self.operand(expr.args[0])
        if self._dialect.has_asinh or bounds(expr.args[0], self._iterating)[0] >= 0:
            return self._asinh(x)
        return f"if({x} > 0, {self._asinh(x)}, -{self._asinh(f'(-{x})')})"

    def _asinh(self, x: str) -> str:
        return (
            _call("asinh", x)
            if self._dialect.has_asinh
            else _call(self._dialect.logarithm, f"({x} + sqrt(1 + {x}*{x}))")
        )

    def _print_Ramp(self, expr: Expr) -> str:
        """Beyond the largest exponent it is a straight line, to 2e-12."""
        shifted, end = expr.args[0] - RAMP_SHIFT, _LARGEST_EXPONENT
        if not self._dialect.hoists_constants:
            self.definitions["ramp(z)"] = f"{self._asinh('(exp(min(z, 14))/2)')} + max(z - 14, 0)"
            return f"ramp({self(expr.args[0])})"
        y = self(shifted)
        if self._dialect.is_lazy and not self._is_constant(expr):
            return self._dialect.conditional.format(y, end, self(expr.args[0]), self._asinh(f"exp({y})"))
        return f"({self._asinh(f'exp(min({y}, {end}))')} + max({self(shifted - end)}, 0))"

    def _print_Where(self, expr: Expr) -> str:
        test, positive, otherwise = expr.args
        if self._dialect.is_lazy and test.func == Abs and otherwise == 0 and not self._is_constant(test):
            return f"({self(test.args[0])} ? {self(positive)} : 0)"
        if not (self._dialect.is_lazy and self._is_constant(expr)):
            return self._conditional(test, self(positive), self(otherwise))
        # ngspice's reader of parameters goes wrong on a sign inside its conditional.
        weighted = zip(
            (step := f"max(sgn({self(test)}), 0)", f"(1 - {step})"), (positive, otherwise), strict=True
        )
        return f"({' + '.join(w if x == 1 else f'{w}*{self.operand(x)}' for w, x in weighted if x != 0)})"


def _voltage(signal: Signal) -> str:
    if signal.plus == GROUND:
        return f"(-V({signal.minus}))"
    return f"V({signal.plus})" if signal.minus == GROUND else f"V({signal.plus},{signal.minus})"


def _is_short(constant: Expr) -> bool:
    """Whether a source can hold it as it is: a name, or a number that ngspice's 11 digits do not round."""
    if not constant.is_Number:
        return bool(constant.is_Symbol)
    is_decimal = not constant.is_Rational or 10**8 % constant.denominator == 0
    return is_decimal and math.isclose(float(f"{float(constant):.11g}"), float(constant), rel_tol=5e-16)


def _is_root(power: Expr) -> bool:
    """Other than a square root. Below a fraction's bar, its slopes would take two more powers each."""
    return bool(power.exp.is_Number and (2 * power.exp) % 1 != 0)


def _is_magnitude(expr: Expr) -> bool:
    """Whether it is a rounded |x|: the root of a constant and one square."""
    if not (expr.is_Pow and expr.exp == S.Half):
        return False
    square = expr.base.as_coeff_Add()[1]
    return bool(square.is_Pow and square.exp == 2)


def _floor(low: float) -> float:
    """A round number safely under the lower bound of a quantity that is not negative."""
    return -math.inf if low < 0 else float(f"{low / 2:.1g}") if low > _TINY else 0.0


def _call(function: str, operand: str) -> str:
    return function + (operand if operand.startswith("(") else f"({operand})")


def node_limits(known: Bounds) -> Bounds:
    """Round numbers just outside a quantity's bounds. Products of nodes without them can run away."""
    low, high = known
    lowest = _floor(low) if low >= 0 or low < -_WIDEST_LIMIT else float(f"{1.125 * low:.2g}")
    return lowest, float(f"{high + abs(high) / 8 + _TINY:.2g}") if abs(high) < _WIDEST_LIMIT else math.inf
