"""`sweep` on the command line."""

import io
from pathlib import Path

import numpy as np
import pytest

from fetsmith import api
from fetsmith.measurements import read_sparameters
from helpers import device, device_file, run


def table(*arguments):
    result = run("sweep", *arguments)
    assert (result.code, result.err) == (0, "")
    return np.genfromtxt(io.StringIO(result.out), delimiter=",", names=True, ndmin=1)


def test_columns_order_and_full_precision(folder):
    rows = table(device_file(), "--vgs", "-1,0", "--vds", "0.3:0:-0.1", "--temp", "85", "--out", "id,cgd")
    assert rows.dtype.names == ("vgs", "vds", "id", "cgd")
    assert list(rows["vgs"]) == [-1] * 4 + [0] * 4
    assert list(rows["vds"][:4]) == [0.3, 0.2, 0.1, 0]
    assert list(rows["cgd"]) == list(
        api.sweep("dut.toml", [-1, 0], [0.3, 0.2, 0.1, 0], ["id", "cgd"], temp=85)["cgd"]
    )


def test_a_long_sweep_is_the_same_as_its_points(folder):
    drain = np.linspace(0, 20, 25_001)
    assert api.sweep(device_file(), 0, drain)["id"][[9_999, 10_000, 25_000]] == pytest.approx(
        api.sweep("dut.toml", 0, drain[[9_999, 10_000, 25_000]])["id"], rel=1e-13
    )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--vgs", "0:1e3:1e-12"], "the limit is 5,000,000"),
        (["--vgs", "0:1:1e-4", "--vds", "0:1:1e-4"], "the limit is 5,000,000"),
        (["--vds", "0:1:1e-320"], "the limit is 5,000,000"),
        (["--vgs", "0:1:0"], "step"),
        (["--vgs", "1:0:0.5"], "step"),
        (["--vgs", "0:1"], "START:STOP:STEP"),
        (["--vgs", "nan"], "--vgs"),
        (["--vds", "1e9"], "vds needs"),
        (["--temp", "-300"], "temperature"),
        (["--temp", "nan"], "temperature"),
        (["--out", "cgdd"], "did you mean 'cgd'"),
        (["--out", "s21"], "--freq"),
        (["--set", "w"], "NAME=VALUE"),
        (["--set", "ww=1"], "did you mean 'w'"),
        (["--corner", "hot"], "no corners"),
        (["--plot", "x.bmp"], ".png"),
        (["--touchstone", "x.s2p"], "--freq"),
    ],
)
def test_bad_requests(arguments, cause, folder):
    result = run("sweep", device_file(), *arguments)
    assert (result.code, result.out) == (2, "")
    assert cause in result.err


def test_s_parameters_of_table_1_as_csv_and_touchstone(folder):
    rows = table(device_file(model="ss22"), "--freq", "1GHz,10g", "--touchstone", "out.s2p")
    wanted = [-1.257268 + 0.265727j, -0.025831 + 0.789208j]
    assert rows["s21_re"] + 1j * rows["s21_im"] == pytest.approx(wanted, abs=1e-6)
    assert read_sparameters(Path("out.s2p"))[0].s[:, 1, 0] == pytest.approx(wanted, abs=1e-6)


def test_figures_of_merit_of_a_textbook_circuit(folder):
    zeros = "\n".join(
        f"{name} = 0"
        for name in api.models()["ss15"].parameters
        if name not in ("cgs", "gm", "ri", "gds", "cells")
    )
    (row,) = table(device_file(zeros, model="ss15"), "--out", "ft,fmax,gm,cgs")
    transit = 0.0158 / (2 * np.pi * 277.39e-15)
    assert row["ft"] == pytest.approx(transit, rel=1e-4)
    assert row["fmax"] == pytest.approx(transit / (2 * np.sqrt(15.6 * 0.0015)), rel=1e-4)
    assert (row["gm"], row["cgs"]) == (0.0158, 277.39e-15)


def test_plot(folder):
    assert (
        run(
            "sweep",
            device_file(),
            "--vgs",
            "-3:0:1",
            "--vds",
            "0:10:0.5",
            "--out",
            "id,gm",
            "--plot",
            "p.svg",
        ).code
        == 0
    )
    assert all(label in Path("p.svg").read_text() for label in ("id (A)", "gm (S)", "vds (V)", "vgs = -3 V"))


def test_the_api_takes_units_and_a_list_of_outputs_as_text(folder):
    written = api.sweep(device_file(), ["-500 mV", 0], "28 V", "id, y21", freq="2GHz")
    plain = api.sweep("dut.toml", [-0.5, 0], 28, ["id", "y21"], freq=2e9)
    assert {name: list(x) for name, x in written.items()} == {name: list(x) for name, x in plain.items()}


@pytest.mark.parametrize(("model", "code", "parameter"), [("gan_hemt", 2, "noise"), ("ss22", 0, "tdrain")])
def test_a_noise_figure_without_the_noise_effect_names_its_parameter(model, code, parameter, folder):
    result = run("sweep", device_file(model=model), "--vds", "5", "--freq", "2g", "--out", "nfmin")
    assert result.code == code
    assert f"set the parameter {parameter} " in result.err


def test_a_sweep_in_blocks_reports_its_progress_and_keeps_its_order(monkeypatch):
    monkeypatch.setattr("fetsmith.analyses.sweep._BLOCK", 8)
    dut, steps = device(), []
    vgs, vds, freq = np.linspace(-3, 0, 7), [1, 5, 9], [1e9, 2e9]
    found = api.sweep(dut, vgs, vds, ["id", "y21"], freq=freq, progress=lambda *step: steps.append(step))
    assert steps == [(8, 21), (16, 21), (21, 21)]
    point = dut.reference().solve({"g": vgs[:, None], "d": np.array(vds), "s": 0.0})
    assert found["id"] == pytest.approx(np.repeat(point.currents["d"], 2))
    assert found["y21"] == pytest.approx(point.ports(point.admittance(freq))[..., 1, 0].ravel())


def test_idq_finds_the_gate_voltage_at_each_drain_voltage(folder):
    rows = table(device_file(), "--idq", "1mA,20mA", "--vds", "3,28", "--plot", "idq.png")
    assert rows.dtype.names == ("idq", "vds", "vgs", "id")
    assert list(rows["idq"]) == [1e-3, 1e-3, 0.02, 0.02]
    for row in rows:
        assert api.sweep(device(), row["vgs"], row["vds"])["id"] == pytest.approx([row["idq"]], rel=2e-4)
    table("dut.toml", "--idq", "20mA", "--vds", "28", "--freq", "1G,2G", "--touchstone", "a.s2p")
    assert f"{rows['vgs'][-1]:.4f}"[:-1] in Path("a.s2p").read_text()
    for flags, cause in [
        ("--idq 125 --vds 28", "no gate voltage from -30 to 20 V gives idq = 125 A at vds = 28 V"),
        ("--idq 1mA --vds 28 --vgs 0", "without vgs"),
        ("--idq 1mA", "give it with vds"),
    ]:
        result = run("sweep", "dut.toml", *flags.split())
        assert (result.code, result.out) == (2, "") and cause in result.err


def test_a_device_that_would_burn_is_warned_of(caplog):
    dut = device(w=1e-3, rthw=0.05)
    found = api.sweep(dut, 0, [2, 5], "id")
    assert (50 * found["id"] * found["vds"] < 1000).all() and not caplog.text  # 50 K/W
    found = api.sweep(dut, 0, [5, 200, 300], "id")
    assert list(50 * found["id"] * found["vds"] > 1000) == [False, True, True]
    assert "1000 K at 2 of the biases, first at vgs = 0 V, vds = 200 V" in caplog.text
