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
    sys.exit(stop.acknowledge())
"""

CLEANS_UP_SLOWLY = """
import signal, sys, time
from gaitprint._cli.stopping import Stopped, unwind_on_signals

unwind_on_signals()
try:
    try:
        signal.raise_signal(signal.SIGTERM)
    finally:
        signal.raise_signal(signal.SIGTERM)
        time.sleep(1.2)
        print("cleaned")
except Stopped as stop:
    sys.exit(stop.acknowledge())
"""


def test_neither_a_second_signal_nor_the_timer_interrupts_cleaning_up():
    ran = subprocess.run([sys.executable, "-c", CLEANS_UP_SLOWLY], capture_output=True, text=True)
    assert (ran.returncode, ran.stdout) == (143, "cleaned\n")


def test_a_stop_that_is_swallowed_comes_again():
    assert subprocess.run([sys.executable, "-c", SWALLOWS_THE_FIRST_STOP]).returncode == 143
