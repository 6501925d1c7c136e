"""n and κ from a sample's pulse and a reference pulse (Sun and Lucyszyn, IEEE Access 6, 2018)."""

import numpy as np

from ...core.errors import InputError
from ...core.material import OPTICAL_QUANTITIES, QUANTITIES
from ...core.notation import FILE
from ...core.settings import Setting
from ...core.technique import Procedure, Technique, Traces
from ...core.traces import Real, Waveform
from ...models.layers import Layer, stack_response
from .settings import PulseSettings
from .solve import solve

_SAMPLES = 1024


def _forward(settings: PulseSettings, frequency: Real, eps: complex) -> Traces:
    """A single cycle that has faded by the highest frequency, in records that start a tenth before it."""
    step, size = 0.25 / frequency[-1], 32 * _SAMPLES
    hertz = np.fft.rfftfreq(size, step)[1:]
    source = (
        3j
        * hertz
        / frequency[-1]
        * np.exp(-2 * (2 * hertz / frequency[-1]) ** 2 - 0.2j * np.pi * hertz * step * _SAMPLES)
    )

    def record(material: complex) -> Waveform:
        layers = [*settings.front, Layer(settings.thickness, material), *settings.back]
        reflected, transmitted = stack_response(hertz, layers)
        response = (reflected if material != 1 else -1) if settings.reflection else transmitted
        return Waveform(step * np.arange(_SAMPLES), np.fft.irfft(np.append(0, source * response))[:_SAMPLES])

    return {"sample": record(eps), "reference": record(1)}


def _procedure(settings: PulseSettings, pulsed: bool) -> Procedure:
    if not pulsed:
        raise InputError("Pulses need an oscilloscope.")
    reference = (
        "Put the empty cell or the bare substrate in the beam."
        if settings.front or settings.back
        else "Clear the beam."
    )
    if settings.reflection:
        reference = "Put the mirror where the sample's front face will be."
    return Procedure(
        prompts={"reference": reference, "sample": "Put {} in the beam."},
        setup=(settings.reflection, settings.front, settings.back),
    )


PULSES = Technique(
    name="tds",
    title="Pulses: n and κ",
    description="Find n and κ from a sample's pulse and a reference pulse, or from a dotTHz file.",
    settings=PulseSettings,
    solve=solve,
    forward=_forward,
    procedure=_procedure,
    reads=Waveform,
    files={"reference": Setting(FILE, "The pulse through air or the empty cell, or from the mirror.")},
    limited=QUANTITIES + OPTICAL_QUANTITIES,
)
