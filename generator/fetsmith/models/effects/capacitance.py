"""Where a real gate's capacitance departs from that of its drawn stack."""

from collections.abc import Mapping
from functools import partial

from sympy import Expr, Symbol, sqrt, tanh

from fetsmith.symbolic import Model, minimum, ramp
from fetsmith.symbolic.functions import short_ramp


def channel_capacitance_factor(model: Model) -> Symbol:
    """The depleted length is seldom the drawn one, and a fit's stack is seldom known."""
    with model.effect("capacitance scale", needs="capacitances"):
        return model.parameter(
            "kcg", 1, "", "[0.01, 100]", "gate-channel capacitance over the layer stack's", typical=1.1
        )


def overlap_capacitances(model: Model, w: Symbol) -> tuple[Expr, Expr]:
    """To the source and to the drain: of a gate's head and feed, which no bias changes."""
    with model.effect("overlap capacitances", needs="capacitances"):
        source, drain = (
            model.parameter(
                f"cg{end[0]}w",
                0,
                "F/m",
                "[0, 1e-7]",
                f"fixed gate-{end} capacitance per width",
                typical=5e-11,
            )
            for end in ("source", "drain")
        )
    return source * w, drain * w


def add_on_state_charge(
    model: Model, w: Symbol, threshold: Expr, gate: str, ends: Mapping[str, tuple[str, Expr]]
) -> None:
    """The channel's charge as a gate-charge curve shows it, with no stack and no gate length in it.

    `ends` has the node and the gate's voltage over it, for "source" and "drain". Each end's charge follows
    its own voltage alone, so it is reciprocal at every bias. It adds to the stack's, if that is on.
    """
    declare = model.parameter
    with model.effect("p-GaN gate charge"):
        # The p-GaN's depletion layer is in series: V = Q/C + kpgan*(Q/C)^2/2.
        depletion = declare(
            "kpgan", 0, "1/V", "[0, 10]", "cgon falls as 1/sqrt(1 + 2*kpgan*Vov)", typical=0.05, fit="never"
        )
    with model.effect("on-state gate charge", needs=("rf", "curves")):
        total = declare(
            "cgon", 0, "F/m", "[0, 1e-6]", "gate capacitance per width that the channel adds", typical=2e-10
        )
        share = declare("kgon", 0.5, "", "[0, 1]", "the drain's share of the on-state capacitance cgon")
        offset = declare(
            "vgon", 0, "V", "[-10, 10]", "gate voltage above the threshold at tnom where cgon sets in"
        )
        width = declare("wgon", 0.2, "V", "[0.02, 5]", "voltage range over which cgon sets in")
        onset = model.let("vgon_onset", threshold + offset, "V")

        def stored(overdrive: Expr) -> Expr:
            return 2 * overdrive / (1 + sqrt(1 + 2 * depletion * overdrive))

        for end, (node, voltage) in ends.items():
            tag, added = f"g{end[0]}on", total * (share if end == "drain" else 1 - share)
            overdrive = model.let(f"v{tag}", short_ramp(voltage - onset, width), "V")
            charge = added * w * (stored(overdrive) - stored(ramp(-onset, width)))
            model.charge(gate, node, model.let(f"q{tag}", charge, "C", "on-state gate charge"), f"q{tag}")


def add_drain_dependent_cgs(
    model: Model, w: Symbol, nodes: tuple[str, str, str], vgs: Expr, vds: Expr, tag: str = ""
) -> None:
    """A step in Cgs against Vds: once the gas under a gate's plate is depleted, the plate sees the source.

    Both charges are slopes of one energy, Cgs(Vds)*Vgs^2/2. The drain's small one makes them reciprocal;
    without it a cycle of Vgs and Vds would create energy.
    """
    drain, gate, source = nodes
    declare = partial(model.parameter, fit="never")
    with model.effect(f"drain-dependent Cgs {tag}".strip()):
        rise = declare(
            f"cgsd{tag}",
            0,
            "F/m",
            "[-1e-7, 1e-7]",
            "further " * bool(tag) + "Cgs per width that appears as Vds rises, or if negative vanishes",
            typical=2e-11,
        )
        middle = declare(f"vgsd{tag}", 30, "V", "[0, 1e4]", f"Vds at the middle of the step cgsd{tag}")
        width = declare(f"wgsd{tag}", 20, "V", "[1, 2000]", f"voltage range of the step cgsd{tag}")
        step = model.let(f"cgs_step{tag}", tanh((vds - middle) / width), within=(-1, 1))
        on_gate = w * (rise * (1 + step) / 2 - minimum(rise, 0)) * vgs
        on_drain = w * rise / (4 * width) * (1 - step**2) * vgs**2
        model.charge(gate, source, model.let(f"qgsd{tag}", on_gate, "C", "drain-dependent Cgs"), f"qgsd{tag}")
        model.charge(
            drain, source, model.let(f"qdsg{tag}", on_drain, "C", "its reciprocal part"), f"qdsg{tag}"
        )
