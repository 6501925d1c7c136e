"""A measurement as one HTML file that needs no other, and prints."""

import base64
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np

from ...acquisition.fields import written
from ...acquisition.formats.writing import PLOT_SIGNATURE, write_result
from ...acquisition.measurement import Measurement
from ...acquisition.readings import corrected
from ...acquisition.runfile import SIMULATED
from ...acquisition.sequences.limits import SampleResult
from ...processing.extraction.result import Extraction
from ...processing.flags import MEANINGS, flag_names
from ...processing.pipeline import Processed
from ...processing.recipe import Recipe
from ...processing.units import format_quantity
from .charts import charts
from .figure import picture
from .summary import SYMBOLS, figures, headline, shown_quantities, warnings, with_uncertainty

_SPOTS = 11


@dataclass(frozen=True)
class Entry:
    """One measurement in full. `recorded` is its recipe in the run, where that is not the one used."""

    title: str
    measurement: Measurement
    processed: Processed
    recorded: Recipe | None = None


def write_report(
    path: Path,
    title: str,
    entries: Sequence[Entry],
    overview: Sequence[SampleResult] = (),
    notes: Sequence[str] = (),
) -> None:
    import jinja2

    source = files(__package__ or "").joinpath("report.html").read_text("utf-8")
    template = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined).from_string(source)
    html = template.render(
        signature=PLOT_SIGNATURE,
        title=title,
        made=f"permabench {version('permabench')}, {_moment(datetime.now())}",
        overview=[_overview_row(sample) for sample in overview],
        entries=[_section(entry) for entry in entries],
        simulated=SIMULATED * (SIMULATED in notes),
        notes=[note for note in notes if note != SIMULATED],
    )
    write_result(path, html.encode("utf-8", "replace"))


def _section(entry: Entry) -> dict[str, Any]:
    result, recipe, history = entry.processed.result, entry.measurement.recipe, entry.measurement.history
    drawn = picture("svg", "", charts(entry.processed.traces, entry.processed, recipe), width=10)
    first = history["sample"].readings[0] if "sample" in history else None
    changed = [
        name for name, value in vars(entry.recorded or recipe).items() if value != getattr(recipe, name)
    ]
    state = {True: "on", False: "off", None: None}[first and corrected(first)]
    instrument = (
        {"identity": first.instrument, **_shown(vars(first.settings)), "correction": state} if first else {}
    )
    return {
        "title": entry.title,
        "headline": headline(result),
        "band": entry.processed.sweep.in_band(result.frequency[0], result.frequency[-1]).describe_grid(),
        "warnings": warnings(result),
        "geometry": _shown(vars(recipe) | {"polarization": recipe.polarization if recipe.angle else None}),
        "changed": [
            f"{_words(n)} (recorded: {written(n, getattr(entry.recorded, n)) or 'none'})" for n in changed
        ],
        "instrument": {name: value for name, value in instrument.items() if value},
        "traces": [
            [role, _moment(history[role].take.taken), f"{len(history[role].readings)} trace(s)"]
            if role in history
            else [role, trace.name, ""]
            for role, trace in entry.measurement.traces.items()
        ],
        "method": result.notes,
        "picture": base64.b64encode(drawn).decode(),
        "spots": _spots(result),
        "budget": figures(result),
        "flags": [
            f"{count} flagged {flag_names(flag)[0]}: {meaning}."
            for flag, meaning in MEANINGS.items()
            if (count := np.count_nonzero(result.flags & flag))
        ],
    }


def _spots(result: Extraction) -> list[list[str]]:
    """The measured points nearest to even steps across the band. Nothing is interpolated."""
    frequency, names, values = result.frequency, shown_quantities(result), result.quantities
    places = {
        int(np.argmin(np.abs(frequency - spot))) for spot in np.linspace(frequency[0], frequency[-1], _SPOTS)
    }
    rows = [["frequency", *(SYMBOLS[name] for name in names), "flags"]]
    for place in sorted(places):
        cells = (with_uncertainty(values[name][place], result.uncertainty[name][place]) for name in names)
        flags = ", ".join(flag_names(int(result.flags[place])))
        rows.append([format_quantity(frequency[place], "frequency"), *cells, flags])
    return rows


def _overview_row(sample: SampleResult) -> list[str]:
    told = [headline(sample.result), *warnings(sample.result)] if sample.result else sample.failures
    return [str(sample.number), sample.name, _moment(sample.taken), " ".join(told)]


def _shown(fields: Mapping[str, Any]) -> dict[str, str]:
    stated = {name: value for name, value in fields.items() if value not in (None, (), "auto", "keep")}
    texts = {name: "yes" if value is True else written(name, value) for name, value in stated.items()}
    return {_words(name): text for name, text in texts.items() if text and (stated[name] or name != "angle")}


def _words(name: str) -> str:
    return name.replace("if_", "IF ").replace("_", " ")


def _moment(when: datetime) -> str:
    return f"{when.astimezone():%Y-%m-%d %H:%M:%S %z}"
