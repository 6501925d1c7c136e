"""From a refractive index and its errors to the result that every method gives."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..core.errors import InputError
from ..core.findings import Findings
from ..core.flags import Flag, flag_where
from ..core.material import Extraction, named_quantities, optical_quantities
from ..core.spectra import within
from ..core.traces import Complex, Integers, Real
from ..core.units import SPEED_OF_LIGHT, format_quantity

THICKNESS = "thickness"
_WORST_CONDITION = 0.1

# For each source of error, the changes in ñ that one standard uncertainty of each of its parts would make.
Changes = Mapping[str, Sequence[Complex]]


def free_path(frequency: Real, thickness: float) -> Real:
    """Return β₀L: the phase, in radians, that light gains over the thickness in vacuum."""
    return 2 * np.pi * frequency * thickness / SPEED_OF_LIGHT


def check_thickness(thickness: float) -> None:
    if not 0 < thickness < math.inf:
        raise InputError(f"The thickness must be above zero, not {thickness:g} m.")


def check_uncertainties(**named: float | None) -> None:
    for name, value in named.items():
        if value is not None and not 0 <= value < math.inf:
            raise InputError(f"`{name}` must be zero or more, not {value:g}.")


def optical_result(
    frequency: Real,
    index: Complex,
    changes: Changes,
    flags: Integers,
    *,
    method: str,
    thickness: float,
    findings: Findings,
) -> Extraction:
    """Propagate `changes` linearly, and flag gain, poor conditioning and points with no value."""
    index = np.where(np.isfinite(index), index, complex(np.nan, np.nan))
    rows = np.array([index**2, np.ones_like(index)])

    def shares(change: Complex) -> dict[str, Real]:
        in_eps = np.array([2 * index * change, np.zeros_like(index)])
        return named_quantities(in_eps, about=rows) | optical_quantities(frequency, change + 0 * index)

    def in_squares(parts: Sequence[Mapping[str, Real]]) -> dict[str, Real]:
        return {name: np.sqrt(sum(part[name] ** 2 for part in parts)) for name in parts[0]}

    with np.errstate(all="ignore"):
        budget = {source: in_squares([shares(one) for one in parts]) for source, parts in changes.items()}
        uncertainty = in_squares(list(budget.values()))
        # As for a sweep, a thickness that is poorly known widens the uncertainty, but raises no flag.
        measured = in_squares([share for source, share in budget.items() if source != THICKNESS])
        relative = np.hypot(measured["eps_real"], measured["eps_loss"]) / np.abs(rows[0])
    found = np.isfinite(index)
    flags = (
        flags
        | flag_where(~found & (flags == 0), Flag.UNCONVERGED)
        | flag_where(found & ~(relative <= _WORST_CONDITION), Flag.ILL_CONDITIONED)
        | flag_where((index.imag > 3 * uncertainty["kappa"]) | (index.real < 0), Flag.NON_PASSIVE)
    )
    return Extraction(
        frequency=frequency,
        eps=rows[0],
        mu=rows[1],
        flags=flags,
        uncertainty=uncertainty,
        budget=budget,
        method=method,
        heading=f"{format_quantity(thickness, 'length')} thick"
        if thickness < math.inf
        else "An opaque sample",
        magnetic=False,
        thickness=thickness,
        optical=True,
        notes=findings.notes,
        warnings=findings.warnings,
    )


def in_band(result: Extraction, band: tuple[float, float] | None, name: str) -> Extraction:
    """Return the points between two frequencies. The whole band has had its say by then."""
    if band is None:
        return result
    keep = within(result.frequency, band, name)

    def cropped(columns: Mapping[str, Real]) -> dict[str, Real]:
        return {name: values[keep] for name, values in columns.items()}

    return replace(
        result,
        frequency=result.frequency[keep],
        eps=result.eps[keep],
        mu=result.mu[keep],
        flags=result.flags[keep],
        uncertainty=cropped(result.uncertainty),
        budget={source: cropped(shares) for source, shares in result.budget.items()},
    )
