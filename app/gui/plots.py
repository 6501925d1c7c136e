"""Charts on the screen."""

import html
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg

from ..output.charts import FLAGGED_COLOUR, Chart

_INK = "#222222"


class Plots(pg.GraphicsLayoutWidget):
    """The four charts of `charts`, two by two."""

    def __init__(self) -> None:
        pg.setConfigOptions(background="w", foreground=_INK)
        super().__init__()
        self.plots: list[Any] = [self.ci.addPlot(row, column) for row in (0, 1) for column in (0, 1)]
        for plot in self.plots:
            plot.showGrid(x=True, y=True, alpha=0.15)
            plot.getAxis("left").setWidth(64)
            for side in ("left", "bottom"):
                plot.getAxis(side).enableAutoSIPrefix(False)

    def show_charts(self, charts: Sequence[Chart]) -> None:
        for plot, chart in zip(self.plots, charts, strict=True):
            plot.clear()
            plot.setTitle(_heading(chart), size="9pt")
            plot.setLabels(bottom=chart.x_label, left=chart.y_label)
            _draw(plot, chart)
            plot.enableAutoRange()
            if chart.x_range:
                plot.setXRange(*chart.x_range, padding=0)
            if chart.y_range:
                plot.setYRange(*chart.y_range, padding=0)


def _heading(chart: Chart) -> str:
    """The legend stands in the title, where it hides no data."""
    keys = [(curve.colour, curve.label) for curve in chart.curves]
    if any(curve.flagged is not None and np.isfinite(curve.flagged).any() for curve in chart.curves):
        keys.append((FLAGGED_COLOUR, "× flagged"))
    legend = ", ".join(f'<span style="color: {colour}">{html.escape(label)}</span>' for colour, label in keys)
    return f"<b>{html.escape(chart.title)}</b>: {legend or 'nothing to show yet'}"


def _draw(plot: Any, chart: Chart) -> None:
    for curve in chart.curves:
        # Pens wider than one pixel draw ten times slower.
        pen = pg.mkPen(curve.colour, width=1)
        dots = {"symbol": "o", "symbolSize": 4, "symbolPen": pen} if curve.x.size < 30 else {}
        plot.plot(curve.x, curve.y, pen=pen, connect="finite", antialias=True, **dots)
        if curve.spread is not None:
            faint = pg.mkPen(f"{curve.colour}55", width=1)
            for edge in (curve.y - curve.spread, curve.y + curve.spread):
                plot.plot(curve.x, edge, pen=faint, connect="finite")
        if curve.flagged is not None and (shown := np.isfinite(curve.flagged)).any():
            marks = {"symbol": "x", "symbolSize": 5, "symbolPen": None, "symbolBrush": FLAGGED_COLOUR}
            plot.plot(curve.x[shown], curve.flagged[shown], pen=None, **marks)
    if chart.gate:
        shade = pg.mkBrush(150, 150, 150, 50)
        plot.addItem(
            pg.LinearRegionItem(chart.gate, brush=shade, pen=pg.mkPen(FLAGGED_COLOUR), movable=False)
        )
