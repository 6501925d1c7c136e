"""Layered materials: natural resonances, the transient, fitting a stack, and E-pulse inspection."""

from .epulse import EPulse, build_epulse
from .fit import StackFit, fit_stack
from .late_time import Resonances, measured_modes
from .modes import Modes, natural_modes
from .transient import Transient, transient_response
from .unknowns import SoughtLayer

__all__ = [
    "EPulse",
    "Modes",
    "Resonances",
    "SoughtLayer",
    "StackFit",
    "Transient",
    "build_epulse",
    "fit_stack",
    "measured_modes",
    "natural_modes",
    "transient_response",
]
