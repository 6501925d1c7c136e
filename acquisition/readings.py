"""What an analyzer and a scope have in common, and how it is written as JSON."""

import json
from dataclasses import asdict, is_dataclass
from typing import Any

import numpy as np

from ..drivers.analyzer import Reading, SweepSettings
from ..drivers.scope import Capture, ScopeSettings
from ..processing.models.kit import Kit, Standard
from ..processing.models.layers import Layer
from ..processing.recipe import Recipe
from ..processing.traces import Trace

Settings = SweepSettings | ScopeSettings
AnyReading = Reading | Capture


def trace_of(reading: AnyReading) -> Trace:
    return reading.sweep if isinstance(reading, Reading) else reading.waveform


def parameters_of(reading: AnyReading) -> tuple[str, ...]:
    return reading.parameters if isinstance(reading, Reading) else ()


def corrected(reading: AnyReading) -> bool | None:
    return reading.corrected if isinstance(reading, Reading) else None


def to_json(value: Any) -> str:
    def plain(other: Any) -> Any:
        if isinstance(other, complex):
            return {"real": other.real, "imag": other.imag}
        if is_dataclass(other) and not isinstance(other, type):
            return asdict(other)
        return other.tolist() if isinstance(other, np.ndarray | np.generic) else str(other)

    return json.dumps(value, default=plain)


def recipe_from_json(text: str) -> Recipe:
    return Recipe(**dict(json.loads(text, object_hook=_rebuilt)))


def _rebuilt(fields: dict[str, Any]) -> Any:
    fields = {name: tuple(value) if isinstance(value, list) else value for name, value in fields.items()}
    for telling, kind in (("imag", complex), ("eps", Layer), ("termination", Standard), ("thru", Kit)):
        if telling in fields:
            return kind(**fields)
    return fields
