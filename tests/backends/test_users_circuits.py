"""Each form finds the operating point that a slow ramp of the supplies reaches, at default options."""

import pytest
from benchmarks.circuits import iterations
from benchmarks.converters import Circuit
from benchmarks.robustness import RATINGS, cards, forms, simulate, trials
from scipy.optimize import brentq

from fetsmith import api
from fetsmith.backends.spice.dialects import Aid
from fetsmith.simulators import ngspice, tools
from helpers import ROOT

CARD = ROOT / "devices/fitted/gs66506t.toml"
FORMS = ("module", "library, default", "library, for ngspice")


@pytest.fixture(scope="module")
def switch(tmp_path_factory):
    """The card, and a function from a form's name and a circuit to the solution and the log."""
    try:
        program = tools.ngspice(osdi=True)
    except tools.MissingToolError as error:
        pytest.skip(str(error))
    card, folder = api.load(CARD), tmp_path_factory.mktemp("forms")
    written = forms(card, folder)
    (folder / "unaided").mkdir()
    unaided = forms(card, folder / "unaided", [Aid.SLOW_START])["library, without SLOW_START"]

    def solve(name, circuit, temp=27):
        form, where = (unaided, folder / "unaided") if name == "unaided" else (written[name], folder)
        lines = circuit.format(X=form.letter, card=form.card)
        return ngspice.run_deck(program, f"test\n{form.header}\n.temp {temp}\n{lines}\n.op\n.end\n", where)

    return card, solve


def drain_voltage(card, vgs, current, within, temp=27):
    """By bisection on the reference, within the range that holds the cool solution alone."""
    return brentq(lambda vds: api.sweep(card, vgs, vds, temp=temp)["id"].item() - current(vds), *within)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("circuit", "current", "temp"),
    [
        ("I1 0 d 7", lambda vds: 7, 27),
        ("I1 0 d 11", lambda vds: 11, 100),
        ("V1 p 0 450\nR1 p d 50", lambda vds: (450 - vds) / 50, 27),
    ],
    ids=["forced", "forced and warm", "a load resistor"],
)
def test_a_switch_that_is_on_stays_cool(switch, form, circuit, current, temp):
    card, solve = switch
    found, log = solve(form, f"{{X}}1 d g 0 {{card}}\nVg g 0 6\n{circuit}", temp)
    assert found["v(d)"] == pytest.approx(drain_voltage(card, 6, current, (0, 3), temp), rel=2e-3)
    assert "Error" not in log


def test_without_the_slow_start_that_circuit_ends_on_another_solution(switch):
    circuits = [f"I1 0 d {amps}" for amps in (5, 7)] + [f"V1 p 0 450\nR1 p d {ohms}" for ohms in (40, 50)]
    found = [switch[1]("unaided", f"{{X}}1 d g 0 {{card}}\nVg g 0 6\n{c}")[0]["v(d)"] for c in circuits]
    assert max(found) > 100


@pytest.mark.parametrize("form", FORMS)
def test_a_load_current_freewheels_through_the_upper_switch(switch, form):
    card, solve = switch
    bridge = "{X}1 p gh sw {card}\nVh gh sw -2\n{X}2 sw gl 0 {card}\nVl gl 0 -2"
    found, log = solve(form, f"V1 p 0 350\nI1 p sw 6\n{bridge}")
    assert 350 - found["v(sw)"] == pytest.approx(drain_voltage(card, -2, lambda vds: -6, (-7, 0)), rel=5e-3)
    assert "Error" not in log


@pytest.mark.parametrize("form", FORMS)
def test_a_true_runaway_still_shows(switch, form):
    """No drain voltage lets the heated channel carry 40 A for good."""
    card, solve = switch
    assert api.sweep(card, 6, [0.5 * n for n in range(1, 100)])["id"].max() < 40
    assert solve(form, "{X}1 d g 0 {card}\nVg g 0 6\nI1 0 d 40")[0]["v(d)"] > 1e3


@pytest.mark.parametrize("name", RATINGS)
def test_a_sample_of_users_circuits(routes, name):
    """One circuit of each kind. benchmarks/robustness.py runs hundreds."""
    found = list(trials(cards()[name], RATINGS[name], [2000]))
    assert len(found) == 36
    assert [trial for trial in found if trial[-1] != "right"] == []


@pytest.mark.parametrize("name", ["milliohm", "650 V"])
def test_rounding_does_not_stop_an_idle_bridge_of_modules(routes, name, tmp_path):
    """At a tenth of the default tolerance."""
    module = forms(cards()[name], tmp_path)["module"]
    for seed in range(15):
        circuit = Circuit("idle", RATINGS[name], seed)
        circuit.stop, circuit.steps = 2e-9, 20
        circuit.lines.append(".options abstol=1e-13")
        assert simulate(module.transient(circuit), tmp_path)[0], seed


def test_a_shoot_through_does_not_swing_between_the_saturated_states(routes, tmp_path):
    """A time step in which it does takes 100 iterations, and is then rejected."""
    circuit = Circuit("buck", RATINGS["650 V"], 4010)
    for form in forms(cards()["650 V"], tmp_path).values():
        vectors, log = simulate(form.transient(circuit), tmp_path)
        assert iterations(log) < 12 * len(vectors["time"])


@pytest.mark.parametrize("form", FORMS)
def test_a_follower_is_found_where_it_needs_gmin_stepping(switch, form):
    """If that fails, ngspice takes the end of a short transient, in which the capacitor has not charged."""
    card, solve = switch
    found, _ = solve(form, "V1 d 0 400\nV2 g 0 200\n{X}1 d g s {card}\nI1 s 0 20m\nC1 s 0 10u")
    vgs = brentq(lambda vgs: api.sweep(card, vgs, 200 + vgs)["id"].item() - 0.02, 1, 1.6)
    assert 200 - found["v(s)"] == pytest.approx(vgs, rel=2e-3)
