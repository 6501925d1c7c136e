"""Whether a sweep is that of a slab between cables, with no calibration."""

import numpy as np

from ..core.statistics import median
from ..core.traces import Integers
from ..models.setup import Setup

_LOSS_TANGENTS = np.array([0, 0.01, 0.03, 0.1, 0.3])
_HIGHEST_INDEX, _MOST_STEPS = 12, 400
_CABLE_LOSS = 0.1  # Np. A holder's walls take less.


def looks_uncalibrated(setup: Setup, points: Integers) -> bool:
    """S11·S22/(S21·S12) is blind to the cables, and gives a rough ε. That shows what they lose."""
    if setup.one_way:
        return False
    section, s = setup.section[points], setup.s[points]
    reflected, passed = s[:, 0, 0] * s[:, 1, 1], s[:, 1, 0] * s[:, 0, 1]
    steps = int(np.clip(12 * _HIGHEST_INDEX * section.vacuum_phase[-1] / np.pi, 40, _MOST_STEPS))
    eps = np.geomspace(1.1, _HIGHEST_INDEX, steps)[:, None] ** 2 * (1 - 1j * _LOSS_TANGENTS)
    r2, t2 = np.square(section.response(section.path(eps.reshape(-1, 1))))
    # The two lie along one direction if ε is right, whatever scales them both.
    sizes = np.hypot(np.abs(reflected), np.abs(passed)), np.hypot(np.abs(r2), np.abs(t2))
    apart = np.mean(np.abs((reflected * t2 - passed * r2) / (sizes[0] * sizes[1])) ** 2, axis=1)
    by_chance = 2 * np.mean(np.abs(reflected * passed / sizes[0] ** 2) ** 2)
    if not (least := np.nanmin(apart)) < by_chance / 2 + 0.01:
        return False
    # It is the cables only if no ε that fits as well would lose that much by itself.
    lost = np.median(np.log(sizes[1][apart <= 1.5 * least] / sizes[0]), axis=1) / 2
    power = median((np.abs(s) ** 2).sum(axis=(1, 2)) / 2)
    return bool(min(np.abs(lost).min(), abs(np.log(power)) / 2) > _CABLE_LOSS)
