"""n and κ from reflected and transmitted power alone (Sun and Lucyszyn, 2018, sections VI and VII)."""

from dataclasses import dataclass, replace

import numpy as np

from ...core.errors import InputError
from ...core.findings import Findings
from ...core.flags import Flag, flag_where
from ...core.material import Extraction
from ...core.spectra import PowerSpectrum
from ...core.traces import Complex, Integers, Mask, Real
from ...core.units import SPEED_OF_LIGHT, format_quantity
from ...estimation.optical import THICKNESS, check_thickness, check_uncertainties, free_path, optical_result
from .continuity import continuous
from .guidance import thickness_advice
from .model import PowerModel
from .search import Targets
from .solutions import FITS, Solutions, best_of_each, find_solutions

MOST_POINTS = 50_000
N_RANGE = (1.0, 5.0)
_N_LIMITS = (0.05, 100.0)
_DARKEST = 1e-280  # Any less transmission underflows in the search.
_MOST_MISFITS = 0.05
_STRONG_BAND = 0.3  # A κ above which n is often below 1.


@dataclass(frozen=True)
class ScalarSolutions:
    """`chosen` has a row for each frequency, and `every` a row for each solution."""

    chosen: Extraction
    every: Extraction
    model: PowerModel
    n_range: tuple[float, float]


def extract_scalar(
    spectrum: PowerSpectrum,
    thickness: float,
    *,
    model: str = "exact",
    n_range: tuple[float, float] = N_RANGE,
    echo_delay: tuple[float, float] | None = None,
    rough: float = 0.0,
    u_power: float | None = None,
    u_thickness: float = 0.0,
    every: bool = False,
) -> Extraction:
    """Return n and κ of a slab from R, T and perhaps R on a mirror. No initial guess is needed.

    Where several solutions fit, and continuity across frequency leaves more than one, the point is flagged
    ambiguous, and its uncertainty spans them.

    Args:
        thickness: In m.
        model: As for `slab_powers`, with `rough`.
        n_range: The least and the greatest n to consider.
        echo_delay: Bounds on the time between two echoes, 2nL/c, in s. They narrow `n_range`.
        u_power: The standard uncertainty of each power. It adds to any that the spectrum states.
        every: Give a row for each solution that fits, so that a frequency may repeat.
    """
    found = solve_scalar(
        spectrum, thickness, PowerModel(model, rough=rough), n_range, echo_delay, u_power, u_thickness
    )
    return found.every if every else found.chosen


def solve_scalar(
    spectrum: PowerSpectrum,
    thickness: float,
    model: PowerModel,
    n_range: tuple[float, float],
    echo_delay: tuple[float, float] | None,
    u_power: float | None,
    u_thickness: float,
) -> ScalarSolutions:
    check_thickness(thickness)
    check_uncertainties(u_power=u_power, u_thickness=u_thickness)
    frequency, findings = spectrum.frequency, Findings()
    low, high = _range(n_range, echo_delay, thickness, findings)
    targets = _targets(spectrum, thickness, model, u_power, findings)
    flags = _screen(spectrum, targets, findings)
    if not u_thickness:
        findings.note(
            "thickness_exact", "The thickness was taken as exact; `u_thickness` allows for its error."
        )

    lit = np.flatnonzero(targets.powers[1] > _DARKEST)
    # A transmission that is lost in the noise still has to hold κ in place.
    u = targets.u.copy()
    u[1] = np.minimum(u[1], targets.powers[1] / 2)
    found = find_solutions(replace(targets, u=u)[lit], low, high, u_thickness / thickness)
    found = replace(found, point=lit[found.point])
    fits = found.chi_square <= FITS
    alive = ~fits
    alive[fits], stranded = continuous(frequency, found[fits])
    fitting, left = (
        np.bincount(found.point[mask & fits], minlength=frequency.size) for mask in (fits, alive)
    )
    flags |= _misfits(spectrum, found, fitting, flags, findings) | flag_where(
        (left > 1) | stranded, Flag.AMBIGUOUS
    )

    best, spread = _choose(found, alive, frequency.size)
    index = _by_point(found.index[best], found.point[best], frequency.size)
    _report(fitting, left, len(targets.powers) > 2, findings)
    _warn_of_twins(targets, index, (low, high), findings)
    if model.name == "exact" and (left > 1).any():
        findings.note("thickness_advice", thickness_advice(frequency[left > 1], index[left > 1], high))

    def result(point: Integers, which: Integers, extra: Integers, others: list[Complex]) -> Extraction:
        def column(values: Complex) -> Complex:
            return np.append(values, np.nan)[which]

        changes = {
            "power reading": [column(found.along), column(found.across)],
            THICKNESS: [column(found.stretched)],
        }
        return optical_result(
            frequency[point],
            column(found.index),
            changes | ({"ambiguity": others} if others else {}),
            flags[point] | extra,
            method=model.name,
            thickness=thickness,
            findings=findings,
        )

    points, which = np.arange(frequency.size), np.full(frequency.size, -1)
    which[found.point[best]] = best
    # A point with no solution keeps its row, so that nothing goes missing unseen.
    listed = np.append(np.arange(found.point.size), which[which < 0])
    owner, ruled_out = np.append(found.point, points[which < 0]), np.append(~alive, False)[listed]
    order = np.argsort(owner, kind="stable")
    return ScalarSolutions(
        result(points, which, np.zeros_like(flags), spread),
        result(owner[order], listed[order], flag_where(ruled_out[order], Flag.AMBIGUOUS), []),
        model,
        (low, high),
    )


def _range(
    n_range: tuple[float, float], delay: tuple[float, float] | None, thickness: float, findings: Findings
) -> tuple[float, float]:
    low, high = n_range
    if not _N_LIMITS[0] <= low < high <= _N_LIMITS[1]:
        raise InputError(f"`n_range` must rise, and lie within {_N_LIMITS[0]:g}:{_N_LIMITS[1]:g}.")
    if delay is not None:
        least, most = (time * SPEED_OF_LIGHT / (2 * thickness) for time in delay)
        if not max(low, least) < min(high, most):
            raise InputError(
                f"`echo_delay` gives n from {least:.4g} to {most:.4g}, which leaves nothing of "
                f"{low:g} to {high:g}. Check it, the thickness and `n_range`."
            )
        low, high = max(low, least), min(high, most)
        findings.note(
            "echo_delay", "The echo delay bounds n, on the assumption that n hardly changes with frequency."
        )
    findings.detail("search_range", f"Solutions were sought for {low:.5g} ≤ n ≤ {high:.5g}.")
    return low, high


def _targets(
    spectrum: PowerSpectrum, thickness: float, model: PowerModel, u_power: float | None, findings: Findings
) -> Targets:
    if spectrum.T is None:
        raise InputError(f"{spectrum.name} has no T. Reflectance alone needs `model=kramers-kronig`.")
    if spectrum.frequency.size > MOST_POINTS:
        raise InputError(f"{spectrum.name} has more than the limit of {MOST_POINTS:,} points. Set `band`.")
    measured = spectrum.measured
    if model.name in ("first-echo", "zero-order") and measured.pop("R_mirror", None) is not None:
        findings.note(
            "mirror_unused", f"The {model.name} model never reaches the mirror, so R_mirror was not used."
        )
    if u_power is None and not set(measured) <= set(spectrum.uncertainty):
        findings.warn(
            "powers_exact",
            "No uncertainty is stated for the powers, so they were taken as exact to their last digit. "
            "For measured data give `u_power`, or solutions that still fit may be missed.",
        )
    u = [spectrum.standard_uncertainty(name, u_power) for name in measured]
    path = free_path(spectrum.frequency, thickness)
    return Targets(model, path, np.array(list(measured.values())), np.array(u))


def _screen(spectrum: PowerSpectrum, targets: Targets, findings: Findings) -> Integers:
    """Flag powers that no passive sample gives, and transmission that is lost in its uncertainty."""
    powers, u = targets.powers, targets.u
    # The zero-order model leaves the faces out of T, so its powers need not add up.
    total = np.maximum(*powers[:2]) if targets.model.name == "zero-order" else powers[0] + powers[1]
    excess = total - 1 > 3 * np.hypot(u[0], u[1])
    if excess.any():
        worst = np.argmax(np.where(excess, total, 0))
        findings.warn(
            "gain",
            f"R + T is above 1 by more than its uncertainty at {excess.sum()} point(s), and reaches "
            f"{total[worst]:.6g} at {format_quantity(spectrum.frequency[worst], 'frequency')}. Check the "
            "reference measurement, the scale of the columns and `u_power`.",
        )
    impossible = excess | ((powers < -3 * u) | (powers > 1 + 3 * u)).any(axis=0)
    weak = powers[1] <= np.maximum(5 * u[1], _DARKEST)
    return flag_where(impossible, Flag.NON_PASSIVE) | flag_where(weak, Flag.WEAK_SIGNAL)


def _misfits(
    spectrum: PowerSpectrum, found: Solutions, fitting: Integers, flags: Integers, findings: Findings
) -> Integers:
    tried = np.bincount(found.point, minlength=fitting.size) > 0
    missed, sound = tried & (fitting == 0), flags == 0
    if (~tried & sound).any():
        findings.warn(
            "no_solution",
            f"No index in the range gives R and T at {(~tried & sound).sum()} point(s). Check `n_range`, "
            "`model` and `u_power`.",
        )
    if (missed & sound).sum() <= _MOST_MISFITS * sound.sum():
        return flag_where(missed, Flag.MISFIT)
    findings.warn(
        "misfit",
        f"At {(missed & sound).sum()} of {sound.sum()} points, no solution fits all the powers of "
        f"{spectrum.name} within their uncertainty, so the rest may fit by chance. Check `u_power`, "
        "`u_thickness`, `n_range`, and that the mirror touched the back face.",
    )
    return flag_where(tried, Flag.MISFIT)


def _choose(found: Solutions, alive: Mask, count: int) -> tuple[Integers, list[Complex]]:
    """Return the best fit at each point, and changes in ñ of which two reach its farthest rival."""
    left = np.flatnonzero(alive)
    point, index = found.point[left], found.index[left]
    # Equal fits are told apart by nothing, so the one nearest their middle stands for them.
    middle = np.bincount(point, index.real, count)[point] / np.bincount(point, minlength=count)[point]
    best = left[best_of_each(point, np.round(found.chi_square[left], 2) + 1e-5 * np.abs(index.real - middle))]
    away = index - _by_point(found.index[best], found.point[best], count)[point]
    spread = np.zeros((2, count))
    np.maximum.at(spread[0], point, np.abs(np.real(away)) / 2)
    np.maximum.at(spread[1], point, np.abs(np.imag(away)) / 2)
    return best, [spread[0] + 0j, 1j * spread[1]] if spread.any() else []


def _by_point(values: Complex, point: Integers, count: int) -> Complex:
    column = np.full(count, complex(np.nan, np.nan))
    column[point] = values
    return column


def _report(fitting: Integers, left: Integers, mirror: bool, findings: Findings) -> None:
    if settled := np.count_nonzero((fitting > 1) & (left == 1)):
        findings.detail(
            "continuity", f"At {settled} point(s) several solutions fit, and continuity left one."
        )
    if open_points := np.count_nonzero(left > 1):
        cures = "R_mirror, " * (not mirror) + "`n_range` or `echo_delay`"
        findings.warn(
            "ambiguous",
            f"Up to {left.max()} solutions fit at {open_points} point(s), which are flagged ambiguous. `all` "
            f"lists them. {cures} may settle it. If the instrument averages over the fringes, use "
            "`model=incoherent`.",
        )


def _warn_of_twins(
    targets: Targets, index: Complex, n_range: tuple[float, float], findings: Findings
) -> None:
    """A face reflects n and (1 + κ²)/n alike, and only light from the back face can tell them apart."""
    twin: Real = (1 + index.imag**2) / index.real
    unseen = (-index.imag > _STRONG_BAND) & ((twin < n_range[0]) | (twin > n_range[1]))
    if len(targets.powers) > 2:
        unseen &= np.abs(targets.powers[2] - targets.powers[0]) < 4 * np.hypot(targets.u[0], targets.u[2])
    if unseen.any():
        findings.warn(
            "twin_index",
            f"At {unseen.sum()} strongly absorbing point(s), an n outside the range, near "
            f"{np.median(twin[unseen]):.2g}, would fit too. Widen `n_range` unless you can rule it out.",
        )
