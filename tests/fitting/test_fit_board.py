"""`fit` finds a board from switching energies. Other tests hold the switching test to hand sums."""

from pathlib import Path

import numpy as np
import pytest

from fetsmith import api
from fetsmith.analyses.datasheet.contents import Sheet
from fetsmith.analyses.datasheet.energies import energy_curves
from fetsmith.fitting.board import fit_board
from fetsmith.measurements import SwitchingEnergy, read_data
from helpers import device, device_file, run

DRIVE = {"vgs_on": 15, "vgs_off": -4}
MOSFET = device("sic_mosfet", vknee=10, kknee=0.3)


def energy(name, microjoules, **stated):
    at = {"id": [5, 10, 20], "vds": 400, "rg": 5, "vgs": 15, "vgs_off": -4} | stated
    columns = {
        n: np.broadcast_to(np.array(x, float), len(microjoules)) for n, x in at.items() if x is not None
    }
    return SwitchingEnergy(name, name, 1e-6 * np.array(microjoules), columns)


def test_a_board_is_found_recorded_apart_and_predicts_another_test(folder, routes):
    true, board = MOSFET, {"lloop": 8e-9, "lcs": 3e-9, "csw": 1.5e-10, "rdrive": 1, "rg_off": 2}
    found = api.losses(true, [5, 30], 400, 25, conditions=DRIVE | board | {"rg": 5}).columns
    rows = "".join(
        f"{i},{on},{off}\n" for i, on, off in zip(*map(found.get, ("id", "eon", "eoff")), strict=True)
    )
    title = "Vdd = 400 V, Vgs = -4/15 V, Rg(on) = 5 ohm, Rg(off) = 2 ohm, Lloop = 8 nH"
    Path("energies.csv").write_text(f"# {title}\nId (A),Eon (J),Eoff (J)\n{rows}")
    ours = fit_board(true, Sheet(read_data("energies.csv")))
    assert abs(ours.values["skew"]) < 5e-10
    board |= DRIVE | {"rg": 5}
    assert (
        {n: ours.values[n] for n in board} == pytest.approx(board, rel=0.25)
        and not ours.findings
        and ours.errors["esw"] < 0.02
    )
    assert (ours.origins["lloop"], ours.origins["lcs"]) == ("stated", "fitted")
    other = (
        api.losses(true, 20, 250, 125, conditions=DRIVE | x | {"rg": 15}).columns
        for x in (board, {name: ours.values[name] for name in [*board, "skew"]})
    )
    assert np.divide(*(x["eon"] + x["eoff"] for x in other)) == pytest.approx(1, abs=0.03)


def test_energies_move_no_parameter_and_a_warning_tells_of_an_implausible_board(folder, routes):
    """Charging the upper switch's Coss, of over 100 pF, to 400 V costs 8 µJ on any board."""
    curves = "".join(f"{g},{d},{(g - 5) * np.tanh(d / 4) * 12}\n" for g in (9, 12, 15) for d in (1, 2, 4, 8))
    Path("output.csv").write_text(f"Vgs,Vds,Id\n{curves}")
    Path("eon.txt").write_text("Eon = 7 uJ at Vds = 400 V, Id = 20 A, Rg = 5 ohm, Vgs = -4/15 V\n")
    ran = run("fit", start := device_file(model="sic_mosfet"), "output.csv", "eon.txt", "-o", "card.toml")
    assert "Test board" in ran.out and "no plausible board" in ran.out and "for 7 µJ at 20 A" in ran.out
    card = api.load("card.toml")
    assert card.values == api.fit(start, "output.csv").device.values
    assert card.record.board.keys() == {"lloop", "lcs", "csw", "rdrive", "skew", "rg", "vds", *DRIVE}
    (row,) = (
        entry for entry in api.datasheet(card, "eon.txt", verilog_a=True)._entries if entry.name == "eon"
    )
    assert row.stated == 7e-6 and row.value > 8e-6 and row.conditions["id"] == 20


@pytest.mark.parametrize(
    ("faulty", "cause"),
    [
        (energy("eoff", [40, 50, 70]), "repeats Eon"),
        (energy("eoff", [8e6, 9e6, 12e6]), "check its unit"),
        (energy("eoff", [4, 1, 0.1]), "skew"),
        (energy("eoff", [8, 9, 12], rg=None), "nothing gives rg"),
        (energy("eoff", [8, 9, 12], vds=-400), "above 0"),
        (energy("eoff", [8, 9, 12], id=[5e3, 1e4, 2e4]), "cannot carry"),
    ],
)
def test_a_curve_that_cannot_be_right_is_left_out(faulty, cause):
    (curve,), ((source, text),) = energy_curves(MOSFET, Sheet([energy("eon", [40, 50, 70]), faulty]))
    assert list(curve.energies) == ["eon"] and source == "eoff" and cause in text


def test_two_edges_make_one_test_whichever_gate_voltage_each_states():
    on = energy("eon", [40, 50, 70], vgs=-4, vgs_off=None)
    off = energy("eoff", [10, 20], id=[10, 30], rg=2, vgs=15, vgs_off=None)
    (curve,), doubts = energy_curves(MOSFET, Sheet([off, on]))
    assert not doubts and curve.held == DRIVE | {"vds": 400, "temp": 25, "rg": 5, "rg_off": 2}
    assert np.c_[curve.along, *curve.energies.values()] == pytest.approx(
        np.array([[10, 5e-5, 1e-5], [20, 7e-5, 1.5e-5]])
    )
