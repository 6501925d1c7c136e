"""What the SCPI analyzers share. Each has one channel and two ports."""

from abc import abstractmethod
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from ...processing.core.traces import Complex, Real
from ..scpi import (
    CONFLICT,
    Choice,
    Command,
    Number,
    Refused,
    ScpiInstrument,
    Setting,
    Switch,
)
from .receiver import Panel, Receiver

_SYNONYMS = {
    "FORM": "FORM:DATA", "SENS:AVER": "SENS:AVER:STAT", "SENS:CORR": "SENS:CORR:STAT", "INIT": "INIT:IMM",
    "SENS:BAND": "SENS:BWID", "TRIG:SEQ:SOUR": "TRIG:SOUR", "SYST:ERR:NEXT": "SYST:ERR",
}  # fmt: skip
_BANDWIDTHS = [step * 10**power for power in range(6) for step in (1, 1.5, 2, 3, 5, 7)]
_SIZES = {"REAL,64": 8, "REAL": 8, "REAL,32": 4, "REAL32": 4}


@dataclass
class ScpiPanel(Panel):
    """`traces` holds what each named or numbered trace measures."""

    kind: str = "LIN"
    generation: str = "STEP"
    source: str = "IMM"
    sweep_mode: str = "CONT"
    groups: int = 1
    averaging_mode: str = "SWE"
    averaging_trigger: bool = False
    form: str = "ASC,0"
    order: str = "NORM"
    file_form: str = "AUTO"
    traces: dict[str, str] = field(default_factory=dict)
    selected: str = ""

    @property
    def frequency(self) -> Real:
        return (np.geomspace if self.kind == "LOG" else np.linspace)(self.start, self.stop, int(self.points))


class SimulatedScpiAnalyzer(ScpiInstrument):
    _LOST_LOCK = "Phase lock lost"
    _IDENTITY: ClassVar[str]
    _RANGE: ClassVar[tuple[float, float]]
    _MOST_POINTS: ClassVar[int]
    _MOST_AVERAGES: ClassVar[int]
    _FIRST_TRACE: ClassVar[str]
    _SETTINGS: ClassVar[dict[str, Setting]]

    def __init__(self, receiver: Receiver, speed: float) -> None:
        self._receiver = receiver
        self._settings: dict[str, Setting] = {
            "SENS:FREQ:STAR": Number("start", *self._RANGE),
            "SENS:FREQ:STOP": Number("stop", *self._RANGE),
            "SENS:SWE:POIN": Number("points", 2, self._MOST_POINTS, whole=True),
            "SENS:SWE:TYPE": Choice("kind", ("LIN", "LOG")),
            "SENS:BWID": Number("bandwidth", 1, _BANDWIDTHS[-1]),
            "SENS:AVER:STAT": Switch("averaging"),
            "SENS:AVER:COUN": Number("factor", 1, self._MOST_AVERAGES, whole=True),
            "SENS:CORR:STAT": Switch("cal_set"),
            "SOUR:POW": Number("power", -60, 15),
            "FORM:BORD": Choice("order", ("NORM", "SWAP")),
            **self._SETTINGS,
        }
        super().__init__(self._IDENTITY, speed)
        self._is_calibrated = self.panel.cal_set = receiver.is_ideal

    @abstractmethod
    def _dialect(self, command: Command) -> str | None: ...

    @abstractmethod
    def _is_free_running(self) -> bool: ...

    def _switch_on(self) -> None:
        self.panel = ScpiPanel(*self._RANGE, power=0.0, mode="STEP")
        self.panel.traces, self.panel.selected = {self._FIRST_TRACE: "S11"}, self._FIRST_TRACE
        self._is_calibrated = False
        self._data: dict[str, Complex] = {}
        self._receiver.restart_averaging()

    def _perform(self, command: Command) -> str | None:
        name = command.path.rstrip("?")
        name = _SYNONYMS.get(name, name)
        command = Command(name + "?" * command.is_query, command.suffixes, command.argument, None)
        if command.suffixes.get(name.partition(":")[0], 1) != 1:
            raise Refused(-114, "Header suffix out of range")
        if name in self._settings and self._knows(name):
            return self._setting(self._settings[name], command)
        match command.path:
            case "SYST:ERR?":
                return '{:+d},"{}"'.format(*self._next_error())
            case "SENS:SWE:TIME?":
                return f"{self._sweep_time():+.11E}"
            case "SENS:AVER:CLE":
                self._receiver.restart_averaging()
            case "ABOR" if self.quirks.knows_abort:
                self._work = None
            case _:
                return self._dialect(command)
        return None

    def _knows(self, name: str) -> bool:
        quirks = self.quirks
        known = {"SENS:AVER:MODE": quirks.knows_averaging_mode, "TRIG:AVER": quirks.knows_averaging_trigger}
        return known.get(name, True)

    def _setting(self, setting: Setting, command: Command) -> str | None:
        panel, before = self.panel, getattr(self.panel, setting.field)
        reply = self._access(panel, setting, command)
        panel.bandwidth = next(step for step in _BANDWIDTHS if step >= panel.bandwidth)
        if panel.start > panel.stop:
            panel.start = panel.stop = getattr(panel, setting.field)
        if panel.cal_set and not self._is_calibrated:
            panel.cal_set = 0
            raise Refused(*CONFLICT)
        if setting.field in ("start", "stop", "points", "kind") and getattr(panel, setting.field) != before:
            self._receiver.restart_averaging()
            self._data = {}
            if self.quirks.new_sweep_drops_correction:
                panel.cal_set = 0
        return reply

    def _sweep_time(self) -> float:
        return 0.01 + self.panel.points * (1 / self.panel.bandwidth + self.panel.dwell + 2e-5)

    def _measure(self, groups: int) -> tuple[dict[str, Complex], float]:
        panel, duration = self.panel, 2 * groups * self._sweep_time()
        signals = self._receiver.signals(panel, panel.traces.values(), duration)
        return {name: self._receiver.swept(panel, name, s, groups) for name, s in signals.items()}, duration

    def _start_sweep(self, groups: int) -> None:
        """It overlaps with later commands, until *OPC? or *WAI."""
        if self._work:
            raise Refused(-213, "Init ignored")
        data, duration = self._measure(groups)

        def finish(lost_lock: bool) -> None:
            self._data = {name: self._receiver.unlocked(s) if lost_lock else s for name, s in data.items()}

        self._begin(duration, finish)

    def _trace(self, parameter: str) -> Complex:
        """Return the last finished sweep, or zeros if that did not measure this parameter."""
        if self._is_free_running():
            self._data = self._measure(1)[0]
        return self._data.get(parameter, np.zeros(int(self.panel.points), complex))

    def _send_trace(self, parameter: str | None) -> None:
        if parameter is None:
            raise Refused(*CONFLICT)
        self._send_numbers(np.ascontiguousarray(self._trace(parameter), complex).view(float))

    def _send_numbers(self, values: Real) -> None:
        if size := _SIZES.get(self.panel.form):
            order = "<" if self.panel.order == "SWAP" else ">"
            self._send_data(self._block(values.astype(f"{order}f{size}").tobytes()))
        else:
            self._send_data(",".join(f"{value:+.11E}" for value in values).encode("ascii") + b"\n")
