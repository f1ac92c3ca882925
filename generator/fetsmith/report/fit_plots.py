"""Pictures of a fit: measurements as dots, and the model as lines."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from fetsmith import network
from fetsmith.errors import SimulationError
from fetsmith.fitting.comparisons import Comparison
from fetsmith.fitting.core.bias import program_for
from fetsmith.fitting.core.data import CURRENTS, Data, largest, levels, spread
from fetsmith.fitting.core.policy import SAME_VOLTAGE
from fetsmith.fitting.core.response import Response
from fetsmith.fitting.result import Fit
from fetsmith.fitting.scores import s_errors
from fetsmith.network import Array
from fetsmith.report.smith import DOTS, LINE, Trace, smith_grid, two_port_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Panel = Callable[["Axes"], None]

_MOST_CURVES, _MOST_DOTS, _LINE_POINTS = 8, 50, 80
_MOST_BIASES, _SHORTEST_SWEEP = 4, 4
_PREFIXES = {-15: "f", -12: "p", -9: "n", -6: "µ", -3: "m", 0: ""}
_DOTS: dict[str, Any] = {key: value for key, value in DOTS.items() if key != "color"}


@dataclass(frozen=True)
class _Curve:
    """The readings of one quantity along `x`, which is "vgs" or "vds", with all else held."""

    quantity: str
    x: str
    rows: Array
    setting: float  # the other voltage
    temp: int
    pins: str  # further pins' potentials and its own parameters, as text
    rest: str  # the quiescent point of its pulses, as text


def overview_figure(fit: Fit) -> Figure:
    from matplotlib.figure import Figure

    panels = [*_current_panels(fit), *_capacitance_panels(fit), *_network_panels(fit)]
    panels += [partial(_draw_comparison, comparison=each) for each in fit._comparisons]
    columns = len(panels) if len(panels) < 4 else 2 if len(panels) == 4 else 3 if len(panels) < 13 else 4
    rows = -(-len(panels) // columns)
    figure = Figure(figsize=(5.6 * columns, 0.4 + 3.9 * rows), layout="constrained")
    figure.suptitle(f"{fit.device.name}: measured (dots) and fitted (lines)", parse_math=False)
    for place, draw in enumerate(panels, 1):
        axes = figure.add_subplot(rows, columns, place)
        axes.grid(alpha=0.3)
        draw(axes)
    return figure


def smith_figure(fit: Fit, sweep: int) -> Figure:
    data = fit._data
    present = np.isfinite(data.s[sweep, :, 0, 0])
    frequency, error = data.frequency[sweep, present], s_errors(data, fit._modelled)[sweep]
    traces = {
        "measured": Trace(frequency, data.s[sweep, present], DOTS),
        "fitted": Trace(frequency, fit._modelled["s"][sweep, present], LINE),
    }
    row = data.two_ports[sweep]
    return two_port_figure(f"{fit.device.name}: {_bias(data, row)}; S error {error:.2%}", traces)


def _bias(data: Data, row: int) -> str:
    """As the measurement states it. Where that is by its current, the gate's voltage is only the card's."""
    current = data.extra("set id")[row]
    gate = f"Id = {1e3 * current:.4g} mA" if current else f"Vgs = {data.vgs[row]:.3g} V"
    return f"Vds = {data.vds[row]:.3g} V, {gate}"


def _current_panels(fit: Fit) -> Iterator[Panel]:
    data, draw = fit._data, partial(_draw_curves, fit=fit)
    output, transfer = _curves(fit, "id", "vds"), _curves(fit, "id", "vgs")
    if not fit.device.model.roles.gate and output:
        yield partial(draw, title="Current", curves=output)
        yield partial(draw, title="Current, logarithmic", curves=output, log=True)
        return
    top = largest(data.values["id"][data.having("id")]) if "id" in data.values else 0.0
    is_off = [np.abs(data.values["id"][c.rows]).max() < 1e-3 * top for c in output]
    reverse = [c for c in output if data.vds[c.rows].min() < -data.vds[c.rows].max()]
    forward = [c for c, off in zip(output, is_off, strict=True) if not off and data.vds[c.rows].max() > 0]
    forward = [c for c in forward if not any(c is other for other in reverse)]
    leaking = data.extra("leaking") > 0  # any other current there is the instrument's
    off = [c for c, off in zip(output, is_off, strict=True) if off and leaking[c.rows].any()]
    transfer = [c for c in transfer if c.setting > SAME_VOLTAGE]
    by_rest = [[c for c in forward if c.rest == rest] for rest in dict.fromkeys(c.rest for c in forward)]
    for title, curves, options in (
        *(("Output curves", curves, {}) for own in by_rest for curves in (_at_one_temperature(own), own)),
        ("Third quadrant", reverse, {}),
        ("Transfer curves", transfer, {}),
        ("Turn-on", transfer if _spans_decades(data, transfer) else [], {"log": True}),
        ("Transconductance", transfer, {"slope": True}),
        ("Off state", off, {"log": True}),
    ):
        if curves:
            yield partial(draw, title=title, curves=curves, **options)
    if gate := max((_curves(fit, "ig", x) for x in ("vgs", "vds")), key=partial(_decades, data)):
        yield partial(draw, title="Gate current", curves=gate, log=True)
    for name, drawn in (("id", output + transfer), ("ig", gate)):
        if name in data.values and not drawn:
            yield partial(_draw_points, fit=fit, name=name)


def _capacitance_panels(fit: Fit) -> Iterator[Panel]:
    names = [name for name in fit._data.values if name not in CURRENTS]
    found = {x: {name: _curves(fit, name, x) for name in names} for x in ("vds", "vgs")}
    for by_name in found.values():
        drawn = [curves for curves in by_name.values() if curves]
        if drawn and all(len(curves) == 1 for curves in drawn):
            yield partial(
                _draw_curves, fit=fit, title="Capacitances", curves=[only for (only,) in drawn], log=True
            )
        else:
            for curves in drawn:
                yield partial(_draw_curves, fit=fit, title="Capacitance", curves=curves, log=True)
    for name in names:
        if not (found["vds"][name] or found["vgs"][name]):
            yield partial(_draw_points, fit=fit, name=name)


def _curves(fit: Fit, quantity: str, x: str) -> list[_Curve]:
    """The sweeps along `x`. Points of other sweeps that happen to share a voltage make none."""
    data, roles, found = fit._data, fit.device.model.roles, list[_Curve]()
    across = list[_Curve]()  # cuts across the other voltage's sweeps, shown only if there is nothing better
    along, other = (data.vds, data.vgs) if x == "vds" else (data.vgs, data.vds)
    for rows in data.families(data.having(quantity)):
        if x == "vgs" and data.extra("set ig")[rows[0]]:
            continue  # their Vgs was not swept
        setting = levels(other[rows])
        sweeps = [rows[setting == level] for level in np.flatnonzero(np.bincount(setting) >= _SHORTEST_SWEEP)]
        sweeps = [sweep for sweep in sweeps if np.ptp(along[sweep]) > 10 * SAME_VOLTAGE]
        longest = max(map(len, sweeps), default=0)
        if sum(map(len, sweeps)) < 0.6 * len(rows) and longest < 3 * _SHORTEST_SWEEP:
            continue
        pins = "".join(
            f", {roles.voltage_name(pin).capitalize()} = {data.extra(f'pin {pin}')[rows[0]]:.3g} V"
            for pin in roles.tied
            if f"pin {pin}" in data.extras
        )
        for name, own in data.parameters.items():
            if np.isfinite(value := own[rows[0]]):
                pins += f", {name} = {value:.5g} {fit.device.model.parameters[name].unit}".rstrip()
        vgsq, vdsq = (data.extras[n][rows[0]] if n in data.extras else np.nan for n in ("vgsq", "vdsq"))
        rest = f"from ({vgsq + 0.0:g}, {vdsq:g}) V" if np.isfinite(vdsq) else ""
        rest = f"from {1e3 * idq:g} mA, {vdsq:g} V" if (idq := data.extra("idq")[rows[0]]) else rest
        for sweep in (sweep for sweep in sweeps if len(sweep) >= longest / 3):
            sweep = sweep[np.argsort(along[sweep], kind="stable")]
            curve = _Curve(quantity, x, sweep, other[sweep[0]], round(data.temp[sweep[0]]), pins, rest)
            (found if longest >= len(sweeps) else across).append(curve)
    # An off-state sweep does not stand in for the output curves.
    swept = {c.temp for c in found if x == "vgs" or quantity != "id"}
    return found + [curve for curve in across if curve.temp not in swept]


def _decades(data: Data, curves: Sequence[_Curve]) -> float:
    """How far the typical curve of gate current moves."""
    sizes = [np.abs(data.values["ig"][curve.rows]) + 1e-15 for curve in curves]
    return float(np.median([np.log10(size.max() / np.median(size)) for size in sizes])) if sizes else -1.0


def _at_one_temperature(curves: Sequence[_Curve]) -> list[_Curve]:
    """With many temperatures a panel has room for one gate voltage, so those at one get their own."""
    temps = [curve.temp for curve in curves]
    if len(set(temps)) < 3 or len(curves) <= _MOST_CURVES:
        return []
    return [curve for curve in curves if curve.temp == max(sorted(temps), key=temps.count)]


def _spans_decades(data: Data, curves: Sequence[_Curve]) -> bool:
    sizes = [np.abs(data.values["id"][curve.rows]) for curve in curves]
    return any(size.min() < size.max() / 30 for size in sizes)


def _chosen(curves: Sequence[_Curve]) -> list[_Curve]:
    """As many as a panel holds: every temperature, and for each the same few settings."""
    groups = sorted(
        dict.fromkeys((c.temp, c.pins, c.rest, c.quantity) for c in curves), key=lambda group: group[0]
    )
    chosen = list[_Curve]()
    for group in (groups[i] for i in spread(len(groups), _MOST_CURVES)):
        own = sorted(
            (c for c in curves if (c.temp, c.pins, c.rest, c.quantity) == group), key=lambda c: c.setting
        )
        most = max(_MOST_CURVES // len(groups), 1)
        picks = spread(len(own), most, 1.0 if own[0].x == "vds" else 2.0) if most > 1 else [len(own) - 1]
        chosen += [own[i] for i in picks]
    return chosen


def _draw_curves(
    axes: Axes, fit: Fit, title: str, curves: Sequence[_Curve], log: bool = False, slope: bool = False
) -> None:
    data, roles, curves = fit._data, fit.device.model.roles, _chosen(curves)
    x, quantities = curves[0].x, {curve.quantity for curve in curves}
    swept, held = (roles.drain, roles.gate) if x == "vds" else (roles.gate, roles.drain)
    name = "gm" if slope else "C" if len(quantities) > 1 else _label(fit, curves[0].quantity)
    readings = [(getattr(data, x)[c.rows], data.values[c.quantity][c.rows]) for c in curves]
    if slope:
        lines = [_slope(at, fit._modelled["id"][c.rows]) for (at, _), c in zip(readings, curves, strict=True)]
        readings = [_slope(*pair) for pair in readings]
    else:
        lines = _smooth_lines(fit, curves)
    shown = np.abs(np.concatenate([values for _, values in readings]))
    power = 0 if log and name[0] == "I" else _power(np.median(shown) if log else largest(shown))
    parts = [
        [
            _label(fit, c.quantity),
            f"Ig = {1e3 * ig:g} mA"
            if (ig := data.extra("set ig")[c.rows[0]])
            else f"{roles.voltage_name(held).capitalize()} = {c.setting + 0.0:.3g} V{c.pins}"
            if held
            else "",
            f"{c.temp} °C",
            c.rest,
        ]
        for c in curves
    ]
    varies = [len(set(column)) > 1 for column in zip(*parts, strict=True)]
    for (at, measured), line, words, colour in zip(readings, lines, parts, _colours_of(curves), strict=True):
        dots, size = spread(len(at), _MOST_DOTS), np.abs if log else np.positive
        axes.plot(at[dots], size(measured[dots]) / 10.0**power, color=colour, **_DOTS)
        label = ", ".join(word for word, differs in zip(words, varies, strict=True) if word and differs)
        axes.plot(line[0], size(line[1]) / 10.0**power, color=colour, label=label)
    if any(varies):
        _legend(axes, "")
    if log and shown.any():  # a model's tail may go on for many decades below the readings
        _log_axis(axes, shown[shown > 0] / 10.0**power, 3.0 if name[0] == "I" else 1.5)
    unit = {"I": "A", "C": "F", "g": "S"}[name[0]]
    common = [word for word, differs in zip(parts[0][1:], varies[1:], strict=True) if word and not differs]
    axes.set(
        title=", ".join([title, *common]),
        xlabel=f"{roles.voltage_name(swept).capitalize()} (V)",
        ylabel=f"{f'|{name}|' if log and unit == 'A' else name} ({_PREFIXES[power]}{unit})",
    )
    axes.locator_params("x", nbins=6)


def _smooth_lines(fit: Fit, curves: Sequence[_Curve]) -> list[tuple[Array, Array]]:
    """The model between the readings too, where a sparse curve would hide what it does."""
    data, x = fit._data, curves[0].x
    readings = [getattr(data, x)[curve.rows] for curve in curves]
    places = [np.interp(np.linspace(0, 1, _LINE_POINTS), np.linspace(0, 1, len(at)), at) for at in readings]
    dense = replace(data, two_ports=data.two_ports[:0]).rows(
        np.repeat([c.rows[0] for c in curves], _LINE_POINTS)
    )
    extras = {name: column for name, column in dense.extras.items() if name != "set id"}
    quantities = {curve.quantity: np.zeros(len(dense)) for curve in curves}
    vgs, vds = (np.concatenate(places) if axis == x else getattr(dense, axis) for axis in ("vgs", "vds"))
    dense = replace(dense, vgs=vgs, vds=vds, values=quantities, extras=extras)
    try:
        values = Response(
            program_for(fit.device.model, fit.device.values, dense.parameters), fit.device.values, dense
        ).values
    except SimulationError:
        return [(at, fit._modelled[c.quantity][c.rows]) for at, c in zip(readings, curves, strict=True)]
    return [(places[i], values[c.quantity].reshape(len(curves), -1)[i]) for i, c in enumerate(curves)]


def _slope(at: Array, values: Array) -> tuple[Array, Array]:
    distinct = np.diff(at, prepend=-np.inf) > SAME_VOLTAGE / 10
    return at[distinct], np.gradient(values[distinct], at[distinct])


def _draw_points(axes: Axes, fit: Fit, name: str) -> None:
    """Readings that make no curve, such as the currents at a few biases of S-parameters."""
    data, label, roles = fit._data, _label(fit, name), fit.device.model.roles
    rows = data.having(name)
    along, pin = (data.vgs, roles.gate) if np.ptp(data.vgs[rows]) else (data.vds, roles.drain)
    power = _power(largest(data.values[name][rows]))
    axes.plot(along[rows], data.values[name][rows] / 10.0**power, label="measured", **_DOTS)
    axes.plot(along[rows], fit._modelled[name][rows] / 10.0**power, "x", color="C3", label="fitted")
    _legend(axes, "")
    axes.locator_params("x", nbins=6)
    axes.set(
        title=f"{label} at each bias",
        xlabel=f"{roles.voltage_name(pin).capitalize()} (V)",
        ylabel=f"{label} ({_PREFIXES[power]}{'A' if name in CURRENTS else 'F'})",
    )


def _draw_comparison(axes: Axes, comparison: Comparison) -> None:
    for i, (label, (measured, modelled)) in enumerate(comparison.curves.items()):
        axes.plot(*measured[:, spread(measured.shape[1], _MOST_DOTS)], color=f"C{i}", **_DOTS)
        axes.plot(*modelled, color=f"C{i}", label=label)
    if len(comparison.curves) > 1:
        _legend(axes, "")
    axes.set(title=comparison.title, xlabel=comparison.x_label, ylabel=comparison.y_label)


def _label(fit: Fit, quantity: str) -> str:
    roles = fit.device.model.roles
    return {"id": f"I{roles.drain}", "ig": f"I{roles.gate}"}.get(quantity, quantity.capitalize())


def _power(size: float) -> int:
    return int(np.clip(3 * np.floor(np.log10(size or 1) / 3), -15, 0))


def _log_axis(axes: Axes, values: Array, margin: float) -> None:
    from matplotlib.ticker import LogLocator

    low, high = values.min() / margin, values.max() * margin
    axes.set(yscale="log", ylim=(low, high))
    if high < 1e3 * low and low > 1e-3 and high < 1e5:
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.yaxis.set_major_formatter("{x:g}")
    axes.tick_params("y", which="minor", labelleft=False)


def _colours_of(curves: Sequence[_Curve]) -> Sequence[Any]:
    """Blue to red with temperature where that varies, darker with the setting."""
    from matplotlib import colormaps

    temps = sorted({curve.temp for curve in curves})
    if len(temps) == 1:
        return (
            [f"C{i}" for i in range(9)][: len(curves)]
            if curves[0].quantity != curves[-1].quantity
            else list(_colours(len(curves)))
        )
    colours = []
    for curve in curves:
        settings = [c.setting for c in curves if c.temp == curve.temp]
        shade = 1 - 0.6 * settings.index(curve.setting) / len(settings)
        hue = colormaps["turbo"](0.12 + 0.76 * temps.index(curve.temp) / (len(temps) - 1))
        colours.append(tuple(shade * part for part in hue[:3]))
    return colours


def _amplifying(fit: Fit) -> Array:
    """The sweeps at biases that an amplifier uses: a high Vds, and a gain within 6 dB of the best there."""
    data = fit._data
    vgs, vds = data.vgs[data.two_ports], np.abs(data.vds[data.two_ports])
    gain = np.nanmean(np.abs(data.s[:, :, 1, 0]), axis=1) * (vds >= 0.4 * vds.max())
    found = np.flatnonzero(gain >= gain.max() / 2)
    return found[np.lexsort((vgs[found], levels(vds[found])))]


def _network_panels(fit: Fit) -> Iterator[Panel]:
    data = fit._data
    if not len(data.two_ports):
        return
    vgs, vds = data.vgs[data.two_ports], data.vds[data.two_ports]
    used = _amplifying(fit)
    shown = used[spread(len(used), _MOST_BIASES)]

    def traces(axes: Axes, place: Callable[[Array, Array], tuple[Array, Array]]) -> None:
        for sweep, colour in zip(shown, _colours(len(shown)), strict=True):
            present = np.flatnonzero(np.isfinite(data.s[sweep, :, 0, 0]))
            frequency, dots = data.frequency[sweep] / 1e9, present[spread(len(present), _MOST_DOTS // 2, 1.7)]
            label = _bias(data, data.two_ports[sweep]).replace(", ", "\n")
            axes.plot(*place(frequency[dots], data.s[sweep, dots]), color=colour, **_DOTS)
            axes.plot(
                *place(frequency[present], fit._modelled["s"][sweep, present]), color=colour, label=label
            )
        _legend(axes, "")

    def against_frequency(axes: Axes, title: str, label: str, of: Callable[[Array], Array]) -> None:
        traces(axes, lambda frequency, s: (frequency, of(s)))
        axes.set(title=title, xlabel="Frequency (GHz)", ylabel=label)

    def on_smith_chart(axes: Axes, title: str, port: int) -> None:
        smith_grid(axes)
        traces(axes, lambda _, s: (s[:, port, port].real, s[:, port, port].imag))
        for at in np.flatnonzero(np.isfinite(data.s[shown[0], :, 0, 0]))[[0, -1]]:
            end, text = data.s[shown[0], at, port, port], f"{data.frequency[shown[0], at] / 1e9:.3g} GHz"
            axes.annotate(
                text, (end.real, end.imag), (0, 7), textcoords="offset points", ha="center", size="small"
            )
        reach = 1.05 * max(1.0, np.nanmax(np.abs(data.s[shown, :, port, port])))
        axes.set(
            title=f"{title}, S{port + 1}{port + 1}",
            aspect="equal",
            xlim=(-reach, reach),
            ylim=(-reach, reach),
        )
        axes.set_axis_off()

    def decibels(s: Array, i: int, j: int) -> Array:
        return 20 * np.log10(np.maximum(np.abs(s[:, i, j]), 1e-12))

    def gain(s: Array) -> Array:
        return 10 * np.log10(np.maximum(network.maximum_gain(s), 1e-12))

    def stability(axes: Axes) -> None:
        against_frequency(axes, "Stability", "Rollett's K", network.stability_k)
        axes.axhline(1, color="0.5", linewidth=0.8)
        axes.set_ylim(max(axes.get_ylim()[0], -1), min(axes.get_ylim()[1], 3))

    def errors(axes: Axes) -> None:
        current = data.extra("set id")[data.two_ports]
        along, label = (1e3 * current, "Id (mA)") if current.all() else (vgs, "Vgs (V)")
        dots = axes.scatter(along, 100 * s_errors(data, fit._modelled), c=vds, s=18)
        axes.figure.colorbar(dots, cax=axes.inset_axes((1.03, 0, 0.04, 1)), label="Vds (V)")
        axes.set(title="S error at each bias", xlabel=label, ylabel="S error (%)")
        axes.set_ylim(0, 1.1 * axes.get_ylim()[1])
        axes.locator_params("x", nbins=6)

    for port, title in enumerate(("Input reflection", "Output reflection")):
        yield partial(on_smith_chart, title=title, port=port)
    for (i, j), title in {(1, 0): "Gain", (0, 1): "Feedback"}.items():
        label = f"|S{i + 1}{j + 1}| (dB)"
        yield partial(against_frequency, title=title, label=label, of=partial(decibels, i=i, j=j))
    yield partial(against_frequency, title="Maximum gain", label="MAG or MSG (dB)", of=gain)
    yield stability
    if len(vgs) > 1:
        yield errors


def _colours(count: int) -> Array:
    from matplotlib import colormaps

    return colormaps["viridis"](np.linspace(0, 0.88, count))


def _legend(axes: Axes, title: str) -> None:
    axes.legend(title=title, loc="center left", bbox_to_anchor=(1, 0.5), fontsize="small", frameon=False)
