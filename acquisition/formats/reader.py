"""Recognize a saved trace by its content, and read it."""

from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np

from ...processing.core.errors import InputError
from ...processing.core.traces import Sweep, check_same_grid
from .numbers import has_complex
from .sweeps.citi import is_citi, read_citi
from .sweeps.columns import read_columns
from .sweeps.header import find_header
from .sweeps.hp85071 import with_geometry
from .sweeps.sweep_file import SweepFile, without_frequencies
from .sweeps.touchstone import has_option_line, ports_in_name, read_touchstone
from .text import HEAD_LINES, STARTS_ROW, read_text
from .titles import first_row
from .waveform_titles import names_time
from .waveforms import WaveformFile, is_waveform, read_waveform

TraceFile = SweepFile | WaveformFile


def read_trace_file(path: str | PathLike[str], *, columns: str | None = None) -> TraceFile:
    """Read any format in docs/files.md. A bad file raises `InputError` with its line and the cause.

    Args:
        columns: A title for each column of a table, in place of its own: "f GHz, -, S21 dB, S21 deg".
    """
    text = read_text(Path(path))
    if is_citi(text) or has_option_line(text):
        file = read_citi(text) if is_citi(text) else read_touchstone(text)
        unused = f"{path} is no plain table, so `columns` does not apply to it."
        return replace(file, notes=(*file.notes, unused)) if columns else file
    if columns and names_time(columns):
        return read_waveform(text, columns=columns)
    header, first = find_header(text.lines), first_row(text.lines)
    if header is not None and (
        columns or not (ports_in_name(text) and text.lines[header][1].startswith("!"))
    ):
        return with_geometry(read_columns(text, header, columns), text, header)
    if first is not None and (columns or has_complex(text.lines[first][1])):
        return with_geometry(read_columns(text, None, columns), text, first)
    if not ports_in_name(text) and is_waveform(text):
        return read_waveform(text)
    if not any(STARTS_ROW.match(line) for _, line in text.lines[:HEAD_LINES]):
        raise InputError(f"{path} is not a sweep that permabench can read: it has no rows of numbers.")
    return read_touchstone(text)


def read_sweep_file(path: str | PathLike[str], *, columns: str | None = None) -> SweepFile:
    """The same, where it has to be a sweep."""
    if isinstance(file := read_trace_file(path, columns=columns), WaveformFile):
        raise InputError(f"{path} holds a waveform, where a sweep is needed.")
    return file


def read_by_role(paths: Mapping[str, Path], columns: str | None = None) -> dict[str, TraceFile]:
    """Read files, and join the one-ports "switch-forward" and "switch-reverse" as "switch-terms"."""
    switch = ("switch-forward", "switch-reverse")
    halves = [read_sweep_file(paths[role], columns=columns) for role in switch if role in paths]
    files = {
        role: read_trace_file(path, columns=columns) for role, path in paths.items() if role not in switch
    }
    if not halves:
        return files
    if len(halves) != 2 or "switch-terms" in files or halves[0].sweep.ports != 1:
        raise InputError("Give the switch terms as two one-port files, switch-forward and switch-reverse.")
    left_out = halves[0].left_out + halves[1].left_out
    forward, reverse = (without_frequencies(half.sweep, left_out) for half in halves)
    check_same_grid(forward, reverse)
    terms = Sweep(forward.f, forward.s * np.eye(2, k=-1) + reverse.s * np.eye(2, k=1), forward.name)
    warnings, notes = halves[0].warnings + halves[1].warnings, halves[0].notes + halves[1].notes
    return files | {"switch-terms": SweepFile(sweep=terms, warnings=warnings, notes=notes, left_out=left_out)}
