"""What the window shows for some traces, worked out off its thread."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ....acquisition.database import is_run_file
from ....acquisition.formats.reader import read_trace_file
from ....acquisition.measurement import Measurement, find_sample, measurement_of, sample_takes
from ....acquisition.runfile import RunFile
from ....acquisition.standards import Loaded
from ....processing.errors import InputError
from ....processing.extraction.result import Extraction, named_quantities
from ....processing.pipeline import Processed
from ....processing.recipe import Recipe, merged_recipe
from ....processing.traces import Trace
from ....simulators.scenes.specimen import Specimen
from ...output.charts import Chart
from ...output.summary import headline, summary, warnings
from ...output.views import TRENDS, VIEWS, Subject


@dataclass(frozen=True)
class Record:
    """Raw traces by role, and the doubts that came with them. `recipe` is as a run has it."""

    title: str
    traces: Mapping[str, Trace]
    warnings: tuple[str, ...] = ()
    history: Mapping[str, Loaded] = field(default_factory=dict)
    recipe: Recipe | None = None
    truth: Specimen | None = None

    @classmethod
    def of(cls, run: RunFile, trace: int, truth: Specimen | None = None) -> "Record":
        """The very traces that a replay will take."""
        found = measurement_of(run, take := run.take(trace))
        return cls(take.label or "Sample", found.traces, found.warnings, found.history, found.recipe, truth)

    def measurement(self, recipe: Recipe) -> Measurement:
        return Measurement(self.traces, recipe, self.warnings, history=self.history)

    def differences(self, recipe: Recipe | None) -> dict[str, Any]:
        if not (self.recipe and recipe):
            return {}
        return {name: value for name, value in vars(recipe).items() if value != getattr(self.recipe, name)}


NOTHING = Record("Connect and measure, or open a file.", {})


@dataclass(frozen=True)
class Outcome:
    """Without a result, `error` says why if something is wrong. The raw traces are charted all the same."""

    record: Record = NOTHING
    recipe: Recipe | None = None
    processed: Processed | None = None
    error: InputError | None = None
    charts: dict[str, Chart] = field(default_factory=dict)

    @cached_property
    def warnings(self) -> list[str]:
        return warnings(self.processed.result) if self.processed else list(self.record.warnings)

    @cached_property
    def headline(self) -> str:
        return (
            f"{self.record.title}, medians: {headline(self.processed.result)}"
            if self.processed
            else self.record.title
        )

    @property
    def text(self) -> str:
        if not (self.processed and self.recipe):
            return "The figures, the uncertainty budget and how they were reached will stand here."
        return "\n".join(
            [summary(self.processed.result, self.recipe), *(f"Warning: {w}" for w in self.warnings)]
        )

    @cached_property
    def trend_point(self) -> tuple[float, ...]:
        """The time, and then each quantity of a trend with its uncertainty."""
        result = self.processed and self.processed.result
        when = self.record.history["sample"].take.taken.timestamp()
        if not (result and result.trusted.any()):
            return (when, *[np.nan] * 2 * len(TRENDS))
        rows = [part[name] for name in TRENDS.values() for part in (result.quantities, result.uncertainty)]
        return (when, *np.median(np.array(rows)[:, result.trusted], axis=1).tolist())


@dataclass(frozen=True)
class Request:
    """The recipe is the form's, or its error; or with `changes`, the record's own with those.

    `earlier` spares the work if neither traces nor recipe differ from its own.
    """

    load: Callable[[], Record]
    recipe: Recipe | InputError
    changes: Mapping[str, Any] | None = None
    views: Sequence[str] = ()
    overlays: Mapping[str, Extraction] = field(default_factory=dict)
    with_truth: bool = False
    earlier: Outcome = field(default_factory=Outcome)

    def __call__(self) -> Outcome:
        record, recipe, done, error = self.load(), None, None, None
        try:
            recipe = self._recipe(record)
            if record is self.earlier.record and recipe == self.earlier.recipe and self.earlier.processed:
                done = self.earlier.processed
            elif "sample" in record.traces:
                done = record.measurement(recipe).process()
        except InputError as caught:
            error = caught.with_traceback(None)
        shows_truth = self.with_truth and done is not None
        truth = (
            named_quantities(record.truth.material(done.result.frequency))
            if shows_truth and record.truth and done
            else {}
        )
        subject = Subject(done.traces if done else record.traces, done, recipe, self.overlays, truth)
        return Outcome(
            record, recipe, done, error, {view: VIEWS[view](subject) for view in self.views if view in VIEWS}
        )

    def _recipe(self, record: Record) -> Recipe:
        if self.changes is not None and record.recipe:
            return (
                merged_recipe(vars(record.recipe), self.changes, "The run") if self.changes else record.recipe
            )
        if isinstance(self.recipe, InputError):
            raise self.recipe
        return self.recipe


@dataclass
class Recording:
    """A run, and the last trace of each measurement of a sample in it. `truths` start at their traces."""

    run: RunFile
    samples: list[int] = field(default_factory=list)
    truths: dict[int, Specimen] = field(default_factory=dict)

    def add(self, trace: int, truth: Specimen | None) -> None:
        self.samples.append(trace)
        if truth and truth != next(reversed(self.truths.values()), None):
            self.truths[trace] = truth

    def loader(self, place: int) -> Callable[[], Record]:
        trace = self.samples[place]
        truth = next((one for first, one in reversed(self.truths.items()) if first <= trace), None)
        return lambda: Record.of(self.run, trace, truth)


def read_file(path: Path) -> Recording | tuple[Record, dict[str, Any]]:
    """Return a run; or a saved trace, and as much of a recipe as it states."""
    if is_run_file(path):
        find_sample(run := RunFile(path), None)
        return Recording(run, [take.traces[-1] for take in sample_takes(run)])
    file = read_trace_file(path)
    return Record(path.name, {"sample": file.trace}, file.warnings), file.recipe_fields()
