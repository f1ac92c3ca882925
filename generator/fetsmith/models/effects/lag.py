"""What a channel cannot follow at high frequency: Ri and τ of the 22-element circuit (Liu et al. 2007)."""

from sympy import Expr, Symbol

from fetsmith.models.access import thermal_noise_density
from fetsmith.symbolic import GROUND, Model


class ChargingResistance:
    """Ri, in series with the gate-source charge. The channel follows the voltage that is left behind it.

    As in `Access`, a node carries its current. The gate's junctions and the drain's side pass it by.
    """

    def __init__(self, model: Model, w: Symbol) -> None:
        self._model = model
        with model.effect("charging resistance", needs="rf"):
            note = "resistance in series with Cgs, times width"
            self._resistance = model.parameter("riw", 0, "ohm*m", "[0, 1]", note, typical=3e-4) / w
            self._node = model.node("i_charging")
        self._flow = model.voltage(self._node)
        self.drop = model.let("drop_i", self._resistance * self._flow, "V", "across the charging resistance")
        self.power = self.drop * self._flow

    def carry(self, charge: Expr, noise_temperature: Expr) -> None:
        """Make the node's potential the rate at which `charge` changes."""
        model, node = self._model, self._node
        with model.effect("charging resistance"):
            model.current(node, GROUND, self._flow, "charging")
            model.charge(node, GROUND, -charge, "qcharging")
            model.noise(node, GROUND, thermal_noise_density(self._resistance, noise_temperature), "thermal_i")


def held_back(model: Model, current: Expr) -> Symbol:
    """The part of the channel's current that has not yet reached the drain.

    The rest lags by a first-order delay. A true delay, or one of higher order, would turn the conductance
    of an open channel negative at a high enough frequency, and a switch would oscillate there.
    """
    with model.effect("channel delay", needs="rf"):
        tau = model.parameter("tau", 0, "s", "[0, 1e-8]", "delay of the channel current", typical=1e-12)
        node = model.node("i_delayed")
        waiting = model.voltage(node)
        model.current(node, GROUND, waiting, "delay")
        model.charge(node, GROUND, tau * (waiting - current), "qdelay")
    return waiting
