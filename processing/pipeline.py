"""The one way from raw traces to a result, for the library, the window, the commands and replay alike."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

from .calibration.chains import Chain, build_chain
from .calibration.checks import gain_warning
from .calibration.plate import Calibrated
from .errors import InputError
from .extraction.geometry import Sweeps
from .extraction.result import Extraction
from .extraction.solve import solve
from .flags import Flag
from .models.fixtures import Fixture
from .recipe import Pair, Recipe
from .remarks import Remarks
from .traces import Network, Sweep, Trace, Waveform, as_sweep

_USUAL_IMPEDANCE = 50.0


@dataclass(frozen=True)
class Processed:
    """A result, and the way to it.

    Attributes:
        sweep: The sample's, calibrated and gated.
        gate: As it was used, in s.
        traces: The raw traces by role; of a reflection, only its S-parameter.
        origin: Where port 1's plane lies among the gate's times, if that is known.
        ungated: The calibrated sweep, if a gate was then applied to it.
    """

    result: Extraction
    sweep: Sweep
    gate: Pair | None
    traces: Mapping[str, Trace]
    origin: float | None = 0.0
    ungated: Sweep | None = None


def extract(
    network: Network,
    fixture: str | Fixture,
    thickness: float,
    *,
    offsets: Pair | None = None,
    holder: float | None = None,
    magnetic: bool = False,
    method: str = "auto",
    empty: Network | None = None,
    second: Network | None = None,
    **options: Any,
) -> Extraction:
    """Return ε and μ of a uniform sample from its calibrated S-parameters, with no initial guess.

    Args:
        network: An `skrf.Network` or a `Sweep`.
        fixture: "coax", "free-space", "arch", a guide such as "WR90", or "rect:22.86mm".
        thickness: Of the sample along the line, in m.
        offsets: From each port's plane to the nearer face, in m.
        holder: From plane to plane, in m. Without `offsets`, the sample is then found from the data.
        magnetic: Solve for μ too. Otherwise μ = 1.
        method: See docs/methods.md.
        empty: A sweep of the empty holder, which measures its length and loss.
        second: A second reflection, at another thickness or on another backing, which gives μ too.
        options: Any other field of a `Recipe`, such as `band`, `backing`, `gap` or `u_thickness`.

    Raises:
        InputError: A `ValueError` that says what cannot be used, and why.
    """
    for name in options.keys() - {field.name for field in fields(Recipe)}:
        raise TypeError(f"extract() got an unexpected keyword argument {name!r}")
    if isinstance(fixture, Fixture):
        fixture, options = (
            fixture.name,
            {"angle": fixture.angle, "polarization": fixture.polarization} | options,
        )
    recipe = Recipe(
        fixture=fixture,
        thickness=thickness,
        offsets=offsets,
        holder=holder,
        magnetic=magnetic,
        method=method,
        **options,
    )
    others = {
        role: as_sweep(other) for role, other in (("empty", empty), ("second", second)) if other is not None
    }
    return process({"sample": as_sweep(network)} | others, recipe).result


def process(traces: Mapping[str, Trace], recipe: Recipe) -> Processed:
    """Calibrate, gate and extract. The roles are sample, empty, second, and those of the standards."""
    remarks = Remarks()
    chain, sweeps, done = _calibrated(traces, recipe, remarks)
    result = _solve_in_line(sweeps, chain.recipe, remarks)
    notes = tuple(dict.fromkeys([*result.notes[:1], *remarks.notes, *result.notes[1:]]))
    warnings = tuple(dict.fromkeys([*remarks.warnings, *result.warnings]))
    shown = {
        role: trace if isinstance(trace, Waveform) else chain.traces[role] for role, trace in traces.items()
    }
    return Processed(
        replace(result, notes=notes, warnings=warnings),
        sweeps.sample,
        done.gate,
        shown,
        done.origin,
        done.ungated,
    )


def calibrate(traces: Mapping[str, Trace], recipe: Recipe) -> Calibrated:
    """Return the sample's own S-parameters, and go no further."""
    remarks = Remarks()
    _, sweeps, done = _calibrated(traces, recipe, remarks)
    return Calibrated(sweeps.sample, done.gate, tuple(remarks.notes), tuple(remarks.warnings))


def _calibrated(
    traces: Mapping[str, Trace], recipe: Recipe, remarks: Remarks
) -> tuple[Chain, Sweeps, Calibrated]:
    if "sample" not in traces:
        raise InputError("There is no trace of the sample yet.")
    chain = build_chain({"sample": traces["sample"], **traces}, recipe, remarks)
    done = {role: chain.apply(role) for role in ("sample", "empty", "second") if role in traces}
    for one in done.values():
        remarks.notes += one.notes
        remarks.warnings += one.warnings
    if len(traces) > len(done):
        remarks.warnings += gain_warning(done["sample"].sweep)
    sweeps = {role: one.sweep for role, one in done.items()}
    if recipe.parameter:
        sweeps = {role: s.parameter(recipe.parameter) if s.ports > 1 else s for role, s in sweeps.items()}
    return chain, Sweeps(**sweeps), done["sample"]


def _solve_in_line(sweeps: Sweeps, recipe: Recipe, remarks: Remarks) -> Extraction:
    """Refer the sweeps to the empty line's impedance. Outside coax, an impedance common to all is a label."""

    def in_line_of(impedance: float) -> Extraction:
        referred = (sweep and sweep.referred_to(impedance) for sweep in (sweeps.empty, sweeps.second))
        return solve(Sweeps(sweeps.sample.referred_to(impedance), *referred), recipe)

    own, equal = float(sweeps.sample.impedance[0]), len(set(sweeps.sample.impedance)) == 1
    if recipe.impedance or not equal:
        line = recipe.impedance or _USUAL_IMPEDANCE
        if not equal or own != line:
            remarks.notes.append(f"The sweep was referred to the line's {line:g} Ω.")
        return in_line_of(line)
    if own in (1, _USUAL_IMPEDANCE) or not recipe.line.is_coax:
        return solve(sweeps, recipe)

    # The line may have that impedance too, or be a usual one whose sweep was saved at another.
    results = {impedance: in_line_of(impedance) for impedance in (own, _USUAL_IMPEDANCE)}
    for line, other in ((own, _USUAL_IMPEDANCE), (_USUAL_IMPEDANCE, own)):
        if 3 * results[line].residual + 1e-3 < results[other].residual:
            remarks.notes.append(
                f"The sweep is referred to {own:g} Ω. It fits a line of {line:g} Ω, not of {other:g} Ω."
            )
            return results[line]
    remarks.warnings.append(
        f"The sweep is referred to {own:g} Ω, and does not show whether the line is too. That was assumed. "
        "Give the line's --impedance."
    )
    return replace(results[own], flags=results[own].flags | Flag.AMBIGUOUS)
