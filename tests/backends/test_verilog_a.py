"""The Verilog-A modules in other compilers, and the Compact Model Coalition's habits."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from fetsmith import Model, api
from fetsmith.backends.verilog_a.module import verilog_a
from fetsmith.simulators.routes import NGSPICE_OSDI
from helpers import FETS, ROOT, device, simulate

ADMS = ROOT / ".tools/adms"
XYCE_TEMPLATES = (
    "adms.implicit",
    "xyceVersion_nosac",
    "xyceBasicTemplates_nosac",
    "xyceAnalogFunction_nosac",
    "xyceHeaderFile_nosac",
    "xyceImplementationFile_nosac",
)
EXTRA_PINS = {"tpin": 1, "kpin": 1, "kth2": 0.3}
DEVICES = {
    **{name: lambda name=name: device(name) for name in api.models()},
    **{f"{name}, every effect": lambda name=name: device(name).with_every_effect() for name in FETS},
    "further pins": lambda: device(rthw=0.01, **EXTRA_PINS),
    **{name: lambda name=name: api.cards()[name] for name in api.cards()},
}


def module(dut):
    return verilog_a(dut.program, "dut", dut.values)


def adms(dut, folder, *options):
    if not (ADMS / "bin/admsXml").exists():
        pytest.skip("ADMS is missing: `make test` gets it")
    (folder / "dut.va").write_text(module(dut))
    shutil.copy(ADMS / "root/usr/include/adms/disciplines.vams", folder)
    command = [ADMS / "bin/admsXml", *options, "dut.va"]
    result = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=600)
    log = result.stdout + result.stderr
    assert result.returncode == 0, log
    assert not re.search(r"\[(fatal|error)", log), log


@pytest.mark.parametrize("name", DEVICES)
def test_adms_parses_the_module(name, tmp_path):
    adms(DEVICES[name](), tmp_path)


def test_adms_parses_the_ratings(tmp_path):
    adms(api.Device(api.models()["gan_power"], "dut", {"vdsmax": 650}), tmp_path)


def test_adms_parses_a_quantity_that_is_named_as_one_of_its_natures(tmp_path):
    model = Model("lamp", pins=("a", "k"))
    voltage = model.voltage("a", "k")
    model.current("a", "k", voltage / (1 + model.let("power", voltage**2 / 50)))
    adms(api.Device(model, "dut"), tmp_path)


@pytest.mark.parametrize("name", DEVICES)
def test_xyces_templates_translate_the_module(name, tmp_path):
    if "FETSMITH_XYCE_ADMS" not in os.environ:
        pytest.skip("Xyce is optional: FETSMITH_XYCE_ADMS names the folder utils/ADMS of its source")
    folder = Path(os.environ["FETSMITH_XYCE_ADMS"])
    scripts = [word for template in XYCE_TEMPLATES for word in ("-e", folder / f"{template}.xml")]
    adms(DEVICES[name](), tmp_path, "-D__XYCE__", "-x", *scripts)
    assert "Instance::updateIntermediateVars" in (tmp_path / "N_DEV_ADMSdut.C").read_text()


def test_outputs_say_how_they_scale_with_parallel_devices():
    scaled = {name for _, name in re.findall(r'multiplicity="(multiply)".*real (\w+);', module(device()))}
    assert {"id", "gm", "cgs", "qg"} <= scaled
    assert not {"vth", "tj", "ns"} & scaled


def test_the_fringes_equation_stands_once():
    assert module(device()).count("0.6366197723675814*ln(") == 1  # 2/pi


@pytest.mark.parametrize("route", [NGSPICE_OSDI], indirect=True)
@pytest.mark.parametrize(("card", "instance"), [("vth0=0", ""), ("", "vth0=0")])
def test_an_optional_parameter_counts_as_given_even_at_its_placeholder(route, card, instance, tmp_path):
    assert "e30" not in module(device())
    lines = [f".model own dut {card}", f"n2 d2 g 0 own {instance}", "v2 d2 0 5", "vd d 0 5", "vg g 0 -1"]
    found = simulate(route, device(), tmp_path, "DUT d g 0", *lines, ".op")
    assert -found["i(vd)"][0] > 1
    assert -found["i(v2)"][0] < 1e-6
