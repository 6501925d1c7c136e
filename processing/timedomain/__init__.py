"""Sweeps seen in time: the time response, the gate, and where to put it."""
