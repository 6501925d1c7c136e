"""What the data say about the lengths. With μ = 1, S11 and S21 hold one number more than ε needs."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ....core.flags import Flag
from ....core.statistics import median
from ....core.traces import Complex, Integers
from ....core.units import format_quantity
from ....estimation.causal import spread
from ....estimation.newton import derivative
from ....estimation.propagation import Length
from ....estimation.solution import Problem, Solution
from ....models.setup import Setup
from ....models.slab import invert_slab
from .sources import HOLDER, THICKNESS

_JUDGED_POINTS = 60
_FEWEST_POINTS = 5
_UNUSABLE = Flag.WEAK_SIGNAL | Flag.UNCONVERGED | Flag.GATE_EDGE
_NOTABLE_EFFECT = 0.01  # On ε.
_LOOSEST_THICKNESS = 0.03


@dataclass(frozen=True)
class _Estimate:
    """The change of one length that fits best.

    Attributes:
        before, after: The rms misfit, in standard errors of the sweep.
        uncertainty: Of the change, if the sweep's errors all pulled one way.
        effect: The relative change of ε that goes with it.
    """

    change: float
    before: float
    after: float
    uncertainty: float
    effect: float


def solve_thickness(
    problem: Problem, solution: Solution, lengths: list[Length]
) -> tuple[Setup, float | None]:
    """Return the setup with the thickness that fits, and its uncertainty; or as it was, and None."""
    setup, points = problem.setup, _usable_points(solution)
    stated = format_quantity(setup.thickness, "length")
    if points.size >= _FEWEST_POINTS:
        found = _estimate(problem, solution, points, Setup.thickened)
        uncertainty = found.uncertainty
        for other in (length for length in lengths if length.name != THICKNESS and length.uncertainty):
            changed = replace(problem, setup=other.change(setup, other.uncertainty))
            uncertainty = np.hypot(
                uncertainty, _estimate(changed, solution, points, Setup.thickened).change - found.change
            )
        if uncertainty < _LOOSEST_THICKNESS * (setup.thickness + found.change) and found.after < 5:
            setup = setup.thickened(found.change)
            problem.findings.note(
                "thickness_solved",
                f"The data give a thickness of {format_quantity(setup.thickness, 'length')} ± "
                f"{format_quantity(uncertainty, 'length', 2)}, which was used in place of {stated}.",
            )
            return setup, float(uncertainty)
    problem.findings.warn(
        "thickness_unsolved", f"The data do not fix the thickness to 3 %, so the stated {stated} was used."
    )
    return setup, None


def check_lengths(problem: Problem, solution: Solution, lengths: list[Length]) -> tuple[list[Length], bool]:
    """Warn if another thickness or holder fits far better, and widen its uncertainty to match.

    Return the lengths, and whether one of them explains the misfit.
    """
    setup, points = problem.setup, _usable_points(solution)
    if points.size < _FEWEST_POINTS or solution.distance is None:
        return lengths, False
    if median((solution.distance / problem.errors.face_noise[0])[points]) < 1.5:
        return lengths, False
    suspects = [length for length in lengths if length.name in (HOLDER, THICKNESS)]
    estimates = [(length, _estimate(problem, solution, points, length.change)) for length in suspects]
    best = min(found.after for _, found in estimates)
    likely = [(length, found) for length, found in estimates if found.after <= max(1.5 * best, 0.5)]
    if not likely or best > likely[0][1].before / 2 or best > 5:
        return lengths, False
    # Of those that fit alike, the likeliest is the one that is least out by its own uncertainty.
    likely.sort(key=lambda pair: abs(pair[1].change) / (pair[0].uncertainty + 1e-9))
    culprit, found = likely[0]
    if abs(found.change) < 2 * np.hypot(culprit.uncertainty, found.uncertainty / 2):
        return lengths, True
    if found.effect > _NOTABLE_EFFECT:
        stated = {HOLDER: setup.holder, THICKNESS: setup.thickness}
        options = ", or ".join(
            f"a {length.name} of {format_quantity(stated[length.name] + one.change, 'length')}, "
            f"not {format_quantity(stated[length.name], 'length')}"
            for length, one in likely
        )
        cure = (
            "Measure the holder with `empty`"
            if culprit.name == HOLDER
            else "Check it, or use `solve_thickness`"
        )
        problem.findings.warn(
            "wrong_length",
            f"The sweep fits far better with {options}. That would change ε by {found.effect:.0%}, and the "
            f"uncertainty allows for it. {cure}; or, if the sample may be magnetic, use `magnetic`.",
        )
    return [replace(one, uncertainty=abs(found.change)) if one is culprit else one for one in lengths], True


def apparent_mu(problem: Problem, solution: Solution) -> complex | None:
    """Return the typical μ that the sweep gives if it is let, where that is clearly not 1."""
    points = _usable_points(solution)
    at = problem.setup[points]
    interface, passage = invert_slab(*at.faces)
    path = at.section.path(solution.values[0, points])
    mu = at.section.split(path - np.log(passage / np.exp(-path)), interface)[1]
    error = (
        3
        * problem.errors.face_error[0, points]
        / (np.abs(1 - passage**2) * np.abs(1 - interface**2) ** 2 / 4)
    )
    told = error < 0.5
    if told.sum() < _FEWEST_POINTS or median((np.abs(mu - 1) - error)[told]) < 0.03:
        return None
    return complex(median(np.real(mu[told])), median(np.imag(mu[told])))


def _usable_points(solution: Solution) -> Integers:
    usable = np.flatnonzero((solution.flags & _UNUSABLE == 0) & np.isfinite(solution.values[0]))
    return usable[spread(usable.size, _JUDGED_POINTS)]


def _estimate(
    problem: Problem, solution: Solution, points: Integers, change: Callable[[Setup, float], Setup]
) -> _Estimate:
    """Fit one length, and a path at every point, by Gauss-Newton with the paths projected out."""
    base, eps = problem.setup[points], solution.values[0, points]
    weights = 1 / np.maximum(problem.errors.face_error[0, points], 1e-5)
    wavelength = 2 * np.pi / np.imag(base.section.empty).max()
    step, longest = 1e-6 * min(base.thickness, wavelength), wavelength / 10
    path, amount, misfits, sensitivity = base.section.path(eps), 0.0, [], np.nan

    def miss(at: Setup, path: Complex) -> Complex:
        return (np.array(at.section.response(path)) - at.faces) * weights

    at = base
    for _ in range(15):
        residual = miss(at, path)
        by_path = derivative(lambda other, at=at: miss(at, other), path, residual)
        by_length = (miss(change(base, amount + step), path) - residual) / step
        shares = [
            (by_path.conj() * part).sum(axis=0) / (abs(by_path) ** 2).sum(axis=0)
            for part in (residual, by_length)
        ]
        left, effect_left = residual - by_path * shares[0], by_length - by_path * shares[1]
        misfits.append(float(np.sqrt(np.mean(abs(left) ** 2) * 2)))
        sensitivity = float(np.sqrt(np.mean(abs(effect_left) ** 2) * 2))
        move = float(np.nan_to_num(-np.vdot(effect_left, left).real / np.vdot(effect_left, effect_left).real))
        move = float(np.clip(move, -longest, longest))
        if change(base, amount + move).thickness < at.thickness / 2:
            move = -at.thickness / 2
        turn = shares[0] + shares[1] * move
        path, amount = path - turn / np.maximum(1, abs(turn)), amount + move
        at = change(base, amount)
        if abs(move) < 100 * step and abs(turn).max() < 1e-3:
            break
    effect = float(median(np.abs(at.section.eps_mu(path) / eps - 1)))
    after = float(np.nan_to_num(misfits[-1], nan=np.inf))
    return _Estimate(
        amount, misfits[0], after, max(after, 1) / sensitivity if sensitivity else np.inf, effect
    )
