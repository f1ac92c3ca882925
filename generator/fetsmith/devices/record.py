"""What a fitted card remembers of its fit: the table `[fit]` of a device file."""

import math
import textwrap
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

from fetsmith.devices.board import board_value
from fetsmith.devices.values import as_mapping, entry
from fetsmith.errors import FetsmithError, unknown

_LINE_WIDTH = 100


@dataclass(frozen=True)
class FitRecord:
    """The data behind a card, so that its user can tell where it stops being a measurement."""

    source: str = ""  # whose data they are
    quantities: tuple[str, ...] = ()  # what was measured, such as id, ciss or s
    # The lowest and highest of each condition: voltages (v...) in V, currents (i...) in A, temp in °C
    # and freq in Hz.
    ranges: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    fitted: tuple[str, ...] = ()  # parameters that the data set
    assumed: tuple[str, ...] = ()  # parameters that the data cannot show, which have typical values
    warnings: tuple[str, ...] = ()
    board: Mapping[str, float] = field(default_factory=dict)  # of its switching energies; see `BOARD`

    def lines(self) -> list[str]:
        """The record in printable lines, wrapped for a comment at the head of a generated file."""
        return [
            line
            for each in self.sentences()
            for line in textwrap.wrap(each, _LINE_WIDTH, subsequent_indent="  ")
        ]

    def sentences(self) -> list[str]:
        """The record as plain text, with an item for each thing that it says."""
        spans = ", ".join(_span(name, low, high) for name, (low, high) in self.ranges.items())
        sentences = {
            "Source of the data: {}.": self.source.rstrip("."),
            "Fitted to: {}.": ", ".join(self.quantities),
            "Range of the data: {}. Beyond it the card extrapolates.": spans,
            "Fitted values: {}.": ", ".join(self.fitted),
            "Assumed values, which the data do not show: {}.": ", ".join(self.assumed),
        }
        paragraphs = [form.format(text) for form, text in sentences.items() if text]
        paragraphs += [f"Warning: {warning}" for warning in self.warnings]
        return list(map(one_line, paragraphs))

    def without(self, names: Collection[str]) -> "FitRecord":
        """The record once these parameters are set by hand, and so are neither fitted nor assumed."""
        return replace(
            self,
            fitted=tuple(name for name in self.fitted if name not in names),
            assumed=tuple(name for name in self.assumed if name not in names),
        )

    def at_width(self, name: str, width: float) -> "FitRecord":
        """With the width of the measured device among its ranges, unless the data have stated that."""
        known = not self.ranges or name in self.ranges
        return self if known else replace(self, ranges={**self.ranges, name: (width, width)})


KEYS = tuple(key.name for key in fields(FitRecord))


def checked_record(written: object, parameters: Collection[str]) -> FitRecord:
    """A record, or the table `[fit]` of a file, with every entry checked."""
    entries = {}
    for key, value in as_mapping(
        "the record", vars(written) if isinstance(written, FitRecord) else written
    ).items():
        with entry("fit", key):
            entries[key] = _entry(key, value, parameters)
    return FitRecord(**entries)


def _entry(key: str, written: object, known: Collection[str]) -> Any:
    if key not in KEYS:
        raise FetsmithError(f"[fit]: {unknown('key', key, KEYS)}")
    if key == "source":
        if not isinstance(written, str):
            raise FetsmithError("source must be text in quotes")
        return written
    if key == "board":
        return {name: _on_board(name, value) for name, value in as_mapping("the board", written).items()}
    if key == "ranges":
        if not isinstance(written, Mapping):
            raise FetsmithError("ranges must be a table, with lines such as vds = [0, 20]")
        return {name: _range(name, ends) for name, ends in written.items()}
    if not isinstance(written, list | tuple) or not all(isinstance(item, str) for item in written):
        raise FetsmithError(f'{key} must be a list of texts in quotes, such as ["a", "b"]')
    if key in ("fitted", "assumed") and (strange := [name for name in written if name not in known]):
        raise FetsmithError(f"{key}: {unknown('parameter', strange[0], known)}")
    return tuple(written)


def _on_board(name: str, written: object) -> float:
    try:
        return board_value(name, written)
    except FetsmithError as error:
        raise FetsmithError(f"board {name}: {error}") from None


def _range(name: str, ends: Any) -> tuple[float, float]:
    try:
        low, high = (float(end) for end in (() if isinstance(ends, str) else ends))
    except (TypeError, ValueError, OverflowError):
        low = high = math.nan
    if not -math.inf < low <= high < math.inf:
        raise FetsmithError(f"the range of {name} must be two finite numbers, the lower first, as in [0, 20]")
    return low, high


def _span(name: str, low: float, high: float) -> str:
    if name == "freq":
        scale, unit = (1e9, "GHz") if high >= 1e9 else (1e6, "MHz")
    else:
        scale, unit = 1.0, "degC" if name == "temp" else {"v": "V", "i": "A"}.get(name[:1], "")
    ends = dict.fromkeys(f"{end / scale + 0.0:.4g}" for end in (low, high))
    return f"{name} {' to '.join(ends)} {unit}".rstrip()


def one_line(text: str) -> str:
    """Text that cannot end the comment in which it stands."""
    return "".join(character if character.isprintable() else " " for character in text)
