"""Real servers on loopback, in this process or in one of their own, and certificates for them."""

import ipaddress
import json
import subprocess
import sys
import tempfile
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from pathlib import Path

import grpc
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

import gaitprint
from gaitprint._engine import AdminEngine
from gaitprint._http.server import HttpServer
from gaitprint._rpc.server import run_server


@dataclass(kw_only=True)
class Server:
    """A running server. Its clients and channels are closed with it."""

    address: str
    stack: ExitStack = field(repr=False)

    def client(self, **options):
        return self.stack.enter_context(gaitprint.Client(self.address, **options))

    def channel(self):
        options = [("grpc.enable_http_proxy", 0)]
        return self.stack.enter_context(grpc.insecure_channel(self.address, options))


@dataclass(kw_only=True)
class ThreadServer(Server):
    engine: object
    metrics_address: object
    health_address: object
    http_address: object


@dataclass(kw_only=True)
class ProcessServer(Server):
    process: subprocess.Popen
    log_path: Path

    def log(self):
        """Return the entries that it has logged."""
        return [json.loads(line) for line in self.log_path.read_text().splitlines()]


@contextmanager
def serving(home, **settings):
    """Serve the store at `home` from this process."""
    with ExitStack() as stack:
        engine = stack.enter_context(AdminEngine(home, listen="127.0.0.1:0", **settings))
        listening = stack.enter_context(run_server(engine, HttpServer))
        yield ThreadServer(
            address=str(listening.address),
            stack=stack,
            engine=engine,
            metrics_address=listening.metrics_address,
            health_address=listening.health_address,
            http_address=listening.http_address,
        )


@contextmanager
def serving_process(home, *flags, env=None):
    """Run `gaitprint serve` on the store at `home`."""
    command = [sys.executable, "-m", "gaitprint", "--home", home, "serve"]
    command += ["--listen", "127.0.0.1:0", *flags]
    with ExitStack() as stack:
        log = stack.enter_context(tempfile.NamedTemporaryFile())
        process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=log, env=env, text=True)
        stack.enter_context(process)
        stack.callback(process.terminate)
        ready = process.stdout.readline()
        assert ready.startswith("listening on "), Path(log.name).read_text()
        yield ProcessServer(
            address=ready.split()[-1], stack=stack, process=process, log_path=Path(log.name)
        )


class Authority:
    """A new certificate authority, whose certificate is the file `cert`."""

    def __init__(self, folder, name="authority", key=None):
        self._folder, self._name = Path(folder), name
        self._key = key or ec.generate_private_key(ec.SECP256R1())
        self.cert = self._sign(name, self._key, x509.BasicConstraints(ca=True, path_length=0))

    def issue(self, name, host="127.0.0.1", key=None):
        """Return `tls_cert` and `tls_key`, as a server's settings or a client's options."""
        key = key or ec.generate_private_key(ec.SECP256R1())
        key_path = self._folder / f"{name}.key"
        key_path.write_bytes(
            key.private_bytes(
                serialization.Encoding.PEM,
                serialization.PrivateFormat.PKCS8,
                serialization.NoEncryption(),
            )
        )
        hosts = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address(host))])
        return {"tls_cert": self._sign(name, key, hosts), "tls_key": key_path}

    def _sign(self, name, key, extension):
        now = datetime.now(UTC)
        certificate = x509.CertificateBuilder(
            issuer_name=x509.Name.from_rfc4514_string(f"CN={self._name}"),
            subject_name=x509.Name.from_rfc4514_string(f"CN={name}"),
            public_key=key.public_key(),
            serial_number=x509.random_serial_number(),
            not_valid_before=now - timedelta(hours=1),
            not_valid_after=now + timedelta(days=1),
        )
        digest = hashes.SHA256() if hasattr(self._key, "key_size") else None  # EdDSA has its own
        signed = certificate.add_extension(extension, False).sign(self._key, digest)
        path = self._folder / f"{name}.pem"
        path.write_bytes(signed.public_bytes(serialization.Encoding.PEM))
        return path
