"""The parameters that a table states outright: the gate resistance, the ratings and the thermal network."""

from dataclasses import dataclass, field

import numpy as np

from fetsmith.analyses.datasheet.contents import Sheet
from fetsmith.analyses.datasheet.units import written
from fetsmith.devices import Device
from fetsmith.devices.shell import shell_settings
from fetsmith.errors import FetsmithError
from fetsmith.fitting.core import policy
from fetsmith.fitting.core.findings import Finding, note, warning
from fetsmith.fitting.core.plan import Request
from fetsmith.measurements import ThermalNetwork
from fetsmith.measurements.table_values import LARGE_SIGNAL
from fetsmith.network import Array


@dataclass
class Table:
    values: dict[str, float] = field(default_factory=dict)
    assumed: set[str] = field(default_factory=set)  # among them, as the table lacks them
    findings: list[Finding] = field(default_factory=list)

    def take(self, request: Request, source: str, what: str, values: dict[str, float]) -> None:
        """The first value is the one that matters. The user's own wins only if it is fixed."""
        device, name = request.device, next(iter(values), "")
        if not name or name in request.fixed:
            why = f"{name} is fixed" if name else f"{device.model.name} declares no parameter for it"
            self.findings.append(note("unused", f"its {what} is not used, as {why}", source))
            return
        for each, value in values.items():
            if fault := device.model.parameters[each].fault(value):
                raise FetsmithError(f"{source}: its {what} gives {each}, and {fault}")
        if request.is_chosen(name) and not np.isclose(values[name], device.values[name], atol=0):
            text = f"its {what} replaces {name} = {device.values[name]:g}; --fix {name} keeps that"
            self.findings.append(note("replaced", text, source))
        self.values |= {name: value for name, value in values.items() if name not in request.fixed}


def gate_resistance(device: Device) -> str:
    """The parameter that holds it, or ""."""
    element = device.model.roles.shell.get("rg")
    return element.parameters[0] if element else ""


def table_values(request: Request, start: Device, sheet: Sheet) -> Table:
    """`start` has the card's width."""
    table, name = Table(), gate_resistance(start)
    for row in sheet.table("rg")[:1]:
        values = {name: shell_settings(start, {"rg": row.value})[name]} if name else {}
        table.take(request, row.source, f"Rg of {row.value:g} Ω", values)
    # Of several thermal resistances, the largest is the steady one, and that of the channel itself.
    totals = sorted(sheet.table("rth"), key=lambda row: -row.value)
    for first, *others in filter(None, (sheet.table("rg"), totals)):
        text = f"not used, as the card takes the {first.value:g} of {first.source}"
        table.findings += [warning("unused", text, row.source) for row in others if row.value != first.value]
    for row in sheet.table(*LARGE_SIGNAL)[:1]:
        text = "the power and efficiency are not fitted; `loadpull --measured TABLE --refine CARD` uses them"
        table.findings.append(note("unused", text, row.source))
    table.values |= {name: x for name, x in _ratings(start, sheet).items() if not request.is_chosen(name)}
    stages, parameters = request.technology.thermal, start.model.parameters
    if not (given := totals or sheet.networks):
        return table
    r, tau = np.ones(1), np.array([policy.USUAL_THERMAL_TIME])
    if sheet.networks:
        r, tau = foster_stages(sheet.networks[0], max(len(stages), 1))
    values = {name: parameters[name].default for stage in stages for name in stage}  # none is left over
    for (share, time), *stage in zip(stages, r / r.sum(), tau, strict=False):
        values[share], values[time] = map(float, stage)
    for whole, time in stages[:1]:
        width = start.model.roles.width
        size = (
            given[0].parameters.get(width, start.values[width]) if parameters[whole].unit == "K*m/W" else 1.0
        )
        cells = start.model.roles.cell_count(start.values)
        values[whole] = size * cells * (totals[0].value if totals else float(r.sum()))
        if not sheet.networks and not request.is_open(time):
            values = {whole: values[whole]}
        elif not sheet.networks and whole not in request.fixed:
            table.assumed.add(time)
    table.take(request, given[0].source, "thermal resistance", values)
    if request.sheet and table.values.keys() & values.keys():
        time = f", with an assumed time constant of {written(tau[0], 's')}" * bool(table.assumed)
        table.findings.append(
            note("heating", f"the card heats itself{time}, so a DC sweep of it lies below pulsed curves")
        )
    return table


def _ratings(device: Device, sheet: Sheet) -> dict[str, float]:
    """The tightest of each kind."""
    limits = {
        "Vds": [row.value for row in sheet.table("vmax")],
        "Tj": [r.limits[1] for r in sheet.table("tmax")],
    }
    limits["Vgs"] = [end for row in sheet.table("vg") for end in row.limits]
    return {
        name: min(within, key=abs)
        for name, rating in device.model.roles.ratings.items()
        if (within := [x for x in limits[rating.word] if x and x in device.model.parameters[name].range])
    }


def foster_stages(network: ThermalNetwork, most: int) -> tuple[Array, Array]:
    """Resistances and rising time constants. Stages that lie close together are merged, down to `most`."""
    if not (len(network.r) and np.all(network.r > 0) and np.all(network.c > 0)):
        raise FetsmithError(f"{network.source}: every resistance and capacitance must be above 0")
    r, tau = _from_cauer(network) if network.form == "cauer" else (network.r, network.r * network.c)
    r, log_tau = r[np.argsort(tau)], np.log(np.sort(tau))
    while len(r) > 1 and (len(r) > most or np.diff(log_tau).min() < 0.05):
        # The error of a merger grows with the gap, and with the smaller of the two resistances.
        harm = np.diff(log_tau) ** 2 / (1 / r[1:] + 1 / r[:-1])
        i = int((harm if len(r) > most else np.diff(log_tau)).argmin())
        mean = np.average(log_tau[i : i + 2], weights=r[i : i + 2])
        r, log_tau = np.r_[r[:i], r[i] + r[i + 1], r[i + 2 :]], np.r_[log_tau[:i], mean, log_tau[i + 2 :]]
    return r, np.exp(log_tau)


def _from_cauer(network: ThermalNetwork) -> tuple[Array, Array]:
    """The ladder's modes, which have exactly its impedance at the junction."""
    g = 1 / network.r
    conductance = np.diag(g + np.r_[0, g[:-1]]) - np.diag(g[:-1], 1) - np.diag(g[:-1], -1)
    rates, modes = np.linalg.eigh(conductance / np.sqrt(np.outer(network.c, network.c)))
    return modes[0] ** 2 / (network.c[0] * rates), 1 / rates
