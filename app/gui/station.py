"""The window's side of the bench: one thread that connects, measures and records."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Event

from PyQt6.QtCore import QObject

from ...acquisition.runfile import RunFile
from ...acquisition.sequence import Prompt, SequenceEvent, Step, check_plan, run_sequence
from ...drivers.analyzer import NetworkAnalyzer, SweepSettings
from ...drivers.connect import connect
from ...processing.errors import InputError
from ...processing.recipe import Recipe
from ...simulators.bench import SimulatedBench
from ..demos import Demo
from ..output.files import unused_name
from .signals import Signal


class Station(QObject):
    """Its methods return at once. Each job ends in `idle`, with its error or None."""

    heard = Signal(object)
    idle = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.analyzer: NetworkAnalyzer | None = None
        self.bench: SimulatedBench | None = None
        self.run: RunFile | None = None
        self._thread = ThreadPoolExecutor(1, "acquisition")
        self._cancel = Event()
        self._open = ExitStack()
        self._scratch = TemporaryDirectory(prefix="permabench-", ignore_cleanup_errors=True)

    def connect_to(self, source: Demo | str) -> None:
        """Connect to a demo's simulated bench, or to a VISA resource."""

        def job(_: Event) -> None:
            self._disconnect()
            self.bench = self._open.enter_context(source.bench()) if isinstance(source, Demo) else None
            resource = self.bench.resource if self.bench else str(source)
            self.analyzer = self._open.enter_context(closing(connect(resource)))

        self._submit(job)

    def measure(self, steps: Sequence[Step], settings: SweepSettings, recipe: Recipe, folder: Path) -> None:
        """Add to the current run, or start one in `folder`. A simulated run goes in a temporary folder."""

        def job(cancel: Event) -> None:
            if self.analyzer is None:
                raise InputError("Connect to an instrument first.")
            check_plan(settings, recipe)
            self.analyzer.configure(settings)
            self.run = self.run or _new_run(Path(self._scratch.name) if self.bench else folder)
            run_sequence(self.analyzer, self.run, settings, recipe, self._hear, steps=steps, cancel=cancel)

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
            self.bench.place(event.step.role)
            event.confirm()

    def _disconnect(self) -> None:
        self.analyzer = self.bench = None
        self._open.close()


def _new_run(folder: Path) -> RunFile:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot create the folder {folder}: {error.strerror}.") from error
    return RunFile.create(unused_name(folder / f"{datetime.now():%Y-%m-%d_%H%M%S}.run"))
