"""The shares of power that a slab reflects, transmits and absorbs at normal incidence.

Equation numbers are those of Sun and Lucyszyn, IEEE Access 6 (2018).
"""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..models.slab import echo_series, interface_reflection
from ..traces import Complex, Network, Real, as_sweep
from ..units import format_quantity
from .optical import check_thickness, free_path, within

MODELS = ("exact", "first-echo", "incoherent", "zero-order")
POWERS = ("R", "T", "R_mirror")
_LEAST_POWER, _MOST_POWER = -0.1, 1.5  # Anything beyond is in dB or in percent.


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
            raise InputError("--echoes takes a whole number from 0 to 10⁹, and only for the exact model.")
        if not 0 <= self.rough <= 1 or (self.rough and self.name != "incoherent"):
            raise InputError("--rough takes a share from 0 to 1, and only for the incoherent model.")

    def __call__(self, path: Real, index: Complex, mirror: bool = True) -> Powers:
        """`path` is β₀L. Without `mirror`, that power is not worked out, and is NaN."""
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


@dataclass(frozen=True, eq=False)
class PowerSpectrum:
    """Measured powers, as fractions, at frequencies in Hz. They are put in order of rising frequency.

    Attributes:
        R_mirror: The reflectance with a mirror against the back face.
        uncertainty: The standard uncertainty of any of "R", "T" and "R_mirror": one value, or one a point.
        rounding: The same from the digits that a file keeps. It adds to `uncertainty`.
    """

    frequency: Real
    R: Real
    T: Real | None = None
    R_mirror: Real | None = None
    name: str = field(default="The spectrum", kw_only=True)
    uncertainty: dict[str, Any] = field(default_factory=dict, kw_only=True, repr=False)
    rounding: dict[str, Any] = field(default_factory=dict, kw_only=True, repr=False)

    def __post_init__(self) -> None:
        frequency = self._column(self.frequency, "frequency", np.size(self.frequency))
        if not frequency.size or frequency.min() <= 0:
            raise InputError(f"{self.name} needs one or more frequencies, all above zero.")
        order = np.argsort(frequency, kind="stable")
        object.__setattr__(self, "frequency", frequency[order])
        for name, given in self.measured.items():
            values = self._column(given, name, order.size)[order]
            if (wrong := (values > _MOST_POWER) | (values < _LEAST_POWER)).any():
                raise InputError(
                    f"{self.name} has {name} = {values[wrong][0]:g} at "
                    f"{format_quantity(self.frequency[wrong][0], 'frequency')}, which is no share of the "
                    "power. If it is in percent or dB, say so in its title or with --scale."
                )
            object.__setattr__(self, name, values)
        for kind in ("uncertainty", "rounding"):
            columns = {
                n: self._column(u, f"u_{n}", order.size)[order] for n, u in getattr(self, kind).items()
            }
            if set(columns) - set(POWERS) or any((u < 0).any() for u in columns.values()):
                raise InputError(f"{self.name} needs uncertainties of zero or more, for {', '.join(POWERS)}.")
            object.__setattr__(self, kind, columns)

    def _column(self, values: Any, name: str, size: int) -> Real:
        try:
            column = np.broadcast_to(np.array(values, float), (size,))
        except (TypeError, ValueError):
            raise InputError(f"{self.name} needs one number of {name} for each frequency.") from None
        if not np.isfinite(column).all():
            raise InputError(f"{self.name} has a value of {name} that is NaN or infinite.")
        return column

    @property
    def measured(self) -> dict[str, Real]:
        return {name: values for name in POWERS if (values := getattr(self, name)) is not None}

    def standard_uncertainty(self, name: str, u_power: float | None) -> Real:
        """Return that of one power. `u_power` adds to what is stated, and arithmetic sets a floor."""
        stated = np.hypot(self.uncertainty.get(name, 0.0), u_power or 0.0)
        floor = 1e-10 * np.abs(self.measured[name]) + (0 if name == "T" else 1e-13)
        return np.hypot(np.hypot(stated, self.rounding.get(name, 0.0)), floor)

    def in_band(self, low: float, high: float) -> "PowerSpectrum":
        """Return the points from `low` to `high` Hz, both included."""
        keep = within(self.frequency, (low, high), self.name)

        def cropped(columns: dict[str, Real]) -> dict[str, Any]:
            return {name: values[keep] for name, values in columns.items()}

        doubts = {"uncertainty": cropped(self.uncertainty), "rounding": cropped(self.rounding)}
        return replace(self, frequency=self.frequency[keep], **cropped(self.measured), **doubts)

    @classmethod
    def from_network(cls, network: Network) -> "PowerSpectrum":
        """Return the powers of a sweep in air or coax, with port 2's plane at the sample's back face.

        With all four S-parameters the mirror is emulated, by a short circuit at port 2.
        """
        sweep = as_sweep(network)
        if sweep.ports > 2:
            raise InputError(f"{sweep.name} has {sweep.ports} ports. Save the sample's two alone.")
        s, reflectance = sweep.s, np.abs(sweep.s[:, 0, 0]) ** 2
        if sweep.ports == 1 or not s[:, 1, 0].any():
            return cls(sweep.f, reflectance, name=sweep.name)
        backed = None
        if s[:, 0, 1].any() and s[:, 1, 1].any() and s.imag.any():
            with np.errstate(all="ignore"):
                backed = np.abs(s[:, 0, 0] - s[:, 1, 0] * s[:, 0, 1] / (1 + s[:, 1, 1])) ** 2
        return cls(sweep.f, reflectance, np.abs(s[:, 1, 0]) ** 2, backed, name=sweep.name)
