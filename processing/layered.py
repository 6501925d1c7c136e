"""Layered materials: natural resonances, the transient, fitting a stack, and E-pulse inspection."""

from .techniques.layers.fitting.fit import StackFit, fit_stack
from .techniques.layers.fitting.unknowns import SoughtLayer
from .techniques.layers.poles.epulse import EPulse, build_epulse
from .techniques.layers.poles.late_time import Resonances, measured_modes
from .techniques.layers.poles.modes import Modes, natural_modes
from .techniques.layers.poles.transient import Transient, transient_response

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
