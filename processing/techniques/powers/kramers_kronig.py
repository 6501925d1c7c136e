"""n and κ of an opaque sample from its reflectance alone, by the Kramers-Kronig relation.

This is Sun and Lucyszyn's (8) to (11), integrated by parts: the phase is the slope of ln R over ln f,
convolved with ln coth(|Δ ln f|/2).
"""

import math

import numpy as np

from ...core.errors import InputError
from ...core.findings import Findings
from ...core.flags import Flag, flag_where
from ...core.material import Extraction
from ...core.spectra import PowerSpectrum
from ...core.traces import Complex, Real
from ...core.units import format_quantity
from ...estimation.optical import check_uncertainties, optical_result

_FEWEST_POINTS = 16
_GRID = 2**17
_STEEPEST_TAIL = 4.0  # Above all resonances, R falls as the fourth power of frequency.
_OCTAVE = math.log(2)
_CLEAR = 10  # In standard uncertainties.
_END = 0.15  # The stretch of ln f that gives the slope at each end.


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
        raise InputError(f"`tail` must lie from 0 to {_STEEPEST_TAIL:g}, not {tail:g}.")
    u = spectrum.standard_uncertainty("R", u_power)
    reflectance = np.maximum(spectrum.R, u)
    # Where R sinks into its uncertainty for good, the extrapolation takes over.
    clear = np.flatnonzero(reflectance > _CLEAR * u)
    if clear.size < _FEWEST_POINTS:
        raise InputError(f"The reflectance in {spectrum.name} is lost in its uncertainty. Check `u_power`.")
    used, phase = slice(clear[0], clear[-1] + 1), np.full(place.size, np.nan)
    phase[used], tail, doubts = _phase_and_doubts(place[used], reflectance[used], u[used], tail)

    with np.errstate(all="ignore"):
        face = np.sqrt(reflectance) * np.exp(-1j * phase)  # This is −Γ = (ñ − 1)/(ñ + 1).
        index, slope = (1 + face) / (1 - face), 2 * face / (1 - face) ** 2
    margins = (used.start, place.size - used.stop)
    changes: dict[str, list[Complex]] = {
        source: [1j * slope * np.pad(part, margins) for part in parts] for source, parts in doubts.items()
    }
    changes["power reading"].append(slope * u / reflectance / 2)
    flags = flag_where((reflectance <= 3 * u) | np.isnan(phase), Flag.WEAK_SIGNAL)
    flags |= flag_where(reflectance > 1 + 3 * u, Flag.NON_PASSIVE)
    low, high = (format_quantity(end, "frequency") for end in frequency[clear[[0, -1]]])
    beyond = f"taken to fall as f^−{tail:.2g}" if tail else "also"
    findings = Findings()
    findings.note("extrapolation", f"R was held constant below {low}, and {beyond} above {high}.")
    findings.warn(
        "extrapolated",
        "Kramers-Kronig assumes that no light returns from the back face, and that R goes on as stated "
        "outside the band. An absorption band out there shifts κ by more than its uncertainty.",
    )
    return optical_result(
        frequency, index, changes, flags, method="kramers-kronig", thickness=math.inf, findings=findings
    )


def _phase_and_doubts(
    place: Real, reflectance: Real, u: Real, tail: float | None
) -> tuple[Real, float, dict[str, list[Real]]]:
    """Return the phase lag, the tail that was used, and the changes in phase from each source of error."""
    level, above, below = np.log(reflectance), place[-1] - place, place - place[0]
    ends = below <= max(_END, below[3]), above <= max(_END, above[-4])
    (bottom, u_bottom), (top, u_top) = (_rise(place[end], level[end]) for end in ends)
    tail = min(max(-top, 0.0), _STEEPEST_TAIL) if tail is None else tail
    measured = _phase(place, level)

    def for_an_octave(distance: Real) -> Real:
        return _beyond(distance) - _beyond(distance + _OCTAVE)

    def without_every_other(first: int) -> Real:
        fewer = np.union1d(np.arange(first, place.size, 2), [0, place.size - 1])
        return _phase(place, np.interp(place, place[fewer], level[fewer])) - measured

    doubts = {
        "extrapolation": [
            # The slope at each end might last, whatever the extrapolation says.
            np.hypot(bottom, u_bottom) * for_an_octave(below),
            np.hypot(top + tail, u_top) * for_an_octave(above),
            # A tail between the two that physics allows cannot last.
            min(tail, _STEEPEST_TAIL - tail) * _beyond(above + _OCTAVE / 2),
        ],
        "spacing": [without_every_other(first) for first in (0, 1)],
        # A minimum that sinks into the uncertainty may be far deeper than it reads.
        "power reading": [
            _phase_noise(place, u / reflectance / 2),
            _phase(place, 2.0 * (reflectance <= 3 * u)),
        ],
    }
    return measured + tail * _beyond(above), tail, doubts


def _rise(place: Real, level: Real) -> tuple[float, float]:
    """Return the slope of a straight line through the points, and its standard error."""
    line, covariance = np.polyfit(place - place[0], level, 1, cov=True)
    return float(line[0]), float(np.sqrt(covariance[0, 0]))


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
