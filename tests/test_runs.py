import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from threading import Event

import numpy as np
import pytest

from permabench.acquisition import (
    Failed,
    Finished,
    Progress,
    Prompt,
    RunFile,
    TraceSaved,
    load_measurement,
    replay,
    run_sequence,
)
from permabench.app.demos import DEMOS
from permabench.drivers import Reading, SweepSettings, connect
from permabench.processing import Cancelled, InputError, Layer, Recipe, Sweep

ARCH = DEMOS["arch-vna"]
RECIPE = Recipe(fixture="arch", thickness=0.01, backing="air", gate=(1e-9, 2e-9))


def reading(value=0.5, corrected=True):
    sweep = Sweep([1e9, 2e9], [value, 1j / 3])
    return Reading(sweep, ("S21",), "'); DROP TABLE traces; --", SweepSettings(1e9, 2e9, 2), corrected)


@pytest.fixture
def run(tmp_path):
    return RunFile.create(tmp_path / "a b?#%.run")


def execute(run, statement):
    with closing(sqlite3.connect(run.path)) as database, database:
        database.execute(statement)


def test_everything_comes_back_as_it_went_in(run):
    trace = run.add_trace("sample", reading(), RECIPE)
    run.add_note("µ\0'; --")
    opened = RunFile(run.path)
    back = opened.reading(trace)
    assert back.sweep.s.tobytes() == reading().sweep.s.tobytes()
    assert replace(back, sweep=None) == replace(reading(), sweep=None)
    assert (opened.recipe(trace), opened.notes()) == (RECIPE, ["µ\0'; --"])


def test_a_run_of_format_1_opens_unchanged(tmp_path):
    path = shutil.copy(Path(__file__).parent / "data/format-1.run", tmp_path)
    before = Path(path).read_bytes()
    run = RunFile(path)
    assert list(run.roles().values()) == ["background", "calibrator", "sample"]
    assert (run.reading(3).settings, run.recipe(3)) == (ARCH.settings, ARCH.recipe)
    assert np.abs(replay(path).result.eps.real / 4.75 - 1).max() < 0.01
    assert Path(path).read_bytes() == before


def test_a_later_standard_does_not_change_an_earlier_sample(run):
    for value, role in enumerate(
        ["background", "sample", "calibrator", "background", "calibrator", "sample"]
    ):
        run.add_trace(role, reading(value), RECIPE)
    first, last = load_measurement(run, 1).traces, load_measurement(run).traces
    assert [first[role].s[0, 0, 0] for role in ("background", "calibrator", "sample")] == [0, 2, 1]
    assert [last[role].s[0, 0, 0] for role in ("background", "calibrator", "sample")] == [3, 4, 5]


def test_an_uncalibrated_analyzer_is_reported(run):
    run.add_trace("sample", reading(corrected=False), Recipe(fixture="coax", thickness=0.01))
    assert "correction was off" in load_measurement(run).warnings[0]


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        ("UPDATE traces SET data = zeroblob(32)", "checksum"),
        ("UPDATE recipes SET recipe = '{'", "damaged"),
        ("DROP TABLE recipes", "Cannot read"),
        ("PRAGMA user_version = 99", "newer permabench"),
        ("PRAGMA application_id = 1", "not a permabench run"),
    ],
)
def test_a_damaged_or_foreign_run_is_refused(run, statement, cause):
    run.add_trace("sample", reading(), RECIPE)
    execute(run, statement)
    with pytest.raises(InputError, match=cause):
        replay(run.path)


def test_a_run_is_never_overwritten(run):
    with pytest.raises(InputError, match="exists already"):
        RunFile.create(run.path)


def record(run, also=lambda event: None, cancel=None):
    events = []
    with ARCH.bench() as bench, closing(connect(bench.resource)) as analyzer:

        def listener(event):
            events.append(event)
            also(event)
            if isinstance(event, Prompt):
                bench.place(event.step.role)
                event.confirm()

        run_sequence(analyzer, run, ARCH.settings, ARCH.recipe, listener, cancel=cancel)
    return events


def test_each_trace_is_on_disk_before_it_is_announced(run):
    def check(event):
        if isinstance(event, TraceSaved):
            assert list(RunFile(run.path).roles().values())[-1] == event.step.role

    kinds = [type(event) for event in record(run, check) if not isinstance(event, Progress)]
    assert kinds == [Prompt, TraceSaved] * 3 + [Finished]


def test_stopping_keeps_the_finished_traces(run):
    cancel, failures = Event(), []

    def stop_in_the_second_sweep(event):
        if isinstance(event, Progress) and event.step.role == "calibrator":
            cancel.set()
        if isinstance(event, Failed):
            failures.append(event.error)

    with pytest.raises(Cancelled):
        record(run, stop_in_the_second_sweep, cancel)
    assert list(run.roles().values()) == ["background"]
    assert len(failures) == 1
    with pytest.raises(InputError, match="no sweep of a sample"):
        replay(run.path)


def test_a_recipe_with_every_kind_of_field_comes_back(run):
    layers = (Layer(1e-3, 2.1), Layer(2e-3, 4 - 0.1j, 1.5, 0.2))
    recipe = Recipe(fixture="WR90", thickness=0.01, front=layers, gap=(1e-5,), ports=(3, 1), u_s=0.0)
    assert run.recipe(run.add_trace("sample", reading(), recipe)) == recipe
