"""What the plots of optical constants show."""

from collections.abc import Mapping

import numpy as np

from ...processing.extraction.result import Extraction
from ...processing.spectroscopy.guidance import SolutionPlane
from ...processing.spectroscopy.powers import Powers, PowerSpectrum
from ...processing.spectroscopy.records import PulsePair
from ...processing.traces import Real, decibels
from ...processing.units import format_quantity
from ..output.charts import COLOURS, FLAGGED_COLOUR, Chart, Curve, Span

_MOST_DOTS = 20_000


def _axis(frequency: Real) -> tuple[float, str]:
    """Return the unit in Hz, and the label."""
    unit, name = (1e12, "THz") if frequency.max() >= 3e11 else (1e9, "GHz")
    return unit, f"Frequency ({name})"


def index_charts(result: Extraction, others: Extraction | None = None) -> list[Chart]:
    """Return n and κ, with the rows of `others` as dots behind them."""
    unit, label = _axis(result.frequency)
    made = []
    for name, title, symbol in (("n", "Refractive index", "n"), ("kappa", "Extinction coefficient", "κ")):
        values, spread = result.quantities[name], 2 * result.uncertainty[name]
        shown, flagged = (np.where(part, values, np.nan) for part in (result.trusted, ~result.trusted))
        curves = [
            Curve(symbol, COLOURS[0], result.frequency / unit, shown, flagged, spread, flags=result.flags)
        ]
        y_range = _span(values[result.trusted], spread[result.trusted])
        if others is not None and others.frequency.size > result.frequency.size:
            some = slice(None, None, 1 + others.frequency.size // _MOST_DOTS)
            x, y = others.frequency[some] / unit, others.quantities[name][some]
            curves.insert(0, Curve("all that fit", COLOURS[4], x, y, style="dots"))
            y_range = None
        made.append(Chart(f"{title} ± 2u", label, symbol, curves, y_range=y_range))
    return made


def _span(values: Real, spread: Real) -> Span | None:
    """Span the trusted points, however small: the κ of clear glass is under 1e-6."""
    if not values.size:
        return None
    margin = max(0.15 * np.ptp(values), 0.002 * np.abs(values).max(), 1e-12) + 1.5 * np.median(spread)
    return float(values.min() - margin), float(values.max() + margin)


def pulse_charts(pair: PulsePair, result: Extraction) -> list[Chart]:
    unit, label = _axis(pair.frequency)
    tick, name = (1e-12, "ps") if unit == 1e12 else (1e-9, "ns")
    records, spectra, peak = [], [], np.abs(pair.spectra[1]).max()
    pulses = zip(("sample", "reference"), (pair.sample, pair.reference), pair.spectra, strict=True)
    for (role, pulse, spectrum), colour in zip(pulses, COLOURS, strict=False):
        records.append(
            Curve(role, colour, pulse.time / tick, pulse.values / np.abs(pair.reference.values).max())
        )
        spectra.append(Curve(role, colour, pair.frequency / unit, decibels(spectrum / peak)))
    spectra.append(
        Curve("noise", FLAGGED_COLOUR, pair.frequency / unit, decibels(pair.floors[0] / peak), style="dashed")
    )
    arrival = pair.reference.centre + pair.delay
    marks = ((arrival - pair.before) / tick, "window"), ((arrival + pair.after) / tick, "")
    signal = "Slope" if pair.reference.differenced else "Field"
    return [
        Chart("Pulses", f"Time ({name})", f"{signal} (relative)", records, marks=marks),
        Chart("Spectra", label, "Magnitude (dB)", spectra),
        *index_charts(result),
    ]


def measured_chart(spectrum: PowerSpectrum) -> Chart:
    unit, label = _axis(spectrum.frequency)
    powers = zip(spectrum.measured.items(), COLOURS, strict=False)
    curves = [Curve(name, colour, spectrum.frequency / unit, values) for (name, values), colour in powers]
    return Chart("Measured powers", label, "Share of the power", curves)


def plane_chart(plane: SolutionPlane) -> Chart:
    lines = zip(plane.curves.items(), COLOURS, strict=False)
    curves = [Curve(name, colour, line.real, line.imag) for (name, line), colour in lines]
    curves.append(Curve("solutions", COLOURS[-1], plane.solutions.real, -plane.solutions.imag, style="rings"))
    title = f"Where each power fits at {format_quantity(plane.frequency, 'frequency')}"
    return Chart(title, "n", "κ", curves, plane.n_span, plane.kappa_span)


def comparison_charts(frequency: Real, models: Mapping[str, Powers]) -> list[Chart]:
    """Return a chart for each power, with the exact model first."""
    unit, label = _axis(frequency)
    titles = {
        "R": "Reflectance",
        "T": "Transmittance",
        "A": "Absorptance",
        "R_mirror": "Reflectance on a mirror",
    }
    made = []
    for name, title in titles.items():
        curves = [
            Curve(
                model,
                colour,
                frequency / unit,
                getattr(powers, name),
                style="line" if model == "exact" else "dashed",
            )
            for (model, powers), colour in zip(models.items(), COLOURS, strict=False)
        ]
        made.append(Chart(title, label, name, curves))
    return made
