"""The bars around the charts: where in a recording we are, what differs from it, and how the gate is set."""

from collections.abc import Sequence

from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtWidgets import QComboBox, QHBoxLayout, QLabel, QProgressBar, QPushButton, QSlider, QWidget

from ....processing.calibration.charts import TIME_DOMAIN
from ....processing.core.traces import Gate
from ..plotting.panes import Pane
from ..signals import Signal
from ..widgets import plain_label

_FRAME_MS = 120


class ReplayBar(QWidget):
    """`moved` carries a place among the measurements, from 0."""

    moved = Signal(int)

    def __init__(self) -> None:
        super().__init__()
        self.slider, self.play_button = QSlider(Qt.Orientation.Horizontal), QPushButton("Play")
        self._count, self._timer = QLabel(), QTimer(self)
        self._count.setFixedWidth(self.fontMetrics().horizontalAdvance("00000 of 00000"))
        self.play_button.setCheckable(True)
        self._timer.setSingleShot(True)
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        for part in (self.play_button, self.slider, self._count):
            row.addWidget(part)
        self.slider.valueChanged.connect(self.moved)
        self.play_button.toggled.connect(self._on_play)
        self._timer.timeout.connect(lambda: self.slider.setValue(self.place + self.playing))
        self.hide()

    @property
    def place(self) -> int:
        return self.slider.value()

    @property
    def playing(self) -> bool:
        return self.play_button.isChecked()

    def show_place(self, place: int, count: int) -> None:
        self.slider.blockSignals(True)
        self.slider.setRange(0, count - 1)
        self.slider.setValue(place)
        self.slider.blockSignals(False)
        self._count.setText(f"{place + 1} of {count}")
        self.setVisible(count > 1)

    def advance(self) -> None:
        """Call it when a measurement has been shown. Playing skips none, however slow they are to compute."""
        if self.place >= self.slider.maximum():
            self.play_button.setChecked(False)
        elif self.playing:
            self._timer.start(_FRAME_MS)

    def _on_play(self, playing: bool) -> None:
        self.play_button.setText("Pause" if playing else "Play")
        if playing:
            self.slider.setValue(0 if self.place == self.slider.maximum() else self.place + 1)


class ChangesBar(QWidget):
    """An edit may be a correction of this sample or be meant for the next, so only the user stores it."""

    def __init__(self) -> None:
        super().__init__()
        self.text = plain_label()
        self.keep_button = QPushButton("Keep in the run")
        self.undo_button = QPushButton("As recorded")
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        for part in (self.text, self.keep_button, self.undo_button):
            row.addWidget(part, stretch=int(part is self.text))
        self.hide()

    def show_names(self, names: Sequence[str]) -> None:
        self.text.setText(f"Shown with other settings than recorded: {', '.join(names)}.")
        self.setVisible(bool(names))


class ComputingBar(QWidget):
    """It appears during a long computation. Its button stops that, and then starts it again."""

    def __init__(self) -> None:
        super().__init__()
        self.bar, self.button, self.stopped = QProgressBar(), QPushButton(), False
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.addWidget(self.bar, stretch=1)
        row.addWidget(self.button)
        self.hide()

    def show_progress(self, share: float | None, stopped: bool = False) -> None:
        self.stopped = stopped
        self.bar.setValue(round(100 * (share or 0)))
        self.bar.setFormat("Stopped" if stopped else "Computing" + ": %p%" * (share is not None))
        self.button.setText("Compute" if stopped else "Stop")
        self.show()


class GateChoice(QComboBox):
    """It stands in the first pane that shows the time domain."""

    def __init__(self) -> None:
        super().__init__()
        for kind in ("auto", "by hand", "off"):
            self.addItem(f"Gate {kind}", kind)
        self.setToolTip("Drag the gate, or either of its edges.")

    def show_gate(self, gate: Gate | None, panes: Sequence[Pane], views: Sequence[str]) -> None:
        pane = panes[views.index(TIME_DOMAIN)] if TIME_DOMAIN in views and gate else None
        if pane and self.parent() is not pane:
            pane.header.addWidget(self)
        self.setVisible(pane is not None)
        self.setCurrentIndex(self.findData(gate if isinstance(gate, str) else "by hand"))
