"""Program -> a Verilog-A module, for OpenVAF, for ADMS and for commercial compilers alike."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import count

from sympy import Pow, Symbol, preorder_traversal

from fetsmith.backends.names import NATURES, with_free_names
from fetsmith.backends.printer import number
from fetsmith.backends.rendering import render
from fetsmith.backends.verilog_a.expressions import NATIVE, VerilogAPrinter, access, every_expression
from fetsmith.backends.verilog_a.floating import with_copied_voltages
from fetsmith.backends.verilog_a.limiting import limited_probes
from fetsmith.backends.verilog_a.loads import Loads, ends_of
from fetsmith.backends.verilog_a.start import started_from_pins
from fetsmith.symbolic.calls import Call
from fetsmith.symbolic.cells import POWERS
from fetsmith.symbolic.expansion import is_table
from fetsmith.symbolic.parameter import UNSET, Parameter
from fetsmith.symbolic.program import GROUND, Assignment, Program, Stage, expressions

_MULTIPLICITY = {unit: "multiply" if power > 0 else "divide" for unit, power in POWERS.items()}


def verilog_a(program: Program, name: str, values: Mapping[str, float], remarks: Sequence[str] = ()) -> str:
    """The module `name`, with `values` as its parameters' defaults, and `remarks` at its head."""
    program, values = with_free_names(program, values)
    program = with_copied_voltages(program)
    written = program.as_written
    starts, at_rest = started_from_pins(written)
    aliases = _aliases(written)
    names = {source: alias.symbol.name for source, alias in aliases.items()}
    limited = limited_probes(written)
    probes = written.probes
    opposites = {p: other for p in probes for other in limited if probes[p] == probes[other][::-1]}
    held = list(dict.fromkeys([*starts, *limited, *opposites]))  # the voltages that are kept in variables
    names |= _renamed(written, held)
    code = VerilogAPrinter(program, values, names)
    program, loads = written, Loads(written, values, code)
    constants = [a for a in _used_once(program) if a.symbol not in aliases]
    for assignment in constants:
        code.write_out(assignment)
    unwritten = {*constants, *aliases.values()}
    functions = [(printed, code.inside(f)) for f, printed in program.functions.items() if f not in NATIVE]
    texts = [*map(code, every_expression(program)), *(own(e) for f, own in functions for e in f.expressions)]
    inner = [
        a.symbol
        for a in program.assignments
        if a not in (*program.outputs, *constants) and a.symbol not in aliases
    ]
    return render(
        "module.va.j2",
        program=program,
        name=name,
        remarks=remarks,
        code=code,
        groups=_groups(program.parameters, values),
        multiplicity=_MULTIPLICITY,
        variables=[code(symbol) for symbol in (*held, *inner)],
        blocks={name: [a for a in block if a not in unwritten] for name, block in _blocks(program).items()},
        functions=functions,
        body=" ".join(texts),
        starts=[(code(p), access("V", *program.probes[p]), access("V", *pins)) for p, pins in starts.items()],
        limited={code(p): (access("V", *program.probes[p]), junctions) for p, junctions in limited.items()},
        opposites={code(probe): code(other) for probe, other in opposites.items()},
        at_rest=[f"abs(V({node}))" for node in at_rest],
        loads=loads,
        slow_start=list(loads.slow_start()),
        ratings={
            p.name: program.roles.ratings[p.name]
            for p in program.parameters
            if p.name in program.roles.ratings
        },
        ends=ends_of,
    )


def _renamed(program: Program, started: Iterable[Symbol]) -> dict[Symbol, str]:
    """Variables for the voltages that are started or limited, and for quantities named as natures of ADMS."""
    taken = {*program.terminals, *program.nodes, *(p.name for p in program.parameters)}
    taken |= {a.symbol.name for a in program.assignments}
    wanted = {}
    for probe in started:
        plus, minus = program.probes[probe]
        wanted[probe] = f"{plus}_i" if minus == GROUND else f"v_{plus}_{minus}"
    inner = (a.symbol for a in program.assignments if a not in program.outputs)
    wanted |= {symbol: f"{symbol}_value" for symbol in inner if symbol.name in NATURES}
    return {
        symbol: next(name for n in count() if (name := stem + "_" * n) not in taken)
        for symbol, stem in wanted.items()
    }


def _aliases(program: Program) -> dict[Symbol, Assignment]:
    """The quantities that an output or a better name merely repeats. They take that name at once."""
    inner = {a.symbol for a in program.assignments if a not in program.outputs and not a.expr.is_Symbol}
    return {
        a.expr: a
        for a in reversed(program.assignments)
        if a.expr in inner
        and not {a.symbol.name, a.expr.name} & {*NATURES}
        and (a in program.outputs or _is_hoisted(a.expr))
    }


def _is_hoisted(symbol: Symbol) -> bool:
    return bool(re.search(r"_k\d+$", symbol.name))


def _used_once(program: Program) -> list[Assignment]:
    """The constant factors that scheduling has named. They read better in place, and compilers hoist them."""
    uses = Counter(node for expr in every_expression(program) for node in preorder_traversal(expr))
    powers = {power.base for expr in every_expression(program) for power in expr.atoms(Pow)}
    return [
        a
        for a in program.assignments
        if _is_hoisted(a.symbol)
        and uses[a.symbol] == 1
        and a.symbol not in powers
        and a not in program.outputs
        and not (a.expr.has(Call) or is_table(a.expr))
    ]


def _groups(
    parameters: Iterable[Parameter], values: Mapping[str, float]
) -> dict[str, list[tuple[Parameter, str, str]]]:
    """Under each title, the parameters with their defaults and ranges."""
    groups: dict[str, list[tuple[Parameter, str, str]]] = {}
    for parameter in parameters:
        title = parameter.effect or parameter.group or "Model"
        value = _placeholder(parameter) if values[parameter.name] == UNSET else values[parameter.name]
        entry = parameter, _value(parameter, value), _range(parameter)
        groups.setdefault(title[0].upper() + title[1:], []).append(entry)
    return groups


def _placeholder(parameter: Parameter) -> float:
    """The default of an optional parameter. It is never used, but must lie in the range."""
    limits = parameter.range
    tries = (0, 1, limits.low, limits.high, (limits.low + limits.high) / 2, 2 * limits.low, 2 * limits.high)
    return next(value for value in tries if value in limits)


def _range(parameter: Parameter) -> str:
    limits = parameter.range
    low, high = (str(x) if math.isinf(x) else _value(parameter, x) for x in (limits.low, limits.high))
    return f"from {'(' if limits.low_open else '['}{low}:{high}{')' if limits.high_open else ']'}"


def _value(parameter: Parameter, value: float) -> str:
    return str(int(value)) if parameter.integer else number(value)


def _blocks(program: Program) -> dict[str, list[Assignment]]:
    """The assignments, each in the first block that needs it."""
    wanted = {
        "setup": [a for a in program.assignments if a.stage < Stage.BIAS],
        "limits": program.needed(expr for junction in program.junctions for expr in junction.expressions),
        "static": program.needed(b.value for b in program.of_kind("current", "resistor")),
        "dynamic": program.needed(b.value for b in program.of_kind("charge")),
        "noise": program.needed(expressions(program.branches)),
        "outputs": list(program.assignments),
    }
    blocks = {}
    placed: set[Symbol] = set()
    for block, assignments in wanted.items():
        blocks[block] = [a for a in assignments if a.symbol not in placed]
        placed.update(a.symbol for a in assignments)
    return blocks
