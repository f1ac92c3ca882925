"""Each number and trend that the papers state, beside ours, with a verdict."""

from collections import Counter
from collections.abc import Iterable

from fetsmith.claims import fan2007, liu2007, liu2020, lu2010, yang2002
from fetsmith.claims.judging import Claim, Paper, Verdict

__all__ = ["Claim", "Paper", "Verdict", "judged", "tally"]


def judged() -> dict[str, Paper]:
    """Every paper with its verdicts, by a short name such as fan2007."""
    modules = fan2007, liu2020, lu2010, yang2002, liu2007
    return {module.__name__.rpartition(".")[2]: module.judged() for module in modules}


def tally(papers: Iterable[Paper], *, cross_checks: bool = False) -> Counter[Verdict]:
    """How often each verdict falls on the papers' own claims, or else on our cross-checks."""
    return Counter(c.verdict for paper in papers for c in paper.claims if c.cross_check == cross_checks)
