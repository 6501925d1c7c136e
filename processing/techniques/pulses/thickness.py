"""The thickness at which the echoes leave the least ripple in ñ."""

from dataclasses import replace

import numpy as np

from ...core.traces import Complex, Mask, Real
from ...core.units import SPEED_OF_LIGHT
from .echoes import RecordedSlab
from .records import PulsePair

SEARCHED = 0.15  # The share of the stated thickness, to either side.
_MOST_POINTS = 150
_MOST_TRIALS = 161
_STENCIL = np.array([1, -4, 6, -4, 1])


def smoothest_thickness(
    pair: PulsePair, slab: RecordedSlab, measured: Complex, index: Complex, clear: Mask, thickness: float
) -> tuple[float, float] | None:
    """Return the thickness and its standard uncertainty, or None if the echoes do not fix it."""
    frequency, trip = pair.frequency, 2 * (pair.delay + thickness / SPEED_OF_LIGHT)
    if not 0 < trip < pair.after:
        return None
    # Fourth differences over half a fringe pass the ripple, and hardly any of the material's own dispersion.
    stride = max(1, round(0.5 / trip / (frequency[1] - frequency[0])))
    every = max(1, stride // 3)
    taps = np.arange(0, frequency.size - 4 * stride, every)[:, None] + stride * np.arange(5)
    taps = taps[clear[taps].all(axis=1)]
    weight = np.minimum(pair.clarity, 300)[taps].min(axis=1, initial=np.inf)
    strongest = np.argsort(-pair.clarity[taps].min(axis=1, initial=np.inf))[:_MOST_POINTS]
    taps, weight = taps[strongest], weight[strongest]
    if len(taps) < 4:
        return None
    used, places = np.unique(taps, return_inverse=True)
    path, seen = slab.path[used], slab.seen[:, used]

    def ripple(stretches: Real) -> Real:
        trial = replace(slab, path=path * stretches[:, None], seen=seen)
        start = 1 + (index[used] - 1) / stretches[:, None]
        solved, _ = trial.solve(lambda at: trial.log_transmission(at) - measured[used], start)
        rough = ((solved - 1) * trial.path)[:, places.reshape(taps.shape)] @ _STENCIL
        return np.nan_to_num((np.abs(rough * weight) ** 2).sum(axis=1), nan=np.inf)

    # An echo's phase moves by 2β₀L for each unit of stretch; the trials are half a radian apart.
    count = int(np.clip(8 * SEARCHED * np.average(slab.path[taps[:, 2]], weights=weight), 13, _MOST_TRIALS))
    stretches, step = np.linspace(1 - SEARCHED, 1 + SEARCHED, count, retstep=True)
    coarse = ripple(stretches)
    best = int(np.argmin(coarse))
    if best in (0, count - 1):
        return None
    centre, bend, least = stretches[best], 0.0, 0.0
    for reach in (step / 2, step / 8):
        before, least, after = ripple(centre + reach * np.array([-1, 0, 1]))
        if not (bend := (before - 2 * least + after) / reach**2) > 0:
            return None
        centre -= np.clip((after - before) / (2 * reach * bend), -2 * reach, 2 * reach)
    if not least < np.median(coarse) / 3:
        return None
    # What ripple is left counts as noise, with one independent value in every two fringes. It is doubled,
    # since an absorption line leaves some that is not random.
    independent = max(1.0, len(taps) * every / stride / 4) / 4
    return thickness * centre, thickness * float(
        np.hypot(np.sqrt(2 * least / bend / independent), step / 200)
    )
