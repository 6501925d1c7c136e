"""A sample between known layers: a liquid in a cell, or a film on a substrate.

A stack transmits its direct pulse over D, a polynomial in the layers' round trips. The reference's D is
known, so multiplying by it takes every echo out of that record. The sample's 1/D is expanded into echoes,
of which each counts as far as the record holds it.
"""

import heapq
import math
import operator
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import pairwise, product

import numpy as np

from ...core.errors import InputError
from ...core.progress import checkpoint
from ...core.traces import Complex, Mask, Real
from ...core.units import SPEED_OF_LIGHT
from ...estimation.optical import free_path
from ...models.layers import Layer
from .echoes import RecordedSlab
from .records import TAPER, Pulse, PulsePair

_FAINTEST_ECHO, _HARMLESS_ECHO = 1e-5, 1e-3  # As shares of the direct pulse.
_SEARCHED = 0.05  # The share of a window's stated thickness, to either side.
_MOST_ECHOES = 3000
_APART = 5  # In pulse widths: how late an echo must come to be told from the pulse.
_LEAST_MATCH = 0.7  # The share of a window's predicted echo that the reference has to show.

Trips = tuple[int, ...]  # The number of round trips in each layer.


@dataclass(frozen=True)
class Cell:
    """`thickness` is the sample's, in m."""

    front: tuple[Layer, ...]
    thickness: float
    back: tuple[Layer, ...]

    @property
    def windows(self) -> tuple[Layer, ...]:
        return self.front + self.back

    def thickened(self, changes: Real) -> "Cell":
        """Add to the thickness of each of the `windows`, in m."""
        layers = tuple(
            replace(w, thickness=w.thickness + x) for w, x in zip(self.windows, changes, strict=True)
        )
        return Cell(layers[: len(self.front)], self.thickness, layers[len(self.front) :])

    def round_trips(self, n: float) -> Real:
        """Return each layer's in s, for a sample of this group index."""
        layers = (*self.front, Layer(self.thickness, n**2), *self.back)
        return np.array(
            [2 * x.thickness * np.real(np.sqrt(x.eps * x.mu + 0j)) / SPEED_OF_LIGHT for x in layers]
        )

    def expanded(self, frequency: Real, index: Complex) -> tuple[Complex, dict[Trips, Complex]]:
        """Return the logarithm of the direct pulse through the sample and its faces, and the terms of D."""
        media = [(np.sqrt(x.permittivity(frequency) * x.mu), x.mu, x.thickness) for x in self.windows]
        media.insert(place := len(self.front), (index, 1.0, self.thickness))
        faces = [(a - b) / (a + b) for a, b in pairwise([1.0, *(n / mu for n, mu, _ in media), 1.0])]
        phases, terms = [1j * n * free_path(frequency, thickness) for n, _, thickness in media], {}
        echoes = [np.exp(-2 * phase) for phase in phases]
        for trips in product((0, 1), repeat=len(media)):
            turns = (face for face, (a, b) in zip(faces, pairwise((0, *trips, 0)), strict=True) if a != b)
            terms[trips] = math.prod(
                [*turns, *(echo for echo, once in zip(echoes, trips, strict=True) if once)]
            )
        return np.log(1 + faces[place]) + np.log(1 + faces[place + 1]) - phases[place], terms

    def without_echoes(self, reference: Pulse, within: Mask | None = None) -> Pulse:
        """Return the direct pulse of the empty cell. With `within`, only those layers' echoes go."""
        size = 2 * reference.values.size + int(self.round_trips(1.0).sum() / reference.step)
        frequency = np.maximum(np.fft.rfftfreq(size, reference.step), 1.0)
        terms = self.expanded(frequency, np.ones(frequency.size))[1].items()
        inverse = sum(term for trips, term in terms if within is None or not np.dot(trips, ~within))
        values = np.fft.irfft(np.fft.rfft(reference.values, size) * inverse, size)
        return replace(reference, values=values[: reference.values.size])

    def fitted_to(self, reference: Pulse, prior: Real) -> tuple["Cell", Real]:
        """Return the cell whose windows leave the least echo in the reference, and their errors.

        `prior` is each window's stated uncertainty. Each row of the result is an independent error, in m.
        """
        from scipy.optimize import least_squares

        trips = np.delete(self.round_trips(1.0), len(self.front))
        seen = (trips > _APART * reference.width) & (
            trips < reference.time[-1] - reference.centre - reference.width
        )
        if not seen.any():
            return self, np.diag(prior)
        late = reference.time > reference.centre + trips[seen].min() / 2
        sizes = np.array([w.thickness for w in self.windows])

        def left(changes: Real) -> Real:
            checkpoint()
            return (
                self.thickened(changes * seen).without_echoes(reference).values[late]
                / np.abs(reference.values).max()
            )

        stretches = np.linspace(
            -_SEARCHED, _SEARCHED, 3 + 2 * int(8 * _SEARCHED * trips[seen].max() / reference.width)
        )
        start = min(np.outer(stretches, sizes), key=lambda changes: float(np.sum(left(changes) ** 2)))
        # Two equal windows would stay equal, were they started so.
        start = start / prior + 0.1 * (-1) ** np.arange(prior.size)
        fit = least_squares(lambda x: left(x * prior), start, bounds=(start - 10, start + 10), gtol=1e-14)
        # What is left counts as noise, with one independent value in each width of the pulse.
        variance = np.mean(fit.fun**2) * reference.width / reference.step + 1e-14
        covariance = np.linalg.inv(fit.jac.T @ fit.jac / variance + np.eye(prior.size))
        return self.thickened(fit.x * prior * seen), np.linalg.cholesky(covariance).T * prior

    def first_missing_echo(self, reference: Pulse) -> float | None:
        """Return the windows' first echo, in s, if the reference does not show them as predicted."""
        trips = self.round_trips(1.0)
        late = (trips > _APART * reference.width) & (np.arange(trips.size) != len(self.front))
        with_them = self.without_echoes(reference, ~late).values
        predicted = with_them - self.without_echoes(reference).values
        recorded = predicted @ predicted > 1e-4 * (with_them @ with_them)
        return (
            trips[late].min()
            if recorded and with_them @ predicted < _LEAST_MATCH * (predicted @ predicted)
            else None
        )

    def echoes(self, pair: PulsePair, n: float) -> tuple[Mask, dict[Trips, tuple[float, float]]]:
        """Return which layers are thick enough for their echoes to be apart, and each echo's delay and size.

        They are those that start inside the record, and that an index anywhere near `n` would give.
        """
        resolved = self.round_trips(n) > pair.reference.width / 4
        trips = self.round_trips(n)[resolved]
        terms = _merged(self.expanded(pair.frequency[:1], n * np.array([1, 0.7, 1.4 - 0.01j]))[1], resolved)
        direct: Trips = (0,) * trips.size
        sizes, waiting, met = {}, list[tuple[float, Trips]]([(0.0, direct)]), set[Trips]([direct])
        while waiting and waiting[0][0] < pair.after + _APART * pair.reference.width:
            echo = heapq.heappop(waiting)[1]
            if np.abs(size := _amplitude(echo, terms, sizes)).max() < _FAINTEST_ECHO:
                continue
            sizes[echo] = size
            if len(sizes) > _MOST_ECHOES:
                raise InputError(
                    f"The records hold over {_MOST_ECHOES:,} echoes of these layers. Shorten them."
                )
            for later in {tuple(map(operator.add, echo, step)) for step in terms} - met:
                met.add(later)
                heapq.heappush(waiting, (float(trips @ later), later))
        return resolved, {
            echo: (float(trips @ echo), float(np.abs(size).max())) for echo, size in sizes.items()
        }

    def cut_between_echoes(self, pair: PulsePair, n: float) -> PulsePair:
        """End the records as late as can be between echoes, whose shapes are only roughly known."""
        if not self.windows:
            return pair
        delays, sizes = np.transpose(list(self.echoes(pair, n)[1].values()))
        ends, margin = np.linspace(pair.after, pair.after / 2, 100)[:, None], 3 * pair.reference.width
        cut = ((delays > (1 - TAPER) * ends - margin) & (delays < ends + margin)) @ sizes
        return replace(pair, after=float(ends[np.argmax(cut <= 1.5 * cut.min() + _HARMLESS_ECHO), 0]))


@dataclass(frozen=True)
class RecordedCell(RecordedSlab):
    """`seen` has a row for each of the `echoes`."""

    cell: Cell
    frequency: Real
    resolved: Mask
    echoes: tuple[Trips, ...]

    @classmethod
    def around(cls, pair: PulsePair, cell: Cell, n: float) -> "RecordedCell":
        (resolved, echoes), share = cell.echoes(pair, n), cache(pair.share_seen)
        seen = np.array([share(delay) for delay, _ in echoes.values()])
        return cls(
            free_path(pair.frequency, cell.thickness), seen, cell, pair.frequency, resolved, tuple(echoes)
        )

    @property
    def admittance(self) -> complex:
        sides = (self.cell.front[-1:], self.cell.back[:1])
        return sum(complex(np.sqrt(side[0].eps / side[0].mu + 0j)) if side else 1 for side in sides)

    @cached_property
    def _empty(self) -> Complex:
        return self.cell.expanded(self.frequency, np.ones(self.frequency.size))[0]

    def log_transmission(self, index: Complex, strength: Real | float = 1.0) -> Complex:
        direct, terms = self.cell.expanded(self.frequency, index)
        terms = _merged(
            {trips: term * strength if any(trips) else term for trips, term in terms.items()}, self.resolved
        )
        amplitudes, total = {}, 0
        for echo, share in zip(self.echoes, self.seen, strict=True):
            amplitudes[echo] = _amplitude(echo, terms, amplitudes)
            total = total + share * amplitudes[echo]
        return direct - self._empty + np.log(total)

    def log_with_all_echoes(self, index: Complex) -> Complex:
        direct, terms = self.cell.expanded(self.frequency, index)
        return direct - self._empty - np.log(sum(terms.values()))


def _merged(terms: Mapping[Trips, Complex], resolved: Mask) -> dict[Trips, Complex]:
    merged = {}
    for trips, term in terms.items():
        key = tuple(np.compress(resolved, trips).tolist())
        merged[key] = merged.get(key, 0) + term
    return merged


def _amplitude(echo: Trips, terms: Mapping[Trips, Complex], earlier: Mapping[Trips, Complex]) -> Complex:
    """Return one term of the series of 1/D, by long division."""
    checkpoint()
    before = (
        (earlier.get(tuple(map(operator.sub, echo, step))), term) for step, term in terms.items() if any(step)
    )
    return ((not any(echo)) - sum(size * term for size, term in before if size is not None)) / terms[
        (0,) * len(echo)
    ]
