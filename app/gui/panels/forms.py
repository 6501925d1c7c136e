"""The panels in which the sweep and the sample are described. They hold what a command's options hold."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any, get_type_hints

from PyQt6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QGridLayout,
    QLabel,
    QLineEdit,
    QTabWidget,
    QWidget,
)

from ....acquisition.fields import written
from ....acquisition.readings import Settings
from ....acquisition.sequences.steps import Averaging
from ....drivers.analyzer import MODES, SweepSettings
from ....processing.recipe import BACKINGS, CALIBRATIONS, METHODS, UNCERTAINTIES, Recipe, merged_recipe
from ....processing.traces import PARAMETERS
from ...options import AveragingOptions, RecipeOptions, SweepOptions
from ..signals import Signal
from ..widgets import field_label, in_window_terms

Field = QLineEdit | QComboBox | QCheckBox


class Form(QTabWidget):
    """Pages of labelled fields. An empty field means: not given."""

    edited = Signal()

    def __init__(self, pages: dict[str, dict[str, Field]]) -> None:
        super().__init__()
        self.fields = {name: field for page in pages.values() for name, field in page.items()}
        self._announced: dict[str, Any] = {}
        self.labels = {name: QLabel(field_label(name)) for name in self.fields}
        for title, fields in pages.items():
            self.addTab(_page({self.labels[name]: field for name, field in fields.items()}), title)
        for field in self.fields.values():
            if isinstance(field, QComboBox):
                field.activated.connect(self._announce)
            editor = field.lineEdit() if isinstance(field, QComboBox) else field
            if editor is not None:
                finished = editor.clicked if isinstance(editor, QCheckBox) else editor.editingFinished
                finished.connect(self._announce)

    def values(self) -> dict[str, Any]:
        return {name: _value(field) for name, field in self.fields.items()}

    def fill(self, values: dict[str, Any]) -> None:
        for name, field in self.fields.items():
            _set(field, values.get(name))
        self._announced = self.values()

    def enter(self, name: str, value: Any) -> None:
        """As if the user had."""
        _set(self.fields[name], value)
        self._announce()

    def explain(self, *groups: type) -> None:
        """Give each field the help of the command's option."""
        for group in groups:
            for name, hint in get_type_hints(group, include_extras=True).items():
                if name in self.fields:
                    self.fields[name].setToolTip(in_window_terms(hint.__metadata__[0].help))

    def _announce(self) -> None:
        if self.values() != self._announced:
            self._announced = self.values()
            self.edited.emit()


class SweepForm(Form):
    """It shows an analyzer's fields or a scope's."""

    def __init__(self) -> None:
        of_analyzer: dict[str, Field] = {
            "start": line("e.g. 2 GHz"),
            "stop": line("e.g. 18 GHz"),
            "mode": choice(MODES),
            "power": line("as it is"),
            "dwell": line("as it is"),
            "if_bandwidth": line("as it is"),
            "correction": choice(("keep", "on", "off"), editable=True),
            "segments": line("A : B : N"),
        }
        of_scope: dict[str, Field] = {
            "delay": line("e.g. 25 ns"),
            "window": line("e.g. 10 ns"),
            "channel": choice(list("1234")),
            "stimulus": choice(("", *"1234")),
            "span": line("as it is"),
            "centre": line("as it is"),
        }
        counts: dict[str, Field] = {"points": line("default"), "averages": line("1")}
        on_host: dict[str, Field] = {"traces": line("1"), "target": line("none")}
        super().__init__({"Sweep": of_analyzer | of_scope | counts, "Averaging on the computer": on_host})
        self._kinds = {False: of_analyzer, True: of_scope}
        self.show_kind(is_scope=False)
        self.explain(SweepOptions, AveragingOptions)

    def settings(self) -> Settings:
        names = [*self._kinds[self.is_scope], "points", "averages"]
        return SweepOptions(**{name: _value(self.fields[name]) for name in names}).settings()

    def averaging(self) -> Averaging:
        return AveragingOptions(_value(self.fields["traces"]), _value(self.fields["target"])).averaging()

    def show_settings(self, settings: Settings, averaging: Averaging | None = None) -> None:
        on_host = {"traces": averaging.count, "target": averaging.target} if averaging else {}
        self.fill({name: written(name, value) for name, value in (vars(settings) | on_host).items()})
        self.show_kind(not isinstance(settings, SweepSettings))

    def show_kind(self, is_scope: bool) -> None:
        self.is_scope = is_scope
        self.setTabText(0, "Record" if is_scope else "Sweep")
        for kind, fields in self._kinds.items():
            for name, field in fields.items():
                field.setVisible(kind == is_scope)
                self.labels[name].setVisible(kind == is_scope)


class SampleForm(Form):
    def __init__(self) -> None:
        fixtures = ("arch", "coax", "free-space", "WR284", "WR187", "WR137", "WR90", "WR62", "WR42", "WR28")
        fields = {
            "fixture": choice(fixtures, editable=True),
            "thickness": line("with its unit"),
            "offsets": line("D1 : D2"),
            "holder": line("port to port"),
            "backing": choice(("", *BACKINGS)),
            "parameter": choice(("", *PARAMETERS)),
            "angle": line("0 deg"),
            "polarization": choice(("te", "tm")),
            "gate": line("auto"),
            "band": line("A : B"),
            "method": choice(METHODS),
            "magnetic": QCheckBox(),
        }
        around = {
            "front": line("L : ε"),
            "back": line("L : ε"),
            "gap": line("none"),
            "ports": line("I,J"),
            "impedance": line("the file's"),
            "model": line("none"),
            "second_thickness": line("the same"),
            "second_backing": choice(("", *BACKINGS)),
            "second_offsets": line("the same"),
            "solve_thickness": QCheckBox(),
        }
        standards = {
            "calibration": choice(CALIBRATIONS),
            "kit": line("a kit's file"),
            "plate_thickness": line("with its unit"),
            "round_trip": line("20.3 ns"),
        }
        uncertain: dict[str, Field] = {name: line("default") for name in UNCERTAINTIES}
        super().__init__(
            {
                "Sample": fields,
                "Calibration": standards,
                "More": around,
                "Uncertainty": uncertain | {"monte_carlo": line("off")},
            }
        )
        self.explain(RecipeOptions)
        self._read: tuple[object, Any] = None, None  # It is asked for at every sweep.
        self._exact: dict[str, tuple[Any, Any]] = {}

    def recipe(self) -> Recipe:
        if (texts := self.values()) == self._read[0] and self._read[1]:
            return self._read[1]
        # A number shown is rounded. While its text stands, the number behind it counts, to the last bit.
        exact = {name: value for name, (text, value) in self._exact.items() if texts[name] == text}
        typed = replace(RecipeOptions(**texts), **dict.fromkeys(exact)).fields()
        self._read = texts, merged_recipe({}, exact | typed, "The Sample panel")
        return self._read[1]

    def _announce(self) -> None:
        """What belonged to the arch alone would spoil a measurement in a line."""
        if self._announced.get("fixture") == "arch" != (fixture := self.values()["fixture"]):
            for name in ("backing", *(("angle", "polarization") if fixture != "free-space" else ())):
                _set(self.fields[name], None)
        super()._announce()

    def show_fields(self, fields: dict[str, Any]) -> None:
        """Show some or all of a recipe's fields."""
        self.fill(asdict(RecipeOptions.of(fields)))
        self._read = None, None
        self._exact = {name: (text, fields[name]) for name, text in self.values().items() if fields.get(name)}


def _page(fields: dict[QLabel, Field]) -> QWidget:
    page = QWidget()
    grid = QGridLayout(page)
    grid.setVerticalSpacing(3)
    grid.setContentsMargins(6, 6, 6, 6)
    for place, (label, field) in enumerate(fields.items()):
        row, column = divmod(place, 2)
        label.setBuddy(field)
        label.setWordWrap(True)
        field.setMinimumWidth(80)
        grid.addWidget(label, row, 2 * column)
        grid.addWidget(field, row, 2 * column + 1)
        grid.setColumnStretch(2 * column + 1, 1)
    grid.setRowStretch(grid.rowCount(), 1)
    return page


def line(hint: str) -> QLineEdit:
    editor = QLineEdit()
    editor.setPlaceholderText(hint)
    return editor


def choice(items: Sequence[str], editable: bool = False) -> QComboBox:
    box = QComboBox()
    box.addItems(items)
    box.setEditable(editable)
    return box


def _value(field: Field) -> Any:
    if isinstance(field, QCheckBox):
        return field.isChecked()
    return (field.currentText() if isinstance(field, QComboBox) else field.text()).strip() or None


def _set(field: QWidget, value: Any) -> None:
    if isinstance(field, QCheckBox):
        field.setChecked(bool(value))
    elif isinstance(field, QComboBox):
        field.setCurrentIndex(0)
        field.setCurrentText(value or "")
    elif isinstance(field, QLineEdit):
        field.setText(value or "")
        field.setCursorPosition(0)
