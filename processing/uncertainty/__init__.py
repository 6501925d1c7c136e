"""How wrong the inputs may be, and what that does to a result."""
