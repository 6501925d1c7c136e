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
BEST_CALIBRATION = 0.0005
INDEPENDENT = 8  # Calibration errors turn slowly, and count as so many values across the band.
OUTLIER = 25.0  # A square past so many times the usual is a spike's, and counts for no more.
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
        shown: The size of the calibration's error at each point, where it is learned from the sweep.
    """

    noise: Real
    calibration: Complex
    origin: str
    one_way: bool
    shown: Real | None = None

    @property
    def described(self) -> str:
        return self.origin if self.shown is None else f"{median(self.shown):.2g}, {self.origin}"

    def at_least(self, error: float) -> "SweepErrors":
        """Return the same, with what a fit's residual has shown of the calibration."""
        if self.shown is None:
            return self
        shown = self.shown * max(error / float(np.sqrt(np.mean(self.shown**2))), 1)
        return replace(self, calibration=self.calibration * (shown / self.shown)[:, None, None], shown=shown)

    def __getitem__(self, points: Any) -> "SweepErrors":
        return replace(self, noise=self.noise[points], calibration=self.calibration[points], shown=None)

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


def error_shapes(reflection: Complex, transmission: Complex) -> Real:
    """Return two rows: how a calibration's error shows in a reflection, and in a transmission.

    Directivity adds to the one, and tracking scales the other. The ports' match returns a share of both
    waves, and does so alike in both directions (EURAMET cg-12).
    """
    r, t = (np.minimum(np.nan_to_num(np.abs(wave) ** 2), 1) for wave in (reflection, transmission))
    return np.sqrt([0.5 + t**2 + r**2, t * (0.25 + 4 * r)])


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
    if not located:
        origin = f"{UNCHECKED_CALIBRATION:g} by default, and the noise"
        return SweepErrors(noise, UNCHECKED_CALIBRATION * scale, origin, one_way)
    shapes = error_shapes(*setup.faces)
    level = (
        np.full(len(noise), UNCHECKED_CALIBRATION)
        if one_way
        else _shown_by_asymmetry(setup, noise, shapes[0])
    )
    scale = np.moveaxis(shapes[[[0, 1], [1, 0]]], -1, 0) * (1 + 1j)
    return SweepErrors(
        noise, level[:, None, None] * scale, "as the sweep shows it, and the noise", one_way, level
    )


def _shown_by_asymmetry(setup: Setup, noise: Real, shape: Real) -> Real:
    """Errors grow with frequency, so each part of the band has half a say in its own."""
    squares = np.nan_to_num(np.abs(setup.direction(0)[0] - setup.direction(1)[0]) / (2 * shape)) ** 2
    squares = np.minimum(squares, OUTLIER * median(squares))
    count = int(np.clip(squares.size // 40, 1, INDEPENDENT))
    size = squares.size // count  # The few points that are left over take the last block's level.
    levels = squares[: count * size].reshape(count, size).mean(axis=1)
    local = np.interp(np.arange(squares.size), size * (np.arange(count) + 0.5) - 0.5, levels)
    from_noise = (noise[:, 0, 0] ** 2 + noise[:, 1, 1] ** 2) / (4 * shape**2)
    return np.sqrt(np.maximum((local + levels.mean()) / 2 - from_noise, BEST_CALIBRATION**2))


def is_one_way(sweep: Sweep) -> bool:
    """A one-path analyzer fills S12 and S22 with zeros, or with copies, which share even their noise."""
    s11, s22 = sweep.s[:, 0, 0], sweep.s[:, 1, 1]
    copied = (s11 == s22).all() and noise_level(s11) > 1e-5
    return bool(copied or not sweep.s[:, 0, 1].any() or (s11.any() and not s22.any()))
