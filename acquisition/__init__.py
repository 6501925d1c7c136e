"""Where traces come from and where they go: sequences, run files, replay and file formats."""

from .formats.reader import read_sweep_file
from .formats.sweep_file import SweepFile
from .measurement import Measurement, load_measurement, replay
from .runfile import RunFile
from .sequence import Failed, Finished, Progress, Prompt, Step, TraceSaved, run_sequence

__all__ = [
    "Failed",
    "Finished",
    "Measurement",
    "Progress",
    "Prompt",
    "RunFile",
    "Step",
    "SweepFile",
    "TraceSaved",
    "load_measurement",
    "read_sweep_file",
    "replay",
    "run_sequence",
]
