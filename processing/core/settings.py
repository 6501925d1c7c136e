"""Settings, each stated once. Options, sequence fields, forms and what a run stores are made from that."""

import re
from collections.abc import Callable, Mapping
from dataclasses import MISSING, dataclass, field, fields, replace
from functools import cache
from typing import Any, Self, get_args

import numpy as np

from .errors import InputError
from .notation import Notation

# A message names a setting in backticks, perhaps with a value: `thickness`, `method=reflection`.
_NAMED = re.compile(r"(?<![\w/\\`])`([a-z][a-z_]*)(?:=([^`]+))?`(?![\w`])")


@dataclass(frozen=True)
class Setting:
    """The annotation of a field: `thickness: Annotated[float, Setting(LENGTH, "Of the sample.")]`.

    Attributes:
        example: As it would be typed.
        page: Where the window shows it.
        only_with: It applies if one of these other settings has one of these values, or with none listed, any.
        name, default: Those of the field.
    """

    notation: Notation
    help: str
    example: str = ""
    page: str = "Sample"
    only_with: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    name: str = ""
    default: Any = None

    @property
    def description(self) -> str:
        notation = self.notation
        listed = notation.choices and notation.form in ("NAME", "ROLE=FILE")
        parts = (
            self.help,
            f"One of {', '.join(notation.choices)}." * bool(listed),
            f"Such as {self.example}." * (bool(self.example) and not notation.choices),
            "Repeat it for more." * notation.repeated,
        )
        return " ".join(filter(None, parts))

    def applies(self, typed: Mapping[str, Any]) -> bool:
        return not self.only_with or any(
            str(typed.get(name)).lower() in values if values else typed.get(name)
            for name, values in self.only_with.items()
        )

    def written(self, value: Any) -> str | None:
        """Return a value as someone would type it."""
        if value is None:
            return None
        return "; ".join(map(self.notation.write, value if self.notation.repeated else [value])) or None


@cache
def settings_in(kind: type) -> dict[str, Setting]:
    """Return what the annotated fields of a dataclass state, those that must be given first."""
    stated = [(one, get_args(one.type)[-1:]) for one in fields(kind)]
    return {
        one.name: replace(last[0], name=one.name, default=one.default)
        for one, last in sorted(stated, key=lambda pair: pair[0].default is not MISSING)
        if last and isinstance(last[0], Setting)
    }


@dataclass(frozen=True, kw_only=True)
class Settings:
    """All that the user says to one technique, in SI units. A run stores the fields by name."""

    def __post_init__(self) -> None:
        for name, setting in settings_in(type(self)).items():
            if (value := getattr(self, name)) is setting.default:
                continue
            notation = setting.notation
            if isinstance(value, list | np.ndarray) or (notation.repeated and not isinstance(value, tuple)):
                value = tuple(value) if isinstance(value, list | np.ndarray) else (value,)
                object.__setattr__(self, name, value)
            if not all(map(notation.allows, value if notation.repeated else [value])):
                raise InputError(f"`{name}` should be {notation.wanted}, not {repr(value)[:80]}.")

    @classmethod
    def merged(cls, stated: Mapping[str, Any], changes: Mapping[str, Any], source: str) -> Self:
        """Return what `source`, such as a run or a file's header, has `stated`, with the user's `changes`."""
        given = {name: value for name, value in {**stated, **changes}.items() if value is not None}
        for name, setting in settings_in(cls).items():
            if setting.default is MISSING and name not in given:
                example = f", such as {setting.example}" * bool(setting.example)
                raise InputError(
                    f"{source} does not state the {label(name).lower()}. Give `{name}`{example}."
                )
        return cls(**given)

    def shared_with(self, other: "type[Settings]") -> dict[str, Any] | None:
        """Return what holds for another technique too; or None, if that cannot use the same traces."""
        return dict(vars(self)) if isinstance(self, other) else None


def label(name: str) -> str:
    """Return a setting's name as a form or a report shows it."""
    words = name.replace("_", " ")
    if words.startswith("if "):
        return f"IF{words[2:]}"
    return f"u({words[2:]})".replace("(s)", "(S)") if words.startswith("u ") else words.capitalize()


def names_in(message: str) -> set[str]:
    return {name for name, _ in _NAMED.findall(message)}


def with_names(message: str, spell: Callable[[str], str] = str) -> str:
    """Return a message with its settings spelled as its reader knows them."""
    return _NAMED.sub(lambda found: " ".join(filter(None, (spell(found[1]), found[2]))), message)
