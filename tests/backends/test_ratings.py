"""A module that has ratings warns once beyond them, only of a solution, and simulates as it did."""

from dataclasses import replace

import pytest

from fetsmith import api, benches
from fetsmith.simulators import ngspice, tools
from fetsmith.simulators.bench import Transient
from fetsmith.simulators.routes import NGSPICE_OSDI, VACASK
from fetsmith.verify.agreement import generated
from helpers import ROOT

CARD = api.load(ROOT / "devices/fitted/gs66506t.toml")
RATED = CARD.with_values({"vdsmax": 650, "vgsmax": 7, "vgsmin": -10, "tjmax": 150})
PULSES = "vd d 0 pulse(0 {} 10n 10n 10n 10n 50n)\nvg g 0 0\n.tran 1n 200n"


def warnings_in(log):
    return [line.partition("warning: ")[2].split()[0] for line in log.splitlines() if "the rating" in line]


@pytest.mark.parametrize("route", [NGSPICE_OSDI], ids=["ngspice"], indirect=True)
@pytest.mark.parametrize(
    ("circuit", "wanted"),
    [
        ("vd d 0 700\nvg g 0 0\n.op", ["Vds"]),
        ("vd d 0 1\nvg g 0 -11\n.op", ["Vgs"]),
        ("vd d 0 0\nvg g 0 0\n.dc vg 0 9 0.5", ["Vgs"]),
        ("vd d 0 20\nvg g 0 6\n.op", ["Tj"]),
        (PULSES.format(700), ["Vds"]),
        (PULSES.format(700) + "\n.options cshunt=1p", ["Vds"]),
        (PULSES.format(640), []),
        # Newton's first steps take these drains to kilovolts, and their solutions are at about a volt.
        ("id 0 d 10\nvg g 0 6\n.op", []),
        ("vb b 0 5000\nrd b d 1k\nvg g 0 6\n.op", []),
    ],
)
def test_it_warns_once_and_only_of_a_solution(route, circuit, wanted, tmp_path):
    route.place(generated(RATED), tmp_path)
    deck = (
        f"test\n.control\npre_osdi device.osdi\n.endc\n.model card gs66506t\nn1 d g 0 card\n{circuit}\n.end\n"
    )
    assert warnings_in(ngspice.run_deck(route.find(), deck, tmp_path)[1]) == wanted


@pytest.mark.parametrize("route", [NGSPICE_OSDI, VACASK], ids=lambda route: route.name, indirect=True)
def test_the_warning_changes_no_step_of_a_transient(route, monkeypatch):
    logs, run = [], tools.run
    monkeypatch.setattr(tools, "run", lambda *given, **more: logs.append(run(*given, **more)) or logs[-1])
    bench = replace(benches.switching(CARD, 1e-7), analysis=Transient(1e-7, steps=200))
    low = replace(bench.instances[0], overrides={"vgsmax": 2})
    within, beyond = (
        route.run(replace(bench, instances=(i,)), generated(RATED)) for i in (*bench.instances, low)
    )
    assert warnings_in("\n".join(logs)) == ["Vgs"]
    assert beyond.currents["d"] == pytest.approx(within.currents["d"], rel=1e-3, abs=1e-5)


def test_a_card_without_ratings_has_no_code_for_them():
    assert "__OPENVAF__" not in generated(CARD).verilog_a
