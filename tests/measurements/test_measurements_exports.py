"""What simulators and load-pull benches export, and what a file's name may say."""

import re
import subprocess
import sys

import numpy as np
import pytest

from fetsmith import FetsmithError
from fetsmith.measurements import read_curves, read_data, read_load_pull

PLT = """DF-ISE text
Info {
  type = xyplot
  datasets = [ "time" "drain OuterVoltage" "drain InnerVoltage"
    "drain eCurrent" "drain TotalCurrent" "G OuterVoltage" "source OuterVoltage" ]
}
Data {
  0 5 4.9 9 1.5E-04
  -1 0
  1 5 4.8 9 2.5E-04
  -0.5 0
}
"""
ADS = '"Vg\nType : ?","Vd\nType : ?","plot_vs(' + "a_long_name.." * 12 + ')\nDependency : [Vg,Vd]"\n'
STEPS = "Step Information: {0}=-1 Temp=85 (Run: 1/2)\n5\t1.5e-4\n"
STEPS += "Step Information: {0}=-500m Temp=85 (Run: 2/2)\n5\t2.5e-4\n"


@pytest.fixture
def write(tmp_path):
    def to_file(text, name="a.txt"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return to_file


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        (PLT, {}),
        ("vd\tId(M1)\n" + STEPS.format("Vgs"), {}),
        ("v1\tIx(u1:D)\n" + STEPS.format("V2"), {"vds": "1", "vgs": "V2"}),
        ("Vds,Id\nVgs=-1\n5,1.5e-4\nVgs=-500m\n5,2.5e-4\n", {}),
        *((f"{header}-1,5,1.5e-4\n-0.5,5,2.5e-4\n", {"id": "3"}) for header in (ADS, "Vg,Vd,\n")),
        *(
            (f"Vg,Vd,{x}\n-1,5,1.5e-4\n-0.5,5,2.5e-4\n", {"id": "3"})
            for x in ("Ig", "Temp", "I(R1)", "I(V1)", "I(Vdd)", "I(VDD)", "7", "Vsd")
        ),
    ],
)
def test_exports_and_the_third_column_whatever_it_is_called(write, text, columns):
    (curves,) = read_curves(write(text), columns=columns)
    np.testing.assert_allclose(
        [curves.vgs, curves.vds, curves.values["id"]], [[-1, -0.5], [5, 5], [1.5e-4, 2.5e-4]]
    )
    assert list(curves.values) == ["id"] and (curves.temp is not None) == ("Step" in text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLT[:-9], "cut off"),
        (PLT.replace("-0.5 0", "-0.5"), "line 10: the last row lacks"),
        ("v ATLAS\nf 2 gate drain\np 2 2 20\nd 1.0 2.0\n", "Silvaco log"),
        ("v1\tId(M1)\n" + STEPS.format("V2"), "'v1', 'Id(M1)', 'V2'"),
    ],
)
def test_an_export_that_cannot_be_read_says_why(write, text, message):
    with pytest.raises(FetsmithError, match=re.escape(message)):
        read_curves(write(text))


@pytest.mark.parametrize(
    ("name", "temp"),
    [
        ("IdVg_77K", -196.15),
        ("x_m40C", -40),
        ("rta_850C_25C", 25),
        ("T400C", 400),
        ("x_PDA_250C", None),
        ("x_after_anneal_200C", None),
        ("x_200C_bake", None),
        ("x_500C", None),
    ],
)
def test_a_temperature_in_a_name(write, name, temp):
    (curves,) = read_curves(write("Vgs,Vds,Id\n0,1,0.5\n", f"{name}.csv"))
    assert (
        curves.temp is None if temp is None else curves.temp == pytest.approx([temp])
    ) and "name" in curves.notes[0]


def test_a_voltage_with_an_underscore_in_a_name(write):
    assert read_curves(write("1\t0.5\n", "fet_V_GS2.4.dat"), columns={"vds": 1, "id": 2})[0].vgs == [2.4]


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limit on the address space")
def test_a_file_beyond_the_memory_is_one_error(write):
    code = (
        "import resource, sys; from fetsmith import FetsmithError, measurements\n"
        "used = int(open('/proc/self/statm').read().split()[0]) * resource.getpagesize()\n"
        "resource.setrlimit(resource.RLIMIT_AS, (used + 60_000_000,) * 2)\n"
        "try: measurements.read_data(sys.argv[1])\n"
        "except FetsmithError as error: print(error)"
    )
    path = write("Vgs,Vds,Id\n" + "-1.5,2.5,0.25\n" * 400_000)
    run = subprocess.run([sys.executable, "-c", code, path], capture_output=True, text=True, check=True)
    assert run.stdout == f"{path}: too large for the memory that is free; keep fewer of its rows\n"


def test_a_limit_a_range_and_a_footnote_in_a_table_of_values(write):
    ron, charge = read_data(write("Ron(max) = 190 mohm\nQg = 2.6 nC at Vgs = -3 to 6 V\n* Rg = 2 ohm\n"))
    assert "its max is used" in ron.notes[0] and "not used: Rg = 2 ohm" in ron.notes[1]
    assert charge.conditions == {"vgs": 6, "vgs_off": -3}
    (typical,) = read_data(write("Ron(max) = 190 mohm\nRon(typ) = 140 mohm\n"))
    assert typical.value == 0.14 and "Ron(max)" in typical.notes[0]
    found = read_data(
        write("Parameter,Symbol,Typ,Unit\n*Gate resistance,Rg,1.1,ohm\n,Qg,,nC\nThreshold,Vth*,1.7*,V\n")
    )
    assert [(each.name, each.value) for each in found] == [("rg", 1.1), ("vth", 1.7)]
    assert found[0].notes == ("rows not used: Qg nC",)


FOCUS = """! Frequency = 0.9 GHz
! Char.Impedances = Source: 3.00 Ohm, Load: 10.00 Ohm
! Source Impedance = 1.2  + j -0.5 Ohm
!---------
Point  Gamma  Phase[deg]  Pin[dBm]  Pout[dBm]  P.A.Eff[%]  V2[V]  I2[mA]
!---------
"""
FOCUS_ROW = {"freq": 9e8, "z0": 10, "rs": 1.2, "xs": -0.5, "gamma": 0.5, "angle": 90, "vds": 28}
FOCUS_ROW |= {"pavs": 20, "pout": 36, "pae": 40, "idc": 0.3}
MAURY = """Number of Frequencies = 1
VAR=<Pin_avail>, Units=<dBm>
2.5 1 2
Freq = 2.5 GHz
num_src_harmonics = 1, num_ld_harmonics = 1
valid gamma_src1 gamma_ld1 Freq Pin_avail_dBm Pout_dBm Gt_dB Gp_dB Iq_out_mA Vout_v Iout_mA Eff_% Eff_col
0
1 -0.5 0 0 0.5 2.5 20 36 16 18 50 28 300 46 47
"""
# A reflection of -0.5 is a third of 50 Ω.
MAURY_ROW = {"freq": 2.5e9, "rs": 50 / 3, "xs": 0, "gamma": 0.5, "angle": 90, "idq": 0.05, "vds": 28}
MAURY_ROW |= {"pavs": 20, "pout": 36, "gain": 16, "idc": 0.3, "pae": 46, "efficiency": 47}
FOCUS_WAVES = """! Frequency = 2 GHz
! Char.Impedances = Source: 50 + 0j Ohm   Load: 10 + 0j Ohm
! Source Impedance = 7 -j 1 Ohm
! Source Frequencies = F0: 2 GHz  F1: 4 GHz
! Source Impedances F0: 7 -j 1 Ohm  F1: 50 +j 0 Ohm
Point Gamma Phase[deg] Psource[dBm] PinWaves[dBm] PoutWaves[dBm] AM_PM[deg] Target|GL@F1| TargetPhiL@F1[deg]
# 001 0.5 90
 -40 20 36 38.3 0.8 140
"""
FOCUS_WAVES_ROW = {
    "freq": 2e9,
    "z0": 10,
    "rs": 7,
    "xs": -1,
    "gamma": 0.5,
    "angle": 90,
    "pavs": 20,
    "pout": 36,
}
FOCUS_WAVES_ROW |= {"gamma2": 0.8, "angle2": 140}
IVCAD = """#TC: 40
#FUNDAMENTAL FREQUENCY: 2 GHz
#Z0LOAD: +5.0E+01
#GAMMALOAD: +6.0E-01 +1.8E+02
#QUIESCENT BIAS POINT: -2.5 0 28 0.05
#Frequency(Hz) V1(V) I1(A) V2(V) I2(A) Re[a1] Im[a1] Re[b1] Im[b1] Re[a2] Im[a2] Re[b2] Im[b2]
#BEGIN
2e9 -2.5 0 28 0.5 0 0.5 0.3 0 -3 0 5 0
4e9 -2.5 0 28 0.5 0 0 0 0 0 0.1 0.2 0
#END
"""
# Of peak waves: (0.5² - 0.3²)/2 = 80 mW go in, and (5² - 3²)/2 = 8 W come out, for 14 W from the supply.
IVCAD_ROW = {"freq": 2e9, "vgs": -2.5, "vds": 28, "idq": 0.05, "temp": 40, "r": 12.5, "x": 0, "idc": 0.5}
IVCAD_ROW |= {"pin": 19.0309, "pout": 39.0309, "gain": 20, "pae": 792 / 14, "efficiency": 800 / 14}
IVCAD_ROW |= {"gamma2": 0.5, "angle2": 90}


@pytest.mark.parametrize(
    ("text", "values"),
    [
        (FOCUS_WAVES, FOCUS_WAVES_ROW),
        (IVCAD, IVCAD_ROW),
        ("Vout_v,Pout\n28.01,30\n48,30\n28.02,30\n28.06,36\n", {"vds": 28.02, "pout": 36}),
        (FOCUS + "001 0.5 90 20 36 40 28 300\n", FOCUS_ROW),
        (FOCUS + "# 001 0.1 0\n 9 25 5 28 99\n# 002 0.5 90\n 9 26 6 28 99\n 20 36 40 28 300\n", FOCUS_ROW),
        (MAURY, MAURY_ROW),
        (
            "Frequency = 6 GHz\nIdq = 50 mA\nPin[dBm] Pout[dBm]\n20 36\n",
            {"freq": 6e9, "idq": 0.05, "pin": 20, "pout": 36},
        ),
        ("Z Load,Zs (ohm),Pout\n16 - j12,3+4j,41\n", {"r": 16, "x": -12, "rs": 3, "xs": 4, "pout": 41}),
        ("R,X,Psat (W)\n16,12,10\n", {"r": 16, "x": 12, "pout": 40, "compression": 3}),
        ("Gamma (-),Angle (°),Pout\n0.5,−150,36\n", {"gamma": 0.5, "angle": -150, "pout": 36}),
        ("Pin,Gt,Gp\n20,14,16\n", {"pin": 20, "gain": 16}),
    ],
)
def test_load_pull_tables(write, text, values):
    assert read_load_pull(write(text), None)[0][-1].values == pytest.approx(values)


def test_a_load_pull_column_by_its_place_and_a_source_pull(write):
    rows, _ = read_load_pull(write("Pin,x\n20,4\n"), None, {"pout": "2 [W]"})
    assert rows[0].values == pytest.approx({"pin": 20, "pout": 36.0206})
    with pytest.raises(FetsmithError, match="a source pull"):
        read_load_pull(write(f"! Source Pull Measurement Data\n{FOCUS}001 0.5 90 20 36 40 28 300\n"), None)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (IVCAD.removesuffix("#END\n"), "line 9: no #END follows"),
        (IVCAD.replace("#GAMMALOAD", "#OTHER"), "line 8: this sweep has no #GAMMALOAD"),
        (FOCUS_WAVES.replace("10 + 0j", "9 + 12j"), "line 2: its reference of 9 . 12j Ω is no resistance"),
        ("Frequency 2 GHz\nGamma_dut:\n! Pin Pout\n20 36\n", ".lp and .sp are not read"),
    ],
)
def test_a_makers_load_pull_file_that_could_be_misread_is_refused(write, text, cause):
    with pytest.raises(FetsmithError, match=cause):
        read_load_pull(write(text), None)


@pytest.mark.parametrize(
    ("flag", "signs"),
    [
        ("-id", (1, 1, -1)),
        ("isd", (1, 1, -1)),
        ("-isd", (1, 1, 1)),
        ("-vgs", (-1, 1, 1)),
        ("-Vg", (-1, 1, 1)),
    ],
)
def test_a_minus_before_a_chosen_quantity_reverses_its_sign(write, flag, signs):
    columns = {flag: "1" if "v" in flag.lower() else "3"}
    (curves,) = read_curves(write("Vg,Vd,Id\n1,5,0.25\n"), columns=columns)
    np.testing.assert_allclose(np.r_[curves.vgs, curves.vds, curves.values["id"]], np.r_[1, 5, 0.25] * signs)


def test_a_condition_that_no_file_takes_draws_a_warning(write):
    stated, silent = write("Vg,Vd,Temp,Id\n1,5,85,0.25\n"), write("Vg,Vd,Id\n1,5,0.25\n", "b.txt")

    def warnings(files, fixed):
        return [x for m in read_curves(files, fixed=fixed) for x in m.notes if x.startswith("warning")]

    assert "temp = 25 °C" in warnings([stated], {"temp": 25})[0]
    assert warnings([stated, silent], {"a.txt:temp": 25})
    assert not warnings([stated, silent], {"temp": 25}) and not warnings([stated], {"temp": 85})


def test_a_number_that_is_a_columns_header_and_anothers_place_gets_a_note(write):
    (curves,) = read_curves(write("Vg,3,Vd\n-1,0.1,5\n0,0.2,5\n"), columns={"id": "3"})
    assert any("takes the column headed 3, which is column 2" in note for note in curves.notes)


def test_a_power_per_width_is_the_whole_gates(write):
    (row,), _ = read_load_pull(write("R,X,P3dB (W/mm)\n16,12,4\n"), 2.5e-3)
    assert row.values["pout"] == pytest.approx(40)
