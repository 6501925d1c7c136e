"""The index at which a slab, with the echoes that a record holds, gives the measured ratio of two pulses.

Equation numbers are those of Sun and Lucyszyn, IEEE Access 6 (2018).
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...core.traces import Complex, Mask, Real
from ...core.units import SPEED_OF_LIGHT
from ...estimation.newton import newton
from ...estimation.optical import free_path
from ...models.slab import echo_series, interface_reflection
from .records import PulsePair

_MOST_ECHOES = 80
_FAINTEST_ECHO = 1e-7
_FOLDING = 0.01  # Echoes that the record lacks bring no second root while they sum to less than this.


@dataclass(frozen=True)
class RecordedSlab:
    """`path` is β₀L. `seen` is the share of each echo in the record; its last row is for all the rest."""

    path: Real
    seen: Complex

    @classmethod
    def of(cls, pair: PulsePair, thickness: float, n: float) -> "RecordedSlab":
        """`n` is the group index, which times the echoes. So an echo that the record cuts counts in part."""
        trip, strength = 2 * n * thickness / SPEED_OF_LIGHT, max(((n - 1) / (n + 1)) ** 2, 0.1)
        count = min(np.ceil((pair.after + pair.before) / trip), np.log(_FAINTEST_ECHO) / np.log(strength))
        seen = [pair.share_seen(trip * echo) for echo in range(1, int(min(count, _MOST_ECHOES)) + 1)]
        return cls(free_path(pair.frequency, thickness), np.array(seen))

    def _parts(self, index: Complex, strength: Real | float = 1.0) -> tuple[Complex, ...]:
        interface = interface_reflection(np.ones(()), 1 / index)
        _, echo, ratio = echo_series(interface, np.exp(-1j * self.path * index), -interface)
        ratio = ratio * strength
        train = self.seen[-1] / (1 - ratio)
        for share in self.seen[-2::-1]:
            train = share + ratio * train
        return interface, echo * train, ratio * train

    def log_transmission(self, index: Complex, strength: Real | float = 1.0) -> Complex:
        """Return the unwrapped logarithm of (32). `strength` scales the echoes."""
        interface, _, echoes = self._parts(index, strength)
        return np.log(1 - interface**2) - 1j * self.path * (index - 1) + np.log(1 + echoes)

    def log_with_all_echoes(self, index: Complex) -> Complex:
        return replace(self, seen=np.ones((1, 1))).log_transmission(index)

    @property
    def admittance(self) -> complex:
        """The sum of those on either side of the sample, over that of air."""
        return 2

    def reflection(self, index: Complex) -> Complex:
        """Return (31): the reflection over a mirror's."""
        interface, echoes, _ = self._parts(index)
        return -interface - echoes

    def solve(self, residual: Callable[[Complex], Complex], start: Complex) -> tuple[Complex, Mask]:
        # Newton's steps are limited in radians of path; in a thin film, that limit is kept to a share of ñ.
        scale = np.maximum(self.path, 1 / np.maximum(np.abs(start), 1))
        root, settled = newton(lambda scaled: residual(scaled / scale), start * scale)
        return root / scale, settled


def transmitted_index(slab: RecordedSlab, measured: Complex, fringe: int) -> tuple[Complex, Mask, Mask]:
    """Return ñ for the unwrapped logarithm of the ratio, where it converged, and where it has a close rival.

    `fringe` is how many points one period of the echoes' ripple spans.
    """
    from scipy.ndimage import median_filter

    index, settled = _from_closed_form(slab, measured)
    # All the echoes together give one root. A few strong ones, cut short by the record, can give several.
    folded = np.abs(slab.log_transmission(index) - slab.log_with_all_echoes(index))
    size = 2 * min(fringe, index.size // 2) + 1
    if not (folded > _FOLDING).any():
        return index, settled, np.zeros_like(settled)
    real, imaginary = (
        median_filter(np.nan_to_num(part), size, mode="mirror") for part in (index.real, index.imag)
    )
    guide = real + 1j * imaginary
    starts = np.array([index, *(guide + step / slab.path for step in (0, -0.3, 0.3, -0.3j, 0.3j))])
    index, settled, rival = _nearest(
        *slab.solve(lambda at: slab.log_transmission(at) - measured, starts), guide
    )
    return index, settled, rival < 3 * np.abs(index - guide)


def _from_closed_form(slab: RecordedSlab, measured: Complex) -> tuple[Complex, Mask]:
    """Start from (25) and (26)."""
    n = np.maximum(1 - measured.imag / slab.path, 0.1)
    index = n + 1j * np.minimum(measured.real - np.log(4 * n / (n + 1) ** 2), 0) / slab.path
    # In a film the echoes merge with the pulse, and the closed form of a thin sheet is nearer.
    sheet = np.sqrt(
        slab.admittance * (np.exp(1j * slab.path - measured) - 1) / (1j * slab.path) - (slab.admittance - 1)
    )
    thin = (np.abs(slab.path * sheet) < 1) & (np.abs(measured.imag) + slab.path < np.pi / 2)
    index, settled = np.where(thin, sheet, index), np.zeros(n.shape, bool)
    # Strong echoes could throw Newton off, so they are brought in by degrees.
    for strength in (0.6, 1.0):
        share = np.where(thin, 1.0, strength)
        index, settled = slab.solve(lambda at, s=share: slab.log_transmission(at, s) - measured, index)
    return index, settled


def surface_index(ratio: Complex) -> Complex:
    """Return the index of an endless sample, from (23)."""
    return (1 + ratio) / (1 - ratio)


def reflected_index(slab: RecordedSlab, measured: Complex, guide: Complex) -> tuple[Complex, Mask, Real]:
    """Return the root nearest to `guide`, where it converged, and how far the next root is from `guide`."""
    # If the guide gave the face's reflection, the rest would be the echoes, whose size gives κ.
    face = (guide - 1) / (guide + 1)
    round_trip = (face - measured) / (face * (1 - face * measured))
    echoed = guide.real + 1j * np.log(np.clip(np.abs(round_trip), 1e-9, 1)) / (2 * slab.path)
    fringe = np.minimum(np.pi / slab.path, np.abs(guide))
    in_phase = echoed - np.angle(round_trip * np.exp(2j * slab.path * guide.real)) / (2 * slab.path)
    starts = np.array(
        [guide, surface_index(measured), in_phase, *(in_phase + k * fringe for k in (-1, -0.5, 0.5, 1))]
    )
    return _nearest(*slab.solve(lambda index: slab.reflection(index) - measured, starts), guide)


def _nearest(roots: Complex, settled: Mask, guide: Complex) -> tuple[Complex, Mask, Real]:
    distance = np.where(settled & (roots.real > 0), np.abs(roots - guide), np.inf)
    nearest = np.take_along_axis(roots, np.argmin(distance, axis=0)[None], axis=0)[0]
    rival = np.where(np.abs(roots - nearest) > 1e-5, distance, np.inf).min(axis=0)
    return nearest, np.isfinite(distance.min(axis=0)), rival
