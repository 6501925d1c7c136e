"""Commands for layered materials."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated

import typer

from ...acquisition.measurement import Measurement
from ...processing.errors import InputError
from ..options import option
from ..output.figure import save_figure
from ..terminal import say
from .layer_options import (
    FitOptions,
    InspectOptions,
    ModesOptions,
    SourceOptions,
    StackOptions,
    TransientOptions,
)
from .layer_reports import Report, fit_report, inspect_report, modes_report, transient_report
from .measuring import FAILED_LIMITS
from .results import Outputs

Measured = Annotated[Path | None, typer.Argument(metavar="[FILE]", help="A run or a saved reflection.")]


@dataclass(frozen=True)
class ReportFiles:
    csv: Annotated[Path | None, option("PATH", "Write the table here; - for standard output.")] = None
    plot: Annotated[Path | None, option("PNG", "Draw the result, as PNG or SVG.")] = None

    def __post_init__(self) -> None:
        Outputs(self.csv, self.plot).check()

    def present(self, report: Report) -> None:
        outputs = Outputs(self.csv, self.plot)
        outputs.tell(f"{report.title}\n{report.summary}")
        for warning in report.warnings:
            say(f"Warning: {warning}")
        outputs.write_table(report.csv)
        if self.plot:
            save_figure(self.plot, report.title, report.charts)
            say(f"Saved the plot as {self.plot}")


def modes(options: ModesOptions, source: SourceOptions, files: ReportFiles, file: Measured = None) -> None:
    """Find the poles and residues of a stack, their trajectories along a range, or those of a measurement."""
    files.present(modes_report(options, _measurement(file, source, options)))


def transient(
    options: TransientOptions, source: SourceOptions, files: ReportFiles, file: Measured = None
) -> None:
    """Build a stack's impulse response interval by interval, and compare it with a measurement."""
    files.present(transient_report(options, _measurement(file, source, options)))


def fit(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A run or a saved trace.")],
    options: FitOptions,
    source: SourceOptions,
    files: ReportFiles,
) -> None:
    """Find the unknown ε, loss or thickness of layers in a stack, with no guess."""
    files.present(fit_report(options, source.read(file, options, last_only=True)[0]))


def inspect(
    samples: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Runs or saved reflections.")],
    options: InspectOptions,
    source: SourceOptions,
    files: ReportFiles,
) -> None:
    """Compare samples with a baseline by its E-pulse. It exits with 1 if one fails."""
    if options.baseline_sample and not options.baseline:
        options = replace(options, baseline=samples[:1])
    shared = {path.resolve() for path in options.baseline or ()}
    measurements = []
    for path in samples:
        # A run that holds the baseline too is inspected for its other samples.
        own = path.resolve() in shared and options.baseline_sample and not source.sample
        measurements += source.read(path, options, without=options.baseline_sample if own else None)
    files.present(report := inspect_report(options, *measurements, source=source))
    if not report.passed:
        raise typer.Exit(FAILED_LIMITS)


def _measurement(file: Path | None, source: SourceOptions, options: StackOptions) -> Measurement | None:
    if file:
        return source.read(file, options, last_only=True)[0]
    for name in (name for name, value in vars(source).items() if value is not None):
        raise InputError(f"--{name.replace('_', '-')} is for a measurement. Name a run or a saved trace.")
    return None


COMMANDS = (modes, transient, fit, inspect)
