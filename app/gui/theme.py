"""Light and dark. Charts name their colours for a white page."""

from dataclasses import dataclass, field

from PyQt6.QtGui import QColor, QPalette
from PyQt6.QtWidgets import QApplication

_Role = QPalette.ColorRole


@dataclass(frozen=True)
class Theme:
    window: str
    paper: str
    ink: str
    faint: str
    swapped: dict[str, str] = field(default_factory=dict)

    def colour(self, named: str) -> str:
        return self.swapped.get(named, named)

    def apply(self) -> None:
        palette = QPalette(QColor(self.window), QColor(self.window))
        inked = (_Role.WindowText, _Role.Text, _Role.ButtonText, _Role.ToolTipText)
        colours = dict.fromkeys(inked, self.ink) | dict.fromkeys((_Role.Base, _Role.ToolTipBase), self.paper)
        colours |= {
            _Role.Highlight: "#0072B2",
            _Role.HighlightedText: "white",
            _Role.PlaceholderText: self.faint,
        }
        for role, colour in colours.items():
            palette.setColor(role, QColor(colour))
        for role in inked:
            palette.setColor(QPalette.ColorGroup.Disabled, role, QColor(self.faint))
        QApplication.setPalette(palette)


THEMES = {
    "light": Theme("#efefef", "#ffffff", "#222222", "#8a8a8a"),
    "dark": Theme(
        "#34373b",
        "#1e2023",
        "#e6e6e6",
        "#8f9398",
        {"#000000": "#ffffff", "#0072B2": "#56B4E9", "#56B4E9": "#F0E442"},
    ),
}
