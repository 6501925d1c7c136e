"""The command that writes a report."""

from pathlib import Path
from typing import Annotated

import typer

from ...acquisition.formats.writing import check_can_write
from ...acquisition.measurement import find_sample, measurement_of, sample_takes
from ...acquisition.runfile import RunFile
from ...acquisition.sequences.limits import judge
from ...processing.errors import InputError
from ..options import RecipeOptions, Text, option
from ..output.report import Entry, write_report
from ..output.summary import warnings
from ..terminal import say

_MOST_IN_FULL = 20


def report(
    run: Annotated[Path, typer.Argument(metavar="X.run", help="A recording.")],
    options: RecipeOptions,
    out: Annotated[Path | None, option("X.html", "Where to write; beside the run unless given.")] = None,
    sample: Annotated[Text, option("N|NAME", "This sample alone.")] = None,
) -> None:
    """Write a run as one HTML file: a table of all its measurements, and the last of each sample in full."""
    changes, out = options.fields(), out or run.with_suffix(".html")
    recording = RunFile(run)
    check_can_write(out)
    chosen = find_sample(recording, sample)
    takes = [chosen] if sample else list(enumerate(sample_takes(recording), 1))
    latest = {take.label or number: (number, take) for number, take in takes}
    entries = []
    for number, take in sorted(latest.values(), key=lambda pair: pair[0])[-_MOST_IN_FULL:]:
        recorded = measurement_of(recording, take)
        try:
            measurement = recorded.changed(**changes)
            entries.append(
                Entry(take.label or f"Sample {number}", measurement, measurement.process(), recorded.recipe)
            )
        except InputError as error:
            if len(takes) == 1 or changes:
                raise
            say(f"Warning: sample {number} has no result. {error}")
            continue
        for warning in warnings(entries[-1].processed.result):
            say(f"Warning: {entries[-1].title}: {warning}")
    overview = [judge(recording, number, take) for number, take in takes] if len(takes) > 1 else []
    write_report(out, run.name, entries, overview, recording.notes())
    print(f"Saved the report as {out}")
