"""Stacks of layers: natural resonances, transients, fitting and inspection."""
