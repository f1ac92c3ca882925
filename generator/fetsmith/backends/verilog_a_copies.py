"""Inner nodes that copy a voltage between pins, less the drops across series resistors.

Equations that read such a copy have few derivatives, and so are fast. But a simulator cannot see that the
node belongs to the pins. It starts the node at 0 V under `uic`, whatever the pins hold, and it finds no
conductance at the pins to pivot on. The module makes up for both.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from sympy import Expr, S, Symbol

from fetsmith.symbolic.program import GROUND, Branch, Program


@dataclass(frozen=True)
class Copy:
    """`branch` sets `probe` to the voltage `across` two nodes, which is that of `pins` or behind their leads.

    The copy is exact while every probe of `drops` is zero.
    """

    branch: Branch
    probe: Symbol
    across: tuple[str, str]
    pins: tuple[str, str]
    drops: frozenset[Symbol]


def copies(program: Program) -> Iterator[Copy]:
    pin_of = _pins_behind_leads(program)
    for probe, (node, reference) in program.probes.items():
        branches = [b for b in program.branches if node in (b.plus, b.minus)]
        if node not in program.nodes or reference != GROUND or [b.kind for b in branches] != ["current"]:
            continue
        (branch,) = branches
        copied = probe - branch.value
        steps = program.needed([copied])
        read = copied.free_symbols.union(*(step.expr.free_symbols for step in steps)) & program.probes.keys()
        drops = {p for p in read if not {*program.probes[p]} & {*pin_of, *program.slow}}
        known: dict[Expr, Expr] = dict.fromkeys(drops, S.Zero)
        for step in steps:
            known[step.symbol] = step.expr.xreplace(known)
        plus, minus = program.probes.get(copied.xreplace(known), (GROUND, GROUND))
        if branch.minus == GROUND and probe not in drops and plus in pin_of and minus in pin_of:
            yield Copy(branch, probe, (plus, minus), (pin_of[plus], pin_of[minus]), frozenset(drops))


def _pins_behind_leads(program: Program) -> dict[str, str]:
    """For each pin, and each node at the inner end of a lead, that pin."""
    pins = {pin: pin for pin in program.terminals}
    for lead in program.of_kind("inductor"):
        for outer, inner in ((lead.plus, lead.minus), (lead.minus, lead.plus)):
            if outer in program.terminals and inner in program.nodes:
                pins.setdefault(inner, outer)
    return pins
