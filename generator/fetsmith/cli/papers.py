"""`papers`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from fetsmith.cli.common import AsJson, ReportFile, show
from fetsmith.files import write_files


def papers(
    out: Annotated[
        Path | None, Option("-o", "--out", metavar="DIR", help="Redraw the figures there, as PNG.")
    ] = None,
    report: ReportFile = None,
    as_json: AsJson = False,
) -> None:
    """Reproduce the papers' numbers, trends and figures."""
    from fetsmith.report.page import picture
    from fetsmith.report.papers import papers_report, reproduce

    found = reproduce()
    figures = {name: draw for paper in found for name, draw in paper.figures.items()}
    notes = []
    if out:
        write_files({out / f"{name}.png": picture(draw()) for name, draw in figures.items()})
        notes.append(f"{len(figures)} figures are in {out}.")
    elif not report:
        notes.append(f"-o DIR or --report FILE redraws the {len(figures)} figures.")
    show(papers_report(found, notes), report, as_json)
