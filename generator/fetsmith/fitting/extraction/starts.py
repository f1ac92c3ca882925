"""Where the refinement starts: a few shells to try, and the elements inside each."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from fetsmith import network
from fetsmith.fitting.extraction import direct, published
from fetsmith.fitting.extraction.circuit import Circuit
from fetsmith.fitting.extraction.priors import Elements, Sample, typical_of_size
from fetsmith.fitting.extraction.screening import Role
from fetsmith.measurements import SParameters
from fetsmith.models.small_signal import DISPERSION, EXTENSIONS, SHELL
from fetsmith.network import Z0, Array

_LINE_ANGLES = np.linspace(0.1, 5.0, 15)  # rad, of a package line at the top of the band


def shells(circuit: Circuit, typical: Elements, best: dict[Role, SParameters]) -> Iterator[Elements]:
    """The most promising first. `best` has one measurement of each role that there is."""
    usual = _usual_shell(circuit, typical)
    pinchoff, forward = best.get(Role.PINCHOFF), best.get(Role.FORWARD)
    if pinchoff:
        found = published.search_shell(circuit, pinchoff, forward, best[Role.HOT], rounds=1)
        # Its resistances hold a part of the channel.
        usual = {name: max(found[name] * (0.7 if name[0] == "r" else 1), 0.2 * usual[name]) for name in SHELL}
    elif forward:
        found = {name: float(value) for name, value in published.pinched_arms(forward, usual).items()}
        usual |= {name: max(found[name], 0.2 * usual[name]) for name in ("lg", "ld", "ls")}
    yield usual
    if pinchoff:
        yield usual | {name: typical[name] * (name in circuit.names) for name in SHELL if name[0] != "l"}
    else:
        yield usual | {name: 4 * usual[name] for name in ("lg", "ld", "ls")}
        yield usual | {"lg": usual["lg"] / 3, "ld": usual["ld"] / 3, "ls": 5 * usual["ls"]}
    for pads, resistances in ((0.2, 0.3), (2.0, 1.3), (0.2, 1.3), (2.0, 0.3)):
        factors = {"c": pads, "r": resistances, "l": 1.0}
        yield {name: value * factors[name[0]] for name, value in usual.items()}


def above_resonance(circuit: Circuit, best: dict[Role, SParameters]) -> Iterator[tuple[Elements, Elements]]:
    """Typical elements and a shell, for several sizes of device: this band shows only the leads."""
    hot = best[Role.HOT]
    for gate in np.array([4.0, 12.0, 1.5, 40.0]) / (2 * np.pi * hot.frequency[0] * Z0):
        typical = typical_of_size(gate, 0.08 * gate, hot.frequency)
        for pads in (2e-14, 0.05 * gate):
            shell = _usual_shell(circuit, typical) | {"cpga": pads, "cpda": pads, "cgda": 0.0}
            found = published.pinched_arms(best.get(Role.FORWARD, best.get(Role.PINCHOFF, hot)), shell)
            yield (
                typical,
                shell | {name: max(float(found[name]), 0.2 * shell[name]) for name in ("lg", "ld", "ls")},
            )


def package_lines(circuit: Circuit, typical: Elements, hot: SParameters) -> Iterator[Elements]:
    """The pairs of 50 Ω lines that leave the most plausible transistor inside a usual shell, best first."""
    s = 2j * np.pi * hot.frequency
    gate, drain = (grid.ravel() / s[-1].imag for grid in np.meshgrid(_LINE_ANGLES, _LINE_ANGLES))
    lines = {"llineg": gate * Z0, "clineg": gate / Z0, "llined": drain * Z0, "clined": drain / Z0}
    shell = _usual_shell(circuit, typical) | lines
    shell |= {name: 0.3 * shell[name] for name in SHELL if name[0] != "l"}
    elements = shell | direct.intrinsic_elements(network.s_to_y(hot.s), s, shell)
    errors = network.s_error(
        circuit.s(circuit.values(dict.fromkeys(circuit.names, 0.0) | elements), hot.frequency), hot.s
    )
    tried: list[int] = []
    for i in np.argsort(errors).tolist():
        if all(abs(gate[i] - gate[j]) + abs(drain[i] - drain[j]) > 1 / s[-1].imag for j in tried):
            tried.append(i)
            yield {name: float(values[i]) for name, values in lines.items()}


def without_lines(measured: SParameters, lines: Elements) -> SParameters:
    y = direct.inside_package(network.s_to_y(measured.s), 2j * np.pi * measured.frequency, lines)
    return replace(measured, s=network.y_to_s(y))


def values_inside(circuit: Circuit, shell: Elements, typical: Elements, samples: Sequence[Sample]) -> Array:
    """A row of all elements for each measurement."""
    shell = dict.fromkeys(SHELL, 0.0) | shell
    flat = dict.fromkeys(EXTENSIONS[DISPERSION], 0.0) | {"taulf": typical["taulf"]}
    inside = (_intrinsic(shell, typical, sample.role, sample.measured) for sample in samples)
    return np.array([circuit.values(shell | flat | each) for each in inside])


def _usual_shell(circuit: Circuit, typical: Elements) -> Elements:
    return {name: typical[name] * (name in circuit.names) for name in SHELL}


@np.errstate(all="ignore")
def _intrinsic(shell: Elements, typical: Elements, role: Role, measured: SParameters) -> Elements:
    s, y = 2j * np.pi * measured.frequency, network.s_to_y(measured.s)
    found = {name: float(value) for name, value in direct.intrinsic_elements(y, s, shell).items()}
    if role is Role.FORWARD:
        # The open channel ties both ends together, so only the sum of the gate's branches shows.
        z = direct.arms(direct.inside_leads(y, s, shell))
        _, leakage, capacitance = np.maximum(np.nan_to_num(direct.charging_branch(1 / z["g"], s)), 0) / 2
        channel = np.nan_to_num(np.median((z["d"] + z["s"]).real)) - shell["rd"] - shell["rs"]
        found = dict.fromkeys(found, 0.0) | {"gds": 1 / max(channel, 0.2 * typical["rs"])}
        found |= {"cgs": capacitance, "cgd": capacitance, "ggsf": leakage, "ggdf": leakage}
    # A value far from the usual says more about the shell than about the device.
    for name in ("ri", "rgd", "tau"):
        found[name] = min(max(found[name], 0.2 * typical[name]), 5 * typical[name])
    return found | {name: max(found[name], 0.1 * typical[name]) for name in ("cgs", "cgd", "cds")}
