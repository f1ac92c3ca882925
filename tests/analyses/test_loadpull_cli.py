"""`fetsmith loadpull`: its tables, files and errors."""

import csv
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from amplifiers import HEMT
from fetsmith import api
from fetsmith.analyses.loadpull.ranges import open_assumptions
from fetsmith.simulators.routes import VACASK
from helpers import device_file, run

pytestmark = [
    pytest.mark.usefixtures("route", "folder"),
    pytest.mark.parametrize("route", [VACASK], ids=["VACASK"], indirect=True),
]
BIAS = ("--freq", "6GHz", "--vds", "28", "--idq", "50mA", "--order", "4")


def loadpull(*arguments):
    return run("loadpull", device_file("\n".join(f"{k} = {v}" for k, v in HEMT.items())), *arguments)


def rows(path):
    return list(csv.DictReader(Path(path).read_text(encoding="utf-8").splitlines()))


def test_a_chart_as_json_csv_and_page():
    done = loadpull(
        *BIAS, "--loads", 12, "--radius", 0.1, "--json", "-o", "loads.csv", "--report", "page.html"
    )
    found, loads = json.loads(done.out), rows("loads.csv")
    assert done.code == 0
    assert found["conditions"][0]["idq_a"] == pytest.approx(0.05, rel=1e-4)
    assert [float(row["pout_dbm"]) for row in loads] == [row["pout_dbm"] for row in found["loads"]]
    assert len(loads) == 12
    best = {row["quantity"]: row["best power"] for row in found["summary"]}
    assert best["pout_dbm"] >= max(row["pout_dbm"] for row in found["loads"])
    assert any("at the edge" in note for note in found["notes"])
    assert Path("page.html").read_text(encoding="utf-8").count("data:image/png") == 2


def test_a_sweep_at_one_load_can_be_read_back_as_a_measurement():
    conditions = (*BIAS, "--load", "0.5@100", "--harmonic", "2=open", "--other-harmonics", "short")
    done = loadpull(*conditions, "-o", "sweep.csv", "--plot", "sweep.svg")
    assert (done.code, Path("sweep.svg").exists()) == (0, True)
    assert "The load at harmonic 2 is open." in done.out
    assert (
        float(rows("sweep.csv")[-2]["compression_db"]) < 3 <= float(rows("sweep.csv")[-1]["compression_db"])
    )

    done = loadpull(*conditions, "--measured", "sweep.csv", "--json", "--plot", "against.svg")
    assert max(abs(row["worst"]) for row in json.loads(done.out)["errors"]) < 0.3


def test_refine_writes_a_card_that_is_nearer():
    Path("measured.csv").write_text("Gamma,Angle,P3dB,PAE\n0.3,100,36,55\n")
    done = loadpull(*BIAS, "--measured", "measured.csv", "--refine", "new.toml", "--free", "rdw", "--json")
    found = json.loads(done.out)
    assert all(
        new["rms"] < old["rms"] for new, old in zip(found["errors"], found["errors_before"], strict=True)
    )
    assert api.load("new.toml").values["rdw"] == found["parameters"][0]["after"] > HEMT["rdw"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((), "give --freq and --vds"),
        ((*BIAS, "--freq", "3 V"), "--freq: the unit"),
        ((*BIAS, "--pulse", "100us"), "both --pulse and --duty"),
        ((*BIAS, "--harmonic", "second=open"), "not the number of a harmonic"),
        ((*BIAS, "--refine", "new.toml"), "--refine needs --measured"),
        ((*BIAS, "-o", "dut.toml"), "is an input"),
        ((*BIAS, "-o", "a", "--report", "a"), "another output"),
        ((*BIAS, "--plot", "chart.gif"), "ends in .png"),
        ((*BIAS, "--measured", "absent.csv"), "absent.csv: cannot be read"),
    ],
)
def test_bad_input_is_one_line_and_writes_nothing(arguments, message):
    done = loadpull(*arguments)
    assert (done.code, done.out, done.err.count("\n")) == (2, "", 1)
    assert message in done.err
    assert [path.name for path in Path().iterdir()] == ["dut.toml"]


def test_assumed_values_give_a_range_and_the_measurement_that_narrows_it():
    """At a third of the best load's resistance, it is the current that limits the power."""
    card = api.cards()["die_12w"]
    Path("pa.toml").write_text(run("new", "die_12w").out, encoding="utf-8")
    done = run("loadpull", "pa.toml", *BIAS, "--plane", "die", "--load", "rp=9,cp=0.75p", "--json")
    found = json.loads(done.out)
    (bounds,), summary = found["ranges"], {row["quantity"]: row["load"] for row in found["summary"]}
    assert any("measure the saturated drain current" in note for note in found["notes"])
    # Into so low a load the power goes as the current squared, and devices differ in that by 20% at least.
    assert bounds["pout_dbm_high"] - summary["pout_dbm"] > 20 * np.log10(1.2)
    assert bounds["pout_dbm_low"] - summary["pout_dbm"] < -20 * np.log10(1.2)

    def open_for(card):
        return [each.measurement for each in open_assumptions(card)]

    tabled = replace(card, record=replace(card.record, quantities=("s", "idsat", "ron")))
    assert open_for(tabled) == ["pulsed I-V curves from 0 V and from the supply"]
    assert open_for(card.with_values({"kgsat": 0.5})) == open_for(card)  # a guess measures nothing
    assert not open_for(api.cards()["hemt_4x50"]) and not open_for(replace(card, record=None))
