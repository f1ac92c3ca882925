"""HTML by which devices and results show themselves in a notebook. Users' text stays text."""

from collections.abc import Callable, Iterable, Sequence
from html import escape
from pkgutil import resolve_name
from typing import Any, TypeAlias

Cell: TypeAlias = str | int | float | None


def cell_text(cell: Cell) -> str:
    """A table's cell as it is shown, with four digits of a float."""
    return "" if cell is None else f"{cell:.4g}" if isinstance(cell, float) else str(cell)


def html_table(
    title: str, columns: Sequence[str], rows: Iterable[Sequence[Cell]], folded: bool = False
) -> str:
    """A table under its title. A `folded` one opens on a click."""
    head = "".join(f'<th style="text-align:left">{escape(column)}</th>' for column in columns)
    body = "".join(f"<tr>{''.join(map(_cell, row))}</tr>" for row in rows)
    return (
        f"<details{'' if folded else ' open'}><summary><b>{escape(title)}</b></summary>"
        f"<table><tr>{head}</tr>{body}</table></details>"
    )


def html_lines(lines: Iterable[str]) -> str:
    """A paragraph for each line."""
    return "".join(f"<p>{escape(line)}</p>" for line in lines)


def shown_as(report: str) -> Callable[[Any], str]:
    """A `_repr_html_` method that shows a result as its command's report, as in `"fit:fit_report"`.

    Reports are built on results, so the function is looked up in `fetsmith.report` only when it is needed.
    """

    def show(result: Any) -> str:
        return str(resolve_name(f"fetsmith.report.{report}")(result)._repr_html_())

    return show


def _cell(cell: Cell) -> str:
    side = "left" if isinstance(cell, str) else "right"
    return f'<td style="text-align:{side}">{escape(cell_text(cell))}</td>'
