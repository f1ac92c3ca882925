"""cells = N is N instances in parallel, for any model, in every form and in every command."""

from dataclasses import replace

import numpy as np
import pytest

from fetsmith import Model, api, benches
from fetsmith.benches import threshold
from fetsmith.devices import Device
from fetsmith.devices.cautions import about_code, about_values
from fetsmith.models.thermal_network import foster_stages
from fetsmith.simulators.bench import Transient
from fetsmith.verify.agreement import generated
from helpers import IN_NGSPICE, ROOT, device, run

DIE = api.load(ROOT / "devices/fitted/die_12w.toml")


def own_model():
    """Every kind of branch, a thermal pin, noise on a node apart, and an output that a branch reads."""
    model = Model("own", pins=("a", "k", "th"), thermal="th")
    lead, inner, apart = (model.node(name) for name in ("lead", "inner", "apart"))
    v = model.voltage(inner, "k")
    current = model.output("through", 0.01 * v * (1 + v**2) / (1 + model.voltage("th") / 100), "A")
    model.output("chord", v / current, "ohm")
    model.inductor("a", lead, 1e-9)
    model.resistor(lead, inner, 5, noise_at=300)
    model.current(inner, "k", current + 0.1 * model.voltage(apart))
    model.charge(inner, "k", 1e-12 * v**3)
    model.resistor(apart, "0", 1e3, noise_at=300)
    model.noise(apart, "0", 1e-23)
    model.current("th", "0", model.voltage("th") / 50 - current * v)
    return Device(model, "own")


@pytest.mark.parametrize("name", ["gan_hemt", "ss22", "own"])
def test_the_reference_is_in_proportion_to_the_cells(name):
    one = own_model() if name == "own" else device(name).with_every_effect()
    cells = np.random.default_rng(len(name)).uniform(0.1, 30)
    vgs = threshold(one) + 1 if one.program.roles.kind == "fet" else 0.0
    single, many = (
        dut.reference().solve(one.program.roles.bias(vgs, 3.0))
        for dut in (one, one.with_values({"cells": cells}))
    )
    assert many.currents == pytest.approx({pin: cells * i for pin, i in single.currents.items()}, abs=1e-12)
    for matrix in ("admittance", "noise"):
        got, wanted = (getattr(point, matrix)(np.array([1e3, 5e9])) for point in (many, single))
        assert np.abs(got - cells * wanted).max() <= 1e-7 * np.abs(got).max()
    powers = {"A": 1, "S": 1, "C": 1, "F": 1, "ohm": -1}
    for output in one.program.outputs:
        got, wanted = (point.values(output.symbol.name)[0] for point in (many, single))
        assert got == pytest.approx(wanted * cells ** powers.get(output.unit, 0), rel=1e-6, abs=1e-20)


@IN_NGSPICE
def test_three_cells_are_three_instances_in_a_simulator(route):
    dut = DIE.with_values({"grev": 1e-3})
    code, bias = generated(dut), (-2.5, 20.0)
    dc = benches.dc_sweep(dut, "DC", ((-3, 1, 3), (0, 5, 4)))
    ac, noise = benches.admittances(dut, [bias]), benches.noise(dut, "d", *bias)
    switching = replace(benches.switching(dut, 1e-9), analysis=Transient(1e-9, steps=200))
    for bench in (dc, ac, noise, switching):
        scaled = tuple(replace(each, overrides={"cells": 3}) for each in bench.instances)
        got, wanted = (
            route.run(replace(bench, instances=instances), code)
            for instances in (scaled, 3 * bench.instances)
        )
        assert wanted.currents or wanted.outputs
        for name, values in (wanted.currents | wanted.outputs).items():
            found = (got.currents | got.outputs)[name]
            if bench is switching:  # each run has steps of its own
                found = np.interp(wanted.axis, got.axis, found)
            assert np.abs(found - values).max() <= 2e-3 * np.abs(values).max(), (bench.title, name)


def test_a_models_own_cells_keep_their_meaning():
    model = Model("own", pins=("a", "k"))
    model.current("a", "k", model.voltage("a", "k") / model.parameter("cells", 2.0))
    assert Device(model, "own", {"cells": 4}).reference().solve({"a": 1, "k": 0}).currents["a"] == 0.25


def test_the_elements_that_commands_report_are_of_all_cells():
    four = DIE.with_values({"cells": 4})
    one, many = (api.linearize(dut, -2.7, 28).values for dut in (DIE, four))
    for name, power in {"rg": -1, "ld": -1, "rs": -1, "cpda": 1}.items():
        assert many[name] == pytest.approx(one[name] * 4.0**power, rel=1e-6, abs=0)
    assert many["gm"] == pytest.approx(4 * one["gm"], rel=0.02)
    assert foster_stages(four.values)[0][0] == pytest.approx(6.5 / 4)


@pytest.mark.parametrize("name", ["die_12w", "hemt_4x50"])
def test_a_shipped_rf_card_has_noise_a_gate_diode_and_a_breakdown(name):
    card = api.cards()[name]
    per_mm = 1e-3 / card.values["w"]
    assert 0.3 < api.sweep(card, threshold(card) + 0.4, 10, ["nfmin"], freq=10e9)["nfmin"].item() < 4
    assert api.sweep(card, 3, 0, ["ig"])["ig"] * per_mm > 0.01
    assert api.sweep(card, -8, 300)["id"] * per_mm > 0.01
    assert card.values["rg"] and {"noise", "gfwd", "vbd"} <= {*card.record.assumed}


def test_another_width_draws_a_warning_and_more_cells_keep_the_gain():
    def sweep(card, *settings):
        flags = [word for setting in settings for word in ("--set", setting)]
        bias = ["--vgs", "-2.7", "--vds", "28", "--freq", "10GHz", "--out", "gmax"]
        result = run("sweep", ROOT / f"devices/fitted/{card}.toml", *flags, *bias)
        return float(result.out.split(",")[-1]), result.err

    gain, _ = sweep("die_12w")
    assert sweep("die_12w", "cells=4") == (pytest.approx(gain), "")
    assert "w is 4 times that of the fit, but these do not follow it: lpd," in sweep("die_12w", "w=10mm")[1]
    assert not sweep("hemt_4x50", "w=1mm", "rg=0.4")[1]


def test_a_card_without_a_recorded_width_remembers_it_when_it_changes():
    ranges = {name: ends for name, ends in DIE.record.ranges.items() if name != "w"}
    card = replace(DIE, record=replace(DIE.record, ranges=ranges))
    assert "w is 2 times" in next(about_values(card.with_values({"w": 1e-3}).with_values({"w": 5e-3})))


def test_generate_names_the_limits_that_a_card_from_s_parameters_lacks():
    assert not [text for text in about_code(DIE) if "show none" in text]
    bare = DIE.with_values({"gbd": 0, "vbd": 600})
    assert "die_12w has no breakdown (see gbd), as its data show none" in about_code(bare)
