"""Self-heating, and the laws by which temperature acts."""

from sympy import Expr, Rational, Symbol, exp, log, tanh

from fetsmith.constants import T_NOMINAL, ZERO_CELSIUS
from fetsmith.symbolic import GROUND, Model, maximum, minimum
from fetsmith.symbolic.primitives import Shortcut

HOTTEST_RISE = 1000
"""In K. To keep the solver stable, the temperature laws use at most this much self-heating."""
_SERIES_RISE = 50
"""In K. Up to here, two terms of that limit's series give the temperature to 1e-12."""
FURTHER_STAGES = (2, 3, 4, 5)
"""Of the Foster network. The first stage takes what they leave of the thermal resistance."""
HEATING_EFFECTS = ("self-heating", "thermal pin", *(f"thermal stage {n}" for n in FURTHER_STAGES))


def reference_temperature(model: Model) -> Symbol:
    """Declares `tnom`, and returns it in K."""
    with model.group("Temperature"):
        default = round(T_NOMINAL - ZERO_CELSIUS, 2)
        note = "temperature at which the parameters hold"
        tnom = model.parameter("tnom", default, "degC", "[-200, 500]", note, fit="never")
    return model.let("t_reference", tnom + ZERO_CELSIUS, "K")


class Heating:
    """`temperature` is what a transistor's equations take for the channel's, and `reference` is tnom in K."""

    def __init__(self, model: Model, w: Symbol) -> None:
        self._model, self._w = model, w
        declare = model.parameter
        self.reference = reference_temperature(model)
        with model.effect("self-heating", needs="steady curves"):
            self._rthw = declare(
                "rthw", 0, "K*m/W", "[0, 1e4]", "thermal resistance times width", typical=0.01
            )
            self._tauth = declare("tauth", 1e-6, "s", "[0, 1e3]", "thermal time constant", fit="never")
            self._node = model.node("t", pin_with="thermal pin", slow=True)
        with model.effect("thermal pin"):
            pin = declare(
                "tpin", 0, "", "[0, 1]", "1 adds the pin t: 1 V is 1 K of rise, 1 A is 1 W", integer=True
            )
        model.require(self._rthw + 1 - pin, "tpin = 1 needs a thermal resistance rthw above 0")
        self._stages = {n: _stage_parameters(model, n) for n in FURTHER_STAGES}

        rise = model.voltage(self._node)
        model.output("tj", model.temperature + rise, "K", "channel temperature")
        bounded = maximum(minimum(rise, 1e9), -1e9)  # a solver's wild step would overflow the power
        limited = bounded * (1 + (bounded / HOTTEST_RISE) ** 4) ** Rational(-1, 4)
        # The floor is out of reach of any solution. It is there for the steps towards one.
        limited = maximum(limited, -0.75 * model.temperature)
        series = rise * (1 - (rise / HOTTEST_RISE) ** 4 / 4)
        heated = model.temperature + Shortcut(_SERIES_RISE - abs(rise), series, limited)
        self.temperature = model.let("t_channel", heated, "K", "tj, limited for the solver", within=(2, 3400))

        with model.effect("temperature laws", needs="temperatures"):
            mobility = declare("ute", 0, "", "[-4, 3]", "mobility goes as (T/tnom)^ute", typical=-1.5)
            velocity = declare(
                "vte", 0, "", "[-3, 1]", "saturation velocity goes as (T/tnom)^vte", typical=-0.4
            )
            resistance = declare("rte", 0, "", "[-2, 4]", "rsw and rdw go as (T/tnom)^rte", typical=1.0)
        ratio = model.let("t_ratio", self.temperature / self.reference, "", "the temperature over tnom")
        warmth = model.let("log_warmth", log(ratio), within=(-6, 4))
        self.mobility_factor = model.let("mobility_factor", exp(mobility * warmth))
        self.velocity_factor = model.let("velocity_factor", exp(velocity * warmth))
        # Their ratio as one law: a subcircuit's solver is thrown off by a quantity that it must divide by.
        self.critical_factor = model.let("critical_factor", exp((velocity - mobility) * warmth))
        with model.effect("curved resistance law"):
            note = "rte goes from rte*(1 - rcurve) when cold to rte*(1 + rcurve) when hot"
            curve = declare("rcurve", 0, "", "[-0.8, 0.8]", note, fit="never")
        power = resistance * (1 + curve * tanh(2 * warmth))
        self.resistance_factor = model.let("resistance_factor", exp(power * warmth))

    def dissipate(self, power: Expr) -> None:
        """Send `power` through a Foster network: stages in series, each a resistance with a capacitance."""
        model = self._model
        conductance = model.let("gth", self._w / maximum(self._rthw, 1e-15), "W/K")

        def stage(name: str, hot: str, cold: str, share: Expr, tau: Expr, heat: Expr | int = 0) -> None:
            flow = conductance / maximum(share, 1e-6) * model.voltage(hot, cold)
            model.current(hot, cold, flow, f"g{name}")
            model.charge(hot, cold, tau * flow, f"c{name}")
            model.current(GROUND, hot, heat, f"p{name}")

        cold = GROUND
        for n, (share, tau) in reversed(self._stages.items()):
            with model.effect(f"thermal stage {n}"):
                hot = model.node(f"t{n}", otherwise=cold, slow=True)
                stage(f"th{n}", hot, cold, share, tau)
            cold = hot
        rest = 1 - sum(share for share, _ in self._stages.values())
        model.require(rest, "the shares kth2 to kth5 of the thermal resistance must add up to less than 1")
        with model.effect("self-heating"):
            heat = model.let("heat", power, "W", "lost in the channel, the junctions and the resistors")
            stage("th", self._node, cold, rest, self._tauth, heat)


def _stage_parameters(model: Model, n: int) -> tuple[Symbol, Symbol]:
    with model.effect(f"thermal stage {n}"):
        share = model.parameter(f"kth{n}", 0, "", "[0, 1)", f"thermal stage {n}'s share of rthw", fit="never")
        tau = model.parameter(
            f"tauth{n}", 1e-3, "s", "[0, 1e5]", f"time constant of thermal stage {n}", fit="never"
        )
    return share, tau
