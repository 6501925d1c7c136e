import os
import signal
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import reference

from permabench.acquisition import RunFile

X_BAND = np.linspace(8.2e9, 12.4e9, 101)
GUIDE = "--fixture", "WR90", "--thickness", "5mm"
PROGRAM = sys.executable, "-m", "permabench.app"
SWEEP = "--start", "8.2GHz", "--stop", "12.4GHz", "--points", "51", "--mode", "ramp"


@pytest.fixture
def sweep(tmp_path):
    return reference.save(tmp_path / "a.s2p", X_BAND, reference.slab(X_BAND, 5e-3, 4 - 0.1j, fixture="WR90"))


@pytest.mark.parametrize(("name", "eps"), [("arch-vna", 4.75), ("waveguide", 3.19)])
def test_a_demo_recovers_its_scene_and_replays_bit_for_bit(permabench, name, eps):
    live = permabench("demo", name, "--out", "x.run", "--csv", "-")
    assert np.abs(live.table["eps_real"] / eps - 1).max() < 0.01
    assert (live.table["flags"] == "").all()
    assert "100%" in live.err
    recorded = Path("x.run").read_bytes()
    assert permabench("replay", "x.run", "--csv", "-").out == live.out
    assert permabench("replay", "x.run", "--band", "9GHz:10GHz", "--csv", "-").table["flags"].size < 60
    assert Path("x.run").read_bytes() == recorded


def test_the_table_and_the_plot_are_written_and_may_be_written_again(permabench, sweep):
    for _ in range(2):
        ran = permabench("extract", sweep, *GUIDE, "--csv", "a.csv", "--plot", "a.png")
        assert ran.status == 0
    assert "4.0000" in ran.out
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")
    assert Path("a.csv").read_text().splitlines()[0] == (
        "frequency_hz,eps_real,eps_loss,mu_real,mu_loss,loss_tangent,"
        "u_eps_real,u_eps_loss,u_mu_real,u_mu_loss,u_loss_tangent,flags"
    )


def test_raw_arch_files_need_no_gate(permabench, tmp_path):
    frequency, random = np.linspace(2e9, 18e9, 801), np.random.default_rng(0)
    sheet = reference.reflection(frequency, [(0.019, 3.19 - 0.03j, 1)], "metal", angle=np.radians(5.75))
    for name, target in (("sheet", sheet), ("empty", 0), ("plate", -1)):
        raw = reference.noisy(reference.raw_arch(frequency, target), 1e-5, random)
        reference.save(tmp_path / f"{name}.s1p", frequency, raw)
    table = permabench(
        "extract", "sheet.s1p", "--fixture", "arch", "--background", "empty.s1p", "--plate", "plate.s1p",
        "--thickness", "19mm", "--backing", "metal", "--angle", "5.75deg", "--csv", "-",
    ).table  # fmt: skip
    assert np.abs(table["eps_real"] - 3.19).max() < 0.03


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("extract", "gone.s2p", *GUIDE), "gone.s2p does not exist"),
        (("extract", "cut.s2p", *GUIDE), "cut.s2p, line"),
        (("extract", "a.s2p", "--fixture", "WR90", "--thickness", "5"), "no unit"),
        (("extract", "a.s2p", "--fixture", "WR90"), "--thickness"),
        (("extract", "a.s2p", "--fixture", "WR42", "--thickness", "5mm"), "cut-off of WR42"),
        (("extract", "a.s2p", *GUIDE, "--offsets", "3mm"), "both offsets"),
        (("extract", "a.s2p", *GUIDE, "--csv", "a.s2p"), "will not be overwritten"),
        (("extract", "a.s2p", *GUIDE, "--plot", "nowhere/a.png"), "does not exist"),
        (("demo", "--out", "a.s2p"), "exists already"),
        (("demo", "--out", "x.run", "--csv", "x.run"), "named twice"),
        (("demo", "moon"), "arch-vna"),
        (("replay", "a.s2p"), "use extract"),
        (("simulate", "hp9999"), "hp8510c"),
        (("measure", "not a resource", "--out", "x.run", *SWEEP, *GUIDE), "not a VISA resource"),
        (("gui", "gone.run"), "does not exist"),
    ],
)
def test_bad_input_gets_one_message_and_changes_nothing(permabench, sweep, arguments, cause):
    Path("cut.s2p").write_text(sweep.read_text()[:-60])
    before = {path: path.read_bytes() for path in Path().iterdir()}
    ran = permabench(*arguments)
    assert (ran.status, ran.out, ran.err.count("\n")) == (2, "", 1)
    assert cause in ran.err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_no_instrument_at_the_address(permabench):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        resource = f"TCPIP::127.0.0.1,{reserved.getsockname()[1]}::gpib0,16::INSTR"
        ran = permabench("measure", resource, "--out", "x.run", *SWEEP, *GUIDE)
    assert (ran.status, ran.err.count("\n")) == (3, 1)
    assert not Path("x.run").exists()


def test_simulate_serves_another_process(permabench):
    command = *PROGRAM, "simulate", "hp8510c", "--scene", "waveguide"
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True) as server:
        try:
            resource = server.stdout.readline().strip()
            geometry = "--fixture", "WR90", "--thickness", "20mm", "--holder", "100mm"
            ran = permabench("measure", resource, "--out", "x.run", *SWEEP, *geometry, "--yes", "--csv", "-")
        finally:
            server.kill()
    assert np.median(ran.table["eps_real"]) == pytest.approx(3.19, abs=0.005)


@pytest.mark.parametrize(("typed", "status"), [("\n", 0), ("", 2)])
def test_a_prompt_waits_for_enter(bench, tmp_path, typed, status):
    command = *PROGRAM, "measure", bench.resource, "--out", tmp_path / "x.run", *SWEEP, *GUIDE
    assert (
        subprocess.run(command, input=typed, text=True, capture_output=True, timeout=60).returncode == status
    )
    assert (tmp_path / "x.run").exists() == (status == 0)


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_keeps_the_finished_traces(tmp_path):
    command = *PROGRAM, "demo", "--out", tmp_path / "x.run"

    def default_interrupt():  # A shell's background job inherits an ignored one.
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, preexec_fn=default_interrupt) as demo:
        next(line for line in demo.stderr if "metal plate" in line)
        demo.send_signal(signal.SIGINT)
        assert "Traceback" not in demo.stderr.read()
    assert demo.returncode == 130
    assert RunFile(tmp_path / "x.run").roles()[1] == "background"


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere there is always a display")
def test_with_no_display_the_demo_runs_in_the_terminal(permabench, monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    Path("permabench-arch-vna.png").write_text("mine")
    ran = permabench()
    assert ran.status == 0
    assert "no display" in ran.out
    assert "4.75" in ran.out
    assert Path("permabench-arch-vna.png").read_text() == "mine"
    assert Path("permabench-arch-vna-2.png").exists()


def test_a_console_without_greek_gets_it_spelled_out(sweep):
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    ran = subprocess.run(
        [*PROGRAM, "extract", sweep, *GUIDE], env=environment, capture_output=True, timeout=60
    )
    assert b"eps'" in ran.stdout


@pytest.mark.parametrize(
    "command", ["demo --out a.run --plot a.png", "modes --layer 9mm:4 --fmax 9GHz", "--help"]
)
def test_commands_need_neither_qt_nor_what_windows_lacks(command, tmp_path):
    program = """
import os, signal, sys
sys.modules.update(dict.fromkeys(["PyQt6", "pyqtgraph", "fcntl", "resource", "pwd"]))
for module, name in [(os, "fork"), (signal, "SIGALRM"), (signal, "SIGKILL"), (signal, "SIGTTIN")]:
    vars(module).pop(name, None)
def no_links(*_):
    raise OSError("this file system has no links")
os.link = no_links
from permabench.app.cli import main
sys.exit(main(sys.argv[1:]) or (os.path.exists("a.run") and main(["report", "a.run"])))
"""
    subprocess.run([sys.executable, "-c", program, *command.split()], cwd=tmp_path, check=True, timeout=120)
