"""A card swept well past its data, for what no real device does there."""

from collections.abc import Iterator, Set
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from fetsmith.backends.numpy.reference import OperatingPoint
from fetsmith.devices import Device
from fetsmith.devices.bias_plan import bias_plan
from fetsmith.errors import SimulationError
from fetsmith.fitting.core import policy
from fetsmith.fitting.core.data import Data
from fetsmith.fitting.core.findings import Finding, warning
from fetsmith.fitting.core.policy import ROOM
from fetsmith.fitting.terms.targets import Target
from fetsmith.network import Array
from fetsmith.symbolic.parameter import LEAKAGES

COLD, HOT = -55.0, 150.0  # °C: the usual range of a part


def audit(device: Device, data: Data | None = None, *, rating: float | None = None) -> list[Finding]:
    """Warnings of what the card does beyond `data`, the measurements that it was fitted to.

    Any device must have an operating point, give out no power and have positive capacitances, from -55 to
    150 °C. A FET must also turn off at high voltage, turn on with its gate, and conduct in reverse. `rating`
    is the highest drain voltage to try; without it, that is taken from the data and the threshold.
    """
    if device.model.roles.kind == "small-signal":  # it stands for one bias
        return []
    card, warnings = _Card(device, data, rating), list[str]()
    checks = {"at the edges of its range": _passivity, "for its capacitances": _capacitances}
    if card.is_fet:
        checks |= {"in the off state": _off_state, "in the on state": _on_state}
    for place, check in checks.items():
        try:
            with np.errstate(all="ignore"):
                warnings += check(card)
        except SimulationError as error:
            warnings.append(f"the card cannot be solved {place}: {error}")
    return [warning("audit", text, "audit") for text in warnings]


def off_state_limits(device: Device, data: Data) -> list[tuple[Target, float]]:
    """Limits for a fit to a FET to stay within, each with the ratio of the card's current to it."""
    card = _Card(device, data, None)
    if not card.is_fet or not card.on_current > 0:
        return []
    vgs, vds, temp = card.off_biases
    current = card.at(vgs, vds, temp).currents[card.roles.drain]
    leakage = 4 * np.abs(current - card.channel_current)
    measured = np.concatenate([data.having("id"), data.having("ig")])
    if (reach := data.vds[measured].max(initial=0)) > 0:
        # An exponential that the data have only begun must not run on. A breakdown that they show may.
        soft = card.without({"breakdown"})
        known = np.abs(soft.at(vgs, np.minimum(vds, reach), temp).currents[card.roles.drain])
        breakdown = np.abs(current - soft.at(vgs, vds, temp).currents[card.roles.drain])
        leakage = np.minimum(
            leakage, 3 * known * np.maximum(vds / reach, 1) ** policy.LEAKAGE_EXPONENT + 4 * breakdown
        )
    limits = []
    for i, bias in enumerate(zip(vgs, vds, temp, strict=True)):
        tests = [
            (card.channel_current[i], card.off_limit, True),
            (current[i], 2 * card.off_limit + leakage[i], False),
        ]
        # Beyond the highest voltage a true leakage would heat the device, so only the channel is limited.
        for flowing, most, alone in tests[: 2 if vds[i] <= card.highest_vds else 1]:
            limit = Target("off", "", *bias, most / 2, policy.OFF_TOLERANCE, {}, alone)
            limits.append((replace(limit, at_most=True, pulsed=False), 2 * flowing / most))
    return limits


class _Card:
    """A device, with the landmarks that say where to test it."""

    def __init__(self, device: Device, data: Data | None, rating: float | None) -> None:
        self.device, self.data, self.roles, self._rating = device, data, device.model.roles, rating
        technology, self.width = device.model.technology, self.roles.total_width(device.values)
        self.technology = technology if technology and technology.most_current < np.inf else None
        self.vgs_range = (data.vgs.min(), data.vgs.max()) if data else (0.0, 0.0)
        self.vds_range = (data.vds.min(), data.vds.max()) if data else (0.0, 1.0)

    def at(self, vgs: ArrayLike, vds: ArrayLike, temp: ArrayLike = ROOM) -> OperatingPoint:
        return self.device.reference(temp).solve(self.roles.bias(vgs, vds))

    @cached_property
    def is_fet(self) -> bool:
        """With a channel, and of the n type. Other devices are tried near their data only."""
        if self.roles.kind != "fet" or self.technology:
            return self.roles.kind == "fet"
        has_channel = bool(self.device.program.of_kind("current"))
        return has_channel and bias_plan(self.device).polarity > 0

    @cached_property
    def threshold(self) -> float:
        """Extrapolated from the steepest point of the transfer curve at 1 V, or where that begins."""
        top = max(self.vgs_range[1] + 1, 6.0 if self.technology or not self.data else -np.inf)
        vgs = np.linspace(min(self.vgs_range[0], 0) - 15, top, 160)
        current = self.at(vgs, 1.0).currents[self.roles.drain]
        slope = np.diff(current) / np.diff(vgs)
        i = slope.argmax()
        off = np.flatnonzero(current[:i] < current.max() / 20)  # a MESFET is steepest far above these
        onset = vgs[off[-1] + 1] if len(off) else top
        return float(np.clip(vgs[i] - current[i] / slope[i], vgs[0], onset)) if slope[i] > 0 else top

    @cached_property
    def on_vgs(self) -> float:
        return max(self.vgs_range[1], self.threshold + 3)

    @cached_property
    def off_vgs(self) -> float:
        return (
            0.0
            if self.threshold > policy.NORMALLY_OFF
            else self.threshold - max(3.0, 0.3 * abs(self.threshold))
        )

    @cached_property
    def on_current(self) -> float:
        return float(self.at(self.on_vgs, np.array([1.0, 3.0, 10.0])).currents[self.roles.drain].max())

    @cached_property
    def highest_vds(self) -> float:
        if self._rating:
            return max(self._rating, self.vds_range[1])
        if not self.technology:
            return 3 * max(self.vds_range[1], 1.0)
        return max(
            policy.POWER_VOLTAGE if self.threshold > policy.NORMALLY_OFF else policy.RF_VOLTAGE,
            1.5 * self.vds_range[1],
        )

    @cached_property
    def off_biases(self) -> tuple[Array, Array, Array]:
        biases = [(self.off_vgs, self.highest_vds / 10), (self.off_vgs, self.highest_vds)]
        if self.technology and not self._rating and self.highest_vds < policy.POWER_VOLTAGE:
            biases.append(
                (self.off_vgs - 3, policy.POWER_VOLTAGE)
            )  # it may be a normally-on switch, as in a cascode
        vgs, vds, temp = np.array([(*bias, temp) for temp in (ROOM, HOT) for bias in biases]).T
        return vgs, vds, temp

    @cached_property
    def off_limit(self) -> float:
        return (
            policy.OFF_CHANNEL * self.width
            if self.technology and self.width
            else policy.OFF_LIMIT_SHARE * self.on_current
        )

    @cached_property
    def channel_current(self) -> Array:
        """At the off biases, without the leakages: those are on only if they were measured or stated."""
        return self.without(LEAKAGES).at(*self.off_biases).currents[self.roles.drain]

    def without(self, evidence: Set[str]) -> "_Card":
        parameters = self.device.model.parameters
        given = {n: value for n, value in self.device.given.items() if not parameters[n].needs & evidence}
        return _Card(replace(self.device, given=given, corners={}), self.data, self._rating)


def _off_state(card: _Card) -> Iterator[str]:
    if not card.on_current > 0:
        yield f"the card does not turn on at Vgs = {card.on_vgs:.3g} V"
        return
    vgs, vds, temp = card.off_biases
    excess = card.channel_current / (card.off_limit * np.array([policy.OFF_MARGINS[t] for t in temp]))
    if excess.max() > 1:
        i = excess.argmax()
        yield (
            f"the card does not turn off: {card.channel_current[i]:.2g} A flows at "
            f"{_bias(vgs[i], vds[i])} and {temp[i]:g} °C; add off-state data at a high drain voltage"
        )
    total = card.without({"breakdown"}).at(vgs, vds, temp).currents[card.roles.drain]
    leakage = (total - card.channel_current) * (vds <= card.highest_vds)
    if leakage.max() > policy.MOST_LEAKAGE * card.on_current:
        i = leakage.argmax()
        yield f"the card's leakage grows to {leakage[i]:.2g} A at {_bias(vgs[i], vds[i])}"


def _on_state(card: _Card) -> Iterator[str]:
    drain, vds = card.roles.drain, np.array([0.1, 1.0, 3.0, 10.0])
    vgs = np.linspace(card.off_vgs, card.on_vgs + 1, 25)
    # A gate that is seen to conduct takes its current from the drain's, and rightly so.
    channel = card.without(LEAKAGES)
    current = channel.at(vgs[:, None], vds).currents[drain]
    fall = (np.maximum.accumulate(current) - current) / current.max(axis=0)
    if fall.max() > 0.1:
        i, j = np.unravel_index(fall.argmax(), fall.shape)
        yield f"the drain current falls by {fall.max():.0%} as the gate rises to {_bias(vgs[i], vds[j])}"
    if card.technology and card.width and card.on_current > card.technology.most_current * card.width:
        yield (
            f"the card carries {card.on_current / card.width / 1e3:.2g} A/mm at Vgs = {card.on_vgs:.3g} V, "
            f"which is more than {card.technology.name} can: check the width and the data's units"
        )
    reverse = card.off_vgs, card.off_vgs - card.on_vgs
    if card.technology and not -card.at(*reverse).currents[drain] > 0.05 * card.on_current:
        yield f"the card hardly conducts in the third quadrant, at {_bias(*reverse)}"
    cold, room, hot = channel.at(card.on_vgs, 0.1, np.array([COLD, ROOM, HOT])).currents[drain]
    if card.technology and not (room / 6 < hot < 0.95 * room and cold < 6 * room):
        yield (
            f"the on-resistance at {HOT:g} °C is {room / hot:.2f} times that at {ROOM:g} °C, and at "
            f"{COLD:g} °C {room / cold:.2f} times; that of {card.technology.name} about doubles when hot"
        )


def _grid(card: _Card) -> tuple[Array, Array]:
    """A FET from off to beyond full drive and in reverse; any other device just past its data."""
    if card.is_fet:
        gate = np.linspace(card.off_vgs - 1, card.on_vgs + 0.5, 7)
        vgs, vds = (grid.ravel() for grid in np.meshgrid(gate, (-3.0, -0.5, 0.0, 0.5, 3.0, 10.0)))
        high = card.highest_vds * np.array([0.03, 0.1, 0.3, 1])
        return np.r_[vgs, np.full(4, card.off_vgs)], np.r_[vds, high]
    (low, high), drain = card.vgs_range, card.vds_range
    reach = 0.2 * (drain[1] - drain[0])
    grids = np.meshgrid(
        np.unique(np.linspace(low, high, 5)), np.linspace(drain[0] - reach, drain[1] + reach, 9)
    )
    return grids[0].ravel(), grids[1].ravel()


def _passivity(card: _Card) -> Iterator[str]:
    (vgs, vds), temp = _grid(card), np.array([[COLD], [ROOM], [HOT]])
    currents = card.at(vgs, vds, temp).currents
    powers = np.array([currents[card.roles.drain] * vds, currents.get(card.roles.gate, 0 * temp * vgs) * vgs])
    given_out = -powers.sum(axis=0) - 1e-6 * np.abs(powers).sum(axis=0)
    if given_out.max() > 1e-12:
        t, i = np.unravel_index(given_out.argmax(), given_out.shape)
        yield f"the card gives out {given_out.max():.2g} W at {_bias(vgs[i], vds[i])} and {temp[t, 0]:g} °C"


def _capacitances(card: _Card) -> Iterator[str]:
    """Where no channel current flows, a device is a network of capacitors and resistors."""
    vgs, vds = _grid(card)
    if card.is_fet:
        still = (vds == 0) | ((vgs <= card.off_vgs) & (vds > 0))
        vgs, vds = vgs[still], vds[still]
    elif card.roles.gate:
        return
    point, frequency = card.at(vgs, vds), np.array([1e6, 1e9])
    y = point.ports(point.admittance(frequency))
    capacitance = y[:, 0].imag / (2 * np.pi * frequency[0])
    off = vgs <= card.off_vgs if card.is_fet else vds <= 0  # an open channel hides its capacitances
    named = {"capacitance": capacitance[:, 0, 0]}
    if card.is_fet:
        named = {"Ciss": capacitance[:, 0, 0], "Coss": capacitance[:, 1, 1], "Crss": -capacitance[:, 0, 1]}
    for name, values in named.items():
        if (values := values * off).min() < -1e-4 * np.abs(capacitance[off]).max(initial=0) - 1e-21:
            i = values.argmin()
            yield f"the card's {name} is {values[i]:.2g} F at {_bias(vgs[i], vds[i])}"
    if card.is_fet:
        gain = -np.linalg.eigvalsh(y + y.conj().mT)[..., 0] / (np.abs(y).max(axis=(-2, -1)) + 1e-300)
        # What is left of the channel's transconductance is gain too, but no fault.
        gain *= np.abs((y[:, :1, 1, 0] - y[:, :1, 0, 1]).real) < 1e-3 * np.abs(y[:, :1]).max(axis=(-2, -1))
        if gain.max() > 0.01:
            i, _ = np.unravel_index(gain.argmax(), gain.shape)
            yield f"the card is not passive at {_bias(vgs[i], vds[i])}, and may oscillate without a supply"


def _bias(vgs: float | Array, vds: float | Array) -> str:
    return f"Vgs = {vgs:.3g} V, Vds = {vds:.3g} V"
