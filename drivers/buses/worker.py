"""A thread that makes the blocking calls of one connection, in order.

The caller only waits for it, so Stop or Ctrl-C ends the wait at once, and never cuts a transfer in two.
"""

from collections.abc import Callable
from concurrent.futures import Future
from queue import SimpleQueue
from threading import Thread
from typing import Any, TypeVar

T = TypeVar("T")


class Worker:
    def __init__(self) -> None:
        self._jobs: SimpleQueue[tuple[Callable[[], Any], Future[Any]] | None] = SimpleQueue()
        Thread(target=self._serve, name="instrument link", daemon=True).start()

    def submit(self, job: Callable[[], T]) -> Future[T]:
        future: Future[T] = Future()
        self._jobs.put((job, future))
        return future

    def finish(self) -> None:
        """End the thread after the jobs that it has."""
        self._jobs.put(None)

    def _serve(self) -> None:
        for job, future in iter(self._jobs.get, None):
            try:
                future.set_result(job())
            except Exception as error:  # The VISA backends raise anything, down to a bare Exception.
                future.set_exception(error)
