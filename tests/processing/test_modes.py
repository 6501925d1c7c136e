"""Poles, residues and the transient, against Perry's tables and an independent model."""

import math

import numpy as np
import pytest
import reference
from scipy.constants import c, epsilon_0, mu_0

from permabench.processing import InputError, Layer, Sweep
from permabench.processing.layered import measured_modes, natural_modes, transient_response
from permabench.processing.techniques.layers.poles import modes

PERRY = [Layer(25e-3, 4.8), Layer(24e-3, 2.5)]
# Perry (2005), tables 2.1 and 2.2: pole and residue in 1e9/s. Then the poles that the tables leave out.
TABLES = {
    "air": (
        [(-3.889 + 19.793j, 3.9755 - 0.21095j), (-3.9591 + 31.051j, 3.8275 + 0.24041j),
         (-4.1727 + 40.177j, 3.3693 - 0.20099j), (-4.2604 + 61.114j, 3.1807 + 0.074073j),
         (-3.8304 + 70.678j, 4.0979 - 0.16679j), (-4.0353 + 81.846j, 3.6648 + 0.24961j),
         (-4.1045 + 90.877j, 3.5161 - 0.23713j)],
        [-3.753, -4.226 + 10.48j, -3.762 + 50.95j],
    ),
    "metal": (
        [(-1.7567 + 15.598j, 4.1304 - 0.12013j), (-1.3724 + 25.31j, 3.1817 + 0.032635j),
         (-1.7866 + 35.327j, 4.203 + 0.073224j), (-1.4772 + 46.196j, 3.4423 - 0.18384j),
         (-1.6018 + 55.3j, 3.7517 + 0.20664j), (-1.7131 + 66.496j, 4.025 - 0.16103j),
         (-1.8016 + 86.27j, 4.2388 + 0.023251j), (-1.4262 + 96.877j, 3.3152 - 0.14396j)],
        [-1.538 + 4.53j, -1.392 + 75.94j],
    ),
}  # fmt: skip
BREWSTER = math.atan(2)  # Of ε = 4.
GROUND = Layer(0, 9, 1, 1.0)


def waves(s, layers, backing="air", angle=0.0, polarization="te"):
    """Return the reflected and the incident wave at complex s, from the reference's chain matrices."""

    def impedance(medium):
        eps = medium.eps + medium.conductivity / (s * epsilon_0)
        index = np.sqrt(eps * medium.mu - np.sin(angle) ** 2)
        return mu_0 * c * (medium.mu / index if polarization == "te" else index / eps)

    f, air = s / (2j * np.pi), impedance(Layer(0, 1))
    rows = [(one.thickness, reference.conducting(f, one.eps, one.conductivity), one.mu) for one in layers]
    a, b, c_, d = reference.chain(f, rows, angle=angle, polarization=polarization)
    load = impedance(backing) if isinstance(backing, Layer) else air * (backing == "air")
    return a * load + b - air * (c_ * load + d), a * load + b + air * (c_ * load + d)


def random_stack(random):
    def medium():
        eps = random.choice([random.uniform(1.2, 12), 10 ** random.uniform(0.1, 2)])
        conductivity = random.choice([0, 10 ** random.uniform(-3, 0)])
        return Layer(
            10 ** random.uniform(-3.3, -1.6), eps, random.choice([1, random.uniform(1, 4)]), conductivity
        )

    return [medium() for _ in range(random.integers(1, 7))], {
        "backing": ["air", "metal", medium()][random.integers(3)],
        "angle": random.choice([0, random.uniform(0, 1.4)]),
        "polarization": random.choice(["te", "tm"]),
    }


@pytest.mark.parametrize("backing", TABLES)
def test_perrys_tables(backing):
    found, (listed, omitted) = natural_modes(PERRY, 1e11 / (2 * np.pi), backing=backing), TABLES[backing]
    poles, residues = np.array(listed).T * 1e9
    nearest = np.abs(poles[:, None] - found.poles).argmin(axis=1)
    misses = [np.abs(x[nearest] / y - 1).max() for x, y in ((found.poles, poles), (found.residues, residues))]
    print(f"{backing}: poles to {misses[0]:.1e}, residues to {misses[1]:.1e}")
    assert found.poles.size == found.count == 10
    assert misses[0] < 1e-4
    assert misses[1] < 5e-4
    assert np.delete(found.poles, nearest) / 1e9 == pytest.approx(omitted, abs=0.005)  # As they are rounded.


def test_random_stacks_have_as_many_poles_as_are_counted(thorough):
    random, total = np.random.default_rng(5), 0
    for _ in range(2000 if thorough else 200):
        layers, options = random_stack(random)
        found = natural_modes(layers, 18e9, **options)
        assert found.poles.size == np.unique(found.poles).size == found.count
        assert (found.poles.real < 0).all()
        total += found.count

        # The reference winds once around each complex pole, and its contour integral is the residue.
        ringing = (found.poles.imag > 1e8) & (found.poles.real * found.late_time > -15)
        circle = 1e4 * np.exp(2j * np.pi * np.arange(8) / 8)
        if ringing.any():
            reflected, incident = waves((found.poles[ringing, None] + circle).ravel(), layers, **options)
            residues = ((reflected / incident).reshape(-1, 8) * circle).mean(axis=1)
            assert residues == pytest.approx(found.residues[ringing], rel=1e-6, abs=1)
    print(f"{total} poles")


def test_the_count_is_that_of_a_plain_fine_contour(thorough):
    random = np.random.default_rng(6)
    for _ in range(20 if thorough else 6):
        layers, options = random_stack(random)
        found = natural_modes(layers, 10e9, **options)
        left, low, top = -40 / found.late_time, 1e9, 2e10 * np.pi
        corners = np.array([1e9 + 1j * low, 1e9 + 1j * top, left + 1j * top, left + 1j * low, 1e9 + 1j * low])
        path = np.linspace(corners[:-1], corners[1:], 4000).T.ravel()
        phase = np.unwrap(np.angle(waves(path, layers, **options)[1]))
        inside = (found.poles.imag > low) & (found.poles.real > left)
        assert round((phase[-1] - phase[0]) / (2 * np.pi)) == inside.sum()


@pytest.mark.parametrize(("thickness", "eps"), [(1e-6, 3.0), (0.01, 1.0000001), (0.01, 1e4), (2.0, 9.0)])
def test_one_slab_has_its_closed_form(thickness, eps):
    trip, face = 2 * thickness * math.sqrt(eps) / c, (math.sqrt(eps) - 1) / (math.sqrt(eps) + 1)
    found = natural_modes([Layer(thickness, eps)], 20e9)
    expected = (2 * math.log(face) + 2j * np.pi * np.arange(int(20e9 * trip) + 1)) / trip
    assert found.poles == pytest.approx(expected, rel=1e-8)
    assert found.residues == pytest.approx((1 - face**2) / (face * trip), rel=1e-6)


def test_matched_layers_only_delay():
    bare = natural_modes(PERRY, 10e9)
    split = [Layer(0.01, 1), Layer(0.01, 4.8), Layer(0, 7), Layer(0.015, 4.8), PERRY[1], Layer(0.03, 2, 2)]
    padded = natural_modes(split, 10e9)
    assert padded.poles == pytest.approx(bare.poles)
    assert padded.residues == pytest.approx(bare.residues * np.exp(-bare.poles * 0.02 / c))
    assert natural_modes([Layer(0.01, 4)], 50e9, angle=BREWSTER, polarization="tm").count == 0
    assert natural_modes([Layer(0.01, 3, 3)], 50e9, backing="metal").count == 0


def test_a_pole_at_the_edge_of_the_band_counts():
    assert natural_modes([Layer(0.025, 4)], 3 * c / 0.1).count == 4


def test_a_shortfall_is_an_error(monkeypatch):
    find = modes.find_zeros
    monkeypatch.setattr(modes, "find_zeros", lambda *arguments: find(*arguments)[1:])
    with pytest.raises(InputError, match="argument principle counts 19"):
        natural_modes(PERRY, 16e9)


TM = {"polarization": "tm"}
STACKS = {
    "chapter 3": ([Layer(0.02, 9, 1, 0.1), Layer(0.03, 1)], {"backing": "metal"}),
    "chapter 3, oblique": ([Layer(0.02, 9, 1, 0.1), Layer(0.03, 1)], {"backing": "metal", "angle": 0.5}),
    "chapter 3, no screen": ([Layer(0.02, 9, 1, 0.1)], {"angle": 0.5} | TM),
    "chapter 4": ([Layer(0.02, 4, 1, 0.05)], {"backing": GROUND}),
    "chapter 4, oblique": ([Layer(0.02, 4, 1, 0.05)], {"backing": GROUND, "angle": 0.7} | TM),
    "chapter 4, lossless backing": ([Layer(0.02, 4, 1, 0.05)], {"backing": Layer(0, 9)}),
    "chapter 5": ([Layer(0.02, 9, 1, 0.1)], {"backing": "metal"}),
    "chapter 5, oblique": ([Layer(0.02, 9, 1, 0.1)], {"backing": "metal", "angle": 0.5} | TM),
    "Perry's pair": (PERRY, {}),
    "near Brewster": ([Layer(0.02, 4), PERRY[1]], {"angle": BREWSTER + 1e-6} | TM),
    "one slab near Brewster": ([Layer(0.02, 4)], {"angle": math.radians(63.435)} | TM),
    "lossy at Brewster": ([Layer(0.02, 4, 1, 0.1)], {"angle": BREWSTER} | TM),
    "lossy air": ([Layer(0.05, 1, 1, 0.02)], {"backing": "metal"}),
    "Salisbury screen": ([Layer(1e-7, 3, 1, 26500), Layer(7.5e-3, 1.05)], {"backing": "metal"}),
    "overdamped": ([Layer(0.01, 5, 2, 60), PERRY[0]], {"angle": 1.0} | TM),
    "one relaxation": ([Layer(0.01, 2, 1, 0.1), Layer(0.01, 4, 2, 0.2)],
                       {"backing": Layer(0, 8, 1, 0.4), "angle": 1.0} | TM),
    "grazing": ([Layer(0.01, 1.1), Layer(0.002, 80, 1, 4)], {"angle": 1.55}),
    "spaced": ([Layer(0.02, 1), Layer(1e-5, 50), Layer(0.02, 2, 6)], {"backing": "metal"}),
    "on copper": (PERRY, {"backing": Layer(0, 1, 1, 5.8e7)}),
}  # fmt: skip


@pytest.mark.parametrize("name", STACKS)
def test_the_series_is_the_inverse_transform_in_every_interval(name):
    layers, options = STACKS[name]
    found = transient_response(layers, 18e9, **options)
    count = int(8 * found.time[-1] * 18e9) + 64
    f = (np.arange(count) + 0.5) * 18e9 / count
    window = np.hanning(2 * count)[count:]
    spectrum = np.divide(*waves(2j * np.pi * f, layers, **options)) * window / window.sum()
    inverse = (np.exp(2j * np.pi * np.outer(found.time, f)) @ spectrum).real
    miss = np.abs(found.series - inverse).max() / np.abs(inverse).max()
    print(f"{name}: {miss:.1e}; without the tail {found.error_without_tail:.1e}")
    assert max(miss, *found.errors) < 1e-3
    assert found.pure == (getattr(options.get("backing"), "conductivity", 0) == 0)
    assert not found.warnings
    if name.startswith("chapter"):
        assert (found.error_without_tail < 1e-3) == found.pure == (not found.tail.any())


@pytest.mark.parametrize("backing", ["air", "metal", GROUND])
def test_a_plain_sum_of_modes_is_the_late_time_unless_the_backing_is_lossy(backing):
    layers, width = [Layer(0.025, 4.8, 1, 0.05), Layer(0.024, 2.5, 1.5)], 20e-12
    found = natural_modes(layers, 60e9, backing=backing)
    time, s = found.late_time + np.linspace(0, 2e-9, 200), 2j * np.pi * (np.arange(6000) + 0.5) * 1e7
    spectrum = np.divide(*waves(s, layers, backing)) * np.exp((s * width) ** 2 / 2)
    inverse = 2e7 * (np.exp(np.outer(time, s)) @ spectrum).real
    weights = np.where(found.poles.imag, 2, 1) * found.residues * np.exp((found.poles * width) ** 2 / 2)
    miss = np.abs((np.exp(np.outer(time, found.poles)) @ weights).real - inverse).max()
    assert (miss < 1e-6 * np.abs(inverse).max()) == found.pure


def test_each_substructure_holds_until_the_next_echo():
    found = transient_response([*PERRY, Layer(0.03, 6, 1, 0.1)], 60e9, angle=0.4)
    trips = [
        2 * d / c * math.sqrt(eps - math.sin(0.4) ** 2) for d, eps in ((0.025, 4.8), (0.024, 2.5), (0.03, 6))
    ]
    assert found.turn_on == pytest.approx(np.cumsum([0, *trips]), abs=1e-18)
    for row, end in zip(found.substructures, found.turn_on[1:], strict=False):
        before = found.time < end - 0.1e-9
        assert np.abs(row - found.inverse)[before].max() < 1e-3 < np.abs(row - found.inverse).max()


def test_measured_poles_lie_within_their_uncertainty(thorough):
    random, f, distances = np.random.default_rng(2), np.linspace(2e9, 18e9, 201), []
    for _ in range(200 if thorough else 12):
        layers = [Layer(random.uniform(0.01, 0.03), random.uniform(2, 9), 1, 0.02) for _ in range(2)]
        backing, noise = random.choice(["air", "metal"]), 10 ** random.uniform(-4, -2)
        s = reference.noisy(np.divide(*waves(2j * np.pi * f, layers, backing)), noise, random)
        found, model = measured_modes(Sweep(f, s)), natural_modes(layers, 20e9, backing=backing)
        distance = np.abs(found.poles[:, None] - model.poles).min(axis=1)
        distances += list((distance / found.uncertainty)[found.trusted])
    print(f"{len(distances)} trusted, the worst at {max(distances):.1f}u")
    assert len(distances) > 50
    assert np.mean(np.less(distances, 2)) > 0.9


def test_measured_residues_and_the_order():
    f, random = np.linspace(2e9, 18e9, 201), np.random.default_rng(0)
    s, model = np.divide(*waves(2j * np.pi * f, PERRY, "metal")), natural_modes(PERRY, 18e9, backing="metal")
    quiet, loud = (measured_modes(Sweep(f, reference.noisy(s, rms, random))) for rms in (1e-4, 0.1))
    middle = np.abs(quiet.poles.imag / (2 * np.pi) - 10e9) < 5e9
    nearest = np.abs(quiet.poles[middle, None] - model.poles).argmin(axis=1)
    assert middle.sum() == 6
    assert quiet.poles[middle] == pytest.approx(model.poles[nearest], rel=1e-4)
    assert quiet.residues[middle] == pytest.approx(model.residues[nearest], rel=0.01)
    assert loud.order < quiet.order
    with pytest.raises(InputError, match="does not ring"):
        measured_modes(Sweep(f, reference.noisy(-np.ones(201), 1e-3, random)))
