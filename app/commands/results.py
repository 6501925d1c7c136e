"""What every command that computes does with its result."""

import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from ...acquisition.formats.results import result_csv, result_prn, sweep_touchstone
from ...acquisition.formats.writing import check_can_write, write_result
from ...acquisition.measurement import Measurement
from ...processing.errors import InputError
from ...processing.extraction.result import Extraction
from ..options import option
from ..output.charts import charts, material_charts
from ..output.figure import plot_format, save_figure
from ..output.summary import summary, warnings
from ..terminal import say
from ..tools.report import Report


@dataclass(frozen=True)
class Outputs:
    csv: Annotated[Path | None, option("PATH", "Write the table here; - for standard output.")] = None
    plot: Annotated[Path | None, option("PNG", "Draw the sweeps and the result, as PNG or SVG.")] = None
    prn: Annotated[Path | None, option("PATH", "Write ε and μ as the HP 85071 software does.")] = None
    touchstone: Annotated[Path | None, option("PATH", "Write the calibrated and gated sweep.")] = None

    @property
    def table_on_stdout(self) -> bool:
        return self.csv == Path("-")

    def check(self, *others: Path | None) -> None:
        """Refuse, before any work is done, places that cannot be written or that clash with `others`."""
        paths = [
            path for path in (self.csv, self.plot, self.prn, self.touchstone) if path and path != Path("-")
        ]
        if self.plot:
            plot_format(self.plot)
        for path in paths:
            # Another program may have written a .prn or a sweep just like ours.
            check_can_write(path, replacing=path in (self.csv, self.plot))
        taken = [path.resolve() for path in (*paths, *others) if path]
        for path in paths:
            if taken.count(path.resolve()) > 1:
                raise InputError(f"{path} is named twice. Give each output a file of its own.")

    def tell(self, text: str) -> None:
        """Print what is not the table."""
        print(text, file=sys.stderr if self.table_on_stdout else sys.stdout, flush=True)

    def write_table(self, table: str) -> None:
        if self.table_on_stdout:
            sys.stdout.write(table)
            sys.stdout.flush()
        elif self.csv:
            write_result(self.csv, table.encode())
            say(f"Saved the table as {self.csv}")

    def write_many(self, results: Sequence[tuple[str, Extraction | None]]) -> None:
        """Write named results as one table, and overlay them in one plot."""
        good = {f"{number} {name}": result for number, (name, result) in enumerate(results, 1) if result}
        if good and self.csv:
            self.write_table(result_csv(*(result for _, result in results)))
        if good and self.plot:
            save_figure(self.plot, f"{len(good)} samples", material_charts(good))
            say(f"Saved the plot as {self.plot}")

    def present(self, title: str, measurement: Measurement) -> None:
        processed = measurement.process()
        self.tell(f"{title}\n{summary(processed.result, measurement.recipe)}")
        for warning in warnings(processed.result):
            say(f"Warning: {warning}")
        if self.csv:
            self.write_table(result_csv(processed.result))
        if self.prn:
            write_result(self.prn, result_prn(processed.result).encode())
            if flagged := (~processed.result.trusted).sum():
                say(
                    f"Warning: {self.prn} has no room for flags, so {flagged} flagged points look like the "
                    "rest."
                )
        if self.touchstone:
            write_result(self.touchstone, sweep_touchstone(processed.sweep, [title]).encode())
        if self.plot:
            save_figure(self.plot, title, charts(processed.traces, processed, measurement.recipe))
            say(f"Saved the plot as {self.plot}")


@dataclass(frozen=True)
class ReportFiles:
    """The outputs of a tool. They are checked before it starts."""

    csv: Annotated[Path | None, option("PATH", "Write the table here; - for standard output.")] = None
    plot: Annotated[Path | None, option("PNG", "Draw the result, as PNG or SVG.")] = None

    def present(self, compute: Callable[[], Report], *inputs: Path | None) -> Report:
        outputs = Outputs(self.csv, self.plot)
        outputs.check(*inputs)
        report = compute()
        outputs.tell(f"{report.title}\n{report.summary}")
        for warning in report.warnings:
            say(f"Warning: {warning}")
        outputs.write_table(report.csv)
        if self.plot:
            save_figure(self.plot, report.title, report.charts)
            say(f"Saved the plot as {self.plot}")
        return report
