"""Help with scalar measurements: the thickness that gives one solution, and the curves that show why."""

import numpy as np

from ..models.fixtures import SPEED_OF_LIGHT
from ..traces import Complex, Real
from ..units import format_quantity
from .optical import free_path
from .powers import PowerModel, slab_powers

_MARGIN = 1.5  # On the slope of the fringes, for their change over the range of n.
_DARKEST_USEFUL = 1e-8


def unique_thickness(frequency: Real | float, index: Complex | complex) -> Real:
    """Return the thickness, in m, above which fringes add no solutions of R and T. Infinite without loss.

    Fringes give R a slope in n of 4β₀L·R₀·|1 − Γ²|·exp(−2β₀κL). They add no roots once that is less than the
    slope of R₀ itself. This is advice: only counting the solutions proves that there is one.
    """
    from scipy.special import lambertw

    index = np.array(index, complex, ndmin=1)
    n, kappa = index.real, np.maximum(-index.imag, 0)
    with np.errstate(all="ignore"):
        trend = 4 * np.abs(n**2 - 1 - kappa**2) / np.abs(index + 1) ** 4
        fringes = _MARGIN * 16 * np.abs(index) * np.abs(index - 1) ** 2 / np.abs(index + 1) ** 4
        # With the opacity τ = 2β₀κL, the condition is τ·exp(−τ) < level.
        level = np.minimum(2 * kappa * trend / fringes, 0.3678)
        opacity = -lambertw(-level, -1).real
        return np.where(kappa > 0, opacity / (2 * kappa * free_path(np.asarray(frequency), 1.0)), np.inf)


def thickness_advice(frequency: Real, index: Complex, highest_n: float) -> str:
    """Say how thin or how thick a slab of this material has to be for one solution at every frequency."""
    thin = format_quantity(SPEED_OF_LIGHT / (4 * frequency.max() * highest_n), "length", 2)
    advice = f"Fringes add no solutions in a slab thinner than {thin} (a quarter wave at n = {highest_n:.3g})"
    thick = float(unique_thickness(frequency, index).max())
    if not np.isfinite(thick):
        return f"{advice}. The material absorbs too little for a thick one to serve."
    least = slab_powers(frequency, index, thick).T.min()
    through = f"T would fall to {least:.0e}" if least > _DARKEST_USEFUL else "T would be too low to measure"
    return f"{advice}, or thicker than about {format_quantity(thick, 'length', 2)}, where {through}."


def solution_curves(
    model: PowerModel, path: float, measured: dict[str, float], n: Real, kappa: Real
) -> dict[str, Complex]:
    """Return, for each measured power, the curve of n + jκ that gives it. NaN parts its pieces."""
    from contourpy import contour_generator

    with np.errstate(all="ignore"):
        powers = model(np.array(path), n - 1j * kappa[:, None])._asdict()
    curves = {}
    for name, value in measured.items():
        # T spans many decades, and is straighter as a logarithm.
        miss = np.log(np.maximum(powers[name], 1e-300) / max(value, 1e-300))
        pieces = contour_generator(n, kappa, miss).lines(0.0)
        curves[name] = np.concatenate([[], *(np.append(np.asarray(p) @ [1, 1j], np.nan) for p in pieces)])
    return curves
