"""Model-based testing: random operations and kills, with the store compared to a model after each.

An acknowledged operation must have taken effect, and a killed one wholly or not at all. Nothing
may be left of whoever has gone.
"""

import random
import shutil
from collections import Counter
from copy import deepcopy
from itertools import count

from gaitprint._store import Store
from tests.durability.expected import OPTIONAL_MODEL, Contents, Expected
from tests.durability.inspection import Inspector, recording
from tests.durability.mortal import MortalEngine
from tests.services import dump_catalog

WEIGHTS = {
    "enrol": 8,
    "add_walk": 3,
    "remove_walk": 2,
    "erase": 3,
    "merge": 2,
    "rename": 2,
    "delete_gallery": 1,
    "rebuild": 2,
    "compact": 2,
    "identify": 2,
    "create_token": 1,
    "revoke_token": 1,
    "backup": 2,
    "restore": 2,
    "restore_into_empty": 1,
    "dump": 2,
    "roll_back": 3,
}

_GALLERIES = ("staff", "staff", "guests")
_MAX_PEOPLE, _MAX_BACKUPS = 12, 4


class _InapplicableError(Exception):
    """The store has nothing that the chosen operation could act on."""


class RandomMix:
    """A store and its model. Each operation of `WEIGHTS` is the private method of that name.

    Args:
        folder: Where the stores, the backups and the erasure record go.
        seed: Decides the operations and the kills.
        postgres: The server for the catalogs, or None for SQLite.
        kill_rate: The share of calls in which a SIGKILL is planned.
    """

    def __init__(self, folder, seed, postgres=None, kill_rate=0.35):
        self.done, self.killed = Counter(), Counter()
        self.took_effect_unacknowledged = 0
        self._folder, self._postgres, self._kill_rate = folder, postgres, kill_rate
        self._chance, self._serials = random.Random(seed), count(1)
        self._expected, self._inspector = Expected(), Inspector()
        self._backups, self._points, self._history = [], {}, []
        self._start_empty()

    def __enter__(self):
        return self

    def __exit__(self, _kind, error, _traceback):
        self._engine.stop()
        if error:
            error.add_note("\n".join(["The last calls were:", *self._history[-20:]]))

    def step(self):
        """Do one random operation, and assert that the store is as the model says."""
        while True:
            (self._operation,) = self._chance.choices(list(WEIGHTS), list(WEIGHTS.values()))
            try:
                getattr(self, f"_{self._operation}")()
            except _InapplicableError:
                continue
            self.done[self._operation] += 1
            return self._verify()

    @property
    def _held(self):
        return self._expected.held

    def _enrol(self):
        _require(len(self._held.people) < _MAX_PEOPLE)
        gallery, name, walk = self._chance.choice(_GALLERIES), self._new_name(), self._serial()
        after = self._after("enrol", self._serial(), gallery, name, walk, self._serial())
        self._call(after, "enrol", name, recording(walk), gallery=gallery)

    def _add_walk(self):
        serial, person = self._pick_person(lambda person: len(person.walks) < 3)
        after = self._after("add_walk", serial, walk := self._serial())
        self._call(after, "add_walk", person.name, recording(walk), gallery=person.gallery)

    def _remove_walk(self):
        serial, person = self._pick_person(lambda person: len(person.walks) > 1)
        after = self._after("remove_walk", serial, walk := self._pick(sorted(person.walks)))
        walk_id = self._inspector.walk_ids[walk]
        self._call(after, "remove_walk", person.name, walk_id, gallery=person.gallery)

    def _erase(self):
        serial, person = self._pick_person(lambda _: True)
        after = self._after("erase", serial)
        self._call(after, "erase_subject", person.name, gallery=person.gallery)

    def _merge(self):
        serial, one = self._pick_person(lambda person: person.walks)
        into, other = self._pick_person(lambda p: p is not one and p.gallery == one.gallery)
        after = self._after("merge", serial, into)
        self._call(after, "merge_subjects", one.name, other.name, gallery=one.gallery)

    def _rename(self):
        serial, person = self._pick_person(lambda _: True)
        after = self._after("rename", serial, name := self._new_name())
        self._call(after, "rename_subject", person.name, name, gallery=person.gallery)

    def _delete_gallery(self):
        _require("guests" in self._held.galleries)
        self._call(self._after("delete_gallery", "guests"), "delete_gallery", "guests", force=True)

    def _rebuild(self):
        gallery = self._pick(sorted(self._held.galleries))
        change = {
            "add_models" if gallery in self._held.reduced else "drop_models": [OPTIONAL_MODEL]
        }
        self._call(self._after("rebuild", gallery), "rebuild_gallery", gallery, **change)

    def _compact(self):
        self._call(self._expected, "compact")

    def _identify(self):
        _, person = self._pick_person(lambda person: person.walks)
        probe, gallery = recording(min(person.walks)), person.gallery
        outcome = self._call(self._expected, "identify", probe, gallery=gallery, top=99)
        if outcome.acknowledged:
            searchable = [p for p in self._held.people.values() if p.gallery == gallery and p.walks]
            assert {c.subject for c in outcome.result.candidates} == {p.name for p in searchable}

    def _create_token(self):
        after = self._after("create_token", serial := self._serial())
        self._call(after, "tokens.create", f"token-{serial}", ["identify"])

    def _revoke_token(self):
        serial = self._pick(sorted(self._held.tokens - self._expected.erased))
        self._call(self._after("revoke_token", serial), "tokens.revoke", f"token-{serial}")

    def _backup(self):
        _require(self._held.people)
        folder = self._folder / f"backup-{self._serial()}"
        self._call(self._expected, "backup", folder)
        if (folder / "backup.json").exists():
            self._backups.append((folder, deepcopy(self._held)))
        if len(self._backups) > _MAX_BACKUPS:
            shutil.rmtree(self._backups.pop(0)[0])

    def _restore(self):
        (folder, contents), revive = self._pick(self._backups), self._chance.random() < 0.15
        self._dumped = None
        after = self._after("restore", contents, revive)
        # A killed restore can leave no visible sign of whether it took effect. Repeat it then.
        while not self._call(
            after, "restore", folder, replace=True, revive_erased=revive
        ).acknowledged:
            if self._expected is not after:
                break

    def _restore_into_empty(self):
        """Lose the whole store, and keep only the backups and the erasure record."""
        _require(self._backups)
        self._engine.stop()
        shutil.rmtree(self._settings["home"])
        if self._postgres:
            self._postgres.drop_database(self._settings["catalog_url"])
        self._start_empty()
        self._restore()

    def _dump(self):
        _require(self._dumped is None and self._held.people)
        home, url = self._settings["home"], self._settings["catalog_url"]
        go_back = dump_catalog(self._folder / "dump", home, self._postgres, url)
        self._dumped = go_back, deepcopy(self._held)

    def _roll_back(self):
        """Put the dumped catalog back, repair the store, and name the recovered subjects."""
        _require(self._dumped)
        (go_back, contents), self._dumped = self._dumped, None
        # A gallery that comes back under its id cannot be renamed, which the model leaves out.
        _require(self._held.galleries.items() <= contents.galleries.items())
        if self._has_orphans:  # a repair would also recover what killed enrolments have left
            self._engine.call("compact")
        self._engine.stop()
        go_back()
        self._expected = self._after("roll_back", contents)
        while not self._send("repair").acknowledged:
            pass
        for serial, person in self._held.people.items():
            if serial not in contents.people:
                names = f"recovered-{self._inspector.subject_ids[person.name]}", person.name
                self._engine.call("rename_subject", names, {"gallery": person.gallery})

    def _start_empty(self):
        self._settings = {
            "home": self._folder / "home",
            "catalog_url": self._postgres and self._postgres.create_database(),
            "erasure_record_url": str(self._folder / "erasures"),
        }
        self._engine, self._expected.held = MortalEngine(self._settings), Contents()
        self._dumped, self._has_orphans = None, False

    def _after(self, operation, *arguments):
        """Return the model as it would be after an operation."""
        after = deepcopy(self._expected)
        getattr(after, operation)(*arguments)
        return after

    def _call(self, after, method, *arguments, **keywords):
        """Call the engine, and move the model on unless a kill prevented the operation."""
        outcome = self._send(method, *arguments, **keywords)
        if not outcome.acknowledged:
            with Store(**self._settings) as store:
                if self._inspector.observe(store) != after.view():
                    return outcome
            self.took_effect_unacknowledged += after.view() != self._expected.view()
        self._expected = after
        return outcome

    def _send(self, method, *arguments, **keywords):
        is_doomed, share = self._chance.random() < self._kill_rate, self._chance.random()
        kill_at = int(share * self._points.get(method, 8)) if is_doomed else None
        shown = [str(argument) for argument in arguments if isinstance(argument, str)]
        self._history.append(f"{method} {shown} {keywords}, with a kill at point {kill_at}")
        outcome = self._engine.call(method, arguments, keywords, kill_at=kill_at)
        if outcome.points is None:
            self.killed[self._operation] += 1
        else:
            self._points[method] = outcome.points
        return outcome

    def _verify(self):
        with Store(**self._settings) as store:
            store.maintain()
            store.ping()
            assert self._inspector.observe(store) == self._expected.view()
            problems = store.check().problems
            faults = [problem for problem in problems if not problem.harmless]
            self._has_orphans = len(faults) < len(problems)
            walkless = sum(not person.walks for person in self._held.people.values())
            assert [fault.code for fault in faults] == ["TEMPLATES_MISSING"] * walkless, faults
            self._inspector.assert_templates_match_walks(store)
        folders = [self._settings["home"]]
        if self._postgres:
            folders.append(self._postgres.database_folder(self._settings["catalog_url"]))
        self._inspector.assert_nothing_remains(self._held, folders)

    def _serial(self):
        return next(self._serials)

    def _new_name(self):
        return f"walker-{self._serial():06}-name"

    def _pick(self, choices):
        _require(choices)
        return self._chance.choice(choices)

    def _pick_person(self, suits):
        return self._pick([pair for pair in self._held.people.items() if suits(pair[1])])


def _require(condition):
    if not condition:
        raise _InapplicableError
