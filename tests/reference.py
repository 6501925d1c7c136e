"""A forward model that shares nothing with the product: chain (ABCD) matrices of transmission lines."""

import numpy as np
import skrf
from scipy.constants import c, epsilon_0, mu_0

WIDTHS = {"coax": None, "free-space": None, "arch": None, "WR159": 0.040386, "WR90": 0.02286, "WR10": 0.00254}


def wave(frequency, eps=1.0, mu=1.0, fixture="coax", angle=0.0, polarization="te"):
    """Return the wavenumber along the axis, and the wave impedance in ohms. `fixture` may be a width."""
    omega = 2 * np.pi * frequency
    width = WIDTHS.get(fixture, fixture)
    across = np.pi / width if width else omega / c * np.sin(angle)
    along = np.sqrt((omega / c) ** 2 * eps * mu - across**2 + 0j)
    along = np.where(along.imag > 0, -along, along)
    return along, omega * mu_0 * mu / along if polarization == "te" else along / (omega * eps / (mu_0 * c**2))


def chain(frequency, layers, **line):
    """Return A, B, C and D of layers given as (thickness, eps, mu)."""
    matrix = np.eye(2)
    for thickness, eps, mu in layers:
        along, impedance = wave(frequency, eps, mu, **line)
        cos, sin = np.cos(along * thickness), np.sin(along * thickness)
        matrix = matrix @ np.moveaxis([[cos, 1j * impedance * sin], [1j * sin / impedance, cos]], -1, 0)
    return matrix[:, 0, 0], matrix[:, 0, 1], matrix[:, 1, 0], matrix[:, 1, 1]


def two_port(frequency, layers, **line):
    a, b, c_, d = chain(frequency, layers, **line)
    z = wave(frequency, **line)[1]
    total = a + b / z + c_ * z + d
    s = [[a + b / z - c_ * z - d, 2 + 0 * a], [2 + 0 * a, -a + b / z - c_ * z + d]]
    return np.moveaxis(np.array(s) / total, -1, 0)


def loaded(frequency, layers, load, **line):
    """Return the reflection, and the field at the load, of layers that end in `load` ohms."""
    a, b, c_, d = chain(frequency, layers, **line)
    z = wave(frequency, **line)[1]
    voltage, current = a * load + b, c_ * load + d
    return (voltage - z * current) / (voltage + z * current), 2 * load / (voltage + z * current)


def reflection(frequency, layers, backing, **line):
    return loaded(frequency, layers, 0 if backing == "metal" else wave(frequency, **line)[1], **line)[0]


def slab(frequency, thickness, eps, mu=1.0, offsets=(0, 0), **line):
    return two_port(frequency, [(offsets[0], 1, 1), (thickness, eps, mu), (offsets[1], 1, 1)], **line)


def conducting(frequency, eps, conductivity):
    return eps - 1j * conductivity / (2 * np.pi * frequency * epsilon_0)


def delay(frequency, seconds):
    return np.exp(-2j * np.pi * frequency * seconds)


def noisy(values, rms, random):
    return values + rms / np.sqrt(2) * (
        random.normal(size=values.shape) + 1j * random.normal(size=values.shape)
    )


def network(frequency, s):
    return skrf.Network(frequency=skrf.Frequency.from_f(frequency, unit="Hz"), s=s)


def save(path, frequency, s):
    """Write a Touchstone file with scikit-rf, and return its path."""
    path.write_text(network(frequency, s).write_touchstone("sweep", return_string=True))
    return path


def raw_arch(frequency, target, trip=23e-9, multipath=9e-9):
    """Return what an arch reads of a target's reflection: 0 for the background, −1 for the plate."""
    horns = 0.05 * (frequency / 1e10) ** 0.3 * np.exp(-0.3j * (frequency / 1e10) ** 2)
    room = target * (1 + 0.15 * delay(frequency, multipath)) + 0.3 * delay(frequency, 4e-9)
    return horns * (0.8 * delay(frequency, 3e-9) + room * delay(frequency, trip))
