"""What is connected to a simulated instrument: a fixture, a room, and whatever the operator has put in."""

from .arch import ArchScene
from .lines import FreeSpaceScene, LineScene
from .protocols import PulseScene, Scene
from .pulsed import PulsedArchScene, PulsedLineScene

__all__ = [
    "ArchScene",
    "FreeSpaceScene",
    "LineScene",
    "PulseScene",
    "PulsedArchScene",
    "PulsedLineScene",
    "Scene",
]
