"""Every value that a table states is met, or warned of."""

from copy import copy

import numpy as np
import pytest
from benchmarks.foreign_devices import Transistor
from scipy.optimize import brentq

from fetsmith import api
from fetsmith.measurements import SParameters, TableValue
from fit_data import device


def at_pins(card, vgs, vds, pin="id"):
    return api.sweep(card, vgs, vds, [pin], temp=25)[pin].item()


def test_an_rf_table_sets_what_s_parameters_at_two_currents_cannot_show():
    truth, frequency = Transistor(0), np.linspace(1e9, 1.2e10, 6)
    cold, least, gates = copy(truth), truth.w, (truth.vth + 0.1, truth.vth + 0.5)
    cold.heating = 0
    sweeps = [
        SParameters(
            "s", frequency, truth.s_parameters(v, 20, frequency), vds=20.0, id=truth.currents(v, 20)[0]
        )
        for v in gates
    ]
    vth = brentq(lambda v: truth.currents(v, 10)[0] - least, -8, 0)
    vgf = brentq(lambda v: truth.currents(v, 0)[1] - least, 0, 3)
    full, ron, leak = cold.currents(0.5, 8)[0], 0.1 / cold.currents(0, 0.1)[0], -truth.currents(-8, 0)[1]
    table = [
        TableValue("vth", "vth", vth, {"vds": 10}),
        TableValue("vgsq", "vgsq", gates[0], {"vds": 20, "id": sweeps[0].id}),
        TableValue("idsat", "idsat", full, {"vgs": 0.5, "vds": 8}),
        TableValue("ron", "ron", ron, {"vds": 0.1}),
        TableValue("vgf", "vgf", vgf, {"ig": least}),
        TableValue("igss", "igss", leak, {"vgs": -8}),
        TableValue("vmax", "vmax", 90, {"vgs": -8, "id": least}),
        TableValue("rth", "rth", truth.heating / truth.w),
        TableValue("no bias", "vgsq", -2),
    ]
    fit = api.fit(device("gan_hemt", w=truth.w, lg=truth.lg), [*sweeps, *table])
    card, pulsed = fit.device, fit.device.with_values({"rthw": 0})
    assert at_pins(card, vth - 0.1, 10) < least < at_pins(card, vth + 0.1, 10)
    assert at_pins(card, gates[0] - 0.1, 20) < sweeps[0].id < at_pins(card, gates[0] + 0.1, 20)
    assert at_pins(card, vgf - 0.05, 0, "ig") < least < at_pins(card, vgf + 0.05, 0, "ig")
    assert at_pins(card, -8, 88) < least < at_pins(card, -8, 92)
    found = at_pins(pulsed, 0.5, 8), 0.1 / at_pins(pulsed, 0, 0.1), -at_pins(card, -8, 0, "ig")
    assert found == pytest.approx((full, ron, leak), rel=0.04) and fit.scores["s"] < 0.05
    assert fit.warnings == (
        "no bias: the quiescent gate voltage is not used, as its row states no Vds or Id",
    )
    assert any(note.startswith("vth: the threshold is taken at Id = ") for note in fit.notes)
