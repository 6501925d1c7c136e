"""Measuring in the window."""

import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from sequences import TRUE_EPS
from windows import User

from permabench.acquisition import RunFile, load_sequence, replay
from permabench.acquisition.fields import written_fields
from permabench.acquisition.sequences import connection
from permabench.app.demos import DEMOS
from permabench.processing import Layer, Recipe

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"


@pytest.fixture
def user(qtbot, permabench):
    return User(qtbot)


def drawn_eps(user):
    return user.canvas(2).lines[0].yData


@pytest.mark.parametrize("name", TRUE_EPS)
def test_each_demo_is_one_click_from_its_eps_and_replays_to_the_same_numbers(user, name):
    user.choose_demo(name)
    user.click(user.steps.measure_button)
    assert np.nanmax(np.abs(drawn_eps(user) / TRUE_EPS[name] - 1)) < 0.02
    assert set(user.marks) == {"✓"}
    assert ("start" in user.page.sweep.fields) != (DEMOS[name].model in ("hp54750a", "86100"))
    shown = user.result.eps
    user.do(user.window.copy_run, Path("kept.run"))
    assert (replay("kept.run").result.eps == shown).all()
    user.choose_demo("waveguide")
    user.do(user.window.open_file, Path("kept.run"))
    assert (user.result.eps == shown).all()


def test_steps_show_as_they_come_and_give_the_commands_numbers(user, permabench):
    for count, role in enumerate(("background", "calibrator", "sample"), 1):
        assert user.viewer.outcome.result is None
        assert ("Take everything", "metal plate", "the sample")[count - 1] in user.steps.instruction.text()
        user.click(user.steps.buttons[role])
        assert user.marks.count("✓") == count <= len(user.canvas(0).lines)
    user.do(user.window.export_table, Path("window.csv"))
    assert Path("window.csv").read_text() == permabench("demo", "--csv", "-").out


def test_other_frequencies_make_the_standards_stale_and_measure_takes_them_again(user):
    user.click(user.steps.measure_button)
    user.type(user.page.sweep.fields["averages"], "8")
    assert user.marks == ["✓"] * 3
    user.click(user.steps.measure_button)
    user.type(user.page.sweep.fields["points"], "401")
    assert user.marks == ["(stale)"] * 3
    user.click(user.steps.measure_button)
    roles = "".join(role[0] for role in RunFile(user.page.station.path).roles().values())
    assert (roles, user.result.frequency.size, user.result.warnings) == ("bcssbcs", 401, ())


def test_a_setting_past_the_instruments_limit_is_named_at_once(user):
    user.type(user.page.sweep.fields["power"], "25 dBm")
    assert "above the HP 8510C's limit" in user.steps.instruction.text()
    assert not user.steps.measure_button.isEnabled()


def test_a_bad_field_takes_the_old_result_away(user):
    user.click(user.steps.measure_button)
    user.type(user.page.sample.fields["thickness"], "<b>20")
    assert "Thickness: cannot read '<b>20'" in user.window.error
    assert user.viewer.outcome.result is None
    assert not user.canvas(2).lines
    user.type(user.page.sample.fields["thickness"], "25 mm")
    assert not user.window.error
    assert user.result.trusted.all()


def test_an_edit_for_the_next_sample_leaves_the_last_one_as_recorded(user):
    user.click(user.steps.measure_button)
    recorded = user.result.eps
    user.type(user.page.sample.fields["thickness"], "20 mm")
    assert "Thickness" in user.viewer.changes.text.text()
    user.click(user.steps.measure_button)
    assert not user.viewer.changes.isVisible()
    assert (replay(user.page.station.path, sample=1).result.eps == recorded).all()


def test_dragging_the_gate_recomputes_and_can_be_kept(user):
    user.click(user.steps.measure_button)
    before, (start, stop) = user.result.eps, user.canvas(1).gate.getRegion()
    user.drag(user.canvas(1), stop, stop - 1.5)
    assert np.array(user.viewer.outcome.result.calibrated.gate) * 1e9 == pytest.approx(
        [start, stop - 1.5], abs=0.08
    )
    assert np.abs(user.result.eps - before).max() > 0.003
    assert user.viewer.gate_choice.currentText() == "Gate by hand"
    user.click(user.viewer.changes.keep_button)
    run = RunFile(user.page.station.path)
    assert (replay(run.path).result.eps == user.result.eps).all()
    assert len(run.roles()) == 3
    user.choose(user.viewer.gate_choice, "Gate auto")
    assert (user.result.eps == before).all()


def test_stop_in_mid_sweep_and_carry_on(user):
    user.click(user.steps.buttons["background"])
    user.page.station.bench._instrument.speed = 1
    user.click(user.steps.measure_button, wait=False)
    user.until(lambda: "left" in user.steps.bar.format())
    user.click(user.steps.stop_button)
    assert (user.marks[0], user.window.error) == ("✓", "")
    user.page.station.bench._instrument.speed = 200
    user.click(user.steps.measure_button)
    assert np.median(user.result.eps.real) == pytest.approx(4.75, rel=0.01)
    assert len(RunFile(user.page.station.path).roles()) == 3


def test_a_lost_link_is_retried_and_a_lasting_loss_is_a_message(user, monkeypatch):
    monkeypatch.setattr(connection, "FIRST_PAUSE", 0.001)
    user.click(user.page.instrument.connect_button)
    user.page.station.bench.inject("drop")
    user.page.station.bench.inject("drop", after=3, times=6)
    user.click(user.steps.measure_button)
    assert "tried 6 time" in user.window.error
    assert user.marks[:2] == ["✓", "✓"]
    user.click(user.steps.measure_button)
    assert not user.window.error
    assert np.abs(user.result.eps.real / 4.75 - 1).max() < 0.01


def test_continuous_sweeps_follow_the_simulated_sample_and_make_a_trend(user):
    user.click(user.steps.measure_button)
    user.choose(user.viewer.panes.panes[3].choice, "Trend of ε′")
    user.click(user.steps.continuous_button, wait=False)
    user.until(lambda: user.viewer.replay.place >= 1)
    user.type(user.page.simulation.fields["eps"], "3-0.02j", wait=False)
    user.type(user.page.simulation.fields["thickness"], "12 mm", wait=False)
    user.until(
        lambda: (
            user.viewer.outcome.record.truth.thickness == 12e-3 == user.viewer.outcome.record.recipe.thickness
        )
    )
    seen = user.viewer.replay.place
    user.until(lambda: user.viewer.replay.place > seen)
    user.click(user.steps.stop_button)
    measured, truth = (line.yData for line in user.canvas(2).lines)
    assert (np.nanmedian(measured), truth[0]) == pytest.approx((3, 3), abs=0.01)
    assert user.canvas(3).lines[0].yData[[0, -1]] == pytest.approx([4.75, 3], abs=0.01)


def test_an_instrument_waits_for_the_operator_and_closing_in_mid_sweep_keeps_the_data(user, bench, tmp_path):
    user.use_instrument(bench.resource, tmp_path / "runs")
    user.click(user.steps.continuous_button, wait=False)
    user.until(user.steps.ready_button.isEnabled)
    user.click(user.steps.ready_button, wait=False)
    user.until(lambda: user.viewer.outcome.result)
    bench.inject("stall")
    user.qtbot.wait(500)
    user.window.close()
    (path,) = (tmp_path / "runs").iterdir()
    assert np.median(replay(path).result.eps.real) == pytest.approx(3.19, abs=0.005)
    assert bench._instrument.panel.continual


def test_a_demos_sample_does_not_carry_over_to_a_real_bench(user):
    user.choose_demo("")
    assert "Give Thickness" in user.steps.instruction.text()
    assert user.page.sweep.instrument_settings().power is None
    user.choose(user.page.sample.fields["fixture"], "coax")
    user.type(user.page.sample.fields["thickness"], "3mm")
    assert user.page.sample.recipe() == Recipe(fixture="coax", thickness=3e-3)


def test_no_instrument_is_a_message(user, tmp_path):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        user.use_instrument(f"TCPIP::127.0.0.1,{reserved.getsockname()[1]}::gpib0,16::INSTR", tmp_path)
        user.click(user.steps.measure_button)
    assert "No instrument answers" in user.window.error


def test_instruments_are_searched_for_only_on_a_click(qtbot, monkeypatch):
    searches = []
    monkeypatch.setattr(
        "pyvisa.ResourceManager.list_resources", lambda _: searches.append(1) or ("GPIB0::7::INSTR",)
    )
    user = User(qtbot)
    user.choose_demo("")
    assert not searches
    user.click(user.page.instrument.search_button)
    assert user.page.instrument.resource.currentText() == "GPIB0::7::INSTR"


def test_a_sequence_runs_pauses_stops_and_resumes(user):
    user.do(user.window.open_file, EXAMPLES / "airline.toml")
    user.choose_demo("coax")
    panel = user.page.sequence
    user.click(panel.run_button, wait=False)
    user.until(panel.pause_button.isEnabled)
    user.click(panel.pause_button, wait=False)
    user.until(lambda: "Paused" in user.steps.instruction.text())
    user.click(panel.resume_button, wait=False)
    user.until(lambda: user.viewer.outcome.result)
    user.click(user.steps.stop_button)
    user.click(panel.resume_button)
    assert [panel.list.item(row).text()[0] for row in range(panel.list.count())] == ["✓"] * 5
    assert (len(user.viewer.recording.run.roles()), len(user.viewer.recording.samples)) == (7, 3)
    assert np.median(user.result.eps.real) == pytest.approx(2.54, abs=0.005)


@pytest.mark.parametrize("name", ["arch-scope", "coax", "free-space", "layers"])
def test_a_set_up_saves_as_a_sequence(user, name):
    user.choose_demo(name)
    user.page.name.setText('"]\n[x')
    user.page.save_sequence(Path("mine.toml"))
    plan = load_sequence("mine.toml")
    assert (plan.settings, plan.model, plan.steps[-1].label) == (
        DEMOS[name].settings,
        DEMOS[name].model,
        user.page.name.text(),
    )
    assert written_fields(type(usual := DEMOS[name].recipe), vars(plan.steps[-1].recipe)) == written_fields(
        type(usual), vars(usual)
    )
    assert not DEMOS[name].recipe.kit or plan.steps[-1].recipe.kit.open.coefficients[
        0
    ] * 1e15 == pytest.approx(90)


def test_the_last_set_up_comes_back_and_a_damaged_memory_does_no_harm(qtbot, tmp_path):
    first = User(qtbot, tmp_path / "window.json")
    first.use_instrument("GPIB0::3::INSTR", tmp_path)
    first.type(first.page.sweep.fields["points"], "401")
    first.type(first.page.sample.fields["thickness"], "0.1 in")
    first.window.set_theme("dark")
    first.window.close()
    second = User(qtbot, tmp_path / "window.json")
    assert (second.page.remembered(), second.window.theme) == (first.page.remembered(), "dark")
    assert second.page.station.connection is None
    for text in (
        "{",
        '{"theme": [], "recent": 1}',
        '{"theme": "x", "recent": [], "measure": {"instrument": {"demo": 7, "folder": 1}}}',
    ):
        (tmp_path / "other.json").write_text(text)
        assert not User(qtbot, tmp_path / "other.json").window.restored


def test_screenshot(tmp_path):
    command = sys.executable, "-m", "permabench.app", "gui", "--demo", "waveguide", "--screenshot", "a.png"
    subprocess.run(command, cwd=tmp_path, check=True, timeout=120)
    assert (tmp_path / "a.png").stat().st_size > 30_000


def test_the_form_holds_every_field_of_a_recipe(user):
    recipe = Recipe(
        fixture="coax:3mm:7mm", thickness=0.1 / 3, front=(Layer(1e-3, 2.1), Layer(2e-3, 4 - 0.1j, 2)),
        u_s=0.0, gap=(1e-5, 2e-5), ports=(3, 1), impedance=75.0, solve_thickness=True, u_offsets=0.0,
        monte_carlo=100,
    )  # fmt: skip
    form = user.page.sample
    form.show_fields(vars(recipe))
    assert form.fields.keys() == vars(recipe).keys()
    assert form.recipe() == recipe
    assert Recipe(**form.given() | {"thickness": recipe.thickness}) == recipe


def test_only_the_fields_that_apply_are_shown_and_the_arch_leaves_none_behind(user):
    form = user.page.sample
    shown = lambda: {name for name, field in form.fields.items() if not field.isHidden()}  # noqa: E731
    assert shown() >= {"backing", "angle"} and "plate_thickness" not in shown()
    user.choose(form.fields["fixture"], "WR90")
    assert not shown() & {"backing", "angle", "polarization"}
    assert form.recipe() == Recipe(fixture="WR90", thickness=25e-3)
