"""The layered tools as a user types them."""

import shlex
from pathlib import Path

import numpy as np
import pytest
import reference
from scipy.constants import c

from permabench.processing.layered import SoughtLayer
from permabench.processing.techniques.layers.notation import parse_sought

F = np.linspace(2e9, 18e9, 201)
PAIR = "--layer 25mm:4.8 --layer 24mm:2.5"


@pytest.fixture
def typed(permabench, tmp_path):
    """Run a line beside a calibrated sweep of the pair on metal, and its raw traces on an arch."""
    s = reference.reflection(F, [(0.025, 4.8, 1), (0.024, 2.5, 1)], "metal")
    random = np.random.default_rng(0)
    reference.save(tmp_path / "pair.s1p", F, reference.noisy(s, 1e-3, random))
    for name, target in (("raw", s), ("plate", -1), ("empty", 0)):
        reference.save(
            tmp_path / f"{name}.s1p", F, reference.noisy(reference.raw_arch(F, target), 1e-5, random)
        )
    return lambda line: permabench(*shlex.split(line))


@pytest.mark.parametrize(
    ("text", "layer"),
    [
        ("25mm:4.8", SoughtLayer(0.025, 4.8, 0)),
        ("1 in : 4,8 − j1e-2 : 2-0.1j : 50 mS/m", SoughtLayer(0.0254, 4.8, 0.01, 0.05, 2 - 0.1j)),
        ("X:?", SoughtLayer(None)),
        ("20mm..30mm:2..6", SoughtLayer((0.02, 0.03), (2, 6))),
        ("1mm:x-0.05j", SoughtLayer(0.001, None, 0.05)),
        ("1mm:4-xj", SoughtLayer(0.001, 4, None)),
        ("1mm:x:xS/m", SoughtLayer(0.001, None, 0, None)),
    ],
)
def test_how_a_layer_is_typed(text, layer):
    assert parse_sought(text, "--layer") == layer


def test_modes_of_a_described_stack(typed):
    table = typed(f"modes {PAIR} --backing metal --fmax 15.9GHz --csv -").table
    assert list(table) == ["pole_real", "pole_imag", "residue_real", "residue_imag"]
    assert (table["pole_real"].size, table["pole_imag"][0]) == (10, pytest.approx(4.528e9, rel=1e-3))
    assert "branch-cut tail" in typed(f"modes {PAIR} --backing 9:1S/m --fmax 5GHz").out
    assert typed("modes --layer 1mm:1 --fmax 5GHz --csv - --plot none.png").out.count("\n") == 1


def test_a_trajectory_follows_each_pole(typed):
    table = typed("modes --layer 25mm:2..9 --fmax 18GHz --steps 30 --csv - --plot a.png").table
    order = table["pole_imag"] * 0.025 * np.sqrt(table["parameter"]) / (np.pi * c)
    assert order == pytest.approx(table["track"] - 1, abs=1e-9)
    for varied in ("--angle 0..60deg", "--backing 9:0..1S/m", "--layer 1mm..2mm:7"):
        assert (
            np.unique(typed(f"modes {PAIR} {varied} --fmax 5GHz --steps 3 --csv -").table["parameter"]).size
            == 3
        )


@pytest.mark.parametrize("source", ["pair.s1p", "raw.s1p --plate plate.s1p --background empty.s1p"])
def test_a_measurement_beside_the_model(typed, source):
    table = typed(f"modes {source} {PAIR} --backing metal --csv -").table
    poles, measured = table["pole_real"] + 1j * table["pole_imag"], table["measured"] == 1
    trusted = poles[measured & (table["flags"] == "")]
    assert trusted.size >= 6
    assert np.abs(trusted[:, None] / poles[~measured] - 1).min(axis=1).max() < 0.01
    table = typed(f"transient {source} {PAIR} --backing metal --csv -").table
    assert np.abs(table["measured"] - table["series"]).max() < 0.01
    assert set(table["interval"]) == {0, 1, 2, 3}


def test_each_table_replaces_an_earlier_one_and_nothing_else(typed):
    fit = "fit pair.s1p --fixture free-space --backing metal --layer 25mm:4.8 --layer 24mm:x"
    lines = ["modes pair.s1p", f"transient {PAIR} --fmax 9GHz", f"{fit} --rows covariance", fit]
    for line in lines:
        assert typed(f"{line} --csv a.csv").status == 0
    assert typed(f"{lines[1]} --plot a.png").status == typed(f"{fit} --plot a.png").status == 0
    assert typed(f"{fit} --rows frequencies --csv a.csv").status == 0
    assert np.genfromtxt("a.csv", delimiter=",", names=True)["eps_real"] == pytest.approx(2.5, abs=0.01)
    Path("mine.csv").write_text("layer,notes\n")
    assert "will not be overwritten" in typed(f"{fit} --csv mine.csv").err


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("modes --fmax 1GHz", "Describe the stack"),
        (f"modes {PAIR}", "--fmax"),
        (f"modes {PAIR} --fmax 0GHz", "above zero"),
        (f"modes {PAIR} --fmax 900THz", "the limit is 5000"),
        (f"modes {PAIR} --fmax 9GHz --angle 90", "under 90"),
        (f"modes {PAIR} --fmax 9GHz --backing wood", "air, metal, or an ε"),
        (f"modes {PAIR} --fmax 9GHz --gate off", "--gate is for a measurement"),
        ("modes --layer 25:4 --fmax 9GHz", "no unit"),
        ("modes --layer -1mm:4 --fmax 9GHz", "thickness should be above zero"),
        ("modes --layer 1mm:0 --fmax 9GHz", "ε′ should be above zero"),
        ("modes --layer 1mm:x --fmax 9GHz", "has to be a number"),
        ("modes --layer 1mm:4-0.1j --fmax 9GHz", "this ε″ is 0.0556S/m"),
        ("modes --layer 1mm:4+0.1j --fmax 9GHz", "gain"),
        ("modes --layer 1mm:1:58MS/m --fmax 9GHz", "in S/m"),
        ("modes --layer 1mm:1:5.8e7S/m --fmax 9GHz", "opaque conductor"),
        ("modes --layer 1mm:0.5 --angle 60 --fmax 9GHz", "carries no wave"),
        ("modes --layer 1mm..2mm:2..3 --fmax 9GHz", "one range"),
        ("modes pair.s1p --late-time 20ns", "outside the record"),
        ("modes pair.s1p --gate -1ns:2ns --late-time 2ns", "Lengthen --gate"),
        ("modes pair.s1p --fmax 9GHz", "Use --band"),
        ("modes absent.run", "absent.run"),
        ("transient pair.s1p --layer 1m:4", "outside the record"),
        (f"transient {PAIR} --fmax 9GHz --duration 0.1ns", "after the record ends"),
        (f"transient {PAIR} --fmax 9GHz --duration 1s", "the limit"),
        (f"fit pair.s1p --fixture arch {PAIR}", "Nothing is unknown"),
        ("fit pair.s1p --fixture arch --layer 1mm:6..2", "low..high"),
        ("fit pair.s1p --fixture WR90 --layer 1mm:x", "cut-off"),
        ("fit pair.s1p --fixture arch --layer 1mm:x --use transmission --backing metal", "needs air"),
        ("inspect pair.s1p", "--baseline"),
    ],
)
def test_bad_input(typed, line, message):
    ran = typed(line)
    assert (ran.status, ran.out) == (2, "")
    assert message in ran.err
