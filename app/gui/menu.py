"""Menus whose entries may first ask for a file."""

from collections.abc import Callable
from pathlib import Path

from PyQt6.QtGui import QAction
from PyQt6.QtWidgets import QFileDialog, QMenu


class Menu(QMenu):
    def add(self, text: str, shortcut: str, slot: Callable[[], object]) -> QAction:
        action = QAction(text, self)
        action.setShortcut(shortcut)
        action.triggered.connect(lambda: slot())
        self.addAction(action)
        return action

    def add_opening(self, text: str, shortcut: str, slot: Callable[[Path], None]) -> QAction:
        def ask() -> None:
            if name := QFileDialog.getOpenFileName(self.parentWidget(), "Open")[0]:
                slot(Path(name))

        return self.add(text, shortcut, ask)

    def add_saving(
        self, text: str, shortcut: str, suffixes: list[str], slot: Callable[[Path], None]
    ) -> QAction:
        def ask() -> None:
            filters = ";;".join(f"*{suffix}" for suffix in suffixes)
            name, chosen = QFileDialog.getSaveFileName(self.parentWidget(), "Save", "", filters)
            if name:
                slot(Path(name if Path(name).suffix else name + chosen.lstrip("*")))

        return self.add(text, shortcut, ask)
