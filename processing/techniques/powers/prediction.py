"""The technique that predicts a slab's powers by each model, to show how far the approximations err."""

from dataclasses import dataclass, replace

import numpy as np

from ...core.charts import by_title
from ...core.errors import InputError
from ...core.findings import Findings
from ...core.notation import COUNT, LENGTH, MATERIAL, NUMBER, OPTICAL_BAND
from ...core.result import Quantity, Result, frequency_axis
from ...core.settings import REQUIRED, Settings, setting
from ...core.spectra import IndexSpectrum, within
from ...core.technique import Traces
from ...core.traces import Complex, Pair, Real
from ...core.units import format_quantity
from .charts import comparison_charts
from .guidance import COMPARED, compare_models, thickness_advice
from .scalar import N_RANGE

_USUAL_POINTS, _MOST_POINTS = 1001, 200_000
_POINTS = replace(
    COUNT,
    allows=lambda count: COUNT.allows(count) and 1 <= count <= _MOST_POINTS,
    wanted=f"from 1 to {_MOST_POINTS:,}",
)


@dataclass(frozen=True, kw_only=True)
class PredictionSettings(Settings):
    thickness: float = setting(LENGTH, "Of the sample.", "500um", default=REQUIRED)
    index: complex | None = setting(
        replace(MATERIAL, form="N"), "A constant index, in place of a table.", "1.397-0.003j"
    )
    band: Pair | None = setting(OPTICAL_BAND, "Frequencies or wavelengths.", "60THz:61THz")
    points: int | None = setting(
        _POINTS, "With a constant index; 1001 unless given.", only_with={"index": ()}
    )
    echoes: int | None = setting(COUNT, "Also show the coherent model with so many echoes.")
    rough: float = setting(
        NUMBER, "Also show a back face that loses this share of its reflectance.", default=0.0
    )


def solve_prediction(traces: Traces, settings: PredictionSettings) -> Result:
    findings, (frequency, index) = Findings(), _material(traces.get("sample"), settings)
    if gain := np.count_nonzero(index.imag > 0):
        findings.warn("gain", f"κ is negative at {gain} point(s) of the table, and was taken as zero there.")
    index = index.real + 1j * np.minimum(index.imag, 0)
    models = compare_models(frequency, index, settings.thickness, settings.echoes, settings.rough)
    findings.note("thickness_advice", thickness_advice(frequency, index, N_RANGE[1]))
    columns, errors, axis = [], [], frequency_axis(frequency)
    for model, powers in models.items():
        for name in COMPARED:
            values, column = getattr(powers, name), f"{name}_{model.replace('-', '_')}"
            columns.append(Quantity(column, name, values, shown=model == "exact"))
            if model != "exact":
                error = np.abs(values - getattr(models["exact"], name)).max()
                errors.append(Quantity(f"{column}_error", f"{model}, largest error of {name}", error))
    charts = by_title(comparison_charts(axis, models))
    heading = f"{format_quantity(settings.thickness, 'length')} thick"
    return Result(
        axis=axis, columns=tuple(columns), scalars=tuple(errors), heading=heading, charts=charts
    ).with_findings(findings)


def _material(table: IndexSpectrum | None, settings: PredictionSettings) -> tuple[Real, Complex]:
    if table and settings.index is None and settings.points is None:
        keep = within(table.frequency, settings.band, table.name) if settings.band else slice(None)
        return table.frequency[keep], table.index[keep]
    if table or settings.index is None or not settings.band:
        raise InputError("Give a table of n and kappa; or `index` with `band`, and perhaps `points`.")
    frequency = np.unique(np.linspace(*settings.band, settings.points or _USUAL_POINTS))
    return frequency, np.full(frequency.size, settings.index)
