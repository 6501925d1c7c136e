"""The techniques that show a stack's poles: by themselves, along a range, and as its impulse response."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ...core.charts import by_title
from ...core.errors import InputError
from ...core.findings import Findings
from ...core.flags import Flag, flag_where
from ...core.notation import COUNT, FREQUENCY, TIME
from ...core.progress import checkpoint
from ...core.result import Quantity, Result
from ...core.settings import Setting, like, setting
from ...core.technique import Traces
from ...core.traces import Pair, Real
from ...core.units import format_quantity, format_span
from .charts import mode_charts, trajectory_charts, transient_charts
from .fitting.unknowns import MU_REAL, NAMES, SYMBOLS, SoughtLayer
from .notation import ANGLE_OR_RANGE
from .poles.late_time import Resonances, measured_modes
from .poles.modes import Modes, link_poles, natural_modes
from .poles.transient import transient_response
from .settings import LATE_TIME, StackSettings
from .target import Target, shown_with

_USUAL_STEPS, _MOST_STEPS, _MOST_ROWS = 41, 1000, 100_000
_STEPS = replace(
    COUNT,
    allows=lambda count: COUNT.allows(count) and 2 <= count <= _MOST_STEPS,
    wanted=f"from 2 to {_MOST_STEPS}",
)
_FMAX = Setting(FREQUENCY, "The top of the band. A measurement's unless given.", "18GHz", "Stack")


@dataclass(frozen=True, kw_only=True)
class ModesSettings(StackSettings):
    """One value of a layer or of the backing, or the angle, may be a range."""

    angle: Any = setting(ANGLE_OR_RANGE, "Of incidence; or a range, as in 0..60deg.", "5.75deg", default=0.0)
    fmax: float | None = like(_FMAX)
    steps: int | None = setting(_STEPS, "Along a range, such as the layer 25mm:2..6.", "41", "Stack")
    late_time: float | None = like(LATE_TIME)


@dataclass(frozen=True, kw_only=True)
class TransientSettings(StackSettings):
    fmax: float | None = like(_FMAX)
    duration: float | None = setting(TIME, "How long after the front face's echo to go on.", "3ns", "Stack")


def solve_modes(traces: Traces, settings: ModesSettings) -> Result:
    findings, fmax = Findings(), settings.fmax
    if target := Target.if_measured(traces, settings, findings):
        if fmax and not settings.layer:
            raise InputError("`fmax` bounds the poles of each `layer`. Use `band` for a measurement's.")
        fmax = fmax or target.sweep.f[-1]
    elif fmax is None:
        raise InputError("Give `fmax`, the top of the band, such as 18GHz.")
    elif ranges := _ranges(settings):
        return _trajectories(ranges, settings.steps or _USUAL_STEPS, fmax)
    elif settings.steps:
        raise InputError("`steps` needs a range to step along, as in `layer=25mm:2..6`.")
    stack = settings.stack(target and target.seen)
    model = natural_modes(stack.layers, fmax, **stack.keywords) if stack.layers or not target else None
    measured = target and measured_modes(
        target.reflection(), late_time=settings.late_time, record=target.record
    )
    result = _pole_table(
        [found for found in (model, measured) if found],
        heading=str(stack) if model else "Measured resonances",
    )
    if model:
        real, top = np.count_nonzero(model.poles.imag == 0), format_quantity(fmax, "frequency")
        findings.note("poles", f"The model has {model.poles.size} poles up to {top}, {real} of them real.")
        findings.detail("pole_count", f"The argument principle counts {model.count}.")
        _note_late_time(model.late_time, model.pure, findings)
    if measured:
        result = _with_measured(result, measured, model, findings)
    return shown_with(target, result, findings, by_title(mode_charts(model, measured)))


def solve_transient(traces: Traces, settings: TransientSettings) -> Result:
    findings = Findings()
    target = Target.if_measured(traces, settings, findings)
    if target and not settings.layer:
        raise InputError("Describe the stack to compare with, as in `layer=25mm:4.8`.")
    stack = settings.stack(target and target.seen)
    measurement = {"measured": target.reflection(), "record": target.record} if target else {}
    found = transient_response(
        stack.layers, settings.fmax, duration=settings.duration, **measurement, **stack.keywords
    )
    columns = {"interval": np.searchsorted(found.turn_on, found.time, "right")}
    columns |= {name: getattr(found, name) for name in ("inverse", "series", "modes", "tail")}
    columns |= {f"substructure_{number}": row for number, row in enumerate(found.substructures, 1)}
    scalars = [
        Quantity(f"turn_on_{n}_s", f"interval {n} starts", t, "ns", 1e9, shown=False)
        for n, t in enumerate(found.turn_on, 1)
    ]
    misses = {"series": found.errors.max()} | (
        {} if found.pure else {"series without its tail": found.error_without_tail}
    )
    if found.measured is not None:
        columns["measured"] = found.measured
        misses["measurement"] = np.abs(found.measured - found.inverse).max() / np.abs(found.measured).max()
    scalars += (
        Quantity(f"{name.replace(' ', '_')}_error", f"{name} less transform", miss, "of the peak")
        for name, miss in misses.items()
    )
    _note_late_time(found.turn_on[-1], found.pure, findings)
    result = Result(
        axis=Quantity("time_s", "Time", found.time, "ns", 1e9),
        columns=tuple(Quantity(name, name, values, shown=False) for name, values in columns.items()),
        scalars=tuple(scalars),
        heading=str(stack),
        warnings=found.warnings,
    )
    return shown_with(target, result, findings, by_title(transient_charts(found)))


def _pole_table(sets: Sequence[Modes | Resonances], heading: str, **more: Real) -> Result:
    poles, residues = (np.concatenate([getattr(one, name) for one in sets]) for name in ("poles", "residues"))
    return Result(
        axis=Quantity("pole_real", "Re s", np.real(poles), "1/ns", 1e-9),
        columns=(
            Quantity("pole_imag", "Frequency", np.imag(poles), "GHz", 1e-9 / (2 * np.pi)),
            Quantity("residue_real", "Re A", np.real(residues), "1/ns", 1e-9),
            Quantity("residue_imag", "Im A", np.imag(residues), "1/ns", 1e-9),
            *(Quantity(name, name, values) for name, values in more.items()),
        ),
        row_names=tuple("model" if isinstance(one, Modes) else "measured" for one in sets for _ in one.poles),
        scalars=(Quantity("poles", "poles", poles.size),),
        heading=heading,
    )


def _with_measured(result: Result, measured: Resonances, model: Modes | None, findings: Findings) -> Result:
    """The measured poles are the last rows."""

    def column(values: Real, modelled: float) -> Real:
        return np.append(np.full(model.poles.size if model else 0, modelled), values)

    span, trusted = format_span(measured.time[0], measured.time[-1], "time"), measured.poles[measured.trusted]
    findings.detail("model_order", f"From {span}, {measured.order} exponentials stand above the noise.")
    scalars = [Quantity("trusted_poles", "trusted measured poles", trusted.size)]
    if not trusted.size:
        findings.warn("few_trusted", "No measured resonance can be trusted. Average more, or widen the band.")
    elif model and model.poles.size:
        farthest = np.abs(trusted[:, None] / model.poles - 1).min(axis=1).max()
        scalars.append(Quantity("model_distance", "farthest of them from the model's", farthest, "%", 100))
    columns = (
        Quantity("measured", "measured", column(np.ones(measured.poles.size, int), 0), shown=False),
        Quantity("u_pole", "u", column(measured.uncertainty, np.nan), "1/ns", 1e-9),
    )
    flags = column(flag_where(~measured.trusted, Flag.ILL_CONDITIONED), 0)
    return replace(result, columns=result.columns + columns, flags=flags, scalars=tuple(scalars))


def _note_late_time(start: float, pure: bool, findings: Findings) -> None:
    kind = "is a pure mode series" if pure else "is no pure series: the lossy backing adds a branch-cut tail"
    findings.note("late_time", f"The late time, from {format_quantity(start, 'time')}, {kind}.")


def _ranges(settings: ModesSettings) -> list[tuple[str, Pair, Callable[[float], ModesSettings]]]:
    """Return for each range its label, its ends, and the settings at a value along it."""

    def at(place: int, name: str, value: float) -> ModesSettings:
        *layers, backing = (
            replace(one, **{name: value}) if n == place and isinstance(one, SoughtLayer) else one
            for n, one in enumerate(media)
        )
        return replace(settings, layer=tuple(layers), backing=backing)

    media, found = [*settings.layer, settings.backing], []
    if isinstance(settings.angle, tuple):
        found.append(("angle (rad)", settings.angle, lambda value: replace(settings, angle=value)))
    for place, medium in enumerate(media):
        for name in (name for name in NAMES[:MU_REAL] if isinstance(getattr(medium, name, None), tuple)):
            whose = f"layer {place + 1}" if place < len(settings.layer) else "the backing"
            unit = {"thickness": " (m)", "conductivity": " (S/m)"}.get(name, "")
            found.append(
                (f"{SYMBOLS[name]} of {whose}{unit}", getattr(medium, name), partial(at, place, name))
            )
    return found


def _trajectories(
    ranges: Sequence[tuple[str, Pair, Callable[[float], ModesSettings]]], count: int, fmax: float
) -> Result:
    (label, ends, at), *others = ranges
    if others:
        raise InputError("A trajectory varies one value. Give one range, as in `layer=25mm:2..6`.")
    values, steps = np.linspace(*ends, count), []
    stacks = [at(float(value)).stack() for value in values]
    if (
        count * max(natural_modes(end.layers, fmax, **end.keywords).count for end in stacks[:: count - 1])
        > _MOST_ROWS
    ):
        raise InputError(f"The trajectories would hold over {_MOST_ROWS:,} poles. Lower `steps` or `fmax`.")
    for stack in stacks:
        checkpoint(len(steps) / count)
        steps.append(natural_modes(stack.layers, fmax, **stack.keywords))
    tracks, sizes = link_poles([modes.poles for modes in steps]), [modes.poles.size for modes in steps]
    heading = (
        f"The {label} from {values[0]:.5g} to {values[-1]:.5g} in {count} steps, starting at {stacks[0]}"
    )
    result = _pole_table(steps, heading, parameter=np.repeat(values, sizes), track=np.concatenate(tracks))
    return replace(result, charts=by_title(trajectory_charts(label, values, steps, tracks)))
