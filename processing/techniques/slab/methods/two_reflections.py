"""ε and μ from two reflections of one material: at two thicknesses, or on two backings."""

import numpy as np

from ....core.flags import Flag, flag_where
from ....core.traces import Complex, Mask, Real
from ....estimation.causal import causal_fit, spread
from ....estimation.newton import ITERATIONS, inverse_jacobian, newton_pair
from ....estimation.roots import ANCHORS, best_path, chain_costs, distinct, in_doubt, starting_paths
from ....estimation.solution import Problem, Solution, spread_misfit
from ....models.setup import Setup
from ....models.slab import loaded_slab
from .branch import causal_misfit, is_clear
from .single import TOLERATED_MISFIT

_STARTING_INTERFACES = (-0.6, -0.2)


def two_reflections(problem: Problem) -> Solution:
    """The unknowns are the first sample's path and the interface reflection Γ."""
    setup, frequency, section = problem.setup, problem.setup.frequency, problem.setup.section
    error = 2.5 * problem.errors.face_error[0]
    anchors = spread(frequency.size, ANCHORS)
    chain, doubt = _smoothest_chain(setup[anchors, None], error[anchors])
    smooth, clear = _causal_alias(setup[anchors], chain, frequency, problem)

    def settle(values: Complex) -> tuple[Complex, Mask, Complex, Real, Complex]:
        root, converged = _solve(setup, _unknowns(setup, values))
        values, spreads = np.array(section.split(*root)), _spreads(setup, root) * error
        smooth = [causal_fit(frequency, v, converged / s) for v, s in zip(values, spreads, strict=True)]
        return root, converged, values, spreads, np.array(smooth)

    root, converged, values, spreads, smooth = settle(smooth)

    def follow(other: Setup, iterations: int) -> Complex:
        return np.array(other.section.split(*_solve(other, root, iterations)[0]))

    distance = np.abs(_mismatch(setup, _unknowns(setup, smooth), whole=True)).max(axis=0)
    misfit = spread_misfit(~(distance <= 2 * TOLERATED_MISFIT + error), converged)
    ambiguous = (np.interp(frequency, frequency[anchors], doubt) > 0) | (not clear)
    ambiguous |= ~misfit & (np.abs(values - smooth) > 0.05 * np.abs(smooth) + spreads).any(axis=0)
    if misfit.all():
        problem.findings.warn(
            "misfit",
            "The two reflections do not fit one material. Check both thicknesses, backings and positions.",
        )
    elif ambiguous.mean() > 0.5:
        problem.findings.warn(
            "ambiguous", "Several materials fit alike. Use a wider sweep, or thinner samples."
        )
    flags = flag_where(~converged, Flag.UNCONVERGED) | flag_where(ambiguous, Flag.AMBIGUOUS)
    return Solution(values, follow, flags | flag_where(misfit, Flag.MISFIT), distance)


def _unknowns(setup: Setup, values: Complex) -> Complex:
    path = setup.section.path(values[0] * values[1])
    path = np.where(np.real(path) < -np.abs(np.imag(path)), -path, path)
    return np.array([path, setup.section.interface(path, values[1])])


def _mismatch(setup: Setup, unknowns: Complex, whole: bool = False) -> Complex:
    """Return model less measurement for both. Unless `whole`, it is cleared of the model's poles."""
    rows = []
    for one in (setup, setup.second or setup):
        passage = np.exp(-unknowns[0] * one.thickness / setup.thickness)
        numerator, denominator = loaded_slab(unknowns[1], passage, one.load)
        rows.append(
            (numerator - one.reflection * denominator) / (denominator if whole else 1 - unknowns[1] ** 2)
        )
    return np.array(rows)


def _solve(setup: Setup, start: Complex, iterations: int = ITERATIONS) -> tuple[Complex, Mask]:
    return newton_pair(lambda unknowns: _mismatch(setup, unknowns), start, iterations)


def _sensitivities(setup: Setup, root: Complex) -> Complex:
    """Return how each unknown (first axis) changes with each reflection (second axis)."""
    return inverse_jacobian(
        lambda at: _mismatch(setup, at, whole=True), root, _mismatch(setup, root, whole=True)
    )


def _spreads(setup: Setup, root: Complex) -> Real:
    """Return how far ε and μ move for an error of 1 in the reflections."""
    values, nudge = np.array(setup.section.split(*root)), 1e-8
    moved = [
        setup.section.split(*(root + nudge * change)) for change in _sensitivities(setup, root).swapaxes(0, 1)
    ]
    return np.hypot(*np.abs(moved - values)) / nudge


def _smoothest_chain(at: Setup, error: Real) -> tuple[Complex, Real]:
    """Return the unknowns at each anchor, and where a chain with another Γ would do as well."""
    longest = max(1.0, (at.second or at).thickness / at.thickness)
    starts = starting_paths(at.section, np.pi / 3 / longest) + 0.2 / longest
    paths = np.tile(starts, len(_STARTING_INTERFACES))
    interfaces = np.repeat(_STARTING_INTERFACES, starts.shape[1]) * np.ones_like(paths)
    roots = _solve(at, np.array([paths, interfaces]), iterations=20)[0]
    roots = np.where(np.abs(roots[1]) > 1, [-roots[0], 1 / roots[1]], roots)  # The same root, mirrored.
    values, slopes = np.array(at.section.split(*roots)), 1 / _spreads(at, roots)
    gains = np.maximum(np.imag(values), 0) * slopes
    own = (np.abs(_mismatch(at, roots, whole=True)) ** 2 + gains**2).sum(axis=0) + 1e-7 * np.abs(roots[0])
    own = np.where((np.imag(roots[0]) > 0) & (np.abs(roots[1]) < 0.98), own, 1.0)
    kept = distinct(roots[0], own)
    roots, values, slopes = (np.take_along_axis(part, kept[None], axis=2) for part in (roots, values, slopes))
    costs = chain_costs(values, slopes, np.take_along_axis(own, kept, axis=1))
    chain = np.array([best_path(unknown, costs) for unknown in roots])
    return chain[..., 0], in_doubt(costs, np.abs(roots[1] - chain[1]) > 0.05, error)


def _causal_alias(at: Setup, chain: Complex, frequency: Real, problem: Problem) -> tuple[Complex, bool]:
    """Return smooth ε and μ at all frequencies, and whether the choice among half waves was clear.

    Half waves more or fewer can fit exactly, and a magnetic sample's own drift can hide theirs. So they are
    judged by causality, as the branches of a transmission are.
    """
    half_waves = int(np.median(np.imag(chain[0])) / np.pi)
    scored = []
    for count in range(-min(half_waves, 8), 9):
        root, converged = _solve(at, chain + np.array([[1j * np.pi * count], [0]]))
        stayed = converged & (np.abs(root[0] - chain[0] - 1j * np.pi * count) < 1)
        if count == 0 or stayed.mean() > 0.8:
            weight = np.where(stayed, 1 / np.hypot(*np.abs(_sensitivities(at, root)[0])), 0)
            scored.append((causal_misfit(at.section, root[0], np.nan_to_num(weight), root[1]), root, stayed))
    scored.sort(key=lambda entry: entry[0])
    best, root, stayed = scored[0]
    second = scored[1][0] if len(scored) > 1 else np.inf
    problem.findings.detail(
        "root_choice", f"The most causal root was taken. It misfits by {best:.2g}; the next by {second:.2g}."
    )
    used = stayed if stayed.any() else ~stayed
    values = [np.interp(frequency, at.frequency[used], value[used]) for value in at.section.split(*root)]
    return np.array(values), is_clear(best, second)
