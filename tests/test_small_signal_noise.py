"""Noise parameters, against Pospieszalski's closed forms and the noise figures of the simulators."""

import numpy as np
import pytest
import skrf

from fetsmith import network
from fetsmith.devices import Device
from fetsmith.measurements import read_sparameters
from fetsmith.models import shipped_model
from two_ports import TABLE_1

FREQUENCY = np.geomspace(1e8, 1e11, 31)


def device(values, model="ss22"):
    return Device(shipped_model(model), "dut").with_values(values)


def two_port(dut, frequency, vgs=0.0, vds=0.0, temp=27.0):
    point = dut.reference(temp).solve({"d": vds, "g": vgs, "s": 0.0})
    y = network.from_pins(point.admittance(frequency))
    return network.y_to_s(y), network.noise_parameters(y, network.from_pins(point.noise(frequency)))


@pytest.mark.parametrize("model", ["ss22", "ss15"])
@pytest.mark.parametrize(("temp", "tdrain"), [(27, 2500.0), (-196, 400.0)])
def test_pospieszalskis_closed_forms(model, temp, tdrain):
    cgs, ri, gm, gds, tgate = 2.5e-13, 3.0, 0.06, 4e-3, temp + 273.15
    values = {name: 0.0 for name in TABLE_1 if name in shipped_model(model).parameters}
    values |= {"cgs": cgs, "ri": ri, "gm": gm, "gds": gds, "tau": 1e-12, "cds": 5e-14, "tdrain": tdrain}
    _, found = two_port(device(values, model), FREQUENCY, temp=temp)
    omega = 2 * np.pi * FREQUENCY
    x = omega * cgs / gm  # f over fT
    tmin = 2 * x * np.sqrt(gds * ri * tgate * tdrain + (x * ri * gds * tdrain) ** 2)
    tmin += 2 * x**2 * ri * gds * tdrain
    zopt = np.sqrt(ri * tgate / (gds * tdrain * x**2) + ri**2) + 1j / (omega * cgs)
    rn = (tgate * ri + tdrain * gds / gm**2 * (1 + (omega * cgs * ri) ** 2)) / 290
    np.testing.assert_allclose(found["nfmin"], 10 * np.log10(1 + tmin / 290), atol=1e-7)
    np.testing.assert_allclose(found["gopt"], (zopt - 50) / (zopt + 50), atol=1e-7)
    np.testing.assert_allclose(found["rn"], rn, rtol=1e-7)


def test_a_passive_circuit_at_290_k_has_the_noise_figure_of_its_loss():
    s, found = two_port(device({"gm": 0, "ggsf": 0, "ggdf": 0, "tdrain": 290}), FREQUENCY[10:], temp=16.85)
    loss = 1 / skrf.Network(f=FREQUENCY[10:], f_unit="Hz", s=s).max_gain
    np.testing.assert_allclose(found["nfmin"], 10 * np.log10(loss), atol=1e-5)


def test_without_a_drain_temperature_the_circuit_has_no_new_branch():
    assert not device({}).program.of_kind("noise") and device({"tdrain": 1e3}).program.of_kind("noise")


def test_a_silent_two_port():
    found = network.noise_parameters(np.array([[[1e-3j, 0], [0.1, 1e-3]]]), np.zeros((1, 2, 2)))
    assert [values[0] for values in found.values()] == [0, 0, 0]


def test_a_touchstone_file_states_its_noise_bias_and_temperature(tmp_path):
    s, noise = two_port(device({"tdrain": 2e3}), FREQUENCY[::-1])
    conditions = {"vgs": -2.5, "vds": 28.0, "id": 0.125, "temp": 85.0}
    path = tmp_path / "fet.s2p"
    path.write_text(network.touchstone(FREQUENCY[::-1], s, "fet", conditions=conditions, noise=noise))
    peer = skrf.Network(str(path))
    np.testing.assert_allclose(peer.s, s[::-1])
    np.testing.assert_allclose(peer.nfmin_db, noise["nfmin"][::-1])
    np.testing.assert_allclose(peer.g_opt, noise["gopt"][::-1])
    np.testing.assert_allclose(peer.rn, noise["rn"][::-1])
    (ours,) = read_sparameters(path)
    assert {name: getattr(ours, name) for name in conditions} == conditions
