"""Touchstone 1 and 2.

scikit-rf's reader cannot say on which line a file is bad, takes falling frequencies for noise data and
assumes a missing option line silently, so it serves here only as the tests' second opinion.
"""

import math
import re
from dataclasses import dataclass, field, replace

import numpy as np

from ....processing.core.errors import InputError
from ....processing.core.traces import Complex, Integers, Real
from ....processing.core.units import unit_factor
from ..numbers import NumberReader
from ..text import HEAD_LINES, STARTS_WITH_NUMBER, Line, Text
from .plain import infer_options
from .sweep_file import SweepFile, check_size, ordered_sweep, to_complex

_OPTION_LINE = re.compile(
    r'\s*"?#([\s,;"]*([kmgt]?hz|[syzgh]|ma|db|ri|r[\s,;]*[\d.,e+]+)\b)+[\s,;"]*(!.*)?', re.I
)
_NO_PHASE = "Without phase, magnitude alone cannot give ε."
_SPOILED_ROW = re.compile(r"([\s,;]+[+-]?\d+[.,]\d+(e[+-]?\d+)?){4}", re.IGNORECASE)
_KEYWORD = re.compile(r'\s*"?\[([^\]]*)\](.*)')


@dataclass
class _Header:
    """The defaults are the standard's."""

    has_options: bool = False
    hertz: float = 1e9
    form: str = "ma"
    impedances: list[float] = field(default_factory=lambda: [50.0])
    keywords: dict[str, str] = field(default_factory=dict)


def has_option_line(text: Text) -> bool:
    return any(_OPTION_LINE.fullmatch(line[:200]) for _, line in text.lines[:HEAD_LINES])


def ports_in_name(text: Text) -> int | None:
    match = re.fullmatch(r"\.s(\d+)p", text.path.suffix, re.IGNORECASE)
    return int(match[1]) if match else None


def read_touchstone(text: Text) -> SweepFile:
    """A table with no header at all is read as one too, with S11 and S21 alone if it has five columns."""
    header, rows = _split(text)
    if not rows:
        raise InputError(f"{text.path} holds no data. It may have been cut off.")
    reader = NumberReader(text, rows)
    if all(len(reader.cells(line)) % 2 for _, line in rows[:50]):  # A line for each point.
        check_size(text, len(rows))
    line_numbers, (values, counts) = [number for number, _ in rows], reader.flat(rows)
    rows_used = _rows_before_noise(counts, values)

    if not (counts % 2).any():
        timed = " If it is a waveform, add a title row such as 'time (ns), volts'." * int(counts[0] == 2)
        raise text.error(
            line_numbers[0], f"{counts[0]} numbers are not a frequency and pairs. {_NO_PHASE}{timed}"
        )
    # A point starts on a line with an odd count: its frequency, then pairs.
    starts = np.union1d(0, np.flatnonzero(counts[:rows_used] % 2))
    sizes = np.add.reduceat(counts[:rows_used], starts)
    ports, size = _ports(text, header, int(np.median(sizes[:3])), line_numbers[0])
    if (sizes != size).any():
        wrong = np.argmax(sizes != size)
        start = starts[wrong] + (sizes[wrong] > size and counts[starts[wrong]] == size)
        found = sizes[wrong] - size * (start != starts[wrong])
        cut = " The file seems to be cut off." if wrong == len(sizes) - 1 else ""
        raise text.error(
            line_numbers[start], f"a {ports}-port point has {size} numbers, but this has {found}.{cut}"
        )
    check_size(text, len(sizes))
    warnings = reader.doubts_about_end(rows)
    promised = header.keywords.get("number of frequencies", str(len(sizes)))
    if promised != str(len(sizes)):
        raise InputError(
            f"{text.path} promises {promised} frequencies, but holds {len(sizes)}. Is it cut off?"
        )

    table = values[: sizes.sum()].reshape(-1, size)
    if not header.has_options:
        header.hertz, header.form, assumed = infer_options(
            text, table, bool(ports_in_name(text) or header.keywords)
        )
        warnings += (assumed,)
    s = _matrices(to_complex(table[:, 1::2], table[:, 2::2], header.form), ports, header)
    if len(header.impedances) not in (1, ports) or not all(0 < z < math.inf for z in header.impedances):
        raise InputError(f"{text.path} should give one reference impedance above zero, or one for each port.")
    sweep = ordered_sweep(text, [line_numbers[i] for i in starts], table[:, 0] * header.hertz, s)
    return SweepFile(sweep=replace(sweep, impedance=np.array(header.impedances)), warnings=warnings)


def _split(text: Text) -> tuple[_Header, list[Line]]:
    """Sort the lines into the header and the rows of data. Anything above the option line is a title."""
    header, rows = _Header(), []
    options = [n for n, line in text.lines[:HEAD_LINES] if _OPTION_LINE.fullmatch(line[:200])]
    section = "network data"
    for number, whole in text.lines:
        line = whole.partition("!")[0]
        if STARTS_WITH_NUMBER.match(line) and section == "network data":
            if not options or number > options[0]:
                rows.append((number, line))
        elif keyword := _KEYWORD.match(line):
            section = " ".join(keyword[1].lower().split())
            header.keywords[section] = keyword[2].strip(' \t,;"').lower()
        elif not options and _SPOILED_ROW.search(whole[:500]) and text.without_comments([(number, whole)]):
            raise text.error(number, f"this row should start with a frequency: {whole[:40]!r}.")
        elif line.lstrip(' \t"').startswith("#"):
            # With no other sign of Touchstone, such a line is a plain table's comment.
            if not rows and (number == options[0] if options else ports_in_name(text)):
                _read_options(text, number, line, header)
                options = [number]
        elif section == "reference":
            header.keywords[section] += f" {line}"
        elif rows and section == "network data" and line.strip(' \t"`'):
            raise text.error(number, f"expected numbers, but found {line[:40]!r}.")
    if "mixed-mode order" in header.keywords:
        raise InputError(f"{text.path} holds mixed-mode parameters. Save single-ended S-parameters.")
    if "reference" in header.keywords:
        header.impedances = [
            float(z) for z in re.findall(r"\d+\.?\d*(?:e\+?\d+)?", header.keywords["reference"])
        ]
    header.has_options = bool(options)
    return header, rows


def _read_options(text: Text, number: int, line: str, header: _Header) -> None:
    words = iter(re.findall(r"\d+(?:[.,]\d+)?(?:e\+?\d+)?|[^\s\d,;\"#.]+", line.lower()))
    for word in words:
        if (factor := unit_factor(word, "frequency")) is not None:
            header.hertz = float(factor)
        elif word in ("ma", "db", "ri"):
            header.form = word
        elif word == "r" and (impedance := next(words, ""))[:1].isdigit():
            header.impedances = [float(impedance.replace(",", "."))]
        elif word in ("y", "z", "g", "h"):
            raise text.error(number, f"these are {word.upper()}-parameters. Save the sweep as S-parameters.")
        elif word != "s":
            raise text.error(number, f"{word!r} does not belong in an option line such as '# GHz S MA R 50'.")


def _rows_before_noise(counts: Integers, values: Real) -> int:
    """A two-port's noise data follow in rows of five, and start again from a lower frequency."""
    others = np.flatnonzero(counts != 5)
    if others.size and counts[0] == 9 and (end := int(others[-1]) + 1) < counts.size:
        firsts = values[np.cumsum(counts) - counts]
        if counts[end - 1] == 9 and firsts[0] <= firsts[end - 1] >= firsts[end]:
            return end
    return counts.size


def _ports(text: Text, header: _Header, typical: int, line: int) -> tuple[int, int]:
    """Return the number of ports, and how many numbers make a point."""
    stated = header.keywords.get("number of ports", "")
    if typical == 5 and not (stated or ports_in_name(text)):
        return 2, 5
    ports = int(stated) if stated.isdecimal() else ports_in_name(text) or math.isqrt(typical // 2)
    if not ports:
        raise text.error(line, f"a point needs a frequency and both parts of S11. {_NO_PHASE}")
    full = header.keywords.get("matrix format", "full") == "full"
    return ports, 1 + (2 * ports**2 if full else ports * (ports + 1))


def _matrices(elements: Complex, ports: int, header: _Header) -> Complex:
    layout = header.keywords.get("matrix format", "full")
    if layout == "full":
        elements = np.pad(elements, [(0, 0), (0, ports**2 - elements.shape[1])])
        s = elements.reshape(-1, ports, ports)
        # Two-ports alone are written column by column, unless the file says otherwise.
        by_column = ports == 2 and header.keywords.get("two-port data order") != "12_21"
        return s.transpose(0, 2, 1) if by_column else s
    rows, columns = np.tril_indices(ports) if layout == "lower" else np.triu_indices(ports)
    s = np.empty((len(elements), ports, ports), complex)
    s[:, rows, columns] = s[:, columns, rows] = elements
    return s
