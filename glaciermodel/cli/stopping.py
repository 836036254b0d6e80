"""Ending a command that can be resumed."""

import os
import signal

from glaciermodel.parallel import is_first_rank
from gpr.console import say


def stop_at_once(unit: str) -> None:
    """On Ctrl-C or a request to stop, exit. Every finished `unit` of the work is on disk already."""

    def stop(number: int, _: object) -> None:
        if is_first_rank():
            say(f"\nStopped. Run the same command with --resume to go on from the last finished {unit}.")
        # An exception would be mangled on its way through PETSc.
        os._exit(128 + number)

    for request in (signal.SIGINT, signal.SIGTERM):
        signal.signal(request, stop)
