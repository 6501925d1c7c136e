"""Inspection by an E-pulse: a waveform whose transform is zero at a baseline's poles (Perry, 2005).

Convolved with the late time of a like sample it leaves only noise, whatever the echo's size or small delay.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ....core.errors import InputError
from ....core.findings import Findings
from ....core.traces import Complex, Network, Real, Sweep, as_sweep, check_same_grid
from ....models.layers import Layer
from .laplace import CausalStack
from .late_time import LateTime, check_in_record, ringing_order
from .modes import poles_of

FEWEST_REPEATS = 3
_FALSE_ALARMS = 0.002
_NOISE_WEIGHT = 8  # How many repeats the scatter that noise alone would give counts for.
_LEAST_OUTPUT = 8  # Samples of the convolution.


@dataclass(frozen=True, eq=False, kw_only=True)
class Verdict:
    """`score` is the energy that the pulse leaves, over the late time's own. `left` is that signal."""

    score: float
    passed: bool
    time: Real
    left: Real


@dataclass(frozen=True, eq=False, kw_only=True)
class EPulse:
    """Made by `build_epulse`.

    Attributes:
        taps: The pulse, of unit energy, at the spacing of `time`.
        poles: Those that it extinguishes, in 1/s, conjugates included.
        frequency, time: The sweep that it is for, in Hz, and the late time that it reads, in s.
        threshold: The highest score that passes.
        repeat_scores: Of the baseline's repeats.
    """

    taps: Real
    poles: Complex
    frequency: Real
    time: Real
    threshold: float = np.inf
    repeat_scores: tuple[float, ...] = ()
    warnings: tuple[str, ...] = ()

    def inspect(self, reflection: Network) -> Verdict:
        """Score a calibrated reflection whose plane is the front face."""
        sweep = as_sweep(reflection).parameter("S11")
        check_same_grid(sweep, Sweep(self.frequency, 0 * self.frequency, "the baseline"))
        values = LateTime(self.frequency, self.time).samples(sweep.s[:, 0, 0])
        left, energy = np.convolve(values, self.taps, "valid"), values @ values
        # As a share, so that a sample that does not ring at all cannot pass for having left nothing.
        score = float(left @ left / energy) if energy else 1.0
        time = self.time[self.taps.size - 1 :]
        return Verdict(score=score, passed=score <= self.threshold, time=time, left=left)


def build_epulse(
    repeats: Sequence[Network],
    layers: Sequence[Layer] | None = None,
    *,
    backing: str | Layer = "air",
    angle: float = 0.0,
    polarization: str = "te",
    late_time: float | None = None,
    record: float | None = None,
    threshold: float | None = None,
) -> EPulse:
    """Return the E-pulse of a baseline: of its `layers` if they are given, and else of its measured poles.

    `repeats` are calibrated reflections of the baseline. Three or more set the threshold, which a like sample
    then exceeds at most once in 500 times; with a stated `threshold`, one is enough. `late_time` and `record`
    are as for `measured_modes`.
    """
    sweeps = [as_sweep(repeat).parameter("S11") for repeat in repeats]
    if threshold is not None and not 0 < threshold < 1:
        raise InputError(f"`threshold` should be between 0 and 1, not {threshold:g}.")
    if len(sweeps) < (1 if threshold else FEWEST_REPEATS):
        raise InputError(
            f"The threshold needs {FEWEST_REPEATS} or more repeats of the baseline, not {len(sweeps)}. "
            "Measure more, or give `threshold`."
        )
    for sweep in sweeps:
        check_same_grid(sweeps[0], sweep)
    if len({sweep.s.tobytes() for sweep in sweeps}) < len(sweeps):
        raise InputError("Two repeats of the baseline are the same trace. Measure each anew.")
    stack = None if layers is None else CausalStack.of(layers, backing, angle, polarization)
    if stack and late_time is None:
        late_time = stack.lead
    spectra = np.array([sweep.s[:, 0, 0] for sweep in sweeps])
    mean = replace(sweeps[0], s=spectra.mean(axis=0), name="The baseline")
    late = LateTime.of(mean, late_time, record)
    rows, noise = late.samples(spectra), late.noise(sweeps[0], record)
    order = ringing_order(late, rows.mean(axis=0), noise / np.sqrt(len(rows)), mean.name)

    def extinguishing(poles: Complex) -> EPulse:
        time = late.time[0] + late.step * np.arange(max(late.time.size, poles.size + _LEAST_OUTPUT))
        check_in_record(time[-1], mean, record, late_time or 0.0)
        return EPulse(taps=_taps(poles, late.step, time.size), poles=poles, frequency=mean.f, time=time)

    if stack:
        if not (poles := poles_of(stack, 0.499 / late.step)[0]).size:
            raise InputError("These layers have no resonance up to the top of the band.")
        pulse = extinguishing(np.append(poles, poles[poles.imag > 0].conj()))
        judges = [pulse] * len(rows)
    else:
        # Modes just under the noise would still leave a steady score, and spare zeros do no harm.
        order = min(order + 2, late.time.size // 2 - 1)
        pulse = extinguishing(late.poles(rows.mean(axis=0), order))
        # A pulse flatters the traces that it was made from, so each repeat meets one made from the others.
        others = [(rows.sum(axis=0) - row) / (len(rows) - 1) for row in rows] if len(rows) > 1 else rows
        judges = [extinguishing(late.poles(values, order)) for values in others]
    scores = np.array([judge.inspect(sweep).score for judge, sweep in zip(judges, sweeps, strict=True)])
    threshold = threshold or _threshold(scores, pulse)
    pulse = replace(pulse, threshold=threshold, repeat_scores=tuple(scores.tolist()))
    return replace(pulse, warnings=_check_threshold(pulse, mean, noise, bool(stack)))


def _taps(poles: Complex, step: float, samples: int) -> Real:
    """Return the pulse of least energy that starts at 1 and is zero at the poles (Kumaresan and Tufts, 1983).

    The shortest such pulse can have huge gain between its zeros; a few taps more tame it.
    """
    length = max(poles.size, min(int(1.3 * poles.size) + 2, samples - _LEAST_OUTPUT))
    exponents = -np.outer(poles * step, np.arange(length + 1))
    powers = np.exp(exponents - exponents.real.max(axis=1, keepdims=True))
    taps = np.append(1, np.linalg.lstsq(powers[:, 1:], -powers[:, 0])[0].real)
    return taps / np.linalg.norm(taps)


def _threshold(scores: Real, pulse: EPulse) -> float:
    """Return Student's upper prediction limit for the logarithm of one more score.

    A few repeats can agree or differ by luck, so their variance is pooled with that of noise through the
    window and the pulse, and is never taken as less.
    """
    from scipy.special import stdtrit

    late, logs = LateTime(pulse.frequency, pulse.time), np.log(scores)
    gain = np.polyval(pulse.taps, np.exp(2j * np.pi * pulse.frequency * late.step))
    power = np.abs(gain * late.window) ** 2
    bandwidth = np.ptp(pulse.frequency) * power.mean() ** 2 / np.mean(power**2)
    of_noise = 1 / max(1, bandwidth * late.step * (pulse.time.size - pulse.taps.size + 1))
    freedom = _NOISE_WEIGHT + logs.size - 1
    variance = max(of_noise, (_NOISE_WEIGHT * of_noise + logs.size * logs.var()) / freedom)
    margin = stdtrit(freedom, 1 - _FALSE_ALARMS) * np.sqrt(variance * (1 + 1 / logs.size))
    return float(np.exp(logs.mean() + margin))


def _check_threshold(pulse: EPulse, baseline: Sweep, noise: float, modelled: bool) -> tuple[str, ...]:
    """Refuse a threshold that a wholly different sample would meet, and warn of a blunt one."""
    late = LateTime(pulse.frequency, pulse.time)
    values, typical = late.samples(baseline.s[:, 0, 0]), float(np.median(pulse.repeat_scores))
    # The same stack, a fifth slower: about as unlike as samples get.
    slower = np.interp(pulse.frequency * 1.2, pulse.frequency, baseline.s[:, 0, 0])
    unlike = pulse.inspect(Sweep(pulse.frequency, slower)).score
    if pulse.threshold >= unlike:
        cause = "The layers do not describe the baseline, or its" if modelled else "The baseline's"
        raise InputError(
            f"The threshold, {pulse.threshold:.2g}, would pass a sample 20 % thicker, which scores "
            f"{unlike:.2g}. {cause} repeats are too few or too noisy, or it rings too little."
        )
    findings = Findings()
    if pulse.threshold > 0.1 * unlike:
        findings.warn(
            "blunt_threshold",
            "The threshold is high, so only a large change will fail. Take more or quieter repeats.",
        )
    if typical > 10 * values.size * noise**2 / (values @ values):
        cause = "the layers do not quite describe it" if modelled else "its repeats differ"
        findings.warn(
            "baseline_varies",
            f"The baseline leaves more than noise explains: {cause}. Changes as small will pass.",
        )
    if typical > pulse.threshold:
        findings.warn("baseline_fails", f"The baseline itself scores {typical:.2g}, above `threshold`.")
    return findings.warnings
