"""TLS credentials from PEM files.

gRPC accepts any bytes and fails later without saying why, so the files are first tried with `ssl`.
"""

from __future__ import annotations

import logging
import os
import re
import ssl
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import grpc

from gaitprint.plugin import InputError

PemFile: TypeAlias = str | os.PathLike[str] | None

_T = TypeVar("_T")

_log = logging.getLogger("gaitprint.server")

# gRPC's TLS library can verify certificates with more types of key than it can shake hands with.
_HANDSHAKE_KEYS = frozenset({"rsa", "secp256r1", "secp384r1"})
_AUTHORITY_KEYS = _HANDSHAKE_KEYS | {"ed25519", "secp224r1", "secp521r1"}
_CERTIFICATE = re.compile(rb"-----BEGIN (?:X509 )?CERTIFICATE-----.*?CERTIFICATE-----", re.DOTALL)
_KEY_CURE = "use an ECDSA P-256 or P-384 key, or an RSA key of 2048 bits or more"


def server_credentials(cert: PemFile, key: PemFile, client_ca: PemFile) -> grpc.ServerCredentials:
    """Serve gRPC with `cert`. With `client_ca`, admit only clients whose certificate it signed."""

    def load() -> grpc.ServerCertificateConfiguration:
        private_key, chain = _read_server_pair(cert, key)
        return grpc.ssl_server_certificate_configuration(
            [(private_key, chain)], _read_authority(client_ca)
        )

    reload: Any = _reloading(load, cert, key, client_ca)
    return grpc.dynamic_ssl_server_credentials(load(), reload, client_ca is not None)


def server_context(cert: PemFile, key: PemFile, client_ca: PemFile) -> ssl.SSLContext:
    """Serve HTTP with the files of `server_credentials`, and on the same terms."""

    def load() -> ssl.SSLContext:
        _read_server_pair(cert, key)
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        try:
            context.load_cert_chain(cert or "", key, password="")
            if _read_authority(client_ca):
                context.load_verify_locations(client_ca)
                context.verify_mode = ssl.CERT_REQUIRED
        except OSError:
            raise _invalid("the TLS files changed while they were read; try again") from None
        # A resumed session would skip the check against a renewed authority.
        context.options |= ssl.OP_NO_TICKET
        context.num_tickets = 0
        return context

    reload = _reloading(load, cert, key, client_ca)
    listening = current = load()

    def choose(connection: Any, *_: object) -> None:
        nonlocal current
        connection.context = current = reload() or current

    listening.sni_callback = choose  # called in every handshake, with or without a server's name
    return listening


def _reloading(load: Callable[[], _T], *paths: PemFile) -> Callable[[], _T | None]:
    """Return a function that calls `load` if the files have changed, and otherwise gives None.

    It is called for each new connection, so renewing the files needs no restart. While they are
    unusable, as halfway through a renewal, the last usable ones stay in service.
    """

    def contents() -> list[bytes]:
        return [_read(path) for path in paths if path]

    loaded, problem = contents(), None

    def reload() -> _T | None:
        nonlocal loaded, problem
        try:
            if (current := contents()) == loaded:
                return None
            result = load()
        except InputError as error:
            if error.message != problem:
                _log.error("still serving the previous certificate: %s", error.message)
            problem = error.message
            return None
        loaded, problem = current, None
        _log.info("reloaded the TLS files")
        return result

    return reload


def _read_server_pair(cert: PemFile, key: PemFile) -> tuple[bytes, bytes]:
    pair = _read_pair(cert, key)
    if problem := unsupported_key(cert):
        raise _invalid(problem)
    _, *chain = _key_types(pair[1])
    if chain and _AUTHORITY_KEYS.isdisjoint(chain):
        raise _unsupported_authority(cert)
    return pair


def unsupported_key(cert: PemFile) -> str | None:
    """Explain why gRPC's TLS library cannot shake hands with a certificate's key, if it cannot."""
    if not cert or next(_key_types(_read(cert)), None) in _HANDSHAKE_KEYS:
        return None
    return f"gRPC cannot use the type of key in {cert}; {_KEY_CURE}"


def client_credentials(ca: PemFile, cert: PemFile, key: PemFile) -> grpc.ChannelCredentials:
    """Trust `ca`, or else the public authorities, and show `cert` if one is given."""
    private_key, chain = _read_pair(cert, key) if cert or key else (None, None)
    return grpc.ssl_channel_credentials(_read_authority(ca), private_key, chain)


def _read_pair(cert: PemFile, key: PemFile) -> tuple[bytes, bytes]:
    if not (cert and key):
        raise _invalid("TLS needs a certificate with its key; give both --tls-cert and --tls-key")
    pair = _read(key), _read(cert)
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_cert_chain(cert, key, password="")
    except OSError as error:
        if getattr(error, "reason", None) == "EE_KEY_TOO_SMALL":
            raise _invalid(f"the key in {key} is too short; {_KEY_CURE}") from None
        raise _invalid(
            f"{cert} and {key} are not a certificate and its key; give both as unencrypted PEM"
        ) from None
    return pair


def _read_authority(ca: PemFile) -> bytes | None:
    if not ca:
        return None
    pem = _read(ca)
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_verify_locations(ca)
    except OSError:
        raise _invalid(f"{ca} holds no certificate; give the authority's, as PEM") from None
    if _AUTHORITY_KEYS.isdisjoint(_key_types(pem)):  # a bundle needs only one that works
        raise _unsupported_authority(ca)
    return pem


def _key_types(pem: bytes) -> Iterator[str]:
    """Yield the type of each certificate's key: "rsa", "ed25519", a curve's name, or "other"."""
    from cryptography import x509
    from cryptography.exceptions import UnsupportedAlgorithm

    oids = x509.PublicKeyAlgorithmOID
    names = {oids.RSAES_PKCS1_v1_5: "rsa", oids.ED25519: "ed25519"}
    for block in _CERTIFICATE.findall(pem):
        try:
            certificate = x509.load_pem_x509_certificate(block)
            curve = getattr(certificate.public_key(), "curve", None)
            yield curve.name if curve else names.get(certificate.public_key_algorithm_oid, "other")
        except (ValueError, UnsupportedAlgorithm):
            yield "other"


def _unsupported_authority(path: PemFile) -> InputError:
    return _invalid(f"gRPC cannot use the type of the authority's key in {path}; {_KEY_CURE}")


def _read(path: str | os.PathLike[str]) -> bytes:
    try:
        return Path(path).read_bytes()
    except OSError as error:
        raise _invalid(f"cannot read {path} ({error.strerror}); check the path") from None


def _invalid(message: str) -> InputError:
    return InputError(message, code="INVALID_TLS_FILE")
