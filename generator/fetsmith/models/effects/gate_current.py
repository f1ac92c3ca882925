"""The gate's forward and reverse current."""

from collections.abc import Callable, Mapping

from sympy import Expr, S, Symbol

from fetsmith.constants import KB, T_NOMINAL, Q
from fetsmith.symbolic import Model, maximum, minimum, ramp
from fetsmith.symbolic.functions import RAMP_TAIL, short_ramp
from fetsmith.symbolic.primitives import Shortcut

PGAN_LEAST_EXCESS = 1e-9  # V: a power of zero has no derivative
PGAN_LINEAR_FROM = 10.0  # V above vpgan
PGAN_MOST_DENSITY = 8.0  # A/m: it is linear from this current on too
LEAST_PGAN_FACTOR = 0.3  # of vpgan, however hot
PIN_TURN_ON_WIDTH = 0.1
"""In V: of the diode between a p-GaN gate and the electron gas."""


def add_gate_current(
    model: Model, w: Symbol, thermal_voltage: Expr, gate: str, ends: Mapping[str, Expr]
) -> dict[str, Symbol]:
    """A junction from the gate to each end, given with its voltage, the source first. Returns their currents.

    Each direction is exponential and then linear, like a diode with its resistance. So nothing overflows,
    and no simulator needs to limit its steps.
    """
    declare = model.parameter
    with model.effect("forward gate current", needs="forward gate current"):
        forward = declare(
            "gfwd", 0, "S/m", "[0, 1e5]", "each gate junction's forward conductance per width", typical=50
        )
        turn_on = declare("vfwd", 1.2, "V", "[0.2, 30]", "turn-on voltage of the gate junctions")
        ideality = declare("nfwd", 2, "", "[1, 50]", "ideality of the gate junctions")
    with model.effect("reverse gate current", needs="reverse gate current"):
        reverse = declare(
            "grev",
            0,
            "S/m",
            "[0, 1e3]",
            "each gate junction's reverse conductance per width beyond vrev",
            typical=1e-3,
        )
        onset = declare("vrev", 20, "V", "[0, 1e3]", "reverse voltage at which the gate current turns linear")
        softness = declare(
            "wrev", 5, "V", "[0.05, 1e3]", "below vrev, the reverse gate current falls by a factor e per wrev"
        )
    with model.effect("gate clamp", needs="reverse gate current"):
        note = "conductance per width of the clamp from the source to the gate"
        clamp = declare("gclamp", 0, "S/m", "[0, 1e5]", note, fit="never")
        level = declare(
            "vclamp", 10, "V", "[0.5, 100]", "the clamp conducts below Vgs = -vclamp", fit="never"
        )
        rounding = declare("wclamp", 0.3, "V", "[0.05, 20]", "rounding of the clamp's turn-on", fit="never")
    model.symmetric_with(gclamp=0)
    injected = _p_gan_law(model, thermal_voltage)
    width = model.let("vfwd_tail", ideality * thermal_voltage, "V")
    currents = dict[str, Symbol]()
    for end, voltage in ends.items():
        inward = forward * (short_ramp(voltage - turn_on, width) - ramp(-turn_on, width))
        outward = reverse * (ramp(-voltage - onset, softness) - ramp(-onset, softness))
        if not currents:  # at the drain, it would conduct whenever the transistor blocks
            outward += clamp * (ramp(-voltage - level, rounding) - ramp(-level, rounding))
        currents[end] = model.let(
            f"ig{end[0]}", w * (inward + injected(voltage) - outward), "A", "gate junction"
        )
        model.current(gate, end, currents[end], f"ig{end[0]}")
    return currents


def _p_gan_law(model: Model, thermal_voltage: Expr) -> Callable[[Expr], Expr]:
    """A p-GaN gate's current per width, as a function of its voltage.

    None flows until the p-i-n diode under the gate turns on. The contact then limits it: an ohmic one in
    proportion to the voltage left (npgan = 1), and a reverse-biased Schottky one as a higher power.
    """
    declare = model.parameter
    with model.effect("p-GaN gate current", needs="forward gate current"):
        scale = declare(
            "jpgan",
            0,
            "A/m",
            "[0, 1e4]",
            "each p-GaN gate junction's current per width, 1 V above vpgan",
            typical=1e-5,
        )
        turn_on = declare("vpgan", 2, "V", "[0.5, 20]", "turn-on voltage of the diode under the p-GaN gate")
        power = declare("npgan", 3, "", "[1, 8]", "p-GaN gate current goes as (V - vpgan)^npgan")
        law = declare(
            "pte", 0, "", "[-5, 20]", "p-GaN gate current goes as (T/300 K)^pte", needs="temperatures"
        )
    with model.effect("p-GaN gate drift", needs=("forward gate current", "temperatures")):
        note = "relative change of vpgan as T doubles from 300 K"
        drift = declare("vpte", 0, "", "[-2, 1]", note, fit="never")
    warmth = thermal_voltage / (KB / Q * T_NOMINAL)
    shrink = model.let("vpgan_factor", maximum(1 + drift * (warmth - 1), LEAST_PGAN_FACTOR))
    warm = model.let("jpgan_warm", scale * Shortcut(1e-15 - abs(law), 1, warmth**law) * shrink**power, "A/m")

    # No gate survives up there, but Newton's steps pass through, and a high power would throw them off.
    most = minimum((PGAN_MOST_DENSITY / maximum(scale, 1e-30)) ** (1 / power), PGAN_LINEAR_FROM)
    most = model.let("vpgan_linear", most, "V", "the excess over vpgan from which the current is linear")

    def excess(voltage: Expr) -> Expr:
        return ramp(voltage - turn_on, PIN_TURN_ON_WIDTH) + PGAN_LEAST_EXCESS

    def current(voltage: Expr) -> Expr:
        # The voltage is scaled in place of vpgan, so that the current to take off at 0 V stays a constant.
        voltage = voltage / shrink
        blocking = turn_on - RAMP_TAIL * PIN_TURN_ON_WIDTH - voltage
        flowing = excess(voltage) * minimum(excess(voltage), most / shrink) ** (power - 1)
        return warm * (Shortcut(blocking, PGAN_LEAST_EXCESS**power, flowing) - excess(S.Zero) ** power)

    return current
