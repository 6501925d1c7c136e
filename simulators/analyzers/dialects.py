"""How the SCPI analyzers differ: in defining traces, in triggering, and in sending data."""

import re
from typing import ClassVar

import numpy as np

from ...processing.core.traces import PARAMETERS, SIMULATED_SERIAL
from ..scpi import CONFLICT, ILLEGAL, UNDEFINED, Choice, Command, Number, Refused, Setting, Switch, short
from .scpi import SimulatedScpiAnalyzer


class _NamedTraces(SimulatedScpiAnalyzer):
    _DEFINE: ClassVar[str]
    _CATALOGUE: ClassVar[str]
    _RATIO: ClassVar[str]  # Its groups are the wave above, the wave below and the driven port.

    def _dialect(self, command: Command) -> str | None:
        panel, (name, *rest) = self.panel, command.arguments
        match command.path:
            case self._DEFINE:
                parameter = "".join(rest[:1]).upper()
                if ratio := re.fullmatch(self._RATIO, parameter):
                    parameter = "{above}/{below},{driven}".format_map(ratio)
                if name in panel.traces or not (ratio or parameter in PARAMETERS):
                    raise Refused(*ILLEGAL)
                panel.traces[name] = parameter
            case self._CATALOGUE:
                listed = ",".join(f"{name},{what.replace(',', '_')}" for name, what in panel.traces.items())
                return f'"{listed or "NO CATALOG"}"'
            case "CALC:PAR:SEL" | "CALC:PAR:DEL" if name not in panel.traces:
                raise Refused(*ILLEGAL)
            case "CALC:PAR:SEL":
                panel.selected = name
            case "CALC:PAR:DEL":
                del panel.traces[name]
                panel.selected *= panel.selected != name
            case "CALC:PAR:SEL?":
                return f'"{panel.selected}"'
            case "CALC:DATA?" if short(name) == "SDAT":
                self._send_trace(panel.traces.get(panel.selected))
            case _:
                raise Refused(*UNDEFINED)
        return None


class SimulatedPNA(_NamedTraces):
    _IDENTITY, _RANGE = f"Keysight Technologies,N5222B,{SIMULATED_SERIAL},A.13.95.06", (10e6, 26.5e9)
    _MOST_POINTS, _MOST_AVERAGES, _FIRST_TRACE = 100_001, 65536, "CH1_S11_1"
    _DEFINE, _CATALOGUE = "CALC:PAR:EXT", "CALC:PAR:CAT:EXT?"
    _RATIO = r"(?P<above>[AB][12])/(?P<below>[AB][12]),(?P<driven>[12])"
    _SETTINGS: ClassVar[dict[str, Setting]] = {
        "SENS:SWE:DWEL": Number("dwell", 0, 20),
        "SENS:SWE:GEN": Choice("generation", ("STEP", "ANAL")),
        "SENS:SWE:MODE": Choice("sweep_mode", ("HOLD", "CONT", "GRO", "SING")),
        "SENS:SWE:GRO:COUN": Number("groups", 1, 2e6, whole=True),
        "SENS:AVER:MODE": Choice("averaging_mode", ("SWE", "POIN")),
        "TRIG:SOUR": Choice("source", ("IMM", "EXT", "MAN")),
        "FORM:DATA": Choice("form", ("ASC,0", "REAL,32", "REAL,64")),
        "MMEM:STOR:TRAC:FORM:SNP": Choice("file_form", ("AUTO", "RI")),
    }

    def _is_free_running(self) -> bool:
        return self.panel.sweep_mode == "CONT"

    def _setting(self, setting: Setting, command: Command) -> str | None:
        reply, panel = super()._setting(setting, command), self.panel
        if command.path == "SENS:SWE:MODE":
            self._work = None
            if (mode := panel.sweep_mode) in ("GRO", "SING"):
                panel.sweep_mode = "HOLD"
                self._start_sweep(panel.groups if mode == "GRO" else 1)
        return reply

    def _dialect(self, command: Command) -> str | None:
        match command.path:
            case "SYST:ACT:CHAN?":
                return "1"
            case "SYST:CAP:HARD:PORT:COUN?":
                return "2"
            case "SYST:ACT:MEAS?":
                return f'"{self.panel.selected}"'
            case "DISP:WIND:CAT?":
                return '"{}"'.format(",".join(str(n + 1) for n in range(len(self.panel.traces))) or "EMPTY")
            case "DISP:WIND:TRAC:FEED" | "SENS:SWE:TIME":  # It has no screen, and always sweeps its fastest.
                pass
            case "CALC:DATA:SNP:PORT?" if command.arguments == ["1,2"] and self.panel.file_form == "RI":
                traces = [self._trace(name) for name in ("S11", "S21", "S12", "S22")]
                columns = [part for trace in traces for part in (trace.real, trace.imag)]
                self._send_numbers(np.concatenate([self.panel.frequency, *columns]))
            case _:
                return super()._dialect(command)
        return None


class SimulatedZNB(_NamedTraces):
    _IDENTITY, _RANGE = f"Rohde-Schwarz,ZNB20-2Port,{SIMULATED_SERIAL},3.45", (100e3, 20e9)
    _MOST_POINTS, _MOST_AVERAGES, _FIRST_TRACE = 100_001, 1000, "Trc1"
    _DEFINE, _CATALOGUE = "CALC:PAR:SDEF", "CALC:PAR:CAT?"
    _RATIO = r"(?P<above>[AB][12])D(?P<driven>[12])/(?P<below>[AB][12])D(?P=driven)"
    _SETTINGS: ClassVar[dict[str, Setting]] = {
        "SENS:SWE:DWEL": Number("dwell", 0, 20),
        "SENS:SWE:COUN": Number("groups", 1, 100_000, whole=True),
        "INIT:CONT": Switch("continual"),
        "TRIG:SOUR": Choice("source", ("IMM", "EXT", "MAN")),
        "FORM:DATA": Choice("form", ("ASC,0", "REAL,32", "REAL,64")),
    }

    def _is_free_running(self) -> bool:
        return self.panel.continual

    def _dialect(self, command: Command) -> str | None:
        if command.path != "INIT:IMM":
            return super()._dialect(command)
        if self.panel.continual:
            raise Refused(-213, "Init ignored")
        self._work = None  # It starts afresh.
        return self._start_sweep(self.panel.groups)


class SimulatedENA(SimulatedScpiAnalyzer):
    _IDENTITY, _RANGE = f"Agilent Technologies,E5071C,{SIMULATED_SERIAL},B.13.10", (300e3, 20e9)
    _MOST_POINTS, _MOST_AVERAGES, _FIRST_TRACE = 1601, 999, "1"
    _SETTINGS: ClassVar[dict[str, Setting]] = {
        "INIT:CONT": Switch("continual"),
        "TRIG:SOUR": Choice("source", ("INT", "EXT", "MAN", "BUS")),
        "TRIG:AVER": Switch("averaging_trigger"),
        "FORM:DATA": Choice("form", ("ASC", "REAL", "REAL32")),
    }

    def _switch_on(self) -> None:
        super()._switch_on()
        self.panel.source, self.panel.form = "INT", "ASC"

    def _is_free_running(self) -> bool:
        return self.panel.continual and self.panel.source == "INT"

    def _dialect(self, command: Command) -> str | None:
        panel, number = self.panel, str(command.suffixes.get("PAR", 1))
        match command.path:
            case "CALC:PAR:COUN?":
                return f"{len(panel.traces):+d}"
            case "CALC:PAR:COUN":
                count = int(self._value(Number("", 1, 16, whole=True), command.argument))
                panel.traces = {str(n): panel.traces.get(str(n), "S11") for n in range(1, count + 1)}
                panel.selected = panel.selected if panel.selected in panel.traces else "1"
            case "CALC:PAR:DEF?" | "CALC:PAR:DEF" | "CALC:PAR:SEL" if number not in panel.traces:
                raise Refused(*CONFLICT)
            case "CALC:PAR:DEF?":
                return panel.traces[number]
            case "CALC:PAR:DEF":
                panel.traces[number] = str(self._value(Choice("", tuple(PARAMETERS)), command.argument))
            case "CALC:PAR:SEL":
                panel.selected = number
            case "CALC:DATA:SDAT?":
                self._send_trace(panel.traces[panel.selected])
            case "TRIG:SING":
                if not (panel.continual and panel.source == "BUS"):
                    raise Refused(-211, "Trigger ignored")
                self._start_sweep(panel.averages if panel.averaging_trigger else 1)
            case _:
                raise Refused(*UNDEFINED)
        return None


class SimulatedCopperMountain(SimulatedENA):
    _IDENTITY, _RANGE, _MOST_POINTS = f"CMT,C1220,{SIMULATED_SERIAL},22.4.1/2", (100e3, 20e9), 100_001
    _SETTINGS: ClassVar[dict[str, Setting]] = {
        **SimulatedENA._SETTINGS,
        "SENS:SWE:POIN:TIME": Number("dwell", 0, 0.3),
    }

    def _dialect(self, command: Command) -> str | None:
        if command.path != "SENS:DATA:CORR?":
            return super()._dialect(command)
        return self._send_trace(str(self._value(Choice("", tuple(PARAMETERS)), command.argument)))
