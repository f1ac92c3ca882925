"""The 22-element small-signal circuit of Liu et al. 2007, and the 15-element one that it extends."""

from collections.abc import Collection

from sympy import Expr, Rational, S

from fetsmith.constants import KB
from fetsmith.papers.liu2007 import ABSENT_FROM_15, TABLE_1
from fetsmith.symbolic import GROUND, Model

_FARAD, _HENRY = ("F", "[0, 1e-6]"), ("H", "[0, 1e-6]")
_OHM, _SIEMENS = ("ohm", "[0, 1e6]"), ("S", "[0, 1e6]")

SHELL = {
    "cpga": (*_FARAD, "gate pad capacitance, at the pins"),
    "cpda": (*_FARAD, "drain pad capacitance, at the pins"),
    "cgda": (*_FARAD, "gate-drain pad capacitance, at the pins"),
    "cpgi": (*_FARAD, "gate-source capacitance inside the leads"),
    "cpdi": (*_FARAD, "drain-source capacitance inside the leads"),
    "cgdi": (*_FARAD, "gate-drain capacitance inside the leads"),
    "lg": (*_HENRY, "gate lead inductance"),
    "ld": (*_HENRY, "drain lead inductance"),
    "ls": (*_HENRY, "source lead inductance"),
    "rg": (*_OHM, "gate resistance"),
    "rd": (*_OHM, "drain resistance"),
    "rs": (*_OHM, "source resistance"),
}
"""The elements that do not depend on bias, each with its unit, range and description."""

INTRINSIC = {
    "cgs": (*_FARAD, "gate-source capacitance"),
    "ggsf": (*_SIEMENS, "gate-source leakage, across cgs"),
    "ri": (*_OHM, "charging resistance of cgs"),
    "cgd": (*_FARAD, "gate-drain capacitance"),
    "ggdf": (*_SIEMENS, "gate-drain leakage, across cgd"),
    "rgd": (*_OHM, "charging resistance of cgd"),
    "gm": ("S", "[-1e3, 1e3]", "transconductance, from the voltage across cgs"),
    "tau": ("s", "[0, 1e-8]", "delay of gm"),
    "cds": (*_FARAD, "drain-source capacitance"),
    "gds": (*_SIEMENS, "output conductance"),
}

# In units of τ: a C-L-C-L-C ladder whose admittance is the fifth-order Padé form of tanh(sτ/2).
_LADDER_CAPACITORS = (Rational(1, 30), Rational(121, 780), Rational(81, 260))
_LADDER_INDUCTORS = (Rational(15, 154), Rational(1690, 8019))


def ss22() -> Model:
    return _circuit(Model("ss22", "22-element small-signal circuit of a HEMT (Liu et al. 2007)"), ())


def ss15() -> Model:
    return _circuit(Model("ss15", "15-element small-signal circuit of a FET"), ABSENT_FROM_15)


def _circuit(model: Model, absent: Collection[str]) -> Model:
    """From the pins inwards. Branches whose value is zero fall away when the model is lowered."""
    value = dict.fromkeys(absent, S.Zero) | {
        name: model.parameter(name, getattr(TABLE_1, name), *declaration, source="Liu 2007, table 1")
        for name, declaration in (SHELL | INTRINSIC).items()
        if name not in absent
    }

    def capacitor(name: str, plus: str, minus: str) -> None:
        model.charge(plus, minus, value[name] * model.voltage(plus, minus), name)

    def conductance(name: str, plus: str, minus: str) -> None:
        model.current(plus, minus, value[name] * model.voltage(plus, minus), name)

    def behind(name: str, outer: str, inner: str) -> str:
        """The node that a series element leads to."""
        if name in absent:
            return outer
        if name.startswith("l"):
            model.inductor(outer, model.node(inner), value[name], name)
        else:
            model.resistor(outer, model.node(inner), value[name], name, noise_at=model.temperature)
        return inner

    g, d, s = "gds"
    for layer, series, place in (("a", "l", "lead"), ("i", "r", "int")):
        capacitor(f"cpg{layer}", g, s)
        capacitor(f"cpd{layer}", d, s)
        capacitor(f"cgd{layer}", g, d)
        g, d, s = (behind(series + node[0], node, f"{node[0]}_{place}") for node in (g, d, s))

    source_side, drain_side = behind("ri", s, "gs_mid"), behind("rgd", d, "gd_mid")
    capacitor("cgs", g, source_side)
    conductance("ggsf", g, source_side)
    capacitor("cgd", g, drain_side)
    conductance("ggdf", g, drain_side)
    capacitor("cds", d, s)
    conductance("gds", d, s)
    model.current(d, s, value["gm"] * _delayed(model, model.voltage(g, source_side), value["tau"]), "gm")
    with model.effect("drain noise"):
        meaning = "noise temperature of gds, in Pospieszalski's model"
        tdrain = model.parameter("tdrain", 0, "K", "[0, 1e6]", meaning, typical=2e3)
        model.noise(d, s, 4 * KB * tdrain * value["gds"], "drain")
    return model


def _delayed(model: Model, voltage: Expr, tau: Expr) -> Expr:
    """`voltage` times exp(-sτ), as the wave that a lossless ladder reflects into 1 Ω. τ may be zero."""
    taps = [model.node(f"tap{i}") for i in (1, 2, 3)]
    model.current(taps[0], GROUND, -voltage, "tau_drive")
    model.current(taps[0], GROUND, model.voltage(taps[0]), "tau_source")
    for i, (tap, share) in enumerate(zip(taps, _LADDER_CAPACITORS, strict=True), 1):
        model.charge(tap, GROUND, share * tau * model.voltage(tap), f"ctau{i}")
    for i, share in enumerate(_LADDER_INDUCTORS, 1):
        model.inductor(taps[i - 1], taps[i], share * tau, f"ltau{i}")
    late = model.node("delayed")
    model.current(late, GROUND, -2 * model.voltage(taps[0]), "tau_total")
    model.current(late, GROUND, voltage, "tau_incident")
    model.current(late, GROUND, model.voltage(late), "tau_load")
    return model.voltage(late)
