"""Fit causal models of ε and μ to the whole sweep at once, which carries them through half-wave points."""

from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..flags import Flag, flag_where
from ..models.dispersion import parse_model
from ..models.setup import Setup
from ..traces import Complex, Integers, Real
from .causal import causal_fit, spread
from .dielectric import iterative
from .model_search import Linearized, search_model
from .nrw import nrw
from .solution import Problem, Solution, distance_from, misfit_flags

_SEARCHED_POINTS = 200
_FITTED_POINTS = 2001
_FEWEST_POINTS = 10
_UNUSABLE = Flag.WEAK_SIGNAL | Flag.UNCONVERGED


def fit(problem: Problem, model: str | None = None) -> Solution:
    """`model` names the terms; without it, they are added one by one while each earns its place."""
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
    kinds = parse_model(model, problem.magnetic) if model else None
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

    def follow(other: Setup, iterations: int) -> Complex:
        moved, part = values, other[many]
        for _ in range(min(iterations, 3)):
            miss = (np.array(part.faces) - _response(part, moved[:, many])) * weights[:, many]
            moved = moved + np.tensordot(
                solver @ np.concatenate([np.real(miss), np.imag(miss)], None), basis, 1
            )
        return moved

    sizes = np.tile((errors.face_noise * weights)[:, many].ravel() / np.sqrt(2), 2)
    directions, spreads, _ = np.linalg.svd(solver * sizes, full_matrices=False)
    modes = {"noise": np.tensordot((directions * spreads).T, basis, 1)}
    modes["model"], departs = _departure(problem, pointwise, values, weights, usable)

    distance = distance_from(problem, *_response(setup, values))
    flags = pointwise.flags & ~Flag.ILL_CONDITIONED | misfit_flags(distance, errors) | departs
    problem.remarks.notes.extend(found.describe(frequency))
    if departs.astype(bool).mean() > 0.1:
        problem.remarks.warnings.append(
            "The fitted model misses the sweep. Try another --model, or a narrower band."
        )
    return replace(
        pointwise,
        values=values,
        follow=follow,
        flags=flags,
        distance=distance,
        modes=modes,
        parameters=found.named(),
    )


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
    touchy = pointwise.flags & Flag.ILL_CONDITIONED != 0
    return modes, flag_where((gaps > 0.05 * np.abs(values) + 3 * whole).any(axis=0) & ~touchy, Flag.MISFIT)
