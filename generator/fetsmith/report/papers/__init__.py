"""The papers' claims as tables, and their computed figures redrawn."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from fetsmith.claims import Paper, Verdict, judged, tally
from fetsmith.report.page import Report, Table
from fetsmith.report.papers import fan2007, liu2007, liu2020, lu2010, yang2002

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DRAWINGS = {
    "fan2007": fan2007.FIGURES,
    "liu2020": liu2020.FIGURES,
    "lu2010": lu2010.FIGURES,
    "yang2002": yang2002.FIGURES,
    "liu2007": liu2007.FIGURES,
}


@dataclass(frozen=True)
class Reproduction(Paper):
    """A paper with its figures, whose names are unique among all papers and fit for file names."""

    figures: dict[str, Callable[[], "Figure"]]

    def _repr_html_(self) -> str:
        return "".join(table._repr_html_() for table in _tables(self))


def reproduce() -> list[Reproduction]:
    """Every paper's claims, judged. A figure is drawn only when its function is called."""
    return [
        Reproduction(
            paper.title,
            paper.citation,
            paper.claims,
            {f"{name}-fig{number}": draw for number, draw in _DRAWINGS[name].items()},
        )
        for name, paper in judged().items()
    ]


def papers_report(papers: Sequence[Reproduction], notes: Sequence[str] = ()) -> Report:
    """The verdict counts only what the papers state. The cross-checks get a note."""
    own, checks = tally(papers), tally(papers, cross_checks=True)
    counts = ", ".join(f"{count} {verdict}" for verdict, count in own.most_common())
    agreement = (
        f"{checks[Verdict.REPRODUCED]} of {checks.total()} cross-checks agree with a separate "
        "implementation. They test our code, not the papers, and are not counted below."
    )
    figures = {
        re.sub(r"(\d+)-fig", r" \1, fig. ", name).capitalize(): draw
        for paper in papers
        for name, draw in paper.figures.items()
    }
    tables = [table for paper in papers for table in _tables(paper)]
    verdict = f"Of {own.total()} numbers and trends that the papers state: {counts}."
    return Report("The papers, reproduced", verdict, True, [*notes, agreement], figures, tables)


def _tables(paper: Paper) -> list[Table]:
    author, columns = paper.citation.split()[0], ("claim", "source", "stated", "ours", "verdict")
    kinds = {
        False: (f"{paper.title}: {paper.citation}", author),
        True: (f"{paper.title}: our cross-checks", f"{author}, cross-check"),
    }
    return [
        Table("claims", title, columns, rows)
        for kind, (title, source) in kinds.items()
        if (
            rows := [
                (c.what, source, c.stated, c.ours, str(c.verdict))
                for c in paper.claims
                if c.cross_check == kind
            ]
        )
    ]
