"""A power sweep, a load-pull, or their comparison with measurements: as a report, and as CSV."""

import cmath
import csv
import io
import math
from collections.abc import Iterator, Mapping, Sequence
from functools import partial

import numpy as np

from fetsmith.analyses.loadpull import Comparison, LoadPull, PowerSweep
from fetsmith.analyses.loadpull.bench import Bench
from fetsmith.analyses.loadpull.cautions import about_card
from fetsmith.analyses.loadpull.figures import FIGURES
from fetsmith.analyses.loadpull.impedances import OPEN, as_parallel, impedance_text, reflection
from fetsmith.analyses.loadpull.power_sweep import OSCILLATES
from fetsmith.analyses.loadpull.ranges import EQUATIONS
from fetsmith.fitting.terms.loadpull import Refinement
from fetsmith.measurements.vocabulary import RESULTS
from fetsmith.report.loadpull_plots import comparison_figure, contour_figure, sweep_figure
from fetsmith.report.page import Cell, Report, Table
from fetsmith.simulators import tools

_SUFFIXES = {"%": "percent", "°": "deg"}
_NAMED_FAULTS = 8  # on the terminal; the table has them all
_HOT = 523.15  # in K: no GaN or SiC part is rated above 250 °C


def loadpull_report(result: LoadPull) -> Report:
    """Its first figure and its table `loads` or `sweep` are what `--plot` and `--out` write."""
    bench, sweeps = result.bench, result.sweeps
    is_chart = len(sweeps) > 1 or result.interrupted
    shown = (
        {f"best {goal}": sweep for goal, sweep in result.best.items()} if is_chart else {"load": sweeps[0]}
    )
    figures = {"Contours": partial(contour_figure, result)} if is_chart else {}
    if drawn := {label: sweep for label, sweep in shown.items() if len(sweep.points.get("pavs", ()))}:
        figures["Power sweep"] = partial(sweep_figure, bench, drawn)
    tables = [_loads_table(bench, sweeps)] if is_chart else [_sweep_table("sweep", "Power sweep", sweeps[0])]
    if ended := {label: sweep for label, sweep in shown.items() if sweep.end}:
        tables.append(_summary_table(bench, result.compression, ended))
    tables += _range_tables(result)
    for goal, sweep in result.best.items():
        tables.append(
            _sweep_table(f"sweep_best_{goal}", f"Power sweep at the best load for {goal}", sweep, True)
        )

    notes = [*_conditions(bench), *result.notes, *about_card([bench]), *_range_notes(result)]
    notes += _too_hot([np.max(sweep.points.get("tj", 0.0)) for sweep in ended.values()])
    reached, depth = sum(bool(sweep.end) for sweep in sweeps), f"{result.compression:g} dB of compression"
    verdict = f"The sweep {'reached' if reached else 'did not reach'} {depth}"
    if is_chart:
        verdict = f"{reached} of {len(sweeps)} loads reached {depth}"
    return Report(
        f"{'Load-pull' if is_chart else 'Power sweep'} of {bench.device.name}",
        verdict + (", and then it was interrupted." if result.interrupted else "."),
        bool(reached) and not result.interrupted and not any(sweep.has_failed for sweep in sweeps),
        notes + _warnings(result),
        figures,
        [*tables, _conditions_table(bench)],
        {"VACASK": tools.version(tools.vacask())},
    )


def _range_tables(result: LoadPull) -> list[Table]:
    columns = [f"{_heading(name)}_{end}" for name in EQUATIONS for end in ("low", "high")]
    bounds, shifts = list[list[Cell]](), list[list[Cell]]()
    for goal, found in result.ranges.items():
        label = f"best {goal}" if result.best else goal
        bounds.append([label, *(round(x, 1) for ends in found.bounds.values() for x in ends)])
        for measurement, moves in found.shifts.items():
            shifts.append([label, measurement, *(round(x, 2) for ends in moves.values() for x in ends)])
    tables = [
        Table("ranges", "Ranges that the card's assumed values allow", ["at", *columns], bounds),
        Table(
            "shifts", "What each measurement could change", ["at", "measure", *columns], shifts, detail=True
        ),
    ]
    return tables if bounds else []


def _range_notes(result: LoadPull) -> Iterator[str]:
    for goal, found in result.ranges.items():
        pout, pae = ("{:.1f} to {:.1f}".format(*found.bounds[name]) for name in ("pout", "pae"))
        where = f"At the best load for {goal}, the" if result.best else "The"
        yield (
            f"{where} card's assumed values allow {pout} dBm and a PAE of {pae}%. "
            f"To narrow that most, measure {next(iter(found.shifts))}, and fit again."
        )
        if found.unsolved:
            yield f"warning: that range may be too narrow: a sweep failed for {' and '.join(found.unsolved)}"


def _warnings(result: LoadPull) -> list[str]:
    sweeps, notes = result.sweeps, []

    def where(count: int) -> str:
        return f"{count} of the loads" if len(sweeps) > 1 else "this load"

    # At 1 dB that is usual, and no cause for a warning.
    if result.compression >= 2 and (count := sum(sweep.ends_by_sagging for sweep in sweeps)):
        notes.append(
            f"warning: at {where(count)} the gain falls {result.compression:g} dB before the output "
            "saturates, as when traps fill. A deeper --compression gives the saturated power."
        )
    if count := sum(not sweep.is_stable for sweep in sweeps):
        best = "".join(f", also the best for {goal}" for goal, s in result.best.items() if not s.is_stable)
        lack = "; they have no result, unless --source gives the gain a meaning" * (
            not result.bench.transducer
        )
        notes.append(f"warning: at {where(count)}{best}{',' * bool(best)} {OSCILLATES}{lack}.")
    failed = [sweep for sweep in sweeps if sweep.has_failed]
    notes += [f"no result at {impedance_text(sweep.load)}: {sweep.fault}" for sweep in failed[:_NAMED_FAULTS]]
    if len(failed) > _NAMED_FAULTS:
        notes.append(f"... and at {len(failed) - _NAMED_FAULTS} more, which --out, --json and --report list")
    return notes


def comparison_report(comparison: Comparison, refinement: Refinement | None = None) -> Report:
    """Its first table has a row for each measured one."""
    points = comparison.points
    names = [name for name in RESULTS if any(name in point.measured for point in points)]
    rows: list[list[Cell]] = []
    for point in points:
        bench, values = point.bench, (point.measured, point.predicted)
        rows.append([bench.frequency / 1e9, bench.vds, bench.idq, point.load.real, point.load.imag])
        rows[-1] += [f"{point.target.figure} {point.target.value:g} {FIGURES[point.target.figure][1]}"]
        rows[-1] += [*(each.get(name) for name in names for each in values), point.fault]
    columns = ["freq_ghz", "vds_v", "idq_a", "r_ohm", "x_ohm", "at"]
    columns += [*(f"{_heading(name)}{tag}" for name in names for tag in ("", "_card")), "fault"]
    tables = [Table("points", "Measured, and from the card", columns, rows, detail=len(rows) > 40)]
    benches = [point.bench for point in points]
    notes = [*_shared_conditions(benches), *_set_up(benches[0]), *comparison.notes, *about_card(benches)]
    notes += _too_hot([point.predicted.get("tj", 0.0) for point in points])
    if refinement:
        changes = [
            (name, comparison.device.model.parameters[name].unit, *pair)
            for name, pair in refinement.changes.items()
        ]
        tables.append(Table("parameters", "Refined parameters", ("name", "unit", "before", "after"), changes))
        tables.append(
            _errors_table("errors_before", "Card less measurement, before", refinement.before, names)
        )
        notes += [
            f"The card's {kind} moved by {100 * share:.2g}% rms." for kind, share in refinement.drift.items()
        ]
        notes.append("These errors are on the rows that refined the card, so they flatter it at other loads.")
    tables.append(_errors_table("errors", "Card less measurement", comparison, names))
    faults = [point for point in points if point.fault]
    notes += [f"no result for {point.place}: {point.fault}" for point in faults[:_NAMED_FAULTS]]
    return Report(
        f"{comparison.device.name} against large-signal measurements",
        f"{len(points) - len(faults)} of {len(points)} measured points were simulated.",
        not faults,
        notes,
        {"Measured and predicted": partial(comparison_figure, comparison, names)},
        tables,
        {"VACASK": tools.version(tools.vacask())},
    )


def csv_text(table: Table) -> str:
    """At full precision. A figure that does not exist is an empty cell."""
    text = io.StringIO()
    rows = (
        [None if isinstance(cell, float) and math.isnan(cell) else cell for cell in row] for row in table.rows
    )
    csv.writer(text, lineterminator="\n").writerows([table.columns, *rows])
    return text.getvalue()


def _heading(name: str) -> str:
    unit = FIGURES[name][1]
    return f"{name}_{_SUFFIXES.get(unit, unit.lower())}"


def _load_cells(bench: Bench, load: complex) -> dict[str, float]:
    gamma, (rp, cp) = reflection(load), as_parallel(load, bench.frequency)
    return {
        "r_ohm": load.real,
        "x_ohm": load.imag,
        "gamma": abs(gamma),
        "angle_deg": math.degrees(cmath.phase(gamma)),
        "rp_ohm": rp,
        "cp_pf": 1e12 * cp,
    }


def _sweep_table(key: str, title: str, sweep: PowerSweep, detail: bool = False) -> Table:
    rows = np.transpose(list(sweep.points.values())).tolist()
    return Table(key, title, [_heading(name) for name in sweep.points], rows, detail)


def _loads_table(bench: Bench, sweeps: Sequence[PowerSweep]) -> Table:
    names = list(next((sweep.end for sweep in sweeps if sweep.end), {}))
    rows: list[list[Cell]] = [
        [*_load_cells(bench, sweep.load).values(), *map(sweep.end.get, names), sweep.fault]
        for sweep in sweeps
    ]
    columns = [*_load_cells(bench, sweeps[0].load), *map(_heading, names), "fault"]
    return Table("loads", "Every load", columns, rows, detail=True)


def _summary_table(bench: Bench, compression: float, sweeps: Mapping[str, PowerSweep]) -> Table:
    """A row for each quantity, so that it fits a terminal."""
    cells = [
        _load_cells(bench, sweep.load)
        | {_heading(name): value for name, value in sweep.end.items() if name != "compression"}
        for sweep in sweeps.values()
    ]
    rows: list[list[Cell]] = [[name, *(each[name] for each in cells)] for name in cells[0]]
    return Table("summary", f"At {compression:g} dB of compression", ["quantity", *sweeps], rows)


def _errors_table(key: str, title: str, comparison: Comparison, names: Sequence[str]) -> Table:
    found = {name: errors for name in names if len(errors := comparison.errors(name))}
    rows: list[list[Cell]] = [
        [
            FIGURES[name][0],
            FIGURES[name][1].replace("dBm", "dB").replace("%", "points"),
            float(e.mean()),
            float(np.sqrt(np.mean(e**2))),
            float(e[np.abs(e).argmax()]),
        ]
        for name, e in found.items()
    ]
    return Table(key, title, ("figure", "unit", "mean", "rms", "worst"), rows)


def _conditions_table(bench: Bench) -> Table:
    row = bench.frequency, bench.spacing, bench.vds, bench.vgs, bench.idq, bench.temp, bench.order
    columns = ("freq_hz", "spacing_hz", "vds_v", "vgs_v", "idq_a", "temp_c", "order", "gain")
    return Table(
        "conditions", "Conditions", columns, [[*row, "transducer" if bench.transducer else "power"]], True
    )


def _conditions(bench: Bench) -> list[str]:
    tones = f", two tones {bench.spacing / 1e6:g} MHz apart" if bench.spacing else ""
    gain = (
        f"the power available from {impedance_text(bench.source)}"
        if bench.transducer
        else "the power delivered"
    )
    return [
        f"{bench.frequency / 1e9:g} GHz{tones}, Vds = {bench.vds:g} V, Vgs = {bench.vgs:.4g} V, "
        f"Idq = {1e3 * bench.idq:.4g} mA, {bench.temp:g} °C. Gain is the output over {gain}.",
        *_set_up(bench),
    ]


def _shared_conditions(benches: Sequence[Bench]) -> list[str]:
    """Those that the table of points has no column for."""
    temperatures = dict.fromkeys(f"{bench.temp:g}" for bench in benches)
    sources = dict.fromkeys(impedance_text(bench.source) for bench in benches if bench.transducer)
    source = next(iter(sources), "") if len(sources) < 2 else "each row's source"
    available = f" Available power is that of {source}." * bool(sources)
    return [f"The heat sink is at {', '.join(temperatures)} °C.{available}"]


def _set_up(bench: Bench) -> list[str]:
    signal = "The signal is continuous."
    if pulse := bench.pulse:
        signal = f"Pulses of {1e6 * pulse.width:g} µs at {100 * pulse.duty:g}% duty heat the channel "
        signal += (
            "as a continuous signal does, since the card's thermal time constants are shorter."
            if pulse.heating > 0.99
            else f"{pulse.heating:.0%} as much as a continuous signal."
        )
    return [f"Loads and powers are at the {bench.plane}. {signal}", *_terminations(bench)]


def _terminations(bench: Bench) -> list[str]:
    listed = [
        f"the {side} at harmonic {n} is {'open' if impedance == OPEN else impedance_text(impedance)}"
        for side, harmonics in (("load", bench.load_harmonics), ("source", bench.source_harmonics))
        for n, impedance in sorted(harmonics.items())
    ]
    other, rest = "other " * bool(listed), bench.other_harmonics
    seen = "the fundamental's resistor with its L or C" if rest == "same" else f"{rest:g} Ω"
    usual = f"At the source and at the load, the {other}harmonics see {seen}."
    return [
        *(f"{text[0].upper()}{text[1:]}." for text in listed),
        usual if rest else f"The {other}harmonics are shorted.",
    ]


def _too_hot(temperatures: Sequence[float]) -> list[str]:
    hottest = max(temperatures, default=0.0)
    return [f"warning: the channel reaches {hottest - 273.15:.0f} °C"] if hottest > _HOT else []
