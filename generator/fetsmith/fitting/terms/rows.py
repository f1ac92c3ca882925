"""The rows of a table that state a point of the DC curves: the test of each, and what a card gives in it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fetsmith.analyses.datasheet.contents import ROOM, Sheet
from fetsmith.analyses.datasheet.units import written
from fetsmith.devices import Device
from fetsmith.fitting.core import policy
from fetsmith.fitting.core.findings import Finding, note, warning
from fetsmith.fitting.core.plan import Request
from fetsmith.fitting.terms.targets import Target, carried, usual_current
from fetsmith.measurements import TableValue
from fetsmith.network import Array
from fetsmith.symbolic.parameter import LEAKAGES

# What each row is called, and which figure of its test it states.
ROWS = {
    "vth": ("the threshold", "vgs"),
    "vgsq": ("the quiescent gate voltage", "vgs"),
    "vgf": ("the gate's voltage", "vgs"),
    "vmax": ("the breakdown voltage", "vds"),
    "vsd": ("the reverse voltage drop", "vds"),
    "idsat": ("the drain current", "current"),
    "idss": ("the drain's leakage", "current"),
    "igss": ("the gate's leakage", "current"),
    "ron": ("Ron", "resistance"),
}
Listed = tuple[str, str, str, str]  # a row's name, its value, the card's, and its conditions
_UNITS = {"vgs": "V", "vds": "V", "current": "A", "resistance": "Ω"}
_OFFSETS = np.sinh(np.linspace(-4, 4, 41)) / 10  # V around a stated voltage, in which the card's is sought


@dataclass(frozen=True)
class RowTest:
    row: TableValue
    target: Target
    shows: str  # the kind of evidence, by which a `Technology` names the parameters that it sets

    @property
    def is_leakage(self) -> bool:
        return self.shows in LEAKAGES


def row_tests(request: Request, start: Device, sheet: Sheet) -> tuple[list[RowTest], list[Finding]]:
    """With what was assumed of each test, and the rows that lack too much. `start` has the card's width."""
    tests, findings = list[RowTest](), list[Finding]()
    for row in sheet.table(*ROWS):
        if row.name == "vmax" and "id" not in row.conditions:
            continue  # a rating, up to which the card is audited
        title, usual = ROWS[row.name][0], _usual_conditions(request, start, sheet, row)
        at = {name: x for name, x in usual.items() if np.isfinite(x)} | dict(row.conditions)
        if lacking := [name.title() for name in usual if name not in at]:
            text = f"{title} is not used, as its row states no {' or '.join(lacking)}"
            findings.append(warning("unused", text, row.source))
        elif not (test := _test(request, row, at)).target.current or (
            test.target.pin == "id" and test.target.current * test.target.vds <= 0
        ):
            findings.append(
                warning("unused", f"{title} is not used, as no current flows in its test", row.source)
            )
        else:
            tests.append(test)
            if row.name == "idsat" and row.pulsed and not request.sheet:
                text = f"{title} is taken as pulsed, so DC gives less; if it was not, add 'DC' to its row"
                findings.append(note("assumed", text, row.source))
            if guessed := {name: at[name] for name in usual if name not in row.conditions and at[name]}:
                findings.append(note("assumed", f"{title} is taken at {_stated(guessed)}", row.source))
    return tests, findings


def _usual_conditions(request: Request, start: Device, sheet: Sheet, row: TableValue) -> dict[str, float]:
    """Those that the row's test needs. NaN stands for one that cannot be guessed."""
    width, at = start.model.roles.total_width(start.values) or np.nan, row.conditions
    thresholds = [each.value for each in sheet.table("vth", "vgsq")]
    if request.sheet:
        on, full, least = sheet.drive, sheet.drive, policy.THRESHOLD_SHARE * sheet.most_current
        off = 0.0 if sheet.onset > policy.NORMALLY_OFF else np.nan
    else:  # measured curves need not reach the full drive
        on, least = 0.0 if max(thresholds, default=-1) < 0 else np.nan, policy.THRESHOLD_DENSITY * width
        full, off = on if "curves" not in request.evidence else np.nan, min(thresholds, default=-3) - 5
    load = usual_current(sheet) or policy.LINEAR_DENSITY * width
    return {
        "vth": {"id": least} | ({} if row.value > 0 else {"vds": 10.0}),
        "vgsq": {"vds": np.nan, "id": np.nan},
        "vgf": {"ig": np.copysign(least, row.value) if not request.sheet else np.nan},
        "vmax": {"vgs": off},
        "vsd": {"vgs": off, "id": np.nan},
        "idsat": {"vgs": full},
        "idss": {"vgs": off},
        "igss": {"vgs": np.nan},
        "ron": {"vgs": full} | ({} if "vds" in at else {"id": load}),
    }[row.name]


def _test(request: Request, row: TableValue, at: dict[str, float]) -> RowTest:
    name, value = row.name, row.value
    vgs = value if ROWS[name][1] == "vgs" else at.get("vgs", np.nan)
    vds, current = at.get("vds", value if name == "vth" else 0.0), at.get("id", value)
    if name == "ron":
        vds, current = (current * value, current) if "id" in at else (vds, vds / value)
    elif name in ("vmax", "vsd"):
        vds, current = (value, abs(current)) if name == "vmax" else (-value, -abs(current))
    elif name in ("vgf", "igss"):
        current = float(np.copysign(at["ig"] if name == "vgf" else value, vgs))
    shows = {"vth": "gate voltages", "vgsq": "gate voltages", "idss": "off state", "vmax": "breakdown"}
    shows |= dict.fromkeys(("vgf", "igss"), f"{'forward' if vgs > 0 else 'reverse'} gate current")
    # A switch is not meant to reach its breakdown, so that is only a bound.
    is_bound = (name in ("idss", "igss") and not row.is_typical) or (name == "vmax" and bool(request.sheet))
    tolerance = policy.TABLE_TOLERANCES[name] * (1 if "curves" in request.evidence else policy.TABLE_ALONE)
    target = Target(name, row.source, vgs, vds, at.get("temp", ROOM), current, tolerance, row.parameters)
    target = replace(target, pin="ig" if name in ("vgf", "igss") else "id", at_most=is_bound)
    is_cold = row.pulsed and name != "vgsq"
    if not (is_cold and request.sheet):  # beside measurements, the test is long enough for the traps
        cooled = {resistance: policy.NO_HEATING for resistance, _ in request.technology.thermal[:is_cold]}
        target = replace(target, pulsed=False, parameters={**row.parameters, **cooled})
    return RowTest(row, target, shows.get(name, "full current" if name == "idsat" else ""))


def card_values(card: Device, tests: Sequence[RowTest]) -> list[float]:
    """In each row's own unit. A voltage that is volts away from the stated one is infinite."""
    tried = [_around(test.target) for test in tests]
    currents = carried(card, [target for targets in tried for target in targets])
    parts = np.split(currents, np.cumsum([len(targets) for targets in tried]))
    return [_value(test, targets, part) for test, targets, part in zip(tests, tried, parts, strict=False)]


def _around(target: Target) -> list[Target]:
    """In order of rising size of the current."""
    figure, offsets = ROWS[target.kind][1], _OFFSETS * np.sign(target.current)
    if figure == "vgs":
        return [replace(target, vgs=target.vgs + offset) for offset in offsets]
    if figure == "vds":
        return [replace(target, vds=target.vds * (1 + offset / 3)) for offset in _OFFSETS]
    return [target]


def _value(test: RowTest, tried: Sequence[Target], currents: Array) -> float:
    target, figure = test.target, ROWS[test.row.name][1]
    share = np.maximum(currents / target.current, 1e-30)
    if len(tried) == 1:
        return float(test.row.value * share[0] ** (1 if figure == "current" else -1))
    voltages = np.array([each.vgs if figure == "vgs" else abs(each.vds) for each in tried])
    beyond = np.copysign(np.inf, voltages[-1] - voltages[0])
    return float(np.interp(0, np.maximum.accumulate(np.log(share)), voltages, -beyond, beyond))


def listed_rows(tests: Sequence[RowTest], values: Sequence[float]) -> Iterator[Listed]:
    """Beside the card's `values`."""
    for test, ours in zip(tests, values, strict=True):
        title, figure = ROWS[test.row.name]
        stated = "" if test.row.is_typical else "limit ", written(test.row.value, _UNITS[figure])
        yield (
            title.removeprefix("the "),
            "".join(stated),
            _written(ours, figure),
            _stated(test.row.conditions),
        )


def listed_dynamic(card: Device, targets: Sequence[Target]) -> Iterator[Listed]:
    """Each dynamic on-resistance, beside the card's."""
    for t, current in zip(targets, carried(card, targets), strict=True):
        stated, ours = (written(t.vds / i, "Ω") for i in (t.current, current))
        yield "dynamic Ron", stated, ours, f"after {t.blocked:g} V"


def _written(value: float, figure: str) -> str:
    return written(value, _UNITS[figure]) if np.isfinite(value) else f"far {'more' if value > 0 else 'less'}"


def missed_rows(tests: Sequence[RowTest], values: Sequence[float]) -> Iterator[Finding]:
    for test, ours in zip(tests, values, strict=True):
        row, target, (title, figure) = test.row, test.target, ROWS[test.row.name]
        allowed = policy.POOR_LEAKAGE if test.is_leakage else policy.POOR
        allowed = policy.POOR_VOLTAGE if figure == "vgs" else allowed * row.value
        if figure == "vds":
            allowed = max(policy.POOR_VOLTAGE, policy.POOR * row.value / 2)
        is_safe = target.at_most and (ours > row.value) == (row.name == "vmax")
        is_inside = np.isfinite(row.limits).any() and row.limits[0] <= ours <= row.limits[1]
        if abs(ours - row.value) <= allowed or is_safe or (is_inside and not row.is_typical):
            continue
        at, stated = _stated(row.conditions), _written(row.value, figure)
        text = f"{title}{' at ' * bool(at)}{at} is {stated}, and the card has {_written(ours, figure)}"
        text += ", which is within the table's limits" * bool(is_inside)
        yield warning(
            "missed", f"{text}; the other data contradict it, or the model cannot follow", row.source
        )


def _stated(conditions: Mapping[str, float]) -> str:
    return ", ".join(
        f"{x:g} °C" if name == "temp" else f"{name.title()} = {written(x, 'V' if name[0] == 'v' else 'A')}"
        for name, x in conditions.items()
    )
