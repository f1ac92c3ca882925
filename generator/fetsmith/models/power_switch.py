"""What gan_power and sic_mosfet share: a power channel with no layer stack, in the frame of a FET."""

from collections.abc import Callable, Mapping
from math import inf

from sympy import Expr, S, Symbol

from fetsmith.models.fet import Channel, Fet
from fetsmith.models.power import PowerChannel, threshold_spread
from fetsmith.papers import liu2020
from fetsmith.symbolic import Model
from fetsmith.symbolic.functions import expression
from fetsmith.symbolic.model import statement
from fetsmith.symbolic.program import Assignment


class PowerSwitch:
    """`defaults` has those of kpw, vth0, cgsw, cgdw, cdsw, rsw and rdw, for a width of 0.1 m."""

    def __init__(self, model: Model, defaults: Mapping[str, float]) -> None:
        declare = model.parameter
        with model.group("Channel"):
            w = declare("w", 0.1, "m", "(0, 10]", "total gate width")
            note = "channel conductance per width and volt of overdrive"
            self._kpw = declare("kpw", defaults["kpw"], "A/(V^2*m)", "(0, 1e7]", note)
            self._vth0 = declare("vth0", defaults["vth0"], "V", "[-50, 20]", "threshold voltage at tnom")
        with model.group("Capacitances"):
            self._fixed = [
                w
                * declare(
                    name,
                    defaults[name],
                    "F/m",
                    "[0, 1e-7]",
                    f"fixed {pins} capacitance per width",
                    needs="capacitances",
                )
                for name, pins in (("cgsw", "gate-source"), ("cgdw", "gate-drain"), ("cdsw", "drain-source"))
            ]
        with model.group("Temperature"):
            note = "threshold shift as T doubles from tnom"
            self._vtemp = declare("vtemp", 0, "V", "[-10, 10]", note, needs="temperatures")
        self.fet = Fet(model, w, rsw=defaults["rsw"], rdw=defaults["rdw"])

    def overdrive(self, drive: Expr) -> Symbol:
        return self.fet.overdrive(drive, spread=threshold_spread(self.fet.model))

    def finish(
        self, drift: Expr = S.Zero, diode: Expr = S.Zero, overdrive: Callable[[Expr], Expr] | None = None
    ) -> None:
        """Add the channel with the resistance `drift` in series, and the current `diode` beside both.

        `overdrive` turns the gate's drive into the overdrive, in place of `self.overdrive`.
        """
        fet, model, (cgs, cgd, cds) = self.fet, self.fet.model, self._fixed
        warm = liu2020.threshold_at(
            self._vth0, fet.temperature, vtemp=self._vtemp, tnom=fet.heating.reference
        )
        drive = fet.gate_drive(model.let("vth_warm", warm, "V"))
        vov = (overdrive or self.overdrive)(drive)
        beta = model.let("beta", self._kpw * fet.w * fet.heating.mobility_factor, "A/V^2")
        power = PowerChannel(fet, vov, self._vth0, model.group, beta * drift)
        model.output("vdsat", power.knee, "V", "intrinsic knee voltage", within=(0, inf))
        current = model.let("ichannel", beta * power.flow, "A")
        channel = Channel(
            current, beta * power.overdrive * power.share, cgs * fet.vgs, cgd * fet.vgd, bypass=diode
        )
        fet.finish(channel, vov, cds)
        leave_out(model, "free knee", "vte", "induced gate noise")


def leave_out(model: Model, *unused: str) -> None:
    """Make constants of the parameters, or whole effects, that `Fet` declares and a model has no use for."""
    declared = statement(model)
    gone = [p for p in declared.parameters.values() if p.name in unused or p.effect in unused]
    for parameter in gone:
        del declared.parameters[parameter.name]
        declared.symmetric.pop(parameter.name, None)
    constants = {p.name: Assignment(Symbol(p.name), expression(p.default, p.name)) for p in gone}
    declared.assignments = constants | declared.assignments
