"""The commands of the `permabench` program."""

from importlib.metadata import version
from typing import Annotated

import typer

from .grouping import with_option_groups
from .instruments import COMMANDS as INSTRUMENT_COMMANDS
from .layers import COMMANDS as LAYER_COMMANDS
from .measuring import demo, measure, run
from .offline import correct, export, extract, replay
from .planning import plan
from .reporting import report
from .spectroscopy import COMMANDS as SPECTROSCOPY_COMMANDS
from .studying import study
from .window import gui

application = typer.Typer(
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _command in (
    gui,
    demo,
    measure,
    run,
    extract,
    correct,
    replay,
    export,
    report,
    plan,
    study,
    *LAYER_COMMANDS,
    *SPECTROSCOPY_COMMANDS,
    *INSTRUMENT_COMMANDS,
):
    application.command()(with_option_groups(_command))


@application.callback(invoke_without_command=True)
def _start(
    context: typer.Context,
    show_version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """Measure permittivity and permeability. With no command, open the window on a simulated bench.

    Exit status: 0 done, 1 a sample failed its limits, 2 bad input, 3 instrument fault, 130 interrupted.
    """
    if show_version:
        print(f"permabench {version('permabench')}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        gui()
