"""What a result says that the traces should show, to set beside what they do."""

import numpy as np

from ..models.fixtures import SPEED_OF_LIGHT
from ..models.layers import Layer, stack_response
from ..recipe import Recipe
from ..traces import Complex, Real, Sweep
from .result import Extraction


def expected_echoes(result: Extraction, recipe: Recipe, one_port: bool) -> dict[str, float]:
    """Return group delays from port 1's plane in s, at the band's middle, for the stated position."""
    if not result.trusted.any():
        return {}
    middle, transverse = (
        result.frequency.mean(),
        recipe.line.transverse(result.frequency.mean(keepdims=True))[0],
    )
    across = (recipe.line.cutoff / middle) ** 2

    def delay(length: float, eps_mu: complex = 1.0) -> float:
        squared = max(eps_mu.real - transverse, 1e-3)
        return length * (squared + across) / np.sqrt(squared) / SPEED_OF_LIGHT

    inside = delay(result.thickness, complex(np.median(np.real(result.eps * result.mu)[result.trusted])))
    near, far = (
        sum(delay(k.thickness, complex(k.eps * k.mu)) for k in side) for side in (recipe.front, recipe.back)
    )
    room = recipe.holder - recipe.thickness - recipe.windows if recipe.holder else 0.0
    before, behind = recipe.offsets or (room, 0.0)
    echoes = {} if one_port else {"through": delay(before + behind) + near + inside + far}
    if recipe.offsets or not room or one_port:
        front = 2 * (delay(before) + near)
        echoes |= {"front": front, "back": front + 2 * inside, "2nd": front + 4 * inside}
    return echoes


def smooth_model(result: Extraction, recipe: Recipe, one_port: bool) -> Sweep | None:
    """Return the reflection and transmission, at its faces, of a sample whose ε and μ vary smoothly.

    Each is a cubic through the trusted points. The points themselves would give the sweep back, and show
    nothing.
    """
    if result.trusted.sum() < 8 or recipe.gap:
        return None

    def smoothed(values: Complex) -> Complex:
        along: Real = np.log(result.frequency)
        return np.polynomial.Polynomial.fit(along[result.trusted], values[result.trusted], 3)(along)

    layers = [*recipe.front, Layer(result.thickness, smoothed(result.eps), smoothed(result.mu)), *recipe.back]
    on_metal = one_port and recipe.backing == "metal"
    layers += [Layer(max(recipe.offsets[1], 0), 1.0)] if on_metal and recipe.offsets else []
    with np.errstate(all="ignore"):
        waves = stack_response(
            result.frequency, layers, backing="metal" if on_metal else "air", fixture=recipe.line
        )
    s = np.zeros((result.frequency.size, 2, 2), complex)
    s[:, :, 0] = np.nan_to_num(np.transpose(waves))
    return Sweep(result.frequency, s[:, :1, :1] if one_port else s, "The model")
