"""What every network analyzer offers."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from threading import Event
from typing import Protocol

from ..processing.errors import InputError
from ..processing.traces import Sweep
from ..processing.units import format_span

MODES = ("step", "ramp")


@dataclass(frozen=True)
class SweepSettings:
    """A sweep. Run files store these fields by name.

    Attributes:
        start, stop: In Hz.
        mode: "step" (synthesized at each point) or "ramp" (fast, less exact in frequency).
        power: In dBm. None leaves the instrument's as it is.
        dwell: The wait at each point of a stepped sweep, in s. None leaves the instrument's as it is.
        if_bandwidth: In Hz. None leaves the instrument's as it is.
        segments: For a list sweep, rising runs of (start, stop, points), which together match those fields.
        correction: The instrument's own error correction: "keep", "off", "on", or the number of a cal set.
    """

    start: float
    stop: float
    points: int = 201
    mode: str = "step"
    averages: int = 1
    power: float | None = None
    dwell: float | None = None
    if_bandwidth: float | None = None
    segments: tuple[tuple[float, float, int], ...] = ()
    correction: str = "keep"

    def __post_init__(self) -> None:
        if not 0 < self.start < self.stop < math.inf:
            span = format_span(self.start, self.stop, "frequency")
            raise InputError(f"The sweep, {span}, should start above zero and rise.")
        if self.mode not in MODES:
            raise InputError(f"The sweep mode should be step or ramp, not {self.mode!r}.")
        for name, count in (("points", self.points), ("averages", self.averages)):
            if not (count >= 1 and float(count).is_integer()):
                raise InputError(f"The number of {name} should be a whole number above zero, not {count}.")
        if self.power is not None and not math.isfinite(self.power):
            raise InputError(f"The power should be a number of dBm, not {self.power}.")
        if self.dwell is not None and not 0 <= self.dwell < math.inf:
            raise InputError(f"The dwell cannot be {self.dwell:g} s.")


@dataclass(frozen=True)
class Reading:
    """One trace, and the instrument's own account of it.

    Attributes:
        parameters: What was measured: one name, or all four.
        settings: As read back.
        corrected: Whether the instrument's error correction was on; None if it would not say.
        warnings: What the instrument complained of meanwhile.
    """

    sweep: Sweep
    parameters: tuple[str, ...]
    instrument: str
    settings: SweepSettings
    corrected: bool | None = None
    warnings: tuple[str, ...] = ()


class NetworkAnalyzer(Protocol):
    @property
    def identity(self) -> str: ...

    def configure(self, settings: SweepSettings) -> SweepSettings:
        """Set up the sweep, and return it as read back. Raises if the instrument will not have it."""
        ...

    def measure(
        self,
        settings: SweepSettings,
        parameters: Sequence[str],
        *,
        progress: Callable[[float], None] | None = None,
        cancel: Event | None = None,
    ) -> Reading:
        """Take a fresh sweep of one S-parameter, or of all four. `progress` hears shares from 0 to 1."""
        ...

    def switch_terms(self, settings: SweepSettings, *, cancel: Event | None = None) -> Reading:
        """With a thru in place, return a two-port sweep with a2/b2 in its S21, and a1/b1 in its S12."""
        ...

    def is_corrected(self) -> bool | None:
        """Return whether the instrument's error correction is on; None if it will not say."""
        ...

    def close(self) -> None: ...
