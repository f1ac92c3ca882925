"""The fit of a data sheet: prediction, the public parts, contradictions, and what the user may hold."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from benchmarks.power import predict, real_parts
from benchmarks.power_devices import made_up

from fetsmith import FetsmithError, api
from fetsmith.analyses.datasheet import datasheet
from fetsmith.analyses.datasheet.contents import Sheet
from fetsmith.fitting.inputs import contradictions
from fetsmith.fitting.inputs.reading import is_switch_sheet
from fetsmith.fitting.terms.table import foster_stages
from fetsmith.measurements import Curves, GateCharge, OnResistance, OutputCharge, TableValue, ThermalNetwork
from fetsmith.simulators.routes import SUBCIRCUIT
from helpers import ROOT, device, device_file, run


@pytest.fixture
def ngspice():
    if lack := SUBCIRCUIT.lack():
        pytest.skip(lack)


@pytest.mark.parametrize("seed", [0, 3, 10])
def test_a_card_predicts_the_switching_energies_of_a_device_with_other_equations(ngspice, seed):
    found = predict(made_up(seed))
    assert max(map(abs, found.errors.values())) < 0.1 and not found.warnings


@pytest.mark.parametrize(("part", "model"), [("gs66506t", "gan_power"), ("epc2040", "gan_hemt")])
def test_a_real_data_sheet_is_met_in_ngspice_with_no_width_and_no_start(ngspice, part, model):
    if not (folder := os.environ.get("FETSMITH_DATA")):
        pytest.skip("FETSMITH_DATA is not set")
    sources = dict(real_parts(Path(folder)))[part]
    fit = api.fit(api.Device(api.models()[model], part), sources)
    sheet = datasheet(fit.device, sources)
    limits = {"id": 0.02, "third": 0.02, "ciss": 0.03, "coss": 0.03, "crss": 0.1, "qg": 0.05}
    limits |= {"qoss": 0.03, "eoss": 0.03, "ron": 0.05, "eon": 0.1}
    errors = {**sheet.errors, **{f"{e.name} row": e.value / e.stated - 1 for e in sheet._entries if e.stated}}
    assert {name.split()[0] for name in errors} >= limits.keys() - {"eoss", "ron", "eon"}
    assert not {name: x for name, x in errors.items() if not abs(x) < limits[name.split()[0]]}
    assert all("contradicts" in text or "skew between the probes" in text for text in fit.warnings)
    assert any("contradicts a Ciss of 180 pF" in text for text in fit.warnings) == (part == "gs66506t")
    assert not fit.at_bound
    assert any("the card is a power switch" in note for note in fit.notes) == (model == "gan_hemt")
    assert "drain-dependent Cgs" not in fit.effects  # Ciss is within its limit without it


def current(vgs, vds):
    return 12 * np.logaddexp(0, (vgs - 1.6) / 0.1) * 0.1 * np.tanh(vds / 1.5)


def curves(source, vgs, vds, temp=25.0, **values):
    vgs, vds, temp = np.broadcast_arrays(vgs, vds, temp)
    return Curves(source, vgs * 1.0, vds * 1.0, temp * 1.0, values)


def consistent():
    """A small sheet. Its Coss is 100 pF and its Crss 10 pF at any voltage, and its Ron is 31 mΩ."""
    vds, vgs, high = np.linspace(0.2, 4, 12), np.linspace(1, 5, 12), np.linspace(0, 100, 8)
    found = {f"output {v}": curves(f"output {v}", v, vds, id=current(v, vds)) for v in (2, 3, 4, 5)}
    found["hot"] = curves("hot", 5, vds, 125, id=current(5, vds) / 1.8)
    found["transfer"] = curves("transfer", vgs, 3, id=current(vgs, 3))
    for name, value in (("ciss", 200e-12), ("coss", 100e-12), ("crss", 10e-12)):
        found[name] = curves(name, 0, high, **{name: np.full(8, value)})
    qg = np.linspace(0, 2.02e-9, 30)
    volts = np.interp(qg, [0, 0.52e-9, 1.06e-9, 2.02e-9], [0, 2.6, 2.6, 5])
    found["charge"] = GateCharge("charge", qg, volts, 50, 12)
    found["eoss"] = OutputCharge("eoss", "eoss", high, 50e-12 * high**2)
    found["ron"] = OnResistance(
        "ron", np.array([1, 1.8]), np.array([25.0, 125]), *np.full((2, 2), np.nan), True
    )
    found["row"] = TableValue("row", "qoss", 5e-9, {"vds": 50})
    found["foster"] = ThermalNetwork("foster", "foster", np.array([1.0, 3]), np.array([1e-4, 1e-2]))
    return found


def named(found):
    sheet = Sheet(found.values())
    texts = contradictions.gate_charge_doubt(sheet, sheet.gate_charges[0], sheet.plateaus[0])[1]
    return list(map(str, [*texts, *contradictions.other_contradictions(sheet.all)]))


def scaled(line, factor):
    return replace(line, values={name: factor * values for name, values in line.values.items()})


def test_a_consistent_sheet_draws_no_word():
    assert named(consistent()) == []


def test_two_widths_do_not_contradict_each_other():
    found = consistent()
    for name in ("transfer", "ciss"):
        wide = scaled(found[name], 3)
        found = {f"wide {name}": replace(wide, parameters={"w": np.full(len(wide.vgs), 0.3)}), **found}
    assert named(found) == []


@pytest.mark.parametrize(
    ("key", "change", "words"),
    [
        ("transfer", lambda m: scaled(m, 0.7), "and transfer contradict each other at Vgs = "),
        ("transfer", lambda m: replace(scaled(m, 1.4), vds=m.vds + 2), "V, Vds = 5 V and 25 °C, with"),
        ("row", lambda m: TableValue("row", "qg", 3e-9), "row: Qg is 3 nC, which contradicts the 2.02 nC"),
        ("ciss", lambda m: scaled(m, 0.5), "charge: the gate charge starts with a slope of 200 pF"),
        ("charge", lambda m: replace(m, id=3), "charge: the plateau is at 2.60 V for 3 A"),
        ("crss", lambda m: scaled(m, 3), "charge: the plateau's length is"),
        ("crss", lambda m: scaled(m, 15), "crss: Crss is above the Coss of coss"),
        ("eoss", lambda m: replace(m, values=2 * m.values), "1 µJ, which contradicts the 500 nJ"),
        ("row", lambda m: replace(m, value=8e-9), "row: Qoss at 50 V is 8 nC, which contradicts the 5 nC"),
        ("row", lambda m: TableValue("row", "ciss", 3e-10, {"vds": 50}), "row: Ciss is 300 pF"),
        ("row", lambda m: TableValue("row", "ron", 0.06), "row: Ron is 60 mΩ"),
        ("row", lambda m: TableValue("row", "rth", 3), "foster: its resistances add up to 4 K/W"),
        ("ron", lambda m: replace(m, ron=np.array([1, 2.4])), "ron: Ron at 125 °C"),
    ],
)
def test_each_kind_of_contradiction_is_named(key, change, words):
    found = consistent()
    found[key] = change(found[key])
    assert any(words in text for text in named(found))


def test_a_cauer_ladder_keeps_its_impedance_and_a_long_network_its_total():
    r, c = np.array([0.1, 0.3, 0.6]), np.array([1e-4, 2e-3, 3e-2])
    s = 1j * np.geomspace(1, 1e6, 13)
    ladder = 0
    for stage in (2, 1, 0):
        ladder = 1 / (s * c[stage] + 1 / (r[stage] + ladder))
    resistances, times = foster_stages(ThermalNetwork("", "cauer", r, c), 5)
    assert (resistances / (1 + s[:, None] * times)).sum(axis=1) == pytest.approx(ladder)
    resistances, _ = foster_stages(ThermalNetwork("", "foster", np.ones(8), np.geomspace(1e-6, 1, 8)), 5)
    assert len(resistances) == 5 and resistances.sum() == pytest.approx(8)


def test_the_fit_holds_and_frees_what_it_is_told_and_takes_gate_current_and_heat():
    vgs = np.linspace(3, 6, 7)
    gate = curves("gate", vgs, 0, ig=2e-6 * (vgs - 2) ** 3)
    found = [*consistent().values(), gate, TableValue("row", "rg", 0.8)]
    fit = api.fit(device(w=0.08), found, fix={"rte": 1.0, "cgdw": 1.2e-10}, free=["cpda"])
    values = fit.device.values
    assert (values["w"], values["rte"], values["cgdw"], values["rg"]) == (0.08, 1.0, 1.2e-10, 0.8)
    assert "cpda" in fit.uncertainties and not any("estimated" in note for note in fit.notes)
    assert fit.scores["ig"] < 0.03 and fit.scores["id"] < 0.03 and fit.scores["qg"] < 0.03
    heated = api.sweep(fit.device, 5, 0.5, ["id", "tj"], temp=25)
    assert heated["tj"] - 298.15 == pytest.approx(4 * 0.5 * heated["id"], rel=0.01)


def test_one_command_takes_plain_tables_and_a_new_device_file(folder):
    Path("data").mkdir()
    for name, line in consistent().items():
        if isinstance(line, Curves) and name != "hot":
            ((quantity, values),) = line.values.items()
            head = f"Vgs (V),Vds (V),{quantity} ({'A' if quantity == 'id' else 'F'})"
            table = np.c_[line.vgs, line.vds, values]
            np.savetxt(f"data/{name[::-1]}.csv", table, delimiter=",", header=head, comments="")
    Path("new.toml").write_text(api.new("gan_hemt"), encoding="utf-8")
    ran = run("fit", "new.toml", "data", "-o", "card.toml")
    assert ran.code == 0 and "no width is given, so it is estimated" in ran.out and "warning" not in ran.out
    card = api.load("card.toml")
    assert not {"cfpg", "cfps", "cfpg2", "cfps2"} & {n for n, x in card.given.items() if x}  # they are flat
    assert {"w", "ute", "rte", "cgon", "rg"} <= {*card.record.assumed} and "vth0" in card.record.fitted
    cold, hot = (api.sweep(card, 5, 0.1, temp=temp)["id"] for temp in (25, 150))
    assert cold == pytest.approx(current(5, 0.1), rel=0.1) and 1.7 < cold / hot < 2.4


def test_a_reverse_knee_of_its_own_is_fitted():
    found, vds = consistent(), -np.linspace(0.3, 9, 15)
    for vgs in (0, 5):
        reverse = -current(vgs - vds, -1.4 * vds) / 1.4
        found[f"reverse {vgs}"] = curves(f"reverse {vgs}", vgs, vds, id=reverse)
    fit = api.fit(device(), found.values())
    assert fit.device.values["rknee"] == pytest.approx(0.4, abs=0.1) and fit.scores["id"] < 0.02


def test_a_gate_that_takes_more_charge_than_ciss_gives_keeps_both_its_ciss_and_its_qgs():
    found, qg = consistent(), np.linspace(0, 2.54e-9, 30)
    volts = np.interp(qg, [0, 0.1e-9, 1.04e-9, 1.58e-9, 2.54e-9], [0, 0.5, 2.6, 2.6, 5])
    found["charge"] = replace(found["charge"], qg=qg, vgs=volts)
    fit = api.fit(device(), found.values())
    charge, vgs = fit._comparisons[0].curves["50 V, 12 A"][1]
    assert np.interp(2.4, vgs, charge) == pytest.approx(0.95, rel=0.08) and fit.scores["ciss"] < 0.03
    assert any("contradicts a Ciss of 200 pF" in text for text in fit.warnings)


def test_a_resistance_that_is_linear_in_temperature_and_a_gate_current_off_a_linear_axis():
    found, vds, vgs = consistent(), np.linspace(0.1, 1, 6), np.linspace(0.5, 6, 12)
    del found["ron"], found["hot"], found["foster"]
    for temp in (-40, 60, 100, 150):
        found[f"{temp}"] = curves(f"{temp}", 5, vds, temp, id=current(5, vds) / (1 + 0.009 * (temp - 25)))
    zero = 1e-4 + 2e-5 * np.cos(4 * vgs)
    found["gate"] = curves("gate", vgs, 0, ig=zero + 2e-3 * np.maximum(vgs - 4, 0) ** 3)
    fit = api.fit(device(), found.values())
    cold, hot = (api.sweep(fit.device, 5, 0.1, temp=t)["id"] for t in (-40, 150))
    assert fit.device.values["rcurve"] < 0 and cold / hot == pytest.approx(2.125 / 0.415, rel=0.06)
    assert fit.scores["ig"] < 0.05 and not fit.warnings


def test_what_is_guessed_is_said():
    found = consistent()
    found["ciss"], found["row"] = scaled(found["ciss"], 5), replace(found["row"], conditions={})
    found["coss"].values["coss"][0] *= 2
    found["output 3"] = scaled(found["output 3"], 1.25)
    del found["charge"], found["eoss"]
    fit = api.fit(device(), found.values())
    assert any("Eon and Eoff can then be a quarter off" in text for text in fit.warnings)
    for words in ("Qoss states no Vds", "no point between 0 and 14.3 V", "most of that is in output 3"):
        assert any(words in note for note in fit.notes)


def test_a_refit_names_what_it_keeps_of_another_part_and_an_unknown_ron():
    found = [m for name, m in consistent().items() if name in ("transfer", "ciss", "coss", "crss", "eoss")]
    fit = api.fit(api.load(ROOT / "devices/fitted/gs66506t.toml"), found)
    assert any(note.startswith("rg, rthw, tauth: not in these data") for note in fit.notes)
    assert any("the on-resistance and the conduction loss are a guess" in text for text in fit.warnings)


def test_the_plot_has_the_gate_charge_the_stored_energy_and_ron():
    panels = api.fit(device(), consistent().values())._comparisons
    assert [panel.title for panel in panels] == ["Gate charge", "Output energy", "On-resistance"]
    for measured, fitted in (pair for panel in panels for pair in panel.curves.values()):
        assert np.interp(measured[0], *fitted) == pytest.approx(measured[1], abs=0.08 * measured[1].max())


def test_a_plateau_that_the_card_cannot_reach_is_warned_of():
    found = consistent()
    found["charge"] = replace(found["charge"], id=100)
    assert any("not the test's 100 A" in text for text in api.fit(device(), found.values()).warnings)


def test_only_a_switchs_curves_make_a_power_card_of_the_rf_model():
    plain = [m for m in consistent().values() if isinstance(m, Curves)]
    normally_on = [replace(line, vgs=line.vgs - 5, pulsed=True) for line in plain[:4]]
    small, table = (
        [scaled(line, 0.01) for line in plain],
        [TableValue("", "rg", 2), TableValue("", "qg", 2e-9)],
    )
    for found, with_width, without in [
        (consistent().values(), True, True),
        (plain, False, True),
        (plain[:4], False, True),
        (normally_on, False, False),
        (small, False, False),
    ]:
        for rows in ([], table):
            assert [is_switch_sheet([*found, *rows], has) for has in (True, False)] == [with_width, without]


@pytest.mark.parametrize(
    ("start", "left_out", "words"),
    [
        ({"text": "w = 2e-4"}, (), "w = 200 µm is too narrow"),
        ({}, ("output", "transfer", "hot"), "needs its output or transfer curves too"),
    ],
)
def test_what_cannot_be_fitted_is_explained(folder, start, left_out, words):
    found = [m for name, m in consistent().items() if not name.startswith(left_out)]
    with pytest.raises(FetsmithError, match=words):
        api.fit(device_file(**start), found)
