"""A linearised device as a file and a report."""

from pathlib import Path

from fetsmith.devices import device_text
from fetsmith.fitting.extraction import Element
from fetsmith.fitting.linearize import Linearization
from fetsmith.report.extraction import element_tables
from fetsmith.report.extraction_plots import conditions
from fetsmith.report.page import Report, Table
from fetsmith.report.smith import DOTS, LINE, Trace, two_port_figure

_FAR = 0.05  # an S error that is worth a warning


def linearized_text(result: Linearization, target: Path) -> str:
    return device_text(result.device, target, _summary(result))


def linearization_report(result: Linearization) -> Report:
    original, device = result.original, result.device
    traces = {
        original.source: Trace(original.frequency, original.s, DOTS),
        "as ss22": Trace(original.frequency, result.modelled, LINE),
    }
    elements = {name: Element(value) for name, value in device.given.items()}
    warning = (
        "warning: the circuit, whose elements cannot be negative, follows this bias poorly; narrow --band"
    )
    notes = [warning] * (result.s_error > _FAR)
    if noise := result.noise:
        notes += [f"warning: {text}" for text in noise.warnings] or [f"with tdrain, {noise.summary}"]
    return Report(
        f"Linearisation of {original.source}",
        _summary(result),
        notes=notes,
        figures={"S-parameters": lambda: two_port_figure(_summary(result), traces)},
        tables=[
            *element_tables("Elements", device.model, elements),
            Table("errors", "Distance from the model", ["s_error"], [[result.s_error]], detail=True),
        ],
    )


def _summary(result: Linearization) -> str:
    original = result.original
    return f"{original.source} linearised: {conditions(original)}; S error {100 * result.s_error:.2g}%"
