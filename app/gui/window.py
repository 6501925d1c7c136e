"""The main window: it lays out the panels, and passes messages between them and the two threads."""

import shutil
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QCloseEvent, QFontDatabase
from PyQt6.QtWidgets import (
    QFrame,
    QHBoxLayout,
    QMainWindow,
    QMenuBar,
    QPlainTextEdit,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from ...acquisition.database import check_can_create, is_run_file
from ...acquisition.formats.reader import read_trace_file
from ...acquisition.formats.results import result_csv
from ...acquisition.formats.writing import write_result
from ...acquisition.measurement import load_measurement, sample_takes
from ...acquisition.readings import trace_of
from ...acquisition.runfile import RunFile
from ...acquisition.sequences.events import SequenceEvent, TraceSaved
from ...acquisition.sequences.steps import steps_for
from ...processing.errors import Cancelled, InputError, InstrumentError
from ..demos import DEFAULT_DEMO, DEMOS, Demo
from ..output.figure import save_figure
from .computer import Computer
from .controls import InstrumentPanel, StepsPanel, plain_label
from .forms import SampleForm, SweepForm, in_window_terms
from .menu import Menu
from .outcome import Outcome, Record, prepare
from .plots import Plots
from .signals import QUEUED, Signal
from .station import Station

_NOTHING = Record("Connect and measure, or open a file.", {})
_COMPANIONS = {
    "empty": "The &empty holder…",
    "background": "The &background…",
    "calibrator": "The metal &plate…",
    "second": "A &second reflection…",
}
_BANNER = "QLabel {{ color: #222; background: {}; padding: 6px; border-radius: 3px }}"


class MainWindow(QMainWindow):
    """`settled` is emitted when nothing is being measured or computed any more."""

    settled = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.station, self._computer = Station(), Computer()
        self.instrument, self.steps = InstrumentPanel(), StepsPanel()
        self.sweep, self.sample, self.plots = SweepForm(), SampleForm(), Plots()
        self.summary, self.error_banner, self.warning_banner = QPlainTextEdit(), plain_label(), plain_label()
        self.outcome = Outcome([])
        self.busy = False
        self._record, self._live = _NOTHING, True  # Live traces are those of the station's run.
        self._next: Callable[[], None] | None = None
        self._lay_out()
        self._add_menu()

        self.instrument.choice.activated.connect(self._show_source_defaults)
        self.instrument.choice.activated.connect(self._show_state)
        self.instrument.connect_button.clicked.connect(self.connect_instrument)
        self.steps.requested.connect(self.measure)
        self.steps.stop_button.clicked.connect(self.station.stop)
        self.sweep.edited.connect(self._show_state)
        self.sample.edited.connect(self._on_edit)
        self.station.heard.connect(self._on_event)
        self.station.idle.connect(self._on_idle, QUEUED)
        self._computer.computed.connect(self._on_computed)
        self._show_demo(DEMOS[DEFAULT_DEMO])
        self._show(prepare(_NOTHING, self.sample.recipe)())
        self._show_state()

    @property
    def error(self) -> str:
        return self.error_banner.text()

    def run_demo(self, name: str) -> None:
        self.instrument.choice.setCurrentIndex(self.instrument.choice.findData(name))
        self._show_source_defaults()
        self._next = self.measure
        self.connect_instrument()

    def connect_instrument(self) -> None:
        source = self.instrument.source()
        # Reconnecting to an instrument after a fault keeps the run, and with it the standards.
        if isinstance(source, Demo) or self.station.bench or not self._live:
            self.new_run()
        self._start("Connecting…")
        self.station.connect_to(source)

    def new_run(self) -> None:
        self.station.run, self._record, self._live = None, _NOTHING, True
        self._recompute()

    def measure(self, role: str = "") -> None:
        with self._reporting():
            settings, averaging = self.sweep.settings(), self.sweep.averaging()
            steps = [step for step in steps_for(self.sample.recipe(), settings) if role in ("", step.role)]
            if not self._live:
                self.new_run()
            self._start("Setting up the sweep…")
            self.station.measure(steps, settings, averaging, self.instrument.runs_folder())

    def open_file(self, path: Path) -> None:
        self._live = False
        self._computer.request(lambda: _read(path))

    def add_file(self, role: str, path: Path) -> None:
        """Give an opened sweep a companion, such as the empty holder's."""
        with self._reporting():
            file, record = read_trace_file(path), self._record
            title = f"{record.title}; {role}: {path.name}"
            self._record = Record(title, {**record.traces, role: file.trace}, record.warnings + file.warnings)
            self._on_edit()

    def export_table(self, path: Path) -> None:
        with self._reporting():
            if self.outcome.processed:
                write_result(path, result_csv(self.outcome.processed.result).encode())

    def export_plots(self, path: Path) -> None:
        with self._reporting():
            save_figure(path, self._record.title, self.outcome.charts)

    def copy_run(self, path: Path) -> None:
        with self._reporting():
            check_can_create(path)
            try:
                if self.station.run:
                    shutil.copyfile(self.station.run.path, path)
            except OSError as error:
                raise InputError(f"Cannot write {path}: {error.strerror}.") from error

    def show_error(self, error: BaseException | None) -> None:
        expected = error is None or isinstance(error, InputError | InstrumentError)
        self.error_banner.setText(
            in_window_terms(str(error or "")) if expected else f"Internal error: {error!r}"
        )
        self.error_banner.setVisible(error is not None)

    def closeEvent(self, a0: QCloseEvent | None) -> None:
        self.station.blockSignals(True)
        self.station.close()
        self._computer.close()
        super().closeEvent(a0)

    def _on_event(self, event: SequenceEvent) -> None:
        self.steps.follow(event)
        if not (isinstance(event, TraceSaved) and event.last and (run := self.station.run)):
            return
        title = "Simulated bench" if self.station.bench else f"Recording in {run.path}"
        if event.step.role == "sample":
            with self._reporting():
                recorded = load_measurement(run)  # The very traces that a replay will take.
                self._record = Record(title, recorded.traces, recorded.warnings)
        else:
            # A new standard belongs to the next sample, so the last one leaves the screen.
            standards = {role: trace for role, trace in self._record.traces.items() if role != "sample"}
            self._record = Record(title, standards | {event.step.role: trace_of(event.reading)})
        self._recompute()

    def _on_idle(self, error: BaseException | None) -> None:
        following, self._next, self.busy = self._next, None, False
        connection, stopped = self.station.connection, isinstance(error, Cancelled)
        self.instrument.identity.setText(connection.identity if connection else "Not connected.")
        if connection:
            self.sweep.show_kind(connection.is_scope)
        self.steps.instruction.setText("Stopped. The finished steps are saved." if stopped else "")
        if error and not stopped:
            self.show_error(error)
        elif following and not error:
            following()
        self._show_state()

    def _on_edit(self) -> None:
        self.show_error(None)
        self._recompute()

    def _recompute(self) -> None:
        self._computer.request(prepare(self._record, self.sample.recipe))
        self._show_state()

    def _on_computed(self, future: Future[Outcome | tuple[Record, dict[str, object]]]) -> None:
        if error := future.exception():
            self._record = _NOTHING if not self._live else self._record
            self._show(Outcome(prepare(_NOTHING, self.sample.recipe)().charts))
            self.show_error(error)
        elif isinstance(done := future.result(), Outcome):
            self._show(done)
            self._keep_recipe()
        else:
            self._record, fields = done
            self.sample.show_fields(fields)
            self._on_edit()
        self._show_state()

    def _keep_recipe(self) -> None:
        """Store an edited recipe with the live run, so that a replay gives what the window shows."""
        run, recipe = self.station.run, self.outcome.recipe
        if self._live and run and recipe:
            with self._reporting():
                trace = sample_takes(run)[-1].id
                if run.recipe(trace) != recipe:
                    run.amend_recipe(trace, recipe)

    def _show(self, outcome: Outcome) -> None:
        self.outcome = outcome
        self.plots.show_charts(outcome.charts)
        self.summary.setPlainText(in_window_terms(outcome.text))
        self.warning_banner.setText(in_window_terms("\n".join(outcome.warnings)))
        self.warning_banner.setVisible(bool(outcome.warnings))
        if outcome.error:
            self.show_error(outcome.error)

    def _show_state(self) -> None:
        roles = list(self.steps.buttons) or ["sample"]
        with suppress(InputError):
            roles = [step.role for step in steps_for(self.sample.recipe(), self.sweep.settings())]
        done = self._record.traces if self._live else ()
        self.steps.show_state(roles, done, self.station.connection is not None, self.busy)
        for part in (self.instrument, self.sweep, self.sample, self._open, self._new):
            part.setEnabled(not self.busy)
        self._copy.setEnabled(self._live and self.station.run is not None and not self.busy)
        self._companions.setEnabled(not self._live and bool(self._record.traces))
        self._export.setEnabled(self.outcome.processed is not None)
        if not (self.busy or self._computer.busy):
            self.settled.emit()

    def _start(self, activity: str) -> None:
        self.busy = True
        self.show_error(None)
        self.steps.instruction.setText(activity)
        self._show_state()

    def _show_source_defaults(self) -> None:
        if isinstance(source := self.instrument.source(), Demo):
            self._show_demo(source)

    def _show_demo(self, demo: Demo) -> None:
        self.sweep.show_settings(demo.settings)
        self.sample.show_fields(vars(demo.recipe))

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.show_error(error)

    def _lay_out(self) -> None:
        self.setWindowTitle("permabench")
        self.resize(1340, 740)
        self.summary.setReadOnly(True)
        self.summary.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        self.summary.setFixedHeight(14 * self.summary.fontMetrics().lineSpacing() + 12)
        for banner, colour in ((self.error_banner, "#f8d7da"), (self.warning_banner, "#fff3cd")):
            banner.setStyleSheet(_BANNER.format(colour))
            banner.hide()

        side, scroller, middle = QWidget(), QScrollArea(), QWidget()
        panels, results, columns = QVBoxLayout(side), QVBoxLayout(), QHBoxLayout(middle)
        panels.setContentsMargins(0, 0, 0, 0)
        for panel in (self.instrument, self.sweep, self.sample, self.steps):
            panels.addWidget(panel)
        panels.addStretch()
        scroller.setWidget(side)
        scroller.setWidgetResizable(True)
        scroller.setFrameShape(QFrame.Shape.NoFrame)
        scroller.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        scroller.setFixedWidth(
            max(side.minimumSizeHint().width(), 34 * self.fontMetrics().height() * 3 // 4) + 20
        )
        for part in (self.error_banner, self.plots, self.warning_banner, self.summary):
            results.addWidget(part, stretch=int(part is self.plots))
        columns.addWidget(scroller)
        columns.addLayout(results, stretch=1)
        self.setCentralWidget(middle)

    def _add_menu(self) -> None:
        bar, menu = QMenuBar(self), Menu("&File", self)
        self._new = menu.add("&New run", "Ctrl+N", self.new_run)
        self._open = menu.add_opening("&Open a run or a sweep…", "Ctrl+O", self.open_file)
        self._companions = Menu("&Add to it", self)
        for role, text in _COMPANIONS.items():
            self._companions.add_opening(text, "", partial(self.add_file, role))
        menu.addMenu(self._companions)
        self._copy = menu.add_saving("&Save a copy of the run…", "Ctrl+S", ".run", self.copy_run)
        self._export = menu.add_saving("Export the &table…", "Ctrl+E", ".csv", self.export_table)
        menu.add_saving("Export the &plots…", "", ".png", self.export_plots)
        menu.add("&Quit", "Ctrl+Q", self.close)
        bar.addMenu(menu)
        self.setMenuBar(bar)


def _read(path: Path) -> tuple[Record, dict[str, object]]:
    """Return a file's traces, and as much of a recipe as it states."""
    if is_run_file(path):
        measurement = load_measurement(RunFile(path))
        return Record(str(path), measurement.traces, measurement.warnings), vars(measurement.recipe)
    file = read_trace_file(path)
    return Record(str(path), {"sample": file.trace}, file.warnings), file.recipe_fields()
