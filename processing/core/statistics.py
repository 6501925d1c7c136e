"""Order statistics without numpy's overhead, which on a sweep is five times the work itself."""

import numpy as np

from .traces import Real


def median(values: Real) -> float:
    """As numpy's, of all the values: NaN if any is, or if there are none."""
    ordered = np.sort(values, axis=None)
    if not ordered.size or np.isnan(ordered[-1]):
        return np.nan
    return float(ordered[ordered.size // 2] + ordered[(ordered.size - 1) // 2]) / 2
