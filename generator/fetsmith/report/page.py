"""A command's findings as one value, and that value as a self-contained HTML page or as JSON."""

import base64
import io
import json
import math
import platform
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from html import escape
from importlib.metadata import version
from typing import TYPE_CHECKING

from fetsmith import __version__
from fetsmith.backends.rendering import render
from fetsmith.notebook import Cell as Cell
from fetsmith.notebook import cell_text as cell_text
from fetsmith.notebook import html_lines, html_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Table:
    """In JSON, a list under `key` of one object a row. A `detail` table is left off the terminal."""

    key: str
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    detail: bool = False

    def _repr_html_(self) -> str:
        return html_table(self.title, self.columns, self.rows, folded=self.detail)


@dataclass(frozen=True)
class Report:
    """All text is plain: whatever shows it, escapes it. Figures are drawn only when they are wanted."""

    title: str
    verdict: str
    passed: bool = True
    notes: Sequence[str] = ()
    figures: Mapping[str, Callable[[], "Figure"]] = field(default_factory=dict)  # by caption
    tables: Sequence[Table] = ()
    tools: Mapping[str, str] = field(default_factory=dict)  # the versions of outside programs

    def _repr_html_(self) -> str:
        """For a notebook: the page without its style sheet, which would restyle the notebook."""
        images = [
            f'<img alt="{escape(caption)}" src="data:image/png;base64,{data}">'
            for caption, data in _pictures(self).items()
        ]
        tables = [table._repr_html_() for table in self.tables]
        return "".join(
            [f"<h4>{escape(self.title)}</h4>", html_lines([self.verdict, *self.notes]), *images, *tables]
        )


def picture(figure: "Figure", kind: str = "png") -> bytes:
    """A figure as the content of a file of this kind: png, svg or pdf."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, dpi=110)
    return buffer.getvalue()


def _pictures(report: Report) -> dict[str, str]:
    return {caption: base64.b64encode(picture(draw())).decode() for caption, draw in report.figures.items()}


def html(report: Report) -> str:
    """The report as one page that needs no other file."""
    page = render(
        "report.html.j2",
        report=report,
        pictures=_pictures(report),
        text=cell_text,
        versions=_versions(report),
    )
    return page.encode(errors="replace").decode()  # a file name need not be valid Unicode


def as_json(report: Report) -> str:
    """The report without its figures. Tables that share a key are joined."""
    content: dict[str, object] = {
        "title": report.title,
        "verdict": report.verdict,
        "passed": bool(report.passed),
    }
    content["notes"] = list(report.notes)
    for table in report.tables:
        rows = [dict(zip(table.columns, map(_json_cell, row), strict=True)) for row in table.rows]
        content[table.key] = (
            [*earlier, *rows] if isinstance(earlier := content.get(table.key), list) else rows
        )
    return json.dumps(content | {"versions": _versions(report)}, indent=2, default=lambda x: x.item())


def _json_cell(cell: Cell) -> Cell:
    return None if isinstance(cell, float) and not math.isfinite(cell) else cell


def _versions(report: Report) -> dict[str, str]:
    libraries = {name: version(name) for name in ("SymPy", "NumPy", "SciPy")}
    return {"fetsmith": __version__, "Python": platform.python_version(), **libraries, **report.tools}
