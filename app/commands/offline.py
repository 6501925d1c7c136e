"""Commands that work on what was recorded."""

from pathlib import Path
from typing import Annotated

import typer

from ...acquisition.measurement import import_measurement, load_measurement, sample_traces
from ...acquisition.runfile import RunFile
from ..options import RecipeOptions, option
from .results import Outputs


def extract(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A saved sweep of the sample.")],
    options: RecipeOptions,
    outputs: Outputs,
    background: Annotated[Path | None, option("FILE", "A raw sweep of the empty arch.")] = None,
    plate: Annotated[Path | None, option("FILE", "A raw sweep of the metal plate on the arch.")] = None,
) -> None:
    """Find ε and μ from saved sweeps. Geometry in a file's header is the default."""
    fields = options.fields()
    outputs.check(file, background, plate)
    files = {"sample": file, "background": background, "calibrator": plate}
    measurement = import_measurement({role: path for role, path in files.items() if path}, **fields)
    outputs.present(str(file), measurement)


def replay(
    run: Annotated[Path, typer.Argument(metavar="X.run", help="A recording.")],
    options: RecipeOptions,
    outputs: Outputs,
    sample: Annotated[int | None, option("N", "Which of the run's samples; the last unless given.")] = None,
) -> None:
    """Recompute a recording, as recorded or with changes. The run file stays as it is."""
    changes = options.fields()
    outputs.check(run)
    recording = RunFile(run)
    measurement = load_measurement(recording, sample).changed(**changes)
    count = len(sample_traces(recording))
    outputs.present(f"{run}, sample {sample or count} of {count}" if count > 1 else str(run), measurement)
