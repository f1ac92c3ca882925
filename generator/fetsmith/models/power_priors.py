"""How a data sheet sets the parameters of a GaN power transistor."""

from fetsmith.models.effects.plates import FURTHER_STEPS
from fetsmith.symbolic.technology import Outline, Prior, Steps

MOBILITY = 0.15  # m²/Vs. Curves show only mobility over gate length, so the length is fitted.
STACK_CAPACITANCE = 3.7e-3  # F/m², of the default barrier; for a start alone

STEPS = (
    *(
        Steps([(f"cfp{end}{n}", f"vfp{end}{n}", f"wfp{end}{n}") for n in FURTHER_STEPS], -1, 0.2)
        for end in "gs"
    ),
    Steps([("cgsd", "vgsd", "wgsd")], 1, 2.0, either_sign=True),
)


def gan_hemt_priors(part: Outline) -> dict[str, Prior]:
    """Those of `gan_power`, with a gate length or a mobility for `kpw`."""
    priors = gan_power_priors(part)
    length = MOBILITY * STACK_CAPACITANCE / (priors.pop("kpw").typical or 1.0)
    if "lg" in part.stated:
        return priors | {"mu0": Prior(MOBILITY, 1e-3, 0.25, spread=1)}
    return priors | {"lg": Prior(length, 2e-8, 1e-3, spread=1.5), "mu0": Prior(MOBILITY, spread=0)}


def gan_power_priors(part: Outline) -> dict[str, Prior]:
    # A round figure for lateral GaN: contacts and gate, and a drift region that grows with the rating.
    w = part.width or min(float(f"{(1.5e-3 + 1.8e-5 * part.rating) / part.ron:.2g}"), 10.0)
    priors = (
        {"w": Prior(w, spread=0), "rg": Prior(0.5, spread=0)}
        | _currents(part, w)
        | _gate(part, w)
        | _charges(part, w)
    )
    return priors if part.is_pulsed else priors | {"rthw": Prior(0.03, 0, 100, spread=1.5, optional=True)}


def _currents(part: Outline, w: float) -> dict[str, Prior]:
    channel_share = 1 / (2 + part.rating / 60)  # of Ron
    overdrive, reach = max(part.drive - part.threshold, 1.0), min(max(part.reach, 1.0), 40.0)
    thresholds = part.threshold + 0.08 * overdrive, part.threshold - 0.08 * overdrive
    return {
        "vth0": Prior(part.threshold, -50, 20, spread=1, starts=thresholds),
        "kpw": Prior(1 / (w * overdrive * channel_share * part.ron), 0.5, 3e4, spread=1.5),
        "rsw": Prior(0.25 * channel_share * part.ron * w, 0, 10, spread=1),
        "rdw": Prior((1 - 1.25 * channel_share) * part.ron * w, 0, 10, spread=1),
        "wvth": Prior(0.08, 0, 5, spread=1.2),
        "theta": Prior(0.05, 0, 3, spread=1.2, optional=True, assumed="always"),
        "vknee": Prior(overdrive / 2, 0.02, 1000, spread=1.5, starts=(0.7, 5.0)),
        "kknee": Prior(0.5, 0, 20, spread=1, starts=(0.1, 1.5)),
        "nknee": Prior(1.5, 0.7, 12, spread=0.5, starts=(1.1, 2.5)),
        # Where the curves are of one temperature, these double Ron from 25 to 150 °C, as data sheets do.
        "ute": Prior(-1.9, -4, 0, spread=0.25),
        "rte": Prior(2.1, 0, 4, spread=0.25),
        "kte": Prior(0.3, -4, 4, spread=0.6),
        "vtemp": Prior(0, -5, 5, spread=0.3),
        "nfactor": Prior(2.5, 1, 20, spread=0.7, optional=True),
        "vonset": Prior(overdrive / 5, 0, 50, spread=1.5, optional=True),
        "nonset": Prior(1, 0.2, 6, spread=0.5, optional=True),
        "gknee": Prior(0, -1, 4, spread=0.4, optional=True),
        "rknee": Prior(0, -0.9, 10, spread=0.15, optional=True),
        "vthrev": Prior(0, -0.4, 2, spread=0.2, optional=True),
        "kgsat": Prior(0.7 / overdrive, 0, 10, spread=0.7, optional=True),
        "klim": Prior(1e-3, 0, 0.1, spread=1, optional=True),
        "kacc": Prior(5e-4, 0, 0.1, spread=1, optional=True),
        "rcurve": Prior(0, -0.8, 0.8, spread=0.25, optional=True),
        # These level off near the end of the curves, unless a gate-charge plateau shows otherwise.
        "dibl": Prior(0.01, 0, 0.2, spread=0.5, optional=True, far=True),
        "vdibl": Prior(reach, 0.5, 50, spread=0.7, optional=True, far=True),
        "clm": Prior(0.01, 0, 0.3, spread=1, optional=True, far=True),
        "vclm": Prior(reach, 0.5, 200, spread=0.7, optional=True, far=True),
    }


def _gate(part: Outline, w: float) -> dict[str, Prior]:
    turn_on, scale = max(part.threshold + 0.5, 1.0), 1e-3
    if part.gate_forward:
        vgs, current = part.gate_forward
        turn_on = max(min(turn_on, vgs - 0.5), 0.6)
        scale = current / (2 * w * max(vgs - turn_on, 0.5) ** 2.5)
    vgs, current = part.gate_reverse or (-20.0, -0.1)
    return {
        "jpgan": Prior(scale, 0, 1e4, spread=5),
        "vpgan": Prior(turn_on, 0.5, 20, spread=0.4),
        "npgan": Prior(2.5, 1, 8, spread=0.6),
        "pte": Prior(4, -5, 20, spread=3),
        "vpte": Prior(-0.3, -2, 1, spread=0.6, optional=True),
        "gclamp": Prior(2 * current / (vgs * w), 0, 1e5, spread=3),
        "vclamp": Prior(-vgs / 2, 0.5, 100, spread=1),
        "wclamp": Prior(0.3, 0.05, 20, spread=1),
    }


def _charges(part: Outline, w: float) -> dict[str, Prior]:
    found = part.capacitances
    ciss = found.get("ciss", 1e-9 * w) / w
    coss = found.get("coss", 0.4 * ciss * w) / w
    crss = found.get("crss", 0.015 * ciss * w) / w
    place = min(part.rating / 7, 500)

    def plate(typical: float, low: float, high: float, spread: float) -> Prior:
        """Every such part has these steps, so only curves can show that it has none."""
        is_shown = "coss" in part.curves and "crss" in part.curves
        return Prior(typical, low, high, spread=spread, optional=is_shown, assumed="always")

    return {
        "cgsw": Prior(max(ciss - crss, ciss / 10), 0, 1e-7, spread=1),
        "cgdw": Prior(0.8 * crss, 0, 1e-7, spread=1.5),
        "cdsw": Prior(0.8 * max(coss - crss, coss / 10), 0, 1e-7, spread=1.5),
        "cfpg": plate(0.12 * ciss, 0, 1e-7, 1.5),
        "vfpg": plate(-place / 2, -1000, 10, place),
        "wfpg": plate(place / 5, 0.2, 500, 1),
        "cfps": plate(1.5 * coss, 0, 1e-7, 1.5),
        "vfps": plate(-place, -1000, 10, 2 * place),
        "wfps": plate(place / 3, 0.2, 500, 1),
        # Without a gate-charge curve, the gate's capacitance nearly doubles as the channel opens.
        "cgon": Prior(0.8 * ciss, 0, 1e-6, spread=1.2),
        "kgon": Prior(0.38, 0, 1, spread=0.25),  # a half in the linear region, and less in saturation
        "vgon": Prior(0, -10, 10, spread=0.4),
        "wgon": Prior(0.15, 0.05, 2, spread=0.5),
        "kpgan": Prior(0.05, 0, 10, spread=1.5, optional=True),
    } | (_injected_charge(ciss, part.threshold) if _is_ohmic(part, w) else {})


def _is_ohmic(part: Outline, w: float) -> bool:
    """Whether its gate takes a current that would destroy a Schottky contact."""
    vgs, current = part.gate_forward or (0, 0)
    return vgs < 6 and current > 0.02 * w


def _injected_charge(ciss: float, threshold: float) -> dict[str, Prior]:
    """A gate-injection transistor's plateau far outlasts its Crss, and little charge follows it."""
    return {
        "cgon": Prior(3 * ciss, 0, 1e-6, spread=2),
        "kgon": Prior(0.6, 0, 1, spread=0.5),
        "vgon": Prior(-threshold / 3, -0.8 * threshold, 10, spread=1.2),  # lower, it would pass for Ciss
        "kpgan": Prior(3, 0, 10, spread=1),
    }
