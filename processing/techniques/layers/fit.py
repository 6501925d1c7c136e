"""The technique that finds the unknown values of a stack."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...calibration.settings import U_OFFSETS, U_S, U_THICKNESS
from ...core.charts import by_title
from ...core.errors import InputError
from ...core.findings import Finding, Findings
from ...core.notation import choice
from ...core.result import Quantity, Result, column_charts
from ...core.settings import like, setting
from ...core.technique import Procedure, Traces
from ...core.units import format_span
from .charts import fit_charts
from .fitting.fit import USES, StackFit, fit_stack
from .fitting.unknowns import MU_REAL, NAMES, SYMBOLS, SoughtLayer, layer_values, tabulate
from .notation import LAYERS_TO_FIT
from .settings import Stack, StackSettings, stack_procedure
from .target import Target, check_layers_add_up, shown_with

_MOST_RIVALS_NAMED = 3
# Each value's column, and the unit and the factor with which people see it.
_COLUMNS = {"thickness": ("thickness_m", "mm", 1e3), "conductivity": ("conductivity_s_per_m", "S/m", 1.0)}


@dataclass(frozen=True, kw_only=True)
class FitSettings(StackSettings):
    layer: tuple[SoughtLayer, ...] = setting(
        LAYERS_TO_FIT,
        "From the front. x is unknown and A..B a range: x:2.5, 25mm:2..6, or with μ, 2mm:x:x.",
        "25mm:x",
        "Stack",
        default=(),
    )
    use: str = setting(choice(*USES), "Which of the S-parameters to fit.", page="Stack", default="auto")
    rows: str = setting(
        choice("layers", "frequencies", "covariance"), "What the table holds.", page="Stack", default="layers"
    )
    u_s: float | None = like(U_S)
    u_thickness: float | None = like(U_THICKNESS, help="Of each known thickness.")
    u_offsets: float | None = like(U_OFFSETS, help="Of the stack's position.")


def fit_procedure(settings: FitSettings, pulsed: bool) -> Procedure:
    tabulate(settings.layer)
    return stack_procedure(settings, pulsed)


def solve_fit(traces: Traces, settings: FitSettings) -> Result:
    tabulate(settings.layer)
    findings = Findings()
    target = Target.of(
        traces, settings, findings, usual_fixture=None
    )  # A guide taken for air gives a wrong ε.
    check_layers_add_up(settings, findings)
    u_offsets = target.u_offsets if settings.u_offsets is None else settings.u_offsets
    stated: dict[str, Any] = {
        "u_s": settings.u_s,
        "u_thickness": settings.u_thickness,
        "u_offsets": u_offsets,
    }
    fit = fit_stack(
        target.sweep,
        settings.layer,
        backing=settings.behind,
        fixture=target.seen.line,
        use=settings.use,
        offsets=target.offsets,
        holder=target.holder,
        **{name: value for name, value in stated.items() if value is not None},
    )
    unknowns = tuple(
        replace(
            _quantity(name, value, u),
            name=f"layer_{n}_{_quantity(name, 0, 0).name}",
            symbol=f"{SYMBOLS[name]} of layer {n}",
            flags=int(flags),
        )
        for (n, name), value, u, flags in zip(
            fit.unknowns, fit.values, fit.uncertainty, fit.flags, strict=True
        )
    )
    _describe(fit, unknowns, findings)
    if settings.rows != "frequencies":
        table = _by_layer(fit) if settings.rows == "layers" else _by_unknown(fit, unknowns)
    elif (table := fit.pointwise) is None:
        raise InputError(
            "`rows=frequencies` needs one unknown layer and its thickness; for μ, a transmission too."
        )
    heading = str(Stack(fit.layers, settings.behind, target.seen.line))
    charts = by_title(fit_charts(fit)) | dict(column_charts({"": fit.pointwise}) if fit.pointwise else {})
    return shown_with(
        target, replace(table, scalars=unknowns, heading=heading, method="stack fit"), findings, charts
    )


def _quantity(name: str, value: Any, u: Any) -> Quantity:
    column, unit, scale = _COLUMNS.get(name, (name, "", 1.0))
    return Quantity(column, SYMBOLS[name], value, unit, scale, u)


def _by_layer(fit: StackFit) -> Result:
    """What was stated has no uncertainty. μ has columns only if it was sought."""
    values = np.array([layer_values(layer) for layer in fit.layers])
    u, flags = np.full(values.shape, np.nan), np.zeros(len(values), int)
    for (number, name), size, bits in zip(fit.unknowns, fit.uncertainty, fit.flags, strict=True):
        u[number - 1, NAMES.index(name)] = size
        flags[number - 1] |= bits
    columns = [
        replace(_quantity(name, *pair), shown=False, group=2 * name.startswith("mu"))
        for name, *pair in zip(NAMES, values.T, u.T, strict=True)
    ]
    residual = Quantity("residual", "residual", np.full(flags.size, fit.residual), shown=False, group=1)
    return Result(
        axis=Quantity("layer", "layer", np.arange(flags.size) + 1),
        columns=(
            *columns[:MU_REAL],
            residual,
            *(columns[MU_REAL:] if np.isfinite(u[:, MU_REAL]).any() else ()),
        ),
        flags=flags,
        row_names=("",) * flags.size,
    )


def _by_unknown(fit: StackFit, unknowns: Sequence[Quantity]) -> Result:
    columns = {"value": fit.values} | {
        one.name: row for one, row in zip(unknowns, fit.covariance, strict=True)
    }
    return Result(
        axis=Quantity("unknown", "unknown", np.arange(len(unknowns)) + 1),
        columns=tuple(Quantity(name, name, values, shown=False) for name, values in columns.items()),
        flags=fit.flags,
        row_names=tuple(one.symbol for one in unknowns),
    )


def _describe(fit: StackFit, unknowns: Sequence[Quantity], findings: Findings) -> None:
    findings += map(Finding.of, fit.warnings)
    span = format_span(fit.frequency[0], fit.frequency[-1], "frequency")
    findings.note(
        "residual",
        f"Fitted {', '.join(fit.parameters)} from {span}: residual {fit.residual:.2g}.",
    )
    for rival in fit.rivals[:_MOST_RIVALS_NAMED]:
        values = (
            f"{one.label} = {value * one.scale:.5g}" for one, value in zip(unknowns, rival, strict=True)
        )
        findings.note("rival", f"This fits too: {', '.join(values)}.")
    if len(unknowns) > 1 and fit.uncertainty.all():
        correlation = np.triu(fit.covariance / np.outer(fit.uncertainty, fit.uncertainty), 1)
        first, second = divmod(int(np.abs(correlation).argmax()), len(unknowns))
        pair = f"{unknowns[first].symbol} with {unknowns[second].symbol}"
        findings.detail(
            "correlation", f"The strongest correlation is {correlation[first, second]:.3f}: {pair}."
        )
