"""The options of the layered tools, as text, for the commands and the window's forms."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated, Any

from ...acquisition.fields import parse_fields
from ...acquisition.measurement import Measurement
from ...acquisition.runfile import RunFile
from ...acquisition.stacks import Stack, parse_backing, parse_layer, parse_sought
from ...acquisition.targets import chosen_takes, is_run, named_measurement, saved_measurement
from ...processing.errors import InputError
from ...processing.models.fixtures import Fixture
from ...processing.models.layers import Layer
from ...processing.recipe import Recipe
from ..options import Companions, Text, option

_USUAL_SHEET = 0.025  # In m. It stands for an unknown thickness, and serves only to place a gate.

Layers = Annotated[
    list[str] | None, option("L:EPS", "From the front; repeat it: 25mm:4.8, 25mm:4.8:0.1S/m, or L:EPS:MU.")
]
LateTime = Annotated[Text, option("T", "Leave out echoes up to this long after the front face's: 0.5ns.")]


@dataclass(frozen=True)
class StackOptions:
    """Where there is a measurement, its recipe gives what these leave out."""

    layer: Layers = None
    backing: Annotated[Text, option("air|metal|EPS", "Air unless given. A lossy one: 9:0.5S/m.")] = None
    angle: Annotated[Text, option("A", "Of incidence: 5.75deg.")] = None
    polarization: Annotated[Text, option("te|tm", "Of the incident wave; te unless given.")] = None

    def layers(self) -> list[Layer]:
        return [parse_layer(text, "--layer") for text in self.layer or ()]

    def behind(self) -> str | Layer | None:
        return None if self.backing is None else parse_backing(self.backing, "--backing")

    def changes(self) -> dict[str, Any]:
        """Return what these say of a recipe."""
        return parse_fields({"angle": self.angle, "polarization": self.polarization})

    def stack(self, recipe: Recipe | None = None) -> Stack:
        if recipe:
            return Stack.seen_by(recipe, self.layers(), self.behind())
        if not self.layer and self.backing is None:
            raise InputError("Describe the stack, as in --layer 25mm:4.8 --backing metal.")
        line = Fixture.named("free-space", **self.changes())
        return Stack(tuple(self.layers()), self.behind() or "air", line)


@dataclass(frozen=True)
class ModesOptions(StackOptions):
    fmax: Annotated[Text, option("F", "The top of the band: 18GHz. A measurement's unless given.")] = None
    steps: Annotated[Text, option("N", "Along a range, such as --layer 25mm:2..6; 41 unless given.")] = None
    late_time: LateTime = None


@dataclass(frozen=True)
class TransientOptions(StackOptions):
    fmax: Annotated[Text, option("F", "Where the window closes: 18GHz. A measurement's unless given.")] = None
    duration: Annotated[Text, option("T", "How long after the front face's echo to go on: 3ns.")] = None


@dataclass(frozen=True)
class FitOptions(StackOptions):
    layer: Annotated[
        list[str] | None,
        option("L:EPS", "From the front; repeat it. x is unknown, A..B a range: 25mm:x, x:2.5, 25mm:2..6."),
    ] = None
    use: Annotated[Text, option("reflection|transmission", "Fit this alone.")] = None
    rows: Annotated[Text, option("layers|frequencies|covariance", "What the table holds.")] = None
    u_s: Annotated[Text, option("U", "Standard uncertainty that calibration leaves: 0.002.")] = None
    u_thickness: Annotated[Text, option("L", "Of each known thickness: 0.01mm.")] = None
    u_offsets: Annotated[Text, option("L", "Of the stack's position: 0.1mm.")] = None

    def changes(self) -> dict[str, Any]:
        names = ("u_s", "u_thickness", "u_offsets")
        return super().changes() | parse_fields({name: getattr(self, name) for name in names})


@dataclass(frozen=True)
class InspectOptions(StackOptions):
    baseline: Annotated[list[Path] | None, option("FILE", "A repeat of the baseline, or a run of them.")] = (
        None
    )
    baseline_sample: Annotated[Text, option("NAME", "The baseline's name in its run.")] = None
    threshold: Annotated[Text, option("SCORE", "The highest that passes, in place of the repeats'.")] = None
    late_time: LateTime = None


@dataclass(frozen=True)
class SourceOptions:
    """How to read a run or a saved trace. All but the first three are fields of a `Recipe`."""

    sample: Annotated[Text, option("N|NAME", "Which of a run's samples.")] = None
    background: Annotated[Path | None, option("FILE", "A raw trace of the empty arch or horns.")] = None
    plate: Annotated[Path | None, option("FILE", "A raw trace of the metal plate.")] = None
    fixture: Annotated[Text, option("F", "coax, free-space, arch, WR90 and the like.")] = None
    offsets: Annotated[Text, option("D1:D2", "From each port to the nearer face, or D1 alone.")] = None
    holder: Annotated[Text, option("L", "From port to port, with --offsets D1.")] = None
    band: Annotated[Text, option("A:B", "Use these frequencies alone: 2GHz:18GHz.")] = None
    gate: Annotated[Text, option("A:B", "Keep the echoes between two times; or auto, or off.")] = None
    parameter: Annotated[Text, option("S11|S21", "Which S-parameter holds the trace.")] = None
    ports: Annotated[Text, option("I,J", "The sample's ports in a larger network: 1,3.")] = None
    impedance: Annotated[Text, option("Z", "Of the empty line, if the file has another: 50ohm.")] = None
    plate_thickness: Annotated[Text, option("L", "Of the metal plate between two horns.")] = None

    def read(
        self, path: Path, stack: StackOptions, last_only: bool = False, without: Text = None
    ) -> list[Measurement]:
        """Return a saved trace, or the chosen samples of a run less those named `without`."""
        texts = {k: v for k, v in asdict(self).items() if k not in ("sample", "background", "plate")}
        changes = parse_fields(texts) | stack.changes()
        companions = Companions(background=self.background, plate=self.plate).read()
        if is_run(path):
            takes = chosen_takes(run := RunFile(path), self.sample)[-1 if last_only else 0 :]
            takes = [take for take in takes if take.label != without]
            return [named_measurement(run, take).changed(**changes).with_files(companions) for take in takes]
        stand_in = min(_USUAL_SHEET, changes.get("holder", math.inf) / 100)
        defaults = {"thickness": _least_thickness(stack.layer or ()) or stand_in, "backing": "air"}
        if self.plate and not self.plate_thickness:
            defaults["fixture"] = "arch"
        elif not isinstance(stack, FitOptions):  # A guide taken for free space would give a wrong ε.
            defaults["fixture"] = "free-space"
        return [saved_measurement(path, companions, defaults, changes)]


def _least_thickness(layers: Sequence[str]) -> float:
    lengths = [parse_sought(text, "--layer").thickness for text in layers]
    return sum(one[0] if isinstance(one, tuple) else one or 0 for one in lengths)
