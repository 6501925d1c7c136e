"""The one way from raw traces to a result, which the window, the commands and replay all take."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .calibration import Gate, calibrate_with_plate
from .errors import InputError
from .extraction.extract import checked_offsets, extract
from .extraction.result import Extraction
from .models.fixtures import Fixture
from .timedomain.gating import gate
from .traces import Sweep
from .units import format_span

ROLES = ("background", "calibrator", "sample")


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """How to process raw traces. Run files store these fields by name. Most are `extract`'s arguments.

    Attributes:
        gate: Start and stop in s, or "off". "auto" places it where there is a plate, and is otherwise off.
        parameter: Which S-parameter of a two-port file holds a reflection. By default that is S21 for a raw
            arch trace, which runs from one horn to the other, and otherwise S11.
    """

    fixture: str
    thickness: float
    offsets: tuple[float, float] | None = None
    holder: float | None = None
    magnetic: bool = False
    method: str = "auto"
    band: tuple[float, float] | None = None
    gate: Gate = "auto"
    backing: str | None = None
    angle: float = 0.0
    polarization: str = "te"
    parameter: str | None = None

    def __post_init__(self) -> None:
        checked_offsets(self.thickness, self.offsets, self.holder)
        if self.on_arch and self.backing is None:
            raise InputError("Say what is behind the sheet on the arch: --backing metal or --backing air.")
        if isinstance(self.gate, str) and self.gate not in ("auto", "off"):
            raise InputError(f"The gate should be two times, auto or off, not {self.gate!r}.")

    @property
    def line(self) -> Fixture:
        return Fixture.named(self.fixture, self.angle, self.polarization)

    @property
    def on_arch(self) -> bool:
        return self.line.name == "arch"


def merged_recipe(stated: Mapping[str, Any], changes: Mapping[str, Any], source: str) -> Recipe:
    """Return the recipe that `source` (a run, or a file's header) states, with the user's `changes`.

    `offsets` may hold the first alone, where the holder gives the second or a reflection needs none.
    """
    fields = dict(stated)
    for given, displaced in (("offsets", "holder"), ("holder", "offsets")):
        if changes.get(given) is not None and np.size(changes[given]) == (2 if given == "offsets" else 1):
            fields.pop(displaced, None)
    fields = {name: value for name, value in (fields | dict(changes)).items() if value is not None}
    for name, example in (("fixture", "coax, free-space, arch or WR90"), ("thickness", "2.5mm")):
        if name not in fields:
            raise InputError(f"{source} does not state the {name}. Give --{name}, such as {example}.")
    if np.size(fields.get("offsets", ())) == 1:
        first = float(np.ravel(fields["offsets"])[0])
        if "holder" not in fields and "backing" not in fields:
            raise InputError("Give both offsets, D1:D2, or the first with --holder.")
        second = fields["holder"] - fields["thickness"] - first if "holder" in fields else 0.0
        fields["offsets"] = (first, second)
    return Recipe(**fields)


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
    gate: tuple[float, float] | None
    traces: Mapping[str, Sweep]


def process(traces: Mapping[str, Sweep], recipe: Recipe) -> Processed:
    """Calibrate, gate and extract. `traces` holds the sample, and any other of `ROLES`."""
    if "sample" not in traces:
        raise InputError("There is no sweep of the sample yet.")
    notes, warnings = [], []
    sweep, span = traces["sample"], None if isinstance(recipe.gate, str) else recipe.gate
    if recipe.parameter or (recipe.on_arch and sweep.ports > 1):
        parameter = recipe.parameter or _arch_parameter(traces)
        if recipe.parameter is None:
            notes.append(f"The reflection was read from {parameter}; --parameter chooses another.")
        traces = {role: t.parameter(parameter) if t.ports > 1 else t for role, t in traces.items()}
        sweep = traces["sample"]

    if "calibrator" in traces:
        if sweep.ports > 1:
            raise InputError("A plate calibrates one reflection. Use --fixture arch, or give --parameter.")
        calibrated = calibrate_with_plate(
            sweep,
            traces["calibrator"],
            traces.get("background"),
            thickness=recipe.thickness,
            offset=recipe.offsets[0] if recipe.offsets else 0.0,
            gate=recipe.gate,
        )
        sweep, span = calibrated.sweep, calibrated.gate
        notes += calibrated.notes
        warnings += calibrated.warnings
    elif "background" in traces:
        raise InputError("There is a background but no plate, so the sample cannot be calibrated.")
    elif span is not None:
        sweep = gate(sweep, *span)
        notes.append(f"The gate was set from {format_span(*span, 'time')}.")
    if recipe.on_arch and "calibrator" not in traces:
        warnings.append("There is no plate, so the sweep was taken to be a calibrated reflection already.")

    result = extract(
        sweep,
        recipe.line,
        recipe.thickness,
        offsets=recipe.offsets,
        holder=recipe.holder,
        magnetic=recipe.magnetic,
        method=recipe.method,
        band=recipe.band,
        backing=recipe.backing,
    )
    result = replace(result, notes=(*notes, *result.notes), warnings=(*warnings, *result.warnings))
    return Processed(result, sweep, span, traces)


def _arch_parameter(traces: Mapping[str, Sweep]) -> str:
    two_horns = "calibrator" in traces and traces["sample"].s[:, 1, 0].any()
    return "S21" if two_horns else "S11"
