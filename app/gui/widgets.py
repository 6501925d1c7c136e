"""Small widgets that show any text as it is, markup included."""

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QFontDatabase
from PyQt6.QtWidgets import QFrame, QLabel, QPlainTextEdit, QScrollArea, QSizePolicy, QVBoxLayout, QWidget

from ...processing.core.errors import InputError, InstrumentError
from ...processing.core.settings import label, with_names

_MOST_LINES = 3


def in_window_terms(message: str) -> str:
    return with_names(message, label)


def plain_label(text: str = "") -> QLabel:
    """It wraps, and never widens its panel."""
    shown = QLabel(text)
    shown.setTextFormat(Qt.TextFormat.PlainText)
    shown.setWordWrap(True)
    shown.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    policy = QSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
    policy.setHeightForWidth(True)
    shown.setSizePolicy(policy)
    return shown


def report_box() -> QPlainTextEdit:
    box = QPlainTextEdit()
    box.setReadOnly(True)
    box.setUndoRedoEnabled(False)
    box.setAcceptDrops(False)
    box.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
    return box


def column(*parts: QWidget) -> QScrollArea:
    """Stack panels from the top. They scroll where the screen is too low for them."""
    inner, scroller = QWidget(), QScrollArea()
    layout = QVBoxLayout(inner)
    layout.setContentsMargins(4, 4, 4, 4)
    for part in parts:
        layout.addWidget(part)
    layout.addStretch()
    scroller.setWidget(inner)
    scroller.setWidgetResizable(True)
    scroller.setFrameShape(QFrame.Shape.NoFrame)
    scroller.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    return scroller


def side_width(page: QWidget) -> int:
    return max(400, 27 * page.fontMetrics().height())


class Banner(QLabel):
    """A coloured message that is hidden while it is empty."""

    def __init__(self, is_error: bool) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setWordWrap(True)
        self.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.setSizePolicy(plain_label().sizePolicy())
        colour, self._lead = ("#f8d7da", "Error: ") if is_error else ("#fff3cd", "Warning: ")
        self.setStyleSheet(
            f"QLabel {{ color: #222; background: {colour}; padding: 4px; border-radius: 3px }}"
        )
        self.hide()

    def say(self, *texts: str) -> None:
        lines = [self._lead + in_window_terms(text) for text in texts[:_MOST_LINES] if text]
        if more := texts[_MOST_LINES:]:
            lines.append(f"There are {len(more)} more in the text below.")
        self.setText("\n".join(lines))
        self.setVisible(bool(lines))

    def show_error(self, error: BaseException | None) -> None:
        expected = error is None or isinstance(error, InputError | InstrumentError)
        self.say(str(error or "") if expected else f"This is a fault in permabench: {error!r}")
