"""Smith charts and Bode plots of a two-port, and its stability and gain."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from fetsmith import network
from fetsmith.network import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, FigureBase

_ENTRIES = {"S11": (0, 0), "S12": (0, 1), "S21": (1, 0), "S22": (1, 1)}
_GRID: dict[str, Any] = {"color": "0.85", "linewidth": 0.7, "zorder": 0}
DOTS = {"linestyle": "none", "marker": "o", "markersize": 3.5, "markerfacecolor": "none", "color": "C0"}
LINE = {"color": "C3", "linewidth": 1.4}


class Trace(NamedTuple):
    frequency: Array
    s: Array
    style: Mapping[str, Any]


def two_port_figure(title: str, traces: Mapping[str, Trace]) -> Figure:
    """Each S-parameter's Smith or polar chart, magnitude and phase. The first trace sets the scales."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(13, 9), layout="constrained")
    figure.suptitle(title, parse_math=False)
    add_legend(figure, draw_s_parameters(figure, traces))
    return figure


def add_legend(figure: Figure, axes: Axes) -> None:
    """The legend of `axes`, below the whole figure."""
    legend = figure.legend(
        *axes.get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False
    )
    for text in legend.get_texts():
        text.set_parse_math(False)


def draw_s_parameters(figure: FigureBase, traces: Mapping[str, Trace]) -> Axes:
    """Returns the first chart, which holds the traces' labels."""
    grid = figure.subplots(3, 4, height_ratios=(1.5, 1, 1))
    first = next(iter(traces.values()))
    for (name, (i, j)), (chart, magnitude, phase) in zip(_ENTRIES.items(), grid.T, strict=True):
        if i == j:
            smith_grid(chart)
        else:
            _polar_grid(chart, float(np.abs(first.s[:, i, j]).max()))
        chart.set(title=name, aspect="equal", xlabel=f"Re {name}", ylabel=f"Im {name}")
        turning = np.unwrap(np.angle(first.s[:, i, j]))
        for label, (frequency, s, style) in traces.items():
            values, near = s[:, i, j], np.interp(frequency, first.frequency, turning)
            chart.plot(values.real, values.imag, label=label, **style)
            magnitude.plot(frequency / 1e9, 20 * np.log10(np.maximum(np.abs(values), 1e-12)), **style)
            phase.plot(frequency / 1e9, np.degrees(near + np.angle(values * np.exp(-1j * near))), **style)
        for axes, ylabel in ((magnitude, f"|{name}| (dB)"), (phase, f"Phase of {name} (°)")):
            frequency_axes(axes, first.frequency, ylabel)
    return grid[0, 0]


def draw_stability_and_gain(figure: FigureBase, traces: Mapping[str, Trace]) -> None:
    """Rollett's K and the maximum gain. The first trace sets the scales."""
    stability, gain = figure.subplots(1, 2)
    first = next(iter(traces.values()))
    with np.errstate(all="ignore"):
        for frequency, s, style in traces.values():
            stability.plot(frequency / 1e9, network.stability_k(s), **style)
            gain.plot(frequency / 1e9, 10 * np.log10(network.maximum_gain(s)), **style)
        k = np.nan_to_num(network.stability_k(first.s))
    # What matters is the way through K = 1, and a unilateral device's K has no bound.
    low, high = float(np.clip(k.min(), -1, 0)), float(np.clip(k.max(), 1.1, max(3, 2 * k.min())))
    stability.set(ylim=(low - 0.1, high + 0.1))
    stability.axhspan(low - 0.1, 1, color="0.93", zorder=0)
    stability.set_title("Stability (shaded: some sources and loads oscillate)", fontsize="medium")
    gain.set_title("Maximum available gain, or maximum stable gain where K < 1", fontsize="medium")
    frequency_axes(stability, first.frequency, "K")
    frequency_axes(gain, first.frequency, "Gain (dB)")


def frequency_axes(axes: Axes, frequency: Array, ylabel: str) -> None:
    """For curves against GHz: logarithmic over a wide band, and else linear."""
    from matplotlib.ticker import LogLocator, NullFormatter

    axes.set(xlabel="Frequency (GHz)", ylabel=ylabel)
    axes.grid(alpha=0.3)
    if (span := frequency.max() / max(frequency.min(), 1.0)) > 20:
        axes.set(xscale="log")
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 3) if span < 300 else (1,)))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter(NullFormatter())


def smith_grid(axes: Axes) -> None:
    """The circles of constant resistance and reactance."""
    along = np.tan(np.linspace(0, np.pi / 2, 200))
    levels = (0, 0.2, 0.5, 1, 2, 5)
    resistances = [r + 1j * np.concatenate([-along[::-1], along]) for r in levels]
    reactances = [along + 1j * sign * x for x in levels for sign in (1, -1)]
    for z in resistances + reactances:
        reflection = (z - 1) / (z + 1)
        axes.plot(reflection.real, reflection.imag, **_GRID)
    axes.set(xlim=(-1.08, 1.08), ylim=(-1.08, 1.08), xticks=(-1, 0, 1), yticks=(-1, 0, 1))


def _polar_grid(axes: Axes, largest: float) -> None:
    from matplotlib.ticker import MaxNLocator

    radii = np.asarray(MaxNLocator(4).tick_values(0, max(largest, 1e-6)))[1:]
    circle = np.exp(2j * np.pi * np.linspace(0, 1, 121))
    spokes = [radii[-1] * end * np.array([-1, 1]) for end in circle[:60:15]]
    for curve in [radius * circle for radius in radii] + spokes:
        axes.plot(curve.real, curve.imag, **_GRID)
    ticks = radii[-1] * np.array([-1, 0, 1])
    axes.set(xlim=1.08 * ticks[::2], ylim=1.08 * ticks[::2], xticks=ticks, yticks=ticks)
