"""Which averaging and which dwell serve a bench best (after Perry, 2005, section 7.2.1).

Nothing in the fixture may move meanwhile.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from threading import Event

import numpy as np

from ..drivers.analyzer import SweepSettings
from ..drivers.connect import estimate_time
from ..processing.calibration.checks import change
from ..processing.core.errors import InputError
from ..processing.core.traces import Real, Trace, Waveform
from .readings import InstrumentSettings, trace_of
from .sequences.connection import Connection

DWELLS = (0.0, 1e-3, 2e-3, 5e-3, 10e-3, 20e-3, 50e-3)
_REPEATS = 3
_NEARLY = 1.1  # Of the least error. The scatter of the study itself is a few per cent.
_SETTLED = 1.5


@dataclass(frozen=True)
class Study:
    """For each value of a setting: the error that it leaves, in the trace's units, and a trace's time in s.

    Attributes:
        best: The place of the value to use.
        bounded: Whether the study saw where the setting stops helping.
    """

    values: Real
    errors: Real
    seconds: Real
    best: int
    bounded: bool


class Bench:
    """Takes a study's traces. `progress` hears the share of the instrument's time that has gone by."""

    def __init__(
        self, connection: Connection, parameter: str, progress: Callable[[float], None], cancel: Event
    ) -> None:
        self._connection, self._parameters = connection, (parameter,)
        self._progress, self._cancel = progress, cancel

    def seconds(self, series: Sequence[InstrumentSettings]) -> Real:
        return np.array([estimate_time(settings, 1, self._connection.model) for settings in series])

    def take(self, series: Sequence[InstrumentSettings]) -> list[Trace]:
        ends = np.cumsum([0, *self.seconds(series)])
        actual = {one: self._connection.configure(one, self._cancel) for one in dict.fromkeys(series)}
        traces = []
        for settings, (begin, end) in zip(series, pairwise(ends / ends[-1]), strict=True):

            def report(share: float, begin: float = begin, end: float = end) -> None:
                self._progress(begin + share * (end - begin))

            traces.append(
                trace_of(self._connection.take(actual[settings], self._parameters, report, self._cancel))
            )
            if isinstance(trace := traces[-1], Waveform) and trace.clipped:
                raise InputError("The trace is clipped. Widen `span`, or move `centre`.")
        return traces


def averaging_study(bench: Bench, settings: InstrumentSettings, most: int) -> Study:
    """Find the instrument's averaging factor at which one trace differs least from the next.

    That is what subtracting a background leaves. Noise falls with the factor, and drift grows with its time.
    """
    if most < 4:
        raise InputError("An averaging study needs `most` of 4 or more.")
    counts = 2 ** np.arange(int(np.log2(most)) + 1)
    series = [replace(settings, averages=int(count)) for count in counts]
    traces = bench.take([one for one in series for _ in range(_REPEATS)])
    groups = [traces[start : start + _REPEATS] for start in range(0, len(traces), _REPEATS)]
    errors = np.array([np.sqrt(np.mean([np.abs(change(*p)) ** 2 for p in pairwise(g)]) / 2) for g in groups])
    best = int(np.argmax(errors <= _NEARLY * errors.min()))
    return Study(counts, errors, bench.seconds(series), best, bool(errors[-1] > _NEARLY * errors.min()))


def dwell_study(bench: Bench, settings: InstrumentSettings) -> Study:
    """Find the shortest dwell whose worst point is as good as the longest dwell's.

    Each trace lies between two at the longest dwell, and is compared with their mean, so that drift cancels.
    """
    if not isinstance(settings, SweepSettings) or settings.mode != "step":
        raise InputError("Only an analyzer's stepped sweep has a dwell.")
    series = [replace(settings, dwell=dwell) for dwell in DWELLS]
    traces = bench.take(
        [series[-1], *(s for one in series for _ in range(_REPEATS) for s in (one, series[-1]))]
    )
    misses = [
        (change(traces[n - 1], traces[n]) + change(traces[n + 1], traces[n])) / 2
        for n in range(1, len(traces), 2)
    ]
    power = np.abs(np.reshape(misses, (len(DWELLS), _REPEATS, -1))) ** 2
    errors = np.sqrt(power.mean(axis=1).max(axis=1))
    best = int(np.flatnonzero(errors > _SETTLED * errors[-1]).max(initial=-1)) + 1
    return Study(np.array(DWELLS), errors, bench.seconds(series), best, best < len(DWELLS) - 1)
