"""Tables over frequency, wavelength or wavenumber, whose title row names the columns."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ....processing.core.errors import InputError
from ....processing.core.findings import Findings
from ....processing.core.traces import Real
from ....processing.core.units import SPEED_OF_LIGHT, unit_factor
from ..numbers import NumberReader
from ..points import complete_rows, on_lines, same_trace
from ..text import HEAD_LINES, STARTS_WITH_NUMBER, Line, Text
from ..titles import split_titles

MOST_ROWS = 200_000
_AXIS = {"f", "freq", "frequency", "wavelength", "wl", "lambda", "λ", "wavenumber", "wavenumbers", "nu"}
_WAVENUMBER = re.compile(
    r"(?<![a-z])(?:(?:1\s*/|per[\s_])\s*(cm|mm|m)(?![a-z])|(cm|mm|m)\s*\^?[({]?\s*[-⁻]\s*[1¹])"
)
_SPELLED = {"micron": "um", "microns": "um", "micrometers": "um", "nanometers": "nm", "nanometres": "nm"}
_UNITS = "Hz to THz, nm, um, mm or cm-1"


@dataclass(frozen=True)
class SpectralTable:
    """`columns` and their `titles`, by what each holds. `line` is the title row's."""

    frequency: Real
    columns: dict[str, Real]
    titles: dict[str, str]
    line: int
    warnings: tuple[str, ...]


def words_of(title: str) -> list[str]:
    return re.findall(r"[^\W\d_]+|%", title.lower())


def read_spectral(
    text: Text, meaning: Callable[[str], str | None], axis_unit: str | None, example: str
) -> SpectralTable:
    """`meaning` says what a title's column holds, or None to skip it. `example` is a good title row."""
    place = _title_row(text, meaning)
    if place is None:
        raise InputError(f"{text.path} has no row that names its columns. Add one, such as '{example}'.")
    (line, header), rows = text.lines[place], text.without_comments(text.lines[place + 1 :])
    units = rows.pop(0)[1] if rows and not re.search(r"\d", _WAVENUMBER.sub("", rows[0][1].lower())) else ""
    check_rows(text, rows)
    reader = NumberReader(text, rows)
    titles = split_titles(
        re.sub(r"^(?:[#!]|%(?![rt]\b))+ *", "", header.lower()),
        reader,
        lambda word: word[0] not in "([" and bool(meaning(word) or _AXIS & set(words_of(word))),
    )
    for column, unit in enumerate(reader.cells(units.lower())[: len(titles)]):
        titles[column] += f" {unit}"
    axis = next((column for column, title in enumerate(titles) if _is_axis(title)), None)
    names = {c: name for c, title in enumerate(titles) if c != axis and (name := meaning(title))}
    if axis is None or not names:
        raise text.error(line, "the header is not separated into columns as the rows are.")
    table, doubts = reader.columns(rows, [axis, *names], len(titles))
    places: dict[str, int] = {}
    for column, name in names.items():
        if not same_trace(table[places.setdefault(name, column)], table[column]):
            raise text.error(
                line,
                f"{titles[places[name]]!r} and {titles[column]!r} name the same thing but differ, so it is "
                "ambiguous which to take. Remove one.",
            )
    findings, lines = Findings(doubts), [number for number, _ in rows]
    for name, column in places.items():
        if name.startswith("u_") and (unknown := ~np.isfinite(table[column])).any() and not unknown.all():
            table[column] = np.where(unknown, table[column][~unknown].max(), table[column])
            findings.warn(
                "missing_values",
                f"{text.path} lacks {name} on {on_lines(lines, unknown)}. Its largest serves there.",
            )
    for name in [name for name, column in places.items() if not np.isfinite(table[column]).any()]:
        findings.warn("missing_values", f"{text.path} has no values for {name}, and was read without.")
        del places[name]
    rows, (along, *columns) = _complete(text, rows, [table[c] for c in (axis, *places.values())], findings)
    return SpectralTable(
        to_hertz(text, rows, along, _unit(text, line, titles[axis], along, axis_unit)),
        dict(zip(places, columns, strict=True)),
        {name: titles[column] for name, column in places.items()},
        line,
        findings.warnings,
    )


def read_untitled(text: Text, rows: list[Line], width: int, unit: str) -> tuple[list[Real], tuple[str, ...]]:
    """Return the frequencies, from a first column in `unit`, then the other columns; and any warnings."""
    check_rows(text, rows)
    table, doubts = NumberReader(text, rows).columns(rows, range(width), width)
    rows, (along, *columns) = _complete(text, rows, list(table.values()), findings := Findings(doubts))
    return [to_hertz(text, rows, along, unit), *columns], findings.warnings


def _complete(
    text: Text, rows: list[Line], columns: Sequence[Real], findings: Findings
) -> tuple[list[Line], list[Real]]:
    kept = complete_rows(
        text, [number for number, _ in rows], np.asarray(np.isfinite(columns).all(axis=0)), findings
    )
    return [rows[row] for row in kept], [column[kept] for column in columns]


def check_rows(text: Text, rows: list[Line]) -> None:
    if not rows:
        raise InputError(f"{text.path} holds no data. It may have been cut off.")
    if len(rows) > MOST_ROWS:
        raise InputError(f"{text.path} has {len(rows):,} rows, more than the limit of {MOST_ROWS:,}.")


def unit_in(title: str) -> str | None:
    """Return the unit of frequency or length that a title names; or "1/cm" and the like."""
    if found := _WAVENUMBER.search(title.lower()):
        return f"1/{found[1] or found[2]}"
    words = (_SPELLED.get(word, word) for word in words_of(title.replace("µ", "u").replace("μ", "u")))
    return next(
        (w for w in words if w != "in" and (unit_factor(w, "frequency") or unit_factor(w, "length"))), None
    )


def to_hertz(text: Text, rows: list[Line], axis: Real, unit: str) -> Real:
    if (wrong := (axis < 1e-30) | (axis > 1e30)).any():
        raise text.error(rows[int(np.argmax(wrong))][0], f"{axis[wrong][0]:g} is no frequency or wavelength.")
    if factor := unit_factor(unit, "frequency"):
        return axis * float(factor)
    metres = float(unit_factor(unit.removeprefix("1/"), "length") or 1)
    return SPEED_OF_LIGHT / metres * (axis if unit.startswith("1/") else 1 / axis)


def _is_axis(title: str) -> bool:
    return bool(_AXIS & set(words_of(title)[:2]) or unit_in(title))


def _title_row(text: Text, meaning: Callable[[str], str | None]) -> int | None:
    """The last above the data counts: a heading may use the same words."""
    found = None
    for place, (_, line) in enumerate(text.lines[:HEAD_LINES]):
        cells = re.split(r"[,;|\s]+", line[:5000])
        if any(map(_is_axis, cells)) and any(map(meaning, cells)):
            found = place
        elif (
            found is not None
            and STARTS_WITH_NUMBER.match(line)
            and not re.search(r"[a-df-z/:]", line.lower())
        ):
            break
    return found


def _unit(text: Text, line: int, title: str, axis: Real, given: str | None) -> str:
    stated, option, words = unit_in(title), unit_in(given or ""), words_of(title)
    if given and not option:
        raise InputError(f"`axis_unit`: {given!r} is unknown. Use {_UNITS}.")
    if stated and option and stated != option:
        raise text.error(line, f"{title!r} is in {stated}, but `axis_unit` says {given}.")
    unit = (
        stated
        or option
        or ("hz" if words in (["f"], ["freq"], ["frequency"]) and axis.min() >= 1e6 else None)
    )
    if unit is None:
        raise text.error(
            line, f"{title!r} has no known unit. Use {_UNITS}, in the title or with `axis_unit`."
        )
    if any(word.startswith("wavenumber") for word in words) and not unit.startswith("1/"):
        raise text.error(line, f"{title!r} is a wavenumber, which cannot be in {unit}. Write cm-1.")
    return unit
