"""The forward models of power, and n and κ from power alone."""

import numpy as np
import optics
import pytest
import reference
import tmm
from scipy.constants import c, epsilon_0, mu_0

from permabench.acquisition.formats.optical.powers import read_index
from permabench.processing import Flag, InputError, slab_sweep
from permabench.processing.spectroscopy import (
    PowerSpectrum,
    extract_scalar,
    kramers_kronig,
    slab_powers,
    unique_thickness,
)

PANE = 500e-6
GLASS = {5e12: 2.199 - 0.536j, 60e12: 1.397 - 0.003j, 70e12: 1.455 - 0.00018j}
BAND = np.linspace(0.5e12, 1.5e12, 300)


def errors(result, index):
    """Return the larger error of n and κ at each point, in standard uncertainties."""
    miss, u = result.index - index, result.uncertainty
    return np.maximum(np.abs(miss.real) / u["n"], np.abs(miss.imag) / u["kappa"])


def test_the_published_powers_of_window_glass():
    found = slab_powers(list(GLASS), list(GLASS.values()), PANE)
    assert list(found.R) == pytest.approx([0.163950, 0.028468, 0.059227], abs=5e-7)
    assert found.T[1:] == pytest.approx([0.021727, 0.712067], abs=5e-7)
    assert found.T[0] == pytest.approx(3.0e-25, rel=0.02, abs=0)
    assert found.R_mirror == pytest.approx([0.163950, 0.021730, 0.601057], abs=5e-7)
    first = slab_powers(60e12, GLASS[60e12], PANE, "first-echo")
    assert np.ravel(first[:2]) == pytest.approx([0.027433, 0.021750], abs=5e-7)


def test_the_exact_model_agrees_with_chain_matrices_and_the_telegraphers_equations():
    random = np.random.default_rng(0)
    for frequency, index, thickness in (optics.random_slab(random) for _ in range(50)):
        found, omega, eps = slab_powers(frequency, index, thickness), 2 * np.pi * frequency, index**2
        np.testing.assert_allclose(found, optics.powers(frequency, index, thickness), rtol=1e-9)
        series, shunt = 1j * omega * mu_0, omega * epsilon_0 * (1j * eps.real - eps.imag)
        length, line = np.sqrt(series * shunt) * thickness, np.sqrt(series / shunt * epsilon_0 / mu_0)
        s21 = 1 / (np.cosh(length) + (line + 1 / line) / 2 * np.sinh(length))
        s11 = s21 * (line - 1 / line) / 2 * np.sinh(length)
        assert found.A[0] == pytest.approx(1 - abs(s11) ** 2 - abs(s21) ** 2, abs=1e-7)


def test_the_incoherent_model_agrees_with_tmm():
    expected = tmm.inc_tmm("s", [1, 1.5 + 2e-5j, 1], [np.inf, 3e-3, np.inf], "iii", 0, 1e-6)
    found = slab_powers(c / 1e-6, 1.5 - 2e-5j, 3e-3, "incoherent")
    assert (found.R[0], found.T[0]) == pytest.approx((expected["R"], expected["T"]), rel=1e-8)


def test_a_rough_back_face_and_the_zero_order_model():
    zero = slab_powers(1e12, 2 - 0.01j, 1e-3, "zero-order")
    assert np.ravel(zero[:2]) == pytest.approx([1.0001 / 9.0001, np.exp(-4e7 * np.pi / c)])
    matte = slab_powers(1e12, 2 - 0.01j, 1e-3, "incoherent", rough=1)
    assert np.ravel(matte[:2]) == pytest.approx([zero.R[0], (1 - zero.R[0]) * zero.T[0]])


def test_echoes_add_one_at_a_time():
    index = 3.4 - 0.001j
    face, trip = (1 - index) / (1 + index), np.exp(-4j * np.pi * 1e12 * index * PANE / c)
    two = slab_powers(1e12, index, PANE, echoes=2)
    assert two.R[0] == pytest.approx(abs(face - (1 - face**2) * face * trip * (1 + face**2 * trip)) ** 2)
    assert two.R_mirror[0] == pytest.approx(abs(face - (1 - face**2) * trip * (1 + face * trip)) ** 2)
    np.testing.assert_allclose(slab_powers(1e12, index, PANE, echoes=99), slab_powers(1e12, index, PANE))


def test_how_many_solutions_window_glass_has():
    found = {
        f: extract_scalar(optics.spectrum(f, index, PANE, mirror=False), PANE, every=True)
        for f, index in GLASS.items()
    }
    assert found[5e12].index == pytest.approx([GLASS[5e12]]) and found[5e12].trusted.all()
    assert found[60e12].index.size == 9 and (found[60e12].flags == Flag.AMBIGUOUS).all()
    assert found[60e12].index.real[[0, -1]] == pytest.approx([1.39620, 1.41456], abs=5e-6)
    assert found[70e12].index.size > 1700
    for frequency, result in found.items():
        again = optics.powers(result.frequency, result.index, PANE)[:2]
        np.testing.assert_allclose(again / optics.powers(frequency, GLASS[frequency], PANE)[:2], 1, rtol=1e-7)


def test_the_mirror_leaves_the_true_solution_alone(thorough):
    random = np.random.default_rng(1)
    slabs = [optics.random_slab(random) for _ in range(3000 if thorough else 200)]
    for frequency, index, thickness in [*slabs, *((f, index, PANE) for f, index in GLASS.items())]:
        result = extract_scalar(optics.spectrum(frequency, index, thickness), thickness, every=True)
        assert result.index == pytest.approx([index], abs=1e-6, rel=0)
        assert result.trusted.all()


@pytest.mark.parametrize(("index", "waves"), [(4.955225 - 3.8e-5j, 86.8786), (1.040115 - 7.25e-5j, 1.9196)])
def test_two_roots_at_the_bottom_of_a_fringe_are_both_found(index, waves):
    result = extract_scalar(optics.spectrum(c, index, waves), waves)
    assert result.index == pytest.approx([index], abs=1e-6, rel=0)


def test_with_uncertainty_the_mirror_leaves_several_and_says_so():
    spectrum = optics.spectrum(70e12, GLASS[70e12], PANE)
    every, chosen = (extract_scalar(spectrum, PANE, u_power=0.002, every=e) for e in (True, False))
    assert every.index.size > 1 and np.abs(every.index - GLASS[70e12]).min() < 1e-6
    assert chosen.flags[0] & Flag.AMBIGUOUS and "solutions fit" in chosen.warnings[0]
    assert np.abs(every.index.real - chosen.index.real).max() <= 2 * chosen.uncertainty["n"][0]


@pytest.mark.parametrize("mirror", [False, True])
def test_the_truth_is_among_the_solutions_of_noisy_powers(mirror, thorough):
    random, nearest = np.random.default_rng(2), []
    for frequency, index, thickness in (optics.random_slab(random) for _ in range(1500 if thorough else 40)):
        noise = 10 ** random.uniform(-5, -2)
        spectrum = optics.spectrum(frequency, index, thickness, mirror=mirror, noise=noise, random=random)
        result = extract_scalar(spectrum, thickness, u_power=noise, every=True)
        if not result.flags[0] & (Flag.WEAK_SIGNAL | Flag.NON_PASSIVE):
            nearest.append(errors(result, index).min())
    assert max(nearest) < 5 and np.mean(np.array(nearest) < 2) > 0.85


def test_continuity_picks_the_curve_that_spans_the_band():
    index = optics.lorentz(BAND, 11.6, (0.5, 5e12, 1e11))
    spectrum = optics.spectrum(BAND, index, PANE, mirror=False, noise=1e-3, random=np.random.default_rng(3))
    result = extract_scalar(spectrum, PANE, u_power=1e-3)
    assert extract_scalar(spectrum, PANE, u_power=1e-3, every=True).index.size > 3 * BAND.size
    assert result.trusted.mean() > 0.9 and errors(result, index)[result.trusted].max() < 5


def test_no_trusted_point_of_a_noisy_spectrum_is_wrong(thorough):
    random, found = np.random.default_rng(4), []
    for trial in range(300 if thorough else 8):
        line = 10 ** random.uniform(-3, -0.5), random.uniform(0.5e12, 3e12), 10 ** random.uniform(10.3, 12)
        index, noise = optics.lorentz(BAND, random.uniform(1.5, 20), line), 10 ** random.uniform(-4, -2)
        thickness = 10 ** random.uniform(-4.5, -2.7)
        spectrum = optics.spectrum(BAND, index, thickness, mirror=trial % 2, noise=noise, random=random)
        result = extract_scalar(spectrum, thickness, u_power=noise, n_range=(0.5, 6))
        found.extend(errors(result, index)[result.trusted])
    assert len(found) > 500 and max(found) < 5.5


@pytest.mark.parametrize("mirror", [False, True])
def test_an_error_in_the_thickness_is_allowed_for(mirror):
    spectrum = optics.spectrum(BAND, 3.4 - 0.002j, PANE, mirror=mirror)
    result = extract_scalar(spectrum, 1.01 * PANE, u_power=1e-5, u_thickness=0.01 * PANE)
    assert result.trusted.mean() > 0.5 and errors(result, 3.4 - 0.002j)[result.trusted].max() < 3


def test_noise_that_is_not_declared_leaves_nothing_trusted():
    spectrum = optics.spectrum(BAND, 2 - 0.01j, PANE, noise=2e-3, random=np.random.default_rng(5))
    result = extract_scalar(spectrum, PANE, u_power=1e-4)
    assert not result.trusted.any() and "may fit by chance" in " ".join(result.warnings)


@pytest.mark.parametrize(
    ("model", "rough"), [("first-echo", 0), ("incoherent", 0), ("incoherent", 0.6), ("zero-order", 0)]
)
def test_models_without_fringes_have_one_solution(model, rough):
    powers = slab_powers(list(GLASS), list(GLASS.values()), PANE, model, rough=rough)
    result = extract_scalar(
        PowerSpectrum(np.array(list(GLASS)), *powers[:2]), PANE, model=model, rough=rough, every=True
    )
    assert result.index == pytest.approx(list(GLASS.values()), abs=1e-8) and result.trusted.all()


def test_the_echo_delay_bounds_n():
    spectrum, trip = optics.spectrum(70e12, GLASS[70e12], PANE, mirror=False), 2 * 1.455 * PANE / c
    result = extract_scalar(spectrum, PANE, echo_delay=(0.9995 * trip, 1.0005 * trip), every=True)
    assert result.index == pytest.approx([GLASS[70e12]])
    with pytest.raises(InputError, match="leaves nothing"):
        extract_scalar(spectrum, PANE, echo_delay=(1e-9, 2e-9))


def test_the_advised_thickness_gives_one_solution():
    random = np.random.default_rng(6)
    for _ in range(30):
        index = random.uniform(1.2, 4.8) - 1j * 10 ** random.uniform(-3.5, -1)
        thickness = unique_thickness(1e12, index)[0]
        spectrum = optics.spectrum(1e12, index, thickness, mirror=False)
        assert extract_scalar(spectrum, thickness, every=True).index == pytest.approx([index])
    assert PANE < unique_thickness(60e12, GLASS[60e12])[0] < 3 * PANE


def test_the_mirror_is_emulated_from_a_two_port():
    frequency = np.linspace(2e9, 18e9, 21)
    network = reference.network(frequency, reference.slab(frequency, 0.025, 4.8 - 0.05j))
    result = extract_scalar(PowerSpectrum.from_network(network), 0.025)
    assert result.eps == pytest.approx(4.8 - 0.05j) and result.trusted.all()
    moved = slab_sweep(frequency, "coax", 0.025, 4.8 - 0.05j, offsets=(0.01, 0.01))
    assert not extract_scalar(PowerSpectrum.from_network(moved), 0.025).trusted.any()


def test_impossible_and_missing_powers_are_flagged():
    spectrum = PowerSpectrum(
        np.array([1e12, 2e12, 3e12]), np.array([0.3, 0.2, 0.2]), np.array([0.75, 0, 1e-4])
    )
    result = extract_scalar(spectrum, PANE, u_power=1e-3)
    assert result.flags[0] & Flag.NON_PASSIVE and (result.flags[1:] & Flag.WEAK_SIGNAL).all()
    assert "R + T is above 1" in result.warnings[0]
    assert extract_scalar(PowerSpectrum(np.ones(1), np.ones(1) / 2, np.zeros(1)), PANE).flags[0]


def test_a_twin_outside_the_range_is_announced():
    result = extract_scalar(optics.spectrum(33e12, 0.736 - 0.759j, 1e-4), 1e-4, u_power=0)
    assert "Widen `n_range`" in result.warnings[0]


def test_too_many_fringes_are_refused():
    frequency = np.linspace(400e12, 700e12, 300)
    with pytest.raises(InputError, match="`model=incoherent`"):
        extract_scalar(optics.spectrum(frequency, 1.5 - 1e-7j, 3e-3), 3e-3)


@pytest.mark.parametrize("thickness", [1e-6, 5e-6])
def test_rubins_glass_across_its_infrared_table(measured, thickness):
    frequency, index, _ = read_index(measured / "glass" / "Rubin-IR.yml")
    result = extract_scalar(optics.spectrum(frequency, index, thickness), thickness, n_range=(0.3, 5))
    assert frequency.size == 54 and (result.eps.real < 0).sum() >= 5
    assert result.index == pytest.approx(index, abs=1e-6) and result.trusted.all()


@pytest.mark.parametrize("background", [1, 2.25])
@pytest.mark.parametrize("spacing", [np.linspace, np.geomspace])
def test_kramers_kronig_recovers_an_oscillator(background, spacing):
    frequency = spacing(1e12, 1e14, 2000)
    index, middle = (
        optics.lorentz(frequency, background, (1.5, 1e13, 1e12)),
        np.abs(frequency - 1.25e13) < 7.5e12,
    )
    result = kramers_kronig(PowerSpectrum(frequency, np.abs((index - 1) / (index + 1)) ** 2))
    miss = (result.index - index)[middle]
    assert (
        np.abs(miss.real).max() < 0.02 * index.real.max()
        and np.abs(miss.imag).max() < -0.02 * index.imag.min()
    )
    assert result.trusted[middle].all() and errors(result, index)[result.trusted].max() < 3
    assert "held constant below 1 THz" in result.notes[0]


def test_kramers_kronig_covers_its_error_on_a_narrow_noisy_band():
    frequency, random = np.linspace(4e12, 25e12, 600), np.random.default_rng(7)
    index = optics.lorentz(frequency, 4, (1.5, 1e13, 1e12))
    reflectance = np.abs((index - 1) / (index + 1)) ** 2 + random.normal(0, 1e-3, frequency.size)
    result = kramers_kronig(PowerSpectrum(frequency, reflectance), u_power=1e-3)
    assert result.trusted.mean() > 0.3 and errors(result, index)[result.trusted].max() < 4
