"""`datasheet`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from fetsmith.cli.common import AsJson, DeviceFile, ReportFile, Settings, pairs, show, spare_inputs
from fetsmith.errors import FetsmithError
from fetsmith.files import check_output_files

Texts = list[str] | None


def datasheet(
    device: DeviceFile,
    data: Annotated[
        list[Path] | None, Argument(metavar="[DATA]...", help="Files or folders of curves to compare with.")
    ] = None,
    test: Annotated[
        Texts,
        Option(
            metavar="NAME=VALUE",
            help="A test condition: vgs_on, vgs_off, vmax, vds, id, rg or temp (°C); "
            "or the board's lloop, lcs, csw, rdrive, skew, rg_off, limit_start or limit_end.",
        ),
    ] = None,
    verilog_a: Annotated[
        bool, Option("--verilog-a", help="Test the Verilog-A module instead of the subcircuit.")
    ] = False,
    column: Annotated[
        Texts, Option(metavar="[FILE:]NAME=HEADER", help="The column of a quantity in DATA, as in `fit`.")
    ] = None,
    at: Annotated[
        Texts, Option(metavar="[FILE:]NAME=VALUE", help="A condition that DATA lack, as in `fit`.")
    ] = None,
    settings: Settings = None,
    plot: Annotated[Path | None, Option(metavar="FILE", help="Also draw a .png, .svg or .pdf file.")] = None,
    report: ReportFile = None,
    as_json: AsJson = False,
) -> None:
    """Run a data sheet's tests on a FET: its table and curves, over the data if given."""
    from fetsmith.analyses.datasheet import datasheet as run
    from fetsmith.devices import load
    from fetsmith.files import write_files
    from fetsmith.report.datasheet import datasheet_figure, datasheet_report
    from fetsmith.report.page import html, picture

    if plot and plot.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise FetsmithError(f"{plot}: a plot's name must end in .png, .svg or .pdf")
    if plot and report and plot.resolve() == report.resolve():
        raise FetsmithError(f"{plot}: is also the name of another output")
    if at and not data:
        raise FetsmithError(
            "--at is for reading DATA; give a test condition with --test, as in --test vds=400"
        )
    inputs = [file for path in data or () for file in (path.iterdir() if path.is_dir() else [path])]
    check_output_files([plot, report])
    spare_inputs([plot, report], [device, *inputs])
    sheet = run(
        load(device, pairs("--set", settings)),
        data or (),
        conditions={name.lower(): value for name, value in pairs("--test", test).items()},
        verilog_a=verilog_a,
        columns=pairs("--column", column),
        at=pairs("--at", at),
    )
    files: dict[Path, str | bytes] = {report: html(datasheet_report(sheet))} if report else {}
    if plot:
        files[plot] = picture(datasheet_figure(sheet), plot.suffix[1:].lower())
    write_files(files)
    show(datasheet_report(sheet, si=as_json), as_json=as_json)
