import os
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings

from permabench.app.cli import main
from permabench.drivers import connect
from permabench.simulators import LineScene, SimulatedBench

os.environ["QT_QPA_PLATFORM"] = "offscreen"
settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=60)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--thorough", action="store_true", help="100 kills, and every fault at every step")


@pytest.fixture
def thorough(request):
    return request.config.getoption("--thorough")


@pytest.fixture
def measured():
    """The folder of other people's measured files, which cannot be shipped with the project."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip(f"the measured files are not at {folder}")
    return folder


@pytest.fixture(autouse=True)
def own_settings(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path / "settings"))


@pytest.fixture
def bench():
    with SimulatedBench(LineScene(), seed=1) as bench:
        yield bench


@pytest.fixture
def analyzer(bench):
    with closing(connect(bench.resource)) as analyzer:
        yield analyzer


@dataclass
class Ran:
    status: int
    out: str
    err: str

    @property
    def table(self):
        assert self.status == 0, self.err
        header, *rows = (line.split(",") for line in self.out.splitlines())
        columns = dict(zip(header, zip(*rows, strict=True), strict=True))
        return {
            name: np.array(cells if name == "flags" else [float(cell or "nan") for cell in cells])
            for name, cells in columns.items()
        }


@pytest.fixture
def permabench(capsys, tmp_path, monkeypatch):
    """Run a command in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return Ran(status, *capsys.readouterr())

    return run
