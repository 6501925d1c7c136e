import socket
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
import reference

pytest.importorskip("PyQt6.QtWidgets", reason="Qt's system libraries are missing", exc_type=ImportError)

from permabench.acquisition import RunFile, replay
from permabench.app.gui.window import MainWindow
from permabench.app.options import RecipeOptions
from permabench.processing import Layer, Recipe


@pytest.fixture
def window(qtbot):
    window = MainWindow()
    qtbot.addWidget(window)
    window.show()
    return window


@pytest.fixture
def do(qtbot, window):
    """Act, and wait until the window has nothing more to do."""

    def act(action, *arguments):
        with qtbot.waitSignal(window.settled, timeout=30_000):
            action(*arguments)

    return act


def enter(form, name, text):
    form.fields[name].setText(text)
    form.fields[name].editingFinished.emit()


def use_instrument(window, resource, folder):
    window.instrument.choice.setCurrentIndex(window.instrument.choice.count() - 1)
    window.instrument.resource.setText(resource)
    window.instrument.folder.setText(str(folder))
    window.instrument.connect_button.click()


def test_the_three_steps_show_live_and_give_the_commands_numbers(window, do, permabench):
    threads = set()
    do(window.instrument.connect_button.click)
    hear = window.station._hear
    window.station._hear = lambda event: (threads.add(threading.current_thread()), hear(event))
    for count, button in enumerate(window.steps.buttons.values(), 1):
        assert window.outcome.processed is None
        do(button.click)
        assert "✓" in button.text()
        assert len(window.plots.plots[0].listDataItems()) >= count
    assert threading.main_thread() not in threads
    drawn = window.plots.plots[2].listDataItems()[0].yData
    assert np.abs(drawn / 4.75 - 1).max() < 0.01
    window.export_table(Path("window.csv"))
    assert Path("window.csv").read_text() == permabench("demo", "--csv", "-").out


def test_an_edit_recomputes_without_measuring_and_replays_alike(window, do, tmp_path):
    do(window.run_demo, "arch-vna")
    do(enter, window.sample, "band", "5GHz:9GHz")
    window.copy_run(tmp_path / "kept.run")
    assert len(RunFile(tmp_path / "kept.run").roles()) == 3
    shown = window.outcome.processed.result.eps
    assert shown.size == 50
    assert (replay(tmp_path / "kept.run").result.eps == shown).all()
    do(window.open_file, tmp_path / "kept.run")
    assert (window.outcome.processed.result.eps == shown).all()


def test_a_bad_field_takes_the_old_result_away(window, do):
    do(window.run_demo, "waveguide")
    do(enter, window.sample, "thickness", "<b>20")
    assert "Thickness: cannot read '<b>20'" in window.error
    assert window.outcome.processed is None
    do(enter, window.sample, "thickness", "20 mm")
    assert not window.error
    assert window.outcome.processed.result.trusted.all()


@pytest.mark.parametrize("name", ["arch-scope", "coax"])
def test_other_chains_show_their_own_steps_and_give_the_commands_numbers(window, do, permabench, name):
    do(window.run_demo, name)
    assert all("✓" in button.text() for button in window.steps.buttons.values())
    assert ("thru" in window.steps.buttons) == window.sweep.fields["start"].isVisible() == (name == "coax")
    window.export_table(Path("window.csv"))
    assert Path("window.csv").read_text() == permabench("demo", name, "--csv", "-").out


def test_stop_in_mid_sweep_and_carry_on(window, do, qtbot):
    do(window.instrument.connect_button.click)
    do(window.steps.buttons["background"].click)
    window.station.bench._instrument.speed = 1e-3
    window.steps.buttons["calibrator"].click()
    qtbot.waitUntil(lambda: "Measuring" in window.steps.instruction.text())
    do(window.steps.stop_button.click)
    assert list(window.station.run.roles().values()) == ["background"]
    window.station.bench._instrument.speed = 200
    do(window.steps.all_button.click)
    assert np.median(window.outcome.processed.result.eps.real) == pytest.approx(4.75, rel=0.01)


def test_an_instrument_waits_for_the_operator_and_records_in_the_folder(window, do, qtbot, bench, tmp_path):
    window.instrument.choice.setCurrentIndex(place := window.instrument.choice.findData("waveguide"))
    window.instrument.choice.activated.emit(place)
    window.sample.fields["calibration"].setCurrentText("none")
    do(use_instrument, window, bench.resource, tmp_path / "runs")
    window.steps.all_button.click()
    qtbot.waitUntil(window.steps.ready_button.isEnabled)
    do(window.steps.ready_button.click)
    (path,) = (tmp_path / "runs").iterdir()
    assert np.median(replay(path).result.eps.real) == pytest.approx(3.19, abs=0.005)


def test_no_instrument_is_a_message(window, do, tmp_path):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        do(use_instrument, window, f"TCPIP::127.0.0.1,{reserved.getsockname()[1]}::gpib0,16::INSTR", tmp_path)
    assert "No instrument answers" in window.error
    assert not window.steps.all_button.isEnabled()


def test_an_opened_sweep_asks_for_what_it_lacks(window, do, tmp_path):
    frequency = np.linspace(1e9, 9e9, 101)
    do(window.open_file, reference.save(tmp_path / "a.s2p", frequency, reference.slab(frequency, 0.01, 2.1)))
    assert "Give" in window.error
    window.sample.fields["fixture"].setCurrentText("coax")
    do(enter, window.sample, "thickness", "1cm")
    assert window.outcome.processed.result.eps == pytest.approx(np.full(101, 2.1))
    (tmp_path / "junk.txt").write_text("junk")
    do(window.open_file, tmp_path / "junk.txt")
    assert "junk.txt" in window.error
    assert window.outcome.processed is None


def test_screenshot(tmp_path):
    command = sys.executable, "-m", "permabench.app", "gui", "--demo", "waveguide", "--screenshot", "a.png"
    subprocess.run(command, cwd=tmp_path, check=True, timeout=120)
    assert (tmp_path / "a.png").stat().st_size > 30_000


def test_the_form_holds_every_field_of_a_recipe(window):
    recipe = Recipe(
        fixture="coax:3mm:7mm", thickness=0.1 / 3, front=(Layer(1e-3, 2.1), Layer(2e-3, 4 - 0.1j, 2)),
        u_s=0.0,
        gap=(1e-5, 2e-5), ports=(3, 1), impedance=75.0, solve_thickness=True, u_offsets=0.0, monte_carlo=100,
    )  # fmt: skip
    window.sample.show_fields(vars(recipe))
    assert window.sample.fields.keys() == vars(recipe).keys()
    assert window.sample.recipe() == recipe
    typed = RecipeOptions(**window.sample.values()).fields()
    assert Recipe(**typed | {"thickness": recipe.thickness}) == recipe
