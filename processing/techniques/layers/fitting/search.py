"""The global search of a stack fit: many starts, seeded by echo times, each run downhill at once.

The cost has a valley for each whole number of cycles in each layer, so a layer's round trip is what is drawn.
"""

import numpy as np

from ....core.progress import checkpoint
from ....core.traces import Real
from ....core.units import SPEED_OF_LIGHT
from .unknowns import CONDUCTIVITY, EPS_REAL, LOSSES, MU_REAL, NAMES, THICKNESS, Problem

_POINTS = 48  # Of the sweep, drawn at random so that no long delay passes for a short one.
_DRAWS, _STARTS, _STEPS = 1500, 40, 12
_MOST_ROUNDS = 40
_ECHOES, _KEPT = 8, 8


def search(problem: Problem, noise: Real) -> tuple[Real, Real]:
    """Return the lowest distinct minima, best first, and their costs. Seeded, so it repeats exactly."""
    random, count = np.random.default_rng(0), problem.frequency.size
    few = problem.at(np.sort(random.choice(count, min(count, _POINTS), replace=False)))
    lower = few.at(np.arange(min(count, max(_POINTS // 3, problem.low.size))))
    echoes, sought = _echo_times(problem), np.unique(problem.places[0]).size
    of_noise = few.data.size * np.mean((noise * problem.weights) ** 2)
    minima, costs, quiet = np.zeros((0, problem.low.size)), np.zeros(0), 0
    for turn in range(_MOST_ROUNDS):
        checkpoint(1 - 0.85**turn)  # Most searches end within ten rounds.
        draws = _drawn(problem, echoes, random)
        if turn % 3:
            draws = _crossed(problem, minima[:_KEPT], draws, random)
        # The best draws may crowd into one wide valley, so a few are taken regardless.
        ranked = draws[np.argsort((lower if turn % 2 else few).cost(draws))]
        starts = np.vstack([ranked[: _STARTS * 3 // 4], random.choice(ranked[: _DRAWS // 4], _STARTS // 4)])
        if turn % 2:  # Valleys are wider at low frequencies.
            starts = _descend(lower, starts, _STEPS)[0]
        ends, reached = _descend(few, starts, _STEPS)
        before = costs.min(initial=np.inf)
        minima, costs = _distinct(problem, np.vstack([minima, ends]), np.append(costs, reached))
        quiet = 0 if costs[0] < 0.9 * before - 1e-3 else quiet + 1
        # A fit that is down to the noise needs less confirmation than one that is not.
        if quiet > sought * (1 if costs[0] < 2 * of_noise + 1e-3 else 4):
            break
    starts = minima[:_KEPT]
    if problem.parameters == ("S21",):  # A stack transmits the same from either side.
        mirrored = problem.filled(starts)[:, ::-1][..., *problem.places]
        starts = np.vstack([starts, np.clip(mirrored, problem.low, problem.high)])
    return _distinct(problem, *_descend(problem, starts, 60))


def round_trips(problem: Problem, values: Real) -> Real:
    """Return each layer's, in s."""
    table = problem.filled(values)
    square = table[..., EPS_REAL] * table[..., MU_REAL] - problem.line.transverse(problem.frequency.mean())
    return 2 * table[..., THICKNESS] * np.sqrt(np.maximum(square, 0.01)) / SPEED_OF_LIGHT


def _echo_times(problem: Problem) -> Real:
    """Return the round trips, from the front face, of the strongest echoes in the first S-parameter."""
    frequency, name = problem.frequency, problem.parameters[0]
    if frequency.size < 8:
        return np.zeros(1)
    front, back = problem.offsets
    air = problem.line.gamma(frequency) * (front + back if name == "S21" else 2 * front)
    values = problem.data[0] * np.exp(air)
    even = np.linspace(frequency[0], frequency[-1], frequency.size)
    envelope = np.abs(np.fft.ifft(np.interp(even, frequency, values) * np.hanning(even.size), 8 * even.size))
    peaks = np.flatnonzero((envelope > np.roll(envelope, 1)) & (envelope >= np.roll(envelope, -1)))
    strongest = peaks[np.argsort(-envelope[peaks])[:_ECHOES]]
    times = strongest / (envelope.size * (even[1] - even[0]))
    return np.append(0, times * (2 if name == "S21" else 1))


def _drawn(problem: Problem, echoes: Real, random: np.random.Generator) -> Real:
    """Draw each unknown over decades; then, for two draws in three, put the faces at the times of echoes."""
    kinds = problem.places[1]
    least = np.full(len(NAMES), 3e-3)
    least[[THICKNESS, EPS_REAL, CONDUCTIVITY, MU_REAL]] = 3e-4, 1.0, 3e-3 * problem.unit_conductivity, 0.7
    low = np.log(np.maximum(problem.low, np.minimum(least[kinds], np.abs(problem.high) / 10 + 1e-12)))
    shares = random.random((_DRAWS, kinds.size))
    # Loss hides what is behind it, and is easily found from below, so most draws have little.
    shares = np.where(np.isin(kinds, LOSSES), shares ** random.choice([1, 3, 6], (_DRAWS, 1)), shares)
    values = np.exp(low + shares * (np.log(np.abs(problem.high) + 1e-12) - low))

    trips, arrival = round_trips(problem, values), np.zeros(_DRAWS)
    blur = 0.1 / (np.ptp(problem.frequency) or problem.frequency[0])
    seeded = np.arange(_DRAWS) % 3 > 0
    sought = np.isnan(problem.table[:, [THICKNESS, EPS_REAL, MU_REAL]].sum(axis=1))
    for layer, trip in enumerate(trips.T):
        if sought[layer]:
            behind = trips[:, layer + 1 :][:, ~sought[layer + 1 :]].sum(axis=1)
            # The echo is of this layer's back, or of the stack's.
            end = random.choice(echoes, _DRAWS) - behind * (random.random(_DRAWS) < 0.3)
            wanted = end - arrival + random.normal(0, blur, _DRAWS)
            trip[:] = np.where(seeded & (wanted > 0) & (random.random(_DRAWS) < 0.85), wanted, trip)
        arrival += trip
    return _with_trips(problem, values, trips, random)


def _crossed(problem: Problem, minima: Real, draws: Real, random: np.random.Generator) -> Real:
    """Vary the best so far: draw some layers anew, or move some faces by half cycles."""
    layers, count = problem.places[0], len(problem.table)
    parents = minima[(len(minima) * random.random(_DRAWS) ** 2).astype(int)]
    anew = random.random((_DRAWS, count)) < 1 / count
    values = np.where(anew[:, layers] & (random.random(draws.shape) < 0.7), draws, parents)
    old, new = round_trips(problem, parents), round_trips(problem, values)
    cycles = random.integers(-4, 5, old.shape) * (random.random(old.shape) < 0.5) / 2
    moved = np.diff(np.cumsum(old, axis=1) + cycles / problem.frequency.mean(), axis=1, prepend=0)
    # Or let another layer make up for the change, so that the last echo stays put.
    other = np.arange(count) == random.integers(count, size=(_DRAWS, 1))
    balanced = new + other * (old - new).sum(axis=1, keepdims=True)
    trips = np.choose(random.integers(3, size=(_DRAWS, 1)), [new, moved, balanced])
    return _with_trips(problem, values, np.abs(trips), random)


def _with_trips(problem: Problem, values: Real, trips: Real, random: np.random.Generator) -> Real:
    """Give each layer its round trip: by its thickness if that is sought, or else by its ε′, or its μ′."""
    table, stretch = problem.filled(values), trips / (round_trips(problem, values) + 1e-30)
    by_thickness, by_eps = np.isnan(problem.table[:, [THICKNESS, EPS_REAL]]).T
    table[..., THICKNESS] *= stretch
    for column, other, kept in (
        (EPS_REAL, MU_REAL, by_thickness | ~by_eps),
        (MU_REAL, EPS_REAL, by_thickness | by_eps),
    ):
        across = problem.line.transverse(problem.frequency.mean()) / table[..., other]
        table[..., column] = np.where(
            kept, table[..., column], across + (table[..., column] - across) * stretch**2
        )
    placed = table[..., *problem.places]
    inside = (placed >= problem.low) & (placed <= problem.high)
    return np.clip(np.where(inside, placed, random.permutation(values)), problem.low, problem.high)


def _descend(problem: Problem, starts: Real, steps: int) -> tuple[Real, Real]:
    """Levenberg and Marquardt's method on every row at once, which scipy's cannot do."""
    values, residuals = starts.copy(), problem.residuals(starts)
    costs, damping = np.sum(np.abs(residuals) ** 2, axis=1), np.full(len(values), 1e-3)
    active, identity = np.arange(len(values)), np.eye(values.shape[1])
    for _ in range(steps):
        here = values[active]
        jacobian = problem.jacobian(here, residuals[active])
        slope = np.real(jacobian.conj() @ residuals[active, :, None])[..., 0]
        # An unknown that presses on its bound is held there.
        free = ~(((here <= problem.low) & (slope > 0)) | ((here >= problem.high) & (slope < 0)))
        jacobian = jacobian * free[..., None]
        normal = np.real(jacobian.conj() @ jacobian.mT)
        size = np.sqrt(np.diagonal(normal, axis1=1, axis2=2)) + 1e-30
        damped = normal / size[:, None] / size[..., None] + damping[active, None, None] * identity
        step = np.linalg.solve(damped, (-slope * free / size)[..., None])[..., 0] / size
        tried = np.clip(here + step, problem.low, problem.high)
        misses = problem.residuals(tried)
        gain = costs[active] - np.sum(np.abs(misses) ** 2, axis=1)
        better = active[gain > 0]
        values[better], residuals[better] = tried[gain > 0], misses[gain > 0]
        costs[better] = np.sum(np.abs(residuals[better]) ** 2, axis=1)
        damping[active] = np.maximum(damping[active] * np.where(gain > 0, 0.1, 30), 1e-12)
        active = active[np.abs(gain) > 1e-9 * costs[active] + 1e-12]
        if not active.size:
            break
    return values, costs


def _distinct(problem: Problem, values: Real, costs: Real) -> tuple[Real, Real]:
    kept = list[int]()
    for row in np.argsort(costs):
        if (np.abs(values[kept] - values[row]) > 0.01 * problem.scales(values[row])).any(axis=1).all():
            kept.append(int(row))
    return values[kept], costs[kept]
