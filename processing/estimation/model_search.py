"""Find the terms of a causal model, and their parameters, with no guess.

The sweep is taken as linear in ε and μ about a pointwise solution. That has no false minima from whole turns
of phase, and leaves the terms' strengths to non-negative least squares.
"""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from ..core.progress import checkpoint
from ..core.result import Quantity
from ..core.traces import Complex, Real
from ..models.dispersion import MOST_TERMS, TERMS, Term

_NAMES = ("eps", "mu")
_SYMBOLS = ("ε", "μ")
_BOUNDS = {"alpha": (0.01, 0.9), "damping": (0.003, 10.0)}
_STARTS = {"alpha": (0.2, 0.5), "damping": (0.05, 0.3, 1.5)}
_REACH = 30.0  # How far outside the band a term's frequency may lie, as a factor.
_NUDGE = 1e-4  # Of a parameter, to find how the curve changes with it.
_LEAST_GAIN = 0.15  # The share of a systematic misfit that a new term must explain.


@dataclass(frozen=True)
class Model:
    """Terms, each with its row (0 for ε, 1 for μ) and strength. `cost` is the weighted sum of squares."""

    terms: tuple[tuple[int, Term], ...]
    strengths: tuple[float, ...] = ()
    cost: float = np.inf

    @property
    def size(self) -> int:
        return sum(1 + len(term.parameters) for _, term in self.terms)

    def shapes(self, frequency: Real) -> Complex:
        """Return ε and μ of each term at a strength of 1."""
        shapes = np.zeros((len(self.terms), 2, frequency.size), complex)
        for place, (row, term) in enumerate(self.terms):
            shapes[place, row] = term.shape(frequency)
        return shapes

    def values(self, frequency: Real) -> Complex:
        values = np.tensordot(self.strengths, self.shapes(frequency), 1)
        values[1] += not any(row for row, _ in self.terms)
        return values

    def basis(self, frequency: Real) -> Complex:
        """Return how ε and μ change with each strength and parameter, up to a factor for each."""
        shapes, changes = self.shapes(frequency), []
        for place, (row, term) in enumerate(self.terms):
            for one in np.eye(len(term.parameters)):
                up, down = (
                    replace(term, parameters=tuple(term.parameters * (1 + h * one)))
                    for h in (_NUDGE, -_NUDGE)
                )
                changes.append(np.zeros_like(shapes[place]))
                changes[-1][row] = up.shape(frequency) - down.shape(frequency)
        return np.array([*shapes, *changes])

    def quantities(self) -> list[tuple[Quantity, float]]:
        """Return the number behind each row of `basis`, and how far it moves when that row is added once.

        Their names are such as "eps_debye_frequency". A kind's second term is "debye2".
        """
        strengths, parameters, seen = [], [], []
        for (row, term), strength in zip(self.terms, self.strengths, strict=True):
            seen.append((row, term.kind))
            kind = f"{term.kind}{seen.count(seen[-1]) if seen.count(seen[-1]) > 1 else ''}"
            name, symbol = f"{_NAMES[row]}_{kind.replace('-', '_')}", f"{_SYMBOLS[row]} {kind}"
            strengths.append((Quantity(name, symbol, strength, "S/m" * (term.kind == "conductivity")), 1.0))
            for part, value in zip(TERMS[term.kind], term.parameters, strict=True):
                unit, scale = ("GHz", 1e-9) if part == "frequency" else ("", 1.0)
                moves = 2 * _NUDGE * value / strength if strength else np.inf
                parameters.append((Quantity(f"{name}_{part}", f"{symbol} {part}", value, unit, scale), moves))
        return strengths + parameters

    def lies_outside(self, frequency: Real) -> bool:
        """Return whether a term relaxes or resonates outside the band."""
        return any(
            term.parameters and not frequency[0] <= term.parameters[0] <= frequency[-1]
            for _, term in self.terms
        )


@dataclass(frozen=True)
class Linearized:
    """Weighted S11 and S21 (second axis) as `slopes` times ε and μ (first axis), aimed at `target`."""

    frequency: Real
    slopes: Complex
    target: Complex

    def rows(self, curves: Complex) -> Real:
        """Return a real matrix with a column for each of some curves of ε and μ."""
        columns = np.einsum("qsn,kqn->snk", self.slopes, curves[:, : len(self.slopes)]).reshape(
            -1, len(curves)
        )
        return np.vstack([np.real(columns), np.imag(columns)])

    def weighed(self, model: Model) -> tuple[Model, Real]:
        """Return the model with its best strengths, and what it then misses by."""
        from scipy.optimize import nnls

        checkpoint()
        matrix = self.rows(model.shapes(self.frequency))
        target = np.concatenate([np.real(self.target), np.imag(self.target)], None)
        scale = np.linalg.norm(matrix, axis=0)
        strengths = nnls(matrix / scale, target, maxiter=5000)[0] / scale
        miss = matrix @ strengths - target
        return Model(model.terms, tuple(strengths.tolist()), float(miss @ miss)), miss

    def refined(self, model: Model) -> Model:
        """Return the model with its best parameters. They are searched as logarithms."""
        from scipy.optimize import least_squares

        names = [name for _, term in model.terms for name in TERMS[term.kind]]
        if not names:
            return self.weighed(model)[0]

        def with_parameters(logarithms: Real) -> Model:
            numbers = iter(np.exp(logarithms).tolist())
            return Model(
                tuple(
                    (row, Term(t.kind, tuple(next(numbers) for _ in t.parameters))) for row, t in model.terms
                )
            )

        limits = _BOUNDS | {"frequency": (self.frequency[0] / _REACH, self.frequency[-1] * _REACH)}
        low, high = np.log([limits[name] for name in names]).T
        start = np.clip(np.log([value for _, term in model.terms for value in term.parameters]), low, high)
        best = least_squares(
            lambda at: self.weighed(with_parameters(at))[1], start, bounds=(low, high), ftol=1e-5, max_nfev=30
        )
        return self.weighed(with_parameters(best.x))[0]

    def extended(self, model: Model, row: int, kind: str) -> Model:
        """Return the model with one more term, started from the best of a grid."""
        low, high = self.frequency[0], self.frequency[-1]
        inside = np.geomspace(max(low, high / 100), high, 16 if kind == "lorentz" else 4)
        grids = _STARTS | {"frequency": (low / 4, low / 1.5, *inside.tolist(), high * 1.5, high * 4)}
        terms = (Term(kind, start) for start in itertools.product(*(grids[name] for name in TERMS[kind])))
        trials = (self.weighed(Model((*model.terms, (row, term))))[0] for term in terms)
        return self.refined(min(trials, key=lambda trial: trial.cost))


def search_model(problem: Linearized, kinds: list[list[str]] | None, noise: float) -> Model:
    """Fit the `kinds` of term given for each row, or choose them.

    `noise` is the rms of each weighted number.
    """
    rows, count = range(len(problem.slopes)), 2 * problem.target.size
    model = problem.weighed(Model(tuple((row, Term("constant")) for row in rows)))[0]
    if kinds is not None:
        wanted = [(row, kind) for row in rows for kind in kinds[row]]
        for row, kind in wanted:
            model = problem.extended(model, row, kind)
        # An early term was placed before the later ones could take their share, so each is placed again.
        for row, kind in wanted * (len(wanted) > 1):
            place = next(i for i, (r, term) in enumerate(model.terms) if (r, term.kind) == (row, kind))
            model = min(model, problem.extended(_without(model, place), row, kind), key=lambda one: one.cost)
        return model

    def score(trial: Model) -> float:
        """The Bayesian information criterion, made stricter while the misfit is not just noise."""
        floor = count * max(noise**2, 1e-8)
        price = max(np.log(count), _LEAST_GAIN * count / 3 * (1 - 1.3 * floor / max(model.cost, floor)))
        return count * np.log(max(trial.cost, 1e-8 * count)) + price * trial.size

    choices = [
        (row, kind)
        for row in rows
        for kind in TERMS
        if kind != "constant" and (row, kind) != (1, "conductivity")
    ]
    for _ in range(2 * MOST_TERMS):
        trials = [problem.refined(_without(model, place)) for place in range(len(rows), len(model.terms))]
        if (
            not any(score(trial) < score(model) for trial in trials)
            and len(model.terms) < len(rows) + MOST_TERMS
        ):
            trials = [problem.extended(model, row, kind) for row, kind in choices]
        best = min(trials, key=score)
        if score(best) >= score(model):
            break
        model = best
    return model


def _without(model: Model, place: int) -> Model:
    return Model(model.terms[:place] + model.terms[place + 1 :])
