"""Public Verilog-A models, read by fetsmith and held to their originals as OpenVAF compiles them.

    python -m benchmarks.imported FOLDER [--only REGEX] [--forms reference,module,subcircuit] [--study NAME]

FOLDER is a copy of the repository dwarning/VA-Models. Each cell is the worst relative error of any pin's
current: in DC and AC at 27 and 125 °C, and in a transient as a share of the peak.
"""

import argparse
import os
import re
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

from benchmarks.circuits import LARGE_BRIDGES, SMALL_BRIDGE, Subject, compiled_model, double_pulse, iterations
from benchmarks.instructions import chain_cost
from fetsmith import FetsmithError, api, benches
from fetsmith.backends.spice.library import subcircuit
from fetsmith.backends.verilog_a.module import verilog_a
from fetsmith.devices.finding import find_model
from fetsmith.devices.imported import card_values, origin_of
from fetsmith.devices.values import parse_values
from fetsmith.simulators import tools
from fetsmith.simulators.bench import Bench, Result, Source, Transient
from fetsmith.simulators.ngspice import run_deck
from fetsmith.simulators.openvaf import compile_module
from fetsmith.simulators.routes import NGSPICE_OSDI, SUBCIRCUIT, Code
from fetsmith.verify.expected import expected
from fetsmith.verify.original import original_routes

SMALL_CURRENT = 1e-7  # A. Errors are relative to the current plus this, so 1e-5 of it is a picoampere.


@dataclass(frozen=True)
class Case:
    file: str  # in code/
    gate: tuple[float, float] = (0.0, 1.2)  # off and on
    drain: tuple[float, float] = (-0.2, 1.2)
    card: str = ""  # in examples/
    values: dict[str, float] = field(default_factory=dict)


HEMT, BIPOLAR = ((-4.0, 0.5), (-1.0, 20.0)), ((0.4, 0.85), (0.1, 3.0))
ASM = Case("ASMHEMT/vacode/asmhemt.va", *HEMT, values={"rdsmod": 1, "shmod": 1, "trapmod": 2, "gatemod": 1})
OVERLAPS = {"cgso": 1e-10, "cgdo": 5e-11, "cdso": 3e-10}  # F/m. By default it has next to none.
FREE = """voff nfactor cdscd eta0 vdscale u0 ua ub vsat delta lambda thesat tbar ns0accs ns0accd vsataccs
u0accs u0accd mexpaccs mexpaccd rsc rdc rth0 ute gamma0i gamma1i kt1 at kns0 k0accs k0accd uted"""
CASES = {
    "ASM-HEMT 101.4": ASM,
    "MVSG 3.2": Case("mvsg/vacode/mvsg_cmc_3.2.0.va", *HEMT),
    "EPFL-HEMT 3.0": Case(
        "EPFL-HEMT/vacode/epfl_hemt.va", (-2.5, 0), (0.0, 4), values={"w": 200e-6, "va": -3}
    ),
    "Angelov-GaN": Case(
        "angelov/vacode/angelov_gan.va", *HEMT, "angelov/ngspice/angelov.mod:meb", {"vpks": -1}
    ),
    "diode_cmc": Case(
        "diode_cmc/vacode/diode_cmc.va", (0, 0), (-10, 0.8), "diode_cmc/ngspice/id_trr_vp_tran.sp"
    ),
    "r3_cmc": Case(
        "r3_cmc/vacode/r3_cmc.va",
        (-3, -1),
        (-0.5, 5),
        "r3_cmc/Modelcards/diffused_780OhmPerSquare.par",
        {"l": 1e-5},
    ),
    "EKV 2.6": Case("ekv/vacode/ekv26.va", (0, 3), (-0.2, 3), "ekv/Modelcards/ekv26_0u5.par:NCH"),
    "VBIC 1.3": Case("vbic/vacode/vbic_1p3.va", *BIPOLAR, "vbic/Modelcards/vbic_va.mod:M_BFP780"),
    "Angelov": Case("angelov/vacode/angelov.va", (-2, 0.3), (-0.5, 5), "angelov/ngspice/angelov.mod:meb"),
    "VBIC, 4 pins": Case("vbic/vacode/vbic_4T_et_cf.va", *BIPOLAR, values={"rth": 100}),
    "FBH HBT 2.3": Case("fbh_hbt/vacode/fbh_hbt-2_3.va", (0.8, 1.3), (0.1, 3)),
    "HICUM/L0 2.1": Case("hicum0/vacode/hicumL0_v2p1p0.va", *BIPOLAR),
    "HICUM/L2 3.1": Case("hicum2/vacode/hicumL2_v310.va", *BIPOLAR),
    "Mextram 504": Case("mextram/vacode504p12p1/bjt504t.va", *BIPOLAR),
    "Mextram 505": Case("mextram/vacode/bjt505t.va", *BIPOLAR),
    "IGBT": Case("IGBT/vacode/igbt3.va", (0, 8), (0, 5)),
    "r2_cmc": Case("r2_cmc/vacode/r2_et_cmc.va", (0, 0), (-2, 2)),
    "JUNCAP 200": Case("psp103/vacode/juncap200.va", (0, 0), (-5, 0.7)),
    "MOSVAR": Case("MOSVAR/vacode/mosvar.va", (-1, 1), (-1, 1)),
    "EKV 3": Case("ekv3/vacode/ekv3.va"),
    "BSIM4": Case("bsim4/vacode/bsim4.va"),
    "BSIM6": Case("bsim6/vacode/BSIM6.1.1.va"),
    "BSIM-BULK": Case("bsimbulk/vacode/bsimbulk.va"),
    "BSIM-CMG": Case("bsimcmg/vacode/bsimcmg.va"),
    "BSIM-IMG": Case("bsimimg/vacode/bsimimg.va"),
    "BSIM-SOI": Case("bsimsoi/vacode/bsimsoi.va"),
    "L-UTSOI": Case("L-UTSOI/vacode/L_UTSOI_102.va"),
    "PSP 102": Case("psp102/vacode/psp102.va"),
    "PSP 103": Case("psp103/vacode/psp103.va"),
    "PSP 103 NQS": Case("psp103/vacode/psp103_nqs.va", values={"swnqs": 1}),
    "PSP 104": Case("psp104/vacode/psp104.va"),
    "PSPHV": Case("psphv/vacode/psphv.va"),
    "HiSIM2": Case("hisim2/vacode/hisim2.va"),
    "HiSIM-HV": Case("hisimhv/vacode/hisimhv.va", values={"cosubnode": 1}),
    "HiSIM-SOI": Case("hisimsoi/vacode/hisimsoi.va", values={"cobcnode": 1}),
    "HiSIM-SOTB": Case("hisimsotb/vacode/hisimsotb.va"),
}


def other_versions(folder: Path) -> dict[str, Case]:
    """The repository's further files with a module, by their paths. They are only read."""
    files = (
        p for p in sorted((folder / "code").rglob("*.va")) if re.search(rb"(?m)^\s*module\b", p.read_bytes())
    )
    paths = (path.relative_to(folder / "code").as_posix() for path in files)
    return {path: Case(path) for path in paths if all(path != case.file for case in CASES.values())}


def device_of(case: Case, folder: Path) -> api.Device:
    model = find_model(case.file, folder / "code")
    card = card_values(model, folder / "examples" / case.card)[0] if case.card else {}
    return api.Device(model, "imported", card | parse_values(model, case.values))


def benches_of(device: api.Device, case: Case) -> dict[str, list[Bench]]:
    roles, (off, on), (low, high) = device.program.roles, case.gate, case.drain
    spans = (off, (on - off) / 4 or 1.0, 5 if roles.gate else 1), (low, (high - low) / 16, 17)
    biases = [(on, high), (on, 0.0), ((on + off) / 2, high / 2), (off, low)]
    start, end = (
        roles.bias(off, high if roles.gate else low),
        roles.bias(on, high / 8 if roles.gate else high),
    )
    swings = {pin: Source(start[pin], swing=(end[pin] - start[pin]) / 2) for pin in roles.ports}
    return {
        "DC": [benches.dc_sweep(device, "DC", spans, temp) for temp in (27.0, 125.0)],
        "AC": [benches.admittances(device, biases, temp) for temp in (27.0, 125.0)],
        "transient": [
            replace(benches.switching(device, 1e-8), sources=swings, analysis=Transient(1e-8, 500))
        ],
    }


def error(got: Result, wanted: Result, in_time: bool) -> float:
    errors = []
    for node, current in wanted.currents.items():
        own = np.interp(wanted.axis, got.axis, got.currents[node]) if in_time else got.currents[node]
        errors.append(
            np.abs(own - current) / ((np.abs(current).max() if in_time else np.abs(current)) + SMALL_CURRENT)
        )
    return float(np.max(errors))


def agreement(device: api.Device, case: Case, forms: list[str]) -> Iterator[str]:
    arguments = device.program, device.name, device.values
    code = Code(
        device.name, *(write(*arguments) if form in forms else "" for form, write in _WRITERS.items())
    )
    runs: dict[str, Callable[[Bench], Result]] = {
        "reference": partial(expected, device),
        "module": partial(NGSPICE_OSDI.run, code=code),
        "subcircuit": lambda bench: SUBCIRCUIT.run(replace(bench, is_coarse=True), code),
    }
    (original,) = original_routes(device)
    for kind, group in benches_of(device, case).items():
        try:
            truths = [original.run(bench, code) for bench in group]
        except FetsmithError as failure:
            yield f"the original fails: {str(failure)[:80]}"
            continue
        cells = []
        for form in (form for form in forms if (form, kind) != ("reference", "transient")):
            try:
                pairs = zip(map(runs[form], group), truths, strict=True)
                cells.append(f"{max(error(*pair, kind == 'transient') for pair in pairs):.0e}")
            except FetsmithError as failure:
                cells.append(f"fails: {str(failure)[:80]}")
        yield " / ".join(cells)


_WRITERS = {"module": verilog_a, "subcircuit": subcircuit}


def speed(folder: Path) -> None:
    """Of ASM-HEMT: the time to generate, and both modules' instructions."""
    started = time.process_time()
    device = device_of(ASM, folder)
    origin = origin_of(device.model)
    assert origin
    with tempfile.TemporaryDirectory() as name:
        api.generate(device, out := Path(name))
        print(f"reading and generating: {time.process_time() - started:.1f} CPU-seconds", flush=True)
        tools.run([tools.openvaf(), "--target_cpu", "generic", origin.path, "-o", "original.osdi"], out)
        card = " ".join([origin.module.name, *(f"{key}={value}" for key, value in ASM.values.items())])
        ours = compile_module((out / "va/imported.va").read_text())
        for label, *model in (("regenerated", ours, device.name), ("original", out / "original.osdi", card)):
            with compiled_model(*model, "{s} t{n}") as subject:
                cost = chain_cost(subject, stages=4).per_evaluation
                print(f"{label}: {cost:,.0f} instructions an evaluation", flush=True)


def double_pulses(folder: Path) -> None:
    """Of ASM-HEMT's subcircuit, with its thermal pin grounded, at default options."""
    for values, bridge in product(({}, OVERLAPS), (*LARGE_BRIDGES, SMALL_BRIDGE)):
        with tempfile.TemporaryDirectory() as name:
            api.generate(device_of(replace(ASM, values=values), folder), out := Path(name))
            subject = Subject(out, ".include netlists/imported.lib", "X", "imported", "{s} 0")
            try:
                _, log = run_deck(tools.ngspice(), double_pulse(subject, bridge, "trap", ""), out)
                print(f"{values}, {bridge.bus} V: {iterations(log):,} iterations", flush=True)
            except FetsmithError as failure:
                print(f"{values}, {bridge.bus} V: {failure}", flush=True)


def fit(folder: Path) -> None:
    """Of ASM-HEMT, to the 4x50 um HEMT's curves in the folder FETSMITH_DATA."""
    started = time.process_time()
    start = {"w": 50e-6, "nf": 4, "l": 150e-9, "rdsmod": 1, "shmod": 1, "rth0": 30, "eta0": 0.03}
    curves = Path(os.environ["FETSMITH_DATA"], "gan-iv-4x50/id_gm_meas_data.csv")
    result = api.fit(
        device_of(replace(ASM, values=start), folder), curves, free=FREE.split(), at={"temp": 25}
    )
    print(result.scores, f"in {time.process_time() - started:.0f} CPU-seconds")


STUDIES = {"speed": speed, "pulse": double_pulses, "fit": fit}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", default="", help="run the models whose name matches")
    parser.add_argument(
        "--forms", default="reference,module,subcircuit", help="empty to read the models only"
    )
    parser.add_argument("--study", choices=STUDIES, help="measure this of ASM-HEMT instead")
    arguments = parser.parse_args()
    if not (arguments.folder / "code").is_dir():
        parser.error(f"{arguments.folder} has no folder code/")
    if arguments.study:
        return STUDIES[arguments.study](arguments.folder)
    forms = list(filter(None, arguments.forms.split(",")))
    print(f"| model | quantities | CPU-seconds to read | DC | AC | transient |\n{'|---' * 6}|")
    for name, case in (CASES | other_versions(arguments.folder)).items():
        if re.search(arguments.only, name):
            started = time.process_time()
            try:
                device = device_of(case, arguments.folder)
                cells = [str(len(device.program.assignments)), f"{time.process_time() - started:.1f}"]
                cells += agreement(device, case, forms) if forms and name in CASES else []
            except FetsmithError as refusal:
                cells = ["", f"{time.process_time() - started:.1f}", f"refused: {refusal}"]
            print(f"| {name} | {' | '.join(cells)} |", flush=True)
    return None


if __name__ == "__main__":
    main()
