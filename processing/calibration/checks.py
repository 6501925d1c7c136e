"""What must hold of standards before a calibration is accepted, and how far one has drifted since."""

from collections.abc import Mapping
from itertools import combinations

import numpy as np

from ..core.errors import BadStandard, InputError
from ..core.findings import Findings
from ..core.traces import Complex, Sweep, Trace, Waveform, check_same_grid
from ..timedomain.drift import moved_onto, waveform_noise
from ..timedomain.noise import noise_level
from .averaging import trace_values
from .plate import LEAST_SIGNAL_TO_NOISE

_ALIKE = 0.01  # Of the larger trace. Drift and reconnection change a standard by less.
_MOST_GAIN = 1.05
_EDGE = 4  # Samples at each end of a record, which a shift moves out of it.


def check_distinct(standards: Mapping[str, Sweep]) -> None:
    """Refuse standards on different grids, and two that are the same. The later is blamed."""
    for (first_role, first), (role, second) in combinations(standards.items(), 2):
        try:
            check_same_grid(first, second)
        except InputError as error:
            raise BadStandard(str(error), role) from None
        difference = second.s - first.s
        floor = 2 * _rms(noise_level(difference)) + _ALIKE * max(_rms(first.s), _rms(second.s))
        if "switch-terms" not in (first_role, role) and _rms(difference) < floor:
            raise BadStandard(
                f"{second.name} is the same as the {first_role}. Was the {role} in place?", role
            )


def check_plate(plate: Sweep, background: Sweep) -> None:
    echo = (plate.s - background.s)[:, 0, 0]
    ratio = np.quantile(np.abs(echo), 0.75) / max(float(noise_level(echo)), 1e-300)
    if ratio < LEAST_SIGNAL_TO_NOISE / 2:
        raise BadStandard(
            f"The plate's echo is only {20 * np.log10(max(ratio, 1)):.0f} dB above the noise. Align the "
            "plate, or raise the power or the averaging.",
            "calibrator",
        )


def check_passes(traces: Mapping[str, Sweep], open_role: str, blocked_roles: tuple[str, ...]) -> None:
    """A thru must pass far more than a reflecting standard does."""
    for role in blocked_roles:
        if _rms(traces[role].s[:, 1, 0]) > 0.3 * _rms(traces[open_role].s[:, 1, 0]):
            raise BadStandard(
                f"The {role} lets nearly as much through as the {open_role}. Were they swapped?", role
            )


def check_gain(sweep: Sweep, findings: Findings) -> None:
    gain = np.sqrt(np.median((np.abs(sweep.s) ** 2).sum(axis=1).max(axis=1)))
    if gain > _MOST_GAIN:
        findings.warn(
            "gain",
            f"Once calibrated, the sample has a gain of {gain:.2f}. A standard was poor or has moved: "
            "repeat them.",
        )


def drift(earlier: Trace, later: Trace, scale: Trace | None = None) -> float:
    """Return the rms change of a standard beyond its noise, as a share of its difference from `scale`."""
    moved = change(earlier, later)
    size = _rms(trace_values(earlier) if scale is None else change(earlier, scale))
    noise = _rms(noise_level(moved)) if isinstance(earlier, Sweep) else waveform_noise(moved)
    return float(np.sqrt(max(_rms(moved) ** 2 - noise**2, 0)) / size) if size else 0.0


def change(earlier: Trace, later: Trace) -> Complex:
    """Return the later less the earlier. A shift in time is taken out, as it is of every result."""
    if isinstance(earlier, Sweep) and isinstance(later, Sweep):
        check_same_grid(earlier, later)
        return later.s - earlier.s
    assert isinstance(earlier, Waveform) and isinstance(later, Waveform)
    return (moved_onto(later, earlier) - earlier.values)[_EDGE:-_EDGE]


def _rms(values: Complex) -> float:
    return float(np.sqrt(np.mean(np.abs(values) ** 2)))
