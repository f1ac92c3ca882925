"""A vertical SiC power MOSFET, in the terms that a data sheet shows."""

from functools import partial
from math import inf

from sympy import Expr, tanh

from fetsmith.models.effects.body_diode import body_diode, recovery_current
from fetsmith.models.effects.capacitance import add_drain_dependent_cgs
from fetsmith.models.effects.depletion import add_depletion_capacitance
from fetsmith.models.fet import LEAST_OVERDRIVE
from fetsmith.models.power_switch import PowerSwitch, leave_out
from fetsmith.models.technology import SIC_MOSFET
from fetsmith.symbolic import Model, ramp

DEFAULTS = {"kpw": 40, "vth0": 2.5, "cgsw": 1e-8, "cgdw": 5e-11, "cdsw": 3e-10, "rsw": 0, "rdw": 1e-3}
TRAP_ONSET = 1.0  # V of overdrive, below which the traps' wide tail is cut off
# A MOSFET's gate has no junction, and its data sheet shows no traps and no RF.
UNUSED_EFFECTS = (
    *("forward gate current", "reverse gate current", "p-GaN gate current", "p-GaN gate charge"),
    *("gate clamp", "p-GaN gate drift", "reverse threshold", "trap release", "current collapse"),
    *("gate lag", "drain lag", "knee walk-out", "charging resistance", "channel delay", "reverse knee"),
)


def sic_mosfet() -> Model:
    model = Model(
        "sic_mosfet",
        "SiC power MOSFET with its body diode, to be fitted to a data sheet",
        technology=SIC_MOSFET,
    )
    switch, declare = PowerSwitch(model, DEFAULTS), model.parameter
    fet = switch.fet
    warmth = model.let("warmth", fet.temperature / fet.heating.reference)
    # The diode's holes flood the drift region, so only the channel's current meets this resistance.
    with model.group("Drift region"):
        drift = declare("rdriftw", 2e-3, "ohm*m", "[0, 10]", "drift region's resistance times width")
        law = declare("drte", 2.4, "", "[-2, 6]", "rdriftw goes as (T/tnom)^drte", needs="temperatures")
    with model.group("Capacitances"):
        add_depletion_capacitance(model, fet.w, "gate", (fet.gate, fet.drain), fet.vgd, 2e-9)
        add_depletion_capacitance(model, fet.w, "source", (fet.source, fet.drain), -fet.vds, 8e-9)
    # The first step is often taken at a few volts, where the gate turns from the drain to the body.
    add_drain_dependent_cgs(model, fet.w, (fet.drain, fet.gate, fet.source), fet.vgs_direct, fet.vds, "2")
    diode = body_diode(model, fet.w, fet.vgs, -fet.vds, warmth)
    switch.finish(
        drift=model.let("rdrift", drift / fet.w * warmth**law, "ohm"),
        diode=-diode - recovery_current(model, diode, warmth),
        overdrive=partial(_mobile_overdrive, switch, warmth),
    )
    leave_out(model, *UNUSED_EFFECTS)
    return model


def _mobile_overdrive(switch: PowerSwitch, warmth: Expr, drive: Expr) -> Expr:
    """The oxide's interface traps take the first volts of overdrive, so the turn-on is spread over several.

    `wvth` could spread it as far, but its tail would go on below the threshold and the device would leak.
    """
    model, declare = switch.fet.model, switch.fet.model.parameter
    with model.group("Interface traps"):
        taken = declare("vit", 3, "V", "[0, 30]", "overdrive that the interface traps take at tnom")
        width = declare("wit", 2, "V", "[0.1, 10]", "range of overdrive over which the interface traps fill")
        law = declare("itte", -0.5, "", "[-6, 2]", "vit goes as (T/tnom)^itte", needs="temperatures")
    with model.group("Channel"):
        # The body diode's law has a part of this conduction in it, so a fit often finds less than 1.
        share = declare("krev", 1, "", "[0, 4]", "rise of the gate's drive per volt of Vds below zero")
    model.symmetric_with(krev=1)
    overdrive = switch.overdrive(drive + (share - 1) * switch.fet.reversal)
    mobile = ramp(overdrive - taken * warmth**law, width) * tanh(overdrive / TRAP_ONSET)
    note = "the overdrive that induces moving charge"
    return model.let("vov_mobile", mobile + LEAST_OVERDRIVE, "V", note, within=(LEAST_OVERDRIVE / 2, inf))
