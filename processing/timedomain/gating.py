"""A time gate that stays accurate out to the first and last frequency.

Gating in time is a convolution along frequency, which needs values past both ends of the sweep. They come
from linear prediction. The kernel is a Kaiser filter, so the gate has a flat top and smooth shoulders, and it
wraps at 1/Δf as time itself does.
"""

from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..flags import Flag
from ..traces import Complex, Network, Real, Sweep, as_sweep
from ..units import format_quantity, format_span
from .noise import noise_level
from .prediction import continuations
from .transform import frequency_step

_REJECTION_DB = 80.0
_REACH = 0.75  # How far the kernel reaches to each side, as a share of the sweep.
_WITHHELD = 0.03  # Share of the sweep at each end on which the prediction is tested.
_EDGE_TOLERANCE = 0.01  # Of the gated trace's peak.


def shoulder_width(sweep: Sweep) -> float:
    """Return the time in s over which the gate closes, by Kaiser's rule: about 3.3 over the bandwidth."""
    return (_REJECTION_DB - 7.95) / (14.36 * 2 * _reach(sweep) * frequency_step(sweep))


def gate(network: Network, start: float, stop: float) -> Sweep:
    """Keep the echoes that arrive from `start` to `stop`, in s, in every S-parameter.

    The gate is flat between the two and closes outside them, within about 3.3 over the bandwidth. The result
    carries its errors in `noise`, and `Flag.GATE_EDGE` where the prediction past the band's ends is poor.
    """
    sweep = as_sweep(network)
    step, shoulder = frequency_step(sweep), shoulder_width(sweep)
    if not -np.inf < start < stop < np.inf:
        raise InputError(f"The gate, {format_span(start, stop, 'time')}, should start before it stops.")
    if (stop - start + 2 * shoulder) * step > 1:
        raise InputError(
            f"The gate, {format_span(start, stop, 'time')}, would remove nothing: time wraps at "
            f"{format_quantity(1 / step, 'time')} in {sweep.name}. Narrow the gate, or sweep more points."
        )
    lags = np.arange(-_reach(sweep), _reach(sweep) + 1)
    share = (stop - start + shoulder) * step
    kernel = share * np.sinc(share * lags) * np.kaiser(lags.size, 0.1102 * (_REJECTION_DB - 8.7))
    kernel = kernel * np.exp(-1j * np.pi * lags * step * (start + stop))

    gated, edge_error = np.empty_like(sweep.s), np.empty(sweep.s.shape)
    for row, column in np.ndindex(sweep.ports, sweep.ports):
        gated[:, row, column], edge_error[:, row, column] = _filter(sweep.s[:, row, column], kernel)
    noise = noise_level(sweep.s) * np.sqrt(share)
    poor = edge_error > _EDGE_TOLERANCE * np.abs(gated).max(axis=0) + 3 * noise + 1e-4 * np.abs(sweep.s).max()
    return replace(
        sweep,
        s=gated,
        noise=np.hypot(np.maximum(sweep.noise, noise), edge_error),
        flags=sweep.flags | np.where(poor.any(axis=(1, 2)), Flag.GATE_EDGE, 0),
    )


def _reach(sweep: Sweep) -> int:
    return int(_REACH * sweep.frequency.size)


def _filter(values: Complex, kernel: Complex) -> tuple[Complex, Real]:
    """Return the gated trace, and an estimate of the error that the prediction leaves in it."""
    count, reach = len(values), len(kernel) // 2

    def convolve(ends: Complex, middle: Complex) -> Complex:
        extended = np.concatenate([ends[0, ::-1], middle, ends[1]])
        size = 1 << (len(extended) - 1).bit_length()
        return np.fft.ifft(np.fft.fft(extended, size) * np.fft.fft(kernel, size))[2 * reach :][:count]

    # Rehearse on a shortened sweep, whose continuation is known. That picks the stride, and shows the error.
    held = max(2, int(_WITHHELD * count))
    truth = np.array([values[held - 1 :: -1], values[-held:]])
    strides = sorted({max(1, count // 500), max(1, count // 200)})
    misses = {stride: continuations(values[held:-held], held, stride) - truth for stride in strides}
    stride = min(strides, key=lambda stride: float(np.linalg.norm(misses[stride])))
    error = np.abs(convolve(np.pad(misses[stride], [(0, 0), (0, reach - held)]), np.zeros(count, complex)))
    # The error ripples, and its nulls are luck: let it only grow towards each end.
    lower, upper = error[: count // 2], error[count // 2 :]
    error = np.concatenate([np.maximum.accumulate(lower[::-1])[::-1], np.maximum.accumulate(upper)])
    return convolve(continuations(values, reach, stride), values), error
