"""Every value that a table states is met, or warned of."""

from copy import copy

import numpy as np
import pytest
from benchmarks.foreign_devices import Transistor
from scipy.optimize import brentq

from fetsmith import api
from fetsmith.analyses.datasheet.contents import Sheet
from fetsmith.analyses.datasheet.kinds import other_kind
from fetsmith.measurements import Curves, OnResistance, SParameters, TableValue
from fit_data import device


def at_pins(card, vgs, vds, pin="id"):
    return api.sweep(card, vgs, vds, [pin], temp=25)[pin].item()


def test_an_rf_table_sets_what_s_parameters_at_two_currents_cannot_show():
    truth, frequency = Transistor(0), np.linspace(1e9, 1.2e10, 6)
    cold, least, gates = copy(truth), truth.w, (truth.vth + 0.1, truth.vth + 0.5)
    cold.heating = 0
    sweeps = [
        SParameters(
            "s", frequency, truth.s_parameters(v, 20, frequency), vds=20.0, id=truth.currents(v, 20)[0]
        )
        for v in gates
    ]
    vth = brentq(lambda v: truth.currents(v, 10)[0] - least, -8, 0)
    vgf = brentq(lambda v: truth.currents(v, 0)[1] - least, 0, 3)
    full, ron, leak = cold.currents(0.5, 8)[0], 0.1 / cold.currents(0, 0.1)[0], -truth.currents(-8, 0)[1]
    table = [
        TableValue("vth", "vth", vth, {"vds": 10}),
        TableValue("vgsq", "vgsq", gates[0], {"vds": 20, "id": sweeps[0].id}),
        TableValue("idsat", "idsat", full, {"vgs": 0.5, "vds": 8}),
        TableValue("ron", "ron", ron, {"vds": 0.1}),
        TableValue("vgf", "vgf", vgf, {"ig": least}),
        TableValue("igss", "igss", leak, {"vgs": -8}),
        TableValue("vmax", "vmax", 90, {"vgs": -8, "id": least}),
        TableValue("rth", "rth", truth.heating / truth.w),
        TableValue("pulsed rth", "rth", 0.6 * truth.heating / truth.w),
        TableValue("rating", "vg", -4, limits=(-10, 2), is_typical=False),
        TableValue("no bias", "vgsq", -2),
    ]
    fit = api.fit(device("gan_hemt", w=truth.w, lg=truth.lg), [*sweeps, *table])
    card, pulsed = fit.device, fit.device.with_values({"rthw": 0})
    assert at_pins(card, vth - 0.1, 10) < least < at_pins(card, vth + 0.1, 10)
    assert at_pins(card, gates[0] - 0.1, 20) < sweeps[0].id < at_pins(card, gates[0] + 0.1, 20)
    assert at_pins(card, vgf - 0.05, 0, "ig") < least < at_pins(card, vgf + 0.05, 0, "ig")
    assert at_pins(card, -8, 88) < least < at_pins(card, -8, 92)
    found = at_pins(pulsed, 0.5, 8), 0.1 / at_pins(pulsed, 0, 0.1), -at_pins(card, -8, 0, "ig")
    assert found == pytest.approx((full, ron, leak), rel=0.04) and fit.scores["s"] < 0.05
    assert {(each.code, each.source) for each in fit.findings if each.severity == "warning"} == {
        ("unused", "no bias"),
        ("unused", "pulsed rth"),
    }
    assert [card.values[name] for name in ("rthw", "vgsmin", "vgsmax", "vdsmax")] == pytest.approx(
        [truth.heating, -10, 2, 90]
    )
    assert any(note.startswith("vth: the threshold is taken at Id = ") for note in fit.notes)


def channel(vgs, vds):
    return 0.8 * np.logaddexp(0, (vgs - 1.4) / 0.08) * np.tanh(vds / 2)


def gate(vgs):
    """Of both junctions, with a clamp at -9 V."""
    return 0.02 * np.maximum(vgs - 2.6, 0) ** 2 - 0.05 * np.maximum(-vgs - 9, 0)


def line(vgs, vds, held_ig=None, **values):
    vgs, vds = (1.0 * each for each in np.broadcast_arrays(vgs, vds))
    held = None if held_ig is None else np.full(len(vds), held_ig)
    return Curves("curves", vgs, vds, None, values, held_ig=held)


def test_a_gate_injection_sheet_with_its_clamp_leakage_and_dynamic_ron():
    vds, vgs, swing = (
        np.linspace(0.5, 8, 8),
        np.linspace(1.3, 3.4, 8),
        np.array([-14, -12, -10, 2.8, 3, 3.3, 3.7]),
    )
    found = [line(vgs, 8, id=channel(vgs, 8)), line(swing, 0, ig=gate(swing))]
    for current in (1e-3, 1e-2):  # the drain's junction takes its half of it only near 0 V
        gates = [brentq(lambda v, d=d, i=current: gate(v) / 2 + gate(v - d) / 2 - i, 2.6, 5) for d in vds]
        found.append(line(np.nan, vds, current, id=channel(np.array(gates), vds)))
    static, blocked, unknown = (
        0.1 / channel(3.3, 0.1),
        np.array([50.0, 150, 250, 400, 550]),
        np.full(5, np.nan),
    )
    factors = 1 + 0.4 * np.exp(-(((blocked - 230) / 150) ** 2))
    found += [
        OnResistance("dynamic", factors, unknown, np.full(5, 3.3), np.ones(5), True, blocked=blocked),
        TableValue("ron", "ron", static, {"ig": float(gate(3.3)), "id": 1}),
        TableValue("idss", "idss", 2e-6, {"vgs": 0, "vds": 600}),
        TableValue("hot", "idss", 4e-5, {"vgs": 0, "vds": 600, "temp": 150}),
        TableValue("vth", "vth", 0.4, {"vds": 10, "id": 1e-3}, limits=(0.3, 1.6)),
    ]
    fit = api.fit(device("gan_power"), found)
    card, told = fit.device, {each.source: each.text for each in fit.findings if each.code == "missed"}
    assert fit.scores["id"] < 0.03 and at_pins(card, -14, 0, "ig") == pytest.approx(-0.25, rel=0.03)
    assert at_pins(card, 0, 600) == pytest.approx(2e-6, rel=0.1) and abs(at_pins(card, 0, 600, "ig")) < 1e-9
    after = [
        api.sweep(card, 3.3, 0.1, temp=25, at={"vgsq": 0, "vdsq": volts})["id"].item() for volts in blocked
    ]
    assert 0.1 / np.array(after) == pytest.approx(static * factors, rel=0.07)
    assert api.sweep(card, 0, 600, temp=150)["id"] == pytest.approx(4e-5, rel=0.1)
    assert "is 400 mV, and the card has" in told["vth"] and "within the table's limits" in told["vth"]
    assert not told.keys() & {"ron", "idss", "hot", "dynamic"}


def switch(drive, reverse, offset=0.0):
    """Output curves, and in reverse a drop of `reverse(vgs)` with 0.1 Ω."""
    vds, amperes, threshold = np.linspace(0, 6, 13), np.linspace(0.5, 20, 9), drive / 4
    found = [
        line(vgs, vds, id=30 * (vgs - threshold) / drive * np.tanh(np.maximum(vds - offset, 0) / 2))
        for vgs in (drive / 3, drive)
    ]
    return Sheet(found + [line(vgs, -reverse(vgs) - amperes / 10, id=-amperes) for vgs in (0, -4) if reverse])


@pytest.mark.parametrize(
    ("sheet", "kind"),
    [
        (switch(6, lambda vgs: 1.5 - vgs), "a GaN HEMT"),
        (switch(15, lambda vgs: 2 - vgs / 4), "a SiC MOSFET"),
        (switch(18, None), "a SiC MOSFET"),
        (switch(8, lambda vgs: 0.7), "a cascode or a silicon MOSFET"),
        (switch(12, lambda vgs: 0.7), "a cascode or a silicon MOSFET"),
        (switch(15, lambda vgs: 0.9, offset=0.8), "an IGBT"),
    ],
)
def test_a_kind_of_device_that_the_model_cannot_be_is_named(sheet, kind):
    for model, own in (("gan_power", "a GaN HEMT"), ("sic_mosfet", "a SiC MOSFET")):
        text = other_kind(api.models()[model], sheet, True)
        assert text.startswith(f"the data look like those of {kind}, as ") if kind != own else not text


def test_the_card_and_its_data_sheet_repeat_the_kind():
    fit = api.fit(device("gan_power"), switch(15, None).all, fix=["theta", "vonset", "kacc", "klim", "kgsat"])
    (text,) = (each.text for each in fit.findings if each.code == "kind")
    assert f"warning: {text}" in api.datasheet(fit.device).notes
