"""Whole measurements on a simulated bench, whose right answer is known."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from ..drivers.analyzer import SweepSettings
from ..processing.errors import InputError
from ..processing.recipe import Recipe
from ..simulators.bench import SimulatedBench
from ..simulators.scenes import ArchScene, LineScene, Scene

DEFAULT_DEMO = "arch-vna"


@dataclass(frozen=True)
class Demo:
    """The recipe holds what an operator would know, and nothing of the scene's ε."""

    title: str
    description: str
    scene: Callable[[], Scene]
    settings: SweepSettings
    recipe: Recipe

    def bench(self, real_time: bool = False) -> SimulatedBench:
        """Seeded, so that a demo gives the same numbers each time."""
        return SimulatedBench(self.scene(), real_time=real_time, seed=0)


DEMOS = {
    "arch-vna": Demo(
        "Simulated arch",
        "25 mm of ε = 4.75 − j0.05 on metal, on an arch with an HP 8510C",
        ArchScene,
        # Perry (2005), section 7.2.1.
        SweepSettings(2e9, 18e9, points=201, mode="step", averages=32, power=15.0, dwell=10e-3),
        Recipe(fixture="arch", thickness=25e-3, backing="metal", angle=math.radians(5.75)),
    ),
    "waveguide": Demo(
        "Simulated waveguide",
        "20 mm of ε = 3.19 − j0.03 in WR90, with an HP 8510C",
        LineScene,
        SweepSettings(8.2e9, 12.4e9, points=201, mode="ramp", averages=16, power=10.0),
        Recipe(fixture="WR90", thickness=20e-3, offsets=(30e-3, 50e-3)),
    ),
}


def demo_named(name: str) -> Demo:
    if name.lower() not in DEMOS:
        raise InputError(f"There is no demo called {name!r}. The demos are: {', '.join(DEMOS)}.")
    return DEMOS[name.lower()]
