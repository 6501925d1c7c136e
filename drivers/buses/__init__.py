"""The ways to reach an instrument, beneath `Link`."""
