"""Timing and memory, side by side in one run, so that the computer's own speed cancels."""

import statistics
import time
import tracemalloc
from collections.abc import Callable
from typing import NamedTuple

Work = Callable[[], object]


class Row(NamedTuple):
    work: str
    found: str
    aim: str
    met: bool


def seconds(*works: Work, rounds: int = 7) -> list[float]:
    """Return each work's median time. They take turns, after one round to warm up."""
    times: list[list[float]] = [[] for _ in works]
    for _ in range(rounds + 1):
        for work, spent in zip(works, times, strict=True):
            began = time.perf_counter()
            work()
            spent.append(time.perf_counter() - began)
    return [statistics.median(spent[1:]) for spent in times]


def peak_memory(work: Work) -> int:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def faster(work: str, ours: float, theirs: float, aim: float) -> Row:
    found = f"{theirs / ours:.0f} times faster ({ours * 1e3:.3g} ms)"
    return Row(work, found, f"{aim:g} times", theirs >= aim * ours)


def within(work: str, ours: float, theirs: float, aim: float) -> Row:
    return Row(work, f"{ours / theirs:.3f} of it ({ours:.3g} s)", f"{aim:g} of it", ours <= aim * theirs)
