"""An oscilloscope's saved waveform: the 86100's text, LeCroy's CSV, or two columns."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...processing.core.errors import InputError
from ...processing.core.traces import Real, Waveform
from ...processing.core.units import unit_factor
from .numbers import NumberReader
from .text import HEAD_LINES, STARTS_WITH_NUMBER, Line, Text

_DATA_MARK = re.compile(r'[\s"]*(xy|y)?\s*data\s*:', re.IGNORECASE)
_TIME_TITLE = re.compile(r'[\s"#%!]*(time|t|seconds?|delay)(?![a-z])(?!\s*:)', re.IGNORECASE)
_TIME_UNIT = re.compile(r"(?<![a-z])([munpfµμ]?s)(?:ec|econds?)?(?![a-z])", re.IGNORECASE)
_SPOILED = re.compile(r"(?![%!]|# )[^:=]*[,;\t] *[+-]?\d+[.,]\d+(e[+-]?\d+)?\s*$", re.IGNORECASE)
_LONGEST_BARE = 1e-3  # Bare times under this can only be seconds.
_OFF_SCREEN = 1e29  # The codes for a clipped sample or a hole are all larger.
_LINE = 50.0  # Ω


@dataclass(frozen=True)
class WaveformFile:
    trace: Waveform
    warnings: tuple[str, ...] = ()

    def recipe_fields(self) -> dict[str, Any]:
        return {}


def is_waveform(text: Text) -> bool:
    head, rows = _split(text)
    if any(_DATA_MARK.match(line) for _, line in head) and _stated(head, "xinc"):
        return True
    if _title(head):
        return True
    try:
        numbers, counts = (
            NumberReader(text, rows[:50]).flat(rows[:50]) if rows else (np.zeros(0), np.zeros(1))
        )
    except InputError:
        return False
    return bool((counts == 2).all() and np.abs(numbers[::2]).max() < _LONGEST_BARE)


def read_waveform(text: Text, time_unit: str | None = None) -> WaveformFile:
    """`time_unit` serves where the header gives none."""
    head, rows = _split(text)
    if len(rows) < 2:
        raise InputError(f"{text.path} holds no waveform. It may have been cut off.")
    if _stated(head, "segments") not in ("", "1"):
        raise InputError(f"{text.path} holds several segments. Save a single waveform.")
    reader = NumberReader(text, rows)
    if len(reader.cells(rows[0][1])) == 1 and _stated(head, "xinc"):
        columns, warnings = reader.columns(rows, [0], 1)
        step, origin = (_header_number(text, head, name) for name in ("xinc", "xorg"))
        time, values = origin + step * np.arange(len(rows)), columns[0]
    else:
        columns, warnings = reader.columns(rows, [0, 1], 2)
        time, values = columns[0] * _seconds(text, head, columns[0], time_unit), columns[1]
    promised = _stated(head, "points") or _stated(head, "segmentsize")
    if re.fullmatch(r"[\d.]+(e\+?\d+)?", promised) and _header_number(
        text, head, "(?:points|segmentsize)"
    ) != len(rows):
        raise InputError(
            f"{text.path} states {promised} points, and holds {len(rows)}. It may have been cut off."
        )

    steps = np.sign(np.diff(time))
    direction = -1 if steps.sum() < 0 else 1
    if (steps != direction).any():
        raise text.error(
            rows[int(np.argmax(steps != direction)) + 1][0], "this time repeats or is out of order."
        )
    off_screen = np.abs(values) > _OFF_SCREEN
    values, unit = _in_volts(text, head, np.where(off_screen, 0, values))
    waveform = Waveform(
        time[::direction], values[::direction], str(text.path), clipped=int(off_screen.sum()), unit=unit
    )
    return WaveformFile(waveform, warnings + _flat_top(waveform))


def _split(text: Text) -> tuple[list[Line], list[Line]]:
    """The data follow the last heading. Above that, a date or a title may start with a digit too."""
    head = text.lines[:HEAD_LINES]
    marks = [
        place for place, (_, line) in enumerate(head) if _DATA_MARK.match(line) or _TIME_TITLE.match(line)
    ]
    after = marks[-1] + 1 if marks else 0
    # Under a title, a row with a decimal in it is data, however spoiled its first cell.
    starts = (
        p
        for p in range(after, len(head))
        if STARTS_WITH_NUMBER.match(head[p][1]) or (marks and _SPOILED.match(head[p][1]))
    )
    first = next(starts, len(head))
    return head[:first], text.without_comments(text.lines[first:])


def _title(head: list[Line]) -> str:
    """Return the row that names the columns, with any row of units under it."""
    last = [line for _, line in head[-2:]]
    return next((" ".join(last[place:]) for place, line in enumerate(last) if _TIME_TITLE.match(line)), "")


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


def _seconds(text: Text, head: list[Line], time: Real, given: str | None) -> float:
    if (stated := _stated(head, "x units")) and not _TIME_UNIT.fullmatch(stated):
        raise InputError(f"{text.path} has its times in {stated!r}. Save it with the axis in seconds.")
    option = unit_factor(given, "time") if given else None
    if given and option is None:
        raise InputError(f"`time_unit`: {given!r} is no unit of time. Use s, ms, us, ns, ps or fs.")
    if found := _TIME_UNIT.search(stated or _title(head)):
        if option not in (None, unit_factor(found[1], "time")):
            raise InputError(f"{text.path} gives its times in {found[1]}, but `time_unit` says {given}.")
        return float(unit_factor(found[1], "time") or 1)
    if option is not None:
        return float(option)
    if np.abs(time).max() >= _LONGEST_BARE:
        raise InputError(
            f"{text.path} does not give the unit of time. Add it to the title, as in 'time (ns)'."
        )
    return 1.0


def _in_volts(text: Text, head: list[Line], values: Real) -> tuple[Real, str]:
    """A TDR's impedance is not linear in the echo, so it is turned back into a reflection."""
    stated = _stated(head, "y units")
    words = set(re.findall(r"[a-zωμµ%]+", stated or re.sub(r"\b([muμµ]) v\b", r"\1v", _title(head).lower())))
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
        and equal[~at_edge].mean() < 0.02 > at_edge.mean() / 10
    ):
        return (
            f"{waveform.name} is flat at its extreme for {at_edge.sum() + 1} samples. It may be clipped.",
        )
    return ()
