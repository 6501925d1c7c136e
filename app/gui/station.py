"""The window's side of the bench: one thread that connects, measures and records."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Event

from PyQt6.QtCore import QObject

from ...acquisition.database import claimed
from ...acquisition.formats.writing import unused_name
from ...acquisition.readings import Settings
from ...acquisition.runfile import RunFile
from ...acquisition.sequences.connection import Connection
from ...acquisition.sequences.events import Prompt, SequenceEvent
from ...acquisition.sequences.runner import Runner
from ...acquisition.sequences.steps import Averaging, Step, usable_settings
from ...processing.errors import InputError, InstrumentError
from ...simulators.bench import SimulatedBench
from ..demos import Demo
from .signals import Signal


class Station(QObject):
    """Its methods return at once. Each job ends in `idle`, with its error or None."""

    heard = Signal(object)
    idle = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.connection: Connection | None = None
        self.bench: SimulatedBench | None = None
        self.run: RunFile | None = None
        self._thread = ThreadPoolExecutor(1, "acquisition")
        self._cancel = Event()
        self._open = ExitStack()
        self._scratch = TemporaryDirectory(prefix="permabench-", ignore_cleanup_errors=True)

    def connect_to(self, source: Demo | str) -> None:
        """Connect to a demo's simulated bench, or to a VISA resource."""

        def job(cancel: Event) -> None:
            self._disconnect()
            self.bench = self._open.enter_context(source.bench()) if isinstance(source, Demo) else None
            resource = self.bench.resource if self.bench else str(source)
            self.connection = self._open.enter_context(closing(Connection(resource).open(cancel)))

        self._submit(job)

    def measure(self, steps: Sequence[Step], settings: Settings, averaging: Averaging, folder: Path) -> None:
        """Add to the current run, or start one in `folder`. A simulated run goes in a temporary folder."""

        def job(cancel: Event) -> None:
            if self.connection is None:
                raise InputError("Connect to an instrument first.")
            actual = self.connection.configure(usable_settings(settings, steps[0].recipe), cancel)
            run = self.run = self.run or _new_run(Path(self._scratch.name) if self.bench else folder)
            try:
                with claimed(run.path):
                    Runner(self.connection, run, actual, self._hear, cancel, averaging).take(steps)
            except InstrumentError:
                self.connection.save_log(Path(f"{run.path}.log"))
                raise

        self._submit(job)

    def stop(self) -> None:
        self._cancel.set()

    def close(self) -> None:
        """Stop, and wait until the instrument is released. Every call on its link has a deadline."""
        self.stop()
        self._thread.shutdown(cancel_futures=True)
        self._disconnect()
        self._scratch.cleanup()

    def _submit(self, job: Callable[[Event], None]) -> None:
        self._cancel = Event()
        future = self._thread.submit(job, self._cancel)
        future.add_done_callback(lambda done: done.cancelled() or self.idle.emit(done.exception()))

    def _hear(self, event: SequenceEvent) -> None:
        self.heard.emit(event)
        if isinstance(event, Prompt) and self.bench:
            self.bench.place(event.step.contents)
            event.confirm()

    def _disconnect(self) -> None:
        self.connection = self.bench = None
        self._open.close()


def _new_run(folder: Path) -> RunFile:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot create the folder {folder}: {error.strerror}.") from error
    return RunFile.create(unused_name(folder / f"{datetime.now():%Y-%m-%d_%H%M%S}.run"))
