"""Access tokens. Only the hash of a secret is kept, and a token's row is kept for ever."""

from __future__ import annotations

import hashlib
import math
import secrets
import time
from collections.abc import Callable, Sequence

import sqlalchemy as sa

from gaitprint._store.backend import Backend
from gaitprint._store.catalog.database import Row
from gaitprint._store.catalog.schema import new_id, now, state, tokens
from gaitprint._store.errors import postponable
from gaitprint._store.records import Token
from gaitprint._store.repositories.erasure_record import Erasable, record
from gaitprint.plugin import AlreadyExistsError, NotFoundError

_LIVE = tokens.c.revoke_time.is_(None)
_BY_SECRET = sa.select(tokens, sa.select(state.c.counter).scalar_subquery().label("counter")).where(
    _LIVE, tokens.c.secret_hash == sa.bindparam("secret_hash")
)
_TRUST_COUNTER_S = 1.0
_ANY = sa.select(tokens.c.id).limit(1)


class TokenRepository:
    """The store's tokens.

    Args:
        backend: The store.
        copy_record: Brings the copies of the erasure record up to date.
        revoke_revived: Revokes tokens again if the catalog has gone back in time.
    """

    def __init__(
        self, backend: Backend, copy_record: Callable[[], None], revoke_revived: Callable[[], None]
    ) -> None:
        self._backend, self._catalog = backend, backend.catalog
        self._copy_record, self._revoke_revived = copy_record, revoke_revived
        self._last_seen = (0, -math.inf)

    def create(self, name: str, scopes: Sequence[str], galleries: Sequence[str] = ()) -> str:
        """Make a token, and return its secret."""
        secret = f"gp_{secrets.token_urlsafe(32)}"
        with self._backend.write() as transaction:
            transaction.take_keys(1)  # so that a catalog without the token is seen to be older
            if transaction.execute(_ANY.where(_LIVE, tokens.c.name == name)).first():
                raise AlreadyExistsError(
                    f"there is already a token named {name!r}; revoke it or choose another name",
                    code="TOKEN_EXISTS",
                )
            transaction.execute(
                tokens.insert().values(
                    id=new_id("t"),
                    name=name,
                    secret_hash=_hash(secret),
                    scopes=[*scopes],
                    galleries=[*galleries],
                    create_time=now(),
                )
            )
        return secret

    def list(self) -> tuple[Token, ...]:
        """List the tokens, oldest first, revoked ones too."""
        rows = self._catalog.rows(sa.select(tokens).order_by(tokens.c.create_time))
        return tuple(_token(row) for row in rows)

    def revoke(self, name: str) -> None:
        """Revoke a token, as of every server's next call, even while other writes are stopped."""
        with self._backend.write(out_of_step=True) as transaction:
            named = _LIVE & (tokens.c.name == name)
            ids = transaction.connection.scalars(sa.select(tokens.c.id).where(named)).all()
            if not ids:
                raise NotFoundError(
                    f"there is no live token named {name!r}; `gaitprint token list` shows them",
                    code="TOKEN_NOT_FOUND",
                )
            transaction.execute(tokens.update().where(named).values(revoke_time=now()))
            record(transaction, Erasable.TOKEN, ids)
            if not transaction.is_out_of_step:
                transaction.take_keys(1)
        self._last_seen = (0, -math.inf)
        with postponable("copying the record of the revocation"):
            self._copy_record()

    def find(self, secret: str) -> Token | None:
        """Return the live token that has this secret, unless an older catalog has revived it.

        The lake's marker would show that, but is too slow to read at every call. It is read if the
        catalog's counter has fallen, or if the counter has not been seen for a second.
        """
        counter, seen_s = self._last_seen
        rows = self._catalog.rows(_BY_SECRET, secret_hash=_hash(secret))
        if not rows:
            return None
        latest = rows[0].counter
        if latest < counter or time.monotonic() - seen_s > _TRUST_COUNTER_S:
            self._revoke_revived()
            rows = self._catalog.rows(_BY_SECRET, secret_hash=_hash(secret))
        self._last_seen = (latest, time.monotonic())
        return _token(rows[0]) if rows else None

    def any(self) -> bool:
        """Say whether a token was ever created."""
        return bool(self._catalog.rows(_ANY))


def _hash(secret: str) -> str:
    # The secret is 256 random bits, so a slow or salted hash would add nothing.
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def _token(row: Row) -> Token:
    return Token(
        id=row.id,
        name=row.name,
        scopes=tuple(row.scopes),
        galleries=tuple(row.galleries),
        create_time=row.create_time,
        revoke_time=row.revoke_time,
    )
