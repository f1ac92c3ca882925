"""An AlGaN/GaN HEMT: the channel of Fan and Hao 2007 with the fringe of Liu et al. 2020."""

from math import inf

from sympy import Expr, Symbol, sqrt

from fetsmith.models.effects.capacitance import channel_capacitance_factor, overlap_capacitances
from fetsmith.models.fet import LEAST_OVERDRIVE, Channel, Fet, partition
from fetsmith.models.fringe import Fringe
from fetsmith.models.power import PowerChannel, threshold_spread
from fetsmith.models.technology import GAN_HEMT
from fetsmith.papers import fan2007, liu2020
from fetsmith.symbolic import Model, maximum, minimum


def gan_hemt() -> Model:
    model = Model(
        "gan_hemt",
        "AlGaN/GaN HEMT with strain relaxation and bias-dependent fringe capacitance",
        technology=GAN_HEMT,
    )
    declare, let = model.parameter, model.let
    paper, source = fan2007.FIGURE_5, "Fan 2007 fig. 5"
    with model.group("Geometry"):
        w = declare("w", paper.w, "m", "(0, 10]", "total gate width")
        lg = declare("lg", paper.lg, "m", "[1e-8, 1e-3]", "gate length", source=source)
    with model.group("Barrier"):
        al = declare("al", paper.al, "", "[0, 1]", "Al fraction of the barrier", source=source, fit="never")
        dd = declare("dd", paper.dd, "m", "[1e-9, 2e-7]", "doped barrier thickness", source=source)
        di = declare("di", paper.di, "m", "[0, 1e-7]", "spacer thickness", source=source)
        delta_d = declare(
            "deltad", paper.delta_d, "m", "[0, 1e-7]", "depth of the electron gas", source=source
        )
        nd = declare("nd", paper.nd, "m^-3", "[0, 1e26]", "barrier doping", source=source, fit="never")
    with model.group("Channel"):
        mu0 = declare("mu0", paper.mu0, "m^2/(V*s)", "[1e-4, 10]", "low-field mobility", source=source)
        ec = declare("ec", paper.ec, "V/m", "[1e4, 1e9]", "critical field", source=source)
        cdsw = declare("cdsw", 1e-10, "F/m", "[0, 1e-7]", "drain-source capacitance per width")

    eps = let("eps", fan2007.permittivity(al), "F/m", "Fan table 1")
    barrier = let("barrier", dd + di, "m")
    threshold, vtemp = _threshold(model, al, dd, di, nd, eps)
    fringe = Fringe(model, w, barrier, eps)
    fet = Fet(model, w, rsw=paper.rs * paper.w, rdw=paper.rd * paper.w)
    warm = let(
        "vth_warm",
        liu2020.threshold_at(threshold, fet.temperature, vtemp=vtemp, tnom=fet.heating.reference),
        "V",
        "Liu eq. 17",
    )
    vov = fet.overdrive(fet.gate_drive(warm), spread=threshold_spread(model))

    capacitance = let("cg", fan2007.channel_capacitance(eps, dd, di, delta_d), "F/m^2", "Fan eq. 1")
    mobility = let("mu", mu0 * fet.heating.mobility_factor, "m^2/(V*s)")
    beta = let("beta", mobility * capacitance * w / lg, "A/V^2")
    heat = fet.heating.critical_factor
    critical = let("vcrit", lg * ec * heat, "V", "the Vds of the critical field")

    note = "1: the channel of gan_power, with no charge of the stack or the fringe; fixed in generated code"
    is_power = model.switch("powermod", "power channel", note)
    power = PowerChannel(fet, vov, threshold, model.effect)

    def either(usual: Expr | int, with_powermod: Expr | int) -> Expr:
        return (1 - is_power) * usual + is_power * with_powermod

    # Fan's eqs. 12 to 15 without resistors, in a form that is symmetric in source and drain.
    vdsat = either(2 * vov / (1 + sqrt(1 + 2 * vov / critical)), power.knee)
    vdsat = model.output(
        "vdsat", vdsat, "V", "intrinsic saturation voltage: Fan eq. 15", within=(LEAST_OVERDRIVE / 2, inf)
    )
    drop, drop_abs = fet.knee(vdsat)
    mean = let(
        "vmean",
        vov - drop_abs / 2,
        "V",
        "overdrive halfway down the channel",
        within=(LEAST_OVERDRIVE / 2, inf),
    )
    moving = let(
        "vmoving", mean / (1 + fet.drop_even / critical), "", "the same, less velocity saturation, in V"
    )
    flow = either(moving * drop, power.flow)
    current = let("ichannel", beta * flow, "A", "Fan eq. 12")
    bowing = let("bowing", drop / moving, within=(-2, 2))
    cgate = let(
        "cgate",
        either(channel_capacitance_factor(model) * capacitance * w * lg * _extension(fet), 0),
        "F",
    )
    q_source, q_drain = partition(model, cgate, mean, drop, bowing)
    drain_share = q_drain

    model.output(
        "ns",
        fan2007.sheet_density(capacitance, mean + drop / 2),
        "m^-2",
        "sheet density at the source: Fan eq. 1",
    )
    to_source, to_drain = overlap_capacitances(model, w)
    q_source += (either(fringe.source_capacitance(), 0) + to_source) * fet.vgs
    q_drain += _drain_fringe(fet, fringe, vov, either(1, 0)) + to_drain * fet.vgd
    conductance = beta * either(moving, power.overdrive)
    channel = Channel(current, conductance, q_source, q_drain, cgate, drain_share)
    fet.finish(channel, either(mean + fet.drop_even / 2, vov), cdsw * w)
    return model


def _extension(fet: Fet) -> Expr:
    """In saturation the gate also holds the electrons in transit through the depleted length."""
    with fet.model.effect("gate extension", needs="rf"):
        note = "relative rise of the channel's charge per volt of Vds, levelling off at vdibl"
        rise = fet.model.parameter("kext", 0, "1/V", "[0, 1]", note, typical=0.01)
    return 1 + rise * fet.drain_pull


def _threshold(model: Model, al: Expr, dd: Expr, di: Expr, nd: Expr, eps: Expr) -> tuple[Symbol, Symbol]:
    """The threshold at tnom, and its temperature coefficient."""
    declare, let = model.parameter, model.let
    with model.group("Strain relaxation"):
        relax = declare(
            "relax", 0, "", "[0, 1]", "degree of strain relaxation", source="Fan 2007 eq. 6", fit="never"
        )
        dose = declare(
            "dose",
            0,
            "Gy",
            "[0, 1e12]",
            "radiation dose, which adds (dose/dose1)^ndose to relax",
            fit="never",
        )
        full_dose = declare(
            "dose1",
            1e6,
            "Gy",
            "[1e-3, 1e12]",
            "dose that relaxes all strain; a placeholder until calibrated",
            fit="never",
        )
        exponent = declare(
            "ndose",
            1,
            "",
            "(0, 1]",
            "exponent of the radiation dose",
            source="Fan 2007, after eq. 6",
            fit="never",
        )
    relaxed = let("relaxed", minimum(relax + fan2007.relaxation(dose, full_dose, exponent), 1))

    piezo = let("sigma_pz", fan2007.piezoelectric_charge(al), "C/m^2", "piezoelectric charge: Fan eq. 5")
    sigma = let(
        "sigma", fan2007.polarization_charge(piezo, fan2007.spontaneous_charge(al)), "C/m^2", "Fan eq. 5"
    )
    barrier, offset = fan2007.schottky_barrier(al), fan2007.band_offset(al)
    plain = let("vth_plain", fan2007.unpolarized_threshold(barrier, offset, nd, dd, eps), "V", "Fan eq. 3")
    stack = let("vth_stack", fan2007.threshold(plain, sigma, dd, di, eps), "V", "Fan eq. 8")
    with model.group("Threshold"):
        strained = model.override(
            "vth0", stack, "V", "[-50, 20]", "unrelaxed threshold at tnom, in place of the stack's"
        )
    shift = fan2007.polarization_voltage(relaxed * piezo, dd, di, eps)
    with model.group("Temperature"):
        vtemp = declare(
            "vtemp",
            liu2020.VTEMP,
            "V",
            "[-10, 10]",
            "threshold shift as T doubles from tnom",
            source="Liu 2020 table 1",
            needs="temperatures",
        )
    return let("vth_nominal", strained + shift, "V", "Fan eqs. 7 and 9"), vtemp


def _drain_fringe(fet: Fet, fringe: Fringe, overdrive: Symbol, share: Expr) -> Expr:
    """The charge of C_ofd, which follows the drain's traps."""
    model = fet.model
    # Without the barrier's lowering: a pinched-off charge that followed Vds apart from Vgd would be active.
    threshold = fet.vth + fet.transport.dibl * fet.drain_pull
    excess = fringe.excess(fet.vds + fet.reversal, overdrive, fet.vgd - threshold)
    with model.effect("drain lag"):
        ldtrap = model.parameter(
            "ldtrap", 0, "m", "[0, 1e-5]", "rise of ldep with the drain's traps full", typical=1e-7
        )
    charge, capacitance = fringe.drain_charge(fet.vgd, excess)
    # Eq. 8 at the present Ldep sets the level; the fall with Vds keeps the shape that it has at ldep.
    ldep_now = model.let("ldep_now", fringe.ldep + ldtrap * maximum(fet.traps.drain_occupancy, 0), "m")
    level = model.let("fringe_level", share * fringe.level(ldep_now))
    model.output("cofd", level * capacitance, "F", "drain-side outer fringing capacitance: Liu eq. 8")
    return level * charge
