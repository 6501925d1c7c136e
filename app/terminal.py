"""The terminal as a listener to a sequence: prompts and progress bars, on standard error."""

import sys
import threading
from collections.abc import Callable
from typing import Self

from rich import progress
from rich.console import Console

from ..acquisition.sequence import Progress, Prompt, SequenceEvent, TraceSaved


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def progress_bars() -> progress.Progress:
    """Labels are plain text, since they may hold a user's file names."""
    return progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(elapsed_when_finished=True),
        console=Console(stderr=True),
        redirect_stdout=False,
    )


class TerminalListener:
    """`operator` does what a prompt asks, and confirms it then or later."""

    def __init__(self, operator: Callable[[Prompt], None]) -> None:
        self._operator = operator
        self._bars: progress.Progress | None = None

    def __call__(self, event: SequenceEvent) -> None:
        if isinstance(event, Prompt):
            say(event.step.instruction)
            self._operator(event)
        elif isinstance(event, Progress):
            if self._bars is None:
                self._bars = progress_bars()
                self._bars.add_task(f"  {event.step.role:<10}", total=1)
                self._bars.start()
            self._bars.update(self._bars.task_ids[0], completed=event.share)
        else:
            self._end_bar()
            if isinstance(event, TraceSaved):
                for warning in event.reading.warnings:
                    say(f"Warning: {warning}")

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
