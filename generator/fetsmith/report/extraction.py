"""An extraction as device files, a table, plots and a report."""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from fetsmith import network
from fetsmith.backends.names import name_fault
from fetsmith.devices import device_text
from fetsmith.errors import FetsmithError
from fetsmith.files import check_writable, spare_inputs, write_files
from fetsmith.fitting.extraction import BiasFit, Element, Extraction
from fetsmith.fitting.extraction.cautions import about_fit
from fetsmith.fitting.extraction.stability import gain_db, unstable_bands
from fetsmith.models.small_signal import SHARED
from fetsmith.report.extraction_plots import bias_figure, conditions, fit_figure, scaled
from fetsmith.report.page import Cell, Report, Table, html, picture
from fetsmith.symbolic import Model

_PICTURES = ("png", "svg", "pdf")
_MOST_ROWS = 8  # of a second table of biases, on a terminal
_BY_BIAS = ("cgs", "cgd", "cds", "gm", "gds", "tau")  # the columns that a terminal has room for


def save_extraction(
    extraction: Extraction, out: Path | str, *, plot: Path | str | None = None, page: Path | str | None = None
) -> list[Path]:
    """Write all of it or nothing, and return the paths.

    `out` is a .toml file for one device, or else a folder: for a device file a bias, `elements.csv` and, with
    several biases, `bias.png`. `plot` is a picture file for the worst bias's Smith charts, or a folder for
    those of the median and the worst. `page` is an HTML file.
    """
    check_outputs(Path(out), plot, page, extraction.inputs, len(extraction.fits))
    files = list(_results(extraction, Path(out)).items())
    if plot is not None:
        files += _plots(extraction, Path(plot)).items()
    if page is not None:
        files.append((Path(page), html(extraction_report(extraction))))
    paths = [path for path, _ in files]
    if len({path.resolve() for path in paths}) < len(paths):
        raise FetsmithError(f"{page or plot}: is also the name of another output")
    spare_inputs([*paths, Path(out)], [path for path in extraction.inputs if path.is_file()])
    write_files(dict(files))
    return paths


def check_outputs(
    out: Path,
    plot: Path | str | None,
    page: Path | str | None,
    inputs: Sequence[Path] = (),
    hot_biases: int = 1,
) -> None:
    """Refuse, before any work, outputs that could not be written."""
    is_file = {out: out.suffix.lower() == ".toml"}
    if is_file[out] and hot_biases > 1:
        raise FetsmithError(f"{out}: {hot_biases} hot biases need a file each; give a folder instead")
    for path, kind in ((plot, plot is not None and Path(plot).suffix.lower()[1:] in _PICTURES), (page, True)):
        if path is not None:
            if any(Path(path).resolve() == other.resolve() and (kind or is_file[other]) for other in is_file):
                raise FetsmithError(f"{path}: is also the name of another output")
            is_file[Path(path)] = kind
    spare_inputs(is_file, [path for path in inputs if path.is_file()])
    for path, kind in is_file.items():
        check_writable(path, is_file=kind)


def default_name(out: Path) -> str:
    """A device's name, from that of its file or folder."""
    name = re.sub("[^A-Za-z0-9_]", "_", out.stem)
    return "extracted" if name_fault(name) else name


def _results(extraction: Extraction, out: Path) -> dict[Path, str | bytes]:
    fits = extraction.fits
    if out.suffix.lower() == ".toml":
        return {out: _device_file(extraction, fits[0], out)}
    files: dict[Path, str | bytes] = {}
    for fit in fits:
        path = out / f"{fit.device.name}.toml"
        files[path] = _device_file(extraction, fit, path)
    files[out / "elements.csv"] = csv_text(extraction)
    if len(fits) > 1:
        files[out / "bias.png"] = picture(bias_figure(extraction))
    return files


def _plots(extraction: Extraction, plot: Path) -> dict[Path, bytes]:
    if (kind := plot.suffix.lower()[1:]) in _PICTURES:
        return {plot: picture(fit_figure(extraction.worst), kind)}
    return {plot / f"{name}.png": picture(fit_figure(fit)) for name, fit in _shown(extraction).items()}


def _shown(extraction: Extraction) -> dict[str, BiasFit]:
    ranked = sorted(extraction.fits, key=lambda fit: fit.s_error)
    if len(ranked) == 1:
        return {ranked[0].device.name: ranked[0]}
    return {"median": ranked[(len(ranked) - 1) // 2], "worst": ranked[-1]}


def _device_file(extraction: Extraction, fit: BiasFit, target: Path) -> str:
    source = Path(fit.measured.source).name.replace("\n", " ")
    header = f"Extracted by the {extraction.method} method from {source}\n"
    header += f"{conditions(fit.measured)}; S error {fit.s_error:.2%}"
    parameters = fit.device.model.parameters
    notes = {name: _element_text(element, parameters[name].unit) for name, element in fit.elements.items()}
    notes |= {name: f"{notes[name]}: not determined" for name in fit.undetermined}
    return device_text(fit.device, target, header, notes)


def _element_text(element: Element, unit: str) -> str:
    """Such as `277.4 ± 1.2 fF`."""
    factor, unit = scaled(max(abs(element.value), element.uncertainty or 0.0), unit)
    spread = "" if element.uncertainty is None else f" ± {float(f'{element.uncertainty * factor:.2g}'):g}"
    return f"{float(f'{element.value * factor:.4g}'):g}{spread} {unit}"


def _every_bias(extraction: Extraction) -> Table:
    # Only some biases may have a noise block.
    names = list(dict.fromkeys(name for fit in extraction.fits for name in fit.elements))
    rows: list[dict[str, Cell]] = [
        {
            "device": fit.device.name,
            **{name: getattr(fit.measured, name) for name in ("vgs", "vds", "id", "temp")},
            "s_error": float(f"{fit.s_error:.6g}"),
            "combined_error": float(f"{fit.combined_error:.6g}"),
            **{name: getattr(fit.elements.get(name), "value", None) for name in names},
            **{f"{name}_sigma": getattr(fit.elements.get(name), "uncertainty", None) for name in names},
            "undetermined": " ".join(fit.undetermined),
            "source": fit.measured.source,
        }
        for fit in extraction.fits
    ]
    return Table(
        "biases", "Every bias, in SI units", list(rows[0]), [list(row.values()) for row in rows], True
    )


def csv_text(extraction: Extraction) -> str:
    """A text that a spreadsheet would run as a formula gets an apostrophe."""

    def safe(cell: Cell) -> Cell:
        if not isinstance(cell, str):
            return cell
        text = "".join(character if character.isprintable() else " " for character in cell)
        return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text

    text, table = io.StringIO(), _every_bias(extraction)
    text.write(",".join(table.columns) + "\n")
    csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC).writerows(
        map(safe, row) for row in table.rows
    )
    return text.getvalue()


def element_tables(title: str, model: Model, elements: Mapping[str, Element]) -> list[Table]:
    """One to read, and one in SI units."""
    readable, plain = [], []
    for name, element in elements.items():
        parameter = model.parameters[name]
        remark = "not determined" * element.is_undetermined
        readable.append((name, _element_text(element, parameter.unit), parameter.description, remark))
        plain.append((name, element.value, element.uncertainty, parameter.unit))
    return [
        Table("summary", title, ("element", "value", "meaning", "remark"), readable),
        Table("elements", f"{title}, in SI units", ("element", "value", "uncertainty", "unit"), plain, True),
    ]


def extraction_report(extraction: Extraction) -> Report:
    """The tables, warnings and figures, for a terminal, a page or JSON."""
    fits, worst = extraction.fits, extraction.worst
    model = worst.device.model
    figures = {
        f"Measured and modelled: {name}": partial(fit_figure, fit) for name, fit in _shown(extraction).items()
    }
    if len(fits) == 1:
        tables = element_tables("Elements", model, worst.elements)
    else:
        shell = {name: element for name, element in worst.elements.items() if name in SHARED}
        tables = [*element_tables("Shell of all biases", model, shell), _intrinsic_table(extraction)]
        figures["Against bias"] = partial(bias_figure, extraction)
    cold = Table("cold", "Cold measurements", ("source", "s_error"), extraction.cold_errors, detail=True)
    notes = [f"note: the circuit has {', '.join(extraction.extensions)} added"] * bool(extraction.extensions)
    notes += [f"{'note' if text in extraction.notes else 'warning'}: {text}" for text in extraction.warnings]
    notes += [f"left out: {text}" for text in extraction.failures]
    title = f"Extraction of {extraction.model} by the {extraction.method} method"
    tables += [_stability_table(fits), *_noise_tables(fits), _every_bias(extraction), cold]
    return Report(title, extraction.summary, not extraction.failures, notes, figures, tables)


def bias_report(fit: BiasFit) -> Report:
    """One bias of an extraction, for a notebook."""
    tables = [*element_tables("Elements", fit.device.model, fit.elements), _stability_table([fit])]
    return Report(
        f"{fit.device.name}: {conditions(fit.measured)}",
        f"S error {fit.s_error:.2%}",
        notes=[f"warning: {text}" for _, text in about_fit(fit).values()],
        figures={"Measured and modelled": partial(fit_figure, fit)},
        tables=[*tables, *_noise_tables([fit])],
    )


def _stability_table(fits: Sequence[BiasFit]) -> Table:
    def spans(frequency: network.Array, s: network.Array) -> str:
        bands = [f"{low / 1e9:.3g} to {high / 1e9:.3g}" for low, high in unstable_bands(frequency, s)]
        return ", ".join(bands[:3]) + ", ..." * (len(bands) > 3) or "nowhere"

    rows: list[list[Cell]] = []
    for fit in fits:
        frequency, *both = (
            each[fit.trusted] for each in (fit.measured.frequency, fit.measured.s, fit.modelled)
        )
        miss = np.nan_to_num(gain_db(both[1]) - gain_db(both[0]), posinf=0.0, neginf=0.0)
        rows.append(
            [
                fit.device.name,
                *(spans(frequency, s) for s in both),
                round(float(np.sqrt(np.mean(miss**2))), 2),
            ]
        )
    columns = "device", "measured K < 1 (GHz)", "modelled K < 1 (GHz)", "rms gain error (dB)"
    return Table("stability", "Stability and maximum gain", columns, rows, detail=len(fits) > _MOST_ROWS)


def _noise_tables(fits: Sequence[BiasFit]) -> list[Table]:
    rows: list[list[Cell]] = [
        [
            fit.device.name,
            _element_text(fit.elements["tdrain"], "K"),
            *(round(e, 3) for e in fit.noise.errors.values()),
        ]
        for fit in fits
        if fit.noise
    ]
    columns = "device", "tdrain", "NFmin (dB)", "gopt", "Rn (relative)"
    return [Table("noise", "Noise: the drain temperature, and the rms errors", columns, rows)] if rows else []


def _intrinsic_table(extraction: Extraction) -> Table:
    fits = extraction.fits
    columns: dict[str, list[Cell]] = {"device": [fit.device.name for fit in fits]}
    for name in _BY_BIAS:
        values = [fit.elements[name].value for fit in fits]
        factor, unit = scaled(max(values), fits[0].device.model.parameters[name].unit)
        columns[f"{name} ({unit})"] = [factor * value for value in values]
    columns["S error"] = [f"{fit.s_error:.2%}" for fit in fits]
    return Table("intrinsic", "Intrinsic elements", list(columns), list(zip(*columns.values(), strict=True)))
