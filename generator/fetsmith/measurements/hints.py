"""What the user tells us about files that they do not say themselves: `--column` and `--at`."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from fetsmith.errors import FetsmithError, unknown
from fetsmith.measurements.cells import plain
from fetsmith.measurements.file_names import capacitance_in
from fetsmith.measurements.vocabulary import Vocabulary

_FIXABLE = ("vdd", "id", "temp", "pulsed", "vgsq", "vdsq", "idq")
_OF_ENERGIES = ("rg_on", "rg_off", "vgs_on", "vgs_off", "lloop", "lcs", "csw")
_ANSWERS = {"yes": 1.0, "true": 1.0, "1": 1.0, "no": 0.0, "false": 0.0, "0": 0.0}
_Hint = TypeVar("_Hint")


@dataclass(frozen=True)
class Hints:
    """A key `FILE:name` holds for that file, pattern or folder alone. `for_file` resolves such keys."""

    vocabulary: Vocabulary
    columns: Mapping[str, str] = field(default_factory=dict)  # after a "-", the column has the other sign
    width: float | None = None
    fixed: Mapping[str, float] = field(default_factory=dict)
    overruling: frozenset[str] = frozenset()  # those of `fixed` that outrank titles and comments
    file: str = ""
    capacitances: frozenset[str] = frozenset()  # those that the command's files are named for
    # What titles and names said of each fixed condition, with None where they were silent.
    seen: dict[str, list[float | None]] = field(default_factory=lambda: defaultdict(list))
    # Whether any measurement has taken each fixed value.
    obeyed: dict[tuple[str, float], bool] = field(default_factory=lambda: defaultdict(bool))

    @classmethod
    def checked(cls, vocabulary: Vocabulary, columns: Any, width: float | None, fixed: Any) -> "Hints":
        """The user's words in our spelling and units, or an error."""
        for flag, given in (("--column", columns), ("--at", fixed)):
            if given is not None and not isinstance(given, Mapping):
                raise FetsmithError(f"{flag}: {given!r} is not a mapping from names to values")
        if width is not None and not 0 < width < math.inf:
            raise FetsmithError(f"the gate width must be positive, not {width:g} m")
        nameable = [
            *vocabulary.units,
            *(f"-{name}" for name, unit in vocabulary.units.items() if unit in ("V", "A")),
        ]
        fixable = [*vocabulary.grounded, *_FIXABLE, *_OF_ENERGIES, *vocabulary.parameters]
        chosen = {_key("--column", key, nameable, vocabulary): text for key, text in (columns or {}).items()}
        headers = {key: " ".join(plain(str(text)).split()) for key, text in chosen.items()}
        written = {_key("--at", key, fixable, vocabulary): value for key, value in (fixed or {}).items()}
        values = {key: _value(key.rpartition(":")[2], value, vocabulary) for key, value in written.items()}
        return cls(vocabulary, headers, width, values)

    @cached_property
    def places(self) -> dict[str, tuple[int, str]]:
        """The columns that are chosen by number, as in `--column "id=3 [mA]"`, with their units."""
        matches = {k: re.fullmatch(r"([0-9]{1,6}) ?(?:[(\[](.*)[)\]])?", v) for k, v in self.columns.items()}
        return {entry: (int(match[1]), match[2] or "") for entry, match in matches.items() if match}

    def for_files(self, paths: list[Path]) -> "Hints":
        """The hints for a command's files. One for a file that is not among them is an error."""
        for flag, key in [*(("--column", k) for k in self.columns), *(("--at", k) for k in self.fixed)]:
            if ":" in key and not any(_for_file({key: ""}, path) for path in paths):
                raise FetsmithError(f"{flag} {key}: no file of the data is named {key.rpartition(':')[0]}")
        return replace(self, capacitances=frozenset(capacitance_in(path.stem) for path in paths))

    def for_file(self, path: Path) -> "Hints":
        """The hints that hold for one file, under plain names."""
        columns, fixed = _for_file(self.columns, path), _for_file(self.fixed, path)
        shared = {k: v for k, v in self.columns.items() if ":" not in k and not (v and v in columns.values())}
        # With files named Ciss and Coss, `--column ciss=C` is about the first, and in the second C is Coss.
        if own := capacitance_in(path.stem):
            for name in shared.keys() & self.capacitances - {own}:
                if shared[name] and shared.setdefault(own, shared[name]) == shared[name]:
                    del shared[name]
        ours = replace(self, columns=shared | columns, overruling=self.overruling.union(fixed))
        general = {key: value for key, value in self.fixed.items() if ":" not in key}
        return replace(ours, fixed=general | fixed, file=path.name)

    def disputed(self) -> frozenset[str]:
        """The conditions that no file lacks and all state alike, so that `--at` can only mean to overrule."""
        alike = {name: said[0] for name, said in self.seen.items() if len(set(said)) == 1}
        return frozenset(name for name, said in alike.items() if said not in (None, self.fixed[name]))


def _key(flag: str, written: object, known: list[str], vocabulary: Vocabulary) -> str:
    file, colon, spelled = (part.strip() for part in str(written).rpartition(":"))
    name = vocabulary.entry(spelled).lstrip("~") or spelled.lower()
    name = name if name in known else vocabulary.terminal(name)
    if spelled.startswith("-"):
        name = name[1:] if name[0] == "-" and name != spelled.lower() else f"-{name.lstrip('-')}"
    if name not in known:
        choices = [vocabulary.shown(each) for each in known if each[0] != "-"]
        raise FetsmithError(f"{flag}: {unknown('quantity', spelled.lower(), choices)}")
    if colon and not file.strip(" ./"):
        raise FetsmithError(f"{flag}: {written!r} lacks a file's name before the colon")
    return f"{file}{colon}{name}"


def _value(name: str, written: object, vocabulary: Vocabulary) -> float:
    text = plain(str(written)).strip()
    if name == "pulsed":
        if (answer := _ANSWERS.get(text.lower().removesuffix(".0"))) is None:
            raise FetsmithError(f"--at: pulsed is yes or no, not {written!r}")
        return answer
    try:
        # A flag's bare number is in °C or in metres, however large it is.
        unit = vocabulary.units[name] if text[-1:].isdigit() and vocabulary.units[name] in ("°C", "m") else ""
        return vocabulary.value(name, f"{text} {unit}".strip())
    except ValueError as error:
        raise FetsmithError(f"--at {vocabulary.shown(name)}: {written!r} {error}".split("; cor")[0]) from None


def _for_file(hints: Mapping[str, _Hint], path: Path) -> dict[str, _Hint]:
    found, whole = {}, path.absolute()
    for (file, _, name), hint in ((key.rpartition(":"), hint) for key, hint in hints.items() if ":" in key):
        is_named = file in (path.name, path.stem) or whole.match(file) or whole.parent.match(file)
        if is_named or Path(file).resolve() in (path.resolve(), path.resolve().parent):
            found[name] = hint
    return found
