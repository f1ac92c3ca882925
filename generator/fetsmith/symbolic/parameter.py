"""A model parameter: its default, unit and range, and the data that can show it."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, get_args

from fetsmith.errors import FetsmithError, unknown

# The models that the first release saved import these two from here.
from fetsmith.symbolic.technology import Prior as Prior
from fetsmith.symbolic.technology import Technology as Technology

UNSET = -1e30
"""The value of an override that is not given. A subcircuit cannot ask whether a parameter was."""

Fitted = Literal["auto", "never", "dispersion"]
"""When `fit` moves a parameter unasked: if the data show it, never, or if they hold both DC and RF."""

Evidence = Literal[
    "curves",  # ten biases or more with currents, or as many of S-parameters over a volt of Vgs
    "output curves",  # the same, at three drain voltages or more
    "steady curves",  # output curves that are not pulsed, and so show the heating
    "drain voltages",  # two or more, or S-parameters
    "gate voltages",  # not all biases are stated by their drain current
    "temperatures",  # at least 20 K apart
    "off state",  # a drain current that rises with Vds below threshold, clear of the instrument's floor
    "breakdown",  # the same, rising steeply
    "forward gate current",
    "reverse gate current",
    "capacitances",  # or S-parameters
    "capacitance change",  # the same, at two drain voltages or more
    "capacitance curves",  # at three or more
    "gate capacitance",  # the gate's, at ten gate voltages or more
    "rf",  # S-parameters
    "amplifier biases",  # the same within a volt of Vgs, and no other capacitances
    "dispersion",  # S-parameters and drain currents, which differ where there are traps; or the next
    "quiescent points",  # pulsed curves from one, and curves from another or at DC
    "ron",  # a table's on-resistance
    "noise",  # noise parameters
]
"""What measurements can hold. A parameter that `needs` one of these is fitted only to data that have it."""

LEAKAGES = frozenset({"off state", "breakdown", "forward gate current", "reverse gate current"})
"""The evidence for the currents that pass a transistor's channel by."""


def evidence_named(needs: str | Iterable[str], place: str) -> frozenset[str]:
    """The kinds of evidence in a declaration, or an error that names the unknown one."""
    kinds = frozenset([needs] if isinstance(needs, str) else needs)
    for kind in sorted(kinds - {*get_args(Evidence)}):
        raise FetsmithError(f"{place}: {unknown('evidence', kind, get_args(Evidence))}")
    return kinds


@dataclass(frozen=True)
class Range:
    """An interval with open or closed ends."""

    low: float
    high: float
    low_open: bool
    high_open: bool

    @classmethod
    def parse(cls, text: str) -> "Range":
        """From the usual notation, such as `(0, 1]` or `[0, inf)`."""
        match = re.fullmatch(r"\s*([\[(])([^,]+),([^,]+)([\])])\s*", text)
        try:
            if match:
                low, high = float(match[2]), float(match[3])
                return cls(low, high, match[1] == "(" or math.isinf(low), match[4] == ")" or math.isinf(high))
        except ValueError:
            pass
        raise FetsmithError(f"{text!r} is no range; write one like '(0, 1]' or '[0, inf)'")

    def __contains__(self, value: float) -> bool:
        above = value > self.low if self.low_open else value >= self.low
        below = value < self.high if self.high_open else value <= self.high
        return above and below

    def __str__(self) -> str:
        return f"{'(' if self.low_open else '['}{self.low:g}, {self.high:g}{')' if self.high_open else ']'}"


@dataclass(frozen=True)
class Parameter:
    """A number that a device file sets and a simulator can override."""

    name: str
    default: float
    unit: str
    range: Range
    description: str
    source: str = ""
    effect: str = ""  # the optional effect that it belongs to
    typical: float | None = None  # a plausible value with that effect on
    integer: bool = False
    fit: Fitted = "auto"
    needs: frozenset[str] = frozenset()  # every `Evidence` that the data must hold for a fit to move it
    group: str = ""  # the title that it stands under in generated code

    def fault(self, value: float) -> str | None:
        """Why `value` cannot be this parameter's, if it cannot."""
        if not math.isfinite(value):
            return f"{value} is not a finite number"
        if value not in self.range and not value == self.default == UNSET:
            return f"{value:g} is out of the range {self.range} {self.unit}".rstrip()
        if self.integer and value != int(value):
            return f"{value:g} is not a whole number"
        return None
