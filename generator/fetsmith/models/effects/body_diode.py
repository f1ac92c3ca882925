"""A MOSFET's body diode, and its reverse recovery."""

from functools import partial
from math import inf

from sympy import Expr, S, Symbol

from fetsmith.symbolic import GROUND, Model, ramp

TURN_ON_WIDTH = 0.05  # V
JUNCTION_WIDTH = 0.3  # V
LEAST_EXCESS = 1e-12  # V: a power of zero has no derivative
GATE_ONSET = 0.5  # V: the gate starts to act over this range below 0 V
GATE_REACH = 15.0  # V: its action levels off, as the channel closes and the pn junction is left


def body_diode(model: Model, w: Symbol, vgs: Expr, vsd: Expr, warmth: Expr) -> Symbol:
    """The current from source to drain of a MOSFET that is off. `warmth` is T/tnom.

    In SiC the channel opens by the body effect before the pn junction conducts, so a negative gate delays the
    turn-on. One empirical law stands for both paths.
    """
    declare = model.parameter
    thermal = partial(declare, needs="temperatures")
    with model.group("Body diode"):
        scale = declare("jdio", 20, "A/m", "[0, 1e6]", "body diode's current per width, 1 V above vdio")
        onset = declare("vdio", 1.5, "V", "[0.5, 20]", "body diode's turn-on voltage at Vgs = 0 and tnom")
        power = declare("ndio", 1.8, "", "[1, 3]", "body diode's current goes as (Vsd - vdio)^ndio")
        shift = declare("kvdio", 0.4, "", "[0, 4]", "rise of vdio per volt of Vgs below zero")
        gain = declare("kjdio", 0, "1/V", "[0, 4]", "relative rise of jdio per volt of Vgs below zero")
        scale *= warmth ** thermal("jdte", 0, "", "[-4, 4]", "jdio goes as (T/tnom)^jdte")
        onset *= warmth ** thermal("vdte", -0.5, "", "[-2, 1]", "vdio goes as (T/tnom)^vdte")
        shift *= warmth ** thermal("kvte", 0, "", "[-4, 4]", "kvdio goes as (T/tnom)^kvte")
        gain *= warmth ** thermal("kjte", 0, "", "[-4, 6]", "kjdio goes as (T/tnom)^kjte")
    with model.effect("pn junction"):
        note = "pn junction's conductance per width, beside the body diode's law"
        conductance = declare("gpn", 0, "S/m", "[0, 1e6]", note, typical=50)
        knee = declare("vpn", 4, "V", "[1, 20]", "pn junction's turn-on voltage at tnom")
        conductance *= warmth ** thermal("gpnte", 0, "", "[-4, 6]", "gpn goes as (T/tnom)^gpnte")
        knee *= warmth ** thermal("vpnte", -0.4, "", "[-2, 1]", "vpn goes as (T/tnom)^vpnte")
    model.symmetric_with(jdio=0, gpn=0)
    below = ramp(-vgs, GATE_ONSET)
    bias = model.let(
        "vgs_closing",
        below / (1 + below / GATE_REACH),
        "V",
        "the gate's bias below 0 V",
        within=(0, GATE_REACH),
    )
    turn_on = model.let("vdio_used", onset + shift * bias, "V")
    forward, at_zero = (
        model.let(name, ramp(v - turn_on, TURN_ON_WIDTH) + LEAST_EXCESS, "V", within=(LEAST_EXCESS / 2, inf))
        for name, v in (("vdio_excess", vsd), ("vdio_excess0", S.Zero))
    )
    current = scale * w * (1 + gain * bias) * (forward**power - at_zero**power)
    current += conductance * w * (ramp(vsd - knee, JUNCTION_WIDTH) - ramp(-knee, JUNCTION_WIDTH))
    return model.let("idio", current, "A", "body diode")


def recovery_current(model: Model, diode: Expr, warmth: Expr) -> Symbol:
    """The current that fills and empties the stored charge q, where ttail·dq/dt + q = tt·`diode`.

    This is Lauritzen and Ma's diode (1991), with tt = τ²/(τ + TM) and ttail = τ·TM/(τ + TM).
    """
    declare = partial(model.parameter, fit="never")
    with model.effect("reverse recovery"):
        transit = declare("tt", 0, "s", "[0, 1e-5]", "body diode's stored charge per ampere", typical=5e-9)
        tail = declare("ttail", 2e-9, "s", "[0, 1e-5]", "time constant of the recovery current's tail")
        law = declare("ttte", 0, "", "[-2, 6]", "tt goes as (T/tnom)^ttte")
        node = model.node("i_recovery")
        flow = model.voltage(node)
        model.current(node, GROUND, flow, "recovery")
        model.charge(node, GROUND, tail * flow - transit * warmth**law * diode, "qrecovery")
    return flow
