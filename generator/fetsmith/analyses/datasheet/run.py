"""From a device to its data sheet."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from os import PathLike

from fetsmith.analyses.datasheet.circuits import rig_for as rig_for
from fetsmith.analyses.datasheet.conditions import (
    about_bridge,
    about_off_state,
    choose_conditions,
    require_fet,
)
from fetsmith.analyses.datasheet.contents import Sheet
from fetsmith.analyses.datasheet.curves import Plot, Plotter
from fetsmith.analyses.datasheet.injection import with_gate_voltages
from fetsmith.analyses.datasheet.kinds import OTHER_KIND, other_kind
from fetsmith.analyses.datasheet.pulsed import without_heating
from fetsmith.analyses.datasheet.table import Entry, Tests
from fetsmith.devices import Device, DeviceLike, as_device
from fetsmith.devices.cautions import about_values
from fetsmith.errors import FetsmithError, SimulationError
from fetsmith.measurements import SParameters, read_data
from fetsmith.measurements.data import Measurement
from fetsmith.notebook import shown_as
from fetsmith.simulators import tools

Source = str | PathLike[str] | Measurement


@dataclass(frozen=True, eq=False)
class Datasheet:
    """What the simulator found, in SI units. The attributes that start with _ are for the report."""

    device: Device
    conditions: Mapping[str, float]  # vgs_on, vgs_off, vmax, vds, id, rg, temp (°C), and any board
    values: Mapping[str, float]  # vth, ron, ciss, coss, crss, qg, qgs, qgd, vplateau, qoss, eoss, eon, eoff
    errors: Mapping[str, float]  # relative, against each kind of curve in the data
    notes: tuple[str, ...]
    _entries: tuple[Entry, ...] = field(repr=False)
    _plots: tuple[Plot, ...] = field(repr=False)
    _simulator: Mapping[str, str] = field(repr=False)

    _repr_html_ = shown_as("datasheet:datasheet_report")


def datasheet(
    device: DeviceLike,
    data: Source | Iterable[Source] = (),
    *,
    conditions: Mapping[str, float | str] | None = None,
    verilog_a: bool = False,
    columns: Mapping[str, str] | None = None,
    at: Mapping[str, float | str] | None = None,
) -> Datasheet:
    """Run a data sheet's tests on a FET in a simulator, with its self-heating off, as pulsed tests have it.

    `data` are files or folders to compare with; `columns` and `at` are for reading them, as in `fit`.
    `conditions` may state vgs_on, vgs_off, vmax, vds, id, rg and temp (°C); the others are chosen to suit.
    It may also state the board, in place of the card's: lloop, lcs, csw, rdrive, skew, rg_off and the limits
    limit_start and limit_end.
    A figure for which the data have a table row is taken at that row's conditions.
    The subcircuit is tested, or with `verilog_a` the compiled module. Without ngspice, VACASK runs that.
    """
    device = as_device(device)
    place = device.path or device.name
    require_fet(device)
    sheet = Sheet(_read(device, data, columns, at))
    pulsed = without_heating(device)
    try:
        chosen = choose_conditions(pulsed, sheet, conditions or {})
    except FetsmithError as error:
        raise FetsmithError(f"{place}: {error}") from None
    wanted = [curve.vds.max() for curve in sheet.output_charges]
    wanted += [row.conditions.get("vds", 0.0) for row in sheet.table("qoss", "eoss")]
    with rig_for(pulsed, verilog_a) as rig:
        try:
            tests = Tests(pulsed, rig, sheet, chosen, max([chosen["vmax"], *wanted]))
            entries, plotter = tuple(tests.entries(sheet)), Plotter(tests, sheet)
        except SimulationError as error:
            raise SimulationError(f"{place}: {error}") from None
    return Datasheet(
        device=device,
        conditions=chosen,
        values={entry.name: entry.value for entry in entries},
        errors=plotter.errors,
        notes=tuple(_notes(device, pulsed, sheet, conditions or {}, chosen, entries))
        + tuple(map(": ".join, tests.doubts)),
        _entries=entries,
        _plots=tuple(plotter.plots),
        _simulator={
            "name": rig.kind,
            "version": tools.version(rig.program),
            "form": "Verilog-A" if verilog_a or rig.kind != "ngspice" else "subcircuit",
        },
    )


def _read(
    device: Device,
    data: Source | Iterable[Source],
    columns: Mapping[str, str] | None,
    at: Mapping[str, float | str] | None,
) -> list[Measurement]:
    sources = [data] if isinstance(data, str | PathLike | Measurement) else list(data)
    found = [source for source in sources if isinstance(source, Measurement)]
    if paths := [source for source in sources if isinstance(source, str | PathLike)]:
        roles = device.model.roles
        found += read_data(
            paths, columns=columns, width=roles.total_width(device.values), fixed=at, roles=roles
        )
    return with_gate_voltages(found)


def _notes(
    device: Device,
    pulsed: Device,
    sheet: Sheet,
    stated: Mapping[str, object],
    chosen: Mapping[str, float],
    entries: Iterable[Entry],
) -> Iterator[str]:
    told = [*(device.record.warnings if device.record else ()), other_kind(device.model, sheet, True)]
    yield from [f"warning: {text}" for text in told if text.startswith(OTHER_KIND)][:1]
    if pulsed.given != device.given:
        yield "self-heating is off in these tests, as a data sheet's are pulsed"
    if pulsed.program.slow:
        yield "the card's slow states, such as traps, have settled in the DC curves, unlike in a pulse"
    if not sheet.gate_charges and not {"vds", "id"} <= {*stated}:
        yield (
            "unless stated or recorded, Vds is 60% of the rating and Id about a fifth of the most current; "
            "--test vds=VOLTS --test id=AMPERES --test rg=OHMS set your own"
        )
    if not (sheet.rating or (device.record and device.record.ranges) or {"vmax", "vds"} & {*stated}):
        yield "the card records no voltage rating, so a usual one is taken; --test vmax=VOLTS gives its own"
    yield about_bridge(chosen)
    yield from about_off_state(pulsed, chosen, chosen["vds"], chosen["id"], chosen["temp"])
    yield from about_values(device)
    gate = device.model.roles.shell.get("rg")
    if gate and device.record and (name := gate.parameters[0]) in device.record.assumed:
        yield (
            f"the card's {name} = {device.values[name]:g} Ω is assumed, and not from its data; "
            "with a gate resistor of a few ohms, Eon and Eoff can then be a quarter off or more"
        )
    if missing := [entry.name for entry in entries if entry.value != entry.value]:
        yield f"the card does not reach the conditions of: {', '.join(missing)}"
    if unused := [m.source for m in sheet.all if isinstance(m, SParameters)]:
        yield f"{unused[0]}: S-parameters are not compared"
    yield from dict.fromkeys(f"{m.source}: {note}" for m in sheet.all for note in m.notes)
