"""A calibration kit, in the units of its maker's data sheet. docs/calibration.md has the format."""

import math
from dataclasses import fields, replace
from os import PathLike
from pathlib import Path
from typing import Any

from ...processing.core.errors import InputError
from ...processing.core.units import Kind, format_quantity, parse_quantity
from ...processing.models.kit import Kit, Standard
from .toml_file import read_toml, table

_QUANTITIES: dict[str, Kind] = {"length": "length", "delay": "time", "impedance": "impedance"}
# Termination: its coefficients' field, and the SI value of each one's customary unit.
_POLYNOMIALS = {
    "open": ("c", (1e-15, 1e-27, 1e-36, 1e-45)),
    "short": ("l", (1e-12, 1e-24, 1e-33, 1e-42)),
    "load": ("resistance", (1.0,)),
}


def read_kit(path: str | PathLike[str]) -> Kit:
    path, ideal = Path(path), Kit()
    content = read_toml(path)
    try:
        given = table(content, (field.name for field in fields(Kit)), "")
        name = str(given.pop("name", path.stem))
        if not given:
            raise InputError("it defines no standard, such as [open].")
        return Kit(
            name=name, **{role: _standard(one, getattr(ideal, role), role) for role, one in given.items()}
        )
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def kit_tables(kit: Kit) -> dict[str, Any]:
    """Return a kit as its file would hold it."""
    tables: dict[str, Any] = {"name": kit.name}
    for role, one in ((role, one) for role, one in vars(kit).items() if isinstance(one, Standard)):
        tables[role] = {
            name: format_quantity(getattr(one, name), kind, 12) for name, kind in _QUANTITIES.items()
        }
        tables[role]["loss"] = one.loss / 1e9
        if one.termination in _POLYNOMIALS:
            name, units = _POLYNOMIALS[one.termination]
            numbers = [
                float(f"{value / unit:.12g}") for value, unit in zip(one.coefficients, units, strict=False)
            ]
            tables[role] |= {"termination": one.termination} | ({name: numbers} if numbers else {})
    return tables


def _standard(content: Any, ideal: Standard, role: str) -> Standard:
    ends = (
        [] if ideal.termination == "none" else ["termination", *(name for name, _ in _POLYNOMIALS.values())]
    )
    given = table(content, [*_QUANTITIES, "loss", *ends], role)
    values: dict[str, Any] = {
        name: parse_quantity(str(given[name]), kind, f"{role}.{name}")
        for name, kind in _QUANTITIES.items()
        if name in given
    }
    values["termination"] = str(given.get("termination", ideal.termination)).lower()
    if ends and values["termination"] not in _POLYNOMIALS:
        raise InputError(f"{role}.termination: it should be open, short or load.")
    values["loss"] = _scaled(given.get("loss", 0), (1e9,), f"{role}.loss", "GΩ/s")[0]
    for termination, (name, units) in _POLYNOMIALS.items():
        if name in given and termination != values["termination"]:
            raise InputError(f"{role}.{name}: it belongs to the termination {termination!r}.")
        if name in given:
            values["coefficients"] = _scaled(given[name], units, f"{role}.{name}", "the data sheet's units")
    try:
        return replace(ideal, **values)
    except InputError as error:
        raise InputError(f"{role}: {error}") from None


def _scaled(given: Any, units: tuple[float, ...], field: str, unit: str) -> tuple[float, ...]:
    numbers = given if isinstance(given, list) else [given]
    # A number in SI units, typed by mistake, is many powers of ten off.
    plausible = (
        type(n) in (int, float) and (n == 0 or 1e-7 < abs(n) < 1e7) and math.isfinite(n) for n in numbers
    )
    if not (1 <= len(numbers) <= len(units) and all(plausible)):
        raise InputError(f"{field}: give up to {len(units)} number(s) in {unit}, not {repr(given)[:60]}.")
    return tuple(number * scale for number, scale in zip(numbers, units, strict=False))
