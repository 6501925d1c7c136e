"""The terminal as a listener to a sequence: prompts and progress bars, on standard error."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from time import monotonic
from typing import TYPE_CHECKING, Self

from ..acquisition.sequences.events import (
    Finished,
    Notice,
    Progress,
    Prompt,
    SampleDone,
    SequenceEvent,
    TraceSaved,
)
from ..processing.core.progress import watched_by
from ..processing.core.settings import with_names
from .output.summary import headline

if TYPE_CHECKING:
    from rich import progress


_LONG = 0.5  # s. A computation that takes longer shows its progress.


def as_option(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def as_options(message: str) -> str:
    return with_names(message, as_option)


@contextmanager
def shown_progress() -> Iterator[None]:
    began, shown = monotonic(), []

    def watch(share: float | None) -> None:
        if not shown and monotonic() > began + _LONG:
            shown.append(stack.enter_context(progress_bars(transient=True)))
            shown[0].add_task("Computing", total=None)
        if shown and share is not None:
            shown[0].update(shown[0].task_ids[0], total=1, completed=share)

    with ExitStack() as stack, watched_by(watch):
        yield


def say(text: str) -> None:
    print(as_options(text), file=sys.stderr, flush=True)


def progress_bars(transient: bool = False) -> "progress.Progress":
    """Labels are plain text, since they may hold a user's file names."""
    from rich import progress
    from rich.console import Console

    return progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(elapsed_when_finished=True),
        console=Console(stderr=True),
        redirect_stdout=False,
        transient=transient,
    )


class TerminalListener:
    """`ask` gets each prompt answered, then or later. With `live`, each sample's result is told at once."""

    def __init__(self, ask: Callable[[Prompt], None] | None, live: bool = False) -> None:
        self.saved = self.finished = False
        self._ask, self._live = ask, live
        self._bars: progress.Progress | None = None

    def __call__(self, event: SequenceEvent) -> None:
        if isinstance(event, Progress):
            if self._bars is None:
                self._bars = progress_bars()
                self._bars.add_task(f"  {event.step.title:<12}", total=1)
                self._bars.start()
            return self._bars.update(self._bars.task_ids[0], completed=event.share)
        if isinstance(event, TraceSaved):
            self.saved = True
            if self._bars and event.last:
                self._bars.update(self._bars.task_ids[0], completed=1)
            if not (event.last or event.reading.warnings):
                return
        self._end_bar()
        self.finished = isinstance(event, Finished)
        if isinstance(event, Prompt):
            say(event.step.instruction)
            if self._ask:
                self._ask(event)
        elif isinstance(event, TraceSaved):
            for warning in event.reading.warnings:
                say(f"Warning: {warning}")
            if self._live:
                say(f"  Saved {event.step.title} as trace {event.trace}.")
        elif isinstance(event, Notice):
            say("Warning: " * event.is_warning + event.text)
        elif isinstance(event, SampleDone) and self._live:
            result, passed = event.sample.result, "Passed." * bool(event.sample.passed)
            verdict = " ".join(event.sample.failures) or passed
            say(f"  {headline(result) if result else 'No result.'} {verdict}")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._end_bar()

    def _end_bar(self) -> None:
        if self._bars is not None:
            self._bars.stop()
            self._bars = None


def await_enter(prompt: Prompt) -> None:
    """Confirm on Enter. The reading is done aside, so that the sequence keeps its deadline and Ctrl-C."""

    def wait() -> None:
        try:
            answered = bool(sys.stdin and sys.stdin.readline())
        except (OSError, ValueError):
            answered = False
        if answered:
            prompt.confirm()
        else:
            prompt.decline(
                "Standard input is closed, so no one can confirm the step. Use a terminal, or --yes."
            )

    say("Press Enter when that is done.")
    threading.Thread(target=wait, daemon=True).start()
