"""Self-heating, and the laws by which temperature acts."""

from sympy import Expr, Rational, Symbol, exp, log

from fetsmith.constants import T_NOMINAL
from fetsmith.symbolic import GROUND, Model, maximum

HOTTEST_RISE = 1000
"""In K. The laws see no more than this, which keeps a solver's wild trial biases solvable."""


class Heating:
    def __init__(self, model: Model, w: Symbol) -> None:
        self._model, self._w = model, w
        declare = model.parameter
        with model.effect("self-heating"):
            self._rthw = declare(
                "rthw", 0, "K*m/W", "[0, 1e4]", "thermal resistance times width", typical=0.01
            )
            self._tauth = declare("tauth", 1e-6, "s", "[0, 1e3]", "thermal time constant", fit="never")
            self._node = model.node("t", pin_with="thermal pin")
        with model.effect("thermal pin"):
            pin = declare(
                "tpin", 0, "", "[0, 1]", "1 adds the pin t: 1 V is 1 K of rise, 1 A is 1 W", integer=True
            )
        model.require(self._rthw + 1 - pin, "tpin = 1 needs a thermal resistance rthw above 0")
        self._rise = model.voltage(self._node)
        limited = self._rise * (1 + (self._rise / HOTTEST_RISE) ** 4) ** Rational(-1, 4)
        # The floor is out of reach of any solution. It is there for the steps towards one.
        heated = model.temperature * maximum(1 + limited / model.temperature, 0.25)
        self.temperature = model.let("t_laws", heated, "K", "tj, limited for the solver", within=(2, 2400))
        model.output("tj", model.temperature + self._rise, "K", "channel temperature")

        with model.effect("temperature laws"):
            mobility = declare("ute", 0, "", "[-4, 1]", "mobility goes as (T/300 K)^ute", typical=-1.5)
            velocity = declare(
                "vte", 0, "", "[-3, 1]", "saturation velocity goes as (T/300 K)^vte", typical=-0.4
            )
            resistance = declare("rte", 0, "", "[-2, 4]", "rsw and rdw go as (T/300 K)^rte", typical=1.0)
        warmth = model.let("log_warmth", log(self.temperature / T_NOMINAL), within=(-5, 3))
        self.mobility_factor = model.let("mobility_factor", exp(mobility * warmth))
        self.velocity_factor = model.let("velocity_factor", exp(velocity * warmth))
        self.resistance_factor = model.let("resistance_factor", exp(resistance * warmth))

    def dissipate(self, power: Expr) -> None:
        model = self._model
        with model.effect("self-heating"):
            conductance = model.let("gth", self._w / maximum(self._rthw, 1e-15), "W/K")
            heat = model.let("power", power, "W", "lost in the channel, the junctions and the resistors")
            model.current(self._node, GROUND, conductance * self._rise - heat, "gth")
            model.charge(self._node, GROUND, self._tauth * conductance * self._rise, "cth")
