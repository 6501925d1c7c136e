"""Settings as people type them, on the command line or in the window, and what they mean."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from typing import Annotated, Any

import typer

from ..drivers.analyzer import SweepSettings
from ..processing.errors import InputError
from ..processing.extraction.extract import METHODS
from ..processing.units import Kind, format_quantity, parse_pair, parse_quantity

Text = str | None


def option(value: str, description: str) -> Any:
    return typer.Option(metavar=value, help=description, show_default=False)


@dataclass(frozen=True)
class RecipeOptions:
    """The fields of a `Recipe`. None stands for one that was not given."""

    fixture: Annotated[
        Text, option("F", "coax, free-space, arch, a guide such as WR90, or rect:22.86mm.")
    ] = None
    thickness: Annotated[Text, option("L", "Of the sample, with its unit: 2.5mm, 0.1in, 10mil.")] = None
    offsets: Annotated[Text, option("D1:D2", "From each port to the nearer face; D1 for a reflection.")] = (
        None
    )
    holder: Annotated[Text, option("L", "From port to port. The sample is then found from the data.")] = None
    magnetic: Annotated[bool | None, typer.Option(help="Solve for μ too.", show_default=False)] = None
    method: Annotated[Text, option("M", f"{', '.join(METHODS)}.")] = None
    band: Annotated[Text, option("A:B", "Use these frequencies alone: 2GHz:18GHz.")] = None
    gate: Annotated[Text, option("A:B", "Keep the echoes between two times; or auto, or off.")] = None
    backing: Annotated[Text, option("metal|air", "What is behind a sample that is seen by reflection.")] = (
        None
    )
    angle: Annotated[Text, option("A", "Of incidence: 5.75deg.")] = None
    polarization: Annotated[Text, option("te|tm", "Of the incident wave; te unless given.")] = None
    parameter: Annotated[Text, option("S11|S21", "Which S-parameter holds the reflection.")] = None

    def fields(self) -> dict[str, Any]:
        """Return those that were given, in SI units."""
        given = {name: value for name, value in asdict(self).items() if value is not None}
        return {name: _READERS.get(name, _word)(value, f"--{name}") for name, value in given.items()}

    @classmethod
    def of(cls, fields: Mapping[str, Any]) -> "RecipeOptions":
        return cls(**{name: _written(value, _KINDS.get(name)) for name, value in fields.items()})


@dataclass(frozen=True)
class SweepOptions:
    """The fields of `SweepSettings`."""

    start: Annotated[Text, option("F", "The first frequency: 2GHz.")] = None
    stop: Annotated[Text, option("F", "The last frequency: 18GHz.")] = None
    points: Annotated[int, typer.Option(metavar="N", help="Frequencies in the sweep.")] = 201
    mode: Annotated[str, typer.Option(metavar="step|ramp", help="Ramp is faster, step more exact.")] = "step"
    averages: Annotated[int, typer.Option(metavar="N", help="The analyzer's averaging factor.")] = 1
    power: Annotated[Text, option("P", "Of the source: 10dBm. Left alone unless given.")] = None
    dwell: Annotated[Text, option("T", "The wait at each step: 10ms. Left alone unless given.")] = None

    def settings(self) -> SweepSettings:
        if self.start is None or self.stop is None:
            raise InputError("Give the sweep's --start and --stop, such as 2GHz and 18GHz.")
        given = {name: value for name, value in asdict(self).items() if value is not None}
        return SweepSettings(**{name: _READERS.get(name, _word)(v, f"--{name}") for name, v in given.items()})

    @classmethod
    def of(cls, settings: SweepSettings) -> "SweepOptions":
        return cls(**{name: _written(value, _KINDS.get(name)) for name, value in asdict(settings).items()})


_KINDS: dict[str, Kind] = {
    "thickness": "length", "offsets": "length", "holder": "length", "band": "frequency", "gate": "time",
    "angle": "angle", "start": "frequency", "stop": "frequency", "power": "power", "dwell": "time",
}  # fmt: skip


def _word(value: Any, _: str) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _quantity(text: str, flag: str) -> float:
    return parse_quantity(text, _KINDS[flag[2:]], flag)


def _pair(text: str, flag: str) -> tuple[float, float]:
    return parse_pair(text, _KINDS[flag[2:]], flag)


_READERS: dict[str, Callable[[Any, str], Any]] = dict.fromkeys(_KINDS, _quantity) | {
    "fixture": lambda text, _: text.strip(),
    "parameter": lambda text, _: text.strip().upper(),
    "offsets": lambda text, flag: _pair(text, flag) if ":" in text else (_quantity(text, flag),),
    "band": _pair,
    "gate": lambda text, flag: (
        _word(text, flag) if _word(text, flag) in ("auto", "off") else _pair(text, flag)
    ),
}


def _written(value: Any, kind: Kind | None) -> Any:
    if kind is None or value is None or isinstance(value, str):
        return value
    values = value if isinstance(value, tuple) else (value,)
    return " : ".join(format_quantity(one, kind, digits=12) for one in values)
