"""From lines to numbers: separators and the spelling of numbers, for every text format."""

import csv
import math
import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from itertools import chain, zip_longest

import numpy as np

from ...processing.core.findings import Finding
from ...processing.core.traces import Integers, Real
from .text import NO_VALUE, Line, Text, check_size

_SAMPLED_LINES = 50
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE)
_COMMA_DECIMAL = re.compile(r"[+-]?\d+(,\d+)?(e[+-]?\d+)?", re.IGNORECASE)
# Tabs only line columns up where blanks alone part two numbers, or where tabs come in runs.
_BLANKS_BETWEEN = re.compile(r"[.,]\d+(e\S+)? +[+-]?\.?\d", re.IGNORECASE)
_RUNS_OF_TABS = re.compile(r"\d\t\t+\s*[+-]?\d.*\t\t")
_NO_VALUE = re.compile(rf"{NO_VALUE}|", re.IGNORECASE)
_NO_VALUE_IN_ROW = re.compile(rf"(?<![^\s,;|])(?:{NO_VALUE})(?![^\s,;|])", re.IGNORECASE)
_PART = r"(?:[\d.,]*\d\.?(?:e[+-]?\d+)?|nan|inf)"
_IMAGINARY = rf"(?:{_PART}\*?(?:im|i|j)|[ij]\*?{_PART})(?![a-z])"
_COMPLEX = re.compile(rf"\(?([+-]?{_PART}(?=[+-]))?(\+?-?)({_IMAGINARY})\)?", re.IGNORECASE)
_SECOND_PART = re.compile(rf"(?<=[\d.nf]) *(\+-|[+-]) *({_IMAGINARY})", re.IGNORECASE)
_PAIR = re.compile(r"\( *([+-]?[\d.]+(?:e[+-]?\d+)?) *, *\+?(-?[\d.]+(?:e[+-]?\d+)?) *\)", re.IGNORECASE)


def has_complex(line: str) -> bool:
    """Whether a cell holds both parts, as in (1+2j), 1 + 2i, 1+j2 or (1,2)."""
    return bool(_SECOND_PART.search(line[:1000]) or _PAIR.search(line[:1000]))


class NumberReader:
    """Learns from some rows of data how a file separates its cells and marks its decimals.

    A cell with no value reads as NaN.

    Attributes:
        width: How many cells the rows have.
        complex_columns: Those with a complex number in a cell, and any beside them that hold nothing.
    """

    def __init__(self, text: Text, rows: Sequence[Line], header: str | None = None) -> None:
        self._text = text
        sample = rows[:: max(1, len(rows) // _SAMPLED_LINES)]
        self._complex = any(has_complex(line) for _, line in sample)
        plain = [(number, self._with_plain_numbers(line)) for number, line in sample]
        self.separator = _separator([line for _, line in plain], header)
        split = [self.cells(line) for _, line in sample]
        self.width = sorted(map(len, split))[len(split) * 3 // 4]
        whole = (self.cells(line, len(line)) for _, line in sample if self._complex)
        self.complex_columns = {
            column
            for column, cells in enumerate(zip_longest(*whole, fillvalue=""))
            if any(map(_COMPLEX.fullmatch, cells)) or all(c == "0" or _NO_VALUE.fullmatch(c) for c in cells)
        }
        cells = [(number, cell) for number, line in plain for cell in self.cells(line)]
        telling = [cell for _, cell in cells if not _MAYBE_THOUSANDS.fullmatch(cell)]
        commas, points = (
            sum(bool(re.search(rf"^[^{m}]*\{m}\d+(e.*)?$", c, re.I)) for c in telling) for m in ",."
        )
        self._decimal_comma = commas > points
        if not commas and not points:
            for number, cell in cells:
                if "," in cell:
                    raise text.error(number, f"the comma in {cell!r} could mark decimals or thousands.")

    def cells(self, line: str, width: int = 0) -> list[str]:
        """Split a line. Empty cells at its end are dropped beyond `width`, as spreadsheets add them."""
        if self._complex:
            line = _closed_up(line)
        if self.separator is None:
            return line.replace('"', "").split()
        if '"' in line:
            cells = next(csv.reader([line[:100_000]], delimiter=self.separator, skipinitialspace=True))
        else:
            cells = line.split(self.separator)
        cells = [cell.strip() for cell in cells]
        while len(cells) > width and not cells[-1]:
            cells.pop()
        return cells

    def flat(self, rows: Sequence[Line], one_width: bool = False) -> tuple[Real, Integers]:
        """Return all the numbers in one array, and how many each row holds.

        In a table of `one_width`, empty cells count at the ends of a row too.
        """
        if (table := self._regular(rows)) is not None:
            return table.ravel(), np.full(len(rows), table.shape[1])
        cells = [self.cells(line.strip()) for _, line in rows]
        if one_width:
            cells = [
                row if len(row) == self.width else self.cells(line, self.width)
                for row, (_, line) in zip(cells, rows, strict=True)
            ]
        return self._numbers(rows, cells), np.array([len(row) for row in cells])

    def columns(
        self, rows: Sequence[Line], wanted: Sequence[int], width: int, paired: Collection[int] = ()
    ) -> tuple[dict[int, Real], tuple[Finding, ...]]:
        """Return the `wanted` columns of a table that is `width` wide, and any doubt about its end.

        Those that are `paired` are complex.
        """
        check_size(self._text, len(rows))
        table = None if self._complex else self._regular(rows)
        if table is not None and max(wanted) < table.shape[1] <= width:
            return {column: table[:, column] for column in wanted}, self.doubts_about_end(rows)
        cells = [self.cells(line, max(wanted) + 1) for _, line in rows]
        for (number, _), row in zip(rows, cells, strict=True):
            if not max(wanted) < len(row) <= width:
                cut = " The file seems to be cut off." * (number == rows[-1][0] and len(row) < width)
                raise self._text.error(number, f"expected {width} columns, but this row has {len(row)}.{cut}")
        doubts = self.doubts_about_end(rows)
        real = [column for column in wanted if column not in paired]
        table = self._numbers(rows, [[row[column] for column in real] for row in cells]).reshape(
            len(rows), -1
        )
        return dict(zip(real, table.T, strict=True)) | {
            column: np.array([self._pair(n, row[column]) for (n, _), row in zip(rows, cells, strict=True)])
            for column in paired
        }, doubts

    def doubts_about_end(self, rows: Sequence[Line]) -> tuple[Finding, ...]:
        """Catch a file that was cut off within its last number, which would still read as a number."""
        if self._text.ends_with_newline or rows[-1][0] != self._text.lines[-1][0]:
            return ()
        ends = ["".join(self.cells(line, self.width)[-1:]) for _, line in rows[-30:]]
        if _NO_VALUE.fullmatch(ends[-1]) or _COMPLEX.fullmatch(ends[-1]):
            return ()
        if len(ends := [end for end in ends if not _NO_VALUE.fullmatch(end)]) < 4:
            return ()
        *earlier, last = (len(re.sub(r"^[+-]?\d*", "", end)) for end in ends)
        if last >= min(earlier):
            return ()
        if len(set(earlier)) == 1:
            raise self._text.error(rows[-1][0], f"the file is cut off within {ends[-1]!r}.")
        return (
            Finding(f"{self._text.path} ends abruptly at {ends[-1]!r}. It may have been cut off.", "file"),
        )

    def _with_plain_numbers(self, line: str) -> str:
        """Return a row that shows its separators and decimal marks, with nothing to be mistaken for them."""
        if self._complex:
            line = re.sub("[()]", "", _SECOND_PART.sub("", _closed_up(line)))
        return _NO_VALUE_IN_ROW.sub("0", line)

    def _regular(self, rows: Sequence[Line]) -> Real | None:
        """Read a table of plain numbers quickly. Anything else is left to the careful way."""
        lines = [line.rstrip(f" {self.separator or ''}") for _, line in rows]
        if self._decimal_comma:
            if self.separator == "," or any("." in line for line in lines):
                return None
            lines = [line.replace(",", ".") for line in lines]
        try:
            table = (
                np.loadtxt(lines, delimiter=self.separator, comments=None, ndmin=2) if all(lines) else None
            )
        except ValueError:
            return None
        return table if table is not None and len(table) == len(rows) else None

    def _numbers(self, rows: Sequence[Line], cells: Sequence[Sequence[str]]) -> Real:
        if not self._decimal_comma:
            with suppress(ValueError):
                return np.array(list(chain.from_iterable(cells)), float)
        pairs = zip(rows, cells, strict=True)
        return np.array([self._number(number, cell) for (number, _), row in pairs for cell in row])

    def _pair(self, line: int, cell: str) -> complex:
        if not self._decimal_comma and cell.endswith(("i", "j", "j)")) and len(cell) > 1:
            with suppress(ValueError):
                return complex(cell.replace("i", "j"))
        if not (match := _COMPLEX.fullmatch(cell)):
            return complex(self._number(line, cell))
        real, sign, imaginary = (
            match[1] or "0",
            match[2][-1:],
            re.sub(r"^[ij](?!nf)\*?|\*?(im|i|j)$", "", match[3].lower()),
        )
        return complex(self._number(line, real), self._number(line, sign + imaginary))

    def _number(self, line: int, cell: str) -> float:
        decimal, group = (",", ".") if self._decimal_comma else (".", ",")
        plain = cell.lstrip("'")
        if re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}([{group} '\u202f’]\d{{3}})+(\{decimal}\d*)?", plain):
            if _MAYBE_THOUSANDS.fullmatch(plain):
                raise self._text.error(line, f"the {group!r} in {cell!r} could mark decimals or thousands.")
            plain = re.sub(f"[{group} '\u202f’]", "", plain)
        if group not in plain:
            plain = plain.replace(decimal, ".").lower().replace("d", "e")
            if _PLAIN.fullmatch(plain) or re.fullmatch("[+-]?inf(inity)?", plain):
                return float(plain)
        if _NO_VALUE.fullmatch(cell):
            return math.nan
        # An array that is complex as a whole has its frequencies so too.
        if self._complex and _COMPLEX.fullmatch(cell) and not (value := self._pair(line, cell)).imag:
            return value.real
        raise self._text.error(line, f"expected a number, but found {cell[:40]!r}.")


def _closed_up(line: str) -> str:
    """Return a row with no blank or separator inside its complex numbers."""
    line = _PAIR.sub(r"\1+\2j", line)
    spaced = any(gap in line for gap in (" +", " -", "+ ", "- "))
    return _SECOND_PART.sub(r"\1\2", line) if spaced else line


def _lined_up(lines: Sequence[str], header: str | None) -> bool:
    """Runs of tabs are empty cells if some row has a cell for each, and all rows have as many tabs."""
    counts = {line.count("\t") for line in lines}
    full = (line for line in (*lines, header or "") if len(re.findall(r"[^\t]\t", line)) in counts)
    if len(counts) == 1 and any(full):
        return any(map(_BLANKS_BETWEEN.search, lines))
    return any(_BLANKS_BETWEEN.search(line) or _RUNS_OF_TABS.search(line) for line in lines)


def _separator(lines: Sequence[str], header: str | None) -> str | None:
    """Return the character between cells, or None for any run of blanks."""
    for mark in ";|\t":
        if sum(mark in line.strip() for line in lines) > len(lines) / 2:
            return None if mark == "\t" and _lined_up(lines, header) else mark
    words = [word.strip('"') for line in lines for word in line.split()]
    decimal_commas = len(words) >= 2 * len(lines) and all(
        _COMMA_DECIMAL.fullmatch(word) for word in words[:9]
    )
    return "," if sum("," in line for line in lines) > len(lines) / 2 and not decimal_commas else None
