"""A time gate that stays accurate out to the first and last frequency.

Gating in time is a convolution along frequency, which needs values past both ends of the sweep. They come
from linear prediction. The kernel is a Kaiser filter, so the gate has a flat top and smooth shoulders, and it
wraps at 1/Δf as time itself does.
"""

from dataclasses import replace

import numpy as np

from ..core.errors import InputError
from ..core.flags import Flag
from ..core.traces import Complex, Network, Sweep, as_sweep
from ..core.units import format_quantity, format_span
from .noise import noise_level
from .prediction import Predictor
from .transform import fast_length, frequency_step, kaiser

_REJECTION_DB = 80.0
_REACH = 0.75  # How far the kernel reaches to each side, as a share of the sweep.
_WITHHELD = 0.03  # Share of the sweep at each end on which the prediction is tested.
_AS_GOOD_AS_NOISE = 3.0  # A prediction carries noise, and so does what it is compared with.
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
    kernel = share * np.sinc(share * lags) * kaiser(lags.size, 0.1102 * (_REJECTION_DB - 8.7))
    kernel = kernel * np.exp(-1j * np.pi * lags * step * (start + stop))

    level, count = noise_level(sweep.s), sweep.f.size
    traces = sweep.s.reshape(count, -1).T
    extended = np.array([_extended(*one, _reach(sweep)) for one in zip(traces, level.ravel(), strict=True)])
    size = fast_length(extended.shape[-1])
    filtered = np.fft.ifft(np.fft.fft(extended, size) * np.fft.fft(kernel, size))[..., lags.size - 1 :]
    gated, misses = np.moveaxis(filtered[..., :count], 0, -1).reshape(2, *sweep.s.shape)
    # The error ripples, and its nulls are luck: let it only grow towards each end.
    lower, upper = np.split(np.abs(misses), [count // 2])
    edge_error = np.concatenate([np.maximum.accumulate(lower[::-1])[::-1], np.maximum.accumulate(upper)])
    noise = level * np.sqrt(share)
    poor = edge_error > _EDGE_TOLERANCE * np.abs(gated).max(axis=0) + 3 * noise + 1e-4 * np.abs(sweep.s).max()
    return replace(
        sweep,
        s=gated,
        noise=np.hypot(np.maximum(sweep.noise, noise), edge_error),
        flags=sweep.flags | np.where(poor.any(axis=(1, 2)), Flag.GATE_EDGE, 0),
    )


def _reach(sweep: Sweep) -> int:
    return int(_REACH * sweep.frequency.size)


def _extended(values: Complex, noise: float, reach: int) -> Complex:
    """Return two rows: the trace with `reach` more values at each end, and an estimate of their error."""
    # Rehearse on a shortened sweep, whose continuation is known. That picks the stride, and shows the error.
    count, held = len(values), max(2, int(_WITHHELD * len(values)))
    truth, inner, trials = np.array([values[held - 1 :: -1], values[-held:]]), values[held:-held], []
    for stride in sorted({max(1, count // 500), max(1, count // 200)}, reverse=True):
        predictor = Predictor.fitted(inner, stride)
        misses = predictor.continuations(inner, held) - truth
        trials.append((np.linalg.norm(misses) / np.sqrt(misses.size), predictor, misses))
        if trials[-1][0] <= _AS_GOOD_AS_NOISE * noise:
            break
    miss, predictor, misses = min(trials, key=lambda trial: trial[0])
    if miss > _AS_GOOD_AS_NOISE * noise:  # The ends hold something that it has not seen.
        predictor = Predictor.fitted(values, predictor.stride)
    ends, rows = predictor.continuations(values, reach), np.zeros((2, count + 2 * reach), complex)
    rows[0] = np.concatenate([ends[0, ::-1], values, ends[1]])
    rows[1, reach - held : reach], rows[1, -reach:][:held] = misses[0, ::-1], misses[1]
    return rows
