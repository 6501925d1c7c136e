"""Continue a trace past its ends by linear prediction.

A sweep is close to a sum of delayed echoes, and each value of such a sum follows from those before it.
"""

import numpy as np

from ..traces import Complex

_HIGHEST_ORDER = 100


def continuations(values: Complex, count: int, stride: int) -> Complex:
    """Return the `count` values past each end, in two rows (lower end, upper end) that both run outwards.

    The predictor reads every `stride`-th value. On a dense sweep that lets it span more of the band, and so
    tell apart echoes that lie close in time.
    """
    coefficients = _burg(values, min(_HIGHEST_ORDER, len(values) // (3 * stride)), stride)
    below = _predict(values[::-1], coefficients.conj(), count, stride)
    return np.array([below, _predict(values, coefficients, count, stride)])


def _burg(values: Complex, order: int, stride: int) -> Complex:
    """Return the prediction-error filter by Burg's method, whose predictions cannot grow."""
    forward = backward = values
    coefficients = np.zeros(order + 1, complex)
    coefficients[0] = 1
    rounding = 1e-26 * np.vdot(values, values).real
    for stage in range(1, order + 1):
        forward, backward = forward[stride:], backward[:-stride]
        power = np.vdot(forward, forward).real + np.vdot(backward, backward).real
        if power <= rounding:
            break
        reflection = -2 * np.vdot(backward, forward) / power
        forward, backward = forward + reflection * backward, backward + reflection.conjugate() * forward
        coefficients[: stage + 1] += reflection * coefficients[stage::-1].conj()
    return coefficients


def _predict(values: Complex, coefficients: Complex, count: int, stride: int) -> Complex:
    order, steps = len(coefficients) - 1, -(-count // stride)
    rows = np.zeros((order + steps, stride), complex)
    rows[:order] = values[-order * stride :].reshape(order, stride)
    weights = -coefficients[:0:-1]
    for step in range(steps):
        rows[order + step] = weights @ rows[step : order + step]
    return rows[order:].ravel()[:count]
