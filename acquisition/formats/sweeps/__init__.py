"""The formats in which analyzers and their software save sweeps."""
