"""Where a data sheet disagrees with itself. These comparisons use no model, so no fit can be to blame."""

from collections.abc import Iterable, Iterator
from itertools import combinations, product

import numpy as np

from fetsmith.analyses.datasheet.contents import CAPACITANCES, ROOM, Plateau, Sheet, Trace
from fetsmith.analyses.datasheet.units import written
from fetsmith.fitting.core import policy
from fetsmith.fitting.core.findings import Finding, warning
from fetsmith.fitting.core.policy import APART, FAR_APART
from fetsmith.fitting.terms.charges import Doubt
from fetsmith.fitting.terms.targets import conditions_of
from fetsmith.measurements import GateCharge, Measurement
from fetsmith.network import Array


def by_device(found: Iterable[Measurement]) -> list[Sheet]:
    """A sheet for each set of parameters that measurements state, as only those of one device must agree."""
    groups = dict[str, list[Measurement]]()
    for m in found:
        stated = sorted((name, np.unique(np.array(v))) for name, v in m.parameters.items())
        own = [(name, *values) for name, values in stated if np.isfinite(values).any()]
        if all(len(values) == 2 for values in own):
            groups.setdefault(", ".join(f"{name} {value:.9g}" for name, value in own), []).append(m)
    return [Sheet(group) for group in groups.values()]


def gate_charge_doubt(sheet: Sheet, curve: GateCharge, plateau: Plateau) -> tuple[Doubt, list[Finding]]:
    """How much of a gate-charge curve the fit can use, and the warnings that say why."""
    sheet = next(own for own in by_device(sheet.all) if curve in own.gate_charges)
    texts = list(filter(None, [_plateau_against_curves(sheet, curve, plateau)]))
    # Below threshold, the gate takes its charge through Ciss.
    ciss, slope = _capacitance(sheet, "ciss", curve.vdd), plateau.first_capacitance
    if ciss is None or slope is None or not _differ(slope, ciss, FAR_APART):
        return Doubt.RISE if texts else Doubt.NONE, texts
    if texts or slope < ciss:
        doubt, side = Doubt.RISE, "Ciss, and takes only Qgd and the on-state charge from this curve"
    else:
        doubt, side = Doubt.START, "Ciss while it is off, and this curve from near the threshold on"
    text = (
        f"the gate charge starts with a slope of {written(slope, 'F')}, "
        f"which contradicts a Ciss of {written(ciss, 'F')}; the card follows {side}"
    )
    return doubt, [_found(curve.source, text), *texts]


def _plateau_against_curves(sheet: Sheet, curve: GateCharge, plateau: Plateau) -> Finding | None:
    """A pulsed current does not fall as Vds rises, so no curve below the plateau can exceed the load. And a
    flat plateau goes on to a low Vds, so it cannot lie far below a transfer curve."""
    temp = ROOM if curve.temp is None else curve.temp
    most, needed = 0.0, []
    for line in (line for line in sheet.traces("id") if abs(line.temp - temp) < 10 and not line.held_ig):
        if line.is_transfer and 0 < line.vds[0] <= curve.vdd and line.vgs[0] <= 0.98 * plateau.level:
            most = max(most, float(np.interp(0.98 * plateau.level, line.vgs, line.values)))
            if line.values.max() > 2 * curve.id:  # else it may not be in saturation
                needed.append(np.interp(curve.id, np.maximum.accumulate(line.values), line.vgs))
        elif not line.is_transfer and line.vgs[0] <= plateau.level + 0.03:
            most = max(most, line.values[line.vds <= curve.vdd].max(initial=0.0))
    is_low = (
        plateau.tilt < policy.LEVEL_TILT and min(needed, default=0) > policy.LOW_PLATEAU * plateau.level > 0
    )
    if not plateau.is_flat or not (is_low or most >= (1 + FAR_APART) * curve.id):
        return None
    return _found(
        curve.source,
        f"the plateau is at {plateau.level:.2f} V for {written(curve.id, 'A')}, which "
        f"contradicts the {written(most, 'A')} of the I-V curves there; the card follows the I-V curves",
    )


def other_contradictions(found: Iterable[Measurement]) -> list[Finding]:
    """Each says which side the card takes. Two curves of the same kind get the same weight."""
    checks = [_crossing_curves, _resistances, _capacitances, _output_charges]
    checks += [_plateau_lengths, _total_gate_charges, _thermal]
    return list(
        dict.fromkeys(text for sheet in by_device(found) for check in checks for text in check(sheet))
    )


def _crossing_curves(sheet: Sheet) -> Iterator[Finding]:
    worst: dict[tuple[str, str], tuple[float, str]] = {}
    lines = [line for line in sheet.traces("id") if len(line.values) > 3 and not line.held_ig][:60]
    for one, other in combinations(lines, 2):
        if one.temp != other.temp:
            continue
        transfer, output = (one, other) if one.is_transfer else (other, one)
        middle = len(one.values) // 2
        crosses = one.is_transfer != other.is_transfer
        vgs, vds = (output.vgs[0], transfer.vds[0]) if crosses else (one.vgs[middle], one.vds[middle])
        a, b = one.at(vgs, vds), other.at(vgs, vds)
        if crosses and vds > output.vds[-1] and (given := transfer.at(vgs, vds)) is not None:
            continued = _continued(output, vds, given)
            a, b = (given, continued) if one is transfer else (continued, given)
        if a is None or b is None or not _differ(a, b, APART):
            continue
        if (gap := abs(a - b)) > 0.04 * sheet.most_current:
            text = (
                f"{one.source} and {other.source} contradict each other at Vgs = {vgs:.3g} V, "
                f"Vds = {vds:.3g} V and {one.temp:g} °C, with {written(a, 'A')} and {written(b, 'A')}; "
                "the card lies between them"
            )
            worst[one.source, other.source] = max(worst.get((one.source, other.source), (0, "")), (gap, text))
    yield from (_found("", text) for _, text in sorted(worst.values(), reverse=True)[: policy.MOST_LISTED])


def _continued(output: Trace, vds: float, wanted: float) -> float | None:
    """The current nearest to `wanted` beyond the end of a curve, which neither falls nor bends up."""
    end, last = output.vds[-1], output.values[-1]
    if not 0 < end < vds <= 2 * end:
        return None
    slope = max(last - np.interp(0.7 * end, output.vds, output.values), 0) / (0.3 * end)
    return float(np.clip(wanted, last, last + slope * (vds - end)))


def _resistances(sheet: Sheet) -> Iterator[Finding]:
    for row in sheet.table("ron"):
        at = row.conditions
        plotted = _ron(sheet, at.get("vgs", sheet.drive), at.get("id"), at.get("temp", ROOM))
        if plotted and _differ(row.value, plotted, APART):
            yield _table_text(row.source, "Ron", row.value, plotted, "Ω", "the output curves")
    for curve in sheet.resistances:
        vgs, current, temp = conditions_of(sheet, curve)
        scale = _ron(sheet, vgs[0], current[0], ROOM) if curve.normalised else 1.0
        if not scale or np.ptp(vgs) > 0 or np.ptp(current) > 0:
            continue
        order, gaps = np.argsort(temp), []
        for hot in {
            line.temp for line in sheet.traces("id") if temp.min() - 5 <= line.temp <= temp.max() + 5
        }:
            own = scale * float(np.interp(hot, temp[order], curve.ron[order]))
            if (plotted := _ron(sheet, vgs[0], current[0], hot)) and _differ(own, plotted, APART):
                gaps.append((abs(own / plotted - 1), hot, own, plotted))
        if gaps:
            _, hot, own, plotted = max(gaps)
            yield _table_text(curve.source, f"Ron at {hot:g} °C", own, plotted, "Ω", "the output curves")


def _capacitances(sheet: Sheet) -> Iterator[Finding]:
    for row in sheet.table(*CAPACITANCES):
        for line in sheet.traces(row.name) if "vds" in row.conditions else ():
            plotted = line.at(line.vgs[0], row.conditions["vds"])
            if plotted and _differ(row.value, plotted, FAR_APART if row.name == "crss" else APART):
                yield _table_text(row.source, row.name.title(), row.value, plotted, "F", line.source)
    for small in sheet.traces("crss"):
        for name in ("ciss", "coss"):
            for large in sheet.traces(name):
                shared = (small.vds >= large.vds[0]) & (small.vds <= large.vds[-1])
                if np.any(
                    (small.values > (1 + APART) * np.interp(small.vds, large.vds, large.values))[shared]
                ):
                    yield _found(
                        small.source,
                        f"Crss is above the {name.title()} of {large.source}, which "
                        "contradicts its being a part of it; check the names and the units",
                    )


def _output_charges(sheet: Sheet) -> Iterator[Finding]:
    stated: list[tuple[str, str, float, float]] = [
        (c.source, c.quantity, c.vds[-1], c.values[-1]) for c in sheet.output_charges
    ]
    stated += [
        (row.source, row.name, row.conditions["vds"], row.value)
        for row in sheet.table("qoss", "eoss")
        if "vds" in row.conditions
    ]
    for line in sheet.traces("coss"):
        for source, name, vds, value in stated:
            own = _integral(line, vds, power=int(name == "eoss"))
            if own and _differ(value, own, APART):
                what, unit = f"{name.title()} at {vds:.3g} V", "J" if name == "eoss" else "C"
                yield _table_text(source, what, value, own, unit, f"the integral of {line.source}", False)


def _plateau_lengths(sheet: Sheet) -> Iterator[Finding]:
    """The channel's own charge can lengthen a plateau, but nothing shortens it."""
    for curve, plateau in zip(sheet.gate_charges, sheet.plateaus, strict=True):
        for line in sheet.traces("crss"):
            least, length = _integral(line, curve.vdd - plateau.level), plateau.end - plateau.start
            if least and plateau.is_flat and length * (1 + FAR_APART) < least:
                what = "the plateau's length"
                yield _table_text(
                    curve.source, what, length, least, "C", f"the integral of {line.source}", False
                )


def _total_gate_charges(sheet: Sheet) -> Iterator[Finding]:
    for row, curve in product(sheet.table("qg"), sheet.gate_charges):
        top, supply = row.conditions.get("vgs") or sheet.drive, row.conditions.get("vds", curve.vdd)
        same_test = abs(top - curve.vgs[-1]) < 0.15 and not _differ(supply, curve.vdd, APART)
        if same_test and _differ(row.value, total := float(curve.qg[-1]), APART):
            yield _table_text(row.source, "Qg", row.value, total, "C", curve.source)


def _thermal(sheet: Sheet) -> Iterator[Finding]:
    for network, row in zip(sheet.networks[:1], sheet.table("rth"), strict=False):
        if _differ(total := float(network.r.sum()), row.value, 0.05):
            yield _found(
                network.source,
                f"its resistances add up to {total:.3g} K/W, which contradicts the stated "
                f"{row.value:.3g} K/W; the card has the network scaled to the stated total",
            )


def _table_text(
    source: str, what: str, value: float, other: float, unit: str, rival: str, rival_wins: bool = True
) -> Finding:
    side = f"is closer to {rival}" if rival_wins else "cannot meet both"
    return _found(
        source,
        f"{what} is {written(value, unit)}, which contradicts the {written(other, unit)} "
        f"of {rival}; the card {side}",
    )


def _found(source: str, text: str) -> Finding:
    return warning("contradiction", text, source)


def _differ(one: float, other: float, share: float) -> bool:
    return bool(abs(one - other) > share * min(abs(one), abs(other)))


def _capacitance(sheet: Sheet, name: str, vds: float) -> float | None:
    plotted = [float(np.interp(vds, line.vds, line.values)) for line in sheet.traces(name)]
    return next(iter(plotted + [row.value for row in sheet.table(name)]), None)


def _ron(sheet: Sheet, vgs: float, current: float | None, temp: float) -> float | None:
    """From the output curve at that gate voltage and temperature, if there is one."""
    for line in sheet.traces("id"):
        if not line.is_transfer and abs(line.vgs[0] - vgs) < 0.15 and abs(line.temp - temp) < 3:
            on = (line.vds > 0) & (line.values > 0)
            at = max(current or 0.0, 0.15 * line.values.max())  # lower down, a plot is hard to read
            if on.any() and at <= line.values.max():
                rising: Array = np.maximum.accumulate(np.r_[0, line.values[on]])
                return float(np.interp(at, rising, np.r_[0, line.vds[on]]) / at)
    return None


def _integral(line: Trace, end: float, power: int = 0) -> float | None:
    """Of C·V^power from 0 V, where the curve reaches that far."""
    if line.is_transfer or len(line.vds) < 5 or not 0 < end <= 1.05 * line.vds[-1] or line.vds[0] > end / 10:
        return None
    vds = np.linspace(0, end, 2001)
    return float(np.trapezoid(np.interp(vds, line.vds, line.values) * vds**power, vds))
