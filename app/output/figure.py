"""Charts as a picture file."""

import io
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...acquisition.formats.writing import PLOT_SIGNATURE, write_result
from ...processing.core.charts import Chart
from ...processing.core.errors import InputError
from .charts import FLAGGED_COLOUR, colour_of, smith_grid

_MOST_IN_LEGEND = 16
_STYLES: dict[str, dict[str, Any]] = {
    "line": {},
    "dashed": {"linestyle": "--"},
    "dots": {"linestyle": "", "marker": "o", "markersize": 3},
    "rings": {"linestyle": "", "marker": "o", "markersize": 7, "fillstyle": "none"},
}
_METADATA = {"png": {"Software": PLOT_SIGNATURE}, "svg": {"Title": PLOT_SIGNATURE, "Date": None}}


def plot_format(path: Path) -> str:
    kind = path.suffix.lower()[1:] or "png"
    if kind not in _METADATA:
        raise InputError(f"Cannot write a plot as {path.name}. End its name in .png or .svg.")
    return kind


def save_figure(path: Path, title: str, charts: Sequence[Chart]) -> None:
    write_result(path, picture(plot_format(path), title, charts))


def picture(kind: str, title: str, charts: Sequence[Chart], width: float = 12) -> bytes:
    """Return the charts, two abreast, as "png" or "svg". `width` is in inches."""
    import matplotlib
    from matplotlib.figure import Figure

    rows, drawn = (len(charts) + 1) // 2, io.BytesIO()
    # Titles and labels may hold a user's file names: dollar signs, or letters that the font lacks.
    with matplotlib.rc_context({"text.parse_math": False}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(width, width / 12 * max(5, 0.8 + 3.6 * rows)), layout="constrained")
        figure.suptitle(title.encode("utf-8", "replace").decode())
        for place, chart in enumerate(charts, 1):
            _draw(figure.add_subplot(rows, min(len(charts), 2), place), chart)
        figure.savefig(drawn, format=kind, dpi=110, metadata=_METADATA[kind])
    return drawn.getvalue()


def _draw(axes: Any, chart: Chart) -> None:
    flagged_label = "flagged"
    for curve in chart.curves:
        style = {"marker": "." if curve.x.size < 30 and curve.style == "line" else None} | _STYLES[
            curve.style
        ]
        axes.plot(curve.x, curve.y, color=colour_of(curve), linewidth=1, label=curve.label, **style)
        if curve.spread is not None:
            every = slice(None, None, max(1, curve.x.size // 4000))
            low, high = (curve.y - curve.spread)[every], (curve.y + curve.spread)[every]
            axes.fill_between(curve.x[every], low, high, color=colour_of(curve), alpha=0.15, linewidth=0)
        if curve.flagged is not None and np.isfinite(curve.flagged).any():
            axes.plot(curve.x, curve.flagged, "x", color=FLAGGED_COLOUR, markersize=3, label=flagged_label)
            flagged_label = None
    if chart.smith:
        axes.plot(*smith_grid(), color=FLAGGED_COLOUR, linewidth=0.5, zorder=0)
        axes.set_aspect("equal")
    for number, (place, label) in enumerate(chart.marks):
        axes.axvline(place, color=FLAGGED_COLOUR, linewidth=0.8, linestyle=":")
        spot, paper = (place, 0.03 + 0.06 * (number % 4)), {"color": "white", "alpha": 0.7, "pad": 0.5}
        axes.annotate(label, spot, xycoords=("data", "axes fraction"), fontsize="x-small", bbox=paper)
    if chart.gate:
        axes.axvspan(*chart.gate, color=FLAGGED_COLOUR, alpha=0.2, linewidth=0, label="gate")
    axes.set(title=chart.title, xlabel=chart.x_label, ylabel=chart.y_label)
    axes.ticklabel_format(useOffset=False)
    if chart.log_x:
        axes.set_xscale("log", base=2)
        axes.xaxis.set_major_formatter("{x:g}")
    axes.set(xlim=chart.x_range, ylim=chart.y_range)
    axes.grid(alpha=0 if chart.smith else 0.3)
    if 0 < len(chart.curves) <= _MOST_IN_LEGEND:
        axes.legend(
            fontsize="small",
            ncols=2,
            loc="best" if not chart.gate and chart.curves[0].x.size < 5000 else "upper right",
        )
