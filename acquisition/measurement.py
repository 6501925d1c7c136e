"""One sample's raw traces, from a run or from files, ready to be processed."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

from ..drivers.analyzer import Reading
from ..processing.errors import InputError
from ..processing.pipeline import Processed, process
from ..processing.recipe import ROLES, Recipe, merged_recipe
from ..processing.traces import Sweep
from ..processing.uncertainty.sweep_errors import average
from ..processing.units import format_quantity
from .formats.reader import read_sweep_file
from .formats.sweep_file import SweepFile
from .runfile import RunFile


@dataclass(frozen=True)
class Measurement:
    """Traces by role, the recipe for them, and the doubts that came with them."""

    traces: Mapping[str, Sweep]
    recipe: Recipe
    warnings: tuple[str, ...] = ()

    def changed(self, **changes: Any) -> "Measurement":
        """Return the same traces with `changes` to fields of the recipe."""
        return replace(self, recipe=merged_recipe(vars(self.recipe), changes, "The recipe"))

    def with_files(self, files: Mapping[str, SweepFile]) -> "Measurement":
        """Return the same with saved sweeps in some roles, such as "empty"."""
        traces = {**self.traces, **{role: file.sweep for role, file in files.items()}}
        warnings = (warning for file in files.values() for warning in file.warnings)
        return Measurement(traces, self.recipe, (*self.warnings, *warnings))

    def process(self) -> Processed:
        done = process(self.traces, self.recipe)
        return replace(done, result=replace(done.result, warnings=self.warnings + done.result.warnings))


def sample_traces(run: RunFile) -> list[int]:
    return [trace for trace, role in run.roles().items() if role == "sample"]


def load_measurement(run: RunFile, sample: int | None = None) -> Measurement:
    """Return a run's `sample`-th sample, counted from 1, or its last.

    Its background and calibrator are the latest from before it, or failing those the first after it. So
    nothing that is measured later can change a result.
    """
    roles, samples = run.roles(), sample_traces(run)
    if not samples:
        held = ", ".join(roles.values()) or "no traces"
        raise InputError(f"{run.path} holds no sweep of a sample (it has: {held}).")
    if sample is not None and not 1 <= sample <= len(samples):
        raise InputError(f"{run.path} holds {len(samples)} sample sweep(s), so there is no number {sample}.")
    chosen = samples[-1 if sample is None else sample - 1]
    recipe = run.recipe(chosen)
    readings: dict[str, Reading] = {}
    for role in ROLES if recipe.on_arch else ("sample",):
        traces = [trace for trace, its_role in roles.items() if its_role == role]
        if traces:
            readings[role] = run.reading(max((t for t in traces if t <= chosen), default=traces[0]))
    traces = {role: reading.sweep for role, reading in readings.items()}
    return Measurement(traces, recipe, _doubts(readings))


def replay(path: str | PathLike[str], *, sample: int | None = None, **changes: Any) -> Processed:
    """Recompute a run, as it was recorded or with `changes` to fields of its `Recipe`."""
    return load_measurement(RunFile(path), sample).changed(**changes).process()


def import_measurement(paths: Sequence[Path], **fields: Any) -> Measurement:
    """Read a sample's sweep, or average its repeats.

    The header gives what `fields` of a `Recipe` leave out.
    """
    files = [read_sweep_file(path) for path in paths]
    first, warnings = files[0], [warning for file in files for warning in file.warnings]
    if first.thickness and not math.isclose(fields.get("thickness", first.thickness), first.thickness):
        stated = format_quantity(first.thickness, "length")
        warnings.append(f"The thickness in the header of {paths[0]}, {stated}, was overridden.")
    recipe = merged_recipe(first.recipe_fields(), fields, str(paths[0]))
    sweep = average([file.sweep for file in files]) if len(files) > 1 else first.sweep
    return Measurement({"sample": sweep}, recipe, tuple(warnings))


def _doubts(readings: Mapping[str, Reading]) -> tuple[str, ...]:
    doubts = [f"During the {role}: {text}" for role, reading in readings.items() for text in reading.warnings]
    corrected = {reading.corrected for reading in readings.values()}
    if len(corrected) > 1:
        doubts.append(
            "The analyzer's error correction was on for some traces and off for others. Repeat them."
        )
    elif corrected == {False} and "calibrator" not in readings:
        doubts.append("The analyzer's error correction was off. Calibrate it, and measure again.")
    return tuple(doubts)
