"""Commands that measure."""

from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import typer

from ...acquisition.measurement import Measurement, load_measurement
from ...acquisition.runfile import RunFile, check_can_create
from ...acquisition.sequence import Prompt, check_plan, run_sequence
from ...drivers.analyzer import SweepSettings
from ...drivers.connect import connect
from ...processing.errors import InputError
from ...processing.recipe import Recipe, merged_recipe
from ..demos import DEFAULT_DEMO, DEMOS, demo_named
from ..options import RecipeOptions, SweepOptions, option
from ..terminal import TerminalListener, await_enter, say
from .results import Outputs

RealTime = Annotated[bool, typer.Option("--real-time", help="Sweep as slowly as the real instrument.")]


def demo(
    outputs: Outputs,
    name: Annotated[str, typer.Argument(metavar="[NAME]", help=f"{', '.join(DEMOS)}.")] = DEFAULT_DEMO,
    out: Annotated[Path | None, option("X.run", "Keep the recording in this new file.")] = None,
    real_time: RealTime = False,
) -> None:
    """Make a whole measurement on a simulated bench."""
    chosen = demo_named(name)
    outputs.check(out)
    with chosen.bench(real_time) as bench, TemporaryDirectory() as scratch:

        def operator(prompt: Prompt) -> None:
            bench.place(prompt.step.role)
            prompt.confirm()

        path = out or Path(scratch, f"{name}.run")
        measurement = _record(bench.resource, path, chosen.settings, chosen.recipe, operator, kept=bool(out))
    outputs.present(f"Simulated: {chosen.description}", measurement)


def measure(
    resource: Annotated[str, typer.Argument(metavar="RESOURCE", help="A VISA resource: GPIB0::16::INSTR.")],
    out: Annotated[Path, option("X.run", "Keep the recording in this new file.")],
    sweep: SweepOptions,
    options: RecipeOptions,
    outputs: Outputs,
    yes: Annotated[bool, typer.Option("--yes", help="Do not wait at the prompts.")] = False,
) -> None:
    """Measure one sample with an instrument, prompting for each step."""
    settings, recipe = sweep.settings(), merged_recipe({}, options.fields(), "The command")
    outputs.check(out)
    operator = Prompt.confirm if yes else await_enter
    outputs.present(str(out), _record(resource, out, settings, recipe, operator, kept=True))


def _record(
    resource: str,
    path: Path,
    settings: SweepSettings,
    recipe: Recipe,
    operator: Callable[[Prompt], None],
    kept: bool,
) -> Measurement:
    check_can_create(path)
    check_plan(settings, recipe)
    with closing(connect(resource)) as analyzer, TerminalListener(operator) as listener:
        analyzer.configure(settings)
        say(f"Connected to {analyzer.identity} at {resource}")
        run = RunFile.create(path)
        try:
            run_sequence(analyzer, run, settings, recipe, listener)
        finally:
            with suppress(InputError):  # It must not hide what ended the sequence.
                if not (saved := run.roles()):
                    path.unlink()
                elif kept:
                    say(f"Saved in {path}: {', '.join(saved.values())}")
    return load_measurement(run)
