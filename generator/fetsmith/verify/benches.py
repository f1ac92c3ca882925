"""The testbenches are in `fetsmith.benches`."""

from fetsmith.benches import (
    admittances,
    biases,
    extremes,
    instance,
    noise,
    output_curves,
    switching,
    threshold,
)

__all__ = [
    "admittances",
    "biases",
    "extremes",
    "instance",
    "noise",
    "output_curves",
    "switching",
    "threshold",
]
