"""Layers, pulses and powers in the window give what their commands give."""

from pathlib import Path

import numpy as np
import optics
import pytest
import reference
from windows import User

from permabench.acquisition import replay
from permabench.processing import Cancelled


@pytest.fixture
def user(qtbot, permabench):
    return User(qtbot)


def test_the_table_of_layers_gives_the_commands_poles_and_transient(user, permabench):
    user.choose_technique("modes")
    user.page.tabs.setCurrentIndex(1)
    user.fill(layer="25mm:4.8; 24mm:2.5", fmax="18GHz", backing="air", angle="0")
    editor = user.page.sample.fields["layer"]
    user.click(editor.buttons["Add"])
    user.do(editor.table.item(2, 0).setText, "3 mm")
    assert user.viewer.outcome.result is None and "Layer" in user.window.error
    editor.table.item(2, 1).setText("9")
    editor.table.item(2, 3).setText("0.1")
    user.click(editor.buttons["Move up"])
    stack = "--layer 25mm:4.8 --layer 3mm:9:0.1S/m --layer 24mm:2.5 --fmax 18GHz --csv -".split()  # noqa: SIM905
    assert user.exported() == permabench("modes", *stack).out
    user.choose_technique("transient")
    assert len(user.viewer.panes.charts) == 4
    assert user.exported() == permabench("transient", *stack).out


def test_a_slabs_measurement_is_fitted_and_inspected_and_the_fit_can_be_kept(user, permabench):
    user.click(user.steps.measure_button)
    user.do(user.window.copy_run, Path("a.run"))
    user.choose_technique("fit")
    user.fill(layer="25 mm:x")
    table = user.exported()
    assert table == permabench("fit", "a.run", "--layer", "25mm:x", "--csv", "-").out
    assert "Technique" in user.viewer.changes.text.text()
    user.click(user.viewer.changes.keep_button)
    assert permabench("replay", user.page.station.path, "--csv", "-").out == table

    user.choose_technique("inspect")
    user.fill(threshold="0.001")
    for eps, passed in (("4.75", True), ("4.2", False)):
        user.fill(layer=f"25 mm:{eps}:0.028S/m")
        assert (user.result.passed, "FAILED" in user.viewer.headline.text()) == (passed, not passed)


def test_a_fit_follows_the_sample_under_continuous(user):
    user.choose_demo("layers")
    user.click(user.steps.continuous_button, wait=False)
    user.until(lambda: user.viewer.outcome.result)
    user.choose(user.viewer.panes.panes[1].choice, "Trend of ε′ of layer 1", wait=False)
    user.type(user.page.simulation.fields["eps"], "4-0.05j", wait=False)
    user.until(lambda: user.result.scalars[0].value < 4.1)
    user.click(user.steps.stop_button)
    assert [one.value for one in user.result.scalars] == pytest.approx([4, 0.05, 2.5, 0.02], abs=0.003)
    assert user.canvas(1).lines[0].yData[[0, -1]] == pytest.approx([4.75, 4], abs=0.003)
    assert not user.result.warnings
    assert replay(user.page.station.path).result.scalars[0].value == user.result.scalars[0].value


def test_an_inspection_takes_its_baseline_and_then_judges_each_sweep(user):
    user.choose_demo("layers")
    user.choose_technique("inspect")
    user.fill(layer="", thickness="49mm", baselines="5")
    user.click(user.steps.continuous_button, wait=False)
    user.until(lambda: user.viewer.outcome.result)
    assert user.result.passed and len(user.steps.buttons) == 8
    user.type(user.page.simulation.fields["eps"], "4.5-0.05j", wait=False)
    user.until(lambda: user.result.passed is False)
    user.click(user.steps.stop_button)


def test_pulses_are_read_from_files_and_kept_as_a_run(user, permabench):
    for name, response in (("air.csv", np.ones_like), ("sample.csv", optics.through(lambda _: 1.5, 2e-3))):
        record = optics.record(response, -1e-11, 5e-14, 900)
        np.savetxt(name, np.column_stack([record.time * 1e12, record.values]), header="time (ps) signal")
    user.choose_technique("tds")
    user.fill(thickness="2 mm")
    user.do(user.window.open_file, Path("sample.csv"))
    assert "Give the other with Reference" in user.window.error
    user.fill(reference="air.csv")
    assert np.nanmedian(user.canvas(2).lines[0].yData) == pytest.approx(1.5, abs=0.002)
    user.do(user.window.copy_run, Path("a.run"))
    assert permabench("replay", "a.run", "--csv", "-").out == user.exported()


def test_a_file_added_to_a_recording_is_not_passed_off_as_recorded(user, permabench):
    user.choose_demo("waveguide")
    user.click(user.steps.measure_button)
    user.do(user.window.copy_run, Path("a.run"))
    permabench("export", "a.run")
    user.fill(standard="line=a-export/trace-4-line.s2p", band="9GHz:11GHz")
    assert not user.viewer.changes.isVisible()
    user.do(user.window.copy_run, Path("b.run"))
    assert permabench("replay", "b.run", "--csv", "-").out == user.exported()
    user.click(user.steps.measure_button)
    assert not any(user.page.sample.files.values().values())


def test_stop_ends_a_long_computation(user):
    frequency = np.linspace(60e12, 70e12, 500)
    columns = np.column_stack([frequency, *optics.powers(frequency, 1.455 - 0.00018j, 500e-6)[:2]])
    np.savetxt("a.csv", columns, delimiter=",", header="frequency_hz,R,T", comments="")
    user.choose_technique("scalar")
    user.do(user.window.open_file, Path("a.csv"))
    user.page.sample.enter("thickness", "500um")
    user.until(user.viewer.computing.isVisible)
    job = user.viewer._computer._running
    user.click(user.viewer.computing.button)
    assert isinstance(job.exception(), Cancelled)
    assert (user.viewer.outcome.result, user.viewer.computing.button.text()) == (None, "Compute")
    user.fill(band="60THz:60.01THz")
    assert user.result.frequency.size == 1 and not user.viewer.computing.isVisible()


def test_a_file_that_the_chosen_technique_cannot_read_goes_to_one_that_can(user):
    Path("a.csv").write_text("frequency_hz,R,T\n5e12,0.163950,3.0e-25\n")
    reference.save(
        Path("a.s2p"), np.linspace(1e9, 2e9, 11), reference.slab(np.linspace(1e9, 2e9, 11), 1e-3, 2)
    )
    for chosen, file, reader in (
        ("tds", "a.s2p", "extract"),
        ("fit", "a.s2p", "fit"),
        ("fit", "a.csv", "scalar"),
    ):
        user.choose_technique(chosen)
        user.do(user.window.open_file, Path(file))
        assert user.page.sample.technique.name == reader
