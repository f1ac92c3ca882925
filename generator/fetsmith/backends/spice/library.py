"""Program -> a SPICE subcircuit: the plain form, a dialect's passes over it, and its text."""

from collections.abc import Mapping, Sequence

from fetsmith.backends.names import with_free_names
from fetsmith.backends.printer import number
from fetsmith.backends.rendering import render
from fetsmith.backends.spice.dialects import PORTABLE, Dialect
from fetsmith.backends.spice.expressions import SpicePrinter
from fetsmith.backends.spice.forms import with_shortcuts
from fetsmith.backends.spice.passes import run_passes
from fetsmith.backends.spice.plain import plain
from fetsmith.backends.spice.printing import sections
from fetsmith.symbolic.cells import one_cell
from fetsmith.symbolic.program import Program


def not_carried(program: Program) -> list[str]:
    """What the Verilog-A module has and the subcircuit cannot."""
    return ["flicker noise"] if any(b.exponent != 0 for b in program.branches) else []


def subcircuit(
    program: Program,
    name: str,
    values: Mapping[str, float],
    remarks: Sequence[str] = (),
    dialect: Dialect = PORTABLE,
    temperature: float | None = None,
) -> str:
    """The subcircuit `name`, with `values` as its parameters' defaults and `remarks` at its head.

    With a `temperature` in °C, the device has that one instead of the circuit's.
    """
    program, values = with_free_names(one_cell(program), values, in_subcircuit=True)
    netlist = plain(with_shortcuts(program) if dialect.is_lazy else program, values)
    run_passes(netlist, dialect)
    code = SpicePrinter(netlist, dialect, temperature)
    values_read = [element.value for element in netlist.elements]
    read = {
        s.name
        for e in (*values_read, *(a.expr for a in netlist.program.needed(values_read)))
        for s in e.free_symbols
    }
    return render(
        "subcircuit.lib.j2",
        program=program,
        name=name,
        dialect=dialect,
        remarks=remarks,
        values={key: number(value).removesuffix(".0") for key, value in values.items()},
        sections=list(sections(netlist, dialect, code)),
        idle=[p.name for p in program.parameters if p.name not in read],
        derived=code.parameters,
        notes={f"{a.symbol}__": a.description for a in netlist.program.assignments},
        functions=code.definitions,
        not_carried=not_carried(program),
    )
