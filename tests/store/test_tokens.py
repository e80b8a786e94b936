import pytest

from gaitprint.plugin import AlreadyExistsError, NotFoundError


def test_a_token_works_until_it_is_revoked_and_counts_for_ever(store):
    assert not store.tokens.any()
    secret = store.tokens.create("door", ["identify"], ["lobby"])
    token = store.tokens.find(secret)
    assert (token.name, token.scopes, token.galleries) == ("door", ("identify",), ("lobby",))
    assert store.tokens.find(secret[:-1]) is None
    with pytest.raises(AlreadyExistsError):
        store.tokens.create("door", ["admin"])

    store.tokens.revoke("door")
    assert store.tokens.find(secret) is None
    assert store.tokens.any()
    with pytest.raises(NotFoundError):
        store.tokens.revoke("door")
    store.tokens.create("door", ["admin"])
    assert [token.revoke_time is None for token in store.tokens.list()] == [False, True]


def test_a_secret_is_not_stored(embedded, home):
    secret = embedded.tokens.create("side-door", ["identify"])
    stored = b"".join(path.read_bytes() for path in home.glob("catalog*"))
    assert b"side-door" in stored
    assert secret.encode() not in stored
