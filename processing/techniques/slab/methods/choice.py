"""Which method suits a sweep, and why."""

import numpy as np

from ....core.errors import InputError
from ....core.traces import Sweep
from ....estimation.sweep_errors import is_one_way
from ..recipe import Recipe
from .table import (
    FIT,
    ITERATIVE,
    METHODS,
    NRW,
    ONE_PATH,
    REFLECTION,
    TRANSMISSION,
    TWO_REFLECTIONS,
    UNCALIBRATED,
    Method,
)


def choose_method(sweep: Sweep, recipe: Recipe, has_second: bool) -> tuple[Method, str]:
    """Return the method and the reason for it, or refuse one that the sweep cannot serve."""
    if sweep.ports > 2:
        raise InputError(
            f"{sweep.name} has {sweep.ports} ports. Choose those of the sample, as in `ports=1,2`."
        )
    if recipe.calibration == "empty":
        if (
            recipe.magnetic
            or recipe.method != "auto"
            or recipe.model
            or recipe.windows
            or recipe.backing
            or has_second
        ):
            raise InputError(
                "`calibration=empty` gives ε of a bare sample with μ = 1, by its own method. It takes no "
                "`magnetic`, `method`, `model`, `backing` or known layers."
            )
        return UNCALIBRATED, "the empty holder is the only standard"
    method, reason = (
        (METHODS[recipe.method], "it was asked for")
        if recipe.method != "auto"
        else _automatic(sweep, recipe, has_second)
    )
    if has_second != method.second:
        raise InputError("The two-reflections method, and no other, takes a second sweep: `second`.")
    if method is REFLECTION and recipe.magnetic:
        raise InputError(
            "One reflection cannot give both ε and μ. Add `second`, measure two ports, or drop `magnetic`."
        )
    if method.magnetic is False and recipe.magnetic:
        raise InputError(
            f"The {method.name} method takes μ = 1. Drop `magnetic`, or use nrw with both S11 and S21."
        )
    if not method.transmission:
        if recipe.backing is None:
            raise InputError(
                f"{sweep.name} is read as one reflection. Give `backing=metal` or `backing=air`."
            )
        if recipe.model:
            raise InputError("A fitted model needs reflection and transmission. Drop `model`.")
    elif sweep.ports == 1 or recipe.backing == "metal" or not sweep.s[:, 1, 0].any():
        raise InputError(
            f"The {method.name} method needs a wave through the sample, and {sweep.name} has none. "
            "For a reflection alone, use `method=reflection` with `backing`."
        )
    elif method.reflection and recipe.method != "auto" and _lacks_reflection(sweep):
        raise InputError(
            f"The {method.name} method needs S11, and {sweep.name} has none. Use `method=transmission`."
        )
    return method, reason


def _automatic(sweep: Sweep, recipe: Recipe, has_second: bool) -> tuple[Method, str]:
    if has_second:
        return TWO_REFLECTIONS, "there are two reflections of one material"
    if sweep.ports == 1 or recipe.backing == "metal" or (recipe.backing and not sweep.s[:, 1, 0].any()):
        return REFLECTION, "there is one reflection"
    if _lacks_reflection(sweep):
        return TRANSMISSION, "the sweep holds S21 but no S11"
    if recipe.model:
        return FIT, "a model was given"
    if is_one_way(sweep):
        return ONE_PATH, "the sweep holds S11 and S21 alone"
    if recipe.magnetic:
        return NRW, "μ is wanted too"
    return ITERATIVE, "it minds neither the sample's position nor half-wave points"


def _lacks_reflection(sweep: Sweep) -> bool:
    """A matched sample in a model has no S11 either, but then it has an S12."""
    return not sweep.s[:, 0, 0].any() and not np.array_equal(sweep.s[:, 0, 1], sweep.s[:, 1, 0])
