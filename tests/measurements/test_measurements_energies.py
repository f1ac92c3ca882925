"""Eon and Eoff as tables, traced plots, a data sheet's rows and transistordatabase hold them."""

import json
from pathlib import Path

import pytest

from fetsmith.measurements import SwitchingEnergy, read_data

TEST = {"vds": 400, "id": 10, "rg": 2.5, "temp": 25, "vgs": 15, "vgs_off": -4}
STATED = "VDS = 400 V, VGS = -4 V/+15 V, RG(ext) = 2.5 Ω, TJ = 25 °C"
FILES = {
    "columns.csv": "Id (A),Vdd (V),Rg (ohm),Tj (°C),Vgs(on),Vgs(off),Eon (mJ)\n10,400,2.5,25,15,-4,0.04\n",
    "title.csv": f"# {STATED}\nLoad current (A);Turn-on energy (µJ)\n10;40\n20;70\n",
    "wide.csv": "Id = 10 A, Vgs = -4 to 15 V, T = 25 °C\nRg,Eon (uJ) 400 V,Eon (uJ) 600 V\n2.5,40,60\n",
    "table.csv": f'Symbol,Typ,Unit,Conditions\nEon,40,µJ,"{STATED}, ID = 10 A"\n',
    "list.txt": f"Eon = 40 uJ at {STATED}, Id = 10 A\n",
    "Eon_400V.csv": "# Vgs = -4/15 V Rg = 2.5 ohm Tj = 25 C\n10,40\n20,70\n",
    "Eon_vs_Rg_(mJ)_400V_10A_25C.csv": "# Vgs = -4/15 V\n2.5,0.04\n5,0.05\n",
    "switching.csv": '"Eon vs Tj, 400 V, 10 A, Rg = 2.5 ohm, Vgs = -4/15 V",\nX,Y\n25,40\n125,45\n',
}


def read(text, name):
    Path(name).write_text(text)
    return read_data(name)


def first_point(energy):
    return {name: column[0] for name, column in energy.conditions.items()} | {
        energy.quantity: energy.values[0]
    }


@pytest.mark.parametrize("name", FILES)
def test_each_form_gives_the_same_test(folder, name):
    assert first_point(read(FILES[name], name)[0]) == pytest.approx(TEST | {"eon": 4e-5})


def test_flags_name_the_columns_and_give_the_conditions(tmp_path):
    (tmp_path / "bench.csv").write_text("I,W\n10,7\n20,9\n")
    (tmp_path / "output.csv").write_text("Vgs,Vds,Id\n15,1,10\n")
    columns = {"bench.csv:id": "I", "eoff": "W [uJ]"}
    fixed = {"vdd": 400, "rg_on": 5, "rg_off": "2 ohm", "vgs_off": -4, "lloop": "8 nH"}
    energy, curves = read_data(tmp_path, columns=columns, fixed=fixed, parameters={"rg": "ohm"})
    expected = {"vds": 400, "id": 10, "rg": 5, "rg_off": 2, "vgs_off": -4, "lloop": 8e-9, "eoff": 7e-6}
    assert first_point(energy) == pytest.approx(expected)
    assert not curves.parameters  # the external resistor is not the card's own


def test_transistordatabase_gives_the_energies_of_one_board(folder):
    held = {"v_supply": 400, "v_g": 15, "t_j": 25, "r_g": 2.5, "i_x": 10, "v_g_off": -4}
    measured = [
        held | {"dataset_type": "graph_i_e", "graph_i_e": [[10], [0.09]], "commutation_inductance": 8e-9}
    ]
    printed = [held | {"dataset_type": "graph_r_e", "graph_r_e": [[2.5, 5], [4e-5, 5e-5]]}, {"v_g": 15}]
    printed.append(held | {"dataset_type": "single", "e_x": 4e-5})
    switch = {"channel": [{"t_j": 25, "v_g": 15, "graph_v_i": [[1, 2], [10, 18]]}], "e_off_meas": measured}
    output, energy = read(json.dumps({"switch": switch}), "a.json")
    assert first_point(energy) == pytest.approx(TEST | {"eoff": 0.09, "lloop": 8e-9})
    output, *energies = read(json.dumps({"switch": switch | {"e_on": printed}}), "a.json")
    assert all(isinstance(each, SwitchingEnergy) for each in energies)
    assert list(map(first_point, energies)) == [TEST | {"eon": 4e-5}] * 2
    assert "another board" in str(output.notes) and "left out of switch.e_on" in str(output.notes)
