"""The pages for layers and spectroscopy give what their commands give."""

from pathlib import Path

import numpy as np
import pytest
from windows import User


@pytest.fixture
def user(qtbot, permabench):
    return User(qtbot)


def turn_to(user, place):
    user.do(user.window.tabs.setCurrentIndex, place)
    return user.window.tabs.currentWidget()


def exported(user):
    user.do(user.window.export_table, Path("window.csv"))
    return Path("window.csv").read_text()


def test_the_stack_editor_gives_the_commands_poles_and_transient(user, permabench):
    page = turn_to(user, 1)
    user.click(page.stack.buttons["Add"])
    page.stack.table.item(2, 0).setText("3 mm")
    user.settle()
    assert (page.report, "Layer" in page.error_banner.text()) == (None, True)
    page.stack.table.item(2, 1).setText("9")
    page.stack.table.item(2, 3).setText("0.1")
    user.click(page.stack.buttons["Move up"])
    stack = [
        "--layer",
        "25mm:4.8",
        "--layer",
        "3mm:9:0.1S/m",
        "--layer",
        "24mm:2.5",
        "--fmax",
        "18GHz",
        "--csv",
        "-",
    ]
    assert exported(user) == permabench("modes", *stack).out
    user.choose(page.choice, "Transient and mode series")
    assert len(page.panes.charts) == 4
    assert page.report.csv == permabench("transient", *stack).out


def test_the_live_sample_is_fitted_and_a_file_is_inspected(user, permabench):
    user.click(user.steps.measure_button)
    user.do(user.window.copy_run, Path("a.run"))
    page = turn_to(user, 1)
    user.choose(page.choice, "Fit unknown layers")
    page.stack.show_rows([["25 mm", "x"]])
    user.choose(page.source, 1)
    assert exported(user) == permabench("fit", "a.run", "--layer", "25mm:x", "--csv", "-").out

    user.choose(page.choice, "Inspect against a baseline")
    user.do(page.open_file, Path("a.run"))
    user.type(page.form.fields["threshold"], "0.001")
    for eps, passed in (("4.75", True), ("4.2", False)):
        user.do(page.stack.show_rows, [["25 mm", eps, "", "0.028"]])
        assert (page.report.passed, "FAILED" in page.headline.text()) == (passed, not passed)


def test_pulses_and_powers_give_n_and_kappa(user, permabench):
    page, time = turn_to(user, 2), np.arange(600) * 0.05
    for name, size, delay in (("air.csv", 1, 0), ("sample.csv", 0.96, 0.5 * 2e-3 / 299_792_458 * 1e12)):
        x = (time - 8 - delay) / 0.25
        signal = size * x * np.exp(-(x**2)) + 1e-5 * np.random.default_rng(len(name)).normal(size=time.size)
        np.savetxt(
            name, np.column_stack([time, signal]), delimiter=",", header="time (ps),signal", comments=""
        )
    user.do(page.open_file, Path("sample.csv"))
    assert page.error_banner.isVisible()
    user.type(page.form.fields["reference"], "air.csv")
    user.type(page.form.fields["thickness"], "2 mm")
    assert np.nanmedian(page.panes.panes[2].canvas.lines[0].yData) == pytest.approx(1.5, abs=0.002)

    user.choose(page.choice, "R and T of a slab")
    for name, text in {
        "thickness": "500um",
        "band": "60THz:60.2THz",
        "points": "21",
        "index": "1.397-0.003j",
    }.items():
        user.type(page.form.fields[name], text)
    exported(user)
    user.choose(page.choice, "n and κ from power alone")
    user.type(page.form.fields["thickness"], "500um")
    user.do(page.open_file, Path("window.csv"))
    assert page.report.csv == permabench("scalar", "window.csv", "--thickness", "500um", "--csv", "-").out
    assert ("n", "κ") in [(chart.x_label, chart.y_label) for chart in page.panes.charts]
    page.compute()
    page.button.click()
    assert (page.report, page.button.text(), page.computer.busy) == (None, "Compute", False)
