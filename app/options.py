"""Settings as people type them, on the command line or in the window, and what they mean."""

import math
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from typing import Annotated, Any

import typer

from ..drivers.analyzer import SweepSettings
from ..processing.errors import InputError
from ..processing.models.layers import Layer
from ..processing.recipe import METHODS
from ..processing.units import Kind, format_quantity, parse_material, parse_pair, parse_quantity

Text = str | None


def option(value: str, description: str, *names: str) -> Any:
    return typer.Option(*names, metavar=value, help=description, show_default=False)


def _switch(description: str) -> Any:
    return typer.Option(help=description, show_default=False)


@dataclass(frozen=True)
class RecipeOptions:
    """The fields of a `Recipe`. None stands for one that was not given."""

    fixture: Annotated[Text, option("F", "coax, free-space, arch, WR90 and the like, rect:22.86mm.")] = None
    thickness: Annotated[Text, option("L", "Of the sample, with its unit: 2.5mm, 0.1in, 10mil.")] = None
    offsets: Annotated[Text, option("D1:D2", "From each port to the nearer face, or D1 alone.")] = None
    holder: Annotated[Text, option("L", "From port to port. The sample is then found from the data.")] = None
    magnetic: Annotated[bool | None, _switch("Solve for μ too.")] = None
    method: Annotated[Text, option("M", f"{', '.join(METHODS)}.")] = None
    band: Annotated[Text, option("A:B", "Use these frequencies alone: 2GHz:18GHz.")] = None
    gate: Annotated[Text, option("A:B", "Keep the echoes between two times; or auto, or off.")] = None
    backing: Annotated[Text, option("metal|air", "What is behind a sample seen by reflection.")] = None
    angle: Annotated[Text, option("A", "Of incidence: 5.75deg.")] = None
    polarization: Annotated[Text, option("te|tm", "Of the incident wave; te unless given.")] = None
    parameter: Annotated[Text, option("S11|S21", "Which S-parameter holds the reflection.")] = None
    ports: Annotated[Text, option("I,J", "The sample's ports in a larger network: 1,3.")] = None
    impedance: Annotated[Text, option("Z", "Of the empty line, if the file has another: 50ohm.")] = None
    front: Annotated[list[str] | None, option("L:EPS", "A known layer before the sample: 1mm:2.1.")] = None
    back: Annotated[list[str] | None, option("L:EPS", "One behind it. Repeat either in port order.")] = None
    gap: Annotated[Text, option("L", "The air gap in a guide; or INNER:OUTER, radial, in coax.")] = None
    solve_thickness: Annotated[bool | None, _switch("Refine the thickness, if the data fix it.")] = None
    model: Annotated[Text, option("TERMS", "Fit these: debye+conductivity; or EPS:MU, debye:lorentz.")] = None
    second_thickness: Annotated[Text, option("L", "Of the sample in the --second reflection.")] = None
    second_backing: Annotated[Text, option("metal|air", "Behind it.")] = None
    second_offsets: Annotated[Text, option("D1:D2", "Of it.")] = None
    u_s: Annotated[Text, option("U", "Standard uncertainty that calibration leaves: 0.002.")] = None
    u_thickness: Annotated[Text, option("L", "Standard uncertainty of the thickness.")] = None
    u_offsets: Annotated[Text, option("L", "Of each offset, or of the holder.")] = None
    u_width: Annotated[Text, option("L", "Of the guide's width.")] = None
    u_gap: Annotated[Text, option("L", "Of each air gap.")] = None
    monte_carlo: Annotated[Text, option("N", "Take the uncertainty from N random trials: 1000.")] = None

    def fields(self) -> dict[str, Any]:
        """Return those that were given, in SI units."""
        return _read(asdict(self))

    @classmethod
    def of(cls, fields: Mapping[str, Any]) -> "RecipeOptions":
        return cls(**{name: _written(name, value) for name, value in fields.items()})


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
        return SweepSettings(**_read(asdict(self)))

    @classmethod
    def of(cls, settings: SweepSettings) -> "SweepOptions":
        return cls(**{name: _written(name, value) for name, value in asdict(settings).items()})


_LENGTH_LISTS = ("offsets", "second_offsets", "gap")
_LENGTHS = ("thickness", "second_thickness", "holder", "u_thickness", "u_offsets", "u_width", "u_gap")
_KINDS: dict[str, Kind] = {
    "band": "frequency", "start": "frequency", "stop": "frequency", "gate": "time", "dwell": "time",
    "angle": "angle", "power": "power", "impedance": "impedance",
}  # fmt: skip
_KINDS |= dict.fromkeys(_LENGTHS + _LENGTH_LISTS, "length")


def _read(texts: Mapping[str, Any]) -> dict[str, Any]:
    return {name: _value(name, text) for name, text in texts.items() if text not in (None, [])}


def _value(name: str, text: Any) -> Any:
    flag = f"--{name.replace('_', '-')}"
    if name in ("front", "back"):
        return tuple(
            _layer(one, flag) for one in (";".join(text) if isinstance(text, list) else text).split(";")
        )
    if not isinstance(text, str):
        return text
    word = text.strip().lower()
    if name in _LENGTH_LISTS:
        return tuple(parse_quantity(part, "length", flag) for part in text.split(":"))
    if name == "band" or (name == "gate" and word not in ("auto", "off")):
        return parse_pair(text, _KINDS[name], flag)
    if name in _KINDS and name != "gate":
        return 0.0 if word == "0" and name.startswith("u_") else parse_quantity(text, _KINDS[name], flag)
    if name == "ports":
        return tuple(_number(int, port, flag) for port in word.replace(":", ",").split(","))
    if name in ("u_s", "monte_carlo"):
        return _number(float if name == "u_s" else int, word.replace(",", "."), flag)
    return {"fixture": text.strip(), "parameter": word.upper()}.get(name, word)


def _number(kind: Callable[[str], float], text: str, flag: str) -> float:
    try:
        if math.isfinite(number := kind(text)):
            return number
    except (ValueError, OverflowError):
        pass
    raise InputError(f"{flag}: {text!r} is not a {'whole ' * (kind is int)}number.")


def _layer(text: str, flag: str) -> Layer:
    thickness, *materials = text.split(":")
    if len(materials) not in (1, 2):
        raise InputError(f"{flag}: write a layer as thickness:ε or thickness:ε:μ, as in 1mm:4.3-0.1j.")
    eps, mu = (parse_material(one, flag) for one in [*materials, "1"][:2])
    return Layer(parse_quantity(thickness, "length", flag), eps, mu)


def _written(name: str, value: Any) -> Any:
    if value is None or isinstance(value, str | bool) or name in ("points", "averages"):
        return value
    if name in ("front", "back"):
        parts = (
            (_written("thickness", one.thickness), *(f"{complex(x):g}" for x in (one.eps, one.mu)))
            for one in value
        )
        return "; ".join(
            ":".join(layer).replace("+0j", "").replace("-0j", "").removesuffix(":1") for layer in parts
        )
    values = value if isinstance(value, tuple) else (value,)
    if name in _KINDS:
        return " : ".join(format_quantity(one, _KINDS[name], digits=12) for one in values)
    return ",".join(f"{one:g}" for one in values) if value or name == "u_s" else None
