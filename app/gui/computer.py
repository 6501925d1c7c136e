"""Compute off the window's thread. Only the newest request counts, so nothing queues up."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from PyQt6.QtCore import QObject

from .signals import QUEUED, Signal


class Computer(QObject):
    """`computed` carries the newest request's future, on the window's thread."""

    computed = Signal(object)
    _ended = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self._thread = ThreadPoolExecutor(1, "processing")
        self._newest: Future[Any] | None = None
        self._ended.connect(self._deliver, QUEUED)

    @property
    def busy(self) -> bool:
        return self._newest is not None

    def request(self, work: Callable[[], Any]) -> None:
        self._drop_newest()
        self._newest = self._thread.submit(work)
        self._newest.add_done_callback(self._ended.emit)

    def close(self) -> None:
        self._drop_newest()
        self._thread.shutdown()

    def _drop_newest(self) -> None:
        outdated, self._newest = self._newest, None
        if outdated:
            outdated.cancel()

    def _deliver(self, future: Future[Any]) -> None:
        if future is self._newest:
            self._newest = None
            self.computed.emit(future)
