"""Which thickness of a material measures best in a fixture."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core.errors import InputError
from ...core.progress import checkpoint
from ...core.settings import settings_in
from ...core.traces import Pair, Real
from ...core.units import SPEED_OF_LIGHT
from ...estimation.sweep_errors import UNCHECKED_CALIBRATION
from ...models.fixtures import Fixture
from .expected import forward
from .pipeline import extract
from .recipe import Recipe

_THICKNESSES = 50
_POINTS = 101
_NOISE = 1e-4
_WAVELENGTHS = 3.0


@dataclass(frozen=True)
class Plan:
    """Relative standard uncertainties of the complex ε, or of the worse of ε and μ, at each thickness in m.

    Attributes:
        typical, worst: The median and the largest over the band.
        trusted: The share of the band that would not be flagged.
    """

    thickness: Real
    typical: Real
    worst: Real
    trusted: Real

    @property
    def best(self) -> int:
        """The place of the thickness whose worst point is best, among those with the fewest flags."""
        return int(np.argmin(np.where(self.trusted >= self.trusted.max() - 0.02, self.worst, np.inf)))

    @property
    def good(self) -> Pair:
        """The range of thickness around the best in which the worst point is under 1.5 times as uncertain."""
        poor = np.flatnonzero(
            (self.worst > 1.5 * self.worst[self.best]) | (self.trusted < self.trusted.max() - 0.02)
        )
        first = poor[poor < self.best].max(initial=-1) + 1
        last = poor[poor > self.best].min(initial=self.thickness.size) - 1
        return float(self.thickness[first]), float(self.thickness[last])


def plan(
    fixture: str,
    eps: complex,
    mu: complex = 1.0,
    *,
    band: Pair | None = None,
    thickest: float | None = None,
    **options: Any,
) -> Plan:
    """Model the measurement at 50 thicknesses, and extract each as a real one would be.

    `eps` and `mu` need only be rough. `band` is in Hz, and is a guide's usual one unless given. `thickest` is
    in m, and is three wavelengths in the material unless given. `options` are those of `extract`.
    """
    line = Fixture.named(fixture, options.get("angle", 0.0), options.get("polarization", "te"))
    if band is None and not line.cutoff:
        raise InputError(f"Give the `band` that you will sweep in {line.name}.")
    low, high = band or (1.25 * line.cutoff, 1.89 * line.cutoff)
    if not (0 < low < high and eps and mu and (thickest is None or thickest > 0)):
        raise InputError(
            "The band should rise from above zero, and ε, μ and the largest thickness cannot be zero."
        )
    frequency = np.linspace(low, high, _POINTS)
    wavelength = SPEED_OF_LIGHT / high / abs(eps * mu) ** 0.5
    thickest = float(thickest or options.get("holder") or _WAVELENGTHS * wavelength)
    options = {"magnetic": mu != 1, "u_s": UNCHECKED_CALIBRATION} | options
    placed = {name: options[name] for name in options.keys() & settings_in(Recipe).keys()}
    placed |= {"angle": line.angle, "polarization": line.polarization}
    thicknesses, rows = np.geomspace(thickest / 200, thickest, _THICKNESSES), []
    for thickness in thicknesses:
        checkpoint(len(rows) / _THICKNESSES)
        sweep = forward(Recipe(fixture=line.name, thickness=thickness, **placed), frequency, eps, mu)[
            "sample"
        ]
        result = extract(replace(sweep, noise=np.array(_NOISE)), fixture, thickness, **options)
        relative = result.relative_uncertainty()
        rows.append((np.median(relative), relative.max(), result.trusted.mean()))
    return Plan(thicknesses, *np.transpose(rows))
