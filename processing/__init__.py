"""Arrays in, arrays out: forward models, calibration, gating and extraction. All units are SI."""

from .calibration import calibrate_with_plate, subtract_background
from .errors import Cancelled, InputError, InstrumentError
from .extraction.result import Extraction
from .flags import Flag
from .models.fixtures import Fixture
from .models.layers import Layer, stack_response
from .models.slab import slab_sweep
from .pipeline import extract, process
from .recipe import Recipe
from .timedomain.gating import gate
from .timedomain.transform import time_response
from .traces import Sweep, Waveform
from .uncertainty.planner import plan
from .uncertainty.sweep_errors import average

__all__ = [
    "Cancelled",
    "Extraction",
    "Fixture",
    "Flag",
    "InputError",
    "InstrumentError",
    "Layer",
    "Recipe",
    "Sweep",
    "Waveform",
    "average",
    "calibrate_with_plate",
    "extract",
    "gate",
    "plan",
    "process",
    "slab_sweep",
    "stack_response",
    "subtract_background",
    "time_response",
]
