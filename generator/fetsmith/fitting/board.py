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
from fetsmith.devices.board import BOARD, STRAYS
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


def typical_board(rating: float) -> dict[str, float]:
    """Round figures for a good layout. Its loops grow with the creepage that the rated voltage needs."""
    return {"lloop": 15e-12 * rating, "lcs": 0.75e-12 * rating, "csw": 30e-12, "rdrive": 1.0}


def fit_board(card: Device, sheet: Sheet) -> BoardFit:
    """The card's own limits of integration are kept. What the data state of the board is held."""
    pulsed, findings = without_heating(card), list[Finding]()
    recorded = card.record.board if card.record else {}
    limits = {name: x for name, x in recorded.items() if name.startswith("limit")}
    try:
        curves, doubts = energy_curves(pulsed, sheet)
        findings += [warning("unused", text, source) for source, text in doubts]
        if not curves:
            return BoardFit(findings)
        with rig_for(pulsed, compiled=True) as rig:
            rating = max(sheet.rating or 0, *(curve.held.get("vds", curve.along[-1]) for curve in curves))
            board, origins = _search(pulsed, rig, curves, {**typical_board(rating), **limits})
            ours = [curve.simulated(pulsed, rig, board) for curve in curves]
    except FetsmithError as error:
        return BoardFit(
            [*findings, warning("unused", f"no board is found, as {error}", sheet.energies[0].source)]
        )
    for name in BOARD.keys() & curves[0].held.keys():
        if all(curve.held.get(name) == curves[0].held[name] for curve in curves):
            board[name] = curves[0].held[name]
    board = {name: board[name] for name in BOARD if name in board}
    origins = {name: origins.get(name, "stated") for name in board}
    findings += _misfit(curves, ours, board, origins)
    return BoardFit(findings, board, origins, energy_errors(curves, ours), list(_panels(curves, ours)))


def _search(
    device: Device, rig: Rig, curves: Sequence[EnergyCurve], typical: Mapping[str, float]
) -> tuple[dict[str, float], dict[str, str]]:
    """Each variable is the logarithm of a value over its typical one, in spreads."""
    names = [name for name in STRAYS if any(name not in curve.held for curve in curves)]
    spreads, ends = (np.array([policy.BOARD_RANGES[name][i] for name in names]) for i in (0, slice(1, 3)))
    low, high = np.log(ends.reshape(-1, 2).T) / spreads

    def board(x: Array) -> dict[str, float]:
        return {
            **typical,
            **{n: typical[n] * float(f) for n, f in zip(names, np.exp(x * spreads), strict=True)},
        }

    def residuals(x: Array) -> Array:
        if (key := x.tobytes()) not in known:
            misses = [_misses(curve, curve.simulated(device, rig, board(x))) for curve in curves]
            known[key] = np.r_[np.concatenate(misses), x]
        return known[key]

    def slopes(x: Array) -> Array:
        """Over a long step, as the simulator's own steps leave a little noise in an energy."""
        return np.array([residuals(x + 0.05 * unit) - residuals(x) for unit in np.eye(len(x))]).T / 0.05

    known: dict[bytes, Array] = {}
    if not np.isfinite(residuals(start := np.zeros(len(names)))).all():
        raise FetsmithError("the waves do not cross the limits of integration")
    if not names:
        return board(start), {}
    found = least_squares(residuals, start, slopes, (low, high), ftol=0.01, max_nfev=9)
    left = np.sqrt(np.diag(np.linalg.inv(found.jac.T @ found.jac)))
    origins = np.where(
        found.x > high - 0.1, "at a bound", np.where(left > policy.UNDETERMINED, "undetermined", "fitted")
    )
    return {n: float(f"{x:.3g}") for n, x in board(found.x).items()}, dict(
        zip(names, origins.tolist(), strict=True)
    )


def _misses(curve: EnergyCurve, ours: Mapping[str, Array]) -> Array:
    """Skew between the probes moves energy from one edge to the other, so the sum counts most."""
    data, card = (np.array([energies[name] for name in ours]) for energies in (curve.energies, ours))
    total = np.log(np.maximum(card.sum(axis=0) / data.sum(axis=0), 1e-3)) / policy.ENERGY_TOLERANCE
    shares = card[0] / card.sum(axis=0) - data[0] / data.sum(axis=0)
    return np.r_[total, shares / policy.SHARE_TOLERANCE]


def _misfit(
    curves: Sequence[EnergyCurve], ours: Energies, board: Mapping[str, float], origins: Mapping[str, str]
) -> Iterator[Finding]:
    sums = [
        (sum(card.values()), sum(curve.energies.values())) for curve, card in zip(curves, ours, strict=True)
    ]
    misses = [np.array(card / data - 1) for card, data in sums]
    worst = int(np.argmax([np.mean(miss**2) for miss in misses]))
    curve, point = curves[worst], int(np.abs(misses[worst]).argmax())
    bounded = [f"{n} = {written(x, BOARD[n][0])}" for n, x in board.items() if origins[n] == "at a bound"]
    if np.sqrt(np.mean(misses[worst] ** 2)) > policy.POOR_ENERGY or bounded:
        card, data = (written(np.array(x)[point], "J") for x in sums[worst])
        edges, ends = (
            " + ".join(map(str.title, curve.energies)),
            f", with {' and '.join(bounded)}," * bool(bounded),
        )
        text = (
            f"no plausible board explains the switching energies: the nearest{ends} gives {edges} = {card} "
            f"for {data} at {curve.along[point]:.3g} {AXES[curve.swept][1]}, {curve.label}; check the unit, "
            "the gate drive, the part's own Rg, and whether the same part freewheels in the test"
        )
        yield warning("board", text, curve.source)


def _panels(curves: Sequence[EnergyCurve], ours: Energies) -> Iterator[Comparison]:
    micro = np.array([[1], [1e6]])
    for swept, lines in energy_lines(curves, ours).items():
        scaled = {label: (micro * data, micro * card) for label, (data, card) in lines.items()}
        yield Comparison("Switching energies", "{} ({})".format(*AXES[swept]), "Energy (µJ)", scaled)
