"""Schematic symbols. One drawing follows the model's pins, and a template writes it for each editor."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

from fetsmith.backends.rendering import render
from fetsmith.symbolic.program import Program

Point = tuple[int, int]
"""With y downwards. Pins are on a grid of 10, and lines on one of 5."""

STUB = 10
_INWARDS = {"top": (0, 1), "bottom": (0, -1), "left": (1, 0), "right": (-1, 0)}

_FET: list[list[Point]] = [
    [(-30, 0), (-15, 0)],
    [(-15, -15), (-15, 15)],
    [(-10, -20), (-10, 20)],
    [(-10, -15), (0, -15), (0, -30)],
    [(-10, 15), (0, 15), (0, 30)],
]
_DIODE: list[list[Point]] = [
    [(0, -30), (0, -10)],
    [(-10, -10), (10, -10), (0, 10), (-10, -10)],
    [(-10, 10), (10, 10)],
    [(0, 10), (0, 30)],
]


@dataclass(frozen=True)
class Pin:
    """`number` is its place on the subcircuit's line, from 1. A wire ends at (x, y)."""

    name: str
    number: int
    x: int
    y: int
    side: Literal["top", "bottom", "left", "right"]

    @property
    def stub(self) -> tuple[Point, Point]:
        dx, dy = _INWARDS[self.side]
        return (self.x, self.y), (self.x + STUB * dx, self.y + STUB * dy)


def symbol(program: Program, name: str, suffix: str) -> str:
    """The symbol of the subcircuit `name`, as the file type `asy`, `kicad_sym` or `sym`."""
    roles, kind = program.roles, program.roles.kind
    further = [pin for pin in program.terminals if pin not in (roles.drain, roles.gate, roles.source)]
    reach = max(30, 10 * len(further))
    pins = sorted(_pins(program, further, reach), key=lambda pin: pin.number)
    # A bipolar transistor's arrow would need its polarity, which a card can change; it gets the plain box.
    strokes = [*{"fet": _FET, "small-signal": _FET, "diode": _DIODE}.get(kind, [])] if reach == 30 else []
    if further or not strokes:
        strokes.append([(-30, -reach), (30, -reach), (30, reach), (-30, reach), (-30, -reach)])
    lines = [segment for stroke in strokes for segment in pairwise(stroke)]
    context = {"pins": pins, "lines": lines, "reach": reach, "stub": STUB}
    return render(f"symbol.{suffix}.j2", name=name, description=program.description, **context)


def _pins(program: Program, further: list[str], reach: int) -> Iterator[Pin]:
    roles, numbers = program.roles, {pin: n for n, pin in enumerate(program.terminals, 1)}
    yield Pin(roles.drain, numbers[roles.drain], 0, -reach - STUB, "top")
    yield Pin(roles.source, numbers[roles.source], 0, reach + STUB, "bottom")
    if roles.gate:
        yield Pin(roles.gate, numbers[roles.gate], -30 - STUB, 0, "left")
    for i, pin in enumerate(further):
        yield Pin(pin, numbers[pin], 30 + STUB, 20 * i - 10 * (len(further) - 1), "right")
