"""Fan and Hao 2007, redrawn: figures 2 to 7."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from fetsmith.claims.fan2007 import (
    AL,
    FRACTIONS,
    ND,
    RELAX,
    VGS_MAX,
    density,
    saturation,
    threshold,
)
from fetsmith.claims.judging import numeric
from fetsmith.papers import fan2007 as fan
from fetsmith.report.papers.panels import Drawings, legend, panels

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NS_LABEL, ID_LABEL = "$n_s$ (10¹³ cm⁻²)", "$I_{ds}$ (A/mm)"


@numeric
def linear_current(al: Any, relax: Any, vgs: Any, vds: Any) -> Any:
    return fan.device_linear_current(fan.FIGURE_5._replace(al=al, relax=relax), vgs, vds)


def current(al: Any, relax: float, vgs: float, vds: Any) -> Any:
    """Eq. 12 up to Vdsat, where it equals eq. 14."""
    return linear_current(al, relax, vgs, np.minimum(vds, saturation(al, relax, vgs)[1]))


def figure_2() -> Figure:
    figure, row = panels(
        "Fan 2007, fig. 2: relaxation drains the electron gas",
        *((heading, "Relaxation $r$", NS_LABEL) for heading in ("(a) undoped", "(b) $N_d$ = 10¹⁸ cm⁻³")),
    )
    row[1].sharey(row[0])
    for axes, nd in zip(row, (0, ND), strict=True):
        for al in AL[::-10]:
            axes.plot(RELAX, density(al, RELAX, nd) / 1e13, label=f"Al {al:g}")
    return legend(figure)


def figure_3() -> Figure:
    heading = "the doped stack of fig. 2, at $V_{gs}$ = 0"
    figure, (axes,) = panels("Fan 2007, fig. 3: density against Al", (heading, "Al fraction", NS_LABEL))
    for relax in 0, 0.3, 0.6, 1:
        axes.plot(AL, density(AL, relax, ND) / 1e13, label=f"$r$ = {relax:g}")
    return legend(figure)


def figure_4() -> Figure:
    figure, (shift, total) = panels(
        "Fan 2007, fig. 4: relaxation raises the threshold",
        ("(a) the shift", "Relaxation $r$", "$V_{threl}$ (V)"),
        ("(b) the threshold", "Relaxation $r$", "$V_{theff}$ (V)"),
    )
    for al in AL[::-10]:
        shift.plot(RELAX, threshold(al, RELAX) - threshold(al, 0), label=f"Al {al:g}")
        total.plot(RELAX, threshold(al, RELAX))
    return legend(figure)


def output_figure(ordinal: int, al: Any, gates: tuple[int, ...], vds_max: float) -> Figure:
    """Figures 5 and 6."""
    figure, (by_gate, by_relaxation) = panels(
        f"Fan 2007, fig. {ordinal}: output curves at Al {al}, $R_s$ = $R_d$ = {fan.FIGURE_5.rs} Ω·mm",
        ("(a) $r$ = 0 (blue) and 0.2 (orange)", "$V_{ds}$ (V)", ID_LABEL),
        ("(b) $V_{gs}$ = 0", "$V_{ds}$ (V)", ID_LABEL),
    )
    vds = np.linspace(0, vds_max, 201)
    for vgs in gates:
        fresh = current(al, 0, vgs, vds)
        by_gate.plot(vds, fresh, "C0", vds, current(al, 0.2, vgs, vds), "C1")
        place = (vds_max, fresh[-1])
        by_gate.annotate(f"$V_{{gs}}$ = {vgs} V", place, (-4, 3), textcoords="offset points", ha="right")
    for relax in RELAX:
        by_relaxation.plot(vds, current(al, relax, 0, vds), label=f"$r$ = {relax:g}")
    by_gate.margins(y=0.08)
    return legend(figure)


def figure_7() -> Figure:
    figure, (transfer, slope) = panels(
        "Fan 2007, fig. 7: relaxation shifts the transfer curve",
        ("saturation current", "$V_{gs}$ (V)", ID_LABEL),
        ("transconductance, eq. 16", "$V_{gs}$ (V)", "$G_m$ (S/mm)"),
    )
    for al, style in zip(FRACTIONS, ("-", "--"), strict=True):
        for index, relax in enumerate((0, 0.4, 0.8)):
            vgs = np.linspace(saturation(al, relax, 0)[0], VGS_MAX, 200)
            _, _, currents, gm = saturation(al, relax, vgs)
            transfer.plot(vgs, currents, f"C{index}{style}", label=f"Al {al}, $r$ = {relax:g}")
            slope.plot(vgs, gm, f"C{index}{style}")
    return legend(figure)


FIGURES: Drawings = {
    2: figure_2,
    3: figure_3,
    4: figure_4,
    5: partial(output_figure, 5, fan.FIGURE_5.al, (1, 0, -1, -2, -3), 8),
    6: partial(output_figure, 6, fan.FIGURE_6.al, (0, -2, -4, -6), 12),
    7: figure_7,
}
