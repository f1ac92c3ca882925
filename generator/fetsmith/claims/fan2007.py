"""What Fan and Hao 2007 state, beside what their equations give here."""

from typing import Any

import numpy as np
from sympy import diff

from fetsmith.claims.judging import (
    PER_CM2,
    Claim,
    Paper,
    about,
    cross_check,
    falls,
    linear,
    number,
    numeric,
    trend,
)
from fetsmith.papers import fan2007 as fan

AL = np.linspace(0.1, 0.5, 41)
RELAX = np.linspace(0, 1, 6)
FRACTIONS = (fan.FIGURE_5.al, fan.FIGURE_6.al)
ND = fan.FIGURE_2.nd
VGS_MAX = 2.0  # V; where figure 7 ends


@numeric
def density(al: Any, relax: Any, nd: Any) -> Any:
    """In cm⁻², at Vgs = 0, for the stack of figures 2 to 4."""
    return PER_CM2 * fan.device_density(fan.FIGURE_2._replace(al=al, relax=relax, nd=nd), 0)


@numeric
def threshold(al: Any, relax: Any) -> Any:
    return fan.device_threshold(fan.FIGURE_2._replace(al=al, relax=relax))


@numeric
def saturation(al: Any, relax: Any, vgs: Any) -> Any:
    """Vth, Vdsat, Idsat and Gm (eq. 16) of the device of figures 5 to 7."""
    device = fan.FIGURE_5._replace(al=al, relax=relax)
    vdsat, idsat = fan.device_saturation(device, vgs)
    return fan.device_threshold(device), vdsat, idsat, diff(idsat, vgs)


def idsat(al: Any, relax: Any, vgs: Any = 0) -> Any:
    return saturation(al, relax, vgs)[2]


def claims() -> list[Claim]:
    low, high = FRACTIONS
    lost, lost_doped = (density(AL, 0, nd) - density(AL, 1, nd) for nd in (0, ND))
    shift = threshold(AL, 1) - threshold(AL, 0)
    loss = 1 - idsat(low, 0.2, [-2, -1, 0]) / idsat(low, 0, [-2, -1, 0])
    drop = idsat(FRACTIONS, 0) - idsat(FRACTIONS, 0.8)
    gm_change = max(np.ptp(gm) / gm[0] for gm in (saturation(al, RELAX, VGS_MAX)[3] for al in FRACTIONS))
    return [
        linear("ns against r (fig. 2)", density(0.3, RELAX, ND), rising=False),
        trend(
            "ns lost to full relaxation (figs. 2, 3)",
            "grows with Al",
            f"{lost[0] / 1e12:.2f}e12 cm⁻² at Al {AL[0]:g}, {lost[-1] / 1e12:.2f}e12 at {AL[-1]:g}",
            falls(-lost),
        ),
        trend(
            "Effect of doping on that loss (fig. 2)",
            "none",
            f"{np.abs(lost_doped / lost - 1).max():.2%}",
            np.allclose(lost_doped, lost),
        ),
        linear("Vth against r (fig. 4)", threshold(0.3, RELAX), rising=True),
        trend(
            "Vth shift at full relaxation (fig. 4)",
            "grows with Al",
            f"{shift[0]:.2f} V at Al {AL[0]:g}, {shift[-1]:.2f} V at {AL[-1]:g}",
            falls(-shift),
        ),
        number("Low end of the currents, Al 0.2 at Vgs = 0", "3", idsat(low, 0), "A/mm", inferred=True),
        number("High end of the currents, Al 0.4 at Vgs = 0", "6", idsat(high, 0), "A/mm", inferred=True),
        linear("Idsat against r (fig. 5b)", idsat(low, RELAX), rising=False),
        *(
            about(f"Idsat lost at r = 0.8, Al {al}", 50, 100 * lost_current / idsat(al, 0), "%")
            for al, lost_current in zip(FRACTIONS, drop, strict=True)
        ),
        trend(
            "Share of Idsat lost at r = 0.2 (fig. 5a)",
            "larger near threshold",
            f"{loss[0]:.0%} at Vgs = -2 V, {loss[-1]:.0%} at 0 V",
            falls(loss),
        ),
        trend(
            "Fall of Idsat at r = 0.8 (figs. 5, 6)",
            "larger with more Al",
            f"{drop[0]:.2f} A/mm at Al {low}, {drop[1]:.2f} at {high}",
            drop[1] > drop[0],
        ),
        trend(
            f"Largest Gm up to Vgs = {VGS_MAX:g} V, against r (fig. 7)",
            "hardly falls (taken as under 10%)",
            f"changes by {gm_change:.1%}",
            gm_change < 0.1,
        ),
    ]


def cross_checks() -> list[Claim]:
    from scipy.optimize import brentq

    def between_resistors(device: fan.Device) -> float:
        bare = device._replace(rs=0, rd=0)
        return brentq(lambda i: float(fan.device_saturation(bare, -device.rs * i)[1]) - i, 0, 4)

    rows = []
    for al, relax, vth, ns, bare, published, real in [
        (0.2, 0, "-3.6102", "8.525e12", "5.2923", "2.2509", "2.5589"),
        (0.2, 0.8, "-2.2285", "5.262e12", "2.3705", "1.1931", "1.3010"),
        (0.4, 0, "-8.3276", "1.945e13", "18.964", "6.1208", None),
    ]:
        device, at = fan.FIGURE_5._replace(al=al, relax=relax), f"Al {al}, r = {relax}"
        _, unresisted = fan.device_saturation(device._replace(rs=0, rd=0), 0)
        rows += [
            cross_check(f"Vth, {at}", vth, fan.device_threshold(device), "V"),
            cross_check(f"ns, {at}", ns, PER_CM2 * fan.device_density(device, 0), "cm⁻²"),
            cross_check(f"Idsat without resistors, {at}", bare, unresisted, "A/mm"),
            cross_check(f"Idsat of eq. 14, {at}", published, idsat(al, relax), "A/mm"),
        ]
        if real:
            rows.append(
                cross_check(f"Idsat between real resistors, {at}", real, between_resistors(device), "A/mm")
            )
    return rows


def judged() -> Paper:
    """The paper with a verdict on each claim and cross-check."""
    return Paper("Fan 2007: strain relaxation in an AlGaN/GaN HEMT", fan.CITATION, claims() + cross_checks())
