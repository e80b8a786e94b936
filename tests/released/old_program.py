"""A program written for release 0.1.0, which calls each of its operations on a server.

Its arguments are the server's address and a folder of walks that are named PERSON-WALK.csv.
"""

import sys
from pathlib import Path

from gaitprint import Client, Consent, EnrolItem, NotFoundError, Recording, UnusableWalkError
from gaitprint_simulator import simulate

address, walks = sys.argv[1], Path(sys.argv[2])


def pieces(recording):
    for start in range(0, len(recording.time_s), 100):
        part = slice(start, start + 100)
        yield Recording(recording.time_s[part], {n: v[part] for n, v in recording.channels.items()})


def refusal(kind, call, *arguments):
    try:
        call(*arguments)
    except kind as error:
        return error.code


with Client(address, timeout_s=300) as client:
    assert "signature" in [plugin.name for plugin in client.list_plugins()]
    assert client.inspect(walks / "0-0.csv").usable
    assert client.find_phases(walks / "0-0.csv").strides

    client.enrol("p0", walks / "0-0.csv", consent=Consent(reference="form 7"), request_id="first")
    items = [EnrolItem(subject=f"p{n}", sources=walks / f"{n}-0.csv") for n in range(1, 6)]
    assert [outcome.error for outcome in client.bulk_enrol(items)] == [None] * 5
    assert client.get_gallery().subject_count == len(client.list_subjects().subjects) == 6

    answer = client.identify(walks / "2-1.csv", top=3)
    assert (answer.decision, answer.candidates[0].subject) == ("match", "p2")
    assert client.identify(walks / "2-1.csv").decision == "match", "a probe may be sent twice"
    assert client.identify(simulate(9)).decision == "no_match"
    assert client.identify(walks / "2-1.csv", metric="vaf").candidates[0].vaf > 0
    assert client.verify("p3", walks / "3-1.csv").decision == "match"
    live = list(client.identify_live(pieces(simulate(4, 2))))
    assert (live[-1].decision, live[-1].candidates[0].subject) == ("match", "p4")
    assert len(client.cross_table()) == 6
    assert not client.find_duplicates()

    (added,) = client.add_walk("p1", walks / "1-1.csv").walk_ids
    client.remove_walk("p1", added)
    client.update_subject("p1", attributes={"badge": "7"})
    client.rename_subject("p1", "ann")
    assert client.get_subject("ann").attributes == {"badge": "7"}
    client.enrol("twin", walks / "5-1.csv")
    client.merge_subjects("twin", "p5")
    client.erase_subject("p5")
    assert client.rebuild_gallery().rebuilt == 5

    assert client.create_gallery("small", cohort="default").cohort == "default"
    assert client.update_gallery("small", cohort=None).cohort is None
    client.delete_gallery("small")
    assert [gallery.name for gallery in client.list_galleries()] == ["default"]

    assert refusal(NotFoundError, client.get_subject, "p5") == "SUBJECT_NOT_FOUND"
    assert refusal(UnusableWalkError, client.identify, simulate(0, duration_s=1))
