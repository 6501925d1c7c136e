"""What an extraction gives, and the flags that every method shares."""

from dataclasses import dataclass

import numpy as np

from ..flags import Flag
from ..traces import Complex, Integers, Mask, Real

# What a good calibration leaves wrong: this much of a reflection's full scale, and of a transmission's own
# size. Points are judged against it plus three times the noise.
CALIBRATION_ERROR = 0.003
_TOLERATED_CHANGE = 0.05

QUANTITIES = ("eps_real", "eps_loss", "mu_real", "mu_loss", "loss_tangent")


@dataclass(frozen=True, eq=False)
class Extraction:
    """ε = ε′ − jε″ and μ = μ′ − jμ″ at each frequency.

    Attributes:
        frequency: In Hz.
        flags: `Flag` bits for each point; 0 is trusted.
        method: The method that was used.
        notes: What was decided on the way, in plain words.
        warnings: Reasons to doubt the result, in plain words.
    """

    frequency: Real
    eps: Complex
    mu: Complex
    flags: Integers
    method: str
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def trusted(self) -> Mask:
        return self.flags == 0

    @property
    def magnetic(self) -> bool:
        """Whether μ was measured, and not taken to be 1."""
        return bool((self.mu != 1).any())

    def quantity(self, name: str) -> Real:
        """Return one of `QUANTITIES`. Losses are positive."""
        if name == "loss_tangent":
            return self.loss_tangent
        value = {"eps": self.eps, "mu": self.mu}[name.rpartition("_")[0]]
        return value.real if name.endswith("real") else 0.0 - value.imag

    @property
    def loss_tangent(self) -> Real:
        """ε″/ε′."""
        with np.errstate(all="ignore"):
            return -self.eps.imag / self.eps.real


def flag_where(condition: Mask, flag: Flag) -> Integers:
    return np.where(condition, flag.value, 0)


def judge(value: Complex, error: Real) -> Integers:
    """Return the flags of an ε or μ that the errors in the sweep could move by `error`."""
    stable = error <= _TOLERATED_CHANGE * np.abs(value)
    return flag_where(~stable, Flag.ILL_CONDITIONED) | flag_where(value.imag > error, Flag.NON_PASSIVE)


def spread_misfit(misfit: Mask, judged: Mask) -> Mask:
    """Condemn the whole sweep once a quarter of it misfits: where the rest fits, it does so by chance."""
    return misfit | ((misfit & judged).sum() > 0.25 * judged.sum())
