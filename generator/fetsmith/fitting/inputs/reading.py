"""The user's files as one table of data, and the sheet of their other figures."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from os import PathLike
from pathlib import Path

import numpy as np

from fetsmith.analyses.datasheet import contents
from fetsmith.analyses.datasheet.contents import CAPACITANCES, Sheet
from fetsmith.analyses.datasheet.injection import with_gate_voltages
from fetsmith.devices.device import Device, check_temperature
from fetsmith.errors import FetsmithError
from fetsmith.fitting.core import policy
from fetsmith.fitting.core.data import Data, largest
from fetsmith.fitting.core.findings import Finding, note, warning
from fetsmith.fitting.inputs.evidence import coverage
from fetsmith.fitting.inputs.instrument import as_plotted, screen
from fetsmith.fitting.terms.currents import plotted_points
from fetsmith.measurements import (
    Curves,
    GateCharge,
    OnResistance,
    OutputCharge,
    SParameters,
    SwitchingEnergy,
    TableValue,
    read_data,
)
from fetsmith.measurements.data import Measurement

Source = str | PathLike[str] | Measurement


@dataclass(frozen=True)
class Inputs:
    """What is to be fitted, what it can show, and what was assumed or left out on the way."""

    data: Data  # every reading that is scored
    biases: Data  # those that are compared with the card's response
    plotted: Data  # and the capacitances off a data sheet's plots, which are fitted with its charges
    sheet: Sheet  # the same curves line by line, and the other figures in an order of their own
    evidence: frozenset[str]
    findings: tuple[Finding, ...]


def read(
    device: Device,
    sources: Source | Iterable[Source],
    columns: Mapping[str, str] | None,
    at: Mapping[str, float | str] | None,
) -> tuple[list[Measurement], list[Path], set[str]]:
    """The measurements, the files that they came from, and the sources that `at` states not to be pulsed."""
    given = (
        [sources] if isinstance(sources, str | PathLike) or not isinstance(sources, Iterable) else [*sources]
    )
    named = [Path(source) for source in given if isinstance(source, str | PathLike)]
    found, steady = [source for source in given if not isinstance(source, str | PathLike)], set[str]()
    if strangers := [source for source in found if not isinstance(source, Measurement)]:
        raise FetsmithError(f"the data must be files or measurements, not {type(strangers[0]).__name__}")
    if named:
        # A whole number, such as a count of fingers, cannot differ. A title that states one draws a note.
        units = {name: p.unit for name, p in device.model.parameters.items() if not p.integer}
        roles, width = device.model.roles, device.model.roles.total_width(device.values)
        reader = partial(read_data, named, columns=columns, width=width, roles=roles, parameters=units)
        found += reader(fixed=at)
        if at and any(key.lower().endswith("pulsed") for key in at):
            otherwise_pulsed = reader(fixed={"pulsed": "yes", **at})
            steady = {m.source for m in otherwise_pulsed if isinstance(m, Curves) and not m.pulsed}
    paths = [file for path in named for file in (sorted(path.iterdir()) if path.is_dir() else [path])]
    if not any(isinstance(m, Curves | SParameters) for m in found):
        if not found:
            raise FetsmithError("no measurements were given")
        raise FetsmithError(
            f"{found[0].source}: a data sheet's fit needs its output or transfer curves too; "
            "name all of its files in one command"
        )
    for measurement in (found := with_gate_voltages(found)):
        _check(device, measurement)
    return found, paths, steady


def prepare(device: Device, found: Sequence[Measurement], steady: set[str], is_sheet: bool) -> Inputs:
    """Thin the readings if they are very many, and set aside what is the instrument's or the plot's."""
    swept = [m for m in found if isinstance(m, Curves | SParameters)]
    if is_sheet:
        swept = [replace(m, pulsed=m.source not in steady) if isinstance(m, Curves) else m for m in swept]
    roles, findings = device.model.roles, list(_readers_notes(found))
    whole = Data.of(swept, contents.ROOM if is_sheet else policy.ROOM)
    thin = whole.thinned(policy.MOST_POINTS, policy.MOST_SWEEPS, policy.MOST_FREQUENCIES)
    screened = (
        as_plotted(thin) if is_sheet else screen(thin, bool(roles.gate), roles.total_width(device.values))
    )
    data, figures = screened.data, [m for m in found if not isinstance(m, Curves | SParameters)]
    readings = {name: len(data.having(name)) for name, v in data.values.items() if np.nan_to_num(v).any()}
    if (count := sum(readings.values()) + np.isfinite(data.s).sum()) < policy.FEWEST_NUMBERS:
        counts = ", ".join(f"{count} of {name}" for name, count in readings.items())
        raise FetsmithError(
            f"{swept[0].source}: too few readings to fit ({counts or 'none but zeros'}); "
            f"it takes {policy.FEWEST_NUMBERS}"
        )
    findings += screened.findings
    if count < policy.FEW_READINGS and not data.s.size:
        text = f"there are only {count} readings, so the card rests mostly on typical values"
        findings.append(warning("few readings", text))
    lacking = {m: lack for m in figures if not is_sheet and (lack := _lack(m, device, data))}
    findings += dict.fromkeys(
        warning("unused", f"not used, as {lack}", m.source) for m, lack in lacking.items()
    )
    figures = [m for m in figures if m not in lacking]
    if not is_sheet and (unknown := [m.source for m in swept if m.temp is None or np.isnan(m.temp).any()]):
        text = f"no temperature is stated, so {policy.ROOM:g} °C is used; --at temp=25 gives one"
        findings.append(note("assumed", text, _and_more(unknown[0], len(unknown))))
    if len(thin) < len(whole):
        findings.append(note("thinned", f"the data were thinned to {len(thin)} of their {len(whole)} biases"))
    if thin.s.size < whole.s.size:
        text = f"the S-parameters were thinned to {len(thin.s)} biases of {thin.s.shape[1]} frequencies"
        findings.append(note("thinned", text))
    sheet = Sheet([*(_lines(data) if figures or is_sheet else ()), *sorted(figures, key=_rank)])
    plotted = [name for name in CAPACITANCES if is_sheet]
    biases = plotted_points(data).only([name for name in data.values if name not in plotted], two_ports=True)
    evidence = (
        coverage(data, sheet)
        | screened.evidence
        | ({"forward gate current"} if "set ig" in data.extras else set())
    )
    return Inputs(data, biases, data.only(plotted), sheet, evidence, tuple(findings))


def is_switch_sheet(found: Sequence[Measurement], has_width: bool) -> bool:
    """Whether these are a power switch's data sheet. No single value of a table decides that."""
    if any(isinstance(m, SParameters) for m in found):
        return False
    curves = [m for m in found if isinstance(m, Curves)]
    if any(isinstance(m, GateCharge | OutputCharge) for m in found):
        return True
    if not any(np.any(np.abs(m.values.get("id", 0)) > policy.LEAST_POWER_CURRENT) for m in curves):
        return False
    has_capacitances = any(name in m.values for m in curves for name in CAPACITANCES)
    is_normally_off = Sheet(curves).onset > policy.NORMALLY_OFF
    has_figures = not all(isinstance(m, Curves | TableValue | SwitchingEnergy) for m in found)
    if has_width:
        return (is_normally_off and has_figures) or (has_capacitances and any(m.pulsed for m in curves))
    return has_capacitances or is_normally_off


def _lack(figure: Measurement, device: Device, data: Data) -> str:
    """Why a figure cannot join measured curves, if it cannot. Those need not reach the full gate drive."""
    if not device.model.roles.gate:
        return "the model has no gate"
    row = figure if isinstance(figure, TableValue) else None
    name = row.name if row else ""
    is_driven = isinstance(figure, GateCharge | OnResistance | SwitchingEnergy) or name.startswith("qg")
    needs_channel = name in ("vth", "vgsq", "ron", "idsat", "vsd") and not len(data.two_ports)
    if "id" not in data.values and (is_driven or needs_channel):
        return "there are no drain currents to go with it"
    vgs = row.conditions.get("vgs", np.nan) if row else getattr(figure, "vgs", 0.0)
    return "it states no Vgs" if is_driven and np.isnan(vgs).any() else ""


def _lines(data: Data) -> Iterator[Curves]:
    for name, values in data.values.items():
        for rows in data.lines(name):
            source = data.names[np.bincount(data.sources(name)[rows]).argmax()]
            bias, own = (data.vgs[rows], data.vds[rows]), {n: v[rows] for n, v in data.parameters.items()}
            held_ig = held if (held := data.extra("set ig")[rows]).all() else None
            yield Curves(
                source, *bias, data.temp[rows], {name: values[rows]}, parameters=own, held_ig=held_ig
            )


def _rank(figure: Measurement) -> tuple:
    """By all that it holds but its texts."""
    numbers = [v for v in vars(figure).values() if isinstance(v, float | int | np.ndarray)]
    conditions = sorted(figure.conditions.items()) if isinstance(figure, TableValue) else []
    supply = figure.vdd if isinstance(figure, GateCharge) else 0
    return type(figure).__name__, supply, conditions, [float(f"{np.nansum(v):.9g}") for v in numbers]


def _check(device: Device, m: Measurement) -> None:
    try:
        for name, values in m.parameters.items():
            if name not in device.model.parameters or device.model.parameters[name].integer:
                raise FetsmithError(f"{name} cannot differ between measurements of {device.model.name}")
            for value in np.unique(np.array(values)[np.isfinite(values)]):
                if fault := device.model.parameters[name].fault(float(value)):
                    raise FetsmithError(f"parameter {name}: {fault}")
        if not isinstance(m, Curves | SParameters):
            return
        if m.vds is None or (m.vgs is None and getattr(m, "id", None) is None):
            raise FetsmithError(
                "the bias is unknown; state it in the file or its name, or give --at vds=10 with "
                "--at vgs=-2 or --at id=50mA"
            )
        if m.vgs is None and not getattr(m, "id", 0.0) * m.vds > 0:
            raise FetsmithError("Vgs is unknown, and a drain current of zero cannot give it; state Vgs")
        for temp in np.unique(np.nan_to_num(np.array(m.temp, float), nan=policy.ROOM)):
            check_temperature(temp)
        if isinstance(m, Curves) and _flows_backwards(m):
            raise FetsmithError(
                "id flows against Vds; it must be the current into the drain, so change its sign, "
                "as --column -id=HEADER does"
            )
    except FetsmithError as error:
        raise FetsmithError(f"{m.source}: {error}") from None


def _flows_backwards(curves: Curves) -> bool:
    current = np.nan_to_num(curves.values.get("id", np.zeros(len(curves.vds))))
    large = (np.abs(current) > max(largest(current) / 10, policy.LOG_FLOOR)) & (np.abs(curves.vds) > 0.01)
    return bool(large.any() and np.mean(current[large] * curves.vds[large] < 0) > 0.9)


def _readers_notes(found: Iterable[Measurement]) -> Iterator[Finding]:
    """Each once, however many biases it came with."""
    first, counts = dict[str, str](), Counter[str]()
    for measurement in found:
        counts.update(measurement.notes)
        first = dict.fromkeys(measurement.notes, measurement.source) | first
    for text, count in counts.items():
        plain = text.removeprefix("warning: ")
        # A note on other rows of a table goes with the file.
        source = (
            re.sub(r", \w+ \d+$", "", first[text]) if re.match("rows not|skipped", plain) else first[text]
        )
        yield (note if plain == text else warning)("read", plain, _and_more(source, count))


def _and_more(source: str, count: int) -> str:
    return source + f" and {count - 1} more" * (count > 1)
