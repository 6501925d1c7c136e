"""What an extraction gives."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ..models.fixtures import SPEED_OF_LIGHT
from ..traces import Complex, Integers, Mask, Real

QUANTITIES = ("eps_real", "eps_loss", "mu_real", "mu_loss", "loss_tangent")
SHEET_QUANTITIES = ("sheet_resistance", "sheet_reactance")
OPTICAL_QUANTITIES = ("n", "kappa", "absorption_per_m")


@dataclass(frozen=True, eq=False, kw_only=True)
class Extraction:
    """ε = ε′ − jε″ and μ = μ′ − jμ″ at each frequency.

    Attributes:
        frequency: In Hz.
        flags: `Flag` bits for each point; 0 is trusted.
        uncertainty: The standard uncertainty of each of `quantities`, by its name.
        budget: For each source, its share of `uncertainty` by linear propagation. Shares add in squares.
        method: The method that was used.
        magnetic: Whether μ was measured, and not taken to be 1.
        thickness: As stated or as solved for, in m.
        residual: How far the sweep typically lies from the model's; NaN where that cannot be told.
        sheet_impedance: In Ω per square, from the sheet method.
        optical: Whether `quantities` hold n, κ and the absorption coefficient, as from spectroscopy.
        parameters: Of the model, from the fit method.
        notes: What was decided on the way, in plain words.
        warnings: Reasons to doubt the result, in plain words.
    """

    frequency: Real
    eps: Complex
    mu: Complex
    flags: Integers
    uncertainty: Mapping[str, Real] = field(repr=False)
    budget: Mapping[str, Mapping[str, Real]] = field(repr=False)
    method: str
    magnetic: bool
    thickness: float
    residual: float = np.nan
    sheet_impedance: Complex | None = None
    optical: bool = False
    parameters: Mapping[str, float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def trusted(self) -> Mask:
        return self.flags == 0

    @property
    def loss_tangent(self) -> Real:
        """ε″/ε′."""
        return self.quantities["loss_tangent"]

    @property
    def index(self) -> Complex:
        """The refractive index ñ = n − jκ = √(εμ)."""
        return np.sqrt(self.eps) * np.sqrt(self.mu)

    @property
    def quantities(self) -> dict[str, Real]:
        """The real numbers of the result, by their names in a CSV file. Losses are positive."""
        sheet = [] if self.sheet_impedance is None else [self.sheet_impedance]
        optical = optical_quantities(self.frequency, self.index) if self.optical else {}
        return named_quantities(np.array([self.eps, self.mu, *sheet])) | optical

    def relative_uncertainty(self, source: str | None = None) -> Real:
        """Return that of the complex ε or μ, whichever is larger: from one source, or from all."""
        u = self.budget[source] if source else self.uncertainty
        with np.errstate(all="ignore"):
            of_eps = np.hypot(u["eps_real"], u["eps_loss"]) / np.abs(self.eps)
            of_mu = np.hypot(u["mu_real"], u["mu_loss"]) / np.abs(self.mu)
        return np.nan_to_num(np.maximum(of_eps, of_mu), nan=np.inf, posinf=np.inf)


def optical_quantities(frequency: Real, index: Complex) -> dict[str, Real]:
    """Split ñ, or a change in it. The absorption coefficient is that of power, 4πfκ/c, in 1/m."""
    kappa = 0.0 - np.imag(index)
    parts = (np.real(index), kappa, 4 * np.pi * frequency * kappa / SPEED_OF_LIGHT)
    return dict(zip(OPTICAL_QUANTITIES, parts, strict=True))


def named_sizes(rows: Complex, tangent: Real) -> dict[str, Real]:
    """Name the uncertainties of the rows' real and imaginary parts, and that of tan δ."""
    real, imaginary = np.real(rows), np.imag(rows)
    parts = (real[0], imaginary[0], real[1], imaginary[1], tangent, *real[2:], *imaginary[2:])
    return dict(zip(QUANTITIES + SHEET_QUANTITIES, parts, strict=False))


def named_quantities(rows: Complex, about: Complex | None = None) -> dict[str, Real]:
    """Split the rows ε, μ and perhaps a sheet impedance.

    With `about`, they are small changes to those rows.
    """
    real, loss = np.real(rows), 0.0 - np.imag(rows)
    with np.errstate(all="ignore"):
        if about is None:
            tangent = loss[0] / real[0]
        else:
            tangent = (loss[0] + np.imag(about[0]) / np.real(about[0]) * real[0]) / np.real(about[0])
    parts = (real[0], loss[0], real[1], loss[1], tangent, *real[2:], *-loss[2:])
    return dict(zip(QUANTITIES + SHEET_QUANTITIES, parts, strict=False))
