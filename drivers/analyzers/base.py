"""What every analyzer's driver does alike: set, read back, sweep window by window, and check again."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from threading import Event

import numpy as np

from ...processing.core.errors import InputError, InstrumentError, TransientFault
from ...processing.core.traces import PARAMETERS, Complex, Sweep
from ..analyzer import Reading, SweepSettings
from ..link import Link
from ..models import Model
from ..replies import Complaint, as_warnings, check_harmless, read_complaints
from .windows import Window, plan_windows

Report = Callable[[float], None]

# The two switch terms, a2/b2 and a1/b1, and where a sweep holds them.
SWITCH_TERMS = {"forward": (1, 0), "reverse": (0, 1)}
# Field: what messages call it, its unit, and by how much the coarsest instrument may round it.
_FIELDS = {
    "start": ("a start", " Hz", 4.0),
    "stop": ("a stop", " Hz", 4.0),
    "points": ("a count", " points", 0.1),
    "power": ("a power", " dBm", 0.051),
    "dwell": ("a dwell", " s", 1e-4),
    "if_bandwidth": ("an IF bandwidth", " Hz", 0.0),
    "averages": ("an averaging factor", "", 0.1),
}


class Analyzer(ABC):
    """It never presets the instrument, and writes only settings that differ: that spares a calibration."""

    _ERROR_QUERY: str
    _halt: Sequence[str]

    def __init__(self, link: Link, model: Model, identity: str, power_limit: float | None) -> None:
        self.model, self.identity = model, identity
        self._link, self._power_limit = link, power_limit
        self._complaints: list[Complaint] = []
        self._take_over()

    def configure(self, settings: SweepSettings, *, cancel: Event | None = None) -> SweepSettings:
        windows = self._plan(settings)
        with self._link.guarded(self._halt, cancel):
            if len(windows) > 1:
                self._apply(settings, windows[-1])  # It may lie outside the analyzer's range.
            return self._apply(settings, windows[0])

    def measure(
        self,
        settings: SweepSettings,
        parameters: Sequence[str],
        *,
        progress: Report | None = None,
        cancel: Event | None = None,
    ) -> Reading:
        names = tuple(name.upper() for name in parameters)
        if len(names) == 1 and names[0] in PARAMETERS:
            places = {names[0]: (0, 0)}
        elif sorted(names) == sorted(PARAMETERS):
            places = {name: PARAMETERS[name] for name in names}
        else:
            raise InputError(f"Measure one of S11, S21, S12 and S22, or all four; not {parameters!r}.")
        return self._take(settings, places, progress or (lambda _: None), cancel)

    def switch_terms(self, settings: SweepSettings, *, cancel: Event | None = None) -> Reading:
        if not self.model.has_switch_terms:
            raise InputError(
                f"Switch terms cannot be read from the {self.model.title}. "
                "Use a SOLT calibration, which needs none."
            )
        reading = self._take(settings, SWITCH_TERMS, lambda _: None, cancel)
        return replace(reading, parameters=tuple(PARAMETERS), corrected=False)

    def present_settings(self) -> SweepSettings:
        """Return the linear sweep that the analyzer is set to, unaveraged."""
        start, stop, points, power = (self._get(field) for field in ("start", "stop", "points", "power"))
        return SweepSettings(start, stop, round(points), "ramp", power=power)

    def check_power(self, power: float, whose: str) -> None:
        if self._power_limit is not None and power > self._power_limit:
            raise InputError(
                f"{whose}, {power:g} dBm, is above your limit of {self._power_limit:g} dBm. Set a lower one."
            )
        self.model.check_power(power)

    @abstractmethod
    def is_corrected(self) -> bool | None: ...

    @abstractmethod
    def remember(self) -> Callable[[], None]:
        """Return a function that puts the analyzer back in its present state."""

    @abstractmethod
    def close(self) -> None: ...

    @abstractmethod
    def _take_over(self) -> None:
        """Drop the last user's errors, and note what `close` must put back."""

    @abstractmethod
    def _get(self, field: str) -> float:
        """Read a field of `SweepSettings` from the analyzer."""

    @abstractmethod
    def _set(self, field: str, value: float) -> None: ...

    @abstractmethod
    def _set_kind(self, settings: SweepSettings, window: Window) -> str:
        """Choose a linear sweep or enter a list, and return the mode that the analyzer is then in."""

    @abstractmethod
    def _set_correction(self, correction: str) -> None:
        """Apply "on", "off" or a cal set's number."""

    @abstractmethod
    def _set_averaging(self, averages: int) -> int:
        """Return the factor as read back."""

    @abstractmethod
    def _has_kind(self, window: Window) -> bool:
        """After a sweep, return whether it was still linear, or still of this list."""

    @abstractmethod
    def _sweep(
        self, names: Sequence[str], actual: SweepSettings, window: Window, expected: float, report: Report
    ) -> list[Complex]:
        """Take a fresh trace of each S-parameter or switch term. One takes about `expected` s."""

    def _prepare(self, names: Sequence[str]) -> None:  # noqa: B027 (not every family needs it)
        """Select the first of these traces, on a model that has its correction on for some and not others."""

    def _plan(self, settings: SweepSettings) -> list[Window]:
        self.model.check(settings)
        if settings.power is not None:
            self.check_power(settings.power, "The power asked for")
        return plan_windows(settings, self.model.capacity)

    def _collect_complaints(self) -> None:
        """Empty the error queue. A refusal in it is of an earlier command, and says nothing of the data."""
        complaints = read_complaints(self._link, self._ERROR_QUERY)
        self._complaints += [complaint for complaint in complaints if not complaint.is_refusal]

    def _apply(self, settings: SweepSettings, window: Window) -> SweepSettings:
        """Set up one window, and return the whole sweep's settings as read back."""
        self._collect_complaints()
        if settings.power is None:
            self.check_power(self._get("power"), "The analyzer's own power")
        else:
            self._write({"power": settings.power})  # First, so that nothing new is swept at the old power.
        mode = self._set_kind(settings, window)
        grid = _grid(window)
        self._write(grid)
        if settings.correction != "keep":
            self._set_correction(settings.correction)
        others = {"power": settings.power, "if_bandwidth": settings.if_bandwidth}
        others["dwell"] = settings.dwell if mode == "step" and self.model.has_dwell else None
        wanted = {field: value for field, value in others.items() if value is not None}
        self._write(wanted)  # A cal set brings its own power with it.
        averages = self._set_averaging(int(settings.averages))

        always = ["power"] if self.model.bandwidths == () else ["power", "if_bandwidth"]
        actual = {field: self._get(field) for field in {**grid, **wanted, **dict.fromkeys(always)}}
        for field, value in (grid | wanted | {"averages": settings.averages}).items():
            if not _agrees(field, found := actual.get(field, averages), value):
                raise self._not_accepted(field, value, found, settings.correction)
        self.check_power(actual["power"], "The analyzer's own power")
        if settings.correction != "keep" and self.is_corrected() != (settings.correction != "off"):
            raise InstrumentError(
                f"The analyzer did not take the correction {settings.correction!r}{self._reason()}. "
                "Calibrate it with this sweep, or turn the correction off and calibrate on the computer."
            )
        whole = window.points == settings.points and not (settings.segments or window.listed)
        ends = {field: actual[field] for field in ("start", "stop") if whole}
        read = {field: actual.get(field) for field in others}
        return replace(settings, mode=mode, averages=averages, **ends, **read)

    def _write(self, wanted: dict[str, float]) -> None:
        for field, value in wanted.items():
            if abs(self._get(field) - value) > _FIELDS[field][2]:
                self._set(field, value)

    def _take(
        self, settings: SweepSettings, places: dict[str, tuple[int, int]], tell: Report, cancel: Event | None
    ) -> Reading:
        windows, ports = self._plan(settings), min(len(places), 2)
        parts, states, actual = [], set(), settings
        with self._link.guarded(self._halt, cancel):
            self._collect_complaints()
            self._prepare(list(places))
            for done, window in enumerate(windows):

                def report(share: float, done: int = done) -> None:
                    tell((done + share) / len(windows))

                # Someone may have touched the front panel since the last trace.
                actual = self._apply(actual, window)
                states.add(corrected := self.is_corrected())
                if len(states) > 1 and places != SWITCH_TERMS:
                    raise InstrumentError(
                        "The analyzer corrects only some windows of this stitched sweep. "
                        "Turn its correction off, and calibrate on the computer."
                    )
                # Two-port correction sweeps all four parameters for each.
                expected = self.model.sweep_time(actual, window) * (1 if corrected is False else 4)
                s = np.zeros((window.points, ports, ports), complex)
                traces = self._sweep(list(places), actual, window, expected, report)
                for (row, column), trace in zip(places.values(), traces, strict=True):
                    s[:, row, column] = trace
                if not (np.abs(s) < 1e9).all():  # SCPI writes "not a number" as 9.91e37.
                    raise self._link.junk("data that are not numbers")
                self._check_unchanged(actual, window)
                if places != SWITCH_TERMS and self.is_corrected() != corrected:
                    raise TransientFault(
                        "The analyzer's correction was changed during the sweep, or does not cover every "
                        "parameter. Check its calibration."
                    )
                parts.append(s[window.surplus :])
        warnings, self._complaints = as_warnings(self._complaints, "analyzer"), []
        if len(windows) > 1 and states == {True} and places != SWITCH_TERMS:
            warnings += (
                f"The sweep was stitched from {len(windows)} windows, and a calibration is made for one. "
                "The analyzer's correction of the others is interpolated at best.",
            )
        sweep = Sweep(actual.frequency, np.concatenate(parts))
        return Reading(sweep, tuple(places), self.identity, actual, states.pop(), warnings)

    def _check_sweep(self) -> None:
        """Raise if the analyzer has complained of something that spoils the sweep just taken."""
        complaints = read_complaints(self._link, self._ERROR_QUERY)
        check_harmless(complaints)
        self._complaints += complaints

    def _check_unchanged(self, actual: SweepSettings, window: Window) -> None:
        before = _grid(window) | {"power": actual.power, "if_bandwidth": actual.if_bandwidth}
        before["averages"] = actual.averages if actual.averages > 1 else None
        same = (v is None or abs(self._get(field) - v) <= _FIELDS[field][2] for field, v in before.items())
        if not (all(same) and self._has_kind(window)):
            raise TransientFault(
                "The analyzer's settings were changed during the sweep, or it was restarted. Take it again."
            )

    def _reason(self) -> str:
        latest, self._complaints = self._complaints[-1:], []
        return "".join(f" ({complaint.text})" for complaint in latest)

    def _not_accepted(self, field: str, wanted: float, actual: float, correction: str) -> InstrumentError:
        what, unit, _ = _FIELDS[field]
        also = "" if correction in ("keep", "off") else ", and the sweep that it was calibrated with"
        return InstrumentError(
            f"The analyzer did not accept {what} of {wanted:g}{unit}{self._reason()}; "
            f"it reads back {actual:g}{unit}. Check the range of its source and test set{also}."
        )


def _grid(window: Window) -> dict[str, float]:
    return {} if window.listed else dict(zip(("start", "stop", "points"), window.segments[0], strict=True))


def _agrees(field: str, actual: float, wanted: float) -> bool:
    if field == "averages":
        return wanted <= actual < 2 * wanted  # It may round up to a power of two.
    share = {"if_bandwidth": 0.5, "dwell": 0.05}.get(field, 0)  # These come in coarse steps.
    return abs(actual - wanted) <= max(_FIELDS[field][2], share * wanted)
