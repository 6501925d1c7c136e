"""Ten times the points, traces or files, beside the usual size."""

import contextlib
import io
import itertools
from collections.abc import Callable
from pathlib import Path
from unittest.mock import patch

from peers import GEOMETRY, OPTIONS, guide_sweep
from timing import Row, Work, peak_memory, seconds

from permabench.acquisition import RunFile, load_sequence, replay, run_sequence
from permabench.acquisition.formats.results import sweep_touchstone
from permabench.app.cli import main
from permabench.drivers import Reading, SweepSettings
from permabench.processing import Recipe, extract
from permabench.simulators import LineScene, SimulatedBench


def _tenfold(what: str, usual: int, prepared: Callable[[int], Work]) -> Row:
    small, large = prepared(usual), prepared(10 * usual)
    short, long = seconds(small, large, rounds=1 if usual < 1000 else 7)
    time, memory = long / short, peak_memory(large) / peak_memory(small)
    found = f"{time:.1f} times the time, {memory:.1f} the memory"
    return Row(f"{10 * usual:,} {what}, beside {usual:,}", found, "15 and 12", time <= 15 and memory <= 12)


def points(_: Path) -> Row:
    def prepared(count: int) -> Work:
        sweep = guide_sweep(count)
        return lambda: extract(sweep, **GEOMETRY, gate=(-1e-9, 5e-9))

    return _tenfold("points", 1601, prepared)


def traces(folder: Path) -> Row:
    names = (folder / f"{number}.run" for number in itertools.count())
    tables = {
        "sweep": {"start": "8.2GHz", "stop": "12.4GHz", "mode": "ramp"},
        "recipe": {"fixture": "WR90", "thickness": "20mm", "offsets": "30mm:50mm"},
    }
    with SimulatedBench(LineScene(), "pna", link="socket", speed=1e6) as bench:

        def prepared(count: int) -> Work:
            plan = load_sequence(tables | {"samples": [{"name": "a", "repeats": count}]})
            return lambda: run_sequence(plan, next(names), resource=bench.resource, operator=lambda _: None)

        return _tenfold("traces in a sequence", 20, prepared)


def files(folder: Path) -> Row:
    def prepared(count: int) -> Work:
        paths = [folder / f"{number}.s2p" for number in range(count)]
        for path in paths:
            path.write_text(sweep_touchstone(guide_sweep(401)))

        def work() -> None:
            # On one core, so that all of the memory is counted.
            with (
                contextlib.redirect_stdout(io.StringIO()),
                contextlib.redirect_stderr(io.StringIO()),
                patch("os.cpu_count", lambda: 1),
            ):
                assert main(["extract", *map(str, paths), *OPTIONS]) == 0

        return work

    return _tenfold("files", 10, prepared)


def long_run(folder: Path) -> Row:
    run, recipe = RunFile.create(folder / "long.run"), Recipe(**GEOMETRY)
    reading = Reading(
        guide_sweep(201), ("S11", "S21", "S12", "S22"), "bench", SweepSettings(8.2e9, 12.4e9), True
    )
    for _ in range(10_000):
        run.add_trace("sample", reading, recipe)
    (time,), share = (
        seconds(lambda: replay(run.path)),
        peak_memory(lambda: replay(run.path)) / run.path.stat().st_size,
    )
    found = f"{share:.1%} of the file's size in memory ({time:.2g} s)"
    return Row("Replay the last of 10,000 traces", found, "not all loaded", share < 0.1)
