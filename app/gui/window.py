"""The main window: its menus, and the files that go in and out."""

import shutil
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

from PyQt6.QtGui import QActionGroup, QCloseEvent, QDragEnterEvent, QDropEvent
from PyQt6.QtWidgets import QApplication, QMainWindow, QMenuBar, QMessageBox, QStatusBar

from ...acquisition.database import check_can_create
from ...acquisition.formats.results import result_csv
from ...acquisition.formats.writing import write_result
from ...acquisition.measurement import save_measurements
from ...processing.core.errors import InputError
from ..output.figure import save_figure
from ..output.report import Entry, write_report
from .computer import Computer
from .measure.page import MeasurePage
from .memory import recall, remember
from .menu import Menu
from .theme import THEMES
from .widgets import plain_label

_MOST_RECENT = 8


class MainWindow(QMainWindow):
    """`memory` is the file in which the set-up is kept until the next start."""

    def __init__(self, memory: Path | None = None) -> None:
        super().__init__()
        QApplication.setStyle("Fusion")
        self.page, self.status, self.exporter = MeasurePage(), plain_label(), Computer()
        self.theme, self.recent, self._memory = "light", list[str](), memory
        self.status.setWordWrap(False)
        self.setStatusBar(bar := QStatusBar())
        bar.addWidget(self.status, 1)
        self.setCentralWidget(self.page)
        self.setWindowTitle("permabench")
        self.setAcceptDrops(True)
        self.resize(1340, 700)
        self._add_menus()
        self.page.changed.connect(self._show_state)
        self.page.sequence.open_button.clicked.connect(self._open.trigger)
        self.exporter.failed.connect(self.show_error)
        self.restored = self._restore(recall(memory) if memory else {})
        self.set_theme(self.theme)
        self._show_state()

    @property
    def error(self) -> str:
        return self.page.error_banner.text() or self.page.viewer.error_banner.text()

    def open_file(self, path: Path) -> None:
        """A run, a saved trace or a sequence."""
        if self.page.busy:
            return self.show_error(InputError(f"Stop measuring before you open {path.name}."))
        self.show_error(None)
        if path.suffix.lower() == ".toml":
            self.page.open_sequence(path)
        else:
            self.page.viewer.open_file(path)
            self.page.tabs.setCurrentIndex(1)
        self._add_recent(path)

    def export_table(self, path: Path) -> None:
        if result := self.page.viewer.outcome.result:
            self._export(path, lambda: write_result(path, result_csv(result).encode()))

    def export_plots(self, path: Path) -> None:
        viewer = self.page.viewer
        self._export(path, partial(save_figure, path, viewer.outcome.record.title, viewer.panes.charts))

    def export_report(self, path: Path) -> None:
        outcome, recording = self.page.viewer.outcome, self.page.viewer.recording
        if outcome.result:
            record = outcome.record
            entry = Entry(record.title, record.measurement(outcome.recipe), outcome.result, record.recipe)
            title = recording.run.path.name if recording else "Measurement report"
            self._export(
                path,
                lambda: write_report(path, title, [entry], notes=recording.run.notes() if recording else ()),
            )

    def copy_run(self, path: Path) -> None:
        """What is shown from files is kept in a run of its own."""

        def copy(source: Path) -> None:
            check_can_create(path)
            try:
                shutil.copyfile(source, path)
            except OSError as error:
                raise InputError(f"Cannot write {path}: {error.strerror}.") from error

        outcome, recording = self.page.viewer.outcome, self.page.viewer.recording
        if recording and (outcome.record.take or not outcome.result):
            self._export(path, partial(copy, recording.run.path))
        elif outcome.result:
            measurement = replace(
                outcome.record.measurement(outcome.recipe),
                simulated=bool(recording and recording.run.simulated),
            )
            self._export(path, partial(save_measurements, path, [measurement]))

    def set_theme(self, name: str) -> None:
        self.theme = name
        THEMES[name].apply()
        self.page.viewer.panes.set_theme(THEMES[name])
        self._themes[name].setChecked(True)

    def show_error(self, error: BaseException | None) -> None:
        self.page.error_banner.show_error(error)

    def dragEnterEvent(self, a0: QDragEnterEvent | None) -> None:
        if a0 and (data := a0.mimeData()) and any(url.isLocalFile() for url in data.urls()):
            a0.acceptProposedAction()

    def dropEvent(self, a0: QDropEvent | None) -> None:
        if a0 and (data := a0.mimeData()):
            path = Path(next(url for url in data.urls() if url.isLocalFile()).toLocalFile())
            self.open_file(path)

    def closeEvent(self, a0: QCloseEvent | None) -> None:
        if self._memory:
            remember(
                self._memory, {"theme": self.theme, "recent": self.recent, "measure": self.page.remembered()}
            )
        self.page.shut_down()
        self.exporter.close(wait=True)
        super().closeEvent(a0)

    def _export(self, path: Path, work: Callable[[], None]) -> None:
        if self.exporter.busy:
            return self.show_error(
                InputError(f"Another file is still being written. Export {path.name} again.")
            )
        self.show_error(None)
        self.exporter.request(work, lambda _: self.status.setText(f"Saved {path}"))

    def _restore(self, state: dict[str, Any]) -> bool:
        """Return whether a set-up came back. One that another version wrote may not."""
        with suppress(KeyError, TypeError, ValueError, AttributeError):
            self.theme = state["theme"] if state["theme"] in THEMES else self.theme
            for name in reversed(state["recent"]):
                self._add_recent(Path(name))
            self.page.restore(state["measure"])
            return True
        return False

    def _add_recent(self, path: Path) -> None:
        self.recent = list(dict.fromkeys([str(path.absolute()), *self.recent]))[:_MOST_RECENT]
        self._recent.clear()
        for name in self.recent:
            self._recent.add(name.replace("&", "&&"), "", partial(self.open_file, Path(name)))

    def _show_state(self) -> None:
        page, viewer = self.page, self.page.viewer
        for action in self._when_idle:
            action.setEnabled(not page.busy)
        self._recent.setEnabled(bool(self.recent) and not page.busy)
        self._copy.setEnabled(bool(viewer.recording or viewer.outcome.result) and not page.busy)
        path = viewer.recording and viewer.recording.run.path
        if path and page.station.is_temporary(path):
            self.status.setText("A simulated run is temporary. File › Save as a run keeps it.")
        else:
            self.status.setText(f"Run: {path}" if path else "")
        if path and not page.station.is_temporary(path) and self.recent[:1] != [str(path.absolute())]:
            self._add_recent(path)

    def _add_menus(self) -> None:
        page, viewer, bar = self.page, self.page.viewer, QMenuBar(self)
        file, measure, view, about = menus = [
            Menu(name, self) for name in ("&File", "&Measure", "&View", "&Help")
        ]
        self._when_idle = [file.add("&New run", "Ctrl+N", page.new_run)]
        self._open = file.add_opening("&Open a run, trace or sequence…", "Ctrl+O", self.open_file)
        self._recent = Menu("Open &recent", self)
        file.addMenu(self._recent)
        file.addSeparator()
        self._copy = file.add_saving("&Save as a run…", "Ctrl+S", [".run"], self.copy_run)
        file.add_saving("Save the set-up as a se&quence…", "Ctrl+Shift+S", [".toml"], page.save_sequence)
        file.addSeparator()
        needing_a_result = [file.add_saving("Write a r&eport…", "Ctrl+R", [".html"], self.export_report)]
        needing_a_result.append(file.add_saving("Export the &table…", "Ctrl+E", [".csv"], self.export_table))
        file.add_saving("Export the &plots…", "Ctrl+P", [".png", ".svg"], self.export_plots)
        file.addSeparator()
        file.add("&Quit", "Ctrl+Q", self.close)

        measure.add("&Measure", "F5", page.steps.measure_button.click)
        measure.add("&Continuous", "F6", page.steps.continuous_button.click)
        measure.add("&Ready", "Ctrl+Return", page.steps.confirm)
        measure.add("&Stop", "Esc", page.stop)
        measure.addSeparator()
        self._when_idle += [
            self._open,
            measure.add_opening("Resume the sequence in a r&un…", "", page.run_sequence),
        ]

        needing_a_result.append(view.add("&Keep the result as an overlay", "Ctrl+K", viewer.keep_overlay))
        view.add("&Clear the overlays", "Ctrl+Shift+K", viewer.clear_overlays)
        view.add("&Undo zoom and cursor", "Ctrl+0", viewer.panes.unzoom)
        view.add("Show &details", "Ctrl+D", viewer.toggle_details).setCheckable(True)
        view.addSeparator()
        self._themes = {
            name: view.add(f"&{name.capitalize()}", "", partial(self.set_theme, name)) for name in THEMES
        }
        group = QActionGroup(self)
        for action in self._themes.values():
            action.setCheckable(True)
            group.addAction(action)
        text = f"permabench {version('permabench')}\n\nA figure after ± is one standard uncertainty."
        about.add("&About", "", lambda: QMessageBox.about(self, "permabench", text))

        def enable() -> None:
            for action in needing_a_result:
                action.setEnabled(viewer.outcome.result is not None)

        viewer.shown.connect(enable)
        for menu in menus:
            bar.addMenu(menu)
        self.setMenuBar(bar)
