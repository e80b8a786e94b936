"""Simulated people in an engine, and the search for what is left of them."""

from gaitprint._store import Store
from gaitprint._store.lake import walk_format
from gaitprint_simulator import simulate
from tests.folders import contents_of


def name(person):
    return f"walker-{person:04}-name"


def enrol(engine, person, walk=0):
    recording = simulate(person, walk, duration_s=10)
    return engine.enrol(name(person), recording, attributes={"badge": f"badge-{person:04}-text"})


def ranks_first(engine, person):
    """Say whether a person's enrolled walk finds them."""
    found = engine.identify(simulate(person, duration_s=10))
    return found.candidates[0].subject == name(person)


def enrolled(engine):
    return {int(subject.name.split("-")[1]) for subject in engine.list_subjects().subjects}


def traces(home, person):
    """Return pieces of a person's name, attributes, walks and templates."""
    with Store(home) as store:
        gallery = store.galleries.get("default")
        key = store.subjects.get(gallery, name(person)).key
        pieces = {name(person).encode(), f"badge-{person:04}-text".encode()}
        for walk in store.walks.read([key])[key].values():
            pieces.add(walk.samples[100:104].tobytes())
        for model in gallery.models:
            arrays = store.templates.read(gallery, model, [key]).arrays.values()
            pieces.add(max((values.tobytes() for values in arrays), key=len)[:256])
    return pieces


def found_in(home, pieces):
    """Return those of the pieces that are in a file, as it is or once decompressed."""
    contents = contents_of(home)
    contents += [
        walk.samples.tobytes()
        for content in contents
        for _, walk in walk_format.decode(content, range(128))
    ]
    return {piece for piece in pieces if any(piece in content for content in contents)}
