"""Arrays in, arrays out: forward models, calibration, gating and extraction. All units are SI."""

from .calibration import calibrate_with_plate, subtract_background
from .errors import Cancelled, InputError, InstrumentError
from .extraction.extract import extract
from .extraction.result import Extraction
from .flags import Flag
from .models.fixtures import Fixture
from .models.layers import Layer, stack_response
from .models.slab import slab_sweep
from .recipe import Recipe, process
from .timedomain.gating import gate
from .timedomain.transform import time_response
from .traces import Sweep, Waveform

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
    "calibrate_with_plate",
    "extract",
    "gate",
    "process",
    "slab_sweep",
    "stack_response",
    "subtract_background",
    "time_response",
]
