"""n and κ from pulses, against records that chain matrices made."""

from dataclasses import replace

import numpy as np
import optics
import pytest
from scipy.constants import c, epsilon_0

from permabench.acquisition.formats.optical.pulses import read_pulses
from permabench.processing import Flag, InputError, Waveform
from permabench.processing.spectroscopy import extract_tds

WAFER = 470e-6


def pulses(index, thickness, seen=optics.through, length=60e-12, step=5e-14, **source):
    """Return the sample's record and the reference. `index` is a number, or a function of frequency."""
    source = {"noise": 1e-4, "random": np.random.default_rng(0)} | source
    response = seen(index if callable(index) else lambda _: index, thickness)
    return [
        optics.record(one, -200 * step, step, int(length / step), **source)
        for one in (response, np.ones_like)
    ]


def errors(result, index):
    miss, u = result.index - (index(result.frequency) if callable(index) else index), result.uncertainty
    return np.maximum(np.abs(miss.real) / u["n"], np.abs(miss.imag) / u["kappa"])[result.trusted]


@pytest.mark.parametrize("length", [20e-12, 24.6e-12, 30e-12, 35.3e-12, 100e-12])
def test_silicon_shows_no_ripple_wherever_the_record_ends(length):
    result = extract_tds(*pulses(3.4175, WAFER, length=length, noise=2e-5), WAFER, band=(0.2e12, 2e12))
    assert result.trusted.all()
    assert np.abs(result.index - 3.4175).max() < 0.002


@pytest.mark.parametrize("reflection", [False, True])
def test_blind_trial(reflection, thorough):
    found, shares = [], []
    for seed in range(500 if thorough else 20):
        sample, air, thickness, index = optics.random_pulses(np.random.default_rng(seed), reflection)
        result = extract_tds(sample, air, thickness, reflection=reflection, u_thickness=0)
        found.extend(errors(result, index))
        shares.append(result.trusted.mean())
    assert np.mean(shares) > (0.6 if reflection else 0.8)
    assert np.mean(np.array(found) < 2) > 0.95
    assert np.mean(np.array(found) > 5) <= (0.001 if reflection else 0)


def test_few_strong_echoes_do_not_lead_to_a_false_root():
    result = extract_tds(*pulses(4.6, 260e-6, length=28e-12), 260e-6, u_thickness=0)
    assert result.trusted.mean() > 0.8 and errors(result, 4.6).max() < 4


def test_the_thickness_is_refined_or_questioned():
    records = pulses(3.4175, WAFER)
    result = extract_tds(*records, 500e-6, solve_thickness=True, band=(0.2e12, 2e12))
    assert (
        result.thickness == pytest.approx(WAFER, abs=0.3e-6) and np.abs(result.index - 3.4175).max() < 0.002
    )
    assert "The echoes give a thickness of 0.4" in extract_tds(*records, 500e-6).warnings[0]
    lossy = extract_tds(*pulses(1.6 - 0.2j, 2e-3, length=25e-12), 2.1e-3, solve_thickness=True)
    assert lossy.thickness == 2.1e-3 and "No echo fixes" in lossy.warnings[0]


def test_drift_at_low_frequencies_does_not_shift_the_branch():
    sample, air = pulses(1.6 - 0.005j, 5e-3)
    for phase in range(4):
        drift = 0.03 * np.sin(2 * np.pi * 25e9 * sample.time + phase) + 4e8 * sample.time
        result = extract_tds(Waveform(sample.time, sample.values + drift), air, 5e-3, band=(0.4e12, 1.2e12))
        assert result.trusted.all() and np.abs(result.index.real - 1.6).max() < 0.002


def test_nothing_is_trusted_beyond_a_line_that_blocks_the_beam():
    def index(frequency):
        return optics.lorentz(frequency, 2.5, (0.05, 1e12, 6e10))

    result = extract_tds(*pulses(index, 2e-3, length=120e-12), 2e-3, u_thickness=0)
    assert errors(result, index).max() < 5
    assert result.trusted[(result.frequency > 0.2e12) & (result.frequency < 0.7e12)].all()
    assert not result.trusted[result.frequency > 1e12].any()


@pytest.mark.parametrize(("conductivity", "thickness"), [(1e5, 5e-8), (300, 2e-5)])
def test_a_conducting_film(conductivity, thickness):
    def index(frequency):
        return np.sqrt(4 - 1j * conductivity / (2 * np.pi * frequency * epsilon_0))

    result = extract_tds(*pulses(index, thickness), thickness, band=(0.3e12, 1.5e12))
    assert result.trusted.all() and np.abs(result.index / index(result.frequency) - 1).max() < 0.01


def test_an_opaque_liquid_in_reflection():
    def index(frequency):
        return np.sqrt(3.5 + 74 / (1 + 2j * np.pi * frequency * 8.3e-12))

    result = extract_tds(*pulses(index, 5e-3, optics.off), 5e-3, reflection=True, band=(0.2e12, 1.5e12))
    assert result.trusted.mean() > 0.9 and np.abs(result.index / index(result.frequency) - 1).max() < 0.01


def test_a_displaced_mirror_is_not_passed_off_as_loss():
    sample, mirror = pulses(3.4175, WAFER, optics.off)
    for shift in (-20e-6, 20e-6):
        moved = Waveform(mirror.time + 2 * shift / c, mirror.values)
        assert not extract_tds(sample, moved, WAFER, reflection=True).trusted.any()


def test_light_that_passes_around_the_sample_is_noticed():
    sample, air = pulses(1.6 - 0.15j, 2e-3, noise=1e-6)
    result = extract_tds(Waveform(sample.time, sample.values + 1e-3 * air.values), air, 2e-3)
    assert "pass around the sample" in result.warnings[0]
    assert result.trusted.sum() > 30 and errors(result, 1.6 - 0.15j).max() < 4


def test_a_sampling_scopes_steps():
    random = np.random.default_rng(1)
    sample, air = pulses(1.58 - 0.005j, 0.025, length=4e-9, step=4e-12, width=15e-12, noise=0)
    steps = (np.cumsum(np.cumsum(one.values)) for one in (sample, air))
    sample, air = (Waveform(air.time, step / 35 + random.normal(0, 1e-4, step.size)) for step in steps)
    result = extract_tds(sample, air, 0.025, band=(2e9, 18e9))
    assert result.trusted.all() and np.abs(result.index - (1.58 - 0.005j)).max() < 0.003


def test_uneven_times():
    sample, air = pulses(1.5, 1e-3, step=1e-14, noise=1e-6)
    keep = np.cumsum(np.random.default_rng(2).integers(2, 6, 1400))
    result = extract_tds(Waveform(sample.time[keep], sample.values[keep]), air, 1e-3, band=(0.2e12, 2e12))
    assert result.trusted.all() and np.abs(result.index - 1.5).max() < 1e-4


@pytest.mark.parametrize(
    ("spoil", "warning"),
    [
        (lambda sample, air: (air, sample), "not swapped"),
        (lambda sample, air: (replace(sample, values=-sample.values), air), "Check the sign"),
        (lambda sample, air: (replace(sample, values=3 * sample.values), air), "shows gain"),
        (lambda sample, air: (replace(sample, clipped=4), air), "off the screen"),
    ],
)
def test_records_that_do_not_belong_together_leave_nothing_trusted(spoil, warning):
    result = extract_tds(*spoil(*pulses(1.5 - 0.002j, 1e-3)), 1e-3)
    assert not result.trusted.any() and warning in " ".join(result.warnings)


def test_pulses_in_different_bands_are_refused():
    time, random = np.arange(-500, 1500) * 5e-14, np.random.default_rng(3)
    low, high = (
        Waveform(
            time, np.exp(-((time / 3e-12) ** 2)) * np.sin(2 * np.pi * f * time) + random.normal(0, 1e-4, 2000)
        )
        for f in (0.5e12, 3e12)
    )
    for sample in (low, Waveform(time, random.normal(0, 1, 2000))):
        with pytest.raises(InputError, match="do not overlap in band"):
            extract_tds(sample, high, 1e-3)


def test_a_pulse_that_is_cut_off_is_refused():
    with pytest.raises(InputError, match="no whole pulse"):
        extract_tds(*pulses(1.5, 1e-3, length=11.9e-12), 1e-3)


def test_three_thicknesses_of_pla_agree(measured):
    found = []
    for number in "123":
        files = read_pulses(measured / "terahertz" / "PLA_DR.thz", measurement=number)
        result = extract_tds(files.sample, files.reference, files.thickness, band=(0.3e12, 1.2e12))
        assert result.trusted.all()
        found.append(np.median(result.index.real))
    assert found == pytest.approx([1.645] * 3, abs=0.015) and np.ptp(found) < 0.01


@pytest.mark.parametrize("names", [("lactose.csv", "ptfe.csv"), ("Lactose.thz",)])
def test_lactose_shows_its_lines(measured, names):
    files = read_pulses(*(measured / "terahertz" / name for name in names))
    result = extract_tds(files.sample, files.reference, files.thickness or 1.26e-3)
    for line in (0.53e12, 1.37e12):
        near = np.flatnonzero(np.abs(result.frequency - line) < 0.15e12)
        peak = near[np.argmax(result.quantities["kappa"][near])]
        assert result.frequency[peak] == pytest.approx(line, abs=0.01e12) and result.trusted[peak]
    assert (result.flags[result.frequency < 0.07e12] & Flag.WEAK_SIGNAL).all()
