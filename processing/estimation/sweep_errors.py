"""How wrong each S-parameter of a sweep may be. docs/uncertainty.md gives the reasons for the defaults."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..core.statistics import median
from ..core.traces import Complex, Mask, Real, Sweep
from ..models.setup import Setup
from ..timedomain.noise import noise_level

# What calibration leaves in each part of a reflection, and relative to a transmission's own size.
UNCHECKED_CALIBRATION = 0.002
_BEST_CALIBRATION = 0.0005
_MEDIAN_DISTANCE = 1.665  # Between two complex errors whose parts have a standard deviation of 1.
_NOISE_FLOOR = 5.0  # Transmission under this many times the noise has no usable phase.
_ROUNDING = 1e-12


@dataclass(frozen=True)
class SweepErrors:
    """Arrays in the shape of a sweep's `s`.

    Attributes:
        noise: The rms of the error that changes from point to point.
        calibration: Standard uncertainty of the error that does not: along each S-parameter in the real
            part, and across it in the imaginary part.
        origin: Where the figures come from, in words.
    """

    noise: Real
    calibration: Complex
    origin: str
    one_way: bool

    def __getitem__(self, points: Any) -> "SweepErrors":
        return replace(self, noise=self.noise[points], calibration=self.calibration[points])

    @cached_property
    def face_noise(self) -> Real:
        """Two rows: the rms noise of the sample's own reflection and transmission."""
        return self._at_faces(self.noise)

    @cached_property
    def face_error(self) -> Real:
        """The same for the whole error."""
        return self._at_faces(np.hypot(self.noise, np.abs(self.calibration))) + _ROUNDING

    def above_noise(self, transmission: Complex) -> Mask:
        return np.abs(transmission) > _NOISE_FLOOR * self.face_noise[1]

    def _at_faces(self, errors: Real) -> Real:
        forward = errors[:, :, 0].T
        return forward if self.one_way else np.hypot(forward, errors[:, ::-1, 1].T) / 2


def sweep_errors(sweep: Sweep, setup: Setup, stated: float | None, located: bool = False) -> SweepErrors:
    """Take the calibration's share as `stated`, or from the file, or from how the two directions disagree.

    The last can be told only once the sample has been `located`.
    """
    ports, one_way = sweep.ports, setup.one_way or setup.one_port
    outside = np.stack([setup.outside(*place) for place in np.ndindex(ports, ports)], -1).reshape(
        sweep.s.shape
    )
    seen = noise_level(outside)
    if not one_way:
        # The difference between the directions holds the noise and none of a long sample's ringing.
        in_difference = noise_level(outside[:, 0] - outside[:, 1, ::-1])[[[0, 1], [1, 0]]] / np.sqrt(2)
        seen = np.where(in_difference > _ROUNDING, np.minimum(seen, in_difference), seen)
    noise = np.where(sweep.noise > 0, sweep.noise, seen)
    scale = np.where(np.eye(ports, dtype=bool), 1.0, np.abs(sweep.s)) * (1 + 1j)

    if stated is not None:
        return SweepErrors(noise, stated * scale, f"{stated:g} as given, and the noise", one_way)
    if sweep.uncertainty.any():
        # The file's figure includes the noise, which should not count twice.
        parts = (
            np.maximum(part**2 - seen**2 / 2, 0) for part in (sweep.uncertainty.real, sweep.uncertainty.imag)
        )
        along, across = map(np.sqrt, parts)
        return SweepErrors(noise, along + 1j * across, "the file's own", one_way)
    if one_way or not located:
        origin = f"{UNCHECKED_CALIBRATION:g} by default, and the noise"
        return SweepErrors(noise, UNCHECKED_CALIBRATION * scale, origin, one_way)
    level = _shown_by_asymmetry(setup, noise)
    typical = median(level)
    why = "by default" if typical == _BEST_CALIBRATION else "as S11 and S22 disagree"
    return SweepErrors(noise, level[:, None, None] * scale, f"{typical:.2g} {why}, and the noise", one_way)


def _shown_by_asymmetry(setup: Setup, noise: Real) -> Real:
    distance = np.nan_to_num(np.abs(setup.direction(0)[0] - setup.direction(1)[0])) / _MEDIAN_DISTANCE
    count = int(np.clip(distance.size // 40, 1, 8))
    size = distance.size // count  # The few points that are left over take the last block's level.
    levels = np.median(distance[: count * size].reshape(count, size), axis=1)
    local = np.interp(np.arange(distance.size), size * (np.arange(count) + 0.5) - 0.5, levels)
    from_noise = (noise[:, 0, 0] ** 2 + noise[:, 1, 1] ** 2) / 4
    return np.sqrt(np.maximum(np.maximum(local, median(distance)) ** 2 - from_noise, _BEST_CALIBRATION**2))
