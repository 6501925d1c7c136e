"""How far an oscilloscope's time base has drifted between two records."""

import numpy as np

from ..core.traces import Real, Waveform

_REACH = 10  # Samples.
_LOOSEST = 0.05  # The largest standard error, in samples, at which a shift is worth applying.


def waveform_noise(values: Real) -> float:
    """Return the rms noise, from high differences where the record is quietest."""
    return float(np.quantile(np.abs(np.diff(values, 6)), 0.3) / 0.385 / np.sqrt(924))


def smoothed(values: Real, reach: int) -> Real:
    kernel = np.hanning(2 * reach + 3)[1:-1]
    return np.convolve(np.pad(values, reach, "edge"), kernel / kernel.sum(), "valid")


def time_shift(waveform: Waveform, reference: Waveform) -> float | None:
    """Return how much later, in s, the features that both records share come; or None if they share none.

    What only one of them holds, such as the target's echo, is weighted out by its own size.
    """
    from scipy.interpolate import CubicSpline

    if min(waveform.time.size, reference.time.size) < 6 * _REACH:
        return None
    step = reference.time[1] - reference.time[0]
    inner = np.s_[_REACH + 2 : -_REACH - 2]
    time, values = waveform.time[inner], smoothed(waveform.values, 1)[inner]
    curve = CubicSpline(reference.time, smoothed(reference.values, 1))
    size = np.ptp(reference.values)
    noise = np.hypot(waveform_noise(waveform.values), waveform_noise(reference.values)) + 1e-5 * size
    # The reference's noise has slopes too, and those say nothing.
    features = smoothed(np.abs(curve(time, 1)) * step, 3) > 4 * noise
    if not features.any():
        return None

    def miss(shift: float) -> Real:
        difference = values - curve(time - shift)
        return difference - np.median(difference[: max(difference.size // 20, 3)])  # The baseline drifts too.

    trials = step * np.arange(-_REACH, _REACH + 0.1, 0.25)
    shift = float(trials[np.argmin([np.sqrt(np.abs(miss(trial)[features])).sum() for trial in trials])])
    error = np.inf
    for _ in range(12):
        residual, slope = miss(shift), curve(time - shift, 1)
        weight = features / (noise**2 + smoothed(residual**2, 20)) ** 2
        shift -= float(np.clip((weight * slope) @ residual / ((weight * slope) @ slope), -step, step))
        variance = noise**2 + smoothed(residual**2, 20)
        error = np.sqrt((weight * slope) ** 2 @ variance) / ((weight * slope) @ slope)
    return shift if error < _LOOSEST * step and abs(shift) < _REACH * step else None


def moved_onto(waveform: Waveform, reference: Waveform) -> Real:
    """Return the waveform's values at the reference's times, less any drift between the two."""
    from scipy.interpolate import make_interp_spline

    time = np.clip(reference.time + (time_shift(waveform, reference) or 0.0), *waveform.time[[0, -1]])
    return make_interp_spline(waveform.time, waveform.values, k=min(7, waveform.time.size - 1))(time)
