"""The three circuits that models are compared in, as ngspice decks."""

import re
import shutil
import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

from fetsmith.benches import threshold
from fetsmith.devices import Device
from fetsmith.errors import SimulationError
from fetsmith.simulators import tools
from fetsmith.simulators.ngspice import run_deck
from fetsmith.simulators.routes import NGSPICE_OSDI, SUBCIRCUIT
from fetsmith.verify.agreement import generated

GATE_VOLTAGES = (-20, -10, -6, -4, -3, -2, -1, 0, 1, 2, 4, 6)
DRAIN_VOLTAGES = (-100, -20, -5, -1, 0, 0.1, 1, 5, 20, 100, 300, 650)
TEMPERATURES = (-55, 27, 300)
LOOSE = "abstol=1e-6 vntol=1e-4 itl4=100"


@dataclass(frozen=True)
class Subject:
    """A transistor as ngspice sees it. Its files are in `folder`."""

    folder: Path
    header: str
    letter: str
    card: str = "card"
    more_pins: str = ""  # after d, g and s; `{s}` stands for the source and `{n}` for the instance
    off: float = -8.0  # the gate voltage that turns it off
    on: float = 0.0
    parallel: int = 100  # devices in a power switch

    def instance(self, name: object, d: str, g: str, s: str, m: int = 1) -> str:
        more = self.more_pins.format(s=s, n=name)
        return f"{self.letter}{name} {d} {g} {s} {more} {self.card}" + (f" m={m}" if m != 1 else "")

    def deck(self, *lines: str) -> str:
        return "\n".join(["bench", self.header, *lines, ".options acct", ".end", ""])


@contextmanager
def our_model(device: Device, *, verilog_a: bool) -> Iterator[Subject]:
    """A switch has about 100 mm of gate, and is driven at least 3 V beyond its threshold either way."""
    with tempfile.TemporaryDirectory() as name:
        library = (NGSPICE_OSDI if verilog_a else SUBCIRCUIT).place(generated(device), Path(name))
        scale: dict[str, Any] = {
            "off": min(-8.0, threshold(device) - 3),
            "on": max(0.0, threshold(device) + 3),
            "parallel": max(1, round(0.1 / device.values["w"])),
        }
        pins = "t{n}" * (len(device.program.terminals) - 3)
        if verilog_a:
            header = f".control\npre_osdi {library.name}\n.endc\n.model card {device.name}"
            yield Subject(library.parent, header, "N", "card", pins, **scale)
        else:
            yield Subject(library.parent, f".include {library.name}", "X", device.name, pins, **scale)


@contextmanager
def compiled_model(osdi: Path, card: str, more_pins: str) -> Iterator[Subject]:
    """`card` is the module's name, then its parameters."""
    with tempfile.TemporaryDirectory() as name:
        shutil.copy(osdi, Path(name) / "device.osdi")
        yield Subject(
            Path(name), f".control\npre_osdi device.osdi\n.endc\n.model card {card}", "N", "card", more_pins
        )


@contextmanager
def builtin_mesfet() -> Iterator[Subject]:
    with tempfile.TemporaryDirectory() as name:
        yield Subject(Path(name), ".model card nmf vto=-3 beta=0.1 rs=0.5 rd=0.5 cgs=1p cgd=0.2p", "Z")


def iterations(log: str) -> int:
    return int(re.findall(r"Total iterations\s*=\s*(\d+)", log)[0])


def chain(subject: Subject, stages: int = 50) -> str:
    """Amplifier stages on 28 V with one drive."""
    lines = ["vdd vdd 0 28", "vin in 0 sin(-2.5 2.5 100meg)"]
    for i in range(stages):
        lines += [f"rl{i} vdd d{i} {300 + 2 * i}", f"cl{i} d{i} 0 0.2p", f"rg{i} in g{i} 50"]
        lines.append(subject.instance(i, f"d{i}", f"g{i}", "0"))
    return subject.deck(*lines, ".save v(d0)", ".tran 0.1n 30n")


def cold_starts_at(subject: Subject, temp: float) -> dict[tuple[float, float], str]:
    """How each (Vgs, Vds) is solved from nothing: "direct", "stepped" or "failed".

    ngspice sets the circuit up anew for every `op`, so one process serves for all.
    """
    biases = list(product(GATE_VOLTAGES, DRAIN_VOLTAGES))
    commands = [
        f"echo next bias\nalter vg {vgs}\nalter vd {vds}\nop\nprint i(vd)\ndestroy all" for vgs, vds in biases
    ]
    circuit = ["vg g 0 0", "vd d 0 0", subject.instance(1, "d", "g", "0"), f".temp {temp}"]
    (subject.folder / "starts.cir").write_text(subject.deck(*circuit, ".control", *commands, "quit", ".endc"))
    # `stdbuf` keeps the notes on stepping, which go to standard error, among the results.
    log = tools.run(["stdbuf", "-oL", tools.ngspice(osdi=True), "-b", "-n", "starts.cir"], subject.folder)
    return {
        bias: "failed"
        if not re.search(r"i\(vd\) = -?\d", part)
        else "stepped"
        if "stepping" in part
        else "direct"
        for bias, part in zip(biases, log.split("next bias")[1:], strict=True)
    }


def cold_starts(subject: Subject) -> Counter[str]:
    return Counter(outcome for temp in TEMPERATURES for outcome in cold_starts_at(subject, temp).values())


@dataclass(frozen=True)
class Bridge:
    """The values of a half bridge. Without `off` and `parallel`, the transistor's own hold."""

    bus: float
    load: float  # µH
    loop: str = "5n"
    damping: float = 20
    gate: float = 5
    source: str = "0.2n"
    switch_node: str = "10p"
    off: float | None = None
    parallel: int | None = None


LARGE_BRIDGES = (Bridge(48, 12), Bridge(400, 100))
SMALL_BRIDGE = Bridge(350, 70, "4n", 25, 4, "0.3n", "15p", off=-7, parallel=80)
"""For devices of 200 µm. It rings faster than the large ones, and rounding matters more in it."""


def double_pulse(subject: Subject, bridge: Bridge, method: str, options: str) -> str:
    """A half bridge with an inductive load, whose upper switch freewheels."""
    off, on, m = bridge.off or subject.off, subject.on, bridge.parallel or subject.parallel
    times = (0, 100, 105, 600, 605, 900, 905, 1400, 1405)
    edges = zip(times, (off, off, on, on, off, off, on, on, off), strict=True)
    return subject.deck(
        f"vbus supply 0 {bridge.bus}",
        f"lbus supply bus {bridge.loop}",
        f"rbus supply bus {bridge.damping}",
        f"lload bus switch {bridge.load}u",
        f"cswitch switch 0 {bridge.switch_node}",
        subject.instance(1, "bus", "upper", "switch", m),
        f"vupper hold switch {off}",
        f"rupper hold upper {bridge.gate}",
        subject.instance(2, "switch", "lower", "source", m),
        f"lsource source 0 {bridge.source}",
        f"vlower drive 0 pwl({' '.join(f'{t}n {v}' for t, v in edges)})",
        f"rlower drive lower {bridge.gate}",
        f".options method={method} {options}",
        ".save i(lload) v(switch)",
        ".tran 0.5n 1.7u",
    )


def double_pulses(subject: Subject, bridges: Sequence[Bridge] = LARGE_BRIDGES) -> list[int | None]:
    """The iterations of each bridge's four runs; None for one that did not finish or did not switch."""
    counts: list[int | None] = []
    for bridge, *settings in product(bridges, ("trap", "gear"), ("", LOOSE)):
        deck = double_pulse(subject, bridge, *settings)
        try:
            vectors, log = run_deck(tools.ngspice(osdi=True), deck, subject.folder)
        except SimulationError:
            counts.append(None)
            continue
        # The load's current after 1 µs on, less what the freewheeling loses.
        share = vectors["i(lload)"][-1] / (bridge.bus / bridge.load)
        counts.append(iterations(log) if vectors["time"][-1] > 1.699e-6 and 0.5 < share < 1.125 else None)
    return counts
