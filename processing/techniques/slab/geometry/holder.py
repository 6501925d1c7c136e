"""The holder's electrical length and loss, from a sweep of it empty."""

from dataclasses import replace

import numpy as np

from ....core.errors import InputError
from ....core.findings import Findings
from ....core.traces import Complex, Real, Sweep, check_same_grid
from ....core.units import format_quantity
from ....estimation.starts import unwrapped_delay
from ....models.setup import Setup
from ....timedomain.noise import noise_level

_FEWEST_POINTS = 8
_STRONGEST_REFLECTION = 0.1
_LARGEST_RESIDUAL = 0.1  # rad rms


def as_ratio(setup: Setup, sample: Sweep, empty: Sweep) -> tuple[Setup, Real]:
    """Divide by the empty line point by point. Return the setup, and the rms noise of its `through`."""
    check_same_grid(sample, empty)
    passed = _transmission(empty)
    setup = replace(setup, offsets=(0.0, 0.0), holder_is_known=True, through=-np.log(passed), ratio=True)
    return setup, np.maximum(noise_level(passed), empty.noise[:, 1, 0]) / np.abs(passed)


def with_measured_holder(setup: Setup, empty: Sweep, stated: bool, findings: Findings) -> tuple[Setup, Real]:
    """Return the setup in the holder that the empty sweep shows, and the rms noise of its `through`.

    The length is the one that fits the phase. What is left of phase and loss is smoothed, so the empty
    sweep adds little noise, and may have other frequencies. `stated` says that the user gave a length too.
    """
    frequency, trips = empty.frequency, 2 if setup.one_port else 1
    margin = 1e-3 * setup.frequency[-1]
    if (
        frequency.size < _FEWEST_POINTS
        or frequency[0] > setup.frequency[0] + margin
        or frequency[-1] < setup.frequency[-1] - margin
    ):
        raise InputError(
            f"{empty.name} ({empty.describe_grid()}) should cover the sample's band in {_FEWEST_POINTS} or "
            "more points."
        )
    if setup.one_port and setup.backing != "metal":
        raise InputError("With one port, an empty sweep tells the holder's length only if it ends in metal.")
    passed = -empty.s[:, 0, 0] if setup.one_port else _transmission(empty)
    if not setup.one_port and np.median(np.abs(empty.s[:, 0, 0])) > _STRONGEST_REFLECTION:
        raise InputError(f"{empty.name} reflects too much for an empty holder. Is it the sample's sweep?")

    beta = trips * np.imag(setup.fixture.gamma(frequency))
    # A coarse sweep of a long holder can be unwrapped only about a stated length.
    about = max(setup.holder - 0.5 / np.diff(beta).max(), 0) if stated else 0
    phase = unwrapped_delay(passed * np.exp(1j * beta * about)) + beta * about
    at_zero = np.polyfit(beta, phase, 1)[1]
    phase -= 2 * np.pi * round(at_zero / (2 * np.pi))
    length = float(beta @ phase / (beta @ beta))
    excess = (-np.log(np.abs(passed)) + 1j * (phase - beta * length)) / trips
    if (
        not np.std(np.imag(excess)) < _LARGEST_RESIDUAL
        or length < 0.9 * (setup.holder - sum(setup.offsets)) - 1e-3
    ):
        raise InputError(
            f"{empty.name} is not that of an empty {setup.fixture.name} holder with room for the sample: its "
            f"phase gives {format_quantity(length, 'length')}, and misses by {np.std(np.imag(excess)):.2g} "
            "rad. Check `fixture`, the calibration and the number of points, or use `method=transmission`."
        )

    def curves(at: Real) -> Real:
        return np.sqrt(at / frequency[-1])[:, None] ** np.arange(3)

    smooth = np.linalg.lstsq(curves(frequency), excess)[0]
    scatter = np.std(excess - curves(frequency) @ smooth) * np.sqrt(3 / frequency.size)
    through = setup.section.empty * length + curves(setup.frequency) @ smooth
    _describe(setup, length, 8.686 * float(np.median(np.real(excess))), stated, findings)
    change = length - setup.holder
    moved = setup.moved(change, 0) if setup.one_port else setup.moved(change / 2, change / 2)
    return replace(moved, through=through, holder_is_known=True), np.full(through.size, scatter)


def _transmission(empty: Sweep) -> Complex:
    if empty.ports != 2 or not empty.s[:, 1, 0].all():
        raise InputError(f"{empty.name} should hold the S21 of the empty holder.")
    forward, backward = empty.s[:, 1, 0], empty.s[:, 0, 1]
    return (forward + backward) / 2 if backward.any() else forward


def _describe(setup: Setup, length: float, loss: float, stated: bool, findings: Findings) -> None:
    found = f"The empty holder measures {format_quantity(length, 'length')}, and loses {loss:.2g} dB"
    if stated and abs(length - setup.holder) > 1e-3 + 0.005 * length:
        findings.warn(
            "wrong_holder",
            f"{found}, but the stated lengths add up to {format_quantity(setup.holder, 'length')}. The "
            "measured length was used. Is it the same holder?",
        )
    elif length < setup.holder - sum(setup.offsets) - 1e-4:
        findings.warn("wrong_thickness", f"{found}. That is shorter than the sample. Check the thickness.")
    else:
        findings.note("holder_measured", f"{found}.")
