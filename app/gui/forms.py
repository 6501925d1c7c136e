"""The panels in which the sweep and the sample are described. They hold what a command's options hold."""

import re
from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

from PyQt6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QGridLayout,
    QLabel,
    QLineEdit,
    QTabWidget,
    QWidget,
)

from ...acquisition.fields import written
from ...acquisition.readings import Settings
from ...acquisition.sequences.steps import Averaging
from ...drivers.analyzer import MODES, SweepSettings
from ...processing.recipe import BACKINGS, CALIBRATIONS, METHODS, UNCERTAINTIES, Recipe, merged_recipe
from ...processing.traces import PARAMETERS
from ..options import AveragingOptions, RecipeOptions, SweepOptions
from .signals import Signal

Field = QLineEdit | QComboBox | QCheckBox


def in_window_terms(message: str) -> str:
    """Messages name the options of a command, which here are fields."""
    return re.sub(r"(?<![\w-])--([a-z][a-z-]*)(=?)", lambda m: _label(m[1]) + " " * len(m[2]), message)


def _label(name: str) -> str:
    words = re.sub("[-_]", " ", name)
    if name.startswith("if"):
        return f"IF{words[2:]}"
    return f"u({words[2:]})".replace("(s)", "(S)") if words.startswith("u ") else words.capitalize()


class _Form(QTabWidget):
    """Pages of labelled fields. An empty field means: not given."""

    edited = Signal()

    def __init__(self, pages: dict[str, dict[str, Field]]) -> None:
        super().__init__()
        self.fields = {name: field for page in pages.values() for name, field in page.items()}
        self._announced: dict[str, Any] = {}
        for title, fields in pages.items():
            self.addTab(_page(fields), title)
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

    def _announce(self) -> None:
        if self.values() != self._announced:
            self._announced = self.values()
            self.edited.emit()


class SweepForm(_Form):
    """It shows an analyzer's fields or a scope's."""

    def __init__(self) -> None:
        of_analyzer: dict[str, Field] = {
            "start": _line("2 GHz"),
            "stop": _line("18 GHz"),
            "mode": _choice(MODES),
            "power": _line("as it is"),
            "dwell": _line("as it is"),
            "if_bandwidth": _line("as it is"),
            "correction": _choice(("keep", "on", "off"), editable=True),
            "segments": _line("A : B : N"),
        }
        of_scope: dict[str, Field] = {
            "delay": _line("25 ns"),
            "window": _line("10 ns"),
            "channel": _choice(list("1234")),
            "stimulus": _choice(("", *"1234")),
            "span": _line("as it is"),
            "centre": _line("as it is"),
        }
        counts: dict[str, Field] = {"points": _line("201"), "averages": _line("1")}
        on_host: dict[str, Field] = {"traces": _line("1"), "target": _line("none")}
        super().__init__({"Sweep": of_analyzer | of_scope | counts, "Averaging on the computer": on_host})
        self._kinds = {False: of_analyzer, True: of_scope}
        self.show_kind(is_scope=False)

    def settings(self) -> Settings:
        names = [*self._kinds[self._is_scope], "points", "averages"]
        return SweepOptions(**{name: _value(self.fields[name]) for name in names}).settings()

    def averaging(self) -> Averaging:
        return AveragingOptions(_value(self.fields["traces"]), _value(self.fields["target"])).averaging()

    def show_settings(self, settings: Settings) -> None:
        self.fill({name: written(name, value) for name, value in vars(settings).items()})
        self.show_kind(not isinstance(settings, SweepSettings))

    def show_kind(self, is_scope: bool) -> None:
        self._is_scope = is_scope
        self.setTabText(0, "Record" if is_scope else "Sweep")
        labels = {label.buddy(): label for label in self.findChildren(QLabel)}
        for kind, fields in self._kinds.items():
            for field in fields.values():
                field.setVisible(kind == is_scope)
                labels[field].setVisible(kind == is_scope)


class SampleForm(_Form):
    def __init__(self) -> None:
        fixtures = ("arch", "coax", "free-space", "WR284", "WR187", "WR137", "WR90", "WR62", "WR42", "WR28")
        fields = {
            "fixture": _choice(fixtures, editable=True),
            "thickness": _line("2.5 mm"),
            "offsets": _line("D1 : D2"),
            "holder": _line("port to port"),
            "backing": _choice(("", *BACKINGS)),
            "parameter": _choice(("", *PARAMETERS)),
            "angle": _line("0 deg"),
            "polarization": _choice(("te", "tm")),
            "gate": _line("auto"),
            "band": _line("A : B"),
            "method": _choice(METHODS),
            "magnetic": QCheckBox(),
        }
        around = {
            "front": _line("1 mm : 2.1"),
            "back": _line("1 mm : 2.1"),
            "gap": _line("none"),
            "ports": _line("1,2"),
            "impedance": _line("50 ohm"),
            "model": _line("debye"),
            "second_thickness": _line("the same"),
            "second_backing": _choice(("", *BACKINGS)),
            "second_offsets": _line("the same"),
            "solve_thickness": QCheckBox(),
        }
        standards = {
            "calibration": _choice(CALIBRATIONS),
            "kit": _line("a kit's file"),
            "plate_thickness": _line("3 mm"),
            "round_trip": _line("20 ns"),
        }
        uncertain: dict[str, Field] = {name: _line("default") for name in UNCERTAINTIES}
        super().__init__(
            {
                "Sample": fields,
                "Calibration": standards,
                "More": around,
                "Uncertainty": uncertain | {"monte_carlo": _line("off")},
            }
        )
        self._exact: dict[str, tuple[Any, Any]] = {}

    def recipe(self) -> Recipe:
        texts = self.values()
        # A number shown is rounded. While its text stands, the number behind it counts, to the last bit.
        exact = {name: value for name, (text, value) in self._exact.items() if texts[name] == text}
        typed = replace(RecipeOptions(**texts), **dict.fromkeys(exact)).fields()
        return merged_recipe({}, exact | typed, "The Sample panel")

    def show_fields(self, fields: dict[str, Any]) -> None:
        """Show some or all of a recipe's fields."""
        self.fill(asdict(RecipeOptions.of(fields)))
        self._exact = {name: (text, fields[name]) for name, text in self.values().items() if fields.get(name)}


def _page(fields: dict[str, Field]) -> QWidget:
    page = QWidget()
    grid = QGridLayout(page)
    grid.setVerticalSpacing(3)
    for place, (name, field) in enumerate(fields.items()):
        row, column = divmod(place, 2)
        label = QLabel(_label(name))
        label.setBuddy(field)
        label.setWordWrap(True)
        field.setMinimumWidth(80)
        grid.addWidget(label, row, 2 * column)
        grid.addWidget(field, row, 2 * column + 1)
        grid.setColumnStretch(2 * column + 1, 1)
    grid.setRowStretch(grid.rowCount(), 1)
    return page


def _line(hint: str) -> QLineEdit:
    line = QLineEdit()
    line.setPlaceholderText(hint)
    return line


def _choice(items: Sequence[str], editable: bool = False) -> QComboBox:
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
