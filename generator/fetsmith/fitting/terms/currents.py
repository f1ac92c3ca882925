"""The terms of I-V curves, from an instrument or off a plot."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from fetsmith.fitting.core import policy
from fetsmith.fitting.core.data import CURRENTS, Data, largest, levels, spread
from fetsmith.fitting.core.policy import SAME_VOLTAGE, SHARES
from fetsmith.fitting.core.solver import Scatter, Tolerances
from fetsmith.fitting.terms.readings import Readings, picker
from fetsmith.network import Array


def current_terms(data: Data, gated: bool = True) -> Iterator[Readings]:
    """`gated` is false for a device with two pins."""
    for name in (name for name in CURRENTS if name in data.values):
        measured, rows, is_plotted = data.values[name], data.having(name), data.extra("plotted") > 0
        if len(plotted := rows[is_plotted[rows]]):
            floor = data.extra(f"{name} floor")
            for own in data.conditions(plotted) if name == "id" else ():
                floor[own] = policy.SMALL_CURRENT * max(
                    np.abs(measured[own]).max(), np.abs(measured[rows]).max() / 20
                )
            is_loaded = (name == "ig") & (data.vds[plotted] > 1)
            tolerance = np.where(is_loaded, policy.LOADED_GATE, policy.CURVE_TOLERANCES[name])
            yield Readings(name, measured, picker(plotted, 1 / tolerance), Tolerances(), floor)
        if not (top := largest(measured[rows := rows[~is_plotted[rows]]])):
            continue
        if name == "id":
            yield from _drain_current(data, rows, policy.DECADES if gated else policy.JUNCTION_DECADES)
        else:
            reverse = largest(np.minimum(measured[rows], 0)) or top  # often decades below the forward current
            floor = np.maximum(data.extra("ig floor"), np.clip(reverse / 10, 1e-5 * top, 1e-3 * top))
            # Its weight is fixed, or a fit would give it up to buy loss for the S-parameters.
            weighing = Scatter(SHARES["ig"], known=policy.LEAKAGE_ERROR * np.sqrt(len(rows)))
            yield Readings(name, measured, picker(rows), weighing, floor)


def plotted_points(data: Data) -> Data:
    """With no more currents off each line of a plot than it can hold, however finely it was read."""
    values = dict(data.values)
    for name in (name for name in CURRENTS if name in values and "plotted" in data.extras):
        lines = [line for line in data.lines(name) if data.extra("plotted")[line[0]]]
        most = int(np.clip(policy.PLOTTED_POINTS // max(len(lines), 1), 5, policy.PLOTTED_A_LINE))
        values[name] = np.where(data.extra("plotted"), np.nan, values[name])
        for line in (lines[i] for i in spread(len(lines), policy.PLOTTED_POINTS // most)):
            kept = line[spread(len(line), most)]
            values[name][kept] = data.values[name][kept]
    return replace(data, values=values)


def neighbours(data: Data, rows: Array) -> Array:
    """Three lists for central differences along Vgs: the row before, the row itself, and the row after.

    At the ends of a curve the difference is one-sided.
    """
    found = [np.zeros((3, 0), int)]
    for curve in data.transfer_curves(rows):
        curve = curve[np.diff(data.vgs[curve], prepend=-np.inf) > SAME_VOLTAGE]
        if len(curve) >= 3:
            found.append(np.array([np.r_[curve[0], curve[:-1]], curve, np.r_[curve[1:], curve[-1]]]))
    return np.concatenate(found, axis=1)


def _drain_current(data: Data, rows: Array, decades: int) -> Iterator[Readings]:
    measured = data.values["id"]
    at_most = data.extra("id at most") > 0 if "id at most" in data.extras else None
    term = partial(Readings, "id", measured, offset=data.extra("id offset"), at_most=at_most)
    top, few = largest(measured[rows]), policy.READING_ERROR * (len(rows) < policy.FEW_READINGS)
    # The currents at 0.1 V are small, but set the on-resistance. So each counts against those up to its Vds.
    size = np.ones(len(data))
    for own in data.families(rows):
        own = own[np.argsort(np.abs(data.vds[own]), kind="stable")]
        level = levels(np.abs(data.vds[own]))
        reached = np.maximum.accumulate(np.abs(measured[own]))[np.searchsorted(level, level, "right") - 1]
        ceiling = max(largest(measured[own]), top / 20)
        size[own] = np.clip(reached, ceiling / 3, ceiling)
    if not few:
        yield term(picker(rows, 1 / size[rows]), Scatter(SHARES["id"]))
    floor = np.maximum(data.extra("id floor"), max(top / 10**decades, _noise(measured[rows], data.vds[rows])))
    # At Vds = 0 an instrument reads its own offset.
    biased, leaking = rows[np.abs(data.vds[rows]) > SAME_VOLTAGE], data.extra("leaking") > 0
    if len(conducting := biased[~leaking[biased]]):
        yield term(
            picker(conducting), Scatter(SHARES["log"], least=policy.SMALL_CURRENT_ERROR, known=few), floor
        )
    # A term of their own keeps the few readings of leakage from being taken for strays, however small.
    if len(off := biased[leaking[biased]]):
        low = np.maximum(data.extra("id floor"), largest(measured[off]) / 1000)
        yield term(
            picker(off), Scatter(SHARES["leakage"], known=policy.LEAKAGE_ERROR * np.sqrt(len(off))), low
        )
    before, _, after = neighbours(data, rows)
    step = (data.vgs[after] - data.vgs[before]) * size[after]
    if not few and (steepest := largest((measured[after] - measured[before]) / step)):
        yield term(lambda a: (a[..., after] - a[..., before]) / (step * steepest), Scatter(SHARES["gm"]))
    # The ratio of two quiescent points' currents shows the traps, however well the curves' shape is met.
    one, other = _at_one_bias(data, conducting)
    if len(one) >= policy.FEW_READINGS:
        yield term(lambda a: a[..., one] - a[..., other], Scatter(SHARES["lag"]), np.maximum(floor, top / 5))


def _at_one_bias(data: Data, rows: Array) -> Array:
    """Two lists of pulsed rows, which differ in their quiescent points alone."""
    rows = rows[data.extra("pulsed")[rows] > 0]
    if "vdsq" not in data.extras or not len(rows):
        return np.zeros((2, 0), int)
    own = [data.extra(f"parameter {name}") for name in data.parameters]
    settings = np.column_stack([levels(data.vgs), levels(data.vds), data.temp.round(), *own])[rows]
    _, first, same = np.unique(settings, axis=0, return_index=True, return_inverse=True)
    pairs = np.array([rows, rows[first[same.ravel()]]])
    return pairs[:, data.condition[pairs[0]] != data.condition[pairs[1]]]


def _noise(current: Array, voltage: Array) -> float:
    """A level above the noise, from the readings that flow against their voltage."""
    wrong = np.abs(current[(current * voltage < 0) & (np.abs(voltage) > SAME_VOLTAGE)])
    return 10 * float(np.median(wrong)) if len(wrong) >= max(3, len(current) / 100) else 0.0
