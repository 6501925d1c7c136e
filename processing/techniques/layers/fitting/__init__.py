"""The global fit of a stack's unknown values."""
