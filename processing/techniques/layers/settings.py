"""What the user says about a stack of layers."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...calibration.procedure import calibrated_procedure
from ...calibration.settings import FIXTURE, STANDARD_FILES, BenchSettings, SampleSettings
from ...core.errors import InputError
from ...core.notation import LENGTH, TIME
from ...core.settings import Setting, like, setting, settings_in
from ...core.technique import Procedure, Traces
from ...core.traces import Real
from ...models.fixtures import Fixture
from ...models.layers import Layer, stack_sweep
from .fitting.unknowns import SoughtLayer
from .notation import ANY_BACKING, LAYERS, described

_USUAL_SHEET = 0.025  # In m. It stands for an unknown thickness, and serves only to place a gate.

LATE_TIME = Setting(TIME, "Leave out echoes up to this long after the front face's.", "0.5ns", "Stack")
STACK_FILES = {role: STANDARD_FILES[role] for role in ("background", "calibrator")}


@dataclass(frozen=True)
class Stack:
    """Layers from front to back, what is behind them, and the wave that meets them."""

    layers: tuple[Layer, ...]
    backing: str | Layer
    line: Fixture

    @property
    def keywords(self) -> dict[str, Any]:
        return {"backing": self.backing, "angle": self.line.angle, "polarization": self.line.polarization}

    def __str__(self) -> str:
        layers, line = "; ".join(map(described, self.layers)) or "No layers", self.line
        wave = (
            f"{math.degrees(line.angle):.4g}° {line.polarization.upper()}"
            if line.angle
            else "normal incidence"
        )
        return f"{layers}; on {described(self.backing)}; {wave if line.is_open else line.name}"


@dataclass(frozen=True, kw_only=True)
class StackSettings(BenchSettings):
    """`gap` is only ever that of a slab's recording."""

    layer: tuple[SoughtLayer, ...] = setting(
        LAYERS,
        "From the front: L:EPS, then perhaps :MU, then a conductivity.",
        "25mm:4.8:0.1S/m",
        "Stack",
        default=(),
    )
    backing: str | SoughtLayer | None = setting(
        ANY_BACKING, "Air unless given. A lossy one is written as 9:0.5S/m.", page="Stack"
    )
    fixture: str | None = like(FIXTURE, page="Stack")
    thickness: float | None = setting(
        LENGTH, "Of the whole stack, roughly, to place the gate. The layers' unless given."
    )
    gap: tuple[float, ...] | None = None

    @property
    def behind(self) -> str | Layer:
        return (
            _known(self.backing, "backing")
            if isinstance(self.backing, SoughtLayer)
            else self.backing or "air"
        )

    def placed(self, traces: Traces, usual_fixture: str | None = None) -> SampleSettings:
        """Return the stack as a calibration sees it. With a plate, the fixture is the arch unless stated."""
        least = sum(np.ravel(layer.thickness or 0.0)[0] for layer in self.layer)
        usual = {
            "fixture": "arch" if "calibrator" in traces and not self.plate_thickness else usual_fixture,
            "thickness": float(least) or min(_USUAL_SHEET, (self.holder or math.inf) / 100),
        }
        given = {
            name: getattr(self, name)
            for name in settings_in(SampleSettings)
            if getattr(self, name) is not None
        }
        given["backing"] = "metal" if self.backing == "metal" else "air"
        return SampleSettings.merged(usual, given, getattr(traces.get("sample"), "name", "The set-up"))

    def stack(self, seen: SampleSettings | None = None) -> Stack:
        """Return the layers, all known. What was `seen` of a measurement adds any air before the backing."""
        layers = tuple(_known(layer, "layer") for layer in self.layer)
        if not (seen or layers or self.backing):
            raise InputError("Describe the stack, as in `layer=25mm:4.8` `backing=metal`.")
        line = (
            seen.line if seen else Fixture.named(self.fixture or "free-space", self.angle, self.polarization)
        )
        if layers and line.cutoff:
            raise InputError(f"Modelled poles are of a plane wave or a coaxial line, not of {line.name}.")
        air = seen.offsets[1] if layers and seen and seen.offsets and self.behind != "air" else 0
        return Stack((*layers, *([Layer(air, 1.0)] if air > 0 else [])), self.behind, line)


def stack_procedure(settings: StackSettings, pulsed: bool) -> Procedure:
    return calibrated_procedure(settings.placed({}), pulsed)


def forward(settings: StackSettings, frequency: Real, eps: complex) -> Traces:
    """Return the calibrated sweep of the stack, in which each layer of unknown ε has this one."""
    placed = settings.placed({}, "free-space")
    filled = (
        one if one.known() else replace(one, eps_real=eps.real, eps_loss=-eps.imag) for one in settings.layer
    )
    before, behind = (Layer(offset, 1.0) for offset in placed.offsets or (0, 0))
    layers = [before, *(_known(layer, "layer") for layer in filled), behind]
    return {
        "sample": stack_sweep(
            frequency, layers, placed.line, None if settings.behind == "air" else settings.behind
        )
    }


def _known(layer: SoughtLayer, name: str) -> Layer:
    if (known := layer.known()) is None:
        raise InputError(f"`{name}` {LAYERS.write(layer)}: every value has to be a number here.")
    return known
