"""The commands that work on the store directly, and not through a server."""

from __future__ import annotations

import dataclasses
import sys
import tempfile
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gaitprint import commands
from gaitprint._cli import options as shared
from gaitprint._cli.display import count, print_outcome
from gaitprint._cli.errors import FAILED
from gaitprint.commands import JsonOption
from gaitprint.commands._invocation import current
from gaitprint.commands._output import fields_of
from gaitprint.plugin import InputError

if TYPE_CHECKING:
    from gaitprint._store import Check, Problem, Transfer

_ABRIDGED = {"FILE_MISSING": "missing file", "ORPHAN_FILE": "unlisted file"}
_FILES_SHOWN = 3


def register(app: typer.Typer) -> None:
    """Add the commands."""
    for command in (sql, check, compact, backup, restore, copy):
        app.command()(command)


def sql(
    query: Annotated[str, typer.Argument(metavar="QUERY", help="In DuckDB's SQL.")],
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Run a read-only query on the lake.

    `gaitprint sql "show tables"` lists what there is to query.
    """
    from gaitprint._evaluation.spreadsheets import write_rows

    if as_csv and as_json:
        raise InputError("give either --csv or --json")
    with current().open_engine() as engine:
        result = engine.sql(query)
    for warning in result.warnings:
        commands.warn(warning)
    if as_json:
        for row in result.rows:
            commands.print_json(dict(zip(result.columns, row, strict=True)))
    elif as_csv:
        write_rows(sys.stdout, [result.columns, *result.rows])
    else:
        commands.print_table(result.columns, result.rows)


def check(
    repair: Annotated[
        bool, typer.Option("--repair", help="Recover walks, mend damage and set orphans aside.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Verify the checksums, and the catalog against the lake.

    The exit status is 1 if anything is wrong other than what an interrupted write leaves behind.
    """
    with current().open_engine() as engine:
        repairs = engine.repair() if repair else ()
        found = engine.check()
    faults = [problem for problem in found.problems if not problem.harmless]
    if as_json:
        commands.print_json({"ok": not faults, **fields_of(found), "repairs": repairs})
    else:
        _print_problems("Repaired", repairs)
        _print_problems("Fault", faults)
        _print_problems("Harmless", [problem for problem in found.problems if problem.harmless])
        verdict = count(len(faults), "fault") if faults else "the store is sound"
        commands.print_text(f"Checked {_size(found)}: {verdict}")
    if faults:
        raise typer.Exit(FAILED)


def compact(as_json: JsonOption = False) -> None:
    """Merge the lake's small files and do all other upkeep now."""
    with current().open_engine() as engine:
        done = engine.compact()
    sentence = f"The lake had {count(done.files_before, 'file')}, and now has {done.files_after:,}"
    print_outcome(done, sentence, as_json)


def backup(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")],
    as_json: JsonOption = False,
) -> None:
    """Copy the store to a folder, even while it is in use."""
    with current().open_engine() as engine:
        moved = engine.backup(folder)
    print_outcome(moved, f"Backed up {_contents(moved)} to {folder}", as_json)


def restore(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder that `backup` made.")],
    replace: Annotated[
        bool, typer.Option("--replace", help="Erase what the store holds now.")
    ] = False,
    erasures: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="An erasure record to apply, or a later backup."),
    ] = None,
    revive_erased: Annotated[
        bool,
        typer.Option("--revive-erased", help="Bring back the people and walks erased since."),
    ] = False,
    yes: shared.YesOption = False,
    as_json: JsonOption = False,
) -> None:
    """Fill the store from a backup.

    Whoever was erased since the backup is erased again, and revoked tokens stay revoked. A new
    store learns of them from the setting erasure_record_url, or from --erasures.
    """
    if replace:
        shared.confirm("erase what the store holds now", yes)
    with current().open_engine() as engine:
        done = engine.restore(
            folder, replace=replace, erasures=erasures, revive_erased=revive_erased
        )
    lines = [f"Restored {_contents(done)}"]
    if erased := dataclasses.replace(done.erased, tokens=0).describe():
        lines.append(
            f"Revived what had been erased since the backup: {erased}"
            if done.revived
            else f"Erased again what had been erased since the backup: {erased} "
            "(--revive-erased would bring that back)"
        )
    if done.erased.tokens:
        lines.append(f"Revoked again: {count(done.erased.tokens, 'token')}")
    if as_json:
        commands.print_json(done)
    else:
        for line in lines:
            commands.print_text(line)
    for warning in done.warnings:
        commands.warn(warning)


def copy(
    catalog_url: Annotated[
        str, typer.Option(metavar="URL", help="The new catalog, such as postgresql://HOST/NAME.")
    ],
    lake_url: Annotated[
        str, typer.Option(metavar="URL", help="The new lake, such as s3://BUCKET/PREFIX.")
    ],
    s3_endpoint: Annotated[
        str | None, typer.Option(metavar="URL", help="The S3-compatible service, if not Amazon's.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Copy the store to an empty one on PostgreSQL and S3.

    The store itself stays as it is. To move over, put the same addresses in the settings.
    """
    from gaitprint._engine import Engine

    if not (catalog_url and lake_url):
        raise InputError("--catalog-url and --lake-url must not be empty; give both addresses")
    there = {"catalog_url": catalog_url, "lake_url": lake_url, "s3_endpoint": s3_endpoint}
    with (
        current().open_engine() as engine,
        tempfile.TemporaryDirectory() as unused_home,
        Engine(unused_home, config=current().config, **there) as destination,
    ):
        moved = engine.copy_to(destination)
    print_outcome(moved, f"Copied {_contents(moved)}", as_json)


def _print_problems(label: str, problems: Sequence[Problem]) -> None:
    """Print a line for each. Missing files and orphans can be thousands, so most are counted."""
    seen: Counter[str] = Counter()
    for problem in problems:
        seen[problem.code] += 1
        if problem.code not in _ABRIDGED or seen[problem.code] <= _FILES_SHOWN:
            commands.print_text(f"{label}: {problem.message}")
    for code, noun in _ABRIDGED.items():
        if (more := seen[code] - _FILES_SHOWN) > 0:
            commands.print_text(f"{label}: {count(more, f'more {noun}')}, which --json lists")


def _size(work: Check | Transfer) -> str:
    return f"{count(work.files, 'file')} of {work.bytes / 1e6:,.1f} MB"


def _contents(moved: Transfer) -> str:
    return f"{count(moved.subjects, 'subject')} ({_size(moved)})"
