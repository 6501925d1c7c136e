"""What the window shows for some traces, worked out off its thread."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ....acquisition.measurement import Measurement, find_sample, measurement_of, sample_takes
from ....acquisition.runfile import RunFile, Take
from ....processing.calibration.charts import trace_charts
from ....processing.core.charts import Chart
from ....processing.core.errors import InputError
from ....processing.core.material import named_quantities
from ....processing.core.result import Result
from ....processing.core.settings import Settings
from ....processing.core.technique import Technique
from ....processing.techniques import changed_settings, differences, technique_of
from ....simulators.scenes.specimen import Specimen
from ...output.charts import PANES, charts_of, usual_names
from ...output.summary import headline, summary, warnings

TREND = "Trend of "


@dataclass(frozen=True, kw_only=True)
class Record(Measurement):
    """`recipe` and `take` are as a run has them. `truth` is a simulated sample's."""

    take: Take | None = None
    truth: Specimen | None = None

    @classmethod
    def of(cls, run: RunFile, trace: int, truth: Specimen | None = None) -> "Record":
        """The very traces that a replay will take."""
        found = measurement_of(run, take := run.take(trace))
        return cls(**vars(replace(found, title=take.label or "Sample")), take=take, truth=truth)

    def serves(self, technique: Technique[Any]) -> bool:
        if self.recipe is not None:
            return self.recipe.shared_with(technique.settings) is not None
        return "sample" not in self.traces or technique.can_read(self.traces["sample"])

    def measurement(self, recipe: Settings) -> Measurement:
        """A baseline from a run keeps its own settings, and one from a file takes these."""

        def settled(one: Measurement) -> Measurement:
            return (
                one.changed(technique=technique_of(recipe).name)
                if one.recipe
                else replace(one, recipe=recipe)
            )

        traces = {
            role: settled(one) if isinstance(one, Measurement) else one for role, one in self.traces.items()
        }
        return replace(self, traces=traces, recipe=recipe)

    def differences(self, recipe: Settings | None) -> dict[str, Any]:
        return differences(recipe, self.recipe) if recipe and self.recipe else {}


NOTHING = Record({}, None, title="Connect and measure, or open a file.")


@dataclass(frozen=True)
class Outcome:
    """Without a result, `error` says why if something is wrong. The raw traces are charted all the same.

    Of the views that are `offered`, the panes show `views`.
    """

    record: Record = NOTHING
    recipe: Any = None
    result: Result | None = None
    error: InputError | None = None
    offered: list[str] = field(default_factory=list)
    views: list[str] = field(default_factory=list)
    charts: dict[str, Chart] = field(default_factory=dict)

    @cached_property
    def warnings(self) -> list[str]:
        return warnings(self.result) if self.result else list(self.record.warnings)

    @property
    def headline(self) -> str:
        if not self.result:
            return self.record.title
        title = self.record.title if "sample" in self.record.traces else "Model"
        return f"{title}{', medians' * bool(self.result.curves)}: {headline(self.result)}"

    def text(self, verbose: bool) -> str:
        if not self.result:
            return "The figures, the uncertainty budget and how they were reached will stand here."
        return "\n".join([summary(self.result, verbose), *(f"Warning: {w}" for w in self.warnings)])

    def trend_points(self) -> dict[str, tuple[float, float, float]]:
        """Return the time, the value and the uncertainty for each trend."""
        take = self.record.take
        when = take.taken.timestamp() if take and not take.imported else np.nan
        return {
            TREND + one.label: (
                when,
                np.nan if one.flags else one.displayed,
                (one.uncertainty or 0) * one.scale,
            )
            for one in (self.result.figures if self.result else ())
        }


@dataclass(frozen=True)
class Request:
    """The recipe is the form's, or its error; or with `changes`, the record's own with those.

    A pane shows the view that is `wanted` for it if there is one, and else the usual one. `earlier` spares
    the work if neither traces nor recipe differ from its own.
    """

    load: Callable[[], Record]
    recipe: Settings | InputError | None
    changes: Mapping[str, Any] | None = None
    wanted: Sequence[str] | None = None
    overlays: Mapping[str, Result] = field(default_factory=dict)
    with_truth: bool = False
    earlier: Outcome = field(default_factory=Outcome)

    def __call__(self) -> Outcome:
        record, recipe, result, error = self.load(), None, None, None
        try:
            if recipe := self._recipe(record):
                technique = technique_of(recipe)
                record = record if record.serves(technique) else NOTHING
                if record is self.earlier.record and recipe == self.earlier.recipe and self.earlier.result:
                    result = self.earlier.result
                elif "sample" in record.traces or not technique.needs_sample:
                    result = record.measurement(recipe).process().result
        except InputError as caught:
            error = caught.with_traceback(None)
        if self.wanted is None:
            return Outcome(record, recipe, result, error)
        if result:
            truth = record.truth if self.with_truth and result.axis.name == "frequency_hz" else None
            charts = charts_of(
                result, self.overlays, truth and named_quantities(truth.material(result.axis.value))
            )
            usual, offered = usual_names(result), [*charts, *(TREND + one.label for one in result.figures)]
        else:
            charts = trace_charts(record.traces)
            usual, offered = [*charts][:2] + [""] * (PANES - 2), [*charts]
        views = [
            wanted if wanted in offered else name for wanted, name in zip(self.wanted, usual, strict=False)
        ]
        return Outcome(
            record, recipe, result, error, offered, views, {v: charts[v]() for v in views if v in charts}
        )

    def _recipe(self, record: Record) -> Settings | None:
        if self.changes is not None and record.recipe:
            return changed_settings(record.recipe, self.changes, "The run") if self.changes else record.recipe
        if isinstance(self.recipe, InputError):
            raise self.recipe
        return self.recipe


@dataclass
class Recording:
    """A run, and the last trace of each measurement of a sample in it. `truths` start at their traces."""

    run: RunFile
    samples: list[int] = field(default_factory=list)
    truths: dict[int, Specimen] = field(default_factory=dict)

    @classmethod
    def at(cls, path: Path) -> "Recording":
        find_sample(run := RunFile(path), None)
        return cls(run, [take.traces[-1] for take in sample_takes(run)])

    def add(self, trace: int, truth: Specimen | None) -> None:
        self.samples.append(trace)
        if truth and truth != next(reversed(self.truths.values()), None):
            self.truths[trace] = truth

    def loader(self, place: int) -> Callable[[], Record]:
        trace = self.samples[place]
        truth = next((one for first, one in reversed(self.truths.items()) if first <= trace), None)
        return lambda: Record.of(self.run, trace, truth)
