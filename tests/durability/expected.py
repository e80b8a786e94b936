"""A plain in-memory model of what a store should hold. It shares no code with the store.

Every gallery, subject, walk and token has a serial number, which stands for its opaque id. Each
public method changes the model as the operation of the same name should change the store.
"""

from copy import deepcopy
from dataclasses import dataclass, field

OPTIONAL_MODEL = "fuzzy-narx"


@dataclass
class Person:
    gallery: str
    name: str
    walks: set[int]
    merged: set[int] = field(default_factory=set)


@dataclass
class Contents:
    """What a backup or a dump captures.

    Attributes:
        galleries: Each name's serial number.
        reduced: The galleries that were rebuilt without `OPTIONAL_MODEL`.
        tokens: Revoked ones too.
    """

    galleries: dict[str, int] = field(default_factory=dict)
    reduced: set[str] = field(default_factory=set)
    people: dict[int, Person] = field(default_factory=dict)
    tokens: set[int] = field(default_factory=set)

    @property
    def walks(self):
        return {walk for person in self.people.values() for walk in person.walks}


@dataclass
class Expected:
    """The store's contents, and everything that was ever erased or revoked."""

    held: Contents = field(default_factory=Contents)
    erased: set[int] = field(default_factory=set)

    def view(self):
        """Return all that a user can see, as `Inspector.observe` does of the store."""
        held = self.held
        return {
            "galleries": {name: name not in held.reduced for name in held.galleries},
            "subjects": {(p.gallery, p.name): sorted(p.walks) for p in held.people.values()},
            "tokens": {f"token-{serial}" for serial in held.tokens - self.erased},
        }

    def enrol(self, serial, gallery, name, walk, gallery_serial):
        self.held.galleries.setdefault(gallery, gallery_serial)
        self.held.people[serial] = Person(gallery, name, {walk})

    def add_walk(self, serial, walk):
        self.held.people[serial].walks.add(walk)

    def remove_walk(self, serial, walk):
        self.held.people[serial].walks.remove(walk)
        self.erased.add(walk)

    def rename(self, serial, name):
        self.held.people[serial].name = name

    def merge(self, serial, into):
        person, heir = self.held.people.pop(serial), self.held.people[into]
        heir.walks |= person.walks
        heir.merged |= {serial, *person.merged}

    def erase(self, serial):
        person = self.held.people.pop(serial)
        self.erased |= {serial, *person.merged, *person.walks}

    def delete_gallery(self, gallery):
        self.erased.add(self.held.galleries[gallery])
        self._repeat_erasures()

    def rebuild(self, gallery):
        self.held.reduced ^= {gallery}

    def create_token(self, serial):
        self.held.tokens.add(serial)

    def revoke_token(self, serial):
        self.erased.add(serial)

    def restore(self, backup, revive):
        tokens, self.held = self.held.tokens, deepcopy(backup)
        self.held.tokens = tokens or self.held.tokens
        if revive:
            self.erased -= {*backup.galleries.values(), *backup.people, *backup.walks}
        self._repeat_erasures()

    def roll_back(self, dump):
        """Put an older catalog back and repair it. Later walks stay with whoever had them."""
        later, self.held = self.held, deepcopy(dump)
        for serial, person in later.people.items():
            if walks := person.walks - dump.walks:
                recovered = Person(person.gallery, person.name, set())
                self.held.people.setdefault(serial, recovered).walks |= walks
        self._repeat_erasures()

    def _repeat_erasures(self):
        held = self.held
        held.galleries = {
            g: serial for g, serial in held.galleries.items() if serial not in self.erased
        }
        held.reduced &= held.galleries.keys()
        for serial, person in list(held.people.items()):
            person.walks -= self.erased
            if serial in self.erased or person.gallery not in held.galleries:
                del held.people[serial]
