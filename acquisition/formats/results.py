"""Results and sweeps, as text for other programs."""

import csv
import io
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...processing.extraction.result import OPTICAL_QUANTITIES, QUANTITIES, SHEET_QUANTITIES, Extraction
from ...processing.flags import flag_names
from ...processing.traces import Real, Sweep, Waveform


def result_csv(*results: Extraction | None) -> str:
    """Return the table, with every digit kept and an empty cell for no value.

    Several results follow one another, under a first column `file_number` that counts them from 1.
    """
    names = _names([result for result in results if result])
    lines = [",".join(["file_number"] * (len(results) > 1) + ["frequency_hz", *names, "flags"])]
    for number, result in enumerate(results, 1):
        if result:
            columns, lead = _columns(result), f"{number}," * (len(results) > 1)
            missing = np.full(result.frequency.size, np.nan)
            table = np.column_stack([result.frequency, *(columns.get(name, missing) for name in names)])
            flags = {bits: "|".join(flag_names(bits)) for bits in np.unique(result.flags).tolist()}
            rows = zip(table.tolist(), result.flags.tolist(), strict=True)
            lines += (f"{lead}{','.join(map(_cell, row))},{flags[bits]}" for row, bits in rows)
    return "\n".join(lines) + "\n"


def overview_csv(
    results: Sequence[tuple[str, Extraction | str]], more: Mapping[str, Sequence[str]] | None = None
) -> str:
    """Return a row for each named result, with its medians over the trusted points; or with its error."""
    names, text = _names([one for _, one in results if not isinstance(one, str)]), io.StringIO()
    writer, more = csv.writer(text, lineterminator="\n"), more or {}
    writer.writerow(["name", "method", "points", "trusted", *names, "remarks", *more])
    for row, (name, result) in enumerate(results):
        if isinstance(result, str):
            cells, remarks = [""] * (3 + len(names)), result
        else:
            columns, used = _columns(result) if result.trusted.any() else {}, result.trusted
            medians = [_cell(float(np.median(columns[n][used]))) if n in columns else "" for n in names]
            cells, remarks = [result.method, used.size, used.sum(), *medians], " ".join(result.warnings)
        writer.writerow(
            [_as_text(name), *cells, *map(_as_text, [remarks, *(one[row] for one in more.values())])]
        )
    return text.getvalue()


def columns_csv(*blocks: Mapping[str, Any]) -> str:
    """Return the rows of each block of columns in turn, with every digit, and an empty cell for no value."""

    def cell(name: str, value: float) -> str:
        return "|".join(flag_names(int(value))) if name == "flags" else _cell(value)

    lines = [",".join(blocks[0])]
    for block in blocks:
        columns = (np.atleast_1d(column).tolist() for column in np.broadcast_arrays(*block.values()))
        lines += (",".join(map(cell, block, row)) for row in zip(*columns, strict=True))
    return "\n".join(lines) + "\n"


def result_prn(result: Extraction) -> str:
    """Return the five columns that the HP 85071 software writes. They have no room for flags."""
    table = np.column_stack([result.frequency, *(result.quantities[name] for name in QUANTITIES[:4])])
    rows = table[np.isfinite(table).all(axis=1)].tolist()
    lines = (
        "\t".join([f"{frequency:.4f}", *(f"{value:11.6f}" for value in rest)]) for frequency, *rest in rows
    )
    return "\r\n".join(["frequency\te'\te''\tu'\tu''", *lines]) + "\r\n"


def sweep_touchstone(sweep: Sweep, comments: Sequence[str] = ()) -> str:
    """Return a one-port or two-port sweep as Touchstone 1, with every digit kept."""
    sweep = sweep.referred_to(float(sweep.impedance[0]))
    pairs = np.ascontiguousarray(sweep.s.transpose(0, 2, 1)).reshape(sweep.f.size, -1).view(float)
    rows = (" ".join(map(repr, row)) for row in np.column_stack([sweep.frequency, pairs]).tolist())
    return "\n".join([*_comments(comments), f"# Hz S RI R {sweep.impedance[0]:g}", *rows]) + "\n"


def waveform_csv(waveform: Waveform, comments: Sequence[str] = ()) -> str:
    """Return two columns, with every digit kept. A clipped record stays marked as the scope marks it."""
    values = waveform.values
    if waveform.clipped:
        extremes = np.argsort(np.abs(values - (values.max() + values.min()) / 2))[-waveform.clipped :]
        values = np.where(np.isin(np.arange(values.size), extremes), 99.999e33, values)
    rows = (f"{time!r},{value!r}" for time, value in np.column_stack([waveform.time, values]).tolist())
    return "\n".join([*_comments(comments), "time (s),voltage (V)", *rows]) + "\n"


def _comments(texts: Sequence[str]) -> list[str]:
    return [f"! {' '.join(text.split())}".encode("ascii", "replace").decode() for text in texts if text]


def _names(results: Sequence[Extraction]) -> list[str]:
    groups = [QUANTITIES] + [SHEET_QUANTITIES] * any(result.sheet_impedance is not None for result in results)
    groups += [OPTICAL_QUANTITIES] * any(result.optical for result in results)
    return [prefix + name for group in groups for prefix in ("", "u_") for name in group]


def _columns(result: Extraction) -> dict[str, Real]:
    return result.quantities | {f"u_{name}": values for name, values in result.uncertainty.items()}


def _cell(value: float) -> str:
    return repr(value + 0) if math.isfinite(value) else ""  # Adding zero clears a negative one.


def _as_text(text: str) -> str:
    """Keep a spreadsheet from taking a user's text for a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
