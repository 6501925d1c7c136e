"""The parts of the window in which things are set, and steps are taken."""
