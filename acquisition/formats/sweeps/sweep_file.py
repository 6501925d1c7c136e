"""What every reader of sweeps returns, and the last steps that they share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ....processing.core.errors import InputError
from ....processing.core.findings import Findings
from ....processing.core.traces import Complex, Real, Sweep
from ....processing.estimation.sweep_errors import UNCHECKED_CALIBRATION
from ..points import find_points, on_lines, same_trace
from ..text import Text

_NO_READING = 1e30  # An instrument writes 9.91e37 where it has none.

Place = tuple[int, int]


@dataclass(frozen=True, kw_only=True)
class SweepFile:
    """A sweep, and the geometry that its header states, if any. Lengths are in m.

    Attributes:
        holder: From one reference plane to the other.
        offset: From port 1's plane to the sample.
        warnings: What had to be assumed to read the file.
        notes: What was done to it that leaves no doubt.
        left_out: The frequencies of rows that could not be used.
        named: False for a single trace that could be any S-parameter, as in a one-port Touchstone file.
    """

    sweep: Sweep
    fixture: str | None = None
    thickness: float | None = None
    holder: float | None = None
    offset: float | None = None
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    left_out: tuple[float, ...] = ()
    named: bool = True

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
    """Some parameters by row and column, and the line of the file on which each frequency stands.

    Their `kind` is "s", "z" or "y".
    """

    lines: Sequence[int]
    frequency: Real
    values: Mapping[Place, Complex]
    uncertainties: Mapping[Place, Complex] = field(default_factory=dict)
    kind: str = "s"
    named: bool = True


def to_complex(first: Real, second: Real, form: str) -> Complex:
    """Join two columns in one of Touchstone's forms: "ri", "ma" or "db", with angles in degrees."""
    with np.errstate(all="ignore"):  # What is not finite counts as no value.
        if form == "ri":
            return first + 1j * second
        return (10 ** (first / 20) if form == "db" else first) * np.exp(1j * np.radians(second))


def to_scattering(text: Text, matrices: Complex, kind: str, impedance: Real | float) -> Complex:
    """Return S from "z", "y", "h" or "g" parameters in Ω and S, for ports of a real `impedance`."""
    unit = np.eye(ports := matrices.shape[1])
    if kind in "hg" and ports != 2:
        raise InputError(f"{text.path} has {ports} port(s), but {kind.upper()}-parameters need two.")
    # A port counts as +1 where the matrix gives its voltage, and as -1 where it gives its current.
    signs = np.broadcast_to({"z": 1, "y": -1, "h": (1, -1), "g": (-1, 1)}[kind], ports)
    roots, known = np.power(impedance, signs / 2), np.isfinite(matrices).all(axis=(1, 2))
    normalized, s = matrices[known] / np.outer(roots, roots), np.full(matrices.shape, np.nan, complex)
    try:
        s[known] = signs[:, None] * np.linalg.solve(normalized + unit, normalized - unit)
    except np.linalg.LinAlgError:
        raise InputError(f"{text.path} holds {kind.upper()}-parameters that no passive sample has.") from None
    return s


def joined_blocks(text: Text, blocks: Sequence[Block], findings: Findings) -> SweepFile:
    """Return one sweep from blocks that each hold some of its parameters. Those that none holds are zero."""
    first, values, stated = blocks[0], dict[Place, Complex](), dict[Place, Complex]()
    for block in blocks:
        if block.kind != first.kind or not np.array_equal(block.frequency, first.frequency, equal_nan=True):
            raise text.error(block.lines[0], "this is a second sweep. Save each in a file of its own.")
        for (row, column), trace in block.values.items():
            if not same_trace(values.setdefault((row, column), trace), trace):
                raise text.error(
                    block.lines[0],
                    f"this second sweep of {first.kind.upper()}{row + 1}{column + 1} differs from the first, "
                    "so it is ambiguous which to take. Save each in a file of its own.",
                )
        stated = {**block.uncertainties, **stated}
    ports = max(map(max, values)) + 1
    s, uncertainty = np.zeros((2, first.frequency.size, ports, ports), complex)
    for (row, column), trace in values.items():
        s[:, row, column], uncertainty[:, row, column] = trace, stated.get((row, column), 0)
    if first.kind != "s":
        if len(values) < ports**2:
            raise InputError(f"{text.path} needs all {ports**2} {first.kind.upper()}-parameters to give S.")
        s = to_scattering(text, s, first.kind, 50.0)
        findings.warn(
            "file",
            f"{text.path} holds {first.kind.upper()}-parameters and no reference impedance, so they were "
            "taken to be in SI units, between ports of 50 Ω. For a waveguide, save S-parameters.",
        )
    complete = all(uncertainty[:, row, column].any() for row, column in values)
    file = sweep_file(text, first.lines, first.frequency, s, findings, uncertainty if complete else None)
    return replace(file, named=first.named)


def sweep_file(
    text: Text,
    lines: Sequence[int],
    frequency: Real,
    s: Complex,
    findings: Findings,
    uncertainty: Complex | None = None,
) -> SweepFile:
    """Return the sweep with rising frequencies, from rows in any order and with any values missing."""
    if not (known := np.abs(s) < _NO_READING).all():
        s, absent = np.where(known, s, np.nan), ~known.any(axis=0)
        if absent.any() and np.nan_to_num(s).any():
            s[:, absent] = 0
            names = ", ".join(f"S{row + 1}{column + 1}" for row, column in np.argwhere(absent))
            findings.warn("missing_values", f"{text.path} has no values for {names}, and was read without.")
            uncertainty = None if uncertainty is None else np.where(absent, 0, uncertainty)
    points = find_points(text, lines, frequency, s.reshape(len(s), -1), "frequency", 1.0, findings)
    sweep = Sweep(points.axis, points.of(s), str(text.path))
    if uncertainty is not None:
        used = np.array(lines)[points.rows[points.starts]].tolist()
        sweep = _with_uncertainty(
            sweep, points.of(np.where(np.isfinite(uncertainty), uncertainty, np.nan)), used, findings
        )
    return SweepFile(
        sweep=sweep,
        warnings=findings.warnings,
        notes=findings.notes,
        left_out=tuple(points.left_out.tolist()),
    )


def _with_uncertainty(sweep: Sweep, stated: Complex, lines: list[int], findings: Findings) -> Sweep:
    """Where the file states none, the default serves, or that of the points around if it is larger."""
    unknown = ~np.isfinite(stated)
    if not unknown.any():
        return replace(sweep, uncertainty=stated)
    if not stated[~unknown].any():
        findings.warn(
            "missing_values", f"{sweep.name} has no values for its uncertainties, so the default serves."
        )
        return sweep
    default = UNCHECKED_CALIBRATION * np.where(np.eye(sweep.ports, dtype=bool), 1.0, np.abs(sweep.s))
    for row, column in np.argwhere(unknown.any(axis=0)):
        gaps, trace, least = unknown[:, row, column], stated[:, row, column], default[:, row, column]
        around = np.zeros(1) if gaps.all() else np.interp(sweep.f, sweep.f[~gaps], trace[~gaps])
        trace[gaps] = (np.maximum(around.real, least) + 1j * np.maximum(around.imag, least))[gaps]
    findings.warn(
        "missing_values",
        f"{sweep.name} lacks an uncertainty on {on_lines(lines, np.nonzero(unknown)[0])}. The default of "
        f"{UNCHECKED_CALIBRATION:g} serves there, or that of the nearest rows if it is larger.",
    )
    return replace(sweep, uncertainty=stated)


def without_frequencies(trace: Any, frequencies: Sequence[float]) -> Any:
    """Return a sweep without the points that another file lacks, so that the two match. Other traces stay."""
    if not frequencies or not isinstance(trace, Sweep):
        return trace
    lacking = np.sort(frequencies)
    keep = np.searchsorted(lacking, trace.f * (1 - 1e-10)) == np.searchsorted(
        lacking, trace.f * (1 + 1e-10), "right"
    )
    arrays = ("frequency", "s", "noise", "uncertainty", "flags")
    return replace(trace, **{name: getattr(trace, name)[keep] for name in arrays})
