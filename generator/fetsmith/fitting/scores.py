"""How close a model is to the data, and the warnings where it is not close."""

from collections.abc import Iterator, Mapping
from itertools import chain, islice

import numpy as np

from fetsmith import network
from fetsmith.fitting.core import policy
from fetsmith.fitting.core.data import Data, largest, levels
from fetsmith.fitting.core.findings import Finding, note, warning
from fetsmith.fitting.core.policy import MOST_LISTED, POOR, SAME_VOLTAGE
from fetsmith.fitting.terms.currents import neighbours
from fetsmith.network import Array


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
            found["log"] = _rms(decades) if len(decades) else np.nan
    if len(data.two_ports):
        errors = s_errors(data, modelled)
        hot = np.abs(data.vds[data.two_ports]) > SAME_VOLTAGE
        found |= {"s": float(np.median(errors[hot] if hot.any() else errors)), "s_worst": float(errors.max())}
    return {name: score for name, score in found.items() if np.isfinite(score)}


def s_errors(data: Data, modelled: Mapping[str, Array]) -> Array:
    """One for each bias."""
    present = np.isfinite(data.s)
    return network.s_error(np.where(present, modelled["s"], 0), np.where(present, data.s, 0))


def misfit_warnings(data: Data, modelled: Mapping[str, Array]) -> list[Finding]:
    """The data that contradict each other, and those that the model misses."""
    found = list(islice(chain(_contradictions(data), _repeated_sweeps(data)), MOST_LISTED))
    worst = {(miss[1], miss[2].partition(" by ")[0]): miss for miss in sorted(_misses(data, modelled))}
    misses = sorted(worst.values(), reverse=True)
    found += [
        warning("missed", f"the model misses {what}", source) for _, source, what in misses[:MOST_LISTED]
    ]
    if any(not what.startswith("its ig") for _, _, what in misses):
        more = f"{len(misses) - MOST_LISTED} more are missed too; " * (len(misses) > MOST_LISTED)
        found.append(
            warning(
                "poor fit",
                f"{more}the fit is poor: check the units, the width, the temperatures, what is fixed, "
                "and that all data are of one device",
            )
        )
    return found


def strays(data: Data, modelled: Mapping[str, Array]) -> Iterator[Finding]:
    """The few readings that are far from a model which the others agree with."""
    for name, measured in data.values.items():
        if (far := _are_stray(modelled[name], measured)).any() and name != "ig":
            worst = np.nanargmax(np.abs(modelled[name] - measured))
            yield note(
                "strays",
                f"{far.sum()} stray reading{'s' * int(far.sum() > 1)} of {name} got almost no weight, "
                "though the scores count all; "
                f"the worst is at Vgs = {data.vgs[worst]:g} V, Vds = {data.vds[worst]:g} V "
                f"in {data.names[data.sources(name)[worst]]}",
            )


def _are_stray(model: Array, measured: Array) -> Array:
    miss, present = np.abs(model - measured), np.isfinite(measured)
    return miss > max(15 * np.quantile(miss[present], policy.USUAL_QUANTILE), largest(measured[present]) / 20)


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _relative(model: Array, measured: Array) -> float:
    size = np.linalg.norm(measured)
    return float(np.linalg.norm(model - measured) / size) if size else np.nan


def _decades(data: Data, rows: Array, model: Array) -> Array:
    """log10(model/measured) of the drain currents that stand clear of the instrument's floor."""
    measured, floor = data.values["id"], np.maximum(data.extra("id floor"), policy.LOG_FLOOR)
    seen = (np.abs(measured) > floor) & (np.abs(data.vds) > SAME_VOLTAGE)
    seen &= (data.extra("id at most") == 0) | (np.abs(model) > np.abs(measured) / 10)
    rows = rows[seen[rows]]
    return np.log10(np.maximum(np.abs(model[rows] / measured[rows]), 1e-30))


def _without_strays(misses: Array) -> float:
    """The rms of all but the worst twentieth."""
    if not len(misses):
        return 0.0
    return _rms(np.sort(np.abs(misses))[: len(misses) - len(misses) // 20])


def _misses(data: Data, modelled: Mapping[str, Array]) -> Iterator[tuple[float, str, str]]:
    for name, measured in data.values.items():
        model, top = modelled[name], largest(measured[data.having(name)])
        for source, rows, family in _by_source(data, name) if top else ():
            own, whole = (np.minimum(np.abs(measured[r]), largest(measured[r])) for r in (rows, family))
            size = max(_rms(own), _rms(whole) / 3, top / 1000, 2 * data.extra(f"{name} floor")[rows].max())
            error = _without_strays((model - measured)[rows]) / size
            if name != "id":  # these span decades, and their low end must be met too
                floor = np.maximum(data.extra(f"{name} floor")[rows], top / 300)
                ratio = _without_strays(np.arcsinh(model[rows] / floor) - np.arcsinh(measured[rows] / floor))
                error = max(error, ratio * (ratio > policy.POOR_RATIO * (2 if name == "ig" else 1)))
            if error > (policy.POOR_GATE_CURRENT if name == "ig" else POOR):
                yield error, source, f"its {name} by {error:.0%}"
            elif name == "id":
                rows = rows[np.abs(measured[rows]) > top / 10**policy.DECADES]
                if (decades := _without_strays(_decades(data, rows, model))) > policy.POOR_DECADES:
                    yield POOR, source, f"its small drain currents by {decades:.1f} decades"
    # Each temperature has its own slopes, and a source is named once, for its worst.
    yield from {miss[1]: miss for miss in sorted(_missed_slopes(data, modelled))}.values()
    if len(data.two_ports):
        for row, error in zip(data.two_ports, s_errors(data, modelled), strict=True):
            if error > 2 * POOR:
                yield error, data.names[data.source[row]], f"its S-parameters by {error:.0%}"


def _by_source(data: Data, quantity: str) -> Iterator[tuple[str, Array, Array]]:
    """Each source's rows of each family, and all the rows of that family. Single readings count together."""
    for family in data.families(data.having(quantity)):
        sources = data.sources(quantity)[family]
        label = np.where(np.bincount(sources)[sources] < policy.FEWEST_NUMBERS, -1, sources)
        for each in np.unique(label):
            yield data.names[sources[label == each][0]], family[label == each], family


def _missed_slopes(data: Data, modelled: Mapping[str, Array]) -> Iterator[tuple[float, str, str]]:
    """The miss in gm, less its noise. On a coarse curve that is small, even if the readings scatter much.
    On a fine one, the products of neighbouring differences hold none, as those share no reading."""
    if not len(sound := data.having("id")):
        return
    current, top = data.values["id"], largest(data.values["id"][sound])
    for rows in data.families(sound[~_are_stray(modelled["id"], current)[sound]]):
        before, at, after = neighbours(data, rows)
        step = data.vgs[after] - data.vgs[before]
        measured, model = ((i[after] - i[before]) / step for i in (current, modelled["id"]))
        if len(at) and largest(current[rows]) > top / 100 and measured.any():
            miss, noise = (
                model - measured,
                policy.READING_ERROR * np.hypot(current[after], current[before]) / step,
            )
            products = (miss[1:] * miss[:-1])[at[1:] == after[:-1]]
            square = max(
                np.mean(miss**2 - noise**2), products.mean() - products.std() / np.sqrt(len(products))
            )
            if square > (policy.POOR_GM * _rms(measured)) ** 2:
                source, error = (
                    np.bincount(data.sources("id")[at], miss**2).argmax(),
                    _relative(model, measured),
                )
                yield error, data.names[source], f"its gm by {error:.0%}"


def loose_curves(data: Data, modelled: Mapping[str, Array]) -> Iterator[Finding]:
    """A data sheet's curves that the card follows less well than usual, though too well for a warning."""
    if 2 < len(data.s) < policy.FEW_READINGS:
        errors = s_errors(data, modelled)
        if errors.max() > max(POOR, 2 * np.median(errors)):
            text = (
                f"its S error is {errors.max():.0%}, and far less at the other biases; is its fixture theirs?"
            )
            yield note("missed", text, data.names[data.source[data.two_ports[errors.argmax()]]])
    rows = data.having("id")
    for own in data.conditions(rows[data.extra("plotted")[rows] > 0]):
        for name, side in (("Id", own[data.vds[own] > 0]), ("the third quadrant", own[data.vds[own] < 0])):
            model, measured = modelled["id"][side], data.values["id"][side]
            if (miss := _relative(model, measured)) > policy.USUAL_MISS:
                worst = data.names[np.bincount(data.sources("id")[side], (model - measured) ** 2).argmax()]
                yield note(
                    "missed",
                    f"{name} at {data.temp[own[0]]:.0f} °C is {miss:.1%} off, where "
                    f"{policy.USUAL_MISS:.0%} or less is usual; most of that is in {worst}",
                )


def _repeated_sweeps(data: Data) -> Iterator[Finding]:
    """S-parameters that differ, at one bias."""
    rows = data.two_ports
    settings = np.c_[levels(data.vgs), levels(data.vds), data.condition, data.extra("set id")][rows]
    _, first, same = np.unique(settings, axis=0, return_index=True, return_inverse=True)
    for later, earlier in enumerate(first[same.ravel()]):
        shared = (data.frequency[later] == data.frequency[earlier]) & np.isfinite(
            (data.s[later] + data.s[earlier])[:, 0, 0]
        )
        if (
            shared.any()
            and (gap := network.s_error(data.s[later, shared], data.s[earlier, shared])) > POOR / 2
        ):
            a, b = sorted(data.names[data.source[rows[i]]] for i in (earlier, later))
            yield warning(
                "contradiction",
                f"{a} and {b} differ by {gap:.0%} in their S-parameters at the same bias; "
                "give each file its own bias, or fit each alone if they are of different devices",
            )


def _contradictions(data: Data) -> Iterator[Finding]:
    """Sources that measured the same biases, and found other currents."""
    if "id" not in data.values:
        return
    rows, current = np.flatnonzero(np.isfinite(data.values["id"])), data.values["id"]
    settings = np.c_[levels(data.vgs), levels(data.vds), data.condition][rows]
    _, first, same = np.unique(settings, axis=0, return_index=True, return_inverse=True)
    earlier = rows[first[same.ravel()]]
    pairs = np.sort(data.sources("id")[np.c_[earlier, rows]])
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
            yield warning(
                "contradiction",
                f"{who} by {gap:.0%} in id at the same biases; one card cannot fit different devices, "
                "so fit each alone, or state the temperature, the width or vgsq and vdsq where those differ",
            )
