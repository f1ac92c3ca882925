"""Devices made in Python are checked, frozen, shown and saved as those from files are."""

import logging
import math
import pickle
import shutil

import numpy as np
import pytest
import sympy

from fetsmith import FetsmithError, Model, api, limexp, maximum, ramp, softplus, where
from fetsmith.devices import Corner, cards
from fetsmith.models.gan_hemt import gan_hemt
from helpers import run


def square_law():
    model = Model("toy", "A square law <b>")
    beta = model.parameter("beta", 0.1, "A/V^2", "(0, inf)")
    model.parameter("w", 1e-4, "m", "(0, inf)")
    model.current("d", "s", beta * model.voltage("g", "s") ** 2 * sympy.tanh(model.voltage("d", "s")))
    return model


def test_a_device_has_the_usual_outputs_and_freezes_its_model():
    model = square_law()
    device = api.Device(model, "toy")
    assert api.sweep(device, 2, 1, out=["gm"])["gm"] == pytest.approx(2 * 0.1 * 2 * math.tanh(1))
    with pytest.raises(FetsmithError, match="no longer change"):
        model.current("d", "s", 1)


def test_values_may_be_numpy_numbers_or_have_units():
    given = {"beta": np.float32(0.5), "w": "2 mm"}
    device = api.Device(square_law(), "toy", given, {"hot": {"temp": np.int64(85)}}, {"beta": "10%"})
    given["beta"] = -1
    assert device.given == {"beta": 0.5, "w": 2e-3}
    assert (device.corners, device.variation) == ({"hot": Corner({}, 85)}, {"beta": 0.05})
    assert device.with_values({"beta": np.array(2)}).values["beta"] == 2


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("a\n.end",), "no plain identifier"),
        ((None,), "no plain identifier"),
        (("a", {"betta": 1}), "did you mean 'beta'"),
        (("a", {"beta": -1}), "out of the range"),
        (("a", {"beta": np.ones(3)}), "is no number"),
        (("a", [("beta", 1)]), "must be a dict"),
        (("a", {}, {"x\ny": {}}), "plain identifier"),
        (("a", {}, {"hot": 85}), "must be a dict"),
        (("a", {}, {}, {"beta": -1}), "not negative"),
    ],
)
def test_a_bad_device_is_refused(arguments, cause):
    with pytest.raises(FetsmithError, match=cause):
        api.Device(square_law(), *arguments)


@pytest.mark.parametrize(
    ("mistake", "cause"),
    [
        (lambda: api.Device("gan_hemt", "a"), "api.models"),
        (lambda: api.Device(Model("empty"), "a"), "no current"),
        (lambda: api.sweep(square_law(), 0, 0), "api.Device"),
        (lambda: api.load(None), "not the path"),
        (lambda: api.load("gan_hemt"), "fetsmith new gan_hemt"),
        (lambda: api.new(square_law()), "name of a model"),
        (lambda: api.save(api.Device(square_law(), "a"), 3), "not the path"),
        (lambda: api.Device(square_law(), "a").with_values(0.3), "must be a dict"),
    ],
)
def test_plain_mistakes_get_a_message(mistake, cause):
    with pytest.raises(FetsmithError, match=cause):
        mistake()


def awkward():
    """Names that Python keeps for itself, and every kind of declaration."""
    model = Model("awkward", pins=("c", "b", "e"))
    saturation = model.parameter("is", 1e-15, "A", "(0, inf)", 'it\'s "small"\n')
    slope = model.parameter("lambda", 0.01, "1/V")
    gain = model.override("model", 100, "", "(0, inf)", "gain")
    with model.effect("base resistance"), model.group("Parasitics"):
        rb = model.parameter("rb", 0, "ohm", "[0, 1234567.5)", typical=10)
        model.resistor("b", model.node("bi", otherwise="b"), rb, noise_at=model.temperature)
    vbe, vce = model.voltage("bi", "e"), model.voltage("c", "e")

    @model.function
    def junction(v):
        return saturation * (limexp(model.let("x", v / (8.6e-5 * model.temperature))) - 1)

    shape = where(vce > 1, vce ** sympy.Rational(1, 3), 1) + sympy.erf(vce) + softplus(vce, 2) + ramp(vbe, 3)
    forward = model.output("forward", junction(vbe), "A")
    model.current("c", "e", forward * (1 + slope * maximum(shape, 0)))
    model.current("bi", "e", forward / gain + model.solve("root", lambda x: x + x**3 - vbe) * 1e-9)
    model.charge("bi", "e", 1e-12 * vbe**2)
    model.noise("c", "e", 1e-20, exponent=1)
    model.require(1 - slope, "lambda must be below 1")
    return model


def behaviour(device):
    roles = device.program.roles
    point = device.reference(60).solve(roles.bias(np.array([0.6, 0.7]), np.array([0.5, 3.0])))
    return np.concatenate([point.admittance(1e9).ravel(), 1e20 * point.noise(1e3).ravel()])


@pytest.mark.parametrize(("build", "given"), [(awkward, {"rb": 50}), (gan_hemt, {"rsw": 1e-3})])
def test_a_model_built_in_memory_is_saved_with_its_device(tmp_path, build, given):
    spread = dict.fromkeys(given, "10%")
    device = api.Device(build(), "mine", given, {"hot": {"temp": 85, **given}}, spread)
    api.save(device, tmp_path / "old" / "a.toml")
    loaded = api.load(shutil.move(tmp_path / "old", tmp_path / "new") / "a.toml")
    assert (loaded.given, loaded.corners, loaded.variation) == (given, device.corners, device.variation)
    assert loaded.model.parameters == device.model.parameters
    np.testing.assert_allclose(behaviour(loaded), behaviour(device), rtol=1e-9, atol=1e-18)
    assert pickle.loads(pickle.dumps(loaded)).corners == device.corners


def test_a_saved_model_keeps_its_thermal_pin(tmp_path):
    model = Model("hot", pins="d g s t", thermal="t")
    model.current("d", "s", model.voltage("g", "s"))
    model.resistor("t", "0", 10)
    api.save(api.Device(model, "hot"), tmp_path / "a.toml")
    assert api.load(tmp_path / "a.toml").model.roles == model.roles


def test_saving_spares_a_model_file_of_the_users(tmp_path):
    (tmp_path / "a_model.py").write_text("mine")
    with pytest.raises(FetsmithError, match="would replace"):
        api.save(api.Device(square_law(), "a"), tmp_path / "a.toml")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_a_device_shows_itself_with_its_text_escaped():
    device = api.Device(square_law(), "toy", {"beta": 0.25})
    page = device._repr_html_()
    assert all(words in page for words in ("0.25", "A/V^2", "d, g, s", "&lt;b&gt;"))
    assert repr(device) == "<Device toy of toy: beta=0.25>"


@pytest.mark.parametrize(
    ("stem", "name"), [("small", "small_device"), ("my fet (2)", "my_fet_2"), ("2n", "device_2n")]
)
def test_any_file_name_gives_a_legal_device_name(tmp_path, caplog, stem, name):
    (tmp_path / f"{stem}.toml").write_text('model = "ss15"')
    with caplog.at_level(logging.INFO, "fetsmith"):
        assert api.load(tmp_path / f"{stem}.toml").name == name
    assert f"the device {name}" in caplog.text


def test_list_shows_the_cards_and_new_starts_from_one(tmp_path, monkeypatch):
    card = 'model = "ss15"\nname = "amp"\n[parameters]\ngm = 0.2  # why\n'
    card += '[fit]\nsource = "Our lab"\nfitted = ["gm"]\n'
    (tmp_path / "amp.toml").write_text(card)
    monkeypatch.setattr(cards, "_folder", lambda: tmp_path)
    assert "Our lab" in run("list").out
    assert "fitted" in run("list", "amp").out
    assert run("new", "amp", "--name", "mine").out == card.replace('"amp"', '"mine"')
    assert "did you mean 'amp'" in run("new", "ampp").err


def test_each_shipped_card_loads_and_credits_its_data():
    for name, card in api.cards().items():
        assert card.name == name and name not in api.models()
        assert card.record.source and card.record.ranges and card.record.fitted


def test_saving_says_that_a_data_sheets_function_is_left_behind(tmp_path, caplog):
    api.save(api.Device(gan_hemt(), "built"), tmp_path / "built.toml")
    assert "built_model.py: a function cannot be saved" in caplog.text


def test_a_width_that_was_set_to_its_default_is_saved_as_meant(tmp_path):
    path = tmp_path / "start.toml"
    path.write_text(run("new", "gan_hemt").out)
    for settings, is_meant in (({}, False), ({"w": "1 mm"}, True)):
        api.save(api.load(path).with_values(settings), tmp_path / "saved.toml")
        saved = api.load(tmp_path / "saved.toml")
        assert (saved.values["w"], "w" in saved._deliberate) == (1e-3, is_meant)
