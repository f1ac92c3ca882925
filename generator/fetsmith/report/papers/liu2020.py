"""Liu, Zhang and Yao 2020, redrawn: figures 5 to 11."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from fetsmith.claims.liu2020 import (
    AL,
    GATES,
    LDEP,
    ND,
    VDS,
    VG,
    VTH,
    channel,
    cofd,
    sensitivity,
    threshold,
)
from fetsmith.papers import liu2020 as liu
from fetsmith.report.papers.panels import Drawings, legend, panels

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TEMPERATURE = np.linspace(300, 500, 21)
COFD_LABEL = "$C_{ofd}$ (fF/mm)"


def figure_5() -> Figure:
    labels = ("$L_{cd}$ = 1 µm", "Length depleted by surface traps, $L_{dep}$ (µm)", COFD_LABEL)
    figure, (axes,) = panels("Liu 2020, fig. 5: traps lower the fringe capacitance", labels)
    axes.plot(LDEP, cofd(0, ldep=LDEP))
    axes.set_ylim(bottom=0)
    return figure


def figure_6() -> Figure:
    figure, (density, level) = panels(
        f"Liu 2020, fig. 6: charge control at $V_{{th}}$ = {liu.TABLE_1.vth:g} V",
        ("eq. 16", "$V_g$ (V)", "$n_s$ (cm⁻²)"),
        ("eq. 15", "$V_g$ (V)", "$E_f$ (V)"),
    )
    ns, fermi, _ = channel(VG)
    density.semilogy(VG, ns)
    level.plot(VG, fermi)
    return figure


def figure_7() -> Figure:
    figure, (axes,) = panels(
        "Liu 2020, fig. 7: saturation voltage", ("eq. 14", "$V_g$ (V)", "$V_{dsat}$ (V)")
    )
    axes.plot(VG, channel(VG)[2])
    return figure


def figure_8() -> Figure:
    labels = ("eqs. 8 to 11", "$V_{ds}$ (V)", COFD_LABEL)
    figure, (axes,) = panels("Liu 2020, fig. 8: channel-length modulation", labels)
    for vg in GATES[::-1]:
        axes.plot(VDS, cofd(VDS, vg), label=f"$V_g$ = {vg} V")
    return legend(figure)


def figure_9() -> Figure:
    figure, (drift, inset) = panels(
        "Liu 2020, fig. 9: threshold drift",
        ("$V_g$ = 0", "$V_{th}$ (V)", COFD_LABEL),
        ("its inset, eq. 18", "Al fraction", "$V_{th}$ (V)"),
    )
    for vds in 0, 20, 40, 50:
        drift.plot(VTH, cofd(vds, vth=VTH), label=f"$V_{{ds}}$ = {vds} V")
    for nd, style in zip(ND, ("k-", "k--", "k:"), strict=True):
        inset.plot(AL, threshold(AL, nd), style, label=f"$N_D$ = {nd / 1e6:.0e} cm⁻³".replace("+", ""))
    return legend(figure)


def figure_10() -> Figure:
    figure, (whole, change) = panels(
        "Liu 2020, fig. 10: temperature at high drain voltage",
        ("$V_g$ = 0", "$T$ (K)", COFD_LABEL),
        ("its change from 300 K", "$T$ (K)", f"Δ{COFD_LABEL}"),
    )
    for vds in range(50, 55):
        heated = cofd(vds, temperature=TEMPERATURE)
        whole.plot(TEMPERATURE, heated, label=f"$V_{{ds}}$ = {vds} V")
        change.plot(TEMPERATURE, heated - heated[0])
    return legend(figure)


def figure_11() -> Figure:
    labels = ("eq. 23 at 300 K and $V_g$ = 0", "$V_{ds}$ (V)", "−∂$C_{ofd}$/∂$T$ (aF/mm/K)")
    figure, (axes,) = panels("Liu 2020, fig. 11: sensitivity to temperature", labels)
    axes.plot(VDS, -1e3 * sensitivity(VDS))
    return figure


FIGURES: Drawings = dict(
    enumerate((figure_5, figure_6, figure_7, figure_8, figure_9, figure_10, figure_11), 5)
)
