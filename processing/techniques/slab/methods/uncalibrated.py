"""ε with no calibration, from raw sweeps of the filled and the empty holder.

With their cascading matrices M and M₀, the trace of M·M₀⁻¹ is blind to all that lies on either side of the
sample, and to its position. That holds with no switch terms or
leakage, which show in the determinant.
"""

import numpy as np

from ....core.errors import InputError
from ....core.flags import Flag, flag_where
from ....core.statistics import median
from ....core.traces import Complex, Integers, Sweep, check_same_grid
from ....estimation.roots import starting_paths
from ....estimation.solution import Problem, Solution
from ....estimation.sweep_errors import UNCHECKED_CALIBRATION, SweepErrors, is_one_way
from ....models.setup import Setup
from ....timedomain.noise import noise_level
from .single import Equation, solve_smoothest

_ALIKE = 0.002  # An empty holder that is measured twice differs by less.


def half_trace(s: Complex, empty: Complex) -> Complex:
    """Return the trace of M·M₀⁻¹ over twice the root of its determinant."""
    crossed = (
        s[:, 0, 0] * empty[:, 1, 1] + s[:, 1, 1] * empty[:, 0, 0] - _determinant(s) - _determinant(empty)
    )
    return crossed / (2 * s[:, 1, 0] * empty[:, 0, 1] * np.sqrt(_reciprocity(s, empty)))


def _determinant(s: Complex) -> Complex:
    return s[:, 0, 0] * s[:, 1, 1] - s[:, 0, 1] * s[:, 1, 0]


def _reciprocity(s: Complex, empty: Complex) -> Complex:
    return s[:, 0, 1] * empty[:, 1, 0] / (s[:, 1, 0] * empty[:, 0, 1])


def as_half_trace(sample: Sweep, empty: Sweep, stated: float | None) -> tuple[Complex, SweepErrors, Integers]:
    """Return the half trace in the shape of a one-port sweep, its errors, and flags.

    `stated` is the share by which the bench changes from one sweep to the other.
    """
    for sweep in (sample, empty):
        if sweep.ports != 2 or is_one_way(sweep):
            raise InputError(f"`calibration=empty` needs all four S-parameters, and {sweep.name} lacks some.")
    check_same_grid(sample, empty)
    scale, both = np.abs(empty.s[:, 1, 0]), np.array([sample.s, empty.s])
    if median(np.abs(sample.s - empty.s).max(axis=(1, 2)) / scale) < _ALIKE:
        raise InputError(f"{sample.name} is the same as the empty holder. Was the sample in place?")
    noise = np.array([np.where(one.noise > 0, one.noise, noise_level(one.s)) for one in (sample, empty)])
    value, slopes = half_trace(*both), np.zeros(both.shape)
    for which, row, column in np.ndindex(2, 2, 2):
        moved = both.copy()
        moved[which, :, row, column] += 1e-7 * scale
        slopes[which, :, row, column] = np.abs(half_trace(*moved) - value) / (1e-7 * scale)
    passes = np.abs(sample.s[:, 1, 0]) > 5 * noise[0, :, 1, 0]
    if stated is None:
        from_noise = (noise / np.abs(both))[:, :, [0, 1], [1, 0]] ** 2
        shown = np.abs(_reciprocity(*both) - 1) ** 2 - from_noise.sum(axis=(0, 2))
        size = max(float(np.sqrt(max(np.nan_to_num(median(shown[passes])), 0))), UNCHECKED_CALIBRATION / 2)
    else:
        size = stated
    changes = size * np.where(np.eye(2), scale[:, None, None], np.abs(both))
    of_noise, of_bench = (
        np.sqrt(((slopes * part) ** 2).sum(axis=(0, 2, 3)))[:, None, None] for part in (noise, changes)
    )
    errors = SweepErrors(
        of_noise, of_bench * (1 + 1j), f"{size:.2g} between the two sweeps, and the noise", True
    )
    return value[:, None, None], errors, flag_where(~passes, Flag.WEAK_SIGNAL)


def _modelled(setup: Setup, interface: Complex, passage: Complex) -> tuple[Complex, Complex]:
    air = np.exp(-setup.section.empty * setup.thickness)
    numerator = (1 - (interface * passage) ** 2) * air + (passage**2 - interface**2) / air
    return numerator, 2 * passage * (1 - interface**2)


_HALF_TRACE = Equation(lambda setup: setup.s[..., 0, 0], _modelled)


def uncalibrated(problem: Problem) -> Solution:
    """A thin sample is poorly fixed, as the trace departs from that of air with the fourth power of βL."""

    def starts(at: Setup) -> list[Complex]:
        loss = np.log(np.maximum(np.abs(at.s[..., 0, 0]), 1)) + 0.02
        return [starting_paths(at.section, np.pi / 4) + loss]

    size = np.maximum(np.abs(problem.setup.s[:, 0, 0]), 1)
    solution = solve_smoothest(problem, _HALF_TRACE, starts, problem.errors.face_error[0], size)
    if (solution.flags & Flag.MISFIT).all():
        problem.findings.warn(
            "misfit", "The two sweeps do not fit one non-magnetic sample of this thickness."
        )
    return solution
