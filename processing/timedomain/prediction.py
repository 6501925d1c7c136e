"""Continue a trace past its ends by linear prediction.

A sweep is close to a sum of delayed echoes, and each value of such a sum follows from those before it.
"""

from dataclasses import dataclass

import numpy as np

from ..core.traces import Complex

_HIGHEST_ORDER = 100


@dataclass(frozen=True)
class Predictor:
    """A prediction-error filter that reads every `stride`-th value.

    On a dense sweep a stride lets it span more of the band, and so tell apart echoes that lie close in time.
    """

    coefficients: Complex
    stride: int

    @classmethod
    def fitted(cls, values: Complex, stride: int) -> "Predictor":
        """By Burg's method, whose predictions cannot grow. BLAS's own calls cost a third of numpy's here."""
        from scipy.linalg import get_blas_funcs

        dot, add_to, scale = get_blas_funcs(("dotc", "axpy", "scal"), dtype=complex)
        order = min(_HIGHEST_ORDER, len(values) // (3 * stride))
        forward, backward = np.array([values, values], complex)
        coefficients = np.zeros(order + 1, complex)
        coefficients[0] = 1
        rounding = 1e-26 * dot(forward, forward).real
        for stage in range(1, order + 1):
            forward, backward = forward[stride:], backward[:-stride]
            power = (dot(forward, forward) + dot(backward, backward)).real
            if power <= rounding:
                break
            reflection = -2 * dot(backward, forward) / power
            forward = add_to(backward, forward, a=reflection)
            backward = add_to(forward, scale(1 - abs(reflection) ** 2, backward), a=reflection.conjugate())
            add_to(coefficients[stage::-1].conj(), coefficients[: stage + 1], a=reflection)
        return cls(coefficients, stride)

    def continuations(self, values: Complex, count: int) -> Complex:
        """Return the `count` values past each end, in two rows (lower end, upper end) that run outwards."""
        order, stride = len(self.coefficients) - 1, self.stride
        steps = -(-count // stride)
        # Backwards, a sum of echoes follows the conjugate filter.
        ends = values[: order * stride][::-1].conj(), values[len(values) - order * stride :]
        rows = np.zeros((order + steps, 2 * stride), complex)
        rows[:order] = np.hstack([end.reshape(order, stride) for end in ends])
        weights = -self.coefficients[:0:-1]
        for step in range(steps):
            np.dot(weights, rows[step : order + step], out=rows[order + step])
        below, above = (half.ravel()[:count] for half in np.hsplit(rows[order:], 2))
        return np.array([below.conj(), above])
