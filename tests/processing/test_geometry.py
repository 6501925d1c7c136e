"""Lengths and positions from the data, and the warnings when the data contradict the user."""

from dataclasses import replace

import numpy as np
import pytest
import reference

from permabench.processing import Fixture, Flag, Layer, Sweep, extract

X_BAND = np.linspace(8.2e9, 12.4e9, 201)
WIDE = np.linspace(0.5e9, 18e9, 201)


def measured(frequency, layers, **line):
    s = reference.two_port(frequency, layers, **line)
    return Sweep(frequency, reference.noisy(s, 2e-4, np.random.default_rng(len(layers))))


def guide(thickness, eps, mu=1, offsets=(0.03, 0.05), air=1, frequency=X_BAND):
    return measured(
        frequency, [(offsets[0], air, 1), (thickness, eps, mu), (offsets[1], air, 1)], fixture="WR90"
    )


def said(result):
    return " ".join(result.warnings)


@pytest.mark.parametrize("mu", [1, 2 - 0.8j, 9 - 0.5j])
def test_an_empty_sweep_gives_the_holders_length_and_loss(mu):
    lossy = 1 - 4e-4j  # Stands in for the walls.
    empty = measured(np.linspace(8e9, 12.5e9, 301), [(0.1646, lossy, 1)], fixture="WR90")
    result = extract(
        guide(2e-3, 4.8 - 0.1j, mu, (0.0517, 0.1109), lossy), "WR90", 2e-3, empty=empty, magnetic=mu != 1
    )
    assert result.eps == pytest.approx(np.full(201, 4.8 - 0.1j), rel=0.003)
    assert result.mu == pytest.approx(np.full(201, mu), rel=0.003)
    assert "164.6 mm" in " ".join(result.notes)
    assert "51.7 mm from port 1" in " ".join(result.notes)
    assert "holder length" not in result.budget


def test_the_walls_loss_is_not_put_down_to_the_sample():
    empty = measured(WIDE, [(0.1, 1 - 1e-3j, 1)])
    result = extract(measured(WIDE, [(0.1, 1.05 - 1e-3j - 2e-3j, 1)]), "coax", 0.1, empty=empty)
    assert np.median(result.eps) == pytest.approx(1.05 - 2e-3j, abs=1e-4)


def test_an_empty_shorted_line_gives_the_offset():
    empty = Sweep(X_BAND, reference.reflection(X_BAND, [(0.0803, 1, 1)], "metal", fixture="WR90"))
    sweep = Sweep(
        X_BAND, reference.reflection(X_BAND, [(0.0703, 1, 1), (0.01, 3 - 0.1j, 1)], "metal", fixture="WR90")
    )
    assert extract(sweep, "WR90", 0.01, backing="metal", empty=empty).eps == pytest.approx(
        np.full(201, 3 - 0.1j)
    )


@pytest.mark.parametrize(
    ("empty", "cause"),
    [
        (guide(2e-3, 4.8), "reflects too much"),
        (measured(X_BAND[:100], [(0.082, 1, 1)], fixture="WR90"), "should cover"),
        (measured(X_BAND, [(0.5, 1, 1)]), "not that of an empty WR90"),
    ],
)
def test_a_wrong_empty_sweep_is_refused(empty, cause):
    with pytest.raises(ValueError, match=cause):
        extract(guide(2e-3, 4.8), "WR90", 2e-3, empty=empty)


def test_a_narrow_band_cannot_place_a_magnetic_sample_and_says_so():
    sweep = guide(2e-3, 9 - 0.5j, 2 - 0.8j, frequency=np.linspace(10e9, 10.02e9, 21))
    assert (extract(sweep, "WR90", 2e-3, holder=0.082, magnetic=True).flags & Flag.AMBIGUOUS).all()


def test_a_liquid_between_unlike_windows_is_found_from_the_holder_alone():
    front, back = [(1e-3, 2.1, 1), (2e-4, 3.4, 1)], [(3e-3, 3.8, 1)]
    sweep = measured(X_BAND, [(0.011, 1, 1), *front, (4e-3, 20 - 6j, 1), *back, (0.04, 1, 1)], fixture="WR90")
    windows = {"front": [Layer(*layer) for layer in front], "back": [Layer(*layer) for layer in back]}
    assert extract(sweep, "WR90", 4e-3, holder=0.0592, **windows).eps == pytest.approx(
        np.full(201, 20 - 6j), rel=0.01
    )


def test_a_coating_on_a_known_backing():
    sweep = Sweep(WIDE, reference.reflection(WIDE, [(5e-3, 7 - 0.7j, 1), (0.01, 2.5, 1)], "metal"))
    result = extract(sweep, "free-space", 5e-3, backing="metal", back=[Layer(0.01, 2.5)])
    assert result.eps[result.trusted] == pytest.approx(np.full(result.trusted.sum(), 7 - 0.7j))
    assert result.trusted.mean() > 0.8


def test_coaxial_gaps_are_capacitors_and_inductors_in_series():
    spans = np.diff(np.log([3.04, 3.08, 6.94, 7.0]))
    eps, mu = spans.sum() / (spans / [1, 10 - 0.2j, 1]).sum(), (spans * [1, 2 - 0.5j, 1]).sum() / spans.sum()
    sweep = Sweep(WIDE, reference.slab(WIDE, 2e-3, eps, mu))
    result = extract(sweep, "coax:3.04mm:7mm", 2e-3, gap=(20e-6, 30e-6), magnetic=True)
    assert result.eps == pytest.approx(np.full(201, 10 - 0.2j))
    assert result.mu == pytest.approx(np.full(201, 2 - 0.5j))
    assert max(result.budget, key=lambda name: result.budget[name]["eps_real"][100]) == "air gap"
    assert Fixture.named("coax:3.04mm:7mm").second_cutoff == pytest.approx(19.4e9, rel=0.03)


@pytest.mark.parametrize("geometry", [{"offsets": (0.03, 0.05), "u_offsets": 1e-5}, {"holder": 0.1}])
def test_the_thickness_is_solved_for(geometry):
    result = extract(guide(0.02, 6 - 0.05j), "WR90", 0.0185, solve_thickness=True, **geometry)
    assert result.thickness == pytest.approx(0.02, abs=1e-5)
    assert np.median(result.eps) == pytest.approx(6 - 0.05j, rel=1e-3)


def test_a_thickness_that_the_data_do_not_fix_is_kept():
    result = extract(guide(2e-4, 2), "WR90", 2.2e-4, holder=0.0802, solve_thickness=True)
    assert result.thickness == 2.2e-4
    assert "do not fix the thickness" in said(result)


@pytest.mark.parametrize(("thickness", "mu"), [(3e-3, 2 - 0.8j), (1e-3, 1.2 - 0.3j)])
def test_a_magnetic_sample_declared_plain_gets_a_warning(thickness, mu):
    assert "`magnetic`" in said(
        extract(guide(thickness, 9 - 0.2j, mu), "WR90", thickness, offsets=(0.03, 0.05))
    )


def test_a_lossless_mu_looks_like_a_thicker_sample_and_both_are_named():
    words = said(extract(guide(0.012, 9 - 0.2j, 1.3), "WR90", 0.012, offsets=(0.03, 0.05)))
    assert "a thickness of 15.6 mm, not 12 mm" in words and "μ = 1.3" in words


@pytest.mark.parametrize("points", [9, 14, 23, 31])
def test_a_sweep_too_coarse_to_unwrap(points):
    result = extract(measured(np.linspace(1e9, 18e9, points), [(0.15, 2.5 - 0.002j, 1)]), "coax", 0.15)
    assert "too coarse" in said(result)
    assert np.abs(result.eps - 2.5)[result.trusted].max(initial=0) < 0.02


def test_a_trapped_mode_is_flagged():
    clean = guide(0.01, 6 - 0.02j)
    result = extract(clean, "WR90", 0.01, offsets=(0.03, 0.05))
    assert "Higher-order modes are possible" in " ".join(result.notes)
    assert not result.warnings
    dip = 1 - 0.25 / (1 + 1j * (X_BAND - 11e9) / 15e6)
    result = extract(replace(clean, s=clean.s * dip[:, None, None]), "WR90", 0.01, offsets=(0.03, 0.05))
    assert np.abs(result.eps / (6 - 0.02j) - 1)[result.trusted].max() < 0.025
    assert "Higher-order modes" in said(result)


@pytest.mark.parametrize("saved_at", [75, [50, 75], 25])
def test_a_sweep_saved_at_another_impedance(saved_at):
    network = reference.network(WIDE, reference.slab(WIDE, 0.01, 2.5 - 0.01j, offsets=(0.01, 0.02)))
    network.renormalize(saved_at)
    for options in ({}, {"impedance": 50, "magnetic": True}):
        result = extract(network, "coax", 0.01, offsets=(0.01, 0.02), **options)
        assert result.eps == pytest.approx(np.full(201, 2.5 - 0.01j))


def test_a_75_ohm_line_is_recognized_or_else_flagged():
    network = reference.network(WIDE, reference.slab(WIDE, 0.003, 2.5 - 0.01j))
    network.z0 = 75
    assert extract(network, "coax", 0.003).eps == pytest.approx(np.full(201, 2.5 - 0.01j))
    assert "`impedance`" in said(extract(network, "coax", 0.003, magnetic=True))
