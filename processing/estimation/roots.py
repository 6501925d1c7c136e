"""Choose among many roots: the chain through them that changes least across the band is the material.

A false chain keeps a wrong number of half waves in the sample, so its ε must drift with frequency.
"""

import numpy as np

from ..core.traces import Complex, Integers, Real
from ..models.section import Section

ANCHORS = 40  # Frequencies at which all the roots are found.
_HIGHEST_INDEX = 12.0
_MOST_STARTS = 300
_MOST_ROOTS = 130
_CLEAR_MARGIN = 1e-3


def starting_paths(section: Section, spacing: float) -> Complex:
    """Return a row of lossless paths to start from, for each frequency in a column of them."""
    top = min(_HIGHEST_INDEX * section.vacuum_phase.max() + np.pi, _MOST_STARTS * spacing)
    return 1j * np.arange(0.5, top, spacing) * np.ones(section.frequency.shape)


def distinct(paths: Complex, own: Real) -> Integers:
    """Return the places in each row of its best roots, with repeats last."""
    order = np.argsort(np.abs(paths), axis=1)
    ordered = np.take_along_axis(paths, order, axis=1)
    repeats = np.abs(np.diff(ordered, axis=1, prepend=np.inf)) < 1e-5 * np.abs(ordered)
    ranks = np.argsort(np.take_along_axis(own, order, axis=1) + 1e6 * repeats, axis=1)[:, :_MOST_ROOTS]
    return np.take_along_axis(order, ranks, axis=1)


def chain_costs(values: Complex, slopes: Real, own: Real) -> Real:
    """Return the cost of the best chain through each root, by dynamic programming.

    `values` has the axes quantity, frequency and root, and `slopes` is how much the sweep changes with each.
    Costs are in squared S-parameter: each root's `own`, and what each step in the values would change.
    """
    values, slopes = np.nan_to_num(values), np.nan_to_num(slopes)
    own = np.nan_to_num(own, nan=np.inf, posinf=np.inf)
    changes = np.abs(values[:, :-1, :, None] - values[:, 1:, None, :]) ** 2
    steps = (changes * slopes[:, :-1, :, None] * slopes[:, 1:, None, :]).sum(axis=0)
    steps = np.nan_to_num(steps, nan=np.inf, posinf=np.inf)
    before, after = np.zeros(own.shape), np.zeros(own.shape)
    for k in range(len(steps)):
        before[k + 1] = ((before[k] + own[k])[:, None] + steps[k]).min(axis=0)
        after[-k - 2] = (steps[-k - 1] + after[-k - 1] + own[-k - 1]).min(axis=1)
    return before + own + after


def best_path(values: Complex, costs: Real) -> Complex:
    """Return a column of the values on the best chain."""
    return np.take_along_axis(values, costs.argmin(axis=1)[:, None], axis=1)


def in_doubt(costs: Real, rivals: Real, error: Real, scale: float = 1.0) -> Real:
    """Return where a chain through one of the `rivals` would do about as well as the best."""
    best, rival = costs.min(axis=1), np.where(rivals, costs, np.inf).min(axis=1)
    return ~(rival > best + np.maximum(best, _CLEAR_MARGIN * scale**2 + error**2))
