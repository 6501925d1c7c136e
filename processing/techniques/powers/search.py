"""Where to look for every index that gives a measured R and T.

The fringes in (1 − R)/T nearly cancel, and it rises with κ, so it fixes one κ for each n. Along that curve
R/T is a sine of the slab's phase on a smooth trend, and a few samples in each fringe bracket all its roots.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...core.errors import InputError
from ...core.progress import checkpoint
from ...core.traces import Complex, Integers, Mask, Real
from ...estimation.newton import newton
from .model import PowerModel

MOST_FRINGES = 2_000_000
_CELLS = 96
_SAMPLES_IN_FRINGE = 10
_SAMPLES_AT_ONCE = 100_000
_FAINTEST_FRINGE = 1e-13
_CLOSE = {"xrtol": 1e-10}


@dataclass(frozen=True)
class Targets:
    """`powers` and their uncertainties `u` have the rows R, T and perhaps R_mirror. `path` is β₀L.

    `shared` is an error that moves all the powers at once, in units of `u`.
    """

    model: PowerModel
    path: Real
    powers: Real
    u: Real
    shared: Real | None = None

    def __getitem__(self, points: Integers | Mask) -> "Targets":
        shared = None if self.shared is None else self.shared[:, points]
        return Targets(self.model, self.path[points], self.powers[:, points], self.u[:, points], shared)

    def modelled(self, index: Complex, stretch: float = 1.0) -> Real:
        """Return the powers of a slab that is `stretch` times as thick."""
        count = len(self.powers)
        powers = np.array(self.model(self.path * stretch, index, mirror=count > 2)[:count])
        # T falls through decades, and its logarithm is easier to solve. That would skew a noisy T's errors.
        noisy = (self.u[1] > 0.02 * self.powers[1]) & (self.u[1] < self.powers[1] / 3)
        powers[1] = np.where(noisy, powers[1], self.powers[1] * (1 + np.log(powers[1] / self.powers[1])))
        return powers

    def misses(self, index: Complex, stretch: float = 1.0) -> Real:
        """Return how far each modelled power lies from the measured one, in standard uncertainties."""
        misses = (self.modelled(index, stretch) - self.powers) / self.u
        if self.shared is None:
            return misses
        # Shrink the part that the shared error could explain.
        widening = np.sqrt(1 + (self.shared**2).sum(axis=0))
        return misses - self.shared * (self.shared * misses).sum(axis=0) / (widening * (widening + 1))

    @property
    def fringe(self) -> Real:
        """The step in n from one fringe to the next; 1 at most."""
        return np.minimum(np.pi / self.path, 1) if self.model.name == "exact" else np.ones_like(self.path)


def seeds(targets: Targets, low: float, high: float) -> Iterator[tuple[Integers, Complex]]:
    """Yield points, and an index near each solution for them, in batches that hold whole points."""
    nodes = _nodes(low / 1.02, high * 1.02)
    every = np.arange(targets.path.size)
    if not every.size:
        yield every, np.zeros(0, complex)
        return
    blocks, counts = [], []
    for points in np.array_split(every, 1 + every.size * _CELLS // _SAMPLES_AT_ONCE):
        blocks.append(_extinction(targets[points], nodes))
        counts.append(_samples_in_cells(targets[points], nodes, blocks[-1]))
        if sum((count - 1).sum() for count in counts) > MOST_FRINGES * _SAMPLES_IN_FRINGE:
            raise InputError(
                f"There are more than {MOST_FRINGES:,} fringes to search. Narrow `n_range` or `band`; or use "
                "`model=incoherent`, if the instrument does not resolve the fringes."
            )
    kappa, count = np.concatenate(blocks), np.concatenate(counts)
    batch = np.cumsum(count.sum(axis=1)) // _SAMPLES_AT_ONCE
    for points in np.split(every, np.flatnonzero(np.diff(batch)) + 1):
        checkpoint(points[0] / every.size)
        row, start = _scan(targets[points], nodes, kappa[points], count[points])
        yield points[row], start


def _nodes(low: float, high: float) -> Real:
    """Return the ends of the cells. They crowd around n = 1, where the reflection vanishes."""
    near = np.geomspace(1e-4, 0.1, 20)
    crowd = np.concatenate([1 - near, 1 + near])
    return np.union1d(np.geomspace(low, high, _CELLS + 1), crowd[(crowd > low) & (crowd < high)])


def _excess_loss(model: PowerModel, path: Real, index: Complex, measured: Real) -> Real:
    reflected, transmitted, _ = model(path, index, mirror=False)
    return np.log((1 - reflected) / np.maximum(transmitted, 1e-307)) - measured


def _measured_loss(targets: Targets) -> Real:
    return np.log(np.maximum(1 - targets.powers[0], 1e-12) / targets.powers[1])


def _extinction(targets: Targets, nodes: Real) -> Real:
    """Return the κ that gives the measured (1 − R)/T, for each point (rows) and each n in `nodes`."""
    from scipy.optimize.elementwise import find_root

    path, loss = targets.path[:, None], _measured_loss(targets)[:, None]
    # A little gain is let in, for a lossless sample and noise. More could make the slab oscillate.
    least = -0.05 * np.minimum(nodes, 1 / nodes) / np.maximum(path, 1)
    found = find_root(
        lambda kappa, n, path, loss: _excess_loss(targets.model, path, n - 1j * kappa, loss),
        (least, (np.maximum(loss, 0) / 2 + 6) / path),
        args=(nodes, path, loss),
        tolerances={"xrtol": 1e-9, "fatol": 1e-13},
    )
    return np.where(found.success, found.x, least)


def _ratio_slack(targets: Targets) -> Real:
    """Return the standard uncertainty of R/T, times T, or rather more."""
    return targets.u[0] + targets.u[1] * np.abs(targets.powers[0]) / targets.powers[1]


def _samples_in_cells(targets: Targets, nodes: Real, kappa: Real) -> Integers:
    """Return 1 for a cell whose fringes are too faint to matter, or cannot reach the measured R/T."""
    if targets.model.name != "exact":
        return np.ones((len(kappa), nodes.size - 1), int)
    path, index = targets.path[:, None], nodes - 1j * kappa
    # R/T = |(ñ − 1/ñ)/2|²·(sin² β₀nL + sinh² β₀κL), from Sun and Lucyszyn's (46).
    depth = path * kappa
    contrast = np.abs(index - 1 / index) ** 2 / 4 * targets.powers[1][:, None]
    lowest, highest = contrast * np.sinh(depth) ** 2, contrast * np.cosh(depth) ** 2
    measured, slack = targets.powers[0][:, None], 6 * _ratio_slack(targets)[:, None]
    lowest = np.minimum(lowest[:, :-1], lowest[:, 1:]) * (np.abs(nodes[:-1] - 1) > 0.1)
    reachable = (0.9 * lowest <= measured + slack) & (
        1.1 * np.maximum(highest[:, :-1], highest[:, 1:]) >= measured - slack
    )
    visible = np.exp(-2 * np.minimum(depth[:, :-1], depth[:, 1:])) > _FAINTEST_FRINGE
    samples = np.ceil(np.minimum(np.diff(nodes) * path / np.pi * _SAMPLES_IN_FRINGE, 1e12))
    return np.where((reachable & visible) | (samples <= _SAMPLES_IN_FRINGE), samples, 1).astype(int)


def _on_curve(at: Targets, n: Real, kappa: Real) -> tuple[Complex, Real]:
    """Return the index with the measured (1 − R)/T, from a κ near it, and its miss in R/T, times T."""
    loss = _measured_loss(at)
    # The unknown is β₀κL + 1, since Newton's steps scale with it, and κ may be zero.
    depth, _ = newton(
        lambda depth: _excess_loss(at.model, at.path, n - 1j * (depth - 1) / at.path, loss),
        1 + at.path * kappa,
        iterations=2,
    )
    index = n - 1j * (depth - 1) / at.path
    reflected, transmitted, _ = at.model(at.path, index, mirror=False)
    return index, reflected * at.powers[1] / transmitted - at.powers[0]


def _scan(targets: Targets, nodes: Real, kappa: Real, count: Integers) -> tuple[Integers, Complex]:
    sizes = count.ravel()
    owner = np.repeat(np.arange(sizes.size), sizes)
    share = (np.arange(owner.size) - (np.cumsum(sizes) - sizes)[owner]) / sizes[owner]
    row, cell = np.divmod(owner, nodes.size - 1)
    at = targets[row]
    n = nodes[cell] + share * np.diff(nodes)[cell]
    guess = kappa[row, cell] + share * np.diff(kappa)[row, cell]
    # One point can have millions of samples, and the search has to stop when it is told to.
    parts = np.array_split(np.arange(n.size), 1 + n.size // (2 * _SAMPLES_AT_ONCE))
    index, miss = map(
        np.concatenate, zip(*(_on_curve(at[part], n[part], guess[part]) for part in parts), strict=True)
    )

    joined, size, slack = np.diff(row) == 0, np.abs(miss), 6 * _ratio_slack(at)
    crossing = np.flatnonzero(joined & (miss[:-1] * miss[1:] <= 0))
    # A turn toward zero may hide two roots between samples, or a near miss that still fits.
    turning = joined[:-1] & joined[1:] & (size[1:-1] < size[:-2]) & (size[1:-1] <= size[2:])
    turning &= (miss[:-2] * miss[1:-1] > 0) & (miss[1:-1] * miss[2:] > 0)
    turn = 1 + np.flatnonzero(turning)
    sample, roots = _roots(at, index, miss, crossing, turn)

    last = np.flatnonzero(np.append(~joined, True))
    others = np.concatenate([last, np.append(0, last[:-1] + 1)])
    others = others[size[others] <= slack[others]]
    if len(at.powers) > 2:
        # Where R and T fit over a whole stretch, the mirror's deeper fringes place the solutions.
        off = np.abs(at.model(at.path, index).R_mirror - at.powers[2])
        dip = 1 + np.flatnonzero((off[1:-1] <= np.minimum(off[:-2], off[2:])) & (size <= slack)[1:-1])
        others = np.concatenate([others, dip - 1, dip + 1])
    return row[np.append(sample, others)], np.append(roots, index[others])


def _roots(
    at: Targets, index: Complex, miss: Real, crossing: Integers, turn: Integers
) -> tuple[Integers, Complex]:
    """Return the root after each crossing, and at each turn its two roots or its nearest approach.

    Each comes with the sample that it lies beside.
    """
    from scipy.optimize.elementwise import find_minimum, find_root

    n = index.real

    def toward_zero(x: Real, sample: Integers) -> Real:
        return np.copysign(1, miss[sample]) * _on_curve(at[sample], x, -index.imag[sample])[1]

    nearest, least = n[turn], np.abs(miss[turn])
    if turn.size:
        found = find_minimum(
            toward_zero, (n[turn - 1], nearest, n[turn + 1]), args=(turn,), tolerances=_CLOSE
        )
        nearest, least = np.where(np.isfinite(found.f_x), [found.x, found.f_x], [nearest, least])
    crosses, near = least < 0, (least >= 0) & (least <= 6 * _ratio_slack(at[turn]))
    pair = turn[crosses]
    sample = np.concatenate([crossing, pair, pair, turn[near]])
    if not sample.size:
        return sample, index[sample]
    left = np.concatenate([n[crossing], n[pair - 1], nearest[crosses]])
    right = np.concatenate([n[crossing + 1], nearest[crosses], n[pair + 1]])
    roots = (left + right) / 2
    if roots.size:
        found = find_root(toward_zero, (left, right), args=(sample[: roots.size],), tolerances=_CLOSE)
        roots = np.where(found.success, found.x, roots)
    return sample, _on_curve(at[sample], np.append(roots, nearest[near]), -index.imag[sample])[0]
