"""From lines to numbers: separators and the spelling of numbers, for every text format."""

import csv
import math
import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import chain

import numpy as np

from ...processing.core.traces import Integers, Real
from .sweeps.sweep_file import check_size
from .text import Line, Text

_SAMPLED_LINES = 50
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE)
_COMMA_DECIMAL = re.compile(r"[+-]?\d+(,\d+)?(e[+-]?\d+)?", re.IGNORECASE)
# Tabs only line columns up where blanks alone part two numbers, or where tabs come in runs.
_LINED_UP = re.compile(r"[.,]\d+(e\S+)? +[+-]?\.?\d|\d\t\t+\s*[+-]?\d.*\t\t", re.IGNORECASE)


class NumberReader:
    """Learns from some rows of data how a file separates its cells and marks its decimals."""

    def __init__(self, text: Text, rows: Sequence[Line]) -> None:
        self._text = text
        sample = rows[:: max(1, len(rows) // _SAMPLED_LINES)]
        self.separator = _separator([line for _, line in sample])
        cells = [(number, cell) for number, line in sample for cell in self.cells(line)]
        telling = [cell for _, cell in cells if not _MAYBE_THOUSANDS.fullmatch(cell)]
        commas, points = (
            sum(bool(re.search(rf"^[^{m}]*\{m}\d+(e.*)?$", c, re.I)) for c in telling) for m in ",."
        )
        self._decimal_comma = commas > points
        if not commas and not points:
            for number, cell in cells:
                if "," in cell:
                    raise text.error(number, f"the comma in {cell!r} could mark decimals or thousands.")

    def cells(self, line: str) -> list[str]:
        """Split a line. Empty cells at its end are dropped, as spreadsheets add them."""
        if self.separator is None:
            return line.replace('"', "").split()
        if '"' in line:
            cells = next(csv.reader([line[:100_000]], delimiter=self.separator, skipinitialspace=True))
        else:
            cells = line.split(self.separator)
        cells = [cell.strip() for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        return cells

    def flat(self, rows: Sequence[Line]) -> tuple[Real, Integers]:
        """Return all the numbers in one array, and how many each row holds."""
        if (table := self._regular(rows)) is not None:
            return table.ravel(), np.full(len(rows), table.shape[1])
        cells = [self.cells(line.strip()) for _, line in rows]
        return self._numbers(rows, cells), np.array([len(row) for row in cells])

    def columns(
        self, rows: Sequence[Line], wanted: Sequence[int], width: int
    ) -> tuple[dict[int, Real], tuple[str, ...]]:
        """Return the `wanted` columns of a table that is `width` wide, and any doubt about its end."""
        check_size(self._text, len(rows))
        table = self._regular(rows)
        if table is not None and max(wanted) < table.shape[1] <= width:
            return {column: table[:, column] for column in wanted}, self.doubts_about_end(rows)
        cells = [self.cells(line) for _, line in rows]
        for (number, _), row in zip(rows, cells, strict=True):
            if not max(wanted) < len(row) <= width:
                cut = " The file seems to be cut off." * (number == rows[-1][0] and len(row) < width)
                raise self._text.error(number, f"expected {width} columns, but this row has {len(row)}.{cut}")
        doubts = self.doubts_about_end(rows)
        table = self._numbers(rows, [[row[column] for column in wanted] for row in cells]).reshape(
            len(rows), -1
        )
        return dict(zip(wanted, table.T, strict=True)), doubts

    def doubts_about_end(self, rows: Sequence[Line]) -> tuple[str, ...]:
        """Catch a file that was cut off within its last number, which would still read as a number."""
        if self._text.ends_with_newline or rows[-1][0] != self._text.lines[-1][0] or len(rows) < 4:
            return ()
        ends = ["".join(self.cells(line)[-1:]) for _, line in rows[-30:]]
        *earlier, last = (len(re.sub(r"^[+-]?\d*", "", end)) for end in ends)
        if last >= min(earlier):
            return ()
        if len(set(earlier)) == 1:
            raise self._text.error(rows[-1][0], f"the file is cut off within {ends[-1]!r}.")
        return (f"{self._text.path} ends abruptly at {ends[-1]!r}. It may have been cut off.",)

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
        return table if table is not None and len(table) == len(rows) and np.isfinite(table).all() else None

    def _numbers(self, rows: Sequence[Line], cells: Sequence[Sequence[str]]) -> Real:
        if not self._decimal_comma:
            with suppress(ValueError):
                values = np.array(list(chain.from_iterable(cells)), float)
                if np.isfinite(values).all():
                    return values
        pairs = zip(rows, cells, strict=True)
        return np.array([self._number(number, cell) for (number, _), row in pairs for cell in row])

    def _number(self, line: int, cell: str) -> float:
        decimal, group = (",", ".") if self._decimal_comma else (".", ",")
        plain = cell.lstrip("'")
        if re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}([{group} '\u202f’]\d{{3}})+(\{decimal}\d*)?", plain):
            if _MAYBE_THOUSANDS.fullmatch(plain):
                raise self._text.error(line, f"the {group!r} in {cell!r} could mark decimals or thousands.")
            plain = re.sub(f"[{group} '\u202f’]", "", plain)
        if group not in plain:
            plain = plain.replace(decimal, ".").lower().replace("d", "e")
            if _PLAIN.fullmatch(plain) and math.isfinite(float(plain)):
                return float(plain)
        raise self._text.error(
            line, f"expected a number, but found {repr(cell[:40]) if cell else 'an empty cell'}."
        )


def _separator(lines: Sequence[str]) -> str | None:
    """Return the character between cells, or None for any run of blanks."""
    for mark in ";|\t":
        if sum(mark in line.strip() for line in lines) > len(lines) / 2:
            return None if mark == "\t" and any(map(_LINED_UP.search, lines)) else mark
    words = [word for line in lines for word in line.split()]
    decimal_commas = len(words) >= 2 * len(lines) and all(
        _COMMA_DECIMAL.fullmatch(word) for word in words[:9]
    )
    return "," if sum("," in line for line in lines) > len(lines) / 2 and not decimal_commas else None
