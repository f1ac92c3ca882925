"""What a data sheet gives, in the forms in which people save it."""

import io
import json
import re
import tarfile

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from fetsmith import FetsmithError
from fetsmith.measurements import (
    Curves,
    GateCharge,
    OnResistance,
    OutputCharge,
    TableValue,
    ThermalNetwork,
    read_curves,
    read_data,
)


@pytest.fixture
def read(tmp_path):
    def write_and_read(content, name="part.csv", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_data(tmp_path / name, **options)

    return write_and_read


def close(actual, expected):
    np.testing.assert_allclose(actual, expected, rtol=1e-12)


CHARGES = {
    "part.csv": "Qg (nC),Vgs (V),Vdd (V),Id (A)\n2,2.5,400,10\n0,0,400,10\n4,6,400,10\n",
    "title.csv": "Vds = 400 V, Id = 10 A\nGate charge (pC),Vgs\n0,0\n2000,2.5\n4000,6\n",
    "Qg_400V_10A.csv": "0, 0\n2, 2.5\n4, 6\n",
    "Qg.csv": "sep=,\nVdd = 400 V Id = 10 A\n0,0,\n2,2.5,\n4,6,\n",
    "gate charge.csv": "VDD = 400 V ID = 10 A,\nX,Y\n0,0\n2,2.5\n4,6\n",
}


@pytest.mark.parametrize("name", CHARGES)
def test_gate_charge(read, name):
    (test,) = read(CHARGES[name], name)
    assert isinstance(test, GateCharge) and (test.vdd, test.id) == (400, 10)
    close([test.qg, test.vgs], [[0, 2e-9, 4e-9], [0, 2.5, 6]])


def test_a_gate_charge_test_for_each_supply_and_conditions_from_the_user(read):
    both = CHARGES["part.csv"] + "0,0,100,10\n1,2,100,10\n3,6,100,10\n"
    assert [test.vdd for test in read(both)] == [400, 100]
    (test,) = read("Qg (nC),Vgs\n0,0\n1,2\n3,6\n", fixed={"vdd": 48, "id": 5, "vds": 3})
    assert (test.vdd, test.id) == (48, 5)


def test_eoss_beside_coss(read):
    curves, energy = read("Vds,Coss (pF),Eoss (µJ)\n400,50,6\n100,120,1\n")
    close(curves.values["coss"], [50e-12, 120e-12])
    assert isinstance(energy, OutputCharge) and energy.quantity == "eoss"
    close([energy.vds, energy.values], [[100, 400], [1e-6, 6e-6]])


@pytest.mark.parametrize(
    ("header", "values", "normalised"),
    [
        ("Tj (°C),RDS(on) (mΩ)", (50, 100), False),
        ("Temp,Ron [ohm]", (0.05, 0.1), False),
        ("T (°C),Normalized Rds(on)", (0.05, 0.1), True),
        ("Tj,Ron", (1, 2), True),
    ],
)
def test_on_resistance(read, header, values, normalised):
    (found,) = read("Vgs = 6 V\n{}\n25,{}\n150,{}\n".format(header, *values))
    assert isinstance(found, OnResistance) and found.normalised is normalised
    close([found.temp, found.vgs, found.id], [[25, 150], [6, 6], [np.nan] * 2])
    close(found.ron, (1, 2) if values == (1, 2) else (0.05, 0.1))


VALUES = [
    "Parameter,Value,Unit,Vds (V)\nRg,0.5,Ω,\nQoss,420,pC,6\nVth,1.4,V,\nVdss,15,V,\n",
    "Parameter;Symbol;Min;Typ;Max;Unit;Test conditions\nGate resistance;RG;;500;;mOhm;\n"
    "Output charge;QOSS;-;0,42;0,63;nC;VDS = 6 V\nLeakage;IDSS;;1;;uA;\n"
    ";VGS(th);0,8;1,4;2,5;V;\n;BVDSS;15;;;V;\n",
    "# EPC\nRg = 0.5 ohm\nQoss = 420 pC at Vds = 6 V\nVgs(th): 1.4 V\nVoltage rating = 15 V\n",
    "Rg,0.5,ohm\nQoss,420,pC,Vds=6 V\nVth,1.4\nVmax (V),15\n",
]


@pytest.mark.parametrize("text", VALUES)
def test_table_values(read, text):
    assert [(each.name, each.value, each.conditions) for each in read(text)] == [
        ("rg", 0.5, {}),
        ("qoss", 4.2e-10, {"vds": 6}),
        ("vth", 1.4, {}),
        ("vmax", 15, {}),
    ]


@pytest.mark.parametrize(
    ("line", "name", "value", "conditions"),
    [
        ("Qoss = 57 nC at Vgs = 0 V, Vds = 0 to 400 V", "qoss", 57e-9, {"vgs": 0, "vds": 400}),
        ("Qg = 5.8 nC (VGS = 0…6 V, VDS = 400 V)", "qg", 5.8e-9, {"vgs": 6, "vds": 400}),
        ("Eoss = 7 uJ @ 400 V", "eoss", 7e-6, {"vds": 400}),
        ("Rds(on) = 50 mOhm at 6 V, 9 A", "ron", 0.05, {"vgs": 6, "id": 9}),
        ("Co(er) = 88 pF, Vds = 0 - 400 V", "eoss", 7.04e-6, {"vds": 400}),
        ("COSS(TR) = 142 pF, Vds = 400 V", "qoss", 56.8e-9, {"vds": 400}),
    ],
)
def test_a_rows_conditions_as_makers_write_them(read, line, name, value, conditions):
    row, _ = read(f"{line}\nRg = 1 ohm\nQg(th) = 1 nC\nQrr = 0 nC\n", "table.txt")
    assert (row.name, row.value, row.conditions) == (name, pytest.approx(value), conditions)
    assert row.notes == ("rows not used: Qg(th) = 1 nC, Qrr = 0 nC",)


def test_merged_cells_and_a_symbol_that_is_not_qg(read):
    found = read(
        "Symbol;Parameter;Conditions;Typ;Unit\nCISS;;VDS = 50 V;200;pF\nCOSS;;;110;\n"
        "QG;Total gate charge (VGS = 5 V);VDS = 40 V;2.7;nC\nQG(TH);;;0.4;\nQOSS;;;8;\nRG;;;0.6;Ω\n"
    )
    assert [(each.name, each.value, each.conditions) for each in found] == [
        ("ciss", 200e-12, {"vds": 50}),
        ("coss", 110e-12, {"vds": 50}),
        ("qg", 2.7e-9, {"vds": 40, "vgs": 5}),
        ("qoss", 8e-9, {"vds": 40}),
        ("rg", 0.6, {}),
    ]


@pytest.mark.parametrize(
    ("text", "form"),
    [
        ("Stage,R (K/W),tau (ms)\n1,0.2,0.1\n2,0.5,10\n", "foster"),
        ("R,tau\nK/W,ms\n0.2,0.1\n500 mK/W,0.01 s\n", "foster"),
        ("R (K/W),tau\n-,ms\n0.2,0.1\n0.5,10\n", "foster"),
        ("i,1,2\nri [K/W],0.2,0.5\nτi [s],0.0001,0.01\n", "foster"),
        ("Cauer\nRθ (°C/W),Cθ (W∙s/°C)\nRθ1 = 0.2,Cθ1 = 5.0E-04\nRθ2 = 0.5,Cθ2 = 0.02\n", "cauer"),
        ("Cauer model\nRth (°C/W);Cth (mJ/K)\n0,2;0,5\n0,5;20\n", "cauer"),
    ],
)
def test_thermal_network(read, text, form):
    (network,) = read(text)
    assert network.form == form
    close([network.r, network.c], [[0.2, 0.5], [5e-4, 0.02]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Qg,Vgs,Vdd,Id\n0,0,6,1\n1,2,6,1\n3,5,6,1\n", "is not in coulombs"),
        ("Qg (nC),Vgs\n0,0\n1,2\n3,5\n", "nothing gives vdd"),
        ("Temp (C),Ron\n25,50\n150,100\n", "has no unit"),
        ("Co(er) = 88 pF\n", "needs its voltage"),
        ("VCE (V),IC (A) @ VGE=9V\n1,2\n2,9\n", "an IGBT"),
        ("Qoss = 420\n", "needs its unit"),
        ("Rg = 0.5 nC\n", "'nC' is not a unit of rg"),
        ("R (K/W),C (J/K)\n0.2,0.001\n", "Foster's or Cauer's?"),
        ("R,tau\n0.2,-1\n", "line 2: '-1' in column 'tau' must be a number above 0"),
        ("Ciss,,Coss\nX,Y,X\n1,2,3\n", "line 2: the X in column 3 has no Y"),
        ("Default Dataset,\nX,Y\n1,2\n", "nothing says what X and Y are"),
    ],
)
def test_what_is_ambiguous_is_refused(read, text, message):
    with pytest.raises(FetsmithError, match=re.escape(message)):
        read(text)


@pytest.mark.parametrize(
    ("title", "fixed", "pulsed"),
    [("", {}, False), ("Pulsed I-V", {}, True), ("Pulsed: no", {}, False), ("", {"pulsed": "yes"}, True)],
)
def test_the_pulsed_mark(read, title, fixed, pulsed):
    assert read(f"{title}\nVgs,Vds,Id\n0,1,2.5\n", fixed=fixed)[0].pulsed is pulsed


def rows(curves, name="id"):
    return np.column_stack([curves.vgs, curves.vds, curves.values[name]])


def test_the_digitizers_export_of_several_curves(read):
    high, low = read("6 V,,Vgs=3V,\nX,Y,X,Y\n1,15,1,10\n2,30,,\n", "output_150C.csv")
    close(rows(high), [[6, 1, 15], [6, 2, 30]])
    close(rows(low), [[3, 1, 10]])
    assert high.pulsed and high.temp[0] == 150
    cold, hot = read("-40 °C,,125C,\nX,Y,X,Y\n2,5,2,3\n", "transfer_Vds3V.csv")
    assert (cold.temp[0], hot.temp[0], hot.vgs[0], hot.vds[0]) == (-40, 125, 2, 3)
    (reverse,) = read("0V,\nX,Y\n2,5\n", "third quadrant.csv")
    close(rows(reverse), [[0, -2, -5]])
    (told,) = read("a,\nX,Y\n2,5\n", columns={"vds": "X", "crss": "Y [fF]"})
    close(rows(told, "crss"), [[0, 2, 5e-15]])


def test_names_that_could_mislead_the_digitizers_reader(read):
    assert list(read("1,80\n2,70\n", "Output capacitance.csv")[0].values) == ["coss"]
    (coss,) = read("Coss,,Dataset 2,\nX,Y,X,Y\n1,80,1,9\n", "Ciss Coss Crss.csv")
    assert list(coss.values) == ["coss"] and "Dataset 2" in coss.notes[0]
    with pytest.raises(FetsmithError, match="nothing says what X and Y are"):
        read("3,0.9\n5,0.5\n", "Rdson.csv")
    (plain,) = read("Wafer 3\nX,Y,Z\n1,2,0.5\n", columns={"vgs": "X", "vds": "Y", "id": "Z"})
    assert rows(plain).tolist() == [[1, 2, 0.5]] and not plain.pulsed


@pytest.mark.parametrize("label", ["125˚C", "125 ºC", "125oC", "125 deg C", "398 K", "TJ = 125⁰C"])
def test_a_temperature_as_a_pdf_sets_it(read, label):
    (found,) = read(f"{label},\nX,Y\n2,5\n", "transfer_Vds3V.csv")
    assert found.temp[0] == pytest.approx(125, abs=0.2)


def test_plots_that_are_named_as_the_data_sheet_names_them(read, tmp_path):
    (coss,) = read("COSS = CGD + CSD,\nX,Y\n2,0.3\n", "Fig 5 Capacitance (nF).csv")
    (reverse,) = read("2,1\n3,10\n", "Fig 7 Reverse Drain-Source Characteristics.csv")
    (gate,) = read("5,0.001\n", "Fig 10 Gate Current.csv")
    close([rows(coss, "coss"), rows(gate, "ig")], [[[0, 2, 3e-10]], [[5, 0, 1e-3]]])
    close(rows(reverse), [[0, -2, -1], [0, -3, -10]])
    (ron,) = read("6 A,\nX,Y\n3,70\n", "On-State Resistance vs Gate Voltage (mohm).csv")
    assert (ron.vgs[0], ron.id[0], ron.ron[0]) == (3, 6, 0.07)
    (tmp_path / "Safe Operating Area.csv").write_text("VGS = 5 V,\nX,Y\n1,30\n100,2\n")
    everything = read_data(tmp_path)
    assert len(everything) == 4 and "Safe Operating Area.csv" in everything[0].notes[0]


def test_a_curves_label_is_never_passed_over(read):
    with pytest.raises(FetsmithError, match="does not say what its number is"):
        read("125,\nX,Y\n2,5\n", "output.csv")


@pytest.mark.parametrize(
    "text",
    [
        "IG = 26 mA,\nX,Y\n1,3\n2,5\n",
        "26 mA,\nX,Y\n1,3\n2,5\n",
        "Ig (mA),Vds,Id\n26,1,3\n26,2,5\n",
        "Ig = 26 mA\nVds,Id\n1,3\n2,5\n",
        "Vds,Id (A) @ Ig=26 mA\n1,3\n2,5\n",
        "Vds,Ig=26 mA\n1,3\n2,5\n",
    ],
)
def test_an_output_curve_at_a_held_gate_current(read, text):
    (found,) = read(text, "output.csv")
    close([found.held_ig, found.vds, found.values["id"]], [[0.026] * 2, [1, 2], [3, 5]])
    assert np.isnan(found.vgs).all() and list(found.values) == ["id"]


def test_a_measured_gate_current_does_not_stand_for_a_missing_vgs(read):
    with pytest.raises(FetsmithError, match="nothing gives vgs"):
        read("Vds,Id,Ig\n1,3,1e-9\n2,5,2e-9\n3,6,3e-9\n")


@pytest.mark.parametrize(
    ("name", "text", "ron"),
    [
        ("a.csv", "Vds (V),Ron (mΩ)\n100,55\n400,70\n", (0.055, 0.07)),
        ("a.csv", "Blocking voltage (V),Dynamic Ron (normalized)\n100,1.1\n400,1.4\n", (1.1, 1.4)),
        ("a.csv", "Vdsq,Id (A),Rds(on)\n100,5,1.1\n400,5,1.4\n", (1.1, 1.4)),
        ("Dynamic Ron.csv", "100,1.1\n400,1.4\n", (1.1, 1.4)),
    ],
)
def test_dynamic_on_resistance(read, name, text, ron):
    (found,) = read(text, name)
    close([found.blocked, found.ron], [[100, 400], ron])
    assert found.normalised == (ron[0] > 1)


def test_load_pull_results_are_named_and_skipped_in_a_folder(read, tmp_path):
    with pytest.raises(FetsmithError, match="load-pull results"):
        read("Freq (GHz),Vds (V),Pout (dBm),PAE (%)\n3,28,41,60\n6,28,40,55\n", "best.csv")
    read("Vgs,Vds,Id,Pout (dBm)\n0,1,2,30\n")
    (curves,) = read_data(tmp_path)
    assert "best.csv" in curves.notes[0]


def test_a_spoilt_first_point_is_named(read):
    with pytest.raises(FetsmithError, match="line 1: '#DIV/0!'"):
        read("#DIV/0!,300\n40,220\n", "Coss.csv")


def test_a_third_quadrant_of_two_magnitudes_beside_the_origin(read):
    close(read("Vgs,Vds,Id\n0,0,0\n0,-2,1\n0,-3,10\n")[0].values["id"], [0, -1, -10])


def project():
    def traced(name, x, y):
        return {"name": name, "axesName": "XY", "data": [{"x": 310.5, "y": 77.0, "value": [x, y]}]}

    sets = [traced("Ciss", 10, 180), traced("Coss (nF)", 10, 0.3), {"name": "Default Dataset", "data": []}]
    return json.dumps({"version": [4, 2], "axesColl": [{"name": "XY"}], "datasetColl": sets})


def test_the_digitizers_projects(read):
    archive, text = io.BytesIO(), project().encode()
    with tarfile.open(fileobj=archive, mode="w") as tar:
        member = tarfile.TarInfo("mine/wpd.json")
        member.size = len(text)
        tar.addfile(member, io.BytesIO(text))
    for ciss, coss in read(text, "wpd.json"), read(archive.getvalue(), "mine.tar"):
        close([rows(ciss, "ciss"), rows(coss, "coss")], [[[0, 10, 180e-12]], [[0, 10, 300e-12]]])
        assert "ciss (pF)" in ciss.notes[0]


TRANSISTOR = {
    "r_g_int": 1.5,
    "v_abs_max": 100,
    "c_iss": None,
    "c_oss": [{"t_j": 25, "graph_v_c": [[0, 50], [3e-10, 1e-10]]}],
    "graph_v_ecoss": [[10, 50], [1e-8, 2e-7]],
    "c_oss_tr": {"c_o": 2e-10, "v_gs": 0, "v_ds": 50},
    "c_oss_er": {"c_o": 1.6e-10, "v_gs": 0, "v_ds": 50},
    "diode": {"channel": [{"t_j": 150, "v_g": -3, "graph_v_i": [[5, 6], [1, 9]]}]},
    "switch": {
        "channel": [{"t_j": 25, "v_g": 5, "graph_v_i": [[1, 2], [10, 18]]}],
        "charge_curve": [
            {"t_j": 25, "v_supply": 50, "i_channel": 8, "graph_q_v": [[0, 1e-9, 3e-9], [0, 2, 5]]}
        ],
        "r_channel_th": [{"dataset_type": "t_factor", "v_g": 5, "graph_t_r": [[25, 150], [1, 2]]}],
        "thermal_foster": {"r_th_vector": [0.5, 0.25], "c_th_vector": [500, 25], "tau_vector": [1e-3, 1e-2]},
    },
}


def test_transistordatabase_says_that_it_ignores_a_stated_condition(read):
    plain, told = (read(json.dumps(TRANSISTOR), "a.json", fixed=at) for at in (None, {"temp": 80}))
    assert not plain[0].notes
    assert told[0].notes[0].startswith("--at temp is not used")
    assert told[1].temp[0] == 150
    assert "SiC-MOSFET" in read(json.dumps(TRANSISTOR | {"type": "SiC-MOSFET"}), "a.json")[0].notes[0]


def test_transistordatabase(read, tmp_path):
    output, reverse, coss, energy, charge, ron, network, *values = found = read(
        json.dumps(TRANSISTOR), "a.json"
    )
    kinds = [Curves] * 3 + [OutputCharge, GateCharge, OnResistance, ThermalNetwork] + [TableValue] * 4
    assert list(map(type, found)) == kinds
    close([rows(output), rows(reverse)], [[[5, 1, 10], [5, 2, 18]], [[-3, -5, -1], [-3, -6, -9]]])
    assert output.pulsed and reverse.temp[0] == 150 and ron.normalised
    close([coss.values["coss"], energy.values, network.c], [[3e-10, 1e-10], [1e-8, 2e-7], [2e-3, 4e-2]])
    assert (charge.vdd, charge.id) == (50, 8)
    assert {v.name: v.value for v in values} == pytest.approx(
        {"rg": 1.5, "vmax": 100, "qoss": 1e-8, "eoss": 2e-7}
    )
    assert "gate charge" in read_curves(tmp_path / "a.json")[0].notes[0]
    with pytest.raises(FetsmithError, match=r"switch\.channel: an entry lacks 'v_g'"):
        read(json.dumps(TRANSISTOR).replace('"v_g": 5, "graph_v', '"graph_v'), "a.json")


WHOLE = [
    *CHARGES.values(),
    *VALUES,
    project(),
    json.dumps(TRANSISTOR),
    "R,tau\n1,2\n",
    "Tj,Ron\n25,1\n99,2\n",
]


@settings(max_examples=300, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
@given(st.sampled_from(WHOLE), st.integers(0, 900), st.integers(0, 9), st.text('01.,;e-="[]\n ', max_size=2))
def test_damage_gives_data_or_a_message(read, text, start, length, patch):
    start %= len(text)
    try:
        assert read(text[:start] + patch + text[start + length :], "qg.csv")
    except FetsmithError as error:
        assert "qg.csv" in str(error)


def test_an_optional_curve_in_the_wrong_unit_is_left_out(read):
    found = read(json.dumps(TRANSISTOR | {"graph_v_ecoss": [[10, 50], [0.01, 0.2]]}), "a.json")
    assert len(found) == 10 and not any(isinstance(each, OutputCharge) for each in found)
    assert re.match("warning: skipped .*Eoss.* is not in joules", found[0].notes[0])
