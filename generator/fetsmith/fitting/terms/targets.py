"""The term of figures that imply a drain current at a bias: Ron, a threshold, a plateau, the off state."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from fetsmith.analyses.bias import bias_at_current
from fetsmith.analyses.datasheet.contents import ROOM, Sheet
from fetsmith.analyses.datasheet.units import written
from fetsmith.backends.numpy.reference import Reference
from fetsmith.devices import Device
from fetsmith.fitting.core import policy
from fetsmith.fitting.core.bias import program_for
from fetsmith.fitting.core.data import Data, spread
from fetsmith.fitting.core.findings import Finding, warning
from fetsmith.fitting.core.response import Response
from fetsmith.fitting.core.solver import Tolerances
from fetsmith.fitting.terms.readings import Readings, picker
from fetsmith.measurements import GateCharge, OnResistance
from fetsmith.network import Array
from fetsmith.symbolic.technology import Outline


@dataclass(frozen=True)
class Target:
    """A current to meet, or `at_most` to stay below. The tolerance is of its logarithm."""

    kind: str
    source: str
    vgs: float
    vds: float
    temp: float
    current: float
    tolerance: float
    parameters: Mapping[str, float] = field(default_factory=dict)
    channel_only: bool = False  # without the leakages
    pin: str = "id"  # or ig
    at_most: bool = False
    pulsed: bool = True
    blocked: float = np.nan  # the Vds that filled the traps before the pulse


def rows_of(targets: Sequence[Target]) -> Data:
    """A row for each."""
    if not targets:
        return Data.empty()
    vgs, vds, temp, current, tolerance, alone, at_most, pulsed = np.array(
        [(t.vgs, t.vds, t.temp, t.current, t.tolerance, t.channel_only, t.at_most, t.pulsed) for t in targets]
    ).T
    extras = {"target": current, "tolerance": tolerance, "id at most": at_most, "channel only": alone}
    extras |= {"pulsed": pulsed, "gate target": np.array([t.pin == "ig" for t in targets], float)}
    if np.isfinite(blocked := np.array([t.blocked for t in targets])).any():
        extras |= {"vgsq": np.minimum(vgs - policy.FULL_SWING, 0) + 0 * blocked, "vdsq": blocked}
    for name in {name for target in targets for name in target.parameters}:
        extras[f"parameter {name}"] = np.array([t.parameters.get(name, np.nan) for t in targets])
    none, each, names = Data.empty(), np.arange(len(targets)), tuple(t.source for t in targets)
    return Data(names, each, each, each, vgs, vds, temp, {}, none.two_ports, none.frequency, none.s, extras)


def target_terms(data: Data) -> Iterator[Readings]:
    target, at_most, at_gate = (
        data.extra("target"),
        data.extra("id at most") > 0,
        data.extra("gate target") > 0,
    )
    for pin, own in (("id", ~at_gate), ("ig", at_gate)):
        if len(rows := np.flatnonzero(target * own)):
            select, floor = (
                picker(rows, 1 / data.extras["tolerance"][rows]),
                np.abs(data.extras["target"]) / 1000,
            )
            yield Readings(pin, target, select, Tolerances(), floor, at_most=at_most)


def carried(card: Device, targets: Sequence[Target]) -> Array:
    """The card's current in each target's test."""
    if not len(data := rows_of(targets)):
        return np.zeros(0)
    values = Response(program_for(card.model, card.values, data.parameters), card.values, data).values
    return np.where(data.extra("gate target"), values["ig"], values["id"])


def plateau_target(curve: GateCharge, level: float) -> Target:
    """On its plateau the device carries the load at a high Vds, which no I-V curve reaches."""
    temp, tolerance = ROOM if curve.temp is None else curve.temp, policy.CURVE_TOLERANCES["plateau"]
    return Target("plateau", curve.source, level, curve.vdd / 2, temp, curve.id, tolerance, curve.parameters)


def off_state_targets(sheet: Sheet, outline: Outline, width: float) -> Iterator[Target]:
    """No curve shows a switch's channel turning off, so it is held below what the audit allows."""
    threshold = outline.threshold
    is_normally_off = threshold > policy.NORMALLY_OFF or sheet.onset > 2 * policy.NORMALLY_OFF
    vgs = 0.0 if is_normally_off else threshold - max(2.0, 0.3 * abs(threshold))
    for temp, margin in policy.OFF_MARGINS.items():
        most = policy.OFF_CHANNEL * width * margin * 0.7
        yield Target("off", "", vgs, outline.rating, temp, most, policy.SHEET_OFF_TOLERANCE, at_most=True)


def resistance_targets(sheet: Sheet, card: Device) -> Iterator[Target]:
    """A normalised curve multiplies the card's own Ron."""
    for curve in sheet.resistances:
        vgs, current, temp = conditions_of(sheet, curve)
        ron = curve.ron * (modelled_ron(card, sheet, curve, at_room=True) if curve.normalised else 1.0)
        # Near threshold Ron rises without limit, and a plot cannot be read there.
        rows = np.flatnonzero((ron > 0) & (ron < 8 * ron[ron > 0].min(initial=np.inf)) & (current > 0))
        for i in rows[spread(len(rows), 10)]:
            test = vgs[i], current[i] * ron[i], temp[i], current[i]
            yield Target("ron", curve.source, *test, policy.CURVE_TOLERANCES["ron"], curve.parameters)


def dynamic_targets(sheet: Sheet, card: Device) -> Iterator[Target]:
    """Ron just after the device has blocked. A factor multiplies the card's own static value."""
    for curve in sheet.dynamic_resistances:
        static = replace(curve, blocked=None)
        ron = curve.ron * (modelled_ron(card, sheet, static) if curve.normalised else 1.0)
        points = np.array([*conditions_of(sheet, curve), ron, np.abs(np.array(curve.blocked))]).T
        for vgs, current, temp, ohms, blocked in points[np.isfinite(points).all(axis=1)]:
            test = vgs, current * ohms, temp, current, policy.CURVE_TOLERANCES["ron"]
            yield Target("ron", curve.source, *test, curve.parameters, blocked=blocked)


def modelled_ron(card: Device, sheet: Sheet, curve: OnResistance, at_room: bool = False) -> Array:
    """At the curve's points, or `at_room` in their middle; NaN where the card cannot carry the current."""
    vgs, current, temp = conditions_of(sheet, curve)
    if at_room:
        vgs, current, temp = np.median(vgs), np.median(current), np.array(ROOM)
    values = {**card.values, **curve.parameters}
    program = program_for(card.model, values, ())
    cold = dict.fromkeys(program.slow, 0.0)
    bias = bias_at_current(Reference(program, values, temp), current, (vgs, 0), (vgs, policy.MOST_DROP), cold)
    return bias[1] / current


def conditions_of(sheet: Sheet, curve: OnResistance) -> tuple[Array, Array, Array]:
    """Vgs, Id and the temperature at each point, with the usual ones where none is stated."""
    current = np.where(curve.id > 0, curve.id, usual_current(sheet))
    return np.nan_to_num(curve.vgs, nan=sheet.drive), current, np.nan_to_num(curve.temp, nan=ROOM)


def usual_current(sheet: Sheet) -> float:
    return sheet.most_current / 10


def missed_targets(card: Device, targets: Iterable[Target]) -> Iterable[Finding]:
    """The worst of each source and kind, where the curves kept the card from meeting it."""
    targets, found = [target for target in targets if target.kind in policy.POOR_TARGETS], {}
    currents = carried(card, targets)
    factors = np.exp(np.abs(np.log(np.maximum(currents, 1e-30) / [target.current for target in targets])))
    for t, current, factor in ((targets[i], currents[i], factors[i]) for i in np.argsort(factors)):
        if factor > policy.POOR_TARGETS[t.kind]:
            place = "on the plateau" if t.kind == "plateau" else "in the test of Ron"
            place += f" after blocking {t.blocked:g} V" * bool(np.isfinite(t.blocked))
            text = (
                f"{place}, at Vgs = {t.vgs:.3g} V and Vds = {t.vds:.3g} V, the card carries "
                f"{written(current, 'A')} and not the test's {written(t.current, 'A')}, "
                "which the other data contradict, or the model cannot follow"
            )
            found[t.source, t.kind] = warning("missed", text, t.source)
    return found.values()
