"""Reads the files of deploy/, and runs their commands on loopback in a temporary folder."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
DEPLOY = ROOT / "deploy"


def tool(name):
    """Return a program's path, or skip the test."""
    found = shutil.which(name, path=Path(sys.executable).parent) or shutil.which(name)
    return found or pytest.skip(f"needs the {name} command")


def output(*command, **options):
    ran = subprocess.run(command, capture_output=True, text=True, **options)
    assert ran.returncode == 0, ran.stdout + ran.stderr
    return ran.stdout


def stages():
    """Return each stage of the Dockerfile as a list of instructions and their arguments."""
    text = (DEPLOY / "Dockerfile").read_text().replace("\\\n", " ")
    return [re.findall(r"(?m)^([A-Z]+) (.*)", stage) for stage in re.split(r"(?m)^FROM", text)[1:]]


def image():
    """Return the final stage's arguments by instruction."""
    return dict(stages()[-1])


def image_variables():
    pairs = dict(pair.split("=", 1) for pair in shlex.split(image()["ENV"]))
    return {name: value for name, value in pairs.items() if name != "PATH"}


def image_command(entrypoint=None, command=None):
    """Return what a container runs, given what its description overrides."""
    return [
        *(entrypoint or json.loads(image()["ENTRYPOINT"])),
        *(command or json.loads(image()["CMD"])),
    ]


def compose_services(file):
    """Return the services that Compose makes of a file."""
    has_plugin = (
        shutil.which("docker")
        and not subprocess.run(["docker", "compose", "version"], capture_output=True).returncode
    )
    compose = ["docker", "compose"] if has_plugin else [tool("docker-compose")]
    return json.loads(output(*compose, "--file", file, "config", "--format", "json"))["services"]


def manifests():
    yaml = pytest.importorskip("yaml")
    return list(yaml.safe_load_all(output(tool("kubectl"), "kustomize", DEPLOY / "kubernetes")))


@dataclass
class Machine:
    """Stands in for a container or a host: its root is a folder, and its network is loopback."""

    root: Path
    programs: Path
    variables: dict

    def local(self, text):
        text = re.sub(r"/(run/secrets|var/lib|var/cache|etc)/", rf"{self.root}\g<0>", text)
        return re.sub(r"(0\.0\.0\.0|127\.0\.0\.1):\d+$", "127.0.0.1:0", text)

    def put(self, path, content):
        target = Path(self.local(path))
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_text(content)

    def run(self, command, **variables):
        return output(*self._command(command), env=self._environment(variables))

    @contextmanager
    def running(self, command, **variables):
        """Start a command, and yield its process, whose log is on `stderr`."""
        environment = self._environment(variables)
        pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
        with subprocess.Popen(self._command(command), env=environment, **pipes) as process:
            try:
                yield process
            finally:
                process.terminate()
                process.communicate()

    @contextmanager
    def serving(self, command, **variables):
        """Start a server, and yield the entry that it logs when it has started."""
        with self.running(command, **variables) as process:
            log = []
            for line in process.stderr:
                log.append(line)
                if '"started"' in line:
                    break
            assert '"started"' in "".join(log), log
            yield json.loads(log[-1])
        assert process.returncode == 0

    def _command(self, command):
        return [self.programs / Path(command[0]).name, *map(self.local, command[1:])]

    def _environment(self, variables):
        inherited = {k: v for k, v in os.environ.items() if not k.startswith("GAITPRINT_")}
        return inherited | {k: self.local(v) for k, v in self.variables.items()} | variables
