"""A form made from a command's options, so that the two cannot drift apart."""

from pathlib import Path
from typing import Any, get_args, get_type_hints

from PyQt6.QtWidgets import QCheckBox, QFileDialog, QLineEdit, QStyle

from ....acquisition.formats.text import typed_path
from .forms import Field, Form, choice, line


class OptionsForm(Form):
    """Each group is a dataclass of options. Those in `apart` are asked for elsewhere."""

    def __init__(self, title: str, *groups: type, apart: tuple[str, ...] = ()) -> None:
        self._hints = {group: get_type_hints(group, include_extras=True) for group in groups}
        hints = [pair for group in self._hints.values() for pair in group.items()]
        super().__init__({title: {name: _field(hint) for name, hint in hints if name not in apart}})
        self.explain(*groups)

    def read(self, group: type, **others: Any) -> Any:
        values = self.values()
        given = {
            name: _typed(values[name], hint) for name, hint in self._hints[group].items() if name in values
        }
        return group(**given | others)


def _kind(hint: Any) -> Any:
    """Return the type of an option, less its annotation and None."""
    return next(iter(get_args(hint.__origin__)), hint.__origin__)


def _typed(value: Any, hint: Any) -> Any:
    if value and _kind(hint) == list[Path]:
        return [typed_path(name.strip()) for name in value.split(";")]
    return typed_path(value) if value and _kind(hint) is Path else value


def _field(hint: Any) -> Field:
    kind, option = _kind(hint), hint.__metadata__[0]
    if kind is bool:
        return QCheckBox()
    if kind in (Path, list[Path]):
        return _file_line(many=kind is not Path)
    words = option.metavar.split("|")
    if len(words) > 1 and not any(word.isalpha() and word.isupper() for word in words):
        return choice(("", *words))
    example = option.help.rstrip(".").partition(": ")[2].split(". ")[0]
    return line(f"e.g. {example}" if 0 < len(example) <= 9 else "")


def _file_line(many: bool) -> QLineEdit:
    editor = line("files" if many else "a file")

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
    return editor
