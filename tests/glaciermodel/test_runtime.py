"""What importing the model does to the program around it."""

import subprocess
import sys

import pytest

PROGRAM = """
import signal
from pathlib import Path

def handled():
    # The C library keeps signals above 31 for its threads.
    rows = dict(line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines())
    return [int(rows[name], 16) % 2**31 for name in ("SigIgn", "SigCgt")]

seen = []
signal.signal(signal.SIGHUP, signal.SIG_IGN)
for number in (signal.SIGTERM, signal.SIGUSR1):
    signal.signal(number, lambda number, _: seen.append(number))
before = handled()
import glaciermodel.runtime
assert handled() == before, (before, handled())
for number in (signal.SIGPIPE, signal.SIGHUP, signal.SIGTERM, signal.SIGUSR1):
    signal.raise_signal(number)
assert seen == [signal.SIGTERM, signal.SIGUSR1], seen
"""


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_importing_leaves_the_signal_handlers_as_they_were():
    done = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
