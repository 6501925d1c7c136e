import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st

from permabench.processing import Flag, Sweep, extract

X_BAND = np.linspace(8.2e9, 12.4e9, 201)
WIDE = np.linspace(2e9, 18e9, 201)


def guide(thickness, eps, mu=1, offsets=(0, 0), noise=0):
    s = reference.slab(X_BAND, thickness, eps, mu, offsets, fixture="WR90")
    return reference.network(X_BAND, reference.noisy(s, noise, np.random.default_rng(0)))


@given(st.floats(1.2, 30), st.floats(0, 0.02), st.floats(1e-3, 0.06), st.floats(0, 0.08), st.floats(0, 0.08))
def test_a_dielectric_is_recovered_on_any_branch(real, tangent, thickness, first, second):
    eps = real * (1 - 1j * tangent)
    result = extract(guide(thickness, eps, 1, (first, second)), "WR90", thickness, offsets=(first, second))
    assert result.eps == pytest.approx(np.full(201, eps), rel=1e-6)
    assert (result.mu == 1).all()
    assert not (result.flags & ~Flag.ILL_CONDITIONED).any()


@pytest.mark.parametrize("error", [0, 4e-3, -9e-3])
def test_a_misplaced_magnetic_sample_keeps_eps_and_mu_apart(error):
    sweep = guide(3e-3, 9 - 0.5j, 2 - 0.8j, (0.03 + error, 0.05 - error))
    result = extract(sweep, "WR90", 3e-3, offsets=(0.03, 0.05), magnetic=True)
    assert result.eps == pytest.approx(np.full(201, 9 - 0.5j))
    assert result.mu == pytest.approx(np.full(201, 2 - 0.8j))
    assert any("reflections put the sample" in note for note in result.notes) == bool(error)


def test_the_holder_alone_finds_the_sample():
    result = extract(
        guide(3e-3, 9 - 0.5j, 2 - 0.8j, (0.011, 0.07)), "WR90", 3e-3, holder=0.084, magnetic=True
    )
    assert result.mu == pytest.approx(np.full(201, 2 - 0.8j))


def test_textbook_nrw_needs_the_true_position():
    sweep = guide(3e-3, 9 - 0.5j, 2 - 0.8j, (0.03, 0.05))
    right, wrong = (
        extract(sweep, "WR90", 3e-3, offsets=(0.03 + error, 0.05 - error), method="nrw-textbook")
        for error in (0, 1e-3)
    )
    assert right.eps == pytest.approx(np.full(201, 9 - 0.5j))
    assert np.median(np.abs(wrong.eps - right.eps)) > 1


def test_half_wave_spikes_are_flagged_and_the_stable_method_has_none():
    sweep = guide(0.05, 2.5 - 0.001j, noise=1e-3)
    spiky, stable = extract(sweep, "WR90", 0.05, magnetic=True), extract(sweep, "WR90", 0.05)
    wrong = np.abs(spiky.eps - 2.5) > 0.125
    assert wrong.any()
    assert (spiky.flags[wrong] & Flag.ILL_CONDITIONED).all()
    assert np.abs(stable.eps - 2.5).max() < 0.005
    assert stable.trusted.all()


def test_gain_is_flagged_and_not_clipped():
    result = extract(guide(0.01, 3 + 0.2j), "WR90", 0.01)
    assert result.eps.imag == pytest.approx(np.full(201, 0.2))
    assert (result.flags & Flag.NON_PASSIVE).all()


def test_one_frequency_cannot_choose_a_magnetic_samples_branch():
    result = extract(guide(0.02, 5 - 0.5j, 2 - 0.2j)[100:101], "WR90", 0.02, magnetic=True)
    assert result.flags[0] & Flag.AMBIGUOUS
    assert result.warnings


def test_a_magnetic_sample_declared_plain_is_caught():
    result = extract(guide(3e-3, 9 - 0.5j, 2 - 0.8j), "WR90", 3e-3)
    assert not result.trusted.any()
    assert (result.findings[0].code, result.findings[0].remedy) == ("magnetic", {"magnetic": True})


def test_noise_alone_is_never_trusted():
    s = reference.noisy(np.zeros((201, 2, 2)), 0.3, np.random.default_rng(0))
    for sweep, backing in ((s, None), (s[:, :1, :1], "metal")):
        assert not extract(Sweep(X_BAND, sweep), "WR90", 0.01, backing=backing).trusted.any()


@given(
    st.floats(1.5, 12),
    st.floats(0.002, 0.05),
    st.floats(8e-3, 0.04),
    st.sampled_from(["metal", "air"]),
    st.floats(0, 0.7),
    st.sampled_from(["te", "tm"]),
)
def test_a_sheet_is_recovered_from_its_reflection(real, tangent, thickness, backing, angle, polarization):
    eps, line = real * (1 - 1j * tangent), {"angle": angle, "polarization": polarization}
    sweep = Sweep(WIDE, reference.reflection(WIDE, [(thickness, eps, 1)], backing, **line))
    result = extract(sweep, "arch", thickness, backing=backing, **line)
    assert result.trusted.mean() > 0.8
    assert np.abs(result.eps[result.trusted] / eps - 1).max() < 1e-6


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"fixture": "WR42"}, "cut-off of WR42"),
        ({"thickness": 0}, "thickness"),
        ({"thickness": "2mm"}, "thickness"),
        ({"thickness": np.nan}, "thickness"),
        ({"offsets": (0.1,)}, "both offsets"),
        ({"holder": 1e-3}, "holder"),
        ({"holder": 0.1, "offsets": (0, 0)}, "add up"),
        ({"method": "best"}, "`method` should be auto"),
        ({"method": "stable", "magnetic": True}, "μ = 1"),
        ({"band": (1e9, 2e9)}, "no point"),
        ({"network": "fr4.s2p"}, "Network"),
    ],
)
def test_unusable_input_raises_a_value_error(changes, cause):
    with pytest.raises(ValueError, match=cause):
        extract(**{"network": guide(2e-3, 4), "fixture": "WR90", "thickness": 2e-3} | changes)
