"""The commands, on a model from a Verilog-A file."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from modules import FET, MACROS, admittance, device, write_fet

from fetsmith import FetsmithError, api, benches
from fetsmith.simulators.routes import NGSPICE_OSDI, Code
from fetsmith.verify.agreement import agreement, generated, standard_benches
from fetsmith.verify.original import against_original, original_routes
from helpers import failures, run

pytestmark = pytest.mark.usefixtures("folder")
CARD = """* two cards
.model other d is=1p
.MODEL fast toy (level=1 VT0=-1.5, beta = 80m ; a comment
* between the lines
+ rd 2.2Ohm cgs={0.4pF} rth=1k bogus=3)
"""


def test_new_lists_the_parameters_and_takes_a_card():
    write_fet()
    listed = run("new", "toy.va").out
    assert "# VTO = -2.0" in listed and "threshold voltage [V]" in listed and "# rs = 0.75" in listed
    Path("cards.lib").write_text(CARD)
    Path("fast.toml").write_text(run("new", "toy.va", "--card", "cards.lib").out)
    assert api.load("fast.toml").given == {"vto": -1.5, "beta": 0.08, "rd": 2.2, "cgs": 4e-13, "rth": 1e3}
    assert "line 5: left out 3.0 for the unknown parameter 'bogus'" in Path("fast.toml").read_text()
    assert "Is = 1e-12" in api.new("toy.va", card="cards.lib:other")
    for fault, cause in (("beta={2*x}", "must be a number"), ("lambda=2", "out of the range")):
        Path("cards.lib").write_text(f"\n.model bad toy {fault}")
        result = run("new", "toy.va", "--card", "cards.lib")
        assert result.code == 2 and "cards.lib, line 2" in result.err and cause in result.err


def test_generate_keeps_the_notice_and_the_names_and_sees_an_edited_include():
    written = api.generate(write_fet(), targets="ngspice,ltspice,pspice,xyce,kicad,qucs")
    for path in written:
        if not path.name.endswith((".asy", "sym")):
            assert "Copyright (c) 2031 The test suite." in "".join(path.read_text().splitlines()[:6]), path
    module = Path("va/toy.va").read_text()
    assert all(name in module for name in ("module toy(d, g, s, dt)", "tdev =", "drive =", "real vto"))
    assert "capmod" not in module
    assert api.generate("toy.toml", check=True) == []
    Path("parts/macros.vams").write_text(MACROS + "// a remark\n")
    assert Path("va/toy.va") in api.generate("toy.toml", check=True)


@pytest.mark.usefixtures("routes")
def test_verify_compares_with_the_original(monkeypatch):
    def few(device):
        return {name: standard_benches(device)[name] for name in ("DC and outputs", "AC", "drain noise")}

    monkeypatch.setattr("fetsmith.verify.verification.standard_benches", few)
    result = api.verify(write_fet("vt0 = -1.8\nrg = 2"))
    assert failures(result.checks) == []
    assert sum(check.route == "original in ngspice" for check in result.checks) == 3


@pytest.mark.usefixtures("routes")
def test_a_wrong_reading_would_be_seen():
    device = api.load(write_fet())
    Path("toy.va").write_text(FET.replace("tanh(2*Vds)", "tanh(2.0001*Vds)"))
    origin = device.model._statement.origin
    origin.digest, origin.texts = "another", {Path("gone"): ""}
    bench = dict(list(standard_benches(device).items())[:1])
    assert len(failures(agreement(device, Code("toy", "", ""), list(original_routes(device)), bench))) == 1


@pytest.mark.usefixtures("routes")
def test_an_original_that_does_not_compile_is_not_run(monkeypatch):
    monkeypatch.setattr("fetsmith.verify.verification.standard_benches", lambda device: {})
    function = "analog function real f; input v; real v; f = limexp(v/0.05); endfunction"
    result = api.verify(device("I(a, k) <+ 1p*(f(V(a, k)) - 1);", function))
    assert result.passed and "'limexp' is not allowed" in result.not_run["original in ngspice"]


@pytest.mark.usefixtures("routes")
def test_openvafs_slope_of_hypot_is_not_that_of_its_own_current():
    dut = device("I(a, k) <+ hypot(V(a, k), 0.4);")
    (original,), code = original_routes(dut), Code("part", "", "")
    bench = benches.dc_sweep(dut, "slope", ((0, 1, 1), (0.2999, 2e-4, 2)))
    assert np.diff(original.run(bench, code).currents["a"]) / 2e-4 == pytest.approx(0.6)
    assert admittance(dut, 0.3, 1.0) == pytest.approx(0.6)
    (check,) = against_original(dut, code, [original], {"AC": benches.admittances(dut, [(0, 0.3)])})
    assert not check.passed and "hypot()" in check.note


def write_curves(dut, gate, drain):
    vgs, vds = (grid.ravel() for grid in np.meshgrid(gate, drain))
    current = dut.reference().solve({"g": vgs, "d": vds, "s": 0.0}).currents["d"]
    np.savetxt("iv.csv", np.c_[vgs, vds, current], delimiter=",", header="vgs,vds,id", comments="")


def test_fit_moves_only_what_is_free():
    truth = {"vto": -1.7, "beta": 0.07, "rs": 2.0}
    write_curves(api.load(write_fet(), truth), np.linspace(-1.5, 0.5, 6), np.linspace(0.2, 8, 8))
    assert api.fit("toy.toml", "iv.csv", free=["VT0", "Beta", "rs"]).device.given == pytest.approx(
        truth, 1e-4
    )
    for free, cause in (([], "with --free"), (["rg"], "cannot free rg")):
        with pytest.raises(FetsmithError, match=cause):
            api.fit("toy.toml", "iv.csv", free=free)


def test_fit_finds_a_threshold_that_is_volts_away_from_currents_far_below_it():
    channel = "I(d, s) <+ k*pow(ln(1 + exp((V(g, s) - vt)/0.1)), 2)*tanh(V(d, s)); I(g, s) <+ 1p*V(g, s);"
    device(channel, "parameter real k = 1m from (0:inf), vt = 1;", pins="d, g, s")  # with no units
    for file, truth in (("part.toml", {"vt": -2.0, "k": 5e-3}), (write_fet(), {"vto": -0.5, "beta": 0.07})):
        below = next(iter(truth.values())) - np.linspace(1.5, 0.4, 10)
        write_curves(api.load(file, truth), below, [0.1, 1, 3])
        assert api.fit(file, "iv.csv", free=list(truth)).device.given == pytest.approx(truth, 1e-2)


def test_montecarlo_varies_a_parameter_by_its_own_name():
    device = api.load(write_fet("[variation]\nVTO = 0.05"))
    assert device.variation == {"vto": 0.05}
    result = run("montecarlo", "toy.toml", "--samples", 8)
    assert result.code == 0, result.err


def test_a_device_is_saved_and_sent_to_workers():
    device = api.load(write_fet("VT0 = -1  # measured")).with_values({"vto": -1.25, "capmod": 0})
    api.save(device, "cards/saved.toml")
    assert "VT0 = -1.25  # measured" in Path("cards/saved.toml").read_text()
    for copy in (api.load("cards/saved.toml"), pickle.loads(pickle.dumps(device))):
        assert copy.given == device.given and copy.program.nodes == device.program.nodes


LEAD = """`include "disciplines.vams"
module lead(d, g, s);
inout d, g, s; electrical d, g, s, si; branch (si, s) wire_s;
parameter real ls = 2n; parameter real rs = 0;
analog function real square; input x; real x; square = x > 0 ? x*x : 0; endfunction
analog begin
    I(d, si) <+ 0.2*(square(V(g, si) + 4) - square(V(g, d) + 4)) + 1e-9*V(d, si);
    I(g, si) <+ ddt(200p*V(g, si));
    I(g, d) <+ ddt(20p*V(g, d));
    V(wire_s) <+ rs*I(wire_s) + ddt(ls*I(wire_s));
end
endmodule
"""


@pytest.mark.usefixtures("routes")
def test_the_regenerated_module_keeps_a_source_inductor():
    Path("lead.va").write_text(LEAD)
    Path("lead.toml").write_text('model = "lead.va"\n')
    device = api.load("lead.toml")
    chosen = {"AC": standard_benches(device)["AC"]}
    assert failures(agreement(device, generated(device), [NGSPICE_OSDI], chosen)) == []
