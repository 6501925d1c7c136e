"""Charts side by side, with their keys. Those over the same axis zoom and point together."""

import html
from collections.abc import Sequence

import numpy as np
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QComboBox, QGridLayout, QHBoxLayout, QLabel, QSizePolicy, QVBoxLayout, QWidget

from ....processing.core.charts import Chart, Span
from ....processing.core.flags import MEANINGS
from ...output.charts import FLAGGED_COLOUR, PANES, colour_of
from ...output.summary import with_uncertainty
from ..signals import Signal
from ..theme import Theme
from ..widgets import plain_label
from .canvas import Canvas

_HELP = "Point at a chart to read it, and click to pin a cursor. The wheel zooms; a double click undoes that."


class Pane(QWidget):
    """A chart under a choice of views, and its key."""

    def __init__(self) -> None:
        super().__init__()
        self.canvas, self.choice, self.key = Canvas(), QComboBox(), QLabel()
        self.choice.setMaxVisibleItems(40)
        self.choice.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.choice.setMinimumContentsLength(12)
        self.key.setTextFormat(Qt.TextFormat.RichText)
        self.key.setWordWrap(True)
        self.key.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.header, layout = QHBoxLayout(), QVBoxLayout(self)
        self.header.addWidget(self.choice)
        self.header.addWidget(self.key, stretch=1)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(2)
        layout.addLayout(self.header)
        layout.addWidget(self.canvas, stretch=1)

    def show_key(self) -> None:
        """It stands above the chart, where it hides no data."""
        chart, theme = self.canvas.chart, self.canvas.theme
        marks = {"line": "━", "dashed": "╍", "dots": "●", "rings": "○"}
        keys = [(theme.colour(colour_of(c)), marks[c.style], c.label) for c in chart.curves if c.label]
        if any(curve.spread is not None for curve in chart.curves):
            keys.append((theme.faint, "▒", "± 2u"))
        if any(curve.flagged is not None and np.isfinite(curve.flagged).any() for curve in chart.curves):
            keys.append((FLAGGED_COLOUR, "×", "flagged"))
        words = [
            f'<span style="color: {c}">{mark}</span>&nbsp;{_unbroken(text[:30])}' for c, mark, text in keys
        ]
        self.key.setText(" ".join(words))


class Panes(QWidget):
    """`gate_moved` is a canvas's. `chosen` carries the place of a pane, and the view that it is to show."""

    gate_moved = Signal(float, float)
    chosen = Signal(int, str)

    def __init__(self) -> None:
        super().__init__()
        self.panes, self.readout = [Pane() for _ in range(PANES)], plain_label(_HELP)
        self.readout.setWordWrap(False)
        self._pointed: tuple[Canvas, float] | None = None
        self._pinned: tuple[Canvas, float] | None = None
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.addWidget(self.readout, 2, 0, 1, 2)
        for place, pane in enumerate(self.panes):
            self._grid.addWidget(pane, *divmod(place, 2))
            self._connect(pane.canvas)
            pane.choice.activated.connect(
                lambda _, n=place: self.chosen.emit(n, self.panes[n].choice.currentText())
            )
        self._count, self._offered = 0, list[str]()

    @property
    def charts(self) -> list[Chart]:
        return [pane.canvas.chart for pane in self.panes[: self._count]]

    def show_views(self, offered: list[str], views: Sequence[str]) -> None:
        for pane in self.panes if offered != self._offered else ():
            pane.choice.clear()
            pane.choice.addItems(offered)
        self._offered = offered
        for pane, view in zip(self.panes, views, strict=False):
            pane.choice.setCurrentIndex(pane.choice.findText(view))

    def show_charts(self, charts: Sequence[Chart], draggable: bool = False) -> None:
        """Up to four."""
        if len(charts) != self._count:
            self._count = len(charts)
            for place, pane in enumerate(self.panes):
                pane.setVisible(place < len(charts))
            self._grid.addWidget(self.panes[2], 1, 0, 1, 2 if len(charts) == 3 else 1)
            for line, used in enumerate((True, len(charts) > 1)):
                self._grid.setColumnStretch(line, used)
                self._grid.setRowStretch(line, len(charts) > 2 * line)
        for pane, chart in zip(self.panes, charts, strict=False):
            pane.canvas.show_chart(chart, draggable)
            pane.show_key()
        self._read()

    def set_theme(self, theme: Theme) -> None:
        for pane in self.panes:
            pane.canvas.set_theme(theme)
            pane.show_key()

    def unzoom(self) -> None:
        self._pinned = self._pointed = None
        for pane in self.panes:
            pane.canvas.zoom_to(None)
        self._read()

    def point_at(self, canvas: Canvas, place: float | None) -> None:
        self._pointed = None if place is None else (canvas, place)
        self._read()

    def _connect(self, canvas: Canvas) -> None:
        def pin(place: float) -> None:
            self._pinned = canvas, place
            self._read()

        def follow(span: Span | None) -> None:
            self._pinned = self._pinned if span else None
            for other in self._linked(canvas):
                if other is not canvas:
                    other.zoom_to(span)

        canvas.pointed.connect(lambda place: self.point_at(canvas, place))
        canvas.clicked.connect(pin)
        canvas.zoomed.connect(follow)
        canvas.gate_moved.connect(self.gate_moved)

    def _linked(self, canvas: Canvas) -> list[Canvas]:
        others = (pane.canvas for pane in self.panes)
        return [
            other for other in others if other.chart.x_label == canvas.chart.x_label and not other.chart.smith
        ]

    def _read(self) -> None:
        for canvas in (pane.canvas for pane in self.panes):
            cursors = (self._pointed, self._pinned)
            canvas.show_cursors(
                *(one[1] if one and canvas in self._linked(one[0]) else None for one in cursors)
            )
        text = _values_at(cursor[0].chart, cursor[1]) if (cursor := self._pointed or self._pinned) else ""
        if text and self._pointed and self._pinned and self._pinned[0] in self._linked(self._pointed[0]):
            text += f"   ({self._pointed[1] - self._pinned[1]:+.5g} from the cursor)"
        self.readout.setText(text or _HELP)
        if self._pointed:
            self._pointed[0].setToolTip(text.partition("Flagged: ")[2])


def _values_at(chart: Chart, x: float) -> str:
    """Read each curve at its nearest point, and say why that is flagged, if it is."""
    parts, reasons, nearest = [], [], None
    for curve in (c for c in chart.curves if c.x.size and not chart.smith):
        place = int(np.argmin(np.nan_to_num(np.abs(curve.x - x), nan=np.inf)))
        nearest, value = curve.x[place] if nearest is None else nearest, curve.y[place]
        if curve.flags is not None and curve.flagged is not None and curve.flags[place]:
            value = curve.flagged[place]
            reasons += [meaning for flag, meaning in MEANINGS.items() if curve.flags[place] & flag]
        if np.isfinite(value) and curve.label:
            text = (
                f"{value:.5g}" if curve.spread is None else with_uncertainty(value, curve.spread[place] / 2)
            )
            parts.append(f"{curve.label} {text}")
    if nearest is None:
        return ""
    flagged = f".   Flagged: {'; '.join(dict.fromkeys(reasons))}." * bool(reasons)
    return f"{chart.x_label} {nearest:.6g}:   {',   '.join(parts)}{flagged}"


def _unbroken(text: str) -> str:
    return html.escape(text).replace(" ", "&nbsp;")
