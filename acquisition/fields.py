"""Settings as people type them, in a command, the window or a sequence file, and what they mean."""

import math
from collections.abc import Callable, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

from ..drivers.analyzer import SweepSettings
from ..drivers.scope import ScopeSettings
from ..processing.errors import InputError
from ..processing.models.kit import Kit
from ..processing.models.layers import Layer
from ..processing.units import Kind, format_quantity, parse_material, parse_pair, parse_quantity
from .formats.kit import read_kit
from .formats.text import typed_path
from .readings import Settings

_LENGTH_LISTS = ("offsets", "second_offsets", "gap")
_LENGTHS = (
    "thickness", "second_thickness", "plate_thickness", "holder", "u_thickness", "u_offsets",
    "u_width", "u_gap",
)  # fmt: skip
_KINDS: dict[str, Kind] = {"angle": "angle", "power": "power", "impedance": "impedance"}
_KINDS |= dict.fromkeys(("band", "start", "stop", "if_bandwidth"), "frequency")
_KINDS |= dict.fromkeys(("gate", "dwell", "round_trip", "max_age", "drift", "delay", "window"), "time")
_KINDS |= dict.fromkeys(("span", "centre"), "voltage")
_KINDS |= dict.fromkeys(_LENGTHS + _LENGTH_LISTS, "length")
_COUNTS = ("points", "averages", "traces", "channel", "stimulus", "monte_carlo")
_SWITCHES = ("magnetic", "solve_thickness")
_JOINED_BY = {"front": ";", "back": ";", "segments": ";", "ports": ","}


def as_option(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def parse_fields(
    texts: Mapping[str, Any], where: Callable[[str], str] = as_option, folder: Path = Path()
) -> dict[str, Any]:
    """Return those that were given, in SI units. `where` names a field in an error; a kit is in `folder`."""
    return {
        name: _value(name, text, where(name), folder)
        for name, text in texts.items()
        if text not in (None, [])
    }


def settings_from(given: Mapping[str, Any]) -> Settings:
    """Return a scope's settings if there is a delay or a window, and otherwise an analyzer's."""
    kind = ScopeSettings if given.keys() & {"delay", "window"} else SweepSettings
    if foreign := sorted(given.keys() - {field.name for field in fields(kind)}):
        mine = (
            "a scope, which --delay and --window"
            if kind is ScopeSettings
            else "an analyzer, which the others"
        )
        raise InputError(f"{as_option(foreign[0])} does not apply to {mine} are for.")
    if segments := given.get("segments"):
        ends = {"start": segments[0][0], "stop": segments[-1][1]}
        given = ends | dict(given) | {"points": sum(count for _, _, count in segments)}
    if kind is ScopeSettings and not given.keys() >= {"delay", "window"}:
        raise InputError("Give the record's --delay and --window, such as 25ns and 10ns.")
    if kind is SweepSettings and not given.keys() >= {"start", "stop"}:
        raise InputError("Give the sweep's --start and --stop, such as 2GHz and 18GHz.")
    return kind(**given)


def written(name: str, value: Any) -> Any:
    """Return a field's value as someone would type it."""
    if value is None or isinstance(value, str | bool):
        return value
    if isinstance(value, Kit):
        return value.name
    if name == "segments":
        return "; ".join(f"{written('band', (start, stop))} : {count}" for start, stop, count in value)
    if name in ("front", "back"):
        parts = (
            (written("thickness", one.thickness), *(f"{complex(x):g}" for x in (one.eps, one.mu)))
            for one in value
        )
        return "; ".join(
            ":".join(layer).replace("+0j", "").replace("-0j", "").removesuffix(":1") for layer in parts
        )
    values = value if isinstance(value, tuple) else (value,)
    if name in _KINDS:
        return " : ".join(format_quantity(one, _KINDS[name], digits=12) for one in values)
    return ",".join(f"{one:g}" for one in values) if value or name == "u_s" else None


def _value(name: str, given: Any, flag: str, folder: Path) -> Any:
    if name in _SWITCHES:
        if not isinstance(given, bool):
            raise InputError(f"{flag}: write true or false, not {given!r}.")
        return given
    text = _JOINED_BY.get(name, ":").join(map(str, given)) if isinstance(given, list | tuple) else str(given)
    word = text.strip().lower()
    if name in ("front", "back", "segments"):
        return tuple((_segment if name == "segments" else _layer)(one, flag) for one in text.split(";"))
    if name in _LENGTH_LISTS:
        return tuple(parse_quantity(part, "length", flag) for part in text.split(":"))
    if name == "band" or (name == "gate" and word not in ("auto", "off")):
        return parse_pair(text, _KINDS[name], flag)
    if name in _KINDS and name != "gate":
        needs_no_unit = word == "0" and name not in ("thickness", "second_thickness", "holder")
        return 0.0 if needs_no_unit else parse_quantity(text, _KINDS[name], flag)
    if name == "ports":
        return tuple(_number(int, port, flag) for port in word.replace(":", ",").split(","))
    if name in (*_COUNTS, "u_s", "target", "noise"):
        return _number(int if name in _COUNTS else float, word.replace(",", "."), flag)
    if name == "kit":
        return read_kit(folder / typed_path(text.strip()))
    return {"fixture": text.strip(), "parameter": word.upper()}.get(name, word)


def _number(kind: Callable[[str], float], text: str, flag: str) -> float:
    try:
        if math.isfinite(number := kind(text)):
            return number
    except (ValueError, OverflowError):
        pass
    raise InputError(f"{flag}: {text[:40]!r} is not a {'whole ' * (kind is int)}number.")


def _layer(text: str, flag: str) -> Layer:
    thickness, *materials = text.split(":")
    if len(materials) not in (1, 2):
        raise InputError(f"{flag}: write a layer as thickness:ε or thickness:ε:μ, as in 1mm:4.3-0.1j.")
    eps, mu = (parse_material(one, flag) for one in [*materials, "1"][:2])
    return Layer(parse_quantity(thickness, "length", flag), eps, mu)


def _segment(text: str, flag: str) -> tuple[float, ...]:
    if text.count(":") != 2:
        raise InputError(f"{flag}: write a segment as start:stop:points, as in 2GHz:4GHz:21.")
    span, points = text.rsplit(":", 1)
    return *parse_pair(span, "frequency", flag), _number(int, points.strip(), flag)
