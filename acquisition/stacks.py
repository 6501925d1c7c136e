"""A stack as people type it: thickness:ε, then perhaps :μ and a conductivity such as :0.1S/m.

An x stands for a value to be found, and A..B for a range.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..processing.errors import InputError
from ..processing.layered.unknowns import NAMES, SYMBOLS, Sought, SoughtLayer
from ..processing.models.fixtures import Fixture
from ..processing.models.layers import Layer
from ..processing.recipe import Recipe
from ..processing.traces import Real
from ..processing.units import format_quantity, parse_material, parse_quantity

_UNKNOWN = ("x", "?")
_MOST_LETTERS = 200
_LOSS = re.compile(r"(.+?)(?<!e)-(?:[ji](.+)|(.+)[ji])")
_CONDUCTIVITY = re.compile(r"(m?)s/m")


@dataclass(frozen=True)
class Stack:
    """Layers from front to back, what is behind them, and the wave that meets them."""

    layers: tuple[Layer, ...]
    backing: str | Layer
    line: Fixture

    @classmethod
    def seen_by(cls, recipe: Recipe, layers: Sequence[Layer], backing: str | Layer | None) -> "Stack":
        """Take the wave from a recipe; and the backing too, with any air before it, unless that is given."""
        if layers and recipe.line.cutoff:
            raise InputError(
                f"Modelled poles are of a plane wave or a coaxial line, not of {recipe.line.name}."
            )
        backing = backing or recipe.backing or "air"
        gap = recipe.offsets[1] if layers and recipe.offsets and backing != "air" else 0
        return cls((*layers, *([Layer(gap, 1.0)] if gap > 0 else [])), backing, recipe.line)

    @property
    def keywords(self) -> dict[str, Any]:
        return {"backing": self.backing, "angle": self.line.angle, "polarization": self.line.polarization}


def parse_sought(text: str, field: str, lossless: bool = False) -> SoughtLayer:
    """Read a layer. An unknown ε has an unknown loss too, unless `lossless` or it has a conductivity."""
    where = f"{field} {text[:40]}"
    thickness, *parts = "".join(text.lower().replace("−", "-").split()).split(":")
    conductivity: Sought = 0.0
    if parts and (unit := _CONDUCTIVITY.search(parts[-1])):
        numbers, lossless = parts.pop(), True
        if len(set(_CONDUCTIVITY.findall(numbers))) > 1 or (unit[1] and "MS/" in text):
            raise InputError(f"{where}: write the conductivity in S/m, as in 1e6S/m.")
        factor = 1e-3 if unit[1] else 1.0
        conductivity = _sought(_CONDUCTIVITY.sub("", numbers), lambda one: factor * _real(one, where), where)
    if len(parts) not in (1, 2) or len(text) > _MOST_LETTERS:
        raise InputError(f"{where}: write a layer as in 25mm:4.8, 25mm:4.8:0.1S/m or, with μ, 25mm:4.8:2.")
    split = _LOSS.fullmatch(parts[0])
    real = _sought(split[1] if split else parts[0], lambda one: _real(one, where), where)
    if split:
        loss = _sought(split[2] or split[3], lambda one: _real(one, where), where)
    else:
        loss = 0.0 if lossless or isinstance(real, float) else None
    length = _sought(thickness, lambda one: parse_quantity(one, "length", where), where)
    mu = parse_material(parts[1], where) if len(parts) > 1 else 1.0
    try:
        return SoughtLayer(length, real, loss, conductivity, mu)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def parse_layer(text: str, field: str) -> Layer:
    if (layer := parse_sought(text, field).known()) is None:
        raise InputError(f"{field} {text}: every value has to be a number here.")
    return layer


def parse_backing(text: str, field: str) -> str | Layer:
    if (word := text.strip().lower()) in ("air", "metal"):
        return word
    if not re.match(r"[\d.+-]", word):
        raise InputError(f"{field}: {text[:40]!r} should be air, metal, or an ε such as 9 or 9:0.5S/m.")
    try:
        return parse_layer(f"0m:{text}", field)
    except InputError as error:
        raise InputError(str(error).replace("0m:", "", 1)) from None


@dataclass(frozen=True)
class Variation:
    """The stacks for each of the `values`, in SI units, of the one quantity that was given as a range."""

    label: str
    values: Real
    stacks: list[Stack]


def parse_variation(
    layers: Sequence[str], backing: str, angle: str, polarization: str, steps: int
) -> Variation | None:
    """Return None if nothing is a range."""
    ranges = sum(text.count("..") for text in (*layers, backing, angle))
    if not ranges:
        return None
    if ranges > 1:
        raise InputError("A trajectory varies one value. Give one range, as in --layer 25mm:2..6.")
    sought = [parse_sought(text, "--layer", lossless=True) for text in layers]
    if ".." in backing:
        sought.append(parse_sought(f"0m:{backing}", "--backing", lossless=True))

    def stack(row: Sequence[SoughtLayer], radians: float) -> Stack:
        known = [layer for one in row if (layer := one.known())]
        if len(known) < len(row):
            raise InputError("A trajectory has no unknowns. Replace each x by a number.")
        behind = known.pop() if ".." in backing else parse_backing(backing, "--backing")
        return Stack(tuple(known), behind, Fixture.named("free-space", radians, polarization))

    tilt = _sought(angle, lambda one: parse_quantity(one, "angle", "--angle"), "--angle") or 0.0
    if isinstance(tilt, tuple):
        values = np.linspace(*tilt, steps)
        return Variation("angle (rad)", values, [stack(sought, value) for value in values])
    for place, layer in enumerate(sought):
        for name in (name for name in NAMES if isinstance(getattr(layer, name), tuple)):
            values = np.linspace(*getattr(layer, name), num=steps)
            rows = ([*sought[:place], replace(layer, **{name: x}), *sought[place + 1 :]] for x in values)
            whose = f"layer {place + 1}" if place < len(layers) else "the backing"
            unit = {"thickness": " (m)", "conductivity": " (S/m)"}.get(name, "")
            return Variation(f"{SYMBOLS[name]} of {whose}{unit}", values, [stack(row, tilt) for row in rows])
    raise InputError("A range can be of a thickness, an ε, a conductivity or the angle.")


def described(medium: Layer | str) -> str:
    """Return a layer, or a backing, in words."""
    if isinstance(medium, str):
        return medium
    eps, mu = (f"{complex(x):.5g}".removesuffix("+0j").removesuffix("-0j") for x in (medium.eps, medium.mu))
    text = (
        f"ε {eps}"
        + f", μ {mu}" * (mu != "1")
        + f", {medium.conductivity:.4g} S/m" * bool(medium.conductivity)
    )
    return f"{format_quantity(medium.thickness, 'length')} of {text}" if medium.thickness else text


def _sought(text: str, read: Callable[[str], float], where: str) -> Sought:
    if text in _UNKNOWN:
        return None
    low, *high = map(read, text.split(".."))
    if high and (len(high) > 1 or not low < high[0] or "..." in text):
        raise InputError(f"{where}: write a range as low..high, as in 2..6 or 20mm..30mm.")
    return (low, high[0]) if high else low


def _real(text: str, where: str) -> float:
    value = parse_material(text, where)
    if value.imag or value.real < 0:
        raise InputError(f"{where}: {text!r} should be a real number, and not negative.")
    return value.real
