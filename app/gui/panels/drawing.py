"""A sketch of the fixture, with its planes and the lengths that the form asks for. It is not to scale."""

from PyQt6.QtCore import QLineF, QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QPaintEvent, QPen, QPolygonF
from PyQt6.QtWidgets import QWidget

from ....processing.core.units import format_quantity
from ....processing.techniques.slab.recipe import Recipe

_WIDTH, _HEIGHT = 370, 108
_SAMPLE, _KNOWN, _METAL = QColor("#56B4E9"), QColor("#E69F00"), QColor("#808080")


class FixtureDrawing(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.recipe: Recipe | None = None
        self.pulsed = False
        self.setFixedHeight(_HEIGHT)

    def show_recipe(self, recipe: Recipe | None, pulsed: bool) -> None:
        if (recipe, pulsed) != (self.recipe, self.pulsed):
            self.recipe, self.pulsed = recipe, pulsed
            self.update()

    def paintEvent(self, a0: QPaintEvent | None) -> None:
        painter = QPainter(self)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.translate((self.width() - _WIDTH) / 2, 0)
        painter.setPen(self.palette().windowText().color())
        font = painter.font()
        font.setPixelSize(11)
        painter.setFont(font)
        if self.recipe is None:
            _write(painter, _WIDTH / 2, _HEIGHT / 2, "Give the fixture and the thickness to see them here.")
        elif self.recipe.on_arch:
            _arch(painter, self.recipe)
        else:
            _line(painter, self.recipe, self.pulsed)
        painter.end()


def _line(painter: QPainter, recipe: Recipe, pulsed: bool) -> None:
    left, right, front, back = 40, 330, 155, 215
    on_plate = recipe.calibration in ("response", "grl")
    if recipe.line.is_open:
        for tip, mouth in ((2, 32), (368, 338)):
            painter.drawPolygon(QPolygonF([QPointF(tip, 46), QPointF(mouth, 30), QPointF(mouth, 62)]))
    else:
        for level in (26, 66):
            painter.fillRect(QRectF(10, level - 1.5, 350, 3), _METAL)
    painter.fillRect(QRectF(front, 28, back - front, 36), _SAMPLE)
    for layers, start in ((recipe.front, front - 8), (recipe.back, back)):
        painter.fillRect(QRectF(start, 28, 8 * bool(layers), 36), _KNOWN)
    if recipe.line.is_coax:
        painter.fillRect(QRectF(10, 44, 350, 4), _METAL)
    shorted = recipe.backing == "metal" or pulsed
    painter.fillRect(QRectF(right, 25, 5 * shorted, 42), _METAL)
    first = ("short" if pulsed else "plate", front) if on_plate or pulsed else ("port 1", left)
    for text, place in (first, *[("short" if shorted else "port 2", right)] * (not on_plate)):
        _plane(painter, QLineF(place, 18, place, 84))
        _write(painter, place, 9, text)
    _length(painter, front, back, 80, "thickness", recipe.thickness)
    if not (on_plate or pulsed):
        offsets = recipe.offsets or ((None, None) if recipe.holder else (0.0, 0.0))
        _length(painter, left, front, 80, "D1", offsets[0])
        _length(painter, back, right, 80, "D2", offsets[1])
        _write(
            painter,
            185,
            9,
            f"holder {format_quantity(recipe.holder, 'length')}" if recipe.holder else recipe.line.name,
        )


def _arch(painter: QPainter, recipe: Recipe) -> None:
    for side in (-1, 1):
        x = 130 + 45 * side
        painter.drawPolygon(
            QPolygonF([QPointF(x + 9 * side, 3), QPointF(x + 3 * side, 27), QPointF(x - 15 * side, 16)])
        )
        painter.drawLine(QLineF(x - 8 * side, 24, 130, 68))
    painter.fillRect(QRectF(60, 68, 140, 24), _SAMPLE)
    painter.fillRect(QRectF(60, 92, 140, 5 * (recipe.backing == "metal")), _METAL)
    _plane(painter, QLineF(30, 68, 220, 68))
    offset = recipe.offsets[0] if recipe.offsets else 0
    lines = (
        f"{format_quantity(recipe.angle, 'angle')}, {recipe.polarization.upper()}",
        "",
        f"plate's face{f' + {offset * 1e3:g} mm' * bool(offset)}",
        f"thickness {format_quantity(recipe.thickness, 'length')}",
        f"on {recipe.backing}",
    )
    for level, text in zip((30, 50, 66, 81, 96), lines, strict=True):
        painter.drawText(QPointF(226, level + 4), text)


def _plane(painter: QPainter, line: QLineF) -> None:
    solid = painter.pen()
    painter.setPen(QPen(solid.color(), 1, Qt.PenStyle.DashLine))
    painter.drawLine(line)
    painter.setPen(solid)


def _length(
    painter: QPainter, start: float, end: float, level: float, name: str, value: float | None
) -> None:
    painter.drawLines(
        [QLineF(start, level, end, level), *(QLineF(x, level - 4, x, level + 4) for x in (start, end))]
    )
    text = "from the data" if value is None else format_quantity(value, "length")
    _write(painter, (start + end) / 2, level + 14, text if name == "thickness" else f"{name} {text}")


def _write(painter: QPainter, x: float, y: float, text: str) -> None:
    painter.drawText(QRectF(x - 180, y - 9, 360, 18), Qt.AlignmentFlag.AlignCenter, text)
