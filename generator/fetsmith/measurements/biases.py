"""The bias of S-parameters, from a file's variables, its comments, its name and the user."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from fetsmith.measurements.data import Measurement, SParameters
from fetsmith.measurements.file_names import conditions_in_name
from fetsmith.measurements.hints import Hints
from fetsmith.measurements.network import TwoPort
from fetsmith.measurements.quantities import TAKEN, stated, taken_notes

_MOST_NOTES = 8


def with_biases(path: Path, found: list[TwoPort], hints: Hints) -> list[SParameters]:
    """A file's two-ports with their conditions, and a note on each one that is from a comment or a name."""
    biased = []
    for measured, conditions in found:
        named = conditions_in_name(path.stem, ports=True)
        if len(found) > 1:  # the name cannot hold for all of them, but for its temperature
            named.values, named.notes = {k: v for k, v in named.values.items() if k == "temp"}, []
        conditions.notes = []  # the two-port has them already
        conditions.add_weaker(named)
        notes = [*measured.notes, *conditions.notes]
        values: dict[str, Any] = conditions.terminals()
        taken = []
        for name in ("vgs", "vds", "id", "ig", "temp"):
            said, where = values.get(name), conditions.origin(name)
            if said is not None and not where:  # a variable, which is data
                if hints.fixed.get(name, said) != said:
                    notes.append(f"--at {name} is not used, as the file states {name}")
                continue
            values[name] = hints.condition(name, said, where, notes)
            if said is not None and values[name] == said:
                taken.append((where, name, said))
        biased.append(replace(measured, notes=(*notes, *taken_notes(taken)), **values))
    return biased


def summarised(found: list[Measurement]) -> list[Measurement]:
    """Where many two-ports have their biases from names or comments, one note gives the ranges."""
    taken = [m for m in found if isinstance(m, SParameters) and any(n.startswith(TAKEN) for n in m.notes)]
    if len(taken) <= _MOST_NOTES:
        return found
    values = {name: {getattr(m, name) for m in taken} - {None} for name in ("vgs", "vds", "id", "temp")}
    ranges = ", ".join(stated(name, *sorted(each)) for name, each in values.items() if each)
    summary = f"for this and {len(taken) - 1} more, conditions are {TAKEN} names or comments: {ranges}"
    return [
        replace(m, notes=(*(n for n in m.notes if not n.startswith(TAKEN)), *[summary] * (m is taken[0])))
        if m in taken
        else m
        for m in found
    ]
