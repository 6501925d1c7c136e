"""The charts and figures of one measurement, live or recorded. A change recomputes from the raw traces."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtWidgets import QSplitter, QVBoxLayout, QWidget

from ....acquisition.formats.reader import TraceFile, read_trace_file
from ....processing.errors import InputError
from ....processing.extraction.result import Extraction
from ....processing.recipe import Recipe
from ....processing.units import format_quantity
from ...output.charts import Chart
from ...output.views import TRENDS, USUAL_VIEWS, VIEWS, trend_chart
from ..computer import Computer
from ..panels.forms import SampleForm
from ..panels.replay import ChangesBar, GateChoice, ReplayBar
from ..plotting.panes import Panes
from ..signals import Signal
from ..widgets import Banner, field_label, in_window_terms, plain_label, report_box
from .outcome import NOTHING, Outcome, Record, Recording, Request, read_file

_TREND_POINTS = 500  # Of a recording. Live, every result that is shown counts.
_MOST_OVERLAYS = 5
_TEXT_MS = 250  # No one reads figures faster.


class Viewer(QWidget):
    """`shown` follows each outcome, and `idle` the last of them."""

    shown = Signal()
    idle = Signal()

    def __init__(self, form: SampleForm) -> None:
        super().__init__()
        self.form, self.outcome, self.recording = form, Outcome(), None
        self.overlays: dict[str, Extraction] = {}
        self.with_truth, self.measuring = True, False
        self.panes, self.replay, self.changes = Panes([*VIEWS, *TRENDS]), ReplayBar(), ChangesBar()
        self.gate_choice, self.headline, self.summary = GateChoice(), plain_label(), report_box()
        self.error_banner, self.warning_banner = Banner(is_error=True), Banner(is_error=False)
        self._computer, self._background, self._text_timer = Computer(), Computer(), QTimer(self)
        self._load: Callable[[], Record] = lambda: NOTHING
        self._trend: dict[int, tuple[float, ...]] = {}
        # Until the form shows a recorded sample's recipe: the changes to that, and what the form held.
        self._adopting: tuple[Mapping[str, Any], Recipe | InputError] | None = None
        self._trend_changes: Mapping[str, Any] = {}
        self._lay_out()
        self.set_views(USUAL_VIEWS)

        form.edited.connect(self.recompute)
        self.panes.chosen.connect(self.recompute)
        self.panes.gate_moved.connect(self._on_gate_moved)
        self.gate_choice.activated.connect(self._on_gate_chosen)
        self.replay.moved.connect(self.go_to)
        self.changes.keep_button.clicked.connect(self.keep_changes)
        self.changes.undo_button.clicked.connect(lambda: self.go_to(self.replay.place, {}))
        self._computer.failed.connect(self._on_failure)
        self._computer.idle.connect(self._on_idle)
        self._background.failed.connect(self.error_banner.show_error)
        self._text_timer.setSingleShot(True)
        self._text_timer.timeout.connect(self._show_text)

    @property
    def busy(self) -> bool:
        return self._computer.busy

    @property
    def views(self) -> list[str]:
        return [pane.choice.currentText() for pane in self.panes.panes]

    def set_views(self, views: tuple[str, ...] | list[str]) -> None:
        for pane, view in zip(self.panes.panes, views, strict=False):
            pane.choice.setCurrentText(view)
        self.recompute()

    def start(self, recording: Recording | None, record: Record = NOTHING) -> None:
        """Leave all that is shown, but the overlays."""
        for computer in (self._computer, self._background):
            computer.forget()
        self.recording, self._trend, self.outcome = recording, {}, Outcome()
        self.replay.show_place(-1, 0)
        self.panes.unzoom()
        self.show_record(record)

    def show_record(self, record: Record) -> None:
        self._load, self._adopting = lambda: record, None
        self.recompute()

    def add_sample(self, trace: int, record: Record, as_recorded: bool) -> None:
        """Show a measurement that has just been saved in the recording."""
        assert self.recording
        self.recording.add(trace, record.truth)
        self.replay.show_place(len(self.recording.samples) - 1, len(self.recording.samples))
        self._load, self._adopting = lambda: record, ({}, self._form_recipe()) if as_recorded else None
        self.recompute()

    def go_to(self, place: int, changes: Mapping[str, Any] | None = None) -> None:
        """Show one of the recording's measurements. What the user has changed goes along."""
        if self.recording and self.recording.samples:
            self.replay.show_place(place, len(self.recording.samples))
            if changes is None:
                shown = self.outcome.record.differences(self.outcome.recipe)
                changes = shown if self._adopting is None else self._changes() or {}
            self._load, self._adopting = self.recording.loader(place), (changes, self._form_recipe())
            self.recompute()

    def open_file(self, path: Path) -> None:
        def opened(content: Recording | tuple[Record, dict[str, Any]]) -> None:
            if isinstance(content, Recording):
                self.start(content)
                self._computer.forget()
                self.go_to(len(content.samples) - 1, {})
            else:
                self.form.show_fields(content[1])
                self.start(None, content[0])

        self._computer.forget()
        self._computer.request(partial(read_file, path), opened)

    def add_file(self, role: str, path: Path) -> None:
        """Give the sample a companion, such as the empty holder's sweep."""

        def add(file: TraceFile) -> None:
            record = self.outcome.record
            history = {name: loaded for name, loaded in record.history.items() if name != role}
            traces, warnings = {**record.traces, role: file.trace}, record.warnings + file.warnings
            self.show_record(replace(record, traces=traces, warnings=warnings, history=history))

        self._computer.request(partial(read_trace_file, path), add)

    def recompute(self) -> None:
        shown = self.views, dict(self.overlays), self.with_truth
        request = Request(self._load, self._form_recipe(), self._changes(), *shown, self.outcome)
        self._computer.request(request, partial(self._show, request))

    def keep_overlay(self) -> None:
        if self.outcome.processed:
            number = 1 + max((int(label.split()[0]) for label in self.overlays), default=0)
            self.overlays[f"{number} {self.outcome.record.title}"] = self.outcome.processed.result
            self.overlays = dict(list(self.overlays.items())[-_MOST_OVERLAYS:])
            self.recompute()

    def clear_overlays(self) -> None:
        self.overlays = {}
        self.recompute()

    def keep_changes(self) -> None:
        """Store the recipe with this measurement, so that a replay gives what the window shows."""
        record, recipe, recording = self.outcome.record, self.outcome.recipe, self.recording
        if recording and recipe and record.recipe:
            work = partial(recording.run.amend_recipe, record.history["sample"].take.id, recipe)
            self._computer.request(work, lambda _: self.show_record(replace(record, recipe=recipe)))

    def close_threads(self) -> None:
        self.replay.play_button.setChecked(False)
        for computer in (self._computer, self._background):
            computer.close()

    def _form_recipe(self) -> Recipe | InputError:
        try:
            return self.form.recipe()
        except InputError as error:
            return error

    def _changes(self) -> Mapping[str, Any] | None:
        """What is typed meanwhile counts too, but the rest of the form still describes another sample."""
        if self._adopting is None:
            return None
        (changes, before), now = self._adopting, self._form_recipe()
        if isinstance(before, Recipe) and isinstance(now, Recipe):
            return {**changes, **{name: v for name, v in vars(now).items() if v != getattr(before, name)}}
        return changes

    def _show(self, request: Request, outcome: Outcome) -> None:
        self.outcome, record, title = outcome, outcome.record, self.outcome.record.title
        if self._load is request.load:
            self._load = lambda: record
        if self._adopting and not self._computer.busy:
            self._adopting = None
            if (recipe := outcome.recipe or record.recipe) and recipe != request.recipe:
                self.form.show_fields(vars(recipe))
        changes = record.differences(outcome.recipe)
        if changes != self._trend_changes and not self.measuring and record.recipe:
            self._background.forget()
            self._trend, self._trend_changes = {}, changes
        if record.recipe and changes == self._trend_changes:
            self._trend[record.history["sample"].take.traces[-1]] = outcome.trend_point
        self._show_charts()
        self.changes.show_names([] if self.measuring else [field_label(name) for name in changes])
        self.gate_choice.show_gate(
            outcome.recipe.gate if outcome.recipe else "auto", self.panes.panes, self.views
        )
        self.error_banner.show_error(outcome.error)
        self.warning_banner.say(*outcome.warnings)
        if not self.measuring or outcome.processed is None or record.title != title:
            self._show_text()
        elif not self._text_timer.isActive():
            self._text_timer.start(_TEXT_MS)
        self.shown.emit()

    def _show_charts(self) -> None:
        charts = [self._trend_chart(v) if v in TRENDS else self.outcome.charts.get(v) for v in self.views]
        recipe = self.outcome.recipe
        if recipe and not isinstance(recipe.gate, str):  # Even a gate that was refused can be dragged back.
            gate = (recipe.gate[0] * 1e9, recipe.gate[1] * 1e9)
            pairs = zip(self.views, charts, strict=True)
            charts = [replace(c, gate=gate) if c and view == "Time domain" else c for view, c in pairs]
        self.panes.show_charts([chart or Chart("", "", "") for chart in charts], draggable=True)

    def _trend_chart(self, view: str) -> Chart:
        points = np.array([self._trend[trace] for trace in sorted(self._trend)]).reshape(
            -1, 1 + 2 * len(TRENDS)
        )
        column = 1 + 2 * list(TRENDS).index(view)
        return trend_chart(view, points[:, 0], points[:, column], points[:, column + 1])

    def _show_text(self) -> None:
        bar = self.summary.verticalScrollBar()
        assert bar is not None
        position = bar.value()
        self.headline.setText(self.outcome.headline)
        self.summary.setPlainText(in_window_terms(self.outcome.text))
        bar.setValue(position)

    def _fill_trend(self) -> None:
        """Work through the recording, one measurement at a time, while a trend is on view."""
        if not (self.recording and set(self.views) & set(TRENDS)) or self.measuring or self._background.busy:
            return
        samples = self.recording.samples
        places = range(0, len(samples), 1 + len(samples) // _TREND_POINTS)
        if (place := next((place for place in places if samples[place] not in self._trend), None)) is None:
            return

        def add(outcome: Outcome) -> None:
            self._trend[samples[place]] = outcome.trend_point
            self._show_charts()
            self._fill_trend()

        self._background.request(
            Request(self.recording.loader(place), InputError(), self._trend_changes), add
        )

    def _on_idle(self) -> None:
        self._fill_trend()
        self.replay.advance()
        self.idle.emit()

    def _on_failure(self, error: BaseException) -> None:
        """No old result may stand beside the new name."""
        self._load, self._adopting = lambda: NOTHING, None
        request = Request(self._load, InputError(), views=self.views)
        self._show(request, replace(request(), error=None))
        self.error_banner.show_error(error)

    def _on_gate_moved(self, start: float, stop: float) -> None:
        self.form.enter("gate", " : ".join(format_quantity(time * 1e-9, "time", 6) for time in (start, stop)))

    def _on_gate_chosen(self) -> None:
        if (kind := self.gate_choice.currentData()) != "by hand":
            return self.form.enter("gate", kind)
        chart = self.outcome.charts["Time domain"]
        if chart.curves:
            low, high = chart.x_range or (chart.curves[0].x[0], chart.curves[0].x[-1])
            self._on_gate_moved(*(chart.gate or (low + (high - low) / 8, high - (high - low) / 8)))

    def _lay_out(self) -> None:
        font = self.headline.font()
        font.setBold(True)
        self.headline.setFont(font)
        upper, lower, splitter = QWidget(), QWidget(), QSplitter(Qt.Orientation.Vertical)
        parts = {
            upper: (self.error_banner, self.panes, self.replay),
            lower: (self.headline, self.warning_banner, self.changes, self.summary),
            self: (splitter,),
        }
        for parent, children in parts.items():
            layout = QVBoxLayout(parent)
            layout.setContentsMargins(0, 0, 0, 0)
            layout.setSpacing(3)
            for child in children:
                layout.addWidget(child, stretch=int(child in (self.panes, self.summary)))
        self.summary.setMinimumHeight(3 * self.summary.fontMetrics().lineSpacing())
        splitter.addWidget(upper)
        splitter.addWidget(lower)
        splitter.setChildrenCollapsible(False)
        splitter.setSizes([700, 260])
