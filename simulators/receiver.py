"""The measuring half of a simulated HP 8510C: what a sweep reads, and how long it takes."""

from dataclasses import dataclass

import numpy as np

from ..processing.traces import PARAMETERS, Complex
from .scenes import Scene

_SETTLING = 1.2e-3  # s. The source's time constant after it returns to the start of the band.


@dataclass
class Panel:
    """The front-panel state, as after a preset."""

    start: float = 45e6
    stop: float = 50e9
    points: float = 201
    power: float = 10.0
    dwell: float = 0.0
    factor: float = 16
    averaging: bool = False
    mode: str = "RAMP"
    parameter: str = "S11"
    continual: bool = True
    cal_set: int = 0
    form: int = 4


class Receiver:
    def __init__(self, scene: Scene, seed: int | None) -> None:
        self.scene = scene
        self._random = np.random.default_rng(seed)
        # Bench time counts sweeps alone, so a seeded run gives the same data on any computer.
        self._elapsed = 0.0
        self._average: Complex = np.zeros(1, complex)
        self._groups = 0

    def restart_averaging(self) -> None:
        self._groups = 0

    def sweep(self, panel: Panel, groups: int) -> tuple[Complex, float]:
        """Return the trace after so many groups of sweeps, and the time that they take in s."""
        points, factor = int(panel.points), int(panel.factor) if panel.averaging else 1
        if panel.mode == "RAMP":
            duration = 0.7 + groups * max(0.1, 0.38 * points / 801)
        else:
            duration = groups * points * (0.065 + panel.dwell + 0.0002 * factor)
        duration *= 4 if panel.cal_set else 1
        frequency = np.linspace(panel.start, panel.stop, points)
        row, column = PARAMETERS[panel.parameter]
        signal = self.scene.response(frequency, self._elapsed + duration / 2)[:, row, column]
        self._elapsed += duration

        def reading(count: int) -> Complex:
            size = self.scene.noise * 10 ** ((10 - panel.power) / 20) / np.sqrt(2 * count)
            return signal + size * (self._random.normal(size=points) + 1j * self._random.normal(size=points))

        if panel.mode == "STEP":
            # Too short a dwell spoils the lowest frequencies (Perry, 2005, section 7.2.1.2).
            unsettled = 0.05 * np.exp(-panel.dwell / _SETTLING - np.arange(points) / 2)
            return reading(factor) * np.exp(1j * unsettled * self._random.normal(size=points)), duration
        # A ramp keeps a running average, in which earlier sweeps live on. Its first group does not count.
        for _ in range(groups):
            weight = 1 / np.clip(self._groups, 1, factor)
            self._average = (
                reading(1) if weight == 1 else self._average + weight * (reading(1) - self._average)
            )
            self._groups += 1
        return self._average, duration
