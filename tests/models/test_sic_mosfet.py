"""sic_mosfet against the textbook laws that it is made of, and against the conservation of charge."""

import numpy as np
import pytest

from fetsmith import api
from fetsmith.analyses.datasheet.contents import plateau
from fetsmith.devices.cautions import idle_values
from fetsmith.measurements import Curves, GateCharge, TableValue
from fetsmith.verify.physics import physics
from helpers import IN_NGSPICE, device, failures, simulate

HOT = 450 - 273.15  # °C: 1.5 times tnom


def mosfet(**values):
    return device("sic_mosfet", **{"rdw": 0} | values)


def test_the_drift_resistance_adds_to_ron_and_leaves_the_saturation_current_alone():
    bare, drift = mosfet(rdriftw=0), mosfet(rdriftw=5e-3, drte=2)
    for temp, added in ((26.85, 0.05), (HOT, 0.05 * 1.5**2)):
        (low, high), (less, as_high) = (
            api.sweep(d, 15, [1e-3, 5000], temp=temp)["id"] for d in (bare, drift)
        )
        assert 1e-3 / less - 1e-3 / low == pytest.approx(added, rel=0.01)
        assert as_high == pytest.approx(high, rel=0.01)


def test_the_traps_delay_the_turn_on_and_leave_the_threshold_sharp():
    dut = mosfet(rdriftw=0, goff=0, vth0=2.5, vit=4, wit=0.5, itte=-1)
    for temp, taken in ((26.85, 4), (HOT, 4 / 1.5)):
        conductance = api.sweep(dut, 15, 1e-3, temp=temp)["id"] / 1e-3
        assert conductance == pytest.approx(40 * 0.1 * (15 - 2.5 - taken), rel=0.015)
    assert api.sweep(mosfet(goff=0, wit=5), 1, 600)["id"] < 1e-12


@pytest.mark.parametrize("threshold", [1.7, 4.2])
def test_a_fit_meets_curves_of_other_equations_and_the_table_s_threshold(threshold):
    """A square law behind a drift resistance, as Vds against Id, and a diode with a series resistance."""
    sheet = [TableValue("table", "vth", threshold, {"id": 5e-3}), TableValue("table", "vmax", 650)]
    for vgs in (9, 11, 13, 15):
        current = np.linspace(0.1, 0.8, 8) * 0.8 * (vgs - 5) ** 2
        vds = vgs - 5 - np.sqrt((vgs - 5) ** 2 - current / 0.8) + 0.03 * current
        sheet.append(Curves(f"output {vgs}", np.full(8, float(vgs)), vds, None, {"id": current}))
    for vgs in (0.0, -4.0):
        current = np.linspace(2, 40, 10)
        vsd = 2 - 0.2 * vgs + 0.3 * np.log(current) + 0.05 * current
        sheet.append(Curves(f"diode {vgs}", np.full(10, vgs), -vsd, None, {"id": -current}))
    fit = api.fit(device("sic_mosfet"), sheet)
    assert fit.scores["id"] < 0.03 and not [text for text in fit.warnings if "audit" in text]
    below, above = (api.sweep(fit.device, v, v, temp=25)["id"] for v in (threshold - 0.15, threshold + 0.15))
    assert below < 5e-3 < above


def test_the_body_diode_is_the_manual_s_formula_and_passes_the_drift_resistance_by():
    values = {"vth0": 15, "jdio": 30, "vdio": 2, "ndio": 2, "kvdio": 0.5, "kjdio": 0.1, "rdriftw": 1}
    dut, bias = mosfet(**values, vdte=-1, jdte=1, kvte=-1), 5 / (1 + 5 / 15)
    assert api.sweep(dut, 5, -6, temp=26.85)["id"] == pytest.approx(-3 * 4**2, rel=1e-3)
    for temp, ratio in ((26.85, 1), (HOT, 1.5)):
        expected = 3 * ratio * (1 + 0.1 * bias) * (6 - (2 + 0.5 * bias) / ratio) ** 2
        assert api.sweep(dut, -5, -6, temp=temp)["id"] == pytest.approx(-expected, rel=1e-3)


def test_the_pn_junction_adds_a_straight_line_that_the_gate_does_not_move():
    bare = mosfet(vth0=15, kjdio=0.1, kjte=2)
    both = bare.with_values({"gpn": 100, "vpn": 4.5, "gpnte": 1, "vpnte": -1})
    added = np.subtract(*(api.sweep(dut, [-5, 0], -7, temp=HOT)["id"] for dut in (bare, both)))
    assert added == pytest.approx(100 * 0.1 * 1.5 * (7 - 4.5 / 1.5), rel=1e-3)
    ratio = np.divide(*(api.sweep(dut, -5, -7, temp=HOT)["id"] for dut in (bare, mosfet(vth0=15))))
    assert ratio == pytest.approx(1 + 0.1 * 1.5**2 * 5 / (1 + 5 / 15), rel=1e-3)


def test_curves_at_one_gate_voltage_leave_the_turn_on_typical_and_say_so():
    vds = np.linspace(0.5, 5, 10)
    fit = api.fit(device("sic_mosfet"), Curves("output", np.full(10, 15.0), vds, None, {"id": vds / 0.03}))
    assert {"kpw", "vit", "kknee", "kvdio"} <= set(fit.assumed) and "one gate voltage" in str(fit.warnings)


def test_a_plateau_that_climbs_is_read_near_its_start():
    """At 400 V the load is carried from 6 V on. By 7 V, a SiC MOSFET's Vds is down to a few volts."""
    found = plateau(GateCharge("qg", np.array([0, 60, 120, 200]) * 1e-9, np.array([-4, 6, 8, 15.0]), 400, 20))
    assert found.climbs and found.level == pytest.approx(6.2, abs=0.05)


def test_the_diode_makes_no_power_at_any_gate_voltage():
    dut = mosfet(vth0=20, vdio=0.5, vdte=-2, kvdio=2, kjdio=1, goff=0, gpn=100, vpn=1)
    found = api.sweep(dut, np.linspace(-20, 20, 41), [-3, -0.1, -1e-3, 0, 1e-3, 0.1, 600], temp=300)
    assert (found["id"] * found["vds"] >= 0).all() and np.abs(found["id"][found["vds"] == 0]).max() < 1e-15


def test_the_capacitances_are_those_of_a_junction():
    dut, vds = mosfet(cgdw=0, cdsw=0, cjg=3e-9, vjg=1, mjg=0.8, cjs=8e-9, vjs=3), np.array([5, 50, 600])
    found = api.sweep(dut, 0, vds, ["cgd", "cds"])
    assert found["cgd"] == pytest.approx(3e-10 * (1 + vds) ** -0.8, rel=1e-4)
    assert found["cds"] == pytest.approx(8e-10 / np.sqrt(1 + vds / 3), rel=1e-4)
    assert api.sweep(dut, 15, 0, ["cgd"])["cgd"] == pytest.approx(3e-10)


@IN_NGSPICE
def test_the_recovery_returns_the_stored_charge_with_its_tail(route, folder):
    dut = mosfet(
        vth0=15, jdio=100, vdio=2, ndio=1, kvdio=0, tt=2e-8, ttail=1e-8, cjs=0, cjg=0, cgdw=0, cdsw=0
    )
    drive = "vd d 0 pwl(0 -3 10n -3 10.01n 20)"  # from 10 A forwards to blocking
    waves = simulate(route, dut, folder, drive, "DUT d 0 0", ".options reltol=1e-5", ".tran 0.05n 120n")
    time, current = waves["time"], -waves["i(vd)"]
    assert current[0] == pytest.approx(-10, rel=1e-3)
    assert np.trapezoid(np.maximum(current, 0), time) == pytest.approx(10 * 2e-8, rel=0.01)
    assert np.interp([20e-9, 30e-9], time, current) == pytest.approx(20 * np.exp([-1, -2]), rel=0.01)


def test_every_parameter_acts():
    parameters = api.models()["sic_mosfet"].parameters.values()
    values = {
        p.name: 1 if p.integer else p.typical or 0.9 * p.default or p.range.high / 20 for p in parameters
    }
    assert idle_values(mosfet(**values)) == []


def test_it_conserves_charge_and_energy_with_its_recovery_and_heating():
    dut = device("sic_mosfet", tt=5e-9, ttte=1, kjdio=0.1, rthw=0.002, cgon=1e-8, cfpg=1e-9, theta=0.1)
    dut = dut.with_values({"gpn": 50, "cgsd": 1e-9, "cgsd2": -1e-9, "vgsd2": 300})
    assert not failures(physics(dut))
