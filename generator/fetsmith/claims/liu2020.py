"""What Liu, Zhang and Yao 2020 state, beside what their equations give here."""

from typing import Any

import numpy as np

from fetsmith.claims.judging import (
    PER_CM2,
    Claim,
    Paper,
    about,
    cross_check,
    falls,
    linear,
    numeric,
    trend,
)
from fetsmith.constants import T_NOMINAL
from fetsmith.papers import liu2020 as liu

LDEP = np.linspace(0, 0.6, 241)  # µm
VG = np.linspace(-3, 1, 161)
VDS = np.linspace(0, 60, 241)
VTH = np.linspace(-4, 0, 81)
AL = np.linspace(0.1, 0.35, 26)
ND = (1e23, 1e24, 2e24)
GATES = (-2, -1, 0)
SPACER = 2e-9  # the paper gives only the whole barrier's thickness


@numeric
def _capacitance(vds: Any, vg: Any, vth: Any, temperature: Any, ldep: Any) -> Any:
    return 1e15 * liu.device_capacitance(
        liu.TABLE_1._replace(vth=vth, ldep=1e-6 * ldep), vg, vds, temperature
    )


def cofd(
    vds: Any, vg: Any = 0, vth: Any = liu.TABLE_1.vth, temperature: Any = T_NOMINAL, ldep: Any = 0
) -> Any:
    """In fF/mm, with `ldep` in µm."""
    return _capacitance(vds, vg, vth, temperature, ldep)


def sensitivity(vds: Any) -> Any:
    """Eq. 23 at 300 K, in fF/mm/K."""
    return cofd(vds, temperature=T_NOMINAL + 0.5) - cofd(vds, temperature=T_NOMINAL - 0.5)


@numeric
def channel(vg: Any) -> Any:
    """ns in cm⁻², Ef and Vdsat."""
    ns, fermi, vdsat = liu.device_channel(liu.TABLE_1, vg)
    return PER_CM2 * ns, fermi, vdsat


@numeric
def threshold(al: Any, nd: Any) -> Any:
    return liu.threshold(al, nd, liu.TABLE_1.tb - SPACER, SPACER)


def claims() -> list[Claim]:
    trapped, vdsat = cofd(0, ldep=LDEP), channel(0)[2]
    below, beyond = 1 - cofd(vdsat) / cofd(0), cofd(VDS[vdsat < VDS])
    decay = cofd(0, GATES) - cofd(50, GATES)
    by_al, by_doping = threshold(AL, ND[1]), threshold(0.25, ND)
    unbiased, drift = np.ptp(cofd(0, vth=VTH)), cofd([20, 40, 50], vth=-4) - cofd([20, 40, 50], vth=0)
    heated = cofd([50, 52, 54]) - cofd([50, 52, 54], temperature=500)
    alpha = -sensitivity([40, 50, 60])
    return [
        trend(
            "C_ofd against Ldep (fig. 5)",
            "largest with no depleted gap",
            f"{trapped[0]:.1f} fF/mm at 0, {trapped[-1]:.1f} at 0.6 µm",
            falls(trapped),
        ),
        about("ns at Vg = -3 V (fig. 6)", 1e11, channel(-3)[0], "cm⁻²", inferred=True),
        linear(
            "Ef against Vg in strong inversion, -1 to 1 V (fig. 6)", channel(VG[VG >= -1])[1], rising=True
        ),
        linear("Vdsat against Vg (fig. 7)", channel(VG)[2], rising=True),
        trend(
            "C_ofd below Vdsat (fig. 8)",
            "constant (taken as within 1%)",
            f"falls {below:.2%}",
            abs(below) < 0.01,
        ),
        trend(
            "C_ofd above Vdsat (fig. 8)",
            "decays",
            f"from {beyond[0]:.1f} to {beyond[-1]:.1f} fF/mm at 60 V",
            falls(beyond),
        ),
        trend(
            "Its decay up to 50 V (fig. 8)",
            "slower at higher Vg",
            f"{decay[0]:.1f} fF/mm at Vg = {GATES[0]} V, {decay[-1]:.1f} at {GATES[-1]} V",
            falls(decay),
        ),
        trend(
            "Vth (inset of fig. 9)",
            "rises with less Al, and less so with less doping",
            f"{np.ptp(by_al):.2f} V for Al 0.35 to 0.1, {np.ptp(by_doping):.2f} V for 2e18 to 1e17 cm⁻³",
            falls(by_al) and falls(by_doping) and np.ptp(by_doping) < np.ptp(by_al),
        ),
        trend(
            "C_ofd against Vth at Vds = 0 (fig. 9)",
            "constant",
            f"moves {unbiased:.2f} fF/mm",
            unbiased < 1e-9,
        ),
        linear("C_ofd against Vth at Vds = 40 V (fig. 9)", cofd(40, vth=VTH), rising=False),
        trend(
            "Its fall from Vth = -4 to 0 V (fig. 9)",
            "grows with Vds",
            f"{drift[0]:.1f} fF/mm at 20 V, {drift[-1]:.1f} at 50 V",
            falls(-drift),
        ),
        trend(
            "Its fall from 300 to 500 K (fig. 10)",
            "grows with Vds",
            f"{heated[0]:.2f} fF/mm at 50 V, {heated[-1]:.2f} at 54 V",
            heated[0] > 0 and falls(-heated),
        ),
        trend(
            "Sensitivity to temperature (fig. 11)",
            "grows exponentially past 40 V (taken as at least that fast)",
            f"× {alpha[1] / alpha[0]:.1f} from 40 to 50 V, × {alpha[2] / alpha[1]:.1f} from 50 to 60 V",
            1 < alpha[1] / alpha[0] <= alpha[2] / alpha[1],
        ),
    ]


def cross_checks() -> list[Claim]:
    from scipy.optimize import brentq

    by_vds = {0: "156.60", 10: "151.68", 30: "126.96", 50: "82.54", 60: "24.41", 80: "-87"}
    by_ldep = {0.05: "108.39", 0.2: "67.25", 0.6: "37.13"}
    ns, fermi, vdsat = channel(0)
    return [
        *(cross_check(f"C_ofd at Vds = {v} V", value, cofd(v), "fF/mm") for v, value in by_vds.items()),
        *(
            cross_check(f"C_ofd at Ldep = {x} µm", value, cofd(0, ldep=x), "fF/mm")
            for x, value in by_ldep.items()
        ),
        cross_check("Vds where C_ofd reaches zero", "62", brentq(cofd, 50, 80), "V"),
        cross_check("ns at Vg = 0", "6.456e12", ns, "cm⁻²"),
        cross_check("Ef at Vg = 0", "0.2513", fermi, "V"),
        cross_check("Vdsat at Vg = 0", "2.634", vdsat, "V"),
        cross_check("dC_ofd/dT at 20 V", "-5.6e-4", sensitivity(20), "fF/mm/K"),
        cross_check("dC_ofd/dT at 60 V", "-4.9e-3", sensitivity(60), "fF/mm/K"),
    ]


def judged() -> Paper:
    """The paper with a verdict on each claim and cross-check."""
    return Paper(
        "Liu 2020: outer fringing capacitance of an AlGaN/GaN HEMT", liu.CITATION, claims() + cross_checks()
    )
