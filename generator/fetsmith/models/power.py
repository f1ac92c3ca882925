"""What a power transistor has beyond an RF one: a channel with a gradual knee, and charges with steps."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial
from math import inf

from sympy import Expr, S

from fetsmith.models.effects.capacitance import add_drain_dependent_cgs, add_on_state_charge
from fetsmith.models.effects.plates import add_further_steps
from fetsmith.models.fet import Fet
from fetsmith.symbolic import Model, maximum
from fetsmith.symbolic.primitives import Shortcut

Section = Callable[[str], AbstractContextManager[None]]
"""`model.group` for parameters that are always there, or `model.effect` for optional ones."""


class PowerChannel:
    """The channel's current is its conductance coefficient times `flow`.

    A data sheet shows neither a layer stack nor a fringe, so the charges are steps in the capacitances, as
    the curves show them. `threshold` is the threshold voltage at tnom. `series` is a resistance in series
    with the channel, times its conductance coefficient. It takes a part of Vds, and needs no node.
    """

    def __init__(
        self, fet: Fet, overdrive: Expr, threshold: Expr, section: Section, series: Expr = S.Zero
    ) -> None:
        model, nodes = fet.model, (fet.drain, fet.gate, fet.source)
        self.overdrive = model.let("vov_shaped", _curved_onset(model, overdrive), "V")
        self.share = model.let(
            "channel_share", 1 / (1 + series * self.overdrive), "", "of Vds, below the knee", within=(0, 1)
        )
        self.knee, self.flow = _gradual_knee(fet, overdrive, self.overdrive, self.share, section)
        add_further_steps(model, fet.w, nodes, fet.vgd, fet.vds)
        add_drain_dependent_cgs(model, fet.w, nodes, fet.vgs_direct, fet.vds)
        ends = {"source": (fet.source, fet.vgs_direct), "drain": (fet.drain, fet.vgd)}
        add_on_state_charge(model, fet.w, threshold, fet.gate, ends)


def threshold_spread(model: Model) -> Expr:
    """A wide transistor's fingers differ in threshold, which rounds its turn-on at any temperature."""
    with model.effect("threshold spread"):
        note = "rounding of the turn-on that does not change with temperature"
        return model.parameter("wvth", 0, "V", "[0, 5]", note, fit="never")


def _gradual_knee(
    fet: Fet, overdrive: Expr, shaped: Expr, share: Expr, section: Section
) -> tuple[Expr, Expr]:
    """The knee voltage, and `shaped` times the drop along the channel, which levels off there.

    The drift region takes a growing part of Vds, so the current nears saturation far more slowly than a
    parabola does. No `knee` is soft enough for that, and this knee's change with temperature would be taken
    for the mobility's.
    """
    model, vds = fet.model, fet.vds
    declare = partial(model.parameter, fit="never")
    with section("gradual knee"):
        highest = declare(
            "vknee", 1, "V", "[0.01, 1000]", "power channel's knee voltage at a large overdrive"
        )
        pinch = declare("kknee", 1, "", "[0, 20]", "power channel's knee is at 1/(1/vknee + kknee/Vov)")
        order = declare("nknee", 1, "", "[0.5, 16]", "sharpness of the power channel's knee")
        law = declare("kte", 0, "", "[-4, 4]", "vknee goes as (T/tnom)^kte")
    with model.effect("moving knee"):
        rise = declare("gknee", 0, "", "[-1, 4]", "vknee goes as (1 + Vov/3 V)^gknee")
    with model.effect("reverse knee"):
        ratio = declare(
            "rknee", 0, "", "[-0.9, 10]", "divides the power channel's knee by 1 + rknee at Vds < 0"
        )
        model.symmetric_with(rknee=0)
    warm = model.let("knee_warm", (fet.temperature / fet.heating.reference) ** -law / highest, "1/V")
    moved = Shortcut(1e-9 - overdrive, warm, warm * (1 + overdrive / 3) ** -rise)
    moved = model.let("knee_moved", moved, "1/V", "1/vknee at this overdrive", within=(1e-25, inf))
    inverse = model.let("knee_inverse", moved + pinch / overdrive, "1/V", "one over the knee voltage")
    size = model.let("knee_vds", (1 + ratio / 2) * fet.vds_abs - ratio / 2 * vds, within=(1e-4, inf))
    root = model.let("knee_power", -1 / order)
    # Deep in cut-off the knee is Vov/kknee, and Vds is far beyond it. That shortcut is right to 1e-14 A.
    pinched = overdrive * model.let("knee_slope", 1 / maximum(pinch, 1e-30))
    flow = Shortcut(
        1e-8 * pinch - overdrive,
        shaped * vds * pinched / size,
        shaped * share * vds * (1 + (share * size * inverse) ** order) ** root,
    )
    # A subcircuit gives this a node. With one for the drop alone, the current would lag in its sign.
    return 1 / inverse, model.let("channel_flow", flow, "V^2", "the overdrive times the channel's drop")


def _curved_onset(model: Model, overdrive: Expr) -> Expr:
    """What the current goes as, where the transfer curve is no straight line."""
    declare = partial(model.parameter, fit="never")
    with model.effect("curved onset"):
        bend = declare("vonset", 0, "V", "[0, 50]", "power channel's Id curves upwards below Vov = vonset")
        order = declare("nonset", 1, "", "[0.2, 6]", "below vonset, Id goes as Vov^(1 + nonset)")
    return overdrive * (overdrive / (overdrive + bend)) ** order
