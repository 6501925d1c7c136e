"""Commands for layered materials."""

from pathlib import Path
from typing import Annotated

import typer

from ...acquisition.measurement import Measurement
from ...processing.errors import InputError
from ..tools.layer_options import (
    FitOptions,
    InspectOptions,
    ModesOptions,
    SourceOptions,
    StackOptions,
    TransientOptions,
)
from ..tools.layer_reports import fit_report, inspect_files, modes_report, transient_report
from .measuring import FAILED_LIMITS
from .results import ReportFiles

Measured = Annotated[Path | None, typer.Argument(metavar="[FILE]", help="A run or a saved reflection.")]


def modes(options: ModesOptions, source: SourceOptions, files: ReportFiles, file: Measured = None) -> None:
    """Find the poles and residues of a stack, their trajectories along a range, or those of a measurement."""
    files.present(lambda: modes_report(options, _measurement(file, source, options)), file)


def transient(
    options: TransientOptions, source: SourceOptions, files: ReportFiles, file: Measured = None
) -> None:
    """Build a stack's impulse response interval by interval, and compare it with a measurement."""
    files.present(lambda: transient_report(options, _measurement(file, source, options)), file)


def fit(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A run or a saved trace.")],
    options: FitOptions,
    source: SourceOptions,
    files: ReportFiles,
) -> None:
    """Find the unknown ε, loss or thickness of layers in a stack, with no guess."""
    files.present(lambda: fit_report(options, source.read(file, options, last_only=True)[0]), file)


def inspect(
    samples: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Runs or saved reflections.")],
    options: InspectOptions,
    source: SourceOptions,
    files: ReportFiles,
) -> None:
    """Compare samples with a baseline by its E-pulse. It exits with 1 if one fails."""
    if not files.present(lambda: inspect_files(options, source, samples), *samples).passed:
        raise typer.Exit(FAILED_LIMITS)


def _measurement(file: Path | None, source: SourceOptions, options: StackOptions) -> Measurement | None:
    if file:
        return source.read(file, options, last_only=True)[0]
    for name in (name for name, value in vars(source).items() if value is not None):
        raise InputError(f"--{name.replace('_', '-')} is for a measurement. Name a run or a saved trace.")
    return None
