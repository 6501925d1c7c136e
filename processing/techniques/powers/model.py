"""The shares of power that a slab reflects, transmits and absorbs at normal incidence.

Equation numbers are those of Sun and Lucyszyn, IEEE Access 6 (2018).
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...core.errors import InputError
from ...core.progress import checkpoint
from ...core.traces import Complex, Real
from ...estimation.optical import check_thickness, free_path
from ...models.slab import echo_series, interface_reflection

MODELS = ("exact", "first-echo", "incoherent", "zero-order")


class Powers(NamedTuple):
    """Reflectance, transmittance, and the reflectance with a perfect mirror against the back face."""

    R: Real
    T: Real
    R_mirror: Real

    @property
    def A(self) -> Real:
        """The absorptance. With a finite number of echoes, it includes those that were left out."""
        return 1 - self.R - self.T


@dataclass(frozen=True)
class PowerModel:
    """One of `MODELS`. See `slab_powers` for `echoes` and `rough`."""

    name: str = "exact"
    echoes: int | None = None
    rough: float = 0.0

    def __post_init__(self) -> None:
        if self.name not in MODELS:
            raise InputError(f"There is no model {self.name!r}. Use one of {', '.join(MODELS)}.")
        if self.echoes is not None and (self.name != "exact" or not 0 <= self.echoes <= 10**9):
            raise InputError("`echoes` takes a whole number from 0 to 10⁹, and only for the exact model.")
        if not 0 <= self.rough <= 1 or (self.rough and self.name != "incoherent"):
            raise InputError("`rough` takes a share from 0 to 1, and only for the incoherent model.")

    def __call__(self, path: Real, index: Complex, mirror: bool = True) -> Powers:
        """`path` is β₀L. Without `mirror`, that power is not worked out, and is NaN."""
        checkpoint()
        interface = interface_reflection(np.ones(()), 1 / index)
        if self.name in ("exact", "first-echo"):
            passage = np.exp(-1j * path * index)
            reflected, transmitted = self._coherent(interface, passage, -interface)
            backed = self._coherent(interface, passage, -1.0)[0] if mirror else np.full((), np.nan)
            return Powers(reflected, transmitted, backed)
        face, through = np.abs(interface) ** 2, np.exp(2 * path * np.imag(index))
        if self.name == "zero-order":  # (2) and (3)
            return Powers(face, through, face)
        return Powers(
            *_incoherent(face, through, face * (1 - self.rough)), _incoherent(face, through, 1.0)[0]
        )

    def _coherent(self, interface: Complex, passage: Complex, back: Complex | float) -> tuple[Real, Real]:
        """(29), (30) and (72), summed as geometric series."""
        direct, echo, ratio = echo_series(interface, passage, back)
        count = 0 if self.name == "first-echo" else self.echoes
        series = 1 / (1 - ratio) if count is None else (1 - ratio**count) / (1 - ratio)
        return np.abs(interface + echo * series) ** 2, np.abs(direct * (1 + ratio * series)) ** 2


def _incoherent(face: Real, through: Real, back: Real | float) -> tuple[Real, Real]:
    """(14) and (15), which are (4) and (5) when both faces reflect alike."""
    entering = (1 - face) / (1 - face * back * through**2)
    return face + entering * (1 - face) * back * through**2, entering * (1 - back) * through


def slab_powers(
    frequency: Real | float,
    index: Complex | complex,
    thickness: float,
    model: str = "exact",
    *,
    echoes: int | None = None,
    rough: float = 0.0,
) -> Powers:
    """Return R, T, R_mirror and A of a non-magnetic slab in air. Frequency is in Hz, and thickness in m.

    Args:
        index: ñ = n − jκ; one value, or one for each frequency.
        model: "exact" (coherent), "first-echo" (the first pulse from each side), "incoherent" (the powers of
            the echoes add) or "zero-order" (one face, and one passage with no faces).
        echoes: For the exact model, how many round trips to count. All, unless given.
        rough: For the incoherent model, the share of the back face's reflectance that roughness removes.
    """
    check_thickness(thickness)
    hertz, index = np.array(frequency, float, ndmin=1), np.array(index, complex, ndmin=1)
    if not ((hertz > 0) & np.isfinite(hertz)).all():
        raise InputError("A slab's powers need frequencies above zero.")
    if not (np.isfinite(index) & (index.real > 0) & (index.imag <= 0)).all():
        raise InputError("The index needs n above zero and no gain. Loss takes a minus sign: 1.5-0.01j.")
    if 1 not in (hertz.size, index.size) and hertz.shape != index.shape:
        raise InputError(f"There are {hertz.size} frequencies, but {index.size} values of the index.")
    path, index = np.broadcast_arrays(free_path(hertz, thickness), index)
    return PowerModel(model, echoes, rough)(path, index)
