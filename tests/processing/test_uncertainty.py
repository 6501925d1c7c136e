from dataclasses import replace

import numpy as np
import pytest
import reference
from cases import CASES, FREQUENCY, measure

from permabench.processing import Sweep, average, extract, plan

GUIDE = reference.slab(FREQUENCY, 6e-3, 4 - 0.1j, fixture="WR90")
EXACT_LENGTHS = {"u_thickness": 0, "u_width": 0}


def measured_names(result):
    return [name for name in result.uncertainty if result.magnetic or not name.startswith("mu")]


def linear_against_monte_carlo(case, trials):
    """Return the largest relative difference at a trusted point."""
    linear, drawn = (measure(case, np.random.default_rng(1), monte_carlo=n)[0] for n in (0, trials))
    ratios = [linear.uncertainty[name] / drawn.uncertainty[name] for name in measured_names(linear)]
    return np.abs(np.array(ratios)[:, linear.trusted] - 1).max()


def coverage(case, trials):
    """Return the share of trusted numbers that lie within two standard uncertainties of the truth."""
    random, covered = np.random.default_rng(2), []
    for _ in range(trials):
        result, eps, mu = measure(case, random)
        truth = replace(result, eps=eps, mu=mu, sheet_impedance=None).quantities
        for name in truth.keys() & measured_names(result):
            within = np.abs(result.quantities[name] - truth[name]) < 2 * result.uncertainty[name]
            covered.extend(within[result.trusted])
    return np.mean(covered)


@pytest.mark.parametrize("case", CASES)
def test_linear_propagation_agrees_with_monte_carlo(case):
    assert linear_against_monte_carlo(case, 800) < 0.15


@pytest.mark.parametrize("case", CASES)
def test_two_uncertainties_cover_the_truth(case):
    assert 0.92 <= coverage(case, 100) <= 0.98


def test_the_budget_adds_up_and_matches_a_hand_calculation():
    frequency = np.linspace(1e9, 8e9, 51)
    result = extract(
        Sweep(frequency, reference.slab(frequency, 0.1, 2.5)), "coax", 0.1, method="stable", u_thickness=1e-4
    )
    assert result.budget["thickness"]["eps_real"] == pytest.approx(
        np.full(51, 2 * 2.5 * 1e-4 / 0.1), rel=1e-4
    )
    total = np.sqrt(sum(share["eps_real"] ** 2 for share in result.budget.values()))
    assert result.uncertainty["eps_real"] == pytest.approx(total)


def test_repeats_give_the_noise_of_their_mean():
    random = np.random.default_rng(0)
    mean = average([reference.network(FREQUENCY, reference.noisy(GUIDE, 4e-3, random)) for _ in range(16)])
    assert np.median(mean.noise) == pytest.approx(1e-3, rel=0.05)
    result = extract(mean, "WR90", 6e-3, u_s=0, **EXACT_LENGTHS)
    assert np.std((result.eps.real - 4) / result.uncertainty["eps_real"]) == pytest.approx(1, abs=0.25)


def test_a_stated_uncertainty_keeps_magnitude_and_phase_apart():
    def of(uncertainty):
        sweep = Sweep(
            FREQUENCY, reference.slab(FREQUENCY, 0.05, 1.1, fixture="WR90"), uncertainty=uncertainty
        )
        u = extract(sweep, "WR90", 0.05, **EXACT_LENGTHS).uncertainty
        return np.median(u["eps_real"] / u["eps_loss"])

    assert of(1e-3j) > 10
    assert of(1e-3 + 0j) < 0.1


def test_a_loss_too_small_to_resolve_is_said_to_be():
    low, high = (
        Sweep(FREQUENCY, reference.slab(FREQUENCY, 2e-3, e, fixture="WR90")) for e in (2 - 1e-4j, 2 - 0.1j)
    )
    assert "below what this measurement can resolve" in " ".join(extract(low, "WR90", 2e-3).notes)
    assert "resolve" not in " ".join(extract(high, "WR90", 2e-3).notes)


def test_the_planner_keeps_a_magnetic_sample_under_half_a_wave():
    planned = plan("WR90", 4 - 0.004j, 2 - 0.002j)
    half_wave = np.pi / reference.wave(12.4e9, 4, 2, "WR90")[0].real
    assert half_wave / 4 < planned.thickness[planned.best] < half_wave
    assert planned.good[0] <= planned.thickness[planned.best] <= planned.good[1] < half_wave


def test_the_planner_wants_a_low_loss_dielectric_long_and_a_lossy_one_short():
    clear, lossy = (plan("coax", eps, band=(2e9, 18e9), thickest=0.1) for eps in (2.1, 30 - 30j))
    assert clear.thickness[clear.best] > 0.08
    assert lossy.thickness[lossy.best] < 0.01


def test_a_fitted_models_parameters_scatter_as_their_uncertainties_say(thorough):
    frequency, random = np.linspace(0.5e9, 18e9, 201), np.random.default_rng(3)
    eps, truth, misses = 3 + 6 / (1 + 1j * frequency / 4e9), np.array([3, 6, 4e9]), []
    for _ in range(400 if thorough else 40):
        s = reference.noisy(reference.slab(frequency, 5e-3 + random.normal(0, 2e-6), eps), 3e-3, random)
        result = extract(Sweep(frequency, s), "coax", 5e-3, model="debye", u_s=0, u_thickness=2e-6)
        values, u = np.array([(one.value, one.uncertainty) for one in result.scalars]).T
        misses.append((values - truth) / u)
    assert [one.name for one in result.scalars] == ["eps_constant", "eps_debye", "eps_debye_frequency"]
    print(spread := np.sqrt(np.mean(np.square(misses), axis=0)))
    assert spread == pytest.approx([1] * 3, abs=0.3)


def test_a_relaxation_far_above_the_band_has_no_certain_numbers():
    frequency = np.linspace(1e9, 2e9, 101)
    s = reference.slab(frequency, 5e-3, 3 + 6 / (1 + 1j * frequency / 50e9))
    result = extract(
        Sweep(frequency, reference.noisy(s, 1e-3, np.random.default_rng(0))), "coax", 5e-3, model="debye"
    )
    assert result.scalars[1].uncertainty > 0.3 * result.scalars[1].value
    assert np.median(result.uncertainty["eps_real"]) < 0.1
