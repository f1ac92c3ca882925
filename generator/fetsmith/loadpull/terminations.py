"""A network of R, L and C that has the wanted impedance at each frequency of the spectrum.

VACASK has no impedance that can be listed by frequency. So each frequency gets a parallel resonator, which is
a short at every other, and the resonators stand in series. A steady state does not ring, so any Q will do.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from fetsmith.loadpull.bench import Bench

_SELECTIVITY = 1e4  # a resonator's admittance at the next frequency, over the largest that is wanted


class Parallel(NamedTuple):
    """Three elements in parallel. The inductor also passes the bias."""

    conductance: float  # negative in a resonator that takes back part of a broadband section's
    inductance: float
    capacitance: float

    def impedance(self, frequency: float) -> complex:
        omega = 2 * math.pi * frequency
        return 1 / complex(self.conductance, omega * self.capacitance - 1 / (omega * self.inductance))


def source_network(bench: Bench) -> list[Parallel]:
    return _resonators(_by_frequency(bench, {1: bench.source, **bench.source_harmonics}), bench.source)


def load_network(bench: Bench, load: complex) -> list[Parallel]:
    wanted = {1: load, **bench.load_harmonics}
    if not bench.other_harmonics:
        return _resonators(_by_frequency(bench, wanted), load)
    # One section of low Q terminates every harmonic. The resonators then add only what is still missing.
    broadband = _broadband(load if bench.other_harmonics == "same" else complex(bench.other_harmonics), bench)
    listed = _by_frequency(bench, {0: 0j, **wanted})
    return [broadband, *_resonators({f: z - broadband.impedance(f) for f, z in listed.items()}, load)]


def _broadband(impedance: complex, bench: Bench) -> Parallel:
    """A resistor, with the one inductor or capacitor that gives `impedance`. A choke feeds the bias."""
    admittance, omega = 1 / impedance, 2 * math.pi * bench.frequency
    inductive = max(-admittance.imag, 1e-3 * admittance.real)
    return Parallel(admittance.real, 1 / (omega * inductive), max(admittance.imag + inductive, 0) / omega)


def _by_frequency(bench: Bench, harmonics: Mapping[int, complex]) -> dict[float, complex]:
    """A mixing product sees the impedance of its nearest harmonic. DC is left out."""
    if not bench.spacing:
        return {n * bench.frequency: impedance for n, impedance in harmonics.items() if n}
    lower, upper = bench.tones
    return {
        k * lower + (n - k) * upper: impedance
        for n, impedance in harmonics.items()
        for k in range(-bench.order, bench.order + 1)
        if abs(k) + abs(n - k) <= bench.order and (n or k < 0)
    }


def _resonators(impedances: Mapping[float, complex], usual: complex) -> list[Parallel]:
    """One for each impedance that is not a short, beside the `usual` one."""
    admittances = {f: 1 / z for f, z in sorted(impedances.items()) if abs(z) > abs(usual) / _SELECTIVITY}
    nearest = np.diff([0.0, *admittances]).min(initial=math.inf)
    sections = []
    for frequency, admittance in admittances.items():
        omega, scale = 2 * math.pi * frequency, max(abs(admittance), 1 / abs(usual))
        susceptance = float(_SELECTIVITY * scale * frequency / nearest)
        sections.append(
            Parallel(admittance.real, 1 / (omega * susceptance), (susceptance + admittance.imag) / omega)
        )
    return sections
