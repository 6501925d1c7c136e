"""Spectra without phase: measured powers, and a material's index."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .errors import InputError
from .traces import Complex, Mask, Network, Real, as_sweep
from .units import format_quantity, format_span

POWERS = ("R", "T", "R_mirror")


_LEAST_POWER, _MOST_POWER = -0.1, 1.5  # Anything beyond is in dB or in percent.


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
                    "power. If it is in percent or dB, say so in its title or with `scale`."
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


@dataclass(frozen=True, eq=False)
class IndexSpectrum:
    """ñ = n − jκ at rising frequencies in Hz."""

    frequency: Real
    index: Complex
    name: str = "The table"


def within(frequency: Real, band: tuple[float, float], name: str) -> Mask:
    keep = (frequency >= band[0] * (1 - 1e-12)) & (frequency <= band[1] * (1 + 1e-12))
    if not keep.any():
        raise InputError(
            f"{name} has no usable point from {format_span(*band, 'frequency')}: it covers "
            f"{format_span(frequency[0], frequency[-1], 'frequency')}. Check `band`."
        )
    return keep
