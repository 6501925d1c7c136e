"""Where traces come from and where they go: sequences, run files, replay and file formats."""

from .formats.kit import read_kit
from .formats.reader import read_sweep_file, read_trace_file
from .formats.sweeps.sweep_file import SweepFile
from .measurement import Measurement, load_measurement, replay
from .runfile import RunFile
from .sequences.events import Failed, Finished, Notice, Progress, Prompt, SampleDone, TraceSaved
from .sequences.limits import SampleResult
from .sequences.plan import load_sequence
from .sequences.running import run_sequence
from .sequences.steps import Step

__all__ = [
    "Failed",
    "Finished",
    "Measurement",
    "Notice",
    "Progress",
    "Prompt",
    "RunFile",
    "SampleDone",
    "SampleResult",
    "Step",
    "SweepFile",
    "TraceSaved",
    "load_measurement",
    "load_sequence",
    "read_kit",
    "read_sweep_file",
    "read_trace_file",
    "replay",
    "run_sequence",
]
