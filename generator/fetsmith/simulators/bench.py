"""A testbench, in words that both simulators have: devices whose nodes are held by ideal sources."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Source:
    """Holds a node. In a transient its voltage is dc + swing·(1 - cos ωt), which starts without a jolt."""

    dc: float
    ac: float = 0.0
    swing: float = 0.0


@dataclass(frozen=True)
class Instance:
    nodes: tuple[str, ...]
    overrides: Mapping[str, float] = field(default_factory=dict)
    m: float = 1


@dataclass(frozen=True)
class Steps:
    node: str
    start: float
    step: float
    count: int

    @property
    def values(self) -> NDArray[Any]:
        return self.start + self.step * np.arange(self.count)


@dataclass(frozen=True)
class Dc:
    """A sweep within a sweep. `outputs` are operating-point variables of the first instance."""

    inner: Steps
    outer: Steps
    outputs: tuple[str, ...] = ()


@dataclass(frozen=True)
class Ac:
    """With `noise_of`, the noise density of the current into that node instead of the response."""

    start: float
    decades: int
    per_decade: int = 2
    noise_of: str = ""

    @property
    def frequencies(self) -> NDArray[Any]:
        return self.start * np.logspace(0, self.decades, self.decades * self.per_decade + 1)


@dataclass(frozen=True)
class Transient:
    """One period of the sources' swing. It starts from the DC solution, or `from_zero` on every node."""

    period: float
    steps: int = 2000
    from_zero: bool = False


@dataclass(frozen=True)
class Bench:
    title: str
    sources: Mapping[str, Source]  # by node; other nodes are open
    instances: tuple[Instance, ...]
    analysis: Dc | Ac | Transient
    temp: float = 27.0
    card: Mapping[str, float] = field(default_factory=dict)  # for a compiled module, the values of its model
    is_coarse: bool = False  # its DC or AC result need only be right to 1e-5


@dataclass(frozen=True)
class Result:
    """`axis` is the inner sweep, the frequency or the time. Currents flow into the devices."""

    axis: NDArray[Any]
    currents: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    outputs: Mapping[str, NDArray[Any]] = field(default_factory=dict)  # also "noise", in A²/Hz


def tolerances(bench: Bench) -> dict[str, float]:
    """A simulator's defaults leave errors of 1e-3, far above what a comparison looks for."""
    if isinstance(analysis := bench.analysis, Transient):
        # The first steps are a thousand times shorter than the rest, and magnify the charges' rounding.
        least = float(f"{max(1e-16 / analysis.period, 1e-11):.1g}")
        return {"reltol": 1e-5, "abstol": least, "vntol": max(least, 1e-8)}
    if bench.is_coarse:  # an imported model's helper nodes have rounding errors above the finer ones
        return {"reltol": 1e-7, "abstol": 1e-13, "vntol": 1e-9}
    return {"reltol": 1e-10, "abstol": 1e-13, "vntol": 1e-13}
