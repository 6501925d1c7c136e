"""Commands for optical constants."""

from pathlib import Path
from typing import Annotated

import typer

from ..options import option
from ..tools.optical_options import PowersOptions, ScalarOptions, TdsOptions
from ..tools.optical_reports import powers_report, scalar_report, tds_report
from .results import ReportFiles


def tds(
    sample: Annotated[Path, typer.Argument(metavar="SAMPLE", help="The sample's pulse, or a dotTHz file.")],
    options: TdsOptions,
    files: ReportFiles,
    reference: Annotated[Path | None, option("FILE", "The pulse through air, or from the mirror.")] = None,
) -> None:
    """Find n and κ from a sample's pulse and a reference pulse."""
    files.present(lambda: tds_report(options, sample, reference), sample, reference)


def scalar(
    table: Annotated[Path, typer.Argument(metavar="TABLE", help="R, T and perhaps R_mirror; or a sweep.")],
    options: ScalarOptions,
    files: ReportFiles,
) -> None:
    """Find n and κ from reflected and transmitted power, or from reflectance alone."""
    files.present(lambda: scalar_report(options, table), table)


def powers(
    options: PowersOptions,
    files: ReportFiles,
    table: Annotated[Path | None, typer.Argument(metavar="[TABLE]", help="Columns n and kappa.")] = None,
) -> None:
    """Predict R, T and A of a slab, and show how far each approximation errs."""
    files.present(lambda: powers_report(options, table), table)
