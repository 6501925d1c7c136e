"""From a recipe and its sweeps to the setup that a method works on."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..errors import InputError
from ..flags import Flag
from ..methods.single import transmission
from ..methods.solution import Problem
from ..models.setup import Setup
from ..recipe import Pair, Recipe
from ..remarks import Remarks
from ..traces import Integers, Sweep, check_same_grid
from ..uncertainty.sources import Trace, empty_trace, sweep_traces
from ..uncertainty.sweep_errors import UNCHECKED_CALIBRATION, sweep_errors
from ..units import format_quantity
from .choice import REFLECTION_METHODS, is_magnetic, is_one_way
from .holder import as_ratio, with_measured_holder
from .position import locate


@dataclass(frozen=True)
class Sweeps:
    """The calibrated sweeps of the sample, the empty holder, and a second reflection."""

    sample: Sweep
    empty: Sweep | None = None
    second: Sweep | None = None

    @property
    def flags(self) -> Integers:
        return self.sample.flags | (self.second.flags if self.second else 0)


def usable_band(sweeps: Sweeps, recipe: Recipe, remarks: Remarks) -> Sweeps:
    line, (low, high) = recipe.line, recipe.band or (0, math.inf)
    if sweeps.sample.frequency[0] == 0 and low <= 0 and not line.cutoff:
        remarks.notes.append("The point at 0 Hz says nothing of ε, and was left out.")
    low = low if line.cutoff else max(low, math.ulp(0))
    sample, second = sweeps.sample.in_band(low, high), sweeps.second and sweeps.second.in_band(low, high)
    line.check_propagates(sample.frequency, sample.name)
    empty = sweeps.empty and sweeps.empty.in_band(np.nextafter(line.cutoff * (1 + 1e-9), 1e99), math.inf)
    return Sweeps(sample, empty, second)


def pose(sweeps: Sweeps, recipe: Recipe, method: str, remarks: Remarks) -> tuple[Problem, list[Trace]]:
    """Return the problem for a method, and the measured traces that its result depends on."""
    reflects = method in REFLECTION_METHODS
    sample = sweeps.sample.parameter("S11") if reflects else sweeps.sample
    setup = _stated_setup(
        sample, recipe, recipe.thickness, recipe.offsets, recipe.backing if reflects else None
    )
    if not reflects:
        setup = replace(setup, one_way=method in ("one-path", "nrw-textbook") or is_one_way(sample))
    traces = []
    if empty := sweeps.empty:
        if method == "transmission" or (method == "sheet" and not sample.s[:, 0, 0].any()):
            setup, noise = as_ratio(setup, sample, empty.in_band(sample.f[0], sample.f[-1]))
            remarks.notes.append("S21 was divided by that of the empty line, so no holder length is needed.")
        else:
            setup, noise = with_measured_holder(setup, empty, bool(recipe.offsets or recipe.holder), remarks)
        traces.append(empty_trace(noise, UNCHECKED_CALIBRATION / 2 if recipe.u_s is None else recipe.u_s))

    second_errors, placed = None, True
    located = not reflects and method != "transmission" and bool(sample.s[:, 0, 0].any())
    if sweeps.second:
        second = sweeps.second.parameter("S11")
        setup = replace(setup, second=(other := _second_setup(setup, sample, second, recipe)))
        second_errors = sweep_errors(second, other, recipe.u_s)
    elif located:
        setup, placed = _placed(setup, sample, recipe, method, remarks)
    errors = sweep_errors(sample, setup, recipe.u_s, located)
    problem = Problem(setup, errors, is_magnetic(method, recipe), placed, remarks)
    return problem, sweep_traces(setup, errors, second_errors) + traces


def _stated_setup(
    sweep: Sweep, recipe: Recipe, thickness: float, offsets: Pair | None, backing: str | None
) -> Setup:
    """With only the holder known, the sample starts in its middle, or lies against its short."""
    if offsets is None:
        room = 0.0 if recipe.holder is None else recipe.holder - thickness - recipe.windows
        if room and backing == "air":
            raise InputError("One reflection cannot find the sample in its holder. Give --offsets.")
        offsets = (room, 0.0) if backing else (room / 2, room / 2)
    return Setup(
        recipe.line, sweep.frequency, sweep.s, float(thickness), offsets, recipe.front, recipe.back, backing,
        recipe.gap, holder_is_known=recipe.holder is not None,
    )  # fmt: skip


def _second_setup(first: Setup, sample: Sweep, second: Sweep, recipe: Recipe) -> Setup:
    check_same_grid(sample, second)
    thickness, backing = recipe.second_thickness or recipe.thickness, recipe.second_backing or recipe.backing
    offsets = recipe.second_offsets
    if offsets is None and (thickness == recipe.thickness or first.fixture.is_open or not any(first.offsets)):
        offsets = first.offsets
    elif offsets is None and first.holder_is_known:
        offsets = (first.offsets[0] + recipe.thickness - thickness, first.offsets[1])
    elif offsets is None:
        raise InputError("Say where the second sample lies: give --second-offsets, or --holder.")
    if (thickness, backing) == (first.thickness, first.backing) and (
        backing == "air" or offsets[1] == first.offsets[1]
    ):
        raise InputError(
            "Say how the second reflection differs: --second-thickness, --second-backing or its offsets."
        )
    other = _stated_setup(second, recipe, thickness, offsets, backing)
    return replace(other, through=first.through if math.isclose(other.holder, first.holder) else None)


def _placed(setup: Setup, sweep: Sweep, recipe: Recipe, method: str, remarks: Remarks) -> tuple[Setup, bool]:
    """Move the sample to where the data put it, if they can tell."""
    stated = (
        recipe.offsets is not None
        or abs(sum(setup.offsets)) < 1e-3 * setup.thickness
        or not setup.holder_is_known
    )
    if not setup.one_way:
        return locate(setup, stated, remarks)
    if not is_magnetic(method, recipe):
        # With μ = 1, S21 alone says what the reflection should be.
        alone = transmission(Problem(setup, sweep_errors(sweep, setup, recipe.u_s), False, False, Remarks()))
        trusted = alone.flags & ~Flag.NON_PASSIVE == 0
        if trusted.mean() > 0.5:
            expected = setup.section.response(setup.section.path(alone.values[0]))[0]
            setup, placed = locate(setup, stated, remarks, np.where(trusted, expected, np.nan))
            if placed:
                return setup, True
    if not stated:
        raise InputError(f"Without S22, {sweep.name} does not show where the sample is. Give --offsets.")
    remarks.notes.append(
        f"The result rests on the stated offset, {format_quantity(setup.offsets[0], 'length')}."
    )
    return setup, True
