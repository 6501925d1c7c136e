"""Measurements of layered samples, from runs or saved traces alike, and the E-pulse of a baseline."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..processing.errors import InputError
from ..processing.layered.epulse import EPulse, build_epulse
from ..processing.layered.target import Target
from ..processing.models.layers import Layer, stack_response
from ..processing.recipe import merged_recipe
from ..processing.traces import Sweep, Waveform
from .formats.reader import TraceFile, read_trace_file
from .measurement import Measurement, find_sample, measurement_of, sample_takes
from .runfile import RunFile, Take
from .stacks import Stack


def is_run(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(16) == b"SQLite format 3\0" or path.suffix.lower() == ".run"
    except OSError:
        return path.suffix.lower() == ".run"  # Whichever reader it goes to will say what is wrong.


def saved_measurement(
    path: Path, companions: Mapping[str, TraceFile], defaults: Mapping[str, Any], changes: Mapping[str, Any]
) -> Measurement:
    """Read a saved trace. Its header overrides the `defaults` of the recipe, and `changes` override both."""
    file = read_trace_file(path)
    if isinstance(file.trace, Waveform) and "calibrator" not in companions:
        raise InputError(f"{path} holds a raw waveform, which needs its --background and --plate.")
    stated = {name: value for name, value in file.recipe_fields().items() if value is not None}
    recipe = merged_recipe({**defaults, **stated}, changes, str(path))
    return Measurement({"sample": file.trace}, recipe, tuple(file.warnings)).with_files(companions)


def chosen_takes(run: RunFile, sample: str | None) -> list[Take]:
    """Return a run's samples: all of them, all of one name, or the one with that number."""
    takes = sample_takes(run)
    if named := [take for take in takes if sample in (None, take.label)]:
        return named
    is_number = sample and sample.isdecimal() and len(sample) < 10
    return [find_sample(run, int(sample or 0) if is_number else sample)[1]]


def named_measurement(run: RunFile, take: Take) -> Measurement:
    """Return a sample's measurement, with its trace named for the run and the sample."""
    measurement, number = measurement_of(run, take), sample_takes(run).index(take) + 1
    name = f"{run.path}, sample {number}" + f" ({take.label})" * bool(take.label)
    return replace(
        measurement, traces={**measurement.traces, "sample": replace(measurement.traces["sample"], name=name)}
    )


def target_of(measurement: Measurement) -> Target:
    target = Target.of(measurement.traces, measurement.recipe)
    sweep = replace(target.sweep, name=measurement.traces["sample"].name)
    return replace(target, sweep=sweep, warnings=measurement.warnings + target.warnings)


def epulse_for(
    samples: Sequence[Target],
    repeats: Sequence[Target],
    layers: Sequence[Layer] = (),
    backing: str | Layer | None = None,
    late_time: float | None = None,
    threshold: float | None = None,
) -> tuple[EPulse, list[Sweep]]:
    """Return the baseline's E-pulse, and the samples' reflections over the band that all the traces share.

    The baseline is its `layers`, or else its `repeats`. Layers alone need a `threshold`.
    """
    targets = [*samples, *repeats]
    for other in targets:
        if other.recipe.line != targets[0].recipe.line:
            names = f"{targets[0].sweep.name} and {other.sweep.name}"
            raise InputError(f"{names} differ in fixture, angle or polarization, and cannot be compared.")
    # A scope's band is found from each run's own plate, and may differ by a point or two.
    low, high = max(one.sweep.f[0] for one in targets), min(one.sweep.f[-1] for one in targets)
    seen = [target.reflection().in_band(low, high) for target in targets]
    stack, baseline = Stack.seen_by((repeats or samples)[0].recipe, layers, backing), seen[len(samples) :]
    if not repeats:
        if not (layers and threshold):
            raise InputError("Give three or more --baseline repeats; or each --layer, and a --threshold.")
        baseline = [Sweep(seen[0].f, stack_response(seen[0].f, stack.layers, **stack.keywords)[0])]
    record = min((one.record for one in repeats or samples if one.record is not None), default=None)
    pulse = build_epulse(
        baseline,
        stack.layers or None,
        late_time=late_time,
        record=record,
        threshold=threshold,
        **stack.keywords,
    )
    return pulse, seen[: len(samples)]
