"""Commands for optical constants."""

COMMANDS = ()
