"""From two recorded pulses to their ratio at each frequency, with its noise and its unwrapped phase."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...core.errors import InputError
from ...core.progress import checkpoint
from ...core.traces import Complex, Mask, Real, Waveform
from ...core.units import format_span
from ...timedomain.drift import waveform_noise

MOST_SAMPLES = 200_000
USABLE = 5.0  # The least ratio of signal to noise, in amplitude.
_FEWEST_SAMPLES = 32
_MOST_FREQUENCIES = 20_000
_DEEPEST = 1e-6  # Of the spectrum's peak: no floor is taken to lie lower, even in a modelled record.
TAPER = 0.15
_LOW_EDGE = 0.1


@dataclass(frozen=True)
class Pulse:
    """An evenly sampled record, less its baseline.

    Attributes:
        centre: When the pulse's envelope peaks, in s.
        width: Of that envelope, at half its height.
        differenced: Whether `values` are the slope of a recorded step.
    """

    name: str
    time: Real
    values: Real
    centre: float
    width: float
    differenced: bool

    @classmethod
    def of(cls, waveform: Waveform, differenced: bool) -> "Pulse":
        from scipy.signal import hilbert

        time, values = _even(waveform)
        if differenced:
            time, values = (time[1:] + time[:-1]) / 2, np.diff(values) / np.diff(time)
        else:
            values = values - np.median(values)
        envelope = np.abs(np.asarray(hilbert(values, 2 * values.size)))[: values.size]
        peak = int(np.argmax(envelope))
        dim = np.concatenate([[-1], np.flatnonzero(envelope < envelope[peak] / 2), [values.size]])
        width = (dim[dim > peak].min(initial=values.size) - dim[dim < peak].max(initial=-1)) * np.diff(time)[
            0
        ]
        pulse = cls(waveform.name, time, values, time[peak], width, differenced)
        if differenced or pulse.lead.size < 8:
            return pulse
        return replace(pulse, values=values - pulse.lead.mean())

    @property
    def step(self) -> float:
        return (self.time[-1] - self.time[0]) / (self.time.size - 1)

    @property
    def lead(self) -> Real:
        """The quiet stretch before the pulse."""
        end = min(self.centre - 4 * self.width, self.centre - (self.centre - self.time[0]) / 3)
        return self.values[self.time < end]

    def spectrum(self, frequency: Real, window: Real | float = 1.0) -> Complex:
        """Return the Fourier integral at evenly spaced frequencies, on the record's own clock."""
        from scipy.signal import zoom_fft

        span = frequency[[0, -1]] * self.step
        sums = zoom_fft(self.values * window, span, frequency.size, fs=1, endpoint=True)
        response = np.sinc(frequency * self.step) if self.differenced else 1
        return sums * self.step * np.exp(-2j * np.pi * frequency * self.time[0]) / response

    def noise(self, frequency: Real, window: Real) -> Real:
        """Return the rms noise of `spectrum`: from the top of the band, and from before the pulse."""
        from scipy.ndimage import uniform_filter1d

        def density(values: Real) -> tuple[Real, Real]:
            taper = np.hanning(values.size + 2)[1:-1] ** 0.5
            power = np.abs(np.fft.rfft(values * taper)) ** 2 / (taper**2).sum()
            return np.fft.rfftfreq(values.size, self.step), power

        # A difference scales white noise by a sine of the frequency.
        def colour(hertz: Real) -> Real:
            return np.sin(np.pi * hertz * self.step) ** 2 + 1e-12 if self.differenced else np.ones(hertz.size)

        hertz, power = density(self.values)
        level = np.full(frequency.size, np.median((power / colour(hertz))[3 * power.size // 4 :]) / np.log(2))
        if self.lead.size >= _FEWEST_SAMPLES:
            hertz, power = density(self.lead)
            early = np.abs(uniform_filter1d((power / colour(hertz))[1:], 9))
            # A pulse may fill the band, and a filter or a drift may colour the noise.
            level = np.maximum(
                np.minimum(level, 2 * np.median(early)), np.interp(frequency, hertz[1:], early)
            )
        response = np.sinc(frequency * self.step) if self.differenced else 1
        return np.sqrt(level * colour(frequency) * (window**2).sum()) * self.step / response


@dataclass(frozen=True)
class PulsePair:
    """Both records, seen through windows that reach equally far `before` and `after` their pulses.

    Attributes:
        delay: Of the sample's pulse after the reference's, in s.
    """

    sample: Pulse
    reference: Pulse
    frequency: Real
    delay: float
    before: float
    after: float

    @classmethod
    def of(
        cls, sample: Waveform, reference: Waveform, clean: Callable[[Pulse], Pulse] = lambda pulse: pulse
    ) -> "PulsePair":
        """`clean` takes known echoes out of the reference."""
        if sample.unit != reference.unit:
            raise InputError(
                f"{sample.name} is in {sample.unit}, but {reference.name} is in {reference.unit}."
            )
        pulses = [Pulse.of(sample, is_step(reference)), clean(Pulse.of(reference, is_step(reference)))]
        # Records with nothing in common correlate anywhere. Their own peaks then let the bands be compared.
        for delay in (_delay(*pulses), pulses[0].centre - pulses[1].centre):
            centres = (pulses[1].centre + delay, pulses[1].centre)
            leads = [centre - pulse.time[0] for pulse, centre in zip(pulses, centres, strict=True)]
            tails = [pulse.time[-1] - centre for pulse, centre in zip(pulses, centres, strict=True)]
            if min(*leads, *tails) >= pulses[1].width:
                break
        for pulse, lead, tail in zip(pulses, leads, tails, strict=True):
            if min(lead, tail) < pulses[1].width:
                if np.abs(pulse.values).max() < 6 * waveform_noise(pulse.values):
                    raise InputError(f"The pulses do not overlap in band: {pulse.name} holds only noise.")
                raise InputError(
                    f"{pulse.name} holds no whole pulse: its strongest signal lies at the "
                    f"{'start' if lead < tail else 'end'} of the record. Record a longer or shifted span."
                )
        # Half the natural spacing keeps the phase from turning far between neighbours.
        spacing = 1 / (2 * (min(leads) + min(tails)))
        frequency = spacing * np.arange(2, int(0.5 / max(pulse.step for pulse in pulses) / spacing))
        if frequency.size < 8:
            raise InputError(f"{sample.name} and {reference.name} share too few samples around their pulses.")
        return cls(pulses[0], pulses[1], frequency, delay, min(leads), min(tails))._trimmed()

    def _trimmed(self) -> "PulsePair":
        """Keep the frequencies from the first to the last at which both pulses stand clear of the noise."""
        runs = [run for run in runs_of(self.clarity >= USABLE) if run.size >= 6]
        if not runs:
            sample, reference = (_span(self.frequency[one >= USABLE]) for one in self._clarities)
            raise InputError(
                f"The pulses do not overlap in band: {self.sample.name} is above its noise {sample}, and "
                f"{self.reference.name} {reference}."
            )
        kept = self.frequency[runs[0][0] : runs[-1][-1] + 1]
        if kept.size > _MOST_FREQUENCIES:
            raise InputError(
                f"The records give more than the limit of {_MOST_FREQUENCIES:,} frequencies. Shorten them."
            )
        return replace(self, frequency=kept)

    def shortened(self) -> "PulsePair":
        """Return the same with narrower windows, to see what the ends of the records do."""
        return replace(self, before=0.7 * self.before, after=0.7 * self.after)

    def window(self, pulse: Pulse, later: float = 0.0) -> Real:
        """Return the weight of each sample, if the pulse were to come `later`."""
        time = pulse.time + later - self.reference.centre - self.delay * (pulse is self.sample)
        rise, fall = (time + self.before) / (self.before / 2), (self.after - time) / (TAPER * self.after)
        return np.sin(np.pi / 2 * np.clip(np.minimum(rise, fall), 0, 1)) ** 2

    @cached_property
    def spectra(self) -> list[Complex]:
        return [pulse.spectrum(self.frequency, self.window(pulse)) for pulse in (self.sample, self.reference)]

    @cached_property
    def floors(self) -> list[Real]:
        noises = (pulse.noise(self.frequency, self.window(pulse)) for pulse in (self.sample, self.reference))
        return [
            np.maximum(noise, _DEEPEST * np.abs(spectrum).max() + 1e-300)
            for noise, spectrum in zip(noises, self.spectra, strict=True)
        ]

    @property
    def _clarities(self) -> list[Real]:
        return [np.abs(spectrum) / floor for spectrum, floor in zip(self.spectra, self.floors, strict=True)]

    @cached_property
    def clarity(self) -> Real:
        """The ratio of signal to noise in `ratio`."""
        return 1 / np.hypot(*(1 / np.maximum(one, 1e-30) for one in self._clarities))

    @property
    def below_source(self) -> Mask:
        """Where the source has not yet risen. Its beam is wide there, and spills past any sample."""
        source = np.abs(self.spectra[1])
        return np.maximum.accumulate(source) < _LOW_EDGE * source.max()

    @property
    def ratio(self) -> Complex:
        return self.spectra[0] / self.spectra[1]

    def share_seen(self, later: float) -> Complex:
        """Return how much of an echo lies within the window: 1 for all of it, and 0 for none."""
        checkpoint()
        return self.reference.spectrum(self.frequency, self.window(self.reference, later)) / self.spectra[1]


def runs_of(mask: Mask) -> list[np.ndarray]:
    """Return the places of each unbroken run of true values."""
    places = np.flatnonzero(mask)
    return np.split(places, np.flatnonzero(np.diff(places) > 1) + 1) if places.size else []


def _span(frequency: Real) -> str:
    return (
        f"from {format_span(frequency[0], frequency[-1], 'frequency')}" if frequency.size > 5 else "nowhere"
    )


def _even(waveform: Waveform) -> tuple[Real, Real]:
    time, values = waveform.time, waveform.values
    if not _FEWEST_SAMPLES <= time.size <= MOST_SAMPLES:
        raise InputError(
            f"{waveform.name} has {time.size:,} samples. A pulse needs {_FEWEST_SAMPLES} to {MOST_SAMPLES:,}."
        )
    if not np.ptp(values):
        raise InputError(f"{waveform.name} holds no pulse: all its values are the same.")
    even, step = np.linspace(time[0], time[-1], time.size, retstep=True)
    if np.diff(time).max() > 3 * np.median(np.diff(time)):
        gap = time[np.argmax(np.diff(time))]
        raise InputError(f"{waveform.name} has a gap in its times after {gap:g} s. Record it in one piece.")
    # Times that stray no more than their last printed digit explains were evenly spaced.
    printed = np.unique(np.round(np.diff(time) / step, 6)).size <= 3 and np.abs(time - even).max() < step / 2
    if printed or np.abs(time - even).max() < 1e-6 * step:
        return even, values
    from scipy.interpolate import make_interp_spline

    return even, make_interp_spline((time - time[0]) / step, values, k=5)(np.arange(time.size))


def is_step(waveform: Waveform) -> bool:
    """A sampling scope's step ends far from where it began."""
    values, end = waveform.values, max(1, waveform.values.size // 20)
    return bool(abs(np.median(values[-end:]) - np.median(values[:end])) > np.ptp(values) / 2)


def _delay(sample: Pulse, reference: Pulse) -> float:
    """Return where the envelope of the cross-correlation peaks."""
    span, step = (sum(np.ptp(pulse.time) for pulse in (sample, reference)), max(sample.step, reference.step))
    frequency = np.arange(max(int(span / step / 2), 2)) / span
    earliest = sample.time[0] - reference.time[-1]
    product = sample.spectrum(frequency) * reference.spectrum(frequency).conj()
    envelope = np.abs(np.fft.ifft(product * np.exp(2j * np.pi * frequency * earliest), 8 * frequency.size))
    return earliest + span * int(np.argmax(envelope)) / envelope.size
