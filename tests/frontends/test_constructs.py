"""Each construct of Verilog-A, against a value worked out by hand."""

import math
from pathlib import Path

import numpy as np
import pytest
from modules import HEAD, admittance, current, device, load, point, text

from fetsmith import FetsmithError, api
from helpers import ROOT, SHIPPED

pytestmark = pytest.mark.usefixtures("folder")
V = 0.3
EXPRESSIONS = {
    "1k + 2.5m + 1_000u + 1M": 1001000.0035,
    "7/2 + 7/2.0 + -7/2 + 7%4 + -7%4 + 2**3": 3 + 3.5 - 3 + 3 - 3 + 8,
    "-2**2 + 2*3**2 - 8/4/2": 4 + 18 - 1,
    "(1 << 3) + (6 & 3) + (6 | 3) + (6 ^ 3) + ~5 + !0": 8 + 2 + 7 + 5 - 6 + 1,
    "(x > 0.3) + 2*(x >= 0.3) + 4*(x == 0.3) + 8*(x != 0.3) + 16*(x < 1 && x > 0) + 32*(x > 1 || !x)": 22,
    "x < 0 ? ln(-x) : x < 1 ? sqrt(x) : 5": V**0.5,
    "log(x) + ln(x) + $exp(x) + pow(x, x) + abs(-x)": math.log10(V) + math.log(V) + math.exp(V) + V**V + V,
    "sin(x) + 2*cos(x) + 4*tan(x)": math.sin(V) + 2 * math.cos(V) + 4 * math.tan(V),
    "asin(x) + 2*acos(x) + 4*atan(x)": math.asin(V) + 2 * math.acos(V) + 4 * math.atan(V),
    "sinh(x) + 2*cosh(x) + 4*tanh(x)": math.sinh(V) + 2 * math.cosh(V) + 4 * math.tanh(V),
    "asinh(x) + 2*acosh(1 + x) + 4*atanh(x)": math.asinh(V) + 2 * math.acosh(1 + V) + 4 * math.atanh(V),
    "atan2(x, -1) + 2*atan2(-x, -1) + 4*atan2(x, 2)": -math.atan2(V, -1) + 4 * math.atan2(V, 2),
    "hypot(x, 0.4) + min(x, 0.1) + 2*max(x, 0.1) + floor(-1.5) + 2*ceil(1.2)": 0.5 + 0.1 + 0.6 - 2 + 4,
    "1e12*(ln1p(1e-12*x) + expm1(1e-12*x))": 2 * V,
    "exp(1000*x - 800)*1e217 + limexp(x)": math.exp(-500) * 1e217 + math.exp(V),
    "$temperature + $mfactor + $port_connected(a) + $simparam(\"none\", 4)": 300.15 + 6,
    "$limit(V(a, k), \"pnjlim\", 0.025, 0.6) + V(k, a)/2 + V(a)": 1.5 * V,
    "`M_PI + 1e19*`P_Q": math.pi + 1.602176462,
    "ddx(x*x*sin(x), V(a)) + ddx(ddx(x*x*x, V(a)), V(k))": 2 * V * math.sin(V) + V * V * math.cos(V) - 6 * V,
}  # fmt: skip


@pytest.mark.parametrize("expression", EXPRESSIONS)
def test_expression(expression):
    dut = device(f"x = V(a, k); I(a, k) <+ {expression};")
    assert current(dut, V) == pytest.approx(EXPRESSIONS[expression], rel=1e-11)


FUNCTION = """analog function real split; input u; output low; inout count; real u, low; integer count;
    begin low = u/4; count = count + 1; split = u - low; end endfunction"""
STATEMENTS = {
    "rounding": ("n = 2.5; y = n; n = -2.5; y = y + 10*n;", "", -27),
    "for": ("y = 0; for (n = 1; n <= 4; n = n + 1) y = y + n*x;", "", 10 * V),
    "repeat": ("y = 1; repeat (3) y = y*x;", "", V**3),
    "bounded while": ("y = x; n = 0; while (y < 2 && n < 9) begin y = 2*y; n = n + 1; end", "", 8 * V),
    "counter that jumps": ("y = x; for (n = 0; n < 9; n = n + 1) if (y > 1) n = 9; else y = 2*y;", "", 4 * V),
    "case": ("case (x > 0) 0: y = 1; 2, 1: y = 2; default: y = 3; endcase", "", 2),
    "default": ("case (7) 1: y = 1; default y = 3; endcase", "", 3),
    "dangling else": ("y = 1; if (x > 0) if (x > 1) y = 2; else y = 3;", "", 3),
    "function": ("n = 1; y = split(x, z, n); y = y + 10*z + n;", f"real z; {FUNCTION}", 3.25 * V + 2),
    "array": ("z[1] = c[0]*x; y = z[1];", "real z[0:1]; parameter real c[0:1] = '{5, 2};", 5 * V),
    "block": ("y = 1; begin : inner real y; y = 5; x = y; end y = y + x;", "", 6),
    "string": ('y = mode == "fast" ? 1 : 2;', 'parameter string mode = "fast";', 1),
    "set-up": ("@(initial_step) z = 2*p; y = z*x;", "real z; localparam real p = 4;", 8 * V),
    "messages": ('$strobe("%g", x); $bound_step(1n); y = x;', "", V),
    "never set": ("if (p) z = 1; y = z + x;", "real z; parameter integer p = 0;", V),
    "set where it is read": ("if (x > 0) z = 2; y = x > 0.1 ? z : 0;", "real z;", 2),
    "unused infinity": ("z = x/p + 1/p; y = p > 0 ? z : 7;", "real z; parameter real p = 0;", 7),
}  # fmt: skip


@pytest.mark.parametrize("name", STATEMENTS)
def test_statement(name):
    body, declarations, wanted = STATEMENTS[name]
    assert current(device(f"x = V(a, k); {body} I(a, k) <+ y;", declarations), V) == pytest.approx(wanted)


S = 2j * math.pi * 1e8
CIRCUITS = {
    "charge": ("I(a, k) <+ 2*ddt(1p*V(a, k)*V(a, k)) + 1m*V(a, k);", 1e-3 + S * 4e-12 * V),
    "capacitance": ("I(a, k) <+ 1p*V(a, k)*ddt(V(a, k)) + 1m*V(a, k);", 1e-3 + S * 1e-12 * V),
    "second rate": ("I(a, k) <+ ddt(1e-20*ddt(V(a, k))) + 1m*V(a, k);", 1e-3 + S * S * 1e-20),
    "resistor and inductor": ("V(a, k) <+ 5*I(a, k); V(k, a) <+ 1n*ddt(I(k, a));", 1 / (5 + S * 1e-9)),
    "current squared": ("V(a, k) <+ I(a, k) + I(a, k)*I(a, k);", (1 + 4 * V) ** -0.5),
    "integral": ("I(a, b) <+ V(a, b)/5; I(b, k) <+ idt(V(b, k))/1n;", 1 / (5 + S * 1e-9)),
    "collapse": ("V(a, b) <+ 0; I(a, b) <+ white_noise(1); I(b, k) <+ V(b, k)/5;", 0.2),
    "meter": ("I(b, k) <+ V(b, k)/5; I(a, k) <+ 3*I(a, b);", 0.8),
    "own current": ("I(a, k) <+ V(a, k) + I(a, k)/2;", 2),
    "source": ("V(b, k) <+ 3*V(a, k); I(a, k) <+ V(b, k);", 3),
    "named branches": ("I(one) <+ V(one); V(two) <+ 4*I(two);", 1.25),
    "switch": ("I(a, b) <+ V(a, b); if (V(a, k) > 0) V(b, k) <+ 0; else I(b, k) <+ V(b, k);", 1),
    "last kind wins": ("V(a, k) <+ 5; I(a, k) <+ V(a, k);", 1),
    "ground": ("I(a, gnd) <+ 2*V(a, gnd); I(k) <+ V(k);", 2),
    "no corner at zero": ("x = V(a, k) - 0.3; I(a, k) <+ (x < 0 ? -1 : 1)*abs(x);", 1),
}


@pytest.mark.parametrize("name", CIRCUITS)
def test_circuit(name):
    body, wanted = CIRCUITS[name]
    dut = device(body, "electrical b, gnd; ground gnd; branch (a, k) one, two;")
    assert admittance(dut, V, 1e8) == pytest.approx(wanted, rel=1e-9)


@pytest.mark.parametrize(
    ("body", "wanted"),
    [
        ("I(a, k) <+ V(a, k) + 3*white_noise(2) + flicker_noise(-500, 2);", 18 + 5),
        ("V(a, k) <+ 2*I(a, k) + white_noise(8);", 2),
        ("x = white_noise(2); I(a, k) <+ V(a, k) + x; I(one) <+ 2*x;", 18),
        ("I(a, k) <+ V(a, k) + ddt(white_noise(2));", 2 * (20 * math.pi) ** 2),
    ],
)
def test_noise(body, wanted):
    assert point(device(body, "branch (a, k) one;"), V).noise(10.0)[0, 0, 0].real == pytest.approx(wanted)


def test_macros_and_includes():
    Path("more").mkdir()
    Path("more/one.h").write_text('`ifndef ONE\n`define ONE 1\n`include "two.h"\n`endif\n')
    Path("more/two.h").write_text("`define SUM(p, q) (p + /* so */ \\\n q) // and so\n`define PAIR (3)\n")
    head = '`include "more/one.h"\n`include "more/one.h"\n`define GONE\n`undef GONE\n'
    head += "`ifdef GONE\n`define Z 100\n`elsif ONE\n"
    head += "`ifdef NO\n`else\n`define Z 20\n`endif\n`else\n`define Z 9\n`endif\n"
    dut = load(head + text("I(a, k) <+ `SUM(`SUM(`ONE, max(`PAIR, 2)),\n `Z);"))
    assert current(dut, V) == 24


PARAMETERS = """parameter real R = 2 from (0:inf), twice = 2*R, gap = 1 from [0:9] exclude (2:3) exclude 5;
parameter integer mode = 0 from [0:1]; parameter real extra = 7, other = 1; aliasparam res = R;"""
USES = "I(a, k) <+ V(a, k)/R + twice + ($param_given(extra) ? extra : 0) + (mode ? other : 0);"


def test_parameters_keep_their_meaning():
    dut = device(USES, PARAMETERS, 'RES = "4k"')
    assert current(dut, 8) == pytest.approx(8000.002)
    assert current(dut.with_values({"r": 1, "extra": 7}), 8) == 8 + 2 + 7
    assert current(dut.with_values({"R": 1, "twice": 0, "mode": 1}), 8) == 9
    for values in ({"r": 0}, {"gap": 2.5}, {"gap": 5}, {"gap": 10}, {"mode": 0.5}, {"r": 1, "res": 1}):
        with pytest.raises(FetsmithError, match=r"range|exclude|whole|already"):
            dut.with_values(values)


def test_output_holds_only_what_the_card_uses():
    def names(values):
        return {p.name for p in device(USES, PARAMETERS, values).program.parameters}

    assert names("") == {"r", "twice", "extra", "dtemp", "cells"}
    assert names("mode = 1") == {"r", "twice", "extra", "other", "dtemp", "cells"}


def test_a_value_that_changes_the_circuit_gives_another_model():
    body = (
        "if (r*(1 + tc*$temperature) > 0) I(a, b) <+ V(a, b)/r; else V(a, b) <+ 0; I(b, k) <+ V(b, k)/load;"
    )
    short = device(body, "electrical b; parameter real r = 0, tc = 0, load = 1;")
    assert (short.program.nodes, [p.name for p in short.program.parameters]) == (
        (),
        ["load", "dtemp", "cells"],
    )
    assert "only the device file can set them: r." in " ".join(short.record_lines())
    resistive = short.with_values({"r": 3})
    assert (current(short, 1), current(resistive, 1)) == (1, pytest.approx(0.25))
    assert resistive.with_values({"r": 1}).model is resistive.model
    assert current(resistive.with_values({"r": 0}), 1) == 1
    for spread in ({"corners": {"slow": {"r": 1}}}, {"variation": {"r": 1}}):
        with pytest.raises(FetsmithError, match=r"\br\b"):
            api.Device(short.model, "short", **spread)


def test_a_count_that_is_a_real_parameter_is_folded():
    body = "y = 0; for (n = 0; n < nf; n = n + 1) y = y + 1; I(a, k) <+ y + floor(p);"
    dut = device(body, "parameter real nf = 3, p = 0;")
    assert [current(dut.with_values(values), 0) for values in ({}, {"nf": 200, "p": 1.5})] == [3, 201]


def test_outputs():
    declarations = '(* desc="d", units="S" *) real Slope, Flow, When, Inner; electrical b;'
    body = """x = V(b, k)*V(a, k); V(a, b) <+ 0; I(a, k) <+ x + ddt(x);
        Slope = ddx(x, V(k)); Inner = ddx(x, V(b)); Flow = I(<a>) + I(a, k); When = $abstime;"""
    dut = device(body, declarations)
    assert point(dut, 3.0).values("slope", "inner", "flow") == [-6, 3, 18]
    assert "left out: When." in " ".join(dut.record_lines())


def test_one_of_several_modules():
    both = text("I(a, k) <+ 1;", name="one") + text("I(a, k) <+ 2;", name="two").removeprefix(HEAD)
    with pytest.raises(FetsmithError, match=r"part.va:NAME: one, two"):
        load(both)
    Path("two.toml").write_text('model = "part.va:two"')
    assert current(api.load("two.toml"), 0) == 2


@pytest.mark.parametrize(
    "path", [*SHIPPED, *sorted((ROOT / "devices/fitted").glob("*.toml"))], ids=lambda p: p.stem
)
def test_our_own_modules_make_the_round_trip(path):
    ours = api.load(path)
    Path("back.toml").write_text(f"model = '{ROOT / 'va' / ours.name}.va'")
    bias = ours.program.roles.bias(np.array([-4.0, -1.0, 0.0, 2.0]), np.array([30.0, 5.0, 0.0, -0.5]))
    wanted, got = (dut.reference(85.0).solve(bias) for dut in (ours, api.load("back.toml")))
    for pin in bias:
        assert got.currents[pin] == pytest.approx(wanted.currents[pin], rel=1e-8, abs=1e-12)
    assert got.admittance([1e3, 1e9]) == pytest.approx(wanted.admittance([1e3, 1e9]), rel=1e-8, abs=1e-11)
    assert got.noise(1e9) == pytest.approx(wanted.noise(1e9), rel=1e-8, abs=1e-32)
