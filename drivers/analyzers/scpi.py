"""The SCPI analyzers: Keysight PNA and ENA, Copper Mountain, and R&S ZNB."""

import re
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from ...processing.core.errors import InstrumentError
from ...processing.core.traces import Complex
from ..analyzer import SweepSettings
from ..link import Silence
from ..replies import await_completion, query_block, read_complaints
from .base import Analyzer, Report
from .dialects import DIALECTS
from .windows import Window

_HEADERS = {
    "power": ":SOUR1:POW",
    "start": ":SENS1:FREQ:STAR",
    "stop": ":SENS1:FREQ:STOP",
    "points": ":SENS1:SWE:POIN",
    "if_bandwidth": ":SENS1:BWID",
    "averages": ":SENS1:AVER:COUN",
}
_KIND, _AVERAGING, _CORRECTION = ":SENS1:SWE:TYPE", ":SENS1:AVER:STAT", ":SENS1:CORR:STAT"
_OURS = "permabench_"  # The start of the name of each trace that the driver makes.


class ScpiAnalyzer(Analyzer):
    """It sweeps channel 1. At the end it puts back the operator's traces, trigger and data format."""

    _ERROR_QUERY = ":SYST:ERR?"
    _halt = (":ABOR",)

    def is_corrected(self) -> bool | None:
        return self._is_on(_CORRECTION)

    def remember(self) -> Callable[[], None]:
        dialect = self._dialect
        own = filter(None, (dialect.generation, dialect.dwell))
        commands = self._present((_KIND, *_HEADERS.values(), *own, _AVERAGING, _CORRECTION))
        for header in dialect.optional:
            try:
                commands += self._present([header])
            except Silence:  # Older firmware lacks it.
                self._link.clear()

        def restore() -> None:
            self._collect_complaints()
            for command in self._parting_words() + commands:
                self._command(command)
            self._undo, self._traces = {}, []

        return restore

    def close(self) -> None:
        self._link.close(*self._parting_words())

    def _take_over(self) -> None:
        self._dialect = DIALECTS[self.model.name]
        self._headers = _HEADERS | {"dwell": self._dialect.dwell}
        self._undo: dict[str, list[str]] = {}  # For each thing borrowed, the commands that give it back.
        self._traces: list[str] = []  # The names of those that the driver has made.
        self._lacks: set[str] = set()
        self._link.write("*CLS")
        read_complaints(self._link, self._ERROR_QUERY)

    def _get(self, field: str) -> float:
        if field == "averages" and not self._is_on(_AVERAGING):
            return 1
        return self._link.number(f"{self._headers[field]}?")

    def _set(self, field: str, value: float) -> None:
        self._refusal(f"{self._headers[field]} {value:.12g}", keep=True)  # The read-back will show it.

    def _set_kind(self, settings: SweepSettings, window: Window) -> str:
        if not self._has_kind(window):
            self._command(f"{_KIND} LIN")
        if not (header := self._dialect.generation):
            return "step"
        wanted = "STEP" if settings.mode == "step" else "ANAL"
        if not self._says(header, wanted):
            self._refusal(f"{header} {wanted}")
        return "step" if self._says(header, "STEP") else "ramp"

    def _has_kind(self, window: Window) -> bool:
        return self._says(_KIND, "LIN")

    def _set_correction(self, correction: str) -> None:
        self._refusal(f"{_CORRECTION} {correction.upper()}", keep=True)

    def _set_averaging(self, averages: int) -> int:
        if averages > 1:
            self._set("averages", averages)
        self._command(f"{_AVERAGING} {'ON' if averages > 1 else 'OFF'}")
        return round(self._get("averages"))

    def _prepare(self, names: Sequence[str]) -> None:
        if self._dialect.define:
            self._define_named(names)
        else:
            self._define_numbered(names)
        self._select(names, names[0])

    def _sweep(
        self, names: Sequence[str], actual: SweepSettings, window: Window, expected: float, report: Report
    ) -> list[Complex]:
        dialect = self._dialect
        self._arm(actual.averages)
        triggers = actual.averages if dialect.averaging_trigger in self._lacks else 1
        each = expected * min(len(names), 2) / triggers
        for done in range(triggers):
            await_completion(
                self._link,
                f"{dialect.trigger};*OPC?",
                each,
                lambda share, n=done: report((n + share) / triggers),
            )
        self._check_sweep()
        traces = []
        for name in names:
            self._select(names, name)
            block = query_block(self._link, dialect.read.format(parameter=name), 16 * window.points)
            traces.append(np.frombuffer(block, "<c16"))
        return traces

    def _arm(self, averages: int) -> None:
        """Leave the analyzer waiting for a trigger, with nothing in its average."""
        dialect = self._dialect
        for header, value in {":FORM:BORD": "SWAP", **dialect.setup}.items():
            self._borrow(header)
            self._command(f"{header} {value.format(count=averages)}")
        for header, value in dialect.optional.items():
            # A query that the instrument lacks gets no reply, so these are set unread, and stay set.
            if header not in self._lacks and self._refusal(f"{header} {value}"):
                self._lacks.add(header)
        # An abandoned sweep may be running. If it cannot be ended, the trigger replaces it or is refused.
        if self._halt and self._refusal(self._halt[0]):
            self._halt = ()
        self._command(":SENS1:AVER:CLE")

    def _borrow(self, header: str) -> None:
        if header not in self._undo:
            self._undo[header] = self._present([header])

    def _define_named(self, names: Sequence[str]) -> None:
        dialect = self._dialect
        listed = self._link.query(dialect.catalogue).strip("'\"").split(",")
        if "selection" not in self._undo:
            selected = self._link.query(":CALC1:PAR:SEL?").strip("'\"")
            theirs = re.fullmatch(r"[\w .-]+", selected) and not selected.startswith(_OURS)
            self._undo["selection"] = [f":CALC1:PAR:SEL '{selected}'"] if theirs else []
        # Some may be left from a link that was dropped.
        self._traces = [name for name in listed if re.fullmatch(rf"{_OURS}\w+", name)]
        while self._traces:
            self._command(f":CALC1:PAR:DEL '{self._traces[-1]}'")
            self._traces.pop()
        for name in names:
            self._command(dialect.define.format(name=_OURS + name, parameter=dialect.ratios.get(name, name)))
            self._traces.append(_OURS + name)

    def _define_numbered(self, names: Sequence[str]) -> None:
        count = round(self._link.number(":CALC1:PAR:COUN?"))
        if "traces" not in self._undo:
            shared = (f":CALC1:PAR{number}:DEF" for number in range(1, min(count, 4) + 1))
            self._undo["traces"] = [*self._present([":CALC1:PAR:COUN", *shared]), ":CALC1:PAR1:SEL"]
        if count < len(names):
            self._command(f":CALC1:PAR:COUN {len(names)}")
        for number, name in enumerate(names, 1):
            self._command(f":CALC1:PAR{number}:DEF {name}")

    def _select(self, names: Sequence[str], name: str) -> None:
        named = f":CALC1:PAR:SEL '{_OURS}{name}'"
        self._command(named if self._dialect.define else f":CALC1:PAR{names.index(name) + 1}:SEL")

    def _parting_words(self) -> list[str]:
        deletions = [f":CALC1:PAR:DEL '{name}'" for name in self._traces]
        return deletions + [command for commands in reversed(self._undo.values()) for command in commands]

    def _present(self, headers: Iterable[str]) -> list[str]:
        """Return the commands that would set these headers to what they are."""
        commands = []
        for header in headers:
            if not re.fullmatch(r"[\w+,. -]+", reply := self._link.query(f"{header}?")):
                raise self._link.junk(f"{reply[:40]!r} in reply to {header}?")
            commands.append(f"{header} {reply}")
        return commands

    def _says(self, header: str, word: str) -> bool:
        return self._link.query(f"{header}?").upper().startswith(word)

    def _is_on(self, header: str) -> bool:
        return self._link.number(f"{header}?") != 0

    def _refusal(self, command: str, keep: bool = False) -> str:
        """Send a command, and return why it was refused, if it was. `keep` saves that for a later message."""
        self._link.write(command)
        complaints = read_complaints(self._link, self._ERROR_QUERY)
        self._complaints += [complaint for complaint in complaints if keep or not complaint.is_refusal]
        return next((complaint.text for complaint in complaints if complaint.is_refusal), "")

    def _command(self, command: str) -> None:
        if reason := self._refusal(command):
            raise InstrumentError(f"The analyzer refused {command} ({reason}). Check its display.")
