"""All that the user says about a slab, and about how to process its traces."""

from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np

from ...calibration.settings import BACKING, OFFSETS, U_OFFSETS, U_S, U_THICKNESS, SampleSettings
from ...core.errors import InputError
from ...core.notation import COUNT, LENGTH, LENGTH_OR_ZERO, SWITCH, WORD, choice, several
from ...core.settings import Setting, Settings
from ...core.traces import Pair
from ...models.dispersion import parse_model
from ...models.layers import KNOWN_LAYERS, Layer
from .methods.table import FIT, METHODS

MOST_TRIALS = 100_000

_GAP = several(LENGTH_OR_ZERO, "L", (1, 2))
_TRIALS = replace(
    COUNT,
    allows=lambda count: not count or (COUNT.allows(count) and 20 <= count <= MOST_TRIALS),
    wanted=f"from 20 to {MOST_TRIALS} trials",
)
_SECOND = {"fixture": ("arch",), "backing": (), "method": ("two-reflections",)}


@dataclass(frozen=True, kw_only=True)
class Recipe(SampleSettings):
    """The settings of a slab in a line, between horns or on the arch. Lengths are in m, and angles in radians.

    docs/commands.md lists the fields, and docs/uncertainty.md the defaults of the uncertainties.
    """

    method: Annotated[str, Setting(choice("auto", *METHODS), "auto goes by what the sweep holds.")] = "auto"
    magnetic: Annotated[bool, Setting(SWITCH, "Solve for μ too. Otherwise μ = 1.")] = False
    front: Annotated[
        tuple[Layer, ...], Setting(KNOWN_LAYERS, "A known layer before the sample.", "1mm:2.1", "More")
    ] = ()
    back: Annotated[
        tuple[Layer, ...], Setting(KNOWN_LAYERS, "One behind it. List either from port 1.", "1mm:2.1", "More")
    ] = ()
    gap: Annotated[
        tuple[float, ...] | None,
        Setting(_GAP, "The air gap in a guide; or INNER:OUTER, radial, in coax.", page="More"),
    ] = None
    solve_thickness: Annotated[
        bool, Setting(SWITCH, "Refine the thickness, if the data fix it.", page="More")
    ] = False
    model: Annotated[
        str | None,
        Setting(
            replace(WORD, form="TERMS"),
            "Terms to fit, joined by +; with μ, EPS:MU.",
            "debye",
            "More",
            {"method": ("auto", "fit")},
        ),
    ] = None
    second_thickness: Annotated[
        float | None, Setting(LENGTH, "Of the sample in a second reflection.", "", "More", _SECOND)
    ] = None
    second_backing: Annotated[
        str | None, Setting(BACKING, "What is behind that sample.", "", "More", _SECOND)
    ] = None
    second_offsets: Annotated[
        Pair | None, Setting(OFFSETS, "Where that sample lies.", "", "More", _SECOND)
    ] = None
    u_s: Annotated[float | None, U_S] = None
    u_thickness: Annotated[float | None, U_THICKNESS] = None
    u_offsets: Annotated[float | None, U_OFFSETS] = None
    u_width: Annotated[float | None, replace(U_THICKNESS, help="Of the guide's width.")] = None
    u_gap: Annotated[float | None, replace(U_THICKNESS, help="Of each air gap.", only_with={"gap": ()})] = (
        None
    )
    monte_carlo: Annotated[
        int, Setting(_TRIALS, "Take the uncertainty from so many random trials.", "1000", "Uncertainty")
    ] = 0

    def __post_init__(self) -> None:
        if np.isscalar(vars(self)["gap"]):
            object.__setattr__(self, "gap", (self.gap,))
        super().__post_init__()
        if self.second_offsets and len(self.second_offsets) == 1:
            object.__setattr__(self, "second_offsets", (self.second_offsets[0], 0.0))
        if self.model is not None:
            parse_model(self.model, self.magnetic)
            if self.method not in ("auto", FIT.name):
                raise InputError("A model belongs to `method=fit`. Drop `model` or `method`.")
        if self.gap is not None and self.line.fill(self.gap) < 0.5:
            raise InputError("The air gap should leave the sample over half of the fixture.")

    @property
    def windows(self) -> float:
        """The thickness of all the known layers together."""
        return sum(layer.thickness for layer in (*self.front, *self.back))

    def placement(self, role: str) -> tuple[float, Pair | None]:
        if role == "second":
            return self.second_thickness or self.thickness, self.second_offsets or self.offsets
        return super().placement(role)

    def shared_with(self, other: type[Settings]) -> dict[str, Any] | None:
        """To a technique that knows of no windows, they are part of the sample."""
        shared = super().shared_with(other)
        if shared and "thickness" in shared and "front" not in shared:
            shared["thickness"] += self.windows
        return shared
