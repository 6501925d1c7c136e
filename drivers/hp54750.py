"""The HP 54750A and 83480A sampling oscilloscopes and their successor, the 86100, with a TDR module."""

from collections.abc import Callable
from dataclasses import replace
from threading import Event

import numpy as np

from ..processing.core.errors import InstrumentError, TransientFault
from ..processing.core.traces import Real, Waveform
from .link import Link
from .models import Model
from .replies import Complaint, as_warnings, await_completion, check_harmless, query_block, read_complaints
from .scope import Capture, ScopeSettings

# What stands for a hole, for a sample above the screen and for one below it. All are large and positive.
_MARKS = {"word": (31232, 32256, 31744), "ascii": (99.999e36, 99.999e33, 99.999e30)}
_MOST_HOLES = 0.01  # Of the record,
_WIDEST_HOLE = 2  # and in a row.
_SLOW_TRIGGER = 4  # A pulse generator may well run this many times slower than the sampler can.
_HALT = (":STOP",)
# Field: its command, what messages call it, and its unit.
_FIELDS = {
    "window": (":TIM:RANG", "a window", " s"),
    "delay": (":TIM:POS", "a delay", " s"),
    "points": (":ACQ:POIN", "a record", " points"),
    "averages": (":ACQ:COUN", "an averaging count", ""),
    "span": (":CHAN{}:RANG", "a span", " V"),
    "centre": (":CHAN{}:OFFS", "a centre", " V"),
}


class HP54750:
    """It never presets the instrument or scales it automatically."""

    def __init__(self, link: Link, model: Model, identity: str) -> None:
        self.model, self.identity, self._link = model, identity, link
        self._complaints: list[Complaint] = []
        self._step: tuple[int, str] | None = None  # The stepping channel, and the command that it took.
        self._acquired = False
        link.write("*CLS")

    def configure(self, settings: ScopeSettings, *, cancel: Event | None = None) -> ScopeSettings:
        self.model.check(settings)
        with self._link.guarded((), cancel):
            return self._apply(settings)

    def capture(
        self,
        settings: ScopeSettings,
        *,
        progress: Callable[[float], None] | None = None,
        cancel: Event | None = None,
    ) -> Capture:
        self.model.check(settings)

        def report(share: float) -> None:
            if progress:
                progress(share if share == 1 else min(share * _SLOW_TRIGGER, 0.99))

        with self._link.guarded(_HALT, cancel):
            actual = self._apply(settings)
            self._acquired = True
            expected = _SLOW_TRIGGER * self.model.trace_time(actual)
            await_completion(self._link, f":CDIS;:DIG CHAN{actual.channel};*OPC?", expected, report)
            check_harmless(complaints := self._errors())
            self._complaints += complaints
            waveform, warnings = self._read_waveform(actual)
            if self._read_back(actual) != actual:
                raise TransientFault(
                    "The scope's settings were changed during the capture, or it restarted. Take it again."
                )
        warnings, self._complaints = as_warnings(self._complaints, "scope") + warnings, []
        return Capture(waveform, self.identity, actual, warnings)

    def present_settings(self) -> ScopeSettings:
        """Return an unaveraged record of channel 1 on the scope's present time base."""
        self._link.write(":SYST:HEAD OFF")
        return ScopeSettings(self._link.number(":TIM:POS?"), self._link.number(":TIM:RANG?"))

    def remember(self) -> Callable[[], None]:
        """Return a function that puts the scope back in its present state."""
        self._link.write(":SYST:HEAD OFF")
        setup = query_block(self._link, ":SYST:SET?")

        def restore() -> None:
            self._step = None
            self._link.write(f":SYST:SET #8{len(setup):08d}", setup)
            self._link.write("*OPC?")
            self._link.read_late_line("the end of the set-up", 5.0)
            check_harmless(self._errors())

        return restore

    def close(self) -> None:
        self._link.close(*[":RUN"] * self._acquired)

    def _apply(self, settings: ScopeSettings) -> ScopeSettings:
        self._link.write(":SYST:HEAD OFF")  # Or replies would repeat the command's name.
        self._complaints += self._errors()
        if settings.stimulus is not None:
            self._start_step(settings.stimulus)  # First, since it may move the time base.
        channel, transfer = f"CHAN{settings.channel}", settings.transfer.upper()
        averaging = "ON" if settings.averages > 1 else "OFF"
        for command in (f":VIEW {channel}", ":TIM:REF LEFT", f":ACQ:AVER {averaging}"):
            self._command(command)
        wanted = {field: value for field in _FIELDS if (value := getattr(settings, field)) is not None}
        if settings.averages == 1:
            del wanted["averages"]
        reasons = {
            field: self._refusal(f"{_FIELDS[field][0].format(settings.channel)} {value:.12g}")
            for field, value in wanted.items()
        }
        for command in (f":WAV:SOUR {channel}", f":WAV:FORM {transfer}", ":WAV:BYT MSBF"):
            self._command(command)
        actual = self._read_back(settings)
        # The scope rounds these to its own steps.
        leeway = {"window": settings.window / 100, "delay": settings.window / 1000}
        leeway |= dict.fromkeys(("span", "centre"), (actual.span or 0) / 100)
        for field, value in wanted.items():
            if abs((found := getattr(actual, field)) - value) > leeway.get(field, 0):
                _, what, unit = _FIELDS[field]
                reason = f" ({reasons[field]})" if reasons[field] else ""
                raise InstrumentError(
                    f"The scope did not accept {what} of {value:g}{unit}{reason}; it reads back "
                    f"{found:g}{unit}. Check the range of its module, and that the delay is 24 ns or more."
                )
        return actual

    def _read_back(self, settings: ScopeSettings) -> ScopeSettings:
        def read(field: str) -> float:
            return self._link.number(_FIELDS[field][0].format(settings.channel) + "?")

        averaging = self._link.query(":ACQ:AVER?").upper() in ("1", "+1", "ON")
        counts = {"points": round(read("points")), "averages": round(read("averages")) if averaging else 1}
        values = {field: read(field) for field in ("window", "delay", "span", "centre")}
        if min(*counts.values(), values["window"], values["span"]) <= 0 or values["delay"] < 0:
            raise self._link.junk("settings that no scope can have")
        return replace(settings, **counts, **values)

    def _start_step(self, channel: int) -> None:
        """Switch one step generator on and the others off. The words depend on the module and firmware."""
        if self._step and self._step[0] == channel:
            return self._command(self._step[1])
        slots = 2 if channel <= 2 else 4
        ways = [(f":TDR{slots}:STIM ON{channel}", [f":TDR{6 - slots}:STIM OFF"])]
        if channel % 2:  # The 54753A has one generator, on its first channel.
            ways.insert(0, (f":TDR{slots}:STIM ON", ways[0][1]))
        if self.model.name == "86100":
            others = [f":TDR:STIM:STAT CHAN{other},OFF" for other in (1, 2, 3, 4) if other != channel]
            ways.insert(0, (f":TDR:STIM:STAT CHAN{channel},ON", others))
        for start, stops in ways:
            if not self._refusal(start):
                for stop in stops:
                    self._refusal(stop)  # There may be no generator there.
                self._step = channel, start
                return
        raise InstrumentError(
            f"The scope has no step generator on channel {channel}. "
            "Check which slots the TDR module is in, and that an 86100 is in TDR mode."
        )

    def _read_waveform(self, actual: ScopeSettings) -> tuple[Waveform, tuple[str, ...]]:
        # Its length differs between models, but the first ten fields do not.
        preamble = self._numbers(self._link.query(":WAV:PRE?").split(",")[2:10], 8)
        points, count, x_step, x_origin, x_reference, y_step, y_origin, y_reference = preamble
        time = (np.arange(actual.points) - x_reference) * x_step + x_origin
        misplaced = max(abs(time[0] - actual.delay), abs(x_step * points - actual.window))
        if points != actual.points or misplaced > 0.02 * actual.window + x_step:
            raise TransientFault("The scope's record is not the one that it was set to take. Take it again.")
        if actual.transfer == "word":
            codes = np.frombuffer(query_block(self._link, ":WAV:DATA?", 2 * actual.points), ">i2")
            volts = (codes - y_reference) * y_step + y_origin
        else:
            volts = codes = self._numbers(
                self._link.query(":WAV:DATA?").rstrip(",").split(","), actual.points
            )
        holes, high, low = (np.isclose(codes, mark, rtol=1e-5, atol=0) for mark in _MARKS[actual.transfer])
        centre, half = actual.centre or 0, (actual.span or 0) / 2
        volts = np.select([holes, high, low], [centre, centre + half, centre - half], volts)
        if (np.abs(volts - centre) > 4 * half).any():
            raise self._link.junk("samples far outside its range")
        if actual.averages > 1 and count < actual.averages and not holes.any():
            raise TransientFault(f"The scope stopped after {count:g} of {actual.averages} averages.")
        volts, warnings = _fill_holes(time, volts, holes)
        if clipped := int((high | low).sum()):
            warnings += (
                f"{clipped} of {actual.points} samples are clipped. Widen the span, or move the centre.",
            )
        return Waveform(time, volts, clipped=clipped), warnings

    def _numbers(self, fields: list[str], count: int) -> Real:
        try:
            values = np.array([float(field) for field in fields])
        except ValueError:
            values = np.array([np.nan])
        if values.size != count or not np.isfinite(values).all():
            raise self._link.junk(f"{len(fields)} fields where {count} numbers belong")
        return values

    def _errors(self) -> list[Complaint]:
        return read_complaints(self._link, ":SYST:ERR? STR")

    def _refusal(self, command: str) -> str:
        """Send a command, and return why it was refused, if it was."""
        self._link.write(command)
        complaints = self._errors()
        self._complaints += [complaint for complaint in complaints if not complaint.is_refusal]
        return next((complaint.text for complaint in complaints if complaint.is_refusal), "")

    def _command(self, command: str) -> None:
        if reason := self._refusal(command):
            raise InstrumentError(f"The scope refused {command} ({reason}). Check its modules.")


def _fill_holes(time: Real, volts: Real, holes: Real) -> tuple[Real, tuple[str, ...]]:
    """Interpolate across the odd sample that the scope never took."""
    if not (missing := int(holes.sum())):
        return volts, ()
    widest = np.convolve(holes, np.ones(_WIDEST_HOLE + 1)).max()
    if missing > _MOST_HOLES * holes.size or widest > _WIDEST_HOLE:
        raise TransientFault(
            f"The scope took no sample at {missing} of {holes.size} times. Check its trigger."
        )
    warning = f"The scope took no sample at {missing} of {holes.size} times; those were interpolated."
    return np.interp(time, time[~holes], volts[~holes]), (warning,)
