"""A model's parameters, and the quiescent point, as conditions of a measurement."""

import re
from functools import partial

import numpy as np
import pytest

from fetsmith import FetsmithError
from fetsmith.fitting.inputs import reading
from helpers import device

UNITS = {"w": "m", "lg": "m", "dose": "Gy", "dose1": "Gy", "al": "", "nd": "m^-3", "a": "m", "n": ""}
TABLE = "Vgs,Vds,Id\n0,1,0.5\n"
TWO_PORT = "# GHz S MA R 50\n1 0.9 -20 4 160 0.01 80 0.7 -10\n"


@pytest.fixture
def read(read):
    return partial(read, parameters=UNITS)


def stated(measurement):
    return {name: np.ravel(values).tolist() for name, values in measurement.parameters.items()}


@pytest.mark.parametrize(
    "text",
    [
        "Vgs,Vds,Id (mA),Dose (krad)\n0,1,5,0\n0,1,4,500\n",
        "Vgs,Vds,Id (mA),TID [Mrad(Si)]\n0,1,5,0\n0,1,4,0.5\n",
        "Vgs,Vds,Id (mA),dose\n0,1,5,0 Gy\n0,1,4,5 kGy\n",
        "Vgs,Vds,Id (mA),Dose\nV,V,mA,Krad\n0,1,5,0\n0,1,4,500\n",
        "Vgs,Vds,Id (mA) 0 krad,Id (mA) after 500 krad\n0,1,5,4\n",
        "Vgs,Vds,Id (mA) @ Dose = 0 Gy,Id (mA) @ Dose = 5 kGy\n0,1,5,4\n",
        "Vgs,Vds,Id,Id\nV,V,mA,mA\n,,0 rad,500 krad\n0,1,5,4\n",
        "Dose = 0\nVgs,Vds,Id (mA)\n0,1,5\nTotal dose: 500 krad(Si)\n0,1,4\n",
        "0 krad\nVgs,Vds,Id (mA)\n0,1,5\n500 krad\n0,1,4\n",
    ],
)
def test_a_dose_wherever_a_temperature_can_stand(read, text):
    (curves,) = read(text)
    assert curves.values["id"] == pytest.approx([5e-3, 4e-3])
    assert stated(curves) == {"dose": pytest.approx([0, 5000])}  # 1 rad is 0.01 Gy


@pytest.mark.parametrize(
    ("title", "expected"),
    [
        ("W = 250 um, Lg = 150 nm", {"w": [250e-6], "lg": [150e-9]}),
        ("Gate width (mm),0.25", {"w": [250e-6]}),
        ("W=250u Al=25%", {"w": [250e-6], "al": [0.25]}),
        ("Nd = 1e18 cm^-3", {"nd": [1e24]}),
        ("A HEMT with a 5 um gap", {}),
    ],
)
def test_a_title(read, title, expected):
    assert stated(read(f"{title}\n{TABLE}")[0]) == expected


@pytest.mark.parametrize(
    ("name", "title", "words"),
    [
        ("a", "W = 250", "needs its unit"),
        ("a", "W = 1m", "write mm"),
        ("a", "W = 4x50 um", "W = 4x50"),
        ("a", "W = 250 furlongs", "'furlongs'"),
        ("a", "Finger width = 50 um", "'finger'"),
        ("a", "Pad_W = 80 um", "'pad'"),
        ("a", "L = 2 um", "L = 2 um"),
        ("a", "Curves after 500 krad of gamma rays", "500 krad"),
        ("IdVg_500krad", "", "'500krad'"),
        ("fet_W250um", "", "'250um'"),
    ],
)
def test_what_looks_like_a_parameter_and_is_not_taken_is_noted(read, name, title, words):
    (curves,) = read({f"{name}.csv": f"{title}\n{TABLE}"})
    assert not curves.parameters and words in " ".join(curves.notes)


def test_a_parameter_that_the_model_lacks_is_noted(read):
    (curves,) = read("W = 250 um\nVgs,Vds,Id,Dose (krad)\n0,1,0.5,3\n", parameters={})
    assert "W = 250 um" in curves.notes[0] and "'Dose (krad)'" in curves.notes[1]


def test_a_row_number_is_no_parameter(read):
    (curves,) = read("n,Vgs,Vds,Id\n" + "".join(f"{k},0,{k},0.5\n" for k in range(12)))
    assert not curves.parameters and curves.notes == ("columns not used: 'n'",)


def test_a_block_keeps_a_value_until_another_or_an_unclear_one_is_stated(read):
    (curves,) = read(f"{TABLE}W = 1 mm\n0,2,0.5\nT = 25 C\nW = 2 mm\n{TABLE}", fixed={"temp": 25})
    np.testing.assert_array_equal(curves.parameters["w"], [np.nan, 1e-3, 2e-3])
    with pytest.raises(FetsmithError, match="nothing gives vgs"):
        read("Vgs = 1 V\nVds,Id\n1,0.5\nVgs = 2 A\n1,0.7\n")


def test_at_gives_a_files_width_and_that_scales_its_currents(read):
    text = "Vgs,Vds,Id (mA/mm)\n0,1,100\n"
    found = read(
        {"a.csv": text, "b.csv": text, "c.csv": f"W = 2 mm\n{text}"}, fixed={"b.csv:w": "250um"}, width=1e-3
    )
    assert [curves.values["id"][0] for curves in found] == pytest.approx([0.1, 0.025, 0.2])
    assert list(map(stated, found)) == [{}, {"w": [250e-6]}, {"w": [2e-3]}]
    with pytest.raises(FetsmithError, match=re.escape("--at w: '3 V' has 'V', which is not a unit of w")):
        read(text, fixed={"w": "3 V"})


def test_other_kinds_of_measurement(read):
    mdif = (
        "VAR dose = {}\nBEGIN a\n# GHz\n% F n11x n11y n21x n21y n12x n12y n22x n22y\n1 1 0 1 0 1 0 1 0\nEND\n"
    )
    files = {"a.s2p": f"! W = 200 um\n{TWO_PORT}", "b.mdf": mdif.format(0) + mdif.format("1 Mrad")}
    files |= {"c.csv": "Vds,Eoss (uJ),W (mm)\n9,1,10\n9,2,20\n", "d.txt": "Rg = 1 ohm\n"}
    expected = [{"w": [2e-4]}, {"dose": [0]}, {"dose": [1e4]}, {"w": [0.01]}, {"w": [0.02]}, {"lg": [1e-6]}]
    assert list(map(stated, read(files, fixed={"d.txt:lg": "1 um"}))) == expected


def test_the_quiescent_point(read):
    title = "Quiescent Vgs = {} V, Quiescent Vds = {} V\n"
    found = read(title.format(0, 0) + TABLE + title.format(-5, 28) + TABLE)
    assert [(curves.quiescent, curves.pulsed) for curves in found] == [((0, 0), True), ((-5, 28), True)]
    assert read(TABLE, fixed={"vgsq": -5, "vdsq": "28 V"})[0].quiescent == (-5, 28)
    for written in (
        "Pulsed IV, 200 ns; QP (-6 V, 50 V)",
        "Vgs0 = -6 V, Vds0 = 50 V",
        "(Vgsq, Vdsq) = (-6, 50)",
    ):
        assert read(f"{written}\n{TABLE}")[0].quiescent == (-6, 50), written
    (by_current,) = read("Quiescent bias: Vds = 50 V, Idq = 60 mA\n" + TABLE)
    assert (by_current.quiescent[1], by_current.idq, by_current.pulsed) == (50, 0.06, True)
    for (curves,) in (
        read("Quiescent Vds = 28 V\n" + TABLE),
        read(title.format(0, 9) + TABLE, fixed={"pulsed": "no"}),
    ):
        assert not (curves.quiescent or curves.pulsed) and "quiescent point is not used" in curves.notes[-1]


def test_a_count_of_fingers_in_a_title_does_not_stop_a_fit(tmp_path):
    (tmp_path / "a.csv").write_text(f"W = 200 um, Nf = 4\n{TABLE}")
    (curves,) = reading.read(device(), tmp_path / "a.csv", None, None)[0]
    assert stated(curves) == {"w": [2e-4]} and "Nf = 4" in curves.notes[0]
