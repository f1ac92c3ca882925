"""Lu et al. 2010, redrawn: figures 3 to 6."""

from __future__ import annotations

from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from fetsmith.claims.lu2010 import (
    AL,
    DENSITY_UNIT,
    VG_MAX,
    VG_MIN,
    with_al,
)
from fetsmith.constants import Q
from fetsmith.papers import lu2010 as lu
from fetsmith.report.papers.panels import Drawings, legend, panels

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DENSITY_LABEL = "Sheet density (10¹² cm⁻²)"


def sweep(stack: lu.Stack) -> list[lu.State]:
    """Even steps of gate voltage, and every corner between them."""
    corners = [stack.vth, stack.onset.vg, stack.saturated.vg, stack.vg_neutral, stack.vg3]
    return [stack.at(vg) for vg in sorted([*np.linspace(VG_MIN, VG_MAX, 89).tolist(), *corners])]


def figure_3() -> Figure:
    figure, (axes,) = panels(
        "Lu 2010, fig. 3: four regions of charge control", ("", "$V_G$ (V)", DENSITY_LABEL)
    )
    stack = lu.Stack()
    states = sweep(stack)
    for name in "ns", "nb1", "nb2", "nsurf":
        densities = [getattr(state, name) / DENSITY_UNIT for state in states]
        axes.plot([state.vg for state in states], densities, label=f"$n_{{{name[1:]}}}$")
    edges = stack.vth, stack.onset.vg, stack.saturated.vg, stack.vg3, VG_MAX
    for region, (start, end) in zip(("I", "II", "III", "IV"), pairwise(edges), strict=True):
        axes.axvline(start, color="grey", linestyle=":")
        axes.text((start + end) / 2, 1.02, region, ha="center", transform=axes.get_xaxis_transform())
    return legend(figure)


def figure_4() -> Figure:
    labels = ("eqs. 9, 12 and 17", "Depth below the insulator (nm)", "Net charge ρ/q (10¹⁸ cm⁻³)")
    figure, (axes,) = panels("Lu 2010, fig. 4: charge in the barrier", labels)
    stack, d, nd = lu.Stack(), lu.TABLE_1.d, lu.TABLE_1.nd
    for vg, width in (-3, 6), (0, 4), (2, 2.5), (4, 1.2):  # the curves overlap, so each is thinner
        state = stack.at(vg)
        edge = d - state.w1
        depleted = edge - state.nb2 / nd
        corners = [(0.0, nd), (depleted, nd)]
        if state.w1:
            n1, n2 = stack.edge_densities(state.ns)
            corners += [(depleted, 0), (edge, 0), (edge, -n1), (d, -n2)]
        depth, charge = np.array(corners).T
        axes.plot(1e9 * depth, charge / 1e24, linewidth=width, label=f"$V_G$ = {vg} V")
    return legend(figure)


def figure_5() -> Figure:
    figure, (axes,) = panels("Lu 2010, fig. 5: the limits against Al", ("", "Al fraction", DENSITY_LABEL))
    stacks = [with_al(al) for al in AL]
    for label, densities in {
        "σ/q": [stack.sigma / Q for stack in stacks],
        "$n_{smax}$": [stack.saturated.ns for stack in stacks],
        "$n_s$ at $E_F$ = Δ$E_C$": [stack.onset.ns for stack in stacks],
        "$n_{b1max}$": [stack.saturated.nb1 for stack in stacks],
    }.items():
        axes.plot(AL, np.array(densities) / DENSITY_UNIT, label=label)
    return legend(figure)


def figure_6() -> Figure:
    labels = ("eqs. 45 and 46", "Extrinsic gate voltage (V)", "$I_{DS}$ (mA/mm)")
    figure, (axes,) = panels("Lu 2010, fig. 6: transfer curve", labels)
    stack, w = lu.Stack(), lu.TABLE_1.w
    states = sweep(stack)
    total = np.array([stack.current(state) for state in states])
    barrier = np.array([stack.current(state._replace(ns=0)) for state in states])
    gate = [
        lu.extrinsic_gate_voltage(state.vg, current, lu.TABLE_1.rsw / w)
        for state, current in zip(states, total, strict=True)
    ]
    axes.plot(gate, total / w, label="total")
    axes.plot(gate, (total - barrier) / w, "--", label="channel")
    axes.plot(gate, barrier / w, ":", label="barrier")
    return legend(figure)


FIGURES: Drawings = dict(enumerate((figure_3, figure_4, figure_5, figure_6), 3))
