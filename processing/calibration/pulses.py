"""From waveforms to sweeps: on the arch (Perry, 2005), and in a line (Nicolson and Ross, 1970)."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..core.errors import BadStandard, InputError
from ..core.findings import Findings
from ..core.traces import Calibrated, Pair, Real, Sweep, Waveform
from ..core.units import SPEED_OF_LIGHT, format_span
from ..timedomain.drift import smoothed, time_shift, waveform_noise
from ..timedomain.transform import cosine_taper
from .plate import divided, subtract_background
from .settings import SampleSettings

_FEWEST_SAMPLES = 64
_LINE_POINTS = 201


def aligned(waveforms: Mapping[str, Waveform], findings: Findings) -> dict[str, Waveform]:
    """Return the waveforms over their common time, with each axis corrected for drift."""
    for waveform in waveforms.values():
        _check(waveform)
    if len(units := {waveform.unit for waveform in waveforms.values()}) > 1:
        raise InputError(
            f"The waveforms are in different units ({', '.join(sorted(units))}). Save them alike."
        )
    first, last = max(w.time[0] for w in waveforms.values()), min(w.time[-1] for w in waveforms.values())
    cut = {}
    for role, waveform in waveforms.items():
        step = waveform.time[1] - waveform.time[0]
        keep = (waveform.time > first - step / 2) & (waveform.time < last + step / 2)
        if keep.sum() < max(_FEWEST_SAMPLES, waveform.time.size / 2):
            raise InputError(
                f"{waveform.name} shares too little time with the others. Use one time base for all."
            )
        even = np.linspace(waveform.time[0], waveform.time[-1], waveform.time.size)
        cut[role] = replace(waveform, time=even[keep], values=waveform.values[keep])
    if "background" not in cut:
        return cut
    shifts = {role: time_shift(cut[role], cut["background"]) for role in cut if role != "background"}
    if None in shifts.values():
        findings.warn(
            "no_common_echo",
            "The waveforms share no echo to align on, so any drift of the trigger stays in the result. "
            "Include some coupling or clutter in the record.",
        )
        return cut
    told = ", ".join(f"{(shift or 0) * 1e12:.2f} ps for the {role}" for role, shift in shifts.items())
    findings.detail("drift_removed", f"Drift from the background was taken out: {told}.")
    return {role: replace(w, time=w.time - (shifts.get(role) or 0)) for role, w in cut.items()}


def arch_spectra(waveforms: Mapping[str, Waveform], band: Pair | None) -> tuple[dict[str, Sweep], Pair]:
    """Return each record's spectrum where the antennas work, and the band to use: `band`, or their best."""
    time = waveforms["calibrator"].time
    duration = time.size * (time[1] - time[0])
    frequency = np.arange(1, time.size // 2) / duration
    ends = (time[0], time[-1])
    spectra = {role: _spectrum(w, frequency, ends, 0.04) for role, w in waveforms.items()}
    plate = spectra["calibrator"]
    system = subtract_background(plate, spectra["background"]) if "background" in spectra else plate
    strength = smoothed(np.abs(system.s[:, 0, 0]), 3)
    wide, best = (_strong_band(frequency, strength, share) for share in (0.05, 0.18))
    low, high = min(wide[0], band[0] if band else np.inf), max(wide[1], band[1] if band else 0)
    # The gate reads the noise from the trace, after it has been cut to the band.
    return {
        role: replace(s.in_band(low, high), noise=np.zeros(())) for role, s in spectra.items()
    }, band or best


def pulsed_line(waveforms: Mapping[str, Waveform], settings: SampleSettings) -> Calibrated:
    """Return S11 and S21 at the faces of a sample in a line that ends in a short.

    Four windows are cut from three records: the echoes of a short at the sample's face and of the sample, and
    the pulses that return from the line's end, empty and through the sample twice.
    """
    # Slopes, so that a step serves as a pulse does.
    sample, short, empty = (
        replace(w, values=np.gradient(w.values))
        for w in (waveforms[r] for r in ("sample", "calibrator", "background"))
    )
    face, end = _face_and_end(short, empty)
    trip = end - face
    if trip < 4 * settings.thickness / SPEED_OF_LIGHT or end + 0.3 * trip > sample.time[-1]:
        raise InputError(
            "The line behind the sample is too short, or the record ends too soon after its echo."
        )
    windows = [(t - 0.15 * trip, min(t + 0.8 * trip, sample.time[-1])) for t in (face, end)]
    noise = waveform_noise(waveforms["sample"].values)

    def spectrum(waveform: Waveform, window: int, frequency: Real) -> Sweep:
        sweep = _spectrum(waveform, frequency, windows[window], 0.15)
        step = waveform.time[1] - waveform.time[0]
        count = (windows[window][1] - windows[window][0]) / step
        size = noise * np.abs(np.sin(2 * np.pi * frequency * step)) * np.sqrt(count) * step
        return replace(sweep, noise=(size + 1e-9 * np.abs(sweep.s).max())[:, None, None])

    probe = np.linspace(0, 0.25 / (sample.time[1] - sample.time[0]), 400)[1:]
    top = _strong_band(probe, np.abs(spectrum(empty, 1, probe).s[:, 0, 0]), 0.3)[1]
    low, high = settings.band or (top / 15, top)
    # The phase is followed up from near 0 Hz, where the root's sign is known.
    frequency = np.concatenate(
        [np.linspace(0, low, 40, endpoint=False)[1:], np.linspace(low, high, _LINE_POINTS)]
    )
    early = (
        subtract_background(spectrum(w, 0, frequency), spectrum(empty, 0, frequency)) for w in (sample, short)
    )
    reflected, twice = divided(*early), divided(spectrum(sample, 1, frequency), spectrum(empty, 1, frequency))
    once = np.sqrt(np.abs(twice.s)) * np.exp(0.5j * np.unwrap(np.angle(twice.s), axis=0))
    once = (
        once
        * np.exp(-settings.line.gamma(frequency) * (settings.thickness + settings.windows))[:, None, None]
    )
    s, errors = np.zeros((frequency.size, 2, 2), complex), np.zeros((frequency.size, 2, 2))
    s[:, :, :1] = np.hstack([-reflected.s, once])
    errors[:, :, :1] = np.hstack([reflected.noise, twice.noise / (2 * np.abs(once))])
    sweep = Sweep(frequency, s, sample.name, noise=errors, flags=reflected.flags | twice.flags)
    findings, spans = Findings(), " and ".join(format_span(*window, "time") for window in windows)
    findings.detail("windows", f"The windows are {spans}.")
    if _still_rings(sample, empty, windows[0], face):
        findings.warn(
            "ringing",
            "The sample still rings when its window closes. Use a thinner sample, or a longer line.",
        )
    return Calibrated(sweep.in_band(low, high), None, findings.notes, findings.warnings, face)


def _face_and_end(short: Waveform, empty: Waveform) -> Pair:
    """Less the short's record, the empty line's holds two echoes of opposite sign."""
    both = smoothed(np.interp(short.time, empty.time, empty.values) - short.values, 2)
    peaks = short.time[sorted([int(np.argmax(both)), int(np.argmin(both))])]
    if min(both.max(), -both.min()) < max(0.3 * np.abs(both).max(), 10 * np.median(np.abs(both))):
        raise BadStandard(
            "The records do not show both the short at the sample's face and the line's end.", "calibrator"
        )
    return float(peaks[0]), float(peaks[1])


def _still_rings(sample: Waveform, empty: Waveform, window: Pair, face: float) -> bool:
    slope = np.abs(smoothed(sample.values - np.interp(sample.time, empty.time, empty.values), 3))
    inside = (sample.time > window[0]) & (sample.time < window[1])
    late = inside & (sample.time > window[1] - 0.15 * (window[1] - face))
    return bool(slope[late].max() > 0.01 * slope[inside].max() + 6 * np.median(slope))


def _spectrum(waveform: Waveform, frequency: Real, window: Pair, taper: float) -> Sweep:
    """Return the Fourier transform, in V·s, of a window with tapered ends. The frequencies may be uneven."""
    inside = (waveform.time >= window[0]) & (waveform.time <= window[1])
    time = waveform.time[inside]
    shape = np.interp(time, np.linspace(*window, 4001), cosine_taper(4001, taper))
    values = waveform.values[inside] * shape * (time[1] - time[0])
    if frequency.size * time.size < 1e6:
        spectrum = np.exp(-2j * np.pi * np.outer(frequency, time)) @ values
    elif np.ptp(np.diff(frequency)) < 1e-6 * frequency[-1] / frequency.size:
        from scipy.signal import zoom_fft

        spectrum = zoom_fft(
            values, frequency[[0, -1]], frequency.size, fs=1 / (time[1] - time[0]), endpoint=True
        )
        spectrum = spectrum * np.exp(-2j * np.pi * frequency * time[0])
    else:
        spectrum = np.array([np.exp(-2j * np.pi * one * time) @ values for one in frequency])
    return Sweep(frequency, spectrum, waveform.name)


def _strong_band(frequency: Real, strength: Real, share: float) -> Pair:
    """Return the unbroken band around the peak in which the strength is above a share of it."""
    peak, weak = int(np.argmax(strength)), np.flatnonzero(strength < share * strength.max())
    first, last = weak[weak < peak].max(initial=-1) + 1, weak[weak > peak].min(initial=strength.size) - 1
    return float(frequency[first]), float(frequency[last])


def _check(waveform: Waveform) -> None:
    if waveform.clipped:
        raise InputError(
            f"{waveform.name} is clipped at {waveform.clipped} samples, so it cannot be used. Widen the "
            "oscilloscope's vertical range, and take it again."
        )
    even, step = np.linspace(waveform.time[0], waveform.time[-1], waveform.time.size, retstep=True)
    if waveform.time.size < _FEWEST_SAMPLES or np.abs(waveform.time - even).max() > 0.3 * step:
        raise InputError(
            f"{waveform.name} should have {_FEWEST_SAMPLES} or more samples, evenly spaced in time."
        )
