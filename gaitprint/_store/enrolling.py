"""Saving new subjects, walks and templates in one commit."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from gaitprint._store import requests
from gaitprint._store.backend import Transaction
from gaitprint._store.catalog import batches
from gaitprint._store.errors import ConflictError
from gaitprint._store.galleries import follow_plan
from gaitprint._store.profiles import Profile, add_profiles, fetch_named, revise
from gaitprint._store.records import Draft, GalleryPlan, ModelSpec, Receipt
from gaitprint._store.schema import new_id, now, subjects, templates
from gaitprint._store.template_files import Owner, add_templates
from gaitprint._store.walk_files import add_walks
from gaitprint.plugin import Arrays, InputError


def save(transaction: Transaction, plan: GalleryPlan, drafts: Sequence[Draft]) -> list[Receipt]:
    """Apply drafts to the planned gallery."""
    if len({draft.name for draft in drafts}) < len(drafts):
        raise InputError("one batch names a subject twice; give all of their walks together")
    gallery_id = follow_plan(transaction, plan)
    newcomers = [draft for draft in drafts if draft.base is None]
    owners = _insert(transaction, gallery_id, newcomers)
    for draft in drafts:
        if base := draft.base:
            attributes = base.attributes if draft.attributes is None else draft.attributes
            profile = Profile(base.name, attributes, draft.consent or base.consent)
            revise(transaction, gallery_id, base, profile)
            owners[draft.name] = Owner(base.key, base.id)

    walks = [(owners[draft.name], walk) for draft in drafts for walk in draft.walks]
    walk_ids = iter(add_walks(transaction, gallery_id, walks))
    receipts = [
        Receipt(
            subject_key=owners[draft.name].key,
            walk_ids=tuple(next(walk_ids) for _ in draft.walks),
        )
        for draft in drafts
    ]
    requests.record_all(transaction, list(zip((d.request for d in drafts), receipts, strict=True)))
    fits = [(owners[d.name], d.templates) for d in drafts if d.templates is not None]
    replace_templates(transaction, gallery_id, plan.models, fits)
    transaction.touch(gallery_id, subjects=len(newcomers), walks=len(walks))
    return receipts


def replace_templates(
    transaction: Transaction,
    gallery_id: str,
    models: Sequence[ModelSpec],
    fits: Sequence[tuple[Owner, Mapping[str, Arrays]]],
) -> None:
    """Give subjects these templates in place of all they have, staged ones included."""
    for keys in batches([owner.key for owner, _ in fits]):
        transaction.release(templates, templates.c.subject_key.in_(keys))
    for model in models:
        fitted = [(owner, by_name[model.name]) for owner, by_name in fits if model.name in by_name]
        add_templates(transaction, gallery_id, model, fitted)


def _insert(transaction: Transaction, gallery_id: str, drafts: Sequence[Draft]) -> dict[str, Owner]:
    if fetch_named(transaction.connection, gallery_id, [draft.name for draft in drafts]):
        raise ConflictError
    people = [Profile(draft.name, draft.attributes or {}, draft.consent) for draft in drafts]
    pointers = add_profiles(transaction, gallery_id, people)
    owners = [Owner(key, new_id("s")) for key in transaction.take_keys(len(drafts))]
    shared = {"gallery_id": gallery_id, "create_time": now()}
    transaction.insert(
        subjects,
        [
            {"key": owner.key, "id": owner.id, **shared, **pointer}
            for owner, pointer in zip(owners, pointers, strict=True)
        ],
    )
    return {draft.name: owner for draft, owner in zip(drafts, owners, strict=True)}
