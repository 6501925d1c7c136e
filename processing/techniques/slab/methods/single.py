"""ε of a sample with μ = 1 from one S-parameter: a reflection, or a transmission.

One equation has a root for every half wave of thickness, or every whole one. Each point fits its own ε
exactly, so only the band as a whole can choose among them, or show a sample that is not as described.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ....core.flags import Flag, flag_where
from ....core.statistics import median
from ....core.traces import Complex, Mask, Real
from ....core.units import format_quantity
from ....estimation.causal import causal_fit, spread
from ....estimation.newton import ITERATIONS, derivative, newton
from ....estimation.roots import ANCHORS, best_path, chain_costs, distinct, in_doubt, starting_paths
from ....estimation.solution import Problem, Solution, distance_from, misfit_flags, spread_misfit
from ....models.setup import Setup
from ....models.slab import loaded_slab

TOLERATED_MISFIT = 0.03
_THIN = 0.5  # The path of the thickest sample that counts as a sheet.


@dataclass(frozen=True)
class Equation:
    """`fraction` returns the model's numerator and denominator, from a setup, Γ and P."""

    measured: Callable[[Setup], Complex]
    fraction: Callable[[Setup, Complex, Complex], tuple[Complex, Complex]]

    def model(self, setup: Setup, path: Complex) -> Complex:
        return np.divide(*self.fraction(setup, setup.section.interface(path), np.exp(-path)))

    def slope(self, setup: Setup, path: Complex) -> Real:
        """Return |dS/dε|."""
        per_path = derivative(lambda at: self.model(setup, at), path, self.model(setup, path))
        return np.abs(per_path / setup.section.eps_per_path(path))

    def solve(self, setup: Setup, start: Complex, iterations: int = ITERATIONS) -> tuple[Complex, Mask]:
        def residual(path: Complex) -> Complex:
            # It has none of the model's poles, which would throw Newton off. Both parts of the fraction
            # vanish at a path of zero, which would draw in the roots of thin sheets.
            interface = setup.section.interface(path)
            numerator, denominator = self.fraction(setup, interface, np.exp(-path))
            return (numerator - self.measured(setup) * denominator) / (1 - interface**2)

        return newton(residual, start, iterations)

    def solution(self, setup: Setup, path: Complex, converged: Mask) -> Solution:
        def follow(other: Setup, iterations: int) -> Complex:
            # A thin sheet keeps its admittance when its thickness changes, and a thick one its path.
            start = path * np.where(np.abs(path) < 1, np.sqrt(other.thickness / setup.thickness), 1)
            return other.section.dielectric(self.solve(other, start, iterations)[0])

        return Solution(setup.section.dielectric(path), follow, flag_where(~converged, Flag.UNCONVERGED))


def _through_windows(setup: Setup, interface: Complex, passage: Complex) -> tuple[Complex, Complex]:
    front, back = setup.windows
    near, far = ((window.inner - interface, 1 - window.inner * interface) for window in (front, back))
    numerator = front.through * back.through * passage * (1 - interface**2)
    return numerator, near[1] * far[1] - near[0] * far[0] * passage**2


_REFLECTION = Equation(lambda setup: setup.reflection, lambda setup, i, p: loaded_slab(i, p, setup.load))
_TRANSMISSION = Equation(lambda setup: setup.transmission, _through_windows)


def reflection(problem: Problem) -> Solution:
    """A sheet on metal or in air, or a sample in a short-circuited line."""
    setup = problem.setup

    def starts(at: Setup) -> list[Complex]:
        # Three that the usual starts can miss: an opaque sheet, a thin one, and one that is nearly air.
        inside, behind = ((1 - value) / (1 + value) for value in (at.reflection, at.load))
        special = at.section.opaque_path(at.reflection), at.section.sheet_path(inside - behind)
        return [starting_paths(at.section, np.pi / 3), *special, at.section.path(1.1)]

    solution = solve_smoothest(problem, _REFLECTION, starts, problem.errors.face_error[0], 1.0)
    if (solution.flags & Flag.MISFIT).all():
        laid_on = format_quantity(-setup.thickness, "length").replace(" ", "")
        advice = (
            ": the front face should be where the plate's face was. For a sheet laid on the plate, give "
            f"`offsets={laid_on}`"
        )
        problem.findings.warn(
            "misfit",
            f"The reflection does not fit one non-magnetic sample on {setup.backing}. Check the thickness, "
            f"the backing and the position{advice if setup.fixture.is_open else ''}.",
        )
    return solution


def transmission(problem: Problem) -> Solution:
    """S21 alone, which is blind to the sample's position. As a ratio to the empty line it needs no holder."""
    setup = problem.setup

    def starts(at: Setup) -> list[Complex]:
        loss = np.maximum(-np.log(np.abs(at.transmission)) - 0.5, 0)
        return [starting_paths(at.section, np.pi / 3) + loss, _sheet_start(at)]

    weak = ~problem.errors.above_noise(setup.s[:, 1, 0])
    error = problem.errors.face_error[1] * np.abs(setup.advances[0] * setup.advances[1])
    solution = solve_smoothest(
        problem, _TRANSMISSION, starts, error, np.minimum(np.abs(setup.transmission), 1)
    )
    if (solution.flags & Flag.MISFIT).all():
        problem.findings.warn(
            "misfit",
            "The transmission does not fit one non-magnetic sample. Check the thickness and the holder's "
            "length.",
        )
    return replace(solution, flags=solution.flags | flag_where(weak, Flag.WEAK_SIGNAL))


def sheet(problem: Problem) -> Solution:
    """A thin conductive film, from S21. Its thin-sheet estimate keeps Newton from the false roots."""
    setup = problem.setup
    path, converged = _TRANSMISSION.solve(setup, _sheet_start(setup))
    solution = _TRANSMISSION.solution(setup, path, converged)
    flags = solution.flags | flag_where(~problem.errors.above_noise(setup.s[:, 1, 0]), Flag.WEAK_SIGNAL)
    flags |= flag_where(np.abs(np.imag(path)) > np.pi / 2, Flag.AMBIGUOUS)
    if not setup.s[:, 0, 0].any() or setup.ratio or (setup.one_way and not problem.placed):
        return replace(solution, flags=flags)
    distance = distance_from(problem, *setup.section.response(path))
    return replace(solution, flags=flags | misfit_flags(distance, problem.errors), distance=distance)


def is_conductive_sheet(problem: Problem) -> bool:
    """Return whether the sample is thin, and acts as a shunt that takes more power than it stores."""
    setup, (s11, s21) = problem.setup, problem.setup.faces
    if setup.section.vacuum_phase[0] >= _THIN:
        return False
    admittance = 2 / (s21 * np.exp(setup.section.empty * setup.thickness)) - 2
    thin = (np.abs(setup.section.sheet_path(admittance)) < _THIN) & (setup.section.vacuum_phase < _THIN)
    shunt = np.abs(np.abs(s11) - np.abs(admittance / (2 + admittance))) < 0.1
    conducts = np.real(admittance) > np.abs(np.imag(admittance)) + 5 * problem.errors.face_error[1]
    return bool((thin & shunt & conducts).mean() > 0.6)


def _sheet_start(setup: Setup) -> Complex:
    front, back = setup.windows
    # Seen from the sheet, each window is an admittance. Without the sheet they pass `bare`.
    admittances = sum((1 - window.inner) / (1 + window.inner) for window in (front, back))
    air = np.exp(-setup.section.empty * setup.thickness)
    bare = front.through * back.through * air / (1 - front.inner * back.inner * air**2)
    return setup.section.sheet_path(admittances * (bare / setup.transmission - 1))


def solve_smoothest(
    problem: Problem,
    equation: Equation,
    starts: Callable[[Setup], list[Complex]],
    error: Real,
    scale: Real | float,
) -> Solution:
    """Solve on the smoothest chain of roots. `scale` is the size by which a misfit is judged."""
    setup, frequency, error = problem.setup, problem.setup.frequency, 2.5 * error
    anchors = spread(frequency.size, ANCHORS)
    at = setup[anchors, None]
    seeds = np.hstack(starts(at))
    roots = equation.solve(at, np.where(np.isfinite(seeds), seeds, 1j), iterations=14)[0]
    eps, slope = at.section.eps_mu(roots), equation.slope(at, roots)
    size = float(median(np.asarray(scale)))
    gain = np.maximum(np.imag(eps), 0) * slope
    own = (
        np.abs(equation.model(at, roots) - equation.measured(at)) ** 2 + gain**2 + 1e-7 * size**2 * abs(roots)
    )
    kept = distinct(roots, own)
    eps, slope, own = (np.take_along_axis(part, kept, axis=1) for part in (eps, slope, own))
    costs = chain_costs(eps[None], slope[None], own)
    chain = best_path(eps, costs)
    doubt = in_doubt(costs, np.abs(eps - chain) > 0.05 * np.abs(chain), error[anchors], size)

    def settle(start: Complex) -> tuple[Complex, Mask, Real, Complex]:
        path, converged = equation.solve(setup, setup.section.path(start))
        slope = equation.slope(setup, path)
        smooth = causal_fit(frequency, setup.section.eps_mu(path), np.where(converged, slope / error, 0))
        return path, converged, slope, smooth

    # Where two roots pass close, the chain may miss the right one. The rest of the band leads back to it.
    path, converged, slope, smooth = settle(settle(np.interp(frequency, frequency[anchors], chain[:, 0]))[-1])
    solution = equation.solution(setup, path, converged)
    distance = np.abs(equation.model(setup, setup.section.path(smooth)) - equation.measured(setup))
    misfit = spread_misfit(~(distance <= TOLERATED_MISFIT * np.sqrt(scale) + error), converged)
    ambiguous = np.interp(frequency, frequency[anchors], doubt) > 0
    ambiguous |= ~misfit & (np.abs(solution.values[0] - smooth) > 0.05 * np.abs(smooth) + error / slope)
    problem.findings.detail(
        "root_choice", "Of all the roots, the one that varies least across the band was taken."
    )
    if ambiguous.mean() > 0.5 and not misfit.all():
        problem.findings.warn(
            "ambiguous", "Several values of ε fit alike. Use a wider sweep, or a thinner sample."
        )
    flags = solution.flags | flag_where(ambiguous, Flag.AMBIGUOUS) | flag_where(misfit, Flag.MISFIT)
    flags |= flag_where(
        np.abs(equation.measured(setup)) > 1.1 * np.maximum(scale, 1) + error, Flag.NON_PASSIVE
    )
    return replace(solution, flags=flags, distance=distance)
