"""A form made from what settings state, so that it cannot drift from a command's options."""

from collections.abc import Mapping
from typing import Any

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QFileDialog,
    QGridLayout,
    QLabel,
    QLineEdit,
    QStyle,
    QTabWidget,
    QWidget,
)

from ....acquisition.fields import parse_fields
from ....processing.core.notation import SWITCH
from ....processing.core.settings import REQUIRED, Setting, label
from ..signals import Signal
from .stack import RowsEditor

Field = QLineEdit | QComboBox | QCheckBox | RowsEditor


class Form(QTabWidget):
    """Pages of labelled fields. An empty field means: not given. One that does not apply is hidden."""

    edited = Signal()

    def __init__(self, settings: Mapping[str, Setting]) -> None:
        super().__init__()
        self.set_settings(settings)

    def set_settings(self, settings: Mapping[str, Setting]) -> None:
        while old := self.widget(0):
            self.removeTab(0)
            old.deleteLater()
        self.settings, self._asked_for, self._shown = settings, set[str](), list[str]()
        self.fields = {name: self._field(setting) for name, setting in settings.items()}
        self.labels, self._grids = {name: QLabel(label(name)) for name in settings}, dict[str, QGridLayout]()
        # The page with a table of layers, or else the first, says most about the sample.
        for name, setting in sorted(settings.items(), key=lambda pair: not pair[1].notation.parts):
            if setting.page not in self._grids:
                grid = self._grids[setting.page] = QGridLayout(page := QWidget())
                grid.setVerticalSpacing(3)
                grid.setContentsMargins(6, 6, 6, 6)
                grid.setAlignment(Qt.AlignmentFlag.AlignTop)
                for column in (1, 3):
                    grid.setColumnStretch(column, 1)
                self.addTab(page, setting.page)
            for part in (self.labels[name], self.fields[name]):
                self._grids[setting.page].addWidget(part, 0, 0)
                part.setToolTip(setting.description)
            self.labels[name].setBuddy(self.fields[name])
            self.labels[name].setWordWrap(True)
        self.fill({})

    def values(self) -> dict[str, Any]:
        return {name: _value(field) for name, field in self.fields.items()}

    def given(self) -> dict[str, Any]:
        """Return the values in SI units."""
        return parse_fields(self.settings, self.values())

    def fill(self, values: Mapping[str, Any]) -> None:
        for name, field in self.fields.items():
            _set(field, values.get(name, self.settings[name].default is True))
        self._announced = self.values()
        self._arrange()

    def enter(self, name: str, value: Any) -> None:
        """As if the user had. A field that this form lacks is passed over."""
        if name in self.fields:
            _set(self.fields[name], value)
            self._announce()

    def ask_for(self, names: set[str]) -> None:
        """Show the fields that a message names, whether or not they seem to apply."""
        if not names <= self._asked_for:
            self._asked_for |= names
            self._arrange()

    def _announce(self) -> None:
        if (values := self.values()) == self._announced:
            return
        for name, setting in self.settings.items():  # The arch's backing would spoil a measurement in a line.
            if setting.applies(self._announced) and not setting.applies(values):
                _set(self.fields[name], None)
        self._announced = self.values()
        self._arrange()
        self.edited.emit()

    def _arrange(self) -> None:
        """Two fields abreast, with no holes. A field that holds something is never hidden."""
        values = self._announced
        shown = [
            name
            for name, one in self.settings.items()
            if one.applies(values)
            or values[name] not in (None, False, one.default)
            or name in self._asked_for
        ]
        if shown == self._shown:
            return
        self._shown, places = shown, dict.fromkeys(self._grids, 0)
        for name, setting in sorted(self.settings.items(), key=lambda pair: not pair[1].notation.parts):
            grid, text, field = self._grids[setting.page], self.labels[name], self.fields[name]
            grid.removeWidget(text)
            grid.removeWidget(field)
            text.setVisible(name in shown and not isinstance(field, RowsEditor))
            field.setVisible(name in shown)
            row, column = divmod(places[setting.page], 2)
            if isinstance(field, RowsEditor):
                grid.addWidget(field, row, 0, 1, 4)
                places[setting.page] += 2
            elif name in shown:
                grid.addWidget(text, row, 2 * column)
                grid.addWidget(field, row, 2 * column + 1)
                places[setting.page] += 1

    def _field(self, setting: Setting) -> Field:
        notation = setting.notation
        if notation is SWITCH:
            (field := QCheckBox()).clicked.connect(self._announce)
        elif notation.parts:
            (field := RowsEditor(notation.parts, setting.help)).edited.connect(self._announce)
        elif notation.choices and not notation.file_of:
            (field := QComboBox()).activated.connect(self._announce)
            field.addItems(["", *notation.choices][notation.choices[0] == setting.default :])
            field.setEditable(notation.form not in ("NAME", "|".join(notation.choices)))
            field.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
            if editor := field.lineEdit():
                editor.editingFinished.connect(self._announce)
        else:
            usual = setting.written(setting.default) if setting.default not in (REQUIRED, 0) else None
            field = line(
                usual
                or (f"e.g. {setting.example}" if setting.example else "ROLE=FILE; …" * bool(notation.choices))
            )
            field.editingFinished.connect(self._announce)
            if notation.file_of and not notation.choices:
                _add_browsing(field, notation.repeated)
        field.setMinimumWidth(80)
        return field


def line(hint: str) -> QLineEdit:
    editor = QLineEdit()
    editor.setPlaceholderText(hint)
    return editor


def _add_browsing(editor: QLineEdit, many: bool) -> None:
    def ask() -> None:
        names = QFileDialog.getOpenFileNames(editor)[0] if many else QFileDialog.getOpenFileName(editor)[:1]
        if any(names):
            editor.setText("; ".join(names))
            editor.editingFinished.emit()

    style = editor.style()
    assert style is not None
    icon = style.standardIcon(QStyle.StandardPixmap.SP_DirOpenIcon)
    if action := editor.addAction(icon, QLineEdit.ActionPosition.TrailingPosition):
        action.triggered.connect(ask)


def _value(field: Field) -> Any:
    if isinstance(field, QCheckBox):
        return field.isChecked()
    return (field.currentText() if isinstance(field, QComboBox) else field.text()).strip() or None


def _set(field: Field, value: Any) -> None:
    if isinstance(field, QCheckBox):
        field.setChecked(bool(value))
    elif isinstance(field, QComboBox):
        field.setCurrentIndex(0)
        field.setCurrentText(value or field.itemText(0))
    else:
        field.setText(value or "")
        if isinstance(field, QLineEdit):
            field.setCursorPosition(0)
