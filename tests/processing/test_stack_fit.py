"""Fitting a stack, to sweeps from the independent model and through the simulated arch."""

from dataclasses import replace

import numpy as np
import pytest
import reference
from sequences import Recorder, demo_plan, fast_bench

from permabench.processing import Flag, Layer, Sweep
from permabench.processing.layered import SoughtLayer, fit_stack
from permabench.simulators.scenes import ArchScene, PulsedArchScene

F = np.linspace(2e9, 18e9, 201)
PAIR = [(0.025, 4.75 - 0.05j, 1), (0.024, 2.5 - 0.02j, 1)]


def swept(s, noise=2e-3, f=F, seed=0):
    return Sweep(f, reference.noisy(s, noise, np.random.default_rng(seed)))


@pytest.mark.parametrize("backing", ["air", "metal"])
@pytest.mark.parametrize("demo", ["arch-vna", "arch-scope"])
def test_garolite_and_acrylic_through_the_arch(permabench, tmp_path, demo, backing):
    scene = ArchScene(layers=[Layer(0.025, 4.75 - 0.05j), Layer(0.025, 2.5 - 0.02j)], backing=backing)
    scene = PulsedArchScene(arch=replace(scene, drift=1e-13)) if demo == "arch-scope" else scene
    with fast_bench(demo, scene) as bench:
        Recorder(bench, tmp_path / "a.run")(demo_plan(demo, thickness=0.05, backing=backing))
    table = permabench("fit", "a.run", "--layer", "25mm:x", "--layer", "25mm:x", "--csv", "-").table
    print(demo, backing, table["eps_real"], table["u_eps_real"], table["eps_loss"])
    assert table["eps_real"] == pytest.approx([4.75, 2.5], rel=0.02)
    assert (np.abs(table["eps_real"] - [4.75, 2.5]) < 2 * table["u_eps_real"]).all()
    assert (table["flags"] == "").all()


def test_transmission_alone_cannot_tell_a_stack_from_its_mirror_image():
    rows = [(0.0229, 5 - 0.04j, 1), (0.0024, 1.63 - 0.02j, 1), (0.0285, 17.8 - 0.07j, 1)]
    sought = [SoughtLayer(None), SoughtLayer(0.0024), SoughtLayer(None)]
    fit = fit_stack(swept(reference.two_port(F, rows), 3e-3, seed=0), sought, use="transmission")
    assert not fit.trusted[[0, 1, 2, 5, 6, 7]].any()


def test_random_stacks_are_found_or_flagged(thorough):
    random, found, trials = np.random.default_rng(3), 0, 300 if thorough else 4
    for trial in range(trials):
        count, kind = random.integers(1, 4), random.choice(["air", "metal", "both", "transmission"])
        wave = {
            "angle": random.choice([0, random.uniform(0, 1.2)]),
            "polarization": random.choice(["te", "tm"]),
        }
        rows, sought, truth = [], [], []
        for _ in range(count):
            d, real = 10 ** random.uniform(-2.7, -1.4), 10 ** random.uniform(0.1, 1.3)
            loss, unknown = real * 10 ** random.uniform(-3, -1), random.choice(3, p=[0.6, 0.25, 0.15])
            rows.append((d, real - 1j * loss, 1))
            sought.append([SoughtLayer(d), SoughtLayer(None, real, loss), SoughtLayer(None)][unknown])
            truth += [[real, loss], [d], [d, real, loss]][unknown]
        one_port = kind in ("air", "metal")
        s = reference.reflection(F, rows, kind, **wave) if one_port else reference.two_port(F, rows, **wave)
        options = {"backing": kind} if one_port else {"use": kind.replace("both", "auto")}
        fit = fit_stack(swept(s, 3e-3, seed=trial), sought, **options, **wave)
        right = np.abs(fit.values - truth) < 4 * fit.uncertainty
        assert right[fit.trusted].all(), trial
        assert fit.trusted.all() == (not fit.warnings)
        found += right.all()
    print(f"{found} of {trials} found")
    assert found >= 0.95 * trials


def test_the_covariance_is_the_scatter_of_repeats():
    s, exact = reference.reflection(F, PAIR[:1], "air"), {"u_s": 0, "u_thickness": 0, "u_offsets": 0}
    fits = [fit_stack(swept(s, 0.01, seed=n), [SoughtLayer(0.025)], **exact) for n in range(16)]
    errors = np.array([(fit.values - [4.75, 0.05]) / fit.uncertainty for fit in fits])
    assert 0.7 < np.sqrt(np.mean(errors**2)) < 1.3
    assert all(fit.trusted.all() for fit in fits)


def test_an_error_of_thickness_is_in_the_uncertainty():
    sweep = swept(reference.reflection(F, PAIR[:1], "metal"), 1e-4)
    fit = fit_stack(sweep, [SoughtLayer(0.0251)], backing="metal", u_thickness=1e-4, u_offsets=0, u_s=1e-4)
    assert abs(fit.values[0] - 4.75) == pytest.approx(fit.uncertainty[0], rel=0.1)
    assert fit.trusted.all()


def test_what_the_data_cannot_separate():
    film = fit_stack(swept(reference.two_port(F, [(2e-5, 8, 1)])), [SoughtLayer(None, None, 0)])
    twins = fit_stack(swept(reference.reflection(F, PAIR[:1], "air")), [SoughtLayer(None, 4.75, 0.05)] * 2)
    hidden = [(0.08, 10 - 8j, 1), (0.01, 3, 1)]
    behind = fit_stack(
        swept(reference.reflection(F, hidden, "air")), [SoughtLayer(0.08), SoughtLayer(0.01)], u_offsets=0
    )
    narrow = np.linspace(10e9, 10.002e9, 11)
    sweep = swept(reference.reflection(narrow, PAIR[:1], "metal"), f=narrow)
    branches = fit_stack(sweep, [SoughtLayer(0.025)], backing="metal")
    for fit in (film, twins, behind, branches):
        assert "cannot separate" in " ".join(fit.warnings)
    assert not (film.trusted.any() or twins.trusted.any() or branches.trusted[0])
    assert behind.trusted.tolist() == [True, True, False, False]
    assert branches.rivals.size
    assert not branches.pointwise.trusted.any()


def test_a_wrong_description_is_flagged():
    sweep = swept(reference.reflection(F, PAIR, "metal"))
    for fit in (
        fit_stack(sweep, [SoughtLayer(0.049)], backing="metal"),
        fit_stack(sweep, [SoughtLayer(0.025)]),
    ):
        assert (fit.flags & Flag.MISFIT).all()
        assert not fit.pointwise.trusted.any()
    fenced = fit_stack(sweep, [SoughtLayer(0.025, (2, 4.74)), SoughtLayer(0.024)], backing="metal")
    assert "end of its range" in " ".join(fenced.warnings)


def test_a_conductive_film_on_a_magnetic_layer():
    rows = [(1e-6, reference.conducting(F, 1, 5000), 1), (0.004, 6, 2 - 0.3j)]
    sought = [SoughtLayer(1e-6, 1, 0, None), SoughtLayer(0.004, None, 0, mu=2 - 0.3j)]
    fit = fit_stack(swept(reference.two_port(F, rows)), sought)
    assert fit.values == pytest.approx([5000, 6], rel=0.005)
    assert fit.trusted.all()


def test_a_dispersive_core_point_by_point():
    eps, skin = 3 + 0.4 / (1 + 1j * F / 8e9), (1e-3, 4.3 - 0.08j, 1)
    sweep = swept(reference.two_port(F, [skin, (0.01, eps, 1), skin]), 1e-3)
    fit = fit_stack(sweep, [Layer(*skin), SoughtLayer(0.01), Layer(*skin)])
    points = fit.pointwise
    assert not fit.trusted.any()  # No one ε fits the whole band.
    assert points.trusted.mean() > 0.95
    assert np.abs(points.eps - eps).max() < 0.01
    assert (np.abs(points.eps.real - eps.real) < 3 * points.uncertainty["eps_real"]).all()


def test_a_stack_in_a_guide_from_a_saved_sweep(permabench, tmp_path):
    f = np.linspace(8.2e9, 12.4e9, 101)
    s = reference.two_port(
        f, [(0.03, 1, 1), (0.006, 6 - 0.1j, 1), (0.009, 2.1, 1), (0.05, 1, 1)], fixture="WR90"
    )
    file = reference.save(tmp_path / "a.s2p", f, swept(s, 1e-3, f).s)
    stack = ("fit", file, "--layer", "6mm:x", "--layer", "x:2.1", "--csv", "-")
    for place in (("--offsets", "30mm:50mm"), ("--offsets", "30mm", "--holder", "95mm")):
        table = permabench(*stack, "--fixture", "WR90", *place).table
        assert (table["eps_real"][0], table["thickness_m"][1]) == pytest.approx((6, 0.009), rel=1e-3)
    assert "--fixture" in permabench(*stack).err


@pytest.mark.parametrize(
    ("demo", "layer", "eps"), [("free-space", "x:x", 2.55), ("waveguide", "20mm:x", 3.19)]
)
def test_two_port_runs(permabench, tmp_path, demo, layer, eps):
    with fast_bench(demo) as bench:
        Recorder(bench, tmp_path / "a.run")(demo_plan(demo))
    table = permabench("fit", "a.run", "--layer", layer, "--csv", "-").table
    assert (table["eps_real"][0], table["flags"][0]) == (pytest.approx(eps, rel=0.005), "")


def test_mu_is_fitted_behind_a_known_layer_and_point_by_point(permabench, tmp_path):
    frequency, random = np.linspace(2e9, 12e9, 101), np.random.default_rng(0)
    s = reference.two_port(frequency, [(1e-3, 2.1, 1), (3e-3, 7 - 0.3j, 1.8 - 0.6j)])
    reference.save(tmp_path / "a.s2p", frequency, reference.noisy(s, 3e-4, random))
    command = "fit", "a.s2p", "--fixture", "coax", "--layer", "1mm:2.1", "--csv", "-", "--layer"
    truth = {"eps_real": 7, "eps_loss": 0.3, "mu_real": 1.8, "mu_loss": 0.6}
    for arguments in (("3mm:x:x",), ("3mm:7-0.3j:1..3",), ("3mm:x:x", "--rows", "frequencies")):
        table = permabench(*command, *arguments).table
        assert not any(table["flags"])
        for name, value in truth.items():
            assert np.median(table[name][1:]) == pytest.approx(value, abs=0.005)
        assert np.abs(table["mu_real"][1:] - 1.8).max() < 3 * table["u_mu_real"][1:].max()
    assert "mu_real" not in permabench(*command, "3mm:x:1.8-0.6j").table


def test_random_magnetic_layers_are_right_or_flagged(thorough):
    frequency, random, right = np.linspace(2e9, 18e9, 101), np.random.default_rng(2), 0
    for _ in range(count := 200 if thorough else 8):
        thickness, backing = random.uniform(1e-3, 10e-3), random.choice(["air", "metal"])
        truth = random.uniform([2, 0, 0.8, 0], [20, 1, 5, 1])
        layers = [(thickness, truth[0] - 1j * truth[1], truth[2] - 1j * truth[3])]
        s = (
            reference.two_port(frequency, layers)
            if backing == "air"
            else reference.reflection(frequency, layers, backing)
        )
        fit = fit_stack(
            Sweep(frequency, reference.noisy(s, 1e-3, random)),
            [SoughtLayer(thickness, mu=None)],
            backing=str(backing),
        )
        close = np.abs(fit.values - truth) < 4 * fit.uncertainty
        assert (close | ~fit.trusted).all()
        right += close.all() and fit.trusted.all()
    print(f"{right} of {count} are right and trusted")
    assert right > 0.7 * count
