"""The random noise of a trace, read from the trace itself."""

import numpy as np

from ..traces import Complex, Real


def noise_level(values: Complex) -> Real:
    """Return the rms noise of each trace along the first axis; zero where there are too few points to tell.

    Noise fills the whole time axis and echoes do not, so the quietest quarter of it shows the noise. On an
    uneven frequency grid, fourth differences serve better. Signal can only raise either, so the lower counts.
    """
    count = len(values)
    if count < 16:
        return np.zeros(values.shape[1:])
    traces = np.moveaxis(values, 0, -1)
    window = np.kaiser(count, 12)
    in_time = np.fft.fft(traces * window) / np.linalg.norm(window)
    differences = np.diff(traces, 4) / np.sqrt(70)
    quartile = np.minimum(*(np.quantile(np.abs(part), 0.25, axis=-1) for part in (in_time, differences)))
    return quartile / np.sqrt(np.log(4 / 3))  # The lower quartile of a Rayleigh distribution.
