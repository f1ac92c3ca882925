"""A transistor's table in the styles of several makers. The layouts are theirs, and the figures made up."""

import numpy as np
import pytest

from fetsmith.measurements import read_data, read_load_pull

BIAS = {"vds": 28, "id": 0.1}
STYLES = {
    "symbol and description": (
        """Characteristics,Symbol,Min.,Typ.,Max.,Units,Conditions
DC Characteristics,,,,,,
Gate Threshold Voltage,VGS(th),–3.6,–3.1,–2.4,VDC,"VDS = 10 V, ID = 4 mA"
Gate Quiescent Voltage,VGS(Q),–,–2.8,–,VDC,"VDD = 28 V, IDQ = 100 mA"
Saturated Drain Current2,IDS,3.2,4.0,–,A,"VDS = 6.0 V, VGS = 2.0 V"
Drain-Source Breakdown Voltage,VBD,90,–,–,V,"VGS = –8 V, ID = 4 mA"
On Resistance,RON,–,0.9,–,Ω,VDS = 0.1 V
Gate Forward Voltage,VG-ON,–,1.7,–,V,IGS = 4 mA
Input Capacitance,CGS,–,4.4,–,pF,"VDS = 28 V, Vgs = -8 V, f = 1 MHz"
Feedback Capacitance,CGD,–,0.2,–,pF,"VDS = 28 V, Vgs = -8 V, f = 1 MHz"
Parameter,Symbol,Rating,Units
Maximum Drain Current1,IDMAX,1.5,A
Gate-to-Source Voltage,VGS,"-10, +2",V
"Thermal Resistance, Junction to Case (packaged)",RθJC,6,˚C/W
""",
        [
            ("vth", -3.1, {"vds": 10, "id": 4e-3}),
            ("vgsq", -2.8, BIAS),
            ("idsat", 4, {"vds": 6, "vgs": 2}),
            ("vmax", 90, {"vgs": -8, "id": 4e-3}),
            ("ron", 0.9, {"vds": 0.1}),
            ("vgf", 1.7, {"ig": 4e-3}),
            ("cgs", 4.4e-12, {"vds": 28, "vgs": -8}),
            ("crss", 0.2e-12, {"vds": 28, "vgs": -8}),
            ("vg", -4, {}),
            ("rth", 6, {}),
        ],
    ),
    "conditions over the threshold": (
        """Symbol;Parameter;Conditions;Min;Typ;Max;Unit
V(BR)DSS;drain-source breakdown voltage;VGS = −8 V, ID = 4 mA;150;-;-;V
IDSS;drain leakage current;VGS = −8 V, VDS = 50 V;-;-;0,6;mA
IDSX;drain cut-off current;VGS = VGS(th) + 4,5 V, VDS = 10 V;-;3,1;-;A
VGS(th);gate-source threshold voltage;VDS = 10 V, ID = 4 mA;−3,5;−2,5;−2,2;V
IGSS;gate leakage current;VGS = −8 V, VDS = 0 V;-;-;0,1;mA
RDS(on);drain-source on-state resistance;VGS = 0 V, VDS = 100 mV;-;1100;-;mΩ
Rth(j-a);thermal resistance;;;40;;K/W
Rth(ch-c)(FEA);thermal resistance from channel to case;;;5;;K/W
""",
        [
            ("vmax", 150, {"vgs": -8, "id": 4e-3}),
            ("idss", 6e-4, {"vgs": -8, "vds": 50}),
            ("idsat", 3.1, {"vgs": 2, "vds": 10}),
            ("vth", -2.5, {"vds": 10, "id": 4e-3}),
            ("igss", 1e-4, {"vgs": -8, "vds": 0}),
            ("ron", 1.1, {"vgs": 0, "vds": 0.1}),
            ("rth", 5, {}),
        ],
    ),
    "conditions in the description": (
        """Characteristic,Symbol,Min,Typ,Max,Unit
"Off-State Drain Leakage (VDS = 150 Vdc, VGS = –8 Vdc)",ID(BR),—,—,5,mAdc
"Gate Threshold Voltage (VDS = 10 Vdc, ID = 4 mAdc)",VGS(th),–3.8,–3.0,–2.3,Vdc
"Gate Quiescent Voltage (VDD = 28 Vdc, ID = 100 mAdc, Measured in Functional Test)",VGS(Q),–3,–2.7,–2,Vdc
"Gate-Source Leakage Current (VDS = 0 Vdc, VGS = –5 Vdc)",IGSS,–1.2,—,—,mAdc
""",
        [
            ("idss", 5e-3, {"vgs": -8, "vds": 150}),
            ("vth", -3, {"vds": 10, "id": 4e-3}),
            ("vgsq", -2.7, BIAS),
            ("igss", 1.2e-3, {"vgs": -5, "vds": 0}),
        ],
    ),
    "a header of two lines": (
        """Item,Symbol,Condition,Limit,,,Unit
,,,Min.,Typ.,Max.,
Pinch-Off Voltage,Vp,VDS=50V IDS=4mA,-2.0,-1.5,-1.0,V
Saturated Drain Current,IDSS,VDS=10V VGS=0V,,1.4,,A
Thermal Resistance,Rth,Channel to Case,-,5.0,6.0,°C/W
""",
        [("vth", -1.5, {"vds": 50, "id": 4e-3}), ("idsat", 1.4, {"vds": 10, "vgs": 0}), ("rth", 5, {})],
    ),
    "the bias in rows of its own": (
        """Parameter,Min,Typ,Max,Units
Drain Voltage (VD),12,28,40,V
Drain Bias Current (IDQ),,100,,mA
Gate Voltage (VG),,-2.9,,V
Breakdown Voltage (BVDG),100,,,V
Thermal Resistance (θJC),,7.5,,°C/W
""",
        [("vgsq", -2.9, BIAS), ("vmax", 100, {}), ("rth", 7.5, {})],
    ),
    "rows that continue another": (
        """Parameter,Symbol,Conditions,Min.,Typ.,Max.,Unit
Drain source voltage continuous,VDS,,,,600,V
Junction temperature,Tvj,,-55,,175,°C
On-state resistance,RDS(on),"VGS = 18V, ID = 20A",,,,mΩ
,,Tj = 25°C,-,40,52,
,,Tj = 150°C,-,68,-,
Total gate charge,Qg,"VDS = 400V, VGS = +18V/-4V",-,100,-,nC
Reverse clamping voltage,"VGS,clamp",IGSS = -1 mA,,,-8,V
""",
        [
            ("vmax", 600, {}),
            ("tmax", 60, {}),
            ("ron", 0.04, {"vgs": 18, "id": 20, "temp": 25}),
            ("ron", 0.068, {"vgs": 18, "id": 20, "temp": 150}),
            ("qg", 1e-7, {"vds": 400, "vgs": 18, "vgs_off": -4}),
            ("vgf", -8, {"ig": -1e-3}),
        ],
    ),
    "lines, with units per width": (
        "Vp = -3 V at Vds = 10 V, Id = 1 mA/mm\nImax = 1.1 A/mm at Vds = 8 V, Vgs = 1 V\n"
        "Ron = 2.4 ohm.mm\nIdss < 2 uA at Vds = 100 V\nVsd = 2.5 V at Is = 0.5 A, Vgs = -5 V\n",
        [
            ("vth", -3, {"vds": 10, "id": 4e-3}),
            ("idsat", 4.4, {"vds": 8, "vgs": 1}),
            ("ron", 0.6, {}),
            ("idss", 2e-6, {"vds": 100}),
            ("vsd", 2.5, {"vgs": -5, "id": 0.5}),
        ],
    ),
}


@pytest.fixture
def read(tmp_path):
    def write_and_read(text, **options):
        (tmp_path / "table.csv").write_text(text, encoding="utf-8")
        return read_data(tmp_path / "table.csv", width=4e-3, **options)

    return write_and_read


@pytest.mark.parametrize("style", STYLES)
def test_a_makers_rows_are_read(read, style):
    text, rows = STYLES[style]
    found = [(row.name, row.value, row.conditions) for row in read(text)]
    assert found == [(name, pytest.approx(x), pytest.approx(at)) for name, x, at in rows]


def test_a_rating_is_no_test_and_is_listed(read):
    first = read(STYLES["symbol and description"][0])[0]
    assert "Maximum Drain Current1 IDMAX" in first.notes[-1]
    assert first.limits == (-3.6, -2.4) and first.is_typical


def test_a_limit_on_a_negative_current_bounds_its_size(read):
    row = read(STYLES["conditions in the description"][0])[-1]
    assert row.limits == (-np.inf, 1.2e-3) and not row.is_typical


def test_a_row_with_no_symbol_continues_the_one_above_and_a_faulty_one_is_warned_of(read):
    cold, hot = read("Symbol,Typ,Unit,Conditions\nRon,50,mΩ,Tj = 25 °C\n,120,,Tj = 150 °C\nIGSS,3,nF,\n")
    assert (hot.name, hot.value, hot.conditions) == ("ron", 0.12, {"temp": 150})
    assert cold.notes[0].startswith("warning: skipped") and "line 4" in cold.notes[0]


def test_a_test_is_pulsed_unless_its_row_or_the_user_says_otherwise(read):
    text = "Ids = 2 A at Vds = 6 V\nIds = 1.7 A at Vds = 6 V, DC\n"
    assert [row.pulsed for row in read(text)] == [True, False]
    assert [row.pulsed for row in read(text, fixed={"pulsed": "no"})] == [False, False]


def test_names_with_a_comma_and_the_virtual_junction(read):
    ron, energy = read(
        'Symbol,Conditions,Typ,Unit\nRDS(on),"ID = 20A, Tvj = 175°C",75,mΩ\n'
        'Eon,"VDD = 800V, RG,ext = 2Ω",0.3,mJ\n'
    )
    assert ron.conditions == {"id": 20, "temp": 175} and energy.conditions["rg"] == 2


def test_a_saturated_power_and_efficiency_make_a_row_of_load_pull(tmp_path):
    (path := tmp_path / "table.csv").write_text(
        "Characteristic,Symbol,Typ,Units,Conditions\nRF Characteristics (f = 4.0 GHz),,,,\n"
        'Saturated Power Output,PSAT,10,W,"VDD = 28 V, IDQ = 60 mA"\n'
        'Drain Efficiency,η,65,%,"VDD = 28 V, IDQ = 60 mA"\n'
        'Output Power,P1dB,38,dBm,"VDD = 28 V, IDQ = 60 mA, f = 6 GHz"\nOn Resistance,RON,1.6,Ω,\n',
        encoding="utf-8",
    )
    (low, high), _ = read_load_pull(path, None)
    bias = {"vds": 28, "idq": 0.06, "tuned": 1}
    assert low.values == {"freq": 4e9, "compression": 3, "pout": 40, "efficiency": 65} | bias
    assert high.values == {"freq": 6e9, "compression": 1, "pout": 38} | bias
