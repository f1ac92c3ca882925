"""What Yang, Zhang and Zhang 2002 state, beside what their equations give here."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fetsmith.claims.judging import (
    Claim,
    Paper,
    cross_check,
    falls,
    number,
    numeric,
    trend,
)
from fetsmith.papers import angelov1992, statz1987
from fetsmith.papers import yang2002 as yang

VDS = 40 * np.linspace(0, 1, 101) ** 3  # dense where the dip is
SHALLOW, DEEP = -2, -6  # V; a small and a large reverse bias
MEASURED_CDS = (0.35, 0.5)  # pF


def curve(capacitance: Callable[[float, float], float], vgs: float, vds: Any = VDS) -> Any:
    """In pF."""
    return 1e12 * np.array([capacitance(vgs, v) for v in vds])


@numeric
def baselines(vds: Any) -> Any:
    """Statz's and Angelov's (Cgs, Cgd) in pF at a small reverse bias.

    The paper fits neither, so both take its Cgs0 and Cgd0, and their voltage scales from its channel.
    """
    fet = yang.Mesfet()
    cgs0, cgd0, knee = 1e12 * fet.cgs0, 1e12 * fet.cgd0, fet.vdsat(0) / 3  # Statz saturates at 3/α
    slopes = -2 / fet.vth, 1 / knee
    return (
        statz1987.capacitances(SHALLOW, SHALLOW - vds, cgs0, cgd0, fet.device.vbi, fet.vth, knee),
        (angelov1992.cgs(SHALLOW, vds, cgs0, *slopes), angelov1992.cgd(SHALLOW, vds, cgd0, *slopes)),
    )


def dip(cgs: Any) -> float:
    """How far a curve sinks below its start, as a share of it."""
    return 1 - cgs.min() / cgs[0]


def claims(fet: yang.Mesfet) -> list[Claim]:
    shallow, deep = curve(fet.cgs, SHALLOW), curve(fet.cgs, DEEP)
    lowest, vdsat = VDS[shallow.argmin()], fet.vdsat(SHALLOW)
    low, high = (1e12 * factor * fet.cdsp for factor in yang.CDS_FACTORS)
    (statz, _), (angelov, _) = baselines(VDS)
    return [
        trend(
            f"Cgs against Vds at Vgs = {SHALLOW} V (fig. 1)",
            "dips below VDsat, then rises",
            f"dips {dip(shallow):.1%} at {lowest:.2f} V; VDsat is {vdsat:.2f} V",
            0 < lowest < vdsat and falls(-shallow[lowest <= VDS]),
            inferred=True,
        ),
        trend(
            f"Cgs against Vds at Vgs = {DEEP} V (fig. 1)",
            "only rises",
            f"from {deep[0]:.2f} to {deep[-1]:.2f} pF, with a dip of {dip(deep):.1%}",
            falls(-deep),
            inferred=True,
        ),
        trend(
            "Statz's and Angelov's Cgs",
            "cannot dip",
            f"dips of {dip(statz):.1%} and {dip(angelov):.1%}",
            dip(statz) == dip(angelov) == 0,
        ),
        number("Cdsp", "0.185", 1e12 * fet.cdsp, "pF", inferred=True),
        trend(
            "Cds, as 2 to 3 times Cdsp",
            "overlaps the measured {} to {} pF".format(*MEASURED_CDS),
            f"{low:.3f} to {high:.3f} pF",
            low < MEASURED_CDS[1] and high > MEASURED_CDS[0],
            inferred=True,
        ),
    ]


def cross_checks(fet: yang.Mesfet) -> list[Claim]:
    quiescent = fet.cgd(yang.QUIESCENT_VGS, yang.QUIESCENT_VDS)
    return [
        cross_check("Vp", "8.161", fet.vp, "V"),
        cross_check("Z", "2.332", fet.z),
        cross_check("VDsat at Vgs = 0", "3.982", fet.vdsat(0), "V"),
        cross_check("Idss", "0.473", fet.current(0, fet.vdsat(0)), "A"),
        cross_check("Cgs0", "1.862", 1e12 * fet.cgs0, "pF"),
        cross_check("Cgd0", "0.3654", 1e12 * fet.cgd0, "pF"),
        cross_check("Cgdp", "0.1373", 1e12 * fet.cgdp, "pF"),
        cross_check("Cgd at the quiescent point", "0.1016", 1e12 * quiescent, "pF"),
    ]


def judged() -> Paper:
    """The paper with a verdict on each claim and cross-check."""
    fet = yang.Mesfet()
    return Paper("Yang 2002: capacitances of a 4H-SiC MESFET", yang.CITATION, claims(fet) + cross_checks(fet))
