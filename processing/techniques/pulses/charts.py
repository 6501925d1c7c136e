"""What the plots of two pulses show."""

import numpy as np

from ...core.charts import GREY, Chart, Curve
from ...core.result import frequency_axis
from ...core.traces import decibels
from .records import PulsePair


def pulse_charts(pair: PulsePair) -> list[Chart]:
    axis = frequency_axis(pair.frequency)
    tick, name = (1e-12, "ps") if axis.unit == "THz" else (1e-9, "ns")
    records, spectra, peak = [], [], np.abs(pair.spectra[1]).max()
    pulses = zip(("sample", "reference"), (pair.sample, pair.reference), pair.spectra, strict=True)
    for colour, (role, pulse, spectrum) in enumerate(pulses):
        records.append(
            Curve(role, colour, pulse.time / tick, pulse.values / np.abs(pair.reference.values).max())
        )
        spectra.append(Curve(role, colour, axis.displayed, decibels(spectrum / peak)))
    spectra.append(Curve("noise", GREY, axis.displayed, decibels(pair.floors[0] / peak), style="dashed"))
    arrival = pair.reference.centre + pair.delay
    marks = ((arrival - pair.before) / tick, "window"), ((arrival + pair.after) / tick, "")
    signal = "Slope" if pair.reference.differenced else "Field"
    return [
        Chart("Pulses", f"Time ({name})", f"{signal} (relative)", records, marks=marks),
        Chart("Spectra", axis.label, "Magnitude (dB)", spectra),
    ]
