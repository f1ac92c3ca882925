"""The board on which a switch is tested. A card can record it, but it is no part of the generated device."""

from fetsmith.errors import FetsmithError, unknown
from fetsmith.symbolic.parameter import Range
from fetsmith.units import to_si

# The ranges are far wider than any board. They catch a value in nH or pF that was written as a bare number.
BOARD = {
    "lloop": ("H", Range.parse("[0, 1e-5]")),  # of the power loop, without lcs
    "lcs": ("H", Range.parse("[0, 1e-6]")),  # common to the power loop and the gate loop
    "csw": ("F", Range.parse("[0, 1e-6]")),  # from the switch node to ground
    "rdrive": (
        "ohm",
        Range.parse("[0, 1e6]"),
    ),  # the driver's own resistance, in series with the gate resistor
    "vds": ("V", Range.parse("(0, 1e5]")),  # the supply
    "vgs_on": ("V", Range.parse("[-100, 100]")),  # the driver's two levels
    "vgs_off": ("V", Range.parse("[-100, 100]")),
    "rg": ("ohm", Range.parse("(0, 1e6]")),  # the gate resistor
    "rg_off": ("ohm", Range.parse("(0, 1e6]")),  # the gate resistor at turn-off
    "skew": ("s", Range.parse("[-1e-7, 1e-7]")),  # by which the reading of Vds lags that of Id
    "limit_start": ("", Range.parse("(0, 0.5)")),  # the share of the rising Id or Vds where an energy starts
    "limit_end": ("", Range.parse("(0, 0.5)")),  # and that of the falling Vds or Id where it ends
}


STRAYS = ("lloop", "lcs", "csw", "rdrive", "skew")


def board_value(name: str, written: object) -> float:
    """One of a board's values in SI units, from a number or a text such as "2 nH" or "10%"."""
    if name not in BOARD:
        raise FetsmithError(unknown("value of a board", name, BOARD))
    unit, allowed = BOARD[name]
    if (value := to_si(written, unit)) not in allowed:
        hint = "bare numbers are SI" if unit else 'write a share such as 0.1 or "10%"'
        raise FetsmithError(f"{value:g} is out of the range {allowed} {unit}".rstrip() + f"; {hint}")
    return value
