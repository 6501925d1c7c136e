"""Traces from files, kept in a run. docs/files.md has the format."""

import io
import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..processing.core.findings import Finding
from ..processing.core.spectra import IndexSpectrum, PowerSpectrum
from ..processing.core.traces import Sweep, Waveform
from .readings import to_json
from .runfile import IMPORTED, RunFile, checked_row

_KINDS = {"sweep": Sweep, "waveform": Waveform, "powers": PowerSpectrum, "index": IndexSpectrum}


@dataclass(frozen=True)
class Imported:
    """`trace` is None if the settings alone give the result. A sample names what it `goes_with`."""

    trace: Any
    goes_with: Mapping[str, int] | None = None
    findings: tuple[Finding, ...] = ()

    def columns(self) -> dict[str, Any]:
        arrays, packed = {}, io.BytesIO()
        for name, value in vars(self.trace).items() if self.trace else ():
            arrays |= (
                {f"{name}.{k}": v for k, v in value.items()} if isinstance(value, dict) else {name: value}
            )
        np.savez_compressed(packed, **{name: value for name, value in arrays.items() if value is not None})
        kind = next((name for name, kind in _KINDS.items() if isinstance(self.trace, kind)), None)
        return {
            "kind": IMPORTED,
            "instrument": "",
            "settings": to_json({"holds": kind, "with": self.goes_with}),
            "warnings": to_json([(one.message, one.code, one.severity) for one in self.findings]),
            "clipped": 0,
            "parameters": "[]",
            "axis": b"",
            "data": packed.getvalue(),
        }

    @classmethod
    def of(cls, run: RunFile, trace: int) -> Self:
        with checked_row(run, trace) as row, np.load(io.BytesIO(row["data"]), allow_pickle=False) as arrays:
            about, given = json.loads(row["settings"]), {}
            for key, array in arrays.items():
                name, _, inner = key.partition(".")
                value = array if array.ndim else array.item()
                given[name] = {**given.get(name, {}), inner: value} if inner else value
            findings = tuple(Finding(*one) for one in json.loads(row["warnings"]))
            return cls(about["holds"] and _KINDS[about["holds"]](**given), about["with"], findings)
