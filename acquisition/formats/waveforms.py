"""An oscilloscope's saved waveform: the 86100's text, LeCroy's CSV, or a table."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...processing.core.errors import InputError
from ...processing.core.findings import Findings
from ...processing.core.traces import Real, Waveform
from ...processing.core.units import unit_factor
from .numbers import NumberReader
from .points import find_points, largest, on_lines, same_trace
from .text import HEAD_LINES, STARTS_ROW, Line, Text
from .titles import first_row
from .waveform_titles import (
    HOW_TO_STATE,
    TIME_UNIT,
    find_layout,
    is_time_title,
    names_time,
    title_row,
    unit_in_comments,
)

_DATA_MARK = re.compile(r'[\s"]*(xy|y)?\s*data\s*:', re.IGNORECASE)
_SPOILED = re.compile(r"(?![%!]|# )[^:=]*[,;\t] *[+-]?\d+[.,]\d[\d\s,;.e+-]*$", re.IGNORECASE)
_LONGEST_BARE = 1e-3  # Bare times under this can only be seconds.
_OFF_SCREEN = 1e29  # The codes for a clipped sample or a hole are all larger.
_LONGEST_GAP = 3  # Samples in a row. A curve through more could miss a whole pulse.
_LINE = 50.0  # Ω


@dataclass(frozen=True)
class WaveformFile:
    trace: Waveform
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    left_out = ()  # As a `SweepFile` has it. A waveform's gaps are bridged.

    def recipe_fields(self) -> dict[str, Any]:
        return {}


def is_waveform(text: Text) -> bool:
    head, rows = _split(text)
    if any(_DATA_MARK.match(line) for _, line in head) and _stated(head, "xinc"):
        return True
    titles = head[-1][1] if head else ""
    if title_row(head) or (
        names_time(titles) and TIME_UNIT.search(titles) and not re.search(r"[:=]|\s\d", titles)
    ):
        return True
    try:
        numbers, counts = (
            NumberReader(text, rows[:50]).flat(rows[:50]) if rows else (np.zeros(0), np.zeros(1))
        )
    except InputError:
        return False
    return bool((counts == 2).all() and (largest(numbers[::2]) < _LONGEST_BARE or unit_in_comments(head)))


def read_waveform(text: Text, time_unit: str | None = None, columns: str | None = None) -> WaveformFile:
    """`time_unit` serves where the header gives none. `columns` stands in for the file's titles."""
    head, rows = _split(text)
    if len(rows) < 2:
        raise InputError(f"{text.path} holds no waveform. It may have been cut off.")
    if _stated(head, "segments") not in ("", "1"):
        raise InputError(f"{text.path} holds several segments. Save a single waveform.")
    reader, findings = NumberReader(text, rows), Findings()
    if reader.width == 1 and _stated(head, "xinc"):
        table, doubts = reader.columns(rows, [0], 1)
        step, origin = (_header_number(text, head, name) for name in ("xinc", "xorg"))
        time, values, title = origin + step * np.arange(len(rows)), table[0], title_row(head)
    else:
        layout = find_layout(text, head, reader, columns)
        table, doubts = reader.columns(rows, [layout.time, *layout.signals], max(2, reader.width))
        time, values, title = table[layout.time], table[layout.signals[0]], layout.signal_title
        if not all(same_trace(values, table[column]) for column in layout.signals):
            listed = ", ".join(str(column + 1) for column in layout.signals)
            raise text.error(
                rows[0][0], f"it is ambiguous which of columns {listed} is the signal. {HOW_TO_STATE}"
            )
        time = time * _seconds(text, head, layout.time_title, time, time_unit, findings)
    findings.extend(doubts)
    promised = _stated(head, "points") or _stated(head, "segmentsize")
    if re.fullmatch(r"[\d.]+(e\+?\d+)?", promised) and _header_number(
        text, head, "(?:points|segmentsize)"
    ) != len(rows):
        raise InputError(
            f"{text.path} states {promised} points, and holds {len(rows)}. It may have been cut off."
        )

    off_screen = np.abs(values) > _OFF_SCREEN
    values, unit = _in_volts(text, _stated(head, "y units"), title, np.where(off_screen, 0, values))
    time, values = _in_order(text, [number for number, _ in rows], time, values, findings)
    waveform = Waveform(time, values, str(text.path), clipped=int(off_screen.sum()), unit=unit)
    return WaveformFile(waveform, findings.warnings + _flat_top(waveform), findings.notes)


def _in_order(
    text: Text, lines: list[int], time: Real, values: Real, findings: Findings
) -> tuple[Real, Real]:
    """Return rising times and their values. A transform needs even steps, so short gaps are bridged."""
    if (timed := np.isfinite(time)).any() and not timed.all():
        time = np.interp(np.arange(time.size), np.flatnonzero(timed), time[timed], np.nan, np.nan)
        values = np.where(timed, values, np.nan)
    points = find_points(text, lines, time, values[:, None], "time", largest(values), findings)
    gaps = points.left_out[(points.left_out > points.axis[0]) & (points.left_out < points.axis[-1])]
    if not gaps.size:
        return points.axis, points.of(values)
    places = np.searchsorted(points.axis, gaps)
    if (long := np.bincount(places)[places] > _LONGEST_GAP).any():
        raise InputError(
            f"{text.path} lacks too many values in a row, on {on_lines(lines, np.isin(time, gaps[long]))}. "
            "Record it again, or cut it short there."
        )
    from scipy.interpolate import CubicSpline

    findings.warn(
        "missing_values", f"In {text.path}, {gaps.size} missing sample(s) were filled in from those around."
    )
    bridged = CubicSpline(points.axis, points.of(values))(gaps)
    return np.insert(points.axis, places, gaps), np.insert(points.of(values), places, bridged)


def _split(text: Text) -> tuple[list[Line], list[Line]]:
    """The data follow the last heading. Above that, a date or a title may start with a digit too."""
    head = text.lines[:HEAD_LINES]
    marks = [place for place, (_, line) in enumerate(head) if _DATA_MARK.match(line) or is_time_title(line)]
    after = marks[-1] + 1 if marks else first_row(head) or 0
    # Under a title, a row with a decimal in it is data, however spoiled its first cell.
    starts = (
        p
        for p in range(after, len(head))
        if STARTS_ROW.match(head[p][1]) or (marks and _SPOILED.match(head[p][1]))
    )
    first = next(starts, len(head))
    return head[:first], text.without_comments(text.lines[first:])


def _stated(head: list[Line], name: str) -> str:
    field = re.compile(
        rf'(?:^|[,;\t|])[\s"]*{name}[\s"]*[:,;\t| ][\s",;|]*([^\s";|]+?)(?:[\s";|]|,(?!\d)|$)', re.I
    )
    return next((found[1].lower() for _, line in head if (found := field.search(line))), "")


def _header_number(text: Text, head: list[Line], name: str) -> float:
    try:
        return float(_stated(head, name).replace(",", "."))
    except ValueError:
        raise InputError(
            f"{text.path} has no column of times, and no number for {name} in its header."
        ) from None


def _seconds(
    text: Text, head: list[Line], title: str, time: Real, given: str | None, findings: Findings
) -> float:
    if (stated := _stated(head, "x units")) and not TIME_UNIT.fullmatch(stated):
        raise InputError(f"{text.path} has its times in {stated!r}. Save it with the axis in seconds.")
    option = unit_factor(given, "time") if given else None
    if given and option is None:
        raise InputError(f"`time_unit`: {given!r} is no unit of time. Use s, ms, us, ns, ps or fs.")
    if found := TIME_UNIT.search(stated or title):
        if option not in (None, unit_factor(found[1], "time")):
            raise InputError(f"{text.path} gives its times in {found[1]}, but `time_unit` says {given}.")
        return float(unit_factor(found[1], "time") or 1)
    if option is not None:
        return float(option)
    if largest(time) < _LONGEST_BARE:
        return 1.0
    if comment := unit_in_comments(head):
        findings.note("file", f"The times of {text.path} are in {comment[1]}, by its line {comment[0]}.")
        return float(unit_factor(comment[1], "time") or 1)
    raise InputError(
        f"{text.path} does not give the unit of time. Add it to the title, as in 'time (ns)', "
        "or give `columns`."
    )


def _in_volts(text: Text, stated: str, title: str, values: Real) -> tuple[Real, str]:
    """A TDR's impedance is not linear in the echo, so it is turned back into a reflection."""
    words = set(re.findall(r"[a-zωμµ%]+", stated or re.sub(r"\b([muμµ]) v\b", r"\1v", title.lower())))
    if words & {"ohm", "ohms", "ω"}:
        if (values == -_LINE).any():
            raise InputError(f"{text.path} holds an impedance that no line can have.")
        return (values - _LINE) / (values + _LINE), "ρ"
    for scale, names in ((1e-3, {"mv", "millivolt"}), (1e-6, {"uv", "μv", "µv"})):
        if words & names:
            return values * scale, "V"
    return values, "V" if stated in ("", "v", "volt", "volts") else stated


def _flat_top(waveform: Waveform) -> tuple[str, ...]:
    """In a noisy record, a run of equal samples at its very top or bottom is the edge of the screen."""
    values = waveform.values
    equal = np.diff(values) == 0
    at_edge = equal & np.isin(values[1:], (values.min(), values.max()))
    if (
        at_edge.sum() >= 2
        and (at_edge[1:] & at_edge[:-1]).any()
        and not at_edge.all()
        and equal[~at_edge].mean() < 0.02 > at_edge.mean() / 10
    ):
        return (
            f"{waveform.name} is flat at its extreme for {at_edge.sum() + 1} samples. It may be clipped.",
        )
    return ()
