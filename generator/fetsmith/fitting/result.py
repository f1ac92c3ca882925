"""What a fit returns."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from fetsmith.analyses.datasheet.pulsed import without_heating
from fetsmith.devices import Device
from fetsmith.devices.cautions import idle_values
from fetsmith.devices.record import FitRecord
from fetsmith.errors import SimulationError
from fetsmith.fitting.audit import audit
from fetsmith.fitting.board import BoardFit
from fetsmith.fitting.comparisons import Comparison
from fetsmith.fitting.core import policy
from fetsmith.fitting.core.bias import program_for
from fetsmith.fitting.core.data import Data
from fetsmith.fitting.core.findings import Finding, note, warning
from fetsmith.fitting.core.plan import Plan, Request, unshown_values
from fetsmith.fitting.core.response import Response
from fetsmith.fitting.core.solver import Trial
from fetsmith.fitting.core.variables import Variable
from fetsmith.fitting.inputs.reading import Inputs
from fetsmith.fitting.scores import loose_curves, misfit_warnings, scores, strays
from fetsmith.fitting.terms.noise import NoiseFit, fit_noise
from fetsmith.fitting.terms.table import Table
from fetsmith.measurements import SParameters
from fetsmith.network import Array
from fetsmith.notebook import shown_as
from fetsmith.symbolic.lowering import effects_on

_REFITTED = "other data, fitted from a card of: "


@dataclass(frozen=True, eq=False)
class Fit:
    """A fitted device, and how far to trust it. The attributes that start with _ are for the report."""

    device: Device
    scores: Mapping[str, float]  # id, gm, log, ig, each capacitance, s and s_worst: those that the data have
    uncertainties: Mapping[str, float]  # one standard deviation for each free parameter, in its unit
    at_bound: tuple[str, ...]
    undetermined: tuple[str, ...]  # free, but set more by their priors than by the data
    assumed: tuple[str, ...]  # held at typical values, as the data cannot show them
    findings: tuple[Finding, ...]
    _data: Data = field(repr=False)
    _modelled: Mapping[str, Array] = field(repr=False)
    _tabled: tuple[str, ...] = field(repr=False)
    _inputs: tuple[Path, ...] = field(default=(), repr=False)
    _comparisons: tuple[Comparison, ...] = field(default=(), repr=False)
    _rows: tuple[str, ...] = field(default=(), repr=False)  # of a table beside measurements, by name
    _listed: tuple[tuple[str, ...], ...] = field(default=(), repr=False)  # of a table, beside the card
    _noise: NoiseFit | None = field(default=None, repr=False)
    _board: BoardFit = field(default=BoardFit(()), repr=False)

    @property
    def warnings(self) -> tuple[str, ...]:
        """The reasons to distrust the result."""
        return tuple(str(finding) for finding in self.findings if finding.severity == "warning")

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed or left out."""
        return tuple(str(finding) for finding in self.findings if finding.severity == "note")

    @property
    def effects(self) -> tuple[str, ...]:
        """Those that are on."""
        model, on = self.device.model, effects_on(self.device.model, self.device.values)
        return tuple(dict.fromkeys(p.effect for p in model.parameters.values() if p.effect in on))

    def origin(self, name: str) -> str:
        """One of "fitted", "undetermined", "at a bound" and "assumed"; "" for a value left as it was."""
        kinds = (
            ("assumed", self.assumed),
            ("at a bound", self.at_bound),
            ("undetermined", self.undetermined),
            ("fitted", self.uncertainties),
        )
        return next((kind for kind, names in kinds if name in names), "")

    _repr_html_ = shown_as("fit:fit_report")


def conclude(request: Request, plan: Plan, inputs: Inputs, trials: Sequence[Trial], table: Table) -> Fit:
    """Make the card of a search's `trials`, of which the last has the final values; score and audit it."""
    stated, parameters, final = request.device, request.device.model.parameters, trials[-1].values
    # A later trial may have dropped what an earlier one fitted.
    free = {
        v.name: (v, spread)
        for trial in trials
        for v, spread in zip(trial.variables, trial.spreads, strict=True)
        if trial.values[v.name] == final[v.name]
    }
    tabled = {name: value for name, value in table.values.items() if name not in free}
    values = {n: final[n] for n in parameters if n in free or final[n] != stated.values[n]}
    held = values.keys() - free - tabled.keys()
    assumed = {name for name in held if values[name] == plan.start.values[name] != parameters[name].default}
    at_bound = {name for name in held if values[name] != plan.start.values[name]}  # driven to zero
    uncertainties = {n: x for trial in trials for n, x in _widened(trial, request, assumed).items()}
    undetermined = set()
    for name, (variable, spread) in free.items():
        allowed, position = variable.parameter.range, variable.position(final[name])
        # A value that the data moved is theirs, even where another could take its place.
        undetermined |= {name} if spread > policy.UNDETERMINED and abs(position) < 1 else set()
        for end, is_open in ((allowed.low, allowed.low_open), (allowed.high, allowed.high_open)):
            if abs(position - variable.position(end)) < 1e-4:
                at_bound.add(name)
                values[name] = values[name] if is_open else end
    unshown = unshown_values(request, final)
    tabled = {
        n: x for n, x in tabled.items() if x != parameters[n].default or n in {*stated.given, *table.assumed}
    }
    values = unshown | values | tabled
    rounded = {name: float(f"{value:.{policy.DIGITS}g}") for name, value in values.items()}
    card = stated.with_values({n: x if x in parameters[n].range else values[n] for n, x in rounded.items()})

    data = inputs.data
    modelled = Response(program_for(card.model, card.values, data.parameters), card.values, data).values
    findings = [
        *misfit_warnings(data, modelled),
        *_remarks(request, card, data, at_bound, bool(free), bool(inputs.sheet.table("vth", "vgsq"))),
    ]
    if "set id" in data.extras:
        data = replace(data, vgs=modelled["vgs"])
    # No switch stands its pulsed currents for long.
    findings += audit(without_heating(card) if request.sheet else card, data, rating=request.rating)
    findings += [*strays(data, modelled), *loose_curves(data, modelled)]

    def ordered(names: Collection[str]) -> tuple[str, ...]:
        return tuple(name for name in parameters if name in names)

    return Fit(
        device=card,
        scores=scores(data, modelled),
        uncertainties={name: uncertainties[name] for name in ordered(free)},
        at_bound=ordered(at_bound),
        undetermined=ordered(undetermined - at_bound),
        assumed=ordered(assumed | (unshown.keys() - tabled) | table.assumed),
        findings=tuple(findings),
        _data=data,
        _modelled=modelled,
        _tabled=ordered([name for name, value in tabled.items() if value != parameters[name].default]),
    )


def _widened(trial: Trial, request: Request, assumed: Collection[str]) -> dict[str, float]:
    """The uncertainties, with what the assumed values add to them: those are not known either."""
    parameters, priors = request.device.model.parameters, request.priors
    guesses = [
        Variable.declared(
            parameters[name], replace(priors[name], typical=trial.values[name], spread=policy.ASSUMED_SPREAD)
        )
        for name in parameters
        if name in assumed and name in priors and not request.sheet and len(trial.problem.data)
    ]
    with suppress(SimulationError):
        return (trial.adding(guesses) if guesses and trial.variables else trial).uncertainties
    return trial.uncertainties


def _remarks(
    request: Request, card: Device, data: Data, at_bound: set[str], is_fitted: bool, has_threshold: bool
) -> Iterator[Finding]:
    model = card.model
    if data.extra("set id").any():
        yield note("bias", "where a bias is stated by Vds and Id, Vgs was solved for")
    if data.extra("set id").all() and not has_threshold:
        yield note("bias", "no Vgs is stated, so the threshold is not fitted: bias this card by its current")
    added = effects_on(model, card.values) - effects_on(model, request.device.values)
    times = [
        n for n, p in model.parameters.items() if p.effect in added and p.unit == "s" and p.fit == "never"
    ]
    if times := [name for name in times if name not in card.given]:
        yield note(
            "gap", f"not fitted, so set them before a pulsed or modulated simulation: {', '.join(times)}"
        )
    if not is_fitted:
        yield note("unused", "no free parameter acts on these data, so the device is only scored")
    if idle := [name for name in idle_values(card, data.parameters) if request.is_chosen(name)]:
        verb = "have" if idle[1:] else "has"
        yield warning("unused", f"{', '.join(idle)} {verb} no effect with the card's other values")
    for name, prior in request.priors.items():
        value, unit = card.values[name], model.parameters[name].unit
        if prior.material and name in at_bound and value in (prior.low, prior.high):
            yield warning(
                "at a bound",
                f"{name} is held at {value:g} {unit}, the limit for {request.technology.name}, and the "
                f"data ask for {'more' if value == prior.high else 'less'}: check the width, the gate "
                "length, the stack and the data's units",
            )


def with_noise(fit: Fit, data: Iterable[SParameters], fixed: Collection[str]) -> Fit:
    """With its noise fitted to any noise blocks. That changes neither its currents nor its S-parameters."""
    if (noise := fit_noise(fit.device, data, fixed)) is None:
        return fit
    return replace(
        fit,
        device=noise.device,
        scores={**fit.scores, "nfmin": noise.errors["nfmin"]},
        uncertainties={**fit.uncertainties, **noise.uncertainties},
        assumed=tuple(name for name in fit.assumed if name not in noise.uncertainties),
        findings=(*fit.findings, *(warning("missed", text) for text in noise.warnings)),
        _noise=noise,
    )


def with_board(fit: Fit, board: BoardFit) -> Fit:
    return replace(
        fit,
        scores={**fit.scores, **board.errors},
        findings=(*fit.findings, *board.findings),
        _comparisons=(*fit._comparisons, *board.panels),
        _board=board,
    )


def with_record(fit: Fit, earlier: FitRecord | None) -> Fit:
    """With a record of its data in the card. `earlier` is that of the device file."""
    device, data, roles = fit.device, fit._data, fit.device.model.roles
    conditions = {roles.voltage_name(roles.gate): data.vgs} if roles.gate else {}
    conditions |= {roles.voltage_name(roles.drain): data.vds, "temp": data.temp, "freq": data.frequency}
    conditions |= {roles.voltage_name(pin): data.extras.get(f"pin {pin}", np.zeros(0)) for pin in roles.tied}
    conditions[f"i{roles.drain}"] = np.r_[data.values.get("id", ()), data.extras.get("set id", ())]
    ranges = {
        name: (float(f"{np.nanmin(column):.4g}"), float(f"{np.nanmax(column):.4g}"))
        for name, column in (conditions | data.parameters).items()
        if column.size
    }
    kept = device.record or FitRecord()  # it still lists the values that this fit has left as they were
    origins = dict.fromkeys(kept.fitted + fit._tabled, "fitted")
    origins |= {name: "assumed" for name in kept.assumed if name not in fit._tabled}
    origins = {name: fit.origin(name) or origins.get(name, "") for name in device.model.parameters}
    # A credit that came with another fit's record is for that fit's data.
    source = earlier.source if earlier else ""
    is_stale = earlier and source and earlier.ranges and not source.startswith(_REFITTED)
    scored = [
        "noise" if name == "nfmin" else name
        for name in fit.scores
        if name not in ("gm", "log", "s_worst", *fit._board.errors)
    ]
    record = replace(
        kept,
        source=_REFITTED * bool(is_stale) + source,
        quantities=tuple(
            dict.fromkeys([*data.values, *scored, *fit._rows, *["pulses"] * bool(data.extra("vdsq").any())])
        ),
        ranges=ranges,
        fitted=tuple(name for name, origin in origins.items() if origin in ("fitted", "at a bound")),
        assumed=tuple(name for name, origin in origins.items() if origin in ("assumed", "undetermined")),
        warnings=fit.warnings,
        board=fit._board.values or kept.board,
    )
    record = record.at_width(roles.width, device.values[roles.width]) if roles.width else record
    return replace(fit, device=replace(device, record=record))
