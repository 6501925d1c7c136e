"""Each measurement chain, from the instrument or from files to ε."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from sequences import TRUE_EPS, Recorder, demo_plan, fast_bench, worst_error

from permabench.acquisition import RunFile, read_kit, read_sweep_file
from permabench.processing import Fixture, InputError, Recipe, Sweep, Waveform, process
from permabench.processing.timedomain.drift import time_shift
from permabench.simulators import ArchScene, FreeSpaceScene, LineScene, SimulatedBench

ON_ARCH = ["--fixture", "arch", "--thickness", "25mm", "--backing", "metal", "--angle", "5.75", "--csv", "-"]


@pytest.mark.parametrize("name", TRUE_EPS)
def test_each_demo_recovers_its_scene_and_replays_alike(permabench, name):
    ran = permabench("demo", name, "--out", "a.run", "--csv", "-", "--plot", "a.png")
    table = ran.table
    assert np.abs(table["eps_real"] / TRUE_EPS[name] - 1).max() < 0.02
    assert (table["flags"] == "").mean() > 0.98
    assert permabench("replay", "a.run", "--csv", "-").out == ran.out
    if name == "coax-tdr":
        mu = 1 + 1.5 / (1 + 1j * table["frequency_hz"] / 4e9)
        assert np.abs((table["mu_real"] - 1j * table["mu_loss"]) / mu - 1).max() < 0.02


def test_the_scope_and_the_analyzer_agree_and_saved_waveforms_give_the_same(permabench):
    swept = permabench("demo", "arch-vna", "--csv", "-").table
    ran = permabench("demo", "arch-scope", "--out", "a.run", "--csv", "-")
    frequency, eps = ran.table["frequency_hz"], ran.table["eps_real"]
    band = (frequency >= 3e9) & (frequency <= 17e9)
    assert band.sum() >= 140
    assert np.abs(eps / np.interp(frequency, swept["frequency_hz"], swept["eps_real"]) - 1)[band].max() < 0.02

    background, plate, sample = permabench("export", "a.run").out.splitlines()[:3]
    assert (
        permabench("extract", sample, "--background", background, "--plate", plate, *ON_ARCH).out == ran.out
    )


def test_waveforms_of_an_independent_model_give_its_eps():
    """A monocycle, summed echo by echo in time, with coupling, a late multipath and a drifting trigger."""
    time, index, random = np.arange(1000) * 8e-12, np.sqrt(3.19), np.random.default_rng(0)
    face, trip = (1 - index) / (1 + index), 2 * 19e-3 * index / 299_792_458

    def record(echoes, drift):
        arrivals = [
            (0.8e-9, 0.5),
            *((2e-9 + t + late, size * a) for t, a in echoes for late, size in ((0, 1), (4.5e-9, 0.1))),
        ]
        pulses = (a * (x := (time - t - drift) / 25e-12) * np.exp(-(x**2)) for t, a in arrivals)
        return Waveform(time, sum(pulses) + 2e-4 * random.normal(size=time.size))

    inner = [(n * trip, -(1 - face**2) * face ** (n - 1)) for n in range(1, 12)]
    traces = {"background": record([], 0), "calibrator": record([(0, -1)], 3.3e-12)}
    traces["sample"] = record([(0, face), *inner], -11.7e-12)
    assert time_shift(traces["sample"], traces["background"]) == pytest.approx(-11.7e-12, abs=0.01 * 8e-12)
    result = process(
        traces, Recipe(fixture="arch", thickness=19e-3, backing="metal", band=(3e9, 17e9))
    ).result
    assert result.trusted.all()
    assert np.abs(result.eps - 3.19).max() < 0.03


def test_a_clipped_record_is_kept_and_reported_and_never_processed(permabench):
    with fast_bench("arch-scope") as bench:
        options = f"{bench.resource} --delay 25.5ns --window 10ns --channel 4 --stimulus 3 --span 20mV --yes"
        ran = permabench("measure", *options.split(), "--out", "a.run", *ON_ARCH)
    assert (ran.status, "clipped" in ran.err, ran.out) == (2, True, "")
    assert RunFile("a.run").reading(1).waveform.clipped
    saved = permabench("export", "a.run").out.strip()
    assert "is clipped" in permabench("extract", saved, "--plate", saved, *ON_ARCH).err


@pytest.mark.parametrize("calibration", ["response", "grl"])
def test_free_space_allows_for_the_plates_thickness(tmp_path, calibration):
    errors = []
    for stated in (6e-3, 0.0):
        with fast_bench("free-space", FreeSpaceScene(plate_thickness=6e-3)) as bench:
            plan = demo_plan("free-space", calibration=calibration, plate_thickness=stated)
            errors.append(
                np.abs(Recorder(bench, tmp_path / f"{stated}.run")(plan)[0].result.eps - 2.55 + 0.02j)
            )
    assert errors[0].max() < 0.003 < np.nanmedian(errors[1]) / 10


@pytest.mark.parametrize(
    ("name", "wrong", "instead"), [("coax", "load", "open"), ("waveguide", "line", "thru")]
)
def test_a_forgotten_standard_is_caught_and_taken_again(tmp_path, name, wrong, instead):
    with fast_bench(name) as bench:
        record = Recorder(bench, tmp_path / "a.run")
        (sample,) = record(
            demo_plan(name), lambda step: instead * (step.role == wrong and record.prompts.count(wrong) == 1)
        )
    assert record.prompts[-2:] == [wrong, "sample"]
    assert worst_error(sample, TRUE_EPS[name]) < 0.01


def test_solt_without_the_kit_is_worse_and_says_so(tmp_path):
    with fast_bench("coax") as bench:
        (sample,) = Recorder(bench, tmp_path / "a.run")(demo_plan("coax", kit=None))
    assert sample.result.findings[0].code == "no_kit"
    assert np.abs(sample.result.eps - 2.54).max() > 0.02


def test_trl_on_an_analyzer_without_switch_terms_says_so(tmp_path):
    with SimulatedBench(LineScene(), "hp8720", test_set=True, speed=1e6, seed=0) as bench:
        (sample,) = Recorder(bench, tmp_path / "a.run")(demo_plan("waveguide"))
    assert "no switch terms" in sample.result.warnings[0]


def test_trl_on_measured_standards(permabench, measured):
    folder = measured / "trl-wr10"
    files = {role: f"{role}.s2p" for role in ("thru", "reflect", "line")}
    files |= {f"switch-{way}": f"{way} switch term.s1p" for way in ("forward", "reverse")}
    standards = [f"--standard={role}={folder / name}" for role, name in files.items()]
    ran = permabench("correct", folder / "thru.s2p", "--fixture", "WR10", *standards, "--out", "thru.s2p")
    assert float(ran.out.split("line is ")[1].split()[0]) == pytest.approx(0.877, abs=0.002)
    error = np.abs(read_sweep_file("thru.s2p").sweep.s - [[0, 1], [1, 0]])
    assert np.median(error) < 0.003


def test_a_kit_in_data_sheet_units_matches_scikit_rfs_lines(tmp_path):
    import skrf

    (tmp_path / "kit.toml").write_text(
        '[Open]\nC = [49.4, -310, 23.2, -0.16]\ndelay = "29.2ps"\nloss = 2.2\n'
        '[short]\nl = [2.08, -108, 2.17, -0.01]\ndelay = "31.8 ps"\nloss = 2.36\n'
    )
    kit, f = read_kit(tmp_path / "kit.toml"), np.linspace(1e8, 26e9, 50)
    capacitance = 49.4e-15 - 310e-27 * f + 23.2e-36 * f**2 - 0.16e-45 * f**3
    inductance = 2.08e-12 - 108e-24 * f + 2.17e-33 * f**2 - 0.01e-42 * f**3
    ends = (
        (kit.open, 29.2e-12, 2.2e9, 1 / (2j * np.pi * f * capacitance)),
        (kit.short, 31.8e-12, 2.36e9, 2j * np.pi * f * inductance),
    )
    for standard, delay, loss, impedance in ends:
        resistance = loss * delay * np.sqrt(f / 1e9)  # A line of unit length, from its R, L and C.
        medium = skrf.media.DistributedCircuit(
            skrf.Frequency.from_f(f, unit="Hz"), z0_port=50, R=resistance, G=0, C=delay / 50,
            L=delay * 50 + resistance / (2 * np.pi * f),
        )  # fmt: skip
        expected = (medium.line(1, "m") ** medium.load((impedance - 50) / (impedance + 50))).s[:, 0, 0]
        assert np.abs(standard.reflection(f, Fixture.named("coax")) - expected).max() < 1e-4


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("[open]\nc = 49e-15", "open.c"),
        ("[short]\nc = 4", "short.c"),
        ("[thru]\ndelay = 3", "thru.delay"),
        ("", "no standard"),
    ],
)
def test_a_mistake_in_a_kit_is_named(tmp_path, text, named):
    (tmp_path / "kit.toml").write_text(text)
    with pytest.raises(InputError, match=f"kit.toml.*{named}"):
        read_kit(tmp_path / "kit.toml")


def arch_traces(points=401, noise=1e-5):
    frequency, random, traces = np.linspace(2e9, 18e9, points), np.random.default_rng(0), {}
    for role in ArchScene.roles:
        trace = ArchScene(contents=role).response(frequency, 0)[:, 1, 0]
        traces[role] = Sweep(frequency, trace + noise * random.normal(size=(points, 2)).view(complex)[:, 0])
    return traces


ARCH = Recipe(fixture="arch", thickness=25e-3, backing="metal", angle=np.radians(5.75))


def test_a_weak_plate_is_refused_and_gain_is_reported():
    with pytest.raises(InputError, match=r"only .* dB above the noise"):
        process(arch_traces(noise=1e-2), ARCH)
    traces = arch_traces()
    tilted = replace(traces["calibrator"], s=0.7 * traces["calibrator"].s + 0.3 * traces["background"].s)
    assert "gain of" in " ".join(process(traces | {"calibrator": tilted}, ARCH).result.warnings)


def test_the_point_count_that_the_folding_warning_gives_avoids_it():
    (warning,) = process(arch_traces(201), ARCH).result.warnings
    result = process(arch_traces(int(warning.split(" points or more")[0].split()[-1])), ARCH).result
    assert not result.warnings
    assert np.abs(result.eps - 4.75 + 0.05j).max() < 0.005


def test_the_averaging_study_finds_where_drift_does_harm(permabench):
    bests = []
    for drift in (0, 5e-16, 5e-15):
        with fast_bench("arch-vna", ArchScene(drift=drift)) as bench:
            options = (
                f"--resource {bench.resource} --start 2GHz --stop 18GHz --mode ramp --csv - --plot a.png"
            )
            ran = permabench("study", "averaging", *options.split())
        errors = dict(zip(ran.table["averages"], ran.table["error"], strict=True))
        bests.append(int(ran.err.split("Use --averages ")[1].split(".")[0]))
        assert ("do harm" in ran.err) == (errors[512] > 2 * errors[bests[-1]]) == bool(drift)
    assert 512 == bests[0] > bests[1] > bests[2] > 1
    assert Path("a.png").exists()


@pytest.mark.parametrize(("settling", "advice"), [(1.2e-3, "5ms"), (4e-3, "20ms")])
def test_the_dwell_study_finds_where_the_source_has_settled(permabench, monkeypatch, settling, advice):
    monkeypatch.setattr("permabench.simulators.analyzers.receiver._SETTLING", settling)
    with fast_bench("arch-vna") as bench:
        ran = permabench(
            "study", "dwell", *f"--resource {bench.resource} --start 2GHz --stop 18GHz --averages 8".split()
        )
    assert f"Use --dwell {advice}." in ran.out
