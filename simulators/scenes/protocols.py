"""What a simulated instrument asks of its scene."""

from typing import ClassVar, Protocol

from ...processing.core.traces import Complex, Real


class Scene(Protocol):
    """The scene of a network analyzer."""

    contents: str
    """What is in the fixture: one of `roles`."""

    roles: ClassVar[tuple[str, ...]]

    noise: float
    """The rms noise of one unaveraged reading at 10 dBm."""

    def response(self, frequency: Real, elapsed: float) -> Complex:
        """Return the two-port S-parameters, `elapsed` seconds of bench time after switching on."""
        ...


class PulseScene(Protocol):
    """The scene of a sampling oscilloscope."""

    contents: str
    roles: ClassVar[tuple[str, ...]]

    noise: float
    """The rms noise of one unaveraged sample, in V."""

    def waveform(self, time: Real, elapsed: float, channel: int, stimulus: int | None) -> Real:
        """Return the volts on `channel` at even times after the trigger.

        `stimulus` is the stepping channel.
        """
        ...
