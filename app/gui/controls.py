"""The panels from which the instrument is connected and the steps are taken."""

from collections.abc import Collection, Sequence
from pathlib import Path

import platformdirs
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import (
    QComboBox,
    QGridLayout,
    QGroupBox,
    QLabel,
    QLineEdit,
    QProgressBar,
    QPushButton,
    QSizePolicy,
)

from ...acquisition.sequences.events import Notice, Progress, Prompt, SequenceEvent
from ..demos import DEMOS, Demo
from .signals import Signal


def plain_label(text: str = "") -> QLabel:
    """Return a label that shows any text as it is, markup included, and never widens its panel."""
    label = QLabel(text)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setWordWrap(True)
    label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    policy = QSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
    policy.setHeightForWidth(True)
    label.setSizePolicy(policy)
    return label


class InstrumentPanel(QGroupBox):
    def __init__(self) -> None:
        super().__init__("Instrument")
        self.choice, self.connect_button = QComboBox(), QPushButton("Connect")
        for name, demo in DEMOS.items():
            self.choice.addItem(demo.title, name)
        self.choice.addItem("Instrument at a VISA resource")
        self.resource = QLineEdit("GPIB0::16::INSTR")
        self.folder = QLineEdit(str(platformdirs.user_documents_path() / "permabench"))
        self.identity = plain_label("Not connected.")
        self._only_for_instruments = [QLabel("Resource"), self.resource, QLabel("Record in"), self.folder]

        grid = QGridLayout(self)
        grid.addWidget(self.choice, 0, 0, 1, 2)
        grid.addWidget(self.connect_button, 0, 2)
        for place, widget in enumerate(self._only_for_instruments):
            grid.addWidget(widget, 1 + place // 2, place % 2, 1, 1 + place % 2)
        grid.addWidget(self.identity, 3, 0, 1, 3)
        grid.setColumnStretch(1, 1)
        self.choice.currentIndexChanged.connect(self._show_what_applies)
        self._show_what_applies()

    def source(self) -> Demo | str:
        name = self.choice.currentData()
        return DEMOS[name] if name else self.resource.text()

    def runs_folder(self) -> Path:
        return Path(self.folder.text().strip()).expanduser()

    def _show_what_applies(self) -> None:
        for widget in self._only_for_instruments:
            widget.setVisible(not self.choice.currentData())


class StepsPanel(QGroupBox):
    """`requested` carries a role, or an empty text for all the steps."""

    requested = Signal(str)

    def __init__(self) -> None:
        super().__init__("Steps")
        self.buttons: dict[str, QPushButton] = {}
        self.all_button, self.stop_button = QPushButton("Measure all"), QPushButton("Stop")
        self.ready_button = QPushButton("Ready")
        self.instruction, self.bar = plain_label(), QProgressBar()
        self._prompt: Prompt | None = None
        self._notice = ""

        grid, self._roles = QGridLayout(self), QGridLayout()
        grid.addLayout(self._roles, 0, 0, 1, 3)
        for column, button in enumerate((self.all_button, self.ready_button, self.stop_button)):
            grid.addWidget(button, 1, column)
        grid.addWidget(self.bar, 2, 0, 1, 3)
        grid.addWidget(self.instruction, 3, 0, 1, 3)
        self.all_button.clicked.connect(lambda: self.requested.emit(""))
        self.ready_button.clicked.connect(self._confirm)
        self.stop_button.setShortcut("Esc")
        self.bar.setValue(0)

    def show_state(self, roles: Sequence[str], done: Collection[str], connected: bool, busy: bool) -> None:
        if list(roles) != list(self.buttons):
            self._lay_out(roles)
        for role, button in self.buttons.items():
            button.setText(role.capitalize().replace("-", " ") + " ✓" * (role in done))
        for button in (*self.buttons.values(), self.all_button):
            button.setEnabled(connected and not busy)
        self.stop_button.setEnabled(busy)
        if not busy:
            self._notice = ""
            self._await(None)

    def follow(self, event: SequenceEvent) -> None:
        """A notice, such as why a standard is to be taken again, stands until the next trace is in."""
        if isinstance(event, Prompt):
            self.instruction.setText(f"{self._notice}{event.step.instruction} Then press Ready.")
            self.bar.setValue(0)
            self._await(event)
        elif isinstance(event, Progress):
            self.instruction.setText(f"{self._notice}Measuring the {event.step.role}…")
            self.bar.setValue(round(100 * event.share))
            self._await(None)
        elif isinstance(event, Notice):
            self._notice = f"{event.text} "
            self.instruction.setText(event.text)
        else:
            self._notice = ""

    def _lay_out(self, roles: Sequence[str]) -> None:
        for button in self.buttons.values():
            button.hide()
            button.deleteLater()
        self.buttons = {role: QPushButton() for role in roles}
        for place, (role, button) in enumerate(self.buttons.items()):
            self._roles.addWidget(button, *divmod(place, 3))
            button.clicked.connect(lambda _, role=role: self.requested.emit(role))

    def _await(self, prompt: Prompt | None) -> None:
        self._prompt = prompt
        self.ready_button.setEnabled(prompt is not None)
        if prompt:
            self.ready_button.setFocus()

    def _confirm(self) -> None:
        if self._prompt:
            self._prompt.confirm()
        self._await(None)
