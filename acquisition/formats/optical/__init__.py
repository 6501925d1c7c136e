"""Tables of powers and of indices, and pairs of pulses."""
