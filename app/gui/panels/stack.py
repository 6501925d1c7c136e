"""The editor of a stack of layers."""

from PyQt6.QtWidgets import QGridLayout, QGroupBox, QHeaderView, QPushButton, QTableWidget, QTableWidgetItem

from ..signals import Signal
from ..widgets import plain_label

_MOST_LAYERS = 50


class StackEditor(QGroupBox):
    edited = Signal()

    def __init__(self) -> None:
        super().__init__("Layers, from the front")
        self.table = QTableWidget(0, 4)
        self.table.setHorizontalHeaderLabels(("Thickness", "ε", "μ", "σ in S/m"))
        if header := self.table.horizontalHeader():
            header.setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.table.setFixedHeight(8 * self.fontMetrics().height())
        actions = {"Add": self._add, "Remove": self._remove, "Move up": self._move_up}
        self.buttons = {text: QPushButton(text) for text in actions}
        grid = QGridLayout(self)
        grid.setVerticalSpacing(3)
        grid.addWidget(self.table, 0, 0, 1, 3)
        for column, (text, action) in enumerate(actions.items()):
            grid.addWidget(self.buttons[text], 1, column)
            self.buttons[text].clicked.connect(action)
        grid.addWidget(
            plain_label("x is an unknown to fit; 2..6 is a range to search or step along."), 2, 0, 1, 3
        )
        self.table.itemChanged.connect(lambda _: self.edited.emit())

    def layers(self) -> list[str] | None:
        """Return them as a command's --layer takes them."""
        texts = []
        for thickness, eps, mu, sigma in self.rows():
            parts = (thickness, eps, *filter(None, (mu, sigma and f"{sigma.removesuffix('S/m')}S/m")))
            texts += [":".join(parts)] * any(parts)
        return texts or None

    def rows(self) -> list[list[str]]:
        cells = (
            [self.table.item(row, column) for column in range(4)] for row in range(self.table.rowCount())
        )
        return [[cell.text().strip() if cell else "" for cell in row] for row in cells]

    def show_rows(self, rows: list[list[str]]) -> None:
        self.table.blockSignals(True)
        self.table.setRowCount(len(rows))
        for row, texts in enumerate(rows):
            for column, text in enumerate([*texts, "", ""][:4]):
                self.table.setItem(row, column, QTableWidgetItem(text))
        self.table.blockSignals(False)
        self.edited.emit()

    def _add(self) -> None:
        self.show_rows([*self.rows(), ["", ""]][:_MOST_LAYERS])
        self.table.setCurrentCell(self.table.rowCount() - 1, 0)
        self.table.setFocus()

    def _remove(self) -> None:
        chosen = self.table.currentRow() % max(self.table.rowCount(), 1)  # With none chosen, the last.
        self.show_rows([texts for row, texts in enumerate(self.rows()) if row != chosen])

    def _move_up(self) -> None:
        if (row := self.table.currentRow()) > 0:
            rows = self.rows()
            rows[row - 1], rows[row] = rows[row], rows[row - 1]
            self.table.setCurrentCell(row - 1, self.table.currentColumn())
            self.show_rows(rows)
