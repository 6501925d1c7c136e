"""The measurement chains: which standards each takes, how they are checked, and how they are applied."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache, partial

from ..errors import InputError
from ..models.fixtures import SPEED_OF_LIGHT, Fixture
from ..models.kit import Kit
from ..recipe import Recipe
from ..remarks import Remarks
from ..timedomain.gating import gate
from ..traces import Sweep, Trace, Waveform, check_same_grid
from ..units import format_span
from . import checks, free_space, host, pulses
from .plate import Calibrated, calibrate_with_plate, folding_warning

_PAIR = ("background", "calibrator")
STANDARDS = {
    "none": (),
    "plate": _PAIR,
    "response": _PAIR,
    "grl": _PAIR,
    "tdr": _PAIR,
    "solt": ("short", "open", "load", "thru"),
    "trl": ("thru", "switch-terms", "reflect", "line"),
}
_OPTIONAL = {("plate", "background"), ("trl", "switch-terms")}
_ALL_STANDARDS = {role for roles in STANDARDS.values() for role in roles}
_ARCH_ROUND_TRIP = 6.096 / SPEED_OF_LIGHT


@dataclass(frozen=True)
class Chain:
    """Standards that have been checked.

    Attributes:
        traces: All of them, and the samples, as sweeps; but for a pulsed line.
        recipe: As the calibrated planes see it.
        apply: Calibrates the trace that has a role.
    """

    traces: Mapping[str, Trace]
    recipe: Recipe
    apply: Callable[[str], Calibrated]


def planned_chain(recipe: Recipe, pulsed: bool) -> str:
    """Return the chain that a live measurement is to follow."""
    kind = recipe.calibration
    if kind == "auto":
        kind = "plate" if recipe.on_arch else "tdr" if pulsed else "none"
    if kind not in (("plate", "tdr") if pulsed else set(STANDARDS) - {"tdr"}):
        raise InputError(f"--calibration {kind} needs {'an analyzer' if pulsed else 'an oscilloscope'}.")
    if kind == "tdr" and not recipe.line.is_coax:
        raise InputError("An oscilloscope measures on the arch or in coax. Check --fixture.")
    if kind in ("response", "grl") and (recipe.plate_thickness is None or not recipe.line.is_open):
        raise InputError(f"--calibration {kind} needs --fixture free-space, and the --plate-thickness.")
    return kind


def build_chain(traces: Mapping[str, Trace], recipe: Recipe, remarks: Remarks) -> Chain:
    """Check the standards among `traces`, which need hold no sample yet.

    Raises `BadStandard` at a poor one.
    """
    waveforms = {role: trace for role, trace in traces.items() if isinstance(trace, Waveform)}
    sweeps = {role: trace for role, trace in traces.items() if isinstance(trace, Sweep)}
    if waveforms and sweeps:
        raise InputError("Sweeps and waveforms cannot be mixed. Take all the traces with one instrument.")
    kind = _kind(traces, recipe, bool(waveforms))
    if kind == "tdr":
        if not isinstance(recipe.gate, str):
            raise InputError("The pulsed airline places its own four windows. Leave --gate out.")
        records = pulses.aligned(waveforms, remarks)
        if "sample" not in records:  # The standards alone are tried on the empty line.
            pulses.pulsed_line(records | {"sample": records["background"]}, recipe)
        at_faces = replace(recipe, offsets=None, holder=None)
        return Chain(
            records, at_faces, lambda role: pulses.pulsed_line(records | {"sample": records[role]}, recipe)
        )
    earliest = 0.0
    if waveforms:
        records = pulses.aligned(waveforms, remarks)
        sweeps, band = pulses.arch_spectra(records, recipe.band)
        recipe, earliest = replace(recipe, band=band, round_trip=0.0), float(records["calibrator"].time[0])
    sweeps = _chosen_parts(sweeps, recipe, kind, remarks)
    standards = {role: sweeps[role] for role in STANDARDS[kind] if role in sweeps}
    correction = _checked(kind, tuple(standards.items()), recipe.kit, recipe.line)
    for role in {"sample", "second"} & sweeps.keys() if standards else ():
        check_same_grid(sweeps[role], next(iter(standards.values())))
    if kind == "plate":
        return Chain(sweeps, recipe, lambda role: _by_plate(sweeps, role, recipe, earliest))
    if kind == "none":
        return Chain(sweeps, recipe, lambda role: _gated(Calibrated(sweeps[role]), recipe))
    if correction:
        return Chain(sweeps, recipe, lambda role: _gated(correction.apply(sweeps[role]), recipe))
    plate, empty, between = sweeps["calibrator"], sweeps["background"], free_space.between_planes(recipe)
    if kind == "response":
        return Chain(sweeps, between, lambda role: free_space.response(sweeps[role], plate, empty, recipe))
    solved = partial(free_space.gate_reflect_line, plate=plate, empty=empty, recipe=recipe)
    return Chain(sweeps, between, lambda role: _gated(solved(sweeps[role]), recipe))


@lru_cache(maxsize=2)  # Sweep after sweep comes with the same standards.
def _checked(
    kind: str, by_role: tuple[tuple[str, Sweep], ...], kit: Kit | None, line: Fixture
) -> host.Correction | None:
    """Check the standards, and solve those of SOLT or TRL."""
    standards = dict(by_role)
    checks.check_distinct(standards)
    if kind not in ("none", "plate") and any(trace.ports != 2 for trace in standards.values()):
        raise InputError(f"--calibration {kind} needs two-port sweeps.")
    if "background" in standards:
        checks.check_plate(standards["calibrator"], standards["background"])
    if kind in ("response", "grl"):
        checks.check_passes(standards, "background", ("calibrator",))
    if kind not in ("solt", "trl"):
        return None
    checks.check_passes(standards, "thru", ("short", "open", "load") if kind == "solt" else ("reflect",))
    return (host.solt if kind == "solt" else host.trl)(standards, kit, line)


def _kind(traces: Mapping[str, Trace], recipe: Recipe, pulsed: bool) -> str:
    given, first = traces.keys() & _ALL_STANDARDS, next(iter(traces.values()))
    if recipe.calibration != "auto" or pulsed:
        kind = planned_chain(recipe, pulsed)
    elif given & {"reflect", "line"}:
        kind = "trl"
    elif given - set(_PAIR):
        kind = "solt"
    elif given:
        two_port = isinstance(first, Sweep) and first.ports > 1 and not (recipe.on_arch or recipe.parameter)
        kind = planned_chain(replace(recipe, calibration="response"), False) if two_port else "plate"
    else:
        kind = "none"
    for role in (role for role in STANDARDS[kind] if role not in given and (kind, role) not in _OPTIONAL):
        name = "plate" if role == "calibrator" else role
        raise InputError(f"There is no trace of the {name}, so the sample cannot be calibrated ({kind}).")
    if kind != "none" and (unused := given - set(STANDARDS[kind])):
        raise InputError(f"A calibration by {kind} has no use for the {' and '.join(sorted(unused))}.")
    return kind


def _chosen_parts(
    sweeps: Mapping[str, Sweep], recipe: Recipe, kind: str, remarks: Remarks
) -> dict[str, Sweep]:
    if recipe.ports:
        sweeps = {role: trace.at_ports(recipe.ports) for role, trace in sweeps.items()}
    first, parameter = next(iter(sweeps.values())), recipe.parameter
    if parameter is None and (recipe.on_arch or kind == "plate") and first.ports > 1:
        parameter = "S21" if recipe.on_arch and kind == "plate" and first.s[:, 1, 0].any() else "S11"
        remarks.notes.append(f"The reflection was read from {parameter}; --parameter chooses another.")
    if recipe.on_arch and kind == "none":
        remarks.notes.append(
            "There is no plate, so the sweep was taken to be a calibrated reflection already."
        )
    if parameter is None or kind not in ("none", "plate"):
        return dict(sweeps)
    return {role: trace.parameter(parameter) if trace.ports > 1 else trace for role, trace in sweeps.items()}


def _by_plate(sweeps: Mapping[str, Sweep], role: str, recipe: Recipe, earliest: float) -> Calibrated:
    thickness, offsets = recipe.thickness, recipe.offsets
    if role == "second":
        thickness, offsets = recipe.second_thickness or thickness, recipe.second_offsets or offsets
    done = calibrate_with_plate(
        sweeps[role],
        sweeps["calibrator"],
        sweeps.get("background"),
        thickness=thickness + recipe.windows + (offsets[1] if offsets else 0.0),
        offset=offsets[0] if offsets else 0.0,
        gate=recipe.gate,
        earliest=earliest,
    )
    round_trip = _ARCH_ROUND_TRIP * recipe.on_arch if recipe.round_trip is None else recipe.round_trip
    return replace(done, warnings=done.warnings + folding_warning(done.sweep, done.gate, round_trip))


def _gated(done: Calibrated, recipe: Recipe) -> Calibrated:
    if isinstance(recipe.gate, str):
        return done
    note = f"The gate was set from {format_span(*recipe.gate, 'time')}."
    gated = gate(done.sweep, *recipe.gate)
    return replace(done, sweep=gated, gate=recipe.gate, notes=(*done.notes, note), ungated=done.sweep)
