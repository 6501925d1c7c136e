"""Every index that fits the measured powers within their uncertainty, and how far each one reaches."""

from dataclasses import dataclass, replace

import numpy as np

from ...core.traces import Complex, Integers, Mask, Real
from .search import Targets, seeds

FITS = 16.0  # The largest χ² that still fits: four standard uncertainties.
_RIDGE = 25.0  # Two fits are one solution unless χ² rises this high between them.
_CURVATURE = 10  # Room for the second order of an error in the thickness.
_ITERATIONS = 60


@dataclass(frozen=True)
class Solutions:
    """In order of `point`, then of n.

    Attributes:
        along: The change in ñ from one standard uncertainty along the valley of χ².
        across: The same across it, in κ alone.
        stretched: The change in ñ from one standard uncertainty of the thickness.
    """

    point: Integers
    index: Complex
    chi_square: Real
    along: Complex
    across: Complex
    stretched: Complex

    def __getitem__(self, chosen: Integers | Mask) -> "Solutions":
        return Solutions(*(column[chosen] for column in vars(self).values()))


def find_solutions(targets: Targets, low: float, high: float, stretch: float) -> Solutions:
    """Return all that fit, with n from `low` to `high`; and for a point with none, the nearest miss.

    `stretch` is the relative standard uncertainty of the thickness.
    """
    # An error in the thickness can lift a fringe clear of the measured R, so the search looks more widely.
    wide = targets.u.copy()
    wide[0] += 2 * stretch * np.sqrt(np.abs(targets.powers[0]))
    with np.errstate(all="ignore"):
        parts = [
            _solve(targets, *batch, low, high, stretch)
            for batch in seeds(replace(targets, u=wide), low, high)
        ]
    return Solutions(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))


def best_of_each(group: Integers, cost: Real) -> Integers:
    """Return where the cost is least in each group."""
    order = np.lexsort((cost, group))
    return order[np.diff(group[order], prepend=-1) != 0]


def _solve(
    targets: Targets, point: Integers, start: Complex, low: float, high: float, stretch: float
) -> Solutions:
    at = _with_thickness_error(targets[point], start, stretch)
    index, chi_square = _descend(at, start)
    u_n = np.minimum(1 / np.linalg.norm(_slopes(at, index)[0], axis=0), at.fringe / 4)
    inside = (index.real + 3 * u_n >= low) & (index.real - 3 * u_n <= high) & np.isfinite(chi_square)
    keep = inside & (chi_square <= FITS)
    keep[np.flatnonzero(inside)[best_of_each(point[inside], chi_square[inside])]] = True
    keep = np.flatnonzero(keep)[np.lexsort((index.real[keep], point[keep]))]
    at, point, index, chi_square = at[keep], point[keep], index[keep], chi_square[keep]

    in_n, in_kappa, drift = _slopes(at, index)
    first = np.fmin(1.5 / np.linalg.norm(in_n, axis=0), at.fringe / 50)
    (below, swing_below), (above, swing_above) = (
        _reach(at, index, chi_square, side * first, drift, high) for side in (-1, 1)
    )
    longer = (at.misses(index, 1 + 1e-9) - at.misses(index)) / 1e-9
    by_n = np.clip(np.nan_to_num(-_projection(in_n, longer)), -2 * np.abs(index), 2 * np.abs(index))
    # Where two roots meet, the slopes say little, but both still move with their fringe.
    by_n = np.where(_fringed(at, index) & (np.abs(by_n) < np.real(index)), -np.real(index), by_n)
    stretched = stretch * (by_n - 1j * (by_n * drift - _projection(in_kappa, longer)))

    group = _overlapping(point, np.real(index + below), np.real(index + above))
    best = best_of_each(group, chi_square)
    centre, along = index[best][group], np.zeros(best.size, complex)
    rise = np.sqrt(np.maximum(_RIDGE - chi_square[best][group], _RIDGE - FITS))
    # Where several fits merged, the truth may lie at any of them.
    for change in ((index + below - centre) / rise, (index + above - centre) / rise, (index - centre) / 2):
        farthest = change[best_of_each(group, -np.abs(change))]
        along = np.where(np.abs(farthest) > np.abs(along), farthest, along)
    # The valley may bend, so κ is given the whole of its own reach.
    u_kappa = np.zeros(best.size)
    np.fmax.at(u_kappa, group, np.abs(np.imag(index - centre)) / 2 + np.fmax(swing_below, swing_above) / rise)
    across = np.sqrt(np.fmax(u_kappa**2 - np.imag(along) ** 2, 1 / (in_kappa**2).sum(axis=0)[best]))
    return Solutions(point[best], index[best], chi_square[best], along, 1j * across, stretched[best])


def _fringed(at: Targets, index: Complex) -> Mask:
    """Return where R changes with n more through the slab's phase than through its faces."""
    n, echo = np.real(index), np.exp(2 * at.path * np.imag(index))
    return (at.path * n > 1) & (at.path * np.abs(n**2 - 1) * echo > 1) & (at.model.name == "exact")


def _with_thickness_error(at: Targets, index: Complex, stretch: float) -> Targets:
    """Fringes fix ñ·L. An error in L then changes the faces' reflection, and so spoils the fit."""
    if not stretch or at.model.name != "exact":
        return at
    echo = np.exp(2 * at.path * np.imag(index))
    fringed = echo > at.u[0] / 100 if len(at.powers) > 2 else _fringed(at, index)
    spoiled = (at.modelled(index / (1 + 1e-6), 1 + 1e-6) - at.modelled(index)) / 1e-6 * stretch * fringed
    u = np.hypot(at.u, _CURVATURE * stretch * np.linalg.norm(spoiled, axis=0) * at.powers)
    return replace(at, u=u, shared=spoiled / u)


def _projection(slope: Real, misses: Real) -> Real:
    return (slope * misses).sum(axis=0) / (slope**2).sum(axis=0)


def _slopes(at: Targets, index: Complex, misses: Real | None = None) -> tuple[Real, Real, Real]:
    """Return the slope of the misses along the valley of χ² and in κ, and dκ/dn along that valley."""
    misses = at.misses(index) if misses is None else misses
    step = 1e-6 / np.maximum(at.path, 1)
    in_n, in_kappa = ((at.misses(index + way * step) - misses) / step for way in (1, -1j))
    drift = -_projection(in_kappa, in_n)
    return in_n + drift * in_kappa, in_kappa, drift


def _descend(at: Targets, start: Complex) -> tuple[Complex, Real]:
    """Return the nearest least χ², by Gauss-Newton steps that are too short to leave the fringe."""
    index, misses = start.copy(), at.misses(start)
    longest, active = np.minimum(at.fringe / 10, 0.1 * start.real), np.arange(start.size)
    for _ in range(_ITERATIONS):
        here, now, before = at[active], index[active], misses[:, active]
        in_n, in_kappa, drift = _slopes(here, now, before)
        step = np.clip(np.nan_to_num(-_projection(in_n, before)), -longest[active], longest[active])
        step = np.maximum(step, -now.real / 2)
        trial = now + step - 1j * (step * drift - _projection(in_kappa, before))
        trial = trial + 1j * _projection(in_kappa, here.misses(trial))
        after = here.misses(trial)
        old, new = (before**2).sum(axis=0), (after**2).sum(axis=0)
        better = new < old
        index[active[better]], misses[:, active[better]] = trial[better], after[:, better]
        longest[active[~better]] = np.abs(step[~better]) / 4
        settled = np.abs(old - new) <= 1e-3 * old + 1e-10
        active = active[~settled & (np.abs(step) > 1e-15) & np.isfinite(old)]
        if not active.size:
            break
    return index, (misses**2).sum(axis=0)


def _reach(
    at: Targets, index: Complex, least: Real, first: Real, drift: Real, high: float
) -> tuple[Complex, Real]:
    """Walk along the valley in growing steps, until χ² meets the ridge.

    Return the change in ñ there, and the largest change in κ that stayed under the ridge on the way.
    """
    ridge = np.sqrt(np.maximum(_RIDGE - least, _RIDGE - FITS))
    change, height, swing = np.zeros_like(index), np.zeros(index.size), np.zeros(index.size)
    step, active = first * (1 - 1j * drift), np.arange(index.size)
    for _ in range(_ITERATIONS):
        here, trial = at[active], index[active] + change[active] + step[active]
        trial = np.maximum(trial.real, 1e-3) + 1j * trial.imag
        misses, nudge = here.misses(trial), 1e-6 / np.maximum(here.path, 1)
        in_kappa = (here.misses(trial - 1j * nudge) - misses) / nudge
        slide = _projection(in_kappa, misses)
        risen = np.sqrt(np.maximum(((misses - slide * in_kappa) ** 2).sum(axis=0) - least[active], 0))
        over, leapt = risen >= ridge[active], ~(risen < 1.5 * ridge[active])
        share = np.where(over, (ridge[active] - height[active]) / (risen - height[active]), 1)
        moved = np.where(leapt, 0, (trial + 1j * slide - index[active] - change[active]) * share)
        change[active] += moved
        room = np.sqrt(np.fmax(ridge[active] ** 2 - risen**2, 0) / (in_kappa**2).sum(axis=0))
        swing[active] = np.fmax(swing[active], np.abs(change[active].imag) + room)
        height[active] = np.where(leapt, height[active], risen)
        step[active] = np.where(leapt, step[active] / 3, 1.3 * moved)
        active = active[leapt | (~over & (trial.real > 1e-3) & (trial.real < 2 * high))]
        if not active.size:
            break
    return change, swing


def _overlapping(point: Integers, starts: Real, ends: Real) -> Integers:
    """Number the runs of neighbours at one point whose spans of n touch."""
    apart = (np.diff(point) != 0) | (starts[1:] > ends[:-1])
    return np.cumsum(np.append(0, apart))[: point.size]
