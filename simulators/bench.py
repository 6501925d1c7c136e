"""A scene and an instrument, served on loopback."""

import math
from typing import Self, cast

from ..processing.core.errors import InputError
from .analyzers.dialects import SimulatedCopperMountain, SimulatedENA, SimulatedPNA, SimulatedZNB
from .analyzers.hp8510c import Simulated8510C
from .analyzers.hp8753 import FAMILIES, Simulated8753
from .analyzers.receiver import Receiver
from .faults import FAULTS
from .instrument import Instrument
from .scenes import PulseScene, Scene
from .scope import IDENTITIES, SimulatedScope
from .servers.prologix import PrologixServer
from .servers.raw import SocketServer
from .servers.vxi11 import Vxi11Server

__all__ = ["FAULTS", "LINKS", "MODELS", "SCOPES", "SimulatedBench"]

_DIALECTS = {"pna": SimulatedPNA, "ena": SimulatedENA, "cmt": SimulatedCopperMountain, "znb": SimulatedZNB}
_SERVERS = {"vxi11": Vxi11Server, "socket": SocketServer, "prologix": PrologixServer}
_FAST_CLOCK = 200.0

SCOPES = tuple(IDENTITIES)
MODELS = ("hp8510c", *FAMILIES, *_DIALECTS, *SCOPES)
LINKS = tuple(_SERVERS)


class SimulatedBench:
    """Reach it through `resource`, as any instrument, and close it after use.

    Args:
        port: 0 takes any free one.
        real_time: Without it, a measurement takes a two-hundredth of its real time.
        test_set: Give an analyzer an imperfect test set and no calibration. Otherwise it is ideal.
        speed: How many times faster than the real instrument it is, whatever `real_time` says.
    """

    def __init__(
        self,
        scene: Scene | PulseScene,
        model: str = "hp8510c",
        *,
        port: int = 0,
        real_time: bool = False,
        seed: int | None = None,
        link: str = "vxi11",
        test_set: bool = False,
        speed: float | None = None,
    ) -> None:
        if model.lower() not in MODELS:
            raise InputError(f"There is no simulator for {model!r}. The models are: {', '.join(MODELS)}.")
        if link.lower() not in LINKS:
            raise InputError(f"There is no link called {link!r}. The links are: {', '.join(LINKS)}.")
        if speed is None:
            speed = 1.0 if real_time else _FAST_CLOCK
        if not 0 < speed < math.inf:
            raise InputError(f"The speed should be above zero, not {speed}.")
        self.scene = scene
        self._instrument = _build(model.lower(), scene, speed, seed, test_set)
        try:
            self._server = _SERVERS[link.lower()](self._instrument, port)
        except OSError as error:
            raise InputError(
                f"Cannot listen on port {port} ({error}). Use --port 0 for a free one."
            ) from error
        self._instrument.hang_up = self._server.hang_up

    @property
    def resource(self) -> str:
        return self._server.resource

    def place(self, role: str) -> None:
        """Do the operator's part: put one of the scene's roles, such as "sample", in the fixture."""
        role = "sample" if role.startswith("baseline") else role  # A good sample is the scene's own.
        if role not in self.scene.roles:
            raise InputError(f"{role!r} cannot go in this fixture. Use one of {', '.join(self.scene.roles)}.")
        self.scene.contents = role

    def inject(self, fault: str, after: int = 0, times: int = 1) -> None:
        """Let one of `FAULTS` strike `times` sweeps or acquisitions in a row, once `after` more have begun.

        An HP analyzer sweeps once for each parameter, and a SCPI analyzer once for all four.
        """
        self._instrument.inject(fault, after, times)

    def close(self) -> None:
        self._server.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _build(
    model: str, scene: Scene | PulseScene, speed: float, seed: int | None, test_set: bool
) -> Instrument:
    if model in SCOPES:
        if not hasattr(scene, "waveform"):
            raise InputError(f"The {model} is a scope, and needs a pulsed scene.")
        if test_set:
            raise InputError(f"The {model} is a scope, and has no test set.")
        return SimulatedScope(model, cast(PulseScene, scene), speed, seed)
    if not hasattr(scene, "response"):
        raise InputError(f"The {model} is an analyzer, and cannot see a pulsed scene.")
    receiver = Receiver(cast(Scene, scene), seed, test_set)
    if model in _DIALECTS:
        return _DIALECTS[model](receiver, speed)
    return Simulated8753(model, receiver, speed) if model in FAMILIES else Simulated8510C(receiver, speed)
