"""Commands for optical constants."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

from ..options import option
from ..output.figure import save_figure
from ..terminal import say
from .optical_options import PowersOptions, ScalarOptions, TdsOptions
from .optical_reports import OpticalReport, powers_report, scalar_report, tds_report
from .results import Outputs

Csv = Annotated[Path | None, option("PATH", "Write the table here; - for standard output.")]
Plot = Annotated[Path | None, option("PNG", "Draw the data and the result, as PNG or SVG.")]


def tds(
    sample: Annotated[Path, typer.Argument(metavar="SAMPLE", help="The sample's pulse, or a dotTHz file.")],
    options: TdsOptions,
    reference: Annotated[Path | None, option("FILE", "The pulse through air, or from the mirror.")] = None,
    csv: Csv = None,
    plot: Plot = None,
) -> None:
    """Find n and κ from a sample's pulse and a reference pulse."""
    _present(lambda: tds_report(options, sample, reference), Outputs(csv, plot), sample, reference)


def scalar(
    table: Annotated[Path, typer.Argument(metavar="TABLE", help="R, T and perhaps R_mirror; or a sweep.")],
    options: ScalarOptions,
    csv: Csv = None,
    plot: Plot = None,
) -> None:
    """Find n and κ from reflected and transmitted power, or from reflectance alone."""
    _present(lambda: scalar_report(options, table), Outputs(csv, plot), table)


def powers(
    options: PowersOptions,
    table: Annotated[Path | None, typer.Argument(metavar="[TABLE]", help="Columns n and kappa.")] = None,
    csv: Csv = None,
    plot: Plot = None,
) -> None:
    """Predict R, T and A of a slab, and show how far each approximation errs."""
    _present(lambda: powers_report(options, table), Outputs(csv, plot), table)


def _present(compute: Callable[[], OpticalReport], outputs: Outputs, *inputs: Path | None) -> None:
    outputs.check(*inputs)
    report = compute()
    outputs.tell(f"{report.title}\n{report.summary}")
    for warning in report.warnings:
        say(f"Warning: {warning}")
    outputs.write_table(report.csv)
    if outputs.plot:
        save_figure(outputs.plot, report.title, report.charts)
        say(f"Saved the plot as {outputs.plot}")


COMMANDS = (tds, scalar, powers)
