"""What the tests of the window share: it is worked as a user would work it."""

from pathlib import Path

import pytest

pytest.importorskip("PyQt6.QtWidgets", reason="Qt's system libraries are missing", exc_type=ImportError)

import numpy as np
from PyQt6.QtCore import QPointF, Qt

from permabench.app.gui.window import MainWindow


class User:
    def __init__(self, qtbot, memory=None):
        self.qtbot, self.window = qtbot, MainWindow(memory)
        self.page, self.viewer, self.steps = self.window.page, self.window.page.viewer, self.window.page.steps
        qtbot.addWidget(self.window)
        self.window.show()
        self.settle()

    def until(self, condition):
        self.qtbot.waitUntil(lambda: bool(condition()), timeout=60_000)

    def settle(self):
        def busy():
            return any(part.busy for part in (self.page, self.viewer, self.window.exporter))

        self.until(lambda: not busy())

    def do(self, action, *arguments):
        action(*arguments)
        self.settle()

    def click(self, button, wait=True):
        assert button.isEnabled() and button.isVisible()
        self.qtbot.mouseClick(button, Qt.MouseButton.LeftButton)
        if wait:
            self.settle()

    def choose(self, box, place, wait=True):
        box.setCurrentIndex(place if isinstance(place, int) else box.findText(place))
        assert box.currentIndex() >= 0, place
        box.activated.emit(box.currentIndex())
        if wait:
            self.settle()

    def type(self, field, text, wait=True):
        field.setText(text)
        self.qtbot.keyClick(field, Qt.Key.Key_Return)
        if wait:
            self.settle()

    def choose_demo(self, name):
        self.choose(self.page.instrument.choice, self.page.instrument.choice.findData(name))

    def choose_technique(self, name):
        self.choose(self.page.sample.choice, self.page.sample.choice.findData(name))

    def fill(self, **texts):
        """Each goes in the form that has such a field."""
        for name, text in texts.items():
            form = self.page.sample if name in self.page.sample.fields else self.page.sample.files
            self.do(form.enter, name, text)

    def exported(self):
        assert self.result
        self.do(self.window.export_table, Path("window.csv"))
        return Path("window.csv").read_text()

    def use_instrument(self, resource, folder):
        """Start from the guide's set-up, on an analyzer that is calibrated already."""
        self.choose_demo("waveguide")
        self.choose_demo("")
        self.choose(self.page.sample.fields["calibration"], "none")
        self.type(self.page.sample.fields["thickness"], "20mm")
        self.type(self.page.sample.fields["offsets"], "30mm:50mm")
        self.page.instrument.resource.setEditText(resource)
        self.page.instrument.folder.setText(str(folder))

    def spot(self, canvas, x):
        """Where a place along x is on a chart's widget."""
        box = canvas.getPlotItem().vb
        return canvas.mapFromScene(box.mapViewToScene(QPointF(x, np.mean(box.viewRange()[1]))))

    def drag(self, canvas, start, end):
        points = [self.spot(canvas, x) for x in np.linspace(start, end, 5)]
        self.qtbot.mouseMove(canvas.viewport(), points[1])
        self.qtbot.wait(30)
        self.qtbot.mouseMove(canvas.viewport(), points[0])
        self.qtbot.mousePress(canvas.viewport(), Qt.MouseButton.LeftButton, pos=points[0])
        for point in points[1:]:
            self.qtbot.wait(30)  # pyqtgraph heeds only so many moves a second.
            self.qtbot.mouseMove(canvas.viewport(), point)
        self.qtbot.mouseRelease(canvas.viewport(), Qt.MouseButton.LeftButton, pos=points[-1])
        self.settle()

    def canvas(self, place):
        return self.viewer.panes.panes[place].canvas

    @property
    def result(self):
        assert self.viewer.outcome.result, self.window.error
        return self.viewer.outcome.result

    @property
    def marks(self):
        return [button.text().split()[-1] for button in self.steps.buttons.values()]
