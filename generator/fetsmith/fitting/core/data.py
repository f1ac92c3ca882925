"""All measurements as one table, with a row for each bias. How they were divided into files leaves no trace
in it, but for the names of their sources."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from fetsmith.fitting.core import policy
from fetsmith.fitting.core.policy import SAME_VOLTAGE
from fetsmith.measurements import Curves, SParameters
from fetsmith.network import Array

CURRENTS = ("id", "ig")
_CURRENT, _CAPACITANCE, _TWO_PORT = range(3)


@dataclass(frozen=True, eq=False)
class Data:
    """`values` has NaN where a row lacks a quantity. Rows are in order of family, Vds and Vgs.

    The rows `two_ports` also have S-parameters. A short sweep is padded with NaN at its last frequency.
    Every device is named as a FET is: a diode's voltage and current are `vds` and id, and its `vgs` is 0.

    `extras` has further columns, each only if some row needs it, and NaN in the other rows:

    - "set id": the drain current that states the bias, where Vgs has to be solved for
    - "set ig": the same for the gate's current, where `vgs` is only a start
    - "pulsed": 1 where the device did not heat itself
    - "vdsq", with "vgsq" or "idq": the pulses' quiescent point, which sets the temperature and the traps
    - "at rest": 1 where the row is no reading, but the quiescent point of its condition
    - "pin NAME", "parameter NAME": the potential of a further pin, and a value that replaces the card's
    - "source NAME": the index into `names` of where that quantity was read
    - "id offset", "id floor", "ig floor": what the instrument adds, and the level below which it is blind
    - "id at most": 1 where the reading or the target is only an upper bound
    - "leaking": 1 where the device is off, and its leakage stands clear of the floor
    - "own scatter": 1 where each sweep of S-parameters is weighed by its own misses
    - "plotted": 1 where the currents were read off a plot
    - "target", "tolerance": no reading, but a drain current that some other figure implies
    - "channel only": 1 where that target is for the current without the leakages
    """

    names: tuple[str, ...]
    source: Array  # an index into `names`
    condition: Array  # shared by rows of one kind that differ in nothing but Vgs and Vds
    family: Array  # shared by those of them that an instrument swept together
    vgs: Array
    vds: Array
    temp: Array
    values: dict[str, Array]
    two_ports: Array
    frequency: Array
    s: Array
    extras: dict[str, Array] = field(default_factory=dict)

    @classmethod
    def of(cls, measurements: Sequence[Curves | SParameters], room: float = policy.ROOM) -> "Data":
        """`room` is the temperature where none is stated."""
        sweeps = _whole_sweeps([m for m in measurements if isinstance(m, SParameters)])
        parts: list[Curves | SParameters] = [*sweeps]
        for curves in (m for m in measurements if isinstance(m, Curves)):
            for is_current in {name in CURRENTS for name in curves.values}:
                own = {name: v for name, v in curves.values.items() if (name in CURRENTS) is is_current}
                parts.append(replace(curves, values=own))
        settings, readings = zip(*(_columns(part, i, room) for i, part in enumerate(parts)), strict=True)
        sizes = [len(each["vds"]) for each in settings]
        columns, values = (_stacked(tables, sizes) for tables in (settings, readings))
        source = np.repeat(np.arange(len(parts)), sizes)
        columns, values, sources = _merged(columns, values, source)
        kind, sweep, vgs, vds, temp = map(columns.pop, ("kind", "sweep", "vgs", "vds", "temp"))
        others = [
            levels(np.nan_to_num(v)) if n[:4] == "pin " else v > 0 if n == "set ig" else v
            for n, v in columns.items()
            if n != "set id"
        ]
        condition = _numbered([kind, temp.round(), *others])
        apart = np.zeros(len(vgs))
        for rows in _groups(condition, np.flatnonzero(kind == _CURRENT)):
            apart[rows] = _swept_apart(vgs[rows], vds[rows])
        two_ports = np.flatnonzero(kind == _TWO_PORT)
        frequency, s = _padded([sweeps[int(i)] for i in sweep[two_ports]])
        source = np.fmin.reduce([sweep, *sources.values()]).astype(int)
        extras = columns | {f"source {name}": column for name, column in sources.items()}
        names, family = tuple(part.source for part in parts), _numbered([condition, apart])
        data = cls(names, source, condition, family, vgs, vds, temp, values, two_ports, frequency, s, extras)
        return data.rows(np.lexsort((vgs, levels(vds), family)))

    @classmethod
    def empty(cls) -> "Data":
        """A table with no rows."""
        none = np.zeros(0, int)
        return cls((), none, none, none, none, none, none, {}, none, *_padded([]))

    def __add__(self, other: "Data") -> "Data":
        """With the rows of `other`, which has no S-parameters, after its own."""
        sizes, beyond = [len(self), len(other)], self.family.max(initial=-1) + 1
        return replace(
            self,
            names=self.names + other.names,
            source=np.r_[self.source, other.source + len(self.names)],
            condition=np.r_[self.condition, other.condition + beyond],
            family=np.r_[self.family, other.family + beyond],
            values=_stacked([self.values, other.values], sizes),
            extras=_stacked([self.extras, other.extras], sizes),
            **{name: np.r_[getattr(self, name), getattr(other, name)] for name in ("vgs", "vds", "temp")},
        )

    def __len__(self) -> int:
        return len(self.vgs)

    def extra(self, name: str) -> Array:
        """A column of `extras`, with 0 in the rows that lack it."""
        return np.nan_to_num(self.extras[name]) if name in self.extras else np.zeros(len(self))

    def having(self, quantity: str) -> Array:
        """The rows in which a quantity was measured."""
        return np.flatnonzero(np.isfinite(self.values.get(quantity, np.zeros(0))))

    @property
    def parameters(self) -> dict[str, Array]:
        """The values that rows state for themselves, with NaN where the card's holds."""
        return {n.removeprefix("parameter "): v for n, v in self.extras.items() if n.startswith("parameter ")}

    def sources(self, quantity: str) -> Array:
        """For each row that has this quantity, an index into `names`."""
        return self.extra(f"source {quantity}").astype(int)

    def families(self, rows: Array) -> list[Array]:
        """`rows`, split by family."""
        return _groups(self.family, rows)

    def conditions(self, rows: Array) -> list[Array]:
        """`rows`, split by condition."""
        return _groups(self.condition, rows)

    def rows(self, chosen: Array) -> "Data":
        """A table of these rows alone."""
        two_ports = np.flatnonzero(np.isin(chosen, self.two_ports))
        kept = np.searchsorted(self.two_ports, chosen[two_ports])
        values, extras = (
            {name: v[chosen] for name, v in columns.items() if np.isfinite(v[chosen]).any()}
            for columns in (self.values, self.extras)
        )
        source, condition, family, vgs, vds, temp = (
            v[chosen] for v in (self.source, self.condition, self.family, self.vgs, self.vds, self.temp)
        )
        networks = two_ports, self.frequency[kept], self.s[kept]
        return Data(self.names, source, condition, family, vgs, vds, temp, values, *networks, extras)

    def with_rests(self) -> "Data":
        """With a further row for the quiescent point of each condition that has one."""
        if "vdsq" not in self.extras or "at rest" in self.extras:
            return self
        pulses = np.flatnonzero(np.isfinite(self.extras["vdsq"]))
        first = pulses[np.unique(self.condition[pulses], return_index=True)[1]]
        data = self.rows(np.r_[np.arange(len(self)), first])
        rests = np.arange(len(data)) >= len(self)
        vgs, vds = (np.r_[v, self.extra(n)[first]] for n, v in (("vgsq", self.vgs), ("vdsq", self.vds)))
        extras = {"at rest": np.where(rests, 1.0, np.nan), "pulsed": np.where(rests, 0, data.extra("pulsed"))}
        if "idq" in data.extras:
            extras["set id"] = np.where(rests, data.extras["idq"], data.extras.get("set id", np.nan))
        return replace(data, vgs=vgs, vds=vds, extras=data.extras | extras)

    def only(self, quantities: Sequence[str], two_ports: bool = False) -> "Data":
        """The rows with these quantities, and perhaps those with S-parameters."""
        data = replace(self, values={name: v for name, v in self.values.items() if name in quantities})
        data = data if two_ports else data._with_sweeps(0, 0)
        return data.rows(np.unique(np.concatenate([data.two_ports, *map(data.having, quantities)])))

    @property
    def capacitances(self) -> list[str]:
        """The quantities that are no currents."""
        return [name for name in self.values if name not in CURRENTS]

    def lines(self, quantity: str) -> Iterator[Array]:
        """Its rows as the lines of plots, each in order along its sweep. The longest is taken first."""
        for rows in _groups(2 * self.condition + (self.vds < 0), self.having(quantity)):
            while len(rows):
                gate, drain = levels(self.vgs[rows]), levels(self.vds[rows])
                is_output = np.bincount(gate).max() >= np.bincount(drain).max()
                held, swept = (gate, self.vds) if is_output else (drain, self.vgs)
                chosen = held == np.bincount(held).argmax()
                line, rows = rows[chosen], rows[~chosen]
                yield line[np.argsort(swept[line], kind="stable")]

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
        families = self.families(np.arange(len(self)))
        share, chosen = max(points // len(families), 20), []
        for rows in (families[i] for i in spread(len(families), points // 10)):
            curves = self.transfer_curves(rows)
            length = min(len(rows) / len(curves), max(share / len(curves), 1.5 * share**0.5))
            curves = [curves[i] for i in spread(len(curves), round(share / length), 1.6)]
            longest = len(rows) if len(rows) <= share else -(-share // len(curves))
            chosen += [curve[spread(len(curve), longest)] for curve in curves]
        return self.rows(np.sort(np.concatenate(chosen)))._with_sweeps(sweeps, frequencies)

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


def _groups(label: Array, rows: Array) -> list[Array]:
    return [rows[label[rows] == each] for each in np.unique(label[rows])]


def _stacked(tables: Sequence[Mapping[str, Array]], sizes: Sequence[int]) -> dict[str, Array]:
    names = sorted(
        {name for table in tables for name in table}, key=lambda name: (name not in CURRENTS, name)
    )
    return {
        name: np.concatenate([t.get(name, np.full(n, np.nan)) for t, n in zip(tables, sizes, strict=True)])
        for name in names
    }


def _columns(part: Curves | SParameters, index: int, room: float) -> list[dict[str, Array]]:
    """Its settings and its readings. A drain current that states the bias is no reading."""
    settings: dict[str, Any] = {"vgs": part.vgs, "vds": part.vds, "temp": part.temp, "sweep": None}
    settings |= {f"parameter {name}": value for name, value in part.parameters.items()}
    readings: Mapping[str, Any]
    if isinstance(part, SParameters):
        readings = {"id": None if part.vgs is None else part.id, "ig": part.ig}
        settings |= {"kind": _TWO_PORT, "sweep": index} | (
            {"vgs": 0, "set id": part.id} if part.vgs is None else {}
        )
    else:
        readings, kind = part.values, _CURRENT if part.values.keys() <= {*CURRENTS} else _CAPACITANCE
        settings |= {"kind": kind, "pulsed": 1 if part.pulsed else None, "set ig": part.held_ig}
        settings |= dict(zip(("vgsq", "vdsq"), part.quiescent or (None, None), strict=True))
        settings["idq"] = part.idq
        settings |= {f"pin {name}": volts for name, volts in part.pins.items()}
    settings["temp"] = np.nan_to_num(np.array(part.temp, float), nan=room).round(policy.READING_DIGITS - 3)
    zero = np.zeros(len(part.vds) if isinstance(part, Curves) else 1)
    return [
        {n: _rounded(zero + np.array(v, float)) for n, v in each.items()} for each in (settings, readings)
    ]


def _rounded(values: Array) -> Array:
    decade = np.floor(np.log10(np.maximum(np.abs(np.nan_to_num(values)), 1e-200)))
    scale = 10.0 ** (policy.READING_DIGITS - 1 - decade)
    return (values * scale).round() / scale


def _numbered(columns: Sequence[Array]) -> Array:
    """The same number for the rows that agree in every column, rising with the first column."""
    keys = np.nan_to_num(np.array(columns), nan=1e300)
    order, number = np.lexsort(keys[::-1]), np.empty(keys.shape[1], int)
    number[order] = np.r_[0, np.cumsum(np.diff(keys[:, order]).any(axis=0))][: len(order)]
    return number


def _merged(settings: dict[str, Array], values: dict[str, Array], source: Array) -> list[dict[str, Array]]:
    """Settings, readings and their sources, in order. Different quantities at one bias share a row."""
    bias = _numbered(list(settings.values()))
    depth, places = np.bincount(bias, np.isfinite(settings["sweep"])).astype(int), {}
    for name, column in values.items():
        rows = np.flatnonzero(np.isfinite(column))
        rows = rows[np.lexsort((column[rows], bias[rows]))]
        places[name] = rows, np.arange(len(rows)) - np.searchsorted(bias[rows], bias[rows])
        depth = np.maximum(depth, np.bincount(bias[rows], minlength=len(depth)))
    like = np.repeat(np.unique(bias, return_index=True)[1], depth)
    readings, sources = ({name: np.full(len(like), np.nan) for name in values} for _ in range(2))
    for name, (rows, repeat) in places.items():
        at = (np.cumsum(depth) - depth)[bias[rows]] + repeat
        readings[name][at], sources[name][at] = values[name][rows], source[rows]
    return [{name: column[like] for name, column in settings.items()}, readings, sources]


def _swept_apart(vgs: Array, vds: Array) -> Array:
    """1 for a fine transfer curve and 2 for a lone sweep of Vds, as each may have had a range of its own."""
    gate, drain = levels(vgs), levels(vds)
    sharing, reach = np.bincount(drain), np.zeros(gate.max() + 2)
    np.maximum.at(reach, gate, vds)
    is_lone = np.bincount(gate, sharing[drain] == 1, len(reach)) >= policy.FEW_READINGS / 2
    is_lone &= (is_lone.sum() == 1) | (reach > policy.FAR_SWEEP * np.sort(reach)[-2])
    is_apart = is_lone[gate] & (sharing[drain] == 1)
    usual = np.median(sharing[np.unique(drain[~is_apart])]) if not is_apart.all() else np.inf
    return (sharing[drain] >= max(policy.FINE_SWEEP * usual, policy.FEW_READINGS)) + 2 * is_apart


def _whole_sweeps(sweeps: Sequence[SParameters]) -> list[SParameters]:
    """In an order of their own, with the bands that were measured at one bias joined."""

    def setting(m: SParameters) -> tuple:
        return tuple(np.inf if x is None else x for x in (m.temp, m.vds, m.vgs, m.id)), sorted(
            m.parameters.items()
        )

    whole = list[SParameters]()
    for m in sorted(sweeps, key=lambda m: (setting(m), m.frequency[0], np.abs(m.s).sum())):
        if whole and setting(last := whole[-1]) == setting(m) and m.frequency[0] > last.frequency[-1]:
            whole[-1] = replace(last, frequency=np.r_[last.frequency, m.frequency], s=np.r_[last.s, m.s])
        else:
            whole.append(m)
    return whole


def _padded(sweeps: Sequence[SParameters]) -> tuple[Array, Array]:
    longest = max((len(m.frequency) for m in sweeps), default=0)
    frequency, s = np.empty((len(sweeps), longest)), np.full((len(sweeps), longest, 2, 2), np.nan + 0j)
    for row, sweep in enumerate(sweeps):
        frequency[row] = np.pad(_rounded(sweep.frequency), (0, longest - len(sweep.frequency)), "edge")
        s[row, : len(sweep.s)] = sweep.s
    return frequency, s
