"""What a sampling oscilloscope sees: the arch lit by a pulse, and a shorted line fed by a step."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from ...processing.core.traces import Complex, Real
from ...processing.models.layers import Layer, stack_response
from .arch import ArchScene, delay

_PERIOD, _SAMPLES, _HIGHEST = 102.4e-9, 1 << 18, 80e9
_FINE_TIME = np.arange(_SAMPLES) * _PERIOD / _SAMPLES


def _pulse_through(response: Callable[[Real], Complex], width: float) -> Real:
    """Return, at `_FINE_TIME`, the echo of a Gaussian pulse of unit area, `width` s wide at half height."""
    frequency = np.arange(int(_HIGHEST * _PERIOD)) / _PERIOD
    spectrum = response(np.maximum(frequency, 1.0)) * np.exp(
        -((np.pi * width * frequency) ** 2) / (4 * np.log(2))
    )
    return np.fft.irfft(spectrum, _SAMPLES) * _SAMPLES / _PERIOD


@dataclass(kw_only=True)
class PulsedArchScene:
    """Perry's pulsed arch: channel 3's step triggers a 20 ps pulse of −3 V, and channel 4 receives.

    The trigger drifts far faster than an analyzer's cables do.
    """

    roles: ClassVar[tuple[str, ...]] = ArchScene.roles

    arch: ArchScene = field(default_factory=lambda: ArchScene(drift=1e-13))
    noise: float = 1.5e-3
    contents: str = "sample"

    def waveform(self, time: Real, elapsed: float, channel: int, stimulus: int | None) -> Real:
        if (channel, stimulus) != (4, 3):
            return np.zeros(time.size)
        self.arch.contents, width = self.contents, 20e-12
        volts = -3 * 1.064 * width * _pulse_through(lambda f: self.arch.response(f, elapsed)[:, 1, 0], width)
        return np.interp(time, _FINE_TIME, volts, right=0)


@dataclass(kw_only=True)
class PulsedLineScene:
    """Nicolson and Ross's airline on a TDR channel: a lead, the sample, more line, and a short.

    The "background" is the empty line, and the "calibrator" a short at the sample's front face.

    Attributes:
        eps, mu: Of the sample; μ relaxes from this value to 1 above `relaxation` Hz.
        line: From the sample's front face to the short, in m.
        drift: Of the trigger, in s/s.
    """

    roles: ClassVar[tuple[str, ...]] = ArchScene.roles

    thickness: float = 3e-3
    eps: complex = 6.0
    mu: complex = 2.5
    relaxation: float = 4e9
    line: float = 0.3
    drift: float = 3e-14
    noise: float = 7e-4
    contents: str = "sample"

    def waveform(self, time: Real, elapsed: float, channel: int, stimulus: int | None) -> Real:
        if channel != stimulus:
            return np.zeros(time.size)
        impulse = _pulse_through(self._response, 30e-12)
        step = 0.2 * (np.cumsum(impulse) - impulse / 2) * _PERIOD / _SAMPLES
        return np.interp(time - self.drift * elapsed, _FINE_TIME, step)

    def _response(self, frequency: Real) -> Complex:
        mu = 1 + (self.mu - 1) / (1 + 1j * frequency / self.relaxation)
        layers = {
            "background": [Layer(self.line, 1)],
            "calibrator": [],
            "sample": [Layer(self.thickness, self.eps, mu), Layer(self.line - self.thickness, 1)],
        }[self.contents]
        lead = delay(frequency, 5.0) / (1 + 1j * frequency / 40e9)
        returned = stack_response(frequency, layers, backing="metal", fixture="coax")[0] * lead
        return delay(frequency, 25.0) * (1 + returned / (1 - 0.02 * returned))
