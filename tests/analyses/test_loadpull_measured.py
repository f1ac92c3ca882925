"""Tables of large-signal measurements: reading them, comparing a card with them, and refining it."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from amplifiers import CDS, FREQUENCY, GM, HEMT, dbm, ideal
from fetsmith import FetsmithError, api
from fetsmith.devices.record import FitRecord
from fetsmith.measurements import read_load_pull
from fetsmith.simulators.routes import VACASK
from helpers import ROOT, device

needs_vacask = pytest.mark.parametrize("route", [VACASK], ids=["VACASK"], indirect=True)


def table(folder, text):
    (folder / "measured.csv").write_text(text, encoding="utf-8")
    return folder / "measured.csv"


@pytest.mark.parametrize(
    "text",
    [
        "Frequency (GHz),Idq (mA),Rp (ohm*mm),Cp (pF/mm),P3dB (dBm),PAE (%)\n2.5,50,60,0.3,40,55.5\n",
        "# a title\nf [MHz];Idq [mA/mm];Rp [Ω];Cp [fF];P3dB [W];PAE\n2500;25;30;600;10;55,5%\n",
        "FREQ,IDQ,RP,CP,P3DB,PAE\nGHZ,MA,OHM*MM,PF/MM,DBM,%\n2.5,50,60,0.3,40,55.5\n",
        "Freq\uff08GHz\uff09,Idq,Rp,Cp,P3dB,PAE\n2.5,0.05,30,0.6e-12,40,55.5\n",
        "freq_GHz\tidq_A\tRp\tCp (pF)\tCompression\tPout (mW)\tPAE\n2.5\t0.05\t30\t0.6\t3\t10000\t55.5\n",
    ],
)
def test_ways_to_write_a_row(tmp_path, text):
    (row,), _ = read_load_pull(table(tmp_path, text), 2e-3)
    wanted = {"freq": 2.5e9, "idq": 0.05, "rp": 30, "cp": 0.6e-12, "compression": 3, "pout": 40, "pae": 55.5}
    assert row.values == pytest.approx(wanted, rel=1e-9, abs=0)


def test_an_empty_cell_is_left_out_and_an_unknown_column_is_named(tmp_path):
    rows, notes = read_load_pull(table(tmp_path, "Pin,Pout,PAE,Operator\n1,11,,A\n2,12,30,B\n"), None)
    assert [dict(row.values) for row in rows] == [{"pin": 1, "pout": 11}, {"pin": 2, "pout": 12, "pae": 30}]
    assert notes[0].endswith("not used: 'Operator'")


def test_a_title_gives_conditions_and_what_it_says_besides_is_named(tmp_path):
    title = "# Bench 2, Vds = 28 V, Idq = 50 mA, Tcase: 85 C, Z0 = 10 ohm, Duty = 10%\n"
    (row,), notes = read_load_pull(table(tmp_path, f"{title}Vds,Pin,Pout\n12,1,11\n"), None)
    assert row.values == pytest.approx({"vds": 12, "idq": 0.05, "temp": 85, "z0": 10, "pin": 1, "pout": 11})
    assert notes[0].endswith("not used, as no condition has that name: Duty = 10%")


@needs_vacask
def test_a_rows_source_and_reference_impedance_are_used(route, tmp_path):
    """A source of 25 Ω passes 8/9 of its power into 50 Ω, and Γ = 0.5 at 10 Ω is 30 Ω."""
    peak = GM * np.sqrt(2 * 50 * 1e-3 * 10**1.2 * 8 / 9)
    pout = dbm((peak / 2) ** 2 / 2 * 30 / (1 + (2 * np.pi * FREQUENCY * CDS * 30) ** 2))
    path = table(tmp_path, f"Z0,Gamma,Angle,Rs,Xs,Pavs,Pout\n10,0.5,0,25,0,12,{pout}\n")
    comparison = api.compare_loadpull(ideal(), path, freq=FREQUENCY, vds=28, vgs=-2, load=50, source=50)
    assert comparison.errors("pout") == pytest.approx([0], abs=0.02)
    assert comparison.notes[-1].endswith("in place of --load, --source")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Vgs,Vds\n1,2\n", "found no row of numbers"),
        ("Pin,Pout\n1,11\n2,x1\n", "line 3: 'x1' in column 'Pout' is not a number"),
        ("Pin,Pout,PAE\n1,11,20\n2,12\n", "line 3: has 2 cells"),
        ("Pin,Pout (V)\n1,11\n", "has the unknown unit 'V'"),
        ("Pin,Pout (W)\n1,0\n", "a number above 0"),
        ("Pin,Pout,P3dB\n1,2,3\n", "'P3dB' .* could be pout"),
        ("Pin,Pout,PAE\n1,,\n", "line 2: has no measured"),
        ("Pin,Pout,PAE\n1,11,0.2\n2,12,0.3\n", "in percent"),
        ("R,X,Pout\n10,5,30\n", "line 2: has no drive"),
        ("Pin,Pout\n1,11\n", "line 2: has no load"),
        ("R,Pin,Pout\n10,1,11\n", "needs both r and x"),
        ("Freq,R,X,Pin,Pout\n3,10,0,1,11\n", "line 2: freq: 3 is outside"),
    ],
)
def test_a_faulty_table_is_refused_with_its_place(tmp_path, text, message):
    with pytest.raises(FetsmithError, match=f"measured.csv.*{message}"):
        api.compare_loadpull(ideal(), table(tmp_path, text), freq=FREQUENCY, vds=28, vgs=-2)


@needs_vacask
def test_a_class_b_sweep_is_met_at_each_input_power(route, tmp_path):
    """Its rows are the textbook's, out of order, and the last has 1 dB too much."""
    pins = np.array([14.0, 9.1, 15.7, 12.0])
    peaks = GM * np.sqrt(2 * 50 * 1e-3 * 10 ** (pins / 10))
    pouts = dbm(peaks**2 / 8 * 30) + np.array([0, 0, 0, 1])
    rows = "".join(f"{a},{b},{1e3 * c / np.pi}\n" for a, b, c in zip(pins, pouts, peaks, strict=True))
    path = table(tmp_path, f"Pin (dBm),Pout (dBm),Id (mA)\n{rows}")
    comparison = api.compare_loadpull(ideal(), path, freq=FREQUENCY, vds=28, vgs=-2, load="rp=30,cp=1p")
    assert comparison.errors("pout") == pytest.approx([0, 0, 0, -1], abs=0.02)
    assert comparison.errors("idc") == pytest.approx(0, abs=2e-3)


@needs_vacask
def test_refining_finds_a_knee_that_also_holds_at_another_load(route, tmp_path):
    conditions = {"freq": 3e9, "vds": 28, "idq": 0.05, "order": 5, "source": 50}
    true = device(**HEMT | {"rdw": 3.5e-3})

    def end(dut, load):
        return api.loadpull(dut, load=load, **conditions).sweeps[0].end

    seen = end(true, 40 + 10j)
    path = table(tmp_path, f"R,X,P3dB,PAE\n40,10,{seen['pout']},{seen['pae']}\n")
    start = replace(device(**HEMT), record=FitRecord(source="a test", assumed=("rdw", "knee")))
    refinement = api.refine_loadpull(start, path, free=["rdw"], **conditions)
    card = refinement.after.device
    assert refinement.before.errors("pae")[0] > 4
    assert card.values["rdw"] == pytest.approx(3.5e-3, rel=0.1)
    assert end(card, 70 + 20j)["pae"] == pytest.approx(end(true, 70 + 20j)["pae"], abs=0.7)
    assert (card.record.source, card.record.fitted, card.record.assumed) == ("a test", ("rdw",), ("knee",))


@needs_vacask
@pytest.mark.parametrize("is_fresh", [False, True], ids=["shipped", "fitted now"])
def test_the_12_w_dies_s_parameters_predict_its_measured_load_pull(route, is_fresh):
    """The typical values that the fit assumes were chosen with these rows in view."""
    if "FETSMITH_DATA" not in os.environ:
        pytest.skip("FETSMITH_DATA is not set")
    folder, card = Path(os.environ["FETSMITH_DATA"]) / "gan-die-12w", ROOT / "devices/fitted/die_12w.toml"
    if is_fresh:
        card = api.fit(device(w="2.5 mm", lg="250 nm", rthw=0.01625), sorted(folder.glob("*.s2p"))).device
    comparison = api.compare_loadpull(card, folder / "best-power.csv", plane="die", temp=25, order=7)
    for figure, limit in (("pout", 0.7), ("pae", 4), ("gain", 1)):
        assert comparison.errors(figure) == pytest.approx(np.zeros(8), abs=limit), figure


@needs_vacask
def test_an_unstable_row_is_simulated_as_a_single_load_is(route, tmp_path):
    card, conditions = ROOT / "devices/fitted/die_12w.toml", {"freq": 1e9, "vds": 28, "idq": 0.05, "order": 5}
    alone = api.loadpull(card, load=20 + 25j, **conditions)
    comparison = api.compare_loadpull(card, table(tmp_path, "R,X,P3dB\n20,25,39\n"), **conditions)
    assert comparison.points[0].predicted["pout"] == pytest.approx(alone.sweeps[0].end["pout"], abs=0.01)
    assert "line 2: An unstable input has no power gain" in comparison.notes[-1]
    assert "line 2 the input has a negative resistance" in comparison.notes[-2]


@needs_vacask
def test_a_row_brings_its_own_harmonic(route, tmp_path):
    card, conditions = ROOT / "devices/fitted/die_12w.toml", {"freq": 6e9, "vds": 28, "idq": 0.05, "order": 5}
    rows = table(tmp_path, "R,X,Gamma2,Angle2,P3dB\n16,5,1,90,39\n")
    (point,) = api.compare_loadpull(card, rows, **conditions).points
    assert point.predicted
    assert point.bench.load_harmonics == pytest.approx({2: 50j})


def test_a_data_sheets_saturated_power_is_compared_at_a_tuned_load(tmp_path):
    (table := tmp_path / "table.txt").write_text("Psat = 12 W at Vds = 28 V, Idq = 50 mA, f = 6 GHz\n")
    (point,) = api.compare_loadpull(api.cards()["die_12w"], table, plane="die", order=5).points
    # The maker rates it at 12 W. Into 50 Ω it would give about half.
    assert abs(point.errors["pout"]) < 1 and point.load.imag > 0
