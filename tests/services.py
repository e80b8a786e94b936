"""Real PostgreSQL and S3 servers on loopback. Import the fixtures into a conftest.py.

`catalog_url` is a new, empty database. `s3_settings` is a new, empty lake, as keyword arguments.
"""

import logging
import os
import secrets
import shutil
import socket
import sqlite3
import subprocess
import tempfile
from contextlib import closing, contextmanager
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
            cursor = connection.execute(statement)
            return cursor.fetchall() if cursor.description else []

    def create_database(self):
        """Return the URL of a new, empty database."""
        database = f"test_{secrets.token_hex(6)}"
        self.execute(f"CREATE DATABASE {database}")
        return self.url(database)

    def drop_database(self, url):
        self.execute(f"DROP DATABASE {url.rpartition('/')[2]} WITH (FORCE)")

    def database_folder(self, url):
        name = url.rpartition("/")[2]
        ((oid,),) = self.execute(f"SELECT oid FROM pg_database WHERE datname = '{name}'")
        return self.data / "base" / str(oid)


def dump_catalog(file, home, postgres=None, url=None):
    """Dump a catalog with its database's own tools, and return what puts the dump back."""

    def copy(source, target):
        with closing(sqlite3.connect(source)) as one, closing(sqlite3.connect(target)) as other:
            one.backup(other)

    def run(program, *arguments):
        command = [postgres.programs / program, *arguments, "-f", file, url]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)

    if url:
        run("pg_dump", "--clean")
        return lambda: run("psql", "-q", "-v", "ON_ERROR_STOP=1")
    copy(home / "catalog.sqlite", file)
    return lambda: copy(file, home / "catalog.sqlite")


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
    url = postgres.create_database()
    yield url
    postgres.drop_database(url)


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
