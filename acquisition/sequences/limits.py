"""Pass or fail."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from ...processing.errors import InputError
from ...processing.extraction.result import Extraction
from ...processing.recipe import Pair
from ...processing.units import format_quantity
from ..measurement import measurement_of
from ..runfile import RunFile, Take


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
class SampleResult:
    """One measurement of a sample.

    Attributes:
        number: Its place among the run's samples, from 1.
        result: None if the traces give none; `failures` then holds the cause.
        passed: None if the sample has no limits.
    """

    number: int
    name: str
    taken: datetime
    result: Extraction | None
    passed: bool | None
    failures: tuple[str, ...] = ()


def judge(run: RunFile, number: int, take: Take, limits: Sequence[Limit] = ()) -> SampleResult:
    try:
        result = measurement_of(run, take).process().result
        failures = tuple(filter(None, (limit.failure(result) for limit in limits)))
    except InputError as error:
        result, failures = None, (str(error),)
    return SampleResult(number, take.label, take.taken, result, not failures if limits else None, failures)
