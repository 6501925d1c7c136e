"""Random samples from the independent model, extracted with nothing but what an operator would know."""

import numpy as np
import reference

from permabench.processing import extract
from permabench.processing.core.flags import Flag

BANDS = {
    "coax": (0.5e9, 18e9),
    "free-space": (8e9, 40e9),
    "WR159": (4.9e9, 7.05e9),
    "WR90": (8.2e9, 12.4e9),
    "WR10": (75e9, 110e9),
}


def one_sample(random):
    """Return the median error, the share of points accounted for, and the share trusted but wrong."""

    def between(low, high):
        return np.exp(random.uniform(np.log(low), np.log(high)))

    fixture = str(random.choice(list(BANDS)))
    frequency = np.linspace(*BANDS[fixture], random.choice([101, 201, 401, 801]))
    middle, magnetic = frequency.size // 2, random.random() < 0.3
    ratio, wavelength = frequency / frequency[middle], 3e8 / frequency[middle]
    tangent = between(1e-4, 0.2)
    eps = between(1.2, 50) * (
        1 + tangent * (2 / (1 + 1j * ratio / between(0.3, 3)) - 1 - 0.3j * random.random() / ratio)
    )
    mu = 1 + magnetic * between(0.2, 4) / (1 + 1j * ratio / between(0.1, 10))
    thickness = between(0.03, 2 if magnetic else 12) * wavelength / np.sqrt(eps * mu)[middle].real
    offsets, misplaced = random.uniform(0, 3, 2) * wavelength, random.uniform(-1, 1) * wavelength / 200
    s = reference.slab(
        frequency, thickness, eps, mu, offsets + np.array([misplaced, -misplaced]), fixture=fixture
    )
    network = reference.network(frequency, reference.noisy(s, np.sqrt(2) * between(1e-4, 2e-3), random))

    result = extract(network, fixture, thickness, offsets=offsets, magnetic=magnetic)
    error = np.maximum(np.abs(result.eps / eps - 1), np.abs(result.mu / mu - 1))
    # The lengths of a thin magnetic sample can leave it too uncertain to use, though they are right here.
    uncertainty = result.relative_uncertainty()
    accounted_for = result.trusted | ((result.flags == Flag.ILL_CONDITIONED) & (uncertainty > 0.1) & magnetic)
    wrong = result.trusted & ~(error < np.maximum(0.1, 3 * uncertainty))
    return np.median(error), accounted_for.mean(), wrong.mean()


def test_400_samples():
    random = np.random.default_rng(2026)
    errors, trusted, silently_wrong = np.transpose([one_sample(random) for _ in range(400)])
    assert np.mean((errors < 0.02) & (trusted >= 0.5)) >= 0.99
    assert not silently_wrong.any()
