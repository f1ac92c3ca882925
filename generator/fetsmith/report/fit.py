"""A fit as tables, and as the files that `fetsmith fit` writes."""

from collections.abc import Callable
from dataclasses import astuple
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from fetsmith.devices import device_text
from fetsmith.devices.board import BOARD
from fetsmith.devices.finding import model_file
from fetsmith.errors import FetsmithError
from fetsmith.files import check_output_files, spare_inputs, write_files
from fetsmith.fitting.result import Fit
from fetsmith.fitting.scores import s_errors
from fetsmith.report.fit_plots import overview_figure, smith_figure
from fetsmith.report.noise import noise_figure
from fetsmith.report.page import Report, Table, html, picture

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PICTURES = ("png", "svg", "pdf")
_UNITS = {"log": "decades", "nfmin": "dB"}
_MEANINGS = {
    "nfmin": "rms of model - measured, of the least noise figure",
    "gm": "the same for gm, by differences along Vgs",
    "log": "rms of log10(model/measured), where |Id| > 1 µA and Vds is not 0",
    "s": "S error, median over the hot biases",
    "s_worst": "S error at the worst bias",
    "qg": "model/measured - 1, of the whole gate charge",
    "eon": "rms of model/measured - 1, on the test board",
    "eoff": "the same for Eoff",
    "esw": "the same for Eon + Eoff",
}


def save_fit(
    fit: Fit,
    out: Path | str,
    *,
    plot: Path | str | None = None,
    page: Path | str | None = None,
    force: bool = False,
) -> list[Path]:
    """Write the device file, a picture and a page: all or nothing. `force` lets `out` be the input."""
    out, plot, page = Path(out), Path(plot) if plot else None, Path(page) if page else None
    device = fit.device
    model = model_file(device.model_spec, device.path.parent if device.path else Path())
    check_outputs(out, plot, page, device.path, [*fit._inputs, model], force)
    comments = {
        name: f"{'assumed: ' * (origin in ('assumed', 'undetermined'))}{parameter.description}"
        for name, parameter in device.model.parameters.items()
        if (origin := fit.origin(name))
    }
    files: dict[Path, str | bytes] = {out: device_text(device, out, notes=comments)}
    if plot:
        files[plot] = picture(overview_figure(fit), plot.suffix[1:].lower())
    if page:
        files[page] = html(fit_report(fit))
    write_files(files)
    return list(files)


def check_outputs(
    out: Path,
    plot: Path | None,
    page: Path | None,
    device: Path | None,
    others: list[Path | None],
    force: bool,
) -> None:
    """`others` are the inputs beside the device file. Nothing lets those be overwritten."""
    if plot and plot.suffix[1:].lower() not in PICTURES:
        raise FetsmithError(f"{plot}: a plot's name must end in .{', .'.join(PICTURES)}")
    outputs = [out, plot, page]
    check_output_files(outputs)
    spare_inputs(outputs, others)
    spare_inputs([plot, page], [device])
    try:
        spare_inputs([] if force else [out], [device])
    except FetsmithError as error:
        raise FetsmithError(f"{error}; choose another name, or allow it with --force") from None


def fit_report(fit: Fit) -> Report:
    """The errors, the fitted and assumed values, the notes and the warnings, with the plots."""
    device, data = fit.device, fit._data
    figures: dict[str, Callable[[], Figure]] = {"Measured and fitted": partial(overview_figure, fit)}
    findings = [astuple(finding) for finding in fit.findings]
    tables = [_score_table(fit), _parameter_table(fit)]
    if fit._listed:
        tables.insert(1, Table("table", "The table", ("row", "stated", "card", "conditions"), fit._listed))
    tables.append(
        Table("findings", "Findings", ("code", "severity", "source", "text"), findings, detail=True)
    )
    if board := fit._board.values:
        values = [(name, x, BOARD[name][0], fit._board.origins[name]) for name, x in board.items()]
        title = "Test board, which is no part of the device"
        tables.insert(2, Table("board", title, ("name", "value", "unit", "remark"), values))
    if len(data.two_ports):
        errors = s_errors(data, fit._modelled)
        order = np.argsort(errors)
        figures["S-parameters at the median bias"] = partial(smith_figure, fit, order[len(order) // 2])
        if len(order) > 2:
            figures["S-parameters at the worst bias"] = partial(smith_figure, fit, order[-1])
        rows = np.c_[data.vgs[data.two_ports], data.vds[data.two_ports], errors].tolist()
        tables.append(Table("biases", "S error at each bias", ("vgs", "vds", "error"), rows, detail=True))
    if fit._noise:
        figures["Noise parameters"] = partial(noise_figure, fit._noise)
    notes = [f"effects on: {', '.join(fit.effects) or 'none'}"]
    if fit.assumed:
        kind = f" for {technology.name}" if (technology := device.model.technology) else ""
        notes.append(
            f"assumed, as typical{kind}, because the data cannot show them: {', '.join(fit.assumed)}"
        )
    if not any(finding.code == "audit" for finding in fit.findings):
        notes.append("audit: no fault found beyond the data")
    notes += [*(f"note: {note}" for note in fit.notes), *(f"warning: {text}" for text in fit.warnings)]
    doubt = "; see the warnings" * bool(fit.warnings)
    assumed = f", and {len(fit.assumed)} assumed" * bool(fit.assumed)
    verdict = (
        f"{device.name}: {len(fit.uncertainties)} parameters fitted to {len(data)} biases{assumed}{doubt}"
    )
    return Report(
        f"Fit of {device.name} ({device.model.name})", verdict, not fit.warnings, notes, figures, tables
    )


def _score_table(fit: Fit) -> Table:
    rows = [
        (
            name,
            *((score, _UNITS[name]) if name in _UNITS else (100 * score, "%")),
            _MEANINGS.get(name, f"rms(model - measured)/rms(measured) of {name}"),
        )
        for name, score in fit.scores.items()
    ]
    return Table("scores", "Errors", ("score", "error", "unit", "meaning"), rows)


def _parameter_table(fit: Fit) -> Table:
    rows = [
        (name, fit.device.values[name], fit.uncertainties.get(name), p.unit, p.effect, fit.origin(name))
        for name, p in fit.device.model.parameters.items()
        if fit.origin(name)
    ]
    columns = ("name", "value", "uncertainty", "unit", "effect", "remark")
    return Table("parameters", "Fitted and assumed parameters", columns, rows)
