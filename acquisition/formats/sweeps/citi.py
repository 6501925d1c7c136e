"""CITIfile, as the HP 8510 and the PNA write it: declarations, frequencies, and a block for each trace."""

import re
from collections.abc import Iterator

import numpy as np

from ....processing.core.errors import InputError
from ....processing.core.findings import Findings
from ....processing.core.traces import Real
from ..numbers import NumberReader
from ..text import MOST_POINTS, Line, Text, check_size
from .sweep_file import Block, SweepFile, joined_blocks, to_complex

_FORMS = {"RI": "ri", "MAGANGLE": "ma", "MA": "ma", "DBANGLE": "db", "DB": "db"}
_PARAMETER = re.compile(r"([SZY])(?:[\[(]?([1-9])[,;_]?([1-9])[\])]?|\[1\])?")


def is_citi(text: Text) -> bool:
    return any(_words(line)[:1] == ["CITIFILE"] for _, line in text.lines[:20])


def read_citi(text: Text) -> SweepFile:
    starts = [
        place for place, (_, line) in enumerate(text.lines) if line.lstrip(' \t"')[:8].upper() == "CITIFILE"
    ]
    packages = (text.lines[first:last] for first, last in zip(starts, [*starts[1:], None], strict=True))
    blocks = [block for package in packages for block in _read_package(text, package)]
    if not blocks:
        raise InputError(f"{text.path} holds no S-parameters. Save the analyzer's corrected data.")
    kind = min((block.kind for block in blocks), key="szy".index)
    return joined_blocks(text, [block for block in blocks if block.kind == kind], Findings())


def _read_package(text: Text, package: list[Line]) -> list[Block]:
    lines, declared, count = iter(package), [], None
    frequency, traces = None, []
    for number, line in lines:
        keyword, *rest = _words(line) or [""]
        if keyword == "VAR":
            if count is not None or not rest or not rest[0].startswith("FREQ") or not rest[-1].isdecimal():
                raise text.error(
                    number, "only a sweep over frequency alone can be read, such as VAR FREQ MAG 201."
                )
            check_size(text, count := int(rest[-1][:12]))
        elif keyword == "DATA" and len(rest) >= 2:
            declared.append((number, ",".join(rest[:-1]), rest[-1]))
        elif keyword == "SEG_LIST_BEGIN":
            frequency = np.concatenate(
                [[], *(_segment(text, *row) for row in _until(text, lines, number, "SEG_LIST_END"))]
            )
        elif keyword == "VAR_LIST_BEGIN":
            rows = _until(text, lines, number, "VAR_LIST_END")
            frequency = NumberReader(text, rows).columns(rows, [0], 1)[0][0]
        elif keyword == "BEGIN":
            traces.append((number, _until(text, lines, number, "END")))
    if len(traces) != len(declared):
        raise text.error(
            package[-1][0], f"{len(declared)} traces are declared, but {len(traces)} follow. Is it cut off?"
        )

    blocks, has_s = [], any(name[0] == "S" and _PARAMETER.fullmatch(name) for _, name, _ in declared)
    for (declared_at, name, form), (number, rows) in zip(declared, traces, strict=True):
        if (match := _PARAMETER.fullmatch(name)) and (match[1] == "S" or not has_s):
            if form not in _FORMS:
                raise text.error(
                    declared_at, f"{name} needs magnitude and phase, or real and imaginary parts, to give ε."
                )
            if frequency is None or not len(rows) == count == frequency.size:
                raise text.error(
                    number, f"this trace has {len(rows)} points, which the frequencies listed do not match."
                )
            table = NumberReader(text, rows).columns(rows, [0, 1], 2)[0]
            values = {
                (int(match[2] or 1) - 1, int(match[3] or 1) - 1): to_complex(table[0], table[1], _FORMS[form])
            }
            blocks.append(
                Block([n for n, _ in rows], frequency, values, kind=match[1].lower(), named=bool(match[2]))
            )
    return blocks


def _words(line: str) -> list[str]:
    return line[:200].upper().replace('"', " ").replace(";", " ").strip(", \t").split()


def _until(text: Text, lines: Iterator[Line], start: int, end: str) -> list[Line]:
    rows = []
    for row in lines:
        if row[1].strip(' \t",;').upper() == end:
            if rows := text.without_comments(rows):
                return rows
            raise text.error(start, "this list is empty.")
        rows.append(row)
    raise text.error(start, f"this list has no {end}. The file seems to be cut off.")


def _segment(text: Text, number: int, line: str) -> Real:
    row = [(number, " ".join(_words(line)[1:]))]
    first, last, count = (
        column[0] for column in NumberReader(text, row).columns(row, [0, 1, 2], 3)[0].values()
    )
    if not 1 <= count <= MOST_POINTS:
        raise text.error(number, f"a segment cannot have {count:g} points.")
    return np.linspace(first, last, int(count))
