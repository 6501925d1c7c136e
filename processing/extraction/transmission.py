"""ε and μ from the reflection and transmission of a slab in a two-port fixture."""

from dataclasses import replace

import numpy as np

from ..flags import Flag
from ..traces import Complex, Integers, Mask, Real
from .branch import Branch, choose_branch
from .causal import causal_fit
from .faces import Faces
from .newton import derivative, newton
from .result import Extraction, flag_where, judge, spread_misfit
from .section import Section

# How far the model may lie from the sweep, in units of an S-parameter's full scale.
_MISFIT_TO_WARN = 0.03
_MISFIT_TO_FLAG = 0.1
_TRANSMISSION_WEIGHT = 0.1
_NUDGE = 1e-5


def invert_slab(s11: Complex, s21: Complex) -> tuple[Complex, Complex]:
    """Return Γ and P from S11 and S21 at the faces (Nicolson and Ross, 1970; Weir, 1974)."""
    middle = 1 + s11**2 - s21**2
    root = np.sqrt(middle**2 - 4 * s11**2)
    # Of the two roots of S11·Γ² − middle·Γ + S11 = 0, the one inside the unit circle, in a form that holds
    # when there is no reflection.
    larger = middle + np.where(np.real(root * middle.conj()) < 0, -root, root)
    interface = np.where(larger == 0, 0, 2 * s11 / larger)
    return interface, s21 / (1 - s11 * interface)


def nrw(section: Section, faces: Faces, method: str) -> Extraction:
    """Return ε and μ in closed form: ill-conditioned where a low-loss sample is whole half waves long."""
    interface, passage = invert_slab(faces.reflection, faces.transmission)
    branch = _branch(section, faces, magnetic=True)
    values = np.array(section.split(branch.path, interface))
    moved = [section.split(branch.path - np.log(p / passage), i) for i, p in _nudged(faces)]
    errors = np.hypot(*np.abs(moved - values)) / _NUDGE
    flags = judge(values[0], errors[0]) | judge(values[1], errors[1]) | _shared_flags(faces, branch)
    for value, error in zip(values, errors, strict=True):
        flags |= flag_where(_on_spike(section, branch, value, error), Flag.ILL_CONDITIONED)
    result = Extraction(section.frequency, values[0], values[1], flags, method, branch.notes, branch.warnings)
    advice = "The two directions of the sweep disagree. Check the calibration, and that the sample is uniform"
    return _with_misfit(result, faces, faces.asymmetry, advice)


def stable(section: Section, faces: Faces) -> Extraction:
    """Return ε of a sample with μ = 1, which has no trouble at half-wave points.

    ε comes from γ alone (Boughriet, Legrand and Chapoton, 1997). Newton's method then solves
    S21·S12 − S11·S22 (Baker-Jarvis, Vanzura and Kissick, 1990), which is blind to the sample's position. That
    goes numb in a lossy sample, so S21 joins in with a weight that matters only there.
    """
    branch = _branch(section, faces, magnetic=False)
    s11, s21 = faces.reflection, faces.transmission
    determinant_error = 2 * np.hypot(
        np.abs(s11) * faces.reflection_error, np.abs(s21) * faces.transmission_error
    )
    weights = np.array([1 / determinant_error, _TRANSMISSION_WEIGHT / faces.transmission_error])

    def residual(path: Complex) -> Complex:
        r, t = section.dielectric_response(path)
        return weights * np.array([t**2 - r**2 - (s21**2 - s11**2), t - s21])

    path, converged = newton(residual, branch.path)
    slope = np.abs(derivative(residual, path, residual(path)))
    path_error = np.hypot(slope[0], _TRANSMISSION_WEIGHT * slope[1]) / (slope**2).sum(axis=0)
    eps = section.eps_mu(path)
    flags = judge(eps, np.abs(section.eps_per_path(path)) * path_error) | _shared_flags(faces, branch)
    flags |= flag_where(~converged, Flag.UNCONVERGED)
    result = Extraction(
        section.frequency, eps, np.ones_like(eps), flags, "stable", branch.notes, branch.warnings
    )
    distance = np.abs(np.array(section.dielectric_response(path)) - [s11, s21]).max(axis=0)
    advice = (
        "Reflection and transmission do not fit one non-magnetic sample. Check the thickness and the "
        "offsets, or use --magnetic"
    )
    return _with_misfit(result, faces, np.maximum(distance, faces.asymmetry), advice)


def _on_spike(section: Section, branch: Branch, value: Complex, error: Real) -> Mask:
    """Find the skirts of half-wave spikes, which reach further when the sweep is worse than supposed.

    They are touchy points that leave the smooth curve. A true resonance leaves it too, but is not touchy.
    """
    smooth = causal_fit(section.frequency, value, ~branch.ambiguous * np.abs(value) / error**2)
    touchy = (np.abs(1 - np.exp(-2 * branch.path)) < 0.7) & (error > 0.01 * np.abs(value))
    return touchy & (np.abs(value - smooth) > 0.05 * np.abs(smooth))


def _nudged(faces: Faces) -> list[tuple[Complex, Complex]]:
    """Return Γ and P after S11, and then S21, has moved by a small share of its error."""
    s11, s21 = faces.reflection, faces.transmission
    return [
        invert_slab(s11 + _NUDGE * faces.reflection_error, s21),
        invert_slab(s11, s21 + _NUDGE * faces.transmission_error),
    ]


def _branch(section: Section, faces: Faces, magnetic: bool) -> Branch:
    interface, passage = invert_slab(faces.reflection, faces.transmission)
    path_error = np.hypot(*(np.abs(moved / passage - 1) for _, moved in _nudged(faces))) / _NUDGE
    return choose_branch(section, faces, interface, passage, path_error, magnetic)


def _shared_flags(faces: Faces, branch: Branch) -> Integers:
    ambiguous = flag_where(branch.ambiguous & faces.above_noise, Flag.AMBIGUOUS)
    return ambiguous | flag_where(~faces.above_noise, Flag.WEAK_SIGNAL)


def _with_misfit(result: Extraction, faces: Faces, distance: Real, advice: str) -> Extraction:
    """Add the flags and the warning that the `distance` between model and sweep calls for."""
    beyond_noise = np.nan_to_num(distance) - faces.noise * 3
    misfit = spread_misfit(beyond_noise > _MISFIT_TO_FLAG, faces.above_noise)
    typical = np.quantile(beyond_noise[faces.above_noise], 0.75) if faces.above_noise.any() else 0
    warnings = (f"{advice} (they miss by {typical:.2f}).",) if typical > _MISFIT_TO_WARN else ()
    return replace(
        result,
        flags=result.flags | flag_where(misfit, Flag.MISFIT),
        notes=faces.notes + result.notes,
        warnings=result.warnings + warnings,
    )
