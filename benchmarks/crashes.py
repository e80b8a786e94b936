"""SIGKILL at random moments of enrolment, erasure and compaction, with simulated walkers.

    python benchmarks/crashes.py [--kills 100] [--seed 0]

After each kill, every acknowledged enrolment must be whole, every acknowledged erasure must have
left no byte, and the interrupted action must have happened wholly or not at all.
"""

import argparse
import sys
from itertools import cycle, islice
from pathlib import Path
from tempfile import TemporaryDirectory

from rich.console import Console
from rich.progress import track

sys.path.insert(0, str(Path(__file__).parents[1]))

from tests.durability.crashing import ACTIONS, Crashes


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--kills", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()

    with TemporaryDirectory() as folder:
        crashes = Crashes(Path(folder, "home"), arguments.seed)
        actions = list(islice(cycle(ACTIONS), arguments.kills))
        for action in track(actions, "Killing", console=Console(stderr=True)):
            crashes.kill_during(action)
        crashes.assert_everyone_is_found()

    print(f"{len(actions)} kills, and nothing acknowledged was lost or came back")
    for event, count in crashes.tally.items():
        print(f"{count:5}  {f'kills during {event}' if event in ACTIONS else event}")


if __name__ == "__main__":
    main()
