"""How a real channel's current departs from the papers': short-channel and high-field effects."""

from sympy import Expr, Rational

from fetsmith.symbolic import Model

_REVERSE_ONSET = 0.5  # V of -Vds, at which half of vthrev acts


class Transport:
    def __init__(self, model: Model) -> None:
        declare = model.parameter
        with model.effect("barrier lowering", needs="drain voltages"):
            self.dibl = declare("dibl", 0, "", "[0, 0.5]", "threshold lowering per volt of Vds", typical=0.02)
            self.ndrain = declare(
                "ndrain", 0, "1/V", "[0, 5]", "rise of nfactor per volt of Vds", typical=0.05
            )
            self._vdibl = declare("vdibl", 20, "V", "[0.5, 50]", "Vds at which dibl and ndrain level off")
        with model.effect("output conductance", needs="drain voltages"):
            self._clm = declare(
                "clm", 0, "1/V", "[0, 1]", "relative rise of Id per volt of Vds", typical=0.005
            )
            self._vclm = declare(
                "vclm", 50, "V", "[0.5, 200]", "Vds at which clm levels off", needs="output curves"
            )
        with model.effect("mobility degradation", needs="curves"):
            self._theta = declare(
                "theta", 0, "1/V", "[0, 10]", "mobility falls as 1/(1 + theta*Vov)", typical=0.05
            )
        with model.effect("free knee", needs="output curves"):
            self.knee = declare("knee", 8, "", "[1.2, 16]", "sharpness of the knee at Vdsat", typical=3)
        with model.effect("non-linear access resistance", needs="curves"):
            self.crowding = declare(
                "kacc", 0, "m/A", "[0, 1]", "rsw and rdw grow as 1 + (kacc*Id/w)^2 at first", typical=3e-4
            )
        with model.effect("current limit", needs="curves"):
            self._klim = declare(
                "klim",
                0,
                "m/A",
                "[0, 1]",
                "beyond Id/w = 1/klim, the drain current grows only as a square root",
                typical=2e-4,
            )
        with model.effect("gate saturation", needs="curves"):
            note = "Id levels off beyond Vov = 1/kgsat, as the electron gas is full"
            self._kgsat = declare("kgsat", 0, "1/V", "[0, 10]", note, fit="never")
        with model.effect("reverse threshold"):
            note = "fall of the threshold in the third quadrant"
            self._vthrev = declare("vthrev", 0, "V", "[-0.4, 2]", note, fit="never")
        model.symmetric_with(vthrev=0)

    def reverse_lowering(self, reversal: Expr) -> Expr:
        """Of the threshold. In reverse, the gate's edge at the drain controls the current."""
        return self._vthrev * _levelled(reversal, _REVERSE_ONSET) / _REVERSE_ONSET

    def limited(self, current: Expr, w: Expr) -> Expr:
        """The access regions starve the channel. A hard limit would make Newton's method cycle."""
        return current * (1 + (self._klim * current / w) ** 2) ** Rational(-1, 4)

    def drain_pull(self, vds_abs: Expr) -> Expr:
        """The Vds that the barrier feels. It levels off, so that a fit at 20 V still turns off at 650 V."""
        return _levelled(vds_abs, self._vdibl)

    def current_factor(self, overdrive: Expr, vds_abs: Expr) -> Expr:
        room = (1 + (self._kgsat * overdrive) ** 4) ** Rational(-1, 4)
        return room * (1 + self._clm * _levelled(vds_abs, self._vclm)) / (1 + self._theta * overdrive)


def _levelled(voltage: Expr, limit: Expr | float) -> Expr:
    return voltage / (1 + voltage / limit)
