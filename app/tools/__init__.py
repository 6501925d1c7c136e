"""Layers and spectroscopy, from options as text to a report, for the commands and the window alike."""
