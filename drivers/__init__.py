"""Instrument drivers, one small module for each family."""

from .analyzer import NetworkAnalyzer, Reading, SweepSettings
from .connect import connect

__all__ = ["NetworkAnalyzer", "Reading", "SweepSettings", "connect"]
