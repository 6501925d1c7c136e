"""From raw traces to what the techniques for layers read, by the same calibration as a slab's."""

from dataclasses import dataclass, replace

import numpy as np

from ...calibration.chains import ALL_STANDARDS, calibrate
from ...calibration.charts import TIME_DOMAIN, trace_charts
from ...calibration.settings import SampleSettings
from ...core.charts import Charts
from ...core.errors import InputError
from ...core.findings import Findings
from ...core.notation import is_number
from ...core.result import R
from ...core.technique import Traces
from ...core.traces import Calibrated, Pair, Sweep, Waveform
from ...core.units import format_quantity
from .settings import StackSettings

_ONLY_FOR_MEASUREMENTS = ("offsets", "holder", "band", "gate", "parameter", "ports", "impedance", "late_time")


@dataclass(frozen=True)
class Target:
    """A sample's calibrated sweep, cut to its band.

    Attributes:
        seen: The sample, as the calibrated planes see it.
        offsets, holder, u_offsets: As `fit_stack` takes them.
        record: When the gate closes, in s after the front face's echo; None without a gate.
    """

    sweep: Sweep
    seen: SampleSettings
    offsets: Pair
    holder: float | None
    u_offsets: float | None
    record: float | None
    calibrated: Calibrated
    charts: Charts

    @classmethod
    def of(
        cls,
        traces: Traces,
        settings: StackSettings,
        findings: Findings,
        usual_fixture: str | None = "free-space",
    ) -> "Target":
        traces = {role: trace for role, trace in traces.items() if role in ("sample", *ALL_STANDARDS)}
        if isinstance(raw := traces.get("sample"), Waveform) and "calibrator" not in traces:
            raise InputError(f"{raw.name} holds a raw waveform, which needs its `background` and `plate`.")
        placed = settings.placed(traces, usual_fixture)
        chain, calibrated = calibrate(traces, placed, findings)
        done, seen = calibrated["sample"], chain.settings
        sweep = done.sweep.in_band(*seen.band) if seen.band else done.sweep
        if seen.impedance or len(set(sweep.impedance)) > 1:
            sweep = sweep.referred_to(seen.impedance or 50.0)
        elif seen.line.is_coax and sweep.impedance[0] not in (1, 50):
            findings.warn(
                "impedance_unknown",
                f"The line was taken to be of {sweep.impedance[0]:g} Ω. Give its `impedance`.",
            )
        if any(settings.gap or ()):
            findings.warn("gap_ignored", "The air gap beside the sample is not corrected for in a stack.")
        if seen.holder and not seen.offsets and seen.holder > seen.thickness + 1e-6:
            raise InputError("A stack's place in its holder is not searched for. Give `offsets=D1`.")

        offsets, record = seen.offsets or (0.0, 0.0), None
        # Between horns, the second plane was put where the stated thickness ends, whatever the true one.
        fixed = seen.holder or ("calibrator" in traces and sweep.ports > 1)
        if done.gate:
            to_face = float(np.mean(seen.line.gamma(sweep.f).imag / (np.pi * sweep.f))) * offsets[0]
            record = done.gate[1] - (done.origin or 0.0) - to_face
        holder = sum(offsets) + seen.thickness if fixed else None
        return cls(
            sweep, seen, offsets, holder, chain.u_offsets, record, done, trace_charts(traces, done, placed)
        )

    @classmethod
    def if_measured(cls, traces: Traces, settings: StackSettings, findings: Findings) -> "Target | None":
        """Where there is a measurement, warn if the layers are not as thick as it was recorded to be."""
        if "sample" in traces:
            target = cls.of(traces, settings, findings)
            check_layers_add_up(settings, findings)
            return target
        for name in (
            name for name in _ONLY_FOR_MEASUREMENTS if getattr(settings, name, None) not in (None, "auto")
        ):
            raise InputError(f"`{name}` is for a measurement. Name a run or a saved trace.")
        return None

    def reflection(self) -> Sweep:
        """Return S11 at the front face."""
        sweep = self.sweep.parameter("S11")
        self.seen.line.check_propagates(sweep.f, sweep.name)
        ahead = np.exp(2 * self.seen.line.gamma(sweep.f) * self.offsets[0])
        return replace(sweep, s=sweep.s[:, 0, 0] * ahead)


def check_layers_add_up(settings: StackSettings, findings: Findings) -> None:
    lengths = [layer.thickness for layer in settings.layer]
    if not (settings.thickness and lengths and all(map(is_number, lengths))):
        return
    if abs((total := float(np.sum(np.array(lengths)))) / settings.thickness - 1) >= 0.01:
        texts = (format_quantity(length, "length") for length in (total, settings.thickness))
        findings.warn(
            "wrong_thickness", "The layers add up to {}, but the sample was recorded as {}.".format(*texts)
        )


def shown_with(target: Target | None, result: R, findings: Findings, charts: Charts) -> R:
    """Return the result with its findings and its own charts, and then those of the traces."""
    return result.with_findings(
        findings,
        charts={**charts, **(target.charts if target else {})},
        usual_charts=(*charts, TIME_DOMAIN) if target else (),
        calibrated=target and target.calibrated,
    )
