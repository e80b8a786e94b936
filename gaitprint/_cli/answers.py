"""Prints identifications and verifications."""

from __future__ import annotations

from collections.abc import Sequence

from gaitprint._api.results import NO_FRESH_WALKING, Departure, Identification, Verification
from gaitprint._cli.display import count, figure, print_facts, warn_about, wrap
from gaitprint.commands import print_json, print_table, print_text
from gaitprint.commands._output import fields_of, print_error, print_title
from gaitprint.plugin import GaitprintError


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


def print_live(file: str, found: Identification | Verification, as_json: bool) -> None:
    """Print one of a stream of answers, on one line."""
    if as_json:
        print_json({"probe": file, **fields_of(found)})
        return
    leaders = found.candidates[:3] if isinstance(found, Identification) else [found]
    scores = ", ".join(f"{one.subject} {one.score:.1f}" for one in leaders)
    stretch = f"{found.start_s:.1f} to {found.end_s:.1f} s"
    is_stale = (found.reason or "").startswith(NO_FRESH_WALKING)
    print_text(f"{stretch:>16}  {_verdict(found)}{f', {NO_FRESH_WALKING}' * is_stale} ({scores})")


def print_verification(files: Sequence[str], found: Verification, as_json: bool) -> None:
    """Print the decision and the departure from the subject's own pattern."""
    probe = _probe_name(files)
    warn_about(probe, found.warnings)
    if as_json:
        print_json({"probe": probe, **fields_of(found)})
        return
    print_title(f"{probe}: {_verdict(found)}")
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


def _verdict(found: Identification | Verification) -> str:
    words = {"match": "match with", "no_match": "no match with", "undecided": "undecided about"}
    if isinstance(found, Verification):
        verdict = f"{words[found.decision]} {found.subject}"
    elif found.decision == "match":
        verdict = f"match with {found.candidates[0].subject}"
    else:
        verdict = found.decision.replace("_", " ")
    return f"{verdict}, a replay" if found.replay else verdict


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
