"""Looking at recordings in the window, and handing them over."""

import re
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
import reference
from sequences import GUIDE, Recorder, fast_bench
from windows import QPointF, Qt, User

from permabench.acquisition import replay
from permabench.processing import Layer, Recipe, Sweep, process, time_response
from permabench.processing.techniques.slab.expected import expected_echoes
from permabench.simulators import LineScene

NAME = "<b>=1+1"


@pytest.fixture
def user(qtbot, permabench):
    return User(qtbot)


@pytest.fixture
def run(tmp_path):
    """Three samples, of ε = 2, 3 and 4, each as many centimetres thick."""
    samples = [{"name": f"{NAME} {n}", "thickness": f"{n}cm", "values": {"n": n}} for n in (2, 3, 4)]
    with fast_bench("waveguide", LineScene(), test_set=False) as bench:

        def mount(step):
            bench.scene.sample = Layer(step.values["n"] / 100, step.values["n"] - 0.02j)

        Recorder(bench, tmp_path / "three.run")(GUIDE | {"samples": samples}, mount)
    return tmp_path / "three.run"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.text, self.links = "", []
        self.feed(Path(path).read_text("utf-8"))

    def handle_data(self, data):
        self.text += f"{data}|"

    def handle_starttag(self, tag, attributes):
        self.links += [value for name, value in attributes if name in ("src", "href")]


def test_a_dropped_run_is_scrubbed_played_reprocessed_and_compared(user, run):
    from PyQt6.QtCore import QMimeData, QUrl
    from PyQt6.QtGui import QDropEvent

    before, data = run.read_bytes(), QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(run))])
    drop = QDropEvent(
        QPointF(), Qt.DropAction.CopyAction, data, Qt.MouseButton.LeftButton, Qt.KeyboardModifier(0)
    )
    user.do(user.window.dropEvent, drop)
    user.do(user.viewer.keep_overlay)
    user.type(user.page.sample.fields["band"], "9GHz:11GHz")
    user.do(user.viewer.replay.slider.setValue, 0)
    assert user.page.sample.fields["thickness"].text() == "20 mm"
    assert (user.result.eps == replay(run, sample=1, band=(9e9, 11e9)).result.eps).all()
    assert [np.nanmedian(line.yData) for line in user.canvas(2).lines] == pytest.approx([2, 4], abs=0.01)
    user.click(user.viewer.changes.undo_button)
    user.click(user.viewer.replay.play_button, wait=False)
    user.until(lambda: not user.viewer.replay.playing)
    user.settle()
    assert (user.result.eps == replay(run).result.eps).all()
    assert (run.read_bytes(), user.window.recent) == (before, [str(run)])


def test_an_edit_in_the_moment_of_scrubbing_takes_nothing_else_along(user, run):
    user.do(user.window.open_file, run)
    user.viewer.replay.slider.setValue(0)
    user.type(user.page.sample.fields["band"], "9GHz:11GHz")
    assert (user.result.eps == replay(run, sample=1, band=(9e9, 11e9)).result.eps).all()
    assert user.page.sample.recipe() == user.viewer.outcome.recipe


def test_the_trend_of_a_recording_fills_in(user, run):
    user.do(user.window.open_file, run)
    user.choose(user.viewer.panes.panes[0].choice, "Trend of ε′")
    user.until(lambda: user.canvas(0).lines and user.canvas(0).lines[0].yData.size == 3)
    assert user.canvas(0).lines[0].yData == pytest.approx([2, 3, 4], abs=0.01)


@pytest.mark.parametrize("name", ["arch-scope", "waveguide"])
def test_every_view_has_curves_or_says_why_not(user, name):
    user.choose_demo(name)
    user.click(user.steps.measure_button)
    assert len(user.viewer.outcome.offered) > 15
    for view in user.viewer.outcome.offered:
        user.choose(user.viewer.panes.panes[0].choice, view)
        chart = user.canvas(0).chart
        assert (chart.curves or chart.hint) and not user.window.error, view
        if view.startswith("Model"):
            assert np.abs(10 ** (chart.curves[0].y / 20) - 10 ** (chart.curves[1].y / 20)).max() < 0.03


def test_an_opened_sweep_asks_for_what_it_lacks_and_its_flags_are_explained(user, tmp_path):
    frequency = np.linspace(1e9, 9e9, 201)
    s = reference.noisy(reference.slab(frequency, 0.03, 2.1), 2e-3, np.random.default_rng(0))
    user.do(user.window.open_file, reference.save(tmp_path / "a.s2p", frequency, s))
    assert "Give Fixture" in user.window.error
    user.page.sample.fields["fixture"].setCurrentText("coax")
    user.choose(user.page.sample.fields["method"], "nrw")
    user.type(user.page.sample.fields["thickness"], "3cm")
    canvas, spike = user.canvas(2), 299_792_458 / 0.06 / np.sqrt(2.1) / 1e9
    assert np.isnan(canvas.lines[0].yData[~user.result.trusted]).all()
    assert 0.5 < min(canvas.getPlotItem().viewRange()[1]) < max(canvas.getPlotItem().viewRange()[1]) < 2.6
    user.qtbot.mouseMove(canvas.viewport(), user.spot(canvas, spike))
    assert "Flagged: the result is uncertain" in user.viewer.panes.readout.text()
    assert user.canvas(3).cursors[0].value() == pytest.approx(spike, abs=0.05)
    user.drag(canvas, 5, 4)
    assert user.canvas(0).getPlotItem().viewRange()[0] == pytest.approx([1.92, 10.08], abs=0.3)

    (tmp_path / "junk.txt").write_text("junk")
    user.do(user.window.open_file, tmp_path / "junk.txt")
    assert "junk.txt" in user.window.error
    assert user.viewer.outcome.result is None


def test_the_marked_echoes_are_where_an_independent_model_has_them():
    frequency, recipe = (
        np.linspace(8.2e9, 12.4e9, 401),
        Recipe(fixture="WR90", thickness=0.1, offsets=(0.03, 0.05)),
    )
    sweep = Sweep(frequency, reference.slab(frequency, 0.1, 4 - 0.01j, fixture="WR90", offsets=(0.03, 0.05)))
    marks = expected_echoes(process({"sample": sweep}, recipe).result, recipe, one_port=False)
    for name, parameter in (("front", "S11"), ("back", "S11"), ("through", "S21")):
        echoes = time_response(sweep, parameter=parameter, taper=1, envelope=True)
        near = np.abs(echoes.time - marks[name]) < 0.5e-9
        assert echoes.time[near][np.argmax(echoes.values[near])] == pytest.approx(marks[name], abs=0.05e-9)


def test_a_name_stays_text_in_the_window_the_report_and_the_tables(user, permabench):
    user.type(user.page.name, NAME)
    user.click(user.steps.measure_button)
    user.do(user.viewer.keep_overlay)
    assert user.viewer.headline.text().startswith(NAME)
    assert user.viewer.headline.textFormat() == user.steps.instruction.textFormat() == Qt.TextFormat.PlainText
    assert "&lt;b&gt;=1+1" in user.viewer.panes.panes[2].key.text()
    user.type(user.page.sample.fields["thickness"], "25.1mm")
    for action, name in (
        ("copy_run", "a.run"),
        ("export_report", "a.html"),
        ("export_plots", "a.svg"),
        ("export_plots", "a.png"),
    ):
        user.do(getattr(user.window, action), Path(name))
        assert Path(name).stat().st_size > 10_000
    assert f"|{NAME}|" in Page("a.html").text
    assert "Thickness (recorded: 25 mm)" in Page("a.html").text
    permabench("export", "a.run")
    assert Path("a-export/summary.csv").read_text("utf-8").splitlines()[1].startswith(f"{NAME},")


def test_the_report_stands_alone_and_holds_the_runs_numbers(permabench, run):
    for _ in range(2):  # It replaces an earlier report, and nothing else.
        assert permabench("report", run, "--out", "a.html").status == 0
    assert permabench("report", run, "--out", run).status == 2
    page = Page("a.html")
    assert [link[:19] for link in page.links] == ["data:image/svg+xml;"] * 3
    assert all(f"|{NAME} {n}|" in page.text for n in (2, 3, 4))
    for part in (
        "HP8510C",
        "30 mm : 50 mm",
        "Method: iterative (μ = 1).",
        "from holder length",
        "own calibration",
    ):
        assert part in page.text
    result = replay(run).result
    value, u = map(float, re.findall(r"\|12.4\|(\S+) ± ([^|]+)\|", page.text)[-1])
    assert (value, u) == pytest.approx((result.eps.real[-1], result.uncertainty["eps_real"][-1]), abs=6e-4)


def test_the_window_fits_a_small_screen(user):
    user.choose_demo("coax")
    user.click(user.steps.measure_button)
    assert user.window.minimumSizeHint().width() <= 1366
    assert user.window.minimumSizeHint().height() <= 690
