"""The extraction from end to end."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from itertools import count

import numpy as np
from threadpoolctl import threadpool_limits

from fetsmith import network
from fetsmith.backends.names import name_fault
from fetsmith.devices import Device
from fetsmith.errors import FetsmithError, unknown
from fetsmith.fitting.extraction import direct, published
from fetsmith.fitting.extraction.circuit import Circuit, circuit
from fetsmith.fitting.extraction.inputs import Band, Source, gather
from fetsmith.fitting.extraction.refinement import MOST_POINTS, ROUNDS, refine, representatives
from fetsmith.fitting.extraction.result import BiasFit, Element, Extraction
from fetsmith.fitting.extraction.screening import Bias, Role
from fetsmith.measurements import SParameters
from fetsmith.network import Array

MODELS = ("ss22", "ss15")
METHODS = ("refined", "paper")
POOR_FIT = 0.1  # an S error that is worth a warning

_LACKING = {
    (
        False,
        False,
    ): "no cold measurement: hot data alone can hardly separate Rg from Ri, Rs and Rd from gm and "
    "gds, or the inner pads from Cgs, Cgd and Cds; add a pinch-off and a forward one",
    (False, True): "no pinch-off measurement: the pads are hard to separate from Cgs, Cgd and Cds",
    (True, False): "no forward measurement: Rg, Rd and Rs are hard to separate from Ri and Rgd",
}


def extract(
    hot: Source,
    *,
    pinchoff: Source | None = None,
    forward: Source | None = None,
    open: Source | None = None,
    short: Source | None = None,
    model: str = "ss22",
    method: str = "refined",
    band: Band = (None, None),
    swap_ports: bool = False,
    name: str = "extracted",
    progress: Callable[[int, int], None] | None = None,
    executor: Executor | None = None,
) -> Extraction:
    """A small-signal circuit for each hot bias, with one shell for all. Nothing is written.

    `hot` is one measurement, or a multi-bias file or folder, whose cold biases are found and used.
    `band` is in Hz. `progress` gets the steps done and their total. An `executor` does not change the result.
    """
    for kind, choice, known in (("model", model, MODELS), ("method", method, METHODS)):
        if choice not in known:
            raise FetsmithError(unknown(kind, choice, known))
    if fault := name_fault(name):
        raise FetsmithError(f"the name {fault}")
    sources = {Role.HOT: hot, Role.PINCHOFF: pinchoff, Role.FORWARD: forward}
    inputs = gather(sources, {"open": open, "short": short}, band, swap_ports)
    steps, total = count(1), 1 + len(inputs.biases) + ROUNDS if method == "refined" else 1

    def advance() -> None:
        if progress:
            progress(next(steps), total)

    with threadpool_limits(1), np.errstate(all="ignore"):
        try:
            if method == "refined":
                biases, values, spreads = refine(model, inputs.biases, advance, executor)
            else:
                biases = [bias for bias in inputs.biases if bias.role is Role.HOT]
                values, spreads = _as_published(circuit(model), inputs.biases), None
                advance()
        except np.linalg.LinAlgError:
            source = inputs.biases[0].measured.source
            raise FetsmithError(f"{source}: these data do not look like a transistor's") from None
        names = _names(name, [bias.measured for bias in biases if bias.role is Role.HOT])
        fits, errors = [], []
        for row, bias in enumerate(biases):
            modelled = circuit(model).s(values[row, None], bias.measured.frequency)[0]
            pair = modelled[bias.trusted], bias.measured.s[bias.trusted]
            errors.append(float(network.s_error(*pair)))
            if bias.role is Role.HOT:
                elements = _elements(circuit(model), values[row], None if spreads is None else spreads[row])
                device = Device(circuit(model).model, next(names), {n: e.value for n, e in elements.items()})
                scores = errors[-1], float(published.combined_error(*pair))
                fits.append(BiasFit(device, elements, bias.measured, modelled, bias.trusted, *scores))
    cold = [(b.measured.source, e) for b, e in zip(biases, errors, strict=True) if b.role is not Role.HOT]
    warnings = (*inputs.notes, *_lacking(inputs.biases), *_doubts(model, biases, errors))
    return Extraction(
        model, method, tuple(fits), tuple(cold), warnings, tuple(inputs.failures), tuple(inputs.paths)
    )


def _as_published(circuit: Circuit, biases: Sequence[Bias]) -> Array:
    """A row of elements for each hot bias."""
    best = representatives(biases, points=100)
    if Role.PINCHOFF not in best:
        raise FetsmithError(
            "the paper's method starts from a cold pinch-off measurement; give one (--pinchoff)"
        )
    shell = published.search_shell(
        circuit, best[Role.PINCHOFF], best.get(Role.FORWARD), best[Role.HOT], rounds=8
    )
    samples = [bias.sample(MOST_POINTS) for bias in biases if bias.role is Role.HOT]
    inside = (
        direct.intrinsic_elements(network.s_to_y(m.s), 2j * np.pi * m.frequency, shell) for m in samples
    )
    highest = [parameter.range.high for parameter in circuit.parameters.values()]
    return np.minimum([circuit.values(shell | intrinsic) for intrinsic in inside], highest)


def _elements(circuit: Circuit, values: Array, spreads: Array | None) -> dict[str, Element]:
    """Rounded to the digits that a netlist keeps."""
    return {
        name: Element(float(f"{values[i]:.9g}"), None if spreads is None else float(f"{spreads[i]:.3g}"))
        for i, name in enumerate(circuit.names)
    }


def _names(stem: str, hot: Sequence[SParameters]) -> Iterator[str]:
    """Such as fet_vgm2p5_vd10, or fet_007 for an unknown bias."""

    def label(index: int, measured: SParameters) -> str:
        if measured.vgs is None or measured.vds is None:
            return f"{index:03}"
        text = f"vg{round(measured.vgs, 3) + 0:g}_vd{round(measured.vds, 3) + 0:g}"
        return text.translate(str.maketrans("-.", "mp", "+"))

    seen: Counter[str] = Counter()
    for index, measured in enumerate(hot, 1):
        name = stem if len(hot) == 1 else f"{stem[:30]}_{label(index, measured)}"
        seen[name] += 1
        yield name if seen[name] == 1 else f"{name}_{seen[name]}"


def _lacking(biases: Sequence[Bias]) -> list[str]:
    roles = {bias.role for bias in biases}
    lack = _LACKING.get((Role.PINCHOFF in roles, Role.FORWARD in roles))
    return [lack] if lack else []


def _doubts(model: str, biases: Sequence[Bias], errors: Sequence[float]) -> Iterator[str]:
    for bias, error in zip(biases, errors, strict=True):
        wild = bias.measured.frequency[~bias.trusted] / 1e9
        if len(wild):
            listed = ", ".join(f"{f:.4g}" for f in wild[:6]) + ", ..." * (len(wild) > 6)
            points = f"{len(wild)} impossible or outlying point{'s' * (len(wild) > 1)}"
            yield f"{bias.measured.source}: left out {points}, at {listed} GHz"
        can_fit = model == "ss22" or bias.role is not Role.FORWARD  # ss15 has no gate current
        if can_fit and not error < POOR_FIT:
            yield (
                f"{bias.measured.source}: the circuit misses these data by {error:.0%}; "
                "check the calibration, the ports and that all files are of one device, or narrow the band"
            )
