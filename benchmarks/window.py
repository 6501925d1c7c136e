"""How the window keeps up with 1601-point two-port sweeps.

The window measures continuously, saving and drawing as it always does. In the driver's place is a source that
hands over a noisy sweep forty times a second, so that the window is what sets the pace.
"""

import os
import time
from pathlib import Path
from threading import Event
from types import SimpleNamespace
from typing import Any
from unittest.mock import patch

import numpy as np
import psutil
from timing import Row

from permabench.drivers import Reading, SweepSettings
from permabench.drivers.models import model_named
from permabench.processing import Sweep, slab_sweep

SETTINGS = SweepSettings(8.2e9, 12.4e9, 1601, "ramp")
GEOMETRY = {"fixture": "WR90", "thickness": 20e-3, "offsets": (30e-3, 50e-3)}
OFFERED = 40
WARM_UP = 30  # Sweeps.


def source(*_: object) -> Any:
    clean, random = slab_sweep(SETTINGS.frequency, eps=3.19 - 0.03j, **GEOMETRY), np.random.default_rng(0)
    due = time.monotonic()

    def measure(settings: SweepSettings, parameters: tuple[str, ...], cancel: Event, **_: object) -> Reading:
        nonlocal due
        due = max(due + 1 / OFFERED, time.monotonic())
        cancel.wait(due - time.monotonic())
        noise = 1e-3 * random.normal(size=(*clean.s.shape, 2)).view(complex)[..., 0]
        return Reading(Sweep(clean.f, clean.s + noise), parameters, "source", settings, True)

    others = {
        "configure": lambda settings, cancel: settings,
        "is_corrected": lambda: True,
        "close": lambda: None,
    }
    return SimpleNamespace(identity="source", model=model_named("pna"), measure=measure, **others)


def watch(folder: Path, sweeps: int) -> tuple[float, float, float, list[int]]:
    """Return sweeps saved and drawn each second, the longest stall in s, and memory early and late."""
    from PyQt6.QtCore import QEvent, QObject, Qt, QTimer
    from PyQt6.QtWidgets import QApplication

    from permabench.app.gui.window import MainWindow

    application, window = QApplication([]), MainWindow()
    page, frames, beats, memory, saved = window.page, [], [], [], []
    page.instrument.fill({"demo": "", "folder": str(folder)})
    page.sweep.show_settings(SETTINGS)
    page.sample.show_fields(GEOMETRY)

    class Painted(QObject):
        """A frame counts when a new result reaches the screen."""

        last = 0

        def eventFilter(self, watched: QObject, event: QEvent) -> bool:
            take = page.viewer.outcome.record.history.get("sample")
            if event.type() == QEvent.Type.Paint and take and take.take.id != self.last:
                self.last = take.take.id
                frames.append(time.perf_counter())
            return False

    def beat() -> None:
        page.steps.confirm()
        count = len(page.viewer.recording.samples) if page.viewer.recording else 0
        now = time.perf_counter()
        if count > WARM_UP:
            beats[:] = [now, max(beats[1], now - beats[0])] if beats else [now, 0]
            saved[1 if saved else 0 :] = [(now, count)]
        if count >= (sweeps // 10, sweeps, np.inf)[len(memory)]:
            memory.append(psutil.Process().memory_info().rss)
        if len(memory) == 2 or window.error:
            application.exit()

    painted, timer = Painted(), QTimer()
    page.viewer.panes.panes[2].canvas.viewport().installEventFilter(painted)
    timer.setTimerType(Qt.TimerType.PreciseTimer)
    timer.timeout.connect(beat)
    timer.start(10)
    window.show()
    page.measure(continuous=True)
    application.exec()
    error = window.error
    window.close()
    if error:
        raise SystemExit(error)
    (began, first), (ended, last) = saved
    return (
        (last - first) / (ended - began),
        sum(t > began for t in frames) / (ended - began),
        beats[1],
        memory,
    )


def continuous(folder: Path, sweeps: int = 10_000) -> list[Row]:
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    with patch("permabench.acquisition.sequences.connection.open_driver", source):
        saved, drawn, stall, (early, late) = watch(folder, sweeps)
    growth = f"Its memory after {sweeps:,} sweeps, beside {sweeps // 10:,}"
    return [
        Row(
            "The window processes and draws", f"{drawn:.1f} a second, of {saved:.0f} saved", "30", drawn >= 30
        ),
        Row("Its longest stall", f"{stall * 1e3:.0f} ms", "100 ms", stall < 0.1),
        Row(growth, f"{late / early:.3f} of it", "1.1 of it", late <= 1.1 * early),
    ]
