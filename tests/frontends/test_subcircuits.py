"""An imported model's subcircuit in ngspice, against the original as OpenVAF compiles it."""

from dataclasses import replace

import numpy as np
import pytest
from modules import device

from fetsmith import benches
from fetsmith.backends.spice.dialects import PORTABLE, Aid
from fetsmith.backends.spice.library import subcircuit
from fetsmith.errors import SimulationError
from fetsmith.simulators import tools
from fetsmith.simulators.ngspice import run_deck
from fetsmith.simulators.routes import SUBCIRCUIT, Code
from fetsmith.verify.original import original_routes

pytestmark = pytest.mark.usefixtures("folder", "routes")

# The charge q + ln(q) = x at either end of a channel, by Newton's method: too long to write out.
CHARGE = """analog function real charge; input x; real x, u; integer i; begin
    u = x > 1 ? ln(x) : x - 1;
    for (i = 0; i < 4; i = i + 1) u = u - (exp(u) + u - x)/(exp(u) + 1);
    charge = exp(u);
end endfunction"""
CHANNEL = """x = charge((V(g, s) + 2)/0.03); y = charge((V(g, d) + 2)/0.03);
I(d, s) <+ 1e-4*(x - y)*(2 + x + y)/sqrt(1 + 1e-3*(x - y)*(x - y)) + 1n*V(d, s);
I(g, s) <+ ddt(20f*x + 0.2p*V(g, s)); I(g, d) <+ ddt(20f*y + 50f*V(g, d));"""


def both(dut, bench):
    code = Code(dut.name, "", subcircuit(dut.program, dut.name, dut.values))
    return (route.run(bench, code).currents for route in (SUBCIRCUIT, *original_routes(dut)))


def test_long_steps_of_a_sweep_in_either_direction():
    dut = device(CHANNEL, CHARGE, pins="d, g, s")
    for drain in ((-5, 35, 4), (100, -35, 4)):
        got, wanted = both(dut, benches.dc_sweep(dut, "steps", ((-6, 4, 3), drain)))
        assert got["d"] == pytest.approx(wanted["d"], rel=1e-8, abs=1e-12)


def test_a_fast_edge_needs_the_relay(tmp_path):
    dut = device(CHANNEL, CHARGE, pins="d, g, s")
    deck = f"""edge\n.include dut.lib\nx1 d g 0 {dut.name}\nvd bus 0 100\nrd bus d 1k\nrg in g 10
vg in 0 pulse(-8 0 1u 1p 1p 1u 9u)\n.tran 50n 3u\n.end\n"""

    def drain(aids):
        dialect = replace(PORTABLE, aids=aids)
        (tmp_path / "dut.lib").write_text(subcircuit(dut.program, dut.name, dut.values, dialect=dialect))
        vectors, _ = run_deck(tools.ngspice(), deck, tmp_path)
        return np.interp([1.9e-6, 2.9e-6], vectors["time"], vectors["v(d)"])

    on, off = drain(PORTABLE.aids)
    assert dut.reference().solve({"d": on, "g": 0.0, "s": 0.0}).currents["d"] == pytest.approx(
        (100 - on) / 1e3, rel=1e-2
    )
    assert off == pytest.approx(100, rel=1e-3)
    with pytest.raises(SimulationError):
        drain(PORTABLE.aids - {Aid.RELAY})


def test_the_logarithm_of_an_exponential_goes_on_rising():
    dut = device("x = exp(V(a, k)/0.02); I(a, k) <+ 1m*ln(1 + x) + 1m*ln(cosh(V(a, k)/0.03));")
    got, wanted = both(dut, benches.dc_sweep(dut, "far", ((0, 1, 1), (-12, 4, 7))))
    assert got["a"] == pytest.approx(wanted["a"], rel=1e-8)
