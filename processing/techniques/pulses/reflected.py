"""A first estimate of the index in reflection, to choose among the roots that the echoes bring."""

from dataclasses import replace

import numpy as np

from ...core.traces import Complex, Real
from ...core.units import SPEED_OF_LIGHT
from ...estimation.optical import free_path
from .echoes import RecordedSlab, surface_index
from .records import PulsePair

_APART = 5  # In pulse widths: how late an echo must come for a window to leave it out.
_STEADINESS = 0.03  # How far the index of a thin sample is expected to stray from a constant.


def first_estimate(pair: PulsePair, thickness: float) -> tuple[float, Complex, Real]:
    """Return the group index, an estimate of ñ at each frequency, and the uncertainty of that estimate."""
    from scipy.ndimage import maximum_filter1d

    weight = np.minimum(pair.clarity, 100) ** 2 * np.abs(pair.spectra[1]) ** 2
    near = replace(pair, after=min(pair.after, 3 * pair.reference.width))
    face = float(np.clip(np.average(np.abs(near.ratio), weights=weight), 0.01, 0.9))
    steady, miss = _steady_index(pair, thickness, weight)
    n = steady.real if miss < 0.3 else (1 + face) / (1 - face)
    trip = 2 * n * thickness / SPEED_OF_LIGHT
    if trip < _APART * pair.reference.width:
        guide = np.full(pair.frequency.size, steady)
        # Near an absorption line the constant misses, and the index may be as far off as the face allows.
        local = np.abs(RecordedSlab.of(pair, thickness, n).reflection(guide) - pair.ratio)
        strayed = maximum_filter1d(local, 9) * abs(steady + 1) ** 2 / 2
        return n, guide, np.hypot(abs(steady) * max(_STEADINESS, miss), strayed)
    # The front face's pulse alone gives ñ in closed form. Two windows show how well it was cut out.
    wide, narrow = (replace(pair, after=min(pair.after, share * trip)) for share in (0.7, 0.45))
    guide, slope = surface_index(wide.ratio), 2 / np.abs(1 - wide.ratio) ** 2
    noise = slope * np.abs(wide.ratio) / wide.clarity
    return n, guide, maximum_filter1d(np.hypot(noise, np.abs(guide - surface_index(narrow.ratio))), 9)


def _steady_index(pair: PulsePair, thickness: float, weight: Real) -> tuple[complex, float]:
    """Return the one ñ that best fits the whole band, and its miss as a share of the signal."""
    from scipy.optimize import least_squares

    strong = np.flatnonzero(weight > weight.max() / 30)
    strong = strong[:: max(1, strong.size // 150)]
    path, measured = free_path(pair.frequency[strong], thickness), pair.ratio[strong]
    root = np.sqrt(weight[strong] / (weight[strong] * np.abs(measured) ** 2).sum())

    def misses(slab: RecordedSlab, index: Complex) -> Complex:
        return (slab.reflection(index) - measured) * root

    n = np.linspace(1.02, 12, int(np.clip(11 * path[-1] * 3, 200, 4000)))[:, None]
    whole = RecordedSlab(path, np.ones((1, 1)))
    losses = (0, 0.3 / path.mean(), 1.5 / path.mean(), 0.3 * n, n)
    trials = np.concatenate([n - 1j * kappa for kappa in losses])
    start = trials[np.nanargmin(np.linalg.norm(misses(whole, trials), axis=1)), 0]
    slab = RecordedSlab(path, RecordedSlab.of(pair, thickness, start.real).seen[:, strong])
    fit = least_squares(
        lambda x: misses(slab, np.array(x[0] - 1j * x[1])).view(float),
        [start.real, -start.imag + 1e-9],
        bounds=([0.05, 0], np.inf),
    )
    return complex(fit.x[0], -fit.x[1]), float(np.linalg.norm(fit.fun))
