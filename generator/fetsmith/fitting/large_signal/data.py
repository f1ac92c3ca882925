"""All measurements as one table, with a row for each bias."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from fetsmith.measurements import Curves, SParameters
from fetsmith.network import Array

ROOM = 27.0  # °C, where a file states none
SAME_VOLTAGE = 2e-3  # V: an instrument's readings of one setting differ by less
CURRENTS = ("id", "ig")


@dataclass(frozen=True, eq=False)
class Data:
    """`values` has NaN where a row lacks a quantity. Rows are in order of family, Vds and Vgs.

    The rows `two_ports` also have S-parameters. A short sweep is padded with NaN at its last frequency.
    Every device is named as a FET is: a diode's voltage and current are `vds` and id, and its `vgs` is 0.

    `extras` has further columns, each only if some row needs it, and NaN in the other rows:

    - "set id": the drain current that states the bias, where Vgs has to be solved for
    - "pulsed": 1 where the device did not heat itself
    - "id offset", "id floor", "ig floor": what the instrument adds, and the level below which it is blind
    - "id at most": 1 where the reading is only an upper bound
    - "leaking": 1 where the device is off, and its leakage stands clear of the floor
    - "off limit": no measurement, but a drain current that the card should stay below
    - "channel only": 1 where that limit is for the current without the leakages
    - "pin NAME": the potential of a further pin
    """

    names: tuple[str, ...]
    source: Array  # an index into `names`
    family: Array  # shared by the rows of one source, temperature and further pins' potentials
    vgs: Array
    vds: Array
    temp: Array
    values: dict[str, Array]
    two_ports: Array
    frequency: Array
    s: Array
    extras: dict[str, Array] = field(default_factory=dict)

    @classmethod
    def of(cls, measurements: Sequence[Curves | SParameters]) -> "Data":
        """One table for all these measurements. All S-parameters of one temperature make one family."""
        sweeps = [m for m in measurements if isinstance(m, SParameters)]
        curves = [m for m in measurements if isinstance(m, Curves)]
        tables = curves + [_bias_of(m) for m in sweeps]
        sizes = [len(table.vgs) for table in tables]
        source = np.repeat(np.arange(len(tables)), sizes)
        vgs, vds = np.concatenate([t.vgs for t in tables]), np.concatenate([t.vds for t in tables])
        temp = np.concatenate([np.full(len(t.vgs), ROOM) if t.temp is None else t.temp for t in tables])
        temp = np.nan_to_num(temp, nan=ROOM)
        values = _stacked([t.values for t in tables], sizes)
        extras = _stacked([_extras_of(m) for m in curves] + [_extras_of(m) for m in sweeps], sizes)
        longest = max((len(m.frequency) for m in sweeps), default=0)
        frequency, s = np.empty((len(sweeps), longest)), np.full((len(sweeps), longest, 2, 2), np.nan + 0j)
        for row, sweep in enumerate(sweeps):
            frequency[row] = np.pad(sweep.frequency, (0, longest - len(sweep.frequency)), "edge")
            s[row, : len(sweep.s)] = sweep.s
        two_ports = np.arange(len(vgs) - len(sweeps), len(vgs))
        pins = [levels(np.nan_to_num(v)) for name, v in extras.items() if name.startswith("pin ")]
        kinds = np.column_stack([np.minimum(source, len(curves)), temp.round(), *pins])
        family = np.unique(kinds, axis=0, return_inverse=True)[1].ravel()
        names = tuple(t.source for t in tables)
        data = cls(names, source, family, vgs, vds, temp, values, two_ports, frequency, s, extras)
        return data.rows(np.lexsort((vgs, levels(vds), family)))

    def __len__(self) -> int:
        return len(self.vgs)

    def extra(self, name: str) -> Array:
        """A column of `extras`, with 0 in the rows that lack it."""
        return np.nan_to_num(self.extras[name]) if name in self.extras else np.zeros(len(self))

    def having(self, quantity: str) -> Array:
        """The rows in which a quantity was measured."""
        return np.flatnonzero(np.isfinite(self.values.get(quantity, np.zeros(0))))

    def families(self, rows: Array) -> list[Array]:
        """`rows`, split by family."""
        return [rows[self.family[rows] == family] for family in np.unique(self.family[rows])]

    def rows(self, chosen: Array) -> "Data":
        """A table of these rows alone."""
        two_ports = np.flatnonzero(np.isin(chosen, self.two_ports))
        kept = np.searchsorted(self.two_ports, chosen[two_ports])
        values, extras = (
            {name: v[chosen] for name, v in columns.items() if np.isfinite(v[chosen]).any()}
            for columns in (self.values, self.extras)
        )
        source, family, vgs, vds, temp = (
            column[chosen] for column in (self.source, self.family, self.vgs, self.vds, self.temp)
        )
        frequency, s = self.frequency[kept], self.s[kept]
        return Data(self.names, source, family, vgs, vds, temp, values, two_ports, frequency, s, extras)

    def with_off_limits(
        self, vgs: Array, vds: Array, temp: Array, limit: Array, channel_only: Array
    ) -> "Data":
        """With further rows, at which the drain current should stay below `limit`."""
        sizes = [len(self), len(vgs)]
        return replace(
            self,
            source=np.r_[self.source, np.zeros(len(vgs), int)],
            family=np.r_[self.family, np.full(len(vgs), self.family.max() + 1)],
            vgs=np.r_[self.vgs, vgs],
            vds=np.r_[self.vds, vds],
            temp=np.r_[self.temp, temp],
            values=_stacked([self.values, {}], sizes),
            extras=_stacked([self.extras, {"off limit": limit, "channel only": channel_only}], sizes),
        )

    def transfer_curves(self, rows: Array) -> list[Array]:
        """`rows`, split into those of one family and Vds, each in order of Vgs."""
        family, drain = self.family[rows], levels(self.vds[rows])
        order = np.lexsort((self.vgs[rows], drain, family))
        ends = np.flatnonzero((np.diff(family[order]) != 0) | (np.diff(drain[order]) != 0)) + 1
        return np.split(rows[order], ends)

    def thinned(self, points: int, sweeps: int, frequencies: int) -> "Data":
        """About this many rows. Whole transfer curves stay, most of them at low Vds."""
        if len(self) <= points:
            return self._with_sweeps(sweeps, frequencies)
        families = [np.flatnonzero(self.family == family) for family in np.unique(self.family)]
        share, chosen = max(points // len(families), 20), []
        for rows in (families[i] for i in spread(len(families), points // 10)):
            curves = self.transfer_curves(rows)
            length = min(len(rows) / len(curves), max(share / len(curves), 1.5 * share**0.5))
            curves = [curves[i] for i in spread(len(curves), round(share / length), 1.6)]
            longest = len(rows) if len(rows) <= share else -(-share // len(curves))
            chosen += [curve[spread(len(curve), longest)] for curve in curves]
        return self.rows(np.sort(np.concatenate(chosen)))._with_sweeps(sweeps, frequencies)

    def currents(self) -> "Data":
        """Without capacitances and S-parameters."""
        return self._only([name for name in self.values if name in CURRENTS])

    def capacitances(self) -> "Data":
        """Without currents and S-parameters."""
        return self._only([name for name in self.values if name not in CURRENTS])

    def _only(self, names: Sequence[str]) -> "Data":
        values = {name: self.values[name] for name in names}
        rows = np.flatnonzero(sum((np.isfinite(v) for v in values.values()), np.zeros(len(self))))
        return replace(self._with_sweeps(0, 0), values=values).rows(rows)

    def _with_sweeps(self, sweeps: int, frequencies: int) -> "Data":
        kept = spread(len(self.two_ports), sweeps)
        counts = np.isfinite(self.s[kept, :, 0, 0]).sum(axis=1)
        along = np.linspace(0, 1, min(frequencies, self.frequency.shape[1]))
        at = kept[:, None], np.outer(counts - 1, along).round().astype(int)
        return replace(self, two_ports=self.two_ports[kept], frequency=self.frequency[at], s=self.s[at])


def levels(voltage: Array) -> Array:
    """A rising number, from 0, for each distinct setting."""
    order = np.argsort(voltage)
    rising, level = voltage[order], np.empty(len(voltage), int)
    gaps = np.diff(rising, prepend=-np.inf)
    starts = gaps > SAME_VOLTAGE
    cluster = np.cumsum(starts) - 1
    is_sweep = np.bincount(cluster, np.where(starts, 0, gaps)) > 20 * SAME_VOLTAGE  # in very fine steps
    level[order] = np.cumsum(starts | (is_sweep[cluster] & (gaps > 0))) - 1
    return level


def spread(count: int, most: int, power: float = 1.0) -> Array:
    """At most `most` indices below `count`, with both ends. A `power` above 1 favours the low ones."""
    if count <= most:
        return np.arange(count)
    share = np.linspace(0, 1, most) ** power
    return np.arange(most) + (share * (count - most)).round().astype(int)


def largest(values: Array) -> float:
    """The largest magnitude, but for stray readings."""
    sizes = np.abs(values[values != 0])
    return float(np.quantile(sizes, 0.95)) if len(sizes) else 0.0


def absorbed(s: Array) -> Array:
    """The share of the power sent into each port that it does not reflect."""
    return 1 - np.abs(np.diagonal(s, 0, -2, -1)) ** 2


def count_levels(voltage: Array) -> int:
    """The number of distinct settings."""
    return int(levels(voltage).max()) + 1 if len(voltage) else 0


def _stacked(tables: Sequence[Mapping[str, Array]], sizes: Sequence[int]) -> dict[str, Array]:
    return {
        name: np.concatenate([t.get(name, np.full(n, np.nan)) for t, n in zip(tables, sizes, strict=True)])
        for name in dict.fromkeys(name for table in tables for name in table)
    }


def _bias_of(sweep: SParameters) -> Curves:
    """A drain current that states the bias is no reading, and its Vgs is 0 until it is solved for."""
    readings = {"id": None if sweep.vgs is None else sweep.id, "ig": sweep.ig}
    currents = {name: np.array([i]) for name, i in readings.items() if i is not None}
    temp = None if sweep.temp is None else np.array([sweep.temp])
    return Curves(sweep.source, np.array([sweep.vgs or 0.0]), np.array([sweep.vds]), temp, currents)


def _extras_of(measurement: Curves | SParameters) -> dict[str, Array]:
    if isinstance(measurement, SParameters):
        return {"set id": np.array([measurement.id])} if measurement.vgs is None else {}
    pins = {f"pin {name}": volts for name, volts in measurement.pins.items()}
    return pins | ({"pulsed": np.ones(len(measurement.vds))} if measurement.pulsed else {})
