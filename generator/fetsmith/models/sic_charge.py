"""The SiC MESFET's gate charge: two non-linear capacitors whose values are close to Yang's Cgs and Cgd.

The one to the source depends on Vgs alone (eq. 3 in saturation), and the one to the drain on Vgd alone
(eq. 10 halfway to pinch-off). So they return all the energy that they store, around any loop of bias. A term
in both voltages would follow eq. 10 more closely, but would let a pinched-off device oscillate.
"""

from math import inf
from typing import NamedTuple

from sympy import Expr, Rational, S, Symbol, log, sqrt

from fetsmith.papers import Value, yang2002
from fetsmith.symbolic import Model, maximum, ramp

HALF = Rational(1, 2)
ROUNDING = 0.15
"""In V: the width of the joins."""
DEEPEST_DIP = -9.5
"""In V: at the quiescent Vds, eq. 4 falls back to 1 around this Vgs if pinch-off does not come first."""

# Least squares against eq. 10, over devices with Vp from 4 to 33 V.
SWING = 2.5  # the fall of Cgd with Vds, over that which eq. 10's tanh has at its middle
NEAR_ZERO = 0.45  # of Cgd0: what eq. 10 adds to the junction near Vgd = 0


class Gate(NamedTuple):
    """The constants of the capacitances, all at tnom."""

    cgs0: Expr
    cgd0: Expr
    cgdp: Expr
    vbi: Expr
    span: Expr  # Vp - Vbi

    @property
    def vp(self) -> Expr:
        return self.span + self.vbi


def gate_charges(model: Model, gate: Gate, vgs: Expr, vgd: Expr) -> tuple[Symbol, Symbol]:
    """The gate's charge towards the source and towards the drain. Both are zero at zero bias."""
    source = _source_charge(model, gate, vgs, "") - _source_charge(model, gate, S.Zero, "_rest")
    drain = _drain_charge(model, gate, vgd, "") - _drain_charge(model, gate, S.Zero, "_rest")
    return model.let("q_source", source, "C", "Yang eq. 3"), model.let("q_drain", drain, "C", "Yang eq. 10")


def below(x: Value, limit: Value, width: Value = ROUNDING) -> Expr:
    """A smooth min(x, limit). Its hyperbola costs far less than `ramp`."""
    return (x + limit - sqrt((x - limit) ** 2 + width**2)) / 2


def _source_charge(model: Model, gate: Gate, vgs: Expr, tag: str) -> Expr:
    """The integral of eq. 3 at the paper's quiescent Vds, with Cgs held level above FC·Vbi."""
    let, top = model.let, yang2002.FC * gate.vbi
    # Eq. 2 is Cgs0·sqrt(scale/(scale + v² - 2·centre·v)).
    slope = yang2002.compensation(0) - yang2002.compensation(1)
    centre, scale = yang2002.compensation(0) / (2 * slope), gate.vbi / slope

    def root(name: str, v: Expr) -> Symbol:
        return let(name + tag, sqrt(scale + v * (v - 2 * centre)), "V", within=(1, inf))

    capped = let(f"vgs_top{tag}", below(vgs, top), "V", within=(-inf, 1.65))
    junction = (vgs - capped) / root("vroot_top", top) - log(centre - capped + root("vroot", capped))
    # In saturation eq. 4 is 1 + |Vgs|/(Vp - Vbi) down to pinch-off, and 1 beyond.
    closed = maximum(-gate.span, DEEPEST_DIP)
    opened = let(f"vgs_open{tag}", below(vgs, 0) - below(vgs, closed) + closed, "V", within=(-inf, 0))
    radius = root("vroot_open", opened)
    rise = (centre * log(centre - opened + radius) - radius) / gate.span
    return gate.cgs0 * yang2002.widening_factor(yang2002.QUIESCENT_VDS) * sqrt(scale) * (junction + rise)


def _drain_charge(model: Model, gate: Gate, vgd: Expr, tag: str) -> Expr:
    """The integral of eq. 10 with Vgs halfway to pinch-off, and Cgd held level above FC·Vbi."""
    let, vgs = model.let, -gate.span / 2
    gamma = let(f"compensation_middle{tag}", yang2002.compensation(vgs))
    built_in, far, thinnest = gate.vbi / gamma, 1 - yang2002.COUPLING_DEPTH, 1 - yang2002.FC
    capped = let(f"vgd_top{tag}", below(vgd, yang2002.FC * built_in), "V")
    depth = let(f"depth_drain{tag}", sqrt(maximum(1 - capped / built_in, thinnest)))
    reverse = 2 * built_in * (NEAR_ZERO / depth - far * depth)
    forward = (far + NEAR_ZERO / thinnest) / thinnest**0.5 * (vgd - capped)

    # Eq. 10's tanh adds a step at low Vds, whose integral is a ramp.
    knee = gate.cgdp + yang2002.junction_capacitance(gate.cgd0, vgs - gate.vp, gamma, gate.vbi, m=HALF)
    swing = let(f"cgd_swing{tag}", SWING * yang2002.COUPLING_DEPTH * knee, "F")
    coupled = let(f"vcoupled{tag}", ramp(gate.vp / 2 - vgs + vgd, (gate.vp - vgs) / 2), "V")
    return far * gate.cgdp * vgd + gate.cgd0 * (reverse + forward) + swing * coupled
