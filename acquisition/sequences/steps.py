"""The steps of a measurement, and how long they take."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...drivers.analyzer import SweepSettings
from ...drivers.connect import estimate_time
from ...processing.calibration.chains import STANDARDS
from ...processing.errors import InputError
from ...processing.recipe import Recipe
from ...processing.traces import PARAMETERS
from ..readings import Settings
from ..standards import RECHECK, chain_for

MOST_TRACES = 10_000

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


@dataclass(frozen=True)
class Averaging:
    """On the computer: `count` traces, or fewer once their mean's rms standard error is under `target`."""

    count: int = 1
    target: float | None = None

    def __post_init__(self) -> None:
        if not 1 <= self.count <= MOST_TRACES:
            raise InputError(
                f"The count of traces to average should be 1 to {MOST_TRACES}, not {self.count}."
            )
        if self.target is not None and not (self.target > 0 and self.count >= 3):
            raise InputError(
                "A noise target should be above zero, and needs --traces, the most to take: 3 or more."
            )


@dataclass(frozen=True, kw_only=True)
class Step:
    """One thing to measure.

    Attributes:
        role: "sample", or a standard such as "background".
        instruction: What must be done first.
        label: The sample's name.
        values: Whatever the sequence states for a script's own use, such as a temperature.
        key: Tells it from the sequence's other steps, so that a run can be resumed.
        stays: Whether it needs no prompt if the step before it had the same in the fixture.
        settle: The wait after the prompt, in s.
        interval: The least time from the start of the step before, in s.
    """

    role: str
    instruction: str
    parameters: tuple[str, ...]
    recipe: Recipe
    label: str = ""
    values: Mapping[str, Any] = field(default_factory=dict)
    key: str = ""
    stays: bool = False
    settle: float = 0.0
    interval: float = 0.0

    @property
    def contents(self) -> str:
        """What belongs in the fixture."""
        return "thru" if self.role == "switch-terms" else self.role.removeprefix(RECHECK)

    @property
    def title(self) -> str:
        return self.label or self.role


def steps_for(recipe: Recipe, settings: Settings, label: str = "") -> tuple[Step, ...]:
    """Return the standards of the recipe's calibration, and then the sample."""
    chain = chain_for(recipe, settings)
    if not isinstance(settings, SweepSettings):
        parameters = ()
    elif chain == "plate":
        parameters = ((recipe.parameter or ("S21" if recipe.on_arch else "S11")).upper(),)
    elif chain == "none" and (recipe.parameter or recipe.backing == "metal" or recipe.method == "reflection"):
        parameters = ((recipe.parameter or "S11").upper(),)
    else:
        parameters = tuple(PARAMETERS)
    sample = (label or "the sample") + ", with its metal backing," * (recipe.backing == "metal")
    return tuple(
        Step(
            role=role,
            instruction=_INSTRUCTIONS.get(chain, _IN_LINE)[role].format(sample),
            parameters=parameters,
            recipe=recipe,
            label=label * (role == "sample"),
            stays=role == "switch-terms",
        )
        for role in (*STANDARDS[chain], "sample")
    )


def usable_settings(settings: Settings, recipe: Recipe) -> Settings:
    """Return the settings as the recipe needs them; or refuse them, before anyone spends time on them."""
    chain = chain_for(recipe, settings)
    if not isinstance(settings, SweepSettings):
        return settings
    low, high = recipe.band or (0, np.inf)
    if low > settings.stop or high < settings.start:
        raise InputError("The --band lies outside the sweep.")
    recipe.line.check_propagates(
        np.array([settings.start if chain == "trl" else max(settings.start, low)]), "The sweep"
    )
    if chain != "trl":
        return settings
    if settings.correction not in ("keep", "off"):
        raise InputError("TRL's switch terms belong to uncorrected sweeps. Use --correction off.")
    return replace(settings, correction="off")


def durations(
    steps: Sequence[Step], settings: Settings, averaging: Averaging, model: str | None
) -> list[float]:
    """Return about how long each step takes with its waits, in s, less the operator's part."""
    each = {
        count: estimate_time(settings, max(count, 1), model) for count in {len(s.parameters) for s in steps}
    }
    times, before = [], 0.0
    for step in steps:
        measuring = each[len(step.parameters)] * averaging.count * (0.5 if step.role == "switch-terms" else 1)
        times.append(max(step.interval - before, step.settle * (not step.stays)) + measuring)
        before = measuring
    return times
