"""A stack's impulse response, interval by interval, from poles and cuts (Perry, 2005, chapters 3 to 6).

Until the echo of a face returns, the response is that of the layers before it with the next one endless. Each
such substructure is a sum over its poles, plus an integral along its cut if that next layer conducts.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ....core.errors import InputError
from ....core.findings import Finding
from ....core.progress import checkpoint
from ....core.traces import Complex, Network, Real, as_sweep
from ....core.units import format_quantity
from ....models.layers import Layer, stack_response
from ....timedomain.transform import cosine_taper
from .laplace import CausalStack
from .late_time import check_in_record, pulse_response
from .modes import poles_of

_FADE_ORDER = 6
_MOST_SAMPLES = 8000
_AGREEMENT = 1e-3


@dataclass(frozen=True, eq=False, kw_only=True)
class Transient:
    """Responses under one window, in which an echo of size a peaks at a.

    Attributes:
        time: In s from the front face.
        turn_on: When the echo of each face returns, in s. The last begins the late time.
        inverse: The inverse transform of the reflection.
        series: The whole response from poles and cuts alone, each substructure's in its own interval.
        substructures: A row for each face: the inverse transform with the medium behind it endless.
        modes: The late time's sum over poles.
        tail: The late time's integral along the cut; zero if the series is `pure`.
        errors: For each interval, the most that `series` lies from `inverse`, as a share of the peak.
        error_without_tail: The same for the late time, if the tail is left out.
        measured: The measurement, if one was given.
    """

    time: Real
    turn_on: Real
    inverse: Real
    series: Real
    substructures: Real
    modes: Real
    tail: Real
    pure: bool
    errors: Real
    error_without_tail: float
    measured: Real | None = None
    warnings: tuple[str, ...] = ()


def transient_response(
    layers: Sequence[Layer],
    fmax: float | None = None,
    *,
    backing: str | Layer = "air",
    angle: float = 0.0,
    polarization: str = "te",
    measured: Network | None = None,
    duration: float | None = None,
    record: float | None = None,
) -> Transient:
    """Return the reflection of an impulse, under a raised-cosine window that falls to zero at `fmax` Hz.

    With a `measured` reflection at the front face, the window spans its frequencies instead. Its `record`
    ends where a gate closed, in s. `duration`, in s, is three times the late time's start unless given.
    """
    stack = CausalStack.of(layers, backing, angle, polarization)
    parts = [stack.substructure(count) for count in range(len(stack.layers) + 1)]
    turn_on = np.array([stack.lead + part.round_trip for part in parts])
    sweep = None if measured is None else as_sweep(measured).parameter("S11")
    if sweep is not None:
        sweep = sweep.in_band(1e-3, fmax or np.inf)
        frequency, window = sweep.f, cosine_taper(sweep.f.size, 1)
        end = check_in_record(turn_on[-1], sweep, record)
        width = 2 / np.ptp(frequency)
        wanted = 3 * turn_on[-1] + 4 * width if duration is None else duration
        time = _times(width, min(wanted, end), frequency[-1], turn_on[-1])
    elif fmax is not None and 0 < fmax < 1e18:
        time = _times(
            1 / fmax, 3 * turn_on[-1] + 8 / fmax if duration is None else duration, fmax, turn_on[-1]
        )
        count = int(8 * time[-1] * fmax) + 64  # Time then wraps long after the end.
        frequency, window = (np.arange(count) + 0.5) * fmax / count, cosine_taper(2 * count, 1)[count:]
    else:
        raise InputError("Give `fmax`, above zero, or a measurement.")

    s = 2j * np.pi * frequency
    exact = stack_response(frequency, layers, backing=backing, angle=angle, polarization=polarization)[0]
    rows = np.array([*_series_spectra(parts, s), *(part.reflection(s) for part in parts)])
    rows = np.vstack([exact, exact if sweep is None else sweep.s[:, 0, 0], rows * np.exp(-s * stack.lead)])
    inverse, seen, series, modes, tail, *substructures = pulse_response(rows, frequency, window, time)

    def worst(values: Real, first: float, last: float) -> float:
        # An interval shorter than a step is judged by the samples on either side.
        near = (time > first - (time[1] - time[0])) & (time < last + (time[1] - time[0]))
        return float(np.abs(values - inverse)[near].max() / max(np.abs(inverse).max(), 1e-9))

    errors = np.array([worst(series, *span) for span in zip(turn_on, [*turn_on[1:], np.inf], strict=True)])
    doubt = f"The series misses the inverse transform by {errors.max():.2g} of the peak. Trust the transform."
    return Transient(
        time=time,
        turn_on=turn_on,
        inverse=inverse,
        series=series,
        substructures=np.array(substructures),
        modes=modes,
        tail=tail,
        pure=not stack.cut,
        errors=errors,
        error_without_tail=worst(series - tail, turn_on[-1], np.inf),
        measured=None if sweep is None else seen,
        warnings=() if errors.max() <= _AGREEMENT else (Finding(doubt, "series_misfit"),),
    )


def _times(width: float, duration: float, fmax: float, late_time: float) -> Real:
    if not duration > late_time:
        raise InputError(
            f"The late time starts at {format_quantity(late_time, 'time', 4)}, after the record ends at "
            f"{format_quantity(duration, 'time', 4)}. Lengthen `duration`."
        )
    if (periods := (duration + 2 * width) * fmax) > _MOST_SAMPLES / 8:
        raise InputError(
            f"The transient spans {periods:.3g} periods of its highest frequency; the limit is "
            f"{_MOST_SAMPLES // 8}. Lower `fmax` or `duration`."
        )
    return np.linspace(-2 * width, duration, int(np.clip(20 * periods, 400, _MOST_SAMPLES)))


def _series_spectra(parts: Sequence[CausalStack], s: Complex) -> tuple[Complex, Complex, Complex]:
    """Return the spectra of the whole series, of its late-time modes, and of its late-time tail.

    A series cut off at an echo would converge slowly. But just before an echo the substructures with and
    without that face respond alike, so one fades into the other there, and nothing is approximated.
    """
    fmax, face = s[-1].imag / (2 * np.pi), parts[0]
    behind = face.backing.impedance if face.backing else 0.0
    whole = np.full(s.shape, (behind - face.air.impedance) / (behind + face.air.impedance), complex)
    earlier, modes, tail = [], 0 * s, 0 * s
    for number, part in enumerate(parts):
        checkpoint(number / len(parts))
        # Long before the echo, the terms of a weak front face are huge and cancel.
        fade = min(part.round_trip / 4, 3 / fmax)
        # Poles above the band reach into it through the fade's spectrum, which has died away by here.
        poles, residues, _ = poles_of(part, fmax + (2.5 * _FADE_ORDER / fade if fade else 1e3 * fmax))
        paired = poles.imag > 0
        terms = [
            (np.append(poles, poles[paired].conj()), np.append(residues, residues[paired].conj())),
            _cut_as_poles(part, abs(s[0])),
        ]
        modes, tail = (_faded_in(term, s, part.round_trip, fade) for term in terms)
        whole += modes + tail - sum(_faded_in(term, s, part.round_trip, fade) for term in earlier)
        earlier = terms
    return whole, modes, tail


def _faded_in(terms: tuple[Complex, Complex], s: Complex, start: float, fade: float) -> Complex:
    """Return the transform of Σ A·exp(pt), switched on by a spline over the time `fade` before `start`."""
    (poles, residues), total = terms, np.zeros(s.shape, complex)
    for first in range(0, poles.size, 128):
        checkpoint()
        offset = poles[first : first + 128, None] - s
        width = offset * fade / _FADE_ORDER
        spline = (np.expm1(width) / width) ** _FADE_ORDER if fade else 1.0
        total -= residues[first : first + 128] @ (spline * np.exp(offset * (start - fade)) / offset)
    return total


def _cut_as_poles(stack: CausalStack, slowest: float) -> tuple[Complex, Complex]:
    """Return nodes and weights of the tail, −(1/π)∫ Im Γ(x + j0)·exp(xt) dx, by adaptive Gauss quadrature.

    x = −cut·sin²φ takes out the square roots at both ends. `slowest` is the least |s| that it must serve.
    """
    if not stack.cut:
        return np.zeros(0, complex), np.zeros(0, complex)
    nodes, weights = np.polynomial.legendre.leggauss(6)

    def rule(low: Real, high: Real) -> tuple[Real, Real, Real]:
        half = (high - low)[:, None] / 2
        angle = low[:, None] + half * (1 + nodes)
        x = -stack.cut * np.sin(angle) ** 2
        density = -stack.reflection(x + 0j).imag / np.pi
        terms = density * stack.cut * np.sin(2 * angle) * half * weights
        return x, terms, (terms / (slowest - x)).sum(axis=1)

    octaves = 3 + max(0, int(np.log2(stack.cut / slowest) / 2))
    edges = np.append(0, np.pi / 2 * 0.5 ** np.arange(octaves, -0.25, -0.5))
    low, high, kept = edges[:-1], edges[1:], []
    while low.size:
        middle = (low + high) / 2
        x, terms, coarse = rule(low, high)
        settled = np.abs(rule(low, middle)[2] + rule(middle, high)[2] - coarse) < 1e-9
        settled |= (high - low < 1e-7 * high) | (low.size > 2000)
        felt = settled[:, None] & (np.abs(terms) > 1e-14 * (slowest - x))
        kept.append((x[felt], terms[felt]))
        low, high = np.append(low[~settled], middle[~settled]), np.append(middle[~settled], high[~settled])
    return np.concatenate([x for x, _ in kept]) + 0j, np.concatenate([terms for _, terms in kept]) + 0j
