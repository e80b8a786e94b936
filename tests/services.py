"""Real PostgreSQL and S3 servers on loopback. Import the fixtures into a conftest.py.

`catalog_url` is a new, empty database. `s3_settings` is a new, empty lake, as keyword arguments.
"""

import logging
import os
import secrets
import shutil
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import pytest


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@dataclass
class Postgres:
    programs: Path
    folder: Path
    port: int
    password: str

    @property
    def data(self):
        return self.folder / "data"

    def url(self, database):
        return f"postgresql://tester:{self.password}@127.0.0.1:{self.port}/{database}"

    def run(self, program, *arguments):
        # PostgreSQL refuses to run as root.
        user = "postgres" if os.geteuid() == 0 else None
        command = [self.programs / program, "-D", self.data, *arguments]
        subprocess.run(command, check=True, user=user, cwd=self.folder, stdout=subprocess.DEVNULL)

    def start(self):
        options = f"-h 127.0.0.1 -p {self.port} -k '' -c fsync=off -c shared_buffers=16MB"
        self.run("pg_ctl", "start", "-w", "-l", self.folder / "log", "-o", options)

    def stop(self):
        self.run("pg_ctl", "stop", "-w", "-m", "fast")

    def execute(self, statement):
        import psycopg

        with psycopg.connect(self.url("postgres"), autocommit=True) as connection:
            connection.execute(statement)

    def dump(self, url, file):
        subprocess.run([self.programs / "pg_dump", "--clean", "-f", file, url], check=True)

    def load(self, url, file):
        command = [self.programs / "psql", "-q", "-v", "ON_ERROR_STOP=1", "-f", file, url]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)


def postgres_programs():
    found = [*sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb")), shutil.which("initdb")]
    return next((Path(path).resolve().parent for path in found if path), None)


@contextmanager
def running_postgres():
    programs = postgres_programs()
    with tempfile.TemporaryDirectory(prefix="gaitprint-postgres-") as name:
        server = Postgres(programs, Path(name), free_port(), secrets.token_hex(8))
        (server.folder / "password").write_text(server.password)
        if os.geteuid() == 0:
            for path in (server.folder, server.folder / "password"):
                shutil.chown(path, "postgres")
        access = ["--username=tester", "--auth=password", "--pwfile=password"]
        server.run("initdb", "--no-sync", "--encoding=UTF8", "--locale=C", *access)
        server.start()
        try:
            yield server
        finally:
            server.stop()


@pytest.fixture(scope="session")
def postgres():
    if postgres_programs() is None:
        pytest.skip("PostgreSQL is not installed")
    pytest.importorskip("psycopg")
    with running_postgres() as server:
        yield server


@pytest.fixture
def catalog_url(postgres):
    database = f"test_{secrets.token_hex(6)}"
    postgres.execute(f"CREATE DATABASE {database}")
    yield postgres.url(database)
    postgres.execute(f"DROP DATABASE {database} WITH (FORCE)")


@pytest.fixture(scope="session")
def s3_endpoint():
    moto = pytest.importorskip("moto.server")
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        server = moto.ThreadedMotoServer(ip_address="127.0.0.1", port=0, verbose=False)
        server.start()
        yield f"http://127.0.0.1:{server.get_host_and_port()[1]}"
        server.stop()


@pytest.fixture
def s3_bucket(s3_endpoint):
    """A new bucket, as a boto3 resource."""
    import boto3

    s3 = boto3.resource(
        "s3",
        endpoint_url=s3_endpoint,
        region_name="us-east-1",
        aws_access_key_id="testing",
        aws_secret_access_key="testing",
    )
    return s3.create_bucket(Bucket=f"test-{secrets.token_hex(6)}")


@pytest.fixture
def s3_settings(s3_endpoint, s3_bucket):
    lake_url = f"s3://testing:testing@{s3_bucket.name}/lake?region=us-east-1"
    return {"lake_url": lake_url, "s3_endpoint": s3_endpoint}
