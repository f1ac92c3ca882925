"""How a data sheet sets the parameters of a SiC MOSFET. Typical values are round figures."""

from dataclasses import replace

from fetsmith.models.power_priors import STEPS
from fetsmith.symbolic.technology import Outline, Prior

RON_TIMES_WIDTH = 6e-3  # Ω·m. The width is only a scale, and this keeps the values per width in their ranges.
WIDEST = 2.0  # m
TURN_ON = ("kpw", "vit", "wit", "itte", "vknee", "kknee", "gknee", "krev")
DIODE_GATE = ("kvdio", "kjdio", "kvte", "kjte")
SIC_STEPS = (*STEPS[:-1], replace(STEPS[-1], slots=[*STEPS[-1].slots, ("cgsd2", "vgsd2", "wgsd2")]))


def sic_mosfet_priors(part: Outline) -> dict[str, Prior]:
    w = part.width or min(float(f"{RON_TIMES_WIDTH / part.ron:.2g}"), WIDEST)
    priors = {"w": Prior(w, spread=0), "rg": Prior(3.0, spread=0)}
    priors |= _channel(part, w) | _diode(part, w) | _charges(part, w)
    # Curves at one gate voltage do not show what the gate does, and must not bend that for their own sake.
    held = TURN_ON * (part.gate_span < 1) + DIODE_GATE * (part.reverse_span < 1)
    priors |= {name: replace(priors[name], spread=0) for name in held}
    return priors if part.is_pulsed else priors | {"rthw": Prior(0.1, 0, 100, spread=1.5, optional=True)}


def _channel(part: Outline, w: float) -> dict[str, Prior]:
    """The curves start volts above the threshold and cannot place it. So it stays near the table's value."""
    area, threshold = part.ron * w, part.table_threshold or max(part.drive, 14) / 6.5
    return {
        "vth0": Prior(max(threshold - 0.15, 0.6), 0.5, 20, spread=0.03),
        "vtemp": Prior(-1, -max(1.3, 0.55 * threshold), 0, spread=0.2),
        "vit": Prior(max(7.5 - threshold, 2), 0, 30, spread=0.5),
        "wit": Prior(2, 0.1, 10, spread=0.12),
        "itte": Prior(-0.4, -6, 2, spread=0.5),
        "kpw": Prior(0.4 / area, 0.5, 1e5, spread=1),
        "theta": Prior(0.02, 0, 3, spread=1, optional=True),
        "ute": Prior(1.2, -3, 3, spread=0.7),
        "rdriftw": Prior(0.25 * area, 0, 10, spread=1),
        "drte": Prior(2.6, 0, 6, spread=0.25),
        "rdw": Prior(0.1 * area, 0, 10, spread=0.5),
        "rte": Prior(1.5, -2, 4, spread=0.8),
        "vknee": Prior(25, 0.1, 1000, spread=1),
        "kknee": Prior(0.2, 0, 20, spread=0.7),
        "nknee": Prior(1.2, 0.7, 12, spread=0.3),
        "kte": Prior(-2.3, -4, 4, spread=1),
        "gknee": Prior(-0.7, -1, 4, spread=0.5),
        "dibl": Prior(0.01, 0, 0.2, spread=0.7, optional=True, far=True),
        "vdibl": Prior(30, 0.5, 50, spread=0.5, optional=True, far=True),
    }


def _diode(part: Outline, w: float) -> dict[str, Prior]:
    return {
        "krev": Prior(0.5, 0, 4, spread=1),
        "jdio": Prior(0.12 / (part.ron * w), 0, 1e6, spread=1),
        "vdio": Prior(1.2, 0.5, 20, spread=0.5),
        "ndio": Prior(1.9, 1, 3, spread=0.2),
        "kvdio": Prior(0.6, 0, 1.2, spread=0.3),
        "kjdio": Prior(0.15, 0, 4, spread=1),
        "jdte": Prior(0, -4, 4, spread=0.7),
        "vdte": Prior(-0.7, -2, 1, spread=0.7),
        "kvte": Prior(-0.4, -1.5, 1, spread=0.5),
        "kjte": Prior(0, -4, 6, spread=1),
        # No curve shows the stored charge. Without it, Eon would fall as the junction warms.
        "tt": Prior(1e-9, spread=0),
        "ttail": Prior(1.5e-9, spread=0),
        "ttte": Prior(3.5, spread=0),
        "gpn": Prior(0.3 / (part.ron * w), 0, 1e6, spread=1, optional=True),
        "vpn": Prior(4.5, 2.5, 10, spread=0.25, optional=True),
        "gpnte": Prior(0, -4, 6, spread=1, optional=True),
        "vpnte": Prior(-0.4, -2, 0, spread=0.5, optional=True),
    }


def _charges(part: Outline, w: float) -> dict[str, Prior]:
    found = part.capacitances
    ciss = found.get("ciss", 1e-8 * w) / w
    coss = found.get("coss", 0.07 * ciss * w) / w
    crss = found.get("crss", 0.005 * ciss * w) / w
    return {
        "cgsw": Prior(max(ciss - crss, ciss / 10), 0, 1e-7, spread=1),
        "cgdw": Prior(0.7 * crss, 0, 1e-7, spread=1.5),
        "cjg": Prior(0.3 * ciss, 0, 1e-6, spread=1),
        "vjg": Prior(1, 0.1, 1000, spread=1.2),
        "mjg": Prior(0.75, 0.1, 4, spread=0.5),
        # The region between the cells pinches off.
        "cfpg": Prior(0.08 * ciss, 0, 1e-7, spread=1),
        "vfpg": Prior(-10, -200, 0, spread=0.6),
        "wfpg": Prior(1.5, 0.2, 500, spread=1),
        "cdsw": Prior(0.6 * max(coss - crss, coss / 10), 0, 1e-7, spread=1),
        "cjs": Prior(0.8 * ciss, 0, 1e-6, spread=1),
        "vjs": Prior(4, 0.1, 1000, spread=1),
        "mjs": Prior(0.75, 0.1, 4, spread=0.5),
        "cgon": Prior(ciss, 0, 1e-6, spread=1),
        "kgon": Prior(0.5, 0, 1, spread=0.25),
        "vgon": Prior(0, -10, 10, spread=2),
        "wgon": Prior(1, 0.05, 5, spread=0.6),
    }
