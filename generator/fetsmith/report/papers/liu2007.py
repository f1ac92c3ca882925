"""Liu, Chen, Liu and Wu 2007, redrawn: the S-parameters of table 1, as in figure 4."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from fetsmith.claims.liu2007 import table_1
from fetsmith.papers import liu2007 as liu
from fetsmith.report.papers.panels import Drawings
from fetsmith.report.smith import Trace, two_port_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def figure_4() -> Figure:
    frequency = np.linspace(*liu.BAND, 26)
    styles = {
        "22 elements": ("ss22", {"color": "C0", "marker": "D", "markerfacecolor": "none", "markersize": 5}),
        "15 of the same elements": ("ss15", {"color": "C3", "marker": "x", "markersize": 4, "linestyle": ""}),
    }
    traces = {
        label: Trace(frequency, table_1(model, frequency), style) for label, (model, style) in styles.items()
    }
    return two_port_figure("Liu 2007, fig. 4: S-parameters of table 1, from 0.1 to 10.1 GHz", traces)


FIGURES: Drawings = {4: figure_4}
