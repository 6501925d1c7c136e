"""Instruments that answer on a loopback socket, fed by a scene."""

from .bench import SimulatedBench
from .scenes import ArchScene, LineScene

__all__ = ["ArchScene", "LineScene", "SimulatedBench"]
