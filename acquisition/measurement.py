"""One sample's raw traces, from a run or from files, ready to be processed."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

from ..processing.averaging import mean_trace
from ..processing.errors import InputError
from ..processing.pipeline import Processed, process
from ..processing.recipe import Recipe, merged_recipe
from ..processing.traces import Trace
from ..processing.units import format_quantity
from .formats.reader import TraceFile, read_trace_file
from .runfile import RunFile, Take
from .standards import Loaded, chain_for, doubts, load_standards


@dataclass(frozen=True)
class Measurement:
    """Traces by role, the recipe for them, and the doubts that came with them.

    `history` says when and how each trace was taken, if it is from a run.
    """

    traces: Mapping[str, Trace]
    recipe: Recipe
    warnings: tuple[str, ...] = ()
    history: Mapping[str, Loaded] = field(default_factory=dict, kw_only=True, repr=False)

    def changed(self, **changes: Any) -> "Measurement":
        """Return the same traces with `changes` to fields of the recipe."""
        return replace(self, recipe=merged_recipe(vars(self.recipe), changes, "The recipe"))

    def with_files(self, files: Mapping[str, TraceFile]) -> "Measurement":
        """Return the same with saved traces in some roles, such as "empty"."""
        traces = {**self.traces, **{role: file.trace for role, file in files.items()}}
        warnings = (warning for file in files.values() for warning in file.warnings)
        history = {role: loaded for role, loaded in self.history.items() if role not in files}
        return Measurement(traces, self.recipe, (*self.warnings, *warnings), history=history)

    def process(self) -> Processed:
        done = process(self.traces, self.recipe)
        return replace(done, result=replace(done.result, warnings=self.warnings + done.result.warnings))


def sample_takes(run: RunFile) -> list[Take]:
    """Leave out a take that was cut short, if its step was taken again."""
    takes = run.takes("sample")
    latest = {take.step: take for take in takes}
    return [take for take in takes if take.complete or not take.step or latest[take.step] is take]


def load_measurement(run: RunFile, sample: int | str | None = None) -> Measurement:
    """Return a run's `sample`-th sample, counted from 1; or the last of that name; or its last.

    Its standards are the latest from before it, or failing those the first after it. So nothing that is
    measured later can change its numbers.
    """
    return measurement_of(run, find_sample(run, sample)[1])


def find_sample(run: RunFile, sample: int | str | None) -> tuple[int, Take]:
    samples = list(enumerate(sample_takes(run), 1))
    if not samples:
        held = ", ".join(dict.fromkeys(run.roles().values())) or "no traces"
        raise InputError(f"{run.path} holds no trace of a sample (it has: {held}).")
    found = [pair for pair in samples if sample in (None, pair[0], str(pair[0]))]
    if found := found or [pair for pair in samples if pair[1].label == sample]:
        return found[-1]
    names = ", ".join(dict.fromkeys(take.label for _, take in samples if take.label))
    raise InputError(
        f"{run.path} holds {len(samples)} sample(s){f' ({names})' * bool(names)}, but not {sample!r}."
    )


def measurement_of(run: RunFile, take: Take) -> Measurement:
    sample, recipe = Loaded.of(run, take), run.recipe(take.id)
    chain = chain_for(recipe, sample.readings[0].settings)
    standards = load_standards(run, chain, take.id)
    history = standards | {"sample": sample}
    traces = {role: one.trace for role, one in history.items()}
    if chain == "plate" and not standards:  # Or a raw trace would pass for a calibrated one.
        recipe = replace(recipe, calibration=chain)
    return Measurement(traces, recipe, doubts(run, sample, standards, chain), history=history)


def replay(path: str | PathLike[str], *, sample: int | str | None = None, **changes: Any) -> Processed:
    """Recompute a run, as it was recorded or with `changes` to fields of its `Recipe`."""
    return load_measurement(RunFile(path), sample).changed(**changes).process()


def import_measurement(paths: Sequence[Path], **fields: Any) -> Measurement:
    """Read a sample's trace, or average its repeats.

    The header gives what `fields` of a `Recipe` leave out.
    """
    files = [read_trace_file(path) for path in paths]
    stated, warnings = files[0].recipe_fields(), [warning for file in files for warning in file.warnings]
    if (thickness := stated.get("thickness")) and not math.isclose(
        fields.get("thickness", thickness), thickness
    ):
        length = format_quantity(thickness, "length")
        warnings.append(f"The thickness in the header of {paths[0]}, {length}, was overridden.")
    recipe, trace = merged_recipe(stated, fields, str(paths[0])), mean_trace([file.trace for file in files])
    if len(files) > 1:
        trace = replace(trace, name=f"The mean of {len(files)} files")
    return Measurement({"sample": trace}, recipe, tuple(warnings))
