"""The board that explains a card's switching energies. They move no parameter of the device."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import least_squares

from fetsmith.analyses.datasheet.circuits import Rig, rig_for
from fetsmith.analyses.datasheet.contents import Sheet
from fetsmith.analyses.datasheet.energies import (
    AXES,
    Energies,
    EnergyCurve,
    energy_curves,
    energy_errors,
    energy_lines,
)
from fetsmith.analyses.datasheet.pulsed import without_heating
from fetsmith.analyses.datasheet.units import written
from fetsmith.devices import Device
from fetsmith.devices.board import BOARD
from fetsmith.errors import FetsmithError
from fetsmith.fitting.comparisons import Comparison
from fetsmith.fitting.core import policy
from fetsmith.fitting.core.findings import Finding, warning
from fetsmith.network import Array


@dataclass(frozen=True, eq=False)
class BoardFit:
    """`origins` says of each of `values` whether it is fitted, undetermined, at a bound or stated."""

    findings: Sequence[Finding]
    values: Mapping[str, float] = field(default_factory=dict)
    origins: Mapping[str, str] = field(default_factory=dict)
    errors: Mapping[str, float] = field(default_factory=dict)
    panels: Sequence[Comparison] = ()


def typical_board(sheet: Sheet) -> dict[str, float]:
    """Round figures for a good layout. Its loops grow with the creepage that the rated voltage needs.

    A part for hundreds of amperes has its own pin for the gate's return, or it could not switch them.
    """
    supplies = [float(np.nan_to_num(m.conditions.get("vds", 0.0)).max()) for m in sheet.energies]
    rating = max([sheet.rating or 0.0, *supplies])
    lcs = min(0.75e-12 * rating, 1.5e-7 / (sheet.most_current or 1))
    return {"lloop": 15e-12 * rating, "lcs": lcs, "csw": 30e-12, "rdrive": 1.0}


def fit_board(card: Device, sheet: Sheet) -> BoardFit:
    """The card's own limits of integration are kept. What the data state of the board is held."""
    pulsed, findings, source = without_heating(card), list[Finding](), sheet.energies[0].source
    try:
        curves, doubts = energy_curves(pulsed, sheet)
        findings += [warning("unused", text, place) for place, text in doubts]
        if not curves:
            return BoardFit(findings)
        stated = {
            n: x for n, x in (card.record.board if card.record else {}).items() if n.startswith("limit")
        }
        stated |= {n: x for n, x in curves[0].held.items() if all(c.held.get(n) == x for c in curves)}
        with rig_for(pulsed, compiled=True) as rig:
            found, origins = _search(pulsed, rig, curves, typical_board(sheet), stated)
            ours = [curve.simulated(pulsed, rig, found) for curve in curves]
    except FetsmithError as error:
        return BoardFit([*findings, warning("unused", f"no board is found, as {error}", source)])
    board = {name: found[name] for name in BOARD if name in found}
    origins = {name: origins.get(name, "stated") for name in board}
    findings += _misfit(curves, ours, board, origins)
    return BoardFit(findings, board, origins, energy_errors(curves, ours), list(_panels(curves, ours)))


def _search(
    device: Device,
    rig: Rig,
    curves: Sequence[EnergyCurve],
    typical: Mapping[str, float],
    stated: Mapping[str, float],
) -> tuple[dict[str, float], dict[str, str]]:
    """The board, and the origin of each value that is not stated."""
    names = [name for name in typical if name not in stated]
    spreads, least, most = np.array([policy.BOARD_RANGES[name] for name in names]).T
    low, high = (
        np.r_[np.log(end) / spreads, sign * policy.MOST_SKEW] for end, sign in ((least, -1), (most, 1))
    )
    usual_skew, known = typical["lloop"] * policy.SKEW_PER_HENRY, dict[bytes, Array]()

    def board(x: Array) -> dict[str, float]:
        """`x` is in spreads: the logarithm of each value over its typical one, and last the skew."""
        values = np.r_[[typical[name] for name in names] * np.exp(x[:-1] * spreads), usual_skew * x[-1]]
        return {**stated, **dict(zip([*names, "skew"], values.tolist(), strict=True))}

    def residuals(x: Array) -> Array:
        if (key := x.tobytes()) not in known:
            misses = [_misses(curve, curve.simulated(device, rig, board(x))) for curve in curves]
            known[key] = np.r_[np.concatenate(misses), x]
        return known[key]

    def slopes(x: Array) -> Array:
        """Over a long step, as the simulator's own steps leave a little noise in an energy."""
        return np.array([residuals(x + 0.05 * unit) - residuals(x) for unit in np.eye(len(x))]).T / 0.05

    if not np.isfinite(residuals(start := np.zeros(len(low)))).all():
        raise FetsmithError("the waves do not cross the limits of integration")
    found = least_squares(residuals, start, slopes, (low, high), ftol=0.02, max_nfev=8)
    left = np.sqrt(np.diag(np.linalg.inv(found.jac.T @ found.jac)))
    origins = np.where(left > policy.UNDETERMINED, "undetermined", "fitted")
    origins = np.where(np.r_[found.x[:-1], abs(found.x[-1])] > high - 0.1, "at a bound", origins)
    rounded = {name: float(f"{x:.3g}") for name, x in board(found.x).items()}
    return {**rounded, **stated}, dict(zip([*names, "skew"], origins.tolist(), strict=True))


def _misses(curve: EnergyCurve, ours: Mapping[str, Array]) -> Array:
    """The limits of integration move energy from one edge to the other, so the sum counts most."""
    data, card = (np.array([energies[name] for name in ours]) for energies in (curve.energies, ours))
    total = np.log(np.maximum(card.sum(axis=0) / data.sum(axis=0), 1e-3)) / policy.ENERGY_TOLERANCE
    shares = (card[0] - card[-1] - data[0] + data[-1]) / (2 * data.sum(axis=0))
    return np.r_[total, shares / policy.SHARE_TOLERANCE]


def _misfit(
    curves: Sequence[EnergyCurve], ours: Energies, board: Mapping[str, float], origins: Mapping[str, str]
) -> Iterator[Finding]:
    sums = [
        (sum(card.values()), sum(curve.energies.values())) for curve, card in zip(curves, ours, strict=True)
    ]
    misses = [np.array(card / data - 1) for card, data in sums]
    worst = int(np.argmax(list(map(_rms, misses))))
    curve, point = curves[worst], int(np.abs(misses[worst]).argmax())
    bounded = [f"{n} = {written(x, BOARD[n][0])}" for n, x in board.items() if origins[n] == "at a bound"]
    if _rms(misses[worst]) > policy.POOR_ENERGY or bounded:
        card, data = (written(np.array(x)[point], "J") for x in sums[worst])
        edges, ends = (
            " + ".join(map(str.title, curve.energies)),
            f", with {' and '.join(bounded)}," * bool(bounded),
        )
        text = (
            f"no plausible board explains the switching energies: the nearest{ends} gives {edges} = {card} "
            f"for {data} {_place(curve, point)}; check the unit, "
            "the gate drive, the part's own Rg, and whether the same part freewheels in the test"
        )
        yield warning("board", text, curve.source)
    else:
        yield from _misplaced(curves, ours)


def _misplaced(curves: Sequence[EnergyCurve], ours: Energies) -> Iterator[Finding]:
    """The worst point of the edges that are off by a tenth of their sum."""
    off = [
        (float(abs(card[name][i] / data[i] - 1)), curve, name, card[name][i], i)
        for curve, card in zip(curves, ours, strict=True)
        for name, data in curve.energies.items()
        if len(card) == 2 and _rms((card[name] - data) / sum(curve.energies.values())) > policy.POOR
        for i in [int(np.abs(card[name] - data).argmax())]
    ]
    for _, curve, name, value, i in sorted(off, key=lambda each: each[0])[-1:]:
        amounts = " for ".join(written(x, "J") for x in (value, curve.energies[name][i]))
        text = f"{name.title()} = {amounts} {_place(curve, i)}"
        yield warning(
            "missed", f"the board meets Eon + Eoff, but not each edge: it gives {text}", curve.source
        )


def _place(curve: EnergyCurve, point: int) -> str:
    return f"at {curve.along[point]:.3g} {AXES[curve.swept][1]}, {curve.label}"


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _panels(curves: Sequence[EnergyCurve], ours: Energies) -> Iterator[Comparison]:
    micro = np.array([[1], [1e6]])
    for swept, lines in energy_lines(curves, ours).items():
        scaled = {label: (micro * data, micro * card) for label, (data, card) in lines.items()}
        yield Comparison("Switching energies", "{} ({})".format(*AXES[swept]), "Energy (µJ)", scaled)
