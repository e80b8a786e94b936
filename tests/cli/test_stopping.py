import subprocess
import sys

SWALLOWS_THE_FIRST_STOP = """
import signal, sys, time
from gaitprint._cli.stopping import Stopped, unwind_on_signals

unwind_on_signals()
try:
    signal.raise_signal(signal.SIGTERM)
except BaseException:
    pass
try:
    time.sleep(30)
except Stopped as stop:
    sys.exit(stop.obey())
"""


def test_a_stop_that_is_swallowed_comes_again():
    assert subprocess.run([sys.executable, "-c", SWALLOWS_THE_FIRST_STOP]).returncode == 143
