"""What belongs to the instrument and not to the device: compliance limits, offsets and noise floors.

All of it is found from the readings alone, so that no model can explain it away.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from fetsmith.fitting.core import policy
from fetsmith.fitting.core.data import CURRENTS, Data, count_levels, largest, levels
from fetsmith.fitting.core.findings import Finding, note
from fetsmith.fitting.core.policy import SAME_VOLTAGE
from fetsmith.network import Array


@dataclass(frozen=True)
class Screened:
    """The data with the instrument's part marked, and the kinds of evidence that stand clear of it."""

    data: Data
    evidence: frozenset[str]
    findings: tuple[Finding, ...]


def screen(data: Data, gated: bool = True, width: float | None = None) -> Screened:
    """`gated` is false for a device with two pins, and `width` is the device's if it has one."""
    values = {name: column.copy() for name, column in data.values.items()}
    data = replace(data, values=values, extras=dict(data.extras))
    evidence, notes = set[str](), list(_drop_clamped(data))
    if gated:
        notes += _screen_gate_current(data, evidence)
        notes += _screen_off_state(data, evidence, width)
    measured = np.unique(np.concatenate([data.two_ports, *map(data.having, values)]))
    return Screened(data.rows(measured), frozenset(evidence), tuple(dict.fromkeys(notes)))


def as_plotted(data: Data) -> Screened:
    """Currents off a data sheet's plots, with the least that a linear axis shows as their floor."""
    plotted, floors, evidence = np.ones(len(data)), {}, set()
    plotted[data.two_ports] = np.nan
    if "id" in data.values:
        floors["id floor"] = np.nanmax(np.abs(data.values["id"])) / 100
    lines = [
        line for line in data.lines("ig") if (data.values["ig"][line][data.vgs[line] > 0] > 0).sum() >= 3
    ]
    values = {name: column for name, column in data.values.items() if name != "ig"}
    if forward := [data.values["ig"][line] for line in lines]:
        # Three decades down, or above the readings that do not rise: those are the zero of a linear axis.
        top, zero = (
            max(map(np.max, forward)),
            np.abs(np.concatenate([i[:-1][np.diff(i) <= 0] for i in forward])),
        )
        floors["ig floor"] = max(top / 1000, 10 * zero[zero < top / 50].max(initial=0.0))
        values, evidence = data.values, {"forward gate current"}
    outward = -data.values.get("ig", np.zeros(len(data))) * (data.vgs < 0)
    if (outward > 3 * floors.get("ig floor", 0.0)).sum() >= 2:
        floors.setdefault("ig floor", np.nanmax(outward) / 1000)
        values, evidence = data.values, evidence | {"reverse gate current"}
    text = "its gate current is not used, as no curve shows it flowing"
    unused = [
        note("unused", text, _source(data, "ig", data.having("ig"))) for _ in data.values.keys() - values
    ]
    extras = data.extras | {"plotted": plotted} | {name: plotted * floor for name, floor in floors.items()}
    return Screened(replace(data, extras=extras).only(list(values), True), frozenset(evidence), tuple(unused))


def amperes(current: float) -> str:
    """Two digits, with a prefix."""
    power = int(np.clip(np.floor(np.log10(abs(current) or 1) / 3), -5, 0))
    return f"{float(f'{current / 1000.0**power:.2g}'):g} {'fpnµm '[power + 5].strip()}A"


def _drop_clamped(data: Data) -> Iterator[Finding]:
    for name in CURRENTS:
        for rows in data.families(data.having(name)):
            for sign in (1, -1):
                current = sign * data.values[name]
                if np.nanmax(current[rows]) < np.nanmax(np.abs(current[rows])) / 2:
                    continue  # one limit holds for both directions
                if len(clamped := _clamped(data, rows[current[rows] > 0], current)):
                    yield note(
                        "compliance",
                        f"{len(clamped)} readings of {name} stay at "
                        f"{amperes(sign * np.median(current[clamped]))}, which is taken as the instrument's "
                        "compliance; they are left out",
                        _source(data, name, clamped),
                    )
                    data.values[name][clamped] = np.nan


def _clamped(data: Data, rows: Array, current: Array) -> Array:
    """The rows at the largest current, if curves run into it at full slope and then stay level."""
    found = rows[:0]
    if len(rows) < 6:
        return found
    top = np.sort(current[rows])[-2]
    for band in policy.CLAMP_SCATTERS:
        near = rows[np.abs(current[rows] / top - 1) <= band]
        if len(near) < (3 if band < 0.01 else 8) or len(near) <= len(found):
            continue
        limit = float(np.median(current[near]))
        if count_levels(data.vgs[near]) > 1:
            along, stepped = data.vgs, data.vds
        elif band < 1e-3 and abs(float(f"{limit:.2g}") / limit - 1) < band:
            along, stepped = np.abs(data.vds), data.vgs  # a saturated curve is level too, but not so round
        else:
            continue
        setting, rises, creeps = levels(stepped[rows]), [], []
        for level in np.unique(setting[np.isin(rows, near)]):
            curve = rows[setting == level]
            curve = curve[np.argsort(along[curve], kind="stable")]
            inside = np.flatnonzero(np.isin(curve, near))
            if inside[0] > 0 and len(inside) > 1:
                before = curve[max(inside[0] - len(inside) + 1, 0) : inside[0]]
                rises.append((limit - current[before[0]]) / len(before) * (len(inside) - 1))
                creeps.append(np.diff(current[curve[inside]]))
        if rises and np.median(rises) > 10 * band * limit:
            # A current that saturates by itself creeps up on its limit, and ever more slowly.
            steps = np.concatenate(creeps)
            if np.mean(steps > 0) < 0.7 or np.median(steps) < 1e-6 * limit:
                found = near
    return found


def _screen_gate_current(data: Data, evidence: set[str]) -> Iterator[Finding]:
    drive = np.maximum(data.vgs, data.vgs - data.vds)
    reverse = -np.minimum(data.vgs, data.vgs - data.vds)
    floor = np.full(len(data), np.nan)
    for rows in data.families(data.having("ig")):
        current = data.values["ig"]
        calm = rows[drive[rows] <= max(drive[rows].min(), 0.0) + SAME_VOLTAGE]
        calm = calm[np.argsort(reverse[calm], kind="stable")]
        # Readings that flow against both junctions' voltages are noise.
        signed = current[rows] * ((drive[rows] <= SAME_VOLTAGE) * 1.0 - (reverse[rows] <= SAME_VOLTAGE))
        scatter = 1.48 * float(np.median(signed[signed > 0])) if (signed > 0).sum() > 1 else 0.0
        rest = float(np.median(current[calm[: len(calm) // 10 + 1]]))
        deep = float(np.median(current[calm[-(len(calm) // 5 + 1) :]]))
        shown = set()
        if deep < 0 and rest - deep > abs(deep) / 4 and _has_trend(reverse[calm], -current[calm]):
            shown.add("reverse gate current")
        # Without readings at rest, as on a gate that is only driven on, the least stands for the offset.
        error = max(scatter, 0.0 if shown else abs(rest))
        inflow = current[rows[drive[rows] > 0]]
        least = abs(rest) if drive[rows].min() <= SAME_VOLTAGE else np.inf
        if (inflow > 10 * error).sum() >= 2 and inflow.max() > 3 * min(inflow.min(), least):
            shown.add("forward gate current")
        floor[rows] = policy.FLOOR_MARGIN * error
        evidence |= shown
        if not shown:
            if current[rows].any():
                yield note(
                    "floor",
                    f"ig does not follow the gate's voltage, so it is taken as the "
                    f"instrument's floor of about {amperes(largest(current[rows]))}, and left out",
                    _source(data, "ig", rows),
                )
            current[rows] = np.nan
    data.extras["ig floor"] = floor


def _screen_off_state(data: Data, evidence: set[str], width: float | None) -> Iterator[Finding]:
    if not len(every := data.having("id")):
        return
    current = data.values["id"]
    top = largest(current[every])
    small, outward = policy.OFF_SHARE * top, 0.0
    if "reverse gate current" in evidence:
        outward = largest(np.minimum(data.values["ig"][data.having("ig")], 0))
    if width and top < policy.OFF_DENSITY * width and count_levels(data.vgs[every]) < 3:
        small = np.inf
    offset, floor, at_most, leaking = (np.full(len(data), np.nan) for _ in range(4))
    for rows in data.families(every):
        off, certain = _off_rows(data, rows[data.vds[rows] > -SAME_VOLTAGE], small)
        if not len(off):
            continue
        if not certain:  # it may be the subthreshold current or the floor, so the device's is no more
            at_most[off] = 1.0
            continue
        shown, level, scatter = _leakage(data.vds[off], current[off])
        if np.abs(current[off]).max() < max(policy.NEGLIGIBLE * top, policy.LEAST_LEAKAGE):
            continue
        evidence |= shown
        leaking[off] = 1.0 if shown else np.nan
        if outward > max(scatter, abs(level)) / 3:  # the gate's current flows in the drain too, at any Vds
            continue
        offset[rows], floor[rows] = level, policy.FLOOR_MARGIN * max(scatter, abs(level) / 2)
        if not shown and (error := max(scatter, abs(level))) > 1e-6 * top:
            yield note(
                "floor",
                f"the off-state current of about {amperes(error)} does not rise with "
                "Vds, so it is taken as the instrument's floor, and not as leakage",
                _source(data, "id", off),
            )
    data.extras.update({"id offset": offset, "id floor": floor, "id at most": at_most, "leaking": leaking})


def _off_rows(data: Data, rows: Array, small: float) -> tuple[Array, bool]:
    """The rows at the lowest gate voltages, as far as the gate has no say; and whether that is certain."""
    if not len(rows):
        return rows, False
    size, gate = np.abs(data.values["id"][rows]), levels(data.vgs[rows])
    if np.median(size[gate == 0]) > small:
        return rows[:0], False
    count = gate.max() + 1
    for end in np.unique(np.geomspace(2, max(count, 2), 24).round().astype(int))[::-1]:
        lower, upper = size[gate < end // 2], size[(gate >= end // 2) & (gate < end)]
        last, span = size[(gate >= end - 1 - end // 8) & (gate < end)], np.ptp(data.vgs[rows][gate < end])
        if len(last) and span > 0.15 and np.median(upper) <= small and len(lower) + len(upper) >= 4:
            level = _usual_most(lower)
            if _usual_most(upper) <= 1.6 * level and _usual_most(last) <= 2 * level:
                return rows[gate < end], True
    # One gate voltage is enough for a sweep of its own, or if the next one is still far below threshold.
    is_deep = len(rows) >= 5 if count == 1 else size[gate == 1].max() < small / 300
    return rows[gate == 0], bool(is_deep and count_levels(data.vds[rows][gate == 0]) >= 3)


def _leakage(vds: Array, current: Array) -> tuple[set[str], float, float]:
    """What the off state shows, and the instrument's offset and scatter."""
    order = np.argsort(vds, kind="stable")
    vds, current = vds[order], current[order]
    level = levels(vds)
    scatter = _scatter(current[: max(len(current) // 2, 6)])
    if level.max() < 2:
        return set(), float(np.median(current)), scatter
    volts, means = (
        np.array([np.median(v[level == i]) for i in range(level.max() + 1)]) for v in (vds, current)
    )
    lowest, start = (float(np.median(v[: len(means) // 20 + 1])) for v in (volts, means))
    rise = means - start
    # Readings without a sign lie above zero, and a few of them give their scatter badly.
    clear = rise > max(5 * scatter, abs(start) if (current >= 0).all() else 2 * abs(start))
    rises = clear[-2:].all() and rise[-1] >= 0.7 * rise.max()
    if not (rises or (clear[-1] and rise[-1] > 30 * max(scatter, abs(start)))):
        return set(), float(np.median(current)), max(scatter, 1.48 * _deviation(current))
    shown = {"off state"}
    earlier = np.flatnonzero(volts <= 0.7 * volts[-1])
    if len(earlier) and clear.sum() >= 2 and volts[earlier[-1]] > SAME_VOLTAGE:
        steepness = rise[-1] / max(rise[earlier[-1]], scatter, 1e-30)
        if steepness > (volts[-1] / volts[earlier[-1]]) ** policy.BREAKDOWN_EXPONENT:
            shown.add("breakdown")
    # A leakage is zero at Vds = 0, so what a straight line leaves there is the offset.
    first = np.flatnonzero(clear & (volts > lowest))[0]
    intercept = start - rise[first] * lowest / (volts[first] - lowest)
    return shown, float(np.clip(intercept, min(start, 0.0), max(start, 0.0))), scatter


def _has_trend(voltage: Array, current: Array) -> bool:
    """Whether the current rises with the voltage, by four standard errors of their correlation."""
    if len(voltage) < 4 or not (np.ptp(voltage) and np.ptp(current)):
        return False
    r = np.corrcoef(voltage, current)[0, 1]
    return bool(r > 0 and r**2 * (len(voltage) - 2) > 16 * (1 - r**2))


def _scatter(readings: Array) -> float:
    """The standard deviation of the noise on a smooth series, from its second differences."""
    return 1.48 * float(np.median(np.abs(np.diff(readings, 2)))) / np.sqrt(6) if len(readings) > 3 else 0.0


def _deviation(readings: Array) -> float:
    return float(np.median(np.abs(readings - np.median(readings))))


def _usual_most(sizes: Array) -> float:
    """The largest, but for stray readings."""
    return float(np.quantile(sizes, 0.8))


def _source(data: Data, quantity: str, rows: Array) -> str:
    return data.names[data.sources(quantity)[rows[0]]]
