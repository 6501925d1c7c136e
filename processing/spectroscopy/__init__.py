"""Optical constants from pulses, and from power alone."""
