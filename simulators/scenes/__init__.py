"""What is connected to a simulated instrument: a fixture, a room, and whatever the operator has put in."""

from .arch import ArchScene, LineScene
from .protocols import PulseScene, Scene

__all__ = ["ArchScene", "LineScene", "PulseScene", "Scene"]
