"""The steps around a method: the geometry, the choice of method, the checks and the result."""
