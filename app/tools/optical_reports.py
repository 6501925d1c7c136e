"""From the spectroscopy commands' options and files to what is shown. Nothing here prints or writes."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...acquisition.formats.optical.powers import PowerFile, read_index, read_powers
from ...acquisition.formats.optical.pulses import read_pulses
from ...acquisition.formats.results import columns_csv, result_csv
from ...processing.errors import InputError
from ...processing.extraction.result import Extraction
from ...processing.spectroscopy.dispersion import kramers_kronig
from ...processing.spectroscopy.guidance import (
    COMPARED,
    compare_models,
    largest_errors,
    solution_plane,
    thickness_advice,
)
from ...processing.spectroscopy.optical import in_band, within
from ...processing.spectroscopy.powers import PowerModel
from ...processing.spectroscopy.pulses import U_AMPLITUDE, solve_pulses
from ...processing.spectroscopy.scalar import N_RANGE, solve_scalar
from ...processing.traces import Complex, Real, Waveform
from ...processing.units import format_quantity, format_span, parse_material
from ..options import quantity
from ..output.summary import aligned, summary_of, warnings
from .optical_charts import comparison_charts, index_charts, measured_chart, plane_chart, pulse_charts
from .optical_options import (
    KRAMERS_KRONIG,
    PowersOptions,
    ScalarOptions,
    TdsOptions,
    band_of,
    hertz,
    number,
    numbers,
    times,
    whole_number,
)
from .report import Report

_MOST_POINTS = 200_000
_MOST_LISTED = 12


def tds_report(options: TdsOptions, sample: Path, reference: Path | None = None) -> Report:
    band, u_amplitude = band_of(options.band), number(options.u_amplitude, "--u-amplitude")
    files = read_pulses(sample, reference, measurement=options.measurement, time_unit=options.time_unit)
    thickness, doubts = _thickness(options.thickness, files.thickness, sample)
    records = [_reversed(one) if options.reverse_time else one for one in (files.sample, files.reference)]
    found = solve_pulses(
        records[0],
        records[1],
        thickness,
        options.reflection or files.reflection,
        band,
        options.solve_thickness,
        quantity(options.u_thickness, "length", "--u-thickness"),
        quantity(options.u_delay, "time", "--u-delay"),
        U_AMPLITUDE if u_amplitude is None else u_amplitude,
    )
    result = _remarked(found.result, files.notes, files.warnings + doubts)
    text, charts = summary_of(result, f"Pulses in {result.method}"), pulse_charts(found.pair, result)
    return Report(files.sample.name, text, warnings(result), result_csv(result), charts)


def scalar_report(options: ScalarOptions, table: Path) -> Report:
    band, u_power = band_of(options.band), number(options.u_power, "--u-power")
    at = hertz(options.at, "--at") if options.at else None
    file = read_powers(table, axis_unit=options.axis_unit, scale=options.scale)
    usual = KRAMERS_KRONIG if file.spectrum.T is None else file.model or "exact"
    name = (options.model or usual).strip().lower()
    if name == KRAMERS_KRONIG:
        return _reflectance_report(options, file, band, u_power)
    if options.tail:
        raise InputError(f"--tail belongs to --model {KRAMERS_KRONIG}.")
    model = PowerModel(name, rough=number(options.rough, "--rough") or 0.0)
    thickness, doubts = _thickness(options.thickness, file.thickness, table)
    spectrum = file.spectrum.in_band(*band) if band else file.spectrum
    found = solve_scalar(
        spectrum,
        thickness,
        model,
        numbers(options.n_range, "--n-range") or N_RANGE,
        times(options.echo_delay, "--echo-delay"),
        u_power,
        quantity(options.u_thickness, "length", "--u-thickness") or 0.0,
    )
    chosen, every = (
        _remarked(one, file.notes, file.warnings + doubts) for one in (found.chosen, found.every)
    )
    text = summary_of(chosen, f"{', '.join(spectrum.measured)} by the {name} model")
    plane = plane_chart(solution_plane(spectrum, chosen, every, model, at))
    charts, result = (
        [measured_chart(spectrum), plane, *index_charts(chosen, every)],
        every if options.all else chosen,
    )
    text += f"\n{_listed(every)}" if options.all else ""
    return Report(str(table), text, warnings(chosen), result_csv(result), charts)


def _reflectance_report(
    options: ScalarOptions, file: PowerFile, band: tuple[float, float] | None, u_power: float | None
) -> Report:
    spectrum = file.spectrum
    if options.n_range or options.echo_delay or options.rough:
        raise InputError("Kramers-Kronig has one solution, and takes no --n-range, --echo-delay or --rough.")
    result = kramers_kronig(spectrum, tail=number(options.tail, "--tail"), u_power=u_power)
    result = _remarked(in_band(result, band, spectrum.name), file.notes, file.warnings)
    text, charts = (
        summary_of(result, "R by Kramers-Kronig"),
        [measured_chart(spectrum), *index_charts(result)],
    )
    return Report(spectrum.name, text, warnings(result), result_csv(result), charts)


def powers_report(options: PowersOptions, table: Path | None = None) -> Report:
    thickness, _ = _thickness(options.thickness, None, None)
    frequency, index = _material(options, table)
    gain = np.count_nonzero(index.imag > 0)
    index = index.real + 1j * np.minimum(index.imag, 0)
    echoes, rough = whole_number(options.echoes, "--echoes"), number(options.rough, "--rough") or 0.0
    models = compare_models(frequency, index, thickness, echoes, rough)
    exact = models["exact"]
    rows = [["", *COMPARED], ["exact, median", *(f"{np.median(getattr(exact, n)):.6g}" for n in COMPARED)]]
    for name, powers in list(models.items())[1:]:
        label = f"{echoes} echo(es)" if name == "echoes" else name
        rows.append(
            [f"{label}, largest error", *(f"{e:.2g}" for e in largest_errors(powers, exact).values())]
        )
    lines = [
        f"{format_quantity(thickness, 'length')} thick; {frequency.size} points, "
        f"{format_span(frequency[0], frequency[-1], 'frequency')}",
        *aligned(rows),
        thickness_advice(frequency, index, N_RANGE[1]),
    ]
    columns = {"frequency_hz": frequency} | {
        f"{name}_{model.replace('-', '_')}": getattr(powers, name)
        for model, powers in models.items()
        for name in COMPARED
    }
    doubts = [f"κ is negative at {gain} point(s) of {table}, and was taken as zero there."] if gain else []
    title, charts = str(table or f"ñ = {options.index}"), comparison_charts(frequency, models)
    return Report(title, "\n".join(lines), doubts, columns_csv(columns), charts)


def _material(options: PowersOptions, table: Path | None) -> tuple[Real, Complex]:
    band, points = band_of(options.band), whole_number(options.points, "--points")
    if table and not options.index and points is None:
        frequency, index = read_index(table, axis_unit=options.axis_unit)
        keep = within(frequency, band, str(table)) if band else slice(None)
        return frequency[keep], index[keep]
    if table or not (options.index and band):
        raise InputError("Give a table of n and kappa; or --index with --band, and perhaps --points.")
    if points is not None and not 1 <= points <= _MOST_POINTS:
        raise InputError(f"--points must lie from 1 to {_MOST_POINTS:,}.")
    frequency = np.unique(np.linspace(*band, points or 1001))
    return frequency, np.full(frequency.size, parse_material(options.index, "--index"))


def _thickness(text: str | None, stated: float | None, path: Path | None) -> tuple[float, tuple[str, ...]]:
    given = quantity(text, "length", "--thickness")
    thickness = stated if given is None else given
    if thickness is None:
        raise InputError("Give the sample's --thickness, as in --thickness 500um.")
    if stated and not math.isclose(thickness, stated, rel_tol=1e-6):
        return thickness, (f"The thickness in {path}, {format_quantity(stated, 'length')}, was overridden.",)
    return thickness, ()


def _reversed(waveform: Waveform) -> Waveform:
    return replace(waveform, time=-waveform.time[::-1], values=waveform.values[::-1])


def _remarked(result: Extraction, notes: tuple[str, ...], doubts: tuple[str, ...]) -> Extraction:
    return replace(result, notes=notes + result.notes, warnings=doubts + result.warnings)


def _listed(every: Extraction) -> str:
    solved = np.flatnonzero(np.isfinite(every.eps))
    if not 0 < solved.size <= _MOST_LISTED:
        return f"{solved.size:,} solutions in all; --csv writes them."
    rows = [
        [format_quantity(frequency, "frequency"), f"{index.real:.6f}", f"{-index.imag:.6g}"]
        for frequency, index in zip(every.frequency[solved], every.index[solved], strict=True)
    ]
    return "\n".join(aligned([["solution at", "n", "κ"], *rows]))
