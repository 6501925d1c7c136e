"""From a table's rows to points on a rising axis, for sweeps, waveforms and spectra alike."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...processing.core.errors import InputError
from ...processing.core.findings import Findings
from ...processing.core.traces import Integers, Mask, Real
from .text import Text

_SAME = 1e-6  # Of the largest value. One trace saved twice differs by no more than its last digit.
_ONE_MEASUREMENT = 0.05  # Of full scale. Noise and drift keep two readings of one point well within this.
_FEW = 0.05  # Of the points. More faults than that are no longer the seams between segments.
_FEW_SEAMS = 6


@dataclass(frozen=True)
class Points:
    """Which rows make each point.

    Attributes:
        left_out: Where on the axis the file has a row that cannot be used.
        rows, starts: The rows in order, and where among them each point starts.
    """

    axis: Real
    left_out: Real
    rows: Integers
    starts: Integers

    def of(self, values: Real) -> Real:
        """Return each point's value, from each row's."""
        values = values[self.rows]
        if self.starts.size == self.rows.size:
            return values
        counts = np.diff(self.starts, append=self.rows.size)
        return (np.add.reduceat(values, self.starts).T / counts).T


def largest(values: Real) -> float:
    """Return the largest size among the values that are not missing."""
    return float(np.abs(values[np.isfinite(values)]).max(initial=0))


def same_trace(first: Real, second: Real) -> bool:
    return np.allclose(first, second, rtol=0, atol=_SAME * largest(first), equal_nan=True)


def on_lines(lines: Sequence[int], chosen: Mask | Integers) -> str:
    """Return "line 4", "lines 4, 9" or "lines 4, 9, 11 and 20 more"."""
    numbers = np.unique(np.asarray(lines)[chosen])
    more = f" and {numbers.size - 3:,} more" * (numbers.size > 3)
    return f"line{'s' * (numbers.size > 1)} {', '.join(map(str, numbers[:3]))}{more}"


def complete_rows(text: Text, lines: Sequence[int], complete: Mask, findings: Findings) -> Integers:
    """Return the rows that are `complete`, and say which are not."""
    if not complete.any():
        raise text.error(lines[0], "this row lacks a value, and so does every other.")
    if lacking := int((~complete).sum()):
        findings.warn(
            "missing_values",
            f"{text.path} lacks a value on {on_lines(lines, ~complete)}, so {lacking:,} of its "
            f"{complete.size:,} rows {'were' if lacking > 1 else 'was'} left out.",
        )
    return np.flatnonzero(complete)


def find_points(
    text: Text, lines: Sequence[int], axis: Real, values: Real, what: str, scale: float, findings: Findings
) -> Points:
    """Leave out rows that lack a value, sort the rest, and merge those at one frequency or time.

    `values` has a row for each line, and `scale` is their full scale. `what` names the axis.
    """
    complete = np.isfinite(axis) & np.isfinite(values).all(axis=1)
    rows = complete_rows(text, lines, complete, findings)
    if complete.all() and (np.diff(axis) > 0).all():
        return Points(axis, axis[:0], rows, rows)
    if (np.diff(axis[rows]) < 0).sum() > (np.diff(axis[rows]) > 0).sum():
        rows = rows[::-1]
    falls = np.diff(axis[rows]) < 0
    out_of_order, order = rows[1:][falls], np.argsort(axis[rows], kind="stable")
    rows, seams = rows[order], (np.abs(np.diff(order)) > 1).sum()
    again = np.diff(axis[rows], prepend=-np.inf) == 0
    if again.any():
        rows = _agreeing(text, lines, rows, again, values, what, scale, findings)
    elif seams > max(_FEW_SEAMS, _FEW * rows.size):
        findings.warn(
            "rows_sorted",
            f"{text.path} goes back in {what} on {on_lines(lines, out_of_order)}, and was sorted. "
            "Check that it holds one measurement, and not several.",
        )
    elif falls.any():
        findings.note(
            "rows_sorted", f"{text.path} is out of order on {on_lines(lines, out_of_order)}, and was sorted."
        )
    starts = np.flatnonzero(np.diff(axis[rows], prepend=-np.inf))
    kept, unused = axis[rows[starts]], np.delete(axis, rows)
    return Points(
        kept, np.setdiff1d(unused[np.isfinite(unused)], kept) if unused.size else unused, rows, starts
    )


def _agreeing(
    text: Text,
    lines: Sequence[int],
    rows: Integers,
    again: Mask,
    values: Real,
    what: str,
    scale: float,
    findings: Findings,
) -> Integers:
    """Return the sorted `rows`, less any that contradict each other. Some come `again`, after their like."""
    point, repeats = np.cumsum(~again), np.flatnonzero(again)
    distance = np.abs(values[rows[repeats]] - values[rows[repeats - 1]]).max(axis=1)
    differ, contradict = distance > _SAME * scale, distance > _ONE_MEASUREMENT * scale
    # A whole second sweep may be of another sample, however near to the first it lies.
    refused = differ if differ.sum() > max(_FEW_SEAMS, point[-1] / 2) else contradict
    if refused.sum() > _FEW * point[-1]:
        earlier, later = sorted(lines[row] for row in rows[repeats[refused][0] - np.arange(2)])
        raise InputError(
            f"{text.path}, line {later}: the {what} repeats that of line {earlier} with other values, so it "
            "is ambiguous which to take. Keep one measurement in a file, and save it with enough digits."
        )
    keep = ~np.isin(point, point[repeats[contradict]])
    if not keep.all():
        findings.warn(
            "rows_repeated",
            f"{text.path} has different values for the same {what} on {on_lines(lines, rows[~keep])}. "
            "Those rows were left out.",
        )
    if (again & keep).any():
        findings.note(
            "rows_repeated",
            f"{text.path} repeats a {what} on {on_lines(lines, rows[again & keep])}. The mean was taken.",
        )
    return rows[keep]
