"""The fit from end to end."""

import logging
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import count

import numpy as np
from threadpoolctl import threadpool_limits

from fetsmith.devices import Device, DeviceLike, as_device
from fetsmith.devices.shell import shell_settings
from fetsmith.errors import FetsmithError, SimulationError, unknown
from fetsmith.fitting.large_signal.data import Data
from fetsmith.fitting.large_signal.inputs import Inputs, Source, prepare, read
from fetsmith.fitting.large_signal.package import POOR_S_ERROR, package_values, s_error
from fetsmith.fitting.large_signal.plan import assumed_values, plan_for, priors_of, unshown_values
from fetsmith.fitting.large_signal.result import Fit, conclude, with_noise
from fetsmith.fitting.large_signal.search import STAGES, search
from fetsmith.fitting.large_signal.solver import Trial
from fetsmith.fitting.large_signal.terms import FEW_READINGS
from fetsmith.measurements import SParameters
from fetsmith.symbolic.lowering import effects_on

log = logging.getLogger(__name__)

DIGITS = 7
UNDETERMINED = 0.7  # of its prior's spread that is left: the prior then says more than the data


def fit(
    device: DeviceLike,
    data: Source | Iterable[Source],
    *,
    free: Iterable[str] = (),
    fix: Iterable[str] | Mapping[str, float | str | None] = (),
    shell: DeviceLike | None = None,
    columns: Mapping[str, str] | None = None,
    at: Mapping[str, float | str] | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Fit:
    """Fit a device to files or folders of I-V, C-V and S-parameter data, all at once. Nothing is written.

    `free` names parameters to fit besides the usual ones. `fix` names those to hold, or maps them to values.
    `shell` is an extracted `ss22` or `ss15` device, whose pads, leads and resistances are taken and held.
    `columns` maps quantities to headers, and `at` gives a vgs, vds, id or temp (°C) that a file lacks.
    `progress` gets the steps done and their total.
    """
    device = as_device(device)
    freed, fixed = _names(device, "free", free), _names(device, "fix", fix)
    warnings = list[str]()
    if shell is not None:
        taken = _shell(device, as_device(shell), warnings)
        device, fixed = device.with_values(taken), [*fixed, *(name for name in taken if name not in freed)]
    if isinstance(fix, Mapping):
        device = device.with_values({name: value for name, value in fix.items() if value is not None})
    found, paths = read(device, data, columns, at)
    from fetsmith.fitting import power  # it builds on this package

    if power.is_data_sheet(device, found):
        return power.fit_data_sheet(device, found, freed, fixed, paths=paths, progress=progress)
    inputs = prepare(device, found)
    log.info("%d biases, which show: %s", len(inputs.data), ", ".join(sorted(inputs.evidence)) or "little")
    steps = count(1)

    def advance() -> None:
        if progress:
            progress(next(steps), STAGES)

    with threadpool_limits(1), np.errstate(all="ignore"):
        try:
            start = device.with_values(assumed_values(device, inputs.evidence, [*freed, *fixed]))
            best = search(start, inputs.data, plan_for(start, inputs.evidence, freed, fixed), advance)
            if s_error(best) > POOR_S_ERROR and (package := package_values(start, inputs.data, fixed)):
                log.info("the S-parameters are missed, so trying again from a package's leads and pads")
                start = start.with_values(package)
                plan = plan_for(start, inputs.evidence, freed, fixed)
                best = min(best, search(start, inputs.data, plan, lambda: None), key=s_error)
            unshown = unshown_values(device, best.values, inputs.evidence, [*freed, *fixed])
            result = replace(_result(device, best, unshown, inputs, warnings), _inputs=tuple(paths))
            return with_noise(result, [each for each in found if isinstance(each, SParameters)], fixed)
        except (SimulationError, np.linalg.LinAlgError) as error:
            raise FetsmithError(f"{inputs.data.names[0]}: cannot be fitted: {error}") from None


def _shell(device: Device, circuit: Device, warnings: list[str]) -> dict[str, float]:
    name = circuit.path or circuit.name
    if circuit.model.name not in ("ss22", "ss15"):
        raise FetsmithError(f"{name}: a shell comes from an ss22 or ss15 device")
    if not device.model.roles.shell:
        raise FetsmithError(f"{device.path or device.name}: the model {device.model.name} takes no shell")
    if lost := sorted(effects_on(circuit.model, circuit.values) & {"package leads", "lossy pads"}):
        warnings.append(
            f"{name}: its {' and '.join(lost)} have no place in {device.model.name}, and are left out"
        )
    return shell_settings(device, circuit.values)


def _names(device: Device, role: str, given: Iterable[str]) -> list[str]:
    names = [given] if isinstance(given, str) else list(given)
    for name in names:
        if name not in device.model.parameters:
            raise FetsmithError(f"cannot {role} the {unknown('parameter', name, device.model.parameters)}")
    return names


def _result(
    stated: Device, best: Trial, unshown: dict[str, float], inputs: Inputs, warnings: list[str]
) -> Fit:
    parameters, start = stated.model.parameters, best.problem.device
    spreads = dict(zip([v.name for v in best.variables], best.spreads, strict=True))
    rates = dict(zip(spreads, np.abs(best.rates), strict=True))
    values = {n: best.values[n] for n in parameters if n in spreads or best.values[n] != stated.values[n]}
    held = [name for name in values if name not in spreads]
    assumed = [name for name in held if values[name] == start.values[name]]
    at_bound = set(held) - set(assumed)  # driven to zero, and then held
    values, assumed = values | unshown, [name for name in parameters if name in assumed or name in unshown]
    for variable, position in zip(best.variables, best.position, strict=True):
        allowed = variable.parameter.range
        for end, is_open in ((allowed.low, allowed.low_open), (allowed.high, allowed.high_open)):
            if abs(position - variable.position(end)) < 1e-4:
                at_bound.add(variable.name)
                values[variable.name] = values[variable.name] if is_open else end
    rounded = {name: float(f"{value:.{DIGITS}g}") for name, value in values.items()}
    device = stated.with_values(
        {n: rounded[n] if rounded[n] in parameters[n].range else values[n] for n in values}
    )
    return conclude(
        device,
        inputs.data,
        uncertainties={n: float(f"{spreads[n] * rates[n]:.2g}") for n in values if n in spreads},
        assumed=assumed,
        at_bound=[name for name in values if name in at_bound],
        undetermined=[n for n in values if spreads.get(n, 0) > UNDETERMINED and n not in at_bound],
        notes=[*inputs.notes, *_notes(stated, device, inputs, spreads)],
        warnings=[*warnings, *_beyond_the_material(device, at_bound), *_too_few(inputs.data)],
    )


def _notes(stated: Device, device: Device, inputs: Inputs, fitted: Collection[str]) -> Iterator[str]:
    model, width = device.model, device.model.roles.width
    if width and width not in device.given:
        yield f"{width} is not set, so the card is for the default of {device.values[width]:g} m"
    if inputs.data.extra("set id").any():
        yield "where a bias is stated by Vds and Id, Vgs was solved for"
        if inputs.data.extra("set id").all():
            yield "no Vgs is stated at all, so the threshold is not fitted: bias this card by its current"
    added = effects_on(model, device.values) - effects_on(model, stated.values)
    times = [
        n for n, p in model.parameters.items() if p.effect in added and p.unit == "s" and p.fit == "never"
    ]
    if times := [name for name in times if name not in device.given]:
        yield f"not fitted, so set them before a pulsed or modulated simulation: {', '.join(times)}"
    if not fitted:
        yield "no free parameter acts on these data, so the device is only scored"


def _too_few(data: Data) -> Iterator[str]:
    if not data.s.size and (readings := sum(len(data.having(name)) for name in data.values)) < FEW_READINGS:
        yield f"there are only {readings} readings, so the card rests mostly on typical values"


def _beyond_the_material(device: Device, at_bound: Collection[str]) -> Iterator[str]:
    technology = device.model.technology
    for name, prior in priors_of(device).items():
        value, unit = device.values[name], device.model.parameters[name].unit
        if technology and prior.material and name in at_bound and value in (prior.low, prior.high):
            yield (
                f"{name} is held at {value:g} {unit}, the limit for {technology.name}, and the data ask for "
                f"{'more' if value == prior.high else 'less'}: check the width, the gate length, the stack "
                "and the data's units"
            )
