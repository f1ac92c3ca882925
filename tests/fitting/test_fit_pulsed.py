"""Pulsed curves from quiescent points, in a sweep and in a fit."""

from dataclasses import replace

import numpy as np
import pytest

from fetsmith import FetsmithError, api
from fetsmith.fitting.core import response
from fetsmith.fitting.core.data import Data
from fetsmith.measurements import Curves

DRAINS = np.array([0, 1, 2, 3, 5, 8, 12, 20, 28.0])
CHANNEL = {"w": 1e-3, "lg": 2.5e-7, "vth0": -3, "rdw": 1e-3, "ute": -1.5, "rte": 1.5}
SLOW = {"rthw": 0.02, "dvtd": 0.6, "krtrap": 0.5, "vtrapd": 20, "taucd": 1e-4}


def hemt(**values):
    return api.Device(api.models()["gan_hemt"], "hemt").with_values(values)


def curves(current, rest, gates=(-3, -2, -1, 0, 1)):
    vgs, vds = (grid.ravel() for grid in np.meshgrid(np.array(gates, float), DRAINS, indexing="ij"))
    values = {"id": current(vgs, vds)}
    return Curves(str(rest), vgs, vds, np.full(len(vgs), 27.0), values, pulsed=bool(rest), quiescent=rest)


def test_a_pulse_has_the_temperature_and_the_traps_of_its_quiescent_point():
    """They are worked out from the manual's laws, and put into a device that has neither."""
    card, filled = hemt(**CHANNEL, **SLOW, rsw=0), 28 / (28 + 20)
    pulsed = api.sweep(card, [-2, 0], DRAINS, at={"idq": "100 mA", "vdsq": 28})["id"]
    frozen = CHANNEL | {"vth0": -3 + 0.6 * filled, "rdw": 1e-3 * (1 + 0.5 * filled), "rsw": 0}
    expected = api.sweep(hemt(**frozen), [-2, 0], DRAINS, temp=27 + 20 * 2.8)["id"]
    assert pulsed == pytest.approx(expected, rel=3e-3)


@pytest.mark.parametrize(
    "at", [{"vdsq": 28}, {"vgsq": -5, "vdsq": [1, 2]}, {"vgsq": 0, "idq": 1, "vdsq": 28}, {"temp": 25}]
)
def test_a_quiescent_point_must_be_whole(at):
    with pytest.raises(FetsmithError, match="quiescent point"):
        api.sweep(hemt(), 0, 1, at=at)


@pytest.mark.parametrize("rows_at_a_time", [4000, 50])
def test_slopes_follow_the_quiescent_point(monkeypatch, rows_at_a_time):
    monkeypatch.setattr(response, "_MOST_LOAD", rows_at_a_time)
    by_current = replace(curves(np.add, (np.nan, 20)), idq=0.1)
    data = Data.of([by_current, *(curves(np.add, rest) for rest in (None, (0, 0), (-2.5, 28)))])
    card, names = hemt(**CHANNEL, **SLOW), ["rthw", "vtrapd", "vth0", "taucd"]
    here = response.Response(card.program, card.values, data)
    swept = api.sweep(card, [-3, -2, -1, 0, 1], DRAINS, at={"idq": 0.1, "vdsq": 20})["id"]
    assert np.sort(here.values["id"][data.extra("idq") > 0]) == pytest.approx(
        np.sort(swept), rel=1e-3, abs=1e-6
    )
    for name, slope in zip(names, here.slopes(names)["id"], strict=True):
        step = 1e-3 * card.values[name]
        up, down = (
            response.Response(card.program, card.values | {name: card.values[name] + s}, data).values["id"]
            for s in (step, -step)
        )
        assert slope * step == pytest.approx((up - down) / 2, rel=0.01, abs=2e-7), name


def test_a_collapse_that_is_not_of_our_equations_is_met():
    """From 28 V, the current is 0.9 times and the knee 1.4 times that from 0 V."""

    def current(share, knee):
        return lambda vgs, vds: share * np.tanh(np.logaddexp(0, 5 * (vgs + 3)) / 16) * np.tanh(vds / knee)

    data = [curves(current(1, 2.5), (0, 0)), curves(current(0.9, 3.5), (-5, 28))]
    result = api.fit(hemt(w=1e-3, lg=2.5e-7), data)
    fresh, lagging = (
        api.sweep(result.device, 0, DRAINS[1:], at={"vgsq": vgs, "vdsq": vds})["id"]
        for vgs, vds in ((0, 0), (-5, 28))
    )
    assert lagging / fresh == pytest.approx(
        0.9 * np.tanh(DRAINS[1:] / 3.5) / np.tanh(DRAINS[1:] / 2.5), abs=0.04
    )
    assert not result.warnings and "self-heating" not in result.effects


def test_dc_curves_beside_pulsed_ones_give_the_heating():
    truth = hemt(**CHANNEL, **SLOW, vte=-0.5, nfactor=1.5)

    def measured(rest):
        at = rest and dict(zip(("vgsq", "vdsq"), rest, strict=True))
        return curves(lambda vgs, _: api.sweep(truth, np.unique(vgs), DRAINS, at=at)["id"], rest)

    card = api.fit(hemt(w=1e-3, lg=2.5e-7), [measured(rest) for rest in (None, (0, 0), (-6, 14), (-6, 28))])
    for name in ("rthw", "dvtd", "krtrap"):
        assert card.device.values[name] == pytest.approx(SLOW[name], rel=0.05), name
