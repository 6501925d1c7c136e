"""The HP 8753 and 8720 families, whose language is close to the 8510C's but has queries."""

from collections.abc import Sequence

import numpy as np

from ...processing.core.errors import TransientFault
from ...processing.core.traces import Real
from ..analyzer import SweepSettings
from ..replies import await_completion, read_complaints
from .base import Report
from .hp import MNEMONICS, HPAnalyzer
from .windows import Window

_MNEMONICS = MNEMONICS | {"if_bandwidth": "IFBW", "averages": "AVERFACT"}


class HP8753(HPAnalyzer):
    _may_step = True

    def is_corrected(self) -> bool | None:
        return self._is_on("CORR")

    def _take_over(self) -> None:
        self._link.write("CLES;")
        read_complaints(self._link, self._ERROR_QUERY)
        self._was_sweeping = self._is_on("CONT")

    def _get(self, field: str) -> float:
        if field == "averages" and not self._is_on("AVERO"):
            return 1
        return self._link.number(f"{_MNEMONICS[field]}?;")

    def _set(self, field: str, value: float) -> None:
        self._command(f"{_MNEMONICS[field]} {value:.12g};")

    def _set_kind(self, settings: SweepSettings, window: Window) -> str:
        if window.listed:
            self._enter_list(window)
            return "step"
        if not self._is_on("LINFREQ"):
            self._command("LINFREQ;")
        # Only the 8720 family lets one choose.
        step = "ON" if settings.mode == "step" else "OFF"
        self._may_step = self._may_step and self.model.name == "hp8720" and self._try(f"STEPSWP{step};")
        return settings.mode if self._may_step else "ramp"

    def _has_kind(self, window: Window) -> bool:
        return self._is_on("LISFREQ" if window.listed else "LINFREQ")

    def _set_correction(self, correction: str) -> None:
        self._command(f"CORR{correction.upper()};")

    def _set_averaging(self, averages: int) -> int:
        self._command("AVERO0;" if averages == 1 else f"AVERFACT {averages};AVERO1;")
        return round(self._get("averages"))

    def _prepare(self, names: Sequence[str]) -> None:
        self._command(f"{names[0]};")

    def _trigger(self, name: str, actual: SweepSettings, expected: float, report: Report) -> None:
        self._command(f"HOLD;{name};")
        sweep = "SING" if actual.averages == 1 else f"NUMG {actual.averages}"
        await_completion(self._link, f"AVERREST;OPC?;{sweep};", expected, report)
        if not self._is_on(name):
            raise TransientFault(f"The analyzer was no longer measuring {name} at the end of the sweep.")

    def _await_idle(self, expected: float) -> None:
        await_completion(self._link, "OPC?;NOOP;", expected, lambda _: None)

    def _listed_frequencies(self, points: int) -> Real:
        self._link.write("OUTPLIML;")
        lines = self._link.read_lines(points, "the list's frequencies")
        try:
            return np.array([float(line.partition(",")[0]) for line in lines])
        except ValueError:
            raise self._link.junk("frequencies that are not numbers") from None

    def _try(self, command: str) -> bool:
        self._link.write(command)
        complaints = read_complaints(self._link, self._ERROR_QUERY)
        others = [complaint for complaint in complaints if "SYNTAX" not in complaint.text.upper()]
        self._complaints += others
        return others == complaints

    def _is_on(self, switch: str) -> bool:
        return self._link.number(f"{switch}?;") != 0
