"""What every command that computes does with its result."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from ...acquisition.database import check_can_create
from ...acquisition.formats.results import holds_material, result_csv, result_prn, sweep_touchstone
from ...acquisition.formats.writing import check_can_write, write_result
from ...acquisition.measurement import Measurement, save_measurements
from ...processing.core.errors import InputError
from ...processing.core.result import Result, column_charts
from ..options import option
from ..output.charts import usual_charts
from ..output.figure import plot_format, save_figure
from ..output.summary import summary, warnings
from ..terminal import as_options, say, shown_progress

FAILED_LIMITS = 1


@dataclass(frozen=True)
class Outputs:
    csv: Annotated[Path | None, option("PATH", "Write the table here; - for standard output.")] = None
    plot: Annotated[Path | None, option("PNG", "Draw the traces and the result, as PNG or SVG.")] = None
    prn: Annotated[Path | None, option("PATH", "Write ε and μ as the HP 85071 software does.")] = None
    touchstone: Annotated[Path | None, option("PATH", "Write the calibrated and gated sweep.")] = None
    verbose: Annotated[bool, typer.Option("--verbose", help="Say how the result was reached, in full.")] = (
        False
    )

    @property
    def table_on_stdout(self) -> bool:
        return self.csv == Path("-")

    def check(self, *others: Path | None, run: Path | None = None) -> None:
        """Refuse, before any work is done, places that cannot be written or that clash with `others`."""
        if run:
            check_can_create(run)
        paths = [
            path for path in (self.csv, self.plot, self.prn, self.touchstone) if path and path != Path("-")
        ]
        if self.plot:
            plot_format(self.plot)
        for path in paths:
            # Another program may have written a .prn or a sweep just like ours.
            check_can_write(
                path, replacing=path in (self.csv, self.plot), header=b"" if path == self.csv else None
            )
        taken = [path.resolve() for path in (*paths, *others, run) if path]
        for path in paths:
            if taken.count(path.resolve()) > 1:
                raise InputError(f"{path} is named twice. Give each output a file of its own.")

    def tell(self, text: str) -> None:
        """Print what is not the table."""
        print(as_options(text), file=sys.stderr if self.table_on_stdout else sys.stdout, flush=True)

    def write_table(self, table: str) -> None:
        if self.table_on_stdout:
            sys.stdout.write(table)
            sys.stdout.flush()
        elif self.csv:
            write_result(self.csv, table.encode())
            say(f"Saved the table as {self.csv}")

    def write_many(self, results: Sequence[tuple[str, Result | None]]) -> None:
        """Write named results as one table, and overlay them in one plot."""
        good = {f"{number} {name}": result for number, (name, result) in enumerate(results, 1) if result}
        if good and self.csv:
            self.write_table(result_csv(*(result for _, result in results)))
        if good and self.plot and not next(iter(good.values())).curves:
            say(f"Warning: these results have no curves to overlay, so {self.plot} was not written.")
        elif good and self.plot:
            save_figure(
                self.plot, f"{len(good)} samples", [make() for make in column_charts(good).values()][:2]
            )
            say(f"Saved the plot as {self.plot}")

    def present(self, measurement: Measurement, run: Path | None = None) -> None:
        """Compute, and keep the measurement in a new `run` if one is named."""
        with shown_progress():
            result = measurement.process().result
        if self.prn and not holds_material(result):
            raise InputError("--prn holds ε and μ at each frequency, which this result does not have.")
        if self.touchstone and not result.calibrated:
            raise InputError("--touchstone holds a calibrated sweep, which this result does not have.")
        self.tell("\n".join(filter(None, (measurement.title, summary(result, self.verbose)))))
        for warning in warnings(result):
            say(f"Warning: {warning}")
        if run:
            save_run(run, [measurement])
        if self.csv:
            self.write_table(result_csv(result))
        if self.prn:
            write_result(self.prn, result_prn(result).encode())
            if flagged := (~result.trusted).sum():
                say(f"Warning: {self.prn} has no room for flags, so {flagged} flagged points look trusted.")
        if self.touchstone and result.calibrated:
            comments = [measurement.title, *result.calibrated.notes, *result.calibrated.warnings]
            write_result(self.touchstone, sweep_touchstone(result.calibrated.sweep, comments).encode())
            say(f"Saved the sweep as {self.touchstone}")
        if self.plot:
            save_figure(self.plot, measurement.title or result.heading, usual_charts(result))
            say(f"Saved the plot as {self.plot}")
        if result.passed is False:
            raise typer.Exit(FAILED_LIMITS)


def save_run(path: Path, measurements: Sequence[Measurement]) -> None:
    save_measurements(path, measurements)
    say(f"Saved the run as {path}")
