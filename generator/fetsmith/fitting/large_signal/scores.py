"""How close a model is to the data, and the warnings where it is not close."""

from collections.abc import Iterator, Mapping
from itertools import chain, islice

import numpy as np

from fetsmith import network
from fetsmith.fitting.large_signal.data import SAME_VOLTAGE, Data, largest, levels
from fetsmith.fitting.large_signal.terms import DECADES, neighbours
from fetsmith.network import Array

LOG_FLOOR = 1e-6  # A: smaller currents are left out of the log error
POOR = 0.1  # a relative error that is worth a warning
POOR_GATE_CURRENT = 0.3  # the same for ig, which spans decades and varies that much from part to part
POOR_RATIO = 0.25  # the same for the rms of ln(model/measured) of a capacitance, and twice that for ig
POOR_DECADES = 0.5  # and for the log error of id
MOST_LISTED = 5


def scores(data: Data, modelled: Mapping[str, Array]) -> dict[str, float]:
    """The relative error of each quantity, over all its readings; the manual defines them."""
    found = {}
    for name, measured in data.values.items():
        rows = np.flatnonzero(np.isfinite(measured))
        model = modelled[name]
        found[name] = _relative(model[rows], measured[rows])
        if name == "id":
            before, _, after = neighbours(data, rows)
            step = data.vgs[after] - data.vgs[before]
            found["gm"] = _relative(*((i[after] - i[before]) / step for i in (model, measured)))
            decades = _decades(data, rows, model)
            found["log"] = float(np.sqrt(np.mean(decades**2))) if len(decades) else np.nan
    if len(data.two_ports):
        errors = s_errors(data, modelled)
        hot = np.abs(data.vds[data.two_ports]) > SAME_VOLTAGE
        found |= {"s": float(np.median(errors[hot] if hot.any() else errors)), "s_worst": float(errors.max())}
    return {name: score for name, score in found.items() if np.isfinite(score)}


def s_errors(data: Data, modelled: Mapping[str, Array]) -> Array:
    """One for each bias."""
    present = np.isfinite(data.s)
    return network.s_error(np.where(present, modelled["s"], 0), np.where(present, data.s, 0))


def misfit_warnings(data: Data, modelled: Mapping[str, Array]) -> list[str]:
    """The data that contradict each other, and those that the model misses."""
    found = list(islice(chain(_contradictions(data), _repeated_sweeps(data)), MOST_LISTED))
    misses = sorted(_misses(data, modelled), reverse=True)
    found += [f"{source}: the model misses {what}" for _, source, what in misses[:MOST_LISTED]]
    if misses:
        more = f"{len(misses) - MOST_LISTED} more are missed too; " * (len(misses) > MOST_LISTED)
        found.append(
            f"{more}the fit is poor: check the units, the width, the temperatures, what is fixed, "
            "and that all data are of one device"
        )
    return found


def strays(data: Data, modelled: Mapping[str, Array]) -> Iterator[str]:
    """The few readings that are far from a model which the others agree with."""
    for name, measured in data.values.items():
        rows = np.flatnonzero(np.isfinite(measured))
        miss = np.abs(modelled[name] - measured)[rows]
        far = miss > max(15 * np.quantile(miss, 0.85), 0.05 * largest(measured[rows]))
        if far.any() and name != "ig":
            worst = rows[miss.argmax()]
            yield (
                f"{far.sum()} stray reading{'s' * int(far.sum() > 1)} of {name} got almost no weight, "
                "though the scores count all; "
                f"the worst is at Vgs = {data.vgs[worst]:g} V, Vds = {data.vds[worst]:g} V "
                f"in {data.names[data.source[worst]]}"
            )


def _relative(model: Array, measured: Array) -> float:
    size = np.linalg.norm(measured)
    return float(np.linalg.norm(model - measured) / size) if size else np.nan


def _decades(data: Data, rows: Array, model: Array) -> Array:
    """log10(model/measured) of the drain currents that stand clear of the instrument's floor."""
    measured, floor = data.values["id"], np.maximum(data.extra("id floor"), LOG_FLOOR)
    seen = (np.abs(measured) > floor) & (np.abs(data.vds) > SAME_VOLTAGE)
    seen &= (data.extra("id at most") == 0) | (np.abs(model) > np.abs(measured) / 10)
    rows = rows[seen[rows]]
    return np.log10(np.maximum(np.abs(model[rows] / measured[rows]), 1e-30))


def _without_strays(misses: Array) -> float:
    """The rms of all but the worst twentieth."""
    if not len(misses):
        return 0.0
    return float(np.sqrt(np.mean(np.sort(np.abs(misses))[: len(misses) - len(misses) // 20] ** 2)))


def _misses(data: Data, modelled: Mapping[str, Array]) -> Iterator[tuple[float, str, str]]:
    for name, measured in data.values.items():
        model, top = modelled[name], largest(measured[data.having(name)])
        for rows in data.families(data.having(name)) if top else ():
            source = data.names[data.source[rows[0]]]
            sizes = np.minimum(np.abs(measured[rows]), largest(measured[rows]))
            size = max(np.sqrt(np.mean(sizes**2)), top / 1000, 2 * data.extra(f"{name} floor")[rows].max())
            error = _without_strays((model - measured)[rows]) / size
            if name != "id":  # these span decades, and their low end must be met too
                floor = np.maximum(data.extra(f"{name} floor")[rows], top / 300)
                ratio = _without_strays(np.arcsinh(model[rows] / floor) - np.arcsinh(measured[rows] / floor))
                error = max(error, ratio * (ratio > POOR_RATIO * (2 if name == "ig" else 1)))
            if error > (POOR_GATE_CURRENT if name == "ig" else POOR):
                yield error, source, f"its {name} by {error:.0%}"
            elif name == "id":
                rows = rows[np.abs(measured[rows]) > top / 10**DECADES]
                if (decades := _without_strays(_decades(data, rows, model))) > POOR_DECADES:
                    yield POOR, source, f"its small drain currents by {decades:.1f} decades"
    if len(data.two_ports):
        for row, error in zip(data.two_ports, s_errors(data, modelled), strict=True):
            if error > 2 * POOR:
                yield error, data.names[data.source[row]], f"its S-parameters by {error:.0%}"


def _repeated_sweeps(data: Data) -> Iterator[str]:
    """S-parameters that differ, at one bias."""
    rows = data.two_ports
    settings = np.c_[levels(data.vgs), levels(data.vds), data.temp.round(), data.extra("set id")][rows]
    _, first, same = np.unique(settings, axis=0, return_index=True, return_inverse=True)
    for later, earlier in enumerate(first[same.ravel()]):
        shared = (data.frequency[later] == data.frequency[earlier]) & np.isfinite(
            (data.s[later] + data.s[earlier])[:, 0, 0]
        )
        if (
            shared.any()
            and (gap := network.s_error(data.s[later, shared], data.s[earlier, shared])) > POOR / 2
        ):
            a, b = (data.names[data.source[rows[i]]] for i in (earlier, later))
            yield (
                f"{a} and {b} differ by {gap:.0%} in their S-parameters at the same bias; "
                "give each file its own bias, or fit each alone if they are of different devices"
            )


def _contradictions(data: Data) -> Iterator[str]:
    """Sources that measured the same biases, and found other currents."""
    if "id" not in data.values:
        return
    rows, current = np.flatnonzero(np.isfinite(data.values["id"])), data.values["id"]
    settings = np.c_[levels(data.vgs), levels(data.vds), data.temp.round()][rows]
    _, first, same = np.unique(settings, axis=0, return_index=True, return_inverse=True)
    earlier = rows[first[same.ravel()]]
    pairs = np.c_[data.source[earlier], data.source[rows]]
    for a, b in np.unique(pairs[earlier != rows], axis=0):
        shared = (pairs == (a, b)).all(axis=1) & (earlier != rows)
        one, other = current[earlier[shared]], current[rows[shared]]
        size = np.maximum(np.abs(one), np.abs(other))
        on = size > largest(current[rows]) / 20
        if on.sum() >= 3 and (gap := np.median(np.abs(one - other)[on] / size[on])) > POOR:
            who = (
                f"{data.names[a]} and {data.names[b]} differ"
                if a != b
                else f"{data.names[a]}: its blocks differ"
            )
            yield (
                f"{who} by {gap:.0%} in id at the same biases; one card cannot fit different devices, "
                "so fit each alone, or give the temperatures if those differ"
            )
