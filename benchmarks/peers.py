"""The chain, the cold starts and the double pulse, on our models and on any compiled ones, as a table.

    python -m benchmarks.peers --osdi "NAME | FILE.osdi | MODULE PARAMETER=VALUE... | PINS AFTER d g s"

Among the further pins, `{s}` is the instance's source and `t{n}` a node of its own.
"""

import argparse
import os
from collections.abc import Iterator
from contextlib import AbstractContextManager
from pathlib import Path

from benchmarks.circuits import Subject, builtin_mesfet, cold_starts, compiled_model, double_pulses, our_model
from benchmarks.instructions import chain_cost
from fetsmith import FetsmithError, api

FETS = ("gan_hemt", "gan_mishfet", "sic_mesfet")
COUNTED = "`gan_hemt`, subcircuit"
SPECIAL = ("riw", "tau", "deltag", "kext", "vleakd", "jpgan", "kpgan", "cgon", "cgsd", "cfpg2", "cfps2")
"""Of millimetre-wave and power transistors. The row "common effects" leaves their effects off."""
COLUMNS = (
    "model",
    "instructions an evaluation",
    "chain, millions",
    "cold starts: direct/stepped/failed",
    "double pulses",
    "most iterations",
)


def subjects(compiled: list[str]) -> Iterator[tuple[str, AbstractContextManager[Subject]]]:
    for form, verilog_a in (("Verilog-A", True), ("subcircuit", False)):
        for name in FETS:
            device = api.Device(api.models()[name], name)
            yield f"`{name}`, {form}", our_model(device, verilog_a=verilog_a)
            yield (
                f"`{name}`, {form}, every effect",
                our_model(device.with_every_effect(), verilog_a=verilog_a),
            )
    every = api.Device(api.models()["gan_hemt"], "gan_hemt").with_every_effect()
    common = {name: value for name, value in every.given.items() if name not in SPECIAL}
    common_effects = our_model(api.Device(every.model, "gan_hemt", common), verilog_a=True)
    yield "`gan_hemt`, Verilog-A, common effects", common_effects
    for text in compiled:
        name, file, card, pins = (part.strip() for part in f"{text}|".split("|")[:4])
        yield name, compiled_model(Path(file), card, pins)
    yield "ngspice's MESFET", builtin_mesfet()


def row(subject: Subject, count_instructions: bool) -> list[str]:
    cells = ["", ""]
    if count_instructions:
        os.environ["FETSMITH_TIMEOUT"] = "1800"
        try:
            cost = chain_cost(subject)
            cells = [f"{cost.per_evaluation:,.0f}" if cost.per_evaluation else "", f"{cost.total / 1e6:,.0f}"]
        except FetsmithError:
            cells = ["", "aborted"]
    os.environ["FETSMITH_TIMEOUT"] = "20"
    starts, pulses = cold_starts(subject), [count for count in double_pulses(subject) if count]
    outcomes = "/".join(str(starts[outcome]) for outcome in ("direct", "stepped", "failed"))
    return [*cells, outcomes, f"{len(pulses)} of 8", f"{max(pulses):,}" if pulses else ""]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--osdi", action="append", default=[], help="a compiled model; can be repeated")
    parser.add_argument("--only", default="", help="run the rows whose name has this text")
    arguments = parser.parse_args()
    for text in arguments.osdi:
        if text.count("|") < 2 or not Path(text.split("|")[1].strip()).is_file():
            parser.error(f"--osdi: {text!r} is not NAME | FILE | CARD | PINS with a file that exists")
    print(f"| {' | '.join(COLUMNS)} |\n{'|---' * len(COLUMNS)}|")
    for name, prepared in subjects(arguments.osdi):
        if arguments.only in name:
            with prepared as subject:
                # Under callgrind each subcircuit takes minutes, so only one is counted.
                cells = row(subject, count_instructions="subcircuit" not in name or name == COUNTED)
            print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
