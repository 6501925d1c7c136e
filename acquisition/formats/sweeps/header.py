"""A sweep's header: where it stands, and what its one, two or three rows call each column."""

import re
from collections.abc import Sequence

from ..numbers import NumberReader, has_complex
from ..text import HEAD_LINES, STARTS_ROW, STARTS_WITH_NUMBER, Line, Text
from ..titles import UNCERTAINTY, bare, first_row, split_titles, words_in

FREQUENCY = re.compile(r"(?<![a-z])(freq|f(?![a-z]))")
HERTZ = re.compile(r"[kmgt]?hz")
PARAMETER = re.compile(r"(s|(?:(?<![a-z])|(?<=re|im))[zy])([1-9])([1-9])(?!\d)")
HOW_TO_STATE = (
    "Say what each column holds with `columns`, such as 'f GHz, S11 re, S11 im, -, S21 dB, S21 deg'."
)
# The words that name each part of a parameter. The first match wins, so "Mag (dB)" is in decibels.
_PARTS = {
    "rad": {"rad", "radians"},
    "deg": {"deg", "degree", "degrees", "°"},
    "phase": {"phase", "ph", "pha", "p", "ang", "angle", "a", "arg"},
    "db": {"db", "logmag"},
    "magnitude": {
        "mag",
        "mg",
        "magn",
        "magnitude",
        "m",
        "lin",
        "linear",
        "linmag",
        "abs",
        "amp",
        "amplitude",
    },
    "real": {"r", "re", "real"},
    "imaginary": {"i", "im", "imag", "imaginary"},
}
_KNOWN = UNCERTAINTY.union(
    *_PARTS.values(), {"unnamed", "index", "x", "stimulus", "trc", "part", "ohm", "log"}
)
_MOST_ROWS = 3
_MOSTLY = 0.6  # A header has at least this share of known words, and prose has far fewer.


def normalized(line: str) -> str:
    """Spell "S2,1", "S(2,1)" and "S 21" as "s21", so that their commas are not taken for separators."""
    line = re.sub(r"(s|\b[zy])\s?[(\[]?([1-9])[,_]([1-9])[)\]]?", r"\1\2\3", bare(line))
    line = re.sub(r"\b([szy])_([a-z_]+) ([1-9]{2})\b", r"\1\3 \2", line)  # scikit-rf's "s_db 21"
    return re.sub(r"(?<![a-z])([szy])[ _]\{?([1-9]{2})\}?(?![\d.])", r"\1\2", line)


def part_in(title: str) -> str | None:
    words = words_in(PARAMETER.sub(" ", title))
    return next((part for part, names in _PARTS.items() if names & words), None)


def find_header(lines: Sequence[Line]) -> int | None:
    """Return where in `lines` the last row above the data names the parameters."""
    found = None
    for place, (_, line) in enumerate(lines[:HEAD_LINES]):
        title = normalized(line[:5000]) if "f" in line.lower() else ""
        if FREQUENCY.search(title) and any(letter == "s" for letter, *_ in PARAMETER.findall(title)):
            found = place
        elif found is not None and STARTS_WITH_NUMBER.match(line):
            break
    other = _just_above_data(lines)
    if other is not None and (found is None or (other > found and Text.without_comments([lines[other]]))):
        return other
    return found


def _just_above_data(lines: Sequence[Line]) -> int | None:
    """With no title for the frequency, or no S-parameter, a header must leave no doubt that it is one."""
    first = first_row(lines) or 0
    for place in reversed(range(max(0, first - _MOST_ROWS), first)):
        title = normalized(lines[place][1][:5000])
        paired = has_complex(lines[first][1])
        if not (paired or FREQUENCY.search(title) or _known_share(title) > _MOSTLY):
            return None
        if PARAMETER.search(title):
            has_parts = any(part_in(normalized(line[:5000])) for _, line in lines[place:first])
            return place if has_parts or paired else None
    return None


def header_and_rows(lines: Sequence[Line]) -> tuple[list[Line], list[Line]]:
    """Part the row of names, with those of parts and units under it, from the data."""
    header, place = [lines[0]], 1
    while place < len(lines) and len(header) < _MOST_ROWS and not STARTS_ROW.match(line := lines[place][1]):
        if Text.without_comments([lines[place]]):
            if re.search(r"\d", PARAMETER.sub("", normalized(line))):
                break
            header.append(lines[place])
        elif _known_share(normalized(line)) > _MOSTLY:
            header.append(lines[place])
        place += 1
    return header, Text.without_comments(lines[place:])


def titles_of(header: Sequence[Line], reader: NumberReader) -> list[str]:
    """Return each column's title, with the words of all the header's rows."""
    titles = split_titles(
        normalized(header[0][1]), reader, lambda word: bool(PARAMETER.search(word) or FREQUENCY.search(word))
    )
    if PARAMETER.search(titles[0]) and not any(map(FREQUENCY.search, titles)):
        titles.insert(0, "")
    for _, line in header[1:]:
        cells = split_titles(normalized(line), reader, lambda word: True)
        if len(cells) < reader.width and cells and part_in(cells[0]) and not PARAMETER.search(titles[0]):
            cells.insert(0, "")  # The frequency has nothing in this row.
        if len(titles) < reader.width or "" in titles[1:]:
            titles = _spread(titles, cells) or _spread(" ".join(titles).split(), cells) or titles
        titles = [
            f"{title} {cell}".strip() for title, cell in zip(titles, cells + [""] * len(titles), strict=False)
        ]
    return titles


def _spread(names: list[str], cells: list[str]) -> list[str] | None:
    """Return a name for each of the `cells`, where one name stands over all of its parameter's parts."""
    if "" in names[1:]:  # A spreadsheet's merged cells.
        spread = names + [""] * (len(cells) - len(names))
        for column, cell in enumerate(cells[1:], 1):
            if cell and not spread[column] and PARAMETER.search(spread[column - 1]):
                spread[column] = spread[column - 1]
        return spread
    shared = [bool(PARAMETER.search(name)) for name in names]
    last_part = max((column + 1 for column, cell in enumerate(cells) if part_in(cell)), default=0)
    for count in (last_part, len(cells)) if shared[-1] else (len(cells),):
        each, over = divmod(count - shared.count(False), max(1, shared.count(True)))
        if each > 0 and not over:
            spread = [
                name for name, wide in zip(names, shared, strict=True) for _ in range(each if wide else 1)
            ]
            return spread + [""] * (len(cells) - count)
    return None


def _known_share(title: str) -> float:
    """Return the share of a row's words that are names, parts or units."""
    words = re.findall(r"[^\W\d_]+|°", PARAMETER.sub(" re ", title))
    known = [word in _KNOWN or bool(HERTZ.fullmatch(word) or FREQUENCY.match(word)) for word in words]
    return sum(known) / len(known) if known else 0.0
