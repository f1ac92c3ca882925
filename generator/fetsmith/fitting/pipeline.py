"""The fit from end to end."""

import logging
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from itertools import count

import numpy as np
from threadpoolctl import threadpool_limits

from fetsmith.analyses.sweep import UNMARKED_TRAPS
from fetsmith.devices import Device, DeviceLike, as_device
from fetsmith.devices.imported import origin_of, parameter_name, values_to_fit
from fetsmith.devices.shell import shell_settings
from fetsmith.errors import FetsmithError, SimulationError, unknown
from fetsmith.fitting.board import fit_board
from fetsmith.fitting.comparisons import charge_panels, resistance_panels
from fetsmith.fitting.core import policy
from fetsmith.fitting.core.bias import program_for
from fetsmith.fitting.core.findings import Finding, warning
from fetsmith.fitting.core.plan import Plan, Request, plan_for
from fetsmith.fitting.core.solver import Trial
from fetsmith.fitting.inputs.contradictions import gate_charge_doubt, other_contradictions
from fetsmith.fitting.inputs.reading import Inputs, Source, read
from fetsmith.fitting.inputs.request import request_for
from fetsmith.fitting.result import Fit, conclude, with_board, with_noise, with_record
from fetsmith.fitting.scores import s_errors
from fetsmith.fitting.search import STAGES, card_of, search, with_charges
from fetsmith.fitting.tabled import with_table
from fetsmith.fitting.terms.charges import Charges, Doubt, has_charges
from fetsmith.fitting.terms.rows import card_values, listed_dynamic, listed_rows, missed_rows, row_tests
from fetsmith.fitting.terms.table import table_values
from fetsmith.fitting.terms.targets import (
    Target,
    dynamic_targets,
    missed_targets,
    plateau_target,
    resistance_targets,
)
from fetsmith.measurements import SParameters
from fetsmith.network import Z0
from fetsmith.symbolic.lowering import effects_on

log = logging.getLogger(__name__)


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
    """Fit a device to curves, S-parameters and a data sheet's figures, all at once. Nothing is written.

    `free` names parameters to fit besides the usual ones. `fix` names those to hold, or maps them to values.
    `shell` is an extracted `ss22` or `ss15` device, whose pads, leads and resistances are taken and held.
    `columns` maps quantities to headers, and `at` gives a vgs, vds, id, temp (°C) or parameter that a file
    lacks. `progress` gets the steps done and their total.
    """
    device = as_device(device)
    freed, fixed, findings = _names(device, "free", free), _names(device, "fix", fix), list[Finding]()
    if shell is not None:
        taken = _shell(device, as_device(shell), findings)
        device, fixed = device.with_values(taken), [*fixed, *(name for name in taken if name not in freed)]
    if isinstance(fix, Mapping):
        device = device.with_values({name: value for name, value in fix.items() if value is not None})
    if start := values_to_fit(device.model, device.given, freed):
        device = device.with_values(start)
    found, paths, steady = read(device, data, columns, at)
    request, inputs, limits = request_for(device, found, steady, freed, fixed)
    log.info("%d biases, which show: %s", len(inputs.data), ", ".join(sorted(inputs.evidence)) or "little")
    if request.sheet or len(inputs.sheet.all) > len(inputs.sheet.curves):
        findings += other_contradictions(found)
    if "vdsq" in inputs.data.extras and origin_of(device.model):
        findings.append(warning("unused", UNMARKED_TRAPS))
    steps = count(1)

    def advance() -> None:
        if progress:
            progress(next(steps), STAGES + 1)

    with threadpool_limits(1), np.errstate(all="ignore"):
        try:
            result = _fit(request, replace(inputs, findings=(*inputs.findings, *findings)), limits, advance)
            result = with_noise(result, [each for each in found if isinstance(each, SParameters)], fixed)
            if inputs.sheet.energies:
                result = with_board(result, fit_board(result.device, inputs.sheet))
        except (SimulationError, np.linalg.LinAlgError) as error:
            raise FetsmithError(f"{found[0].source}: cannot be fitted: {error}") from None
    advance()
    return with_record(replace(result, _inputs=tuple(paths)), device.record)


def _fit(request: Request, inputs: Inputs, targets: list[Target], advance: Callable[[], None]) -> Fit:
    sheet, findings, doubts = inputs.sheet, list(inputs.findings), list[Doubt]()
    for curve, plateau in zip(sheet.gate_charges, sheet.plateaus, strict=True):
        doubt, reasons = gate_charge_doubt(sheet, curve, plateau)
        doubts, findings = [*doubts, doubt], findings + reasons
        if doubt is not Doubt.RISE and plateau.tilt < policy.MOST_TILT:
            targets = [*targets, plateau_target(curve, plateau.level)]
    searched = partial(
        search, data=inputs.biases, targets=lambda card: [*resistance_targets(sheet, card), *targets]
    )
    best = searched(plan := plan_for(request), advance=advance)
    if _s_error(best) > policy.POOR and (package := _package(request, plan, inputs)):
        log.info("the S-parameters are missed, so trying again from a package's leads and pads")
        other = searched(packaged := plan_for(request, package), advance=lambda: None)
        best, plan = min((best, plan), (other, packaged), key=lambda pair: _s_error(pair[0]))

    table, (tests, remarks) = table_values(request, plan.start, sheet), row_tests(request, plan.start, sheet)
    # Neither a gate resistance nor a thermal network acts on a pulsed current or a charge.
    acting = {} if inputs.biases.extra("pulsed").all() else table.values
    dynamic = list(dynamic_targets(sheet, card_of(best)))
    trials, charges = with_table(best, plan, request, tests, acting, dynamic), None
    if has_charges(sheet, inputs.plotted):
        names = [*plan.compiled, *inputs.plotted.parameters, *(v.name for v in plan.variables)]
        program = program_for(plan.start.model, trials[-1].values, names)
        charges = Charges(program, trials[-1].values, sheet, inputs.plotted, doubts)
        trials.append(with_charges(trials[-1], plan, charges, acting))
    result = conclude(request, plan, inputs, trials, table)
    result = replace(result, _rows=() if request.sheet else tuple(test.row.name for test in tests))
    card, scores, reached = result.device, dict(result.scores), card_values(result.device, tests)
    result = replace(result, _listed=(*listed_rows(tests, reached), *listed_dynamic(card, dynamic)))
    findings += [
        *table.findings,
        *remarks,
        *missed_rows(tests, reached),
        *missed_targets(card, [*targets, *dynamic, *resistance_targets(sheet, card)]),
    ]
    panels = list(resistance_panels(sheet, card))
    if charges:
        panels[:0] = charge_panels(sheet, charges, trials[-1].values)
        scores |= charges.scores(trials[-1].values)
        findings += charges.findings(trials[-1].values)
    return replace(result, scores=scores, findings=(*findings, *result.findings), _comparisons=tuple(panels))


def _shell(device: Device, circuit: Device, findings: list[Finding]) -> dict[str, float]:
    name = str(circuit.path or circuit.name)
    if circuit.model.name not in ("ss22", "ss15"):
        raise FetsmithError(f"{name}: a shell comes from an ss22 or ss15 device")
    if not device.model.roles.shell:
        raise FetsmithError(f"{device.path or device.name}: the model {device.model.name} takes no shell")
    if lost := sorted(effects_on(circuit.model, circuit.values) & {"package leads", "lossy pads"}):
        text = f"its {' and '.join(lost)} have no place in {device.model.name}, and are left out"
        findings.append(warning("unused", text, name))
    return shell_settings(device, circuit.values)


def _names(device: Device, role: str, given: Iterable[str]) -> list[str]:
    names = [parameter_name(device.model, name) for name in ([given] if isinstance(given, str) else given)]
    for name in names:
        if name not in device.model.parameters:
            raise FetsmithError(f"cannot {role} the {unknown('parameter', name, device.model.parameters)}")
    return names


def _s_error(trial: Trial) -> float:
    """For the median bias, and 0 without S-parameters."""
    data = trial.problem.data
    return float(np.median(s_errors(data, trial.response.values))) if len(data.two_ports) else 0.0


def _package(request: Request, plan: Plan, inputs: Inputs) -> dict[str, float]:
    """Leads and pads that turn the phase by a radian or so at the top of the band, as a package's do."""
    omega, model = 2 * math.pi * inputs.data.frequency.max(), plan.start.model
    elements = dict.fromkeys(("lg", "ld"), Z0 / omega) | dict.fromkeys(("cpga", "cpda"), 1 / (Z0 * omega))
    values = {model.roles.shell[n].parameters[0]: x for n, x in elements.items() if n in model.roles.shell}
    return {
        name: value
        for name, value in values.items()
        if name not in request.fixed and not plan.start.values[name] and value in model.parameters[name].range
    }
