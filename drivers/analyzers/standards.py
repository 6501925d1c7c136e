"""The standards of the 8510C's full two-port calibration, and what shows that they were mixed up."""

from dataclasses import dataclass

import numpy as np

from ...processing.core.errors import InputError
from ...processing.core.traces import Complex
from ..analyzer import SweepSettings
from ..models import Model
from .windows import plan_windows

_WORST_MATCH = 0.7  # Two standards that read alike give a source match of 1 or more.
_THRU_ERROR = 0.1
_MOST_BAD_POINTS = 0.25  # A sweep may reach a little past the band of its kit.


@dataclass(frozen=True)
class Standard:
    """What the operator connects, and the commands that each take one sweep of it."""

    role: str
    instruction: str
    commands: tuple[str, ...]


REFLECTIONS = tuple(
    Standard(role, f"Connect the {role} (class S{port}{port}{letter}) to port {port}.", (command,))
    for port in (1, 2)
    for role, letter, command in (
        ("open", "A", f"CLASS{port}{port}A;"),
        ("short", "B", f"CLASS{port}{port}B;"),
        ("load", "C", f"CLASS{port}{port}C;STANA;"),
    )
)
THRU = Standard("thru", "Connect the thru between the ports.", ("FWDT;", "FWDM;", "REVT;", "REVM;"))


def check_calibration(model: Model, settings: SweepSettings, cal_set: int, kit: int) -> None:
    """Raise an `InputError` for a calibration that the analyzer could not make."""
    model.check(settings)
    if not 1 <= cal_set <= model.cal_sets:
        raise InputError(f"The {model.title} has cal sets 1 to {model.cal_sets}, not {cal_set}.")
    if kit not in (1, 2):
        raise InputError(f"The {model.title} has cal kits 1 and 2, not {kit}.")
    if len(plan_windows(settings, model.capacity)) > 1:
        raise InputError(
            f"A cal set covers one sweep: 801 points, or any number up to {model.capacity.list_points}. "
            "Use fewer points, or calibrate on the computer."
        )


def flaw(source_matches: list[Complex], thru: Complex) -> str:
    """Return what is wrong with a calibration, if anything, from its error terms and the thru taken anew."""
    for port, match in enumerate(source_matches, 1):
        if np.mean(~(np.abs(match) < _WORST_MATCH)) > _MOST_BAD_POINTS:
            return f"two of the standards on port {port} read alike"
    error = np.abs(np.abs(thru) - [[0, 1], [1, 0]]).max(axis=(1, 2))
    if np.mean(error > _THRU_ERROR) > _MOST_BAD_POINTS:
        return "the thru does not read as a thru when it is measured again"
    return ""
