"""Commands about an instrument itself."""

import signal
import sys
import time
from contextlib import suppress
from typing import Annotated

import typer

from ...processing.errors import InputError
from ...simulators.bench import MODELS, SimulatedBench
from ..demos import DEFAULT_DEMO, demo_named
from ..terminal import say

RealTime = Annotated[bool, typer.Option("--real-time", help="Sweep as slowly as the real instrument.")]


def simulate(
    model: Annotated[str, typer.Argument(metavar="MODEL", help=f"{', '.join(MODELS)}.")],
    port: Annotated[int, typer.Option(metavar="N", help="0 takes any free one.")] = 0,
    scene: Annotated[str, typer.Option(metavar="DEMO", help="The demo whose bench it sees.")] = DEFAULT_DEMO,
    real_time: RealTime = False,
) -> None:
    """Serve a simulated instrument on 127.0.0.1 until Ctrl-C. The first line printed is its VISA resource."""
    chosen = demo_named(scene)
    with SimulatedBench(chosen.scene(), model, port=port, real_time=real_time) as bench:
        print(bench.resource, flush=True)
        say(f"It sees {chosen.description}. Ctrl-C ends it.")
        say(f"To change what is in the fixture, type one of: {', '.join(bench.scene.roles)}.")
        if sys.platform != "win32":
            signal.signal(signal.SIGTTIN, signal.SIG_IGN)  # Or reading would suspend a background job.
        with suppress(OSError, ValueError):
            for line in sys.stdin or ():
                try:
                    bench.place(line.strip().lower())
                    say(f"The {bench.scene.contents} is in place.")
                except InputError as error:
                    say(str(error))
        while True:
            time.sleep(0.2)


COMMANDS = (simulate,)
