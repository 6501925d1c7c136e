"""The editor of a stack of layers."""

from collections.abc import Sequence

from PyQt6.QtWidgets import (
    QGridLayout,
    QHeaderView,
    QPushButton,
    QTableWidget,
    QTableWidgetItem,
    QWidget,
)

from ..signals import Signal
from ..widgets import plain_label

_MOST_LAYERS = 50


class RowsEditor(QWidget):
    """A table for a text of items with semicolons between them, and colons between their parts.

    The last title is a unit, which tells its part from the others.
    """

    edited = Signal()

    def __init__(self, titles: Sequence[str], hint: str) -> None:
        super().__init__()
        self.table, self._unit = QTableWidget(0, len(titles)), titles[-1]
        self.table.setHorizontalHeaderLabels(titles)
        if header := self.table.horizontalHeader():
            header.setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.table.setFixedHeight(7 * self.fontMetrics().height())
        actions = {"Add": self._add, "Remove": self._remove, "Move up": self._move_up}
        self.buttons = {text: QPushButton(text) for text in actions}
        grid = QGridLayout(self)
        grid.setVerticalSpacing(3)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.addWidget(self.table, 0, 0, 1, 3)
        for column, (text, action) in enumerate(actions.items()):
            grid.addWidget(self.buttons[text], 1, column)
            self.buttons[text].clicked.connect(action)
        grid.addWidget(plain_label(hint), 2, 0, 1, 3)
        self.table.itemChanged.connect(lambda _: self.edited.emit())

    def text(self) -> str:
        rows = (
            [*parts, last and f"{last.removesuffix(self._unit)}{self._unit}"] for *parts, last in self.rows()
        )
        return "; ".join(":".join([*row[:2], *filter(None, row[2:])]) for row in rows if any(row))

    def setText(self, text: str) -> None:
        rows, count = [], self.table.columnCount() - 1
        for parts in (item.strip().split(":") for item in text.split(";") if item):
            last = parts.pop().removesuffix(self._unit) if parts[-1].endswith(self._unit) else ""
            rows.append([*[*parts, *[""] * count][:count], last])
        self.show_rows(rows or [[""] * (count + 1)])

    def rows(self) -> list[list[str]]:
        cells = (
            [self.table.item(row, column) for column in range(self.table.columnCount())]
            for row in range(self.table.rowCount())
        )
        return [[cell.text().strip() if cell else "" for cell in row] for row in cells]

    def show_rows(self, rows: list[list[str]]) -> None:
        self.table.blockSignals(True)
        self.table.setRowCount(len(rows))
        for row, texts in enumerate(rows):
            for column, text in enumerate(texts):
                self.table.setItem(row, column, QTableWidgetItem(text))
        self.table.blockSignals(False)

    def _add(self) -> None:
        self.show_rows([*self.rows(), [""] * self.table.columnCount()][:_MOST_LAYERS])
        self.table.setCurrentCell(self.table.rowCount() - 1, 0)
        self.table.setFocus()

    def _remove(self) -> None:
        chosen = self.table.currentRow() % max(self.table.rowCount(), 1)  # With none chosen, the last.
        self.show_rows([texts for row, texts in enumerate(self.rows()) if row != chosen])
        self.edited.emit()

    def _move_up(self) -> None:
        if (row := self.table.currentRow()) > 0:
            rows = self.rows()
            rows[row - 1], rows[row] = rows[row], rows[row - 1]
            self.table.setCurrentCell(row - 1, self.table.currentColumn())
            self.show_rows(rows)
            self.edited.emit()
