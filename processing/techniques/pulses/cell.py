"""A sample between known layers: a liquid in a cell, or a film on a substrate.

A stack transmits its direct pulse over D, a polynomial in the layers' round trips. The reference's D is known, so multiplying by it takes every echo out of that record. The sample's
1/D is expanded into echoes, of which each counts as far as the record holds it.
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
from .records import Pulse, PulsePair

_FAINTEST_ECHO = 1e-5
_MOST_ECHOES = 3000
_APART = 5  # In pulse widths: how late an echo must come to be told from the pulse.
_LEAST_MATCH = 0.7  # Of a window's echo with the predicted one. 10 µm of quartz too many leave about 0.8.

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

    def thickened(self, place: int | None, change: float) -> "Cell":
        """Add to the thickness of one of the `windows`, or with None, of the sample."""
        layers = tuple(
            replace(w, thickness=w.thickness + change * (n == place)) for n, w in enumerate(self.windows)
        )
        count = len(self.front)
        return Cell(layers[:count], self.thickness + change * (place is None), layers[count:])

    def round_trips(self, n: float) -> Real:
        """Return each layer's in s, for a sample of this group index."""
        layers = (*self.front, Layer(self.thickness, n**2), *self.back)
        return np.array(
            [2 * x.thickness * np.real(np.sqrt(x.eps * x.mu + 0j)) / SPEED_OF_LIGHT for x in layers]
        )

    def expanded(self, frequency: Real, index: Complex) -> tuple[Complex, dict[Trips, Complex]]:
        """Return the logarithm of the direct pulse through the sample and its two faces, and the terms of D."""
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
        """Return the direct pulse of the empty cell. With `within`, take out only the echoes in those layers."""
        size = 2 * reference.values.size + int(self.round_trips(1.0).sum() / reference.step)
        frequency = np.maximum(np.fft.rfftfreq(size, reference.step), 1.0)
        terms = self.expanded(frequency, np.ones(frequency.size))[1].items()
        inverse = sum(term for trips, term in terms if within is None or not np.dot(trips, ~within))
        values = np.fft.irfft(np.fft.rfft(reference.values, size) * inverse, size)
        return replace(reference, values=values[: reference.values.size])

    def first_missing_echo(self, reference: Pulse) -> float | None:
        """Return the earliest of the windows' echoes, in s, if the reference does not show them as predicted."""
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


@dataclass(frozen=True)
class RecordedCell(RecordedSlab):
    """`seen` has a row for each of `echoes`. A layer that is not `resolved` is too thin for its echoes to be apart."""

    cell: Cell
    frequency: Real
    resolved: Mask
    echoes: tuple[Trips, ...]

    @classmethod
    def around(cls, pair: PulsePair, cell: Cell, n: float) -> "RecordedCell":
        """Find the echoes that start inside the record, and that an index anywhere near `n` would give."""
        resolved = cell.round_trips(n) > pair.reference.width / 4
        trips, lowest = cell.round_trips(n)[resolved], pair.frequency[:1]
        terms = _merged(cell.expanded(lowest, n * np.array([1, 0.7, 1.4 - 0.01j]))[1], resolved)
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
        share = cache(pair.share_seen)
        seen = np.array([share(float(trips @ echo)) for echo in sizes])
        return cls(
            free_path(pair.frequency, cell.thickness), seen, cell, pair.frequency, resolved, tuple(sizes)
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
