"""What each technology allows, and what is usual in it: the bounds and the assumed values of a fit.

The typical values are round figures for a production device. The bounds are wide, as they must also hold a
device whose gate length or stack was not stated.
"""

from dataclasses import replace

from fetsmith.models.effects.heating import FURTHER_STAGES
from fetsmith.models.power_priors import STEPS, gan_hemt_priors, gan_power_priors
from fetsmith.models.sic_priors import SIC_STEPS, sic_mosfet_priors
from fetsmith.symbolic.technology import Assumption, Prior, Technology

_THERMAL = (("rthw", "tauth"), *((f"kth{n}", f"tauth{n}") for n in FURTHER_STAGES))
_PULSES = "quiescent points"
# The knee, the input's loss and the full current.
_LOAD_PULL = ("rdw", "knee", "kacc", "krtrap", "kwalk", "kgsat", "rg", "klim")

_TABLE = {
    "gate voltages": {"vth0": Prior(None, spread=2)},
    "off state": {"goff": Prior(1e-4, 1e-12, spread=5), "lte": Prior(6, -5, 20, spread=5, optional=True)},
    "breakdown": {"vbd": Prior(None, 1, spread=0.3), "gbd": Prior(1, 0, spread=0.01)},
    "forward gate current": {"vfwd": Prior(None, 0.2, spread=0.5), "gfwd": Prior(50, 0, spread=0.3)},
    "reverse gate current": {"grev": Prior(1e-3, 0, spread=5)},
}
_GAN_TABLE = _TABLE | {
    "dynamic resistance": {
        "krtrap": Prior(0.5, 0, 100, spread=1.5),
        "vtrapd": Prior(300, 20, spread=1.5),  # at less, the traps would act on the output curves
        "krelease": Prior(3e-3, 0, spread=1.5, optional=True),
    },
    # A switch's gate is of p-GaN, and a current out of it passes a clamp.
    "switch's forward gate current": {"jpgan": Prior(1e-2, 0, spread=8)},
    "switch's reverse gate current": {
        "vclamp": Prior(None, 0.5, spread=0.3),
        "gclamp": Prior(50, 0, spread=0.3),
    },
    "full current": {
        "kgsat": Prior(0.4, 0, spread=0.4),
        "klim": Prior(8e-4, 0, spread=0.4),
        "kacc": Prior(4e-4, 0, spread=0.4),
    },
}

# The effects that all the transistors share.
_FET = {
    "nfactor": Prior(1.5, 1, 10, assumed="always"),
    "rsw": Prior(None, 5e-5, 0.1),
    "rdw": Prior(None, 5e-5, 0.5),
    "rthw": Prior(0.01, 0, 1, assumed="rf"),
    "vtemp": Prior(None, -3, 3),
    "dibl": Prior(0.02, 0, 0.2, expected=True),
    "ndrain": Prior(0.05, 0, 0.5),
    "vdibl": Prior(10),
    "clm": Prior(0.005, 0, 0.3),
    "theta": Prior(0.05, 0, 3),
    "knee": Prior(3, assumed="rf"),
    "rg": Prior(None, expected=True),
    "lpg": Prior(None, expected=True),
    "riw": Prior(None, 0, 0.01, expected=True),
    "tau": Prior(None, 0, 2e-11, expected=True),
    # S-parameters show that traps lag, but not that they fill faster than they empty. With equal times they
    # follow the mean voltage, and do not extrapolate to an amplifier's peaks.
    "taucg": Prior(1e-4, assumed="always"),
    "taucd": Prior(1e-4, assumed="always"),
    "kitrap": Prior(0.1, shown_by=_PULSES),
    "kwalk": Prior(1, shown_by=_PULSES),
    "vwalk": Prior(3, shown_by=_PULSES),
    "vtrapg": Prior(None, 0.5),
    "dvtg": Prior(None, 0, 0.5),
    "vleak": Prior(5),
    "vleakd": Prior(15, 0, 30),
    "vbd": Prior(None, 10),
}

_GAN = _FET | {
    "ute": Prior(-1.5, -3, 0, assumed="always"),
    "vte": Prior(-0.5, -2, 0, assumed="always"),
    "rte": Prior(1.5, 0, 3, assumed="always"),
}

_FULL_CURRENT, _WALK_OUT = ("kgsat", "klim", "kacc"), ("kwalk", "krtrap")
# The knee's sharpness is assumed just where a fit has no curves.
_GAN_ASSUMPTIONS = (
    Assumption("the saturated drain current", _FULL_CURRENT, (0.3, 1.5), ("kgsat", "knee"), "idsat"),
    Assumption("the on-resistance", ("rdw",), (0.7, 2.2), ("kgsat", "knee"), "ron"),
    Assumption("pulsed I-V curves from 0 V and from the supply", _WALK_OUT, (0.1, 2), _WALK_OUT, "pulses"),
    Assumption("the thermal resistance", ("rthw",), (0.6, 2), ("rthw",)),
)

GAN_HEMT = Technology(
    "a GaN HEMT",
    _GAN
    | {
        "mu0": Prior(0.14, 0.005, 0.25, assumed="always", spread=0.5, material=True),
        "ec": Prior(1.5e6, 1e5, 2e7, assumed="always", spread=0.6),
        "rsw": Prior(5e-4, 5e-5, 0.1, assumed="always"),
        "rdw": Prior(1.2e-3, 5e-5, 0.5, assumed="always"),
        "kacc": Prior(4e-4, assumed="rf"),
        "klim": Prior(8e-4, assumed="rf"),
        "kgsat": Prior(0.4, assumed="rf", shown_by=_PULSES),
        "kwalk": Prior(5, assumed="rf", shown_by=_PULSES),
        "vwalk": Prior(1.3, assumed="rf", shown_by=_PULSES),
        "krtrap": Prior(0.2, 0, 2, assumed="rf"),
        "kext": Prior(0.02, 0, 0.1, expected=True),
        "cgsw": Prior(2e-10, expected=True),
        "esat": Prior(3e6, assumed="rf"),
        "vfps": Prior(-20, assumed="rf"),
        "wfps": Prior(5, assumed="rf"),
        "vfwd": Prior(None, 0, 4),
        "epsx": Prior(None, 0, 15),
        "kcg": Prior(1.1, 0.1, 20, expected=True),
        "dose1": Prior(1e5, spread=3, shown_by="dose"),
        "ndose": Prior(0.7, spread=0.5, shown_by="dose"),
    },
    data_sheet=gan_hemt_priors,
    thermal=_THERMAL,
    most_current=4e3,
    switch="powermod",
    steps=STEPS,
    table=_GAN_TABLE,
    priors_with={
        # S-parameters alone give about half of Ron. The usual walk-out makes up for that, and the low Rd
        # stands in for the part of Cds that lies outside it, and has no loss.
        "ron": {
            "kwalk": Prior(2.5, assumed="rf", shown_by=_PULSES),
            "cpdi": Prior(None, expected=True, spread=2.5),
        },
        # They hardly show how much of Cgs is left below threshold, which sets the gate's second harmonic.
        "amplifier biases": {"cgsw": Prior(4.5e-10, expected=True, spread=0.2)},
        _PULSES: {"krtrap": Prior(0.5), "vwalk": Prior(2, 0.5, shown_by=_PULSES)},
    },
    assumptions=_GAN_ASSUMPTIONS,
    load_pull=_LOAD_PULL,
)

# Its traps fill within the time for which a converter blocks.
_SWITCH = {"taucd": Prior(1e-6, assumed="always")}
GAN_POWER = replace(GAN_HEMT, data_sheet=gan_power_priors, switch="", priors={**GAN_HEMT.priors, **_SWITCH})

SIC_MOSFET = Technology(
    "a SiC MOSFET",
    data_sheet=sic_mosfet_priors,
    thermal=_THERMAL,
    most_current=2e4,
    steps=SIC_STEPS,
    table=_TABLE,
)

GAN_MISHFET = Technology(
    "a GaN MIS-HFET",
    _GAN
    | {
        "mu0": Prior(None, 0.002, 0.25, material=True),
        "mub": Prior(None, 0, 0.1),
        "vsat": Prior(None, 1e4, 3e5, material=True),
        # The barrier's charge sets how far above the threshold the second step of the C-V curve lies.
        "al": Prior(None, 0.05, 0.6, spread=0.3, shown_by="gate capacitance"),
    },
    thermal=_THERMAL,
    most_current=4e3,
    table=_TABLE,
    load_pull=_LOAD_PULL,
)

SIC_MESFET = Technology(
    "a SiC MESFET",
    _FET
    | {
        "ute": Prior(-2.0, -3, 0, assumed="always"),
        "vte": Prior(-0.5, -2, 0, assumed="always"),
        "rte": Prior(1.5, 0, 3, assumed="always"),
        "mu0": Prior(None, 0.002, 0.1, material=True),
        "vsat": Prior(None, 1e4, 3e5, material=True),
    },
    thermal=_THERMAL,
    most_current=1.5e3,
    table=_TABLE,
    load_pull=_LOAD_PULL,
)
