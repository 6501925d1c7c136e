"""The charts and figures of one measurement, live or recorded. A change recomputes from the raw traces."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtWidgets import QSplitter, QVBoxLayout, QWidget

from ....acquisition.fields import parse_fields
from ....acquisition.formats.text import typed_path
from ....acquisition.sources import is_run, read_companions, read_sample, technique_for
from ....processing.calibration.charts import TIME_DOMAIN
from ....processing.core.charts import Chart
from ....processing.core.errors import InputError
from ....processing.core.result import Result
from ....processing.core.settings import Settings, label, names_in
from ....processing.core.technique import Technique
from ....processing.core.units import format_quantity
from ....processing.techniques import as_fields, differences
from ...output.charts import PANES, trend_chart
from ..computer import Computer
from ..panels.forms import SampleForm
from ..panels.replay import ChangesBar, ComputingBar, GateChoice, ReplayBar
from ..plotting.panes import Panes
from ..signals import Signal
from ..widgets import Banner, in_window_terms, plain_label, report_box
from .outcome import NOTHING, TREND, Outcome, Record, Recording, Request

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
        self.overlays: dict[str, Result] = {}
        self.with_truth, self.measuring, self.verbose = True, False, False
        self.wanted, self.computing = (
            [""] * PANES,
            ComputingBar(),
        )  # The view that the user chose for each pane.
        self.panes, self.replay, self.changes = Panes(), ReplayBar(), ChangesBar()
        self.gate_choice, self.headline, self.summary = GateChoice(), plain_label(), report_box()
        self.error_banner, self.warning_banner = Banner(is_error=True), Banner(is_error=False)
        self._computer, self._background, self._text_timer = Computer(), Computer(), QTimer(self)
        self._load: Callable[[], Record] = lambda: NOTHING
        self._trends: dict[str, dict[int, tuple[float, ...]]] = {}
        self._in_trends: set[int] = set()
        # What the form's files are added to; and the file, with its header, that the form was filled from.
        self._without_files: Callable[[], Record] = self._load
        self._opened: tuple[object, Mapping[str, Any]] = None, {}
        # Until the form shows a recorded sample's recipe: the changes to that, and what the form held.
        self._adopting: tuple[Mapping[str, Any], Settings | InputError] | None = None
        self._trend_changes: Mapping[str, Any] = {}
        self._lay_out()
        self.recompute()

        form.edited.connect(self.recompute)
        form.switched.connect(self._on_technique)
        form.files.edited.connect(self.read_files)
        self.panes.chosen.connect(self._on_view_chosen)
        self.computing.button.clicked.connect(
            lambda: self.recompute() if self.computing.stopped else self.stop()
        )
        self._computer.progressed.connect(self._on_progress)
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

    def start(self, recording: Recording | None, record: Record = NOTHING) -> None:
        """Leave all that is shown, but the overlays."""
        for computer in (self._computer, self._background):
            computer.forget()
        self.recording, self._trends, self._in_trends, self.outcome = recording, {}, set(), Outcome()
        self.replay.show_place(-1, 0)
        self.panes.unzoom()
        self.show_record(record)

    def show_record(self, record: Record) -> None:
        self._take_up(lambda: record, None)

    def add_sample(self, trace: int, record: Record, as_recorded: bool) -> None:
        """Show a measurement that has just been saved in the recording."""
        assert self.recording
        self.recording.add(trace, record.truth)
        self.replay.show_place(len(self.recording.samples) - 1, len(self.recording.samples))
        self._take_up(lambda: record, ({}, self._form_recipe()) if as_recorded else None)

    def go_to(self, place: int, changes: Mapping[str, Any] | None = None) -> None:
        """Show one of the recording's measurements. What the user has changed goes along."""
        if self.recording and self.recording.samples:
            self.replay.show_place(place, len(self.recording.samples))
            if changes is None:
                shown = self.outcome.record.differences(self.outcome.recipe)
                changes = shown if self._adopting is None else self._changes() or {}
            self._take_up(self.recording.loader(place), (changes, self._form_recipe()))

    def open_file(self, path: Path) -> None:
        """A run, or a saved trace."""

        def opened(recording: Recording) -> None:
            self.start(recording)
            self._computer.forget()
            self.go_to(len(recording.samples) - 1, {})

        def recognized(technique: Technique[Any]) -> None:
            if technique is not self.form.technique:
                self.form.show_fields({"technique": technique.name})
            self.form.files.fill({"file": str(path)})
            self._opened = None, {}
            self.read_files()

        self._computer.forget()
        if is_run(path):
            self._computer.request(partial(Recording.at, path), opened)
        else:
            self._computer.request(partial(technique_for, path, self.form.technique), recognized)

    def read_files(self) -> None:
        """Read the sample's file and those that go with it; or add those to the record that is shown."""
        technique, texts, known = self.form.technique, self.form.files.values(), self.form.files.settings
        if (file := texts["file"]) and is_run(typed_path(file)):
            return self.open_file(typed_path(file))
        base, own = self._without_files, {} if "sample" in self.outcome.record.traces else self.form.typed()

        def read() -> Record:
            files = parse_fields(known, texts)
            if file:
                return Record(
                    **vars(read_sample(technique, [files["file"]], files)) | {"title": files["file"].name}
                )
            # With other files in it, it is no longer the take that the run holds.
            return replace(read_companions(technique, files, base()), take=None) if files else base()

        def show(record: Record) -> None:
            if file:
                if (file, record.stated) != self._opened:
                    self.form.show_fields(
                        record.stated, self.form.typed() if file == self._opened[0] else own
                    )
                self.start(None)
                self.form.files.fill(texts)
                self._opened = file, record.stated
            self._load, self._adopting = lambda: record, None
            self.recompute()

        self._computer.forget()
        self._computer.request(read, show)

    def recompute(self) -> None:
        self.computing.hide()
        shown = list(self.wanted), dict(self.overlays), self.with_truth
        request = Request(self._load, self._form_recipe(), self._changes(), *shown, self.outcome)
        if not self.measuring:
            self._computer.give_way()
        self._computer.request(request, partial(self._show, request))

    def stop(self) -> None:
        """End the computation. No old result may stand beside the new settings."""
        if self.busy:
            self._computer.forget()
            request = Request(lambda: self.outcome.record, None, wanted=self.wanted)
            self._show(request, request())
            self.computing.show_progress(None, stopped=True)

    def keep_overlay(self) -> None:
        if self.outcome.result:
            number = 1 + max((int(label.split()[0]) for label in self.overlays), default=0)
            self.overlays[f"{number} {self.outcome.record.title}"] = self.outcome.result.without_charts()
            self.overlays = dict(list(self.overlays.items())[-_MOST_OVERLAYS:])
            self.recompute()

    def toggle_details(self) -> None:
        self.verbose = not self.verbose
        self._show_text()

    def clear_overlays(self) -> None:
        self.overlays = {}
        self.recompute()

    def keep_changes(self) -> None:
        """Store the recipe with this measurement, so that a replay gives what the window shows."""
        record, recipe, recording = self.outcome.record, self.outcome.recipe, self.recording
        if recording and recipe and record.take:
            work = partial(recording.run.amend_recipe, record.take.id, recipe)
            self._computer.request(work, lambda _: self.show_record(replace(record, recipe=recipe)))

    def close_threads(self) -> None:
        self.replay.play_button.setChecked(False)
        for computer in (self._computer, self._background):
            computer.close()

    def _form_recipe(self) -> Settings | InputError:
        try:
            return self.form.recipe()
        except InputError as error:
            return error

    def _changes(self) -> Mapping[str, Any] | None:
        """What is typed meanwhile counts too, but the rest of the form still describes another sample."""
        if self._adopting is None:
            return None
        (changes, before), now = self._adopting, self._form_recipe()
        if isinstance(before, Settings) and isinstance(now, Settings):
            return {**changes, **differences(now, before)}
        return changes

    def _show(self, request: Request, outcome: Outcome) -> None:
        self.outcome, record, title = outcome, outcome.record, self.outcome.record.title
        if self._load is request.load and record is not NOTHING:
            self._load = lambda: record
        if self._adopting and not self._computer.busy:
            self._adopting = None
            if (recipe := outcome.recipe or record.recipe) and recipe != request.recipe:
                self.form.show_fields(as_fields(recipe))
        changes = record.differences(outcome.recipe)
        if changes != self._trend_changes and not self.measuring and record.recipe:
            self._background.forget()
            self._trends, self._in_trends, self._trend_changes = {}, set(), changes
        if changes == self._trend_changes:
            self._add_to_trends(outcome)
        self.computing.hide()
        self.panes.show_views(outcome.offered, outcome.views)
        self._show_charts()
        self.changes.show_names(
            [] if self.measuring or not record.take else [label(name) for name in changes]
        )
        self.gate_choice.show_gate(
            getattr(outcome.recipe, "gate", "auto") if "gate" in self.form.fields else None,
            self.panes.panes,
            outcome.views,
        )
        self.error_banner.show_error(outcome.error)
        self.form.ask_for(names_in(str(outcome.error)))
        self.warning_banner.say(*outcome.warnings)
        if not self.measuring or outcome.result is None or record.title != title:
            self._show_text()
        elif not self._text_timer.isActive():
            self._text_timer.start(_TEXT_MS)
        self.shown.emit()

    def _show_charts(self) -> None:
        views, gate = self.outcome.views, getattr(self.outcome.recipe, "gate", "auto")
        charts = [self._trend_chart(v) if v.startswith(TREND) else self.outcome.charts.get(v) for v in views]
        if not isinstance(gate, str):  # Even a gate that was refused can be dragged back.
            pairs, span = zip(views, charts, strict=True), (gate[0] * 1e9, gate[1] * 1e9)
            charts = [replace(c, gate=span) if c and view == TIME_DOMAIN else c for view, c in pairs]
        self.panes.show_charts([chart or Chart("", "", "") for chart in charts], draggable=True)

    def _trend_chart(self, view: str) -> Chart:
        points = [point for _, point in sorted(self._trends.get(view, {}).items())]
        return trend_chart(view.removeprefix(TREND), *np.reshape(points, (-1, 3)).T)

    def _add_to_trends(self, outcome: Outcome) -> None:
        if take := outcome.record.take:
            self._in_trends.add(take.traces[-1])
            for view, point in outcome.trend_points().items():
                self._trends.setdefault(view, {})[take.traces[-1]] = point

    def _take_up(
        self, load: Callable[[], Record], adopting: tuple[Mapping[str, Any], Settings | InputError] | None
    ) -> None:
        """Files that were added belong to the sample that was shown."""
        self._load, self._without_files, self._adopting = load, load, adopting
        if any(self.form.files.values().values()):
            self.form.files.fill({})
        self.recompute()

    def _on_technique(self) -> None:
        self.wanted = [""] * PANES
        self.read_files() if any(self.form.files.values().values()) else self.recompute()

    def _on_view_chosen(self, place: int, view: str) -> None:
        self.wanted[place] = view
        self.recompute()

    def _on_progress(self, share: float | None) -> None:
        if self.busy and not self.measuring and not (self.computing.stopped and self.computing.isVisible()):
            self.headline.setText("Computing…")
            self.computing.show_progress(share)

    def _show_text(self) -> None:
        bar = self.summary.verticalScrollBar()
        assert bar is not None
        position = bar.value()
        self.headline.setText(self.outcome.headline)
        self.summary.setPlainText(in_window_terms(self.outcome.text(self.verbose)))
        bar.setValue(position)

    def _fill_trend(self) -> None:
        """Work through the recording, one measurement at a time, while a trend is on view."""
        if (
            not (self.recording and any(view.startswith(TREND) for view in self.outcome.views))
            or self.measuring
            or self._background.busy
        ):
            return
        samples = self.recording.samples
        places = range(0, len(samples), 1 + len(samples) // _TREND_POINTS)
        if (
            place := next((place for place in places if samples[place] not in self._in_trends), None)
        ) is None:
            return

        def add(outcome: Outcome) -> None:
            self._add_to_trends(outcome)
            self._show_charts()
            self._fill_trend()

        self._background.request(Request(self.recording.loader(place), None, self._trend_changes), add)

    def _on_idle(self) -> None:
        self._fill_trend()
        self.replay.advance()
        self.idle.emit()

    def _on_failure(self, error: BaseException) -> None:
        """No old result may stand beside the new name."""
        self._load, self._adopting = lambda: NOTHING, None
        request = Request(self._load, None, wanted=self.wanted)
        self._show(request, request())
        self.error_banner.show_error(error)

    def _on_gate_moved(self, start: float, stop: float) -> None:
        self.form.enter("gate", " : ".join(format_quantity(time * 1e-9, "time", 6) for time in (start, stop)))

    def _on_gate_chosen(self) -> None:
        if (kind := self.gate_choice.currentData()) != "by hand":
            return self.form.enter("gate", kind)
        chart = self.outcome.charts[TIME_DOMAIN]
        if chart.curves:
            low, high = chart.x_range or (chart.curves[0].x[0], chart.curves[0].x[-1])
            self._on_gate_moved(*(chart.gate or (low + (high - low) / 8, high - (high - low) / 8)))

    def _lay_out(self) -> None:
        font = self.headline.font()
        font.setBold(True)
        self.headline.setFont(font)
        upper, lower, splitter = QWidget(), QWidget(), QSplitter(Qt.Orientation.Vertical)
        parts = {
            upper: (self.error_banner, self.computing, self.panes, self.replay),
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
