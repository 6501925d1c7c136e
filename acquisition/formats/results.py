"""A result as a CSV table."""

import math

import numpy as np

from ...processing.extraction.result import QUANTITIES, Extraction
from ...processing.flags import flag_names

CSV_HEADER = ",".join(("frequency_hz", *QUANTITIES, *(f"u_{name}" for name in QUANTITIES), "flags"))


def result_csv(result: Extraction) -> str:
    """Return the table, with every digit kept and an empty cell for no value."""
    values = [result.quantity(name) for name in QUANTITIES]
    unknown = [np.full(result.frequency.size, np.nan)] * len(values)
    table = np.column_stack([result.frequency, *values, *unknown]) + 0.0  # No negative zeros.
    names = {bits: "|".join(flag_names(bits)) for bits in np.unique(result.flags).tolist()}
    rows = (
        ",".join([*(repr(value) if math.isfinite(value) else "" for value in row), names[bits]])
        for row, bits in zip(table.tolist(), result.flags.tolist(), strict=True)
    )
    return "\n".join([CSV_HEADER, *rows]) + "\n"
