"""Powers and pulses of modelled slabs, from the chain matrices in `reference`."""

import numpy as np
import reference
from scipy.constants import c

from permabench.processing import Waveform
from permabench.processing.spectroscopy import PowerSpectrum


def powers(frequency, index, thickness):
    """Return R, T and R on a mirror."""
    frequency = np.array(frequency, float, ndmin=1)
    layers = [(thickness, np.asarray(index, complex) ** 2, 1)]
    s = reference.two_port(frequency, layers)
    return np.abs([s[:, 0, 0], s[:, 1, 0], reference.reflection(frequency, layers, "metal")]) ** 2


def spectrum(frequency, index, thickness, *, mirror=True, noise=0.0, random=None):
    values = powers(frequency, index, thickness)[: 2 + mirror]
    if noise:
        values = values + random.normal(0, noise, values.shape)
    return PowerSpectrum(np.array(frequency, ndmin=1), *values)


def lorentz(frequency, background, *lines):
    """Return ñ for lines given as (strength, centre, width)."""
    terms = (a * at**2 / (at**2 - frequency**2 + 1j * width * frequency) for a, at, width in lines)
    return np.sqrt(background + sum(terms) + 0j * frequency)


def record(response, start, step, count, width=0.25e-12, noise=0.0, random=None, ringing=0.0):
    """Return a single-cycle pulse of height 1, which leaves at time 0, after `response` of the frequency."""
    size = 2**15
    frequency = np.fft.rfftfreq(size, step)[1:]
    x = 2 * np.pi * frequency * width
    source = 1j * x * np.exp(0.5 - x**2 / 2) * np.sqrt(2 * np.pi) * width / step
    # Lines of water vapour, which ring on for longer than a record.
    for line in (0.28, 0.87, 1.72) if ringing else ():
        source = source * np.exp(-ringing * 0.01j * x / (line**2 - x**2 + 0.01j * x))
    lit = np.abs(source) > 1e-18
    source[lit] *= response(frequency[lit]) * np.exp(2j * np.pi * frequency[lit] * start)
    values = np.fft.irfft(np.append(0, source), size)[:count]
    return Waveform(
        start + step * np.arange(count), values + (random.normal(0, noise, count) if noise else 0)
    )


def through(index, thickness):
    """Return a slab's transmission over that of air. `index` is a function of frequency."""

    def response(frequency):
        ñ = index(frequency) + 0j * frequency
        clear = -2 * np.pi * frequency / c * thickness * ñ.imag < 300
        s21 = reference.slab(frequency, thickness, np.where(clear, ñ, 1) ** 2)[:, 1, 0]
        return clear * s21 * np.exp(2j * np.pi * frequency * thickness / c)

    return response


def off(index, thickness):
    """Return a slab's reflection over that of a mirror."""

    def response(frequency):
        ñ = index(frequency) + 0j * frequency
        depth = np.minimum(thickness, 40 * c / (2 * np.pi * frequency * (1e-30 - ñ.imag)))
        return -reference.slab(frequency, depth, ñ**2)[:, 0, 0]

    return response


def random_pulses(random, reflection=False):
    """Return a sample's record, a reference record, the thickness and the true index."""
    thickness = 10 ** random.uniform(-4.7, -2.4)
    n = 1.2 + 10 ** random.uniform(-1, 0.8) if thickness < 1e-3 else random.uniform(1.2, 3.6)
    lines = [(10 ** random.uniform(-3, -0.3), random.uniform(0.4e12, 4e12), 10 ** random.uniform(10.7, 12.3))]
    lines = lines * int(random.random() < 0.75)

    def index(frequency):
        return lorentz(frequency, n**2, *lines)

    response = (off if reflection else through)(index, thickness)
    delay = 0 if reflection else (n - 1) * thickness / c
    same = {"noise": 10 ** random.uniform(-5, -2.3), "random": random, "ringing": random.choice([0, 1])}
    records = []
    for shape, arrival in ((response, delay), (np.ones_like, 0)):
        step, before, after = (
            random.choice([2e-14, 3.3e-14, 5e-14]),
            *random.uniform([3, 6], [15, 60]) * 1e-12,
        )
        made = record(shape, arrival - before, step, int((before + after) / step), **same)
        records.append(Waveform(made.time + 1.78e-9, made.values + random.normal(0, 0.01)))
    return *records, thickness, index


def random_slab(random):
    """Return a frequency, an index and a thickness: from a film to 100 wavelengths, lossless to dim."""
    frequency, waves = 10 ** random.uniform(10, 14), 10 ** random.uniform(-1.5, 2)
    opacity = 10 ** random.uniform(-3, 0.9)
    kappa = min(opacity / (4 * np.pi * waves), 2)
    return frequency, random.uniform(1.02, 4.98) - 1j * kappa, waves * c / frequency
