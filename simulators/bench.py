"""A scene and an instrument, served on loopback."""

from typing import Self

from ..processing.errors import InputError
from .hp8510c import Simulated8510C
from .scenes import Scene
from .vxi11 import Vxi11Server

MODELS = ("hp8510c",)
_FAST_CLOCK = 200.0


class SimulatedBench:
    """Reach it through `resource`, as any instrument, and close it after use.

    Sweeps take a two-hundredth of their real time unless `real_time` is set. Port 0 takes any free one.
    """

    def __init__(
        self,
        scene: Scene,
        model: str = "hp8510c",
        *,
        port: int = 0,
        real_time: bool = False,
        seed: int | None = None,
    ) -> None:
        if model.lower() not in MODELS:
            raise InputError(f"There is no simulator for {model!r}. The models are: {', '.join(MODELS)}.")
        self.scene = scene
        self._instrument = Simulated8510C(scene, 1.0 if real_time else _FAST_CLOCK, seed)
        try:
            self._server = Vxi11Server(self._instrument, port)
        except (OSError, OverflowError) as error:
            raise InputError(
                f"Cannot listen on port {port} ({error}). Use --port 0 for a free one."
            ) from error

    @property
    def resource(self) -> str:
        return self._server.resource

    def place(self, role: str) -> None:
        """Do the operator's part: put the "background", "calibrator" or "sample" in the fixture."""
        if role not in self.scene.roles:
            raise InputError(f"{role!r} cannot go in this fixture. Use one of {', '.join(self.scene.roles)}.")
        self.scene.contents = role

    def close(self) -> None:
        self._server.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
