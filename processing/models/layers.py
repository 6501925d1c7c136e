"""A stack of uniform layers, by the wave-matrix method (Perry, 2005, chapters 2 and 6)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.errors import InputError
from ..core.notation import DISTANCE, Notation, write_material
from ..core.progress import checkpoint
from ..core.traces import Complex, Real, Sweep
from ..core.units import parse_material, parse_quantity
from .fixtures import Fixture

VACUUM_PERMITTIVITY = 8.8541878188e-12  # F/m, CODATA 2022

Medium = tuple[Any, Any, Any]  # Thickness in m, ε and μ: numbers or arrays.


@dataclass(frozen=True)
class Layer:
    """A layer: thickness in m, relative ε and μ (one value, or one a frequency), conductivity in S/m."""

    thickness: float
    eps: Complex | complex
    mu: Complex | complex = 1.0
    conductivity: float = 0.0

    def __post_init__(self) -> None:
        if not self.thickness >= 0:
            raise InputError(f"A layer cannot be {self.thickness:g} m thick.")
        if not self.conductivity >= 0:
            raise InputError(f"A layer cannot have a conductivity of {self.conductivity:g} S/m.")

    def permittivity(self, frequency: Real) -> Complex:
        """Return the relative permittivity with conduction included."""
        return self.eps + self.conductivity / (2j * np.pi * frequency * VACUUM_PERMITTIVITY)


_AIR = Layer(math.inf, 1.0)


def stack_response(
    frequency: Real,
    layers: Sequence[Layer],
    *,
    backing: str | Layer = "air",
    fixture: str | Fixture = "free-space",
    angle: float = 0.0,
    polarization: str = "te",
) -> tuple[Complex, Complex]:
    """Return the reflection at the front face and the transmission to just behind the back face.

    Both are ratios of the tangential electric field, so bare metal reflects −1 in either polarization.
    `layers` run from front to back. `backing` is "air", "metal", or a `Layer` that is taken as endless.
    `angle` is in radians.
    """
    check_stack(layers, backing)
    line = Fixture.named(fixture, angle, polarization)
    frequency = np.array(frequency, float, ndmin=1)
    if not (frequency > 0).all():
        raise InputError("A stack's response needs frequencies above zero.")
    line.check_propagates(frequency, "The sweep")
    media = [(layer.thickness, layer.permittivity(frequency), layer.mu) for layer in layers]
    return cascade(line, frequency, media, backing)


def check_stack(layers: Sequence[Layer], backing: str | Layer) -> None:
    if not isinstance(backing, Layer) and backing not in ("air", "metal"):
        raise InputError(f"The backing should be air, metal or a Layer, not {backing!r}.")
    if any(math.isinf(layer.thickness) for layer in layers):
        raise InputError("Only the backing can be endless.")


def cascade(
    line: Fixture, frequency: Real, media: Sequence[Medium], backing: str | Layer
) -> tuple[Complex, Complex]:
    """Return what `stack_response` does, unchecked. Arrays broadcast, so one call can try many stacks."""

    def impedance_of(layer: Layer) -> Complex:
        eps = layer.permittivity(frequency)
        return line.impedance(line.gamma(frequency, eps * layer.mu), eps, layer.mu)

    air = impedance_of(_AIR)
    load = impedance_of(backing) if isinstance(backing, Layer) else air * (backing != "metal")
    # Carry the tangential E and H from the back face to the front.
    electric, magnetic, depth = load, 1.0, 0.0
    for thickness, eps, mu in reversed(media):
        checkpoint()
        gamma = line.gamma(frequency, eps * mu)
        impedance, phase = line.impedance(gamma, eps, mu), gamma * thickness
        electric, magnetic = through(electric, magnetic, impedance, np.exp(-2 * phase))
        depth = depth + phase
    incident = electric + air * magnetic
    return (electric - air * magnetic) / incident, 2 * load * np.exp(-depth) / incident


def through(electric: Any, magnetic: Any, impedance: Any, echo: Any) -> tuple[Complex, Complex]:
    """Return the fields at a layer's front from those at its back. `echo` is exp(−2γd).

    Both lack the factor exp(γd), so that an opaque layer cannot overflow.
    """
    forward, backward = (electric + impedance * magnetic) / 2, (electric - impedance * magnetic) / 2 * echo
    return forward + backward, (forward - backward) / impedance


def stack_sweep(
    frequency: Real, layers: Sequence[Layer], line: Fixture, backing: str | Layer | None
) -> Sweep:
    """Return the reflection on a `backing`; or without one, all four S-parameters."""
    s11, s21 = stack_response(frequency, layers, backing=backing or "air", fixture=line)
    if backing:
        return Sweep(frequency, s11, "The model")
    s22 = stack_response(frequency, layers[::-1], fixture=line)[0]
    return Sweep(frequency, np.moveaxis(np.array([[s11, s21], [s21, s22]]), -1, 0), "The model")


def _read_layer(text: str, where: str) -> Layer:
    thickness, *materials = text.split(":")
    if len(materials) not in (1, 2):
        raise InputError(f"{where}: write a layer as thickness:ε or thickness:ε:μ, as in 1mm:4.3-0.1j.")
    eps, mu = (parse_material(one, where) for one in [*materials, "1"][:2])
    return Layer(parse_quantity(thickness, "length", where), eps, mu)


def _write_layer(layer: Layer) -> str:
    materials = (write_material(complex(one)) for one in (layer.eps, layer.mu))
    return ":".join([DISTANCE.write(layer.thickness), *materials]).removesuffix(":1")


KNOWN_LAYERS = Notation(
    "L:EPS",
    _read_layer,
    _write_layer,
    lambda one: isinstance(one, Layer) and np.ndim(one.eps) == np.ndim(one.mu) == 0,
    "a list of Layers, each with one ε and μ for the whole band",
    repeated=True,
)
