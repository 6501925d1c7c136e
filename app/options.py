"""The groups of options that commands and the window's forms share."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from ..acquisition.fields import parse_fields, settings_from, written
from ..acquisition.formats.reader import TraceFile, read_by_role
from ..acquisition.formats.text import typed_path
from ..acquisition.readings import Settings
from ..acquisition.sequences.steps import Averaging
from ..processing.errors import InputError
from ..processing.recipe import CALIBRATIONS, METHODS
from ..processing.units import Kind, parse_quantity

Text = str | None


def option(value: str, description: str, *names: str) -> Any:
    return typer.Option(*names, metavar=value, help=description, show_default=False)


def quantity(text: Text, kind: Kind, flag: str) -> float | None:
    if not text:
        return None
    return 0.0 if text.strip() == "0" else parse_quantity(text, kind, flag)


def _switch(description: str) -> Any:
    return typer.Option(help=description, show_default=False)


@dataclass(frozen=True)
class RecipeOptions:
    """The fields of a `Recipe`. None stands for one that was not given."""

    fixture: Annotated[Text, option("F", "coax, free-space, arch, WR90 and the like, rect:22.86mm.")] = None
    thickness: Annotated[Text, option("L", "Of the sample, with its unit: 2.5mm, 0.1in, 10mil.")] = None
    offsets: Annotated[Text, option("D1:D2", "From each port to the nearer face, or D1 alone.")] = None
    holder: Annotated[Text, option("L", "From port to port. The sample is then found from the data.")] = None
    magnetic: Annotated[bool | None, _switch("Solve for μ too.")] = None
    method: Annotated[Text, option("M", f"{', '.join(METHODS)}.")] = None
    band: Annotated[Text, option("A:B", "Use these frequencies alone: 2GHz:18GHz.")] = None
    gate: Annotated[Text, option("A:B", "Keep the echoes between two times; or auto, or off.")] = None
    backing: Annotated[Text, option("metal|air", "What is behind a sample seen by reflection.")] = None
    angle: Annotated[Text, option("A", "Of incidence: 5.75deg.")] = None
    polarization: Annotated[Text, option("te|tm", "Of the incident wave; te unless given.")] = None
    parameter: Annotated[Text, option("S11|S21", "Which S-parameter holds the reflection.")] = None
    calibration: Annotated[Text, option("C", f"{', '.join(CALIBRATIONS)}.")] = None
    kit: Annotated[Text, option("FILE", "The definitions of the standards, for solt and trl.")] = None
    plate_thickness: Annotated[Text, option("L", "Of the metal plate between two horns.")] = None
    round_trip: Annotated[Text, option("T", "From the arch's horns to the target and back: 20ns.")] = None
    ports: Annotated[Text, option("I,J", "The sample's ports in a larger network: 1,3.")] = None
    impedance: Annotated[Text, option("Z", "Of the empty line, if the file has another: 50ohm.")] = None
    front: Annotated[list[str] | None, option("L:EPS", "A known layer before the sample: 1mm:2.1.")] = None
    back: Annotated[list[str] | None, option("L:EPS", "One behind it. Repeat either in port order.")] = None
    gap: Annotated[Text, option("L", "The air gap in a guide; or INNER:OUTER, radial, in coax.")] = None
    solve_thickness: Annotated[bool | None, _switch("Refine the thickness, if the data fix it.")] = None
    model: Annotated[Text, option("TERMS", "Fit these: debye+conductivity; or EPS:MU, debye:lorentz.")] = None
    second_thickness: Annotated[Text, option("L", "Of the sample in the --second reflection.")] = None
    second_backing: Annotated[Text, option("metal|air", "Behind it.")] = None
    second_offsets: Annotated[Text, option("D1:D2", "Of it.")] = None
    u_s: Annotated[Text, option("U", "Standard uncertainty that calibration leaves: 0.002.")] = None
    u_thickness: Annotated[Text, option("L", "Standard uncertainty of the thickness.")] = None
    u_offsets: Annotated[Text, option("L", "Of each offset, or of the holder.")] = None
    u_width: Annotated[Text, option("L", "Of the guide's width.")] = None
    u_gap: Annotated[Text, option("L", "Of each air gap.")] = None
    monte_carlo: Annotated[Text, option("N", "Take the uncertainty from N random trials: 1000.")] = None

    def fields(self) -> dict[str, Any]:
        """Return those that were given, in SI units."""
        return parse_fields(asdict(self))

    @classmethod
    def of(cls, fields: Mapping[str, Any]) -> "RecipeOptions":
        return cls(**{name: written(name, value) for name, value in fields.items()})


@dataclass(frozen=True)
class SweepOptions:
    """The fields of `SweepSettings`, and of `ScopeSettings`."""

    start: Annotated[Text, option("F", "The first frequency: 2GHz.")] = None
    stop: Annotated[Text, option("F", "The last frequency: 18GHz.")] = None
    points: Annotated[Text, option("N", "201 in a sweep and 1024 in a waveform, unless given.")] = None
    averages: Annotated[Text, option("N", "The instrument's averaging factor; 1 unless given.")] = None
    mode: Annotated[Text, option("step|ramp", "Ramp is faster; step, the default, more exact.")] = None
    power: Annotated[Text, option("P", "Of the source: 10dBm. Left alone unless given.")] = None
    dwell: Annotated[Text, option("T", "The wait at each step: 10ms. Left alone unless given.")] = None
    if_bandwidth: Annotated[Text, option("F", "Of the receiver: 1kHz. Left alone unless given.")] = None
    segments: Annotated[list[str] | None, option("A:B:N", "A part of a list sweep. Repeat it.")] = None
    correction: Annotated[Text, option("keep|on|off|N", "The analyzer's own, or a cal set.")] = None
    delay: Annotated[Text, option("T", "For a scope: from the trigger to the record, 25ns.")] = None
    window: Annotated[Text, option("T", "The record's length: 10ns.")] = None
    channel: Annotated[Text, option("N", "The one that receives; 1 unless given.")] = None
    stimulus: Annotated[Text, option("N", "The TDR channel whose step is switched on.")] = None
    span: Annotated[Text, option("V", "Of the vertical range: 400mV. Left alone unless given.")] = None
    centre: Annotated[Text, option("V", "Of that range.")] = None
    transfer: Annotated[Text, option("word|ascii", "How the record is sent; word unless given.")] = None

    def settings(self) -> Settings:
        return settings_from(parse_fields(asdict(self)))


@dataclass(frozen=True)
class AveragingOptions:
    traces: Annotated[Text, option("N", "Average so many traces on the computer, and keep each.")] = None
    target: Annotated[Text, option("U", "Stop sooner, once their standard error is this: 1e-5.")] = None

    def averaging(self) -> Averaging:
        given = parse_fields(asdict(self))
        return Averaging(given.get("traces", 1), given.get("target"))


_STANDARDS = (
    "short",
    "open",
    "load",
    "thru",
    "reflect",
    "line",
    "switch-terms",
    "switch-forward",
    "switch-reverse",
)
Standards = Annotated[
    list[str] | None, option("ROLE=FILE", f"A raw sweep for SOLT or TRL: {', '.join(_STANDARDS)}.")
]


@dataclass(frozen=True)
class Companions:
    """The traces that go with the sample's."""

    empty: Annotated[Path | None, option("FILE", "The empty holder, to measure its length and loss.")] = None
    background: Annotated[Path | None, option("FILE", "A raw trace of the empty arch, horns or line.")] = None
    plate: Annotated[Path | None, option("FILE", "A raw trace of the metal plate, or of the short.")] = None
    second: Annotated[Path | None, option("FILE", "A second reflection, which gives μ too.")] = None
    standard: Standards = None

    def read(self) -> dict[str, TraceFile]:
        paths = {
            "empty": self.empty,
            "background": self.background,
            "calibrator": self.plate,
            "second": self.second,
        }
        for text in self.standard or ():
            role, _, name = text.partition("=")
            if role.lower() not in _STANDARDS or not name or role.lower() in paths:
                raise InputError(
                    f"--standard {text}: write ROLE=FILE, once for each of {', '.join(_STANDARDS)}."
                )
            paths[role.lower()] = typed_path(name)
        return read_by_role({role: path for role, path in paths.items() if path})
