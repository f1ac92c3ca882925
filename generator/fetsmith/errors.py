"""The errors that reach a user as a message rather than a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class FetsmithError(Exception):
    """Bad input or a missing tool. The message names the file, the place and the cause."""


class SimulationError(FetsmithError):
    """A compiler, a simulator or the reference ran and gave no usable result."""


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """The message for a name that does not exist, with the nearest one that does."""
    choices = list(known)
    nearest = get_close_matches(str(name).lower(), choices, n=1, cutoff=0.5)
    hint = f"did you mean {nearest[0]!r}?" if nearest else f"choose from {', '.join(choices)}"
    return f"unknown {kind} {name!r}; {hint}"
