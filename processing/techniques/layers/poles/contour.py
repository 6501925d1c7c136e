"""All zeros of an analytic function in a rectangle, counted by the argument principle.

Boxes are divided until each holds one zero, which Newton's method then finds from the contour's first moment
(after Delves and Lyness, 1967). All boxes of one generation are worked at once.

The function is real on the real axis. A box is a row of left, right, bottom and top. One whose bottom is 0
stands for itself and its mirror image, so its count is that of real zeros plus twice that of the others.
"""

from collections.abc import Callable

import numpy as np

from ....core.errors import InputError
from ....core.progress import checkpoint
from ....core.traces import Complex, Integers, Mask, Real

# From points to the function's logarithm there, on any branch, and the derivative of that logarithm.
Logarithm = Callable[[Complex], tuple[Complex, Complex]]

# Uneven, so that no edge falls on a regular row of zeros.
_SHARES = np.array([0, 0.2431, 0.5173, 0.7619, 1])
_MOST_GENERATIONS = 60
_MOST_PIECES = 400_000


def count_zeros(logarithm: Logarithm, boxes: Real, stride: float) -> tuple[Integers, Complex]:
    """Return the number of zeros in each box, and their sum. `stride` bounds a step along Im s."""
    left, right, bottom, top = boxes.T
    corners = np.array([right + 1j * bottom, right + 1j * top, left + 1j * top, left + 1j * bottom])
    mirrored = bottom == 0
    used = np.ones(corners.shape, bool)
    used[3] = ~mirrored
    ends = np.roll(corners, -1, axis=0)
    turn, moment = _integrate(logarithm, corners[used], ends[used], np.nonzero(used)[1], stride)
    counts = np.rint(turn / np.where(mirrored, np.pi, 2 * np.pi)).astype(int)
    return counts, np.where(mirrored, moment.imag / np.pi, moment / (2j * np.pi))


def find_zeros(logarithm: Logarithm, boxes: Real, stride: float) -> Complex:
    """Return the zeros with Im s ≥ 0 that could be told apart. The caller checks that they are all."""
    found = [np.zeros(0, complex)]
    for _ in range(_MOST_GENERATIONS):
        if not len(boxes):
            break
        counts, sums = count_zeros(logarithm, boxes, stride)
        single, unsolved = np.flatnonzero(counts == 1), counts > 0
        zeros, good = _newton(logarithm, boxes[single], sums[single])
        found.append(zeros[good])
        unsolved[single[good]] = False
        boxes = _divided(boxes[unsolved], stride)
    return np.concatenate(found)


def _integrate(
    logarithm: Logarithm, starts: Complex, ends: Complex, owners: Integers, stride: float
) -> tuple[Real, Complex]:
    """Return the change of phase, and ∫ s d(log f), summed over the edges of each owner.

    A piece is quartered until the derivative is nearly the same at its two ends and predicts the change
    between them. A zero near the piece would upset both.
    """
    size = owners.max() + 1
    turn, moment = np.zeros(size), np.zeros(size, complex)
    while starts.size:
        if starts.size > _MOST_PIECES:
            raise InputError(
                "Rounding hides the poles of this stack. Leave out any layer that barely reflects."
            )
        checkpoint()
        points = starts[:, None] + (ends - starts)[:, None] * _SHARES
        points[:, -1] = ends
        logs, slopes = logarithm(points)
        step, actual = np.diff(points), np.diff(logs)
        expected, bend = step * (slopes[:, 1:] + slopes[:, :-1]) / 2, step * np.diff(slopes)
        smooth = (np.abs(bend) < 0.7) & (np.abs(step.imag) < stride) & (np.abs(expected.imag) < 2)
        miss = actual - np.where(smooth, expected, 0)
        change = actual - 2j * np.pi * np.rint(miss.imag / (2 * np.pi))
        along = np.where(np.imag(step) == 0, np.real(points[:, 1:]), np.imag(points[:, 1:]))
        at_rounding = np.abs(step) <= 1e-14 * np.abs(along)
        done = (smooth & (np.abs(change - expected) < 0.1)) | at_rounding
        owner = np.broadcast_to(owners[:, None], done.shape)
        share = (points[:, 1:] - step / 2) * change + np.where(smooth, step * bend / 12, 0)
        np.add.at(turn, owner[done], np.nan_to_num(change.imag[done]))
        np.add.at(moment, owner[done], share[done])
        starts, ends, owners = points[:, :-1][~done], points[:, 1:][~done], owner[~done]
    return turn, moment


def _newton(logarithm: Logarithm, boxes: Real, zeros: Complex) -> tuple[Complex, Mask]:
    """Return each box's zero, and whether it settled inside the box."""
    left, right, bottom, top = boxes.T
    # Dividing out the exponential trend widens the basin, and moves no zero.
    trend = np.real(logarithm(np.array([left, right]) + 1j * top)[1]).mean(axis=0)
    step = np.full(zeros.shape, np.inf)
    for _ in range(10):
        slope = logarithm(zeros)[1]
        step = np.where(np.isinf(slope), 0, 1 / (slope - trend))
        step = np.where(bottom == 0, np.real(step), step)
        zeros = zeros - step
        if not (np.abs(step) > 1e-12 * np.abs(zeros)).any():
            break
    inside = (left <= zeros.real) & (zeros.real <= right) & (bottom <= zeros.imag) & (zeros.imag <= top)
    size = np.minimum(np.abs(zeros), 1e3 * np.maximum(right - left, top - bottom))
    return zeros, inside & (np.abs(step) < 1e-8 * size)


def _divided(boxes: Real, scale: float) -> Real:
    """Cut each box in four across its longer side. Beyond `scale`, widths go by decades."""
    left, right, bottom, top = (column[:, None] for column in boxes.T)
    low, high = np.arcsinh(left / scale), np.arcsinh(right / scale)
    by_decades = scale * np.sinh(low + (high - low) * _SHARES)
    across = np.where(high - low > 2, by_decades, left + (right - left) * _SHARES)
    up = bottom + (top - bottom) * _SHARES
    across[:, [0, -1]], up[:, [0, -1]] = boxes[:, :2], boxes[:, 2:]
    columns = np.stack(np.broadcast_arrays(across[:, :-1], across[:, 1:], bottom, top), axis=-1)
    rows = np.stack(np.broadcast_arrays(left, right, up[:, :-1], up[:, 1:]), axis=-1)
    return np.where((right - left > top - bottom)[..., None], columns, rows).reshape(-1, 4)
