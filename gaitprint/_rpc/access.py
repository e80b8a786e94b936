"""Who may call what."""

from __future__ import annotations

import hashlib
import threading
from contextlib import ExitStack
from dataclasses import dataclass
from typing import TYPE_CHECKING

from gaitprint._rpc.limits import Slots
from gaitprint._rpc.methods import RpcMethod
from gaitprint.plugin import AccessError

if TYPE_CHECKING:
    from gaitprint._engine import AdminEngine

_ADMIN = "admin"
MAX_UNVERIFIED_CALLS = 128
_MAX_UNVERIFIED_LOOKUPS = 2


@dataclass(frozen=True, kw_only=True)
class Grant:
    """What one caller may do.

    Attributes:
        token_id: None on a server that has never had a token.
        galleries: Empty for all of them.
    """

    token_id: str | None
    scopes: frozenset[str]
    galleries: frozenset[str] = frozenset()

    def require_scope(self, method: RpcMethod) -> None:
        """Raise unless the caller may call `method`."""
        if not method.scopes:
            raise AccessError(f"{method.name} declares no scope, so nobody may call it")
        if self.scopes.isdisjoint({*method.scopes, _ADMIN}):
            wanted = " or ".join(sorted(method.scopes))
            raise AccessError(f"the token does not allow {method.name}; use one of scope {wanted}")

    def allows_gallery(self, gallery: str | None) -> bool:
        """Say whether the caller may use a gallery, or with None all of them."""
        return not self.galleries or gallery in self.galleries

    def require_gallery(self, gallery: str | None) -> None:
        """Raise unless the caller may use a gallery, whether or not it exists."""
        if not self.allows_gallery(gallery):
            allowed = ", ".join(map(repr, sorted(self.galleries)))
            raise AccessError(f"the token allows only the gallery {allowed}; use another token")


class Authenticator:
    """Looks up each call's token in the store, so that revoking one takes effect at once.

    Secrets that this server has not yet seen to be valid share a small queue, so that a flood of
    wrong ones cannot take the threads and catalog connections of known callers.
    """

    def __init__(self, engine: AdminEngine) -> None:
        self._tokens = engine.tokens
        self._required = self._tokens.any()
        self._verified: set[bytes] = set()
        self._lookups = threading.Semaphore(_MAX_UNVERIFIED_LOOKUPS)
        self._unverified = Slots(
            MAX_UNVERIFIED_CALLS,
            "the server is checking {limit} unknown tokens; try again shortly",
            "SERVER_BUSY",
        )

    def _requires_token(self) -> bool:
        """Say whether any token has ever been created. No change to the store undoes a yes."""
        self._required = self._required or self._tokens.any()
        return self._required

    def grant(self, authorization: str) -> Grant:
        """Return what the bearer of this `authorization` metadata may do."""
        if not self._requires_token():
            return Grant(token_id=None, scopes=frozenset({_ADMIN}))
        scheme, _, secret = authorization.partition(" ")
        if scheme.lower() != "bearer":
            raise _unauthenticated(
                "the server needs a token; set GAITPRINT_TOKEN, "
                "or send the header `Authorization: Bearer SECRET`"
            )
        secret = secret.strip()
        digest = hashlib.sha256(secret.encode()).digest()
        with ExitStack() as queue:
            if digest not in self._verified:
                queue.enter_context(self._unverified.holding())
                queue.enter_context(self._lookups)
            token = self._tokens.find(secret)
        if token is None:
            self._verified.discard(digest)
            raise _unauthenticated("the token is unknown or revoked; ask the operator for another")
        self._verified.add(digest)
        return Grant(
            token_id=token.id, scopes=frozenset(token.scopes), galleries=frozenset(token.galleries)
        )


def _unauthenticated(message: str) -> AccessError:
    return AccessError(message, code="UNAUTHENTICATED")
