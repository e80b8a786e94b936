"""TLS credentials from PEM files.

gRPC accepts any bytes and fails later without saying why, so the files are first tried with `ssl`.
"""

from __future__ import annotations

import os
import ssl
from pathlib import Path
from typing import TypeAlias

import grpc

from gaitprint.plugin import InputError

PemFile: TypeAlias = str | os.PathLike[str] | None


def server_credentials(cert: PemFile, key: PemFile, client_ca: PemFile) -> grpc.ServerCredentials:
    """Serve with `cert`. With `client_ca`, admit only clients whose certificate it signed."""
    return grpc.ssl_server_credentials(
        [_read_pair(cert, key)],
        root_certificates=_read_authority(client_ca),
        require_client_auth=client_ca is not None,
    )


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
    except ssl.SSLError:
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
    except ssl.SSLError:
        raise _invalid(f"{ca} holds no certificate; give the authority's, as PEM") from None
    return pem


def _read(path: str | os.PathLike[str]) -> bytes:
    try:
        return Path(path).read_bytes()
    except OSError as error:
        raise _invalid(f"cannot read {path} ({error.strerror}); check the path") from None


def _invalid(message: str) -> InputError:
    return InputError(message, code="INVALID_TLS_FILE")
