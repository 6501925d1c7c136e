"""n and κ of an opaque sample from its reflectance alone, by the Kramers-Kronig relation.

This is Sun and Lucyszyn's (8) to (11), integrated by parts: the phase is the slope of ln R over ln f,
convolved with ln coth(|Δ ln f|/2).
"""

import math

import numpy as np

from ..errors import InputError
from ..extraction.result import Extraction
from ..flags import Flag, flag_where
from ..remarks import Remarks
from ..traces import Real
from ..units import format_quantity
from .optical import check_uncertainties, optical_result
from .powers import PowerSpectrum

_FEWEST_POINTS = 16
_GRID = 2**17
_STEEPEST_TAIL = 4.0  # Above all resonances, R falls as the fourth power of frequency.
_OCTAVE = math.log(2)


def kramers_kronig(
    spectrum: PowerSpectrum, *, tail: float | None = None, u_power: float | None = None
) -> Extraction:
    """Return n and κ from the reflectance of one face, with no light from the back face.

    Below the band R is held constant. Above it R falls as f^−`tail`: 0 holds it, and 4 suits free electrons.
    Unless given, `tail` continues the top of the band. Bands that lie wholly outside cannot be seen.
    """
    check_uncertainties(u_power=u_power)
    frequency, place = spectrum.frequency, np.log(spectrum.frequency)
    if frequency.size < _FEWEST_POINTS or not (np.diff(place) > 0).all():
        raise InputError(
            f"Kramers-Kronig needs {_FEWEST_POINTS} or more points in {spectrum.name}, none twice."
        )
    if tail is not None and not 0 <= tail <= _STEEPEST_TAIL:
        raise InputError(f"--tail must lie from 0 to {_STEEPEST_TAIL:g}, not {tail:g}.")
    u = spectrum.standard_uncertainty("R", u_power)
    reflectance = np.maximum(spectrum.R, u)
    level = np.log(reflectance)
    top = place >= min(place[-1] - 0.1, place[-4])
    if tail is None:
        tail = float(np.clip(-np.polyfit(place[top], level[top], 1)[0], 0, _STEEPEST_TAIL))
    above, below = place[-1] - place, place - place[0]
    phase = _phase(place, level) + tail * _beyond(above)

    # Each end is taken to be uncertain by as much as its last octave departs from the extrapolation.
    swings = [
        np.ptp(level[below <= _OCTAVE]) / _OCTAVE,
        np.ptp((level + tail * place)[above <= _OCTAVE]) / _OCTAVE,
    ]
    unknown = [
        swing * (_beyond(distance) - _beyond(distance + _OCTAVE))
        for swing, distance in zip(swings, (below, above), strict=True)
    ]
    # A tail between the two that physics allows cannot last.
    unknown.append(min(tail, _STEEPEST_TAIL - tail) * _beyond(above + _OCTAVE))
    # Halving the points shows what the spacing costs.
    fewer = np.unique(np.append(np.arange(0, place.size, 2), place.size - 1))
    coarse = _phase(place, np.interp(place, place[fewer], level[fewer])) + tail * _beyond(above)

    with np.errstate(all="ignore"):
        face = np.sqrt(reflectance) * np.exp(-1j * phase)  # This is −Γ = (ñ − 1)/(ñ + 1).
        index, slope = (1 + face) / (1 - face), 2 * face / (1 - face) ** 2
    relative = u / reflectance / 2
    changes = {
        "powers": [slope * relative, 1j * slope * _phase_noise(place, relative)],
        "extrapolation": [1j * slope * part for part in unknown],
        "spacing": [1j * slope * (coarse - phase)],
    }
    flags = flag_where(spectrum.R <= 3 * u, Flag.WEAK_SIGNAL)
    flags |= flag_where(spectrum.R > 1 + 3 * u, Flag.NON_PASSIVE)
    low, high = (format_quantity(end, "frequency") for end in frequency[[0, -1]])
    remarks = Remarks(
        [
            f"R was held constant below {low}, and {f'falls as f^−{tail:.2g}' if tail else 'also'} above {high}."
        ],
        [
            "Kramers-Kronig assumes that no light returns from the back face, and that R goes on as stated "
            "outside the band. An absorption band out there shifts κ by more than its uncertainty."
        ],
    )
    return optical_result(
        frequency, index, changes, flags, method="kramers-kronig", thickness=math.inf, remarks=remarks
    )


def _beyond(distance: Real) -> Real:
    """Return the phase lag that comes from R falling as 1/f, from `distance` in ln f outward.

    It is (1/2π)∫ ln coth(x/2) dx from there to infinity, which dilogarithms give.
    """
    from scipy.special import spence

    return (spence(1 - np.exp(-distance)) - spence(1 + np.exp(-distance))) / (2 * np.pi)


def _phase(place: Real, level: Real) -> Real:
    """Return the phase lag that the measured band itself gives, from ln R at each ln f."""
    from scipy.signal import fftconvolve

    grid, step = np.linspace(place[0], place[-1], _GRID, retstep=True)
    weights = -np.diff(_beyond(step * np.arange(_GRID)))
    slope = np.diff(np.interp(grid, place, level)) / step
    return np.interp(place, grid, fftconvolve(-slope, np.append(weights[::-1], weights), "valid"))


def _phase_noise(place: Real, relative: Real) -> Real:
    """Return the rms phase from errors in ln √R: a point's own, or its neighbours' near a deep minimum."""
    weight = (relative * np.gradient(place) / np.pi) ** 2
    total = relative**2
    for noisy in np.argsort(weight)[-200:]:
        distance = np.abs(place - place[noisy])
        total += weight[noisy] / np.sinh(np.where(distance > 0, distance, np.inf)) ** 2
    return np.sqrt(total)
