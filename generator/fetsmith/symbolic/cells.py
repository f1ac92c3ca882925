"""The parameter `cells`: that many of the whole device in parallel, which all have the same potentials.

So a model's nodes and quantities are one cell's. Only its outputs and what reaches its pins are scaled.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from sympy import S, Symbol

from fetsmith.symbolic.parameter import Parameter, Range
from fetsmith.symbolic.program import GROUND, Branch, Program

CELLS = Parameter(
    "cells",
    1.0,
    "",
    Range.parse("[1e-3, 1e6]"),
    "copies of the whole device in parallel; need not be a whole number",
    fit="never",
    group="Instance",
)
"""Every model has it, unless it has a `cells` of its own."""

POWERS = dict.fromkeys(("A", "S", "C", "F", "W"), 1) | dict.fromkeys(("ohm", "H"), -1)
"""By its unit: the power of their number by which devices in parallel multiply a value."""


def in_parallel(branches: Sequence[Branch], pins: Iterable[str]) -> list[Branch]:
    """The branches of all cells together.

    One that no path joins to a pin only states an equation, such as a trap's, and stays one cell's. Its node
    then stands for the mean of the cells, in which their independent noises average out.
    """
    cells, nodes = Symbol(CELLS.name), joined(branches, pins)

    def of_all(branch: Branch) -> Branch:
        power = (-1 if branch.is_series else 1) if branch.plus in nodes else -(branch.kind == "noise")
        return replace(branch, value=branch.value * cells**power, noise=branch.noise / cells)

    return list(map(of_all, branches))


def one_cell(program: Program) -> Program:
    """With its branches as the model states them."""
    one = {Symbol(program.roles.cells): S.One}
    branches = (
        replace(b, value=b.value.xreplace(one), noise=b.noise.xreplace(one)) for b in program.branches
    )
    return replace(
        program, branches=tuple(branches), original=program.original and one_cell(program.original)
    )


def joined(parts: Sequence[Any], start: Iterable[str]) -> set[str]:
    """The nodes that branches or elements lead to from those of `start`, without passing through ground."""
    nodes = [node for node in start if node != GROUND]
    for node in nodes:
        onward = {end for p in parts if node in (p.plus, p.minus) for end in (p.plus, p.minus)}
        nodes += onward - {*nodes, GROUND}
    return set(nodes)
