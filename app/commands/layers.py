"""Commands for layered materials."""

COMMANDS = ()
