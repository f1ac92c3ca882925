"""What the user states and what the data imply, brought together before any fit."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from fetsmith.analyses.datasheet.contents import CAPACITANCES, ROOM, USUAL_RATING, Sheet
from fetsmith.analyses.datasheet.injection import USUAL_POINT, forward_point
from fetsmith.analyses.datasheet.kinds import other_kind
from fetsmith.analyses.datasheet.units import written
from fetsmith.devices import Device
from fetsmith.errors import FetsmithError, unknown
from fetsmith.fitting.core import policy
from fetsmith.fitting.core.data import Data
from fetsmith.fitting.core.findings import Finding, note, warning
from fetsmith.fitting.core.plan import Request
from fetsmith.fitting.inputs.gaps import sheet_findings, shows_ron
from fetsmith.fitting.inputs.reading import Inputs, is_switch_sheet, prepare
from fetsmith.fitting.terms.targets import Target, off_state_targets
from fetsmith.measurements import TableValue
from fetsmith.measurements.data import Measurement
from fetsmith.network import Array
from fetsmith.symbolic.technology import Outline, Prior, Technology


def request_for(
    device: Device,
    found: Sequence[Measurement],
    steady: set[str],
    free: Collection[str],
    fixed: Collection[str],
) -> tuple[Request, Inputs, list[Target]]:
    """With the limits for a switch that is off. `steady` are the sources that are not pulsed."""
    model, findings = device.model, list[Finding]()
    technology, width = model.technology or Technology(""), model.roles.width
    stated = _stated(device) | {*fixed}
    has_width = width in stated or any(width in m.parameters for m in found)
    switch, is_sheet = technology.switch, technology.data_sheet is not None
    if switch and not device.values[switch]:
        is_sheet = switch not in stated and not steady and is_switch_sheet(found, has_width)
        if is_sheet:
            device = device.with_values({switch: 1})
            text = (
                f"the card is a power switch's, with {switch} = 1, as these data look like its data sheet; "
                f"`fetsmith new gan_power` starts a shorter card, and --fix {switch} keeps the RF model"
            )
            findings.append(note("power switch", text))
    inputs = prepare(device, found, steady, is_sheet)
    if text := other_kind(model, inputs.sheet, is_sheet):
        findings.append(warning("kind", text))
    own = {n: v[np.isfinite(v)] for n, v in inputs.data.parameters.items()}
    # What every measurement states and the device file does not, the card takes from them.
    taken = {n: v for n, v in own.items() if n not in stated and len(v) == len(inputs.data)}
    device = device.with_values({n: v[np.abs(v - device.values[n]).argmin()] for n, v in taken.items()})
    stated |= taken.keys()
    findings += _own_values(device, own)
    evidence = inputs.evidence | {name for name, v in own.items() if np.ptp(v) or len(v) < len(inputs.data)}
    rating, limits = inputs.sheet.rating if is_sheet or inputs.sheet.table("vmax") else None, []
    request = Request(device, stated, frozenset(free), frozenset(fixed), evidence, {}, rating=rating)
    cells = model.roles.cell_count(device.values)
    least = _least_width(technology, inputs.data, width) / cells
    if is_sheet and technology.data_sheet:
        outline = _outline(inputs, device.values[width] if width in stated else None, stated, cells)
        request = replace(request, sheet=_checked(device, dict(technology.data_sheet(outline))))
        size = outline.width or request.sheet.get(width, Prior(None)).typical or device.values.get(width, 0.0)
        if width and least > size:
            raise FetsmithError(
                f"{device.path or device.name}: {width} = {written(size, 'm')} is too narrow for "
                f"{written(inputs.sheet.most_current, 'A')} in {technology.name}; "
                "correct it, or remove it to have it estimated"
            )
        limits = list(off_state_targets(inputs.sheet, outline, size * cells)) if width else []
        findings += sheet_findings(request, inputs.sheet, outline, size)
    elif width and width not in stated:
        text = f"{width} is not set, so the card is for the default of {device.values[width]:g} m"
        if least > device.values[width] * (1 if is_switch_sheet(found, False) else policy.TOO_NARROW):
            size = min(float(f"{least / policy.USUAL_DENSITY:.2g}"), model.parameters[width].range.high)
            request = replace(request, width=size)
            text = f"no width is given, so it is estimated as {written(size, 'm')} from the largest current"
        findings.append(note("assumed", text))
    if width in device.given.keys() - stated and (request.width or width in request.sheet):
        listed = written(device.values[width], "m")
        text = f"{width} = {listed} is a new device file's default, so it counts as not given"
        findings.append(note("replaced", f"{text}; --fix {width} keeps it"))
    return request, replace(inputs, findings=(*inputs.findings, *findings)), limits


def _stated(device: Device) -> frozenset[str]:
    """A starter file lists the defaults, and those say nothing of the user's device."""
    core = [p for p in device.model.parameters.values() if not p.effect]
    listed = {p.name for p in core if device.given.get(p.name) == p.default}
    is_starter = len(listed) >= max(policy.STARTER_SHARE * len(core), policy.FEWEST_NUMBERS)
    return frozenset(device.given.keys() - (listed - device._deliberate) if is_starter else device.given)


def _own_values(device: Device, own: dict[str, np.ndarray]) -> Iterator[Finding]:
    for name, values in own.items():
        unit, ends = device.model.parameters[name].unit, dict.fromkeys([values.min(), values.max()])
        measured = f"{' to '.join(f'{end:g}' for end in ends)} {unit}".rstrip()
        yield note(
            "own value", f"the data state {name} = {measured}, and the card has {device.values[name]:g}"
        )


def _least_width(technology: Technology, data: Data, width: str) -> float:
    """That could carry the currents of the rows which are of the card's own width."""
    rows = data.having("id")
    rows = rows[data.extra(f"parameter {width}")[rows] == 0]
    most = float(np.quantile(np.abs(data.values["id"][rows]), 0.98)) if len(rows) else 0.0
    return most / technology.most_current


def _checked(device: Device, priors: dict[str, Prior]) -> dict[str, Prior]:
    for name, prior in priors.items():
        if name not in device.model.parameters or not isinstance(prior, Prior):
            fault = f"{name} needs a Prior" if name in device.model.parameters else ""
            fault = fault or unknown("parameter", name, device.model.parameters)
            raise FetsmithError(f"the data sheet's priors of {device.model.name}: {fault}")
    return priors


def _outline(inputs: Inputs, width: float | None, stated: Collection[str], cells: float) -> Outline:
    """One cell's. A table's value counts only where no curve shows it, so if it agrees it is idle."""
    sheet, curves = inputs.sheet, Sheet(m for m in inputs.sheet.all if not isinstance(m, TableValue))
    if not sheet.most_current:
        raise FetsmithError(
            f"{sheet.all[0].source}: a data sheet's fit needs its output or transfer curves too; "
            "name all of its files in one command"
        )
    lines = sheet.traces("id")
    coolest = min(abs(line.temp - ROOM) for line in lines)
    near = [line for line in lines if abs(line.temp - ROOM) < coolest + 10]
    vds, current = (np.concatenate([getattr(t, n) for t in near]) for n in ("vds", "values"))
    large = (np.abs(current) > 0.05 * np.abs(current).max()) & (vds != 0)
    if not large.any():
        raise FetsmithError(f"{near[0].source}: no current flows at any Vds other than 0")
    resistances = [float(np.quantile(np.abs(vds[large] / current[large]), 0.03))]
    lowest = Sheet(m for m in sheet.curves if abs(np.median(np.array(m.temp)) - ROOM) < coolest + 10).onset
    capacitances = {row.name: row.value for row in sheet.table(*CAPACITANCES)}
    capacitances |= {n: float(t.values[-1]) for n in CAPACITANCES for t in reversed(sheet.traces(n))}
    return Outline(
        width=width,
        stated=stated,
        rating=curves.rating or sheet.rating or USUAL_RATING,
        ron=cells * min(resistances + [row.value for row in sheet.table("ron") if not shows_ron(curves)]),
        threshold=lowest - 0.1 * max(sheet.drive - lowest, 2),  # it conducts a little above that
        table_threshold=next((row.value for row in sheet.table("vth")), None),
        gate_forward=forward_point(sheet) or (USUAL_POINT if "set ig" in inputs.data.extras else None),
        gate_reverse=min(
            ((t.vgs[0], t.values[0]) for t in sheet.traces("ig") if max(t.vgs[0], t.values[0]) < 0),
            default=None,
        ),
        drive=sheet.drive,
        gate_span=_span(t.vgs for t in lines if t.vds.max() > 0),
        reverse_span=_span(t.vgs[t.vgs <= 0] for t in lines if t.vds.min() < 0),
        reach=max(float(np.abs(line.vds).max()) for line in lines),
        capacitances={name: value / cells for name, value in capacitances.items() if value > 0},
        curves=[name for name in CAPACITANCES if sum(len(line.vds) for line in sheet.traces(name)) > 3],
        is_pulsed=bool(inputs.data.extra("pulsed")[inputs.data.having("id")].all()),
    )


def _span(columns: Iterable[Array]) -> float:
    values = np.concatenate([[], *columns])
    return float(np.ptp(values)) if len(values) else 0.0
