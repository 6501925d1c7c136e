"""What the window shows for some traces, worked out off its thread."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from ...acquisition.measurement import Measurement
from ...processing.errors import InputError
from ...processing.pipeline import Processed
from ...processing.recipe import Recipe
from ...processing.traces import Trace
from ..output.charts import Chart, charts
from ..output.summary import summary, warnings


@dataclass(frozen=True)
class Record:
    """Raw traces by role, and the doubts that came with them."""

    title: str
    traces: Mapping[str, Trace]
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Outcome:
    """Without a result, `error` says why if something is wrong. The raw traces are charted all the same."""

    charts: list[Chart]
    recipe: Recipe | None = None
    processed: Processed | None = None
    text: str = ""
    warnings: tuple[str, ...] = ()
    error: InputError | None = None


def prepare(record: Record, read_recipe: Callable[[], Recipe]) -> Callable[[], Outcome]:
    """Read the recipe now, and return the work that is left, which any thread may do."""

    def unprocessed(error: InputError | None) -> Outcome:
        return Outcome(charts(record.traces, None), text=record.title, warnings=record.warnings, error=error)

    def work() -> Outcome:
        if "sample" not in record.traces:
            return unprocessed(None)
        try:
            done = Measurement(record.traces, recipe, record.warnings).process()
        except InputError as error:
            return unprocessed(error)
        text = f"{record.title}\n{summary(done.result, recipe)}"
        return Outcome(charts(done.traces, done), recipe, done, text, tuple(warnings(done.result)))

    try:
        recipe = read_recipe()
    except InputError as error:
        return lambda error=error: unprocessed(error)
    return work
