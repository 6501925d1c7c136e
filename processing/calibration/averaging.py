"""The mean of repeated traces, and how far it may still be off."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core.errors import InputError
from ..core.traces import Network, Sweep, Trace, Waveform, as_sweep, check_same_grid
from ..timedomain.drift import moved_onto


def average(repeats: Sequence[Network]) -> Sweep:
    """Return the mean of repeated sweeps, with the standard error of that mean as its `noise`."""
    sweeps = [as_sweep(repeat) for repeat in repeats]
    if len(sweeps) < 2:
        raise InputError("An average needs two or more sweeps.")
    first = sweeps[0]
    for sweep in sweeps[1:]:
        check_same_grid(first, sweep)
        if (sweep.impedance != first.impedance).any():
            raise InputError(f"{first.name} and {sweep.name} are referred to different impedances.")
    s = np.array([sweep.s for sweep in sweeps])
    variance = s.var(axis=0, ddof=1) / len(sweeps)
    # A few repeats give a poor variance, so neighbouring points are pooled up to 30 degrees of freedom.
    reach = 15 // (len(sweeps) - 1)
    padded = np.pad(variance, [(reach, reach), (0, 0), (0, 0)], "reflect")
    pooled = np.lib.stride_tricks.sliding_window_view(padded, 2 * reach + 1, axis=0).mean(axis=-1)
    return replace(
        first,
        s=s.mean(axis=0),
        name=f"The mean of {len(sweeps)} sweeps",
        noise=np.sqrt(pooled),
        uncertainty=np.mean([sweep.uncertainty for sweep in sweeps], axis=0),
        flags=np.bitwise_or.reduce([sweep.flags for sweep in sweeps]),
    )


def _average_waveforms(repeats: Sequence[Waveform]) -> Waveform:
    """Return the mean of repeated records, each first moved onto the first so that drift does not blur it."""
    first, rows = repeats[0], [repeats[0].values]
    for repeat in repeats[1:]:
        same = repeat.time.shape == first.time.shape and np.abs(repeat.time - first.time).max() < 1e-12
        if not same or repeat.unit != first.unit:
            raise InputError(f"{first.name} and {repeat.name} have different time bases or units.")
        rows.append(moved_onto(repeat, first))
    return replace(first, values=np.mean(rows, axis=0), clipped=max(repeat.clipped for repeat in repeats))


def mean_trace(repeats: Sequence[Trace]) -> Trace:
    """Return the mean of one or more traces of one kind, under the first one's name."""
    sweeps = [repeat for repeat in repeats if isinstance(repeat, Sweep)]
    waveforms = [repeat for repeat in repeats if isinstance(repeat, Waveform)]
    if len(repeats) not in (len(sweeps), len(waveforms)):
        raise InputError("Only sweeps, or only waveforms, can be averaged together.")
    if len(repeats) == 1:
        return repeats[0]
    return replace(average(sweeps), name=sweeps[0].name) if sweeps else _average_waveforms(waveforms)


def standard_error(repeats: Sequence[Trace]) -> float:
    """Return the rms standard error of the mean of repeats, in the traces' own units."""
    values = np.array([trace_values(repeat) for repeat in repeats])
    return float(np.sqrt(values.var(axis=0, ddof=1).mean() / len(values))) if len(values) > 1 else np.inf


def trace_values(trace: Trace) -> np.ndarray:
    return trace.s if isinstance(trace, Sweep) else trace.values
