"""Least squares, the choice among roots, and uncertainty, for any technique."""
