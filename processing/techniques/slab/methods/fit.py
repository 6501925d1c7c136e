"""Fit causal models of ε and μ to the whole sweep at once, which carries them through half-wave points."""

from dataclasses import replace

import numpy as np

from ....core.errors import InputError
from ....core.flags import Flag, flag_where
from ....core.result import Quantity
from ....core.traces import Complex, Integers, Real
from ....estimation.causal import causal_fit, spread
from ....estimation.model_search import Linearized, Model, search_model
from ....estimation.residuals import independent_variance
from ....estimation.solution import Problem, Solution, distance_from, misfit_flags
from ....models.dispersion import parse_model
from ....models.setup import Setup
from .dielectric import iterative
from .nrw import nrw

_SEARCHED_POINTS = 200
_FITTED_POINTS = 2001
_FEWEST_POINTS = 10
_UNUSABLE = Flag.WEAK_SIGNAL | Flag.UNCONVERGED


def fit(problem: Problem) -> Solution:
    """Unless the problem names the terms, they are added one by one while each earns its place."""
    setup, errors, frequency = problem.setup, problem.errors, problem.setup.frequency
    pointwise = nrw(problem) if problem.magnetic else iterative(problem)
    usable = np.flatnonzero((pointwise.flags & _UNUSABLE == 0) & np.isfinite(pointwise.values).all(axis=0))
    if usable.size < _FEWEST_POINTS:
        raise InputError(f"A fit needs {_FEWEST_POINTS} or more points with a signal, not {usable.size}.")
    # S21 is trusted no less than S11: a stated error of its phase is mostly a delay, which no ripple shows.
    weights = 1 / np.maximum(np.minimum(errors.face_error, errors.face_error[0]), 1e-6)
    start = _without_spikes(setup, pointwise, weights) if problem.magnetic else pointwise.values

    few, many = usable[spread(usable.size, _SEARCHED_POINTS)], usable[spread(usable.size, _FITTED_POINTS)]
    noise = float(np.sqrt(np.mean((errors.face_noise * weights)[:, few] ** 2) / 2))
    kinds = parse_model(problem.model, problem.magnetic) if problem.model else None
    found = search_model(_linearized(setup, start, weights, few, problem.magnetic), kinds, noise)
    values = start
    for _ in range(4):
        found = _linearized(setup, values, weights, many, problem.magnetic).refined(found)
        values = found.values(frequency)

    # Near the best fit, every curve that the model allows is a sum of these.
    basis = found.basis(frequency)
    matrix = _linearized(setup, values, weights, many, problem.magnetic).rows(basis[..., many])
    scale = np.linalg.norm(matrix, axis=0)
    solver = np.linalg.pinv(matrix / scale, rcond=1e-6) / scale[:, None]

    def misses(other: Setup, curves: Complex) -> Complex:
        part = other[many]
        return (np.array(part.faces) - _response(part, curves[:, many])) * weights[:, many]

    def correction(other: Setup, curves: Complex) -> Real:
        miss = misses(other, curves)
        return solver @ np.concatenate([np.real(miss), np.imag(miss)], None)

    def follow(other: Setup, iterations: int) -> Complex:
        moved = values
        for _ in range(min(iterations, 3)):
            moved = moved + np.tensordot(correction(other, moved), basis, 1)
        return moved

    sizes = np.tile((errors.face_noise * weights)[:, many].ravel() / np.sqrt(2), 2)
    directions, spreads, _ = np.linalg.svd(solver * sizes, full_matrices=False)
    modes = {"noise": np.tensordot((directions * spreads).T, basis, 1)}
    modes["model"], departs = _departure(problem, pointwise, values, weights, usable)

    distance = distance_from(problem, *_response(setup, values))
    flags = pointwise.flags & ~Flag.ILL_CONDITIONED | misfit_flags(distance, errors) | departs
    parameters, moves = _parameters(found, matrix, sizes, misses(setup, values))
    if found.lies_outside(frequency):
        problem.findings.note(
            "term_outside_band",
            "A term that lies outside the band describes the curve, but its own numbers are not fixed.",
        )
    if departs.astype(bool).mean() > 0.1:
        problem.findings.warn(
            "model_misfit", "The fitted model misses the sweep. Try another `model`, or a narrower band."
        )
    return replace(
        pointwise,
        values=values,
        follow=follow,
        flags=flags,
        distance=distance,
        modes=modes,
        parameters=parameters,
        follow_parameters=lambda other: moves * correction(other, values),
    )


def _parameters(
    model: Model, jacobian: Real, noise: Real, misses: Complex
) -> tuple[tuple[Quantity, ...], Real]:
    """Return the model's numbers, as uncertain as the residuals show, and their `moves`.

    Unlike the curve's, this inverse is not cut off: what the band does not fix gets a huge uncertainty.
    """
    quantities, moves = zip(*model.quantities(), strict=True)
    excess = max(independent_variance(misses, len(moves)) - np.mean(noise**2), 0)
    scale = np.linalg.norm(jacobian, axis=0)
    left, strengths, right = np.linalg.svd(jacobian / scale, full_matrices=False)
    inverse = (right.T / np.maximum(strengths, 1e-15)) @ left.T
    u = np.abs(moves) * np.linalg.norm(inverse * np.sqrt(noise**2 + excess), axis=1) / scale
    parameters = (replace(one, uncertainty=float(size)) for one, size in zip(quantities, u, strict=True))
    return tuple(parameters), np.nan_to_num(moves, posinf=0)


def _response(setup: Setup, values: Complex) -> Complex:
    return np.array(setup.section.response(setup.section.path(values[0] * values[1]), values[1]))


def _slopes(setup: Setup, values: Complex) -> Complex:
    """Return how S11 and S21 (second axis) change with ε and μ (first axis)."""
    steps, base = 1e-7 * np.abs(values), _response(setup, values)
    return np.array(
        [(_response(setup, values + steps * one[:, None]) - base) / (one @ steps) for one in np.eye(2)]
    )


def _spreads(setup: Setup, values: Complex, errors: Real, magnetic: bool) -> Real:
    """Return how far `errors` in S11 and S21 would move ε and μ, were each point solved by itself."""
    (a, c), (b, d) = _slopes(setup, values) / errors
    if not magnetic:
        return np.array([1 / np.hypot(abs(a), abs(c)), 0 * abs(a)])
    return np.array([np.hypot(abs(b), abs(d)), np.hypot(abs(a), abs(c))]) / np.abs(a * d - b * c)


def _without_spikes(setup: Setup, pointwise: Solution, weights: Real) -> Complex:
    """The product εμ has no spikes, so a smooth μ gives a smooth ε."""
    eps, mu = pointwise.values
    trust = np.abs(mu) / _spreads(setup, pointwise.values, 1 / weights, True)[1] ** 2
    smooth = causal_fit(setup.frequency, mu, np.where(pointwise.flags & _UNUSABLE, 0, trust))
    return np.array([eps * mu / smooth, smooth])


def _linearized(setup: Setup, values: Complex, weights: Real, points: Integers, magnetic: bool) -> Linearized:
    part, values, weights = setup[points], values[:, points], weights[:, points]
    slopes = _slopes(part, values)[: 1 + magnetic] * weights
    miss = (np.array(part.faces) - _response(part, values)) * weights
    return Linearized(part.frequency, slopes, miss + (slopes * values[: 1 + magnetic, None]).sum(axis=0))


def _departure(
    problem: Problem, pointwise: Solution, values: Complex, weights: Real, usable: Integers
) -> tuple[Complex, Integers]:
    """Return how far the model lies from the points beyond their noise, as modes and as flags."""
    setup, gaps = problem.setup, np.abs(pointwise.values - values)
    whole = _spreads(setup, values, 1 / weights, problem.magnetic)
    noise = _spreads(setup, values, problem.errors.face_noise + 1e-12, problem.magnetic)
    modes = np.zeros((4, *values.shape), complex)
    for row in range(1 + problem.magnetic):
        excess = np.average(
            (gaps[row] ** 2 - 1.2 * noise[row] ** 2)[usable], weights=whole[row, usable] ** -2
        )
        modes[2 * row : 2 * row + 2, row] = np.sqrt(max(excess, 0) / 2) * np.array([[1], [1j]])
    sensitive = pointwise.flags & Flag.ILL_CONDITIONED != 0
    return modes, flag_where((gaps > 0.05 * np.abs(values) + 3 * whole).any(axis=0) & ~sensitive, Flag.MISFIT)
