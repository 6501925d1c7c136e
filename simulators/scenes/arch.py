"""The reflectivity arch, as a network analyzer sees it."""

from dataclasses import dataclass, field
from functools import partial
from typing import ClassVar

import numpy as np

from ...processing.core.traces import Complex, Real
from ...processing.core.units import SPEED_OF_LIGHT
from ...processing.models.layers import Layer, stack_response


def delay(frequency: Real, nanoseconds: Real | float) -> Complex:
    return np.exp(-2j * np.pi * frequency * nanoseconds * 1e-9)


@dataclass(kw_only=True)
class ArchScene:
    """Two horns on a 6.096 m arch, after Perry (2005), equation 7.1. The reflection is in S21.

    Attributes:
        layers: The sample, front to back. Its front face stands where the plate's does.
        angle: Of incidence, in radians.
        multipath: Scales the echoes that touch both the target and the room. Only a gate removes them.
        drift: How fast the cables' delay grows, in s/s. It leaves a little of the background unsubtracted.
    """

    roles: ClassVar[tuple[str, ...]] = ("background", "calibrator", "sample")

    layers: list[Layer] = field(default_factory=lambda: [Layer(25e-3, 4.75 - 0.05j)])
    backing: str = "metal"
    angle: float = float(np.radians(5.75))
    polarization: str = "te"
    multipath: float = 1.0
    drift: float = 5e-16
    noise: float = 3e-4
    contents: str = "sample"

    def response(self, frequency: Real, elapsed: float) -> Complex:
        late = partial(delay, frequency)
        round_trip = 6.096 / SPEED_OF_LIGHT * 1e9
        target = self._target(frequency)
        by_the_floor, by_the_lens = 0.06 * target * late(6.1), 0.04 * target**2 * late(round_trip)
        # At 201 points from 2 to 18 GHz, the second of these folds onto the target.
        clutter = 0.08 * late(-3.4) + 0.1 * late(12.9) + 0.2 * late(21.7)
        room = (target + self.multipath * (by_the_floor + by_the_lens) + clutter) * late(round_trip)
        coupling = 0.6 * late(2.3) / (1 + 1j * frequency / 5e9)

        low, high = 1j * frequency / 1.7e9, 1j * frequency / 19e9
        horn = low**2 / (1 + 1.4 * low + low**2) / (1 + 1.4 * high + high**2) * (1 + 0.04 * late(0.3))
        cables = np.exp(-0.5 * np.sqrt(1j * frequency / 10e9)) * late(9.6 + self.drift * elapsed * 1e9)
        through = 0.2 * cables * horn**2 * (coupling + room)
        mismatch = cables * 0.15 * (1 + 3 / (1 + low**2 + 1.4 * low))
        return np.moveaxis(np.array([[mismatch, through], [through, mismatch * late(0.1)]]), -1, 0)

    def _target(self, frequency: Real) -> Complex:
        if self.contents != "sample":
            return np.full(frequency.size, -1 if self.contents == "calibrator" else 0, complex)
        return stack_response(
            frequency, self.layers, backing=self.backing, angle=self.angle, polarization=self.polarization
        )[0]
