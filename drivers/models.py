"""The instruments that have a driver: how each is recognized, what it can do, and how fast it is."""

import math
import re
from dataclasses import dataclass, replace

from ..processing.core.errors import InputError
from ..processing.core.units import format_span
from .analyzer import MOST_POINTS, SweepSettings
from .analyzers.windows import Capacity, Window, plan_windows
from .scope import ScopeSettings


@dataclass(frozen=True)
class Model:
    """The limits are the widest in a family. An instrument's own show when its settings are read back.

    Attributes:
        pattern: Found in its identity.
        bandwidths: The IF bandwidths in Hz; empty if it has none, None if it rounds any to one of its own.
    """

    name: str
    title: str
    pattern: str
    most_averages: int
    is_scope: bool = False
    capacity: Capacity = Capacity()
    frequencies: tuple[float, float] = (0, math.inf)
    highest_power: float = 20.0
    bandwidths: tuple[float, ...] | None = None
    has_dwell: bool = True
    has_switch_terms: bool = True
    cal_sets: int = 0

    def check_kind(self, settings: SweepSettings | ScopeSettings) -> None:
        if isinstance(settings, ScopeSettings) != self.is_scope:
            kind = "a scope, and cannot sweep" if self.is_scope else "an analyzer, and takes no waveforms"
            raise InputError(f"The {self.title} is {kind}.")

    def check(self, settings: SweepSettings | ScopeSettings) -> None:
        """Raise an `InputError` for settings that no instrument of this model could take."""
        self.check_kind(settings)
        fewest, most = (16, 4096) if self.is_scope else (2, MOST_POINTS)
        if not fewest <= settings.points <= most:
            raise InputError(f"The {self.title} takes {fewest} to {most} points, not {settings.points}.")
        if settings.averages > self.most_averages:
            raise InputError(
                f"The {self.title} averages up to {self.most_averages} times, not {settings.averages}."
            )
        if isinstance(settings, SweepSettings):
            self._check_sweep(settings)

    def check_power(self, power: float) -> None:
        if power > self.highest_power:
            raise InputError(
                f"{power:g} dBm is above the {self.title}'s limit of {self.highest_power:g} dBm."
            )

    def sweep_time(self, settings: SweepSettings, window: Window) -> float:
        """Return about how long one window of one uncorrected parameter takes, in s."""
        dwell = settings.dwell or 0
        if self.name != "hp8510c":
            per_point = 1.2 / (settings.if_bandwidth or 1e3) + dwell + (5e-4 if self.bandwidths else 5e-5)
            return 0.1 + settings.averages * (0.03 + window.points * per_point)
        if settings.mode == "ramp" and not window.listed:
            return 0.7 + 0.38 * (settings.averages + 1) * max(window.points / 801, 0.3)
        return window.points * (0.07 + dwell + 0.0002 * settings.averages)

    def trace_time(self, settings: SweepSettings | ScopeSettings, parameter_count: int = 1) -> float:
        if isinstance(settings, ScopeSettings):
            return 0.3 + settings.points * settings.averages / 40e3  # The sampler's highest rate, in Hz.
        # The HP drivers sweep once for each parameter; the others once from each port.
        sweeps = min(parameter_count, 2) if self.bandwidths is None else parameter_count
        return sweeps * sum(self.sweep_time(settings, w) for w in plan_windows(settings, self.capacity))

    def _check_sweep(self, settings: SweepSettings) -> None:
        if settings.start < self.frequencies[0] or settings.stop > self.frequencies[1]:
            raise InputError(
                f"The {self.title} sweeps at most from {format_span(*self.frequencies, 'frequency')}, "
                f"not from {format_span(settings.start, settings.stop, 'frequency')}."
            )
        if settings.power is not None:
            self.check_power(settings.power)
        if settings.dwell and not self.has_dwell:
            raise InputError(f"The {self.title} has no dwell. Leave it out, and narrow the IF bandwidth.")
        if self.bandwidths is not None and settings.if_bandwidth not in (None, *self.bandwidths):
            if not self.bandwidths:
                raise InputError(f"The {self.title} has no IF bandwidth to set. Use averaging instead.")
            choices = ", ".join(f"{bandwidth:g}" for bandwidth in self.bandwidths)
            raise InputError(
                f"The {self.title} has IF bandwidths of {choices} Hz, not {settings.if_bandwidth:g} Hz."
            )
        if settings.correction.isdigit() and int(settings.correction) > self.cal_sets:
            has = f"cal sets 1 to {self.cal_sets}" if self.cal_sets else "no numbered cal sets"
            raise InputError(f"The {self.title} has {has}. Set the correction to keep, on or off.")


_HP8753 = Model(
    "hp8753", "HP 8753", r"\b875[23][A-E]", 999,
    capacity=Capacity((3, 11, 26, 51, 101, 201, 401, 801, 1601), list_points=1601),
    frequencies=(30e3, 6e9), bandwidths=(10, 30, 100, 300, 1000, 3000, 3700, 6000), has_dwell=False,
    has_switch_terms=False,
)  # fmt: skip
_MODELS = (
    Model(
        "hp8510c", "HP 8510C", r"^\W*HP ?8510", 4096,
        capacity=Capacity((51, 101, 201, 401, 801), list_points=792), frequencies=(45e6, 1.1e12),
        highest_power=17.0,  # The rating of the 8517B test set.
        bandwidths=(), cal_sets=8,
    ),
    _HP8753,
    replace(
        _HP8753, name="hp8720", title="HP 8720", pattern=r"\b87(19|20|22)[A-E]", frequencies=(50e6, 40.05e9),
        highest_power=10.0,
    ),
    Model("pna", "Keysight PNA", r",\s*(N52[2-6]\d|E83[56]\d|E880\d|N338\d)[A-C]", 65536,
          capacity=Capacity(range(2, 16002))),
    Model("ena", "Keysight ENA", r",\s*E50[67]\d[A-C]", 999, capacity=Capacity(range(2, 1602)),
          has_dwell=False, has_switch_terms=False),
    Model("cmt", "Copper Mountain VNA", r"^(CMT|COPPER MOUNTAIN|PLANAR)\b", 999,
          capacity=Capacity(range(2, 10002)), has_switch_terms=False),
    Model("znb", "R&S ZNB", r",\s*ZNB", 1000, capacity=Capacity(range(2, MOST_POINTS + 1))),
    Model("hp54750a", "HP 54750A", r",\s*(HP ?)?54750A", 4096, is_scope=True),
    Model("hp83480a", "HP 83480A", r",\s*(HP ?)?83480A", 4096, is_scope=True),
    Model("86100", "Agilent 86100", r",\s*86100[A-D]", 4096, is_scope=True),
)  # fmt: skip
MODELS = tuple(model.name for model in _MODELS)


def model_named(name: str) -> Model:
    if name.lower() not in MODELS:
        raise InputError(f"There is no driver for {name!r}. The models are: {', '.join(MODELS)}.")
    return _MODELS[MODELS.index(name.lower())]


def recognize(identity: str) -> Model | None:
    return next((model for model in _MODELS if re.search(model.pattern, identity, re.IGNORECASE)), None)
