"""The audit names what a card does wrong beyond its data, and passes a sound one."""

import numpy as np
import pytest
from sympy import tanh

from fetsmith import Model, api
from fetsmith.fitting import audit as auditing
from fetsmith.fitting.core.data import Data
from fetsmith.fitting.scores import misfit_warnings
from fetsmith.measurements import Curves
from fit_data import device

SOUND = {"vth0": -3, "mu0": 0.14, "ec": 1e6, "ute": -1.5, "vte": -0.5, "rte": 1.5}


def audit(card, **options):
    return [finding.text for finding in auditing.audit(card, **options)]


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({}, None),
        ({"vth0": 1.5}, None),
        ({"gbd": 1, "vbd": 60}, None),  # a breakdown that the user states is meant
        ({"vth0": 1.5, "dibl": 0.1}, "does not turn off"),
        ({"nfactor": 2, "ndrain": 1}, "does not turn off"),
        ({"grev": 5}, "leakage grows"),
        ({"ute": 0, "vte": 0, "rte": 0}, "on-resistance at 150 °C is 1.0"),
        ({"mu0": 10, "rsw": 1e-5, "rdw": 1e-5}, "more than a GaN HEMT can"),
    ],
)
def test_a_hemt(changes, fault):
    warnings = audit(device("gan_hemt", **SOUND | changes))
    assert (not warnings) if fault is None else any(fault in text for text in warnings), warnings


def test_the_rating_sets_the_highest_voltage():
    card = device("gan_hemt", **SOUND | {"vth0": 1.5, "dibl": 0.07, "vdibl": 50})
    assert "Vds = 650 V" in audit(card)[0] and not audit(card, rating=10)


def own_fet(current=0.0, charge=0.0, one_way=0.0):
    model = Model("mine")
    vgs, vds = model.voltage("g", "s"), model.voltage("d", "s")
    model.current(
        "d", "s", 0.1 * (1 + tanh(5 * (vgs + 2))) * tanh(vds) + current * model.parameter("k", 1) * vgs
    )
    model.charge("g", "s", 1e-12 * vgs)
    model.charge("g", "d", 1e-13 * (vgs - vds))
    model.charge("d", "s", 2e-13 * vds + one_way * vgs + charge * vds**2)
    return api.Device(model, "mine")


def test_a_users_model():
    assert not audit(own_fet())
    assert any("gives out" in text for text in audit(own_fet(current=1e-3)))
    assert any("not passive" in text for text in audit(own_fet(one_way=-1e-13)))
    assert any("Coss is -" in text for text in audit(own_fet(charge=-1e-13)))


@pytest.mark.parametrize("name", ["hemt_4x50", "die_12w"])
def test_the_shipped_cards(name):
    assert not audit(api.cards()[name])


def test_a_miss_in_gm_is_named_once_for_a_file_of_two_temperatures():
    vgs, temp = np.tile(np.linspace(0, 1, 41), 2), np.repeat([25.0, 125.0], 41)
    data = Data.of([Curves("iv", vgs, np.full(82, 5.0), temp, {"id": 1 + vgs})])
    warnings = misfit_warnings(data, {"id": 1 + data.vgs + 0.02 * np.sin(30 * data.vgs)})
    assert sum("its gm by" in each.text for each in warnings) == 1
