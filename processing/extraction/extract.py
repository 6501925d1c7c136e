"""`extract`: check the input, pick the method, and run it."""

import math
from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..models.fixtures import Fixture
from ..traces import Network, Sweep, as_sweep
from ..units import format_quantity
from .faces import forward_faces, invariant_faces
from .reflection import reflection
from .result import Extraction
from .section import Section
from .transmission import nrw, stable

METHODS = ("auto", "stable", "nrw", "nrw-textbook", "reflection")
BACKINGS = ("metal", "air")


def extract(
    network: Network,
    fixture: str | Fixture,
    thickness: float,
    *,
    offsets: tuple[float, float] | None = None,
    holder: float | None = None,
    magnetic: bool = False,
    method: str = "auto",
    band: tuple[float, float] | None = None,
    backing: str | None = None,
    angle: float = 0.0,
    polarization: str = "te",
) -> Extraction:
    """Return ε and μ of a uniform sample from its calibrated S-parameters, with no initial guess.

    Args:
        network: An `skrf.Network` or a `Sweep`, normalized to the empty fixture.
        fixture: "coax", "free-space", "arch", a guide such as "WR90", or "rect:22.86mm".
        thickness: Of the sample along the line, in m.
        offsets: From each port's plane to the nearer face, in m. A reflection uses the first alone.
        holder: From plane to plane, in m. Without `offsets`, the sample is then found from the data.
        magnetic: Solve for μ too. Otherwise μ = 1.
        method: One of `METHODS`. Both forms of "nrw" solve for μ.
        band: Lowest and highest frequency to use, in Hz.
        backing: "metal" or "air": what is behind a sheet that is measured by reflection alone.
        angle: Of incidence, in radians.
        polarization: "te" or "tm".

    Raises:
        InputError: A `ValueError` that says what cannot be used, and why.
    """
    sweep, line = as_sweep(network), Fixture.named(fixture, angle, polarization)
    stated = offsets is not None or holder is None
    offsets = checked_offsets(thickness, offsets, holder)
    if band is not None:
        sweep = sweep.in_band(*_two_numbers(band, "band"))
    notes, warnings = [], []
    if sweep.frequency[0] == 0 and not line.cutoff:
        sweep = sweep.in_band(math.ulp(0), math.inf)
        notes.append("The point at 0 Hz says nothing of ε, and was left out.")
    line.check_propagates(sweep.frequency, sweep.name)
    if line.cutoff and sweep.frequency[-1] > 2 * line.cutoff:
        limit = format_quantity(2 * line.cutoff, "frequency", 4)
        warnings.append(f"Above {limit}, {line.name} carries more than one mode. Check --fixture.")
    method = _choose_method(sweep, method, magnetic, backing)

    section = Section(line, sweep.frequency, float(thickness))
    # A singular point gives NaN or infinity, and a flag with it.
    with np.errstate(all="ignore"):
        if method == "reflection":
            result = reflection(section, sweep, offsets[0], str(backing))
        else:
            one_path = not (sweep.s[:, 0, 1].any() and sweep.s[:, 1, 1].any())
            if one_path and not stated:
                raise InputError(f"{sweep.name} has no S22 to find the sample by. Give --offsets.")
            if one_path:
                notes.append("S12 or S22 is missing, so the result rests on the stated offsets.")
            if one_path or method == "nrw-textbook":
                faces = forward_faces(sweep, section, offsets)
            else:
                faces = invariant_faces(sweep, section, offsets, stated)
            result = stable(section, faces) if method == "stable" else nrw(section, faces, method)
    return replace(
        result,
        flags=result.flags | sweep.flags,
        notes=(*notes, *result.notes),
        warnings=(*warnings, *result.warnings),
    )


def checked_offsets(
    thickness: float, offsets: tuple[float, float] | None, holder: float | None
) -> tuple[float, float]:
    """Return the offsets that the lengths imply, with the sample centred if only the holder is known."""
    if not _is_number(thickness) or thickness <= 0:
        raise InputError(f"The thickness should be a length above zero (in m), not {thickness!r}.")
    if holder is not None and not (_is_number(holder) and holder >= thickness * (1 - 1e-9)):
        raise InputError(f"The holder, {holder!r} m, should be no shorter than the {thickness:g} m sample.")
    if offsets is None:
        gap = 0.0 if holder is None else (holder - thickness) / 2
        return gap, gap
    first, second = _two_numbers(offsets, "offsets")
    if holder is not None and abs(first + thickness + second - holder) > 1e-6:
        total = format_quantity(first + thickness + second, "length")
        raise InputError(
            f"The offsets and the thickness add up to {total}, "
            f"but the holder is {format_quantity(holder, 'length')}. Give --offsets or --holder, not both."
        )
    return first, second


def _choose_method(sweep: Sweep, method: str, magnetic: bool, backing: str | None) -> str:
    if method not in METHODS:
        raise InputError(f"{method!r} is not a method. Use one of {', '.join(METHODS)}.")
    if backing not in (None, *BACKINGS):
        raise InputError(f"The backing should be metal or air, not {backing!r}.")
    if sweep.ports > 2:
        raise InputError(f"{sweep.name} has {sweep.ports} ports. Save the two that hold the sample.")
    if method == "auto":
        reflects = sweep.ports == 1 or backing == "metal"
        method = "reflection" if reflects else "nrw" if magnetic else "stable"
    if method == "reflection":
        if magnetic:
            raise InputError(
                "One reflection cannot give both ε and μ. Measure two ports, or drop --magnetic."
            )
        if backing is None:
            raise InputError(
                f"{sweep.name} is read as one reflection. Give --backing metal or --backing air."
            )
    elif sweep.ports == 1 or backing == "metal" or not sweep.s[:, 1, 0].any():
        raise InputError(
            f"The {method} method needs a wave through the sample, and {sweep.name} has none. "
            "For a reflection alone, use --method reflection with --backing."
        )
    elif magnetic and method == "stable":
        raise InputError("The stable method takes μ = 1. Drop --magnetic, or use --method nrw.")
    return method


def _is_number(value: object) -> bool:
    return isinstance(value, int | float | np.integer | np.floating) and math.isfinite(value)


def _two_numbers(pair: tuple[float, float], name: str) -> tuple[float, float]:
    if np.shape(pair) != (2,) or not all(_is_number(value) for value in pair):
        raise InputError(f"The {name} should be two numbers in SI units, not {pair!r}.")
    return float(pair[0]), float(pair[1])
