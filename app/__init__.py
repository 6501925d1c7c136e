"""The command line and the window. They wire the other packages together, and hold no numerics."""
