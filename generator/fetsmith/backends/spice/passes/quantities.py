"""Where the named quantities go: a source has no variables, so each is written out or has a node."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import reduce
from itertools import count

import numpy as np
from sympy import Expr, Float, Pow, Symbol, log

from fetsmith.backends.spice import nodes, settling
from fetsmith.backends.spice.dialects import Aid, Dialect
from fetsmith.backends.spice.elements import Netlist, Signal, VoltageSource
from fetsmith.backends.spice.expressions import IMPORTED_OVERFLOW
from fetsmith.backends.spice.forms import RAMP_SHIFT, conducting
from fetsmith.backends.spice.linear import ONE, linear_terms, scaled, symbols_of
from fetsmith.backends.spice.plain import QUANTITIES
from fetsmith.symbolic.primitives import Larger, Ramp, Shortcut, exp
from fetsmith.symbolic.program import GROUND, TEMPERATURE, Assignment, Stage

SMALL_OPERAND = 1e-6
"""ngspice adds 1e-32 to every divisor, which in a slope is the square of the model's."""
_SCALES = {"C": 1e-9, "W": 1e6}  # a power only heats. At 1 V a watt, a solver would settle it to a microwatt.


def _rewrite(netlist: Netlist, rewritten: Callable[[Expr, str], Expr], done: list[Assignment]) -> None:
    """`rewritten` takes an expression and its owner's name, and may add the names that it needs to `done`."""
    for assignment in netlist.program.assignments:
        expr = rewritten(assignment.expr, assignment.symbol.name)
        done.append(replace(assignment, expr=expr))
    netlist.elements = [replace(e, value=rewritten(e.value, e.name)) for e in netlist.elements]
    netlist.program = replace(netlist.program, assignments=tuple(done))


def known_tests(netlist: Netlist, dialect: Dialect) -> None:
    """Only an imported model has statements inside an `if`."""
    if netlist.stated.is_imported:
        settling.without_known_tests(netlist)


def large_exponents(netlist: Netlist, dialect: Dialect) -> None:
    """An imported model's exp() stops rising where a simulator's does. Its logarithm must still go on."""
    if not netlist.stated.is_imported:
        return
    varying, written_out = netlist.varying, netlist.written_out

    def exponents(expr: Expr) -> list[Expr]:
        """Of the exponentials that are terms of it."""
        moving = [part for part in expr.args if not varying.isdisjoint(symbols_of(part))]
        if expr.is_Add or (expr.is_Mul and len(moving) == 1):
            return [x for part in moving for x in exponents(part)]
        return exponents(written_out[expr]) if expr in written_out else moving * isinstance(expr, exp)

    def restored(x: Expr) -> Expr:
        return log(x) + (
            Larger(reduce(Larger, found) - IMPORTED_OVERFLOW, 0) if (found := exponents(x)) else 0
        )

    _rewrite(netlist, lambda expr, _: expr.replace(log, restored), [])


def small_operands(netlist: Netlist, dialect: Dialect) -> None:
    """A power or a logarithm of a quantity that is always tiny takes it scaled up, far above every guard."""
    exprs = [*(a.expr for a in netlist.program.assignments), *(e.value for e in netlist.elements)]
    varying = netlist.varying
    calls = (
        call for expr in exprs if not varying.isdisjoint(symbols_of(expr)) for call in expr.atoms(Pow, log)
    )
    known = {*netlist.program.probes, *netlist.written_out, TEMPERATURE}
    found = {call.args[0] for call in calls}
    operands = sorted((x for x in found if set() < symbols_of(x) & varying <= known), key=str)
    largest = (sizes.max() for sizes in netlist.magnitudes(operands))
    factors = {
        x: Float(f"1e{-round(math.log10(size))}")
        for x, size in zip(operands, largest, strict=True)
        if 1e-290 < size < SMALL_OPERAND
    }
    done: list[Assignment] = []
    numbers = count(1)

    def rewritten(expr: Expr, owner: str) -> Expr:
        if expr.is_Atom:
            return expr
        parts = [rewritten(part, owner) for part in expr.args]
        if not isinstance(expr, Pow | log) or expr.args[0] not in factors:
            return expr if tuple(parts) == expr.args else expr.func(*parts)
        name, factor = Symbol(f"{owner}__scaled{next(numbers)}"), factors[expr.args[0]]
        done.append(Assignment(name, scaled(parts[0], factor)))
        return log(name) - log(factor) if isinstance(expr, log) else name ** parts[1] * factor ** -parts[1]

    if factors:
        _rewrite(netlist, rewritten, done)


def linear_arguments(netlist: Netlist, dialect: Dialect) -> None:
    """A name for each linear argument of a function, so that a node can carry it.

    Such a node costs next to nothing, is exact after every step of a solver, and leaves the function one
    input. But it starts at 0 V, so an argument with a constant term is named only in a ramp: that of
    a charge, or a name over a width.
    """
    program, signals = netlist.program, netlist.varying
    in_dc = {name.name for name in conducting(program)} | {b.name for b in program.of_kind("current")}
    biased = {*netlist.signals, *(a.symbol for a in program.assignments if a.stage == Stage.BIAS)}
    done: list[Assignment] = []
    names: dict[Expr, Symbol] = {}

    def name_of(expr: Expr, owner: str) -> Symbol:
        if expr not in names:
            taken = set(names.values())
            names[expr] = next(s for n in count(1) if (s := Symbol(f"{owner}__in{n}")) not in taken)
            done.append(Assignment(names[expr], expr))
        return names[expr]

    def is_over_width(expr: Expr) -> bool:
        above, width = expr.as_numer_denom()
        return width in signals and above.is_Symbol

    def rewritten(expr: Expr, owner: str, is_argument: bool = False) -> Expr:
        if biased.isdisjoint(symbols_of(expr)):
            return expr
        if expr.is_Symbol and not (is_argument and GROUND not in program.probes.get(expr, (GROUND,))):
            return expr
        if isinstance(expr, Shortcut):
            return Shortcut(*expr.args[:2], rewritten(expr.args[2], owner, is_argument))
        if isinstance(expr, Ramp) and (owner not in in_dc or is_over_width(expr.args[0])):
            return Ramp(name_of(rewritten(expr.args[0], owner) - RAMP_SHIFT, owner) + RAMP_SHIFT)
        terms, rest = linear_terms(expr, signals)
        if rest != 0:
            moving = sum(not signals.isdisjoint(symbols_of(part)) for part in expr.args)
            inside = is_argument or not (expr.is_Add or (expr.is_Mul and moving == 1))
            parts = tuple(rewritten(part, owner, inside) for part in expr.args)
            return expr if parts == expr.args else expr.func(*parts)
        return name_of(expr, owner) if is_argument and ONE not in terms else expr

    _rewrite(netlist, rewritten, done)


def helper_nodes(netlist: Netlist, dialect: Dialect) -> None:
    """The quantities that are worth a node get one, scaled so that a solver's tolerances work on it."""
    is_imported, has_relay = netlist.stated.is_imported, Aid.RELAY in dialect.aids
    symbols = nodes.helper_nodes(
        netlist, are_sums_cheap=Aid.LINEAR_ELEMENTS in dialect.aids, has_relay=has_relay
    )
    if is_imported and not has_relay:
        symbols = settling.from_rest(netlist, symbols)
    magnitudes = settling.usual_sizes(netlist, symbols) if is_imported else netlist.magnitudes(symbols)
    named = {a.symbol: a for a in netlist.program.assignments}
    for symbol, sizes in zip(symbols, magnitudes, strict=True):
        near, far = np.quantile(sizes, 0.8, axis=1)
        # A charge may only set in at a high voltage. Scaled up too far, its slopes would become pivots.
        size, unit = max(near, min(far, 1e-6)) if near < 1e-6 else near, named[symbol].unit
        scale = 1 if size == 0 or 1e-6 <= size < 1e4 else float(f"1e{round(math.log10(size))}")
        if unit in nodes.STEADY_UNITS and size >= 1e-6:  # an exponential is huge here, but not in use
            scale = _SCALES.get(unit, 1)
        node = symbol.name if "__" in symbol.name else f"{symbol}__"
        netlist.signals[symbol] = Signal(node, GROUND, scale)
        units = f"{scale:g} {unit}".removeprefix("1 ").strip()
        comment = ", in ".join(filter(None, [named[symbol].description, units]))
        value = scaled(named[symbol].expr, 1 / scale)
        netlist.elements.append(
            VoltageSource(
                symbol.name,
                node,
                GROUND,
                value,
                QUANTITIES,
                comment=comment * bool(named[symbol].description),
            )
        )
