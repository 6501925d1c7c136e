"""Move a two-port sweep's reference planes to the faces of the sample."""

from dataclasses import dataclass

import numpy as np

from ..timedomain.noise import noise_level
from ..traces import Complex, Mask, Real, Sweep
from ..units import format_quantity
from .causal import spread
from .result import CALIBRATION_ERROR
from .section import Section

_NOISE_FLOOR = 5.0  # Transmission under this many times the noise has no usable phase.
_NOTABLE_SHIFT = 1e-4  # m
_WEAKEST_REFLECTION = 0.015  # A weaker one is as likely the connectors' as the sample's.


@dataclass(frozen=True)
class Faces:
    """S11 and S21 at the sample's faces, and how far each may be off.

    `asymmetry` is how far the two directions disagree, which for a uniform slab is nothing.
    """

    reflection: Complex
    transmission: Complex
    reflection_error: Real
    transmission_error: Real
    noise: Real
    asymmetry: Real
    above_noise: Mask
    notes: tuple[str, ...] = ()


def forward_faces(sweep: Sweep, section: Section, offsets: tuple[float, float]) -> Faces:
    """Use S11 and S21 alone, which needs the sample to be exactly where it is said to be."""
    s = _shifted(sweep, section, offsets)
    noise = np.maximum(noise_level(s), sweep.uncertainty)
    return _faces(s[:, 0, 0], s[:, 1, 0], noise[:, 0, 0], noise[:, 1, 0], np.zeros(len(s)))


def invariant_faces(sweep: Sweep, section: Section, offsets: tuple[float, float], stated: bool) -> Faces:
    """Use √(S11·S22) and the mean of S21 and S12, which need only the sum of the offsets.

    The position still fixes the sign of the root, and the wrong sign would swap ε and μ. So it is found from
    the data; `stated` says whether the offsets are the user's word or just a place to start.
    """
    shift = _position_error(_shifted(sweep, section, offsets), section, offsets, stated)
    s = _shifted(sweep, section, (offsets[0] + shift, offsets[1] - shift))
    s11, s21, s12, s22 = s[:, 0, 0], s[:, 1, 0], s[:, 0, 1], s[:, 1, 1]
    root = np.sqrt(s11 * s22)
    root = np.where(np.real(root * (s11 + s22).conj()) < 0, -root, root)
    notes = ()
    if abs(shift) > _NOTABLE_SHIFT or (shift and not stated):
        found = format_quantity(offsets[0] + shift, "length", 4)
        instead = f", not the stated {format_quantity(offsets[0], 'length', 4)}" if stated else ""
        notes = (f"The reflections put the sample {found} from port 1{instead}.",)
    noise = np.maximum(noise_level(s), sweep.uncertainty)
    return _faces(
        root,
        (s21 + s12) / 2,
        np.hypot(noise[:, 0, 0], noise[:, 1, 1]) / 2,
        np.hypot(noise[:, 1, 0], noise[:, 0, 1]) / 2,
        np.maximum(np.abs(s11 - s22), np.abs(s21 - s12)) / 2,
        notes,
    )


def _faces(
    s11: Complex, s21: Complex, noise11: Real, noise21: Real, asymmetry: Real, notes: tuple[str, ...] = ()
) -> Faces:
    # The directions' disagreement shows how good this calibration really is.
    calibration = max(CALIBRATION_ERROR, 2 * np.median(asymmetry - 2 * noise11))
    errors = calibration + 3 * noise11, calibration * np.abs(s21) + 3 * noise21
    return Faces(s11, s21, *errors, noise11, asymmetry, np.abs(s21) > _NOISE_FLOOR * noise21, notes)


def _shifted(sweep: Sweep, section: Section, offsets: tuple[float, float]) -> Complex:
    advance = np.exp(section.empty[:, None] * np.array(offsets))
    return sweep.s * advance[:, :, None] * advance[:, None, :]


def _position_error(s: Complex, section: Section, offsets: tuple[float, float], stated: bool) -> float:
    """Return how much further from port 1 the sample sits, from S11/S22 = exp(−4γ₀·shift), in m.

    The search is coherent over the band. Unwrapping the ratio from its first point would not do: the first
    point's phase is known only to 2π, and a weak reflection anywhere would break the chain.
    """
    points = spread(len(s), 200)
    product, turn = (s[:, 0, 0] * s[:, 1, 1].conj())[points], 4 * section.empty.imag[points]
    total = np.abs(product).sum()
    if total < points.size * _WEAKEST_REFLECTION**2:
        return 0.0
    period = 2 * np.pi / turn.max()
    low, high = -max(offsets[0], 0) - 2 * period, max(offsets[1], 0) + 2 * period
    shifts = np.linspace(low, high, min(int(16 * (high - low) / period), 20_000))
    coherence = np.real(np.exp(1j * np.outer(shifts, turn)) @ product)
    peaks = shifts[1:-1][(coherence[1:-1] >= coherence[:-2]) & (coherence[1:-1] >= coherence[2:])]
    for _ in range(3):
        turned = np.exp(1j * np.outer(peaks, turn)) * product
        peaks = peaks - np.imag(turned) @ turn / (np.abs(product) @ turn**2)
    misfit = 1 - np.real(np.exp(1j * np.outer(peaks, turn)) @ product) / total
    if not peaks.size or misfit.min() > 0.5:
        return 0.0
    # In a narrow band, positions a quarter wave apart fit alike. The one nearest the user's word is right.
    alike = peaks[misfit <= (2 * misfit.min() + 0.002 if stated else misfit.min())]
    return float(alike[np.argmin(np.abs(alike))])
