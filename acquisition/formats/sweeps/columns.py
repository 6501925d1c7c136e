"""Tables whose header row names the columns: METAS, HP 85071, PNA, Rohde & Schwarz, users' own."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from ....processing.core.errors import InputError
from ....processing.core.traces import Complex, Real
from ....processing.core.units import unit_factor
from ..numbers import NumberReader
from ..text import HEAD_LINES, STARTS_WITH_NUMBER, Line, Text
from .sweep_file import Block, Place, SweepFile, joined_blocks, to_complex

_FREQUENCY = re.compile(r"(?<![a-z])(freq|f(?![a-z]))")
_PARAMETER = re.compile(r"s([1-9])([1-9])(?!\d)")
_UNCERTAINTY = {"u", "unc", "uncertainty", "std"}
# The words that name each part of an S-parameter. The first match wins, so "Mag (dB)" is in decibels.
_PARTS = {
    "rad": {"rad", "radians"},
    "deg": {"deg", "degree", "degrees", "°"},
    "phase": {"phase", "ph", "p", "ang", "angle", "a", "arg"},
    "db": {"db", "logmag"},
    "magnitude": {"mag", "magnitude", "m", "lin", "linmag", "abs"},
    "real": {"r", "re", "real"},
    "imaginary": {"i", "im", "imag", "imaginary"},
}
_BEGIN = re.compile(r'[\s",;]*begin \w+_data', re.IGNORECASE)
_END = re.compile(r'[\s",;]*end\b', re.IGNORECASE)


def find_header(lines: Sequence[Line]) -> int | None:
    """Return where in `lines` the last row above the data names frequency and an S-parameter."""
    found = None
    for place, (_, line) in enumerate(lines[:HEAD_LINES]):
        title = _normalized(line[:5000])
        if _FREQUENCY.search(title) and _PARAMETER.search(title):
            found = place
        elif found is not None and STARTS_WITH_NUMBER.match(line):
            break
    return found


def read_columns(text: Text, header: int, needs_phase: bool = True) -> SweepFile:
    """A PNA puts each channel between BEGIN and END, with a header of its own.

    Without `needs_phase`, a magnitude that stands alone is given a phase of zero.
    """
    lines = text.lines
    if not any(_BEGIN.match(line) for _, line in lines[:header]):
        return joined_blocks(text, [_read_block(text, lines[header:], needs_phase)])
    blocks, start = [], header
    for place in (place for place in range(header, len(lines)) if _END.match(lines[place][1])):
        if (inner := find_header(lines[start:place])) is not None:
            blocks.append(_read_block(text, lines[start + inner : place], needs_phase))
        start = place + 1
    if not blocks or any(_BEGIN.match(line) for _, line in lines[start:]):
        raise text.error(lines[-1][0], "the data have a BEGIN but no END. The file seems to be cut off.")
    return joined_blocks(text, blocks)


def _read_block(text: Text, lines: Sequence[Line], needs_phase: bool) -> Block:
    (header_line, header), rows = lines[0], text.without_comments(lines[1:])
    units = rows.pop(0)[1] if rows and not re.search(r"\d", rows[0][1]) else ""
    if not rows:
        raise InputError(f"{text.path} holds no data. It may have been cut off.")
    reader = NumberReader(text, rows)
    titles = split_titles(_normalized(header), reader, _names_column)
    for place, unit in enumerate(reader.cells(units.lower())[: len(titles)]):
        titles[place] += f" {unit}"
    frequency_column, parameters = _understand(text, header_line, titles)
    wanted = [frequency_column, *(column for parts in parameters.values() for column in parts.values())]
    table, warnings = reader.columns(rows, wanted, len(titles))
    values, uncertainties = {}, {}
    for place, parts in parameters.items():
        numbers = {part: table[column] for part, column in parts.items()}
        if not needs_phase and not numbers.keys() & {"deg", "rad", "phase"}:
            numbers["deg"] = np.zeros(len(rows))
        values[place] = _joined(text, header_line, f"S{place[0] + 1}{place[1] + 1}", numbers)
        uncertainties[place] = _uncertainty(values[place], numbers)
    frequency = table[frequency_column] * _hertz(
        text, header_line, titles[frequency_column], table[frequency_column]
    )
    return Block([number for number, _ in rows], frequency, values, uncertainties, warnings)


def _normalized(line: str) -> str:
    """Spell "S2,1" and "S(2,1)" as "s21", so that their commas are not taken for separators."""
    return re.sub(r"s\s?[(\[]?([1-9])[,_]([1-9])[)\]]?", r"s\1\2", line.lower().lstrip("%#! "))


def _names_column(word: str) -> bool:
    return bool(_PARAMETER.search(word) or _FREQUENCY.search(word))


def split_titles(header: str, reader: NumberReader, names_column: Callable[[str], bool]) -> list[str]:
    if reader.separator is not None and reader.separator in header:
        return reader.cells(header)
    if "\t" in header.strip():
        return re.split(r"\t+", header.strip())
    if re.search("[,;]", header):
        return [title for title in re.split("[,;]", header) if title.strip()]
    # Between blanks, a title may be several words: each new one starts at a word that names a column.
    titles: list[str] = []
    for word in header.split():
        if not titles or names_column(word):
            titles.append(word)
        else:
            titles[-1] += f" {word}"
    return titles


def _understand(text: Text, line: int, titles: list[str]) -> tuple[int, dict[Place, dict[str, int]]]:
    """Return the frequency's column, and those of each S-parameter's parts, such as "deg" and "u deg"."""
    frequency, parameters = None, {}
    for column, title in enumerate(titles):
        if match := _PARAMETER.search(title):
            words = set(re.findall("[a-z]+|°", _PARAMETER.sub(" ", title)))
            part = next((part for part, names in _PARTS.items() if names & words), None)
            if "mem" in words or (
                part is None and words & _UNCERTAINTY
            ):  # A memory trace is an earlier sweep.
                continue
            if part is None:
                raise text.error(line, f"cannot tell what {title!r} holds. Add real, imag, mag, dB or deg.")
            # A PNA writes "(U)" after a linear quantity, as its unit.
            part = f"u {part}" if words & _UNCERTAINTY and not title.rstrip('" ').endswith("(u)") else part
            parts = parameters.setdefault((int(match[1]) - 1, int(match[2]) - 1), {})
            if part in parts:
                raise text.error(line, f"{titles[parts[part]]!r} and {title!r} name the same thing.")
            parts[part] = column
        elif frequency is None and _FREQUENCY.search(title):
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
        raise text.error(line, f"the magnitude of {name} is negative. If it is in dB, add that to its title.")
    if angle == "phase" and np.abs(parts[angle]).max() <= 2 * np.pi and parts[angle].any():
        raise text.error(
            line, f"the phase of {name} could be degrees or radians. Add deg or rad to its title."
        )
    degrees = np.degrees(parts[angle]) if angle == "rad" else parts[angle]
    return to_complex(parts[size], degrees, "db" if size == "db" else "ma")


def _uncertainty(value: Complex, parts: dict[str, Real]) -> Complex:
    """Return it as a `Sweep` holds it, or zero unless both of its parts are stated."""
    size, cosine, sine = np.abs(value), np.cos(np.angle(value)), np.sin(np.angle(value))
    if "u real" in parts and "u imaginary" in parts:
        real, imaginary = parts["u real"], parts["u imaginary"]
        return np.hypot(real * cosine, imaginary * sine) + 1j * np.hypot(real * sine, imaginary * cosine)
    in_radians = 1.0 if "rad" in parts else np.pi / 180
    factors = (
        {"u magnitude": 1, "u db": size * np.log(10) / 20},
        {"u rad": 1, "u deg": np.pi / 180, "u phase": in_radians},
    )
    along, across = (
        [np.abs(parts[name]) * by for name, by in kind.items() if name in parts] for kind in factors
    )
    return along[0] + 1j * size * across[0] if along and across else np.zeros_like(value)


def _hertz(text: Text, line: int, title: str, frequency: Real) -> float:
    if unit := re.search(r"[kmgt]?hz", title):
        return float(unit_factor(unit[0], "frequency") or 1)
    if frequency.max() < 1e6:
        raise text.error(line, "the frequency has no unit. Add one to its title, as in 'frequency (GHz)'.")
    return 1.0
