"""Recognize a saved trace by its content, and read it."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path

import numpy as np

from ...processing.core.errors import InputError
from ...processing.core.traces import Sweep, check_same_grid
from .sweeps.citi import is_citi, read_citi
from .sweeps.columns import find_header, read_columns
from .sweeps.hp85071 import with_geometry
from .sweeps.sweep_file import SweepFile
from .sweeps.touchstone import has_option_line, ports_in_name, read_touchstone
from .text import HEAD_LINES, STARTS_WITH_NUMBER, read_text
from .waveforms import WaveformFile, is_waveform, read_waveform

TraceFile = SweepFile | WaveformFile


def read_trace_file(path: str | PathLike[str]) -> TraceFile:
    """Read any format in docs/files.md. A bad file raises `InputError` with its line and the cause."""
    text = read_text(Path(path))
    if is_citi(text):
        return read_citi(text)
    if has_option_line(text):
        return read_touchstone(text)
    header = find_header(text.lines)
    if header is not None and not (ports_in_name(text) and text.lines[header][1].startswith("!")):
        return with_geometry(read_columns(text, header), text, header)
    if not ports_in_name(text) and is_waveform(text):
        return read_waveform(text)
    if not any(STARTS_WITH_NUMBER.match(line) for _, line in text.lines[:HEAD_LINES]):
        raise InputError(f"{path} is not a sweep that permabench can read: it has no rows of numbers.")
    return read_touchstone(text)


def read_sweep_file(path: str | PathLike[str]) -> SweepFile:
    """The same, where it has to be a sweep."""
    if isinstance(file := read_trace_file(path), WaveformFile):
        raise InputError(f"{path} holds a waveform, where a sweep is needed.")
    return file


def read_by_role(paths: Mapping[str, Path]) -> dict[str, TraceFile]:
    """Read files, and join the one-ports "switch-forward" and "switch-reverse" as "switch-terms"."""
    halves = [read_sweep_file(paths[role]) for role in ("switch-forward", "switch-reverse") if role in paths]
    files = {
        r: read_trace_file(path) for r, path in paths.items() if r not in ("switch-forward", "switch-reverse")
    }
    if not halves:
        return files
    if len(halves) != 2 or "switch-terms" in files or halves[0].sweep.ports != 1:
        raise InputError("Give the switch terms as two one-port files, switch-forward and switch-reverse.")
    forward, reverse = (half.sweep for half in halves)
    check_same_grid(forward, reverse)
    terms = Sweep(forward.f, forward.s * np.eye(2, k=-1) + reverse.s * np.eye(2, k=1), forward.name)
    return files | {"switch-terms": SweepFile(sweep=terms, warnings=halves[0].warnings + halves[1].warnings)}
