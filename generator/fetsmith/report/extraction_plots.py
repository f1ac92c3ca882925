"""Pictures of an extraction: measured against modelled, and the elements against bias."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from fetsmith.fitting.extraction import BiasFit, Extraction
from fetsmith.fitting.extraction.screening import spread
from fetsmith.measurements import SParameters
from fetsmith.report.noise import draw_noise
from fetsmith.report.smith import DOTS, LINE, Trace, add_legend, draw_s_parameters, draw_stability_and_gain

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PREFIXES = {-15: "f", -12: "p", -9: "n", -6: "µ", -3: "m", 0: "", 3: "k"}
_POWERS = {"F": (-15, -9), "H": (-12, -9), "s": (-12, -6), "S": (-9, 0), "ohm": (0, 3)}
_AGAINST_BIAS = {"cgs": "Cgs", "cgd": "Cgd", "gm": "gm", "gds": "gds"}
_MOST_DOTS = 150
_LEFT_OUT = {"linestyle": "none", "marker": "x", "color": "k", "scalex": False, "scaley": False}


def fit_figure(fit: BiasFit) -> Figure:
    """Measured against modelled: the S-parameters, stability and gain, and any noise parameters."""
    from matplotlib.figure import Figure

    frequency, s, model = fit.measured.frequency, fit.measured.s, fit.device.model.name
    shown = np.flatnonzero(fit.trusted)[spread(fit.trusted.sum(), _MOST_DOTS)]
    traces = {
        "measured": Trace(frequency[shown], s[shown], DOTS),
        model: Trace(frequency, fit.modelled, LINE),
    }
    if not fit.trusted.all():
        traces["left out"] = Trace(frequency[~fit.trusted], s[~fit.trusted], _LEFT_OUT)
    heights = [8.4, 2.8, *[3.0] * (fit.noise is not None)]
    figure = Figure(figsize=(13, 0.6 + sum(heights)), layout="constrained")
    figure.suptitle(
        f"{fit.device.name}: {conditions(fit.measured)}; S error {fit.s_error:.2%}", parse_math=False
    )
    parts = figure.subfigures(len(heights), height_ratios=heights, squeeze=False)[:, 0]
    add_legend(figure, draw_s_parameters(parts[0], traces))
    draw_stability_and_gain(parts[1], traces)
    if fit.noise:
        draw_noise(parts[2], fit.noise)
    return figure


def bias_figure(extraction: Extraction) -> Figure:
    """Cgs, Cgd, gm and gds against Vgs for each Vds, and the reverse; or by number, for unknown biases."""
    from matplotlib import colormaps
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Normalize
    from matplotlib.figure import Figure

    fits = extraction.fits
    vgs, vds = np.array([(fit.measured.vgs, fit.measured.vds) for fit in fits], float).T
    views = [("Vgs (V)", vgs, "Vds (V)", vds), ("Vds (V)", vds, "Vgs (V)", vgs)]
    views = [view for view in views if np.ptp(view[1]) > 0 and np.isfinite(view[3]).all()]
    views = views or [("Hot bias, in the order read", 1.0 + np.arange(len(fits)), "", np.zeros(len(fits)))]
    figure = Figure(figsize=(14, 0.5 + 3.4 * len(views)), layout="constrained")
    figure.suptitle(f"Intrinsic elements of {extraction.model} against bias")
    for row, (xlabel, x, steps, step) in zip(
        figure.subplots(len(views), 4, squeeze=False), views, strict=True
    ):
        step = step.round(2)
        colours = ScalarMappable(Normalize(step.min(), step.max()), colormaps["viridis"])
        for axes, (name, label) in zip(row, _AGAINST_BIAS.items(), strict=True):
            values = np.array([fit.elements[name].value for fit in fits])
            factor, unit = scaled(values.max(), fits[0].device.model.parameters[name].unit)
            for level in np.unique(step):
                on = np.flatnonzero(step == level)[np.argsort(x[step == level])]
                axes.plot(x[on], factor * values[on], ".-", color=colours.to_rgba(level))
            axes.set(xlabel=xlabel, ylabel=f"{label} ({unit})", ylim=(0, 1.08 * factor * values.max() or 1))
            axes.grid(alpha=0.3)
        if np.ptp(step):
            figure.colorbar(colours, ax=row, label=steps, pad=0.01)
        elif steps:
            row[0].set_title(f"{steps}: {step[0]:g}", loc="left", fontsize="medium")
    return figure


def conditions(measured: SParameters) -> str:
    """What is known of the bias, and the band."""
    known = {"Vgs = {:g} V": measured.vgs, "Vds = {:g} V": measured.vds}
    if measured.vgs is None and measured.id is not None:
        known["Id = {:g} mA"] = 1e3 * measured.id
    known["{:g} °C"] = measured.temp
    band = "{:g} to {:g} GHz".format(*measured.frequency[[0, -1]] / 1e9)
    return ", ".join([*(form.format(value) for form, value in known.items() if value is not None), band])


def scaled(size: float, unit: str) -> tuple[float, str]:
    """The factor to the handiest multiple of an SI unit, and its name."""
    power = int(np.clip(3 * np.floor(np.log10(abs(size) or 1e-30) / 3), *_POWERS.get(unit, (0, 0))))
    return 10.0**-power, _PREFIXES[power] + unit.replace("ohm", "Ω")
