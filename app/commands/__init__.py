"""The commands of the `permabench` program."""

from collections.abc import Sequence
from importlib import import_module
from typing import Annotated

import typer

from .grouping import with_option_groups

# Each command, in the order of the help, and the module that has it.
_MODULES = {
    "gui": "window",
    **dict.fromkeys(("demo", "measure", "run"), "measuring"),
    **dict.fromkeys(("extract", "correct", "replay", "export"), "offline"),
    "report": "reporting",
    "plan": "planning",
    "study": "studying",
    **dict.fromkeys(("modes", "transient", "fit", "inspect"), "layers"),
    **dict.fromkeys(("tds", "scalar", "powers"), "spectroscopy"),
    **dict.fromkeys(("check", "calibrate", "simulate"), "instruments"),
}


def application(arguments: Sequence[str]) -> typer.Typer:
    """Load only the command that is asked for: the others would slow its start."""
    program = typer.Typer(
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    program.callback(invoke_without_command=True)(_start)
    for name in [name for name in arguments[:1] if name in _MODULES] or _MODULES:
        program.command()(with_option_groups(getattr(import_module(f".{_MODULES[name]}", __name__), name)))
    return program


def _start(
    context: typer.Context,
    show_version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """Measure permittivity and permeability. With no command, open the window.

    Exit status: 0 done, 1 a sample failed its limits, 2 bad input, 3 instrument fault, 130 interrupted.
    """
    if show_version:
        from importlib.metadata import version

        print(f"permabench {version('permabench')}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        from .window import gui

        gui()
