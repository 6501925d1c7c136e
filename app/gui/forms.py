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
    QSpinBox,
    QTabWidget,
    QWidget,
)

from ...drivers.analyzer import MODES, SweepSettings
from ...processing.recipe import BACKINGS, METHODS, UNCERTAINTIES, Recipe, merged_recipe
from ...processing.traces import PARAMETERS
from ..options import RecipeOptions, SweepOptions
from .signals import Signal

Field = QLineEdit | QComboBox | QCheckBox | QSpinBox


def in_window_terms(message: str) -> str:
    """Messages name the options of a command, which here are fields."""
    return re.sub(r"(?<![\w-])--([a-z][a-z-]*)(=?)", lambda m: _label(m[1]) + " " * len(m[2]), message)


def _label(name: str) -> str:
    words = re.sub("[-_]", " ", name)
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
    def __init__(self) -> None:
        fields = {
            "start": _line("2 GHz"),
            "stop": _line("18 GHz"),
            "points": _count(2, 100_001),
            "mode": _choice(MODES),
            "averages": _count(1, 65_536),
            "power": _line("as it is"),
            "dwell": _line("as it is"),
        }
        super().__init__({"Sweep": fields})

    def settings(self) -> SweepSettings:
        return SweepOptions(**self.values()).settings()

    def show_settings(self, settings: SweepSettings) -> None:
        self.fill(asdict(SweepOptions.of(settings)))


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
        uncertain: dict[str, Field] = {name: _line("default") for name in UNCERTAINTIES}
        super().__init__(
            {"Sample": fields, "More": around, "Uncertainty": uncertain | {"monte_carlo": _line("off")}}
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


def _count(lowest: int, highest: int) -> QSpinBox:
    box = QSpinBox()
    box.setRange(lowest, highest)
    return box


def _choice(items: Sequence[str], editable: bool = False) -> QComboBox:
    box = QComboBox()
    box.addItems(items)
    box.setEditable(editable)
    return box


def _value(field: Field) -> Any:
    if isinstance(field, QCheckBox):
        return field.isChecked()
    if isinstance(field, QSpinBox):
        return field.value()
    return (field.currentText() if isinstance(field, QComboBox) else field.text()).strip() or None


def _set(field: QWidget, value: Any) -> None:
    if isinstance(field, QCheckBox):
        field.setChecked(bool(value))
    elif isinstance(field, QSpinBox):
        field.setValue(int(value))
    elif isinstance(field, QComboBox):
        field.setCurrentIndex(0)
        field.setCurrentText(value or "")
    elif isinstance(field, QLineEdit):
        field.setText(value or "")
        field.setCursorPosition(0)
