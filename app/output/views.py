"""The charts that a pane of the window can show of one measurement."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from ...processing.errors import InputError
from ...processing.extraction.expected import smooth_model
from ...processing.extraction.result import Extraction
from ...processing.pipeline import Processed, calibrate
from ...processing.recipe import Recipe
from ...processing.traces import Real, Sweep, Trace, decibels
from .charts import (
    COLOURS,
    FREQUENCY,
    Chart,
    Curve,
    echo_chart,
    material_chart,
    single_traces,
    steady_range,
    sweep_chart,
)

TRENDS = {"Trend of ε′": "eps_real", "Trend of tan δ": "loss_tangent"}
USUAL_VIEWS = ("S-parameters", "Time domain", "ε′ and μ′", "ε″ and μ″")


@dataclass(frozen=True)
class Subject:
    """What there is to show so far. `truth` holds a simulated sample's quantities."""

    traces: Mapping[str, Trace]
    processed: Processed | None = None
    recipe: Recipe | None = None
    overlays: Mapping[str, Extraction] = field(default_factory=dict)
    truth: Mapping[str, Real] = field(default_factory=dict)


def _staged(stage: str, form: str, subject: Subject) -> Chart:
    title, done = f"{stage} S-parameters", subject.processed
    sweeps = {role: trace for role, trace in subject.traces.items() if isinstance(trace, Sweep)}
    hint = "A scope's raw traces are in the time domain." if stage == "Raw" and subject.traces else ""
    if stage != "Raw":
        sweeps = {"sample": done.sweep} if done else {}
    if stage == "Calibrated" and done and subject.recipe:
        try:
            sweeps = {"sample": calibrate(subject.traces, replace(subject.recipe, gate="off")).sweep}
        except InputError as error:
            sweeps, hint = {}, str(error)
    shown = [
        (label, colour, trace.f / 1e9, trace.s[:, 0, 0]) for label, colour, trace in single_traces(sweeps)
    ]
    if form == "Smith":
        curves = [Curve(label, colour, s.real, s.imag) for label, colour, _, s in shown]
        return Chart(title, "Real", "Imaginary", curves, (-1.05, 1.05), (-1.05, 1.05), smith=True, hint=hint)
    if form == "dB":
        curves = [Curve(label, colour, x, decibels(s)) for label, colour, x, s in shown]
        return Chart(title, FREQUENCY, "Magnitude (dB)", curves, hint=hint)
    curves = [Curve(label, colour, x, np.degrees(np.angle(s))) for label, colour, x, s in shown]
    return Chart(title, FREQUENCY, "Phase (deg)", curves, y_range=(-185, 185), hint=hint)


def _material(names: tuple[str, ...], subject: Subject) -> Chart:
    own = {"": subject.processed.result} if subject.processed else {}
    return material_chart(names, own | dict(subject.overlays), subject.truth if own else {})


def _model(subject: Subject) -> Chart:
    chart, done = Chart("Model over measurement", FREQUENCY, "Magnitude (dB)"), subject.processed
    if not (done and subject.recipe):
        return chart
    measured = done.sweep.in_band(*done.result.frequency[[0, -1]])
    if not (model := smooth_model(done.result, subject.recipe, measured.ports == 1)):
        return replace(chart, hint="A model needs eight trusted points, and a sample with no air gap.")
    for row, name in enumerate(("reflection", "transmission")[: measured.ports]):
        chart.curves.append(Curve(name, COLOURS[row], measured.f / 1e9, decibels(measured.s[:, row, 0])))
        label = "smooth ε and μ" * (row == measured.ports - 1)
        chart.curves.append(
            Curve(label, COLOURS[-1], model.f / 1e9, decibels(model.s[:, row, 0]), style="dashed")
        )
    return chart


def trend_chart(view: str, times: Real, values: Real, uncertainty: Real) -> Chart:
    """Medians over the trusted points, at times in s."""
    elapsed = times - times[:1].sum()
    unit, size = next(
        pair
        for pair in (("h", 3600), ("min", 60), ("s", 1))
        if pair[1] == 1 or elapsed.max(initial=0) > 2 * pair[1]
    )
    curves = [Curve("median", COLOURS[0], elapsed / size, values, spread=2 * uncertainty)] * (times.size > 1)
    hint = "A trend needs two or more measurements. Press Continuous, or open a run."
    return Chart(
        view,
        f"Time from the first ({unit})",
        view.removeprefix("Trend of "),
        curves,
        y_range=steady_range(curves),
        hint=hint,
    )


VIEWS: dict[str, Callable[[Subject], Chart]] = {
    "S-parameters": lambda subject: sweep_chart(subject.traces, subject.processed),
    "Time domain": lambda subject: echo_chart(subject.traces, subject.processed, subject.recipe),
    "ε′ and μ′": partial(_material, ("eps_real", "mu_real")),
    "ε″ and μ″": partial(_material, ("eps_loss", "mu_loss")),
    "tan δ": partial(_material, ("loss_tangent",)),
    "Model over data": _model,
} | {
    f"{stage}, {form}": partial(_staged, stage, form)
    for stage in ("Raw", "Calibrated", "Gated")
    for form in ("dB", "phase", "Smith")
}
