"""What the residuals of a fit say of its errors."""

import numpy as np

from ..core.traces import Complex


def independent_variance(residuals: Complex, unknowns: int) -> float:
    """Return the variance that white residuals would need to move a fit as much as these do.

    Gating and misfit make neighbouring residuals alike, so that fewer of them count. Then they fill only part
    of the time axis, which their kurtosis there shows.
    """
    power = np.abs(np.fft.fft(residuals)) ** 2
    crowding = np.mean(power**2) / (2 * np.mean(power) ** 2 + 1e-300)
    return float(np.sum(np.abs(residuals) ** 2) / (2 * residuals.size - unknowns) * max(crowding, 1))
