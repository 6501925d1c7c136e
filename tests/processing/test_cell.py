"""Pulses through a cell or a substrate, made by chain matrices that share no code with the product."""

from pathlib import Path

import numpy as np
import optics
import pytest
import reference
from scipy.constants import c

from permabench.processing import InputError, Layer
from permabench.processing.spectroscopy import extract_tds

QUARTZ = Layer(1.25e-3, 3.85)


def water(frequency):
    """Two relaxations, of the size that water has at room temperature."""
    turn = 2j * np.pi * frequency
    return np.sqrt(3.5 + 73.2 / (1 + turn * 8.3e-12) + 1.7 / (1 + turn * 0.18e-12))


def records(front, thickness, index, back, length=60e-12, noise=1e-6, random=None):
    def through(material):
        def response(frequency):
            layers = [
                *((one.thickness, one.eps, 1) for one in front),
                (thickness, material(frequency) ** 2, 1),
            ]
            layers += [(one.thickness, one.eps, 1) for one in back]
            direct = sum(one.thickness * np.real(one.eps**0.5) for one in (*front, *back)) / c
            return reference.two_port(frequency, layers)[:, 1, 0] * np.exp(2j * np.pi * frequency * direct)

        return response

    same = {"noise": noise, "random": random or np.random.default_rng(0), "width": 0.2e-12}
    return [
        optics.record(through(one), -8e-12, 4e-14, int(length / 4e-14), **same)
        for one in (index, np.ones_like)
    ]


def worst_errors(result, index):
    truth = index(result.frequency)
    return [np.abs(part(result.index) / part(truth) - 1).max() for part in (np.real, np.imag)]


@pytest.mark.parametrize("length", [22, 25, 27, 30, 35, 43, 47, 60, 100])
def test_water_between_quartz_windows_wherever_the_record_ends(length):
    """The windows' echoes come 16 ps apart."""
    pair = records([QUARTZ], 100e-6, water, [QUARTZ], length * 1e-12)
    result = extract_tds(*pair, 100e-6, front=[QUARTZ], back=[QUARTZ], band=(0.2e12, 2e12))
    print(length, worst_errors(result, water))
    assert result.trusted.all() and not result.warnings
    assert max(worst_errors(result, water)) < 0.01


def test_the_command_and_what_leaving_the_windows_out_would_cost(permabench):
    for name, record in zip(("full", "empty"), records([QUARTZ], 100e-6, water, [QUARTZ]), strict=True):
        np.savetxt(
            Path(name), np.column_stack([record.time * 1e12, record.values]), header="time (ps) signal"
        )
    command = (
        "tds",
        "full",
        "--reference",
        "empty",
        "--thickness",
        "100um",
        "--band",
        "0.2THz:2THz",
        "--csv",
        "-",
    )
    for windows, least, most in (
        ((), 0.05, 9),
        (("--front", "1.25mm:3.85", "--back", "1.25mm:3.85"), 0, 0.01),
    ):
        table = permabench(*command, *windows).table
        assert least <= np.abs(table["kappa"] / -water(table["frequency_hz"]).imag - 1).max() < most


@pytest.mark.parametrize("length", [16e-12, 50e-12])
def test_a_conducting_film_on_silicon(length):
    def metal(frequency):
        return np.sqrt(1 - 1e5j / (2 * np.pi * frequency * 8.854e-12))

    silicon = [Layer(0.5e-3, 11.68)]
    result = extract_tds(
        *records([], 100e-9, metal, silicon, length), 100e-9, back=silicon, band=(0.3e12, 2e12)
    )
    assert result.trusted.mean() > 0.9
    assert max(worst_errors(result, metal)) < 0.01


@pytest.mark.parametrize("stated", [1e-3, 1.15e-3, 1.5e-3])
def test_wrong_windows_are_named_and_kept_out_of_the_result(stated):
    windows = [Layer(stated, 3.85)]
    pair = records([QUARTZ], 100e-6, water, [QUARTZ])
    result = extract_tds(*pair, 100e-6, front=windows, back=windows, band=(0.3e12, 2e12))
    assert result.findings[0].code == "wrong_windows"
    assert max(worst_errors(result, water)) < 0.02


def test_windows_that_are_a_little_off_are_measured_by_the_reference():
    true = [Layer(1.21e-3, 3.85)], [Layer(1.225e-3, 3.85)]
    pair = records(true[0], 100e-6, water, true[1])
    result = extract_tds(*pair, 100e-6, front=[QUARTZ], back=[QUARTZ], band=(0.2e12, 2e12))
    assert "1.21 mm" in result.notes[0] and "1.225 mm" in result.notes[0]
    assert result.trusted.all() and max(worst_errors(result, water)) < 0.01


def test_random_cells_lie_within_their_uncertainty(thorough):
    random, misses, trusted, warned = np.random.default_rng(1), [], [], 0
    for _ in range(count := 200 if thorough else 8):
        thickness, n = 10 ** random.uniform(-4.5, -3), random.uniform(1.3, 3)
        line = (10 ** random.uniform(-2, 0), random.uniform(1e12, 4e12), 10 ** random.uniform(11.7, 12.5))

        def index(frequency, n=n, line=line):
            return optics.lorentz(frequency, n**2, line)

        stated = [Layer(random.uniform(0.5e-3, 2e-3), random.choice([2.3, 3.85, 11.68]))] * 2
        true = [Layer(one.thickness + random.normal(0, 5e-6), one.eps) for one in stated]
        noise, length = 10 ** random.uniform(-5, -3), random.uniform(20e-12, 70e-12)
        pair = records(true[:1], thickness, index, true[1:], length, noise, random)
        result = extract_tds(*pair, thickness, front=stated[:1], back=stated[1:], band=(0.2e12, 2.5e12))
        error, u = result.index - index(result.frequency), result.uncertainty
        misses.append(np.maximum(abs(error.real) / u["n"], abs(error.imag) / u["kappa"])[result.trusted])
        trusted.append(result.trusted.mean())
        warned += bool(result.warnings)
    misses = np.concatenate(misses)
    print(f"{np.mean(trusted):.3f} trusted; {np.mean(misses < 2):.4f} within 2u; worst {misses.max():.1f}u")
    print(f"{warned} of {count} warned")
    assert np.mean(trusted) > 0.8 and np.mean(misses < 2) > 0.95 and np.mean(misses > 5) < 0.001


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"front": [QUARTZ], "reflection": True}, "neither `reflection`"),
        ({"back": [QUARTZ], "solve_thickness": True}, "nor `solve_thickness`"),
        ({"front": [QUARTZ] * 5}, "up to 4 layers"),
        ({"front": [Layer(1e-3, 0)]}, "above zero"),
        ({"front": ["quartz"]}, "list of Layers"),
    ],
)
def test_what_cannot_be_modelled_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        extract_tds(*records([], 1e-4, water, []), 1e-4, **options)
