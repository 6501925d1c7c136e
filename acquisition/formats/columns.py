"""Tables whose header row names the columns, as METAS VNA Tools and the HP 85071 software write them."""

import re
from dataclasses import dataclass

import numpy as np

from ...processing.errors import InputError
from ...processing.traces import Complex, Real
from ...processing.units import unit_factor
from .numbers import NumberReader
from .sweep_file import SweepFile, ordered_sweep, to_complex
from .text import Text

_FREQUENCY = re.compile(r"(?<![a-z])(freq|f(?![a-z]))")
_PARAMETER = re.compile(r"s([1-9])([1-9])(?!\d)")
# The words that name each part of an S-parameter. The first match wins, so "Mag (dB)" is in decibels.
_PARTS = {
    "uncertainty": {"u", "unc", "uncertainty", "std"},
    "rad": {"rad", "radians"},
    "deg": {"deg", "degree", "degrees", "°"},
    "phase": {"phase", "ph", "p", "ang", "angle", "a", "arg"},
    "db": {"db", "logmag"},
    "magnitude": {"mag", "magnitude", "m", "lin", "linmag", "abs"},
    "real": {"r", "re", "real"},
    "imaginary": {"i", "im", "imag", "imaginary"},
}
_HEAD_LINES = 2000
# A spreadsheet's "#N/A" or "#REF!" is a spoiled number, not a comment.
_COMMENT = re.compile(r'[\s"]*([!%]|```|#(?!N/A|[A-Z/0]+[!?]|#{3}))')


@dataclass(frozen=True)
class _Column:
    index: int
    title: str


def find_header(text: Text) -> int | None:
    """Return where in `text.lines` the last row above the data names frequency and an S-parameter."""
    found = None
    for place, (_, line) in enumerate(text.lines[:_HEAD_LINES]):
        title = _normalized(line[:5000])
        if _FREQUENCY.search(title) and _PARAMETER.search(title):
            found = place
        elif found is not None and re.match(r'[\s"]*[+-]?\d', line):
            break
    return found


def read_columns(text: Text, header: int) -> SweepFile:
    header_line, header_text = text.lines[header]
    rows = [row for row in text.lines[header + 1 :] if not _COMMENT.match(row[1])]
    if not rows:
        raise InputError(f"{text.path} holds no data. It may have been cut off.")
    reader = NumberReader(text, rows)
    titles = _titles(_normalized(header_text), reader)
    line_numbers, cells = [number for number, _ in rows], [reader.cells(line) for _, line in rows]
    frequency_column, parameters = _understand(text, header_line, titles)
    needed = 1 + max(
        frequency_column.index, *(c.index for parts in parameters.values() for c in parts.values())
    )
    for number, row in zip(line_numbers, cells, strict=True):
        if not needed <= len(row) <= len(titles):
            cut = " The file seems to be cut off." if number == line_numbers[-1] and len(row) < needed else ""
            raise text.error(
                number, f"the header names {len(titles)} columns, but this row has {len(row)}.{cut}"
            )
    warnings = reader.doubts_about_end(line_numbers, cells)

    def read(column: _Column) -> Real:
        return reader.numbers(line_numbers, [row[column.index : column.index + 1] for row in cells])

    ports = max(max(place) for place in parameters) + 1
    s = np.zeros((len(rows), ports, ports), complex)
    for (row, column), parts in parameters.items():
        values = {part: read(where) for part, where in parts.items() if part != "uncertainty"}
        s[:, row, column] = _joined(text, header_line, f"S{row + 1}{column + 1}", values)
    frequency = read(frequency_column)
    frequency = frequency * _hertz(text, header_line, frequency_column.title, frequency)
    return SweepFile(sweep=ordered_sweep(text, line_numbers, frequency, s), warnings=warnings)


def _normalized(line: str) -> str:
    """Spell "S2,1" and "S(2,1)" as "s21", so that their commas are not taken for separators."""
    return re.sub(r"s\s?[(\[]?([1-9])[,_]([1-9])[)\]]?", r"s\1\2", line.lower().lstrip("%#! "))


def _titles(header: str, reader: NumberReader) -> list[str]:
    if reader.separator is not None and reader.separator in header:
        return reader.cells(header)
    if "\t" in header.strip():
        return re.split(r"\t+", header.strip())
    # Between blanks, a title may be several words: each new one starts at a word that names a column.
    titles: list[str] = []
    for word in header.split():
        if not titles or _PARAMETER.search(word) or _FREQUENCY.search(word):
            titles.append(word)
        else:
            titles[-1] += f" {word}"
    return titles


def _understand(
    text: Text, line: int, titles: list[str]
) -> tuple[_Column, dict[tuple[int, int], dict[str, _Column]]]:
    frequency, parameters = None, {}
    for column in (_Column(index, title) for index, title in enumerate(titles)):
        if match := _PARAMETER.search(column.title):
            words = set(re.findall("[a-z]+|°", _PARAMETER.sub(" ", column.title)))
            part = next((part for part, names in _PARTS.items() if names & words), None)
            parts = parameters.setdefault((int(match[1]) - 1, int(match[2]) - 1), {})
            if part is None:
                raise text.error(
                    line, f"cannot tell what {column.title!r} holds. Add real, imag, mag, dB or deg."
                )
            if part in parts and part != "uncertainty":
                raise text.error(line, f"{parts[part].title!r} and {column.title!r} name the same thing.")
            parts[part] = column
        elif frequency is None and _FREQUENCY.search(column.title):
            frequency = column
    if frequency is None or not parameters:
        raise text.error(line, "the header is not separated into columns as the rows are.")
    return frequency, parameters


def _joined(text: Text, line: int, name: str, parts: dict[str, Real]) -> Complex:
    if "real" in parts and "imaginary" in parts:
        return to_complex(parts["real"], parts["imaginary"], "ri")
    size = next((part for part in ("magnitude", "db") if part in parts), None)
    angle = next((part for part in ("deg", "rad", "phase") if part in parts), None)
    if size is None or angle is None:
        raise text.error(line, f"{name} needs magnitude and phase, or real and imaginary parts, to give ε.")
    if size == "magnitude" and (parts[size] < 0).any():
        raise text.error(
            line, f"the magnitude of {name} is negative. If it is in decibels, add dB to its title."
        )
    if angle == "phase" and np.abs(parts[angle]).max() <= 2 * np.pi and parts[angle].any():
        raise text.error(
            line, f"the phase of {name} could be degrees or radians. Add deg or rad to its title."
        )
    degrees = np.degrees(parts[angle]) if angle == "rad" else parts[angle]
    return to_complex(parts[size], degrees, "db" if size == "db" else "ma")


def _hertz(text: Text, line: int, title: str, frequency: Real) -> float:
    if unit := re.search(r"[kmgt]?hz", title):
        return float(unit_factor(unit[0], "frequency") or 1)
    if frequency.max() < 1e6:
        raise text.error(line, "the frequency has no unit. Add one to its title, as in 'frequency (GHz)'.")
    return 1.0
