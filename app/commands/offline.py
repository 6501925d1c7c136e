"""Commands that work on what was recorded."""

from pathlib import Path
from typing import Annotated

import typer

from ...acquisition.exports import FORMATS, export_contents
from ...acquisition.formats.results import sweep_touchstone
from ...acquisition.formats.writing import check_can_write, write_new, write_result
from ...acquisition.measurement import find_sample, import_measurement, measurement_of, sample_takes
from ...acquisition.runfile import RunFile
from ...acquisition.sequences.limits import judge
from ...processing.errors import InputError
from ...processing.pipeline import calibrate
from ..options import Companions, RecipeOptions, Standards, Text, option
from ..output.summary import warnings
from ..terminal import say
from .results import Outputs


def extract(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Saved sweeps or waveforms of samples.")
    ],
    options: RecipeOptions,
    companions: Companions,
    outputs: Outputs,
    repeats: Annotated[
        bool, typer.Option("--repeats", help="The files are of one sample: average them.")
    ] = False,
    table: Annotated[Path | None, option("CSV", "Write a row for each file, with its medians.")] = None,
) -> None:
    """Find ε and μ from saved traces. Geometry in a file's header is the default."""
    fields = options.fields()
    if table and repeats:
        raise InputError("--table compares files, and --repeats averages them. Drop one.")
    if (len(files) > 1 and not repeats) or table:
        from .batch import extract_many

        extract_many(files, fields, companions.read(), outputs, table)
        return
    outputs.check()
    measurement = import_measurement(files, **fields).with_files(companions.read())
    outputs.present(measurement.traces["sample"].name, measurement)


def correct(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A raw two-port sweep.")],
    fixture: Annotated[str, option("F", "The line in which the standards lie: coax, WR90 and the like.")],
    standard: Standards = None,
    kit: Annotated[Text, option("FILE", "The definitions of the standards.")] = None,
    out: Annotated[Path | None, option("X.s2p", "Write the corrected sweep to this new file.")] = None,
) -> None:
    """Correct any two-port sweep by SOLT or TRL, without extracting a material from it."""
    if not standard:
        raise InputError("Give each --standard, as in --standard thru=thru.s2p.")
    if out:
        check_can_write(out, replacing=False)
    fields = RecipeOptions(
        fixture=fixture, kit=kit, thickness="1mm"
    ).fields()  # No correction uses a thickness.
    measurement = import_measurement([file], **fields).with_files(Companions(standard=standard).read())
    done = calibrate(measurement.traces, measurement.recipe)
    print("\n".join(done.notes))
    for warning in (*measurement.warnings, *done.warnings):
        say(f"Warning: {warning}")
    if out:
        write_result(out, sweep_touchstone(done.sweep, [*done.notes, *done.warnings]).encode())
        say(f"Saved the sweep as {out}")


def replay(
    run: Annotated[Path, typer.Argument(metavar="X.run", help="A recording.")],
    options: RecipeOptions,
    companions: Companions,
    outputs: Outputs,
    sample: Annotated[Text, option("N|NAME", "Which of the run's samples; the last unless given.")] = None,
) -> None:
    """Recompute a recording, as recorded or with changes. The run file stays as it is."""
    changes = options.fields()
    outputs.check()
    recording = RunFile(run)
    takes = sample_takes(recording)
    number, take = find_sample(recording, sample)
    measurement = measurement_of(recording, take).changed(**changes).with_files(companions.read())
    which = f", sample {number} of {len(takes)}" * (len(takes) > 1) + f": {take.label}" * bool(take.label)
    outputs.present(f"{run}{' (simulated)' * recording.simulated}{which}", measurement)


def export(
    run: Annotated[Path, typer.Argument(metavar="X.run", help="A recording.")],
    out: Annotated[
        Path | None, option("FOLDER", "Where to write; X-export beside the run unless given.")
    ] = None,
) -> None:
    """Write a run's raw traces as Touchstone or CSV, and each sample's result as CSV and .prn."""
    recording = RunFile(run)
    samples = [judge(recording, number, take) for number, take in enumerate(sample_takes(recording), 1)]
    for sample in samples:
        for warning in warnings(sample.result) if sample.result else ():
            say(f"Warning: sample {sample.number}: {warning}")
        if sample.result is None:  # The raw traces are worth having all the same.
            say(f"Warning: sample {sample.number} has no result. {sample.failures[0]}")
    folder = out or run.with_name(f"{run.stem}-export")
    contents = {
        folder / name: content for name, content in export_contents(recording, samples, FORMATS).items()
    }
    write_new(contents)
    print("\n".join(map(str, contents)))
