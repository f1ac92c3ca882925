"""What a fit returns."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from fetsmith.devices import Device
from fetsmith.devices.record import FitRecord
from fetsmith.fitting.audit import audit
from fetsmith.fitting.large_signal.data import Data
from fetsmith.fitting.large_signal.response import Response
from fetsmith.fitting.large_signal.scores import misfit_warnings, scores, strays
from fetsmith.fitting.noise import NoiseFit, fit_noise
from fetsmith.measurements import SParameters
from fetsmith.network import Array
from fetsmith.notebook import shown_as
from fetsmith.symbolic.lowering import effects_on

_REFITTED = "other data, fitted from a card of: "


@dataclass(frozen=True, eq=False)
class Comparison:
    """A plot of data that are no current, capacitance or S-parameter, such as a gate-charge curve."""

    title: str
    x_label: str
    y_label: str
    curves: Mapping[str, tuple[Array, Array]]  # by label: measured and fitted, each as the rows x and y


@dataclass(frozen=True, eq=False)
class Fit:
    """A fitted device, and how far to trust it. The attributes that start with _ are for the report."""

    device: Device
    scores: Mapping[str, float]  # id, gm, log, ig, each capacitance, s and s_worst: those that the data have
    uncertainties: Mapping[str, float]  # one standard deviation for each free parameter, in its unit
    at_bound: tuple[str, ...]
    undetermined: tuple[str, ...]  # free, but set more by their priors than by the data
    effects: tuple[str, ...]  # those that are on
    warnings: tuple[str, ...]  # reasons to distrust the result
    notes: tuple[str, ...]  # what was assumed or left out
    _data: Data = field(repr=False)
    _modelled: Mapping[str, Array] = field(repr=False)
    _inputs: tuple[Path, ...] = field(repr=False)
    assumed: tuple[str, ...] = ()  # held at typical values, as the data cannot show them
    _comparisons: tuple[Comparison, ...] = field(default=(), repr=False)
    _noise: NoiseFit | None = field(default=None, repr=False)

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


def conclude(
    device: Device,
    data: Data,
    *,
    uncertainties: Mapping[str, float],
    assumed: Iterable[str] = (),
    at_bound: Iterable[str] = (),
    undetermined: Iterable[str] = (),
    notes: Iterable[str] = (),
    warnings: Iterable[str] = (),
    paths: Iterable[Path] = (),
    rating: float | None = None,
) -> Fit:
    """Score a fitted device, audit it, and record its data in it. `rating` is its rated voltage, if known."""
    modelled = Response(device.program, device.values, data).values
    warned = (*misfit_warnings(data, modelled), *warnings)
    if "set id" in data.extras:
        data = replace(data, vgs=modelled["vgs"])
    warned += tuple(audit(device, data, rating=rating))
    on, parameters = effects_on(device.model, device.values), device.model.parameters
    fit = Fit(
        device=device,
        scores=scores(data, modelled),
        uncertainties=uncertainties,
        at_bound=tuple(at_bound),
        undetermined=tuple(undetermined),
        effects=tuple(dict.fromkeys(p.effect for p in parameters.values() if p.effect in on)),
        warnings=warned,
        notes=(*notes, *strays(data, modelled)),
        _data=data,
        _modelled=modelled,
        _inputs=tuple(paths),
        assumed=tuple(assumed),
    )
    return replace(fit, device=replace(device, record=_record(fit)))


def with_noise(fit: Fit, data: Iterable[SParameters], fixed: Collection[str]) -> Fit:
    """With its noise fitted to any noise blocks. That changes neither its currents nor its S-parameters."""
    if (noise := fit_noise(fit.device, data, fixed)) is None:
        return fit
    source = fit.device.record.source if fit.device.record else ""
    fitted, on = noise.uncertainties, effects_on(noise.device.model, noise.device.values)
    fit = replace(
        fit,
        device=noise.device,
        scores={**fit.scores, "nfmin": noise.errors["nfmin"]},
        uncertainties={**fit.uncertainties, **fitted},
        assumed=tuple(name for name in fit.assumed if name not in fitted),
        effects=tuple(dict.fromkeys([*fit.effects, *sorted(on)])),
        warnings=(*fit.warnings, *noise.warnings),
        _noise=noise,
    )
    record = replace(_record(fit), source=source)
    return replace(fit, device=replace(fit.device, record=record))


def _source(fit: Fit) -> str:
    """The credit in the device file. One that came with another fit's record is for that fit's data."""
    earlier = fit.device.record
    if earlier is None or not (earlier.source and earlier.ranges) or earlier.source.startswith(_REFITTED):
        return earlier.source if earlier else ""
    return _REFITTED + earlier.source


def _record(fit: Fit) -> FitRecord:
    device, data, roles = fit.device, fit._data, fit.device.model.roles
    conditions = {roles.voltage_name(roles.gate): data.vgs} if roles.gate else {}
    conditions |= {roles.voltage_name(roles.drain): data.vds, "temp": data.temp, "freq": data.frequency}
    conditions |= {roles.voltage_name(pin): data.extras.get(f"pin {pin}", np.zeros(0)) for pin in roles.tied}
    conditions[f"i{roles.drain}"] = np.r_[data.values.get("id", ()), data.extras.get("set id", ())]
    ranges = {
        name: (float(f"{np.nanmin(column):.4g}"), float(f"{np.nanmax(column):.4g}"))
        for name, column in conditions.items()
        if column.size
    }
    origins = {name: fit.origin(name) for name in device.model.parameters}
    if earlier := device.record:  # it still lists the values that this fit has left as they were
        inherited = dict.fromkeys(earlier.fitted, "fitted") | dict.fromkeys(earlier.assumed, "assumed")
        origins = {name: origin or inherited.get(name, "") for name, origin in origins.items()}
    return FitRecord(
        source=_source(fit),
        quantities=(*data.values, *["s"] * bool(data.s.size), *["noise"] * bool(fit._noise)),
        ranges=ranges,
        fitted=tuple(name for name, origin in origins.items() if origin in ("fitted", "at a bound")),
        assumed=tuple(name for name, origin in origins.items() if origin in ("assumed", "undetermined")),
        warnings=fit.warnings,
    )
