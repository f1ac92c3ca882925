"""How a real channel's current departs from the papers': short-channel and high-field effects."""

from functools import partial
from math import inf

from sympy import Expr, Rational

from fetsmith.symbolic import Model, maximum
from fetsmith.symbolic.primitives import Shortcut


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
                "klim", 0, "m/A", "[0, 1]", "beyond Id/w = 1/klim the current grows as its root", typical=2e-4
            )
        with model.effect("gate saturation", needs="curves"):
            note = "Id levels off beyond Vov = 1/kgsat, as the electron gas is full"
            self._kgsat = declare("kgsat", 0, "1/V", "[0, 10]", note, fit="never")

    def limited(self, current: Expr, w: Expr) -> Expr:
        """The access regions starve the channel. A hard limit would make Newton's method cycle."""
        return current * (1 + (self._klim * current / w) ** 2) ** Rational(-1, 4)

    def drain_pull(self, vds_abs: Expr) -> Expr:
        """The Vds that the barrier feels. It levels off, so that a fit at 20 V still turns off at 650 V."""
        return _levelled(vds_abs, self._vdibl)

    def current_factor(self, overdrive: Expr, vds_abs: Expr) -> Expr:
        room = (1 + (self._kgsat * overdrive) ** 4) ** Rational(-1, 4)
        return room * (1 + self._clm * _levelled(vds_abs, self._vclm)) / (1 + self._theta * overdrive)


def gradual_knee(model: Model, overdrive: Expr, vds: Expr, vds_abs: Expr, warmth: Expr) -> tuple[Expr, Expr]:
    """A power transistor's knee voltage, and its drop along the channel, which levels off there.

    The drift region takes a growing part of Vds, so the current nears saturation far more slowly than a
    parabola does. No `knee` is soft enough for that, and this knee's change with temperature would be taken
    for the mobility's. `warmth` is T/tnom.
    """
    declare = partial(model.parameter, fit="never")
    with model.effect("gradual knee"):
        highest = declare("vknee", 1, "V", "[0.01, 1000]", "with powermod: the knee at a large overdrive")
        pinch = declare("kknee", 1, "", "[0, 20]", "the knee is at 1/(1/vknee + kknee/Vov)")
        order = declare("nknee", 1, "", "[0.5, 16]", "its sharpness")
        law = declare("kte", 0, "", "[-4, 4]", "vknee goes as (T/tnom)^kte")
    with model.effect("moving knee"):
        rise = declare("gknee", 0, "", "[-1, 4]", "with powermod: vknee goes as (1 + Vov/3 V)^gknee")
    with model.effect("reverse knee"):
        ratio = declare(
            "rknee", 0, "", "[-0.9, 10]", "with powermod: divides the knee by 1 + rknee at Vds < 0"
        )
        model.symmetric_with(rknee=0)
    warm = model.let("knee_warm", warmth**-law / highest, "1/V")
    moved = warm * (1 + overdrive / 3) ** -rise
    # Deep in cut-off the knee is Vov/kknee, and Vds is far beyond it. These shortcuts are right to 1e-14 A.
    pinched = overdrive * model.let("knee_slope", 1 / maximum(pinch, 1e-30))
    knee = Shortcut(1e-6 * pinch * highest - overdrive, pinched, 1 / (moved + pinch / overdrive))
    knee = model.let("vknee_used", knee, "V", "the knee voltage")
    size = model.let("knee_vds", (1 + ratio / 2) * vds_abs - ratio / 2 * vds, within=(1e-4, inf))
    root = model.let("knee_power", -1 / order)
    drop = Shortcut(1e-8 - knee, vds * knee / size, vds * (1 + (size / knee) ** order) ** root)
    return knee, model.let("vdrop_gradual", drop, "V")


def threshold_spread(model: Model) -> Expr:
    """A wide transistor's fingers differ in threshold, which rounds its turn-on at any temperature."""
    with model.effect("threshold spread"):
        return model.parameter(
            "wvth", 0, "V", "[0, 5]", "rounding of the turn-on beyond that of nfactor", fit="never"
        )


def shaped_overdrive(model: Model, overdrive: Expr) -> Expr:
    """What a power transistor's current goes as, where its transfer curve is no straight line."""
    declare = partial(model.parameter, fit="never")
    with model.effect("curved onset"):
        bend = declare("vonset", 0, "V", "[0, 50]", "with powermod: Id curves upwards below this overdrive")
        order = declare("nonset", 1, "", "[0.2, 6]", "there it goes as Vov^(1 + nonset)")
    return overdrive * (overdrive / (overdrive + bend)) ** order


def _levelled(voltage: Expr, limit: Expr) -> Expr:
    return voltage / (1 + voltage / limit)
