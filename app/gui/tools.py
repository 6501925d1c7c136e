"""The pages for layers and for spectroscopy. Each tool is its command, with a form for the options."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QComboBox, QHBoxLayout, QPushButton, QSplitter, QVBoxLayout, QWidget

from ...processing.errors import InputError
from ..options import option
from ..output.charts import Chart
from ..tools import layer_options, layer_reports, optical_options, optical_reports
from ..tools.report import Report
from .computer import Computer
from .measure.viewer import Viewer
from .panels.options import OptionsForm
from .panels.stack import StackEditor
from .plotting.panes import Panes
from .widgets import Banner, column, in_window_terms, plain_label, report_box, side_width


@dataclass(frozen=True)
class Tool:
    """`hint` stands in the charts' place while there is no report."""

    options: type
    report: Callable[..., Report]
    hint: str


class ToolPage(QWidget):
    """Any change computes again, off the window's thread."""

    def __init__(
        self, title: str, tools: dict[str, Tool], forms: list[OptionsForm], *shared: QWidget
    ) -> None:
        super().__init__()
        self.title, self.forms, self._tools = title, forms, list(tools.values())
        self.report: Report | None = None
        self.choice, self.button, self.headline = QComboBox(), QPushButton("Compute"), plain_label()
        self.panes, self.summary, self.computer = Panes(), report_box(), self._new_computer()
        self.error_banner, self.warning_banner = Banner(is_error=True), Banner(is_error=False)
        self.choice.addItems(tools)
        self._lay_out(shared)
        self.choice.activated.connect(self._on_choice)
        self.button.clicked.connect(self._on_button)
        for form in forms:
            form.edited.connect(self.compute)
            form.setVisible(form is self.form)
        self._show(None)

    @property
    def form(self) -> OptionsForm:
        return self.forms[self.choice.currentIndex()]

    @property
    def tool(self) -> Tool:
        return self._tools[self.choice.currentIndex()]

    def open_file(self, path: Path) -> None:
        self.form.enter("file", str(path))

    def compute(self) -> None:
        """The old report goes at once, since it no longer belongs to what the form says."""
        self.computer.forget()
        self._show(None)
        try:
            if work := self._work():
                self.computer.request(work, self._show)
                self.headline.setText("Computing…")
                self.button.setText("Stop")
        except InputError as error:
            self.error_banner.show_error(error)

    @abstractmethod
    def _work(self) -> Callable[[], Report] | None:
        """Read the forms, and return what is left to do; or None if something is still to be given."""

    def _new_computer(self) -> Computer:
        computer = Computer()
        computer.failed.connect(self._on_failure)
        return computer

    def _show(self, report: Report | None) -> None:
        self.report = report
        self.panes.show_charts(report.charts if report else [Chart("", "", "", hint=self.tool.hint)])
        self.headline.setText(report.title + " FAILED" * (not report.passed) if report else "")
        lines = [report.summary, *(f"Warning: {text}" for text in report.warnings)] if report else []
        self.summary.setPlainText(in_window_terms("\n".join(lines)) or "The figures will stand here.")
        self.warning_banner.say(*report.warnings if report else ())
        self.error_banner.show_error(None)
        self.button.setText("Compute")

    def _on_failure(self, error: BaseException) -> None:
        self._show(None)
        self.error_banner.show_error(error)

    def _on_choice(self) -> None:
        for form in sorted(self.forms, key=lambda form: form is self.form):
            form.setVisible(form is self.form)
        self.compute()

    def _on_button(self) -> None:
        if self.button.text() == "Stop":  # A thread cannot be ended, so it is left to run out unheard.
            self.computer.close()
            self.computer = self._new_computer()
            self._show(None)
        else:
            self.compute()

    def _lay_out(self, shared: tuple[QWidget, ...]) -> None:
        top, lower, splitter = QWidget(), QWidget(), QSplitter(Qt.Orientation.Vertical)
        for layout, parts in (
            (QHBoxLayout(top), (self.choice, self.button)),
            (QVBoxLayout(lower), (self.headline, self.warning_banner, self.summary)),
        ):
            layout.setContentsMargins(0, 0, 0, 0)
            for part in parts:
                layout.addWidget(part, stretch=int(part in (self.choice, self.summary)))
        side, results, columns = column(top, *shared, *self.forms), QVBoxLayout(), QHBoxLayout(self)
        side.setFixedWidth(side_width(self))
        splitter.addWidget(self.panes)
        splitter.addWidget(lower)
        splitter.setChildrenCollapsible(False)
        splitter.setSizes([700, 300])
        results.addWidget(self.error_banner)
        results.addWidget(splitter, stretch=1)
        columns.setContentsMargins(4, 4, 4, 4)
        columns.addWidget(side)
        columns.addLayout(results, stretch=1)


@dataclass(frozen=True)
class _File:
    file: Annotated[Path | None, option("FILE", "What to read. You can drop it on the window.")] = None


@dataclass(frozen=True)
class _Pulses(_File):
    reference: Annotated[Path | None, option("FILE", "The pulse through air, or from the mirror.")] = None


@dataclass(frozen=True)
class _LayerFile(layer_options.SourceOptions, _File):
    pass


class LayersPage(ToolPage):
    _SOURCES = ("The stack alone", "With the sample on the Measure page", "With a file")

    def __init__(self, viewer: Viewer) -> None:
        needs = "Describe the stack, and choose a measurement."
        tools = {
            "Poles and residues": Tool(
                layer_options.ModesOptions, layer_reports.modes_report, "Press Compute."
            ),
            "Transient and mode series": Tool(
                layer_options.TransientOptions, layer_reports.transient_report, "Press Compute."
            ),
            "Fit unknown layers": Tool(
                layer_options.FitOptions, layer_reports.fit_report, f"{needs} Mark each unknown with x."
            ),
            "Inspect against a baseline": Tool(
                layer_options.InspectOptions,
                layer_reports.inspect_report,
                f"{needs} Give the baseline's repeats, or a threshold.",
            ),
        }
        self.stack, self.source, self._viewer = StackEditor(), QComboBox(), viewer
        self.file_form = OptionsForm("File", _LayerFile)
        forms = [OptionsForm("Options", tool.options, apart=("layer",)) for tool in tools.values()]
        self.source.addItems(self._SOURCES)
        self.stack.show_rows([["25 mm", "4.8"], ["24 mm", "2.5"]])
        for form in forms[:2]:
            form.fill({"fmax": "18 GHz"})
        super().__init__("Layers", tools, forms, self.stack, self.source, self.file_form)
        self.file_form.hide()
        for edited in (self.stack.edited, self.source.activated, self.file_form.edited):
            edited.connect(self.compute)

    def open_file(self, path: Path) -> None:
        self.source.setCurrentIndex(2)
        self.file_form.fill(self.file_form.values() | {"file": str(path)})
        self.compute()

    def _work(self) -> Callable[[], Report] | None:
        source, tool, shown = self.source.currentIndex(), self.tool, self._viewer.outcome
        self.file_form.setVisible(source == 2)
        options = self.form.read(tool.options, layer=self.stack.layers())
        if source == 0:
            return partial(tool.report, options) if hasattr(options, "fmax") else None
        if source == 1:
            if not (shown.recipe and "sample" in shown.record.traces):
                raise InputError("The Measure page shows no sample yet. Measure one, or open a file there.")
            return partial(tool.report, options, shown.record.measurement(shown.recipe))
        given = vars(self.file_form.read(_LayerFile)).copy()
        path, reader = given.pop("file"), layer_options.SourceOptions(**given)

        def from_file() -> Report:
            if isinstance(options, layer_options.InspectOptions):
                return layer_reports.inspect_files(options, reader, [path])
            return tool.report(options, *reader.read(path, options, last_only=True))

        return from_file if path else None


class SpectroscopyPage(ToolPage):
    def __init__(self) -> None:
        tools = {
            "n and κ from pulses": Tool(
                optical_options.TdsOptions,
                optical_reports.tds_report,
                "Give the sample's pulse, its reference and its thickness. A dotTHz file holds all three.",
            ),
            "n and κ from power alone": Tool(
                optical_options.ScalarOptions,
                optical_reports.scalar_report,
                "Give a table of R and T, and the thickness.",
            ),
            "R and T of a slab": Tool(
                optical_options.PowersOptions,
                optical_reports.powers_report,
                "Give a thickness, and an index with a band, or a table of n and κ.",
            ),
        }
        self._files: list[Any] = [_Pulses, _File, _File]
        forms = [
            OptionsForm("Options", files, tool.options)
            for files, tool in zip(self._files, tools.values(), strict=True)
        ]
        super().__init__("Spectroscopy", tools, forms)

    def _work(self) -> Callable[[], Report] | None:
        options, files = (
            self.form.read(self.tool.options),
            self.form.read(self._files[self.choice.currentIndex()]),
        )
        if files.file or getattr(options, "index", None):
            return partial(self.tool.report, options, *vars(files).values())
        return None
