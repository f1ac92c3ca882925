"""`fetsmith datasheet` on a textbook FET, whose whole table can be worked out by hand."""

import json
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from fetsmith import FetsmithError, api
from fetsmith.analyses.datasheet import datasheet
from fetsmith.analyses.datasheet.circuits import rig_for
from fetsmith.analyses.datasheet.switching import switch
from fetsmith.report.datasheet import datasheet_report
from fetsmith.simulators.routes import SUBCIRCUIT
from helpers import ROOT, device, device_file, run

K, VTH, CGS, CGD, CDS = 10.0, 2.0, 1e-9, 5e-11, 2e-10
TEXTBOOK = f"""
from fetsmith import Model, ramp

model = Model("textbook", pins=("gate", "source", "drain"))
k = model.parameter("k", {K}, "A/V^2")
vgs, vgd = model.voltage("gate", "source"), model.voltage("gate", "drain")
square_law = ramp(vgs - {VTH}, 0.01) ** 2 - ramp(vgd - {VTH}, 0.01) ** 2
model.current("drain", "source", k * square_law + 1e-9 * (vgs - vgd))
model.charge("gate", "source", {CGS} * vgs)
model.charge("gate", "drain", {CGD} * vgd)
model.charge("drain", "source", {CDS} * (vgs - vgd))
"""
TEST = {"vgs_on": 6, "vgs_off": 0, "vds": 100, "id": 10, "rg": 100}
FLAGS = [word for name, value in TEST.items() for word in ("--test", f"{name}={value}")]


@pytest.fixture
def textbook(folder):
    if lack := SUBCIRCUIT.lack():
        pytest.skip(lack)
    Path("textbook.py").write_text(TEXTBOOK)
    return device_file(model="textbook.py:model")


@pytest.mark.parametrize("simulator", ["ngspice", "VACASK"])
def test_the_table_is_the_one_worked_out_by_hand(textbook, simulator, monkeypatch, routes):
    if simulator == "VACASK":
        monkeypatch.setenv("FETSMITH_NGSPICE", "no-such-ngspice")
    sheet = datasheet(textbook, conditions=TEST)
    assert datasheet_report(sheet).verdict.endswith(f"in {simulator}")
    found = sheet.values
    plateau, drop = VTH + np.sqrt(10 / K), 4 - np.sqrt(16 - 10 / K)
    expected = {"ron": drop / 10, "ciss": CGS + CGD, "coss": CDS + CGD, "crss": CGD, "vplateau": plateau}
    expected |= {"vth": VTH + np.sqrt(3e-3 / K), "qoss": 100 * (CDS + CGD), "eoss": 5000 * (CDS + CGD)}
    expected |= {"qg": 6 * (CGS + CGD) + (100 - drop) * CGD, "qgs": plateau * (CGS + CGD), "qgd": 100 * CGD}
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=0.01)

    # The gate current swings the drain, and then moves Vgs between the plateau and the threshold.
    gate = np.linspace(VTH, plateau, 200)
    for name, resistor in (("eon", 6 - gate), ("eoff", gate)):
        rise = np.trapezoid(K * (gate - VTH) ** 2 * 100 / resistor, gate) * (CGS + CGD) * 100
        swing = 100 * CGD * 100 / resistor[-1] * 100 * 10 / 2
        upper = (1 if name == "eon" else -1) * expected["eoss"]
        assert found[name] == pytest.approx(rise + swing + upper, rel=0.08)


def test_a_board_adds_the_energy_worked_out_by_hand(textbook):
    dut, test = api.load(textbook), TEST | {"temp": 25}
    with rig_for(dut) as rig:

        def energies(**changes):
            found = switch(dut, rig, test | changes)
            return np.array([found.eon, found.eoff])

        bare = energies()
        assert energies(rg=60, rdrive=40) == pytest.approx(bare, rel=0.01)
        assert energies(rg_off=40) == pytest.approx([bare[0], energies(rg=40, rg_off=40)[1]], rel=0.01)

        # A reading of Vds that lags by t moves Vds·Id·t from turn-off to turn-on.
        assert energies(skew=2e-9) - bare == pytest.approx([2e-6, -2e-6], rel=0.1)

        # The overshoot at turn-off has the area L·I.
        waves = switch(dut, rig, test | {"lloop": 5e-8}).waves
        ringing = slice(np.flatnonzero(waves.vds < 50)[-1], None)
        time, excess = waves.time[ringing], waves.vds[ringing] - waves.vds[-1]
        assert np.trapezoid(excess * (np.maximum.accumulate(excess) > 0), time) == pytest.approx(
            5e-7, rel=0.05
        )

        # The common inductance takes L·dI/dt from the gate's drive, which lengthens the current's edge.
        current = np.linspace(0, 10, 200)
        gate = VTH + np.sqrt(current / K)
        slower = [100 * 2e-8 * np.trapezoid(current / drive, current) for drive in (6 - gate, gate)]
        assert energies(lcs=2e-8) - bare == pytest.approx(slower, rel=0.1)

        # The end of turn-on is a straight fall of Vds, and that of turn-off the gate's fall to the threshold.
        swing = 100 * CGD * 100 / 3 * 100 * 10 / 2
        tail = np.trapezoid((current * 100 * 100 * (CGS + CGD) / gate)[:80], gate[:80])
        cut = energies(limit_start=0.01, limit_end=0.01) - energies(limit_start=0.01, limit_end=0.4)
        assert cut == pytest.approx([0.4**2 * swing, tail], rel=0.1)


def test_a_recorded_board_is_used_overruled_saved_and_not_generated(textbook):
    plain = api.load(textbook)
    Path("board.toml").write_text(Path(textbook).read_text() + '[fit.board]\ncsw = "0.2 nF"\nrg_off = 20\n')
    api.save(api.load("board.toml"), "saved.toml")
    assert api.load("saved.toml").record.board == {"csw": 2e-10, "rg_off": 20}
    # With this much gm, the capacitor's current does not move the plateau.
    steep = api.load("saved.toml", {"k": 1000})
    recorded, overruled = (
        api.losses(steep, 10, 100, 25, conditions={"rg": 100, "vgs_on": 6} | x) for x in ({}, {"csw": "0 pF"})
    )
    assert recorded.conditions["rg_off"] == 20 and any("csw = 200 pF" in note for note in recorded.notes)
    added = [recorded.columns[name][0] - overruled.columns[name][0] for name in ("eon", "eoff")]
    assert added == pytest.approx(np.array([1, -1]) * 2e-10 * 102**2 / 2, rel=0.1)  # the upper one drops 2 V
    api.generate(plain, ".")
    assert api.generate("saved.toml", ".", check=True) == []


def test_loss_tables_repeat_the_fit_s_warnings_and_tell_of_a_gate_that_stays_on(textbook):
    Path("warned.toml").write_text(Path(textbook).read_text() + '[fit]\nwarnings = ["it is an IGBT"]\n')
    found = api.losses("warned.toml", 10, 100, 25, conditions={"rg": 100, "vgs_on": 6, "vgs_off": 2.1})
    assert "it is an IGBT" in found.plecs() and "does not turn the transistor off: it carries 100 mA" in str(
        found.notes
    )


def test_loss_tables_hold_the_data_sheet_s_energies_and_the_textbook_s_drops(textbook):
    flags = ["--test", "rg=100", "--test", "vgs_on=6", "--vds", "100,50", "--temp", "25", "--plecs", "a.xml"]
    ran = run("losses", textbook, *flags, "--id", "5:10:5", "-o", "a.csv")
    table = np.genfromtxt("a.csv", delimiter=",", names=True)
    assert ran.code == 0 and table[["vds", "id"]].tolist() == [(50, 5), (50, 10), (100, 5), (100, 10)]
    sheet = datasheet(textbook, conditions=TEST).values
    assert table[["eon", "eoff"]][-1].tolist() == pytest.approx((sheet["eon"], sheet["eoff"]))
    root = np.sqrt(table["id"] / K)
    drops = {"von": 4 - np.sqrt(16 - root**2), "vsd_on": np.sqrt(16 + root**2) - 4, "vsd_off": VTH + root}
    for name, expected in drops.items():
        assert table[name] == pytest.approx(expected, rel=2e-3)

    def rows(path):
        found = ElementTree.parse("a.xml").iterfind(
            f".//{path}", {"": "http://www.plexim.com/xml/semiconductors/"}
        )
        return np.array([row.text.split() for row in found], float)

    assert rows("TurnOffLoss/CurrentAxis").tolist() == [[-5, 0, 5, 10]]
    assert rows("TurnOffLoss/VoltageAxis").tolist() == [[-50, 0, 50, 100]]
    assert rows("TurnOffLoss/Energy/Temperature/Voltage") == pytest.approx(
        np.pad(table["eoff"].reshape(2, 2), (2, 0))
    )
    assert rows("ConductionLoss[@gate='off']/CurrentAxis").tolist() == [[-10, -5, 0]]
    assert rows("ConductionLoss[@gate='off']/VoltageDrop/Temperature")[0] == pytest.approx(
        [-3, -2.707, 0], rel=2e-3
    )

    Path("a.xml").unlink()
    ran = run("losses", textbook, *flags, "--id", "10,1000")
    assert ran.code == 1 and "1000 A: the transistor cannot carry" in ran.err and not Path("a.xml").exists()
    assert ran.out.count("nan") == 2 * 5


def test_the_thermal_description_has_the_card_s_network(textbook):
    card = device("gan_power", rthw=0.2, tauth=1e-4, kth3=0.25, tauth3=0.01)
    text = api.losses(card, 5, 100, 25).plecs()
    assert '<RTauElement R="1.5" Tau="0.0001" />' in text and '<RTauElement R="0.5" Tau="0.01" />' in text


def test_the_command_compares_with_data_and_writes_a_page(textbook):
    vds = np.linspace(0.5, 4, 8)
    rows = "".join(f"6,{v},{1.25 * K * (8 * v - v * v)}\n" for v in vds)
    Path("<b>output.csv").write_text("Vgs (V),Vds (V),Id (A)\n" + rows)
    Path("table.txt").write_text("Qoss = 13 nC at Vds = 50 V\n")
    # The textbook's gate draws no current, and its Ron is this at 10 A.
    Path("gate.csv").write_text("Vgs (V),Vds (V),Ig (mA)\n4,0,1\n5,0,2\n")
    rows = "".join(f"{v},10,{2 * (v - VTH - np.sqrt((v - VTH) ** 2 - 10 / K)) / 10}\n" for v in (4, 6))
    Path("ron.csv").write_text("Vgs (V),Id (A),Ron (ohm)\n" + rows)
    data = "<b>output.csv", "table.txt", "gate.csv", "ron.csv"
    ran = run("datasheet", textbook, *data, *FLAGS, "--json", "--report", "page.html")
    printed = json.loads(ran.out)
    errors = {row["curve"]: row["error"] for row in printed["errors"]}
    assert errors == pytest.approx({"id at 25 °C": 20, "ig": 100, "ron against Vgs": 50}, abs=0.1)
    qoss = next(row for row in printed["values"] if row["name"] == "qoss")
    assert (qoss["value"], qoss["data"]) == pytest.approx((12.5e-9, 13e-9), rel=1e-3)
    page = Path("page.html").read_text(encoding="utf-8")
    assert "image/png" in page and "turn-on energy" in page and "<b>output" not in page


def test_the_tests_are_pulsed_and_tie_a_kelvin_pin(textbook):
    cool = device(ute=-1.5, rte=1)
    sheet = datasheet(cool.with_values({"rthw": 1, "tpin": 1, "kpin": 1}))
    at = sheet.conditions
    carried = api.sweep(cool, at["vgs_on"], sheet.values["ron"] * at["id"], temp=25)["id"]
    assert carried == pytest.approx(at["id"], rel=0.01)
    assert at["vgs_off"] < sheet.values["vth"] < sheet.values["vplateau"] < at["vgs_on"]
    assert any("self-heating is off" in note for note in sheet.notes)


def test_a_milliohm_transistors_capacitances_are_metered_at_once(textbook, monkeypatch):
    monkeypatch.setenv("FETSMITH_TIMEOUT", "20")  # with an abstol of 1 pA, ngspice never settles at w = 3
    values = {"powermod": 1, "mu0": 0.15, "lg": 1.4e-6, "vth0": 2.2, "wvth": 0.2, "kknee": 0.2, "rg": 0.3}
    values |= {"rsw": 3e-4, "rdw": 1e-3, "cgsw": 1e-9, "cdsw": 5e-10, "cgdw": 1e-11}
    for width in (2, 3, 4):
        with rig_for(device(**values, w=width)) as rig:
            found = rig.capacitances(0.0, 100 * np.linspace(0, 1, 45) ** 1.7, 25)
        assert found["coss"] == pytest.approx(5.1e-10 * width, rel=0.01)


def test_an_assumed_gate_resistance_is_named(textbook):
    card = api.load(ROOT / "devices/fitted/epc2040.toml")
    sheet = datasheet(replace(card, record=replace(card.record, assumed=("rg",))))
    assert any("rg = 0.5 Ω is assumed" in note for note in sheet.notes)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--test", "vdd=5"], "vds"),
        (["--test", "lloop=5"], "bare numbers are SI"),
        (["--test", "limit_end=10"], '"10%"'),
        (["--test", "id=-1"], "above 0"),
        (["--test", "id=1 kA"], "too much"),
        (["--test", "vgs_on=1"], "either side of the threshold"),
        (["--at", "vds=5"], "--test"),
        (["--plot", "sheet.bmp"], ".png"),
        (["--report", "dut.toml"], "dut.toml"),
    ],
)
def test_bad_input_is_named(textbook, flags, words):
    ran = run("datasheet", textbook, *flags)
    assert ran.code == 2 and words in ran.err


def test_a_model_that_is_no_fet_is_refused():
    for name in ("ss22", "gan_fringe"):
        with pytest.raises(FetsmithError, match=r"need a FET|need a channel"):
            datasheet(device(name))
