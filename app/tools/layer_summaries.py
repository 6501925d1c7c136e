"""The results of the layered tools in a few lines of plain text."""

import math
from collections.abc import Sequence

import numpy as np

from ...acquisition.stacks import Stack, described
from ...processing.flags import flag_names
from ...processing.layered import EPulse, Modes, Resonances, StackFit, Transient
from ...processing.layered.epulse import Verdict
from ...processing.layered.unknowns import SYMBOLS
from ...processing.units import format_quantity, format_span
from ..output.summary import aligned, headline

_MOST_LISTED = 24
_UNITS = {"thickness": (" (mm)", 1e3), "conductivity": (" (S/m)", 1.0)}


def stack_line(stack: Stack) -> str:
    layers, line = "; ".join(map(described, stack.layers)) or "No layers", stack.line
    wave = (
        f"{math.degrees(line.angle):.4g}° {line.polarization.upper()}" if line.angle else "normal incidence"
    )
    return f"{layers}; on {described(stack.backing)}; {wave if line.is_open else line.name}"


def modes_summary(stack: Stack, fmax: float, model: Modes | None, measured: Resonances | None) -> str:
    lines = []
    if model:
        real = np.count_nonzero(model.poles.imag == 0)
        lines += [
            stack_line(stack),
            f"{model.poles.size} poles up to {format_quantity(fmax, 'frequency')}, {real} of them real. "
            f"The argument principle counts {model.count}.",
            _late_time(model.late_time, model.pure),
        ]
    if measured:
        span = format_span(measured.time[0], measured.time[-1], "time")
        lines.append(f"Measured from {span}: {measured.order} exponentials stand above the noise.")
        rows = [
            ["GHz", "pole (1/ns)", "±", "residue (1/ns)", *(["nearest of the model"] if model else []), ""]
        ]
        for place, pole in enumerate(measured.poles):
            row = _pole_cells(pole, measured.residues[place])
            row.insert(2, f"{measured.uncertainty[place] / 1e9:.2g}")
            if model:
                nearest = min(model.poles, key=lambda other: abs(other - pole), default=None)
                row.append("" if nearest is None else _per_nanosecond(nearest))
            rows.append([*row, "" if measured.trusted[place] else "flagged"])
    else:
        rows = [["GHz", "pole (1/ns)", "residue (1/ns)"]]
        rows += map(_pole_cells, model.poles, model.residues) if model else ()
    return "\n".join(lines + _listed(rows))


def transient_summary(stack: Stack, found: Transient) -> str:
    rows = [["interval", "turns on at", "series less inverse transform"]]
    for number, (start, error) in enumerate(zip(found.turn_on, found.errors, strict=True), 1):
        rows.append([str(number), format_quantity(start, "time"), f"{error:.1e} of the peak"])
    lines = [stack_line(stack), *_listed(rows), _late_time(found.turn_on[-1], found.pure)]
    if not found.pure:
        lines.append(f"Without the tail, the series misses by {found.error_without_tail:.1e} of the peak.")
    if found.measured is not None:
        miss = np.abs(found.measured - found.inverse).max() / np.abs(found.measured).max()
        lines.append(f"The measurement lies up to {miss:.2g} of its peak from the model.")
    return "\n".join(lines)


def fit_summary(stack: Stack, fit: StackFit) -> str:
    labels = [f"{SYMBOLS[name]} of layer {number}" for number, name in fit.unknowns]
    rivals = fit.rivals[:3]
    rows = [["", "value", "standard uncertainty", *["or"] * len(rivals), ""]]
    for place, (_, name) in enumerate(fit.unknowns):
        unit, factor = _UNITS.get(name, ("", 1.0))
        value, *others = (f"{row[place] * factor:.5g}" for row in (fit.values, *rivals))
        u, flags = f"{fit.uncertainty[place] * factor:.2g}", " ".join(flag_names(fit.flags[place]))
        rows.append([labels[place] + unit, value, u, *others, flags])
    span = format_span(fit.frequency[0], fit.frequency[-1], "frequency")
    lines = [
        stack_line(stack),
        f"{', '.join(fit.parameters)} at {fit.frequency.size} points, {span}, residual {fit.residual:.2g}",
        *aligned(rows),
    ]
    if len(labels) > 1 and fit.uncertainty.all():
        correlation = np.triu(fit.covariance / np.outer(fit.uncertainty, fit.uncertainty), 1)
        first, second = np.unravel_index(np.abs(correlation).argmax(), correlation.shape)
        pair = f"{labels[first]} with {labels[second]}"
        lines.append(f"The strongest correlation is {correlation[first, second]:.3f}: {pair}.")
    if fit.pointwise:
        lines.append(f"Point by point: {headline(fit.pointwise)}")
    return "\n".join(lines)


def inspection_summary(
    pulse: EPulse, names: Sequence[str], verdicts: Sequence[Verdict], modelled: bool, from_repeats: bool
) -> str:
    scores, length = pulse.repeat_scores, pulse.time[pulse.taps.size - 1] - pulse.time[0]
    span = format_span(pulse.time[0], pulse.time[-1], "time")
    origin = f"from {len(scores)} repeats that score {min(scores):.2g} to {max(scores):.2g}"
    rows = [["", "sample", "score", "verdict"]]
    for number, (name, verdict) in enumerate(zip(names, verdicts, strict=True), 1):
        rows.append([str(number), name, f"{verdict.score:.3g}", "pass" if verdict.passed else "FAIL"])
    lines = [
        f"A pulse of {format_quantity(length, 'time', 3)} extinguishes {pulse.poles.size} "
        f"{'modelled' if modelled else 'measured'} poles, from {span}.",
        f"The threshold is {pulse.threshold:.3g}, {origin if from_repeats else 'as given'}.",
    ]
    return "\n".join(lines + aligned(rows, left=2))


def _late_time(start: float, pure: bool) -> str:
    kind = "is a pure mode series" if pure else "is no pure series: the lossy backing adds a branch-cut tail"
    return f"The late time, from {format_quantity(start, 'time')}, {kind}."


def _per_nanosecond(value: complex) -> str:
    return f"{value.real / 1e9:.5g}" + f" {value.imag / 1e9:+.5g}j" * bool(value.imag)


def _pole_cells(pole: complex, residue: complex) -> list[str]:
    return [f"{pole.imag / (2e9 * math.pi):.4f}", _per_nanosecond(pole), _per_nanosecond(residue)]


def _listed(rows: list[list[str]]) -> list[str]:
    more = len(rows) - 1 - _MOST_LISTED
    lines = aligned(rows[: _MOST_LISTED + 1], left=0) if len(rows) > 1 else []
    return lines + [f"and {more} more; --csv has them all."] * (more > 0)
