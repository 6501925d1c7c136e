"""The late time of a measured reflection, and the resonances in it, by the matrix pencil.

The method is Hua and Sarkar's (1990). A stack's reflection stays bounded far into the left half plane, so its
mode series holds as soon as the front face's echo has passed. That is where a late time starts unless one is
given, since the first inner echoes are the strongest.
"""

from dataclasses import dataclass

import numpy as np

from ....core.errors import InputError
from ....core.progress import checkpoint
from ....core.traces import Complex, Mask, Network, Real, Sweep, as_sweep
from ....core.units import format_quantity
from ....timedomain.noise import noise_level
from ....timedomain.transform import frequency_step

_KAISER = 10.0  # Side lobes 74 dB down, so that the front face's echo stays out of the late time.
_LEAKAGE = 1e-4
_FEWEST_SAMPLES, _MOST_SAMPLES = 12, 600
_TRIALS = 16


@dataclass(frozen=True, eq=False, kw_only=True)
class Resonances:
    """Poles and residues in 1/s, as in `Modes`, of those resonances that lie in the measured band.

    Attributes:
        uncertainty: The rms distance, in 1/s, by which noise and the choice of order move each pole.
        trusted: Whether a pole decays, and is known to a fifth of its damping or of its neighbour's distance.
        order: How many singular values stand above the noise.
        time, late, fitted: The late time that was used, in s, its samples, and the sum of all its modes.
    """

    poles: Complex
    residues: Complex
    uncertainty: Real
    trusted: Mask
    order: int
    time: Real
    late: Real
    fitted: Real


@dataclass(frozen=True, eq=False)
class LateTime:
    """The times, in s, at which reflections on one grid of frequencies are sampled."""

    frequency: Real
    time: Real

    @classmethod
    def of(cls, sweep: Sweep, start: float | None, record: float | None) -> "LateTime":
        """Run from `start` until the ringing has sunk into the noise."""
        passed = pulse_width(sweep)
        if start is not None and not 0 <= start < np.inf:
            raise InputError("`late_time` counts from the front face's echo, and cannot be negative.")
        first, step = (start or 0.0) + passed, 1 / (2.2 * sweep.f[-1])
        end = check_in_record(first + _FEWEST_SAMPLES * step, sweep, record, start or 0.0)
        whole = cls(sweep.f, np.arange(first, min(end, first + _MOST_SAMPLES * step), step))
        values = np.abs(whole.samples(sweep.s[:, 0, 0]))
        loud = np.flatnonzero(values > max(4 * whole.noise(sweep, record), 1e-3 * values.max()))
        return cls(sweep.f, whole.time[: loud.max(initial=0) + 4 * _FEWEST_SAMPLES])

    @property
    def step(self) -> float:
        return float(self.time[1] - self.time[0])

    @property
    def window(self) -> Real:
        return np.kaiser(self.frequency.size, _KAISER)

    def samples(self, spectra: Complex) -> Real:
        return pulse_response(spectra, self.frequency, self.window, self.time)

    def noise(self, sweep: Sweep, record: float | None) -> float:
        """Return the rms of white samples that are as strong as the noise is in the middle of the band."""
        window, spacing = self.window, frequency_step(sweep)
        stated = np.sqrt(np.average(sweep.noise[:, 0, 0] ** 2, weights=window**2))
        level = stated or noise_level(sweep.s)[0, 0]
        # What a gate leaves of the noise is all inside it.
        kept = min(1.0, (record + 2 * pulse_width(sweep)) * spacing) if record else 1.0
        random = level / window.sum() / np.sqrt(4 * kept * spacing * self.step)
        return float(np.hypot(random, _LEAKAGE * np.sqrt(np.mean(np.abs(sweep.s) ** 2))))

    def order(self, values: Real, noise: float) -> int:
        """Count the singular values above the largest that noise alone would give."""
        matrix = _hankel(values)
        floor = 1.2 * noise * np.sqrt(matrix.shape).sum()
        return min(int((np.linalg.svd(matrix, compute_uv=False) > floor).sum()), matrix.shape[1] - 1)

    def poles(self, values: Real, order: int) -> Complex:
        """Return `order` poles in 1/s, conjugates included."""
        basis = np.linalg.svd(_hankel(values), full_matrices=False)[2][:order].T
        shift = np.linalg.lstsq(basis[:-1], basis[1:])[0]
        return np.log(np.linalg.eigvals(shift) + 1e-30 + 0j) / self.step


def pulse_response(spectra: Complex, frequency: Real, window: Real, time: Real) -> Real:
    """Return the windowed inverse transform of each row at any times. An echo of size a peaks at a."""
    weighted = spectra * window / window.sum()
    blocks = np.array_split(time, 1 + time.size * frequency.size // 1_000_000)
    return np.concatenate([(weighted @ np.exp(2j * np.pi * np.outer(frequency, t))).real for t in blocks], -1)


def pulse_width(sweep: Sweep) -> float:
    """Return the time, in s, from the peak of the Kaiser window's pulse to its first null."""
    return float(np.hypot(_KAISER / np.pi, 1) / (frequency_step(sweep) * (sweep.f.size - 1)))


def check_in_record(needed: float, sweep: Sweep, record: float | None, start: float | None = None) -> float:
    """Return when the record ends, in s, and refuse a late time that needs more."""
    wraps = 1 / frequency_step(sweep) - 2 * pulse_width(sweep)
    end = wraps if record is None else min(wraps, record)
    if not needed < end:
        begins = format_quantity(needed if start is None else start, "time", 4)
        remedy = "Sweep more points" if end == wraps else "Lengthen `gate`"
        raise InputError(
            f"{sweep.name}: the late time from {begins} lies outside the record, which ends at "
            f"{format_quantity(end, 'time', 4)}. {remedy}, or check the layers and `late_time`."
        )
    return end


def measured_modes(
    reflection: Network, *, late_time: float | None = None, record: float | None = None
) -> Resonances:
    """Return the resonances of a calibrated reflection whose plane is the front face.

    Echoes up to `late_time` are left out, and the `record` ends where a gate closed; both are in s.
    """
    sweep = as_sweep(reflection).parameter("S11")
    late = LateTime.of(sweep, late_time, record)
    values, noise = late.samples(sweep.s[:, 0, 0]), late.noise(sweep, record)
    order = ringing_order(late, values, noise, sweep.name)
    poles = late.poles(values, order)
    elapsed = late.time - late.time[0]
    origin = np.where(poles.real > 0, elapsed[-1], 0)  # So that a spurious growing mode cannot overflow.
    shapes = np.exp((elapsed[:, None] - origin) * poles)
    amplitudes = np.linalg.lstsq(shapes, values + 0j)[0]

    hertz = poles.imag / (2 * np.pi)
    shown = np.flatnonzero(np.interp(hertz, sweep.f, late.window, left=0, right=0) > 0.01)
    shown = shown[np.argsort(hertz[shown])]
    found, uncertainty = poles[shown], _scatter(late, values, noise, order, poles[shown])
    # Each mode was weighted by the pulse's own transform at its pole.
    lag = np.linspace(-1, 1, 2 * int(8 * pulse_width(sweep) / late.step) + 1) * pulse_width(sweep)
    pulse = pulse_response(np.ones(sweep.f.size), sweep.f, late.window, lag) * (lag[1] - lag[0])
    with np.errstate(all="ignore"):
        weight = np.exp(found[:, None] * (late.time[0] + origin[shown, None] - lag)) @ pulse
        residues = amplitudes[shown] / weight
    spacing = np.sort(np.abs(found[:, None] - poles), axis=1)[:, min(1, order - 1)]
    return Resonances(
        poles=found,
        residues=residues,
        uncertainty=uncertainty,
        trusted=uncertainty < 0.2 * np.minimum(-found.real, spacing),
        order=order,
        time=late.time,
        late=values,
        fitted=(shapes @ amplitudes).real,
    )


def ringing_order(late: LateTime, values: Real, noise: float, name: str) -> int:
    if not (order := late.order(values, noise)):
        raise InputError(
            f"{name} does not ring above the noise after {format_quantity(late.time[0], 'time', 3)}. It is "
            "too thin or too lossy for this band, or needs more averaging or an earlier `late_time`."
        )
    return order


def _hankel(values: Real) -> Real:
    return np.lib.stride_tricks.sliding_window_view(values, values.size // 2)


def _scatter(late: LateTime, values: Real, noise: float, order: int, poles: Complex) -> Real:
    """Repeat with noise added, and with more modes: weak modes that were left out pull the rest."""
    random, misses = np.random.default_rng(0), []
    for trial in range(_TRIALS):
        checkpoint()
        other = int(np.clip(order + (2, 4)[trial % 2], 2, values.size // 2 - 1))
        again = late.poles(values + random.normal(0, noise, values.size), other)
        misses.append(np.abs(poles[:, None] - again).min(axis=1))
    return np.sqrt(np.mean(np.square(misses), axis=0))
