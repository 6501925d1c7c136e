"""How a long computation says how far it is, and where it can be stopped."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# Hears the share that is done, or None where that is not known. It stops the work by raising `Cancelled`.
Watcher = Callable[[float | None], None]

_watcher: ContextVar[Watcher] = ContextVar("watcher", default=lambda _: None)


def checkpoint(share: float | None = None) -> None:
    """Call this at least a few times a second."""
    _watcher.get()(share)


@contextmanager
def watched_by(watcher: Watcher) -> Iterator[None]:
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)
