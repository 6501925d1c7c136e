"""Pass or fail."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

import numpy as np

from ...processing.errors import InputError
from ...processing.extraction.result import Extraction
from ...processing.models.layers import Layer
from ...processing.recipe import Pair
from ...processing.units import format_quantity
from ..measurement import measurement_of, sample_takes
from ..runfile import RunFile, Take
from ..targets import epulse_for, named_measurement, target_of


@dataclass(frozen=True)
class Limit:
    """On a column of the table: at every trusted point of the band, or for their median."""

    quantity: str
    low: float = -math.inf
    high: float = math.inf
    band: Pair | None = None
    median: bool = False

    def failure(self, result: Extraction) -> str:
        """Return why the result fails, or nothing. What cannot be judged does not pass."""
        low, high = self.band or (0, math.inf)
        inside = (result.frequency >= low * (1 - 1e-12)) & (result.frequency <= high * (1 + 1e-12))
        used = inside & result.trusted
        if self.quantity not in result.quantities or (self.quantity.startswith("mu") and not result.magnetic):
            return f"{self.quantity} was not measured."
        if not used.any() or used.sum() < inside.sum() / 2:
            return f"{self.quantity} cannot be judged: {used.sum()} of {inside.sum()} points are trusted."
        values = result.quantities[self.quantity][used]
        values = np.median(values, keepdims=True) if self.median else values
        excess = np.nan_to_num(np.maximum(self.low - values, values - self.high), nan=np.inf)
        if excess[worst := int(np.argmax(excess))] <= 0:
            return ""
        frequency = format_quantity(result.frequency[used][worst], "frequency")
        where = "in the median" if self.median else f"at {frequency}"
        bound = f"below {self.low:g}" if values[worst] < self.low else f"above {self.high:g}"
        return f"{self.quantity} is {values[worst]:.5g} {where}, {bound}."


@dataclass(frozen=True)
class Inspection:
    """By the E-pulse of the repeats of the sample named `baseline`, in this run or in an earlier `run`."""

    baseline: str | None = None
    run: Path | None = None
    layers: tuple[Layer, ...] = ()
    late_time: float | None = None
    threshold: float | None = None

    def repeats(self, run: RunFile) -> list[Take]:
        return [take for take in sample_takes(run) if take.complete and take.label == self.baseline]

    def score(self, run: RunFile, take: Take) -> tuple[float, float, tuple[str, ...]]:
        """Return a sample's score, the threshold, and any warnings."""
        source = RunFile(self.run) if self.run else run
        repeats = [target_of(named_measurement(source, one)) for one in self.repeats(source)]
        sample = target_of(named_measurement(run, take))
        pulse, sweeps = epulse_for([sample], repeats, self.layers, None, self.late_time, self.threshold)
        return pulse.inspect(sweeps[0]).score, pulse.threshold, pulse.warnings


@dataclass(frozen=True)
class SampleResult:
    """One measurement of a sample.

    Attributes:
        number: Its place among the run's samples, from 1.
        result: None if the traces give none; `failures` then holds the cause.
        passed: None if the sample has no limits, and is not inspected.
        score: Of its inspection, if it had one.
    """

    number: int
    name: str
    taken: datetime
    result: Extraction | None
    passed: bool | None
    failures: tuple[str, ...] = ()
    score: float | None = None


def judge(run: RunFile, number: int, take: Take, limits: Sequence[Limit | Inspection] = ()) -> SampleResult:
    try:
        result = measurement_of(run, take).process().result
        failures = [limit.failure(result) for limit in limits if isinstance(limit, Limit)]
    except InputError as error:
        result, failures = None, [str(error)]
    score = None
    for inspection in (limit for limit in limits if isinstance(limit, Inspection)):
        try:
            score, threshold, warnings = inspection.score(run, take)
        except InputError as error:
            failures.append(f"It cannot be inspected. {error}")
            continue
        if score > threshold:
            failures.append(f"Its E-pulse score is {score:.3g}, above {threshold:.3g}.")
        if result:
            note = f"Its E-pulse score is {score:.3g}, and the threshold {threshold:.3g}."
            result = replace(result, notes=(*result.notes, note), warnings=result.warnings + warnings)
    causes = tuple(filter(None, failures))
    return SampleResult(number, take.label, take.taken, result, not causes if limits else None, causes, score)
