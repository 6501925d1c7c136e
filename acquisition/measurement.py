"""One sample's raw traces, from a run or from files, ready to be processed."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

from ..drivers.analyzer import Reading
from ..processing.errors import InputError
from ..processing.recipe import ROLES, Processed, Recipe, merged_recipe, process
from ..processing.traces import Sweep
from ..processing.units import format_quantity
from .formats.reader import read_sweep_file
from .runfile import RunFile


@dataclass(frozen=True)
class Measurement:
    """Traces by role, the recipe for them, and the doubts that came with them."""

    traces: Mapping[str, Sweep]
    recipe: Recipe
    warnings: tuple[str, ...] = ()

    def changed(self, **changes: Any) -> "Measurement":
        """Return the same traces with `changes` to fields of the recipe."""
        return replace(self, recipe=merged_recipe(asdict(self.recipe), changes, "The recipe"))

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


def import_measurement(files: Mapping[str, Path], **fields: Any) -> Measurement:
    """Read a saved sweep for each role. The sample's header gives what `fields` of a `Recipe` leave out."""
    read = {role: read_sweep_file(path) for role, path in files.items()}
    sample = read["sample"]
    warnings = [warning for file in read.values() for warning in file.warnings]
    if sample.thickness and not math.isclose(fields.get("thickness", sample.thickness), sample.thickness):
        stated = format_quantity(sample.thickness, "length")
        warnings.append(f"The thickness in the header of {files['sample']}, {stated}, was overridden.")
    recipe = merged_recipe(sample.recipe_fields(), fields, str(files["sample"]))
    return Measurement({role: file.sweep for role, file in read.items()}, recipe, tuple(warnings))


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
