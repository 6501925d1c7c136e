"""The length of fixture that the sample fills.

The solvers' unknown is the `path`, γL: the sample's loss in nepers plus j times its phase in radians. Roots
lie about evenly in it, whatever the frequency and the thickness.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..models.fixtures import Fixture, wavenumber
from ..models.slab import interface_reflection, slab_response
from ..traces import Complex, Real


@dataclass(frozen=True)
class Section:
    fixture: Fixture
    frequency: Real
    thickness: float

    def __getitem__(self, points: Any) -> "Section":
        return replace(self, frequency=self.frequency[points])

    @cached_property
    def empty(self) -> Complex:
        """γ₀ of the empty fixture, in 1/m."""
        return self.fixture.gamma(self.frequency)

    @cached_property
    def vacuum_phase(self) -> Real:
        """k₀L in radians."""
        return wavenumber(self.frequency) * self.thickness

    def eps_mu(self, path: Complex) -> Complex:
        """Return the product εμ that gives this path."""
        return self.fixture.transverse(self.frequency) - (path / self.vacuum_phase) ** 2

    def path(self, eps_mu: Complex | complex) -> Complex:
        """Return the path, with a positive phase, that this product εμ gives."""
        return 1j * self.vacuum_phase * np.sqrt(eps_mu - self.fixture.transverse(self.frequency) + 0j)

    def eps_per_path(self, path: Complex) -> Complex:
        """Return d(εμ)/d(path)."""
        return -2 * path / self.vacuum_phase**2

    def split(self, path: Complex, interface: Complex) -> tuple[Complex, Complex]:
        """Return ε and μ from the path and the interface reflection Γ."""
        impedance = (1 + interface) / (1 - interface)
        ratio, eps_mu = path / (self.empty * self.thickness), self.eps_mu(path)
        if self.fixture.polarization == "te":
            return eps_mu / (ratio * impedance), ratio * impedance
        return ratio / impedance, eps_mu * impedance / ratio

    def dielectric_interface(self, path: Complex) -> Complex:
        """Return Γ of the sample with this path and μ = 1."""
        inside = self.fixture.impedance(path / self.thickness, self.eps_mu(path))
        return interface_reflection(self.fixture.impedance(self.empty), inside)

    def dielectric_response(self, path: Complex) -> tuple[Complex, Complex]:
        """Return S11 and S21 at the faces of the sample with this path and μ = 1."""
        return slab_response(self.dielectric_interface(path), np.exp(-path))
