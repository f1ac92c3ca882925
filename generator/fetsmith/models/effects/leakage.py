"""Drain current that passes the channel by: leakage and soft breakdown."""

from sympy import Expr, Symbol

from fetsmith.symbolic import Model, ramp


def drain_leakage(
    model: Model, w: Symbol, vds: Expr, vds_abs: Symbol, gate_drive: Expr, warmth: Expr
) -> Expr:
    declare = model.parameter
    # Never zero by default: the node between two transistors that are off would have no path.
    floor = declare(
        "goff",
        1e-9,
        "S/m",
        "[0, 1e3]",
        "drain-source conductance per width that never turns off",
        needs="off state",
    )
    with model.effect("warm leakage", needs="off state"):
        law = declare("lte", 0, "", "[-5, 20]", "goff goes as (T/tnom)^lte", fit="never")
    with model.effect("drain leakage", needs="off state"):
        buffer = declare(
            "gleak", 0, "S/m", "[0, 1e3]", "buffer conductance per width at threshold", typical=1e-3
        )
        reach = declare("vleak", 1, "V", "[0.05, 100]", "gleak falls by a factor e per vleak below threshold")
    with model.effect("leakage onset", needs="off state"):
        ohmic = declare(
            "vleakd", 0, "V", "[0, 100]", "Vds below which the buffer current goes as Vds^2", typical=10
        )
    opening = ramp(gate_drive / reach, 1)
    with model.effect("breakdown", needs="breakdown"):
        avalanche = declare(
            "gbd", 0, "S/m", "[0, 1e5]", "drain-source conductance per width beyond breakdown", typical=1.0
        )
        onset = declare("vbd", 600, "V", "[1, 1e4]", "breakdown voltage")
        softness = declare(
            "wbd", 3, "V", "[0.05, 1e3]", "below vbd, the breakdown current falls by a factor e per wbd"
        )
    beyond = (
        buffer * opening / (1 + opening) * (vds_abs / (vds_abs + ohmic))
        + avalanche * ramp(vds_abs - onset, softness) / vds_abs
    )
    return floor * warmth**law * w * vds + model.let("ileak", w * vds * beyond, "A", "leakage and breakdown")
