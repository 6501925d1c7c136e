"""The inputs that may be wrong, and how to change each in a setup."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ....core.traces import Complex, Real
from ....estimation.propagation import Length, MeasuredValue
from ....estimation.sweep_errors import SweepErrors
from ....models.setup import Setup
from ..recipe import Recipe

THICKNESS, HOLDER, EMPTY = "thickness", "holder length", "empty sweep"

# Defaults, in m: a micrometer, a rule or calipers on a holder, and gauge pins.
_THICKNESS, _OFFSET, _GAP = 10e-6, 100e-6, 5e-6
_MOST_OF_THICKNESS, _OF_WIDTH = 0.05, 5e-4


def sweep_traces(setup: Setup, errors: SweepErrors, second: SweepErrors | None) -> list[MeasuredValue]:
    def element(row: int, column: int) -> MeasuredValue:
        def change(at: Setup, amount: Complex) -> Setup:
            s = at.s.copy()
            s[:, row, column] += amount
            return at.with_s(s)

        place = np.s_[:, row, column]
        return MeasuredValue(setup.s[place], errors.noise[place], errors.calibration[place], change)

    ports = setup.s.shape[-1]
    traces = [element(row, column) for column in range(1 if errors.one_way else 2) for row in range(ports)]
    if setup.second and second:
        (other,) = sweep_traces(setup.second, second, None)
        traces.append(replace(other, change=_in_second(other.change)))
    return traces


def empty_trace(noise: Real, calibration: float) -> MeasuredValue:
    def change(at: Setup, amount: Complex) -> Setup:
        return at if at.through is None else replace(at, through=at.through + amount)

    ones = np.ones(noise.size, complex)
    return MeasuredValue(ones, noise, ones * calibration * (1 + 1j), change, (EMPTY, EMPTY))


def lengths(setup: Setup, recipe: Recipe) -> list[Length]:
    """Return every length that the result depends on, with the recipe's uncertainty or the default."""
    step = 1e-7 * min(setup.thickness, 3e8 / setup.frequency[-1])
    found = _of_sample(setup, recipe, step)
    if setup.second:
        of_second = _of_sample(setup.second, recipe, step)
        if setup.second.thickness == setup.thickness:  # One sample, on two backings.
            first, second = found[0].change, _in_second(of_second.pop(0).change)
            found[0] = replace(found[0], change=lambda at, amount: second(first(at, amount), amount))
        found += [replace(length, change=_in_second(length.change)) for length in of_second]
    if width := setup.fixture.width:

        def widened(at: Setup, amount: float) -> Setup:
            fixture = replace(
                at.fixture, width=width + amount, height=None if at.gap is None else at.fixture.height
            )
            return replace(at, fixture=fixture, second=at.second and replace(at.second, fixture=fixture))

        found.append(Length("guide width", _given(recipe.u_width, _OF_WIDTH * width), widened, 1e-8 * width))
    for one in np.eye(len(setup.gap or ())):

        def opened(at: Setup, amount: float, one: Real = one) -> Setup:
            return replace(at, gap=tuple(np.add(at.gap or (), amount * one)))

        found.append(Length("air gap", _given(recipe.u_gap, _GAP), opened, 1e-10))
    return found


def _of_sample(setup: Setup, recipe: Recipe, step: float) -> list[Length]:
    thickness = _given(recipe.u_thickness, min(_THICKNESS, _MOST_OF_THICKNESS * setup.thickness))
    found = [Length(THICKNESS, thickness, Setup.thickened, step)]
    # A sample that fills its line from plane to plane has no offsets to get wrong.
    has_offsets = (
        any(recipe.offsets or ()) or recipe.holder or setup.through is not None or setup.fixture.is_open
    )
    offset, step = _given(recipe.u_offsets, _OFFSET if has_offsets else 0), 1e-7 * 3e8 / setup.frequency[-1]
    if setup.one_port:
        if setup.through is None:
            found.append(Length("position", offset, lambda at, amount: at.moved(amount, 0), step))
        if setup.backing == "metal" and setup.offsets[1]:
            found.append(
                Length("position", offset, lambda at, by: at.moved(-by * at.holder_is_known, by), step)
            )
        return found
    if setup.through is None:
        holder = offset if setup.holder_is_known else np.sqrt(2) * offset
        found.append(Length(HOLDER, holder, lambda at, amount: at.moved(amount / 2, amount / 2), step))
    if setup.one_way or setup.front or setup.back:
        found.append(Length("position", offset / np.sqrt(2), lambda at, by: at.moved(by, -by), step))
    return found


def _in_second(change: Callable[..., Setup]) -> Callable[..., Setup]:
    return lambda at, amount: replace(at, second=change(at.second, amount))


def _given(value: float | None, default: float) -> float:
    return default if value is None else value
