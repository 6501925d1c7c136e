"""From calibrated sweeps to a result: pose the problem, solve it, check it, and find its uncertainty."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from ..errors import InputError
from ..flags import Flag, flag_where
from ..methods.dielectric import iterative, stable
from ..methods.fit import fit
from ..methods.nrw import nrw
from ..methods.single import is_conductive_sheet, reflection, sheet, transmission
from ..methods.solution import Problem, Solution
from ..methods.two_reflections import two_reflections
from ..recipe import Recipe
from ..remarks import Remarks
from ..uncertainty.propagation import Propagation, combined, total_uncertainty
from ..uncertainty.sources import CALIBRATION, EMPTY, NOISE, THICKNESS, Length, lengths
from . import checks
from .choice import REFLECTION_METHODS, choose_method
from .corrections import material
from .geometry import Sweeps, pose, usable_band
from .lengths import check_lengths, solve_thickness
from .result import Extraction

_SOLVERS: dict[str, Callable[[Problem], Solution]] = {
    "iterative": iterative,
    "stable": stable,
    "nrw": nrw,
    "nrw-textbook": nrw,
    "one-path": lambda problem: nrw(problem) if problem.magnetic else iterative(problem),
    "transmission": transmission,
    "reflection": reflection,
    "two-reflections": two_reflections,
    "sheet": sheet,
}
_NOISY = 0.012  # The typical relative error, from noise alone, past which a fit is worth its risk.


# A singular point gives NaN or infinity, and a flag with it.
@np.errstate(all="ignore")
def solve(sweeps: Sweeps, recipe: Recipe) -> Extraction:
    result = _solve(sweeps, recipe)
    if recipe.method != "auto" or result.method != "nrw" or (noise := _share(result, NOISE)) < _NOISY:
        return result
    with suppress(InputError):  # Too few points.
        fitted = _solve(sweeps, recipe, ("fit", "NRW is noisy here, and a causal model explains the sweep"))
        explains = _share(fitted, "model") < noise / 2 and not (fitted.flags & Flag.MISFIT).any()
        if explains and fitted.trusted.sum() >= result.trusted.sum():
            return fitted
    return result


def _share(result: Extraction, source: str) -> float:
    return float(np.median(result.relative_uncertainty(source)))


def _solve(sweeps: Sweeps, recipe: Recipe, choice: tuple[str, str] | None = None) -> Extraction:
    remarks = Remarks()
    sweeps = usable_band(sweeps, recipe, remarks)
    method, reason = choice or choose_method(sweeps.sample, recipe, sweeps.second is not None)
    problem, traces = pose(sweeps, recipe, method, remarks)
    if (
        recipe.method == "auto"
        and method in ("iterative", "one-path")
        and not problem.magnetic
        and is_conductive_sheet(problem)
    ):
        method, reason = "sheet", "the sample is thin and conducts"
    remarks.notes.insert(0, f"The method is {method}, as {reason}.")
    solver = partial(fit, model=recipe.model) if method == "fit" else _SOLVERS[method]
    both_waves = method not in (*REFLECTION_METHODS, "transmission", "sheet")

    known = lengths(problem.setup, recipe)
    if recipe.solve_thickness:
        if problem.magnetic or not both_waves:
            raise InputError(
                "The thickness can be solved for only with μ = 1, from reflection and transmission."
            )
        problem, known = _with_solved_thickness(problem, known)
    setup, solution = problem.setup, solver(problem)
    flags = solution.flags | sweeps.flags
    if not setup.one_port:
        checks.check_noise_floor(problem)
    if both_waves:
        known, explained = (known, False) if problem.magnetic else check_lengths(problem, solution, known)
        flags |= checks.check_two_port(problem, solution, explained)

    finish = partial(material, magnetic=problem.magnetic, sheet=method == "sheet")
    rows, propagation = finish(setup, solution.values), Propagation(setup, solution, finish, traces, known)
    budget = propagation.budget()
    total = total_uncertainty(rows, budget)
    from_sweep = combined([budget[source] for source in (NOISE, CALIBRATION, EMPTY) if source in budget])
    flags |= checks.judge(rows, from_sweep, total)
    if setup.gap is not None:  # Past this, no ε beside such a gap could give what was measured.
        flags |= flag_where(np.real(rows[0]) * np.real(solution.values[0]) < 0, Flag.MISFIT)
    flags |= checks.check_modes(
        problem, solution, np.hypot(from_sweep["eps_real"], from_sweep["eps_loss"]), flags
    )
    remarks.notes.append(f"The uncertainty of the S-parameters is {problem.errors.origin}.")
    if recipe.monte_carlo:
        total = propagation.monte_carlo(int(recipe.monte_carlo))
        remarks.notes.append(f"The result's uncertainty is from {recipe.monte_carlo} Monte Carlo trials.")
    checks.check_resolution(rows, total, budget, flags == 0, remarks)
    return Extraction(
        frequency=setup.frequency,
        eps=rows[0],
        mu=rows[1],
        flags=flags,
        uncertainty=total,
        budget=budget,
        method=method,
        magnetic=problem.magnetic,
        thickness=setup.thickness,
        residual=checks.typical_residual(problem, solution),
        sheet_impedance=rows[2] if method == "sheet" else None,
        parameters=solution.parameters,
        notes=tuple(remarks.notes),
        warnings=tuple(remarks.warnings),
    )


def _with_solved_thickness(problem: Problem, known: list[Length]) -> tuple[Problem, list[Length]]:
    setup, uncertainty = solve_thickness(problem, iterative(replace(problem, remarks=Remarks())), known)
    if uncertainty is not None:
        known = [replace(one, uncertainty=uncertainty) if one.name == THICKNESS else one for one in known]
    return replace(problem, setup=setup), known
