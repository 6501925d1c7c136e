"""Two-port fixtures: a coaxial line or a guide, and a pair of horns."""

from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from ...processing.core.traces import Complex, Real
from ...processing.models.fixtures import Fixture
from ...processing.models.layers import Layer
from ...processing.models.slab import slab_sweep
from .arch import delay

_REFLECTS = {"short": -1.0, "reflect": -1.0, "load": 0.0}


def _slab(frequency: Real, fixture: str, sample: Layer, offsets: tuple[float, float]) -> Complex:
    return slab_sweep(
        frequency, fixture, sample.thickness, sample.permittivity(frequency), sample.mu, offsets=offsets
    ).s


def _symmetric(reflection: Complex | float, transmission: Complex | float, count: int) -> Complex:
    return np.broadcast_to(
        np.multiply.outer(reflection, np.eye(2)) + np.multiply.outer(transmission, 1 - np.eye(2)),
        (count, 2, 2),
    )


@dataclass(kw_only=True)
class LineScene:
    """A slab in a guide or a coaxial line, or a standard in its place. Lengths are in m.

    Attributes:
        line: How much longer the TRL line is than the thru, which is flush.
        capacitance: Of the open, in F.
        drift: How fast the cables' delay grows, in s/s.
    """

    roles: ClassVar[tuple[str, ...]] = ("sample", "short", "open", "load", "thru", "reflect", "line", "empty")

    fixture: str = "WR90"
    sample: Layer = field(default_factory=lambda: Layer(20e-3, 3.19 - 0.03j))
    offsets: tuple[float, float] = (30e-3, 50e-3)
    line: float = 9.7e-3
    capacitance: float = 90e-15
    drift: float = 0.0
    noise: float = 1e-3
    contents: str = "sample"

    def response(self, frequency: Real, elapsed: float) -> Complex:
        fixture = Fixture.named(self.fixture)
        passes, count = frequency > fixture.cutoff, frequency.size
        if self.contents in ("sample", "empty"):
            inside = np.zeros((count, 2, 2), complex)
            sample = self.sample if self.contents == "sample" else Layer(self.sample.thickness, 1.0)
            if passes.any():
                inside[passes] = _slab(frequency[passes], self.fixture, sample, self.offsets)
        elif self.contents in _REFLECTS:
            inside = _symmetric(_REFLECTS[self.contents], 0.0, count)
        elif self.contents == "open":
            inside = _symmetric(
                np.exp(-2j * np.arctan(2 * np.pi * frequency * self.capacitance * 50)), 0.0, count
            )
        else:
            inside = _symmetric(
                0.0, np.exp(-fixture.gamma(frequency) * self.line * (self.contents == "line")), count
            )
        inside = inside * delay(frequency, self.drift * elapsed * 1e9)[:, None, None]
        return np.where(passes[:, None, None], inside, -np.eye(2))  # Below cut-off, all comes back.


@dataclass(kw_only=True)
class FreeSpaceScene:
    """Two focused horns that face each other, each mismatched on both sides. Lengths are in m.

    The front faces of the plate and the sample lie in one plane.
    """

    roles: ClassVar[tuple[str, ...]] = ("background", "calibrator", "sample")

    sample: Layer = field(default_factory=lambda: Layer(12e-3, 2.55 - 0.02j))
    plate_thickness: float = 3e-3
    drift: float = 0.0
    noise: float = 3e-4
    contents: str = "sample"

    def response(self, frequency: Real, elapsed: float) -> Complex:
        gap = 0.05  # From the plane of the front faces to where the second horn's terms hold.
        air = Fixture.named("free-space").gamma(frequency)
        if self.contents == "sample":
            inside = _slab(frequency, "free-space", self.sample, (0, gap - self.sample.thickness))
        elif self.contents == "calibrator":
            inside = -np.exp(-2 * np.outer(air, [0, gap - self.plate_thickness]))[:, :, None] * np.eye(2)
        else:
            inside = _symmetric(0.0, np.exp(-air * gap), frequency.size)
        nanoseconds, size = np.array([[2.6], [2.3]]) + self.drift * elapsed * 5e8, np.array([[1.0], [0.8]])
        outer = size * (0.12 * delay(frequency, 0.2) + 0.06 * delay(frequency, 0.9))
        through = 0.8 * np.exp(-0.1 * np.sqrt(frequency / 1e10)) * delay(frequency, nanoseconds)
        inner = 0.1 * size * delay(frequency, 2 * nanoseconds - 0.9)
        seen = inside @ np.linalg.inv(np.eye(2) - inner.T[:, :, None] * inside)
        leak = 3e-4 * delay(frequency, 7.7)[:, None, None] * (1 - np.eye(2))
        return outer.T[:, :, None] * np.eye(2) + through.T[:, :, None] * seen * through.T[:, None, :] + leak
