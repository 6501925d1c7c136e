"""The HP 8510C, in its own HP-IB language. docs/instruments.md says which facts were checked against what."""

import math
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from threading import Event

import numpy as np

from ..processing.errors import Cancelled, InputError, InstrumentError
from ..processing.traces import PARAMETERS, Complex, Sweep
from .analyzer import Reading, SweepSettings
from .link import Link

POINTS = (51, 101, 201, 401, 801)
_MOST_AVERAGES = 4096
_HIGHEST_POWER = 17.0  # dBm: the rating of the 8517B test set.
_SWEEP_DONE, _SYNTAX_ERROR = 16, 32  # Bits of the status byte.
_POLL_INTERVAL = 0.02  # s
_GRACE = 30.0  # s, added to the deadline of every sweep.


class HP8510C:
    """It never presets the instrument, and writes only settings that differ: that spares a calibration."""

    def __init__(self, link: Link) -> None:
        self._link = link
        link.clear()
        self.identity = link.query("OUTPIDEN;")
        if "8510" not in self.identity:
            raise InstrumentError(
                f"The instrument at {link.resource} is no HP 8510: it says {self.identity!r}."
            )
        link.write("CLES;")
        self._read_errors()  # Those of the last user.
        self._was_sweeping = "CONTINUAL" in link.query("GROU?;")
        self._cautions: list[str] = []

    def configure(self, settings: SweepSettings) -> SweepSettings:
        _check_limits(settings)
        self._try("FREQ;")  # In the time domain, the data would be a transform.
        self._command(f"{settings.mode.upper()};")
        wanted = {"STAR": settings.start, "STOP": settings.stop, "POIN": settings.points}
        if settings.power is not None:
            wanted["POWE"] = settings.power
        for name, value in wanted.items():
            if not _agrees(name, self._read(name), value):
                self._command(f"{name} {value:.12g};")
        actual = {name: self._read(name) for name in ("STAR", "STOP", "POIN", "POWE")}
        for name, value in wanted.items():
            if not _agrees(name, actual[name], value):
                raise self._not_accepted(name, value, actual[name])
        return replace(
            settings,
            start=actual["STAR"],
            stop=actual["STOP"],
            points=round(actual["POIN"]),
            power=actual["POWE"],
            dwell=self._set_dwell(settings.dwell) if settings.mode == "step" else None,
            averages=self._restart_averaging(int(settings.averages)),
        )

    def measure(
        self,
        settings: SweepSettings,
        parameters: Sequence[str],
        *,
        progress: Callable[[float], None] | None = None,
        cancel: Event | None = None,
    ) -> Reading:
        names = tuple(name.upper() for name in parameters)
        if not ((len(names) == 1 and names[0] in PARAMETERS) or sorted(names) == sorted(PARAMETERS)):
            raise InputError(f"Measure one of S11, S21, S12 and S22, or all four; not {parameters!r}.")
        # Someone may have touched the front panel since the last trace.
        actual = self.configure(settings)
        corrected = self._is_corrected()
        expected = _sweep_time(actual, corrected)
        ports = 1 if len(names) == 1 else 2
        s = np.empty((actual.points, ports, ports), complex)
        for done, name in enumerate(names):

            def report(share: float, done: int = done) -> None:
                if progress:
                    progress((done + share) / len(names))

            self._command(f"{name};")
            self._sweep(actual, expected, report, cancel or Event())
            row, column = PARAMETERS[name] if ports == 2 else (0, 0)
            s[:, row, column] = self._read_trace(actual.points)
            self._cautions += self._read_errors()
        if not (
            _agrees("STAR", self._read("STAR"), actual.start)
            and _agrees("STOP", self._read("STOP"), actual.stop)
        ):
            raise InstrumentError("The analyzer's frequencies were changed during the sweep. Take it again.")
        warnings = tuple(f"The analyzer reported: {text}." for text in dict.fromkeys(self._cautions))
        self._cautions = []
        sweep = Sweep(np.linspace(actual.start, actual.stop, actual.points), s)
        return Reading(sweep, names, self.identity, actual, corrected, warnings)

    def close(self) -> None:
        if self._was_sweeping:
            with suppress(InstrumentError):
                self._link.write("CONT;")
        self._link.close()

    def _sweep(
        self, actual: SweepSettings, expected: float, report: Callable[[float], None], cancel: Event
    ) -> None:
        if cancel.is_set():
            raise Cancelled
        ramp_average = actual.mode == "ramp" and actual.averages > 1
        if ramp_average:
            self._restart_averaging(actual.averages)
        self._link.write(f"CLES;NUMG {actual.averages + 1};" if ramp_average else "CLES;SING;")
        started, deadline = time.monotonic(), 3 * expected + _GRACE
        try:
            self._link.poll()  # It may still show the end of the last sweep.
            while not (status := self._link.poll()) & _SWEEP_DONE:
                elapsed = time.monotonic() - started
                if status & _SYNTAX_ERROR:
                    raise InstrumentError("The analyzer refused to start the sweep.")
                if elapsed > deadline:
                    raise InstrumentError(
                        f"A sweep of about {expected:.0f} s has not finished after {elapsed:.0f} s. "
                        "Check the analyzer's trigger and its display."
                    )
                report(min(elapsed / expected, 0.99))
                if cancel.wait(_POLL_INTERVAL):
                    raise Cancelled
        except BaseException:
            with suppress(InstrumentError):
                self._link.clear()
                self._link.write("HOLD;")
            raise
        report(1.0)

    def _read_trace(self, points: int) -> Complex:
        self._link.write("FORM2;OUTPDATA;")
        header = self._link.read_bytes(4)
        if header != b"#A" + (8 * points).to_bytes(2, "big"):
            self._link.clear()
            raise InstrumentError(
                f"The analyzer's data start with {header!r}, not a block of {points} points."
            )
        values = np.frombuffer(self._link.read_bytes(8 * points), ">c8")
        if not np.isfinite(values).all():
            raise InstrumentError("The analyzer sent data that are not numbers. Take the sweep again.")
        return values

    def _restart_averaging(self, averages: int) -> int:
        """Set the factor by way of another, so that no earlier sweep stays in a ramp's running average."""
        if averages == 1:
            self._command("AVEROFF;")
            return 1
        self._command(f"AVERON 1;AVERON {averages};")
        actual = round(self._read("AVERON"))
        if not averages <= actual < 2 * averages:  # It may round up to a power of two.
            raise self._not_accepted("AVERON", averages, actual)
        return actual

    def _set_dwell(self, dwell: float | None) -> float | None:
        if dwell is None:
            return None
        self._command(f"DWET {dwell * 1e3:.6g} MS;")
        actual = self._read("DWET")
        for seconds in (actual, actual / 1e3):  # No source says in which unit it answers.
            if math.isclose(seconds, dwell, rel_tol=0.05, abs_tol=1e-4):
                return seconds
        raise self._not_accepted("DWET", dwell, actual)

    def _is_corrected(self) -> bool | None:
        """Return whether a cal set is on, or None if the reply makes no sense."""
        reply = self._link.query("CALS?;").strip('"')
        try:
            return float(reply) != 0
        except ValueError:
            return None

    def _read(self, name: str) -> float:
        reply = self._link.query(f"{name};OUTPACTI;")
        with suppress(ValueError):
            if math.isfinite(value := float(reply)):
                return value
        raise InstrumentError(f"The analyzer answered {reply[:40]!r} when asked for {name}.")

    def _try(self, command: str) -> bool:
        """Send a command, and return whether it was understood."""
        self._link.write(command)
        understood = not self._link.poll() & _SYNTAX_ERROR
        if understood:
            self._cautions += self._read_errors()
        else:
            self._link.clear()  # A syntax error may hold up all later commands.
            self._link.write("CLES;")
            self._read_errors()
        return understood

    def _command(self, command: str) -> None:
        if not self._try(command):
            raise InstrumentError(f"The analyzer did not understand {command}")

    def _read_errors(self) -> list[str]:
        errors = []
        for _ in range(20):
            number, _, text = self._link.query("OUTPERRO;").partition(",")
            if not number.strip("+0. ") or "NO ERROR" in (number + text).upper():
                break
            errors.append(text.strip(' "') or number)
        return list(dict.fromkeys(errors))

    def _not_accepted(self, name: str, wanted: float, actual: float) -> InstrumentError:
        what, unit = _SETTING_NAMES[name]
        reason, self._cautions = "".join(f" ({text})" for text in self._cautions[-1:]), []
        return InstrumentError(
            f"The analyzer did not accept {what} of {wanted:g}{unit}{reason}; "
            f"it reads back {actual:g}{unit}. Check the range of its source and test set."
        )


_SETTING_NAMES = {
    "STAR": ("a start", " Hz"),
    "STOP": ("a stop", " Hz"),
    "POIN": ("a count", " points"),
    "POWE": ("a power", " dBm"),
    "DWET": ("a dwell", " s"),
    "AVERON": ("an averaging factor", ""),
}


def _agrees(name: str, actual: float, wanted: float) -> bool:
    """The coarsest sources step by 4 Hz and 0.05 dB."""
    return abs(actual - wanted) <= {"STAR": 4.0, "STOP": 4.0, "POIN": 0.1, "POWE": 0.051}[name]


def _check_limits(settings: SweepSettings) -> None:
    if settings.points not in POINTS:
        raise InputError(f"The HP 8510C sweeps 51, 101, 201, 401 or 801 points, not {settings.points}.")
    if settings.averages > _MOST_AVERAGES:
        raise InputError(f"The HP 8510C averages up to {_MOST_AVERAGES} times, not {settings.averages}.")
    if settings.power is not None and settings.power > _HIGHEST_POWER:
        raise InputError(f"{settings.power:g} dBm is above the test set's limit of {_HIGHEST_POWER:g} dBm.")


def _sweep_time(settings: SweepSettings, corrected: bool | None) -> float:
    """Return about how long one trace takes, in s. Two-port correction sweeps all four parameters for it."""
    if settings.mode == "ramp":
        once = 0.7 + 0.38 * (settings.averages + 1) * max(settings.points / 801, 0.3)
    else:
        once = settings.points * (0.07 + (settings.dwell or 0) + 0.0002 * settings.averages)
    return once if corrected is False else 4 * once
