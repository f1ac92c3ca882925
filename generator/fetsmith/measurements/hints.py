"""What the user tells us about files that they do not say themselves: `--column` and `--at`."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from numbers import Real
from pathlib import Path
from typing import TypeVar

from fetsmith.constants import ZERO_CELSIUS
from fetsmith.errors import FetsmithError, unknown
from fetsmith.measurements.cells import read_number
from fetsmith.measurements.pins import PinNames, PinRoles
from fetsmith.measurements.quantities import BIASES, FURTHER_PINS, MEASURED, REVERSED, plain, stated, unit_of

_FIXABLE = ("vgs", "vds", "vdd", "id", "temp", "pulsed", *FURTHER_PINS)
_NAMEABLE = (*BIASES, *MEASURED, "vsd", "isd", "vsg")
_ANSWERS = {"yes": 1.0, "true": 1.0, "1": 1.0, "no": 0.0, "false": 0.0, "0": 0.0}
_Hint = TypeVar("_Hint")


@dataclass(frozen=True)
class Hints:
    """A key `FILE:name` holds for that file, pattern or folder alone. `for_file` resolves such keys."""

    columns: Mapping[str, str] = field(default_factory=dict)
    width: float | None = None
    fixed: Mapping[str, float] = field(default_factory=dict)
    overruling: frozenset[str] = frozenset()  # those of `fixed` that outrank titles and comments
    file: str = ""
    pins: PinNames = field(default_factory=PinNames)
    # The header row in which columns are chosen by position, and the choice for each position.
    placed: tuple[list[str], Mapping[int, Mapping[str, str]]] | None = None
    # What titles and names said of each fixed condition, with None where they were silent.
    seen: dict[str, list[float | None]] = field(default_factory=lambda: defaultdict(list))

    @classmethod
    def checked(
        cls,
        columns: Mapping[str, str] | None,
        width: float | None,
        fixed: Mapping[str, float | str] | None,
        roles: PinRoles | None = None,
    ) -> "Hints":
        """The user's words in our spelling and units, or an error."""
        for flag, given in (("--column", columns), ("--at", fixed)):
            if given is not None and not isinstance(given, Mapping):
                raise FetsmithError(f"{flag}: {given!r} is not a mapping from names to values")
        if width is not None and not 0 < width < math.inf:
            raise FetsmithError(f"the gate width must be positive, not {width:g} m")
        pins = PinNames.of(roles)
        headers = {
            _key("--column", key, _NAMEABLE, pins): pins.inward_header(plain(str(header)).strip())
            for key, header in (columns or {}).items()
        }
        written = {_key("--at", key, _FIXABLE, pins): value for key, value in (fixed or {}).items()}
        values = {key: _value(key.rpartition(":")[2], value) for key, value in written.items()}
        return cls(headers, width, values, pins=pins)

    def for_file(self, path: Path) -> "Hints":
        """The hints that hold for one file, under plain names."""
        columns, fixed = _for_file(self.columns, path), _for_file(self.fixed, path)
        shared = {
            k: v for k, v in self.columns.items() if ":" not in k and (not v or v not in columns.values())
        }
        return replace(
            self,
            columns=shared | columns,
            fixed={key: value for key, value in self.fixed.items() if ":" not in key} | fixed,
            overruling=self.overruling.union(fixed),
            file=path.name,
        )

    def check_files(self, paths: list[Path]) -> None:
        """Refuse a hint for a file that is not being read."""
        for flag, keys in (("--column", self.columns), ("--at", self.fixed)):
            for key in keys:
                if ":" in key and not any(_for_file({key: ""}, path) for path in paths):
                    raise FetsmithError(
                        f"{flag} {key}: no file of the data is named {key.rpartition(':')[0]}"
                    )

    def condition(self, name: str, said: float | None, where: str, notes: list[str]) -> float | None:
        """Choose between the user's value and the one `said` in a title or a name, and note an overruling."""
        if name not in self.fixed:
            return said
        if name not in self.overruling:
            self.seen[name].append(said)
        ours = self.fixed[name]
        if said is None or math.isclose(said, ours):
            return ours
        if name in self.overruling:
            notes.append(f"--at gives {stated(name, ours)}, in place of {stated(name, said)} from {where}")
            return ours
        notes.append(
            f"--at {name} is not used here, as {where} gives {name}; "
            f'--at "{self.file}:{name}={ours:g}" overrules that'
        )
        return said

    def disputed(self) -> frozenset[str]:
        """The conditions that no file lacks and all state alike, so that `--at` can only mean to overrule."""
        return frozenset(
            name
            for name, said in self.seen.items()
            if name in self.fixed and len(set(said)) == 1 and said[0] not in (None, self.fixed[name])
        )

    def wanted(self, name: str) -> str | None:
        """The header that the user gives for a quantity, in either direction."""
        spellings = [name, *(other for other, forward in REVERSED.items() if forward == name)]
        return next((self.columns[each] for each in spellings if each in self.columns), None)


def _key(flag: str, written: object, known: tuple[str, ...], pins: PinNames) -> str:
    file, colon, name = str(written).strip().rpartition(":")
    spelled = name.strip().lower()
    name = pins.inward_header(spelled)
    name = f"{name}s" if name not in known and name != spelled and f"{name}s" in known else name
    if name not in known:
        choices = [pins.theirs.get(each, each) for each in known if "pin" not in each or each in pins.theirs]
        raise FetsmithError(f"{flag}: {unknown('quantity', spelled, choices)}")
    if colon and not file.strip(" ./"):
        raise FetsmithError(f"{flag}: {written!r} lacks a file's name before the colon")
    return f"{file.strip()}{colon}{name}"


def _value(name: str, written: object) -> float:
    if name == "pulsed":
        answer = _ANSWERS.get(str(written).strip().lower().removesuffix(".0"))
        if answer is None:
            raise FetsmithError(f"--at: pulsed is yes or no, not {written!r}")
        return answer
    try:
        number, text = (
            (float(written), "")
            if isinstance(written, Real)
            else read_number(plain(str(written)).strip(), {"."})
        )
    except (ValueError, OverflowError):
        raise FetsmithError(f"--at {name}: {written!r} is not a number") from None
    if name != "temp" and text in ("k", "m", "u", "n", "p"):  # a SPICE suffix
        text += "V" if name[0] == "v" else "A"
    unit = unit_of(name, text)
    if unit is None or unit.per_width:
        raise FetsmithError(f"--at {name}: {text!r} in {written!r} is not a unit of {name}")
    value = number * unit.scale + unit.offset
    if not math.isfinite(value) or (name == "temp" and value <= -ZERO_CELSIUS):
        raise FetsmithError(f"--at: {name} = {value:g} is impossible")
    return value


def _for_file(hints: Mapping[str, _Hint], path: Path) -> dict[str, _Hint]:
    found = {}
    for key, hint in hints.items():
        file, _, name = key.rpartition(":")
        whole = path.absolute()
        if file and (
            file in (path.name, path.stem)
            or whole.match(file)
            or whole.parent.match(file)
            or Path(file).resolve() in (path.resolve(), path.resolve().parent)
        ):
            found[name] = hint
    return found
