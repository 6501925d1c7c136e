"""What each plot shows. The window and the plot files draw the same charts, each with its own library."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np

from ...processing.calibration.plate import subtract_background
from ...processing.errors import InputError
from ...processing.extraction.expected import expected_echoes
from ...processing.extraction.result import Extraction
from ...processing.pipeline import Processed
from ...processing.recipe import Recipe
from ...processing.timedomain.transform import frequency_step, time_response
from ...processing.traces import PARAMETERS, Integers, Real, Sweep, Trace, Waveform, decibels
from .summary import SYMBOLS, shown_quantities

# Okabe and Ito's colours, which the colour-blind can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
FLAGGED_COLOUR = "#999999"
_TITLES = {"eps_real": "Real part", "eps_loss": "Loss", "loss_tangent": "Loss tangent"}
_OF_SHEETS = {"eps_real": "sheet_resistance", "eps_loss": "sheet_reactance"}
FREQUENCY = "Frequency (GHz)"
_ROLES_SHOWN = ("sample", "calibrator", "background")  # A role keeps its colour from chart to chart.

Span = tuple[float, float]


@dataclass(frozen=True)
class Curve:
    """`y` is NaN at flagged points, whose values are in `flagged`. `spread` is two standard uncertainties.

    `style` is "line", "dashed", "dots" or "rings".
    """

    label: str
    colour: str
    x: Real
    y: Real
    flagged: Real | None = None
    spread: Real | None = None
    style: str = "line"
    flags: Integers | None = None


@dataclass(frozen=True)
class Chart:
    """A range of None means: show everything. `marks` are labelled places along x.

    `hint` says why there are no curves, if that needs saying.
    """

    title: str
    x_label: str
    y_label: str
    curves: list[Curve] = field(default_factory=list)
    x_range: Span | None = None
    y_range: Span | None = None
    gate: Span | None = None
    log_x: bool = False
    marks: tuple[tuple[float, str], ...] = ()
    smith: bool = False
    hint: str = ""


def charts(
    traces: Mapping[str, Trace], processed: Processed | None, recipe: Recipe | None = None
) -> list[Chart]:
    """Return the sweeps, their echoes, and the real parts and losses, as far as they are known yet."""
    results = {"": processed.result} if processed else {}
    return [sweep_chart(traces, processed), echo_chart(traces, processed, recipe), *material_charts(results)]


def material_charts(results: Mapping[str, Extraction]) -> list[Chart]:
    """Return a chart of real parts and one of losses."""
    return [
        material_chart(names, results, {}) for names in (("eps_real", "mu_real"), ("eps_loss", "mu_loss"))
    ]


def material_chart(
    names: tuple[str, ...], results: Mapping[str, Extraction], truth: Mapping[str, Real]
) -> Chart:
    """Overlay results under their names. `truth` holds quantities at the first one's frequencies."""
    title, curves, true, symbols = _TITLES[names[0]], [], [], {}
    if (
        results
        and names[0] in _OF_SHEETS
        and all(one.sheet_impedance is not None for one in results.values())
    ):
        names = (_OF_SHEETS[names[0]],)
        title = names[0].replace("_", " ").capitalize()
    for place, (label, result) in enumerate(results.items()):
        for name in (name for name in shown_quantities(result) if name in names):
            symbols[SYMBOLS[name]] = None
            text = f"{SYMBOLS[name]} {label}".strip() if result.magnetic or not label else label
            curves.append(_curve(text, COLOURS[len(curves) % len(COLOURS)], result, name))
            if place == 0 and name in truth:
                true.append(
                    Curve("truth" * (not true), COLOURS[-1], curves[-1].x, truth[name], style="dashed")
                )
    y_label = ", ".join(symbols) or SYMBOLS[names[0]]
    return Chart(f"{title} ± 2u", FREQUENCY, y_label, curves + true, y_range=steady_range(curves + true))


@cache
def smith_grid() -> tuple[Real, Real]:
    """Return circles of constant resistance and reactance, with NaN between them."""
    along = np.tan(np.linspace(0, np.pi / 2, 40))
    both_ways = np.concatenate([-along[::-1], along])
    impedances = [r + 1j * (1 + r) * both_ways for r in (0, 1 / 3, 1, 3)]
    impedances += [along + 1j * x for x in (0, 0.4, -0.4, 1, -1, 2.5, -2.5)]
    points = np.concatenate([np.append((z - 1) / (z + 1), complex(np.nan, np.nan)) for z in impedances])
    return np.real(points), np.imag(points)


def _curve(label: str, colour: str, result: Extraction, name: str) -> Curve:
    values, trusted = result.quantities[name], result.trusted
    flagged = np.where(trusted | ~np.isfinite(values), np.nan, values)
    shown, spread = np.where(trusted, values, np.nan), 2 * result.uncertainty[name]
    return Curve(label, colour, result.frequency / 1e9, shown, flagged, spread, flags=result.flags)


def steady_range(curves: list[Curve]) -> Span | None:
    """Span the trusted points and their usual uncertainty, so that no flagged spike flattens them."""

    def finite(arrays: Iterable[Real | None]) -> Real:
        values = np.concatenate([[], *(array for array in arrays if array is not None)])
        return values[np.isfinite(values)]

    values, spreads = finite(curve.y for curve in curves), finite(curve.spread for curve in curves)
    if not values.size:
        if not (flagged := finite(curve.flagged for curve in curves)).size:
            return None
        values = np.quantile(flagged, [0.05, 0.95])
    usual = np.median(spreads) if spreads.size else 0
    margin = max(0.15 * np.ptp(values), 0.002 * np.abs(values).max(), 0.001) + 1.5 * usual
    return float(values.min() - margin), float(values.max() + margin)


def single_traces(traces: Mapping[str, Sweep]) -> list[tuple[str, str, Sweep]]:
    """Return a label, a colour and a trace: one for each role, or for each S-parameter of a two-port."""
    latest = traces.get("sample") or next(reversed(list(traces.values())), None)
    if latest is not None and latest.ports > 1:
        named = {name: latest.parameter(name) for name in PARAMETERS}
    else:
        named = {role: traces.get(role) for role in _ROLES_SHOWN}
    pairs = zip(named.items(), COLOURS, strict=False)
    return [(label, colour, trace) for (label, trace), colour in pairs if trace is not None and trace.s.any()]


def sweep_chart(traces: Mapping[str, Trace], processed: Processed | None) -> Chart:
    sweeps = _sweeps_shown(traces, processed)
    shown = single_traces(sweeps)
    if processed and "calibrator" in sweeps:
        shown.append(("calibrated", COLOURS[-1], processed.sweep))
    curves = [Curve(label, colour, t.frequency / 1e9, decibels(t.s[:, 0, 0])) for label, colour, t in shown]
    return Chart("S-parameters", FREQUENCY, "Magnitude (dB)", curves)


def echo_chart(traces: Mapping[str, Trace], processed: Processed | None, recipe: Recipe | None) -> Chart:
    """In the times that a gate is given in, with the echoes that the result would have marked."""
    waveforms = {role: trace for role, trace in traces.items() if isinstance(trace, Waveform)}
    if waveforms:
        chart = _records(waveforms, processed)
    else:
        chart = _echoes(_sweeps_shown(traces, processed, ungated=True), processed)
    if not (processed and recipe and chart.curves) or processed.origin is None:
        return chart
    echoes = expected_echoes(processed.result, recipe, bool(waveforms) or processed.sweep.ports == 1)
    return replace(chart, marks=tuple(((processed.origin + t) * 1e9, name) for name, t in echoes.items()))


def _sweeps_shown(
    traces: Mapping[str, Trace], done: Processed | None, ungated: bool = False
) -> dict[str, Sweep]:
    """Raw two-ports would crowd a chart, so the calibrated sweep stands for them."""
    sweeps = {role: trace for role, trace in traces.items() if isinstance(trace, Sweep)}
    if done and len(traces) > 1 and (done.sweep.ports > 1 or not sweeps):
        return {"sample": (done.ungated if ungated else None) or done.sweep}
    return sweeps


def _records(waveforms: Mapping[str, Waveform], processed: Processed | None) -> Chart:
    shown = [(role, colour) for role, colour in zip(_ROLES_SHOWN, COLOURS, strict=False) if role in waveforms]
    curves = [
        Curve(role, colour, waveforms[role].time * 1e9, waveforms[role].values) for role, colour in shown
    ]
    gate = (processed.gate[0] * 1e9, processed.gate[1] * 1e9) if processed and processed.gate else None
    return Chart(
        "Waveforms", "Time (ns)", f"Signal ({next(iter(waveforms.values())).unit})", curves, gate=gate
    )


def _echoes(traces: Mapping[str, Sweep], processed: Processed | None) -> Chart:
    shown, title = single_traces(traces), "Time domain"
    background = next((trace for label, _, trace in shown if label == "background"), None)
    gate = processed.gate if processed else None
    curves = []
    with suppress(InputError):  # Such as an uneven sweep, which has no time response.
        if background is not None and len(shown) > 1:
            title = "Time domain, less background"
            shown = [(n, c, subtract_background(t, background)) for n, c, t in shown if t is not background]
        for label, colour, trace in shown:
            period = 1 / frequency_step(trace)
            start = (sum(gate) - period) / 2 if gate else -period / 8
            echoes = time_response(trace, start=start, taper=1, envelope=True)
            curves.append(Curve(label, colour, echoes.time * 1e9, decibels(echoes.values)))
    if not curves:
        return Chart(title, "Time (ns)", "Echo (dB)")
    peak = max(np.fmax.reduce(curve.y) for curve in curves)
    loud = np.concatenate([curve.x[curve.y > peak - 45] for curve in curves])
    gate = (gate[0] * 1e9, gate[1] * 1e9) if gate else None
    first, last = min(loud.min(), *gate or [np.inf] * 2), max(loud.max(), *gate or [-np.inf] * 2)
    time, margin = curves[0].x, (last - first) / 2
    x_range = max(first - margin, time[0]), min(last + margin, time[-1])
    return Chart(title, "Time (ns)", "Echo (dB)", curves, x_range, (peak - 90, peak + 15), gate)
