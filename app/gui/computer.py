"""Compute off the window's thread. One job runs and at most one waits, so nothing queues up."""

from collections.abc import Callable
from concurrent import futures
from concurrent.futures import Future
from contextlib import suppress
from typing import Any

from PyQt6.QtCore import QObject

from ...drivers.buses.worker import Worker
from .signals import QUEUED, Signal

_LAST_JOB_SECONDS = 30
_Job = tuple[Callable[[], Any], Callable[[Any], None]]


class Computer(QObject):
    """`failed` carries a job's error. `idle` follows the last job's delivery."""

    failed = Signal(object)
    idle = Signal()
    _ended = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self._worker = Worker()  # Its thread does not hold up the program's end.
        self._running: Future[Any] | None = None
        self._deliver: Callable[[Any], None] | None = None
        self._waiting: _Job | None = None
        self._ended.connect(self._on_end, QUEUED)

    @property
    def busy(self) -> bool:
        return self._running is not None

    def request(self, work: Callable[[], Any], deliver: Callable[[Any], None]) -> None:
        """Replace the job that waits. The running one is still delivered, or fast sweeps would show none."""
        self._waiting = work, deliver
        self._start()

    def forget(self) -> None:
        """Deliver nothing that has been requested so far."""
        self._waiting = self._deliver = None

    def close(self, wait: bool = False) -> None:
        """With `wait`, let the running job end first, as a file that is being written should."""
        self.forget()
        self._worker.finish()
        if wait and self._running:
            futures.wait([self._running], _LAST_JOB_SECONDS)

    def _start(self) -> None:
        if self._waiting and not self._running:
            (work, self._deliver), self._waiting = self._waiting, None
            self._running = self._worker.submit(work)
            self._running.add_done_callback(self._tell)

    def _tell(self, future: Future[Any]) -> None:
        with suppress(RuntimeError):  # The window is gone.
            self._ended.emit(future)

    def _on_end(self, future: Future[Any]) -> None:
        deliver, self._running = self._deliver, None
        self._start()
        if deliver and future.exception():
            self.failed.emit(future.exception())
        elif deliver:
            deliver(future.result())
        if not self.busy:
            self.idle.emit()
