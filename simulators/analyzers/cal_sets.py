"""The 8510C's full two-port calibration: the steps that it takes, and what it stores."""

from copy import deepcopy
from dataclasses import dataclass, field

import numpy as np

from ...processing.core.traces import Complex
from .errors import solve_terms
from .receiver import Panel

# Each kit has an open of this capacitance in F, a flush short, a perfect load and a flush thru.
KITS = {"CAL1": 90e-15, "CAL2": 50e-15}
# The command that measures each standard: the part of the calibration it belongs to, and what it reads.
STANDARDS = {
    **{f"CLASS{port}{kind}": ("REFL", f"S{port}") for port in ("11", "22") for kind in "ABC"},
    "FWDT": ("TRAN", "S21"), "FWDM": ("TRAN", "S11"), "REVT": ("TRAN", "S12"), "REVM": ("TRAN", "S22"),
}  # fmt: skip


@dataclass(frozen=True)
class CalSet:
    """One without a panel or terms stands for a perfect calibration, which holds for any sweep."""

    panel: Panel | None = None
    terms: Complex | None = None


@dataclass
class Calibration:
    """One in progress.

    Attributes:
        part: "REFL", "TRAN" or "ISOL" while that part is open.
        load: The class whose standard is still to be chosen.
    """

    capacitance: float
    part: str = ""
    load: str = ""
    omits_isolation: bool = False
    is_saved: bool = False
    readings: dict[str, Complex] = field(default_factory=dict)

    def lacks(self, part: str | None = None) -> bool:
        """Return whether a part, or the whole, needs more standards."""
        wanted = {name for name, (belongs, _) in STANDARDS.items() if part in (None, belongs)}
        return not wanted <= set(self.readings) or (part in (None, "ISOL") and not self.omits_isolation)

    def cal_set(self, panel: Panel) -> CalSet:
        opened = np.exp(-2j * np.arctan(2 * np.pi * panel.frequency * self.capacitance * 50))
        actual = np.stack([opened, -np.ones(opened.size), np.zeros(opened.size)], axis=1)
        terms = [
            solve_terms(
                actual,
                np.stack([self.readings[f"CLASS{port}{kind}"] for kind in "ABC"], axis=1),
                self.readings[f"{way}M"],
                self.readings[f"{way}T"],
            )
            for port, way in (("11", "FWD"), ("22", "REV"))
        ]
        return CalSet(deepcopy(panel), np.concatenate(terms))
