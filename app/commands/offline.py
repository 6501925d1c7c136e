"""Commands that work on what was recorded."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from ...acquisition.formats.reader import read_sweep_file
from ...acquisition.formats.results import result_csv, result_prn, sweep_touchstone
from ...acquisition.formats.sweep_file import SweepFile
from ...acquisition.measurement import import_measurement, load_measurement, sample_traces
from ...acquisition.runfile import RunFile
from ...processing.errors import InputError
from ..options import RecipeOptions, option
from ..output.files import write_new
from ..output.summary import warnings
from ..terminal import say
from .batch import extract_many
from .results import Outputs


@dataclass(frozen=True)
class Companions:
    """The sweeps that go with the sample's."""

    empty: Annotated[Path | None, option("FILE", "The empty holder, to measure its length and loss.")] = None
    background: Annotated[Path | None, option("FILE", "A raw sweep of the empty arch.")] = None
    plate: Annotated[Path | None, option("FILE", "A raw sweep of the metal plate on the arch.")] = None
    second: Annotated[Path | None, option("FILE", "A second reflection, which gives μ too.")] = None

    def read(self) -> dict[str, SweepFile]:
        paths = {
            "empty": self.empty,
            "background": self.background,
            "calibrator": self.plate,
            "second": self.second,
        }
        return {role: read_sweep_file(path) for role, path in paths.items() if path}


def extract(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Saved sweeps of samples.")],
    options: RecipeOptions,
    companions: Companions,
    outputs: Outputs,
    repeats: Annotated[
        bool, typer.Option("--repeats", help="The files are of one sample: average them.")
    ] = False,
    table: Annotated[Path | None, option("CSV", "Write a row for each file, with its medians.")] = None,
) -> None:
    """Find ε and μ from saved sweeps. Geometry in a file's header is the default."""
    fields = options.fields()
    if table and repeats:
        raise InputError("--table compares files, and --repeats averages them. Drop one.")
    if (len(files) > 1 and not repeats) or table:
        extract_many(files, fields, companions.read(), outputs, table)
        return
    outputs.check()
    measurement = import_measurement(files, **fields).with_files(companions.read())
    outputs.present(measurement.traces["sample"].name, measurement)


def replay(
    run: Annotated[Path, typer.Argument(metavar="X.run", help="A recording.")],
    options: RecipeOptions,
    companions: Companions,
    outputs: Outputs,
    sample: Annotated[int | None, option("N", "Which of the run's samples; the last unless given.")] = None,
) -> None:
    """Recompute a recording, as recorded or with changes. The run file stays as it is."""
    changes = options.fields()
    outputs.check()
    recording = RunFile(run)
    measurement = load_measurement(recording, sample).changed(**changes).with_files(companions.read())
    count = len(sample_traces(recording))
    outputs.present(f"{run}, sample {sample or count} of {count}" if count > 1 else str(run), measurement)


def export(
    run: Annotated[Path, typer.Argument(metavar="X.run", help="A recording.")],
    out: Annotated[
        Path | None, option("FOLDER", "Where to write; X-export beside the run unless given.")
    ] = None,
) -> None:
    """Write a run's raw traces as Touchstone, and each sample's result as CSV and .prn."""
    recording, contents = RunFile(run), {}
    for trace, role in recording.roles().items():
        reading = recording.reading(trace)
        about = f"Raw {role}, {' '.join(reading.parameters)}", reading.instrument, recording.taken(trace)
        name = f"trace-{trace}-{''.join(filter(str.isalnum, role))}.s{reading.sweep.ports}p"
        contents[name] = sweep_touchstone(reading.sweep, about)
    for sample in range(1, len(sample_traces(recording)) + 1):
        try:
            done = load_measurement(recording, sample).process()
        except InputError as error:  # The raw traces are worth having all the same.
            say(f"Warning: sample {sample} has no result. {error}")
            continue
        contents[f"sample-{sample}.csv"] = result_csv(done.result)
        contents[f"sample-{sample}.prn"] = result_prn(done.result)
        contents[f"sample-{sample}.s{done.sweep.ports}p"] = sweep_touchstone(
            done.sweep, ["Calibrated and gated"]
        )
        for warning in warnings(done.result):
            say(f"Warning: sample {sample}: {warning}")
    folder = out or run.with_name(f"{run.stem}-export")
    write_new({folder / name: text.encode() for name, text in contents.items()})
    print("\n".join(str(folder / name) for name in contents))
