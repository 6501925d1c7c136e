"""The HP 8510C as its bus sees it: the command language, the status byte, and the replies."""

import re
import threading
import time
from collections import deque
from dataclasses import dataclass

import numpy as np

from ..processing.traces import PARAMETERS, Complex
from .receiver import Panel, Receiver
from .scenes import Scene

_IDENTITY = "HP8510C.07.14: Aug 26  1998 "
_CAUTION, _SWEEP_DONE, _SYNTAX_ERROR = 1, 16, 32
_POINTS = (51, 101, 201, 401, 801)
_FREQUENCY_UNITS = {"": 1, "HZ": 1, "KHZ": 1e3, "MHZ": 1e6, "GHZ": 1e9}
# Mnemonic: the field of the panel, its lowest and highest value, and its units.
_SETTINGS: dict[str, tuple[str, float, float, dict[str, float]]] = {
    "STAR": ("start", 45e6, 50e9, _FREQUENCY_UNITS),
    "STOP": ("stop", 45e6, 50e9, _FREQUENCY_UNITS),
    "POIN": ("points", 51, 801, {"": 1}),
    "POWE": ("power", -20, 20, {"": 1, "DB": 1, "DBM": 1}),
    "DWET": ("dwell", 0, 10, {"": 1, "S": 1, "MS": 1e-3, "US": 1e-6}),
    "AVERON": ("factor", 1, 4096, {"": 1}),
}
_WITH_NUMBER = re.compile(rf"({'|'.join(_SETTINGS)}|NUMG) *(?:([+-]?[\d.]+(?:E[+-]?\d{{1,2}})?) *([A-Z]*))?")
_BLOCK_TYPES = {2: ">c8", 3: ">c16", 5: "<c8"}


@dataclass(frozen=True)
class Quirks:
    """Points on which the sources are silent or disagree. A driver should survive either answer to each."""

    clamps_out_of_range: bool = False
    syntax_error_blocks: bool = True
    first_poll_is_stale: bool = True
    newline_after_block: bool = False
    dwell_reads_in_ms: bool = False
    factor_is_power_of_two: bool = True
    new_sweep_drops_correction: bool = False
    knows_freq: bool = True


class Simulated8510C:
    """`speed` is how many times faster than the real one it sweeps. `log` holds the latest commands."""

    def __init__(self, scene: Scene, speed: float = 1.0, seed: int | None = None) -> None:
        self.panel = Panel(cal_set=1)  # As an operator would leave it: calibrated.
        self.quirks = Quirks()
        self.speed = speed
        self.log: deque[str] = deque(maxlen=10_000)
        self._receiver = Receiver(scene, seed)
        self._lock = threading.Condition()
        self._commands: deque[str] = deque()
        self._replies: deque[bytes] = deque(maxlen=16)
        self._errors: deque[str] = deque(maxlen=16)
        self._status = self._stale_status = 0
        self._active = "STAR"
        self._trace: Complex = np.zeros(0, complex)
        self._sweeping: tuple[float, Complex] | None = None  # When it ends, and what it will have read.
        self._held_off = self._blocked = False

    def write(self, message: bytes) -> None:
        parts = re.split(r"[;\r\n]", message.decode("latin-1").upper())
        with self._lock:
            self._commands.extend(part.strip() for part in parts if part.strip())
            self._advance()
            self._lock.notify_all()

    def read(self, count: int, terminator: bytes, timeout: float) -> tuple[bytes, bool] | None:
        deadline = time.monotonic() + timeout
        with self._lock:
            self._advance()
            while not self._replies:
                if time.monotonic() >= deadline:
                    return None
                self._lock.wait(0.005)
                self._advance()
            reply = self._replies.popleft()
            if terminator and terminator in reply[:count]:
                count = reply.index(terminator) + 1
            if reply[count:]:
                self._replies.appendleft(reply[count:])
            return reply[:count], not reply[count:]

    def poll(self) -> int:
        with self._lock:
            self._advance()
            stale, self._stale_status = self._stale_status, 0
            return self._status | stale

    def clear(self) -> None:
        """Device clear empties the queues. A sweep goes on."""
        with self._lock:
            self._commands.clear()
            self._replies.clear()
            self._held_off = self._blocked = False

    def caution(self, number: int, text: str) -> None:
        with self._lock:
            self._errors.append(f'{number},"{text}"')
            self._status |= _CAUTION

    def _advance(self) -> None:
        """Catch up with the clock. Commands wait behind a sweep that SING or NUMG started."""
        while True:
            if self._sweeping and time.monotonic() >= self._sweeping[0]:
                self._trace, self._sweeping, self._held_off = self._sweeping[1], None, False
                self._status |= _SWEEP_DONE
            if self._held_off or self._blocked or not self._commands:
                return
            command = self._commands.popleft()
            self.log.append(command)
            if not (self._set_number(command) or self._switch(command) or self._output(command)):
                self._errors.append('1,"SYNTAX ERROR"')
                self._status |= _SYNTAX_ERROR
                self._blocked = self.quirks.syntax_error_blocks

    def _set_number(self, command: str) -> bool:
        match = _WITH_NUMBER.fullmatch(command)
        if not match:
            return False
        name, digits, unit = match.groups()
        _, lowest, highest, units = _SETTINGS.get(name, ("", 1, 4097, {"": 1}))
        if name != "NUMG":
            self._active = name
            self.panel.averaging |= name == "AVERON"
        if digits is None:
            return name != "NUMG"
        try:
            value = float(digits) * units[unit]
        except (ValueError, KeyError):
            return False
        allowed = min(max(value, lowest), highest)
        if name == "POIN":
            allowed = next(points for points in _POINTS if points >= allowed)
        if allowed != value and not self.quirks.clamps_out_of_range:
            self.caution(2, "ENTRY OUT OF RANGE")
        elif name == "NUMG":
            self._start_sweep(int(allowed))
        else:
            self._store(name, allowed)
        return True

    def _store(self, name: str, value: float) -> None:
        panel, field = self.panel, _SETTINGS[name][0]
        if name == "AVERON":
            value = 2 ** np.ceil(np.log2(value)) if self.quirks.factor_is_power_of_two else round(value)
        if getattr(panel, field) == value:
            return
        setattr(panel, field, value)
        if panel.start > panel.stop:
            panel.start = panel.stop = value
        self._receiver.restart_averaging()
        if name in ("STAR", "STOP", "POIN") and panel.cal_set and self.quirks.new_sweep_drops_correction:
            panel.cal_set = 0
            self.caution(3, "CORRECTION RESET")

    def _switch(self, command: str) -> bool:
        panel = self.panel
        if command in ("FACTPRES", "PRES"):
            self.panel, self._sweeping = Panel(), None
            self._receiver.restart_averaging()
        elif command in ("RAMP", "STEP", *PARAMETERS):
            field = "parameter" if command in PARAMETERS else "mode"
            if getattr(panel, field) != command:
                setattr(panel, field, command)
                self._receiver.restart_averaging()
        elif command in ("HOLD", "CONT"):
            panel.continual, self._sweeping = command == "CONT", None
        elif command == "SING":
            self._start_sweep(1)
        elif command == "AVEROFF":
            panel.averaging = False
        elif command == "CLES":
            self._stale_status = self._status & _SWEEP_DONE if self.quirks.first_poll_is_stale else 0
            self._status = 0
        elif command in ("CORROFF", "CORRON", "CALS1"):
            panel.cal_set = int(command != "CORROFF")
        elif command in ("FORM2", "FORM3", "FORM4", "FORM5"):
            panel.form = int(command[-1])
        else:
            return command == "FREQ" and self.quirks.knows_freq
        return True

    def _output(self, command: str) -> bool:
        match command:
            case "OUTPIDEN":
                text = _IDENTITY
            case "OUTPACTI":
                scale = 1e3 if self._active == "DWET" and self.quirks.dwell_reads_in_ms else 1
                text = f"{getattr(self.panel, _SETTINGS[self._active][0]) * scale: .15E}"
            case "OUTPSTAT":
                text, self._status = f"{self._status:03d},000", 0
            case "OUTPERRO":
                text = self._errors.popleft() if self._errors else '0,"NO ERRORS"'
            case "GROU?":
                text = '"CONTINUAL"' if self.panel.continual else '"HOLD"'
            case "CALS?":
                text = str(self.panel.cal_set)
            case "OUTPDATA":
                self._replies.append(self._data())
                return True
            case _:
                return False
        self._replies.append(text.encode("ascii") + b"\n")
        return True

    def _start_sweep(self, groups: int) -> None:
        trace, duration = self._receiver.sweep(self.panel, groups)
        self.panel.continual = False
        self._sweeping, self._held_off = (time.monotonic() + duration / self.speed, trace), True

    def _data(self) -> bytes:
        """In hold this is the last sweep, whatever has changed since."""
        if self.panel.continual:
            self._trace = self._receiver.sweep(self.panel, 1)[0]
        if self._trace.size != self.panel.points:
            self._trace = np.zeros(int(self.panel.points), complex)
        if self.panel.form == 4:
            return "".join(f"{z.real: .15E},{z.imag: .15E}\n" for z in self._trace).encode("ascii")
        data = self._trace.astype(_BLOCK_TYPES[self.panel.form]).tobytes()
        count = len(data).to_bytes(2, "little" if self.panel.form == 5 else "big")
        return b"#A" + count + data + b"\n" * self.quirks.newline_after_block
