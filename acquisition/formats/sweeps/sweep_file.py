"""What every reader of sweeps returns, and the last steps that they share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ....processing.core.errors import InputError
from ....processing.core.traces import Complex, Real, Sweep
from ..text import Text

MOST_POINTS = 1_100_000

Place = tuple[int, int]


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

    @property
    def trace(self) -> Sweep:
        return self.sweep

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


@dataclass(frozen=True)
class Block:
    """Some S-parameters by row and column, and the line of the file on which each frequency stands."""

    lines: Sequence[int]
    frequency: Real
    values: Mapping[Place, Complex]
    uncertainties: Mapping[Place, Complex] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()


def to_complex(first: Real, second: Real, form: str) -> Complex:
    """Join two columns in one of Touchstone's forms: "ri", "ma" or "db", with angles in degrees."""
    if form == "ri":
        return first + 1j * second
    with np.errstate(all="ignore"):  # A sweep refuses what overflows.
        return (10 ** (first / 20) if form == "db" else first) * np.exp(1j * np.radians(second))


def check_size(text: Text, points: int) -> None:
    if points > MOST_POINTS:
        raise InputError(f"{text.path} has {points:,} points, more than the limit of {MOST_POINTS:,}.")


def joined_blocks(text: Text, blocks: Sequence[Block]) -> SweepFile:
    """Return one sweep from blocks that each hold some of its S-parameters.

    Those that none holds are zero.
    """
    first, places = blocks[0], [place for block in blocks for place in block.values]
    for block in blocks[1:]:
        if not np.array_equal(block.frequency, first.frequency) or len(set(places)) < len(places):
            raise text.error(block.lines[0], "this is a second sweep. Save each in a file of its own.")
    ports = max(map(max, places)) + 1
    s, uncertainty = np.zeros((2, first.frequency.size, ports, ports), complex)
    for block in blocks:
        for (row, column), values in block.values.items():
            s[:, row, column], uncertainty[:, row, column] = values, block.uncertainties.get((row, column), 0)
    stated = all(uncertainty[:, row, column].any() for row, column in places)
    sweep = ordered_sweep(text, first.lines, first.frequency, s, uncertainty * stated)
    return SweepFile(sweep=sweep, warnings=tuple(warning for block in blocks for warning in block.warnings))


def ordered_sweep(
    text: Text, line_numbers: Sequence[int], frequency: Real, s: Complex, uncertainty: Complex | None = None
) -> Sweep:
    """Return the sweep with rising frequencies. They may fall throughout, but not go back and forth."""
    steps = np.sign(np.diff(frequency))
    direction = -1 if steps.sum() < 0 else 1
    if (steps != direction).any():
        point = int(np.argmax(steps != direction)) + 1
        cause = "repeats the one before" if steps[point - 1] == 0 else "is out of order"
        raise text.error(line_numbers[point], f"the frequency {frequency[point]:.12g} Hz {cause}.")
    uncertainty = np.zeros((), complex) if uncertainty is None else uncertainty[::direction]
    return Sweep(frequency[::direction], s[::direction], str(text.path), uncertainty=uncertainty)
