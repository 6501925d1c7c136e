"""What a sequence tells its listener."""

from collections.abc import Callable
from dataclasses import dataclass, field
from queue import SimpleQueue

from ..readings import AnyReading
from .limits import SampleResult
from .steps import Step


@dataclass(frozen=True)
class Prompt:
    """The sequence waits until someone, on any thread, calls `confirm` or `decline`."""

    step: Step
    _answers: SimpleQueue[str | None] = field(default_factory=SimpleQueue, repr=False)

    def confirm(self) -> None:
        self._answers.put(None)

    def decline(self, reason: str) -> None:
        """End the sequence with an `InputError` that gives this reason."""
        self._answers.put(reason)


@dataclass(frozen=True)
class Progress:
    step: Step
    share: float


@dataclass(frozen=True)
class TraceSaved:
    """The trace is in the run file, under the id `trace`, by now. The `last` one completes its step."""

    step: Step
    reading: AnyReading
    trace: int
    last: bool


@dataclass(frozen=True)
class SampleDone:
    sample: SampleResult


@dataclass(frozen=True)
class Notice:
    """Something that the user should know, such as a wait or a fault that is being retried."""

    text: str
    is_warning: bool = False


@dataclass(frozen=True)
class Finished:
    pass


@dataclass(frozen=True)
class Failed:
    error: Exception


SequenceEvent = Prompt | Progress | TraceSaved | SampleDone | Notice | Finished | Failed
Listener = Callable[[SequenceEvent], None]
