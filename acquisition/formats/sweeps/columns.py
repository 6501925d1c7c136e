"""Tables whose columns have titles: METAS, HP 85071, PNA, Rohde & Schwarz, users' own."""

import re
from collections.abc import Sequence

import numpy as np

from ....processing.core.errors import InputError
from ....processing.core.findings import Findings
from ....processing.core.traces import Complex, Real
from ....processing.core.units import unit_factor
from ..numbers import NumberReader
from ..points import largest, same_trace
from ..text import Line, Text
from ..titles import UNCERTAINTY, first_row, stated_titles, words_in
from .header import (
    FREQUENCY,
    HERTZ,
    HOW_TO_STATE,
    PARAMETER,
    find_header,
    header_and_rows,
    normalized,
    part_in,
    titles_of,
)
from .plain import HIGHEST_GIGAHERTZ
from .sweep_file import Block, SweepFile, joined_blocks, to_complex

_BEGIN = re.compile(r'[\s",;]*begin \w+_data', re.IGNORECASE)
_END = re.compile(r'[\s",;]*end\b', re.IGNORECASE)
_UNIT_IN_COMMENT = re.compile(r"freq[a-z]*(?:[\W_]+(?:units?|is|are|in))*[\W_]+([kmgt]?hz)(?!\W*\d)")
_BARE_COMPLEX = {2: "S11", 3: "S11, S21", 5: "S11, S21, S12, S22"}
_ROUNDED = 0.02  # Two forms of one trace differ by less, even when written with two decimals.

Columns = dict[str, dict[str, list[int]]]  # By parameter and part, such as "s21" and "u deg".


def read_columns(
    text: Text, header: int | None, columns: str | None = None, needs_phase: bool = True
) -> SweepFile:
    """A PNA puts each channel between BEGIN and END, with a header of its own.

    Args:
        header: Where it stands. A table with none needs `columns`, or a complex number in each cell.
        columns: Titles that the user has stated, in place of the file's.
        needs_phase: If not, a magnitude that stands alone is given a phase of zero.
    """
    lines, findings = text.lines, Findings()
    if header is None:
        rows = text.without_comments(lines[first_row(lines) or 0 :])
        parts = [([], [row for row in rows if not _END.match(row[1])])]
    else:
        parts = [header_and_rows(part) for part in _channels(text, header)]
    with np.errstate(over="ignore", invalid="ignore"):  # What is not finite counts as no value.
        blocks = [_read_block(text, head, rows, columns, needs_phase, findings) for head, rows in parts]
    return joined_blocks(text, blocks, findings)


def _channels(text: Text, header: int) -> list[Sequence[Line]]:
    lines = text.lines
    if not any(_BEGIN.match(line) for _, line in lines[:header]):
        return [lines[header:]]
    channels, start = [], header
    for place in (place for place in range(header, len(lines)) if _END.match(lines[place][1])):
        if (inner := find_header(lines[start:place])) is not None:
            channels.append(lines[start + inner : place])
        start = place + 1
    if not channels or any(_BEGIN.match(line) for _, line in lines[start:]):
        raise text.error(lines[-1][0], "the data have a BEGIN but no END. The file seems to be cut off.")
    return channels


def _read_block(
    text: Text,
    header: list[Line],
    rows: list[Line],
    columns: str | None,
    needs_phase: bool,
    findings: Findings,
) -> Block:
    if not rows:
        raise InputError(f"{text.path} holds no data. It may have been cut off.")
    line, reader = (header or rows)[0][0], NumberReader(text, rows, header[0][1] if header else None)
    if columns:
        titles = stated_titles(text, normalized(columns), reader.width)
    elif header:
        titles = titles_of(header, reader)
    else:
        titles = _assumed_titles(text, line, reader.width, findings)
    named = any(map(PARAMETER.search, titles))
    if not named:
        titles = [
            titles[0],
            *(
                f"s11 {t}" if part_in(t) or c in reader.complex_columns else t
                for c, t in enumerate(titles[1:], 1)
            ),
        ]
    if len(titles) < reader.width:
        titles = _with_untitled(text, line, titles, reader, rows, needs_phase, findings)
    axes, parameters = _understand(text, line, titles, reader.complex_columns)
    wanted = [*axes, *(column for parts in parameters.values() for same in parts.values() for column in same)]
    paired = [column for parts in parameters.values() for column in parts.get("complex", ())]
    table, doubts = reader.columns(rows, wanted, len(titles), paired)
    findings.extend(doubts)

    def only(same: list[int]) -> Real:
        for other in same[1:]:
            if not same_trace(table[same[0]], table[other]):
                raise text.error(
                    line,
                    f"columns {same[0] + 1} and {other + 1}, {titles[same[0]]!r} and {titles[other]!r}, name "
                    f"the same thing but differ, so it is ambiguous which to take. {HOW_TO_STATE}",
                )
        return table[same[0]]

    frequency = only(axes) * _hertz(text, line, titles[axes[0]], table[axes[0]], findings)
    values, uncertainties = {}, {}
    for name, parts in parameters.items():
        numbers = {part: only(same) for part, same in parts.items()}
        if not needs_phase and not numbers.keys() & {"deg", "rad", "phase"}:
            numbers["deg"] = np.zeros(len(rows))
        place = int(name[1]) - 1, int(name[2]) - 1
        values[place] = _joined(text, line, name.upper(), numbers)
        if name[0] == "s":
            _check_spare_magnitudes(text, name.upper(), values[place], numbers, findings)
            uncertainties[place] = _uncertainty(values[place], numbers)
    kind = next(iter(parameters))[0]
    return Block([number for number, _ in rows], frequency, values, uncertainties, kind, named)


def _assumed_titles(text: Text, line: int, width: int, findings: Findings) -> list[str]:
    if width not in _BARE_COMPLEX:
        raise text.error(line, f"with no header, it is ambiguous what {width} columns hold. {HOW_TO_STATE}")
    if width == 2:
        return ["", ""]
    findings.warn(
        "file",
        f"{text.path} has no header, so the order {_BARE_COMPLEX[width]} was assumed. "
        "Check that, or give `columns`.",
    )
    return ["", *_BARE_COMPLEX[width].lower().split(", ")]


def _with_untitled(
    text: Text,
    line: int,
    titles: list[str],
    reader: NumberReader,
    rows: list[Line],
    needs_phase: bool,
    findings: Findings,
) -> list[str]:
    """Columns with no title are the rows' numbers at the left, or else spare ones at the right."""
    spare = reader.width - len(titles)
    firsts = [cell.strip('"') for _, row in rows[:9] for cell in reader.cells(row)[:1]]
    if spare == 1 and all(map(str.isdecimal, firsts)) and _counts_rows(np.array(firsts, float)):
        return ["row", *titles]
    whole = all(
        part_in(title) or column in reader.complex_columns
        for column, title in enumerate(titles)
        if PARAMETER.search(title)
    )
    # Decimal commas between commas would look like spare columns too.
    if not (whole and needs_phase and (reader.separator != "," or "." in rows[-1][1])):
        raise text.error(
            line,
            f"{len(titles)} titles stand over {reader.width} columns, so it is ambiguous what each holds. "
            + HOW_TO_STATE,
        )
    findings.warn(
        "file",
        f"{text.path} has {len(titles)} titles for {reader.width} columns, so the last {spare} were skipped. "
        "Check that, or give `columns`.",
    )
    return titles + [""] * spare


def _counts_rows(values: Real) -> bool:
    return bool(values.size > 1 and values[0] in (0, 1) and (np.diff(values) == 1).all())


def _understand(text: Text, line: int, titles: list[str], paired: set[int]) -> tuple[list[int], Columns]:
    """Return the frequency's columns, and those of the parameters. S goes before Z, and Z before Y."""
    found: dict[str, Columns] = {"s": {}, "z": {}, "y": {}}
    others = []
    for column, title in enumerate(titles):
        if not (match := PARAMETER.search(title)):
            others.append(column)
            continue
        words, part = words_in(PARAMETER.sub(" ", title)), part_in(title)
        if column in paired and not (part and words <= {part, "re", "im", "imag", "mag", "db", "deg"}):
            part = "complex"
        if "mem" in words or (part is None and words & UNCERTAINTY):  # A memory trace is an earlier sweep.
            continue
        # A PNA writes "(U)" after a linear quantity, as its unit.
        if words & UNCERTAINTY and not title.rstrip('" ').endswith("(u)"):
            part = f"u {part}"
        found[match[1]].setdefault(match[0], {}).setdefault(part or "", []).append(column)
    parameters = found["s"] or found["z"] or found["y"]
    for parts in parameters.values():
        if (unknown := parts.pop("", None)) and not parts:  # Beside its parts, such as a delay, it is spare.
            raise text.error(line, f"cannot tell what {titles[unknown[0]]!r} holds. {HOW_TO_STATE}")
    axes = (
        [column for column in others if FREQUENCY.search(titles[column])]
        or [column for column in others if HERTZ.search(titles[column])]
        or others[:1] * (others[:1] == [0])
    )
    if not axes or not parameters:
        raise text.error(line, f"cannot tell which columns hold frequency and S-parameters. {HOW_TO_STATE}")
    return [column for column in axes if titles[column] == titles[axes[0]]], parameters


def _joined(text: Text, line: int, name: str, parts: dict[str, Real]) -> Complex:
    if "complex" in parts:
        return parts["complex"]
    if "real" in parts and "imaginary" in parts:
        return to_complex(parts["real"], parts["imaginary"], "ri")
    size = next((part for part in ("magnitude", "db") if part in parts), None)
    angle = next((part for part in ("deg", "rad", "phase") if part in parts), None)
    if size is None or angle is None:
        raise text.error(line, f"{name} needs magnitude and phase, or real and imaginary parts, to give ε.")
    if size == "magnitude" and (parts[size] < 0).any():
        raise text.error(line, f"the magnitude of {name} is negative. If it is in dB, add that to its title.")
    if angle == "phase" and 0 < largest(parts[angle]) <= 2 * np.pi:
        raise text.error(
            line, f"the phase of {name} could be degrees or radians. Add deg or rad to its title."
        )
    degrees = np.degrees(parts[angle]) if angle == "rad" else parts[angle]
    return to_complex(parts[size], degrees, "db" if size == "db" else "ma")


def _check_spare_magnitudes(
    text: Text, name: str, value: Complex, parts: dict[str, Real], findings: Findings
) -> None:
    """A second form of a parameter should be the same trace. A bare "mag" may be in dB."""
    for part in parts.keys() & {"magnitude", "db"}:
        in_db = np.abs(to_complex(parts[part], np.zeros(1), "db"))
        sizes = (in_db,) if part == "db" else (in_db, parts[part])
        known = np.isfinite(value) & np.isfinite(in_db)
        if known.any() and all(
            np.median(np.abs(size[known] - np.abs(value[known]))) > _ROUNDED for size in sizes
        ):
            taken = (
                "magnitude" if "real" not in parts and "complex" not in parts else "real and imaginary parts"
            )
            findings.warn(
                "file",
                f"{text.path} holds {name} in two forms that differ, and its {taken} counted. "
                "To take the other, give `columns`.",
            )


def _uncertainty(value: Complex, parts: dict[str, Real]) -> Complex:
    """Return it as a `Sweep` holds it, or zero unless both of its parts have a column."""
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


def _hertz(text: Text, line: int, title: str, frequency: Real, findings: Findings) -> float:
    """The unit comes from the title, or else from the numbers' size, a comment, or as a guess."""
    if unit := HERTZ.search(title):
        return float(unit_factor(unit[0], "frequency") or 1)
    top = largest(frequency)
    if not FREQUENCY.search(title) and _counts_rows(frequency):
        raise text.error(
            line, f"the first column seems to count the rows, and none is the frequency. {HOW_TO_STATE}"
        )
    if top >= 1e6:
        return 1.0
    above = " ".join(row.lower() for number, row in text.lines[:100] if number < line)
    if len(units := set(_UNIT_IN_COMMENT.findall(above))) == 1:
        return float(unit_factor(units.pop(), "frequency") or 1)
    if top > HIGHEST_GIGAHERTZ:
        raise text.error(
            line,
            "the frequency has no unit. Add one to its title, as in 'frequency (MHz)', or give `columns`.",
        )
    findings.warn(
        "file", f"{text.path} gives no unit of frequency, so GHz was assumed. Check that, or give `columns`."
    )
    return 1e9
