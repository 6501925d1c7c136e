"""The geometry that the HP 85071 materials software writes above its table."""

import re
from dataclasses import replace

from ....processing.core.units import SPEED_OF_LIGHT, Kind, parse_quantity
from ..text import Text
from .sweep_file import SweepFile

_FIELDS: dict[str, Kind] = {
    "sample holder length": "length",
    "sample thickness": "length",
    "distance to sample": "length",
    "sample holder fco": "frequency",
}
_STATEMENT = re.compile(rf"\W*({'|'.join(_FIELDS)})\W*?=(.*)", re.IGNORECASE)


def with_geometry(table: SweepFile, text: Text, header: int) -> SweepFile:
    stated = {}
    for number, line in text.lines[:header]:
        if match := _STATEMENT.match(" ".join(line.replace("_", " ").split())):
            name = match[1].lower()
            value = re.sub(r'[\s;|"]+|,(?=\D)', " ", match[2]).strip(" ,")
            stated[name] = parse_quantity(value, _FIELDS[name], f"{text.path}, line {number}")
    cutoff = stated.get("sample holder fco")
    guide = f"rect:{SPEED_OF_LIGHT / (2 * cutoff) * 1e3:.9g}mm" if cutoff else "coax"
    return replace(
        table,
        fixture=None if cutoff is None else guide,
        thickness=stated.get("sample thickness") or None,
        holder=stated.get("sample holder length") or None,
        offset=stated.get("distance to sample"),
    )
