"""The rows above a table's numbers, and `columns`, which stands in for them."""

import re
from collections.abc import Callable, Sequence

from ...processing.core.errors import InputError
from .numbers import NumberReader
from .text import HEAD_LINES, STARTS_ROW, Line, Text

UNCERTAINTY = {"u", "unc", "uncertainty", "std"}
_WORD_OR_DATE = re.compile(r"(?i)\b(?!nan|inf)[a-z]{3}|\d[-/:.]\d+[-/:.]\d")
_STEADY_ROWS = 3  # A title may start with a date, but hardly three in a row.


def first_row(lines: Sequence[Line]) -> int | None:
    """Return where in `lines` the rows of numbers start."""
    for place, (_, line) in enumerate(lines[:HEAD_LINES]):
        steady = all(STARTS_ROW.match(one) for _, one in lines[place : place + _STEADY_ROWS])
        if steady or (STARTS_ROW.match(line) and not _WORD_OR_DATE.search(line)):
            return place
    return None


def words_in(title: str) -> set[str]:
    return set(re.findall(r"[^\W\d_]+|°", title.lower()))


def bare(line: str) -> str:
    """Return a row of titles in lower case, without the mark of a comment."""
    return re.sub(r'^("?)[%#! ]+', r"\1", line.lower())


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


def stated_titles(text: Text, columns: str, width: int) -> list[str]:
    """Return a title for each column from what the user typed. Those that it does not reach have none."""
    titles = [title.strip() for title in re.split("[,;]", columns.lower().rstrip(",; "))]
    if len(titles) > width:
        raise InputError(f"`columns` names {len(titles)} columns, but {text.path} has {width}.")
    return titles + [""] * (width - len(titles))
