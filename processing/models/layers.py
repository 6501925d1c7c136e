"""A stack of uniform layers, by the wave-matrix method (Perry, 2005, chapters 2 and 6)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..traces import Complex, Real
from .fixtures import Fixture
from .slab import interface_reflection

VACUUM_PERMITTIVITY = 8.8541878188e-12  # F/m, CODATA 2022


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
    if not isinstance(backing, Layer) and backing not in ("air", "metal"):
        raise InputError(f"The backing should be air, metal or a Layer, not {backing!r}.")
    if any(math.isinf(layer.thickness) for layer in layers):
        raise InputError("Only the backing can be endless.")
    line = Fixture.named(fixture, angle, polarization)
    frequency = np.array(frequency, float, ndmin=1)
    if not (frequency > 0).all():
        raise InputError("A stack's response needs frequencies above zero.")
    line.check_propagates(frequency, "The sweep")

    def wave_in(layer: Layer) -> tuple[Complex, Complex]:
        eps = layer.permittivity(frequency)
        gamma = line.gamma(frequency, eps * layer.mu)
        return gamma, line.impedance(gamma, eps, layer.mu)

    behind = wave_in(backing if isinstance(backing, Layer) else _AIR)[1]
    if isinstance(backing, str) and backing == "metal":
        behind = np.zeros_like(behind)

    # Carry the forward and backward waves from the back to the front, through one interface matrix and one
    # delay matrix for each layer. They are rescaled to a forward wave of 1, so opaque layers cannot overflow.
    backward, transmitted = np.zeros_like(behind), np.ones_like(behind)
    for layer in [*reversed(layers), Layer(0.0, 1.0)]:
        gamma, impedance = wave_in(layer)
        interface, passage = interface_reflection(impedance, behind), np.exp(-gamma * layer.thickness)
        forward = 1 + interface * backward
        backward = (interface + backward) * passage**2 / forward
        transmitted = transmitted * (1 + interface) * passage / forward
        behind = impedance
    return backward, transmitted
