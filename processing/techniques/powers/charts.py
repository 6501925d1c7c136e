"""What the plots of measured and predicted powers show."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from ...core.charts import INK, Chart, Curve
from ...core.result import Quantity, column_charts, frequency_axis
from ...core.spectra import PowerSpectrum
from ...core.units import format_quantity
from .guidance import COMPARED, solution_plane
from .model import Powers
from .scalar import ScalarSolutions

_MOST_DOTS = 20_000


def measured_chart(spectrum: PowerSpectrum) -> Chart:
    axis = frequency_axis(spectrum.frequency)
    curves = [
        Curve(name, n, axis.displayed, values) for n, (name, values) in enumerate(spectrum.measured.items())
    ]
    return Chart("Measured powers", axis.label, "Share of the power", curves)


def plane_chart(spectrum: PowerSpectrum, found: ScalarSolutions, frequency: float | None) -> Chart:
    plane = solution_plane(spectrum, found.chosen, found.every, found.model, frequency)
    curves = [Curve(name, n, line.real, line.imag) for n, (name, line) in enumerate(plane.curves.items())]
    curves.append(Curve("solutions", INK, plane.solutions.real, -plane.solutions.imag, style="rings"))
    title = f"Where each power fits at {format_quantity(plane.frequency, 'frequency')}"
    return Chart(title, "n", "κ", curves, plane.n_span, plane.kappa_span)


def solutions_chart(found: ScalarSolutions, symbol: str) -> Chart:
    """Return n or κ, with every solution that fits as a dot behind it."""
    chart, every = column_charts({"": found.chosen})[symbol](), found.every
    if every.frequency.size == found.chosen.frequency.size:
        return chart
    some = slice(None, None, 1 + every.frequency.size // _MOST_DOTS)
    column = next(c for c in every.columns if c.symbol == symbol)
    dots = Curve("all that fit", 4, every.axis.displayed[some], column.value[some], style="dots")
    return replace(chart, curves=[dots, *chart.curves], y_range=None)


def comparison_charts(axis: Quantity, models: Mapping[str, Powers]) -> Iterator[Chart]:
    """Yield a chart for each power, with the exact model first."""
    titles = ("Reflectance", "Transmittance", "Absorptance", "Reflectance on a mirror")
    for name, title in zip(COMPARED, titles, strict=True):
        curves = [
            Curve(model, n, axis.displayed, getattr(powers, name), style="dashed" if n else "line")
            for n, (model, powers) in enumerate(models.items())
        ]
        yield Chart(title, axis.label, name, curves)
