"""ε of one layer in a known stack, at each frequency on its own."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..extraction.result import QUANTITIES, Extraction, named_quantities
from ..flags import Flag, flag_where
from ..traces import Complex, Real
from .unknowns import THICKNESS, Problem

# For each source of error, the changes of the data that its independent parts would make.
Disturbances = Mapping[str, Sequence[Complex]]

_STEPS = 40


def point_by_point(
    problem: Problem, values: Real, noise: Real, disturbances: Disturbances, doubts: int
) -> Extraction | None:
    """Solve by Gauss and Newton's method from the fitted constant, which chooses among the many roots.

    `doubts` are the flags of that fit. Return None unless the unknowns are all in one layer's ε.
    """
    layers, kinds = problem.places
    if np.ptp(layers) or THICKNESS in kinds:
        return None
    media, place, weights = problem.media(values), int(layers[0]), problem.weights**2
    thickness, constant, mu = media[place]
    start = eps = np.broadcast_to(constant, problem.frequency.shape)

    def model(eps: Complex) -> Complex:
        return problem.response([*media[:place], (thickness, eps, mu), *media[place + 1 :]])

    def phase(eps: Complex) -> Complex:
        return problem.line.gamma(problem.frequency, eps * mu) * thickness

    def linearized(eps: Complex) -> tuple[Complex, Complex]:
        """Return the misses, and the change of ε for a change of each S-parameter."""
        here = model(eps)
        slope = (model(eps * (1 + 1e-7)) - here) / (1e-7 * eps)
        return problem.data - here, weights * slope.conj() / np.sum(weights * np.abs(slope) ** 2, axis=0)

    step = np.zeros(eps.shape)
    for _ in range(_STEPS):
        misses, gain = linearized(eps)
        step = np.nan_to_num(np.sum(gain * misses, axis=0))
        eps = eps + step / np.maximum(1, 3 * np.abs(phase(eps + step) - phase(eps)))
    misses, gain = linearized(eps)

    rows = np.array([eps, np.full(eps.shape, mu)])
    random = np.sqrt(np.sum(np.abs(gain * noise) ** 2, axis=0) / 2)
    shifts = {name: [np.sum(gain * one, axis=0) for one in group] for name, group in disturbances.items()}
    budget = {
        name: _spread(group, rows) for name, group in ({"noise": [random, 1j * random]} | shifts).items()
    }
    total = {name: np.sqrt(sum(shares[name] ** 2 for shares in budget.values())) for name in QUANTITIES}
    steady = sum(np.abs(one) ** 2 for group in disturbances.values() for one in group)
    # Roots lie π apart in γd, or closer near a resonance, where the sensitivity then changes fast.
    strayed = np.abs(np.imag(phase(eps) - phase(start))) > np.pi / 4
    strayed |= np.linalg.norm(gain - linearized(start)[1], axis=0) > 0.7 * np.linalg.norm(gain, axis=0)
    flags = (
        flag_where(
            ~(np.hypot(total["eps_real"], total["eps_loss"]) < 0.1 * np.abs(eps)), Flag.ILL_CONDITIONED
        )
        | flag_where(np.imag(eps) > 3 * total["eps_loss"], Flag.NON_PASSIVE)
        | flag_where(strayed | bool(doubts & (Flag.AMBIGUOUS | Flag.UNCONVERGED)), Flag.AMBIGUOUS)
        | flag_where(np.abs(step) > 1e-5 * np.abs(eps), Flag.UNCONVERGED)
        | flag_where(np.max(np.abs(misses) ** 2 / (1 / weights + steady), axis=0) > 16, Flag.MISFIT)
    )
    # With one S-parameter every point has a root, so a wrong description of the stack would not show.
    if doubts & Flag.MISFIT and (len(problem.parameters) == 1 or np.mean(flags != 0) > 0.2):
        flags |= Flag.MISFIT.value
    return Extraction(
        frequency=problem.frequency,
        eps=eps,
        mu=rows[1],
        flags=flags,
        uncertainty=total,
        budget=budget,
        method=f"layer {place + 1} of a stack",
        magnetic=False,
        thickness=float(thickness[0]),
    )


def _spread(shifts: Sequence[Complex], rows: Complex) -> dict[str, Real]:
    parts = [named_quantities(np.array([shift, 0 * rows[1]]), rows) for shift in shifts]
    zero = np.zeros(rows.shape[1])
    return {name: np.sqrt(sum((part[name] ** 2 for part in parts), zero)) for name in QUANTITIES}
