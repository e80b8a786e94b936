"""Prints identifications and verifications."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from gaitprint._cli.display import count, figure, print_facts, warn_about, wrap
from gaitprint.commands import print_json, print_table, print_text
from gaitprint.commands._output import fields_of, print_error, print_title
from gaitprint.plugin import GaitprintError

if TYPE_CHECKING:
    from gaitprint._api.results import Departure, Identification, Verification


def print_refusal(files: Sequence[str], error: GaitprintError, as_json: bool) -> None:
    """Print why a probe was refused, and the JSON that stands in for its answer."""
    print_error(error.message)
    if as_json:
        probe = _probe_name(files)
        message = error.message.removeprefix(f"{probe}: ")
        print_json({"probe": probe, "error": {"code": error.code, "message": message}})


def print_identification(files: Sequence[str], found: Identification, as_json: bool) -> None:
    """Print the decision and the candidates."""
    probe = _probe_name(files)
    warn_about(probe, found.warnings)
    if as_json:
        print_json({"probe": probe, **fields_of(found)})
        return
    print_title(f"{probe}: {_verdict(found)}")
    among = f"{found.search} search of {count(found.searched, 'subject')}"
    _print_grounds(found, f"{count(found.strides, 'stride')}, {among}")
    rows = [
        (one.rank, one.subject, f"{one.score:.1f}", figure(one.vaf, ".2f"), figure(one.mae, ".3f"))
        for one in found.candidates
    ]
    print_table(["Rank", "Subject", "Score", "VAF %", "MAE"], rows)


def print_live(file: str, found: Identification, as_json: bool) -> None:
    """Print one of a stream of answers, on one line."""
    if as_json:
        print_json({"probe": file, **fields_of(found)})
        return
    leaders = ", ".join(f"{one.subject} {one.score:.1f}" for one in found.candidates[:3])
    print_text(f"{count(found.strides, 'stride'):>11}  {_verdict(found)} ({leaders})")


def print_verification(files: Sequence[str], found: Verification, as_json: bool) -> None:
    """Print the decision and the departure from the subject's own pattern."""
    probe = _probe_name(files)
    warn_about(probe, found.warnings)
    if as_json:
        print_json({"probe": probe, **fields_of(found)})
        return
    verdict = {"match": "match with", "no_match": "no match with", "undecided": "undecided about"}
    print_title(f"{probe}: {verdict[found.decision]} {found.subject}")
    _print_grounds(found, count(found.strides, "stride"))
    departure = found.departure
    print_facts(
        {
            "Score": f"{found.score:.1f}",
            "VAF": figure(found.vaf, ".2f", "%"),
            "MAE": figure(found.mae, ".3f"),
            "Symmetry": _beside_usual(departure.symmetry, departure.usual_symmetry),
            "Smoothness": _beside_usual(departure.smoothness, departure.usual_smoothness),
        }
    )
    if departure.channels:
        print_text()
        _print_departure(departure)


def _probe_name(files: Sequence[str]) -> str:
    return ", ".join(files)


def _verdict(found: Identification) -> str:
    if found.decision == "match":
        return f"match with {found.candidates[0].subject}"
    return found.decision.replace("_", " ")


def _print_grounds(found: Identification | Verification, basis: str) -> None:
    needed = "" if found.threshold is None else f"; a match needs a score of {found.threshold:.1f}"
    for line in [*wrap(basis + needed), *wrap(f"Note: {found.reason}" if found.reason else "")]:
        print_text(line)
    print_text()


def _beside_usual(value: float | None, usual: float | None) -> str | None:
    return figure(value, ".2f", "" if usual is None else f" (usually {usual:.2f})")


def _print_departure(departure: Departure) -> None:
    rows = [
        (one.channel, f"{one.vaf:.2f}", f"{one.usual_vaf:.2f}", f"{one.departure:.2f}")
        for one in departure.channels
    ]
    print_table(["Channel", "VAF %", "Usual VAF %", "Departure (1 is usual)"], rows)
