"""The E-pulse: its error rates, the command, and inspection in a sequence."""

import re

import numpy as np
import pytest
import reference
from sequences import ARCH, Recorder, fast_bench

from permabench.acquisition import load_sequence
from permabench.processing import InputError, Layer, Sweep
from permabench.processing.layered import build_epulse
from permabench.simulators.scenes import ArchScene

F = np.linspace(2e9, 18e9, 201)
LAYERS = [Layer(0.025, 4.8), Layer(0.024, 2.5)]


def sweeps(count, random, backing="metal", front=0.0, back=0.0, gap=0.0, shift=0.0):
    """At 40 dB: the rms noise at each frequency is a hundredth of the rms reflection."""
    rows = [(shift, 1, 1), (0.025, 4.8 * (1 + front), 1), (gap, 1, 1), (0.024, 2.5 * (1 + back), 1)]
    s = reference.reflection(F, rows, backing)
    return [
        Sweep(F, reference.noisy(s, np.sqrt(np.mean(np.abs(s) ** 2)) / 100, random)) for _ in range(count)
    ]


def failures(pulse, samples):
    return sum(not pulse.inspect(sample).passed for sample in samples)


@pytest.mark.parametrize("layers", [None, LAYERS], ids=["measured", "modelled"])
@pytest.mark.parametrize("backing", ["air", "metal"])
def test_changes_are_told_from_the_baseline_at_40_db(backing, layers, thorough):
    random, alarms, caught = np.random.default_rng(1), [], []
    changes = [{name: size} for name in ("front", "back") for size in (0.05, -0.05)] + [{"gap": 1e-3}]
    for _ in range(20 if thorough else 1):
        pulse = build_epulse(sweeps(10, random, backing), layers, backing=backing)
        assert not pulse.warnings
        alarms.append(failures(pulse, sweeps(100, random, backing)))
        caught += [failures(pulse, sweeps(100, random, backing, **change)) for change in changes]
    print(
        f"{backing}: at most {max(alarms)} false alarms, {np.mean(alarms)} on average; caught {min(caught)}"
    )
    assert max(alarms) <= 5
    assert min(caught) >= 95


@pytest.mark.parametrize(
    ("backing", "smallest"),
    [
        ("air", {"front": 0.015, "back": 0.03, "gap": 0.5e-3}),
        ("metal", {"front": 0.005, "back": 0.01, "gap": 0.2e-3}),
    ],
)
def test_the_smallest_changes_in_the_manual(backing, smallest, thorough):
    random = np.random.default_rng(2)
    pulses = [build_epulse(sweeps(10, random, backing)) for _ in range(20 if thorough else 2)]
    for name, size in smallest.items():
        for sign in (1,) if name == "gap" else (1, -1):
            caught = [failures(pulse, sweeps(50, random, backing, **{name: sign * size})) for pulse in pulses]
            assert np.mean(caught) >= 0.95 * 50, name


def test_the_pulse_is_zero_at_the_poles_and_minds_no_small_shift():
    random = np.random.default_rng(3)
    pulse = build_epulse(sweeps(5, random), LAYERS, backing="metal")
    lags = pulse.time[: pulse.taps.size] - pulse.time[0]
    assert np.abs(np.exp(-np.outer(pulse.poles, lags)) @ pulse.taps).max() < 1e-9
    assert failures(pulse, sweeps(20, random, shift=1e-3)) == 0


def test_what_does_not_ring_fails():
    random = np.random.default_rng(4)
    pulse = build_epulse(sweeps(5, random))
    silent = [
        Sweep(F, reference.noisy(np.full(201, level), rms, random)) for level in (-1, 0) for rms in (0, 0.01)
    ]
    assert failures(pulse, silent) == 4


def test_a_poor_baseline_is_refused():
    random = np.random.default_rng(5)
    with pytest.raises(InputError, match="same trace"):
        build_epulse(sweeps(1, random) * 3)
    with pytest.raises(InputError, match="would pass a sample 20 % thicker"):
        build_epulse(sweeps(3, random), [Layer(0.025, 9)], backing="metal")
    off = build_epulse(sweeps(5, random), [Layer(0.025, 4.95), LAYERS[1]], backing="metal")
    assert "do not quite describe" in " ".join(off.warnings)


def test_the_exit_status_is_the_verdict(permabench, tmp_path):
    random = np.random.default_rng(6)
    for number, sweep in enumerate([*sweeps(6, random), *sweeps(1, random, gap=1e-3)]):
        reference.save(tmp_path / f"{number}.s1p", F, sweep.s)
    baseline = [word for number in range(5) for word in ("--baseline", f"{number}.s1p")]
    assert permabench("inspect", "5.s1p", *baseline, "--csv", "-").table["passed"] == [1]
    both = permabench("inspect", "5.s1p", "6.s1p", *baseline, "--csv", "a.csv", "--plot", "a.png")
    assert (both.status, re.findall(r"^(\w+) +\d.s1p", both.out, re.MULTILINE)) == (1, ["pass", "FAIL"])
    model = ("--layer", "25mm:4.8", "--layer", "24mm:2.5", "--backing", "metal", "--threshold", "2e-4")
    assert [permabench("inspect", f"{n}.s1p", *model, "--csv", "a.csv").status for n in (5, 6)] == [0, 1]
    assert "3 or more repeats" in permabench("inspect", "5.s1p", *baseline[:4]).err


def test_in_a_sequence_and_again_from_its_run(permabench, tmp_path):
    scene, good = ArchScene(layers=LAYERS), {"name": "good", "repeats": 3}
    plan = ARCH | {"recipe": ARCH["recipe"] | {"thickness": "49mm"}, "inspection": {"baseline": "good"}}

    def mount(step):
        scene.layers = [LAYERS[0], Layer(1e-3 * (step.label == "b"), 1), LAYERS[1]]

    with fast_bench("arch-vna", scene) as bench:
        first = Recorder(bench, tmp_path / "a.run")(plan | {"samples": [good, *ARCH["samples"]]}, mount)
        earlier = {"baseline": "good", "run": str(tmp_path / "a.run"), "layers": ["25mm:4.8", "24mm:2.5"]}
        second = Recorder(bench, tmp_path / "b.run")(plan | {"inspection": earlier}, mount)
    assert [sample.passed for sample in first + second] == [None] * 3 + [True, False] * 2
    assert "E-pulse score" in first[-1].failures[0]
    again = permabench("inspect", "a.run", "--baseline-sample", "good", "--csv", "-")
    scores = [float(line.split(",")[1]) for line in again.out.splitlines()[1:]]
    assert (again.status, scores) == (1, pytest.approx([sample.score for sample in first[3:]]))
    assert "--baseline-sample" in permabench("inspect", "b.run", "--baseline", "a.run").err


@pytest.mark.parametrize(
    ("section", "named"),
    [
        ({}, "inspection.baseline: name"),
        ({"baseline": "a"}, "needs 3 or more repeats"),
        ({"baseline": "b", "threshold": 0.01}, "as the first of the samples"),
        ({"baseline": "a", "run": "absent.run"}, "inspection.run: .*absent.run"),
        ({"layers": ["25mm:4-0.1j"], "threshold": 0.01}, "inspection.layers: .*not causal"),
        ({"layers": ["25mm:4"], "threshold": 2.0}, "inspection.threshold"),
        ({"baseline": "a", "late_time": 3}, "inspection.late_time"),
    ],
)
def test_a_bad_section_is_refused_before_measuring(section, named):
    with pytest.raises(InputError, match=named):
        load_sequence(ARCH | {"inspection": section})
