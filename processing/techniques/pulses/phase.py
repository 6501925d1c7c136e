"""The branch of a transmitted pulse's phase, and the signs that it cannot be trusted."""

import numpy as np

from ...core.findings import Findings
from ...core.traces import Mask, Real
from ...core.units import format_quantity
from .records import PulsePair, runs_of

_READABLE = 3.0  # The least ratio of signal to noise at which the phase can be followed.
_LONGEST_TURN = 2.0  # In radians, from one frequency to the next.
_LARGEST_INTERCEPT = 1.6


def anchored_phase(pair: PulsePair, findings: Findings) -> tuple[Real, Mask]:
    """Return the unwrapped phase of the pulses' ratio, and where it may be off by whole turns.

    The pulse's delay is taken out first, so that little is left to unwrap. The branch is then the one on
    which the clear part of the band points to no phase at zero frequency. Noisy points take no part.
    """
    frequency, clarity = pair.frequency, pair.clarity
    turning = 2 * np.pi * frequency * pair.delay
    wrapped, readable = np.angle(pair.ratio * np.exp(1j * turning)), np.flatnonzero(clarity >= _READABLE)
    followed = np.interp(frequency, frequency[readable], np.unwrap(wrapped[readable]))
    phase = wrapped + 2 * np.pi * np.round((followed - wrapped) / (2 * np.pi))

    # The lowest strong stretch is the anchor, since a line that blocks the beam can hide whole turns.
    stretches = _stretches(pair, readable, phase)
    strength = [clarity[one].max() * (one.size >= 6) for one in stretches]
    anchor = next(one for one, s in zip(stretches, strength, strict=True) if s >= min(30, max(strength)))
    doubtful = ~np.isin(np.arange(frequency.size), anchor)
    if anchor.size < 6:
        return phase - turning, np.ones_like(doubtful)
    strong = anchor[clarity[anchor] >= min(30, clarity[anchor].max() / 3)]
    low = anchor[
        anchor <= max(anchor[5], np.searchsorted(frequency, 2 * frequency[strong[0]]), strong[0] + 8)
    ]
    fit = np.polyfit(
        frequency[low] / frequency[low[-1]], phase[low], 1, w=np.minimum(clarity[low], 30), cov="unscaled"
    )
    intercept, u_intercept = fit[0][1], np.sqrt(fit[1][1, 1])
    turns = 2 * np.pi * np.round(intercept / (2 * np.pi))
    if abs(intercept - turns) > _LARGEST_INTERCEPT or u_intercept > 1:
        findings.warn(
            "ambiguous",
            f"The phase points to {intercept - turns:.1f} ± {u_intercept:.1f} rad at zero frequency, where "
            "it should vanish, so its branch is in doubt. Check the sign of both records, and that they "
            "belong together.",
        )
        doubtful[:] = True
    return phase - turns - turning, doubtful & (clarity >= _READABLE)


def _stretches(pair: PulsePair, readable: np.ndarray, phase: Real) -> list[np.ndarray]:
    """Split the readable points wherever the phase could have slipped."""
    turn, source = np.abs(np.diff(phase[readable])), np.abs(pair.spectra[1])
    slipped = turn > _LONGEST_TURN
    for gap in np.flatnonzero(np.diff(readable) > 1):
        first, last = readable[gap], readable[gap + 1]
        # A notch in the source, such as a line of water vapour, hides nothing of the sample.
        notch = source[first:last].min() < min(source[first], source[last]) / 2
        slipped[gap] = turn[gap] > 1 or not notch
    return np.split(readable, np.flatnonzero(slipped) + 1)


def stray_light(pair: PulsePair, phase: Real, findings: Findings) -> float:
    """Return the share of the field that went around the sample, or zero if none is seen.

    It shows where the sample is dark: there, the phase stops turning as the pulse's delay says it should.
    """
    frequency, size = pair.frequency, np.abs(pair.ratio)
    reach = int(0.5 / max(pair.delay, 1e-30) / (frequency[1] - frequency[0]))
    for run in runs_of((pair.clarity >= _READABLE) & (size < 0.05 * size[pair.clarity >= _READABLE].max())):
        if 6 <= reach < run.size:
            spans = np.lib.stride_tricks.sliding_window_view(run, reach + 1)
            still = (np.ptp(phase[spans], axis=1) < np.pi / 4) & (np.ptp(np.log(size[spans]), axis=1) < 1)
            if still.any():
                first = spans[np.argmax(still)]
                level = float(np.median(size[first]))
                findings.warn(
                    "stray_light",
                    f"From {format_quantity(frequency[first].min(), 'frequency', 3)} the signal arrives with "
                    f"no delay: {level:.2%} of the field seems to pass around the sample. Use an aperture.",
                )
                return level
    return 0.0
