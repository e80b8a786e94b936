"""A seeded random mix of operations and kills, checked against a model, with simulated walkers.

    python benchmarks/random_mix.py [--steps 500] [--seed 0] [--catalog sqlite|postgres]

After every step the store must hold exactly what a plain in-memory model does, each template must
equal a new fit of its subject's walks, and no file may hold anything of a person who has gone. By
default it runs on SQLite, and then on a PostgreSQL server that it starts.
"""

import argparse
import sys
from contextlib import nullcontext
from pathlib import Path
from tempfile import TemporaryDirectory

from rich.console import Console
from rich.progress import track

sys.path.insert(0, str(Path(__file__).parents[1]))

from tests.durability.random_mix import WEIGHTS, RandomMix
from tests.services import postgres_programs, running_postgres

SERVERS = {"sqlite": nullcontext, "postgres": running_postgres}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--steps", type=int, default=500)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--catalog", choices=SERVERS)
    arguments = parser.parse_args()
    if arguments.catalog != "sqlite" and not postgres_programs():
        parser.error("PostgreSQL is not installed; install it, or give --catalog sqlite")

    for catalog in [arguments.catalog] if arguments.catalog else SERVERS:
        with (
            SERVERS[catalog]() as postgres,
            TemporaryDirectory() as folder,
            RandomMix(Path(folder), arguments.seed, postgres) as mix,
        ):
            for _ in track(range(arguments.steps), catalog, console=Console(stderr=True)):
                mix.step()
        print(
            f"{catalog}, seed {arguments.seed}: the store matched the model after each of "
            f"{mix.done.total()} steps. Of {mix.killed.total()} killed calls, "
            f"{mix.took_effect_unacknowledged} took effect unacknowledged."
        )
        print(f"{'Operation':20}{'Steps':>6}{'Kills':>7}")
        for operation in WEIGHTS:
            print(f"{operation:20}{mix.done[operation]:6}{mix.killed[operation]:7}")


if __name__ == "__main__":
    main()
