"""The one way from raw traces to a result, for the library, the window, the commands and replay alike."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

from .calibration import calibrate_with_plate
from .errors import InputError
from .extraction.geometry import Sweeps
from .extraction.result import Extraction
from .extraction.solve import solve
from .flags import Flag
from .models.fixtures import Fixture
from .recipe import Pair, Recipe
from .remarks import Remarks
from .timedomain.gating import gate
from .traces import Network, Sweep, as_sweep
from .units import format_span

_USUAL_IMPEDANCE = 50.0


@dataclass(frozen=True)
class Processed:
    """A result, and the way to it.

    Attributes:
        sweep: The sample's, calibrated and gated.
        gate: As it was used, in s.
        traces: The raw traces by role; of a reflection, only the S-parameter that holds it.
    """

    result: Extraction
    sweep: Sweep
    gate: Pair | None
    traces: Mapping[str, Sweep]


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


def process(traces: Mapping[str, Sweep], recipe: Recipe) -> Processed:
    """Calibrate, gate and extract. The roles are sample, background, calibrator, empty and second."""
    if "sample" not in traces:
        raise InputError("There is no sweep of the sample yet.")
    remarks = Remarks()
    traces = _chosen_parts(traces, recipe, remarks)
    sweep, span = _calibrated(traces, "sample", recipe, remarks)
    second = _calibrated(traces, "second", recipe, remarks)[0] if "second" in traces else None
    empty = traces.get("empty")
    sweeps = Sweeps(sweep, gate(empty, *span) if empty and span else empty, second)
    result = _solve_in_line(sweeps, recipe, remarks)
    notes = tuple(dict.fromkeys([*result.notes[:1], *remarks.notes, *result.notes[1:]]))
    warnings = tuple(dict.fromkeys([*remarks.warnings, *result.warnings]))
    return Processed(replace(result, notes=notes, warnings=warnings), sweep, span, traces)


def _chosen_parts(traces: Mapping[str, Sweep], recipe: Recipe, remarks: Remarks) -> Mapping[str, Sweep]:
    if recipe.ports:
        traces = {role: trace.at_ports(recipe.ports) for role, trace in traces.items()}
    sample, parameter = traces["sample"], recipe.parameter
    if parameter is None and recipe.on_arch and sample.ports > 1:
        parameter = "S21" if "calibrator" in traces and sample.s[:, 1, 0].any() else "S11"
        remarks.notes.append(f"The reflection was read from {parameter}; --parameter chooses another.")
    return {role: t.parameter(parameter) if parameter and t.ports > 1 else t for role, t in traces.items()}


def _calibrated(
    traces: Mapping[str, Sweep], role: str, recipe: Recipe, remarks: Remarks
) -> tuple[Sweep, Pair | None]:
    sweep = traces[role]
    if "calibrator" in traces:
        if sweep.ports > 1:
            raise InputError("A plate calibrates one reflection. Use --fixture arch, or give --parameter.")
        thickness, offsets = recipe.thickness, recipe.offsets
        if role == "second":
            thickness, offsets = recipe.second_thickness or thickness, recipe.second_offsets or offsets
        calibrated = calibrate_with_plate(
            sweep,
            traces["calibrator"],
            traces.get("background"),
            thickness=thickness + recipe.windows + (offsets[1] if offsets else 0.0),
            offset=offsets[0] if offsets else 0.0,
            gate=recipe.gate,
        )
        remarks.notes += calibrated.notes
        remarks.warnings += calibrated.warnings
        return calibrated.sweep, calibrated.gate
    if "background" in traces:
        raise InputError("There is a background but no plate, so the sample cannot be calibrated.")
    if recipe.on_arch:
        remarks.notes.append(
            "There is no plate, so the sweep was taken to be a calibrated reflection already."
        )
    if isinstance(recipe.gate, str):
        return sweep, None
    remarks.notes.append(f"The gate was set from {format_span(*recipe.gate, 'time')}.")
    return gate(sweep, *recipe.gate), recipe.gate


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
