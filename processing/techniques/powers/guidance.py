"""Help with scalar measurements: the thickness that gives one solution, and the curves that show why."""

from dataclasses import dataclass

import numpy as np

from ...core.material import Extraction
from ...core.spectra import PowerSpectrum
from ...core.traces import Complex, Real
from ...core.units import SPEED_OF_LIGHT, format_quantity
from ...estimation.optical import free_path
from .model import MODELS, PowerModel, Powers, slab_powers

_MARGIN = 1.5  # On the slope of the fringes, for their change over the range of n.
_DARKEST_USEFUL = 1e-8
_FRINGES_SHOWN = 6  # To either side.
_LAST_FRINGE = 4.0  # The β₀κL beyond which fringes do not show.
_BREAK = complex(np.nan, np.nan)
COMPARED = ("R", "T", "A", "R_mirror")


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


@dataclass(frozen=True)
class SolutionPlane:
    """For each measured power at one frequency, the curve of n + jκ that gives it. NaN parts its pieces."""

    frequency: float
    curves: dict[str, Complex]
    solutions: Complex
    n_span: tuple[float, float]
    kappa_span: tuple[float, float]


def solution_plane(
    spectrum: PowerSpectrum, chosen: Extraction, every: Extraction, model: PowerModel, frequency: float | None
) -> SolutionPlane:
    """Trace the curves around the chosen solution nearest to `frequency`, or in the middle of the band."""
    from contourpy import contour_generator

    solved = np.flatnonzero(np.isfinite(chosen.eps))
    solved = solved if solved.size else np.arange(chosen.frequency.size)
    point = solved[np.argmin(np.abs(chosen.frequency[solved] - frequency)) if frequency else solved.size // 2]
    hertz = float(chosen.frequency[point])
    path, solutions = free_path(np.array(hertz), chosen.thickness), every.index[every.frequency == hertz]
    centre = chosen.index[point] if np.isfinite(chosen.index[point]) else 3 - 1j / path
    reach = 0.5 * centre.real
    if model.name == "exact" and -centre.imag * path < _LAST_FRINGE:
        reach = min(reach, _FRINGES_SHOWN * np.pi / path)
    near = np.append(-solutions[np.abs(solutions.real - centre.real) < reach].imag, -centre.imag)
    n = np.linspace(centre.real - reach, centre.real + reach, 700)
    kappa = np.linspace(min(0, 2 * near.min()), max(2 * near.max(), 1e-3 / path), 300)
    with np.errstate(all="ignore"):
        powers = model(path, n - 1j * kappa[:, None])._asdict()
    curves = {}
    for name, values in spectrum.measured.items():
        # T spans many decades, and is straighter as a logarithm.
        miss = np.log(np.maximum(powers[name], 1e-300) / max(values[point], 1e-300))
        pieces = contour_generator(n, kappa, miss).lines(0.0)
        curves[name] = np.concatenate([[], *(np.append(np.asarray(p) @ [1, 1j], _BREAK) for p in pieces)])
    return SolutionPlane(hertz, curves, solutions, (n[0], n[-1]), (kappa[0], kappa[-1]))


def compare_models(
    frequency: Real, index: Complex, thickness: float, echoes: int | None, rough: float
) -> dict[str, Powers]:
    """Return the powers by each model, with the exact one first."""
    models = {name: slab_powers(frequency, index, thickness, name) for name in MODELS}
    if echoes is not None:
        models["echoes"] = slab_powers(frequency, index, thickness, echoes=echoes)
    if rough:
        models["rough"] = slab_powers(frequency, index, thickness, "incoherent", rough=rough)
    return models
