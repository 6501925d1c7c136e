"""Rule out solutions that do not continue across frequency.

A false solution holds only over part of a fringe, and then jumps or vanishes. The true one goes on.
"""

import numpy as np

from ...core.progress import checkpoint
from ...core.traces import Mask, Real
from .solutions import Solutions

_WIDEST_STEP = 0.05  # Over a larger share of the frequency, n may do anything.
_MOST_BREAKS = 0.01
_NEAR = 3  # In points.
_DISPERSION = 0.3  # The largest |d ln n / d ln f| of a transparent material.


def continuous(frequency: Real, found: Solutions) -> tuple[Mask, Mask]:
    """Return the solutions that lie on a curve through the whole band. Each point keeps at least one.

    Also return the points that may have kept a false one: those near both a jump and a point with several.
    """
    groups = np.split(np.arange(found.point.size), np.flatnonzero(np.diff(found.point)) + 1)
    keep = np.ones(found.point.size, bool)
    if len(groups) in (1, found.point.size) or not keep.size:
        return keep, np.zeros(frequency.size, bool)
    forward, breaks = _reached(frequency, found, groups)
    backward, back_breaks = _reached(frequency, found, groups[::-1])
    jumps = 2 - forward.astype(int) - backward
    # With many jumps, the data are rougher than their uncertainty says, and no curve can be followed.
    for group in groups if breaks.sum() <= _MOST_BREAKS * len(groups) else ():
        # If no curve is whole, the true one jumps too, so another that jumps once more stays in the running.
        keep[group] = jumps[group] <= jumps[group].min() + breaks.any()
    several = np.bincount(found.point, minlength=frequency.size) > 1
    return keep, _near(breaks | back_breaks) & _near(several)


def _near(points: Mask) -> Mask:
    return np.convolve(points, np.ones(2 * _NEAR + 1))[_NEAR:-_NEAR] > 0


def _reached(frequency: Real, found: Solutions, groups: list[np.ndarray]) -> tuple[Mask, Mask]:
    """Return the solutions that the fewest jumps lead to, and the points at which those jumps land."""
    n = found.index.real
    # Where a material absorbs, n can swing by about κ.
    play = 4 * np.abs(found.along.real) + np.abs(found.index.imag) / 2
    reached, breaks, alive = np.ones(n.size, bool), np.zeros(frequency.size, bool), groups[0]
    for group in groups[1:]:
        checkpoint()
        step = abs(np.log(frequency[found.point[group[0]]] / frequency[found.point[alive[0]]]))
        if 0 < step <= _WIDEST_STEP:
            old, new = (play[part] + n[part] * _DISPERSION * step / 2 for part in (alive, group))
            order = np.argsort(n[alive] - old)
            starts, ends = (n[alive] - old)[order], np.maximum.accumulate((n[alive] + old)[order])
            place = np.searchsorted(starts, n[group] + new, side="right")
            linked = (place > 0) & (ends[place - 1] >= n[group] - new)
            breaks[found.point[group[0]]] = not linked.any()
            reached[group] = linked | (not linked.any())
        alive = group[reached[group]]
    return reached, breaks
