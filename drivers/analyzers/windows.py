"""Cut a sweep into windows, each of which an analyzer can take in one go."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...processing.core.traces import Real
from ..analyzer import Segment, SweepSettings

_MOST_LISTED_SEGMENTS = 30


@dataclass(frozen=True)
class Capacity:
    """The rising point counts of a linear sweep, and the most points in a frequency list."""

    counts: Sequence[int] = ()
    list_points: int = 0


@dataclass(frozen=True)
class Window:
    """A linear sweep or a frequency list, whose first `surplus` points are to be dropped."""

    segments: tuple[Segment, ...]
    listed: bool = False
    surplus: int = 0

    @property
    def points(self) -> int:
        return sum(points for _, _, points in self.segments)

    @property
    def frequency(self) -> Real:
        return np.concatenate([np.linspace(*segment) for segment in self.segments])


def plan_windows(settings: SweepSettings, capacity: Capacity) -> list[Window]:
    segments = settings.segments or ((settings.start, settings.stop, int(settings.points)),)
    if 1 < len(segments) <= _MOST_LISTED_SEGMENTS and settings.points <= capacity.list_points:
        return [Window(segments, listed=True)]
    return [window for segment in segments for window in _cover(segment, capacity)]


def _cover(segment: Segment, capacity: Capacity) -> list[Window]:
    start, stop, points = segment
    if points == 1:  # Not every analyzer can sweep a single point.
        return [Window(((start - 1e3, start, 2),), listed=2 not in capacity.counts, surplus=1)]
    if points in capacity.counts or points <= capacity.list_points:
        return [Window((segment,), listed=points not in capacity.counts)]
    frequency = np.linspace(start, stop, points).tolist()
    widest = max(count for count in capacity.counts if count <= points)
    windows = []
    for done in range(0, points, widest):
        # The last window reaches back over points already taken, to make a count that the analyzer has.
        new = min(widest, points - done)
        count = min(count for count in capacity.counts if count >= new)
        end = done + new
        windows.append(Window(((frequency[end - count], frequency[end - 1], count),), surplus=count - new))
    return windows
