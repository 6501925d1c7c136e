"""Instrument drivers, one small module for each family."""

from .analyzer import NetworkAnalyzer, Reading, SweepSettings
from .connect import connect
from .scope import Capture, SamplingScope, ScopeSettings

__all__ = [
    "Capture",
    "NetworkAnalyzer",
    "Reading",
    "SamplingScope",
    "ScopeSettings",
    "SweepSettings",
    "connect",
]
