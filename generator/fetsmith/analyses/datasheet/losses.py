"""Loss tables: the switching energies and the on-state voltage over current, voltage and temperature."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from fetsmith import batch
from fetsmith.analyses.datasheet.circuits import rig_for
from fetsmith.analyses.datasheet.conditions import (
    about_bridge,
    about_off_state,
    checked_condition,
    choose_conditions,
    require_fet,
)
from fetsmith.analyses.datasheet.contents import Sheet
from fetsmith.analyses.datasheet.plecs import thermal_description
from fetsmith.analyses.datasheet.pulsed import without_heating
from fetsmith.analyses.datasheet.switching import switch
from fetsmith.devices import Device, DeviceLike, as_device
from fetsmith.devices.cautions import about_values
from fetsmith.errors import FetsmithError
from fetsmith.network import Array

AXES = ("temp", "vds", "id")
RESULTS = ("eon", "eoff", "von", "vsd_on", "vsd_off")
USUAL_TEMPERATURES = (25.0, 75.0, 125.0)
USUAL_SHARES = {"vds": (0.5, 0.75, 1.0, 1.25), "id": (0.1, 0.5, 1.0, 1.5)}  # of the data sheet's test
MOST_POINTS = 10_000
MOST_DROP = 20.0  # V, across a transistor that conducts


@dataclass(frozen=True, eq=False)
class Losses:
    """`columns` has a row for each point, in SI units and °C, with NaN where the point failed.

    They are temp, vds and id; eon and eoff; von, the drop at +id; and vsd_on and vsd_off, the drops at -id
    with the gate on and off.
    """

    device: Device
    conditions: Mapping[str, float]  # vgs_on, vgs_off, rg, and any board
    columns: Mapping[str, Array]
    notes: tuple[str, ...]
    failures: tuple[str, ...]
    interrupted: bool

    def plecs(self) -> str:
        """The text of a PLECS thermal description."""
        if self.failures or self.interrupted:
            raise FetsmithError("a thermal description needs every point of the table")
        axes = {name: np.unique(self.columns[name]) for name in AXES}
        tables = {name: self.columns[name].reshape(*map(len, axes.values())) for name in RESULTS}
        return thermal_description(self.device, axes | tables, self.notes)


def losses(
    device: DeviceLike,
    id: ArrayLike | None = None,
    vds: ArrayLike | None = None,
    temp: ArrayLike | None = None,
    *,
    conditions: Mapping[str, float | str] | None = None,
    executor: Executor | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Losses:
    """Run `datasheet`'s switching test at every current, voltage and junction temperature (°C).

    An axis that is not given is chosen to suit the card. `conditions` are the gate drive and the board, as in
    `datasheet`. `progress` is called with the points done and their total.
    """
    device = as_device(device)
    require_fet(device)
    pulsed = without_heating(device)
    try:
        at, axes = _plan(pulsed, dict(zip(AXES, (temp, vds, id), strict=True)), conditions or {})
    except FetsmithError as error:
        raise FetsmithError(f"{device.path or device.name}: {error}") from None
    with rig_for(pulsed):  # a missing simulator is one error, and not one at each point
        points = list(product(*axes))
    rows, failures, interrupted = np.full((len(points), len(RESULTS)), np.nan), [], False
    try:
        for index, (point, found) in enumerate(batch.each(partial(_point, pulsed, at), points, executor)):
            if isinstance(found, FetsmithError):
                failures.append("at {:g} °C, {:g} V and {:g} A: ".format(*point) + str(found))
            else:
                rows[index] = found
            if progress:
                progress(index + 1, len(points))
    except KeyboardInterrupt:
        interrupted = True
    columns = dict(zip((*AXES, *RESULTS), np.c_[points, rows].T, strict=True))
    return Losses(device, at, columns, tuple(_notes(device, at, columns)), tuple(failures), interrupted)


def _plan(
    device: Device, given: Mapping[str, ArrayLike | None], stated: Mapping[str, float | str]
) -> tuple[dict[str, float], list[list[float]]]:
    """The conditions that all points share, and each axis in rising order."""
    for name in (name for name in AXES if name in stated):
        raise FetsmithError(f"{name} is an axis of the table and not a condition; give it as --{name}")
    axes = {
        name: sorted({checked_condition(name, x) for x in np.ravel(np.asarray(values, object))})
        for name, values in given.items()
        if values is not None
    }
    for name in (name for name, values in axes.items() if not values):
        raise FetsmithError(f"{name} needs one value or more")
    at = choose_conditions(
        device, Sheet([]), {**stated, **({"vds": axes["vds"][-1]} if "vds" in axes else {})}
    )
    usual = {
        name: [float(f"{share * at[name]:.3g}") for share in shares] for name, shares in USUAL_SHARES.items()
    }
    axes = usual | {"temp": list(USUAL_TEMPERATURES)} | axes
    if (count := int(np.prod([len(values) for values in axes.values()]))) > MOST_POINTS:
        raise FetsmithError(f"the table would have {count:,} points, and can have {MOST_POINTS:,}")
    return {name: x for name, x in at.items() if name not in (*AXES, "vmax")}, [axes[name] for name in AXES]


def _point(device: Device, at: Mapping[str, float], point: Sequence[float]) -> list[float]:
    temp, vds, load = point
    with rig_for(device) as rig:
        drives = ((at["vgs_on"], 1), (at["vgs_on"], -1), (at["vgs_off"], -1))
        drops = [rig.drop(vgs, load, sign * MOST_DROP, temp) for vgs, sign in drives]
        if not (np.isfinite(drops).all() and drops[0] < vds / 2):
            raise FetsmithError("the transistor cannot carry this current as a switch")
        found = switch(device, rig, {**at, "temp": temp, "vds": vds, "id": load})
    if not np.isfinite([found.eon, found.eoff]).all():
        raise FetsmithError("the waves do not cross the limits of integration")
    return [found.eon, found.eoff, *drops]


def _notes(device: Device, at: Mapping[str, float], columns: Mapping[str, Array]) -> Iterator[str]:
    off = f", and off through {at['rg_off']:g} ohm" if "rg_off" in at else ""
    yield f"the gate is driven from {at['vgs_off']:g} V to {at['vgs_on']:g} V through {at['rg']:g} ohm{off}"
    yield about_bridge(at)
    yield from about_off_state(
        without_heating(device), at, *(columns[name].max() for name in ("vds", "id", "temp"))
    )
    yield from (
        f"the card's fit warned: {text}" for text in (device.record.warnings if device.record else ())
    )
    if without_heating(device).program.slow:
        yield "von is that of a transistor that has long been on, without the dynamic Ron of the card's traps"
    for name, (low, high) in (device.record.ranges if device.record else {}).items():
        if name in AXES and not low <= columns[name].min() <= columns[name].max() <= high:
            yield f"the card's data have {name} from {low:g} to {high:g}; beyond that, the table extrapolates"
    yield from about_values(device)
