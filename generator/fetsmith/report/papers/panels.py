"""A blank figure for a paper's curves, and its legend."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, TypeAlias

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Drawings: TypeAlias = Mapping[int, Callable[[], "Figure"]]  # by the figure's number in its paper


def panels(title: str, *labels: tuple[str, str, str]) -> tuple[Figure, list[Axes]]:
    """A row of empty plots, one for each (heading, x label, y label)."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(2.2 + 4.2 * len(labels), 4.2), layout="constrained")
    figure.suptitle(title)
    row = list(figure.subplots(1, len(labels), squeeze=False)[0])
    for axes, (heading, xlabel, ylabel) in zip(row, labels, strict=True):
        axes.set(xlabel=xlabel, ylabel=ylabel, xmargin=0)
        axes.set_title(heading, fontsize="medium")
        axes.grid(alpha=0.3)
    return figure, row


def legend(figure: Figure) -> Figure:
    """Names the labelled curves once each, beside the plots, where it can hide none of them."""
    curves = {line.get_label(): line for axes in figure.axes for line in axes.get_lines()}
    named = {str(label): line for label, line in curves.items() if not str(label).startswith("_")}
    figure.legend(named.values(), named.keys(), loc="outside right center", frameon=False)
    return figure
