"""The `permabench` program: how it starts, and how it ends."""

import codecs
import io
import sys

BAD_INPUT, INSTRUMENT_FAULT, INTERRUPTED = 2, 3, 130

_SPELLED = {
    "ε": "eps", "μ": "mu", "δ": "delta", "κ": "kappa", "′": "'", "″": "''", "−": "-", "Ω": "ohm",
    "±": "+/-", "°": " deg",
}  # fmt: skip


def main(arguments: list[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    _spell_out_what_the_console_lacks()
    try:
        status = _run(arguments)
    except KeyboardInterrupt:
        status = INTERRUPTED
    if status == INTERRUPTED:
        print("Interrupted.", file=sys.stderr)
    return status


def _run(arguments: list[str] | None) -> int:
    # Imported here, so that Ctrl-C during the imports gives no traceback either.
    from ..processing.core.errors import Cancelled, InputError, InstrumentError
    from .commands import application
    from .terminal import say

    try:
        application(sys.argv[1:] if arguments is None else arguments)(arguments, prog_name="permabench")
    except SystemExit as ending:
        return int(ending.code or 0)
    except Cancelled:
        return INTERRUPTED
    except (InputError, InstrumentError) as error:
        say(f"Error: {error}")
        return BAD_INPUT if isinstance(error, InputError) else INSTRUMENT_FAULT
    return 0


def _spell_out_what_the_console_lacks() -> None:
    def spell(error: UnicodeError) -> tuple[str, int]:
        assert isinstance(error, UnicodeEncodeError)
        return "".join(_SPELLED.get(sign, "?") for sign in error.object[error.start : error.end]), error.end

    codecs.register_error("permabench", spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="permabench")
