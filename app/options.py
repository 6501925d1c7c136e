"""Command options, made from what settings state."""

import functools
import inspect
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, is_dataclass
from functools import partial
from typing import Annotated, Any, get_args

import typer

from ..acquisition.fields import parse_fields
from ..processing.core.notation import SWITCH
from ..processing.core.settings import Setting, settings_in
from .terminal import as_option

Text = str | None
Given = dict[str, Any]  # The settings that were given, by name, in SI units.


def option(value: str, description: str, *names: str) -> Any:
    return typer.Option(*names, metavar=value, help=description, show_default=False)


@dataclass(frozen=True, eq=False)
class OptionsFor:
    """`Annotated[Given, OptionsFor(…)]` gives a command an option for each of these settings."""

    settings: Mapping[str, Setting]

    def parameters(self) -> Iterator[inspect.Parameter]:
        for name, setting in self.settings.items():
            flag, notation = as_option(name), setting.notation
            kind = bool if notation is SWITCH else list[str] if notation.repeated else str
            shown = option(
                notation.form, setting.description, f"{flag}/--no-{flag[2:]}" if kind is bool else flag
            )
            yield inspect.Parameter(
                name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[kind | None, shown]
            )


def with_option_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show typer each group of options, and hand the command the group. A dataclass of options is one too."""
    groups: dict[str, tuple[list[str], Callable[[Given], Any]]] = {}
    shown: list[inspect.Parameter] = []
    for name, parameter in inspect.signature(command).parameters.items():
        members, kind = [parameter], parameter.annotation
        if isinstance(group := (None, *get_args(kind))[-1], OptionsFor):
            members = list(group.parameters())
            groups[name] = list(group.settings), partial(parse_fields, group.settings)
        elif isinstance(kind, type) and is_dataclass(kind):
            members = list(inspect.signature(kind).parameters.values())
            groups[name] = [member.name for member in members], lambda values, kind=kind: kind(**values)
        shown += [member.replace(kind=inspect.Parameter.KEYWORD_ONLY) for member in members]

    @functools.wraps(command)
    def flat(**values: Any) -> None:
        made = {name: make({one: values.pop(one) for one in names}) for name, (names, make) in groups.items()}
        command(**values, **made)

    flat.__dict__["__signature__"] = inspect.Signature(shown)
    flat.__annotations__ = {parameter.name: parameter.annotation for parameter in shown}
    return flat


def some_of(kind: type, *names: str) -> OptionsFor:
    return OptionsFor({name: settings_in(kind)[name] for name in names})
