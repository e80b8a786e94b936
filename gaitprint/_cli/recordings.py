"""`inspect` and `convert`, which read a file and need no store."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gaitprint import commands
from gaitprint._cli.display import count, figure, print_facts, warn_about
from gaitprint._cli.options import FileArgument
from gaitprint.commands import JsonOption, with_read_options
from gaitprint.commands._invocation import current
from gaitprint.commands._reading import read_with_sensor
from gaitprint.plugin import InputError, ReadOptions

if TYPE_CHECKING:
    from gaitprint._api.results import Inspection, Span

_SPANS_SHOWN = 3


def register(app: typer.Typer) -> None:
    """Add the commands."""
    app.command()(inspect)
    app.command()(convert)


@with_read_options
def inspect(
    file: FileArgument,
    *,
    plot: Annotated[
        Path | None, typer.Option(metavar="OUT.png", help="Plot the signal and the steady walking.")
    ] = None,
    as_json: JsonOption = False,
    options: ReadOptions,
) -> None:
    """Describe a recording, and check that it is a usable walk."""
    if current().server and not plot:
        with commands.open_service() as service, commands.naming(file):
            inspection = service.inspect(file, options=options)
    else:
        from gaitprint._walking import inspect_recording, plot_walking

        sensor, recording = read_with_sensor(file, options)
        with commands.naming(file):
            inspection = inspect_recording(sensor, recording)
        if plot:
            plot_walking(recording, plot)
    if as_json:
        commands.print_json(inspection)
    else:
        _print_inspection(inspection)


def _print_inspection(found: Inspection) -> None:
    print_facts(
        {
            "Sensor": found.sensor,
            "Recording": f"{found.duration_s:.1f} s at {found.rate_hz:.4g} Hz",
            "Channels": ", ".join(found.channels),
            "Walking": _spans(found.bouts, "bout"),
            "Strides": found.strides,
            "Stride time": figure(found.stride_s, ".2f", " s"),
            "Regularity": figure(found.regularity, ".2f"),
            "Gaps": _spans(found.gaps, "gap"),
            "Clipping": f"{found.clipping:.1%} of samples" if found.clipping else "none",
            "Usable": "yes" if found.usable else f"no: {found.reason}",
            "Notes": found.warnings,
        }
    )


def _spans(spans: Sequence[Span], noun: str) -> str:
    if not spans:
        return "none"
    total_s = sum(span.end_s - span.start_s for span in spans)
    times = [f"{span.start_s:.1f} to {span.end_s:.1f} s" for span in spans]
    listed = f" ({', '.join(times)})" if len(spans) <= _SPANS_SHOWN else ""
    return f"{total_s:.1f} s in {count(len(spans), noun)}{listed}"


@with_read_options
def convert(
    file: FileArgument,
    out: Annotated[Path, typer.Argument(metavar="OUT.csv", help="The table to write.")],
    *,
    options: ReadOptions,
) -> None:
    """Write a whole recording as a canonical table."""
    from gaitprint._reading import write_table

    recording = commands.read_recording(file, options)
    if out.exists() and out.samefile(file):
        raise InputError(f"{out} is the recording itself; name another file to write")
    warn_about(file, recording.warnings)
    with commands.naming(out):
        write_table(recording, out)
