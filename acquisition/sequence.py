"""Run the steps of a measurement. The terminal and the window are two listeners to the same events."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from queue import Empty, SimpleQueue
from threading import Event

import numpy as np

from ..drivers.analyzer import NetworkAnalyzer, Reading, SweepSettings
from ..processing.errors import Cancelled, InputError
from ..processing.recipe import Recipe
from ..processing.traces import PARAMETERS
from .runfile import RunFile

_PROMPT_HOURS = 24


@dataclass(frozen=True)
class Step:
    """What to measure ("background", "calibrator" or "sample"), and what the operator must do first."""

    role: str
    instruction: str
    parameters: tuple[str, ...]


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
    """The trace is in the run file by the time that this is heard."""

    step: Step
    reading: Reading


@dataclass(frozen=True)
class Finished:
    pass


@dataclass(frozen=True)
class Failed:
    error: Exception


SequenceEvent = Prompt | Progress | TraceSaved | Finished | Failed


def steps_for(recipe: Recipe) -> tuple[Step, ...]:
    """Return the three steps of an arch, or the single one of a fixture that the analyzer has calibrated."""
    if recipe.on_arch:
        parameter = (recipe.parameter or "S21",)
        backed = ", with its metal backing," if recipe.backing == "metal" else ""
        return (
            Step("background", "Take everything off the pedestal.", parameter),
            Step("calibrator", "Put the metal plate on the pedestal.", parameter),
            Step("sample", f"Put the sample{backed} in place of the plate.", parameter),
        )
    reflects = recipe.parameter or recipe.backing == "metal" or recipe.method == "reflection"
    parameters = (recipe.parameter or "S11",) if reflects else tuple(PARAMETERS)
    return (Step("sample", "Put the sample in the fixture.", parameters),)


def check_plan(settings: SweepSettings, recipe: Recipe) -> None:
    """Refuse, before anyone spends time on it, a sweep that the recipe could not use."""
    lowest = max(settings.start, recipe.band[0] if recipe.band else 0)
    recipe.line.check_propagates(np.array([lowest]), "The sweep")


def run_sequence(
    analyzer: NetworkAnalyzer,
    run: RunFile,
    settings: SweepSettings,
    recipe: Recipe,
    listener: Callable[[SequenceEvent], None],
    *,
    steps: Sequence[Step] | None = None,
    cancel: Event | None = None,
) -> None:
    """Prompt, sweep and save for each step. An error is announced as `Failed`, and then raised."""
    cancel = cancel or Event()
    try:
        check_plan(settings, recipe)
        for step in steps_for(recipe) if steps is None else steps:
            _prompt(step, listener, cancel)
            reading = analyzer.measure(
                settings,
                step.parameters,
                progress=lambda share, step=step: listener(Progress(step, share)),
                cancel=cancel,
            )
            run.add_trace(step.role, reading, recipe)
            listener(TraceSaved(step, reading))
    except Exception as error:
        listener(Failed(error))
        raise
    listener(Finished())


def _prompt(step: Step, listener: Callable[[SequenceEvent], None], cancel: Event) -> None:
    answers, deadline = SimpleQueue[str | None](), time.monotonic() + _PROMPT_HOURS * 3600
    if not cancel.is_set():
        listener(Prompt(step, answers))
    while not cancel.is_set():
        with suppress(Empty):
            if (refusal := answers.get(timeout=0.05)) is not None:
                raise InputError(refusal)
            return
        if time.monotonic() > deadline:
            raise InputError(f"No one confirmed the {step.role} within {_PROMPT_HOURS} hours.")
    raise Cancelled
