"""The three ways in which work can end early. Each message is fit to show to a user."""


class InputError(ValueError):
    """A file, setting or argument that cannot be used."""


class InstrumentError(RuntimeError):
    """An instrument that is absent, silent, or did not do as it was told."""


class Cancelled(Exception):
    """The user stopped the work."""
