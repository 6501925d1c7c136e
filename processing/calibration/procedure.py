"""How the standards of each calibration, and then the sample, are taken on an instrument."""

import numpy as np

from ..core.errors import InputError
from ..core.findings import Findings
from ..core.technique import Procedure, Traces
from ..core.traces import PARAMETERS
from .chains import STANDARDS, build_chain, planned_chain
from .settings import SampleSettings

_BETWEEN_HORNS = {
    "background": "Take everything out from between the horns.",
    "calibrator": "Put the metal plate in the holder.",
    "sample": "Put {} in the holder, with its front face where the plate's was.",
}
_IN_LINE = {
    "short": "Put a short on each port.",
    "open": "Put an open on each port.",
    "load": "Put a load on each port.",
    "thru": "Join the ports with the thru.",
    "switch-terms": "Join the ports with the thru.",
    "reflect": "Put the reflect on each port.",
    "line": "Join the ports with the line.",
    "empty": "Connect the holder, with nothing in it.",
    "sample": "Put {} in the fixture.",
}
_INSTRUCTIONS = {
    "plate": {
        "background": "Take everything off the pedestal.",
        "calibrator": "Put the metal plate on the pedestal.",
        "sample": "Put {} in place of the plate.",
    },
    "tdr": {
        "background": "Empty the line, and leave its end shorted.",
        "calibrator": "Put a short where the sample's front face will be.",
        "sample": "Put {} in the line, with its end shorted.",
    },
    "response": _BETWEEN_HORNS,
    "grl": _BETWEEN_HORNS,
}


def calibrated_procedure(settings: SampleSettings, pulsed: bool, reflection_only: bool = False) -> Procedure:
    chain, parameters = planned_chain(settings, pulsed), tuple(PARAMETERS)
    if chain == "plate":
        parameters = ((settings.parameter or ("S21" if settings.on_arch else "S11")).upper(),)
    elif chain == "none" and (settings.parameter or settings.backing == "metal" or reflection_only):
        parameters = ((settings.parameter or "S11").upper(),)
    standards = ("empty",) if chain == "empty" else STANDARDS[chain]
    prompts = {role: _INSTRUCTIONS.get(chain, _IN_LINE)[role] for role in (*standards, "sample")}
    if settings.backing == "metal":
        prompts["sample"] = prompts["sample"].format("{}, with its metal backing,")

    def check_sweep(start: float, stop: float) -> None:
        low, high = settings.band or (0, np.inf)
        if low > stop or high < start:
            raise InputError("The `band` lies outside the sweep.")
        settings.line.check_propagates(np.array([start if chain == "trl" else max(start, low)]), "The sweep")

    def check_standards(traces: Traces) -> None:
        if standards := {role: trace for role, trace in traces.items() if role in STANDARDS[chain]}:
            build_chain(standards, settings, Findings())

    return Procedure(
        prompts=prompts,
        parameters=parameters,
        setup=(settings.line.name, standards, chain == "plate"),
        incidence=(settings.angle, settings.line.polarization),
        correction={"none": "on", "grl": "on", "trl": "off"}.get(chain),
        implied={"calibration": chain},
        check_sweep=check_sweep,
        check_standards=check_standards,
    )
