"""One sweep from files that each hold some of its S-parameters."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from ....processing.core.errors import InputError
from ....processing.core.traces import Sweep, check_same_grid
from ..points import same_trace
from .sweep_file import Place, SweepFile, without_frequencies

_IN_NAME = re.compile(r"s[ _]?([1-4])([1-4])(?!\d)", re.IGNORECASE)


def join_files(files: Sequence[SweepFile]) -> SweepFile:
    """The S-parameters that no file holds are zero. The geometry is the first file's."""
    left_out = tuple(frequency for file in files for frequency in file.left_out)
    notes = [note for file in files for note in file.notes]
    traces: dict[Place, Sweep] = {}
    for file in files:
        for place, trace in _traces(file, without_frequencies(file.sweep, left_out), notes).items():
            check_same_grid(first := next(iter(traces.values()), trace), trace)
            if trace.impedance != first.impedance:
                raise InputError(f"{first.name} and {trace.name} are referred to different impedances.")
            if not same_trace(traces.setdefault(place, trace).s, trace.s):
                raise InputError(
                    f"{traces[place].name} and {trace.name} both hold S{place[0] + 1}{place[1] + 1}, and "
                    "differ, so it is ambiguous which to take. `join` needs each S-parameter once."
                )
    if not traces:
        raise InputError(f"{files[0].sweep.name} and the other files hold only zeros.")
    first, ports = next(iter(traces.values())), max(map(max, traces)) + 1
    s, uncertainty = np.zeros((2, first.f.size, ports, ports), complex)
    for (row, column), trace in traces.items():
        s[:, row, column], uncertainty[:, row, column] = trace.s.ravel(), trace.uncertainty.ravel()
    stated = all(trace.uncertainty.any() for trace in traces.values())
    name = " + ".join(file.sweep.name for file in files)
    return replace(
        files[0],
        sweep=Sweep(first.f, s, name, uncertainty=uncertainty * stated, impedance=first.impedance),
        warnings=tuple(warning for file in files for warning in file.warnings),
        notes=tuple(notes),
        left_out=left_out,
        named=True,
    )


def _traces(file: SweepFile, sweep: Sweep, notes: list[str]) -> dict[Place, Sweep]:
    """Return each S-parameter as a sweep of its own. A trace with no name takes it from its file's."""
    if file.named:
        return {
            (row, column): Sweep(
                sweep.f,
                sweep.s[:, row, column],
                sweep.name,
                uncertainty=sweep.uncertainty[:, row, column, None, None],
                impedance=sweep.impedance[row],
            )
            for row, column in np.argwhere(sweep.s.any(axis=0)).tolist()
        }
    if len(places := set(_IN_NAME.findall(PurePath(sweep.name).name))) != 1:
        raise InputError(
            f"{sweep.name} does not say which S-parameter it holds. Name it as in 'glass-S21.s1p'."
        )
    row, column = places.pop()
    notes.append(f"{sweep.name} was taken for S{row}{column}, by its name.")
    return {(int(row) - 1, int(column) - 1): sweep}
