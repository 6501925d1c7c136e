"""All that the user says about a sample, and about how to process its traces."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypeGuard

import numpy as np

from .errors import InputError
from .models.dispersion import parse_model
from .models.fixtures import Fixture
from .models.kit import Kit
from .models.layers import Layer
from .traces import PARAMETERS
from .units import format_quantity

CALIBRATIONS = ("auto", "none", "plate", "response", "grl", "solt", "trl", "tdr")
METHODS = (
    "auto", "iterative", "stable", "nrw", "nrw-textbook", "one-path", "transmission", "reflection",
    "two-reflections", "sheet", "fit",
)  # fmt: skip
BACKINGS = ("metal", "air")
MOST_TRIALS = 100_000

Pair = tuple[float, float]
Gate = Pair | Literal["auto", "off"]
UNCERTAINTIES = ("u_s", "u_thickness", "u_offsets", "u_width", "u_gap")


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """Lengths are in m, and the rest SI too. Run files store these fields by name.

    Attributes:
        fixture: "coax", "free-space", "arch", a guide such as "WR90", or "rect:22.86mm".
        thickness: Of the sample, along the line.
        offsets: From each port's plane to the nearer face of the sample, or of its windows. Behind a sample
            on metal, the second runs to the metal.
        holder: From plane to plane. Without `offsets`, the sample is then found from the data.
        magnetic: Solve for μ too. Otherwise μ = 1.
        method: One of `METHODS`.
        band: The lowest and the highest frequency to use.
        gate: Start and stop, or "off". "auto" places it where there is a plate, and is otherwise off.
        backing: "metal" or "air": what is behind a sample that is seen by reflection alone.
        angle: Of incidence, in radians.
        polarization: "te" or "tm".
        parameter: Which S-parameter of a two-port holds a reflection. By default that is S21 for a raw arch
            trace, which runs from one horn to the other, and otherwise S11.
        calibration: One of `CALIBRATIONS`; see docs/calibration.md. "auto" goes by the standards at hand.
        kit: The definitions of the standards for "solt" and "trl".
        plate_thickness: Of the metal plate between two horns.
        round_trip: From the horns to the target and back, in s, to tell whether far echoes can fold.
        ports: The one or two ports of a larger network that hold the sample, counted from 1.
        impedance: Of the empty coaxial line, where the sweep is referred to another.
        front, back: Known layers before and behind the sample, each in the order from port 1 to port 2.
        gap: A guide's height less the sample's; or a line's radial gaps at its inner and outer conductor.
        solve_thickness: Take `thickness` only as a place to start, where the data fix it.
        model: The terms of a fit, such as "debye+conductivity", or "debye:lorentz" for ε and μ.
        second_thickness, second_backing, second_offsets: What differs in a second reflection.
        u_s: Standard uncertainty that calibration leaves in each part of an S-parameter of size 1.
        u_thickness, u_offsets, u_width, u_gap: Standard uncertainties of those lengths. `u_offsets` is of
            each offset, or of the holder. docs/uncertainty.md has the defaults.
        monte_carlo: Take the uncertainty from so many random trials, and not from linear propagation.
    """

    fixture: str
    thickness: float
    offsets: Pair | None = None
    holder: float | None = None
    magnetic: bool = False
    method: str = "auto"
    band: Pair | None = None
    gate: Gate = "auto"
    backing: str | None = None
    angle: float = 0.0
    polarization: str = "te"
    parameter: str | None = None
    calibration: str = "auto"
    kit: Kit | None = None
    plate_thickness: float | None = None
    round_trip: float | None = None
    ports: tuple[int, ...] | None = None
    impedance: float | None = None
    front: tuple[Layer, ...] = ()
    back: tuple[Layer, ...] = ()
    gap: tuple[float, ...] | None = None
    solve_thickness: bool = False
    model: str | None = None
    second_thickness: float | None = None
    second_backing: str | None = None
    second_offsets: Pair | None = None
    u_s: float | None = None
    u_thickness: float | None = None
    u_offsets: float | None = None
    u_width: float | None = None
    u_gap: float | None = None
    monte_carlo: int = 0

    def __post_init__(self) -> None:
        for name in (
            "offsets",
            "second_offsets",
            "band",
            "gap",
            *([] if isinstance(self.gate, str) else ["gate"]),
        ):
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, _numbers(value, name, (1, 2) if name == "gap" else (2,)))
        for name in ("front", "back"):
            object.__setattr__(self, name, _layers(getattr(self, name), name))
        self._check_choices()
        self._check_lengths()

    @property
    def line(self) -> Fixture:
        return Fixture.named(self.fixture, self.angle, self.polarization)

    @property
    def on_arch(self) -> bool:
        return self.line.name == "arch"

    @property
    def windows(self) -> float:
        """The thickness of all the known layers together."""
        return sum(layer.thickness for layer in (*self.front, *self.back))

    def _check_choices(self) -> None:
        if self.method not in METHODS:
            raise InputError(f"{self.method!r} is not a method. Use one of {', '.join(METHODS)}.")
        if self.calibration not in CALIBRATIONS:
            raise InputError(
                f"{self.calibration!r} is not a calibration. Use one of {', '.join(CALIBRATIONS)}."
            )
        if self.parameter is not None and str(self.parameter).upper() not in PARAMETERS:
            raise InputError(
                f"The parameter should be one of {', '.join(PARAMETERS)}, not {self.parameter!r}."
            )
        for backing in (self.backing, self.second_backing):
            if backing not in (None, *BACKINGS):
                raise InputError(f"The backing should be metal or air, not {backing!r}.")
        if self.on_arch and self.backing is None:
            raise InputError("Say what is behind the sheet on the arch: --backing metal or --backing air.")
        if isinstance(self.gate, str) and self.gate not in ("auto", "off"):
            raise InputError(f"The gate should be two times, auto or off, not {self.gate!r}.")
        if self.ports is not None and len(self.ports) not in (1, 2):
            raise InputError(f"Choose one or two ports, not {self.ports!r}.")
        if self.model is not None:
            parse_model(self.model, self.magnetic)
            if self.method not in ("auto", "fit"):
                raise InputError("A model belongs to --method fit. Drop --model or --method.")
        if self.monte_carlo and not (20 <= self.monte_carlo <= MOST_TRIALS and self.monte_carlo % 1 == 0):
            raise InputError(f"--monte-carlo takes from 20 to {MOST_TRIALS} trials, not {self.monte_carlo}.")

    def _check_lengths(self) -> None:
        from_zero = ("plate_thickness", "round_trip", *UNCERTAINTIES)
        for name in ("thickness", "second_thickness", "holder", "impedance", *from_zero):
            value, may_be_zero = getattr(self, name), name in from_zero
            given = value is not None or name == "thickness"
            if given and not (_is_number(value) and (value > 0 or (may_be_zero and value == 0))):
                least = "zero or more" if may_be_zero else "above zero"
                raise InputError(f"The {name} should be a number {least}, in SI units, not {value!r}.")
        if self.gap is not None and not (min(self.gap) >= 0 and self.line.fill(self.gap) >= 0.5):
            raise InputError(
                "The air gap should be zero or more, and leave the sample over half of the fixture."
            )
        if self.holder is None:
            return
        holder, needed = format_quantity(self.holder, "length"), self.thickness + self.windows
        if self.holder < needed * (1 - 1e-9):
            raise InputError(
                f"The holder, {holder}, is shorter than the {format_quantity(needed, 'length')} in it."
            )
        if self.offsets is not None and abs(sum(self.offsets) + needed - self.holder) > 1e-6:
            raise InputError(
                "The offsets and the thickness add up to "
                f"{format_quantity(sum(self.offsets) + needed, 'length')}, but the holder is {holder}. Give "
                "--offsets or --holder, not both."
            )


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
    if np.size(fields.get("second_offsets", ())) == 1:
        fields["second_offsets"] = (float(np.ravel(fields["second_offsets"])[0]), 0.0)
    if np.size(fields.get("offsets", ())) == 1:
        first = float(np.ravel(fields.pop("offsets"))[0])
        if not fields.keys() & {"holder", "backing", "plate_thickness"}:
            raise InputError("Give both offsets, D1:D2, or the first with --holder.")
        known = Recipe(**fields)
        fields["offsets"] = (
            first,
            known.holder - known.thickness - known.windows - first if known.holder else 0.0,
        )
    return Recipe(**fields)


def _is_number(value: object) -> TypeGuard[float]:
    return isinstance(value, int | float | np.integer | np.floating) and math.isfinite(value)


def _numbers(given: Any, name: str, counts: tuple[int, ...]) -> tuple[float, ...]:
    values = tuple(given) if isinstance(given, tuple | list | np.ndarray) else (given,)
    if len(values) not in counts or not all(map(_is_number, values)):
        how_many = "two" if counts == (2,) else "one or two"
        raise InputError(f"The {name} should be {how_many} numbers in SI units, not {given!r}.")
    return tuple(map(float, values))


def _layers(given: Any, name: str) -> tuple[Layer, ...]:
    layers = tuple(given) if isinstance(given, tuple | list) else (given,)
    if not all(isinstance(one, Layer) and np.ndim(one.eps) == np.ndim(one.mu) == 0 for one in layers):
        raise InputError(f"The {name} should be a list of Layers, each with one ε and μ for the whole band.")
    return layers
