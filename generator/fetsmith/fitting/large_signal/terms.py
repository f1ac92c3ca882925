"""The residuals: a term for each way in which a model can miss the data."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from fetsmith.fitting.large_signal.data import SAME_VOLTAGE, Data, absorbed, largest, levels
from fetsmith.network import Array

DECADES = 5  # below the largest current, that the subthreshold term sees
JUNCTION_DECADES = 12  # the same for a device with no gate, whose current is exponential over most of them
FEW_READINGS = 10  # so few can be met exactly, which says nothing of their scatter
READING_ERROR = 0.02  # the relative scatter that they are taken to have
LEAKAGE_ERROR = (
    0.02  # of the logarithm of a whole curve of leakage or gate current, however many points it has
)
LOSS_FLOOR = 0.1  # of the incident power: a network analyser cannot give a smaller loss in proportion
SMALL_CURRENT_ERROR = 0.15  # a closer fit of the logarithm of id is not bought with a worse one of id
LIMIT_SCATTER = 0.5  # of the natural logarithm of a current above its limit
MOST_INDEPENDENT = 300  # the points that a term counts for when its misfit is all systematic
INDEPENDENT_LOSSES = 24  # the same for the ports' losses, which a few resistors set at every bias
MOST_SWEEPS = 55  # that add to the weight of S-parameters
INDEPENDENT_IN_A_SWEEP = 22  # as many numbers as a small-signal circuit has


@dataclass(frozen=True)
class Term:
    """The residuals are select(model - measured), after asinh(value/floor) on both if there is a floor.

    `select` is linear, and works on the last axes.
    """

    quantity: str
    measured: Array
    select: Callable[[Array], Array]
    share: float  # of its points, that count: three terms share the drain current's
    floor: Array | None = None
    offset: Array | float = 0.0  # the instrument's, which is added to the model
    at_most: Array | None = None  # the rows whose reading is only an upper bound
    independent: float = MOST_INDEPENDENT
    tolerance: float = 4.0  # the width of its loss, over the miss that 85% of its residuals stay within
    least_scatter: float = 0.0
    scatter: float = 0.0  # if it is known; otherwise the residuals give it

    def residuals(self, values: Mapping[str, Array]) -> Array:
        model, measured = values[self.quantity], self.measured - self.offset
        if self.floor is not None:
            model, measured = np.arcsinh(model / self.floor), np.arcsinh(measured / self.floor)
        return self.select((model - measured) * self._binding(values))

    def slopes(self, values: Mapping[str, Array], slopes: Mapping[str, Array]) -> Array:
        scale = 1.0 if self.floor is None else np.hypot(values[self.quantity], self.floor)
        return self.select(slopes[self.quantity] * (self._binding(values) / scale))

    def _binding(self, values: Mapping[str, Array]) -> Array | float:
        if self.at_most is None:
            return 1.0
        return ~self.at_most | (np.abs(values[self.quantity]) > np.abs(self.measured))


def terms_of(data: Data, gated: bool = True) -> list[Term]:
    """`gated` is false for a device with two pins."""
    terms: list[Term] = []
    for name, measured in data.values.items():
        rows = data.having(name)
        if not (top := largest(measured[rows])):
            continue
        scatter = READING_ERROR * (len(rows) < FEW_READINGS)
        if name == "id":
            found = list(_drain_current(data, rows, DECADES if gated else JUNCTION_DECADES))
            terms += [
                replace(t, scatter=t.scatter or scatter) for t in found if t.floor is not None or not scatter
            ]
        elif name == "ig":
            reverse = largest(np.minimum(measured[rows], 0)) or top  # often decades below the forward current
            floor = np.maximum(data.extra("ig floor"), np.clip(reverse / 10, 1e-5 * top, 1e-3 * top))
            # Its weight is fixed, or a fit would give it up to buy loss for the S-parameters.
            scatter = LEAKAGE_ERROR * np.sqrt(len(rows))
            terms.append(Term(name, measured, _picker(rows), 0.3, floor, scatter=scatter))
        else:
            terms.append(Term(name, measured, _picker(rows), 0.5, np.array(1e-2 * top), scatter=scatter))
    if "off limit" in data.extras:
        limit = data.extras["off limit"]
        limited = np.isfinite(limit)
        select = _picker(np.flatnonzero(limited))
        terms.append(Term("id", limit, select, 1.0, limit, at_most=limited, scatter=LIMIT_SCATTER))
    return terms + ([_s_parameters(data), _port_losses(data)] if len(data.two_ports) else [])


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


def _drain_current(data: Data, rows: Array, decades: int) -> Iterator[Term]:
    measured = data.values["id"]
    at_most = data.extra("id at most") > 0 if "id at most" in data.extras else None
    term = partial(Term, "id", measured, offset=data.extra("id offset"), at_most=at_most)
    top = largest(measured[rows])
    # The currents at 0.1 V are small, but set the on-resistance. So each counts against those up to its Vds.
    size = np.ones(len(data))
    for own in data.families(rows):
        own = own[np.argsort(np.abs(data.vds[own]), kind="stable")]
        level = levels(np.abs(data.vds[own]))
        reached = np.maximum.accumulate(np.abs(measured[own]))[np.searchsorted(level, level, "right") - 1]
        ceiling = max(largest(measured[own]), top / 20)
        size[own] = np.clip(reached, ceiling / 3, ceiling)
    yield term(_picker(rows, 1 / size[rows]), 0.5)
    floor = np.maximum(data.extra("id floor"), max(top / 10**decades, _noise(measured[rows], data.vds[rows])))
    # At Vds = 0 an instrument reads its own offset.
    biased, leaking = rows[np.abs(data.vds[rows]) > SAME_VOLTAGE], data.extra("leaking") > 0
    if len(conducting := biased[~leaking[biased]]):
        yield term(_picker(conducting), 0.25, floor, least_scatter=SMALL_CURRENT_ERROR)
    # A term of their own keeps the few readings of leakage from being taken for strays, however small.
    if len(off := biased[leaking[biased]]):
        low = np.maximum(data.extra("id floor"), largest(measured[off]) / 1000)
        yield term(_picker(off), 0.1, low, scatter=LEAKAGE_ERROR * np.sqrt(len(off)))
    before, _, after = neighbours(data, rows)
    step = (data.vgs[after] - data.vgs[before]) * size[after]
    if steepest := largest((measured[after] - measured[before]) / step):
        yield term(lambda a: (a[..., after] - a[..., before]) / (step * steepest), 0.25)


def _noise(current: Array, voltage: Array) -> float:
    """A level above the noise, from the readings that flow against their voltage."""
    wrong = np.abs(current[(current * voltage < 0) & (np.abs(voltage) > SAME_VOLTAGE)])
    return 10 * float(np.median(wrong)) if len(wrong) >= max(3, len(current) / 100) else 0.0


def _picker(rows: Array, weight: Array | float = 1.0) -> Callable[[Array], Array]:
    return lambda values: values[..., rows] * weight


def _port_losses(data: Data) -> Term:
    """A gate reflects nearly all, so S11 hardly shows its loss. Power gain and stability rest on it."""
    measured = absorbed(data.s)
    present, floor = np.isfinite(measured).mT, np.array(LOSS_FLOOR)
    return Term(
        "absorbed",
        measured,
        lambda losses: losses.mT[..., present],
        1.0,
        floor,
        independent=INDEPENDENT_LOSSES,
        least_scatter=READING_ERROR * (len(data.s) < FEW_READINGS),
    )


def _s_parameters(data: Data) -> Term:
    size = np.maximum(np.sqrt(np.nanmean(np.abs(data.s) ** 2, axis=1, keepdims=True)), 1e-3)
    # A large device's gain falls by 40 dB across the band, and its upper end must count too.
    size = size * np.ones(data.s.shape)
    size[..., 1, 0] = np.clip(
        2 * np.nan_to_num(np.abs(data.s[..., 1, 0])), size[..., 1, 0] / 10, size[..., 1, 0]
    )
    present = np.isfinite(data.s).transpose(0, 2, 3, 1)

    def select(s: Array) -> Array:
        along_frequency = np.moveaxis(s / size, -3, -1)[..., present]
        return np.concatenate([along_frequency.real, along_frequency.imag], axis=-1)

    term = Term("s", data.s, select, 1.0, independent=INDEPENDENT_IN_A_SWEEP * min(len(data.s), MOST_SWEEPS))
    if len(data.s) < FEW_READINGS:
        return replace(term, least_scatter=READING_ERROR)
    # Among many biases, a narrower loss keeps those at the edge of conduction from spoiling the rest.
    return replace(term, tolerance=2.0)
