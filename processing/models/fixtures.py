"""Fixtures, and the wave that each sends into a material.

Time goes as exp(+jωt), so ε = ε′ − jε″ and a wave travels as exp(−γz).
"""

import math
import re
from dataclasses import dataclass, replace

import numpy as np

from ..errors import InputError
from ..traces import Complex, Real
from ..units import format_quantity, parse_quantity

SPEED_OF_LIGHT = 299_792_458.0

# Broad wall of the EIA guides, in inches. The name is only a rounded form of it.
_GUIDE_INCHES = {
    "WR2300": 23.0, "WR2100": 21.0, "WR1800": 18.0, "WR1500": 15.0, "WR1150": 11.5, "WR975": 9.75,
    "WR770": 7.7, "WR650": 6.5, "WR510": 5.1, "WR430": 4.3, "WR340": 3.4, "WR284": 2.84, "WR229": 2.29,
    "WR187": 1.872, "WR159": 1.59, "WR137": 1.372, "WR112": 1.122, "WR102": 1.02, "WR90": 0.9, "WR75": 0.75,
    "WR62": 0.622, "WR51": 0.51, "WR42": 0.42, "WR34": 0.34, "WR28": 0.28, "WR22": 0.224, "WR19": 0.188,
    "WR15": 0.148, "WR12": 0.122, "WR10": 0.1, "WR8": 0.08, "WR6": 0.065, "WR6.5": 0.065, "WR5": 0.051,
    "WR5.1": 0.051, "WR4": 0.043, "WR4.3": 0.043, "WR3": 0.034, "WR3.4": 0.034,
}  # fmt: skip
_OPEN_FIXTURES = ("free-space", "arch")


@dataclass(frozen=True)
class Fixture:
    """A TEM line, a plane wave or a TE10 guide. Make one with `Fixture.named`.

    Attributes:
        width: Broad wall of a rectangular guide in m; None where there is no cut-off.
        angle: Angle of incidence in radians.
        polarization: "te" (electric field along the face) or "tm".
    """

    name: str
    width: float | None = None
    angle: float = 0.0
    polarization: str = "te"

    def __post_init__(self) -> None:
        if self.width is not None and not 0 < self.width < math.inf:
            raise InputError(f"The guide {self.name} needs a width above zero.")
        if not 0 <= self.angle < math.pi / 2:
            raise InputError(
                f"The angle of incidence, {math.degrees(self.angle):g}°, should be from 0 to under 90°. "
                "In Python, angles are in radians."
            )
        if self.polarization not in ("te", "tm"):
            raise InputError(f"The polarization should be te or tm, not {self.polarization!r}.")
        if self.name not in _OPEN_FIXTURES and (self.angle or self.polarization != "te"):
            raise InputError(f"An angle or polarization needs free-space or arch, not {self.name}.")

    @classmethod
    def named(cls, name: "str | Fixture", angle: float = 0.0, polarization: str = "te") -> "Fixture":
        """Return "coax", "free-space", "arch", a guide such as "WR90", or "rect:22.86mm"."""
        polarization = str(polarization).strip().lower()
        if isinstance(name, Fixture):
            oblique = angle or polarization != "te"
            return replace(name, angle=angle, polarization=polarization) if oblique else name
        text = re.sub(r"^free[ _]?space$", "free-space", str(name).strip().lower())
        if text == "coax" or text in _OPEN_FIXTURES:
            return cls(text, None, angle, polarization)
        if text.startswith("rect:"):
            return cls(text, parse_quantity(text[5:], "length", "--fixture"), angle, polarization)
        guide = re.sub(r"^WR[- ]?0*", "WR", text.upper())
        if guide not in _GUIDE_INCHES:
            raise InputError(
                f"{name!r} is not a known fixture. Use coax, free-space, arch, a guide from WR2300 to WR3 "
                "such as WR90, or a width such as rect:22.86mm."
            )
        return cls(guide, _GUIDE_INCHES[guide] * 0.0254, angle, polarization)

    @property
    def cutoff(self) -> float:
        """Cut-off frequency of the empty fixture, in Hz."""
        return 0.0 if self.width is None else SPEED_OF_LIGHT / (2 * self.width)

    def check_propagates(self, frequency: Real, subject: str) -> None:
        """Refuse frequencies at which the empty fixture carries no wave."""
        if self.cutoff and np.min(frequency) <= self.cutoff:
            raise InputError(
                f"{subject} starts at {format_quantity(np.min(frequency), 'frequency')}, below the "
                f"{format_quantity(self.cutoff, 'frequency', 4)} cut-off of {self.name}. "
                "Check --fixture, or set --band."
            )

    def transverse(self, frequency: Real) -> Real:
        """Return (k_t/k₀)², the share of the wave that runs along the sample's face."""
        return math.sin(self.angle) ** 2 + (self.cutoff / frequency) ** 2

    def gamma(self, frequency: Real, eps_mu: Complex | complex = 1.0) -> Complex:
        """Return γ = j√(k₀²εμ − k_t²) in 1/m, on the branch that does not grow."""
        index = np.sqrt(eps_mu - self.transverse(frequency) + 0j)
        return 1j * wavenumber(frequency) * np.where(np.imag(index) > 0, -index, index)

    def impedance(self, gamma: Complex, eps: Complex | complex = 1.0, mu: Complex | complex = 1.0) -> Complex:
        """Return the wave impedance, up to a factor that all media share at one frequency."""
        return mu / gamma if self.polarization == "te" else gamma / eps


def wavenumber(frequency: Real) -> Real:
    """Return k₀ in 1/m."""
    return 2 * np.pi * frequency / SPEED_OF_LIGHT
