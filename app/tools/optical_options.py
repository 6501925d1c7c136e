"""The options of the spectroscopy commands, as text, for the command line and the window's forms."""

import math
from dataclasses import dataclass
from typing import Annotated

import typer

from ...processing.errors import InputError
from ...processing.models.fixtures import SPEED_OF_LIGHT
from ...processing.spectroscopy.powers import MODELS
from ...processing.units import parse_pair, parse_quantity
from ..options import Text, option

KRAMERS_KRONIG = "kramers-kronig"
_BAND = "Use these frequencies alone: 0.3THz:1.2THz. Wavelengths serve too."
_AXIS_UNIT = "THz, nm, um, cm-1 and the like, if the title row gives none."


def _switch(name: str, description: str) -> object:
    return typer.Option(name, help=description, show_default=False)


@dataclass(frozen=True)
class TdsOptions:
    thickness: Annotated[Text, option("L", "Of the sample: 470um. A dotTHz file's own unless given.")] = None
    band: Annotated[Text, option("A:B", _BAND)] = None
    reflection: Annotated[
        bool, _switch("--reflection", "The reference is a mirror in the front face's plane.")
    ] = False
    solve_thickness: Annotated[
        bool, _switch("--solve-thickness", "Refine the thickness from the echoes.")
    ] = False
    measurement: Annotated[Text, option("NAME|N", "Which one of a dotTHz file.")] = None
    time_unit: Annotated[Text, option("UNIT", "ps and the like, if the header gives none.")] = None
    reverse_time: Annotated[bool, _switch("--reverse-time", "A larger time in the files is earlier.")] = False
    u_thickness: Annotated[Text, option("L", "Standard uncertainty of the thickness.")] = None
    u_delay: Annotated[Text, option("T", "Of the timing between the two records: 2fs.")] = None
    u_amplitude: Annotated[Text, option("U", "Of their relative strength; 0.005 unless given.")] = None


@dataclass(frozen=True)
class ScalarOptions:
    thickness: Annotated[Text, option("L", "Of the sample: 500um. The file's own unless given.")] = None
    all: Annotated[bool, _switch("--all", "Give a row for each solution.")] = False
    model: Annotated[Text, option("M", f"{', '.join(MODELS)}, {KRAMERS_KRONIG}.")] = None
    n_range: Annotated[Text, option("A:B", "Where to look for n; 1:5 unless given.")] = None
    echo_delay: Annotated[Text, option("A:B", "Bounds on the time between echoes: 4.6ps:4.7ps.")] = None
    band: Annotated[Text, option("A:B", _BAND)] = None
    rough: Annotated[Text, option("SHARE", "Of the back face's reflectance that roughness removes.")] = None
    tail: Annotated[Text, option("P", "For Kramers-Kronig: R falls as f^-P above the band.")] = None
    axis_unit: Annotated[Text, option("UNIT", _AXIS_UNIT)] = None
    scale: Annotated[Text, option("fraction|percent|dB", "Of the powers, if their titles give none.")] = None
    u_power: Annotated[Text, option("U", "Standard uncertainty of each power: 0.002, or 0.2%.")] = None
    u_thickness: Annotated[Text, option("L", "Of the thickness.")] = None
    at: Annotated[Text, option("F", "The frequency or wavelength of the plot's n-kappa plane.")] = None


@dataclass(frozen=True)
class PowersOptions:
    thickness: Annotated[Text, option("L", "Of the sample: 500um.")] = None
    index: Annotated[Text, option("N", "A constant index, in place of a table: 1.397-0.003j.")] = None
    band: Annotated[Text, option("A:B", "Frequencies or wavelengths: 60THz:61THz.")] = None
    points: Annotated[Text, option("N", "With --index; 1001 unless given.")] = None
    echoes: Annotated[Text, option("N", "Also show the coherent model with so many echoes.")] = None
    rough: Annotated[Text, option("SHARE", "Also show a back face that loses this of its reflectance.")] = (
        None
    )
    axis_unit: Annotated[Text, option("UNIT", _AXIS_UNIT)] = None


def times(text: Text, flag: str) -> tuple[float, float] | None:
    return parse_pair(text, "time", flag) if text else None


def number(text: Text, flag: str) -> float | None:
    """Read a plain number, or a percentage."""
    if not text:
        return None
    plain = text.strip().replace(",", ".")
    try:
        if math.isfinite(value := float(plain.removesuffix("%"))):
            return value / 100 if plain.endswith("%") else value
    except ValueError:
        pass
    raise InputError(f"{flag}: {text[:40]!r} is not a number.")


def whole_number(text: Text, flag: str) -> int | None:
    if text and not (text.strip().isdecimal() and len(text) < 12):
        raise InputError(f"{flag}: {text[:40]!r} is not a whole number.")
    return int(text) if text else None


def numbers(text: Text, flag: str) -> tuple[float, float] | None:
    ends = [number(part, flag) for part in text.split(":")] if text else None
    if ends is not None and (len(ends) != 2 or None in ends):
        raise InputError(f"{flag}: {text!r} should be two numbers with a colon between them, A:B.")
    return (ends[0] or 0.0, ends[1] or 0.0) if ends else None


def hertz(text: str, flag: str) -> float:
    """Read a frequency, or a wavelength in vacuum."""
    if not text.strip().lower().endswith("m"):
        return parse_quantity(text, "frequency", flag)
    if (length := parse_quantity(text, "length", flag)) <= 0:
        raise InputError(f"{flag}: a wavelength must be above zero.")
    return SPEED_OF_LIGHT / length


def band_of(text: Text) -> tuple[float, float] | None:
    if not text:
        return None
    if text.count(":") != 1:
        raise InputError(f"--band: {text!r} should be two values with a colon between them, A:B.")
    low, high = sorted(hertz(part, "--band") for part in text.split(":"))
    return low, high
