"""What the readers return: arrays in SI units, with temperatures in °C.

`parameters` holds those of a model's parameters that a measurement states for itself, such as its width.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from fetsmith.errors import FetsmithError

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]


@dataclass(frozen=True, eq=False)
class NoiseParameters:
    """A two-port's noise, at frequencies of its own."""

    frequency: Floats
    nfmin: Floats  # dB
    gopt: Complexes  # the source's reflection that gives nfmin, referred to 50 Ω
    rn: Floats  # Ω


@dataclass(frozen=True, eq=False)
class SParameters:
    """A two-port at one bias: `s[k]` is its matrix at `frequency[k]`, referred to 50 Ω.

    Vendors often state a bias by `vds` and `id` alone, and `vgs` is then None.
    """

    source: str
    frequency: Floats
    s: Complexes
    vgs: float | None = None
    vds: float | None = None
    ig: float | None = None
    id: float | None = None
    temp: float | None = None
    notes: tuple[str, ...] = ()
    noise: NoiseParameters | None = None
    parameters: Mapping[str, float] = field(default_factory=dict)

    def band(self, low: float | None = None, high: float | None = None) -> "SParameters":
        """The points from `low` to `high` Hz, both included. None leaves that end open."""
        low, high = low or 0.0, np.inf if high is None else high
        keep = _within(self.frequency, low, high)
        if not keep.any():
            raise FetsmithError(
                f"{self.source}: no point from {low / 1e9:g} to {high / 1e9:g} GHz; "
                f"the data run from {self.frequency[0] / 1e9:g} to {self.frequency[-1] / 1e9:g} GHz"
            )
        noise = None
        if (whole := self.noise) and (kept := _within(whole.frequency, low, high)).any():
            noise = NoiseParameters(
                whole.frequency[kept], whole.nfmin[kept], whole.gopt[kept], whole.rn[kept]
            )
        return replace(self, frequency=self.frequency[keep], s=self.s[keep], noise=noise)

    def swapped(self) -> "SParameters":
        """The same measurement with ports 1 and 2 exchanged.

        The biases keep their names. Noise parameters hold for one direction only, and are dropped.
        """
        return replace(self, s=self.s[:, ::-1, ::-1].copy(), noise=None)


def _within(frequency: Floats, low: float, high: float) -> NDArray[np.bool_]:
    rounding = 1e-12  # 1.1 GHz times 1e9 is not the float 1.1e9
    return (frequency >= low * (1 - rounding)) & (frequency <= high * (1 + rounding))


@dataclass(frozen=True, eq=False)
class Curves:
    """Currents and capacitances, one entry a bias point. A value that a point lacks is NaN.

    In the third quadrant `vds` and `id` are negative, however the file wrote them. A collector or an
    anode counts as the drain, and a base as the gate. With two pins, `vgs` is zero.
    """

    source: str
    vgs: Floats
    vds: Floats
    temp: Floats | None
    values: dict[str, Floats]
    notes: tuple[str, ...] = ()
    pulsed: bool = False  # the device did not heat itself, so `temp` is its junction's
    pins: Mapping[str, Floats] = field(default_factory=dict)  # each further pin's voltage over the source
    parameters: Mapping[str, Floats] = field(default_factory=dict)
    quiescent: tuple[float, float] | None = None  # Vgs and Vds between the pulses
    held_ig: Floats | None = None  # the gate current, where that was held; `vgs` is then NaN
    idq: float | None = None  # the drain current between the pulses, where it stands for a Vgs of NaN


@dataclass(frozen=True, eq=False)
class GateCharge:
    """One gate-charge test: `vgs` against the charge `qg` put into the gate, which rises."""

    source: str
    qg: Floats
    vgs: Floats
    vdd: float  # the test's supply
    id: float  # the test's load
    temp: float | None = None
    notes: tuple[str, ...] = ()
    parameters: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class OutputCharge:
    """What the output capacitance holds against a rising `vds`, with the device off."""

    source: str
    quantity: Literal["eoss", "qoss"]
    vds: Floats
    values: Floats  # J or C
    temp: float | None = None
    notes: tuple[str, ...] = ()
    parameters: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class OnResistance:
    """Ron, one entry a point, against temperature, `vgs` or `id`. A condition that is not stated is NaN."""

    source: str
    ron: Floats  # Ω, or where `normalised` a factor of the value at 25 °C
    temp: Floats
    vgs: Floats
    id: Floats
    normalised: bool = False
    notes: tuple[str, ...] = ()
    parameters: Mapping[str, float] = field(default_factory=dict)
    held_ig: Floats | None = None  # the gate current, where that stands for `vgs`
    blocked: Floats | None = None  # the Vds just before: this is then a dynamic on-resistance


@dataclass(frozen=True, eq=False)
class SwitchingEnergy:
    """Eon or Eoff in J, one entry a point, with a column for each condition that is stated.

    Those are vds (the supply), id, temp, rg (external), rg_off, the gate's two levels vgs and vgs_off in
    either order, and the board's lloop, lcs and csw.
    """

    source: str
    quantity: Literal["eon", "eoff"]
    values: Floats
    conditions: Mapping[str, Floats]
    notes: tuple[str, ...] = ()
    parameters: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class TableValue:
    """One row of a data sheet's table, with those of vgs, vds, id, ig and temp that it states.

    `name` is one of rg, rth (junction to case), vth, vgsq (quiescent), vgf (Vgs at a gate current), vsd, vmax
    (the rating, or with a current the breakdown), ron, idsat, idss and igss (leakages), qg, qgs, qgd, qoss,
    eoss, ciss, coss, crss, cgs, cds, vg and tmax (ratings, in `limits`), and an amplifier's
    pout (dBm), efficiency and pae (%).
    """

    source: str
    name: str
    value: float
    conditions: Mapping[str, float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    parameters: Mapping[str, float] = field(default_factory=dict)
    limits: tuple[float, float] = (-np.inf, np.inf)  # the stated minimum and maximum
    is_typical: bool = True  # else `value` is the one limit, or the middle of the two
    pulsed: bool = True  # too short to heat the device, as makers test all but a quiescent point


@dataclass(frozen=True, eq=False)
class ThermalNetwork:
    """Resistances in K/W and capacitances in J/K. A Cauer ladder starts at the junction."""

    source: str
    form: Literal["foster", "cauer"]
    r: Floats
    c: Floats
    notes: tuple[str, ...] = ()
    parameters: Mapping[str, float] = field(default_factory=dict)


SheetData: TypeAlias = (
    GateCharge | OutputCharge | OnResistance | SwitchingEnergy | TableValue | ThermalNetwork
)
Measurement: TypeAlias = SParameters | Curves | SheetData


def split(columns: Mapping[str, Any], names: Iterable[str]) -> list[dict[str, Any]]:
    """Columns of equal length, in a part for each setting of those of the `names` that are among them."""
    held = [np.nan_to_num(columns[name], nan=np.inf).tolist() for name in names if name in columns]
    groups: dict[tuple[float, ...], list[int]] = {}
    for row in range(len(next(iter(columns.values())))):
        groups.setdefault(tuple(column[row] for column in held), []).append(row)
    return [{name: column[rows] for name, column in columns.items()} for rows in groups.values()]
