"""Which of a waveform's columns hold the time and the signal, and what its header calls their units."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from ...processing.core.errors import InputError
from .numbers import NumberReader
from .text import Line, Text
from .titles import UNCERTAINTY, bare, split_titles, stated_titles, words_in

HOW_TO_STATE = "Say what each column holds with `columns`, such as 'time ps, -, signal'."
TIME_UNIT = re.compile(r"(?<![a-z])([munpfµμ]?s)(?:ec|econds?)?(?![a-z])", re.IGNORECASE)
_TIME_TITLE = re.compile(r'[\s"#%!]*(time|t|seconds?|delay)(?![a-z])(?!\s*:)', re.IGNORECASE)
# Under any other word, a first column is the time if its unit says so: "Position [ps]  X  Y".
_TIMED_TITLE = re.compile(
    rf'[\s"#%!]*(?:[^\W\d][\w .-]{{0,30}}?)?'
    rf"(?:[(\[]\s*{TIME_UNIT.pattern}\s*[)\]]|[/_]\s*{TIME_UNIT.pattern})"
    r'[\s",;|]+[^\W\d][^:=]*$',
    re.IGNORECASE,
)
_UNIT_IN_COMMENT = re.compile(
    rf"(?<![a-z])(?:time[a-z]*|delays?|t|x|abscissa)(?:[\W_]+(?:axis|column|values|units?|is|are|in))*[\W_]+"
    rf"{TIME_UNIT.pattern}(?!\W*\d)"
)
_OTHER_TIMES = {
    "integration",
    "dwell",
    "wait",
    "scan",
    "sweep",
    "acquisition",
    "settling",
    "elapsed",
    "total",
}
_SIGNAL = re.compile(r"signal|field|ampl|volt|current")
_SPARE = UNCERTAINTY | {
    "stdev", "stddev", "sd", "dev", "deviation", "sigma", "err", "error", "sem", "var", "variance", "noise",
    "no", "nr", "index", "point", "position", "pos", "stage", "temp", "temperature", "humidity", "skip",
}  # fmt: skip


@dataclass(frozen=True)
class Layout:
    """The columns, with their titles. Several `signals` have to be one trace, saved more than once."""

    time: int
    signals: list[int]
    time_title: str
    signal_title: str


def is_time_title(line: str) -> bool:
    return not line[:1].isdigit() and bool(_TIME_TITLE.match(line) or _TIMED_TITLE.match(line[:500]))


def names_time(titles: str) -> bool:
    """Whether a row of titles has a time among them, and no frequency."""
    cells = re.split("[,;|\t]", titles[:5000])
    return not re.search("freq|hz", titles, re.IGNORECASE) and any(
        _TIME_TITLE.match(cell) or _TIMED_TITLE.match(f"{cell} signal") for cell in cells
    )


def title_row(head: Sequence[Line]) -> str:
    """Return the row that starts with the time's title, with any row of units under it."""
    last = [line for _, line in head[-2:]]
    return next((" ".join(last[place:]) for place, line in enumerate(last) if is_time_title(line)), "")


def find_layout(text: Text, head: Sequence[Line], reader: NumberReader, columns: str | None) -> Layout:
    titles = stated_titles(text, columns, reader.width) if columns else _titles(head, reader)
    times = [column for column, title in enumerate(titles) if _TIME_TITLE.match(title)] or [
        column for column, title in enumerate(titles) if TIME_UNIT.search(title) or title.startswith("time")
    ]
    if reader.width <= 2 and not columns and not (times == [1] and _SIGNAL.search(titles[0])):
        whole = title_row(head)
        return Layout(0, [1], whole or titles[0], whole or titles[-1])
    if columns and not times:
        raise InputError(f"`columns` names no time. {HOW_TO_STATE}")
    time = times[0] if times else 0
    others = [
        column
        for column, title in enumerate(titles)
        if column != time
        and column not in times
        and not _is_spare(title, any(titles[column + 1 :]) or bool(columns))
    ]
    signals = [column for column in others if _SIGNAL.search(titles[column])] or others
    if not signals:
        raise InputError(f"Cannot tell which column of {text.path} is the signal. {HOW_TO_STATE}")
    return Layout(time, signals, titles[time], titles[signals[0]])


def unit_in_comments(head: Sequence[Line]) -> tuple[int, str] | None:
    """Return the line and the unit, if the comments give just one, as in "# delays in ps"."""
    found = [
        (number, match[1])
        for number, line in head
        if not words_in(line) & _OTHER_TIMES and (match := _UNIT_IN_COMMENT.search(line[:500].lower()))
    ]
    return found[0] if len({unit for _, unit in found}) == 1 else None


def _is_spare(title: str, needs_title: bool) -> bool:
    words = words_in(re.sub(r"\ba\.? ?u\b|\barb\.? ?u\b", "arbitrary", title))
    return bool(words & _SPARE) or (needs_title and not words)


def _titles(head: Sequence[Line], reader: NumberReader) -> list[str]:
    """Join the last two rows above the data, as far as they have a cell for each column."""
    rows: list[list[str]] = []
    for _, line in reversed(head[-2:]):
        if not (cells := _cells(bare(line[:5000]), reader)):
            if rows or not title_row(head):
                break
            continue  # A remark, or units for only some of the columns.
        rows.insert(0, cells)
        if any(_TIME_TITLE.match(cell) or _SIGNAL.search(cell) for cell in cells):  # These are the names.
            break
    return [" ".join(row[column] for row in rows).strip() for column in range(reader.width)]


def _cells(line: str, reader: NumberReader) -> list[str] | None:
    line = re.sub(r"^columns?\s*:\s*", "", line)
    by_separator = split_titles(
        line, reader, lambda word: word[0] not in "([/" and word != "in" and not TIME_UNIT.fullmatch(word)
    )
    for cells in (by_separator, re.split(r"\s{2,}", line.strip()), line.split()):
        if len(cells) == reader.width:
            return [cell.strip() for cell in cells]
    if reader.separator and reader.separator in line and 1 < len(by_separator) < reader.width:
        return by_separator + [""] * (reader.width - len(by_separator))
    return None
