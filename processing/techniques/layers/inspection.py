"""The technique that passes or fails samples by the E-pulse of a baseline."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core.charts import by_title
from ...core.errors import InputError
from ...core.findings import FAILED, Finding, Findings
from ...core.notation import COUNT, NUMBER
from ...core.progress import checkpoint
from ...core.result import Quantity, Result
from ...core.settings import like, setting
from ...core.technique import Compared, Procedure, Traces, numbered, roles_of
from ...core.traces import Sweep
from ...core.units import format_span
from ...models.layers import stack_response
from .charts import inspection_charts
from .poles.epulse import FEWEST_REPEATS, EPulse, build_epulse
from .poles.laplace import CausalStack
from .settings import LATE_TIME, StackSettings, stack_procedure
from .target import Target, shown_with


@dataclass(frozen=True, kw_only=True)
class InspectionSettings(StackSettings):
    """The baseline's poles are those of the layers if there are any, and else its measured ones."""

    threshold: float | None = setting(
        NUMBER, "The highest score that passes, in place of the repeats'.", "0.001", "Stack"
    )
    late_time: float | None = like(LATE_TIME)
    baselines: int | None = setting(
        replace(COUNT, allows=lambda count: count in range(101), wanted="from 0 to 100"),
        "On an instrument: how many times to mount and measure the good sample.",
        "3",
        "Stack",
    )


def inspection_procedure(settings: InspectionSettings, pulsed: bool) -> Procedure:
    stack = settings.stack(settings.placed({}))
    CausalStack.of(stack.layers, **stack.keywords)
    fewest = FEWEST_REPEATS if not settings.threshold else 0 if settings.layer else 1
    if (count := fewest if settings.baselines is None else settings.baselines) < fewest:
        raise InputError(
            f"`baselines` should be {fewest} or more, unless each `layer` and a `threshold` are given."
        )
    usual = stack_procedure(settings, pulsed)
    *standards, (_, mount) = usual.prompts.items()
    again = "Take it out and put it back, or mount another good one."
    baselines = {
        numbered("baseline", n + 1): again if n else mount.format("a good sample") for n in range(count)
    }
    sample = "Put {} in its place." if count else mount
    return replace(usual, prompts={**dict(standards), **baselines, "sample": sample})


def solve_inspection(traces: Traces, settings: InspectionSettings) -> Result:
    findings = Findings()

    def target(role: str) -> Target:
        checkpoint()
        if isinstance(one := traces[role], Compared):
            return Target.of(one.traces, one.recipe, findings)
        return Target.of({**traces, "sample": one}, settings, findings)

    samples, repeats = ([target(one) for one in roles_of(traces, role)] for role in ("sample", "baseline"))
    pulse, sweeps = _baseline_pulse(samples, repeats, settings)
    verdicts = [pulse.inspect(sweep) for sweep in sweeps]
    findings = Findings(map(Finding.of, findings.warnings + pulse.warnings))
    scores, passed = np.array([one.score for one in verdicts]), np.array([one.passed for one in verdicts])
    span = format_span(pulse.time[0], pulse.time[-1], "time")
    origin = "modelled" if settings.layer else "measured"
    findings.detail("epulse", f"The E-pulse extinguishes {pulse.poles.size} {origin} poles, from {span}.")
    if not settings.threshold:
        lowest, highest = min(pulse.repeat_scores), max(pulse.repeat_scores)
        findings.note(
            "threshold",
            f"The threshold is from {len(repeats)} repeats that score {lowest:.2g} to {highest:.2g}.",
        )
    if not passed.all():
        whose = (
            "Its E-pulse score"
            if passed.size == 1
            else f"{(~passed).sum()} of {passed.size} fail. The highest score"
        )
        findings.warn(FAILED, f"{whose} is {scores.max():.3g}, above {pulse.threshold:.3g}.")
    result = Result(
        axis=Quantity("sample", "sample", np.arange(scores.size) + 1),
        columns=(
            Quantity("score", "score", scores),
            Quantity("threshold", "threshold", np.full(scores.size, pulse.threshold), shown=False),
            Quantity("passed", "passed", passed.astype(int), shown=False),
        ),
        row_names=tuple(
            f"{'pass' if good else 'FAIL'}  {one.name}" for good, one in zip(passed, sweeps, strict=True)
        ),
        scalars=(
            Quantity("score", "highest score" if scores.size > 1 else "score", scores.max()),
            Quantity("threshold", "threshold", pulse.threshold),
        ),
        heading="E-pulse inspection",
        passed=bool(passed.all()),
    )
    return shown_with(samples[0], result, findings, by_title(inspection_charts(pulse, verdicts)))


def _baseline_pulse(
    samples: Sequence[Target], repeats: Sequence[Target], settings: InspectionSettings
) -> tuple[EPulse, list[Sweep]]:
    """Return the baseline's E-pulse, and the samples' reflections over the band that all the traces share."""
    targets = [*samples, *repeats]
    for other in targets:
        if other.seen.line != targets[0].seen.line:
            names = f"{targets[0].sweep.name} and {other.sweep.name}"
            raise InputError(f"{names} differ in fixture, angle or polarization, and cannot be compared.")
    # A scope's band is found from each run's own plate, and may differ by a point or two.
    low, high = max(one.sweep.f[0] for one in targets), min(one.sweep.f[-1] for one in targets)
    seen = [target.reflection().in_band(low, high) for target in targets]
    stack, baseline = settings.stack((repeats or samples)[0].seen), seen[len(samples) :]
    if not repeats:
        if not (stack.layers and settings.threshold):
            raise InputError("Give three or more `baseline` repeats; or each `layer`, and a `threshold`.")
        baseline = [Sweep(seen[0].f, stack_response(seen[0].f, stack.layers, **stack.keywords)[0])]
    record = min((one.record for one in repeats or samples if one.record is not None), default=None)
    limits = {"late_time": settings.late_time, "record": record, "threshold": settings.threshold}
    return build_epulse(baseline, stack.layers or None, **limits, **stack.keywords), seen[: len(samples)]
