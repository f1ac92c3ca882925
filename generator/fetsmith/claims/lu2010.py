"""What Lu et al. 2010 state, beside what their equations give here."""

import numpy as np

from fetsmith.claims.judging import (
    PER_CM2,
    Claim,
    Paper,
    about,
    cross_check,
    falls,
    number,
    trend,
)
from fetsmith.constants import Q
from fetsmith.papers import lu2010 as lu

AL = np.linspace(0.15, 0.4, 11)
VG_MIN, VG_MAX = -6.0, 5.0
DENSITY_UNIT = 1e12 / PER_CM2


def with_al(al: float) -> lu.Stack:
    return lu.Stack(lu.TABLE_1._replace(al=al))


def region_two_share(stack: lu.Stack) -> float:
    """In percent of the gate swing from threshold to saturation."""
    return 100 * (stack.saturated.vg - stack.onset.vg) / (stack.saturated.vg - stack.vth)


def claims(stack: lu.Stack) -> list[Claim]:
    full, top = stack.saturated, stack.at(VG_MAX)
    shift = stack.vth - lu.Stack(lu.TABLE_1._replace(qins=0)).vth
    by_al = [with_al(al).saturated for al in AL]
    ns, nb1 = np.array([(state.ns, state.nb1) for state in by_al]).T
    electrons = 1 - top.ns / (top.ns + top.nb1 + top.nb2 + top.nsurf)
    current = 1 - stack.current(top._replace(nb1=0, nb2=0, nsurf=0)) / stack.current(top)
    return [
        number("σ/q", "1.387e13", PER_CM2 * stack.sigma / Q, "cm⁻²", inferred=True),
        number("n_smax", "9.89e12", PER_CM2 * full.ns, "cm⁻²", inferred=True),
        number("Gate voltage at n_smax", "3", full.vg, "V"),
        number("w_1max", "4.73", 1e9 * full.w1, "nm"),
        number("n_b1max", "3.27e12", PER_CM2 * full.nb1, "cm⁻²"),
        number("n_smax + n_b1max", "1.316e13", PER_CM2 * (full.ns + full.nb1), "cm⁻²"),
        number("n_smax at Al 0.4", "1.51e13", PER_CM2 * with_al(0.4).saturated.ns, "cm⁻²"),
        about("Region II's share of the swing", 50, region_two_share(stack), "%"),
        number("Threshold shift by the interface charge", "1.45", shift, "V"),
        trend(
            f"n_smax and n_b1max from Al {AL[0]:g} to {AL[-1]:g} (fig. 5)",
            "the first rises fast, the second little",
            f"by {np.ptp(ns) / DENSITY_UNIT:.1f}e12 and {np.ptp(nb1) / DENSITY_UNIT:.1f}e12 cm⁻²",
            falls(-ns) and np.ptp(nb1) < np.ptp(ns) / 3,
        ),
        trend(
            f"The barrier's share of the current at {VG_MAX:g} V (fig. 6)",
            "very small (taken as under 10%)",
            f"{current:.1%}, with {electrons:.0%} of the electrons",
            current < 0.1,
        ),
    ]


def cross_checks(stack: lu.Stack) -> list[Claim]:
    full, densities = stack.saturated, {-4: "1.806e12", -2: "5.098e12", 0: "7.816e12", 2: "9.598e12"}
    return [
        cross_check("σ/q", "1.3867e13", PER_CM2 * stack.sigma / Q, "cm⁻²"),
        cross_check("n_smax", "9.892e12", PER_CM2 * full.ns, "cm⁻²"),
        cross_check("w_1max", "4.731", 1e9 * full.w1, "nm"),
        cross_check("n_b1max", "3.269e12", PER_CM2 * full.nb1, "cm⁻²"),
        cross_check("n_smax at Al 0.4", "1.514e13", PER_CM2 * with_al(0.4).saturated.ns, "cm⁻²"),
        cross_check("Region II's share of the swing", "56", region_two_share(stack), "%"),
        cross_check("V_TH", "-5.135", stack.vth, "V"),
        cross_check("Start of region II", "-1.585", stack.onset.vg, "V"),
        cross_check("End of region II", "2.985", full.vg, "V"),
        cross_check("Start of region III", "3.307", stack.vg_neutral, "V"),
        cross_check("Start of region IV", "4.359", stack.vg3, "V"),
        *(
            cross_check(f"ns at {vg} V", ns, PER_CM2 * stack.at(vg).ns, "cm⁻²")
            for vg, ns in densities.items()
        ),
    ]


def judged() -> Paper:
    """The paper with a verdict on each claim and cross-check."""
    stack = lu.Stack()
    return Paper(
        "Lu 2010: charge control of an AlGaN/GaN MIS-HFET", lu.CITATION, claims(stack) + cross_checks(stack)
    )
