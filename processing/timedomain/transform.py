"""From a sweep to its response in time."""

from functools import lru_cache

import numpy as np

from ..core.errors import InputError
from ..core.traces import Complex, Network, Real, Sweep, Waveform, as_sweep

_FEWEST_POINTS = 16
_MOST_SAMPLES = 1 << 23


def frequency_step(sweep: Sweep) -> float:
    """Return Δf in Hz, refusing a sweep that has no time response. Time wraps at 1/Δf."""
    count = sweep.frequency.size
    if count < _FEWEST_POINTS:
        raise InputError(f"{sweep.name} has {count} points; working in time needs {_FEWEST_POINTS} or more.")
    even, step = np.linspace(sweep.f[0], sweep.f[-1], count, retstep=True)
    if np.abs(sweep.frequency - even).max() > 0.01 * step:
        raise InputError(f"{sweep.name} is not evenly spaced in frequency, so it cannot be gated.")
    return float(step)


def fast_length(count: int) -> int:
    """Return the next length that an FFT does quickly. Analyzers' counts, such as 1601, are often prime."""
    return min(factor << (-(-count // factor) - 1).bit_length() for factor in (1, 3, 5, 9, 27, 125))


@lru_cache(maxsize=8)
def kaiser(count: int, beta: float) -> Real:
    window = np.kaiser(count, beta)
    window.flags.writeable = False
    return window


def cosine_taper(count: int, share: float) -> Real:
    """Return a window that is flat but for raised-cosine ends, which together take `share` of it."""
    position = np.linspace(0, 1, count)
    from_end = 2 * np.minimum(position, 1 - position)
    return np.sin(np.pi / 2 * np.minimum(from_end / share, 1)) ** 2 if share else np.ones(count)


def baseband_response(sweep: Sweep, window: Real, start: float, samples: int) -> tuple[Real, Complex]:
    """Return times, and the response less the first frequency's carrier, over one period from `start`.

    An echo peaks at its own size.
    """
    step, samples = frequency_step(sweep), fast_length(samples)
    spectrum = sweep.s[:, 0, 0] * (window / window.sum()) * np.exp(2j * np.pi * start * sweep.frequency)
    return start + np.arange(samples) / (samples * step), np.fft.ifft(spectrum, samples, norm="forward")


def time_response(
    network: Network,
    *,
    parameter: str = "S11",
    start: float = 0.0,
    taper: float = 0.5,
    envelope: bool = False,
) -> Waveform:
    """Return the band-limited impulse response under a cosine taper (Perry, 2005, section 7.2.2).

    It covers one period, 1/Δf, from `start` in s, and an echo of size a peaks at a. `taper` is the share of
    the band that is rolled off, from 0 to 1. With `envelope`, the carrier is left out.
    """
    if not 0 <= taper <= 1:
        raise InputError(f"The taper should be from 0 to 1, not {taper:g}.")
    sweep = as_sweep(network).parameter(parameter)
    count = sweep.frequency.size
    samples = 4 * count if envelope else int(8 * sweep.frequency[-1] / frequency_step(sweep))
    if samples > _MOST_SAMPLES:
        raise InputError(f"{sweep.name} is too finely stepped for a time response of {_MOST_SAMPLES} points.")
    time, response = baseband_response(sweep, cosine_taper(count, taper), start, samples)
    if envelope:
        return Waveform(time, np.abs(response), sweep.name)
    return Waveform(
        time, np.real(response * np.exp(2j * np.pi * sweep.frequency[0] * (time - start))), sweep.name
    )
