"""ε of a non-magnetic sheet, on metal or in air, from its reflection alone.

One reflection has a root for every half wave of thickness. All of them are found at a few frequencies, and
the chain through them that changes least is the material. A false chain keeps a wrong number of half waves,
so its ε must drift across the band.
"""

import numpy as np

from ..flags import Flag
from ..timedomain.noise import noise_level
from ..traces import Complex, Mask, Real, Sweep
from ..units import format_quantity
from .causal import causal_fit, spread
from .newton import derivative, newton
from .result import CALIBRATION_ERROR, Extraction, flag_where, judge, spread_misfit
from .section import Section

_ANCHORS = 40
_HIGHEST_INDEX = 12.0
_MOST_SEEDS = 300
_SEED_SPACING = np.pi / 3  # Roots lie π apart.
_TOLERATED_MISFIT = 0.03
_CLEAR_MARGIN = 1e-3  # In squared reflection, summed along a chain.


def reflection(section: Section, sweep: Sweep, offset: float, backing: str) -> Extraction:
    """Return ε from a one-port sweep whose plane lies `offset` m in front of the sheet."""
    measured = sweep.s[:, 0, 0] * np.exp(2 * section.empty * offset)
    error = CALIBRATION_ERROR + 3 * np.maximum(noise_level(measured), sweep.uncertainty[:, 0, 0])

    anchors = spread(measured.size, _ANCHORS)
    chain, in_doubt = _smoothest_chain(
        section[anchors, None], measured[anchors, None], error[anchors], backing
    )
    # Where two roots pass close, the chain may miss the right one. The rest of the band leads back to it.
    smooth = np.interp(section.frequency, section.frequency[anchors], chain)

    def settle(start: Complex) -> tuple[Complex, Mask, Real, Complex]:
        path, converged = newton(lambda at: _mismatch(section, at, measured, backing), section.path(start))
        eps, slope = section.eps_mu(path), _slope(section, path, backing)
        return (
            eps,
            converged,
            slope,
            causal_fit(section.frequency, eps, np.where(converged, slope / error, 0)),
        )

    eps, converged, slope, smooth = settle(settle(smooth)[-1])

    # Every point fits its own ε exactly, so only the band as a whole can show a misplaced or layered sheet.
    distance = np.abs(_response(section, section.path(smooth), backing) - measured)
    misfit = spread_misfit(~(distance <= _TOLERATED_MISFIT + error), converged)
    ambiguous = np.interp(section.frequency, section.frequency[anchors], in_doubt) > 0
    ambiguous |= ~misfit & (np.abs(eps - smooth) > 0.05 * np.abs(smooth) + error / slope)
    flags = (
        judge(eps, error / slope)
        | flag_where(np.abs(measured) > 1 + error, Flag.NON_PASSIVE)
        | flag_where(~converged, Flag.UNCONVERGED)
        | flag_where(ambiguous, Flag.AMBIGUOUS)
        | flag_where(misfit, Flag.MISFIT)
    )
    warnings = ()
    if misfit.all():
        warnings = (
            f"The reflection does not fit one non-magnetic sheet on {backing}. Check the thickness, the "
            "backing and the position: the front face should be where the plate's face was. For a sheet laid "
            f"on the plate, give --offsets={format_quantity(-section.thickness, 'length').replace(' ', '')}.",
        )
    elif ambiguous.mean() > 0.5:
        warnings = ("Several values of ε fit this reflection alike. Use a wider sweep, or a thinner sheet.",)
    notes = (f"Of the roots for a sheet on {backing}, the one that varies least across the band was taken.",)
    return Extraction(section.frequency, eps, np.ones_like(eps), flags, "reflection", notes, warnings)


def _fraction(section: Section, path: Complex, backing: str) -> tuple[Complex, Complex]:
    """Return the numerator and the denominator of the sheet's reflection."""
    front = section.dielectric_interface(path)
    echo = (-1 if backing == "metal" else -front) * np.exp(-2 * path)
    return front + echo, 1 + front * echo


def _response(section: Section, path: Complex, backing: str) -> Complex:
    return np.divide(*_fraction(section, path, backing))


def _mismatch(section: Section, path: Complex, measured: Complex, backing: str) -> Complex:
    """Return what is zero at a root. It has none of the reflection's poles, which would throw Newton off."""
    numerator, denominator = _fraction(section, path, backing)
    # Both vanish at a path of zero, which would draw in the roots of thin sheets.
    return (numerator - measured * denominator) / (1 - section.dielectric_interface(path) ** 2)


def _slope(section: Section, path: Complex, backing: str) -> Real:
    """Return |dS11/dε|."""
    per_path = derivative(lambda at: _response(section, at, backing), path, _response(section, path, backing))
    return np.abs(per_path / section.eps_per_path(path))


def _roots(section: Section, measured: Complex, backing: str) -> Complex:
    """Return a row of roots, repeats and near misses included, for each frequency in a column of them."""
    top = min(_HIGHEST_INDEX * section.vacuum_phase.max() + np.pi, _MOST_SEEDS * _SEED_SPACING)
    ladder = np.broadcast_to(
        1j * np.arange(0.5, top, _SEED_SPACING), (measured.size, int(np.ceil((top - 0.5) / _SEED_SPACING)))
    )
    # Three that the ladder can miss: an opaque sheet, a thin conducting one, and one that is nearly air.
    opaque = section.empty * section.thickness * (1 - measured) / (1 + measured)
    if section.fixture.polarization == "tm":
        opaque = opaque / (1 - section.fixture.transverse(section.frequency))
    film = np.sqrt(-2 * section.empty * section.thickness * measured / (1 + measured))
    seeds = np.hstack([ladder, opaque, film, section.path(1.1)])
    seeds = np.where(np.isfinite(seeds), seeds, 1j)
    return newton(lambda path: _mismatch(section, path, measured, backing), seeds, iterations=14)[0]


def _smoothest_chain(section: Section, measured: Complex, error: Real, backing: str) -> tuple[Complex, Mask]:
    """Return one ε for each anchor by dynamic programming, and where a different one would do as well."""
    roots = _roots(section, measured, backing)
    eps, slope = np.nan_to_num(section.eps_mu(roots)), np.nan_to_num(_slope(section, roots, backing))
    # Costs are in squared reflection: what a root misses by, its gain, and what a step in ε changes.
    gain = np.maximum(np.imag(eps), 0) * slope
    own = np.abs(_response(section, roots, backing) - measured) ** 2 + gain**2
    own = np.nan_to_num(own, nan=np.inf, posinf=np.inf) + 1e-7 * np.abs(roots)
    steps = np.abs(eps[:-1, :, None] - eps[1:, None, :]) ** 2 * slope[:-1, :, None] * slope[1:, None, :]

    before, after = np.zeros(own.shape), np.zeros(own.shape)
    for k in range(len(steps)):
        before[k + 1] = ((before[k] + own[k])[:, None] + steps[k]).min(axis=0)
        after[-k - 2] = (steps[-k - 1] + after[-k - 1] + own[-k - 1]).min(axis=1)
    through = np.nan_to_num(before + own + after, nan=np.inf, posinf=np.inf)
    chain = np.take_along_axis(eps, through.argmin(axis=1)[:, None], axis=1)
    rival = np.where(np.abs(eps - chain) > 0.05 * np.abs(chain), through, np.inf).min(axis=1)
    best = through.min(axis=1)
    return chain[:, 0], ~(rival > best + np.maximum(best, _CLEAR_MARGIN + error**2))
