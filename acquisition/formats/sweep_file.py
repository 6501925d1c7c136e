"""What every reader of sweeps returns, and the last steps that they share."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...processing.traces import Complex, Real, Sweep
from .text import Text


@dataclass(frozen=True, kw_only=True)
class SweepFile:
    """A sweep, and the geometry that its header states, if any. Lengths are in m.

    Attributes:
        holder: From one reference plane to the other.
        offset: From port 1's plane to the sample.
        warnings: What had to be assumed to read the file.
    """

    sweep: Sweep
    fixture: str | None = None
    thickness: float | None = None
    holder: float | None = None
    offset: float | None = None
    warnings: tuple[str, ...] = ()

    def recipe_fields(self) -> dict[str, Any]:
        """Return the geometry under the names that a `Recipe` has for it."""
        offsets = None
        if self.offset is not None:
            offsets = (self.offset,) if self.holder else (self.offset, 0.0)
        return {
            "fixture": self.fixture,
            "thickness": self.thickness,
            "holder": self.holder,
            "offsets": offsets,
        }


def to_complex(first: Real, second: Real, form: str) -> Complex:
    """Join two columns in one of Touchstone's forms: "ri", "ma" or "db", with angles in degrees."""
    if form == "ri":
        return first + 1j * second
    with np.errstate(all="ignore"):  # A sweep refuses what overflows.
        return (10 ** (first / 20) if form == "db" else first) * np.exp(1j * np.radians(second))


def ordered_sweep(text: Text, line_numbers: Sequence[int], frequency: Real, s: Complex) -> Sweep:
    """Return the sweep with rising frequencies. They may fall throughout, but not go back and forth."""
    steps = np.sign(np.diff(frequency))
    direction = -1 if steps.sum() < 0 else 1
    if (steps != direction).any():
        point = int(np.argmax(steps != direction)) + 1
        cause = "repeats the one before" if steps[point - 1] == 0 else "is out of order"
        raise text.error(line_numbers[point], f"the frequency {frequency[point]:.12g} Hz {cause}.")
    return Sweep(frequency[::direction], s[::direction], str(text.path))
