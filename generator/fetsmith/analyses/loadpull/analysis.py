"""`loadpull`: a power sweep at one load, or at many, with the best of them."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from fetsmith.analyses.loadpull.bench import Bench
from fetsmith.analyses.loadpull.chart import Chart, Progress
from fetsmith.analyses.loadpull.conditions import Impedance, checked_bench, within
from fetsmith.analyses.loadpull.disc import Disc, likely_best_load
from fetsmith.analyses.loadpull.impedances import parse_impedance
from fetsmith.analyses.loadpull.power_sweep import (
    FROM_50_OHMS,
    PowerSweep,
    Target,
    with_a_defined_gain,
)
from fetsmith.analyses.loadpull.ranges import Ranges, open_assumptions, ranges_at
from fetsmith.backends.numpy.reference import Array
from fetsmith.devices import DeviceLike, as_device
from fetsmith.errors import FetsmithError
from fetsmith.notebook import shown_as

CHART_ORDER, FINE_ORDER = 7, 15
"""The highest harmonic, for many loads and for a single one."""
PLAIN_CHART_ORDER = 5
"""Enough for a chart in which no harmonic is tuned."""
TWO_TONE_ORDER = 3
"""The highest mixing product. Order 5 takes twenty times as long."""
MOST_LOADS = 10_000
_TUNING_LOADS = 19
_FEW_UNSTABLE = 0.05  # of a chart's loads


@dataclass(frozen=True)
class LoadPull:
    """What `loadpull` finds.

    Attributes:
        bench: The conditions, among which `vgs` and `idq`.
        compression: Where each sweep ends, in dB.
        sweeps: One for each load. Those with a `fault` have no `end`.
        best: The sweeps at the best loads for "power" and for "efficiency". Empty for a single load.
        notes: What the user should know before trusting the figures.
        interrupted: Whether Ctrl-C ended it early.
    """

    bench: Bench
    compression: float
    sweeps: Sequence[PowerSweep]
    best: Mapping[str, PowerSweep] = field(default_factory=dict)
    notes: Sequence[str] = ()
    interrupted: bool = False

    @cached_property
    def ranges(self) -> dict[str, Ranges]:
        """What the card's assumed values leave open: at each `best` load, or at the one "load".

        It takes a few further sweeps for each. It is empty if nothing is assumed, and with two tones.
        """
        if self.bench.spacing or not open_assumptions(self.bench.device):
            return {}
        shown = {"load": self.sweeps[0]} if len(self.sweeps) == 1 and not self.interrupted else self.best
        target, order = Target("compression", self.compression), orders(self.bench, None)[0]
        return {name: ranges_at(self.bench, each, target, order) for name, each in shown.items() if each.end}

    _repr_html_ = shown_as("loadpull:loadpull_report")


def loadpull(
    device: DeviceLike,
    freq: float,
    vds: float,
    *,
    vgs: float | None = None,
    idq: float | None = None,
    load: Impedance | None = None,
    loads: int = 200,
    center: Impedance | None = None,
    radius: float = 0.6,
    compression: float | None = None,
    source: Impedance | None = None,
    harmonics: Mapping[int, Impedance] | None = None,
    source_harmonics: Mapping[int, Impedance] | None = None,
    other_harmonics: Impedance = "same",
    plane: str = "pins",
    temp: float = 27.0,
    pulse: tuple[float, float] | None = None,
    spacing: float | None = None,
    order: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> LoadPull:
    """Drive a common-source amplifier into compression by harmonic balance, at one load or over a chart.

    An impedance is a complex number of ohms, or text such as "0.6@120", "rp=25,cp=0.7p", "open" or "short".

    Args:
        device: A FET.
        freq: The signal's frequency, in Hz.
        vds: The drain's supply, in V.
        vgs: The gate's bias, in V. Give this or `idq`.
        idq: The quiescent drain current, in A.
        load: The one load to sweep. Without it, `loads` loads are spread over a disc on the Smith chart.
        loads: How many.
        center: The disc's centre. By default it is near the best load by load-line theory.
        radius: The disc's radius, as a reflection coefficient against its centre.
        compression: Each sweep ends this many dB below its peak gain: by default 3, or 1 with two tones.
        source: The source's impedance. With it, gain is transducer gain; without, it is power gain.
        harmonics: The loads at the harmonics, as in {2: "open"}.
        source_harmonics: The same for the source.
        other_harmonics: The source and the load at the other harmonics: "short", a resistance, or "same" for
            the circuit that each is at the fundamental, a resistor across one inductor or capacitor.
        plane: "pins", or "die" to leave out the gate's and the drain's leads and what is outside them.
        temp: The heat sink's temperature, in °C.
        pulse: The pulses' width in s and their duty cycle. By default the signal is continuous.
        spacing: Drive with two tones this far apart, in Hz, for IM3.
        order: The highest harmonic or mixing product.
        executor: Runs the loads. The result does not depend on it.
        progress: Is called with the number of loads done, and their total.
    """
    bench = checked_bench(
        as_device(device),
        freq,
        vds,
        vgs,
        idq,
        source,
        harmonics,
        source_harmonics,
        plane,
        temp,
        pulse,
        spacing,
        other_harmonics,
    )
    depth = (
        (1.0 if spacing else 3.0)
        if compression is None
        else within("compression", compression, 0.1, 20, "dB")
    )
    target = Target("compression", depth)
    few, many = orders(bench, order)
    coarse, fine = (
        replace(bench, order=few, is_quick=True),
        replace(bench, order=many),
    )
    if load is not None:
        if center is not None:
            raise FetsmithError("give one load or the center of many, not both")
        fine, sweep, notes = _first_sweep(fine, np.array([parse_impedance(load, freq, "load")]), target)
        return LoadPull(fine, depth, [sweep], notes=notes)

    count = int(within("loads", loads, 7, MOST_LOADS))
    middle = likely_best_load(bench) if center is None else parse_impedance(center, freq, "center")
    disc = Disc(middle, within("radius", radius, 0.01, 0.95))
    coarse, first, notes = _first_sweep(coarse, disc.loads(count), target)
    chart = Chart(coarse, target, disc, count, first)
    try:
        chart.sweep_all(executor, progress)
    except KeyboardInterrupt:
        return LoadPull(coarse, depth, chart.sweeps, notes=notes, interrupted=True)
    best, remarks = chart.best_loads(min(fine.order, 2 * coarse.order + 1))
    return LoadPull(coarse, depth, chart.sweeps, best, notes + remarks)


def tuned_load(bench: Bench, target: Target) -> complex:
    """Midway between the best loads for power and for efficiency, as a maker would tune a test fixture."""
    disc, coarse = (
        Disc(likely_best_load(bench), 0.6),
        replace(bench, order=orders(bench, None)[0], is_quick=True),
    )
    coarse, first, _ = _first_sweep(coarse, disc.loads(_TUNING_LOADS), target)
    chart = Chart(coarse, target, disc, _TUNING_LOADS, first)
    chart.sweep_all(None, None)
    if not (best := [sweep.load for sweep in chart.best_loads(coarse.order)[0].values()]):
        raise FetsmithError("no load gives a result; give one with --load")
    return complex(np.exp(np.mean(np.log(best))))


def orders(bench: Bench, order: int | None) -> tuple[int, int]:
    """The order for many loads, and that for a single one."""
    highest = max([1, *bench.load_harmonics, *bench.source_harmonics])
    usual = (TWO_TONE_ORDER, TWO_TONE_ORDER) if bench.spacing else (CHART_ORDER, FINE_ORDER)
    if order is None:
        if highest == 1 and not bench.spacing:
            return PLAIN_CHART_ORDER, FINE_ORDER
        return max(usual[0], highest), max(usual[1], highest)
    checked = int(within("order", order, max(3, highest), 7 if bench.spacing else 63))
    return checked, checked


def _first_sweep(bench: Bench, loads: Array, target: Target) -> tuple[Bench, PowerSweep, list[str]]:
    """The sweep at the first load. An input that takes no power has no power gain, so where that is common
    the bench is changed to transducer gain."""
    often = not bench.transducer and len(loads) > 1 and bench.input_gives_power(loads).mean() > _FEW_UNSTABLE
    start = replace(bench, transducer=True) if often else bench
    used, sweep = with_a_defined_gain(start, complex(loads[0]), target)
    return used, sweep, [FROM_50_OHMS] * (used.transducer != bench.transducer)
