"""From options, and perhaps a measurement, to all that a layered tool shows. Nothing here prints."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ...acquisition.fields import parse_fields
from ...acquisition.formats.results import result_csv
from ...acquisition.measurement import Measurement
from ...acquisition.runfile import RunFile
from ...acquisition.stacks import Stack, Variation, parse_sought, parse_variation
from ...acquisition.targets import chosen_takes, epulse_for, is_run, target_of
from ...processing.errors import InputError
from ...processing.layered import fit_stack, measured_modes, natural_modes, transient_response
from ...processing.layered.modes import link_poles
from ...processing.layered.target import Target
from ...processing.units import format_quantity
from ..options import quantity
from ..output.summary import warnings as flagged_share
from . import layer_charts, layer_summaries, layer_tables
from .layer_options import (
    FitOptions,
    InspectOptions,
    ModesOptions,
    SourceOptions,
    StackOptions,
    TransientOptions,
)
from .report import Report

_USUAL_STEPS, _MOST_STEPS, _MOST_ROWS = 41, 1000, 100_000


def modes_report(options: ModesOptions, measurement: Measurement | None = None) -> Report:
    fmax, late_time = (
        quantity(options.fmax, "frequency", "--fmax"),
        quantity(options.late_time, "time", "--late-time"),
    )
    if measurement is None:
        if fmax is None:
            raise InputError("Give --fmax, the top of the band, such as 18GHz.")
        if late_time is not None:
            raise InputError("--late-time is for a measurement. Name a run or a saved trace.")
        if variation := _variation(options):
            return _trajectory_report(variation, fmax)
    target = measurement and _target(options, measurement)
    stack, model, measured = options.stack(target and target.recipe), None, None
    warnings = _doubts(target, stack)
    if target is None or stack.layers:
        top = target.sweep.f[-1] if target and fmax is None else fmax or 0.0
        model, fmax = natural_modes(stack.layers, top, **stack.keywords), top
    elif fmax is not None:
        raise InputError("--fmax bounds the poles of each --layer. Use --band for a measurement's.")
    if target:
        measured = measured_modes(target.reflection(), late_time=late_time, record=target.record)
        if not measured.trusted.any():
            warnings += ("No measured resonance can be trusted. Average more, or widen the band.",)
    summary = layer_summaries.modes_summary(stack, fmax or 0.0, model, measured)
    table, charts = layer_tables.modes_csv(model, measured), layer_charts.mode_charts(model, measured)
    return Report(_title("Natural resonances", target), summary, warnings, table, charts)


def transient_report(options: TransientOptions, measurement: Measurement | None = None) -> Report:
    target = measurement and _target(options, measurement)
    if target and not options.layer:
        raise InputError("Describe the stack to compare with, as in --layer 25mm:4.8.")
    stack = options.stack(target and target.recipe)
    found = transient_response(
        stack.layers,
        quantity(options.fmax, "frequency", "--fmax"),
        measured=target and target.reflection(),
        duration=quantity(options.duration, "time", "--duration"),
        record=target and target.record,
        **stack.keywords,
    )
    summary, warnings = (
        layer_summaries.transient_summary(stack, found),
        _doubts(target, stack) + found.warnings,
    )
    table, charts = layer_tables.transient_csv(found), layer_charts.transient_charts(found)
    return Report(_title("Transient", target), summary, warnings, table, charts)


def fit_report(options: FitOptions, measurement: Measurement) -> Report:
    sought, rows = [parse_sought(text, "--layer") for text in options.layer or ()], options.rows or "layers"
    if not sought:
        raise InputError("Describe the stack, with x for each unknown, as in --layer 25mm:x.")
    if (rows := rows.lower()) not in ("layers", "frequencies", "covariance"):
        raise InputError(f"--rows should be layers, frequencies or covariance, not {rows!r}.")
    target = _target(options, measurement)
    recipe, backing = target.recipe, options.behind() or target.recipe.backing or "air"
    stated = {name: getattr(recipe, name) for name in ("u_s", "u_thickness", "u_offsets")}
    fit = fit_stack(
        target.sweep,
        sought,
        backing=backing,
        fixture=recipe.line,
        use=(options.use or "auto").lower(),
        offsets=target.offsets,
        holder=target.holder,
        **{name: value for name, value in stated.items() if value is not None},
    )
    stack = Stack(fit.layers, backing, recipe.line)
    known = all(name != "thickness" for _, name in fit.unknowns)
    warnings = (_doubts(target, stack) if known else target.warnings) + fit.warnings
    if rows != "frequencies":
        table = (layer_tables.layers_csv if rows == "layers" else layer_tables.covariance_csv)(fit)
    elif fit.pointwise:
        table, warnings = result_csv(fit.pointwise), (*warnings, *flagged_share(fit.pointwise))
    else:
        raise InputError("--rows frequencies needs one unknown layer, and its thickness.")
    summary = layer_summaries.fit_summary(stack, fit)
    return Report(_title("Fit", target), summary, warnings, table, layer_charts.fit_charts(fit))


def inspect_report(
    options: InspectOptions, *samples: Measurement, source: SourceOptions | None = None
) -> Report:
    """`source` says how to read the baseline's files."""
    source, threshold = replace(source or SourceOptions(), sample=options.baseline_sample), None
    if options.threshold is not None:
        threshold = parse_fields({"target": options.threshold}, lambda _: "--threshold")["target"]
    if not samples:
        raise InputError("There is no sample to inspect but the baseline itself.")
    for run in (RunFile(path) for path in options.baseline or () if is_run(path)):
        if len(names := dict.fromkeys(take.label for take in chosen_takes(run, source.sample))) > 1:
            raise InputError(f"{run.path} holds {', '.join(names)}. Name one with --baseline-sample.")
    repeats = [target_of(one) for path in options.baseline or () for one in source.read(path, options)]
    targets = [_target(options, sample) for sample in samples]
    late_time = quantity(options.late_time, "time", "--late-time")
    pulse, sweeps = epulse_for(targets, repeats, options.layers(), options.behind(), late_time, threshold)
    verdicts = [pulse.inspect(sweep) for sweep in sweeps]
    passed = [verdict.passed for verdict in verdicts]
    columns = {"sample": np.arange(len(verdicts)) + 1, "score": [verdict.score for verdict in verdicts]}
    table = layer_tables.columns_csv(
        columns | {"threshold": pulse.threshold, "passed": np.array(passed, int)}
    )
    names = [sweep.name for sweep in sweeps]
    summary = layer_summaries.inspection_summary(
        pulse, names, verdicts, bool(options.layer), threshold is None
    )
    warnings = dict.fromkeys([*(text for one in targets + repeats for text in one.warnings), *pulse.warnings])
    charts = layer_charts.inspection_charts(pulse, verdicts)
    return Report("E-pulse inspection", summary, tuple(warnings), table, charts, all(passed))


def inspect_files(options: InspectOptions, source: SourceOptions, samples: list[Path]) -> Report:
    if options.baseline_sample and not options.baseline:
        options = replace(options, baseline=samples[:1])
    shared = {path.resolve() for path in options.baseline or ()}
    measurements = []
    for path in samples:
        # A run that holds the baseline too is inspected for its other samples.
        own = path.resolve() in shared and options.baseline_sample and not source.sample
        measurements += source.read(path, options, without=options.baseline_sample if own else None)
    return inspect_report(options, *measurements, source=source)


def _variation(options: ModesOptions) -> Variation | None:
    steps = parse_fields({"points": options.steps}, lambda _: "--steps").get("points", _USUAL_STEPS)
    if not 2 <= steps <= _MOST_STEPS:
        raise InputError(f"--steps should be from 2 to {_MOST_STEPS}, not {steps}.")
    variation = parse_variation(
        options.layer or (),
        options.backing or "air",
        options.angle or "0",
        options.polarization or "te",
        steps,
    )
    if variation is None and options.steps:
        raise InputError("--steps needs a range to step along, as in --layer 25mm:2..6.")
    return variation


def _trajectory_report(variation: Variation, fmax: float) -> Report:
    label, values, stacks = variation.label, variation.values, variation.stacks
    most = max(natural_modes(end.layers, fmax, **end.keywords).count for end in (stacks[0], stacks[-1]))
    if most * len(stacks) > _MOST_ROWS:
        raise InputError(f"The trajectories would hold over {_MOST_ROWS:,} poles. Lower --steps or --fmax.")
    steps = [natural_modes(stack.layers, fmax, **stack.keywords) for stack in stacks]
    tracks = link_poles([modes.poles for modes in steps])
    counts = [modes.count for modes in steps]
    summary = (
        f"The {label} goes from {values[0]:.5g} to {values[-1]:.5g} in {values.size} steps, starting at:\n"
        f"{layer_summaries.stack_line(stacks[0])}\n{min(counts)} to {max(counts)} poles up to "
        f"{format_quantity(fmax, 'frequency')}, each count proved by the argument principle."
    )
    table = layer_tables.trajectory_csv(values, steps, tracks)
    return Report(
        "Pole trajectories", summary, (), table, layer_charts.trajectory_charts(label, values, steps, tracks)
    )


def _target(options: StackOptions, measurement: Measurement) -> Target:
    return target_of(measurement.changed(**options.changes()))


def _title(tool: str, target: Target | None) -> str:
    return f"{tool}: {target.sweep.name}" if target else tool


def _doubts(target: Target | None, stack: Stack) -> tuple[str, ...]:
    """Return the measurement's warnings, and one if the layers are not as thick as its recipe says."""
    if target is None:
        return ()
    stated, layers = target.recipe.thickness + target.recipe.windows, sum(x.thickness for x in stack.layers)
    if not layers or min(abs(stated + gap - layers) for gap in (0, target.offsets[1])) < 0.01 * stated:
        return target.warnings
    lengths = [format_quantity(length, "length") for length in (layers, stated)]
    return (*target.warnings, "The layers add up to {}, but the sample was recorded as {}.".format(*lengths))
