"""Yang, Zhang and Zhang 2002, redrawn: figures 1 and 2, beside the baselines that it argues against."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from fetsmith.claims.yang2002 import (
    SHALLOW,
    VDS,
    baselines,
    curve,
)
from fetsmith.papers import yang2002 as yang
from fetsmith.report.papers.panels import Drawings, legend, panels

if TYPE_CHECKING:
    from matplotlib.figure import Figure

GATES = (1, 0, -2, -4, -6, -11)
VDS_LABEL = "Intrinsic $V_{ds}$ (V)"


def figure_1() -> Figure:
    figure, (family, detail) = panels(
        "Yang 2002, fig. 1: gate-source capacitance",
        ("eq. 3, and eq. 6 at 1 V", VDS_LABEL, "$C_{gs}$ (pF)"),
        (
            f"the dip at $V_{{gs}}$ = {SHALLOW} V, beside unfitted baselines",
            VDS_LABEL,
            "$C_{gs}$ / $C_{gs}$(0 V)",
        ),
    )
    fet, near = yang.Mesfet(), np.linspace(0, 1, 51)
    for vgs in GATES:
        family.plot(VDS, curve(fet.cgs, vgs), label=f"$V_{{gs}}$ = {vgs} V")
    (statz, _), (angelov, _) = baselines(near)
    ours = curve(fet.cgs, SHALLOW, near)
    detail.plot(near, ours / ours[0], f"C{GATES.index(SHALLOW)}")
    detail.plot(near, statz / statz[0], "k--", label="Statz")
    detail.plot(near, angelov / angelov[0], "k:", label="Angelov")
    detail.set_ylim(0.98, 1.08)
    return legend(figure)


def figure_2() -> Figure:
    figure, (family, compared) = panels(
        "Yang 2002, fig. 2: gate-drain capacitance",
        ("eq. 10", VDS_LABEL, "$C_{gd}$ (pF)"),
        (f"$V_{{gs}}$ = {SHALLOW} V, beside unfitted baselines", VDS_LABEL, "$C_{gd}$ (pF)"),
    )
    fet = yang.Mesfet()
    for vgs in GATES:
        family.plot(VDS, curve(fet.cgd, vgs), label=f"$V_{{gs}}$ = {vgs} V")
    (_, statz), (_, angelov) = baselines(VDS)
    compared.plot(VDS, curve(fet.cgd, SHALLOW), f"C{GATES.index(SHALLOW)}")
    compared.plot(VDS, statz, "k--", label="Statz")
    compared.plot(VDS, angelov, "k:", label="Angelov")
    return legend(figure)


FIGURES: Drawings = {1: figure_1, 2: figure_2}
