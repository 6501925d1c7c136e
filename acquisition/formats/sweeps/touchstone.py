"""Touchstone 1 and 2.

scikit-rf's reader cannot say on which line a file is bad, takes falling frequencies for noise data and
assumes a missing option line silently, so it serves here only as the tests' second opinion.
"""

import math
import re
from dataclasses import dataclass, field, replace

import numpy as np

from ....processing.core.errors import InputError
from ....processing.core.findings import Findings
from ....processing.core.traces import Complex, Integers, Real
from ....processing.core.units import unit_factor
from ..numbers import NumberReader
from ..text import HEAD_LINES, STARTS_ROW, STARTS_WITH_NUMBER, Line, Text, check_size
from .plain import infer_options
from .sweep_file import SweepFile, sweep_file, to_complex, to_scattering

_OPTION_LINE = re.compile(
    r'\s*"?#([\s,;"]*([kmgt]?hz|[syzgh]|ma|db|ri|r[\s,;]*[\d.,e+]+)\b)+[\s,;"]*(!.*)?', re.I
)
_NO_PHASE = "Without phase, magnitude alone cannot give ε."
_SPOILED_ROW = re.compile(r"([\s,;]+[+-]?\d+[.,]\d+(e[+-]?\d+)?){4}", re.IGNORECASE)
_HIGHEST_NORMALIZED = 3.0  # A filling would need μ over 9ε to raise a line's impedance further.
_SPREADSHEET_ERROR = re.compile("#(REF|NUM|NULL|VALUE|DIV/0)!")  # Its ! starts no comment.
_KEYWORD = re.compile(r'\s*"?\[([^\]]*)\](.*)')


@dataclass
class _Header:
    """The defaults are the standard's."""

    has_options: bool = False
    hertz: float = 1e9
    kind: str = "s"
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
    one_width = reader.width in (3, 5, 9) and not header.has_options
    line_numbers, (values, counts) = [number for number, _ in rows], reader.flat(rows, one_width)
    rows_used = _rows_before_noise(counts, values)

    if not (counts % 2).any():
        timed = " If it is a waveform, add a title row such as 'time (ns), volts'." * int(counts[0] == 2)
        spare = " If some columns are spare, say what each holds with `columns`." * int(counts[0] > 2)
        raise text.error(
            line_numbers[0], f"{counts[0]} numbers are not a frequency and pairs. {_NO_PHASE}{timed}{spare}"
        )
    # A point starts on a line with an odd count: its frequency, then pairs.
    starts = np.append(0, 1 + np.flatnonzero(counts[1:rows_used] % 2))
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
    findings = Findings(reader.doubts_about_end(rows))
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
        findings.warn("file", assumed)
    s = _matrices(to_complex(table[:, 1::2], table[:, 2::2], header.form), ports, header)
    if len(header.impedances) not in (1, ports) or not all(0 < z < math.inf for z in header.impedances):
        raise InputError(f"{text.path} should give one reference impedance above zero, or one for each port.")
    impedance = np.array(header.impedances)
    if header.kind != "s":
        s, impedance = _converted(text, s, header, findings)
    file = sweep_file(
        text, [line_numbers[i] for i in starts.tolist()], table[:, 0] * header.hertz, s, findings
    )
    return replace(file, sweep=replace(file.sweep, impedance=impedance), named=ports > 1)


def _converted(text: Text, matrices: Complex, header: _Header, findings: Findings) -> tuple[Complex, Real]:
    """Return S and its reference, to which Touchstone 1 normalizes Z, Y, H and G, and version 2 does not."""
    impedance, normalized = np.array(header.impedances), header.keywords.get("version", "1").startswith("1")
    if (impedance == 1).all() and _in_si_units(matrices, header.kind):
        findings.warn(
            "file",
            f"{text.path} holds {header.kind.upper()}-parameters in SI units (R 1), so ports of 50 Ω were "
            "assumed. For a waveguide, save S-parameters.",
        )
        return to_scattering(text, matrices, header.kind, 50.0), np.array(50.0)
    ohms = " and ".join(f"{z:g}" for z in dict.fromkeys(header.impedances))
    how = f"normalized to {ohms} Ω" if normalized else f"in SI units, for ports of {ohms} Ω"
    findings.note(
        "file", f"{text.path} holds {header.kind.upper()}-parameters, {how}. They were turned into S."
    )
    return to_scattering(text, matrices, header.kind, 1.0 if normalized else impedance), impedance


def _in_si_units(matrices: Complex, kind: str) -> bool:
    """Solvers write R 1 both for plain ohms and for values normalized to the line. The size tells which."""
    known = matrices[np.isfinite(matrices).all(axis=(1, 2))]
    if kind not in "zy" or not known.size:
        return False
    size = np.median(np.abs(np.linalg.det(known))) ** (1 / known.shape[1])  # The filled line's own Z or Y.
    return bool(size > _HIGHEST_NORMALIZED if kind == "z" else size < 1 / _HIGHEST_NORMALIZED)


def _split(text: Text) -> tuple[_Header, list[Line]]:
    """Sort the lines into the header and the rows of data. Anything above the option line is a title."""
    header, rows = _Header(), []
    options = [n for n, line in text.lines[:HEAD_LINES] if _OPTION_LINE.fullmatch(line[:200])]
    section = "network data"
    for number, whole in text.lines:
        line, comment, _ = whole.partition("!")
        if comment:
            line = _SPREADSHEET_ERROR.sub("nan", whole).partition("!")[0]
        is_row = STARTS_WITH_NUMBER.match(line) or (
            STARTS_ROW.match(line) and (rows or options or _SPOILED_ROW.search(line[:500]))
        )
        if is_row and section == "network data":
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
        elif word in ("s", "y", "z", "g", "h"):
            header.kind = word
        else:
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
